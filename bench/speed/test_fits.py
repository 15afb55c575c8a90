"""Whole fits on one thread, from the input to the fitted attributes."""

from typing import Any

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import held_out, tie_auc
from ..rivals import numpy_algorithm1, numpy_lbfgs
from .conftest import Stopwatch


def _without(A: Any, pairs: np.ndarray) -> np.ndarray:
    seen = A.toarray()
    seen[pairs[:, 0], pairs[:, 1]] = seen[pairs[:, 1], pairs[:, 0]] = 0
    return seen


@pytest.mark.parametrize("who", ["numpy", "graspologic", "fastlsm"])
def test_network_fit(stopwatch: Stopwatch, who: str) -> None:
    """Means over networks. A tenth of the dyads is held out, so the timed fit is the scored one."""
    work, count = "Network fit, n=2,000, k=2", 2 if stopwatch.quick else 6
    networks = [fastlsm.simulate(2000, random_state=seed).adjacency for seed in range(count)]
    splits = [(A, *held_out(A, seed)) for seed, A in enumerate(networks)]
    if who == "numpy":
        fits = [numpy_lbfgs.prepare(A.toarray(), pairs) for A, pairs, _ in splits]
        name = "NumPy and SciPy L-BFGS (ours)"
        found = stopwatch.time(work, name, lambda: [fit() for fit in fits], 1, count)
    elif who == "graspologic":
        seen = np.array([_without(A, pairs) for A, pairs, _ in splits])
        found = stopwatch.time_rival(
            work, who, "graspologic_embedding", 6, count, networks=seen, k=2
        )
    else:
        model = fastlsm.JointLSM(n_jobs=1, random_state=0)
        found = stopwatch.time(
            work, who, lambda: [clone(model).fit(A, unobserved=p) for A, p, _ in splits], 9, count
        )
    aucs = []
    for (_, pairs, tied), x in zip(splits, found, strict=True):
        i, j = pairs.T
        if who == "fastlsm":
            aucs.append(tie_auc(x, pairs, tied))
        elif who == "numpy":
            aucs.append(roc_auc_score(tied, x[i, 0] + x[j, 0] + (x[i, 1:] * x[j, 1:]).sum(axis=1)))
        else:
            aucs.append(roc_auc_score(tied, (x[i] * x[j]).sum(axis=1)))
    stopwatch.note(f"held-out AUC {np.mean(aucs):.4f}")
    assert min(aucs) > 0.6


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("who", ["numpy", "published", "default"])
def test_paper_size(stopwatch: Stopwatch, who: str) -> None:
    data, work = fastlsm.simulate(random_state=0), "n=200, q=25"
    A, Y = data.adjacency, data.covariates
    if who == "default":
        model = fastlsm.JointLSMLasso(n_jobs=1, random_state=0)
        stopwatch.time(
            work, "fastlsm, the whole default two-stage fit", lambda: model.fit(A, Y), 60
        )
        stopwatch.note(
            f"keeps {model.support_[:5].sum()} of 5 true, {model.support_[5:].sum()} of 20 noise"
        )
        assert model.converged_
        return
    if who == "numpy":
        run = numpy_algorithm1.prepare(A.toarray(), Y, 10)
        losses = stopwatch.time(work, "Algorithm 1, one iteration, plain (ours)", run, 9, per=10)
    else:
        model = fastlsm.JointLSM.published(max_iter=1000, n_jobs=1, random_state=0)
        stopwatch.time(
            work, "Algorithm 1, one iteration, fastlsm", lambda: model.fit(A, Y), 15, per=1000
        )
        losses = model.loss_curve_
    stopwatch.note(f"objective {losses[0]:,.0f}, then {losses[-1]:,.0f} after {len(losses):,}")
    assert np.argmin(losses) > 0
