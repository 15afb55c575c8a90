"""Made-up surveys with many questions, and the files of large ones."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import fastlsm

NODES, RELATED = 3000, 20


def _answers(count: int) -> tuple[Any, np.ndarray]:
    data, rng = (
        fastlsm.simulate(NODES, density=10 / NODES, random_state=0),
        np.random.default_rng(0),
    )
    answers = rng.standard_normal((NODES, count), np.float32)
    answers[:, :RELATED] += data.positions @ rng.normal(0, 0.3, (2, RELATED))
    return sparse.csr_array(data.adjacency), answers


def rated_items(count: int) -> tuple[Any, np.ndarray]:
    """From 1 to 5, with 5% missing."""
    A, answers = _answers(count)
    items = 1.0 + np.digitize(answers, [-1.2, -0.4, 0.4, 1.2])
    items[np.random.default_rng(1).random(items.shape) < 0.05] = np.nan
    return A, items


def numeric_columns(count: int) -> tuple[Any, np.ndarray]:
    return _answers(count)


def write_files(n: int, columns: int, folder: Path) -> tuple[Path, Path]:
    """An edge list of mean degree 10, and a node table. Six columns are of mixed types.

    The others are binary, and half of those relate to the network.
    """
    flags, rng = columns - 6, np.random.default_rng(0)
    data = fastlsm.simulate(n, flags, flags // 2, density=10 / n, random_state=0)
    ids, (x, y) = 1 + rng.permutation(n), data.positions.T
    ends = ids[np.column_stack(sparse.triu(data.adjacency).nonzero())]
    table = pd.DataFrame(np.asarray(data.covariates, np.int8)).add_prefix("q")
    table = table.assign(
        sex=rng.choice(["female", "male"], n),
        region=np.array(["north", "east", "south", "west"])[2 * (x > 0) + (rng.random(n) < 0.5)],
        age=rng.integers(18, 90, n),
        health=1 + np.digitize(y + rng.normal(0, 2, n), [-2, -0.7, 0.7, 2]),
        income=np.exp(rng.normal(10, 0.5, n) + x / 5).round(2),
        height=np.where(rng.random(n) < 0.05, np.nan, rng.normal(170, 9, n).round(1)),
    )
    paths = folder / f"ties{n}-{columns}.csv", folder / f"nodes{n}-{columns}.csv"
    pd.DataFrame(ends, columns=["source", "target"]).to_csv(paths[0], index=False)
    table.set_axis(pd.Index(ids, name="id")).sort_index().to_csv(paths[1])
    return paths


def valued_ties(n: int) -> dict[str, sparse.csr_array]:
    """One network of mean degree 10, with each family's values, which rise with the affinity."""
    data, rng = fastlsm.simulate(n, 0, 0, density=10 / n, random_state=0), np.random.default_rng(0)
    i, j = sparse.triu(data.adjacency).nonzero()
    affinities = (data.positions[i] * data.positions[j]).sum(axis=1)
    strengths = (affinities - affinities.mean()) / 3 + rng.normal(size=len(i))
    values = {
        "binary": np.ones(len(i)),
        "count": 1.0 + rng.poisson(np.exp(strengths / 2) / 2),
        "ordinal": 1.0 + np.digitize(strengths, [-1, 0, 1]),
        "continuous": np.exp(strengths),
    }
    halves = {name: sparse.csr_array((own, (i, j)), (n, n)) for name, own in values.items()}
    return {name: half + half.T for name, half in halves.items()}
