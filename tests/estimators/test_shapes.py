"""One contract for two modes and for several relations, in every family and geometry.

The oracle takes the ties as one square array for each relation, with NaN wherever there is no pair.
"""

import pickle
import warnings
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.optimize import minimize
from scipy.special import expit

from fastlsm import (
    JointLSMLasso,
    find_clusters,
    goodness_of_fit,
    load,
    select_dimension,
    selection_stability,
)
from fastlsm._data.design import Design
from fastlsm._fit.settings import Settings

from .. import laws, objectives, oracles
from .test_saving import assert_same_model
from .test_tie_models import FAMILIES, half_slow

N, ROWS = 150, 85
LAYERS = {"work": (0.4, [1.5, 0.5]), "kin": (-0.6, [0.5, 1.2]), "play": (0.2, [1.0, 1.3])}
THETA = {"edgecov(km)": -0.3, "edgecov(near)": 1.5, "nodecov(age)": 0.4}


@dataclass(frozen=True)
class Case:
    two_mode: bool
    layered: bool
    directed: bool
    geometry: str
    family: str

    def __str__(self):
        flags = [name for name in ("two_mode", "layered", "directed") if getattr(self, name)]
        return " ".join([*flags, self.geometry, self.family])

    @property
    def names(self):
        return list(LAYERS) if self.layered else [None]

    @property
    def modes(self):
        return [slice(ROWS), slice(ROWS, N)] if self.two_mode else [slice(N)]

    def form(self, square):
        return square[self.modes[0], self.modes[-1]]


@cache
def data_of(case):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(N, 2)) * (1.5 if case.geometry == "distance" else 1)
    table = pd.DataFrame({"age": rng.normal(size=N), "related": z[:, 0] + rng.normal(0, 0.5, N)})
    table["noise"] = rng.normal(size=N)
    km, near = rng.uniform(0, 5, (N, N)), oracles.random_network(N, rng, 0.02)
    age = table["age"].to_numpy() * (np.arange(N) < (ROWS if case.two_mode else N))
    x = np.array([np.minimum(km, km.T), near, age[:, None] + age])

    a, squares = rng.normal(0, 0.4, (N, 1 + case.directed)), []
    for name in case.names:
        shift, weights = LAYERS.get(name, (0, 1))
        logits = a[:, :1] + a[:, -1] + oracles.affinities(z * np.sqrt(weights), case.geometry)
        logits += np.tensordot(list(THETA.values()), x, 1)
        logits += shift - logits.mean() - 2.5
        A = rng.negative_binomial(laws.SIZE, expit(-logits)).astype(float)
        A = A if case.family == "count" else laws.FAMILIES[case.family].draw(logits, rng)
        A = A if case.directed else np.triu(A, 1) + np.triu(A, 1).T
        A[oracles.random_network(N, rng, 0.03, case.directed) > 0] = np.nan
        np.fill_diagonal(A, np.nan)
        for nodes in case.modes * case.two_mode:
            A[nodes, nodes] = np.nan
        squares.append(A)
    return squares, table, x


def arguments_of(case, order=None):
    squares, table, x = data_of(case)
    order = np.arange(N) if order is None else order
    A = [case.form(own[order][:, order]) for own in squares]
    km, near = (case.form(own[order][:, order]) for own in x[:2])
    tables = [table.iloc[order[nodes]].reset_index(drop=True) for nodes in case.modes]
    more = {"pair_covariates": {"km": km, "near": sparse.csr_array(near)}}
    more |= {"column_covariates": tables[1].drop(columns="age")} if case.two_mode else {}
    return (dict(zip(LAYERS, A, strict=True)) if case.layered else A[0], tables[0]), more


def estimator_of(case, **params):
    shape = {"two_mode": case.two_mode, "directed": case.directed, "geometry": case.geometry}
    return JointLSMLasso(family=case.family, terms=list(THETA), random_state=0, **shape, **params)


def fit(case, order=None, **params):
    given, more = arguments_of(case, order)
    return estimator_of(case, **params).fit(*given, **more)


@cache
def model_of(case, dyads="exact"):
    return fit(case, dyads=dyads, tol=1e-5)


