"""The law of a tie, given its logit t. The kernels sum softplus(t), and a family scales that."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln, logit
from scipy.stats import nbinom


@dataclass(frozen=True)
class Binary:
    """A tie is present with the chance sigmoid(t). Its loss is softplus(t) - y t."""

    name: ClassVar[str] = "binary"
    ratio: ClassVar[str] = "odds_ratio"  # what a coefficient's exponential is
    counted: ClassVar[bool] = False
    size: float = 1.0

    def mean(self, logits: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return expit(logits, out=out)

    def link(self, means: np.ndarray | float) -> np.ndarray:
        """The scale of the intercept, on which a logit is t + log(size)."""
        return logit(means)

    def presence(self, logits: np.ndarray) -> np.ndarray:
        """The chance of anything but 0."""
        return expit(logits)

    def log_loss(self, values: np.ndarray, logits: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, logits) - values * logits

    def tangent(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, float]:
        """The ties' own loss near `logits`, as a constant less the sum of w t. Returns w and it.

        The loss is -t, and a tie that counts y times adds (y - 1) softplus(-t).
        """
        weights, constant = _softplus_tangent(values - 1, logits)
        return weights + 1, constant


@dataclass(frozen=True)
class Count:
    """Negative binomial, with the mean size * exp(t) and the variance mean + mean^2 / size.

    Its loss is size * softplus(t) + y softplus(-t), plus terms in the size and y alone.
    """

    name: ClassVar[str] = "count"
    ratio: ClassVar[str] = "rate_ratio"
    counted: ClassVar[bool] = True
    size: float = 1.0

    def mean(self, logits: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return np.multiply(np.exp(logits, out=out), self.size, out=out)

    def link(self, means: np.ndarray | float) -> np.ndarray:
        return np.log(means)

    def presence(self, logits: np.ndarray) -> np.ndarray:
        return -np.expm1(-self.size * np.logaddexp(0, logits))

    def log_loss(self, values: np.ndarray, logits: np.ndarray) -> np.ndarray:
        losses = (self.size + values) * np.logaddexp(0, logits) - values * logits
        return losses - self.log_ways(values)

    def log_ways(self, values: np.ndarray) -> np.ndarray:
        """The logarithm of the law's binomial coefficient."""
        return gammaln(values + self.size) - gammaln(self.size) - gammaln(values + 1)

    def tangent(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, float]:
        """That of the sum of y softplus(-t)."""
        return _softplus_tangent(values, logits)

    def draw_present(self, logits: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Counts, given that none is 0."""
        tails = (1 - rng.random(len(logits))) * self.presence(logits)
        return np.maximum(nbinom.isf(tails, self.size, expit(-logits.clip(max=30))), 1)


def _softplus_tangent(values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, float]:
    small = np.exp(-np.abs(logits))
    weights = values * np.where(logits > 0, small, 1) / (1 + small)
    losses = values * (np.log1p(small) + np.maximum(-logits, 0))
    return weights, float((losses + weights * logits).sum())


Family = Binary | Count
FAMILIES: dict[str, type[Family]] = {"binary": Binary, "count": Count}
