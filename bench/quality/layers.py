"""Several relations: in simulation, on villages, and in a university department."""

import time
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from scipy.special import expit
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import DATA, selection_errors
from ..networks import RELATED, correlated_covariates, intercept_for, latent_logits
from .coverage import recovery

WEIGHTS = np.array([[1.5, 0.5], [0.5, 1.5], [1.2, 1.0], [0.8, 1.0]])
DEGREES = (1.5, 1.0, 1.0, 0.5)  # over their mean


def _simulated(
    n: int, degree: float, repeated: float, copies: int, geometry: str, seed: int
) -> dict[str, float]:
    """With the chance `repeated`, one random number decides a pair's ties in every relation."""
    rng, spread = np.random.default_rng([seed, 17]), 2.0 if geometry == "distance" else 0.84
    z, a, group = spread * rng.normal(size=(n, 2)), rng.normal(0, 0.4, n), rng.integers(3, size=n)
    z -= z.mean(axis=0)
    i, j = np.triu_indices(n, 1)
    shared, linked, layers = rng.random(len(i)), rng.random(len(i)) < repeated, []
    for weights, share in zip(WEIGHTS, DEGREES, strict=True):
        logits = latent_logits(z * np.sqrt(weights), a, geometry)(i, j) + 0.7 * (
            group[i] == group[j]
        )
        mu = intercept_for(logits[:: len(i) // 200_000 + 1], share * degree / n)
        tied = np.where(linked, shared, rng.random(len(i))) < expit(logits + mu)
        layers.append(sparse.csr_array((np.ones(tied.sum()), (i[tied], j[tied])), (n, n)))
    Y = pd.DataFrame(correlated_covariates(z / spread, rng)).add_prefix("x").assign(group=group)
    model = fastlsm.JointLSMLasso(geometry=geometry, terms=["nodematch(group)"], random_state=seed)
    table = model.fit(dict(enumerate(layers * copies)), Y).layer_summary()
    weights = table.filter(like="weight").to_numpy()[:4]
    errors = selection_errors(model.support_[:25], RELATED)
    del errors["any selected"]
    return {
        "overlap": table.attrs["overlap"],
        "error in weights": min(
            np.abs(own - WEIGHTS).mean() for own in (weights, weights[:, ::-1])
        ),
        **recovery(model, z, 0.7),
        **errors,
    }


def simulated(runs: int) -> pd.DataFrame:
    """Four relations, each given `copies` times, with 25 correlated covariates and one term."""
    rows = []
    for cell in (
        (200, 3, 0.0, 1, "inner"), (200, 3, 0.5, 1, "inner"), (200, 3, 1.0, 1, "inner"),
        (200, 3, 0.0, 3, "inner"), (200, 20, 0.0, 1, "inner"), (200, 20, 1.0, 1, "inner"),
        (200, 20, 0.0, 3, "inner"),
        (200, 6, 0.5, 1, "distance"), (5000, 6, 0.5, 1, "inner"),
    ):  # fmt: skip
        seeds = range(2 * runs if cell[0] < 1000 else runs // 5)
        found = pd.DataFrame(Parallel(-1)(delayed(_simulated)(*cell, seed) for seed in seeds))
        names = "nodes", "degree", "repeated", "copies", "geometry"
        rows.append(dict(zip(names, cell, strict=True)) | dict(found.mean()))
    return pd.DataFrame(rows)


def _timed(A: Any, pairs: np.ndarray, seed: int) -> tuple[Any, float]:
    start = time.perf_counter()
    model = fastlsm.JointLSM(n_jobs=1, random_state=seed).fit(A, unobserved=pairs)
    return model, time.perf_counter() - start


def _held_out(layers: dict[str, Any], seed: int) -> list[dict[str, float]]:
    """A fifth of the pairs is held out of every relation."""
    union = sparse.csr_array(sum(layers.values()) > 0, dtype=float)
    pairs = np.column_stack(np.triu_indices(union.shape[0], 1))
    pairs = pairs[np.random.default_rng(seed).random(len(pairs)) < 0.2]
    (joint, seconds), rows = _timed(layers, pairs, seed), []
    merged = _timed(union, pairs, seed)[0].predict_edges(pairs)
    for name, A in layers.items():
        if 0 < (tied := A[*pairs.T] > 0).sum() < A.nnz / 2:
            alone, own_seconds = _timed(A, pairs, seed)
            scores = alone.predict_edges(pairs), merged, joint.predict_edges(pairs, layer=name)
            aucs = [roc_auc_score(tied, own) for own in scores]
            rows.append(dict(zip(("alone", "union", "joint"), aucs, strict=True)))
            seen = joint.predict_edges(layer=name).sum() / 2 - scores[2].sum()
            rows[-1] |= {"predicted / observed ties": seen / (A.nnz / 2 - tied.sum())}
            rows[-1] |= {"overlap": joint.layer_summary().attrs["overlap"]}
            rows[-1] |= {"ms alone": 1000 * own_seconds, "ms joint": 1000 * seconds}
    return rows


def real(runs: int) -> pd.DataFrame:
    """Held-out AUC at k=2, as a mean over relations and splits."""
    villages = fastlsm.datasets.load_karnataka(DATA / "karnataka", [1, 2, 10, 60], relations=True)
    networks = {f"village {own.number}": own.adjacency for own in villages}
    networks["aucs"] = fastlsm.read_network(DATA / "aucs/edges.csv", layer="layer").adjacency
    rows = []
    for name, layers in networks.items():
        found = [row for seed in range(runs // 10) for row in _held_out(layers, seed)]
        rows.append({"network": name, **pd.DataFrame(found).mean()})
    return pd.DataFrame(rows).assign(**{"times": lambda t: t["ms joint"] / t["ms alone"]})
