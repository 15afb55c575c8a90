"""How each node's partners are sampled.

Nodes are cut into groups of similar position and sociability, and renumbered group by group, so
that a block of nodes shares its partners and most ties are near in memory. Each pair of groups
has a sampling rate. It follows their observed ties, which show where the probability lies
whatever the model.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from .._data.blocks import partner_ranges
from .._data.network import Network, inverse
from .._kernels.dispatch import TILE
from .._kernels.groups import Splitter
from .._kernels.partners import first_groups, renumber_ties
from .._kernels.threads import over_nodes
from .._model.state import State
from .._model.statistics import Comparison
from .._model.tie_model import TieModel
from .settings import Settings

GROUPS_PER_PARTNER, MOST_GROUPS = 2, 512
CACHED_NODES = 25_000
DEFENSIVE = 0.15  # the weight of the ties that degrees alone predict, since positions will move
TEMPERING = 0.625  # few ties between two groups mean few likely pairs, and so more noise for each
FEWEST_TASKS, MOST_TASKS = 20, 64
STRONG_MATCH = 2.0  # a coefficient above which the pairs of small levels are listed
LISTED_LEVEL = 32  # nodes
LEVEL_SPREAD = 0.25


@dataclass(frozen=True)
class Grouping:
    """Node order[i] of the network becomes node i, and node j becomes place[j]."""

    order: np.ndarray
    place: np.ndarray
    bounds: np.ndarray  # where each group begins, then n
    rates: np.ndarray  # at which a node of one group meets those of another, in every relation
    neighbours: list[tuple[np.ndarray, np.ndarray]]  # each relation's ties, renumbered
    likely: np.ndarray  # pairs that are too few for a sample to find, as the network has them

    @classmethod
    def around(
        cls,
        network: Network,
        model: TieModel,
        means: np.ndarray,
        theta: np.ndarray,
        settings: Settings,
        rng: np.random.Generator,
    ) -> "Grouping":
        """For nodes at `means`, each of which meets about `settings.partners` others."""
        likely, coordinates = _term_structure(model, theta)
        wanted = min(GROUPS_PER_PARTNER * settings.partners + 1, MOST_GROUPS)
        points = np.ascontiguousarray(np.column_stack([means, *coordinates]), np.float32)
        order, bounds = _groups(network, points, MOST_GROUPS if coordinates else wanted, rng)
        place = inverse(order)
        moved = [
            _renumbered_ties(each, order, place, bounds, settings.threads)
            for each in network.relations
        ]
        between = np.sum([counts for _, counts in moved], axis=0) / model.layers.overlap
        rates = _rates(between, bounds, model, settings.partners)
        return cls(order, place, bounds, rates, [rows for rows, _ in moved], likely)

    @classmethod
    def after_fit(
        cls, network: Network, state: State, settings: Settings, rng: np.random.Generator
    ) -> "Grouping | None":
        """None if the fit visits every pair."""
        if not settings.partners:
            return None
        means = state.with_additive_terms().means
        return cls.around(network, state.model, means, state.theta, settings, rng)


def usual_partners(network: Network, k: int) -> float:
    """The partners that a node meets in a step. The noise grows with k and with degree."""
    return 24.0 * max(k, 2) + 2 * len(network.ties) / network.n


def _term_structure(model: TieModel, theta: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Where the terms put the probability: pairs to list, and coordinates to group the nodes by.

    The levels of a match stand at fixed random points, the farther apart the more it matters.
    """
    terms, coordinates, strong = model.terms, [], []
    for place in terms.compared:
        each, slope = terms.statistics[place], theta[place] * terms.scalings[place]
        assert isinstance(each, Comparison)
        values = each.values[terms.nodes]
        values = np.nan_to_num(values, nan=np.nanmean(values))
        if not each.matches:
            coordinates.append(slope * (values - values.mean()))
            continue
        sizes = np.bincount(levels := values.astype(np.int64))
        strong += [place] if slope > STRONG_MATCH else []
        points = np.random.default_rng(place).normal(size=(2, len(sizes)))
        points[:, sizes <= LISTED_LEVEL] = 0
        coordinates += list(points[:, levels] * LEVEL_SPREAD * slope**2)
    return terms.listed(model.directed, strong, LISTED_LEVEL), coordinates


