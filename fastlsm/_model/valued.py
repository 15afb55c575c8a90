"""Families for ratings and amounts. Whether a pair is tied is logistic, as for binary ties.

Given a tie, its value depends on slope * m. Its loss is the expected one, under the logit's
variance, so that the values cannot be fitted by uncertain positions for nothing.
"""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
import scipy
from scipy.special import expit, logit, ndtr, ndtri

from .._data.labels import listing
from .._data.support import AMOUNTS, RATINGS
from .._kernels.ratings import rating_losses
from .family import Family, TieLoss

MOST_LEVELS = 100
FEW_LEVELS = 30  # up to which comparing a rating with each is quicker than a search
BEYOND = 1e6  # the cut below the lowest level, and that above the highest
BAND = 0.01  # in standard deviations of the noise


class Valued(Family):
    """A hurdle model for ties with values, whose first parameter is the slope on the logit."""

    noun = "weighted ties"
    hurdle = True

    @classmethod
    def distinct(cls, values: np.ndarray) -> np.ndarray:
        levels = np.unique(values)
        if len(levels) < 2:
            raise ValueError(
                f"Every tie has the same {cls.support.noun}, {levels[0]:g}, so "
                f"family={cls.name!r} has nothing to model. Use family='binary'."
            )
        return levels

    @staticmethod
    def _regression(scores: np.ndarray, logits: np.ndarray) -> float:
        """The slope to start from. At 0, a network without non-ties would have no gradient."""
        return float(np.cov(scores, logits)[0, 1] / (logits.var(ddof=1) + 1e-9))

    @abstractmethod
    def mean_if_tied(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray: ...

    def mean(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """A tie is news of its own logit, which it raises by (1 - p) v."""
        chances = expit(means + variances / 2)
        return chances * self.mean_if_tied(means + (1 - chances) * variances, variances)


class Ordinal(Valued):
    """P(rating <= level l | tie) = sigmoid(cut_l - slope * m). `constants` are the levels.

    After the slope come the first cut, and the logarithms of the gaps between the cuts.
    """

    name = "ordinal"
    title = "logistic and cumulative logit"
    support = RATINGS

    @classmethod
    def start(cls, values: np.ndarray) -> Self:
        levels = cls.distinct(values)
        if len(levels) > MOST_LEVELS:
            raise ValueError(
                f"The ties have {len(levels):,} different ratings, and the limit is {MOST_LEVELS}. "
                "Use family='continuous'."
            )
        cuts = logit(np.cumsum(np.bincount(levels.searchsorted(values)))[:-1] / len(values))
        parameters = np.concatenate([[0.0, cuts[0]], np.log(np.diff(cuts))])
        return cls(tuple(parameters.tolist()), tuple(levels.tolist()))

    def matched(self, values: np.ndarray, logits: np.ndarray) -> Self:
        slope = self._regression(logit((scipy.stats.rankdata(values) - 0.5) / len(values)), logits)
        first_cut = self.parameters[1] + slope * float(logits.mean())
        return replace(self, parameters=(slope, first_cut, *self.parameters[2:]))

    def require(self, values: np.ndarray, name: str) -> None:
        super().require(values, name)
        if len(unseen := np.setdiff1d(values[values > 0], self.constants)):
            raise ValueError(
                f"{name} has ratings that the fit never saw: {listing(unseen)}. Its levels are "
                f"{listing(self.constants)}; use NaN for others."
            )

    def tie_loss(self, values: np.ndarray, means: np.ndarray, variances: np.ndarray) -> TieLoss:
        """What a rating adds to its pair's loss: -m, and a cumulative logit's expected loss.

        That is softplus of how far the tie's predictor lies past each of its level's cuts.

        Under a variance w, softplus(x) has about the mean softplus(kappa x) / kappa, with
        kappa = (1 + pi w / 8)^(-1/2).
        """
        cuts = np.concatenate([[-BEYOND], self._cuts(), [BEYOND]])
        moments = np.ascontiguousarray(means, float), np.ascontiguousarray(variances, float)
        (losses, d_mean, d_variance), d_slope, d_cuts = rating_losses(
            self._places(values), *moments, self.parameters[0], cuts
        )
        from_here_on = np.cumsum(d_cuts[-2:0:-1])[::-1]
        d_parameters = [[d_slope, from_here_on[0]], from_here_on[1:] * self._gaps()]
        return TieLoss(losses, d_mean, d_variance, np.concatenate(d_parameters))

    def value_loss(self, values: np.ndarray, times: np.ndarray) -> tuple[Any, Any]:
        """The loss -log(1 - exp(-gap)) of a level between two cuts, and its gradient."""
        gaps, levels = self._gaps(), self._places(values)
        losses = np.pad(-np.log(-np.expm1(-gaps)), 1)[levels]
        counts = np.bincount(levels, times, len(self.constants))[1:-1]
        return losses, np.append([0, 0], counts * gaps * np.exp(-gaps) / np.expm1(-gaps))

    def mean_if_tied(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        kappa, predictors = self._kappa(variances), self.parameters[0] * means
        total = np.full(means.shape, self.constants[0])
        for cut, rise in zip(self._cuts(), np.diff(self.constants), strict=True):
            total += rise * expit(kappa * (predictors - cut))
        return total

    def isf(self, shares: np.ndarray, logits: np.ndarray) -> np.ndarray:
        feelings = self.parameters[0] * logits - logit(shares)
        return np.take(self.constants, self._cuts().searchsorted(feelings))

    def sf(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cuts, levels = np.concatenate([[-BEYOND], self._cuts(), [BEYOND]]), self._places(values)
        predictors = self.parameters[0] * logits
        return expit(predictors - cuts[levels + 1]), expit(predictors - cuts[levels])

    def _places(self, values: np.ndarray) -> np.ndarray:
        """A held-out rating that the fit never saw counts as the next above it, or the highest."""
        if len(self.constants) > FEW_LEVELS:
            return np.searchsorted(self.constants[:-1], values)
        above = np.zeros(len(values), np.uint8)
        for level in self.constants[:-1]:
            above += values > level
        return above.astype(np.int64)

    def _gaps(self) -> np.ndarray:
        return np.exp(self.parameters[2:])

    def _cuts(self) -> np.ndarray:
        return np.cumsum(np.append(self.parameters[1], self._gaps()))

    def _kappa(self, variances: np.ndarray) -> np.ndarray:
        return 1 / np.sqrt(1 + np.pi / 8 * self.parameters[0] ** 2 * variances)


class Continuous(Valued):
    """The amount's logarithm, standardized by `constants`, is N(level + slope * m, noise^2).

    The parameters are the slope, the level and the logarithm of the noise.
    """

    name = "continuous"
    title = "logistic and log-normal"
    support = AMOUNTS

    @classmethod
    def start(cls, values: np.ndarray) -> Self:
        cls.distinct(values)
        logs = np.log(np.sort(values))  # in order, so that sums do not depend on the nodes' order
        return cls((0.0, 0.0, 0.0), (float(logs.mean()), float(logs.std())))

    def matched(self, values: np.ndarray, logits: np.ndarray) -> Self:
        slope = self._regression(np.log(values) / self.constants[1], logits)
        return replace(self, parameters=(slope, -slope * float(logits.mean()), 0.0))

    def tie_loss(self, values: np.ndarray, means: np.ndarray, variances: np.ndarray) -> TieLoss:
        (slope, level, log_noise), (centre, scale) = self.parameters, self.constants
        precision = np.exp(-2 * log_noise)
        errors = level + slope * means - (np.log(values) - centre) / scale
        squares = precision * (errors**2 + slope**2 * variances)
        d_slope = precision * (errors @ means + slope * variances.sum())
        return TieLoss(
            squares / 2 + log_noise - means,
            precision * slope * errors - 1,
            np.full(len(values), precision * slope**2 / 2),
            np.array([d_slope, precision * errors.sum(), len(values) - squares.sum()]),
        )

    def mean_if_tied(self, means: np.ndarray, variances: np.ndarray) -> np.ndarray:
        (slope, level, log_noise), (centre, scale) = self.parameters, self.constants
        spreads = scale**2 * (math.exp(2 * log_noise) + slope**2 * variances)
        return np.exp(centre + scale * (level + slope * means) + spreads / 2)

    def isf(self, shares: np.ndarray, logits: np.ndarray) -> np.ndarray:
        (slope, level, log_noise), (centre, scale) = self.parameters, self.constants
        standardized = level + slope * logits - math.exp(log_noise) * ndtri(shares)
        return np.exp(centre + scale * standardized)

    def sf(self, values: np.ndarray, logits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The survival function at both ends of a narrow band, which stands for a density."""
        (slope, level, log_noise), (centre, scale) = self.parameters, self.constants
        errors = (level + slope * logits - (np.log(values) - centre) / scale) / math.exp(log_noise)
        return ndtr(errors - BAND), ndtr(errors + BAND)
