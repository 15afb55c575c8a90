"""The sampled sums, against the exact kernel and plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit

from fastlsm._data.network import inverse
from fastlsm._fit.factors.factor import Point, Visit
from fastlsm._kernels.groups import Splitter

from .. import objectives, oracles
from .test_objectives import SETTINGS, case, design_of


def descent_of(network, design, state, partners, seed=0):
    settings, state = replace(SETTINGS, partners=partners), replace(state, intercept=0.0)
    return objectives.descent_at(network, design, state, settings, seed)


def pair_sums(descent):
    """Those of its first sample, in the network's order."""
    return descent.gradient.expected[inverse(descent.order)]


def lowered(state):
    return replace(state, means=state.means - np.eye(state.means.shape[1])[0] * 2, intercept=0.0)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("n", [9, 70, 333])
def test_a_sample_of_everything_is_exact(isa, directed, n):
    data, network, design, state = case(n, 2, directed)
    state, m = lowered(state), 1 + directed
    descent = descent_of(network, design, state, 1e5)
    sums = pair_sums(descent)
    assert descent.loss() == pytest.approx(oracles.variational(*data, state, 0.7), 1e-5)

    observed = ~np.isnan(data[0]) & ~np.eye(n, dtype=bool)
    p, z, s = (
        expit(oracles.tie_logits(state)[1]) * observed,
        state.positions,
        state.position_variances,
    )
    point = Point(descent.shared, descent.features)
    information = descent.objective.factors[0].weighted(point, z[descent.order], 1)[0]
    for found, weights in (
        (sums, p),
        (information[inverse(descent.order)], p * (1 - p)),
    ):
        both = weights + weights.T if directed else weights
        offsets = np.column_stack([weights.sum(axis=1), weights.sum(axis=0)])[:, :m]
        expected = np.hstack([offsets, both @ z, both @ (z**2 / 2 + s / 4), both @ s])
        oracles.assert_close(found[:, : m + 9], expected, 1e-5)


@pytest.mark.parametrize("directed", [False, True])
def test_a_small_sample_is_unbiased(directed):
    _, network, design, state = case(700, 2, directed, 0.05)
    state = lowered(state)
    exact, x = objectives.exact(network, design, state, SETTINGS)
    loss, values, sums, expected = exact(x)[0], [], [], exact.gradient.expected
    for seed in range(100):
        descent = descent_of(network, design, state, 30, seed)
        sums.append(pair_sums(descent)[:, :10])
        values.append(descent.loss())
    assert 0 < abs(np.mean(values) - loss) < 4 * np.std(values) / 10
    errors = (np.mean(sums, axis=0) - expected[:, :10]) / (np.std(sums, axis=0) / 10)
    assert 0.7 < errors.std() < 1.4


def test_batches_of_covariates_add_up_to_all_of_them():
    _, network, _, state = case(300, 9, False)
    rng = np.random.default_rng(0)
    Y = (rng.random((300, 9)) < np.resize([0.02, 0.5], 9)).astype(float)
    Y[rng.random(Y.shape) < 0.03] = np.nan
    descent = descent_of(network, design_of(Y, np.arange(9) == 4), state, 30)
    factor = descent.objective.factors[-1]
    assert 0 < np.sum(factor.sparse) < 9

    def terms(batch, batches):
        descent.gradient.both[:] = 0
        point = Point(descent.shared, descent.features, Visit(batch=batch, batches=batches))
        part = factor.add(point, descent.gradient, slice(0, 300))
        return part.loss, descent.gradient.observed.copy(), part.gradients["coef"]

    whole, parts = terms(0, 1), [terms(batch, 4) for batch in range(4)]
    for expected, found in zip(whole, zip(*parts, strict=True), strict=True):
        oracles.assert_close(np.mean(found, axis=0), expected, 1e-5)


@given(n=st.integers(1, 700), most=st.integers(1, 40), spread=st.sampled_from([0, 1, 1e4]))
def test_groups_are_whole_blocks(n, most, spread):
    points = spread * np.random.default_rng(n).integers(3, size=(n, 3)).astype(np.float32)
    order, bounds = Splitter(points, np.ones(n, np.float32), most, 0).split()
    np.testing.assert_array_equal(np.sort(order), np.arange(n))
    assert bounds[0] == 0 and bounds[-1] == n and len(bounds) <= most + 1
    assert (np.diff(bounds) > 0).all() and not (bounds[:-1] % 16).any()


def test_groups_stand_close_together():
    points = np.random.default_rng(0).random((4096, 2), np.float32)
    order, bounds = Splitter(points, np.ones(4096, np.float32), 64, 0).split()
    scatter = np.mean([points[nodes].var(axis=0).sum() for nodes in np.split(order, bounds[1:-1])])
    assert scatter < 2 * points.var(axis=0).sum() / 64
