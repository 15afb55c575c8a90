"""The short list, against planted causes and against its statistics in plain NumPy."""

import itertools
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import fastlsm
from fastlsm import JointLSMLasso
from fastlsm._cli import main
from fastlsm._selection.adjusters import Adjusters
from fastlsm._selection.features import activity_scores
from fastlsm._shortlist import repeats
from fastlsm._shortlist.questions import Questions
from fastlsm._shortlist.regression import RidgeLogistic
from fastlsm._shortlist.remaining import Features

from ..oracles import inverse_penalty
from .surveys import survey

ALONE = {"n_folds": 0, "n_resamples": 0, "random_state": 0}
SURVEY = str(Path(__file__).parents[2] / "examples/survey.csv")


def planted(seed=0, n=300):
    """Ties follow `ward`, `rich` and `outgoing`. Each has a noisy copy."""
    rng = np.random.default_rng(seed)
    ward, rich, outgoing = rng.integers(3, size=n), rng.integers(2, size=n), rng.normal(size=n)
    logits = 1.5 * (ward[:, None] == ward) + 1.5 * (rich[:, None] == rich)
    A = np.triu(rng.random((n, n)) < expit(logits + 0.3 * (outgoing[:, None] + outgoing) - 5.3), 1)
    street = np.where(rng.random(n) < 0.2, rng.integers(3, size=n), ward)
    table = {
        "street": np.array(["a", "b", "c"])[street],
        "car": np.where(rng.random(n) < 0.1, np.nan, rich ^ (rng.random(n) < 0.1)),
        "talks": np.digitize(outgoing + rng.normal(0, 0.8, n), [-1.5, -0.5, 0.5, 1.5]),
        "ward": np.array(["hill", "port", "town"])[ward],
        "rich": rich,
        "outgoing": outgoing,
        **{f"coin{each}": rng.integers(2, size=n) for each in range(6)},
    }
    return (A | A.T) * 1.0, pd.DataFrame(table)


def questions_of(A, Y, **design):
    result = JointLSMLasso().fit(A, Y, **design)._fitted
    problem = result.associations.problem
    held = Adjusters.of(problem)
    return Questions.of(problem, result.candidates, held.strata, held.basis), problem


@pytest.fixture(scope="module")
def short():
    return fastlsm.shortlist(*planted(), n_resamples=5, random_state=0)


def test_it_keeps_the_causes_and_folds_their_copies(short):
    table = short.summary()
    assert list(table.index) == short.covariates
    stood_for = {"ward": ["street"], "rich": ["car"], "outgoing": ["talks"]}
    assert table["stands_for"].to_dict() == stood_for
    assert (table["resamples"] >= 0.8).all()
    assert table.loc["outgoing", "relates_by"].startswith("activity")
    assert "after selection" in " ".join(str(short).split())


def test_its_ratios_are_those_of_the_fit(short):
    row = short.summary().loc["ward"]
    own = JointLSMLasso().fit(*planted()).associations().loc["ward", row["level"]]
    assert row["mixing_ratio"] == pytest.approx(own["mixing_ratio"])
    assert row["mixing_low"] > 1


def test_the_curve_rises_to_that_of_all(short):
    assert short.curve["auc"].is_monotonic_increasing
    assert short.curve["auc"].iloc[-1] == pytest.approx(short.curve["auc_of_all"].iloc[0], abs=0.01)


def test_a_fold_does_not_see_its_own_ties():
    """The best of many noise columns predicts well only if it was chosen on the held-out nodes."""
    A, noise = planted(n=150)[0], np.random.default_rng(1).normal(size=(150, 1500))
    found = fastlsm.shortlist(A, noise, size=8, n_resamples=0, random_state=0)
    assert found.curve["auc"].iloc[-1] < 0.55
    assert (found.summary()["chosen_by"] == "size").all()


