"""The ties' own term, as minus the sum of w m_ij over them, where m is the mean logit."""

from dataclasses import replace

import numpy as np
from scipy.special import digamma

from .._data.network import Network, sums_by_side
from .._kernels.threads import over_nodes
from .._model.family import Count
from .._model.geometry import Rows
from .._model.layout import Layout
from .listed import compressed_places
from .overlap import tie_worths
from .term_checks import tie_values
from .term_losses import TermLoss

SIZE_PRECISION = 0.1  # of a normal prior on the size's logarithm; Poisson counts would let it run
TIES_PER_TASK = 1 << 16


class Observed:
    """Binary ties, for which every w is 1 and there is no size to fit.

    `rows` lists each relation's ties with their w, and `totals` sums those. `total`, `degrees`
    and `term_loss` sum over the relations, and are divided by their overlap.
    """

    sizes = 0  # parameters of the family

    def __init__(self, network: Network, layout: Layout, threads: int) -> None:
        self.network, self.layout, self.threads = network, layout, threads
        self.share, terms = 1 / layout.model.layers.overlap, layout.model.terms
        self._count(np.array([len(own.ties) for own in network.relations], float))
        by_relation = [own.degrees_by_side for own in network.relations]
        self.degrees = self.share * np.sum(by_relation, axis=0)
        self.term_loss, self.every_term = TermLoss(terms), np.arange(len(terms))
        self._start()

    def _start(self) -> None:
        self.rows: list[Rows] = [(*own.neighbours, None) for own in self.network.relations]
        if len(terms := self.layout.model.terms):
            runs = (
                x for own in self.network.relations for x in tie_values(terms, own, self.every_term)
            )
            self.term_loss.weigh((x, np.full(len(x), self.share)) for x in runs)

    def _count(self, totals: np.ndarray) -> None:
        self.totals, self.total = totals, self.share * float(totals.sum())

    def renumber(self, place: np.ndarray, ties: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """Node i is now place[i], and `ties` has each relation's compressed rows in that order."""
        self.rows = [(*own, None) for own in ties]

    def linearize(
        self,
        effects: np.ndarray,
        mu: float,
        shifts: np.ndarray,
        theta: np.ndarray,
        features: np.ndarray,
        degrees: np.ndarray,
    ) -> float:
        """Bring w and its sums up to date, in `degrees` too. Returns the tangent's constant.

        `effects` holds the means of sociability, with the additive terms. `shifts` has an entry for
        each relation, and `features` its rows for one relation after another.
        """
        return 0.0

    def size_terms(self, log_size: float) -> tuple[float, float]:
        """Those in the size and the counts alone, with the prior; and their slope in `log_size`."""
        return 0.0, 0.0

    def size_curvatures(self, log_size: float) -> list[float]:
        return []


class Linearized(Observed):
    """The weights w change with the parameters: they give the tangent of the family's own term.

    The term is taken at the mean logit m, so the whole cost of uncertainty comes from softplus(t).
    All the relations' ties stand in one list.
    """

    def _start(self) -> None:
        model, network = self.layout.model, self.network
        self.worths = np.concatenate(tie_worths(network, model.layers.damping))
        self.given = np.concatenate([own.ties for own in network.relations])
        self.values = model.terms.values(self.given, self.every_term)
        self.cuts, self.weights = np.cumsum(self.totals[:-1], dtype=int), np.empty(len(self.given))
        self.layer = np.repeat(np.arange(len(self.totals), dtype=np.uint8), self.totals.astype(int))
        self._list(self.given)

    def renumber(self, place: np.ndarray, ties: list[tuple[np.ndarray, np.ndarray]]) -> None:
        self._list(place[self.given])

    def _list(self, ties: np.ndarray) -> None:
        self.moved, self.listed = replace(self.network, ties=ties), np.empty(2 * len(ties))
        parts = np.split(ties, self.cuts), np.split(self.listed, 2 * self.cuts), [0, *self.cuts]
        self.rows, places = [], []
        for own, weights, first in zip(*parts, strict=True):
            starts, partners, which = compressed_places(self.network.n, own, True, True)
            self.rows.append((starts, partners, weights))
            places.append(first + which)
        self.which = np.concatenate(places)

    def linearize(
        self,
        effects: np.ndarray,
        mu: float,
        shifts: np.ndarray,
        theta: np.ndarray,
        features: np.ndarray,
        degrees: np.ndarray,
    ) -> float:
        model, slopes = self.layout.model, np.zeros(len(theta))
        slopes[model.terms.paired] = theta[model.terms.paired]
        own, mus = features.take(self.layout.mean_columns(), axis=1), mu + shifts
        sends, receives = (np.add.outer(mus / 2, effects[:, side]).ravel() for side in (0, -1))

        def some(start: int, stop: int) -> float:
            ties = slice(start, stop)
            i, j = self.moved.ties[ties].T + self.layer[ties].astype(np.int64) * len(effects)
            means = sends.take(i) + receives.take(j) + self.values[ties] @ slopes
            means += model.geometry.affinities(own.take(i, axis=0), own.take(j, axis=0))
            self.weights[ties], constant = model.family.tangent(self.worths[ties], means)
            return constant

        constant = sum(over_nodes(some, len(self.weights), self.threads, size=TIES_PER_TASK))
        self.weights.take(self.which, out=self.listed, mode="clip")
        self._count(np.bincount(self.layer, self.weights, len(mus)))
        degrees[:] = self.share * sums_by_side(self.moved, self.weights)
        if len(theta):
            self.term_loss.weigh([(self.values, self.share * self.weights)])
        return self.share * constant


class ObservedCounts(Linearized):
    """The slope of size * softplus(t), which is size * p, is a pair's Fisher information."""

    sizes = 1

    def _start(self) -> None:
        super()._start()
        self.distinct, times = np.unique(self.worths, return_counts=True)
        self.times = self.share * times

    def size_terms(self, log_size: float) -> tuple[float, float]:
        size, y = np.exp(log_size), self.distinct
        slope = size * self.times @ (digamma(y + size) - digamma(size))
        pull = SIZE_PRECISION * log_size
        loss = pull * log_size / 2 - self.times @ Count(size).log_ways(y)
        return float(loss), float(pull - slope)

    def size_curvatures(self, log_size: float) -> list[float]:
        """A rough guess. Only counts above 1 tell of the size."""
        shares = (self.distinct - 1) / (self.distinct + np.exp(log_size))
        return [float(self.times @ shares**2) / 2 + 1]


def observed_ties(network: Network, layout: Layout, threads: int) -> Observed:
    if layout.model.family.counted:
        return ObservedCounts(network, layout, threads)
    return (Linearized if layout.model.layers.damping else Observed)(network, layout, threads)
