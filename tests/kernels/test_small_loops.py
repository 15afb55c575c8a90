"""The loops around the dyad kernel, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit

from fastlsm._fit import spectrum
from fastlsm._kernels.blocks import NodeBlocks, NodeSteps
from fastlsm._kernels.dispatch import supported
from fastlsm._kernels.logistic import softplus
from fastlsm._kernels.nodes import NodeMap, invert, second_moments
from fastlsm._kernels.strata import column_products, dense_tie_products
from fastlsm._kernels.ties import upper_pairs
from fastlsm._kernels.vectors import History
from fastlsm._limits import MAX_COMPONENTS


@given(st.integers(0, 999), st.integers(1, 7), st.integers(0, 3))
def test_only_a_symmetric_pattern_has_upper_pairs(seed, n, flips):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.random((n, n)) < 0.5, 1)
    A |= A.T
    A[*rng.integers(n, size=(2, flips))] ^= True
    rows = sparse.csr_array(A)
    found = upper_pairs(rows.indptr.astype(np.int64), rows.indices.astype(np.int32))
    if (A == A.T).all() and not A.trace():
        np.testing.assert_array_equal(found, np.argwhere(np.triu(A)))
    else:
        assert found is None


def test_a_row_cannot_borrow_its_mirror_from_the_next():
    """Node 0 names 1, whose row is empty, and the next entry in memory is a 0."""
    assert upper_pairs(np.array([0, 1, 1, 2]), np.array([1, 0], np.int32)) is None


@pytest.mark.parametrize("k", [1, 2, 9])
def test_inverses(k):
    roots = np.random.default_rng(k).normal(size=(5, k, k + 1))
    matrices = roots @ roots.transpose(0, 2, 1)
    expected = np.concatenate([matrices[:1], np.linalg.inv(matrices[1:])])
    invert(matrices, 1, 5)
    np.testing.assert_allclose(matrices, expected, rtol=1e-8)


@pytest.mark.parametrize("isa", supported())
@pytest.mark.parametrize("n", [1, 21, 700])
def test_vector_loops_of_any_length(monkeypatch, isa, n):
    monkeypatch.setenv("FASTLSM_ISA", isa)
    x, features = np.random.default_rng(n).normal(0, 3, 6 * n), np.zeros((n, 8))
    nodes = x.reshape(2, n, 3)
    NodeMap(nodes, nodes.copy(), features, np.zeros((n, 1)), features, features).fill(0.0, 0, n)
    np.testing.assert_allclose(softplus(30 * x), [np.logaddexp(0, 30 * x), expit(30 * x)], 1e-13)
    z, s = x[: 3 * n].reshape(n, 3)[:, 1:], np.exp(x[3 * n :].reshape(n, 3)[:, 1:])
    np.testing.assert_allclose(features[:, 3:5], s, rtol=1e-14)
    np.testing.assert_allclose(second_moments(features, 1, 2, 1), [1, *(z**2 + s).mean(axis=0)])
    assert History(x, 2).aim(np.copy, 1e9) == pytest.approx(-x @ x, 1e-6)


@pytest.mark.parametrize("fails", [False, True])
def test_top_eigenpairs_of_a_tridiagonal_matrix(monkeypatch, fails):
    if fails:
        monkeypatch.setattr(spectrum, "dstemr", lambda *_: (0, None, None, 1))
    diagonal, couplings = np.random.default_rng(0).normal(size=(2, 20))
    T = np.diag(diagonal) + np.diag(couplings[:-1], 1) + np.diag(couplings[:-1], -1)
    values, vectors = spectrum._top_eigenpairs(diagonal, couplings, 3)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(T)[:-4:-1])
    np.testing.assert_allclose(T @ vectors, vectors * values, atol=1e-12)


def test_the_node_loops_have_room_for_the_widest_model_and_refuse_more():
    NodeBlocks(1, 2, MAX_COMPONENTS, 0)
    with pytest.raises(ValueError, match="the limit is"):
        NodeBlocks(1, 2, MAX_COMPONENTS + 1, 0)
    with pytest.raises(ValueError, match="the limit is"):
        NodeSteps(np.zeros((1, 4 * (MAX_COMPONENTS + 3)), np.float32), 2, 0.5, 1)


@pytest.mark.parametrize(("count", "width"), [(1, 1), (37, 1), (5, 3)])
@pytest.mark.parametrize("density", [0, 0.2])
def test_products_over_ties(isa, count, width, density):
    rng = np.random.default_rng(0)
    W = np.triu(rng.random((40, 40)) * (rng.random((40, 40)) < density), 1).astype(np.float32)
    table, rows = rng.normal(size=(40, count, width)).astype(np.float32), sparse.csr_array(W)
    found = dense_tie_products(
        table.reshape(40, -1), width, rows.indptr.astype(np.int64), rows.indices, rows.data
    )
    products = np.einsum("ij,ica,jca->cij", W, table, table, dtype=float)
    expected = products.sum(axis=(1, 2)), (products**2).sum(axis=(1, 2))
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("width", [0, 1, 5, 7])
def test_products_of_columns_over_many_nodes(width):
    rng, n = np.random.default_rng(0), 9000
    Y = (rng.normal(size=(n, 4)) * (rng.random((n, 4)) < [0, 1e-4, 0.5, 1])).astype(np.float32)
    cells, features = sparse.csc_array(Y), rng.normal(size=(n, width))
    strata, columns = rng.integers(-1, 2, n, np.int32), np.array([3, 0, 2, 1])
    given = cells.indptr.astype(np.int64), cells.indices, cells.data, columns, strata
    expected = Y[strata >= 0][:, columns].T @ features[strata >= 0]
    np.testing.assert_allclose(column_products(*given, features), expected, atol=1e-9)
