"""How each node's partners are sampled.

Nodes are cut into groups of similar position and sociability, and renumbered group by group, so
that a block of nodes shares its partners and most ties are near in memory. Each pair of groups
has a sampling rate. It follows their observed ties, which show where the probability lies
whatever the model.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._data.network import Network, inverse
from .._kernels.dispatch import TILE, aligned_zeros
from .._kernels.groups import Splitter
from .._kernels.partners import (
    SPARE_FEATURES,
    PartnerSum,
    first_groups,
    left_out_masks,
    renumber_ties,
)
from .._kernels.threads import over_nodes
from .._kernels.ties import compress
from .._model.layout import Layout
from .._model.state import State
from .._model.statistics import Comparison
from .._model.tie_model import TieModel
from .listed import ListedPairs, pair_sides
from .term_losses import packed_terms, paired_gradient, set_coefficients

GROUPS_PER_PARTNER, MOST_GROUPS = 2, 512
SHARING = 4  # blocks that meet the same partners, and more once the features outgrow the cache
CACHED_NODES = 25_000
DEFENSIVE = 0.15  # the weight of the ties that degrees alone predict, since positions will move
TEMPERING = 0.625  # few ties between two groups mean few likely pairs, and so more noise for each
FEWEST_TASKS, MOST_TASKS = 20, 64
STRONG_MATCH = 2.0  # a coefficient above which the pairs of small levels are listed
LISTED_LEVEL = 32  # nodes
LEVEL_SPREAD = 0.25


@dataclass(frozen=True)
class PartnerSample:
    """Of one relation. Node order[i] of the network is node i here."""

    order: np.ndarray
    layout: Layout
    sums: PartnerSum
    ties: tuple[np.ndarray, np.ndarray]
    listed: ListedPairs | None  # likely pairs that are too few for a sample to find

    @classmethod
    def around(
        cls,
        network: Network,
        model: TieModel,
        means: np.ndarray,
        theta: np.ndarray,
        partners: float,
        threads: int,
        rng: np.random.Generator,
    ) -> "list[PartnerSample]":
        """For nodes at `means`, each of which meets about `partners` others in each relation.

        The relations share their groups and rates.
        """
        n, m = network.n, model.effects
        likely, coordinates = term_structure(model, theta)
        wanted = MOST_GROUPS if coordinates else min(GROUPS_PER_PARTNER * partners + 1, MOST_GROUPS)
        points = np.column_stack([means, *coordinates]) if coordinates else means
        order, bounds = _groups(network, np.ascontiguousarray(points, np.float32), wanted, rng)
        place, model, k = inverse(order), model.take(order), means.shape[1] - m

        moved = [_renumbered_ties(own, order, place, bounds, threads) for own in network.relations]
        between = np.sum([counts for _, counts in moved], axis=0) / model.layers.overlap
        rates = _rates(between, bounds, network.split, partners)
        sharing = SHARING * min(n // CACHED_NODES + 1, 4)
        terms, samples = model.terms, []
        packed = packed_terms(terms, n, np.float32)
        set_coefficients(packed, terms, theta)
        for relation, (ties, _) in zip(network.relations, moved, strict=True):
            # A sender must not meet those that its pairs lead to, listed here by partner.
            unseen, sides = relation.unobserved_with(likely), pair_sides(network.directed)[::-1]
            left_out = [left_out_masks(*compress(n, unseen, *s)[:2], order, place) for s in sides]
            sums = PartnerSum(
                m, k, bounds, rates, left_out, sharing, model.geometry.by_distance, packed,
                [terms.statistics[place].values for place in terms.dense],
                terms.centres[terms.dense], terms.nodes.astype(np.int32),
            )  # fmt: skip
            listed = ListedPairs.of(model, n, place[relation.observed(likely)])
            samples.append(cls(order, Layout(model, k), sums, ties, listed))
        return samples

    @classmethod
    def after_fit(
        cls, network: Network, state: State, partners: float, threads: int, rng: np.random.Generator
    ) -> "list[PartnerSample]":
        means = with_additive_terms(state)
        return cls.around(network, state.model, means, state.theta, partners, threads, rng)

    def use(self, features: np.ndarray, theta: np.ndarray, threads: int) -> "Pass":
        """Prepare for sums at these parameters. Listed pairs are summed now."""
        if len(theta):
            set_coefficients(self.sums.packed, self.layout.model.terms, theta)
        if self.listed is None:
            return Pass(self, features, 0.0, 0.0, None)
        doubles, sums = features.astype(float), self.layout.zeros(len(features))
        return Pass(
            self, features, *self.listed.add(self.layout, doubles, sums, theta, threads), sums
        )


@dataclass(frozen=True)
class Pass:
    """The sampled and the listed pairs together, at one value of the parameters."""

    sample: PartnerSample
    features: np.ndarray
    listed_loss: float
    listed_by_paired: np.ndarray | float
    listed_sums: np.ndarray | None

    def write_sums(self, seed: int, out: np.ndarray, start: int, stop: int) -> np.ndarray | float:
        """The kernels' sums for these nodes. It returns their part of the terms' sums."""
        part = self.sample.sums.gradient(self.features, seed, out, start, stop)
        if self.listed_sums is not None:
            out[start:stop] += self.listed_sums[start:stop]
        return part

    def by_paired(self, parts: Sequence[Any]) -> np.ndarray:
        """The gradient in the paired terms, from every result of `write_sums`."""
        sums = np.sum(parts, axis=0) if len(self.sample.sums.packed.coef) else np.empty(0)
        return paired_gradient(self.sample.layout.model.terms, sums) + self.listed_by_paired


def with_additive_terms(state: State) -> np.ndarray:
    """The means, with the additive terms in the sociability."""
    if not len(state.model.terms.additive):
        return state.means
    means = state.means.copy()
    means[:, : state.effects] += state.model.terms.offsets(state.theta, state.effects)
    return means


def term_structure(model: TieModel, theta: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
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
    given = *network.neighbours, order, place, first_groups(bounds), bounds, *rows
    between = np.zeros((groups, groups))
    for first, counts in over_nodes(renumber_ties, network.n, threads, *given):
        between[first : first + len(counts)] += counts
    return rows, between


def _rates(between: np.ndarray, bounds: np.ndarray, split: int, partners: float) -> np.ndarray:
    """The chance that a node of one group meets a node of another.

    It grows with their ties. Those are few in a sparse network, so they are averaged with the
    paths of two steps (three, in two modes), and with the ties that degrees alone predict. A node's
    noise, relative to its own uncertainty, grows with its degree, so hubs get more partners.
    """
    counts, sizes = between.astype(np.float32), np.diff(bounds).astype(np.float32)
    totals, rows = counts.sum(axis=1), bounds[:-1] < split
    allowed = (np.not_equal.outer(rows, rows) | (not split)).astype(np.float32)
    steps = counts / np.maximum(totals, 1)
    counts = (counts + steps @ (steps @ counts if split else counts)) / 2
    degrees = totals / sizes + 1
    chances = counts / np.outer(sizes, sizes)
    chances += DEFENSIVE * np.outer(degrees, degrees) / (degrees @ sizes)
    wanted = allowed * chances**TEMPERING * degrees**0.25
    budgets = np.float32(partners) * np.sqrt(degrees) * sizes.sum() / (np.sqrt(degrees) @ sizes)
    for _ in range(4):  # what a rate cannot take above 1 goes to the others
        wanted *= (budgets / (wanted @ sizes))[:, None]
        np.minimum(wanted, 1, out=wanted)
    return np.where((budgets >= allowed @ sizes)[:, None], allowed, wanted)
