"""Whole fits on one thread, from the input to the fitted attributes."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import fastlsm

from ..common import held_out, tie_auc
from ..rivals import numpy_algorithm1, numpy_lbfgs
from .conftest import Stopwatch


@pytest.mark.parametrize("who", ["numpy", "graspologic", "fastlsm"])
def test_network_fit(stopwatch: Stopwatch, who: str) -> None:
    """A tenth of the dyads is held out, so the timed fit is also the scored one."""
    A, work = fastlsm.simulate(2000, random_state=0).adjacency, "Network fit, n=2,000, k=2"
    pairs, tied = held_out(A, 0)
    i, j = pairs.T
    if who == "numpy":
        fit = numpy_lbfgs.prepare(A.toarray(), pairs)
        x = stopwatch.time(work, "NumPy and SciPy L-BFGS (ours)", fit, 3)
        auc = roc_auc_score(tied, x[i, 0] + x[j, 0] + (x[i, 1:] * x[j, 1:]).sum(axis=1))
    elif who == "graspologic":
        seen = A.toarray()
        seen[i, j] = seen[j, i] = 0
        x = stopwatch.time_rival(work, "graspologic", "graspologic_embedding", 9, A=seen, k=2)
        auc = roc_auc_score(tied, (x[i] * x[j]).sum(axis=1))
    else:
        model = fastlsm.JointLSM(n_jobs=1, random_state=0)
        stopwatch.time(work, "fastlsm", lambda: model.fit(A, unobserved=pairs), 30)
        auc = tie_auc(model, pairs, tied)
    stopwatch.note(f"held-out AUC {auc:.4f}")
    assert auc > 0.6


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("who", ["numpy", "published", "default"])
def test_paper_size(stopwatch: Stopwatch, who: str) -> None:
    data, work = fastlsm.simulate(random_state=0), "n=200, q=25"
    A, Y = data.adjacency, data.covariates
    if who == "default":
        model = fastlsm.JointLSMLasso(n_jobs=1, random_state=0)
        stopwatch.time(work, "fastlsm, the whole default two-stage fit", lambda: model.fit(A, Y), 60)
        stopwatch.note(f"keeps {model.support_[:5].sum()} of 5 true, {model.support_[5:].sum()} of 20 noise")
        assert model.converged_
        return
    if who == "numpy":
        run = numpy_algorithm1.prepare(A.toarray(), Y, 10)
        losses = stopwatch.time(work, "Algorithm 1, one iteration, plain (ours)", run, 9, per=10)
    else:
        model = fastlsm.JointLSM.published(max_iter=1000, n_jobs=1, random_state=0)
        stopwatch.time(work, "Algorithm 1, one iteration, fastlsm", lambda: model.fit(A, Y), 15, per=1000)
        losses = model.loss_curve_
    stopwatch.note(f"objective {losses[0]:,.0f}, then {losses[-1]:,.0f} after {len(losses):,}")
    assert np.argmin(losses) > 0