def test_folds_hold_out_whole_groups():
    data = survey([20] * 7)
    network = questions_of(data.A, data.table, groups=data.groups)[0].network
    masks = repeats.folds(network, 5, np.random.default_rng(0))
    assert (np.sum(masks, axis=0) == 1).all()
    for mask in masks:
        assert not set(network.blocks.codes[mask]) & set(network.blocks.codes[~mask])


def test_activity_is_the_robust_score_of_residuals():
    A, Y = planted()
    questions, problem = questions_of(A, Y)
    features = Features.of(questions, np.empty((len(A), 0)), ("activity",))
    rich, outgoing = map(Y.columns.get_loc, ("rich", "outgoing"))
    known = np.column_stack([np.ones(len(A)), problem.values(rich)])
    x, y = (
        each - known @ np.linalg.lstsq(known, each, rcond=None)[0]
        for each in (problem.values(outgoing), activity_scores(problem.network)[:, 0])
    )
    variance = max((x @ x) * (y @ y) / (len(A) - 2), x**2 @ y**2)
    expected = stats.chi2.logsf((x @ y) ** 2 / variance, 1)
    assert features.remaining([rich]).log_pvalues[outgoing] == pytest.approx(expected, rel=1e-3)


def test_what_is_left_of_a_copy_has_uniform_pvalues():
    A, Y = planted()
    rng = np.random.default_rng(1)
    copies = Y["rich"].to_numpy()[:, None] ^ (rng.random((len(A), 600)) < 0.15)
    copies = np.where(rng.random(copies.shape) < 0.1, np.nan, copies)
    questions = questions_of(A, np.column_stack([Y["rich"], copies]))[0]
    features = Features.of(questions, np.empty((len(A), 0)), ("activity", "mixing"))
    assert np.median(features.remaining([]).log_pvalues) < -20
    shares = (features.remaining([0]).logs[1:, 1:] < np.log(0.05)).mean(axis=0)
    assert (shares > 0.015).all()
    assert (shares < 0.08).all()


def test_a_backward_step_drops_a_sum_of_two_causes():
    rng = np.random.default_rng(0)
    one, other, noise = rng.normal(size=(3, 1500))
    sociability = 0.25 * (one + other)
    A = np.triu(rng.random((1500, 1500)) < expit(sociability[:, None] + sociability - 4.5), 1)
    Y = pd.DataFrame({"total": one + other + 0.7 * noise, "one": one, "other": other})
    first, both = (fastlsm.shortlist(A | A.T, Y, size=size, **ALONE) for size in (1, None))
    assert first.covariates == ["total"]
    assert sorted(both.covariates) == ["one", "other"]


def test_size_and_keep():
    table = fastlsm.shortlist(*planted(), size=6, keep=["coin3", "car"], **ALONE).summary()
    assert list(table.index[:2]) == ["coin3", "car"]
    assert list(table["chosen_by"]) == ["keep"] * 2 + ["rule"] * 3 + ["size"]


def test_an_overlapping_question_has_ratios_beyond_the_earlier_one():
    A, Y = planted()
    row = fastlsm.shortlist(A, Y, keep="car", **ALONE).summary().loc["rich"]
    own = JointLSMLasso(adjust_for=["car"]).fit(A, Y).associations().loc["rich", row["level"]]
    assert row["held_fixed"] == "car"
    assert row["mixing_ratio"] == pytest.approx(own["adjusted_mixing_ratio"])


def test_what_is_held_fixed_stands_for_its_copy():
    model = JointLSMLasso(adjust_for=["ward"], terms=["nodematch(rich)"])
    assert fastlsm.shortlist(*planted(), estimator=model, **ALONE).covariates == ["outgoing"]


