"""Held-out AUC against time on large real networks, for ProNE and for our settings."""

from functools import partial
from typing import Any

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import RESULTS, held_out, network
from ..manual import MEASUREMENTS
from .conftest import Stopwatch, needs_data
from .test_fits import without

NAMES = "facebook_page_page", "twitch_fr", "johns_hopkins"
PRONE = [(32, 1), (32, 5), (32, 10), (128, 1), (128, 5), (128, 10)]  # dimensions and steps
DEGREE_WEIGHTS = (0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.15, 0.25, 0.5)
OURS = [
    {"n_components": k, "geometry": geometry, "max_iter": rounds}
    for geometry, k, each in (
        ("inner", 2, (1, 1000)),
        ("inner", 4, (1, 2, 1000)),
        ("inner", 8, (1, 2, 1000)),
        ("inner", 16, (1, 2, 1000)),
        ("inner", 32, (1,)),
        ("distance", 4, (2, 3, 1000)),
        ("distance", 8, (3, 1000)),
    )
    for rounds in each
]


def _fitted(A: Any, pairs: np.ndarray, settings: dict[str, Any]) -> Any:
    return fastlsm.JointLSM(dyads="sampled", random_state=0, **settings).fit(A, unobserved=pairs)


def _points(stopwatch: Stopwatch, name: str) -> dict[str, tuple[float, float]]:
    """ProNE's scorer is the cosine plus a multiple of the log degrees, at the best multiple."""
    A = network(name)
    pairs, tied = held_out(A, 0)
    seen = without(A, pairs)
    calls = {
        f"ProNE, {k} dimensions, {steps} steps": stopwatch.remote(
            "rivals", "prone", seen=seen, pairs=pairs, k=k, steps=steps
        )
        for k, steps in PRONE
    }
    for own in OURS:
        label = "fastlsm, {geometry}, k={n_components}, max_iter={max_iter}".format(**own)
        calls[label] = partial(_fitted, A, pairs, own)
    degrees, points = np.log1p(seen.sum(axis=1))[pairs].sum(axis=1), {}
    for who, found in stopwatch.race(name, calls, 2).items():
        if who.startswith("ProNE"):
            auc = max(roc_auc_score(tied, found + weight * degrees) for weight in DEGREE_WEIGHTS)
        else:
            auc = roc_auc_score(tied, found.predict_edges(pairs))
        stopwatch.note(who, {"AUC": auc})
        points[who] = stopwatch.seconds(who), auc
        assert auc > 0.8
    return points


def draw(networks: dict[str, dict[str, tuple[float, float]]]) -> Figure:
    figure = Figure((10, 3.2), layout="constrained")
    for ax, (name, points) in zip(figure.subplots(1, len(networks)), networks.items(), strict=True):
        for maker, colour in (("fastlsm", "#0072B2"), ("ProNE", "#D55E00")):
            times, aucs = np.transpose(sorted(v for k, v in points.items() if k.startswith(maker)))
            ax.plot(times, aucs, "o", color=colour, ms=4, label=maker)
            ax.step(times, np.maximum.accumulate(aucs), where="post", color=colour)
        ax.set(title=name, xscale="log", xlabel="Seconds", ylabel="Held-out AUC")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    ax.legend()
    return figure


@pytest.mark.table("frontier")
@needs_data
@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_frontier(stopwatch: Stopwatch, pytestconfig: pytest.Config) -> None:
    folder = MEASUREMENTS if pytestconfig.getoption("--write") else RESULTS
    folder.mkdir(exist_ok=True)
    figure = draw({name: _points(stopwatch, name) for name in NAMES})
    figure.savefig(folder / "frontier.png", dpi=110)
