"""Counts: in simulation, and on contacts and shared parasites."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import optimize, sparse, stats
from scipy.special import expit

import fastlsm

from ..common import DATA, held_out, primary_school, selection_errors
from ..networks import RELATED, correlated_covariates, latent_logits
from .coverage import recovery

PUBLISHED = {"taxonomic": (-0.49, 0.02), "geographic": (-1.81, 0.17), "log_genetic": (0.04, 0.04)}


def _simulated(n: int, mean: float, size: float, geometry: str, seed: int) -> dict[str, float]:
    rng, spread = np.random.default_rng([seed, 15]), 2.0 if geometry == "distance" else 0.84
    z, group, nodes = spread * rng.normal(size=(n, 2)), rng.integers(3, size=n), np.arange(n)
    z -= z.mean(axis=0)
    rates = latent_logits(z, rng.uniform(-0.5, 0.5, n), geometry)(nodes[:, None], nodes)
    rates = np.triu(np.exp(rates + 0.7 * (group[:, None] == group)), 1)
    rates *= mean / np.median(rates.sum(axis=0) + rates.sum(axis=1))
    A = sparse.csr_array(rng.negative_binomial(size, size / (size + rates)))
    Y = pd.DataFrame(correlated_covariates(z / spread, rng))
    model = fastlsm.JointLSMLasso(
        family="count", geometry=geometry, terms=["nodematch(group)"], random_state=seed
    ).fit(A, Y.add_prefix("x").assign(group=group))
    errors = selection_errors(model.support_[:25], RELATED)
    del errors["any selected"]
    return {
        "fitted size": model.size_,
        **recovery(model, z, 0.7),
        **errors,
    }


def simulated(runs: int) -> pd.DataFrame:
    """With 25 correlated covariates and one term. `strength` is the median expected total."""
    rows = []
    for cell in (
        (200, 10, 0.5, "inner"), (200, 50, 0.2, "inner"), (200, 50, 5.0, "inner"),
        (200, 1000, 1.0, "inner"), (200, 50, 0.5, "distance"), (5000, 20, 0.5, "inner"),
    ):  # fmt: skip
        seeds = range(2 * runs if cell[0] < 1000 else runs // 10)
        found = pd.DataFrame(Parallel(-1)(delayed(_simulated)(*cell, seed) for seed in seeds))
        rows.append(
            dict(zip(("nodes", "strength", "size", "geometry"), cell, strict=True))
            | dict(found.mean())
        )
    return pd.DataFrame(rows)


def log_score(counts: np.ndarray, means: np.ndarray, size: float) -> float:
    return float(stats.nbinom.logpmf(counts, size, size / (size + means)).mean())


def _sociability_alone(A: np.ndarray, pairs: np.ndarray) -> tuple[np.ndarray, float]:
    """The negative binomial's maximum likelihood, with an effect for each node and no positions."""
    n, seen = len(A), np.triu(np.ones(A.shape, bool), 1)
    seen[*np.sort(pairs, axis=1).T] = False
    (i, j), y = np.nonzero(seen), A[seen]

    def loss(a: np.ndarray, size: float) -> tuple[float, np.ndarray]:
        t = a[i] + a[j] - np.log(size)
        residuals = (size + y) * expit(t) - y
        gradient = np.bincount(i, residuals, n) + np.bincount(j, residuals, n)
        return -len(y) * log_score(y, size * np.exp(t), size), gradient

    def profile(log_size: float) -> Any:
        return optimize.minimize(loss, np.zeros(n), (np.exp(log_size),), "L-BFGS-B", True)

    best = optimize.minimize_scalar(
        lambda x: profile(x).fun, bounds=(-4, 2), options={"xatol": 0.02}
    )
    return np.exp(profile(best.x).x[pairs].sum(axis=1)), float(np.exp(best.x))


def _school(A: np.ndarray, geometry: str | None, seed: int) -> dict[str, float]:
    pairs = held_out(A, seed)[0]
    if geometry is None:
        means, size = _sociability_alone(A, pairs)
    else:
        model = fastlsm.JointLSM(4, family="count", geometry=geometry, random_state=seed)
        means, size = model.fit(A, unobserved=pairs).predict_edges(pairs), model.size_
    counts = A[*pairs.T]
    return {
        "rank correlation": stats.spearmanr(counts, means).statistic,
        "predicted / observed total": means.sum() / counts.sum(),
        "log score": log_score(counts, means, size),
        "size": size,
    }


def school(runs: int) -> pd.DataFrame:
    """primary_school at k=4, with a tenth of the pairs held out."""
    A, rows = primary_school().adjacency.toarray(), []
    for geometry in ("inner", "distance", None):
        found = pd.DataFrame(
            Parallel(-1)(delayed(_school)(A, geometry, s) for s in range(runs // 10))
        )
        worst = (found["predicted / observed total"] - 1).abs().max()
        rows.append(
            {
                "model": geometry or "sociability alone",
                **found.mean(),
                "worst error in total": worst,
            }
        )
    return pd.DataFrame(rows)


def trees(runs: int) -> pd.DataFrame:
    """Fungi shared by two trees. Loyal and Chen's model has no sociability, and ours has."""
    dyads = pd.read_csv(DATA / "tree_parasite/dyads.csv")
    ends, n = tuple(dyads[["source", "target"]].to_numpy().T - 1), dyads["target"].max()
    A, *matrices = (
        sparse.csr_array((dyads[name], ends), (n, n)) for name in ("shared_fungi", *PUBLISHED)
    )
    model = fastlsm.JointLSM(
        family="count", terms=[f"edgecov({name})" for name in PUBLISHED], random_state=0
    )
    model.fit(A, pair_covariates=dict(zip(PUBLISHED, matrices, strict=True)))
    table = model.term_summary().iloc[1:, :2].reset_index()
    table[["published", "its deviation"]] = list(PUBLISHED.values())
    return table