def _groups(
    network: Network, points: np.ndarray, wanted: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes in their new order, and where each group begins, then n.

    Each mode has its own groups, in whole blocks. The columns that share a block with the last rows
    are one more.
    """
    degrees, orders, bounds = network.degrees, [], [np.zeros(1, np.int64)]
    masses = (degrees + degrees.mean()).astype(np.float32) ** 2
    for nodes in network.modes:
        middle = min(-(-nodes.start // TILE) * TILE, nodes.stop)
        for start, stop in ((nodes.start, middle), (middle, nodes.stop)):
            if start < stop:
                count = int(min(wanted / len(network.modes), (stop - start) // (2 * TILE)) + 1)
                given = points[start:stop], masses[start:stop], min(count, int(wanted))
                order, firsts = Splitter(*given, int(rng.integers(2**63))).split()
                orders.append(order + np.int32(start))
                bounds.append(firsts[1:] + start)
    firsts = np.concatenate(bounds)
    return _by_degree(np.concatenate(orders), firsts, degrees), firsts


def _by_degree(order: np.ndarray, bounds: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Sorted within each group, so that the processor can predict the loops over a node's ties."""
    if len(order) <= CACHED_NODES:
        return order
    keys = np.minimum(degrees, 255).astype(np.uint8).take(order)
    for start, stop in itertools.pairwise(bounds.tolist()):
        order[start:stop] = order[start:stop].take(np.argsort(keys[start:stop], kind="stable"))
    return order


def task_size(n: int) -> int:
    """Short tasks make threads queue for the interpreter, so a small network has fewer."""
    return 256 * max(-(-n // (256 * MOST_TASKS)), min(n // (256 * FEWEST_TASKS), 4))


def _renumbered_ties(
    network: Network, order: np.ndarray, place: np.ndarray, bounds: np.ndarray, threads: int
) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    """The ties as compressed rows in the new order, and their number between each two groups."""
    groups = len(bounds) - 1
    starts = np.append(0, np.cumsum(network.degrees[order]))
    rows = starts, np.empty_like(network.neighbours[1])
    given = *network.neighbours, order, place, first_groups(bounds), bounds, *rows
    between = np.zeros((groups, groups))
    for first, counts in over_nodes(renumber_ties, network.n, threads, *given):
        between[first : first + len(counts)] += counts
    return rows, between


def _rates(between: np.ndarray, bounds: np.ndarray, model: TieModel, partners: float) -> np.ndarray:
    """The chance that a node of one group meets a node of another.

    It grows with their ties. Those are few in a sparse network, so they are averaged with the
    paths of two steps (three, in two modes), and with the ties that degrees alone predict. A node's
    noise, relative to its own uncertainty, grows with its degree, so hubs get more partners.
    """
    counts, sizes = between.astype(np.float32), np.diff(bounds).astype(np.float32)
    totals, firsts = counts.sum(axis=1), bounds[:-1]
    lows, highs = (ends[firsts, None] for ends in partner_ranges(model.blocks))
    allowed = ((lows <= firsts) & (firsts < highs)).astype(np.float32)
    steps = counts / np.maximum(totals, 1)
    counts = (counts + steps @ (steps @ counts if len(model.modes) > 1 else counts)) / 2
    degrees = totals / sizes + 1
    chances = counts / np.outer(sizes, sizes)
    chances += DEFENSIVE * np.outer(degrees, degrees) / (degrees @ sizes)
    wanted = allowed * chances**TEMPERING * degrees**0.25
    budgets = np.float32(partners) * np.sqrt(degrees) * sizes.sum() / (np.sqrt(degrees) @ sizes)
    for _ in range(4):  # what a rate cannot take above 1 goes to the others
        wanted *= (budgets / (wanted @ sizes))[:, None]
        np.minimum(wanted, 1, out=wanted)
    return np.where((budgets >= allowed @ sizes)[:, None], allowed, wanted)
