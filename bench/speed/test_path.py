"""The group lasso path. Rivals solve an even sample of the columns, and their time is scaled."""

from functools import cache
from typing import Any

import numpy as np
import pytest

import fastlsm

from .conftest import Stopwatch

WORK = "Lasso path, n=2,000, q=1,000, 20 lambdas"


@cache
def case() -> tuple[np.ndarray, np.ndarray, Any]:
    data = fastlsm.simulate(2000, 1000, 200, random_state=0)
    return (
        data.positions,
        data.covariates,
        fastlsm.group_lasso_path(data.positions, data.covariates),
    )


def objectives(Z: np.ndarray, Y: np.ndarray, lambdas: np.ndarray, coefs: np.ndarray) -> np.ndarray:
    losses = []
    for coef in coefs:
        theta = coef[:, 0] + Z @ coef[:, 1:].T
        losses.append((np.logaddexp(0, theta) - Y * theta).mean(axis=0))
    return losses + lambdas[:, None] * np.sqrt(2) * np.linalg.norm(coefs[:, :, 1:], axis=2)


@pytest.mark.parametrize(("who", "stride"), [("adelie", 1), ("skglm", 25)])
def test_rival(stopwatch: Stopwatch, who: str, stride: int) -> None:
    (Z, Y, path), stride = case(), stride * (5 if stopwatch.quick else 1)
    Y, ours = Y[:, ::stride], np.dstack([path.intercepts, path.coefs])[:, ::stride]
    theirs = stopwatch.time_rival(
        WORK, who, f"{who}_path", 3, 1 / stride, Z=Z, Y=Y, lambdas=path.lambdas
    )
    gaps = objectives(Z, Y, path.lambdas, theirs) - objectives(Z, Y, path.lambdas, ours)
    stopwatch.note(f"objective less fastlsm's: {gaps.min():.0e} to {gaps.max():.0e}")
    assert gaps.min() > -1e-6


def test_fastlsm(stopwatch: Stopwatch) -> None:
    Z, Y, path = case()
    timed = stopwatch.time(
        WORK, "fastlsm", lambda: fastlsm.group_lasso_path(Z, Y, path.lambdas, n_jobs=1), 21
    )
    stopwatch.note("optimality conditions to 1e-7")
    assert np.array_equal(timed.coefs, path.coefs)