def test_nothing_related_gives_an_empty_list():
    found = fastlsm.shortlist(planted()[0], planted(seed=1)[1])
    assert found.covariates == []
    assert found.summary().empty
    assert "is empty" in str(found)


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_the_order_of_columns_changes_nothing(seed):
    A, Y = planted(seed % 3, n=150)
    shuffled = Y.sample(frac=1, axis=1, random_state=seed)
    one, other = (fastlsm.shortlist(A, each, size=5, **ALONE) for each in (Y, shuffled))
    assert one.covariates == other.covariates


@pytest.mark.parametrize(
    ("shape", "family", "grouped"),
    [
        pytest.param(*kind, marks=[pytest.mark.slow] * bool(place % 5))
        for place, kind in enumerate(
            itertools.product(
                ("undirected", "directed", "two modes", "relations"),
                ("binary", "count", "ordinal", "continuous"),
                (False, True),
            )
        )
    ],
)
def test_every_kind_of_network(shape, family, grouped):
    sizes = [2, 1, 60, 70, 80, 90] if grouped else [250]
    data = survey(sizes, shape in ("directed", "two modes"), 0.85, family)
    A, design = data.A, {"respondents": data.asked}
    Y = data.table[["place", "coin"]].assign(copy=data.table["place"].round())
    if shape == "relations":
        A = {"first": A, "second": A * (np.add.outer(*[np.arange(len(A))] * 2) % 2)}
    if grouped:
        design["groups"] = np.tile(data.groups, 1 + (shape == "two modes"))
    if shape == "two modes":
        design["column_covariates"] = data.table[["place"]].add_prefix("its_")
    model = JointLSMLasso(
        directed=shape == "directed", two_mode=shape == "two modes", family=family, fdr=0.005
    )
    found = fastlsm.shortlist(
        A, Y, estimator=model, n_folds=3, n_resamples=2, random_state=0, **design
    )
    assert {"place", "copy"} & set(found.covariates)
    assert "coin" not in found.covariates
    assert ("its_place" in found.covariates) == (shape == "two modes")
    assert found.summary()["auc"].iloc[-1] > 0.55


def test_workers_give_the_same(short):
    with joblib.parallel_config("threading"):
        again = fastlsm.shortlist(*planted(), n_resamples=5, random_state=0, n_jobs=2)
    pd.testing.assert_frame_equal(again.summary(), short.summary())


def test_a_copy_of_degree_is_doubted():
    A, Y = planted()
    Y["mentions"] = np.random.default_rng(0).binomial(A.sum(axis=1).astype(int), 0.8)
    with pytest.warns(UserWarning, match=r"given by 'mentions' \(.*--type mentions=skip"):
        assert "mentions" in fastlsm.shortlist(A, Y, **ALONE).covariates
    model = JointLSMLasso(covariate_types={"mentions": "skip"})
    assert "outgoing" in fastlsm.shortlist(A, Y, estimator=model, **ALONE).covariates


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 13}, "list of 13 .* Y has 12 questions"),
        ({"size": 0}, "size"),
        ({"keep": ["wealth"]}, "keep names 'wealth', but the covariates are"),
        ({"size": 1, "keep": ["ward", "rich"]}, "more than size=1"),
        ({"n_folds": 1}, "n_folds"),
    ],
)
def test_refusals_come_before_the_fit(options, message, monkeypatch):
    monkeypatch.setattr(JointLSMLasso, "fit", None)
    with pytest.raises(ValueError, match=message):
        fastlsm.shortlist(*planted(), **options)


@pytest.mark.parametrize(
    ("options", "message"), [({"size": 12}, "only 11 questions"), ({"keep": "ward"}, "held fixed")]
)
def test_a_held_question_cannot_be_listed(options, message):
    with pytest.raises(ValueError, match=message):
        fastlsm.shortlist(*planted(), estimator=JointLSMLasso(adjust_for=["ward"]), **options)


def test_categories_with_too_many_levels_make_no_list():
    A, Y = planted()
    with pytest.raises(ValueError, match="No question can be chosen"):
        fastlsm.shortlist(A, pd.DataFrame({"household": [f"h{each // 2}" for each in Y.index]}))


