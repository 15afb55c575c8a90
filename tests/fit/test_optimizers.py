import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from fastlsm import JointLSM, JointLSMLasso, group_lasso_path
from fastlsm._data.blocks import Blocks
from fastlsm._data.ties import check_network
from fastlsm._fit.lbfgs import minimize
from fastlsm._fit.published import fit_published
from fastlsm._fit.settings import Settings
from fastlsm._fit.spectrum import modularity_vectors
from fastlsm._model.state import State
from fastlsm._model.tie_model import TieModel

from ..kernels.test_objectives import SETTINGS, design_of
from ..oracles import dyadic, inverse_penalty

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def test_lbfgs_solves_rosenbrock():
    found = minimize(lambda x: (rosen(x), rosen_der(x)), np.zeros(6), lambda x: np.copy, 500, 1e-14)
    assert found.converged
    np.testing.assert_allclose(found.x, 1, atol=1e-4)
    assert (np.diff(found.losses) < 0).all()


def test_lanczos_matches_dense_eigenvalues(small):
    A = small.adjacency.toarray()
    d = A.sum(axis=1)
    operator = (A - np.outer(d, d) / d.sum()) / np.sqrt(np.outer(d + d.mean(), d + d.mean()))
    values, vectors = modularity_vectors(
        (*check_network(A).neighbours, None), d, 3, np.random.default_rng(0)
    )
    np.testing.assert_allclose(values, np.linalg.eigvalsh(operator)[:-4:-1], rtol=1e-3)
    np.testing.assert_allclose(operator @ vectors, vectors * values, atol=0.005)


def plain_algorithm_1(A, Y, x, adam, iterations):
    squares = momentum = 0 * x
    for t in range(1, iterations + 1):
        Z, none = x[:, 1:], inverse_penalty(LogisticRegression, np.inf)
        fits = [LogisticRegression(**none, tol=1e-10).fit(Z, y) for y in Y.T]
        B = np.vstack([fit.coef_ for fit in fits])
        _, by_z, by_alpha = dyadic(A, Z, x[:, 0])
        by_z += 0.1 * (expit(Z @ B.T + [fit.intercept_[0] for fit in fits]) - Y) @ B
        g = np.column_stack([by_alpha, by_z])
        if adam:
            momentum, squares = 0.9 * momentum + 0.1 * g, 0.999 * squares + 0.001 * g**2
            step = momentum / (1 - 0.9**t) / (np.sqrt(squares / (1 - 0.999**t)) + 1e-8)
        else:
            squares = squares + g**2
            step = g / np.sqrt(squares + 1e-8)
        eta = 10 * (1 + np.cos(np.pi * t / iterations)) / 2
        x = x - eta * step / [2 * len(A), (Z**2).sum(), (Z**2).sum()]
        x -= x.mean(axis=0)
        axes = np.linalg.eigh(x[:, 1:].T @ x[:, 1:])[1]
        axes = axes[:, np.abs(axes).argmax(axis=1)]
        axes *= np.sign(axes.diagonal())
        x[:, 1:] = x[:, 1:] @ axes
        momentum[:, 1:] = momentum[:, 1:] @ axes
    return x


@pytest.mark.parametrize("solver", ["adagrad", "adam"])
def test_algorithm_1_follows_a_plain_version(small, solver):
    A, Y = small.adjacency.toarray(), small.covariates[:, :3]
    x = np.random.default_rng(0).normal(size=(120, 3))
    changes = {
        "k": 2,
        "solver": solver,
        "covariate_weight": 0.1,
        "fit_intercept": False,
        "max_iter": 12,
    }
    start = State(TieModel(Blocks(120)), x, 0 * x, 0.0, np.zeros((3, 3)))
    fit = fit_published(check_network(A), design_of(Y), start, Settings(**vars(SETTINGS) | changes))
    np.testing.assert_allclose(
        fit.state.means, plain_algorithm_1(A, Y, x, solver == "adam", 12), atol=1e-4
    )


def test_published_fit_stops_early_and_keeps_its_constraints(small):
    model = JointLSM.published(tol=1e-4, random_state=0).fit(small.adjacency, small.covariates)
    assert model.converged_ and 500 <= model.n_iter_ < 100_000
    assert model.intercept_ == 0 and not model.position_covariances_.any()
    z = model.positions_
    np.testing.assert_allclose(
        [model.sociability_.mean(), *z.mean(axis=0), z[:, 0] @ z[:, 1]], 0, atol=1e-8
    )
    assert model.predict_edges().mean() == pytest.approx(0.5, abs=0.03)  # the paper's flaw
    mended = JointLSM.published(fit_intercept=True, max_iter=3000, random_state=0).fit(
        small.adjacency
    )
    assert mended.predict_edges().mean() < 0.2


def test_algorithm_2_takes_the_least_aic(small):
    A, Y, grid = small.adjacency, small.covariates, np.geomspace(1, 0.003, 12)
    model = JointLSMLasso.published(lambdas=grid, max_iter=1000, random_state=0).fit(A, Y)
    first = JointLSM.published(max_iter=900, random_state=0).fit(A, Y)
    path = group_lasso_path(first.positions_, Y, grid)
    kept = np.linalg.norm(path.coefs, axis=2) > 1e-4
    aic = np.where(
        kept.any(axis=1), 2 * 120 * path.log_loss.sum(axis=1) + 6 * kept.sum(axis=1), np.inf
    )
    assert model.lambda_ == grid[aic.argmin()]
    np.testing.assert_array_equal(model.support_, kept[aic.argmin()])
    assert model.delta_ == 0 and model.n_iter_ == 100 and np.isnan(model.pvalues_).all()
    assert model.set_params(delta=[0.3, 0.1]).fit(A, Y).delta_ == 0.1


def test_published_refuses_what_the_paper_does_not_cover(survey):
    A, table = survey
    for params, columns, message in [
        ({"directed": True}, ["coin"], "undirected"),
        ({"dyads": "sampled"}, ["coin"], "every pair"),
        ({}, ["coin", "height"], "binary covariates only.*height"),
        ({}, ["ward"], "binary covariates only"),
        ({}, ["smokes"], "missing values.*smokes"),
    ]:
        with pytest.raises(ValueError, match=message):
            JointLSMLasso.published(**params).fit(A, table[columns])


def test_lbfgs_does_not_call_a_lost_gradient_converged():
    def objective(x):
        return 1.0, np.full(3, np.nan)

    assert not minimize(objective, np.zeros(3), lambda x: np.copy, 10, 1e-6).converged
