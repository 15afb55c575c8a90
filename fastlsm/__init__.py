"""Fast joint latent space models, with covariate selection, for sparse networks."""

from . import datasets
from ._config import show_config
from ._estimators.joint import JointLSM
from ._estimators.lasso import JointLSMLasso
from ._estimators.loading import load
from ._fit.dyadic import dyadic_loss_grad
from ._selection.path import group_lasso_path
from ._simulate import simulate
from ._version import __version__

__all__ = [
    "JointLSM",
    "JointLSMLasso",
    "__version__",
    "datasets",
    "dyadic_loss_grad",
    "group_lasso_path",
    "load",
    "show_config",
    "simulate",
]
