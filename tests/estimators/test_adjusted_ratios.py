"""The ratios within strata, against plain sums and a literal jackknife."""

import numpy as np
import pandas as pd
import pytest

from fastlsm import JointLSMLasso
from fastlsm._data.ties import check_network
from fastlsm._fitted.strata import Strata
from fastlsm._fitted.tally import Tally

SHAPES = ["undirected", "directed", "two_mode"]


def draw(shape, n=240, counts=False):
    rng = np.random.default_rng(0)
    year = rng.integers(3, size=n)
    trait = rng.random(n) < 0.2 + 0.25 * year
    rates = 0.02 * np.outer(1 + year, 1 + year) ** 0.5 * (1 + (year[:, None] == year))
    A = rng.poisson(rates * (1 + np.outer(trait, trait))) * (1 - np.eye(n))
    A = A if counts else np.sign(A)
    return np.triu(A) + np.triu(A).T if shape == "undirected" else A, year, trait


def fitted(A, table, shape, **parameters):
    parameters |= {} if shape == "undirected" else {shape: True}
    return JointLSMLasso(adjust_for="year", random_state=0, **parameters).fit(A, table)


def mantel_haenszel(degrees, year, trait):
    above = below = 0
    for level in range(3):
        members, others = trait & (year == level), ~trait & (year == level)
        above += degrees[members].sum() * others.sum() / (year == level).sum()
        below += degrees[others].sum() * members.sum() / (year == level).sum()
    return above / below


def observed_and_expected(A, year, shape):
    sent, received = A.sum(axis=1), A.sum(axis=1 if shape == "two_mode" else 0)
    apart, strata = 1 - np.eye(len(A)), np.eye(3)[year]
    joined = A @ A.T * apart if shape == "two_mode" else A
    chances = np.outer(sent, received) * apart
    rates = strata.T @ joined @ strata / (strata.T @ chances @ strata)
    return joined, chances * rates[year][:, year]


def ratios(A, year, trait, shape):
    degrees = A.sum(axis=1) + (A.sum(axis=0) if shape == "directed" else 0)
    joined, expected = observed_and_expected(A, year, shape)
    within = np.ix_(trait, trait)
    return mantel_haenszel(degrees, year, trait), joined[within].sum() / expected[within].sum()


@pytest.mark.parametrize("family", ["binary", "count"])
@pytest.mark.parametrize("shape", SHAPES)
def test_they_are_plain_sums(shape, family):
    A, year, trait = draw(shape, counts=family == "count")
    home = np.arange(240) // 2
    table = pd.DataFrame({"year": year, "trait": trait * 1, "home_id": home})
    found = fitted(A, table, shape, family=family).associations()
    row = found.loc[("trait", 1)]
    assert (row.adjusted_activity_ratio, row.adjusted_mixing_ratio) == pytest.approx(
        ratios(A, year, trait, shape), 1e-5
    )
    if shape == "directed":
        sending = mantel_haenszel(A.sum(axis=1), year, trait)
        assert row.adjusted_sending_ratio == pytest.approx(sending, 1e-5)
    joined, expected = (x[home[:, None] == home] for x in observed_and_expected(A, year, shape))
    together = found.loc[("home_id", "(same level)"), "adjusted_mixing_ratio"]
    assert together == pytest.approx(joined.sum() / expected.sum(), 1e-5)
    assert found.loc["year"].filter(like="adjusted").isna().all(axis=None)


@pytest.mark.parametrize("shape", SHAPES)
def test_one_stratum_gives_the_plain_ratios_and_intervals(shape):
    A, _, trait = draw(shape)
    A[:20, 20:40] = A[20:40, :20] = np.nan
    row = fitted(A, pd.DataFrame({"year": 1, "trait": trait}), shape).associations().iloc[-1]
    adjusted = row.filter(like="adjusted")
    plain = row[adjusted.index.str.removeprefix("adjusted_")]
    np.testing.assert_allclose(adjusted, plain, 0.01)
    np.testing.assert_allclose(adjusted.iloc[::3], plain.iloc[::3], 1e-5)


@pytest.mark.parametrize("shape", SHAPES[:2])
def test_intervals_follow_a_jackknife(shape):
    A, year, trait = draw(shape, 150)
    row = fitted(A, pd.DataFrame({"year": year, "trait": trait}), shape).associations().iloc[-1]
    by_node, by_pair = [], []
    for kept in ~np.eye(150, dtype=bool):
        by_node.append(ratios(A[kept][:, kept], year[kept], trait[kept], shape))
    for i, j in np.argwhere(np.triu(A + A.T)):
        without = A.copy()
        without[i, j] = without[j, i] = 0
        by_pair.append(ratios(without, year, trait, shape))
    nodes, pairs = (len(each) * np.log(each).var(axis=0) for each in (by_node, by_pair))
    activity = row.adjusted_activity_high / row.adjusted_activity_ratio
    mixing = row.adjusted_mixing_high / row.adjusted_mixing_ratio
    expected = 2 * np.sqrt(np.maximum(nodes - pairs, pairs))
    np.testing.assert_allclose(np.log([activity, mixing]), expected, 0.12)


def test_the_matrix_of_a_figure_is_within_strata_too():
    A, year, trait = draw("directed")
    sets = np.array([~trait, trait], float)
    joined, expected = (sets @ x @ sets.T for x in observed_and_expected(A, year, "directed"))
    found = Strata(Tally(check_network(A, directed=True)), year).mixing_matrix(sets)
    np.testing.assert_allclose(found, joined / expected, 1e-5)
