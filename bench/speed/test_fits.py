"""Whole fits, from the input to the fitted attributes. The timed fit is the scored one."""

from typing import Any

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import DATA, facebook, held_out, network, undirected, village
from ..rivals import numpy_lbfgs
from .conftest import Stopwatch, needs_data
from .tables import RELEASE


def without(A: Any, pairs: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(undirected(pairs, A.shape[0]) < A, dtype=float)


def score(
    stopwatch: Stopwatch, results: dict[str, np.ndarray], tied: np.ndarray
) -> dict[str, float]:
    aucs = {}
    for who, found in results.items():
        aucs[who] = roc_auc_score(tied, found[-len(tied) :])
        stopwatch.note(who, {"AUC": aucs[who]})
        if len(found) > len(tied):
            stopwatch.note(who, {"predicted / observed ties": found[0]})
    return aucs


@pytest.mark.table("fits")
def test_simulated_network(stopwatch: Stopwatch) -> None:
    A = fastlsm.simulate(2000, random_state=0).adjacency
    pairs, tied = held_out(A, 0)
    seen = without(A, pairs)
    calls = {
        "blocked NumPy and SciPy's L-BFGS": numpy_lbfgs.prepare(seen, pairs),
        "graspologic": stopwatch.remote(
            "rivals", "graspologic_embedding", seen=seen, pairs=pairs, k=2
        ),
        "fastlsm": stopwatch.remote("today", "fastlsm_fit", A=A, pairs=pairs, k=2, jobs=1),
    }
    results = stopwatch.race("Simulated, n=2,000, k=2, one core", calls, 9)
    assert min(score(stopwatch, results, tied).values()) > 0.6


@pytest.mark.table("fits")
@needs_data
@pytest.mark.parametrize("k", [2, 8, 32])
@pytest.mark.parametrize("name", ["johns_hopkins", "twitch_fr", "facebook_page_page"])
def test_real_network(stopwatch: Stopwatch, name: str, k: int) -> None:
    if stopwatch.quick and k > 8:
        pytest.skip("the release takes minutes")
    A = network(name)
    pairs, tied = held_out(A, 0)
    given = {"pairs": pairs, "k": k}
    calls = {
        RELEASE: stopwatch.remote("release", "fastlsm_fit", A=A, jobs=-1, **given),
        "graspologic": stopwatch.remote(
            "rivals", "graspologic_embedding", seen=without(A, pairs), **given
        ),
        "fastlsm": stopwatch.remote("today", "fastlsm_fit", A=A, jobs=-1, **given),
    }
    results = stopwatch.race(f"{name}, k={k}", calls, 5 if k <= 8 else 1)
    aucs = score(stopwatch, results, tied)
    assert aucs["fastlsm"] > aucs[RELEASE] - 0.002 and abs(results["fastlsm"][0] - 1) < 0.03


@pytest.mark.table("fits")
@needs_data
def test_real_network_with_covariates(stopwatch: Stopwatch) -> None:
    A, Y = facebook()
    pairs, tied = held_out(A, 0)
    given = {"A": A, "Y": Y, "pairs": pairs, "k": 2, "jobs": -1}
    calls = {
        RELEASE: stopwatch.remote("release", "fastlsm_fit", **given),
        "fastlsm": stopwatch.remote("today", "fastlsm_fit", **given),
    }
    results = stopwatch.race("facebook_page_page, 4,714 covariates, k=2", calls, 3)
    aucs = score(stopwatch, results, tied)
    assert aucs["fastlsm"] > aucs[RELEASE] - 0.003


@pytest.mark.table("fits")
@needs_data
def test_villages(stopwatch: Stopwatch) -> None:
    folder = str(DATA / "karnataka")
    calls = {
        RELEASE: stopwatch.remote("release", "fastlsm_villages", download=folder),
        "fastlsm": stopwatch.remote("today", "fastlsm_villages", download=folder),
    }
    results = stopwatch.race("A village, 8 covariates, mean of 75", calls, 6, 75)
    assert all(selected.any() for selected in results.values())


@pytest.mark.table("sampler")
@needs_data
def test_against_a_sampler(stopwatch: Stopwatch) -> None:
    """ergmx runs at its defaults, and with a chain a tenth as long."""
    A = sparse.csr_array(village(1).adjacency)
    pairs, tied = held_out(A, 0)
    given = {"seen": without(A, pairs), "pairs": pairs}
    calls = {
        f"ergmx, {burnin:,} burn-in, {draws:,} draws": stopwatch.remote(
            "rivals", "ergmx_sampler", burnin=burnin, draws=draws, **given
        )
        for burnin, draws in ((10_000, 4000), (1000, 400))[stopwatch.quick :]
    }
    calls["fastlsm"] = stopwatch.remote("today", "fastlsm_fit", A=A, pairs=pairs, k=2, jobs=1)
    results = stopwatch.race("Village 1, k=2", calls, 1)
    assert min(score(stopwatch, results, tied).values()) > 0.6
