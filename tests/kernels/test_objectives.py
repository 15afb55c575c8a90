from dataclasses import replace

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from fastlsm._data.design import Design
from fastlsm._data.ties import check_network
from fastlsm._fit.published import PointObjective
from fastlsm._fit.settings import Settings
from fastlsm._fit.variational import Objective
from fastlsm._kernels.blocks import NodeBlocks
from fastlsm._kernels.columns import compress_dense
from fastlsm._model.state import State
from fastlsm._model.tie_model import TieModel

from .. import oracles

SETTINGS = Settings(
    k=3, solver="variational", covariate_weight=0.7, fit_intercept=True, partners=0,
    random_start=False, float64=True, max_iter=1, tol=0, learning_rate=10, threads=2,
)  # fmt: skip


def design_of(Y, gaussian=False):
    design = Design.binary(len(Y), *compress_dense(np.array(Y.T, np.float32, order="C")))
    return replace(design, gaussian=np.resize(gaussian, Y.shape[1]).astype(np.uint8))


def case(n, q, directed, hidden=0.1):
    rng = np.random.default_rng(0)
    A = oracles.random_network(n, rng, 0.05, directed)
    A[oracles.random_network(n, rng, hidden, directed) > 0] = np.nan
    gaussian = np.arange(q) % 3 == 0
    Y = np.where(gaussian, rng.normal(size=(n, q)), rng.random((n, q)) < 0.3).astype(np.float32)
    Y[rng.random((n, q)) < 0.2] = np.nan
    shape = n, 4 + directed
    nodes = rng.normal(0, 0.6, shape), rng.uniform(0.05, 0.4, shape)
    state = State(TieModel(directed), *nodes, -3.0, rng.normal(size=(q, 4)))
    return (A, Y, gaussian), check_network(A, directed), design_of(Y, gaussian), state


@pytest.mark.parametrize(("n", "q", "hidden"), [(37, 5, 0.1), (200, 3, 0.002), (1100, 200, 0.1)])
@pytest.mark.parametrize("directed", [False, True])
def test_variational_objective(isa, n, q, hidden, directed):
    data, network, design, state = case(n, q, directed, hidden)
    objective = Objective(network, design, state.model, SETTINGS)
    x = objective.pack(state)
    loss, gradient = objective(x)
    assert loss == pytest.approx(oracles.variational(*data, state, 0.7), 1e-10)
    direction = np.random.default_rng(1).normal(size=len(x))
    numeric = oracles.slope(lambda x: objective(x)[0], x, direction)
    assert gradient @ direction == pytest.approx(numeric, 1e-6)

    narrow_loss, narrow_gradient = Objective(
        network, design, state.model, replace(SETTINGS, float64=False)
    )(x)
    assert narrow_loss == pytest.approx(loss, 1e-6)
    oracles.assert_close(narrow_gradient, gradient, 1e-5)


@pytest.mark.parametrize("spread", [1, 0.05], ids=["free", "at its floor"])
def test_every_coordinate_of_the_gradient(spread):
    _, network, design, state = case(12, 4, True)
    objective = Objective(network, design, state.model, SETTINGS)
    x = objective.pack(
        replace(state, means=state.means * spread, variances=state.variances * spread)
    )
    numeric = [oracles.slope(lambda x: objective(x)[0], x, unit) for unit in np.eye(len(x))]
    np.testing.assert_allclose(objective(x)[1], numeric, atol=1e-6)


def test_published_objective(isa):
    rng = np.random.default_rng(0)
    A, Y = oracles.random_network(60, rng), rng.integers(2, size=(60, 4))
    means, direction = rng.normal(size=(2, 60, 4))
    state = State(TieModel(), means, 0 * means, 0.0, np.zeros((4, 4)))
    objective = PointObjective(check_network(A), design_of(Y), state, SETTINGS)
    assert objective(-1.0)[0] == pytest.approx(
        oracles.dyadic(A, means[:, 1:], means[:, 0] - 0.5)[0]
    )
    for coef, y in zip(objective.coef, Y.T, strict=True):
        fit = LogisticRegression(C=np.inf, tol=1e-10).fit(means[:, 1:], y)
        np.testing.assert_allclose(coef, np.append(fit.intercept_, fit.coef_), atol=1e-4)
    analytic = np.vdot(objective.gradient, direction)

    def total(x):
        objective.means[:] = x
        return np.dot(objective(-1.0), [1, 0.7])

    assert analytic == pytest.approx(oracles.slope(total, means, direction), 1e-5)


def test_preconditioner_inverts_its_block():
    w, c, rest, precision = 3.0, np.array([1.0, -0.5]), np.array([2.0, 4.0]), 1.5
    gradient = np.zeros((1, 8))
    gradient[0, 3:5] = (rest + w * c**2) / 2
    gradient[0, :3] = w, *(w * c)
    blocks, vector = (
        NodeBlocks(gradient, np.array([[w]]), 2, 0, 1),
        np.float32([1, 2, -1, 1, 1, 1, 1]),
    )
    blocks.keep_sums()
    blocks.update(np.array([0, 0, 0, -0.2, 0, 1.5, 0]), [precision], 1, np.array([4.0]))
    out = blocks.solve(vector)
    np.testing.assert_allclose(out[3:], [2, 2, 0.5, 0.25])
    block = w * np.outer([1, *c], [1, *c]) + np.diag([precision, *(1 + rest)])
    np.testing.assert_allclose(out[:3], np.linalg.solve(block, vector[:3]), rtol=1e-4)
