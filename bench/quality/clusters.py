"""Clusters that are known, and networks that have none."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.metrics import adjusted_rand_score

import fastlsm

from ..common import DATA, primary_school
from ..networks import draw_network, latent_logits


def _clusters(A: Any, truth: Any, seed: int, **params: Any) -> tuple[int, float]:
    labels = fastlsm.find_clusters(fastlsm.JointLSM(random_state=seed, **params).fit(A)).labels
    known = np.asarray(truth != "Teachers") if truth.dtype == object else slice(None)
    return len(np.unique(labels)), adjusted_rand_score(truth[known], labels[known])


def _simulated(n: int, degree: int, apart: float, geometry: str, seed: int) -> tuple[int, float]:
    rng = np.random.default_rng([seed, 16])
    truth, spread = rng.integers(3 if apart else 1, size=n), 1.0 if geometry == "distance" else 0.42
    angles = 2 * np.pi * truth / 3
    z = apart * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(size=(n, 2)) * (
        0.7 if apart else 2
    )
    A = draw_network(
        latent_logits(spread * z, rng.uniform(-0.5, 0.5, n), geometry), n, degree / n, rng
    )
    return _clusters(A, truth, seed, geometry=geometry)


def found(runs: int) -> pd.DataFrame:
    """How many clusters are found over the seeds, and their agreement with the known groups."""
    monks = fastlsm.read_network(
        DATA / "sampson/edges.csv", DATA / "sampson/nodes.csv", directed=True
    )
    school = primary_school()
    classes = school.covariates.iloc[:, 0].to_numpy(object)
    grades = np.array([name if name == "Teachers" else name[0] for name in classes], object)
    rows = []
    for geometry in ("inner", "distance"):
        real = {
            "Sampson's monks": (
                monks.adjacency,
                monks.covariates["group"].to_numpy(object),
                {"directed": True},
            ),
            "school's grades, ties, k=2": (school.adjacency > 0, grades, {}),
            "school's classes, counts, k=4": (
                school.adjacency,
                classes,
                {"family": "count", "n_components": 4},
            ),
        }
        cases = {
            name: [
                delayed(_clusters)(A, truth, seed, geometry=geometry, **params)
                for seed in range(runs // 20)
            ]
            for name, (A, truth, params) in real.items()
        }
        for n, degree, apart in (
            (200, 10, 3),
            (200, 4, 0),
            (200, 10, 0),
            (200, 40, 0),
            (2000, 10, 0),
        ):
            name = f"{'three' if apart else 'none'}, n={n:,}, degree {degree}"
            seeds = range(runs // (4 if n < 1000 else 20))
            cases[name] = [delayed(_simulated)(n, degree, apart, geometry, seed) for seed in seeds]
        for name, tasks in cases.items():
            numbers, agreements = zip(*Parallel(-1)(tasks), strict=True)
            tally = ", ".join(
                f"{number} ({times})" for number, times in sorted(Counter(numbers).items())
            )
            rows.append(
                {
                    "groups": name,
                    "geometry": geometry,
                    "found (times)": tally,
                    "adjusted Rand": np.mean(agreements),
                }
            )
    return pd.DataFrame(rows)
