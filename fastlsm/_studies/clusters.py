"""Clusters of nodes: a mixture of normals on the positions, allowing for each one's error."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.cluster import kmeans_plusplus

from .._data.labels import listed
from .._estimators.results import result_of
from .._limits import require_integer
from .._parallel import serial_blas, thread_count
from .._random import generator
from .._tuned import FURTHER_CLUSTERS, MOST_CLUSTERS, NARROWEST_CLUSTER
from .separation import SEPARATED, distance_map, separations

STARTS = 4
MOST_NODES = 3000  # that the mixture is fitted to; a larger network gives a random sample
MAX_ITER, TOLERANCE = 200, 1e-4  # the gain for each node
CELLS_AT_ONCE = 1 << 22


@dataclass(frozen=True)
class Clusters:
    """The result of `find_clusters`.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        Each node's likeliest cluster. Cluster 0 is the largest.
    probabilities : ndarray of shape (n, clusters)
        A node of which the network tells nothing gets the clusters' shares.
    """

    labels: np.ndarray = field(repr=False)
    probabilities: np.ndarray = field(repr=False)
    _table: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """For each cluster: its nodes, their mean probability of being in it, and its shape.

        `z1`, `z2`, ... are its centre, and `spread` its standard deviation along any axis.
        `separation` is its distance from the nearest other cluster, in standard deviations. Pieces
        of an even spread have about 3.5, and below 4.2 `find_clusters` warns.
        """
        return self._table.copy()


@dataclass(frozen=True)
class NodeLikelihoods:
    """Each node's likelihood in z, without the fit's prior: exp(pulls . u - precisions . u^2 / 2).

    Here u = axes' z, so a round cluster's integral over it needs no matrix inverse.
    """

    axes: np.ndarray
    precisions: np.ndarray
    pulls: np.ndarray

    @classmethod
    def of(cls, z: np.ndarray, covariances: np.ndarray, prior: float) -> "NodeLikelihoods":
        variances, axes = np.linalg.eigh(covariances)
        precisions = np.maximum(1 / variances - 1 / prior, 0)
        pulls = np.einsum("iab,ia->ib", axes, z) * (precisions + 1 / prior) * (precisions > 0)
        return cls(axes, precisions, pulls)

    def take(self, nodes: Any) -> "NodeLikelihoods":
        return NodeLikelihoods(self.axes[nodes], self.precisions[nodes], self.pulls[nodes])


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    centres: np.ndarray
    variances: np.ndarray

    def posterior(
        self, evidence: NodeLikelihoods
    ) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        """The log-likelihood, each node's chances, and under each cluster two of its moments.

        Those are its mean offset from the centre, on its own axes, and the variances there.
        """
        centres = self.centres @ evidence.axes  # nodes, clusters, axes
        precisions, pulls = evidence.precisions[:, None], evidence.pulls[:, None]
        shrinkage = 1 / (1 + self.variances[:, None] * precisions)
        residuals, variances = pulls - precisions * centres, self.variances[:, None] * shrinkage
        offsets = residuals * variances
        logs = (pulls + residuals) * centres + residuals * offsets + np.log(shrinkage)
        logs = np.einsum("icd->ic", logs) / 2 + np.log(self.shares)
        largest = logs.max(axis=1, keepdims=True)
        chances = np.exp(logs - largest)
        totals = chances.sum(axis=1, keepdims=True)
        return float((largest + np.log(totals)).sum()), chances / totals, offsets, variances

    def improved(self, evidence: NodeLikelihoods, least: float) -> tuple[float, "Mixture"]:
        """This one's log-likelihood, and the mixture after a step of EM."""
        score, chances, offsets, variances = self.posterior(evidence)
        sizes, k = chances.sum(axis=0) + 1e-9, self.centres.shape[1]
        moves = np.tensordot(offsets * chances[..., None], evidence.axes, ([0, 2], [0, 2]))
        moves /= sizes[:, None]
        squares = np.einsum("ic,icd->c", chances, offsets**2 + variances) / sizes
        spreads = np.maximum((squares - (moves**2).sum(axis=1)) / k, least)
        return score, Mixture(sizes / sizes.sum(), self.centres + moves, spreads)


