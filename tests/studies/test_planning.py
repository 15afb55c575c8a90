"""A pilot's verdicts, and the plan that follows from it."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fastlsm
from fastlsm import JointLSM, JointLSMLasso, pilot_study, plan_study
from fastlsm._cli import main
from fastlsm._planning.effects import draw_effects
from fastlsm._planning.selections import simulated_selections
from fastlsm._planning.statistics import ACTIVITY, MIXING, Statistics
from fastlsm._planning.widths import _between_groups

from .surveys import survey

EXAMPLE = Path(__file__).parents[2] / "examples/survey.csv"


@cache
def classes(count=6, size=60):
    """`twin` nearly repeats `place`, and `rare` is noise that few people have."""
    data, rng = survey([size] * count), np.random.default_rng(1)
    n = count * size
    table = data.table.drop(columns="level").assign(
        twin=data.table["place"] + rng.normal(0, 0.7, n),
        flip=rng.integers(2, size=n),
        rare=rng.random(n) < 0.03,
    )
    return data._replace(table=table)


def pilot(data, **options):
    return pilot_study([(data.A, data.table)], groups=[data.groups], random_state=0, **options)


def fitted(data, **options):
    return JointLSMLasso(random_state=0, **options).fit(data.A, data.table, groups=data.groups)


def test_only_an_interval_within_the_margin_drops_a_question_as_inert():
    data = classes(12, 100)
    table, levels = pilot(data).summary(), fitted(data).associations()
    ends = levels.filter(regex="_(low|high)$")
    largest = np.maximum(ends, 1 / ends).max(axis=1).groupby(level=0).max()
    np.testing.assert_allclose(table["largest_ratio"], largest[table.index], rtol=1e-6)
    assert table["verdict"][["place", "sex", "flip", "rare"]].tolist() == [
        "keep", "keep", "drop", "undecided",
    ]  # fmt: skip
    assert pilot(data, margin=1.01).summary().loc["flip", "verdict"] == "undecided"
    assert pilot(data, margin=100).summary().loc["rare", "verdict"] == "drop"


def test_a_small_pilot_leaves_noise_undecided_and_saves_nothing_by_it():
    data = classes(3, 14)
    study = pilot(data._replace(table=data.table[["coin", "flip", "rare"]]))
    assert not study.support.any() and study.saved == 0
    assert set(study.summary()["verdict"]) == {"undecided"}
    assert "Nothing can be dropped" in " ".join(str(study).split())


def test_a_question_that_a_kept_one_stands_for_is_dropped_but_stays_selected():
    study = pilot(classes())
    row = study.summary().loc["twin"]
    assert (row["verdict"], row["reason"], row["keep"]) == ("drop", "place stands for it", True)
    assert study.saved == (study.summary()["verdict"] == "drop").mean()


def test_a_copy_of_degree_does_not_stand_for_a_question_that_it_barely_overlaps():
    data, rng = classes(12, 100), np.random.default_rng(2)
    degrees = stats.zscore(stats.rankdata(data.A.sum(axis=1)))
    table = pd.DataFrame({"degree": degrees, "wealth": 0.3 * degrees + rng.normal(size=1200)})
    with warnings.catch_warnings(action="ignore"):
        short = fastlsm.shortlist(data.A, table, groups=data.groups, n_folds=0, n_resamples=0)
        verdicts = pilot(data._replace(table=table)).summary()["verdict"]
    assert short.summary().loc["degree", "stands_for"] == ["wealth"]
    assert verdicts.tolist() == ["keep", "keep"]


def test_the_vote_drops_what_it_does_not_keep():
    table = pilot(classes(), rule="vote").summary()
    assert (table["verdict"] == np.where(table["keep"], "keep", "drop")).all()
    assert not table["keep"].all()


@pytest.mark.parametrize("margin", [1, 0.8, np.nan, "1.25"])
def test_a_margin_is_a_ratio_above_one(margin):
    with pytest.raises((ValueError, TypeError), match="margin"):
        pilot(classes(), margin=margin)


def scores_as_statistics(scores):
    """Of covariates that have only the mixing test. `scores` is (groups, covariates)."""
    by_unit = np.full((*scores.shape, 3), np.nan)
    by_unit[:, :, MIXING] = scores**2
    whole = np.full(by_unit.shape[1:], np.nan)
    whole[:, MIXING] = scores.sum(axis=0) ** 2 / len(scores)
    ones = np.ones(whole.shape)
    return Statistics(whole, by_unit, ones, ones, np.sign(scores.sum(axis=0)))


def test_the_luckiest_of_many_nulls_is_not_believed():
    scores = np.random.default_rng(0).normal(size=(5, 300))
    statistics = scores_as_statistics(scores)
    luckiest = statistics.whole[:, MIXING].argmax()
    effects = draw_effects(statistics, 200, np.random.default_rng(0))[:, luckiest, MIXING]
    assert statistics.whole[luckiest, MIXING] > 2.5**2 and np.abs(effects).mean() < 0.7


@pytest.mark.parametrize("spread", [0, 1])
def test_power_is_that_of_new_scores_from_the_same_law(spread):
    rng = np.random.default_rng(0)
    means = np.where(np.arange(400) < 160, 0, rng.gamma(2, 0.4, 400))

    def scores(groups):
        return means + np.hypot(1, spread * means) * rng.normal(size=(groups, 400))

    statistics = scores_as_statistics(scores(8))
    between = statistics.heterogeneity()[MIXING] @ [1, np.mean(means**2)]
    assert between == pytest.approx(spread * np.mean(means**2), abs=0.1)
    assert not statistics.heterogeneity()[ACTIVITY].any()
    power = next(simulated_selections(statistics, np.array([3.0]), 0.05, 0)).mean(axis=0)
    pvalues = stats.chi2.sf([scores(24).sum(axis=0) ** 2 / 24 for _ in range(50)], 1)
    found = (stats.false_discovery_control(pvalues, axis=1) <= 0.05).mean(axis=0)
    assert power.sum() == pytest.approx(found.sum(), rel=0.15)
    for third in np.array_split(np.argsort(power), 3):
        assert power[third].mean() == pytest.approx(found[third].mean(), abs=0.1)


def test_the_variance_between_groups_is_dersimonian_and_lairds():
    """With equal errors it is the estimates' variance, less the errors' square."""
    estimates = np.array([0.1, 0.9, 1.4, -0.3, np.nan])
    between, groups = _between_groups(np.column_stack([estimates, np.full(5, 0.2)]))
    assert (between, groups) == pytest.approx((np.nanvar(estimates, ddof=1) - 0.04, 4))


def test_a_plan_has_a_column_of_power_for_each_size():
    data = classes()
    plan = plan_study(fitted(data._replace(table=data.table.assign(same=1))), [20, 3, 20, 60])
    power, table = plan.power, plan.summary()
    assert list(power) == list(table.index) == [20, 3, 60]
    assert power.loc["same"].isna().all() and power.loc["flip", 20] < 0.4
    assert power.loc["sex", 3] < power.loc["sex", 20] > 0.95
    np.testing.assert_allclose(table["expected_selections"], power.sum())
    assert (table["low"] <= table["high"]).all()
    assert "new groups like the pilot's 6" in str(plan)


def test_a_pilot_and_its_fit_give_one_plan():
    plans = [plan_study(each, 12).power for each in (pilot(classes()), fitted(classes()))]
    np.testing.assert_allclose(*plans, atol=0.1)


def test_the_planned_width_is_that_of_a_larger_study():
    def fit(count):
        data = classes(count, 50)
        model = JointLSM(terms="nodematch(sex)", random_state=0)
        return model.fit(data.A, data.table[["sex"]], groups=data.groups)

    planned = plan_study(fit(8), 40).summary()["nodematch(sex)_width"].item()
    row = fit(40).term_summary().loc["nodematch(sex)"]
    assert planned == pytest.approx(row["ci_high"] - row["ci_low"], rel=0.35)


def test_what_cannot_plan_is_refused(tmp_path):
    data, model = classes(), fitted(classes())
    model.save(tmp_path / "model.npz")
    with warnings.catch_warnings(action="ignore"):
        alone = JointLSMLasso().fit(data.A, data.table)
    refused = {
        "at least 3 groups.* has 1": alone,
        "at least 3 groups.* has 2": fitted(classes(2)),
        "saved model": fastlsm.load(tmp_path / "model.npz"),
        "pooled rule": pilot(data, rule="vote"),
        "nothing to plan": JointLSM().fit(data.A, groups=data.groups),
    }
    for message, given in refused.items():
        with pytest.raises(ValueError, match=message):
            plan_study(given, 10)
    for sizes in ([], 0, [10, 2.5], "10", None):
        with pytest.raises((ValueError, TypeError), match="n_groups"):
            plan_study(model, sizes)


def test_the_command_writes_the_plan_and_its_curve(tmp_path, capsys):
    words = ["pilot", str(EXAMPLE), "--groups", "class", "--directed", "--out", str(tmp_path)]
    words += [f"--where=class=5{letter}" for letter in "abcd"]
    for _ in range(2):  # the second run knows the first one's files for its own
        assert main([*words, "--plan", "10,30", "--margin", "1.5"]) == 0
    assert sorted(own.name for own in tmp_path.iterdir()) == [
        "pilot.csv", "pilot.html", "plan.csv", "power.csv",
    ]  # fmt: skip
    expected = pd.read_csv(tmp_path / "plan.csv", index_col=0)["expected_selections"]
    np.testing.assert_allclose(pd.read_csv(tmp_path / "power.csv", index_col=0).sum(), expected)
    page = (tmp_path / "pilot.html").read_text("utf-8")
    assert f"<title>30: {expected[30]:.4g}</title>" in page and "1/1.5 and 1.5" in page
    assert "district stands for it" in page and "undecided" in page
    assert "A pilot study of 4 groups" in page

    assert main(words) == 0 and "plan.csv is not from this run" in capsys.readouterr().err
    assert main([*words, "--plan", "10", "--rule", "vote"]) == 2
    assert main([*words[:-2], "--plan", "10"]) == 2 and "this one has 2" in capsys.readouterr().err