def layer_logits(case, state):
    """For each relation: the state with its positions stretched, and m_ij and t_ij."""
    terms, layers, m = state.model.terms, state.model.layers, state.effects
    x = (data_of(case)[2] - terms.centres[:, None, None]) * terms.scalings[:, None, None]
    for shift, weights in zip(layers.shifts, layers.weights, strict=True):
        means, variances = state.means.copy(), state.variances.copy()
        means[:, m:] *= np.sqrt(weights)
        variances[:, m:] *= weights
        own = replace(state, means=means, variances=variances, intercept=state.intercept + shift)
        yield own, *oracles.tie_logits(own, np.tensordot(state.theta, x, 1))


def prior_variances(case, state):
    """Of each node's sociability, and of the positions."""
    squares, sigma2 = (state.means**2 + state.variances)[:, : state.effects], np.empty((N, 1))
    for nodes in case.modes:
        sigma2[nodes] = max((squares[nodes].sum() + 0.6) / (squares[nodes].size + 2), 0.1)
    return sigma2, oracles.prior_variances(state)[1]


def objective_of(case, state, priors_of=None):
    layers, m, fitted, total = state.model.layers, state.effects, state.model.family, 0
    law = laws.FAMILIES[case.family]
    repeats = np.maximum(np.nansum(data_of(case)[0], axis=0), 1)
    for A, (_, mean, t) in zip(data_of(case)[0], layer_logits(case, state), strict=True):
        y, mean, t, w = (own[~np.isnan(A)] for own in (A, mean, t, repeats**-layers.damping))
        losses = law.loss(fitted, y, mean, 2 * (t - mean))
        losses += y * (w / w[y > 0].mean() - 1) * np.logaddexp(0, -mean)
        total += losses.sum() / (3 - m) / layers.design_effect
    sigma2, tau2 = prior_variances(case, priors_of or state)
    prior = np.hstack([np.tile(sigma2, m), np.full((N, 2), tau2)])
    twice = ((state.means**2 + state.variances) / prior + np.log(prior / state.variances)).sum()
    twice += sum(0.6 / sigma2[own][0, 0] + 2 * np.log(sigma2[own][0, 0]) for own in case.modes)
    twice += 2 * law.prior(fitted) + 0.04 * layers.shifts @ layers.shifts
    return total + (twice + len(layers) * np.log(layers.weights).var(axis=0).sum()) / 2


def away_from_the_optimum(case):
    fitted, rng = model_of(case)._fitted, np.random.default_rng(1)
    state = fitted.state
    damping = 0.6 * (case.layered and case.family == "binary")
    layers = replace(state.model.layers, design_effect=1 + 0.7 * case.layered, damping=damping)
    return fitted.network, replace(
        state,
        model=replace(state.model, layers=layers),
        means=state.means + rng.normal(0, 0.2, state.means.shape),
        variances=state.variances * rng.uniform(0.5, 2, state.means.shape),
        coef=state.coef[:0],
    )


def share_of(A, expected):
    """Observed over expected ties, weighted so that no single huge count decides it."""
    weights = ~np.isnan(A) / np.maximum(expected, 1)
    return np.nansum(weights * A) / (weights * expected).sum()


SHAPES = [(True, False, False), (False, True, False)]
CASES = [
    *half_slow(lambda shape, *model: Case(*shape, *model), SHAPES, ("inner", "distance"), FAMILIES),
    Case(True, True, False, "inner", "binary"),
    pytest.param(Case(False, True, True, "distance", "count"), marks=pytest.mark.slow),
    Case(True, False, False, "inner", "continuous"),
    pytest.param(Case(False, True, False, "distance", "ordinal"), marks=pytest.mark.slow),
]
pytestmark = [pytest.mark.parametrize("case", CASES, ids=str), pytest.mark.filterwarnings("error")]
both_dyads = pytest.mark.parametrize("dyads", ["exact", "sampled"])
NOTHING = Design.empty(N)


def test_the_objective_and_its_gradient(case, isa):
    network, state = away_from_the_optimum(case)
    objective, x = objectives.exact(network, NOTHING, state, Settings(2, float64=True))
    loss, gradient = objective(x)
    assert loss == pytest.approx(objective_of(case, state), 1e-9)
    anywhere = objectives.any_direction(objective)
    for direction in [anywhere, *objectives.shared_directions(objective)]:
        numeric = oracles.slope(lambda x: objective(x)[0], x, direction)
        assert gradient @ direction == pytest.approx(numeric, 1e-5, 1e-5)
    oracles.assert_close(
        objectives.exact(network, NOTHING, state, Settings(2))[0](x)[1], gradient, 1e-4
    )


