import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from fastlsm import dyadic_loss_grad
from fastlsm._fit import dyadic as dyadic_module

from ..oracles import assert_close, dyadic, random_network, slope

TOLERANCES = {np.float32: 1e-5, np.float64: 1e-10}
precisions = pytest.mark.parametrize("dtype", TOLERANCES)


def check(A, Z, alpha, dtype):
    Z, alpha = Z.astype(dtype), alpha.astype(dtype)
    found = dyadic_loss_grad(A, Z, alpha)
    assert found[1].dtype == found[2].dtype == dtype
    for actual, expected in zip(found, dyadic(A, Z, alpha), strict=True):
        assert_close(actual, expected, TOLERANCES[dtype])


def case(n, k, seed=0):
    rng = np.random.default_rng(seed)
    return random_network(n, rng), rng.normal(size=(n, k)) / k**0.25, rng.normal(-1, 1, n)


@precisions
@pytest.mark.parametrize("n", [2, 3, 15, 16, 17, 31, 33, 127, 129, 257, 1411])
def test_awkward_sizes(isa, dtype, n):
    check(*case(n, 2), dtype)


@precisions
def test_every_dimension(isa, dtype):
    for k in range(1, 21):
        check(*case(53, k), dtype)


def test_more_than_one_panel_of_columns(isa):
    check(*case(2083, 3), np.float32)


@precisions
@pytest.mark.parametrize("halves", [(40,), (-40,), (40, -40), (400, -400, 0)])
@pytest.mark.parametrize("density", [0, 0.2])
def test_extreme_logits(isa, dtype, halves, density):
    rng = np.random.default_rng(0)
    alpha = np.resize(halves, 45).astype(float)
    check(random_network(45, rng, density), rng.normal(size=(45, 2)) / 2, alpha, dtype)


@precisions
@pytest.mark.parametrize("share", [0.002, 0.3], ids=["subtracted", "masked"])
def test_unobserved_pairs_are_left_out(isa, dtype, share):
    A, Z, alpha = case(150, 3)
    A[random_network(150, np.random.default_rng(1), share) > 0] = np.nan
    check(A, Z, alpha, dtype)


@given(st.integers(2, 90), st.integers(1, 9), st.integers(0, 99), st.floats(0.1, 4))
def test_random_cases(n, k, seed, scale):
    A, Z, alpha = case(n, k, seed)
    check(A, Z * scale, alpha, np.float64)


def test_gradient_matches_finite_differences(isa):
    A, Z, alpha = case(40, 3)
    x, direction = np.column_stack([alpha, Z]), np.random.default_rng(1).normal(size=(40, 4))
    _, by_z, by_alpha = dyadic_loss_grad(A, Z, alpha)
    numeric = slope(lambda x: dyadic_loss_grad(A, x[:, 1:], x[:, 0])[0], x, direction)
    assert np.vdot(np.column_stack([by_alpha, by_z]), direction) == pytest.approx(numeric, 1e-7)


def test_threads_change_no_bit(monkeypatch):
    A, Z, alpha = case(3001, 2)
    monkeypatch.setattr(dyadic_module, "thread_count", lambda n_jobs, worthwhile: n_jobs)
    arguments = sparse.csr_array(A), Z.astype(np.float32), alpha
    one, *others = (dyadic_loss_grad(*arguments, n_jobs=jobs) for jobs in (1, 2, 3, 7))
    for other in others:
        np.testing.assert_equal(other, one)


def test_bad_arguments(monkeypatch):
    A, Z, alpha = case(10, 2)
    with pytest.raises(ValueError, match="must have the shape"):
        dyadic_loss_grad(A, Z[:9], alpha)
    with pytest.raises(ValueError, match="finite"):
        dyadic_loss_grad(A, Z * np.nan, alpha)
    monkeypatch.setenv("FASTLSM_ISA", "neon9")
    with pytest.raises(ValueError, match=r"FASTLSM_ISA.*portable"):
        dyadic_loss_grad(A, Z, alpha)
