"""How each node's partners are sampled.

Nodes are cut into groups of similar position and sociability, and renumbered group by group, so
that a block of nodes shares its partners and most ties are near in memory. Each pair of groups
has a sampling rate. It follows their observed ties, which show where the probability lies
whatever the model.
"""

from dataclasses import dataclass

import numpy as np

from .._data.network import Network
from .._kernels.dispatch import TILE, aligned_zeros
from .._kernels.groups import Splitter
from .._kernels.partners import SPARE_FEATURES, PartnerSum, left_out_masks, renumber_ties
from .._kernels.threads import over_nodes
from .._kernels.ties import compress
from .._model.geometry import Weighted
from .._model.layout import node_features
from .._model.state import State
from .settings import Settings

GROUPS_PER_PARTNER, MOST_GROUPS = 2, 512
SHARING = 4  # blocks that meet the same partners, and more once the features outgrow the cache
CACHED_NODES = 25_000
DEFENSIVE = 0.15  # the weight of the ties that degrees alone predict, since positions will move
TEMPERING = 0.625  # few ties between two groups mean few likely pairs, and so more noise for each
TASKS = 64
INFORMATION_PARTNERS = 4  # times the fit's, since this sum is taken only once


@dataclass(frozen=True)
class PartnerSample:
    """Node order[i] of the network is node i of `sums` and `ties`."""

    order: np.ndarray
    sums: PartnerSum
    ties: tuple[np.ndarray, np.ndarray]

    @classmethod
    def around(
        cls,
        network: Network,
        means: np.ndarray,
        partners: float,
        threads: int,
        rng: np.random.Generator,
    ) -> "PartnerSample":
        """For nodes at `means`, each of which meets about `partners` others."""
        n, m, degrees = network.n, 1 + network.directed, network.degrees
        masses = (degrees + degrees.mean()).astype(np.float32) ** 2
        count = int(min(GROUPS_PER_PARTNER * partners + 1, n // (2 * TILE) + 1, MOST_GROUPS))
        points = np.ascontiguousarray(means, np.float32)
        order, bounds = Splitter(points, masses, count, int(rng.integers(2**63))).split()
        place = inverse(order)

        ties, between = _renumbered_ties(network, order, place, bounds, threads)
        rates = _rates(between, np.diff(bounds), partners)
        # A sender must not meet those that its pairs lead to, which `backward` lists by partner.
        sides = [(False, True), (True, False)] if network.directed else [(True, True)]
        hidden = (compress(n, network.unobserved, *side)[:2] for side in sides)
        left_out = [left_out_masks(*rows, order, place) for rows in hidden]
        sharing = SHARING * min(n // CACHED_NODES + 1, 4)
        return cls(order, PartnerSum(m, means.shape[1] - m, bounds, rates, left_out, sharing), ties)


def inverse(order: np.ndarray) -> np.ndarray:
    """Each node's place in `order`."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order), dtype=order.dtype)
    return place


def task_size(n: int) -> int:
    return 256 * -(-n // (256 * TASKS))


def padded_rows(n: int, width: int) -> np.ndarray:
    """Zeros in float32, with room to read past the last row."""
    return aligned_zeros(n + SPARE_FEATURES, width, np.float32)[:n]


def feature_rows(n: int, m: int, k: int) -> np.ndarray:
    """Room for the features of nodes.pyx."""
    return padded_rows(n, -(-(m + 3 * k) // 4) * 4)


def _renumbered_ties(
    network: Network, order: np.ndarray, place: np.ndarray, bounds: np.ndarray, threads: int
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The ties as compressed rows in the new order, and their number between each two groups."""
    groups = len(bounds) - 1
    starts = np.append(0, np.cumsum(network.degrees[order]))
    rows = starts, np.empty_like(network.neighbours[1])
    group_of_block = np.repeat(np.arange(groups, dtype=np.uint16), -(-np.diff(bounds) // TILE))
    given = *network.neighbours, order, place, group_of_block, *rows, groups
    between = np.zeros((groups, groups))
    for first, counts in over_nodes(renumber_ties, network.n, threads, *given):
        between[first : first + len(counts)] += counts
    return rows, between


def _rates(between: np.ndarray, sizes: np.ndarray, partners: float) -> np.ndarray:
    """The chance that a node of one group meets a node of another.

    It grows with their ties. Those are few in a sparse network, so they are averaged with the
    paths of two steps, and with the ties that degrees alone predict. A node's noise, relative to
    its own uncertainty, grows with its degree, so hubs get more partners.
    """
    counts, sizes = between.astype(np.float32), sizes.astype(np.float32)
    totals = counts.sum(axis=1)
    counts = (counts + (counts / np.maximum(totals, 1)) @ counts) / 2
    degrees = totals / sizes + 1
    chances = counts / np.outer(sizes, sizes)
    chances += DEFENSIVE * np.outer(degrees, degrees) / (degrees @ sizes)
    wanted = chances**TEMPERING * degrees**0.25
    budgets = np.float32(partners) * np.sqrt(degrees) * sizes.sum() / (np.sqrt(degrees) @ sizes)
    for _ in range(4):  # what a rate cannot take above 1 goes to the others
        wanted *= (budgets / (wanted @ sizes))[:, None]
        np.minimum(wanted, 1, out=wanted)
    return np.where((budgets >= sizes.sum())[:, None], np.float32(1), wanted)


def sampled_information(
    network: Network, state: State, settings: Settings, rng: np.random.Generator
) -> Weighted:
    """A function of values on the nodes, which sums p (1 - p) over each node's partners.

    It returns the sums times 1, z, h and s, and those times the values. Every call has one sample.
    """
    n, threads, used = network.n, settings.threads, state.effects + 3 * state.k
    partners = INFORMATION_PARTNERS * settings.partners
    sample = PartnerSample.around(network, state.means, partners, threads, rng)
    own = node_features(state.take(sample.order))[1][:, :used].astype(np.float32)
    seed = int(rng.integers(2**63))

    def weighted(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        features, sums = (padded_rows(n, used + values.shape[1]) for _ in range(2))
        features[:, :used], features[:, used:] = own, values.take(sample.order, axis=0)
        over_nodes(sample.sums.information, n, threads, features, seed, sums, size=task_size(n))
        del features  # this is a large fit's peak of memory
        sums = sums.take(inverse(sample.order), axis=0)
        return sums, sums[:, used:]

    return weighted