def test_the_log_joint_density(case):
    network, state = away_from_the_optimum(case)
    point = objectives.as_a_point(state)
    found = objectives.log_joint(network, NOTHING, point, Settings(2, float64=True))[1]
    assert found == pytest.approx(objective_of(case, point), 1e-9)


def test_a_sample_of_every_partner_gives_the_exact_sums(case, isa):
    network, state = away_from_the_optimum(case)
    settings = Settings(2, partners=1e5, float64=True)
    exact, x = objectives.exact(network, NOTHING, state, settings)
    oracles.assert_close(
        objectives.sampled(network, NOTHING, state, settings)[1], exact(x)[1], 1e-4
    )

    descent = objectives.descent_at(network, NOTHING, state, settings)
    assert descent.loss() == pytest.approx(objective_of(case, descent.state()), 1e-5)


@both_dyads
def test_predictions_follow_the_formulas(case, dyads):
    model, rng = model_of(case, dyads), np.random.default_rng(0)
    every = zip(case.names, data_of(case)[0], layer_logits(case, model._fitted.state), strict=True)
    law, fitted_family = laws.FAMILIES[case.family], model._fitted.state.model.family
    for name, A, (_, m, t) in every:
        means = law.mean(fitted_family, m, 2 * (t - m))
        expected, A = case.form(means * (1 - np.eye(N))), case.form(A)
        pairs = rng.integers(expected.shape, size=(500, 2))
        np.testing.assert_allclose(model.predict_edges(layer=name), expected, rtol=1e-9)
        np.testing.assert_allclose(model.predict_edges(pairs, layer=name), expected[*pairs.T])
        present = law.presence(fitted_family, m, 2 * (t - m))
        assert (A > 0).sum() == pytest.approx(case.form(present)[~np.isnan(A)].sum(), 0.05)
        fitted = model.adjacency_ if name is None else model.adjacency_[name]
        np.testing.assert_array_equal(fitted.toarray(), np.nan_to_num(A))


def test_the_fit_recovers_the_truth_and_sampling_agrees(case):
    exact, sampled = model_of(case), model_of(case, "sampled")
    assert sampled.loss_curve_[-1] == pytest.approx(exact.loss_curve_[-1], rel=0.02)
    for model in (exact, sampled):
        selected, terms = model.summary()["selected"], model.term_summary().iloc[1:]
        assert selected.filter(like="related").all() and not selected.filter(like="noise").any()
        assert model.support_.tolist() == [False, True, False]
        assert (np.abs(terms["estimate"] - list(THETA.values())) < 3.5 * terms["std_error"]).all()
        assert model.converged_
        ratios = laws.FAMILIES[case.family].recovered(model._fitted.state.model.family)
        np.testing.assert_allclose(ratios, 1, 0.35)
        if case.layered:
            weights = model.layer_summary().filter(like="weight").to_numpy()
            truth = np.array([own for _, own in LAYERS.values()])
            assert min(np.abs(own - truth).max() for own in (weights, weights[:, ::-1])) < 0.35
            assert model.layer_summary().attrs["overlap"] < 1.2


@both_dyads
def test_covariances_invert_each_nodes_information(case, dyads):
    model = fit(case, dyads=dyads, fdr=1e-200)
    state, squares = model._fitted.state, data_of(case)[0]
    m, layers = state.effects, state.model.layers
    sigma2, tau2 = prior_variances(case, state)
    tied = np.any([A > 0 for A in squares], axis=0)
    degrees = tied.sum(axis=1) + case.directed * tied.sum(axis=0)
    every = list(zip(squares, layers.weights, layer_logits(case, state), strict=True))
    law, geometry = oracles.laws_of(state)
    for i in range(0, N, 7):
        information = np.diag([*[1 / sigma2[i, 0]] * m, 1 / tau2, 1 / tau2])
        for A, weights, (stretched, mean, t) in every:
            w = law.information(state.model.family, A, mean, 2 * (t - mean)) * ~np.isnan(A)
            e = geometry.directions(stretched.positions, stretched.position_variances, i)
            e = np.sqrt(weights) * e
            for side, along in enumerate([w[i], w[:, i]][:m]):
                slopes = np.hstack([np.tile(np.eye(m)[side], (N, 1)), e])
                information += slopes.T @ (slopes * along[:, None]) / layers.design_effect
        expected = np.linalg.inv(information)[m:, m:] * geometry.widening(degrees)[i]
        oracles.assert_close(model._fitted.covariances.value[i], expected, 0.05 if m > 1 else 0.01)


