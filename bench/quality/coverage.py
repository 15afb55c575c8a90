"""How often the 90% ellipses cover the true positions."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import orthogonal_procrustes
from scipy.stats import chi2

import fastlsm

from ..common import paper_network


def _covered(density: float, noise: int, seed: int) -> float:
    data = paper_network(density, noise, seed)
    model = fastlsm.JointLSMLasso(random_state=seed).fit(data.adjacency, data.covariates)
    fitted = model.positions_ - model.positions_.mean(axis=0)
    errors = data.positions @ orthogonal_procrustes(data.positions, fitted)[0] - fitted
    distances = np.einsum(
        "ia,iab,ib->i", errors, np.linalg.inv(model.position_covariances_), errors
    )
    return float((distances <= chi2.ppf(0.9, 2)).mean())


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
