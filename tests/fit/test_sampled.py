import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from fastlsm import JointLSM, JointLSMLasso, simulate
from fastlsm._fit import sampled, solve


@pytest.mark.parametrize("directed", [False, True])
def test_a_sample_that_is_too_small_is_mended(monkeypatch, directed):
    data = simulate(2500, 12, 4, density=0.005, heavy_tails=True, directed=directed, random_state=0)
    sizes, draw = [], sampled.draw_tiles
    monkeypatch.setattr(solve, "first_partners", lambda network, k: 30.0)
    monkeypatch.setattr(
        sampled, "draw_tiles", lambda *given: sizes.append(given[2]) or draw(*given)
    )
    exact, model = (
        JointLSMLasso(dyads=dyads, directed=directed, random_state=0).fit(
            data.adjacency, data.covariates
        )
        for dyads in ("exact", "sampled")
    )
    assert (exact.dyads_, model.dyads_) == ("exact", "sampled")
    assert sizes[0] == 30 and 30 < sizes[-1] < 2500
    assert model.converged_ and model.support_[:4].all()
    assert model.predict_edges().sum() == pytest.approx(data.adjacency.nnz, rel=0.05)
    fresh = exact.sample(0).adjacency.toarray()[::5].ravel()
    aucs = [roc_auc_score(fresh, fit.predict_edges()[::5].ravel()) for fit in (exact, model)]
    assert aucs[1] > aucs[0] - 0.005


def test_auto_samples_a_large_network_and_threads_change_nothing():
    A = simulate(17_000, density=4e-4, random_state=0).adjacency
    one, two = (JointLSM(tol=1e-2, n_jobs=jobs, random_state=0).fit(A) for jobs in (1, 2))
    assert one.dyads_ == "sampled"
    np.testing.assert_array_equal(one.positions_, two.positions_)
    np.testing.assert_array_equal(one.position_covariances_, two.position_covariances_)
