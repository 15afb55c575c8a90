"""How often the 90% ellipses cover the true positions."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import orthogonal_procrustes
from scipy.special import expit, ndtr
from scipy.stats import chi2

import fastlsm

from ..common import paper_network, selection_errors


def _covered(density: float, noise: int, seed: int) -> float:
    data = paper_network(density, noise, seed)
    model = fastlsm.JointLSMLasso(random_state=seed).fit(data.adjacency, data.covariates)
    return ellipse_coverage(model, data.positions)


def ellipse_coverage(model: Any, truth: np.ndarray) -> float:
    """In two modes, `truth` has the rows and then the columns."""
    fitted, covariances = model.positions_, model.position_covariances_
    if model.two_mode:
        fitted = np.vstack([fitted, model.column_positions_])
        covariances = np.vstack([covariances, model.column_position_covariances_])
    fitted = fitted - fitted.mean(axis=0)
    errors = truth @ orthogonal_procrustes(truth, fitted)[0] - fitted
    distances = np.einsum("ia,iab,ib->i", errors, np.linalg.inv(covariances), errors)
    return float((distances <= chi2.ppf(0.9, model.n_components)).mean())


def recovery(model: Any, z: np.ndarray, coefficient: float) -> dict[str, float]:
    """How well a fit found its one term's true `coefficient`, and the true positions."""
    term = model.term_summary().iloc[1]
    return {
        f"term ({coefficient})": term["estimate"],
        "its interval covers": float(term["ci_low"] <= coefficient <= term["ci_high"]),
        "ellipses": ellipse_coverage(model, z),
    }


def ellipses(runs: int) -> pd.DataFrame:
    """The truth is centred and rotated onto the fit, but not rescaled."""
    rows = []
    for density in (0.013, 0.37):
        for noise in (25, 20, 0):
            shares = Parallel(-1)(delayed(_covered)(density, noise, seed) for seed in range(runs))
            rows.append(
                {"density": density, "true covariates": 25 - noise, "coverage": np.mean(shares)}
            )
    return pd.DataFrame(rows)


def _large(degree: int, k: int, directed: bool, seed: int) -> dict[str, float]:
    n, rng = 5000, np.random.default_rng([seed, 6])
    data = fastlsm.simulate(
        n, density=degree / n, n_components=k, directed=directed, random_state=seed
    )
    noise = (rng.normal(size=(n, 1)) + rng.normal(size=(n, 25))) / np.sqrt(2)
    Y = ndtr(noise) < expit(0.15 * data.positions @ data.coef.T)
    model = fastlsm.JointLSMLasso(k, dyads="sampled", directed=directed, random_state=seed)
    errors = selection_errors(model.fit(data.adjacency, Y).support_, data.support)
    del errors["any selected"]
    return {"coverage": ellipse_coverage(model, data.positions), **errors}


def sampled_fits(runs: int) -> pd.DataFrame:
    """5,000 nodes, and the correlated design at rho 0.5 with effects 0.15 times as large."""
    rows = []
    for degree, k, directed in ((10, 2, False), (50, 2, False), (50, 4, False), (20, 2, True)):
        found = Parallel(-1)(delayed(_large)(degree, k, directed, s) for s in range(runs // 2))
        cell = {"mean degree": degree, "k": k, "directed": directed}
        rows.append({**cell, **pd.DataFrame(found).mean()})
    return pd.DataFrame(rows)