def find_clusters(
    model: Any, n_clusters: int | None = None, *, random_state: Any = None
) -> Clusters:
    """Group the nodes by their positions, allowing for the uncertainty of each.

    The clusters are round normal clouds, each of its own size, as in latentnet. They are clusters
    in what the model's terms leave unexplained. In two modes, they are clusters of the rows.

    Parameters
    ----------
    model : fitted JointLSM or JointLSMLasso
        `geometry="distance"` suits clusters best.
    n_clusters : int, optional
        By default, the number with the best BIC, which may be 1.
    random_state : int, Generator or None
        By default, the model's.

    Returns
    -------
    Clusters
        With `labels`, `probabilities` and `summary()`.

    Examples
    --------
    >>> import fastlsm, numpy as np
    >>> camp = np.arange(90) // 30
    >>> chances = np.where(camp[:, None] == camp, 0.4, 0.02)
    >>> A = np.triu(np.random.default_rng(0).random((90, 90)) < chances, 1)
    >>> model = fastlsm.JointLSM(geometry="distance", random_state=0).fit(A)
    >>> fastlsm.find_clusters(model).summary()["nodes"].tolist()
    [30, 30, 30]
    """
    result = result_of(model)
    if result.network.blocks.groups is not None:
        raise ValueError("Clusters need one map, but each group has its own. Fit one group alone.")
    nodes = result.nodes(0)
    z, n = nodes.positions, len(nodes.positions)
    if not result.state.variances.any():
        raise ValueError(
            "Clusters need the positions' uncertainty, which the published method lacks."
        )
    if n_clusters is not None:
        require_integer("n_clusters", n_clusters, 1, min(n, MOST_NODES))
    rng = generator(model.random_state if random_state is None else random_state)
    prior = result.state.position_prior_variance()
    widening = result.geometry.widening(result.network.degrees)
    widening = np.broadcast_to(widening, (result.network.n, 1, 1))[:n]

    with serial_blas():
        evidence = NodeLikelihoods.of(z, result.position_covariances(0) / widening, prior)
        some = rng.permutation(np.argsort(z[:, 0]))[:MOST_NODES]  # whatever the nodes' order
        mixture = _search(evidence.take(some), z[some], prior, n_clusters, rng)
        step = max(CELLS_AT_ONCE // mixture.centres.size, 1)
        parts = [mixture.posterior(evidence.take(slice(i, i + step)))[1] for i in range(0, n, step)]
        clusters = _clusters(mixture, np.concatenate(parts))
        table, labels = clusters._table, clusters.labels
        if labels.any():
            z = distance_map(result, thread_count(model.n_jobs))[:n]
        table["separation"] = separations(z, labels, len(table))
    if len(joined := table.index[table["separation"] < SEPARATED]):
        warnings.warn(
            f"The clusters {listed(list(joined), MOST_CLUSTERS)} are not separated: no clear gap "
            "lies between each and its nearest. They may be pieces of one spread of nodes, however "
            "sure their probabilities look.",
            stacklevel=2,
        )
    return clusters


def _search(
    evidence: NodeLikelihoods,
    z: np.ndarray,
    prior: float,
    count: int | None,
    rng: np.random.Generator,
) -> Mixture:
    n, k = z.shape
    found = []
    for clusters in [count] if count else range(1, min(MOST_CLUSTERS, max(n // 3, 1)) + 1):
        fits = (
            _fit(evidence, z, prior, clusters, rng) for _ in range(STARTS if clusters > 1 else 1)
        )
        score, mixture = max(fits, key=lambda fit: fit[0])
        found.append((clusters * (k + 2) * np.log(n) - 2 * score, mixture))
        best = int(np.argmin([bic for bic, _ in found]))
        if len(found) - best > FURTHER_CLUSTERS:
            break
    return found[best][1]


def _fit(
    evidence: NodeLikelihoods, z: np.ndarray, prior: float, clusters: int, rng: np.random.Generator
) -> tuple[float, Mixture]:
    centres = kmeans_plusplus(z, clusters, random_state=int(rng.integers(2**31)))[0]
    variances = np.full(clusters, prior / clusters)
    mixture, before = Mixture(np.full(clusters, 1 / clusters), centres, variances), -np.inf
    for _ in range(MAX_ITER):
        score, mixture = mixture.improved(evidence, NARROWEST_CLUSTER * prior)
        if score - before < TOLERANCE * len(z):
            break
        before = score
    return score, mixture


def _clusters(mixture: Mixture, chances: np.ndarray) -> Clusters:
    count, k = mixture.centres.shape
    order = np.argsort(-np.bincount(chances.argmax(axis=1), minlength=count), kind="stable")
    chances = chances[:, order]
    labels = chances.argmax(axis=1)
    nodes = np.bincount(labels, minlength=count)
    table = pd.DataFrame(mixture.centres[order], columns=[f"z{d + 1}" for d in range(k)])
    table.insert(0, "nodes", nodes)
    sure = np.bincount(labels, chances.max(axis=1), count) / np.where(nodes, nodes, np.nan)
    table.insert(1, "mean_probability", sure)
    table["spread"] = np.sqrt(mixture.variances[order])
    return Clusters(labels, chances, table.rename_axis("cluster"))
