"""Fast joint latent space models, with covariate selection, for sparse networks."""

from . import datasets, plot
from ._config import show_config
from ._data.files import read_network
from ._estimators.joint import JointLSM
from ._estimators.lasso import JointLSMLasso
from ._estimators.loading import load
from ._fit.dyadic import dyadic_loss_grad
from ._selection.path import group_lasso_path
from ._simulate import simulate
from ._studies.dimension import select_dimension
from ._studies.goodness import goodness_of_fit
from ._studies.pilot import pilot_study
from ._studies.stability import selection_stability
from ._version import __version__

__all__ = [
    "JointLSM",
    "JointLSMLasso",
    "__version__",
    "datasets",
    "dyadic_loss_grad",
    "goodness_of_fit",
    "group_lasso_path",
    "load",
    "pilot_study",
    "plot",
    "read_network",
    "select_dimension",
    "selection_stability",
    "show_config",
    "simulate",
]
