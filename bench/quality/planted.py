"""Traits with a plain relation to a real network, beside the tests that researchers would use."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse, stats

import fastlsm

from ..common import DATA, network, selection_errors, twitch, undirected, village

PLANTED, COINS, PERMUTATIONS = 10, 40, 4999


def plant(A: Any, kind: str, rng: np.random.Generator) -> np.ndarray:
    """Ten traits, each the upper half of a score, then forty coin flips."""
    n, degrees = A.shape[0], A.sum(axis=1)
    x = noise = rng.normal(size=(n, PLANTED))
    if kind == "degree":
        x = noise + 6 / np.sqrt(n) * stats.zscore(np.log1p(degrees))[:, None]
    else:
        for _ in range(60):  # solves x = e + pull * P x
            x = noise + {"alike": 0.5, "unlike": -0.7}[kind] * _row_normalized(A) @ x
    return np.hstack([x > np.median(x, axis=0), rng.random((n, COINS)) < 0.5])


def _row_normalized(A: Any) -> Any:
    return sparse.diags_array(1 / np.maximum(A.sum(axis=1), 1)) @ A


def morans_i(A: Any, Y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two-sided permutation p-values, with row-normalized weights.

    Every column has about n / 2 ones, so one set of permutations serves them all.
    """
    P = _row_normalized(A).astype(np.float32)

    def statistics(columns: np.ndarray) -> np.ndarray:
        x = stats.zscore(columns.astype(np.float32))
        return (x * (P @ x)).sum(axis=0)

    null = np.sort(statistics(rng.permuted(np.tile(Y[:, :1], PERMUTATIONS), axis=0)))
    below = np.searchsorted(null, statistics(Y))
    return np.minimum(2 * (np.minimum(below, PERMUTATIONS - below) + 1) / (PERMUTATIONS + 1), 1)


def _found(name: str, kind: str, seed: int) -> dict[str, float]:
    A, rng = network(name), np.random.default_rng([seed, 3])
    Y, truth = plant(A, kind, rng), np.arange(PLANTED + COINS) < PLANTED
    errors = selection_errors(fastlsm.JointLSMLasso(random_state=seed).fit(A, Y).support_, truth)
    degrees = A.sum(axis=1)
    rivals = {
        "Moran's I": morans_i(A, Y, rng),
        "degree test": [stats.mannwhitneyu(degrees[y], degrees[~y]).pvalue for y in Y.T],
    }
    return {
        "fastlsm": errors["true kept"],
        "its false discovery rate": errors["false discovery rate"],
    } | {name: (stats.false_discovery_control(p) <= 0.05)[truth].mean() for name, p in rivals.items()}


def traits(runs: int) -> pd.DataFrame:
    """The share of planted traits found at a false discovery rate of 0.05."""
    rows = []
    for name, share in (("village 60", 1), ("Cora", 0.3), ("ego_facebook", 0.3), ("twitch_fr", 0.1)):
        for kind in ("alike", "unlike", "degree"):
            seeds = range(max(int(share * runs), 2))
            found = pd.DataFrame(Parallel(-1)(delayed(_found)(name, kind, seed) for seed in seeds))
            rows.append({"network": name, "trait": kind, "runs": len(seeds), **found.mean()})
    return pd.DataFrame(rows)


def _wisconsin() -> tuple[Any, pd.DataFrame]:
    table = pd.read_csv(DATA / "wisconsin/wisconsin_nodes.txt", sep="\t", index_col=0).sort_index()
    ends = np.loadtxt(DATA / "wisconsin/wisconsin_edges.txt", int, skiprows=1)
    return undirected(ends, len(table)), table[["label"]].astype("category")


def _crossed() -> tuple[Any, pd.DataFrame]:
    """Ties at random between two halves of 200 nodes."""
    rng = np.random.default_rng(0)
    ends = rng.integers(100, size=(300, 2)) + np.array([0, 100])
    return undirected(ends, 200), pd.DataFrame({"side": np.arange(200) < 100})


def real_traits(runs: int) -> pd.DataFrame:
    """Covariates that are known to relate, each fitted with its table and 20 coin flips."""
    households, words = village(60), fastlsm.read_network(DATA / "adjnoun/adjnoun.gml")
    columns = ["castesubcaste", "room_no", "bed_no", "electricity", "latrine", "ownrent", "leader"]
    cases = {
        "village 60": (households.adjacency, households.households[columns], "ownrent"),
        "wisconsin": (*_wisconsin(), "label"),
        "adjnoun": (words.adjacency, words.covariates, "value"),
        "twitch_fr": (*twitch(), "partner"),
        "every tie crosses": (*_crossed(), "side"),
    }
    rows = []
    for name, (A, Y, trait) in cases.items():
        coins = np.random.default_rng(0).integers(2, size=(len(Y), 20))
        Y = Y.join(pd.DataFrame(coins, Y.index).add_prefix("coin"))
        row = fastlsm.JointLSMLasso(random_state=0).fit(A, Y).summary().loc[trait]
        found = {"selected": row.selected, "q": f"{row.q_value:.1g}", "relates by": row.relates_by}
        rows.append({"network": name, "covariate": trait, **found})
    return pd.DataFrame(rows)
