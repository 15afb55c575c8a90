import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import roc_auc_score

from fastlsm import JointLSM, JointLSMLasso, simulate

from ..oracles import assert_close, position_covariances, tie_logits

MODELS = [
    JointLSM(),
    JointLSM(1, fit_intercept=False, precision="float64"),
    JointLSMLasso(3, n_init=3),
    JointLSMLasso(criterion="aic", delta=0.1, init="random"),
    JointLSMLasso(criterion="bic", dyads="sampled", directed=True),
    JointLSM.published(solver="adam", tol=1e-3),
    JointLSMLasso.published(tol=1e-3),
    JointLSMLasso.published(tol=1e-4, criterion="fdr", fit_intercept=True),
]


@pytest.mark.parametrize("template", MODELS, ids=repr)
def test_every_model_keeps_the_contract(small, template):
    model, k = clone(template).set_params(random_state=0), template.n_components
    with pytest.raises(NotFittedError):
        model.summary()
    positions = model.fit_transform(small.adjacency, small.covariates)
    assert positions.shape == (120, k) and model.coef_.shape == (8, k) and model.converged_
    assert (
        model.position_covariances_.shape == (120, k, k) and len(model.loss_curve_) == model.n_iter_
    )
    scatter = np.atleast_2d(np.cov(positions.T))
    np.testing.assert_allclose(scatter, np.diag(np.sort(scatter.diagonal())[::-1]), atol=1e-9)
    table = model.summary()
    in_fit = table["relates_by"].str.contains("position") | (type(model) is JointLSM)
    np.testing.assert_array_equal(model.coef_.any(axis=1), in_fit)
    assert (table["selected"] >= in_fit).all()
    again = clone(model).set_params(n_jobs=1).fit(small.adjacency, small.covariates)
    for other in (again, pickle.loads(pickle.dumps(model))):
        np.testing.assert_array_equal(other.positions_, positions)
        np.testing.assert_array_equal(other.predict_edges(), model.predict_edges())
        np.testing.assert_array_equal(other.predict_covariates(), model.predict_covariates())


def test_predictions_follow_the_formulas(small, fitted):
    expected = expit(tie_logits(fitted._fitted.state)[1]) * (1 - np.eye(120))
    pairs = np.random.default_rng(0).integers(120, size=(500, 2))
    np.testing.assert_allclose(fitted.predict_edges(), expected, rtol=1e-12)
    np.testing.assert_allclose(fitted.predict_edges(pairs), expected[*pairs.T], rtol=1e-12)
    assert expected.sum() == pytest.approx(small.adjacency.nnz, rel=0.01)

    chances, table = fitted.predict_covariates(), fitted.summary()
    plain = expit(fitted.positions_ @ fitted.coef_.T + fitted.covariate_intercept_)
    np.testing.assert_allclose(chances, plain, atol=0.03)
    np.testing.assert_allclose(table["prevalence"], small.covariates.mean(axis=0))
    for c in fitted.get_support(indices=True):
        assert table["auc"].iloc[c] == pytest.approx(
            roc_auc_score(small.covariates[:, c], chances[:, c])
        )
    assert (fitted.pvalues_[:3] < 0.05).all() and fitted.support_.any()
    np.testing.assert_array_equal(
        fitted.support_, stats.false_discovery_control(fitted.pvalues_) <= 0.05
    )


def test_selecting_nothing_leaves_the_network_alone(small):
    model = JointLSMLasso(fdr=1e-6, random_state=0).fit(small.adjacency, small.covariates[:, 3:])
    assert not model.support_.any() and not model.coef_.any()
    alone = JointLSM(random_state=0).fit(small.adjacency)
    np.testing.assert_allclose(model.positions_, alone.positions_, atol=1e-6)


@pytest.mark.parametrize("kind", [JointLSM, JointLSMLasso])
def test_warm_start_resumes(small, kind):
    model = kind(warm_start=True, tol=1e-7, random_state=0).fit(small.adjacency, small.covariates)
    cold, pvalues = model.loss_curve_, model.summary()["p_value"]
    model.fit(small.adjacency, small.covariates)
    assert model.n_iter_ < len(cold) and model.loss_curve_[0] <= cold[-1] + 1e-3
    np.testing.assert_allclose(model.summary()["p_value"], pvalues, atol=0.02)
    with pytest.raises(ValueError, match="warm_start"):
        model.set_params(n_components=3).fit(small.adjacency, small.covariates)


def test_restarts_find_a_lower_objective():
    A = simulate(random_state=3).adjacency
    one, many = (JointLSM(4, init="random", n_init=n, random_state=0).fit(A) for n in (1, 8))
    assert many.loss_curve_[-1] < one.loss_curve_[-1]


@pytest.mark.parametrize("params", [{}, {"n_init": 2}, {"dyads": "sampled"}, {"solver": "adam"}])
def test_the_iteration_limit_warns(small, params):
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        model = JointLSMLasso(max_iter=2, **params).fit(small.adjacency, small.covariates)
    assert not model.converged_


def test_progress_bar(small, capsys):
    JointLSM().fit(small.adjacency)
    assert capsys.readouterr() == ("", "")
    JointLSM(verbose=True).fit(small.adjacency)
    assert "Fitting" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_components", 0), ("n_components", 2.5), ("fdr", 1), ("solver", "sgd"), ("delta", -1),
        ("delta", "best"), ("lambdas", []), ("tol", np.nan), ("n_jobs", 0), ("dyads", None),
        ("criterion", "cv"), ("random_state", "x"), ("directed", "no"), ("covariate_types", ["a"]),
    ],
)  # fmt: skip
def test_bad_parameters_are_named(small, name, value):
    with pytest.raises(ValueError, match=name):
        JointLSMLasso(**{name: value}).fit(small.adjacency, small.covariates)


def test_directed_fit_separates_senders_from_receivers():
    data = simulate(300, density=0.1, sociability_range=2, directed=True, random_state=0)
    model = JointLSM(directed=True, random_state=0).fit(data.adjacency)
    correlations = np.corrcoef(model.sociability_.T, data.sociability.T)[:2, 2:]
    np.testing.assert_allclose(correlations, np.eye(2), atol=0.15)
    assert np.corrcoef(model.predict_edges().sum(axis=1), data.adjacency.sum(axis=1))[0, 1] > 0.98


def test_requests_too_large_for_memory_are_refused(fitted, monkeypatch):
    monkeypatch.setattr("fastlsm._limits.memory_bytes", lambda: 1000)
    for request in (fitted.predict_edges, fitted.predict_covariates, fitted.sample):
        with pytest.raises(MemoryError, match="GB"):
            request()
    assert fitted.predict_edges([(0, 1)]).shape == (1,)


@pytest.mark.parametrize("dyads", ["exact", "sampled"])
@pytest.mark.parametrize("geometry", ["inner", "distance"])
@pytest.mark.parametrize("k", [1, 4, 11])
def test_covariances_in_other_dimensions(dyads, geometry, k):
    A = simulate(150, density=0.15, n_components=4, random_state=0).adjacency
    fitted = JointLSM(k, dyads=dyads, geometry=geometry, random_state=0).fit(A)._fitted
    expected = position_covariances(A.toarray(), fitted.state, 0)
    for found, own in zip(fitted.covariances.value, expected, strict=True):
        assert_close(found, own, 0.01)
