import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from scipy.stats import chi2
from sklearn.exceptions import ConvergenceWarning

from fastlsm import JointLSM, JointLSMLasso, simulate
from fastlsm._fit import descent, solve


def log_loss(model, A):
    p = model.predict_edges() + np.eye(A.shape[0]) / 2
    return -np.log(np.where(A.toarray() > 0, p, 1 - p)).sum() / A.nnz


@pytest.mark.parametrize(
    "params", [{}, {"directed": True}, {"fit_intercept": False}, {"n_components": 5}], ids=str
)
def test_a_sampled_fit_ends_where_an_exact_one_does(params):
    directed = "directed" in params
    data = simulate(1500, 12, 4, density=0.015, heavy_tails=True, directed=directed, random_state=0)
    exact, model = (
        JointLSMLasso(dyads=dyads, random_state=0, **params).fit(data.adjacency, data.covariates)
        for dyads in ("exact", "sampled")
    )
    assert (exact.dyads_, model.dyads_) == ("exact", "sampled")
    assert model.converged_ and model.support_[:4].all()
    assert model.predict_edges().sum() == pytest.approx(exact.predict_edges().sum(), rel=0.03)
    assert model.loss_curve_[-1] == pytest.approx(exact.loss_curve_[-1], rel=0.01)
    assert log_loss(model, data.adjacency) == pytest.approx(log_loss(exact, data.adjacency), 0.01)
    np.testing.assert_allclose(model.predict_covariates(), exact.predict_covariates(), atol=0.3)


def test_many_covariates_are_fitted_in_turn():
    data = simulate(800, 400, 400, density=0.02, prevalence=0.05, random_state=0)
    exact, model = (
        JointLSM(dyads=dyads, random_state=0).fit(data.adjacency, data.covariates)
        for dyads in ("exact", "sampled")
    )
    assert model.loss_curve_[-1] == pytest.approx(exact.loss_curve_[-1], rel=0.01)
    assert np.abs(model.predict_covariates() - exact.predict_covariates()).mean() < 0.01


@pytest.mark.parametrize("relations", [1, 2])
def test_a_pass_for_the_ties_alone_changes_nothing(monkeypatch, relations):
    each = [simulate(1200, density=0.01, random_state=seed).adjacency for seed in range(relations)]
    A, model = dict(enumerate(each)) if relations > 1 else each[0], JointLSM(dyads="sampled")
    together = model.set_params(random_state=0).fit_transform(A)
    monkeypatch.setattr(descent, "CACHED_NODES", 0)
    np.testing.assert_array_equal(model.fit_transform(A), together)


def test_auto_samples_a_large_network_and_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("fastlsm._estimators.joint.thread_count", lambda n_jobs: n_jobs)
    data = simulate(17_000, 6, 3, density=1e-3, random_state=0)
    one, three = (
        JointLSMLasso(n_jobs=jobs, random_state=0).fit(data.adjacency, data.covariates)
        for jobs in (1, 3)
    )
    assert one.dyads_ == "sampled"
    np.testing.assert_array_equal(one.positions_, three.positions_)
    np.testing.assert_array_equal(one.position_covariances_, three.position_covariances_)

    fitted = one.positions_ - one.positions_.mean(axis=0)
    errors = data.positions @ orthogonal_procrustes(data.positions, fitted)[0] - fitted
    distances = np.einsum("ia,iab,ib->i", errors, np.linalg.inv(one.position_covariances_), errors)
    assert 0.85 < (distances < chi2.ppf(0.9, 2)).mean() < 0.95


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("size", [5, 1e4])
def test_steps_that_diverge_are_undone(monkeypatch, size):
    data = simulate(600, 4, 4, density=0.03, random_state=0)
    exact = JointLSM(random_state=0).fit(data.adjacency, data.covariates)
    monkeypatch.setattr(descent, "STEP_LENGTH", size)
    model = JointLSM(dyads="sampled", random_state=0).fit(data.adjacency, data.covariates)
    assert model.loss_curve_[-1] == pytest.approx(exact.loss_curve_[-1], rel=0.05)
    with pytest.warns(ConvergenceWarning):
        model.set_params(max_iter=1).fit(data.adjacency, data.covariates)
    assert model.loss_curve_[-1] < 1.3 * exact.loss_curve_[-1]


def test_a_sample_that_is_too_small_is_made_up_for_by_smaller_steps(monkeypatch):
    A = simulate(1500, density=0.02, heavy_tails=True, random_state=0).adjacency
    exact = JointLSM(random_state=0).fit(A)
    monkeypatch.setattr(solve, "usual_partners", lambda network, k: 12.0)
    model = JointLSM(dyads="sampled", random_state=0).fit(A)
    assert log_loss(model, A) == pytest.approx(log_loss(exact, A), 0.02)


@pytest.mark.parametrize(
    ("measured", "kept"),
    [
        ([9000, 6000, 6000, 3000, 3000, 3000], [6000, 6000, 3000, 3000, 3000]),
        ([9000, 6000, 9000, 6000, 3000, 3000, 3000], [6000, 6000, 6000, 3000, 3000, 3000]),
    ],
    ids=["after a large gain", "after a round that was undone"],
)
def test_one_rounds_gain_that_noise_hides_is_no_convergence(monkeypatch, measured, kept):
    losses = iter(measured)
    monkeypatch.setattr(descent.Descent, "loss", lambda self: float(next(losses)))
    monkeypatch.setattr(descent, "STALE", np.inf)
    A = simulate(random_state=0).adjacency
    model = JointLSM(dyads="sampled", random_state=0).fit(A)
    assert model.converged_ and model.loss_curve_.tolist() == kept


@pytest.mark.parametrize("rate", [1, 0.25, 0.05])
def test_the_noise_left_in_a_mean_of_steps(rate):
    """Beside many runs of the same steps on a parabola, with noise of variance 1 in its slope."""
    rng, steps, means = np.random.default_rng(0), 12, []
    x, velocity = np.zeros((2, 2000))
    for _ in range(20):
        moves, iterates = [], []
        for _ in range(steps):
            moves.append(x + rng.normal(size=len(x)))
            step = descent.STEP_LENGTH * rate * moves[-1]
            velocity = descent.MOMENTUM * velocity - step
            iterates.append(x := x + descent.MOMENTUM * velocity - step)
        means.append(x := np.mean(iterates[-round(descent.AVERAGED * steps) :], axis=0))
    found = descent._lasting_noise(np.array(moves), rate).diagonal().mean()
    assert 0.67 < found / np.var(means[10:]) < 1.5
