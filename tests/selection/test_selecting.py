"""What is selected, and what is not."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.special import expit, ndtr

from fastlsm import JointLSM, JointLSMLasso, pilot_study, selection_stability, simulate
from fastlsm._data.align import align
from fastlsm._data.problem import prepare
from fastlsm._selection.adjusters import Adjusters
from fastlsm._selection.rules import Lasso, calibrated_lambda
from fastlsm._selection.screen import screen

from .common import assert_valid, fitted_network, screened


def correlated(rho, seed):
    data, rng = simulate(random_state=seed), np.random.default_rng([seed, 2])
    noise = np.sqrt(rho) * rng.normal(size=(200, 1)) + np.sqrt(1 - rho) * rng.normal(size=(200, 25))
    return data.adjacency, ndtr(noise) < expit(data.positions @ data.coef.T)


@pytest.mark.parametrize(("rho", "power"), [(0, 0.89), (0.5, 0.84), (0.9, 0.8)])
@pytest.mark.slow
def test_power_and_false_discoveries_with_correlated_covariates(rho, power):
    fits = (JointLSMLasso(random_state=0).fit(*correlated(rho, seed)) for seed in range(150))
    supports = np.array([model.support_ for model in fits])
    assert supports[:, :5].mean() >= power
    assert (supports[:, 5:].sum(axis=1) / np.maximum(supports.sum(axis=1), 1)).mean() <= 0.06


def test_a_pilot_drops_correlated_nulls():
    pilots = ([correlated(0.3, 10 * pilot + seed) for seed in range(10)] for pilot in range(4))
    supports = np.array([pilot_study(networks, random_state=0).support for networks in pilots])
    assert supports[:, :5].all() and supports[:, 5:].sum(axis=1).mean() <= 1


def test_guides_do_not_vouch_for_what_they_are_correlated_with():
    """Each null is most of a related covariate's noise, which its raw scores would point at."""
    z, rng, pvalues = fitted_network("hubs")[1].positions_, np.random.default_rng(0), []
    for _ in range(40):
        noise = rng.normal(size=(400, 1)) + 0.5 * rng.normal(size=(400, 24))
        noise[:, :12] += 0.25 * stats.zscore(z[:, :1])
        pvalues.append(screened("hubs", noise > 0).evidence.by_test[12:, 0])
    assert np.mean(np.array(pvalues) < 0.2) < 0.3


def test_guides_do_not_hide_a_covariate_in_another_direction():
    z, rng = stats.zscore(fitted_network("simulated")[1].positions_), np.random.default_rng(0)
    Y = np.column_stack([0.5 * z[:, 1], *[z[:, 0]] * 20]) + rng.normal(size=(300, 21)) > 0
    assert screened("simulated", Y).evidence.by_test[0, 0] < 1e-3


def test_pvalues_do_not_depend_on_fdr_or_the_columns_order(survey, survey_model):
    A, table = survey
    model = JointLSMLasso(fdr=0.5, random_state=0).fit(A, table.iloc[:, ::-1])
    np.testing.assert_array_equal(model.pvalues_[::-1], survey_model.pvalues_)
    np.testing.assert_array_equal(model.support_, model.summary()["q_value"] <= 0.5)


@pytest.mark.parametrize(
    ("kind", "test", "least"),
    [("alike", "mixing", 0.8), ("unlike", "mixing", 0.9), ("degree", "activity", 0.8)],
)
def test_planted_traits_are_found(kind, test, least):
    A, rng = fitted_network("hubs")[0], np.random.default_rng(0)
    degrees, x = A.sum(axis=1), rng.normal(size=(400, 20))
    if kind == "degree":
        x += 0.35 * stats.zscore(np.log1p(degrees))[:, None]
    else:
        pull = 0.5 if kind == "alike" else -0.7
        x = np.linalg.solve(np.eye(400) - pull * A.toarray() / degrees[:, None], x)
    Y = np.hstack([x > np.median(x, axis=0), rng.random((400, 80)) < 0.5])
    table = JointLSMLasso(random_state=0).fit(A, Y).summary()
    assert table["relates_by"][:20].str.startswith(test).mean() >= least
    assert table["selected"][20:].sum() <= 4
    alone = JointLSMLasso(tests=("position",), random_state=0).fit(A, Y).summary()
    assert alone["selected"].sum() < 12 and set(alone["relates_by"]) <= {"", "position"}


