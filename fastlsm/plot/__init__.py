"""Figures of a fit. Each function draws on the Axes given, or on a new one, and returns it.

They need matplotlib: pip install matplotlib.
"""

from ._covariates import evidence, lasso_path, pilot_study
from ._diagnostics import convergence, dimension_choice, goodness_of_fit
from ._space import latent_space

__all__ = [
    "convergence",
    "dimension_choice",
    "evidence",
    "goodness_of_fit",
    "lasso_path",
    "latent_space",
    "pilot_study",
]
