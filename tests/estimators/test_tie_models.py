"""One contract, for every combination of pairs, family, geometry, terms and dyads."""

import itertools
import pickle
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import minimize
from sklearn.base import clone

from fastlsm import JointLSM, JointLSMLasso, goodness_of_fit, load
from fastlsm._data.design import Design
from fastlsm._fit.settings import Settings
from fastlsm._fit.term_fit import fit_terms

from .. import laws, objectives, oracles
from .test_saving import assert_same_model

N = 150
TERMS = {
    "nodematch(ward)": 0.8,
    "nodematch(house)": 3.5,
    "absdiff(age)": -0.03,
    "nodecov(income)": 0.002,
    "edgecov(km)": -0.3,
    "edgecov(kin)": 2.0,
    "sendercov(age)": 0.02,
    "receivercov(smokes)": 0.5,
}


@dataclass(frozen=True)
class Case:
    directed: bool
    geometry: str
    with_terms: bool
    family: str = "binary"

    def __str__(self):
        words = "directed" * self.directed, self.family, self.geometry, "terms" * self.with_terms
        return " ".join(filter(None, words))

    @property
    def terms(self):
        return list(TERMS)[: 6 + 2 * self.directed] if self.with_terms else []


@cache
def data_of(case):
    """Ties, covariates, pair covariates and each term's matrix. All have gaps."""
    rng, n = np.random.default_rng(0), N
    z = rng.normal(size=(n, 2)) * laws.GEOMETRIES[case.geometry].spread
    houses = rng.permutation(n) // 3
    table = pd.DataFrame(
        {
            "ward": np.array(list("abc"))[houses % 3],
            "house": [f"h{house}" for house in houses],
            "age": rng.uniform(18, 70, n),
            "income": rng.normal(1000, 200, n),
            "smokes": rng.integers(2, size=n).astype(float),
            "related": z[:, 0] + rng.normal(0, 0.5, n),
            "noise": rng.normal(size=n),
        }
    )
    table.iloc[:4, [0, 2, 3]] = np.nan
    km = rng.uniform(0, 5, (n, n))
    kin = oracles.random_network(n, rng, 0.02, case.directed)
    km = km if case.directed else np.minimum(km, km.T)
    km[[5, 6], [6, 5]] = kin[[7, 8], [8, 7]] = np.nan
    pairs = {"km": km, "kin": sparse.csr_array(kin)} if case.with_terms else {}
    x = np.array([oracles.term_matrix(term, table, pairs) for term in case.terms]).reshape(-1, n, n)

    a = rng.normal(0, 0.4, (n, 1 + case.directed))
    logits = a[:, :1] + a[:, -1] + oracles.affinities(z, case.geometry)
    logits += np.tensordot([TERMS[term] for term in case.terms], x, 1)
    family = laws.FAMILIES[case.family]
    A = family.draw(logits - (logits.mean() - family.level), rng)
    np.fill_diagonal(A, 0)
    A = A if case.directed else np.triu(A) + np.triu(A).T
    A[oracles.random_network(n, rng, 0.03, case.directed) > 0] = np.nan
    return A, table, pairs, x


def estimator_of(case, kind=JointLSMLasso, **params):
    model = {"directed": case.directed, "geometry": case.geometry, "terms": case.terms}
    return kind(family=case.family, random_state=0, **model, **params)


def fit(estimator, case):
    A, table, pairs, _ = data_of(case)
    return estimator.fit(A, table, pair_covariates=pairs)


@cache
def model_of(case, dyads="exact"):
    return fit(estimator_of(case, dyads=dyads, tol=1e-5), case)


def oracle_of(case, state):
    """The state's centred, scaled terms as one matrix, for the oracles."""
    terms = state.model.terms
    x = (data_of(case)[3] - terms.centres[:, None, None]) * terms.scalings[:, None, None]
    return np.tensordot(state.theta, x, 1)