@pytest.mark.parametrize(
    "params", [{}, {"directed": True}, {"dyads": "sampled"}, {"tests": "mixing"}], ids=str
)
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_trait_that_every_tie_crosses(params, form):
    graph = nx.bipartite.random_graph(80, 80, 0.05, seed=0, directed="directed" in params)
    A = nx.to_scipy_sparse_array(graph, nodelist=range(160))
    Y = np.column_stack([np.arange(160) < 80, np.random.default_rng(0).random((160, 3)) < 0.5])
    Y = np.where(np.arange(160)[:, None] % 7 == np.arange(4), np.nan, Y)
    model = JointLSMLasso(random_state=0, **params).fit(A, form(Y), unobserved=[(0, 1), (2, 90)])
    assert list(model.summary()["relates_by"]) == ["mixing", "", "", ""]
    assert model.support_[0] and not model.coef_.any()


def test_activity_sees_senders_and_receivers():
    data = simulate(300, 0, 0, density=0.05, sociability_range=2, directed=True, random_state=0)
    sends_more = data.sociability[:, 0] > data.sociability[:, 1]
    model = JointLSMLasso(directed=True, random_state=0).fit(data.adjacency, sends_more)
    assert model.summary()["relates_by"].iloc[0].startswith("activity")


def test_non_response_is_no_relation():
    A, rng, pvalues = fitted_network("simulated")[0], np.random.default_rng(0), []
    for _ in range(20):
        silent = rng.random(300) < 0.5
        Y = rng.random((300, 10)) < np.where(silent, 0.9, 0.1)[:, None]
        hidden = np.argwhere(np.triu(np.outer(silent, silent), 1))
        pvalues.append(JointLSMLasso(random_state=0).fit(A, Y, unobserved=hidden).pvalues_)
    assert np.mean(np.array(pvalues) < 0.01) < 0.05


@pytest.fixture(scope="module")
def households():
    rng, home = np.random.default_rng(0), np.arange(600) // 2
    A = np.triu((rng.random((600, 600)) < 0.01) | (home == home[:, None]), 1)
    table = {
        "home": [f"h{number}" for number in home],
        "household_id": home * 7 + 1000,
        "lottery": [f"t{number}" for number in rng.permutation(home)],
        "name": [f"person {max(node, 3)}" for node in range(600)],
        "comment": ["none" if node % 2 else f"text {node}" for node in range(600)],
        "person_id": np.maximum(np.arange(600) * 3, 6),
    }
    table = pd.DataFrame(table)
    table.loc[::50, "home"] = None
    return sparse.csr_array(A + A.T, dtype=float), table


def test_many_levels_are_tested_by_mixing_and_ids_are_not(households):
    model = JointLSMLasso(random_state=0).fit(*households)
    table = model.summary()
    assert list(table["type"]) == ["categorical"] * 3 + ["skip"] * 3
    assert list(table["relates_by"][:2]) == ["mixing"] * 2 and not table["selected"][3:].any()
    assert table["p_value"][:2].max() < 1e-100 and table.loc["lottery", "p_value"] > 1e-3
    assert table.loc["home", "note"] == "300 levels, so tested by mixing alone; 12 missing"
    assert model.predict_covariates().isna().all(axis=None)
    assert model.sample(0).covariates.isna().all(axis=None)
    assert not model.transform(None, households[1].head(2)).any()
    table = JointLSMLasso(tests=["position"]).fit(*households).summary()
    assert not table["selected"].any() and "not tested" in table.loc["home", "note"]
    stable = selection_stability(*households, n_restarts=0, n_subsamples=2, random_state=0)
    assert list(stable.summary()["subsamples"][:2]) == [1, 1]


def test_mixing_tells_pooled_levels_apart(households):
    A, table = households
    home = table["home"].where(
        np.arange(600) < 200, np.random.default_rng(0).choice(["a", "b"], 600)
    )
    row = JointLSMLasso(random_state=0).fit(A, home).summary().iloc[0]
    assert "pooled" in row["note"] and row["relates_by"].startswith("mixing")


def test_calibrated_lasso_keeps_exactly_the_small_pvalues():
    data = simulate(300, 40, 10, density=0.05, prevalence=0.4, random_state=0)
    problem = prepare(*align(data.adjacency, data.covariates), 2)
    state = JointLSM().fit(data.adjacency)._fitted.state.take(np.argsort(problem.rows))
    tests = screen(problem, state, Adjusters.of(problem), ["position"])
    lasso = Lasso.calibrated(state, problem.design, tests, 1)
    coef, delta = lasso.coefficients(calibrated_lambda(0.3, 300, 2), "auto")
    np.testing.assert_array_equal(coef[:, 1:].any(axis=1), tests.evidence.pvalues < 0.3)
    assert delta > 0


