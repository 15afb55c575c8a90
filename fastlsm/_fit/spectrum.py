"""The leading eigenvectors of a network's regularized modularity matrix."""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dstemr, dstev

from .._data.blocks import Blocks
from .._data.network import inverse
from .._kernels.vectors import Lanczos

RESIDUAL = 0.01  # of each eigenvector, relative to the top eigenvalue
DENSE_NODES = 48  # up to which a group's whole spectrum is quicker to find


def modularity_vectors(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray | None],
    degrees: np.ndarray,
    k: int,
    rng: np.random.Generator,
    threads: int = 1,
    more: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The top k eigenpairs of S (A - d d' / sum(d)) S, where S = diag(d + mean d)^(-1/2).

    `rows` is A as compressed rows, with None for entries of 1. This is plain Lanczos iteration,
    since little accuracy is needed, and ARPACK's overhead exceeds the cost of the products.
    `more` pairs follow the first k, as accurate as those happen to leave them.
    """
    n, scale = len(degrees), 1 / np.sqrt(degrees + degrees.mean())
    scaled_degrees = degrees * scale / np.sqrt(degrees.sum())
    most = min(40 + 6 * k, n)
    space = Lanczos(
        *rows, scale.astype(np.float32), scaled_degrees.astype(np.float32), most, threads
    )
    space.restart(rng.normal(size=n))
    for size in (*range(4 * k + 8 + more, most, 8), most):
        while not space.extend(size) and space.size < most:  # eigenvalues repeat
            space.restart(rng.normal(size=n))
        values, vectors = _top_eigenpairs(space.diagonal[:size], space.couplings[:size], k + more)
        if 0 < space.couplings[size - 1] * np.abs(vectors[-1, :k]).max() < RESIDUAL * values[0]:
            break
    found = space.basis[:size].T @ vectors.astype(np.float32)
    return values, found.astype(float, order="F")  # NumPy sums contiguous columns far faster


def _top_eigenpairs(
    diagonal: np.ndarray, off_diagonal: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """The top k eigenvalues and eigenvectors of a tridiagonal matrix, largest first.

    The last of `off_diagonal` is not part of the matrix.
    """
    size, by_rank = len(diagonal), 2
    _, values, vectors, failed = dstemr(
        diagonal, off_diagonal.copy(), by_rank, 0, 0, size - k + 1, size
    )
    if not failed:
        return values[k - 1 :: -1], vectors[:, k - 1 :: -1]
    values, vectors, _ = dstev(diagonal, off_diagonal[:-1])  # slower, but safe with tight clusters
    return values[: -k - 1 : -1], vectors[:, : -k - 1 : -1]


def vectors_by_group(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray | None],
    degrees: np.ndarray,
    blocks: Blocks,
    k: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Each group's own `modularity_vectors`. Where a small group lacks a dimension, it is 0."""
    starts, partners, weights = rows
    weights = np.ones(len(partners), np.float32) if weights is None else weights
    order = np.argsort(blocks.codes, kind="stable").astype(np.int32)
    ties = sparse.csr_array((weights, inverse(order)[partners], starts), (blocks.n,) * 2)[order]
    sizes, degrees, vectors = blocks.sizes, degrees[order], np.zeros((blocks.n, k))
    firsts, tied = np.cumsum(sizes) - sizes, blocks.totals(degrees[inverse(order)]) > 0
    dense = sizes <= max(DENSE_NODES, 2 * k)
    for size in np.unique(sizes[tied & dense]):
        nodes = firsts[tied & (sizes == size), None] + np.arange(size)
        found = _dense_vectors(ties[nodes.ravel()].tocoo(), nodes, degrees[nodes], k)
        vectors[nodes, : found.shape[2]] = found
    for first, size in zip(firsts[tied & ~dense], sizes[tied & ~dense], strict=True):
        nodes, ends = slice(first, first + size), ties.indptr[first : first + size + 1]
        cells = slice(ends[0], ends[-1])
        local = (ties.indices[cells] - first).astype(np.int32)
        own = (ends - ends[0]).astype(np.int64), local, ties.data[cells]
        vectors[nodes] = modularity_vectors(own, degrees[nodes], k, rng)[1]
    return vectors[inverse(order)]


def _dense_vectors(
    ties: sparse.coo_array, nodes: np.ndarray, degrees: np.ndarray, k: int
) -> np.ndarray:
    """The modularity eigenvectors of groups of one size, which are the rows of `nodes`."""
    count, size = nodes.shape
    group, row = np.divmod(ties.row, size)
    matrices = np.zeros((count, size, size))
    np.add.at(matrices, (group, row, ties.col - nodes[group, 0]), ties.data)
    matrices -= degrees[:, :, None] * degrees[:, None] / degrees.sum(axis=1)[:, None, None]
    scales = 1 / np.sqrt(degrees + degrees.mean(axis=1, keepdims=True))
    values, vectors = np.linalg.eigh(matrices * scales[:, :, None] * scales[:, None])
    return (vectors * (values > 1e-9)[:, None])[:, :, ::-1][:, :, :k]