def away_from_the_optimum(case):
    fitted, rng = model_of(case)._fitted, np.random.default_rng(1)
    state = fitted.state
    return fitted.network, replace(
        state,
        means=state.means + rng.normal(0, 0.2, state.means.shape),
        variances=state.variances * rng.uniform(0.5, 2, state.means.shape),
        theta=state.theta * 0.9,
        coef=state.coef[:0],
    )


def half_slow(case_of, *factors):
    """Every case of some two-level factors. The quick half is a fractional factorial design."""
    return [
        pytest.param(
            case_of(*(levels[place] for levels, place in zip(factors, places, strict=True))),
            marks=[pytest.mark.slow] * (sum(places) % 2),
        )
        for places in itertools.product((0, 1), repeat=len(factors))
    ]


FAMILIES = ("binary", "count")
CASES = half_slow(Case, (False, True), ("inner", "distance"), (False, True), FAMILIES)
CASES += [
    Case(False, "inner", True, "ordinal"),
    Case(True, "distance", False, "continuous"),
    pytest.param(Case(True, "distance", True, "ordinal"), marks=pytest.mark.slow),
    pytest.param(Case(False, "inner", True, "continuous"), marks=pytest.mark.slow),
]
pytestmark = pytest.mark.filterwarnings("error")
both_dyads = pytest.mark.parametrize("dyads", ["exact", "sampled"])
both_expectations = pytest.mark.parametrize(
    "quadrature", [False, True], ids=["bound", "quadrature"]
)
NOTHING = Design.empty(N)
NO_COVARIATES = np.empty((N, 0)), np.empty(0, bool)


@pytest.fixture(params=CASES, ids=str)
def case(request):
    return request.param


@both_expectations
@pytest.mark.parametrize("hidden", [0, None], ids=["whole", "masked"])
def test_the_objective_and_its_gradient(case, isa, hidden, quadrature):
    network, state = away_from_the_optimum(case)
    network = replace(network, unobserved=network.unobserved[:hidden])
    A = np.nan_to_num(data_of(case)[0])
    A[*network.unobserved.T] = np.nan
    A = A if case.directed else A + 0 * A.T
    settings, shifts = Settings(2, float64=True, quadrature=quadrature), oracle_of(case, state)
    objective, x = objectives.exact(network, NOTHING, state, settings)
    loss, gradient = objective(x)
    expected = oracles.variational(A, *NO_COVARIATES, state, 0, shifts, quadrature=quadrature)
    assert loss == pytest.approx(expected, 1e-9)

    directions = [
        objectives.any_direction(objective),
        *objectives.shared_directions(objective),
    ]
    for direction in directions:
        numeric = oracles.slope(lambda x: objective(x)[0], x, direction)
        assert gradient @ direction == pytest.approx(numeric, 1e-5, 1e-5)
    narrow = objectives.exact(network, NOTHING, state, replace(settings, float64=False))[0](x)
    assert narrow[0] == pytest.approx(loss, 1e-5)
    oracles.assert_close(narrow[1], gradient, 1e-4)


def test_the_log_joint_density(case):
    network, state = away_from_the_optimum(case)
    A, point = data_of(case)[0], objectives.as_a_point(state)
    A = A if case.directed else A + 0 * A.T
    found = objectives.log_joint(network, NOTHING, point, Settings(2, float64=True))[1]
    expected = oracles.variational(A, *NO_COVARIATES, point, 0, oracle_of(case, point))
    assert found == pytest.approx(expected, 1e-9)


@both_expectations
def test_a_sample_of_every_partner_gives_the_exact_sums(case, isa, quadrature):
    network, state = away_from_the_optimum(case)
    settings = Settings(2, partners=1e5, float64=True, quadrature=quadrature)
    exact, x = objectives.exact(network, NOTHING, state, settings)
    loss, gradient = objectives.sampled(network, NOTHING, state, settings)
    assert loss == pytest.approx(exact(x)[0], 1e-5)
    oracles.assert_close(gradient, exact(x)[1], 1e-4)

    descent = objectives.descent_at(network, NOTHING, state, settings)
    assert descent.loss() == pytest.approx(exact(exact.pack(descent.state()))[0], 1e-5)


