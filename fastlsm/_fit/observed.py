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
from .term_checks import tie_values
from .term_losses import TermLoss

SIZE_PRECISION = 0.1  # of a normal prior on the size's logarithm; Poisson counts would let it run
TIES_PER_TASK = 1 << 16


class Observed:
    """Binary ties, for which every w is 1 and there is no size to fit.

    `rows` lists each relation's ties with their w, and `totals` sums those. `degrees` and
    `term_loss` sum over the relations, and are divided by their overlap.
    """

    sizes = 0  # parameters of the family

    def __init__(self, network: Network, layout: Layout, threads: int) -> None:
        self.relations, self.layout, self.threads = network.relations, layout, threads
        self.share, terms = 1 / layout.model.layers.overlap, layout.model.terms
        self.totals = np.array([len(own.ties) for own in self.relations], float)
        self.degrees = self.share * np.sum([own.degrees_by_side for own in self.relations], axis=0)
        self.term_loss, self.every_term = TermLoss(terms), np.arange(len(terms))
        self._start()

    def _start(self) -> None:
        self.rows: list[Rows] = [(*own.neighbours, None) for own in self.relations]
        if len(terms := self.layout.model.terms):
            runs = (x for own in self.relations for x in tie_values(terms, own, self.every_term))
            self.term_loss.weigh((x, np.full(len(x), self.share)) for x in runs)

    @property
    def total(self) -> float:
        return self.share * float(self.totals.sum())

    def renumber(self, place: np.ndarray, ties: list[tuple[np.ndarray, np.ndarray]]) -> None:
        """Node i is now place[i], and `ties` has each relation's compressed rows in that order."""
        self.rows = [(*own, None) for own in ties]

    def linearize(
        self,
        effects: np.ndarray,
        mus: np.ndarray,
        theta: np.ndarray,
        features: np.ndarray,
        degrees: np.ndarray,
    ) -> float:
        """Bring w and its sums up to date, in `degrees` too. Returns the tangent's constant.

        `effects` holds the means of sociability, with the additive terms. `mus` and `features`
        have an entry for each relation.
        """
        return 0.0

    def size_terms(self, log_size: float) -> tuple[float, float]:
        """Those in the size and the counts alone, with the prior; and their slope in `log_size`."""
        return 0.0, 0.0

    def size_curvatures(self, log_size: float) -> list[float]:
        return []


class ObservedCounts(Observed):
    """The weights w change with the parameters: they give the tangent of the counts' own term.

    The term is taken at the mean logit m. The whole cost of uncertainty then comes from
    size * softplus(t), whose slope, size * p, is a pair's Fisher information.
    """

    sizes = 1

    def _start(self) -> None:
        terms, counts = self.layout.model.terms, [own.values for own in self.relations]
        self.values = [terms.values(own.ties, self.every_term) for own in self.relations]
        self.weights = [np.empty(len(own)) for own in counts]
        self.distinct, times = np.unique(np.concatenate(counts), return_counts=True)
        self.times = self.share * times
        self._list(self.relations)

    def renumber(self, place: np.ndarray, ties: list[tuple[np.ndarray, np.ndarray]]) -> None:
        self._list([replace(own, ties=place[own.ties]) for own in self.relations])

    def _list(self, moved: list[Network]) -> None:
        listed = [compressed_places(own.n, own.ties, True, True) for own in moved]
        self.moved, self.which = moved, [which for *_, which in listed]
        self.rows = [(starts, partners, np.empty(len(which))) for starts, partners, which in listed]

    def linearize(
        self,
        effects: np.ndarray,
        mus: np.ndarray,
        theta: np.ndarray,
        features: np.ndarray,
        degrees: np.ndarray,
    ) -> float:
        sides = [np.ascontiguousarray(effects[:, side]) for side in (0, -1)]
        paired, slopes = self.layout.model.terms.paired, np.zeros(len(theta))
        slopes[paired], constant, degrees[:] = theta[paired], 0.0, 0
        for layer, (network, weights) in enumerate(zip(self.moved, self.weights, strict=True)):
            own = features[layer].take(self.layout.mean_columns(), axis=1)
            given = layer, own, sides, mus[layer], slopes
            constant += sum(
                over_nodes(self._weigh, len(weights), self.threads, *given, size=TIES_PER_TASK)
            )
            weights.take(self.which[layer], out=self.rows[layer][2], mode="clip")
            degrees += self.share * sums_by_side(network, weights)
            self.totals[layer] = weights.sum()
        if len(theta):
            self.term_loss.weigh(
                zip(self.values, (self.share * w for w in self.weights), strict=True)
            )
        return self.share * constant

    def _weigh(
        self, layer: int, own: np.ndarray, sides: list[np.ndarray], mu: float, slopes: np.ndarray,
        start: int, stop: int,
    ) -> float:  # fmt: skip
        model, network, ties = self.layout.model, self.moved[layer], slice(start, stop)
        i, j = network.ties[ties].T
        means = model.geometry.affinities(own.take(i, axis=0), own.take(j, axis=0)).astype(float)
        means += sides[0].take(i) + sides[1].take(j) + (mu + self.values[layer][ties] @ slopes)
        self.weights[layer][ties], constant = model.family.tangent(network.values[ties], means)
        return constant

    def size_terms(self, log_size: float) -> tuple[float, float]:
        size, y = np.exp(log_size), self.distinct
        slope = size * self.times @ (digamma(y + size) - digamma(size))
        pull = SIZE_PRECISION * log_size
        return float(pull * log_size / 2 - self.times @ Count(size).log_ways(y)), float(
            pull - slope
        )

    def size_curvatures(self, log_size: float) -> list[float]:
        """A rough guess. Only counts above 1 tell of the size."""
        shares = (self.distinct - 1) / (self.distinct + np.exp(log_size))
        return [float(self.times @ shares**2) / 2 + 1]


OBSERVED = {"binary": Observed, "count": ObservedCounts}
