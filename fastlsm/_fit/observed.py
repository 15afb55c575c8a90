"""The counts' own term, by its tangent: minus the sum of w m_ij, as for binary ties with w = 1."""

import numpy as np
from scipy.special import digamma, gammaln

from .._data.network import Network, sums_by_side
from .._kernels.threads import over_nodes
from .._kernels.ties import compress
from .._model.geometry import Rows
from .._model.layout import Layout
from .term_losses import TermLoss

SIZE_PRECISION = 0.1  # of a normal prior on the size's logarithm; Poisson counts would let it run
TIES_PER_TASK = 1 << 16


def count_weights(counts: np.ndarray, means: np.ndarray) -> tuple[np.ndarray, float]:
    """The tangent of the sum of y softplus(-m): each w, and what minus the sum of w m lacks."""
    small = np.exp(-np.abs(means))
    weights = counts * np.where(means > 0, small, 1) / (1 + small)
    losses = counts * (np.log1p(small) + np.maximum(-means, 0))
    return weights, float((losses + weights * means).sum())


class ObservedCounts:
    """The weights w, which change with the parameters.

    The term is taken at the mean logit m. The whole cost of uncertainty then comes from
    size * softplus(t), whose slope, size * p, is a pair's Fisher information.
    """

    def __init__(self, network: Network, layout: Layout, threads: int) -> None:
        """`network.ties` may be in any order."""
        assert network.counts is not None
        self.network, self.counts, self.layout, self.threads = (
            network,
            network.counts,
            layout,
            threads,
        )
        places = np.arange(len(self.counts), dtype=float)
        starts, partners, which = compress(network.n, network.ties, True, True, places)
        self.which, self.weights = which.astype(np.int64), np.empty(len(self.counts))
        self.rows: Rows = starts, partners, np.empty(len(which))
        self.values = layout.model.terms.values(network.ties, np.arange(len(layout.model.terms)))
        self.distinct, self.times = np.unique(self.counts, return_counts=True)

    def linearize(
        self,
        effects: np.ndarray,
        mu: float,
        theta: np.ndarray,
        features: np.ndarray,
        degrees: np.ndarray,
        term_loss: TermLoss | None,
    ) -> tuple[float, float]:
        """Set w in `rows`, `degrees` and `term_loss`. Returns its sum, and the tangent's constant.

        `effects` holds the means of sociability, with the additive terms.
        """
        model, paired = self.layout.model, self.layout.model.terms.paired
        own = features.take(self.layout.mean_columns(), axis=1)
        sends, receives = (np.ascontiguousarray(effects[:, side]) for side in (0, -1))
        slopes = np.zeros(len(theta))
        slopes[paired] = theta[paired]

        def some(start: int, stop: int) -> float:
            ties = slice(start, stop)
            i, j = self.network.ties[ties].T
            means = model.geometry.affinities(own.take(i, axis=0), own.take(j, axis=0)).astype(
                float
            )
            means += sends.take(i) + receives.take(j) + (mu + self.values[ties] @ slopes)
            self.weights[ties], constant = count_weights(self.counts[ties], means)
            return constant

        constant = sum(over_nodes(some, len(self.counts), self.threads, size=TIES_PER_TASK))
        self.weights.take(self.which, out=self.rows[2], mode="clip")
        degrees[:] = sums_by_side(self.network, self.weights)
        if term_loss is not None and len(theta):
            term_loss.reweigh(self.values, self.weights)
        return float(self.weights.sum()), constant

    def size_terms(self, log_size: float) -> tuple[float, float]:
        """Those in the size and the counts alone, with the prior; and their slope in `log_size`."""
        size, y = np.exp(log_size), self.distinct
        ways = self.times @ (gammaln(y + size) - gammaln(size) - gammaln(y + 1))
        slope = size * self.times @ (digamma(y + size) - digamma(size))
        pull = SIZE_PRECISION * log_size
        return float(pull * log_size / 2 - ways), float(pull - slope)

    def size_curvature(self, size: float) -> float:
        """A rough guess. Only counts above 1 tell of the size."""
        return float(self.times @ ((self.distinct - 1) / (self.distinct + size)) ** 2) / 2 + 1
