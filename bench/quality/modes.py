"""Two modes: in simulation, and on fungi and their host trees."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import fungus_tree, held_out_cells, selection_errors, tie_auc
from ..networks import RELATED, correlated_covariates, draw_rectangle, latent_logits
from .coverage import recovery

SPREADS = (0.4, 0.8)  # of the two modes' sociability


def _simulated(
    shape: tuple[int, int], degree: float, geometry: str, related: str, seed: int
) -> dict[str, float]:
    rng, spread = np.random.default_rng([seed, 16]), 2.0 if geometry == "distance" else 0.84
    z = spread * rng.normal(size=(sum(shape), 2))
    z -= z.mean(axis=0)
    a, exposed = rng.normal(0, np.repeat(SPREADS, shape)), rng.integers(2, size=shape[0])
    logits = latent_logits(z, a + 0.5 * np.pad(exposed, (0, shape[1])), geometry)
    A = draw_rectangle(logits, shape, degree / shape[1], rng)
    follows = related != "neither", related == "both"
    rows, columns = (
        pd.DataFrame(correlated_covariates(own / spread * on, rng)).add_prefix(name)
        for own, on, name in zip(np.split(z, shape[:1]), follows, "xy", strict=True)
    )
    model = fastlsm.JointLSMLasso(
        two_mode=True, geometry=geometry, terms=["nodecov(exposed)"], random_state=seed
    ).fit(A, rows.assign(exposed=exposed), column_covariates=columns)
    selected = model.summary()["selected"].drop("exposed")
    found = recovery(model, z, 0.5)
    for mode, own, on in zip(
        ("rows", "columns"), selected.to_numpy().reshape(2, -1), follows, strict=True
    ):
        errors = selection_errors(own, RELATED & on)
        found |= {
            f"{mode} kept": errors["true kept"],
            f"{mode} FDR": errors["false discovery rate"],
        }
    return found


def simulated(runs: int) -> pd.DataFrame:
    """Each mode has 25 correlated covariates. `degree` is the rows' mean."""
    rows = []
    for cell in (
        ((200, 100), 4, "inner", "both"), ((200, 100), 4, "inner", "rows"),
        ((200, 100), 4, "inner", "neither"), ((200, 100), 20, "inner", "both"),
        ((1000, 30), 3, "inner", "both"), ((200, 100), 8, "distance", "both"),
        ((6000, 4000), 10, "inner", "both"),
    ):  # fmt: skip
        seeds = range(4 * runs if cell[0][0] < 2000 else runs // 2)
        found = pd.DataFrame(Parallel(-1)(delayed(_simulated)(*cell, seed) for seed in seeds))
        named = dict(zip(("shape", "degree", "geometry", "related"), cell, strict=True))
        rows.append(named | dict(found.mean()))
    return pd.DataFrame(rows)


def _fungi(A: sparse.csr_array, seed: int) -> dict[str, float]:
    (pairs, tied), found = held_out_cells(A, seed), {}
    for geometry in ("inner", "distance"):
        model = fastlsm.JointLSM(4, two_mode=True, geometry=geometry, random_state=seed)
        found[geometry] = tie_auc(model.fit(A, unobserved=pairs), pairs, tied)
    seen, (i, j) = model.adjacency_, pairs.T
    degrees = (seen.sum(axis=1)[i] + 1) * (seen.sum(axis=0)[j] + 1)
    return found | {"degrees alone": roc_auc_score(tied, degrees)}


def fungi(runs: int) -> pd.DataFrame:
    """Held-out AUC on fungus_tree at k=4, with a tenth of the pairs held out."""
    A = fungus_tree()
    found = pd.DataFrame(Parallel(-1)(delayed(_fungi)(A, seed) for seed in range(runs // 2)))
    return found.agg(["mean", "std", "min"]).T.reset_index(names="model")
