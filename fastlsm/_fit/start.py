"""Starting values."""

from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dstemr, dstev

from .._data.network import Network, sums_by_side
from .._kernels.ties import compress
from .._kernels.vectors import Lanczos
from .._model.predict import predict_pairs
from .._model.state import State
from .._model.terms import Terms
from .._model.tie_model import TieModel
from .settings import Settings

RESIDUAL = 0.01  # of each eigenvector, relative to the top eigenvalue
MATCHED_TIES = 2000  # of each relation, that guide the start of a family's parameters
HEAVIEST = 4  # a tie's weight, over the upper quartile


def spectral_start(
    network: Network, model: TieModel, settings: Settings, rng: np.random.Generator, noise: float
) -> State:
    """Positions from the leading eigenvectors, and sociability from the degrees.

    `noise`, from 0 to 1, is the share of the positions' variance that is drawn at random. Without
    any, the start is the same for every seed, so that no seed chooses among local optima.
    """
    rng = rng if noise else np.random.default_rng(0)
    n, k, terms = network.n, settings.k, model.terms
    degrees = network.degrees.astype(float)
    rows, strengths, discount = _discounted_ties(network, terms)
    z = modularity_vectors(rows, strengths, k, rng, settings.threads)[1]
    z /= np.sqrt(degrees + degrees.mean())[:, None]
    for _ in range(2):  # eigenvectors of sparse networks can sit on a few nodes
        z = np.clip(z / np.maximum(z.std(axis=0), 1e-12), -3, 3)
    noise = max(noise, 1e-3)  # lifts a dimension that the eigenvectors left at a saddle
    z = np.sqrt(1 - noise) * z + np.sqrt(noise) * rng.normal(size=(n, k)) * (degrees > 0)[:, None]
    z, on_degree, on_logits = model.geometry.start(z)

    counts = network.degrees_by_side
    totals = counts if network.counts is None else sums_by_side(network, network.weights)
    a = np.log(totals + 1.0) - on_degree
    for nodes in network.modes:
        a[nodes] -= a[nodes].mean(axis=0)
    variances = np.hstack([1 / (0.8 * counts + 3), np.tile(1 / (0.5 * degrees + 2), (k, 1)).T])
    spreads = [np.exp((a + on_logits)[nodes]).mean() for nodes in network.modes]
    levels = model.family.link(_densities(network))
    mu = levels.mean() - 2 * np.log(spreads).mean() + np.log(discount)
    model = replace(model, layers=replace(model.layers, shifts=levels - levels.mean()))
    a -= terms.offsets(terms.start, model.effects)
    if not settings.fit_intercept:
        a, mu = a + mu / 2, 0.0
    state = State(model, np.hstack([a, z]), variances, float(mu), np.empty((0, k + 1)), terms.start)
    return _with_matched_family(state, network) if model.family.parameters else state


def _with_matched_family(state: State, network: Network) -> State:
    values, logits = [], []
    for layer, relation in enumerate(network.relations):
        some = slice(None, None, len(relation.ties) // MATCHED_TIES + 1)
        values.append(relation.values[some])
        logits.append(predict_pairs(state.layer(layer), relation.ties[some], lambda m, _: m))
    family = state.model.family.matched(np.concatenate(values), np.concatenate(logits))
    return replace(state, model=replace(state.model, family=family))


def _densities(network: Network) -> np.ndarray:
    """Of each relation, any one of which may be empty or complete."""
    sums = np.array([[own.weights.sum(), own.observed_dyads] for own in network.relations])
    return (sums[:, 0] + 0.5) / (sums[:, 1] + 1)


def _discounted_ties(
    network: Network, terms: Terms
) -> tuple[tuple[np.ndarray, np.ndarray, np.ndarray | None], np.ndarray, float]:
    """The ties as compressed rows, weighted down as far as the terms explain them.

    Otherwise the eigenvectors would show what the terms already do. It also returns the nodes'
    sums of weights, and the mean weight before it is scaled to 1.
    """
    if not len(terms.paired) and network.counts is None:
        return (*network.neighbours, None), network.degrees.astype(float), 1.0
    weights = unexplained(terms, *network.ties.T)
    discount = float(np.average(weights, weights=network.weights))
    weights = without_outliers(weights)
    weights *= 1 if network.counts is None else network.strengths
    weights /= weights.mean()
    starts, partners, listed = compress(network.n, network.ties, True, True, weights)
    strengths = sums_by_side(network, weights).sum(axis=1)
    return (starts, partners, listed.astype(np.float32)), strengths, discount


def unexplained(terms: Terms, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
    """A weight for each tie, which is low if the terms' first guesses make the tie likely."""
    return np.exp(-terms.shifts(terms.start, senders, receivers).clip(-30, 30))


def without_outliers(weights: np.ndarray) -> np.ndarray:
    some = weights[:: len(weights) // 1000 + 1]
    return np.minimum(weights, HEAVIEST * np.quantile(some, 0.75))


def random_start(
    network: Network, model: TieModel, settings: Settings, rng: np.random.Generator, noise: float
) -> State:
    """The paper's start: Z ~ N(0, 1) and alpha ~ U(-1, 1). It is all noise."""
    n, k = network.n, settings.k
    means = np.column_stack([rng.uniform(-1, 1, n), rng.normal(size=(n, k))])
    mu = model.family.link(network.density) if settings.fit_intercept else 0.0
    return State(model, means, np.zeros_like(means), float(mu), np.empty((0, k + 1)))


def modularity_vectors(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray | None],
    degrees: np.ndarray,
    k: int,
    rng: np.random.Generator,
    threads: int = 1,
    more: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The top k eigenpairs of S (A - d d' / sum(d)) S, where S = diag(d + mean d)^(-1/2).

    `rows` is A as compressed rows, with None for entries of 1. This is Lanczos iteration without
    restarts. Little accuracy is needed, and ARPACK spends more on each product than it costs.
    `more` pairs follow the first k, as accurate as those happen to leave them.
    """
    n, scale = len(degrees), 1 / np.sqrt(degrees + degrees.mean())
    hub = degrees * scale / np.sqrt(degrees.sum())
    most = min(40 + 6 * k, n)
    space = Lanczos(*rows, scale.astype(np.float32), hub.astype(np.float32), most, threads)
    space.restart(rng.normal(size=n))
    for size in (*range(4 * k + 8 + more, most, 8), most):
        while not space.extend(size) and space.size < most:  # eigenvalues repeat
            space.restart(rng.normal(size=n))
        values, vectors = _top_eigenpairs(space.diagonal[:size], space.couplings[:size], k + more)
        if 0 < space.couplings[size - 1] * np.abs(vectors[-1, :k]).max() < RESIDUAL * values[0]:
            break
    return values, (space.basis[:size].T @ vectors.astype(np.float32)).astype(float)


def _top_eigenpairs(
    diagonal: np.ndarray, couplings: np.ndarray, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Of a tridiagonal matrix, largest first. The last coupling is not part of it."""
    size, by_rank = len(diagonal), 2
    _, values, vectors, failed = dstemr(
        diagonal, couplings.copy(), by_rank, 0, 0, size - k + 1, size
    )
    if not failed:
        return values[k - 1 :: -1], vectors[:, k - 1 :: -1]
    values, vectors, _ = dstev(diagonal, couplings[:-1])  # slower, but safe with tight clusters
    return values[: -k - 1 : -1], vectors[:, : -k - 1 : -1]
