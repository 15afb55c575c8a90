"""Distance against the inner product."""

from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit, ndtr
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import DATA, held_out, selection_errors, tie_auc, undirected, villages
from ..networks import draw_network, latent_logits
from .coverage import ellipse_coverage

GEOMETRIES = ("inner", "distance")


def _triangles(model: Any) -> dict[str, float]:
    table = fastlsm.goodness_of_fit(model, n_simulations=20, random_state=0).summary()
    return {
        "transitivity": table.loc["transitivity", "observed"],
        "in draws": table.loc["transitivity", "median"],
        "flagged": float(table.loc[["transitivity", "shared partners"], "flagged"].any()),
    }


def _village(village: Any, k: int, geometry: str, seed: int) -> dict[str, float]:
    A, Y = village
    pairs, tied = held_out(A, seed)
    model = fastlsm.JointLSMLasso(k, geometry=geometry, random_state=seed)
    auc = tie_auc(model.fit(A, Y, unobserved=pairs), pairs, tied)
    return {"held-out AUC": auc, **_triangles(model)}


def villages_by_geometry(runs: int) -> pd.DataFrame:
    """Means over the 75 villages, with a tenth of the dyads held out."""
    rows, networks = [], villages()
    for k in (2, 8):
        for geometry in GEOMETRIES:
            tasks = (delayed(_village)(v, k, geometry, seed) for seed, v in enumerate(networks))
            rows.append({"k": k, "geometry": geometry, **pd.DataFrame(Parallel(-1)(tasks)).mean()})
    return pd.DataFrame(rows)


def link_splits(runs: int) -> pd.DataFrame:
    """Half of the ties are held out, and count as non-ties in the fit, as their authors have it."""
    rows = []
    for name in ("grqc", "hepth"):
        train, ties, non_ties = (
            pd.read_csv(DATA / f"link_splits/{name}_{part}.csv").to_numpy()
            for part in ("train", "test_ties", "test_nonties")
        )
        pairs = np.vstack([ties, non_ties])
        A, tied = (
            undirected(train, max(train.max(), pairs.max()) + 1),
            np.arange(len(pairs)) < len(ties),
        )
        for k in (2, 8):
            for geometry in GEOMETRIES:
                model = fastlsm.JointLSM(k, geometry=geometry, random_state=0).fit(A)
                auc = roc_auc_score(tied, model.predict_edges(pairs))
                cell = {"network": name, "k": k, "geometry": geometry, "held-out AUC": auc}
                rows.append(cell | _triangles(model))
    return pd.DataFrame(rows)


def _simulated(n: int, degree: int, k: int, spread: float, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, 14])
    z = spread * rng.normal(size=(n, k))
    z -= z.mean(axis=0)
    A = draw_network(latent_logits(z, rng.uniform(-0.5, 0.5, n), "distance"), n, degree / n, rng)
    support, noise = (
        np.arange(25) < 5,
        (rng.normal(size=(n, 1)) + rng.normal(size=(n, 25))) / 2**0.5,
    )
    Y = ndtr(noise) < expit(z / spread @ (rng.normal(1, 0.1, (k, 25)) * support))
    model = fastlsm.JointLSMLasso(k, geometry="distance", random_state=seed).fit(A, Y)
    errors = selection_errors(model.support_, support)
    del errors["any selected"]
    return {"coverage": ellipse_coverage(model, z), **errors}


def simulated(runs: int) -> pd.DataFrame:
    """Ellipses and selection, with normal positions and 25 correlated covariates."""
    rows = []
    for n, degree, k, spread in (
        (200, 3, 2, 1.5), (200, 10, 2, 1.0), (200, 10, 2, 2.0), (200, 10, 2, 4.0),
        (200, 40, 2, 2.0), (200, 20, 4, 1.5), (5000, 10, 2, 2.0), (5000, 40, 2, 2.0),
    ):  # fmt: skip
        seeds = range(runs if n < 1000 else runs // 10)
        found = Parallel(-1)(delayed(_simulated)(n, degree, k, spread, seed) for seed in seeds)
        cell = {"nodes": n, "mean degree": degree, "k": k, "spread": spread}
        rows.append({**cell, **pd.DataFrame(found).mean()})
    return pd.DataFrame(rows)
