"""The group lasso path. Rivals solve an even sample of the columns, and their time is scaled."""

import numpy as np
import pytest

import fastlsm

from .conftest import Stopwatch
from .tables import RELEASE


def objectives(Z: np.ndarray, Y: np.ndarray, lambdas: np.ndarray, coefs: np.ndarray) -> np.ndarray:
    losses = []
    for coef in coefs:
        theta = coef[:, 0] + Z @ coef[:, 1:].T
        losses.append((np.logaddexp(0, theta) - Y * theta).mean(axis=0))
    return losses + lambdas[:, None] * np.sqrt(2) * np.linalg.norm(coefs[:, :, 1:], axis=2)


@pytest.mark.table("path")
def test_path(stopwatch: Stopwatch) -> None:
    data = fastlsm.simulate(2000, 1000, 200, random_state=0)
    Z, Y = data.positions, data.covariates
    lambdas = fastlsm.group_lasso_path(Z, Y).lambdas
    strides = {"adelie": 5 if stopwatch.quick else 1, "skglm": 25}
    calls = {
        who: stopwatch.remote("rivals", f"{who}_path", Z=Z, Y=Y[:, ::stride], lambdas=lambdas)
        for who, stride in strides.items()
    }
    calls[RELEASE] = stopwatch.remote("release", "fastlsm_path", Z=Z, Y=Y, lambdas=lambdas)
    calls["fastlsm"] = lambda: fastlsm.group_lasso_path(Z, Y, lambdas, n_jobs=1)
    shares = {who: 1 / stride for who, stride in strides.items()}
    results = stopwatch.race("Lasso path, n=2,000, q=1,000, 20 lambdas", calls, 3, shares)
    ours = np.dstack([results["fastlsm"].intercepts, results["fastlsm"].coefs])
    for who, stride in (strides | {RELEASE: 1}).items():
        given = Z, Y[:, ::stride], lambdas
        gaps = objectives(*given, results[who]) - objectives(*given, ours[:, ::stride])
        stopwatch.note(who, {"objective less fastlsm's": f"{gaps.min():.0e} to {gaps.max():.0e}"})
        assert gaps.min() > -1e-6