@both_dyads
def test_threads_saving_and_pickling_change_no_bit(case, dyads, monkeypatch, tmp_path):
    monkeypatch.setattr("fastlsm._estimators.joint.thread_count", lambda n_jobs: n_jobs)
    objectives.use_small_tasks(monkeypatch)
    model = fit(case, dyads=dyads, n_jobs=3)
    model.save(tmp_path / "model.npz")
    serial = fit(case, dyads=dyads, n_jobs=1).set_params(n_jobs=3)
    for other in (serial, load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert_same_model(model, other)


def test_the_order_of_the_nodes_does_not_matter(case):
    rng = np.random.default_rng(0)
    order = np.concatenate([rng.permutation(np.arange(N)[nodes]) for nodes in case.modes])
    expected = fit(case).positions_[order[case.modes[0]]]
    np.testing.assert_allclose(fit(case, order).positions_, expected, atol=1e-9)


def test_draws_have_the_fitted_ties(case):
    model = model_of(case)
    draws = [model.sample(seed, covariates=False).adjacency for seed in range(10)]
    for name, A in zip(case.names, map(case.form, data_of(case)[0]), strict=True):
        mean = np.mean([(own if name is None else own[name]).toarray() for own in draws], axis=0)
        expected, seen = model.predict_edges(layer=name), ~np.isnan(A)
        assert share_of(np.where(seen, mean, np.nan), expected) == pytest.approx(1, 0.1)
        assert stats.spearmanr(mean.sum(axis=0), expected.sum(axis=0)).statistic > 0.85
    result = goodness_of_fit(model, n_simulations=20, random_state=0).summary()
    assert not result["flagged"].filter(like="degree").any()
    assert ("shared columns" in result.index) == case.two_mode
    assert ("relations of a pair" in result.index) == case.layered


def test_a_new_node_minimizes_its_own_terms(case):
    """The oracle's new node is a copy of node 10 that never meets it."""
    model, ((A, table), more) = model_of(case), arguments_of(case)
    state, m = model._fitted.state, 1 + case.directed

    def of_node(matrix):
        return (matrix[[10]], matrix.T[[10]]) if case.directed else matrix[[10]]

    ties = {name: of_node(own) for name, own in A.items()} if case.layered else of_node(A)
    pairs = {name: of_node(matrix) for name, matrix in more["pair_covariates"].items()}
    placed = model.transform(ties, table.iloc[[10]].assign(related=np.nan), pair_covariates=pairs)

    def own_terms(x):
        means, variances = state.means.copy(), state.variances.copy()
        means[10], variances[10] = x[: m + 2], np.exp(x[m + 2 :])
        return objective_of(case, replace(state, means=means, variances=variances), state)

    start = np.append(state.means[10], np.log(state.variances[10]))
    best = minimize(own_terms, start, tol=1e-2).x
    np.testing.assert_allclose(placed[0], best[m : m + 2] @ model._fitted.rotation, atol=0.01)


def test_clusters_are_of_the_rows(case):
    model = model_of(case)
    with warnings.catch_warnings(action="ignore"):  # one cloud has no separate clusters
        assert find_clusters(model, 2).probabilities.shape == (len(model.positions_), 2)


def test_studies_and_warm_starts(case):
    given, more = arguments_of(case)
    shared = {"estimator": estimator_of(case), "pair_covariates": more["pair_covariates"]}
    choice = select_dimension(*given, [1, 2], n_folds=2, n_jobs=1, **shared)
    assert choice.summary()["log_loss"].diff().iloc[1] < 0
    stability = selection_stability(*given, n_restarts=0, n_subsamples=2, n_jobs=1, **shared)
    assert stability.summary().loc["related", "subsamples"] == 1
    model = pickle.loads(pickle.dumps(model_of(case))).set_params(warm_start=True, tol=1e-4)
    assert model.fit(*given, **more).n_iter_ <= 6
