import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.stats import chi2

from fastlsm import JointLSMLasso, simulate
from fastlsm._data.covariates import learn_design
from fastlsm._fit.state import State
from fastlsm._selection.rules import Lasso
from fastlsm._selection.screen import Doubt, calibrated_lambda, discovery_threshold, screen
from fastlsm._selection.tails import mixture_tail


def state_of(z):
    means = np.column_stack([np.zeros(len(z)), z])
    return State(means, np.full(means.shape, 0.3), 0.0, np.empty((0, z.shape[1] + 1)))


def pillai(z, columns):
    """n times the sum of the squared canonical correlations."""
    a, b = (np.linalg.qr(x - x.mean(axis=0))[0] for x in (z, np.asarray(columns, float)))
    return len(z) * ((a.T @ b) ** 2).sum()


def test_statistics_are_canonical_correlations():
    rng = np.random.default_rng(0)
    z = rng.uniform(size=(90, 2)) @ [[1, 0.5], [0, 2]]
    table = pd.DataFrame({"whole": rng.random(90) < z[:, 0], "level": rng.choice(list("abcd"), 90)})
    table["gaps"] = table["whole"].astype(float).mask(z[:, 1] > 1.6)
    tests, seen = screen(state_of(z), learn_design(table)[1]), table["gaps"].notna()
    expected = [
        pillai(z, table[["whole"]]),
        pillai(z, pd.get_dummies(table["level"], drop_first=True)),
        pillai(z[seen], table.loc[seen, ["gaps"]]),
    ]
    np.testing.assert_allclose(tests.pvalues, chi2.sf(expected, [2, 6, 2]), rtol=1e-8)


@pytest.mark.parametrize("prevalence", [0.01, 0.05, 0.5])
@pytest.mark.parametrize("doubtful", [False, True])
def test_null_pvalues_hold_among_heavy_tailed_positions(prevalence, doubtful):
    rng = np.random.default_rng(0)
    state = state_of(rng.standard_t(4, (200, 2)))
    doubt = Doubt.of(state, rng.standard_t(4, (200, 10))) if doubtful else None
    tests = screen(state, learn_design(rng.random((200, 20_000)) < prevalence)[1], doubt)
    for level in (0.05, 0.005):
        assert 0.2 * level < (tests.pvalues[tests.testable] < level).mean() < 1.35 * level


@pytest.mark.parametrize(
    ("a", "b", "weight"), [(2, 8, 0.5), (1, 8, 0.05), (16, 16, 0.9), (2, 0.001, 0.5)]
)
def test_mixture_tail_matches_integration(a, b, weight):
    for t in (a + weight * b) * np.array([0.3, 1, 2, 5, 12]):
        exact = integrate.quad(
            lambda u, t=t: chi2.sf(t - weight * chi2.isf(np.exp(-u), b), a) * np.exp(-u),
            0, 250, points=[1, 10, 50], epsabs=0, epsrel=1e-4,
        )[0]  # fmt: skip
        assert mixture_tail(np.array([t]), a, b, weight)[0] == pytest.approx(exact, rel=0.08)


def test_threshold_is_benjamini_hochberg():
    for seed in range(20):
        p = np.random.default_rng(seed).random(30) ** (1 + seed / 4)
        np.testing.assert_array_equal(
            p <= discovery_threshold(p, 0.1), stats.false_discovery_control(p) <= 0.1
        )


def test_calibrated_lasso_keeps_exactly_the_small_pvalues():
    data = simulate(300, 40, 10, prevalence=0.4, random_state=0)
    state, design = state_of(data.positions), learn_design(data.covariates)[1]
    tests = screen(state, design)
    lasso = Lasso.calibrated(state, design, tests, 1)
    np.testing.assert_allclose(lasso.weights, np.sqrt(2) * data.covariates.std(axis=0), rtol=1e-6)
    coef, delta = lasso.coefficients(calibrated_lambda(0.3, 300, 2), "auto")
    np.testing.assert_array_equal(coef[:, 1:].any(axis=1), tests.pvalues < 0.3)
    assert delta > 0


def test_power_and_false_discoveries_in_the_hardest_cell():
    supports = []
    for seed in range(60):
        data = simulate(random_state=seed)
        supports.append(JointLSMLasso(random_state=0).fit(data.adjacency, data.covariates).support_)
    supports = np.array(supports)
    assert supports[:, :5].mean() >= 0.95
    assert (supports[:, 5:].sum(axis=1) / np.maximum(supports.sum(axis=1), 1)).mean() <= 0.08
