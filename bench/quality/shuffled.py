"""How often the p-values of unrelated covariates are small."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse, stats

import fastlsm
from fastlsm._selection.evidence import TESTS

from ..common import network, network_fit, tested

LEVELS = (0.05, 0.005, 0.001)


def kinds(name: str) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each kind of covariate: its values, and the nodes that they are shuffled among."""
    A, positions = network(name), network_fit(name).positions_
    n, rng = A.shape[0], np.random.default_rng(0)
    everyone, degrees = np.arange(n), A.sum(axis=1)
    found = {f"{ones} ones": (everyone < ones, everyone) for ones in (2, 3, 10, 30)}
    found["n/2 ones"] = everyone < n // 2, everyone
    found["counts, 12 not zero"] = (everyone < 12) * rng.geometric(0.3, n), everyone
    found["counts, 90% zero"] = (everyone < n // 10) * rng.geometric(0.3, n), everyone
    found["-1, 0 or 1, 8 not zero"] = (everyone < 4) - 1.0 * (everyone >= n - 4), everyone
    found["levels of 2, 3, 6, 9 and the rest"] = np.digitize(everyone, [2, 5, 11, 20]), everyone
    found["levels of 3 on a fifth of the nodes"] = np.minimum(everyone, n // 5) // 3, everyone
    outlying = np.linalg.norm(positions - np.median(positions, axis=0), axis=1)
    for where, key in {
        "one side": positions[:, 0], "outlying nodes": outlying, "low degree": -degrees,
        "high degree": degrees,
    }.items():  # fmt: skip
        nodes = np.flatnonzero(rng.random(n) < (stats.rankdata(key) / n) ** 2)
        for label, ones in (("3", 3), ("half", len(nodes) // 2)):
            found[f"{label} ones, seen at {where}"] = np.arange(len(nodes)) < ones, nodes
    return found


def shuffled_pvalues(
    name: str, kind: str, values: np.ndarray, nodes: np.ndarray, count: int
) -> np.ndarray:
    """Rows of the combined p-value and each test's own."""
    rng, found = np.random.default_rng(1), []
    at_once = 100 if network(name).shape[0] <= 2000 else 1000  # few enough to guide one another
    types = dict.fromkeys(range(at_once), "count") if kind.startswith("counts") else None
    for _ in range(-(-count // at_once)):
        Y = np.full((network(name).shape[0], at_once), np.nan)
        Y[nodes] = rng.permuted(np.tile(values[:, None], at_once), axis=0)
        if kind.startswith("levels"):
            Y = pd.DataFrame(Y.astype(int)).astype("category")
        evidence = tested(name, Y, types=types)
        found.append(np.column_stack([evidence.pvalues, evidence.by_test]))
    return np.vstack(found)


def _ratios(pvalues: np.ndarray) -> dict[str, float]:
    ratios = np.array([(pvalues < level).mean(axis=0) / level for level in LEVELS])
    combined = {f"below {level}": ratio for level, ratio in zip(LEVELS, ratios[:, 0], strict=True)}
    return combined | dict(zip(TESTS, ratios[:, 1:].max(axis=0), strict=True))


def tails(runs: int, names: tuple[str, ...] = ("village 60", "Cora", "twitch_fr")) -> pd.DataFrame:
    """How many times as often as they should. The last three columns are each test's worst."""
    rows = []
    for name in names:
        cases = kinds(name)
        tasks = (delayed(shuffled_pvalues)(name, k, *case, 200 * runs) for k, case in cases.items())
        for kind, pvalues in zip(cases, Parallel(-1)(tasks), strict=True):
            rows.append({"network": name, "covariate": kind, **_ratios(pvalues)})
    return pd.DataFrame(rows)


def _non_response(name: str, hidden: str, seed: int) -> np.ndarray:
    A, rng = network(name), np.random.default_rng([seed, 4])
    n = A.shape[0]
    silent = rng.random(n) < 0.4
    pairs = {
        "pairs of non-respondents": np.outer(silent, silent),
        "half the pairs of each": (silent | silent[:, None]) & (rng.random((n, n)) < 0.5),
    }[hidden]
    Y = rng.random((n, 20)) < np.where(silent, 0.8, 0.2)[:, None]
    unobserved = np.column_stack(sparse.triu(pairs, 1).nonzero())
    return fastlsm.JointLSMLasso(random_state=seed).fit(A, Y, unobserved=unobserved).pvalues_


def non_response(runs: int) -> pd.DataFrame:
    """Covariates that predict whose ties are unobserved, but not the ties themselves."""
    rows = []
    for name in ("village 60", "ego_facebook"):
        for hidden in ("pairs of non-respondents", "half the pairs of each"):
            p = np.array(Parallel(-1)(delayed(_non_response)(name, hidden, s) for s in range(runs)))
            shares = {f"share below {level}": (p < level).mean() for level in LEVELS[:2]}
            rows.append({"network": name, "unobserved": hidden, **shares})
    return pd.DataFrame(rows)
