"""Starting values."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.special import logit

from .._data.network import Network
from .._kernels.threads import over_nodes
from .._kernels.ties import neighbour_sums
from .state import Settings, State

RESIDUAL = 0.01  # of each eigenvector, relative to the top eigenvalue


def spectral_start(
    network: Network, settings: Settings, rng: np.random.Generator, noise: float = 0.0
) -> State:
    """Positions from the leading eigenvectors, and sociability from the degrees.

    `noise`, from 0 to 1, is the share of the positions' variance that is drawn at random.
    """
    n, k = network.n, settings.k
    degrees = network.degrees.astype(float)
    z = modularity_vectors(network, k, rng, settings.threads)[1]
    z /= np.sqrt(degrees + degrees.mean())[:, None]
    for _ in range(2):  # eigenvectors of sparse networks can sit on a few nodes
        z = np.clip(z / np.maximum(z.std(axis=0), 1e-12), -3, 3)
    noise = max(noise, 1e-3)  # lifts a dimension that the eigenvectors left at a saddle
    z = np.sqrt(1 - noise) * z + np.sqrt(noise) * rng.normal(size=(n, k)) * (degrees > 0)[:, None]
    z *= min(0.7, np.sqrt(1.5 / k))

    counts = np.column_stack([np.bincount(end, minlength=n) for end in network.ties.T])
    counts = counts if network.directed else degrees[:, None]
    a = np.log(counts + 1.0) - (z**2).sum(axis=1, keepdims=True) / 4
    a -= a.mean(axis=0)
    variances = np.hstack([1 / (0.8 * counts + 3), np.tile(1 / (0.5 * degrees + 2), (k, 1)).T])
    spread = np.exp(a + (z**2).sum(axis=1, keepdims=True) * z.var() / 4).mean()
    mu = logit(len(network.ties) / network.observed_dyads) - 2 * np.log(spread)
    if not settings.fit_intercept:
        a, mu = a + mu / 2, 0.0
    return State(np.hstack([a, z]), variances, float(mu), np.empty((0, k + 1)))


def random_start(network: Network, settings: Settings, rng: np.random.Generator) -> State:
    """The paper's start: Z ~ N(0, 1) and alpha ~ U(-1, 1)."""
    n, k = network.n, settings.k
    means = np.column_stack([rng.uniform(-1, 1, n), rng.normal(size=(n, k))])
    mu = logit(len(network.ties) / network.observed_dyads) if settings.fit_intercept else 0.0
    return State(means, np.zeros_like(means), float(mu), np.empty((0, k + 1)))


def modularity_vectors(
    network: Network, k: int, rng: np.random.Generator, threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The top k eigenpairs of S (A - d d' / sum(d)) S, where S = diag(d + mean d)^(-1/2)."""
    n = network.n
    degrees = network.degrees.astype(float)
    scale = 1 / np.sqrt(degrees + degrees.mean())
    hub = degrees * scale / np.sqrt(degrees.sum())

    def multiply(vector: np.ndarray) -> np.ndarray:
        product = np.empty(n)
        over_nodes(neighbour_sums, n, threads, *network.neighbours, vector * scale, product)
        return product * scale - hub * (hub @ vector)

    return leading_eigenpairs(multiply, n, k, rng)


def leading_eigenpairs(
    multiply: Callable[[np.ndarray], np.ndarray], n: int, k: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The k largest eigenvalues of a symmetric matrix, and their vectors.

    Lanczos iteration without restarts. Little accuracy is needed, and ARPACK spends more on each
    product than the product costs.
    """
    steps = min(40 + 6 * k, n)
    basis = np.empty((steps, n), np.float32)
    diagonal, couplings = np.empty(steps), np.zeros(steps)
    vector = rng.normal(size=n)
    vector /= np.linalg.norm(vector)
    for size in range(1, steps + 1):
        basis[size - 1] = vector
        product = multiply(vector).astype(np.float32)
        diagonal[size - 1] = basis[size - 1] @ product
        recent = basis[max(size - 2, 0) : size]
        product -= (recent @ product) @ recent
        product -= (basis[:size] @ product) @ basis[:size]
        couplings[size - 1] = np.linalg.norm(product)
        exhausted = couplings[size - 1] < 1e-5
        if size == steps or (size >= 4 * k + 8 and size % 8 == 0 and not exhausted):
            values, vectors = eigh_tridiagonal(diagonal[:size], couplings[: size - 1])
            if couplings[size - 1] * np.abs(vectors[-1, -k:]).max() < RESIDUAL * values[-1]:
                break
        if exhausted and size < steps:  # eigenvalues repeat: go on from a new direction
            couplings[size - 1] = 0
            product = rng.normal(size=n).astype(np.float32)
            product -= (basis[:size] @ product) @ basis[:size]
        vector = product.astype(float) / (np.linalg.norm(product) or 1)
    top = vectors[:, : -k - 1 : -1].astype(np.float32)
    return values[: -k - 1 : -1], (basis[:size].T @ top).astype(float)
