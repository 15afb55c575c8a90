"""Counts and two modes beside a sampler, with the accuracy of each on held-out pairs."""

from functools import partial
from typing import Any

import numpy as np
import pytest
from scipy import sparse, stats
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import DATA, fungus_tree, held_out, held_out_cells
from ..surveys import valued_ties
from .conftest import Stopwatch, needs_data

pytestmark = needs_data


def _race(
    stopwatch: Stopwatch, work: str, A: Any, pairs: np.ndarray, k: int, **params: Any
) -> dict[str, np.ndarray]:
    model = fastlsm.JointLSM(k, n_jobs=1, random_state=0, **params).fit(A, unobserved=pairs)
    seen, rows = model.adjacency_, A.shape[0] * model.two_mode
    seen = sparse.block_array([[None, seen], [seen.T, None]], format="csr") if rows else seen
    cells = pairs + np.array([0, rows])
    calls = {
        "ergmx": stopwatch.remote("rivals", "ergmx_shapes", seen=seen, pairs=cells, k=k, rows=rows),
        "fastlsm": lambda: model.fit(A, unobserved=pairs).predict_edges(pairs),
    }
    return stopwatch.race(work, calls, 1 if rows else 2)


@pytest.mark.table("shapes")
def test_counts(stopwatch: Stopwatch) -> None:
    path = DATA / "tree_parasite/dyads.csv"
    A = fastlsm.read_network(path, family="count", weight="shared_fungi").adjacency
    pairs = held_out(A, 0)[0]
    results = _race(stopwatch, "Counts: tree_parasite, k=2", A, pairs, 2, family="count")
    counts, ranks = A[*pairs.T], {}
    for who, means in results.items():
        ranks[who], total = stats.spearmanr(counts, means).statistic, means.sum() / counts.sum()
        stopwatch.note(
            who, {"rank correlation": ranks[who], "predicted / observed": f"{total:.3g}"}
        )
    assert ranks["fastlsm"] > ranks["ergmx"] - 0.05


@pytest.mark.table("shapes")
def test_two_modes(stopwatch: Stopwatch) -> None:
    if stopwatch.quick:
        pytest.skip("the sampler takes minutes here")
    pairs, tied = held_out_cells(A := fungus_tree(), 0)
    results = _race(stopwatch, "Two modes: fungus_tree, k=4", A, pairs, 4, two_mode=True)
    aucs = {who: roc_auc_score(tied, scores) for who, scores in results.items()}
    for who, auc in aucs.items():
        stopwatch.note(who, {"AUC": auc})
    assert aucs["fastlsm"] > aucs["ergmx"] - 0.02


@pytest.mark.table("families")
def test_values_against_binary_ties(stopwatch: Stopwatch) -> None:
    calls = {
        family: partial(fastlsm.JointLSM(family=family, random_state=0).fit, A)
        for family, A in valued_ties(21_000).items()
    }
    models = stopwatch.race("Each family, 21,000 nodes", calls, 5)
    assert all(model.converged_ for model in models.values())