@both_dyads
def test_predictions_follow_the_formulas(case, dyads):
    model, A = model_of(case, dyads), data_of(case)[0]
    state, estimates = model._fitted.state, model.term_summary()["estimate"]
    assert estimates.index.tolist() == ["intercept", *case.terms]
    assert estimates["intercept"] == pytest.approx(model.intercept_)
    # The reported terms differ from the map's own, but give its logit where they have their means.
    at_centres = model.intercept_ + estimates[1:] @ state.model.terms.centres
    assert at_centres == pytest.approx(state.intercept)
    moments = oracles.tie_moments(state, oracle_of(case, state))
    expected = laws.FAMILIES[case.family].mean(state.model.family, *moments) * (1 - np.eye(N))
    pairs = np.random.default_rng(0).integers(N, size=(500, 2))
    np.testing.assert_allclose(model.predict_edges(), expected, rtol=1e-9)
    np.testing.assert_allclose(model.predict_edges(pairs), expected[*pairs.T], rtol=1e-9)
    assert expected[~np.isnan(A)].sum() == pytest.approx(
        np.nansum(A), rel=0.25 if state.model.family.support.valued else 0.03
    )


def test_the_fit_recovers_the_truth_and_sampling_agrees(case):
    exact, sampled = model_of(case), model_of(case, "sampled")
    assert exact.converged_ and sampled.converged_
    assert sampled.loss_curve_[-1] == pytest.approx(exact.loss_curve_[-1], rel=0.02)
    for model in (exact, sampled):
        assert model.summary().loc[["related", "noise"], "selected"].tolist() == [True, False]
    law = laws.FAMILIES[case.family]
    ratios = [law.recovered(model._fitted.state.model.family) for model in (exact, sampled)]
    np.testing.assert_allclose(ratios, 1, 0.35)
    np.testing.assert_allclose(ratios[1], ratios[0], 0.1)
    one, other = (model.term_summary().iloc[1:] for model in (exact, sampled))
    assert (np.abs(one["estimate"] - [TERMS[t] for t in case.terms]) < 3.5 * one["std_error"]).all()
    assert (np.abs(one["estimate"] - other["estimate"]) < 0.6 * one["std_error"]).all()
    np.testing.assert_allclose(other["std_error"], one["std_error"], rtol=0.1)


def test_standard_errors_invert_the_whole_hessian(case):
    """That is their floor. The model is true here, so the sandwich adds little."""
    A, table, pairs, _ = data_of(case)
    columns = sorted({term[:-1].partition("(")[2] for term in case.terms} & set(table))
    model = estimator_of(case, JointLSM, tol=1e-8, precision="float64")
    model.fit(A, table[columns] if columns else None, pair_covariates=pairs)
    network, state = model._fitted.network, model._fitted.state
    state, settings = replace(state, coef=state.coef[:0]), Settings(2, float64=True)
    if case.with_terms:
        if state.model.family.hurdle:  # whose terms are those of the binary ties
            binary = clone(model).set_params(family="binary")
            binary.fit(np.sign(A), table[columns], pair_covariates=pairs)
            network, state = binary._fitted.network, binary._fitted.first
        settings = replace(settings, quadrature=True, max_iter=1000, tol=1e-8)
        state = fit_terms(network, state, settings, np.random.default_rng(0))[0].state
    objective, x = objectives.exact(network, NOTHING, state, settings)
    gradient = objective(x)[1]
    hessian = np.array([objective(x + 1e-6 * unit)[1] - gradient for unit in np.eye(len(x))]) / 1e-6
    places = objective.split(np.arange(len(x)))[1]
    hessian[places.centres] = hessian[:, places.centres] = 0  # an exact fit has none
    shared = np.append(places.intercept, places.theta)
    block = np.linalg.inv(hessian + 1e-3 * np.eye(len(x)))[np.ix_(shared, shared)]
    terms, found = state.model.terms, model.term_summary()["std_error"]
    intercept = np.append(1, -terms.centres * terms.scalings)
    assert found.iloc[0] == pytest.approx(np.sqrt(intercept @ block @ intercept), 0.2)
    ratios = found[1:] / (np.sqrt(block.diagonal()[1:]) * terms.scalings)
    assert ratios.between(0.97, 1.25).all()
    assert ratios.empty or ratios.min() < 1.03


