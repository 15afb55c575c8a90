"""Traits with a plain relation to a real network, beside the tests that researchers would use."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse, stats

import fastlsm

from ..common import DATA, network, selection_errors, tested, twitch, undirected, village

PLANTED, COINS, PERMUTATIONS = 10, 40, 9999


def plant(A: Any, kind: str, rng: np.random.Generator) -> np.ndarray:
    """Ten traits, each the upper half of a score, then forty coin flips."""
    n, degrees, P = A.shape[0], A.sum(axis=1), _row_normalized(A)
    x = noise = rng.normal(size=(n, PLANTED))
    if kind == "degree":
        x = noise + 6 / np.sqrt(n) * stats.zscore(np.log1p(degrees))[:, None]
    else:
        for _ in range(60):  # solves x = e + pull * P x
            x = noise + {"alike": 0.5, "unlike": -0.7}[kind] * (P @ x)
    return np.hstack([x > np.median(x, axis=0), rng.random((n, COINS)) < 0.5])


def _row_normalized(A: Any) -> Any:
    return sparse.diags_array(1 / np.maximum(A.sum(axis=1), 1)) @ A


def _moran(name: str, columns: np.ndarray) -> np.ndarray:
    x = stats.zscore(columns.astype(float))
    return (x * (_row_normalized(network(name)) @ x)).sum(axis=0)


@cache
def _moran_null(name: str) -> np.ndarray:
    """Every column has about n / 2 ones, so one set of permutations serves them all."""
    n, rng = network(name).shape[0], np.random.default_rng(0)
    halves = np.tile(np.arange(n)[:, None] < n // 2, 101)
    draws = [_moran(name, rng.permuted(halves, axis=0)) for _ in range(PERMUTATIONS // 101)]
    return np.sort(np.concatenate(draws))


def morans_i(name: str, Y: np.ndarray) -> np.ndarray:
    """Two-sided permutation p-values, with row-normalized weights."""
    below = np.searchsorted(_moran_null(name), _moran(name, Y))
    return np.minimum(2 * (np.minimum(below, PERMUTATIONS - below) + 1) / (PERMUTATIONS + 1), 1)


def _found(name: str, kind: str, seed: int) -> dict[str, float]:
    A, rng = network(name), np.random.default_rng([seed, 3])
    Y, truth = plant(A, kind, rng), np.arange(PLANTED + COINS) < PLANTED
    errors = selection_errors(tested(name, Y).qvalues <= 0.05, truth)
    ranks = stats.rankdata(A.sum(axis=1))
    rivals = {
        "Moran's I": morans_i(name, Y),
        "degree test": [stats.pearsonr(y, ranks).pvalue for y in Y.T.astype(float)],
    }
    return {
        "fastlsm": errors["true kept"],
        "its false discovery rate": errors["false discovery rate"],
    } | {
        name: (stats.false_discovery_control(p) <= 0.05)[truth].mean() for name, p in rivals.items()
    }


def traits(runs: int) -> pd.DataFrame:
    """The share of planted traits found at a false discovery rate of 0.05."""
    rows = []
    for name in ("village 60", "Cora", "ego_facebook", "twitch_fr"):
        for kind in ("alike", "unlike", "degree"):
            seeds = range(runs)
            found = pd.DataFrame(Parallel(-1)(delayed(_found)(name, kind, seed) for seed in seeds))
            rows.append({"network": name, "trait": kind, **found.mean()})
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
