"""The table of the intercept and the terms' coefficients."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from .._data.covariates import Encoding
from .._data.design import Design
from .._fit.settings import Settings
from .._fit.solve import partners_for
from .._fit.standard_errors import coefficient_covariance
from .._model.statistics import Statistic, Sum
from .result import Result

REACH = float(ndtri(0.975))  # of a 95% interval, in standard errors
# The variational fit is biased by about this share of a coefficient, however large the network.
APPROXIMATION = 0.02


def term_table(fitted: Result, fit_intercept: bool, threads: int) -> pd.DataFrame:
    state, terms = fitted.state, fitted.state.model.terms
    to_units = np.diag(np.append(1, terms.scalings))
    to_units[0, 1:] = -terms.centres * terms.scalings
    covariance = to_units @ _covariance(fitted, fit_intercept, threads) @ to_units.T
    estimates = to_units @ np.append(state.intercept, state.theta)

    flaws = np.array(["", *terms.flaws])
    errors = np.where(flaws == "", np.sqrt(covariance.diagonal()), np.inf)
    estimates[flaws == "collinear"] = np.nan
    errors[errors == 0] = np.nan
    margins = REACH * np.hypot(errors, APPROXIMATION * estimates)
    remarks = ["" if fit_intercept else "fixed at 0"]
    remarks += [_coding(each, fitted.encoding) for each in terms.statistics]
    with np.errstate(over="ignore"):
        table = {
            "estimate": estimates,
            "std_error": errors,
            "ci_low": estimates - margins,
            "ci_high": estimates + margins,
            state.model.family.ratio: np.exp(estimates),
            "p_value": np.where(np.isfinite(errors), 2 * ndtr(-np.abs(estimates / errors)), np.nan),
            "missing_pairs": [0, *(each.missing for each in terms.statistics)],
            "note": ["; ".join(filter(None, parts)) for parts in zip(flaws, remarks, strict=True)],
        }
    names = ["intercept", *(each.name for each in terms.statistics)]
    return pd.DataFrame(table, pd.Index(names, name="term"))


def _covariance(fitted: Result, fit_intercept: bool, threads: int) -> np.ndarray:
    """A fit without terms does not pay for the intercept's error until it is asked for."""
    state = fitted.state
    if len(state.theta):
        return fitted.coefficient_covariance
    if not state.variances.any():
        return np.full((1, 1), np.nan)
    partners = partners_for(fitted.network, state.model, state.k, "auto")
    settings = Settings(state.k, fit_intercept=fit_intercept, partners=partners, threads=threads)
    alone = fitted.network, Design.empty(fitted.network.n), replace(state, coef=state.coef[:0])
    return coefficient_covariance(*alone, settings, np.random.default_rng(0))


def _coding(statistic: Statistic, encoding: Encoding) -> str:
    if not isinstance(statistic, Sum) or not isinstance(statistic.source, int):
        return ""
    codec = encoding[statistic.source]
    if codec.kind == "categorical":
        return f"against {codec.levels[0]!r}"
    return codec.note if codec.kind == "binary" and isinstance(codec.levels[0], str) else ""