@pytest.mark.parametrize("source", ["block", "position", "degree", "both"])
def test_proxies_are_selected_only_without_adjustment(source):
    (A, model), rng = fitted_network("blocks"), np.random.default_rng(0)
    block = np.digitize(np.arange(300), [150, 230, 270])
    x, d = stats.zscore(model.positions_[:, 0]), stats.zscore(A.sum(axis=1))
    held, signal = {
        "block": ({"block": np.array(list("abcd"))[block]}, np.array([-2, 2, 0, 1])[block]),
        "position": ({"x": np.exp(x)}, 2 * x + np.sin(3 * x)),
        "degree": ({"d": d}, d + d**2),
        "both": ({"x": x, "d": d}, x + d + x * d),
    }[source]
    noise, signal = rng.logistic(size=(300, 900)), signal[:, None]
    Y = pd.DataFrame(
        np.hstack([signal + noise[:, :600] > 1, signal + expit(signal) * noise[:, 600:]])
    )
    assert (screened("blocks", Y).evidence.qvalues <= 0.05).mean() > 0.9
    adjusted = screened("blocks", Y.assign(**held), list(held)).evidence.pvalues
    assert_valid(adjusted[:900])
    assert (adjusted[:900] < 0.2).mean() > 0.05 and np.isnan(adjusted[900:]).all()


def test_adjusting_keeps_what_relates_on_its_own(survey):
    A, table = survey
    table = table.assign(copy=np.log(table["income"]))
    model = JointLSMLasso(adjust_for=["income", 4], random_state=0).fit(A, table)
    summary = model.summary()
    assert list(summary.index[model.support_]) == ["smokes", "ward", "visits"]
    assert summary.loc["income", "note"] == "held fixed; 17 missing"
    assert summary.loc[["income", "coin"], "p_value"].isna().all()
    assert "not tested" in summary.loc["copy", "note"]

    estimator = JointLSMLasso(adjust_for=[2])
    study = pilot_study([(A, table), (A, table.iloc[:, ::-1])], estimator=estimator).summary()
    assert "held fixed" in study.loc["income", "reason"] and not study.loc["copy", "keep"]
    assert estimator.adjust_for == [2]


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"adjust_for": ["wart"]}, r"'wart', but the covariates are 'smokes'"),
        ({"adjust_for": [99]}, "names 99"),
        ({"adjust_for": [-1]}, "names -1"),
        ({"adjust_for": 1.5}, "adjust_for must list"),
        ({"adjust_for": "name"}, "Cannot adjust for 'name'.*skipped"),
        ({"adjust_for": "name", "covariate_types": {"name": "categorical"}}, "No two nodes"),
        ({"adjust_for": range(7)}, "none to test"),
        ({"adjust_for": "ward", "criterion": "bic"}, "criterion='fdr'"),
        ({"tests": ["mixing"], "criterion": "aic"}, "criterion='fdr'"),
        ({"tests": ["degree"]}, "'position', 'activity', 'mixing'"),
        ({"tests": ()}, "one or more"),
    ],
)
def test_bad_requests_are_refused_before_the_fit(survey, params, message, monkeypatch):
    monkeypatch.delattr("fastlsm._estimators.pipeline.best_of_starts")
    with pytest.raises(ValueError, match=message):
        JointLSMLasso(**params).fit(*survey)


def test_losing_most_nodes_to_an_adjuster_warns(survey):
    A, table = survey
    with pytest.warns(UserWarning, match="Only 50 of 150 nodes") as caught:
        JointLSMLasso(adjust_for="coin").fit(A, table.assign(coin=table["coin"][:50]))
    assert caught[0].filename == __file__


def test_many_tasks_give_the_same_bits_on_any_threads(monkeypatch):
    data = simulate(300, 60, 10, density=0.05, random_state=0)
    whole = JointLSMLasso(random_state=0).fit(data.adjacency, data.covariates).pvalues_
    monkeypatch.setattr("fastlsm._selection.screen.CELLS_PER_TASK", 1000)
    one, two = (
        JointLSMLasso(n_jobs=jobs, random_state=0).fit(data.adjacency, data.covariates).pvalues_
        for jobs in (1, 2)
    )
    np.testing.assert_array_equal(one, two)
    np.testing.assert_allclose(one, whole, rtol=1e-6)
