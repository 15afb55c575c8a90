"""The law of a tie, given its logit.

A pair's loss is -log P(0), and a tie adds -log(P(its value) / P(0)). The logit is uncertain, with
the mean m and the variance v. The pair's part is taken at t = m + v / 2, which prices that.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy
from scipy.special import betainc, digamma, expit, gammaln, logit

from .._data.support import COUNTS, PRESENCE, Support
from .._kernels.logistic import softplus
from .._tuned import FAMILY_PRECISION, SIZE_PRECISION


class TieLoss(NamedTuple):
    """Each tie's loss and its slopes, and the gradient of their sum in `Family.free()`."""

    losses: np.ndarray
    d_mean: np.ndarray
    d_variance: np.ndarray | None = None
    d_parameters: np.ndarray | float = 0.0


@dataclass(frozen=True)
class Family(ABC):
    """A subclass that keeps the logistic `pair_loss` keeps the compiled pair sums too."""

    name: ClassVar[str]
    title: ClassVar[str]  # as in "a logistic latent space model"
    ratio: ClassVar[str] = "odds_ratio"  # the name of a coefficient's exponential
    support: ClassVar[Support] = PRESENCE
    prior_precision: ClassVar[float] = FAMILY_PRECISION  # of a normal prior on each free parameter
    hurdle: ClassVar[bool] = False  # whether a tie's presence has a model apart from its value
    sized: ClassVar[bool] = False  # whether the first free parameter is the logarithm of `size`

    parameters: tuple[float, ...] = ()
    constants: tuple[float, ...] = ()  # that the observed values fix

    def __init_subclass__(cls) -> None:
        if "pair_loss" in vars(cls) and "ratio" not in vars(cls):
            cls.ratio = "exp_estimate"  # its parent's name is of another link

    @classmethod
    def start(cls, values: np.ndarray) -> Self:
        """The family with a first guess at its parameters, from the ties' values."""
        return cls()

    def matched(self, values: np.ndarray, logits: np.ndarray) -> Self:
        """The family with a better start, given some ties' values and starting logits."""
        return self

    def require(self, values: np.ndarray, name: str) -> None:
        """Refuse values of new ties that it gives no chance."""
        self.support.require(values, name)

    def free(self) -> np.ndarray:
        """The parameters, on scales without bounds."""
        return np.array(self.parameters, float)

    def with_free(self, free: np.ndarray) -> Self:
        return replace(self, parameters=tuple(free.tolist()))

    @property
    def noun(self) -> str:
        """What a node's degree adds up."""
        return "contacts" if self.support.whole else "ties"

    @property
    def size(self) -> float:
        """The negative binomial's size, or 1 for a family without one.

        It multiplies the pairs' loss, and its logarithm is taken from every logit.
        """
        return 1.0

    @property
    def is_logistic(self) -> bool:
        return type(self).pair_loss is Family.pair_loss

    @property
    def is_linear(self) -> bool:
        return type(self).tie_loss is Family.tie_loss

    def pair_loss(self, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's loss -log P(0) = size * softplus(t), and its derivative in t."""
        losses, slopes = softplus(logits)
        return (losses * self.size, slopes * self.size) if self.sized else (losses, slopes)

    def tie_loss(self, values: np.ndarray, means: np.ndarray, variances: np.ndarray) -> TieLoss:
        """What each tie adds to its pair's loss, given its logit's mean m and variance.

        The default is -m, as for a logistic tie that has no value.
        """
        return TieLoss(-means, np.full(len(means), -1.0))

    def value_loss(self, values: np.ndarray, times: np.ndarray) -> tuple[Any, Any]:
        """The part of each value's loss that no logit enters, and a gradient in `free()`.

        The gradient is that of the sum in which each value occurs as often as `times` says.
        """
        return np.zeros(len(values)), 0.0

    def log_loss(self, values: np.ndarray, logits: np.ndarray) -> np.ndarray:
        """The negative log likelihood of each pair's value, where its logit is known."""
        losses, tied = self.pair_loss(logits)[0], values > 0
        none = np.zeros(tied.sum())
        losses[tied] += self.tie_loss(values[tied], logits[tied], none).losses
        losses[tied] += self.value_loss(values[tied], none)[0]
        return losses

    def presence(self, logits: np.ndarray) -> np.ndarray:
        """The chance of anything but 0."""
        return -np.expm1(-self.pair_loss(logits)[0])

    def information(self, logits: np.ndarray) -> np.ndarray:
        """A pair's Fisher information about its logit.

        The default is that in whether the pair is tied. It suits ties without values, and a hurdle
        model on the logistic `pair_loss`, whose values add twice `tie_loss`'s `d_variance`.
        """
        if self.support.valued and not self.is_logistic:
            raise NotImplementedError(f"{type(self).__name__} has values, so it needs information.")
        losses, slopes = self.pair_loss(logits)
        return slopes**2 / np.expm1(losses.clip(1e-300, 700))

    def slopes(
        self, values: np.ndarray, means: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's score, as its loss's derivative in the logit, and its Fisher information."""
        logits, tied = means + variances / 2, values > 0
        slopes, information = self.pair_loss(logits)[1].copy(), self.information(logits).copy()
        of_ties = self.tie_loss(values[tied], means[tied], variances[tied])
        slopes[tied] += of_ties.d_mean
        if of_ties.d_variance is not None:
            information[tied] += 2 * of_ties.d_variance
        return slopes, information

    def link(self, density: np.ndarray | float) -> np.ndarray:
        """The intercept that gives this mean weight of a pair."""
        return logit(density)

    @abstractmethod
    def mean(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """A pair's expected value."""

    def isf(self, shares: np.ndarray, logits: np.ndarray) -> np.ndarray:
        """The inverse survival function: the values that these shares of the ties exceed.

        It serves draws from the model.
        """
        raise NotImplementedError(f"{type(self).__name__} has values, so it needs isf.")

    def sf(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The survival function of a tie's value: P(Y > value | tie), and P(Y >= value | tie).

        It serves reciprocity, which by default reads only whether a pair is tied.
        """
        return np.zeros(len(values)), np.ones(len(values))


class Binary(Family):
    """A tie is present with the chance sigmoid(t)."""

    name = "binary"
    title = "logistic"

    def mean(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        if not self.is_logistic:
            return self.presence(means + variances / 2)
        return expit(means + variances / 2)


class Count(Family):
    """Negative binomial, with the mean size * exp(t) and the variance mean + mean^2 / size.

    The ties' loss is taken at m. The cost of uncertainty is then size * sigmoid(t) a pair, which
    is its Fisher information.
    """

    name = "count"
    title = "negative binomial"
    ratio = "rate_ratio"
    support = COUNTS
    prior_precision = SIZE_PRECISION
    sized = True

    @classmethod
    def start(cls, values: np.ndarray) -> Self:
        return cls((1.0,))

    def free(self) -> np.ndarray:
        return np.log(self.parameters)

    def with_free(self, free: np.ndarray) -> Self:
        return type(self)((math.exp(free[0]),))

    @property
    def size(self) -> float:
        return self.parameters[0]

    def tie_loss(self, values: np.ndarray, means: np.ndarray, variances: np.ndarray) -> TieLoss:
        """What a count y adds to its pair's loss: y softplus(-m)."""
        losses, slopes = softplus(-means)
        return TieLoss(values * losses, -values * slopes)

    def value_loss(self, values: np.ndarray, times: np.ndarray) -> tuple[Any, Any]:
        """Minus the logarithm of the law's binomial coefficient."""
        losses = gammaln(self.size) + gammaln(values + 1) - gammaln(values + self.size)
        return losses, self.size * times @ (digamma(self.size) - digamma(values + self.size))

    def information(self, logits: np.ndarray) -> np.ndarray:
        """A count's Fisher information about its logit: size * sigmoid(t)."""
        return self.pair_loss(logits)[1]

    def link(self, density: np.ndarray | float) -> np.ndarray:
        return np.log(density)

    def mean(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        return self.size * np.exp(means + variances / 2)

    def isf(self, shares: np.ndarray, logits: np.ndarray) -> np.ndarray:
        tails = shares * self.presence(logits)
        return np.maximum(scipy.stats.nbinom.isf(tails, self.size, expit(-logits.clip(max=30))), 1)

    def sf(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        counts = np.array([values + 1, values, np.ones(len(values))])
        more, at_least, tied = betainc(counts, self.size, expit(logits.clip(min=-30)))
        return more / tied, at_least / tied
