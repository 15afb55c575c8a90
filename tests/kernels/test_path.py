import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from fastlsm import group_lasso_path

from ..oracles import inverse_penalty, lasso_violation


def case(n, k, q=6, seed=0):
    rng = np.random.default_rng(seed)
    Z = rng.normal(0.3, 1, (n, k)) * rng.uniform(0.5, 2, k)
    beta = rng.normal(size=(k, q)) * (np.arange(q) < q / 2)
    return Z, (rng.random((n, q)) < expit(Z @ beta + rng.normal(size=q))).astype(float)


def worst_violation(Z, Y, path, delta):
    return max(
        lasso_violation(Z, y, path.intercepts[at, c], path.coefs[at, c], lam, delta)
        for at, lam in enumerate(path.lambdas)
        for c, y in enumerate(Y.T)
    )


@pytest.mark.parametrize(("n", "k"), [(50, 1), (201, 2), (4100, 2), (333, 8), (120, 20)])
@pytest.mark.parametrize("delta", [0, 0.1])
def test_optimality_conditions(isa, n, k, delta):
    Z, Y = case(n, k)
    Y[::4, 1] = np.nan
    assert worst_violation(Z, Y, group_lasso_path(Z, Y, delta=delta), delta) < 1e-6


@given(st.integers(5, 80), st.integers(1, 6), st.integers(0, 99), st.floats(0, 0.5))
def test_optimality_on_random_cases(n, k, seed, delta):
    Z, Y = case(n, k, seed=seed)
    assert worst_violation(Z, Y, group_lasso_path(Z, Y, delta=delta), delta) < 1e-6


def test_one_dimension_is_the_lasso(isa):
    Z, Y = case(300, 1)
    path = group_lasso_path(Z, Y, [0.01, 0.1, 0.003])
    for lam, coefs, intercepts, losses in zip(*vars(path).values(), strict=True):
        for c, y in enumerate(Y.T):
            penalty = inverse_penalty(LogisticRegression, 1 / (300 * lam))
            fit = LogisticRegression(
                **penalty, solver="saga", tol=1e-11, max_iter=10_000, random_state=0, **L1
            )
            fit.fit(Z, y)
            if fit.coef_.any():  # saga stops at once, with a rough intercept, on a zero solution
                assert intercepts[c] == pytest.approx(fit.intercept_[0], abs=1e-4)
                assert losses[c] == pytest.approx(log_loss(y, fit.predict_proba(Z)), abs=1e-5)
            assert coefs[c, 0] == pytest.approx(fit.coef_[0, 0], abs=1e-4)
            assert (coefs[c, 0] == 0) == (fit.coef_[0, 0] == 0)


L1 = {"penalty": "l1"} if LogisticRegression().l1_ratio is None else {"l1_ratio": 1}


def test_default_grid_starts_where_everything_is_dropped():
    Z, Y = case(100, 3)
    path = group_lasso_path(Z, Y)
    assert not path.coefs[0].any()
    assert group_lasso_path(Z, Y, [0.999 * path.lambdas[0]]).coefs.any()


def test_separated_constant_and_empty_columns_stay_finite(isa):
    Z, _ = case(80, 2)
    Y = np.column_stack([Z[:, 0] > 0, np.ones(80), np.zeros(80), np.full(80, np.nan)])
    path = group_lasso_path(Z, Y, [0.1, 0])
    assert all(np.isfinite(values).all() for values in vars(path).values())
    assert path.log_loss[1, 0] < 1e-4
    assert not path.coefs[:, 1:].any()


def test_sparse_input_blocks_and_threads_agree(monkeypatch):
    Z, Y = case(90, 2, 40)
    whole = group_lasso_path(Z, Y, n_jobs=1)
    monkeypatch.setattr("fastlsm._selection.path.CELLS_PER_TASK", 10_000)
    np.testing.assert_equal(vars(group_lasso_path(Z, sparse.csr_array(Y), n_jobs=2)), vars(whole))


def test_bad_arguments():
    Z, Y = case(20, 2)
    with pytest.raises(ValueError, match="binary"):
        group_lasso_path(Z, 2 * Y)
    with pytest.raises(ValueError, match="rows"):
        group_lasso_path(Z, Y[1:])
    with pytest.raises(ValueError, match="lambdas"):
        group_lasso_path(Z, Y, [-1])
    with pytest.raises(MemoryError, match=r"GB.*fewer lambdas"):
        group_lasso_path(Z, sparse.csc_array((20, 10**6)), np.ones(10**6))