@both_dyads
def test_covariances_invert_each_nodes_information(case, dyads):
    A, table, pairs, _ = data_of(case)
    model = estimator_of(case, dyads=dyads, fdr=1e-200).fit(A, table, pair_covariates=pairs)
    state = model._fitted.state
    expected = oracles.position_covariances(A, state, oracle_of(case, state))
    for found, own in zip(model._fitted.covariances.value, expected, strict=True):
        oracles.assert_close(found, own, 0.01)


@both_dyads
def test_threads_saving_and_pickling_change_no_bit(case, dyads, monkeypatch, tmp_path):
    monkeypatch.setattr("fastlsm._estimators.joint.thread_count", lambda n_jobs: n_jobs)
    objectives.use_small_tasks(monkeypatch)
    model = fit(estimator_of(case, dyads=dyads, n_jobs=3), case)
    model.save(tmp_path / "model.npz")
    serial = fit(clone(model).set_params(n_jobs=1), case).set_params(n_jobs=3)
    for other in (serial, load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_same_model(model, other)
        pd.testing.assert_frame_equal(model.term_summary(), other.term_summary(), check_exact=True)


def test_the_order_of_the_nodes_does_not_matter(case):
    (A, table, pairs, _), order = data_of(case), np.random.default_rng(0).permutation(N)
    pairs = {name: matrix[order][:, order] for name, matrix in pairs.items()}
    table = table.iloc[order].reset_index(drop=True)
    model = estimator_of(case).fit(A[order][:, order], table, pair_covariates=pairs)
    expected = fit(estimator_of(case), case).positions_[order]
    np.testing.assert_allclose(model.positions_, expected, atol=1e-9)


def test_draws_have_the_fitted_ties_and_terms(case):
    model, (A, *_, x) = model_of(case), data_of(case)
    seen, x = ~np.isnan(A), np.concatenate([np.ones((1, N, N)), x])
    draws = [model.sample(seed, covariates=False).adjacency.toarray() for seed in range(20)]
    sums = np.array([x[:, seen] @ draw[seen] for draw in draws])
    expected = model.predict_edges() if model._fitted.state.model.family.support.valued else A
    assert (np.abs(sums.mean(axis=0) - x[:, seen] @ expected[seen]) < 2 * sums.std(axis=0)).all()
    result = goodness_of_fit(model, n_simulations=20, random_state=0)
    assert not result.summary()["flagged"].filter(like="degree").any()


def test_a_new_node_minimizes_its_own_terms(case):
    """The oracle's new node is a copy of node 10 that never meets it."""
    model, (A, table, pairs, _) = model_of(case), data_of(case)
    A, state = A + np.diag(np.full(N, np.nan)), model._fitted.state

    def of_node(matrix):
        return (matrix[[10]], matrix.T[[10]]) if case.directed else matrix[[10]]

    pairs = {name: of_node(matrix) for name, matrix in pairs.items()}
    new = table.iloc[[10]].assign(related=np.nan)
    placed = model.transform(of_node(A), new, pair_covariates=pairs)

    shifts, m = oracle_of(case, state), state.effects

    def own_terms(x):
        means, variances = state.means.copy(), state.variances.copy()
        means[10], variances[10] = x[: m + 2], np.exp(x[m + 2 :])
        moved = replace(state, means=means, variances=variances, coef=state.coef[:0])
        return oracles.variational(A, *NO_COVARIATES, moved, 0, shifts, priors_of=state)

    best = minimize(own_terms, np.append(state.means[10], np.log(state.variances[10]))).x
    np.testing.assert_allclose(placed[0], best[m : m + 2] @ model._fitted.rotation, atol=0.01)
