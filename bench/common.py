"""Data, held-out splits and tables that the benchmarks share."""

import os
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.io import loadmat
from sklearn.metrics import roc_auc_score

import fastlsm
from fastlsm._data.align import align
from fastlsm._data.problem import prepare
from fastlsm._selection.adjusters import Adjusters
from fastlsm._selection.evidence import TESTS, Evidence
from fastlsm._selection.screen import screen

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "bench" / "results"
DATA = Path(os.environ.get("FASTLSM_DATA", ROOT.parent / "shared" / "data"))
PILOT_VILLAGES = (2, 9, 19, 34, 35, 38, 52, 65, 74, 75)


def python_of(environment: str) -> Path:
    """The interpreter of "today", "rivals" or "release". The Makefile creates the last two."""
    if environment == "today":
        return Path(sys.executable)
    return ROOT / os.environ.get(
        f"FASTLSM_{environment.upper()}", f".venv-{environment}/bin/python"
    )


def paper_network(density: float, noise: int, seed: int) -> Any:
    """One network of the paper's design. The denser ones have the narrower sociability."""
    width = 1.0 if density < 0.1 else 0.6
    return fastlsm.simulate(
        200, 25, 25 - noise, density=density, sociability_range=width, random_state=seed
    )


def villages() -> list[Any]:
    return fastlsm.datasets.load_karnataka(DATA / "karnataka")


def with_noise(covariates: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The covariates beside 24 coin flips, as in the paper's village study."""
    flips = rng.integers(2, size=(len(covariates), 24))
    names = [f"noise{number}" for number in range(24)]
    return covariates.join(pd.DataFrame(flips, covariates.index, names))


def cora() -> tuple[sparse.csr_array, sparse.csr_array]:
    with tempfile.TemporaryDirectory() as folder, tarfile.open(DATA / "cora/cora.tgz") as archive:
        archive.extractall(folder, filter="data")
        data = fastlsm.read_network(f"{folder}/cora/cora.cites", f"{folder}/cora/cora.content")
    words = data.covariates.iloc[:, :-1].to_numpy(np.int8)
    return sparse.csr_array(data.adjacency), sparse.csr_array(words)


def facebook() -> tuple[sparse.csr_array, sparse.csc_array]:
    folder = DATA / "facebook_page_page"
    data = fastlsm.read_network(folder / "facebook_edges.csv", folder / "facebook.json")
    return sparse.csr_array(data.adjacency), sparse.csc_array(data.covariates.sparse.to_coo())


def johns_hopkins() -> tuple[sparse.csr_array, pd.DataFrame]:
    saved = loadmat(DATA / "johns_hopkins/JohnsHopkins55.mat")
    names = ["status", "gender", "major", "minor", "dormitory", "year", "high school"]
    table = pd.DataFrame(saved["local_info"], columns=names)
    return sparse.csr_array(saved["A"]), table.mask(table == 0).astype("category")


def primary_school() -> Any:
    """The contacts between each two people, and their classes."""
    files = (
        DATA / "primary_school/primaryschool.csv",
        DATA / "primary_school/metadata_primaryschool.txt",
    )
    return fastlsm.read_network(*files, family="count")


def fungus_tree() -> sparse.csr_array:
    ends = np.loadtxt(DATA / "fungus_tree/fungus_tree_edges.csv", int, delimiter=",", skiprows=1)
    return sparse.csr_array((np.ones(len(ends)), tuple(ends.T - 1)))


def twitch() -> tuple[sparse.csr_array, pd.DataFrame]:
    table = pd.read_csv(DATA / "twitch_fr/musae_FR_target.csv").drop_duplicates("new_id")
    ends = pd.read_csv(DATA / "twitch_fr/musae_FR_edges.csv").to_numpy()
    return undirected(ends, len(table)), table.set_index("new_id").sort_index().drop(columns="id")


def ego_network(ego: int = 107) -> sparse.csr_array:
    """The friends of one ego, isolates included."""
    ids = pd.Index(np.loadtxt(DATA / f"ego_facebook/{ego}.feat", int)[:, 0])
    ends = np.loadtxt(DATA / f"ego_facebook/{ego}.edges", int)
    return undirected(ids.get_indexer(ends.ravel()).reshape(-1, 2), len(ids))


def undirected(ends: np.ndarray, n: int) -> sparse.csr_array:
    ends = ends[ends[:, 0] != ends[:, 1]]
    A = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (n, n))
    return sparse.csr_array(A + A.T > 0, dtype=float)


def village(number: int) -> Any:
    return fastlsm.datasets.load_karnataka(DATA / "karnataka", [number])[0]


@cache
def network(name: str) -> sparse.csr_array:
    """A real network's ties, without labels."""
    loaders = {
        "village 60": lambda: village(60).adjacency,
        "Cora": lambda: cora()[0],
        "ego_facebook": ego_network,
        "twitch_fr": lambda: twitch()[0],
        "johns_hopkins": lambda: johns_hopkins()[0],
        "facebook_page_page": lambda: facebook()[0],
    }
    return sparse.csr_array(loaders[name]())


@cache
def network_fit(name: str) -> Any:
    return fastlsm.JointLSM(random_state=0).fit(network(name))


def tested(name: str, Y: Any, adjust_for: Any = None, types: Any = None) -> Evidence:
    """JointLSMLasso's tests of Y on a real network, whose own fit is made only once."""
    problem = prepare(*align(network(name), Y), 2, types)
    state = network_fit(name)._fitted.state.take(np.argsort(problem.rows))
    return screen(problem, state, Adjusters.of(problem, adjust_for), TESTS).evidence


def held_out(A: Any, seed: int, directed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """A random tenth of the dyads, and which are ties.

    Above 5,000 nodes: a tenth of the ties, and five non-ties for each.
    """
    n, rng = A.shape[0], np.random.default_rng(seed)
    if n <= 5000:
        pairs = np.argwhere(~np.eye(n, dtype=bool) if directed else np.tri(n, k=-1, dtype=bool))
        pairs = pairs[rng.random(len(pairs)) < 0.1]
    else:
        ties = np.column_stack(sparse.triu(A).nonzero())
        ties = ties[rng.random(len(ties)) < 0.1]
        others = rng.integers(n, size=(5 * len(ties), 2))
        others = others[(others[:, 0] != others[:, 1]) & (A[others[:, 0], others[:, 1]] == 0)]
        pairs = np.concatenate([ties, others])
    return pairs, A[pairs[:, 0], pairs[:, 1]] > 0


def held_out_cells(A: Any, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A random tenth of a two-mode network's pairs, and which are ties."""
    pairs = np.argwhere(np.random.default_rng(seed).random(A.shape) < 0.1)
    return pairs, A[*pairs.T] > 0


def tie_auc(model: Any, pairs: np.ndarray, tied: np.ndarray) -> float:
    return float(roc_auc_score(tied, model.predict_edges(pairs)))


def selection_errors(selected: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    return {
        "true kept": selected[truth].mean() if truth.any() else np.nan,
        "false discovery rate": selected[~truth].sum() / max(selected.sum(), 1),
        "any selected": float(selected.any()),
    }


def two_digits(value: float) -> str:
    """At least two significant digits, without an exponent."""
    decimals = max(1 - int(np.floor(np.log10(value))), 0) if value > 0 else 0
    return f"{value:,.{decimals}f}"


def markdown(table: pd.DataFrame, digits: int = 3) -> str:
    """A Markdown table, without the index."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:,.{digits}f}"
        return str(value)

    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)