def test_parts_that_cannot_be_fitted_leave_the_curve_blank():
    A = np.eye(8, k=1) + np.eye(8, k=-1)
    A[0, 1] = A[1, 0] = 2
    model, Y = JointLSMLasso(1, family="ordinal"), np.sin(np.arange(8))[:, None]
    with warnings.catch_warnings(action="ignore"):
        found = fastlsm.shortlist(A, Y, size=1, estimator=model, n_folds=2, random_state=0)
    assert found.covariates == ["x0"]
    assert found.curve["auc"].isna().all()


def test_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("fastlsm._report.extras.SIMULATIONS", {})
    words = ["fit", SURVEY, "--groups", "class", "--directed", "--out", str(tmp_path)]
    assert main([*words, "--shortlist", "4"]) == 0
    table = pd.read_csv(tmp_path / "shortlist.csv", index_col=0)
    assert set(table.index) == {"sex", "district", "likes_sport", "confidence"}
    assert table.loc["district", "stands_for"] == "comes_by_bus"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("The short list</h2>") < page.index("Findings</h2>")
    assert page.index("stands for comes_by_bus") < page.index("Findings</h2>")

    assert main([*words, "--shortlist", "0"]) == 0
    assert "shortlist.csv is not from this run" in capsys.readouterr().err
    assert "<summary>comes_by_bus" in (tmp_path / "report.html").read_text("utf-8")


def test_a_question_stands_for_another_only_if_it_does_so_alone():
    """One question measures the sum of three causes, and `car` only one of them."""
    rng, n = np.random.default_rng(0), 600
    causes = rng.normal(size=(n, 4))
    logits = (causes * [1.0, 0.9, 0.8, 0.7]) @ causes.T * 0.5 - 4.5
    A = np.triu(rng.random((n, n)) < expit(logits), 1)
    Y = pd.DataFrame(causes, columns=["age", "wealth", "faith", "trade"])
    Y["car"] = Y["wealth"] + rng.normal(0, 0.5, n)
    Y["all three"] = causes[:, :3].sum(axis=1) + rng.normal(0, 1.2, n)
    short = fastlsm.shortlist(A + A.T, Y, size=3, keep=["age", "wealth", "faith"], **ALONE)
    assert short.summary()["stands_for"].tolist() == [[], ["car"], []]
    said = " ".join(str(short).split())
    assert "Only as a whole does it cover all three. It does not cover trade." in said


def test_the_curves_regression_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    features = (rng.normal(1, 0.7, (3000, 6)) + rng.normal(0, 0.7, (3000, 1))).astype(np.float32)
    outcomes = rng.logistic(size=3000) < features @ rng.normal(0, 0.5, 6) - 1
    regression = RidgeLogistic(features, outcomes)
    for strength in (1e-4, 1e-2, 1):
        other = LogisticRegression(**inverse_penalty(LogisticRegression, strength), tol=1e-8)
        expected = other.fit(features.astype(float), outcomes).coef_[0]
        np.testing.assert_allclose(regression.slopes(1 / strength), expected, atol=1e-3)


def test_batches_and_threads_change_no_evidence(monkeypatch):
    data = fastlsm.simulate(300, 30, 10, density=0.05, random_state=0)
    options = {"size": 4, "n_folds": 0, "n_resamples": 0, "random_state": 0}

    def summary(n_jobs):
        return fastlsm.shortlist(
            data.adjacency, data.covariates, n_jobs=n_jobs, **options
        ).summary()

    at_once = summary(1)
    for module in ("questions", "study"):
        monkeypatch.setattr(f"fastlsm._shortlist.{module}.CELLS_AT_ONCE", 300)
    pd.testing.assert_frame_equal(summary(2), summary(1), check_exact=True)
    pd.testing.assert_frame_equal(summary(2), at_once, rtol=1e-3)
