"""Score tests of each covariate against fixed positions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri

from .._data.design import Design
from .._fit.state import State
from .._kernels.columns import cross_products
from .tails import mixture_tail

FLAT = 1e-10  # a direction with less than this share of the largest variance carries nothing
COLUMNS_AT_ONCE = 4096
MOST_DOUBT = 0.9  # the positions always count for more than the other directions


@dataclass(frozen=True)
class Whitening:
    """W = (Z - centre) @ matrix has mean 0 and W'W = nI."""

    centre: np.ndarray
    matrix: np.ndarray
    W: np.ndarray

    @classmethod
    def of(cls, positions: np.ndarray) -> "Whitening":
        centre = positions.mean(axis=0)
        centred = positions - centre
        variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
        kept = variances >= FLAT * variances[-1]
        matrix = axes[:, kept] / np.sqrt(np.maximum(variances[kept], 1e-200))
        return cls(centre, matrix, centred @ matrix)

    def original(self, coef: np.ndarray) -> np.ndarray:
        """Coefficients on Z that predict what `coef` predicts from W."""
        slopes = coef[:, 1:] @ self.matrix.T
        return np.column_stack([coef[:, 0] - slopes @ self.centre, slopes])


@dataclass(frozen=True)
class Screen:
    """One entry a covariate."""

    pvalues: np.ndarray
    effect_sizes: np.ndarray  # the multiple correlation with the positions
    testable: np.ndarray  # false for a covariate that does not vary
    statistics: np.ndarray  # T, after its correction

    def entry_lambdas(self, covariates: np.ndarray, n: int, k: int) -> np.ndarray:
        """The calibrated penalty below which each of `covariates` enters the lasso."""
        pvalues = self.pvalues[covariates]
        least = calibrated_lambda(np.maximum(pvalues, 1e-300), n, k)
        beyond = np.sqrt(self.statistics[covariates] / (n * k))  # where the p-value underflows
        return np.where(pvalues > 1e-300, least, np.maximum(least, beyond))

    def where(self, mask: np.ndarray, other: "Screen") -> "Screen":
        """These tests where `mask` holds, and the other's elsewhere."""
        return Screen(
            **{name: np.where(mask, own, vars(other)[name]) for name, own in vars(self).items()}
        )


def calibrated_lambda(pvalue: Any, n: int, k: int) -> Any:
    """The penalty that keeps exactly the covariates with smaller p-values: T > n k lambda^2."""
    return np.sqrt(chdtri(k, pvalue) / (n * k))


@dataclass(frozen=True)
class Doubt:
    """Where else the true positions may lie: whitened directions orthogonal to the fitted ones."""

    directions: np.ndarray
    weight: float

    @classmethod
    def of(cls, state: State, candidates: np.ndarray) -> "Doubt":
        """From the network's leading eigenvectors, of which the positions explain about k.

        The weight is the share of the positions' variance that the fit leaves open.
        """
        W, unknown = Whitening.of(state.positions).W, state.position_variances.mean()
        rest = candidates - candidates.mean(axis=0)
        rest -= W @ (W.T @ rest / len(W))
        axes, lengths, _ = np.linalg.svd(rest, full_matrices=False)
        count = min(candidates.shape[1] - state.k, np.count_nonzero(lengths > 1e-3))
        share = unknown / (unknown + state.positions.var(axis=0).mean())
        return cls(
            axes[:, :count] * np.sqrt(len(W)), min(float(share), MOST_DOUBT) if count else 0.0
        )


def screen(state: State, design: Design, doubt: Doubt | None = None) -> Screen:
    """Test T = |W'(y - mean)|^2 / (n var y) against chi-squared, with W the whitened positions.

    A category's T sums over its levels, and has k (levels - 1) degrees of freedom. A covariate
    with gaps is tested on the nodes that have it. With `doubt`, the same statistic along its
    directions is added at its weight.

    T's variance under permutation exceeds the chi-squared's by the product of the kurtoses of W
    and y, over n. That matters for a rare trait among heavy-tailed positions, so where it is
    positive the reference distribution is stretched to match.
    """
    W, owners, moments = Whitening.of(state.positions).W, design.owners, design.moments

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, np.where(moments.variance > 0, values, 0))

    level = np.bincount(owners)[owners] > 1
    spread = np.where(moments.variance > 0, np.where(level, moments.mean, moments.variance), 1)
    columns = total(np.ones(len(design)))
    many, free = np.maximum(columns, 1), np.maximum(columns - 1, 1)
    count = np.maximum(total(moments.observed) / many, 1)

    def statistic(features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        squares, ranks = _projections(features, design)
        return total(squares / spread) / count, total(ranks) / many * free

    T, freedom = statistic(W)
    effects = np.sqrt(T / (count * np.clip(freedom / free, 1, free)))
    leverage, weight, more = (W**2).sum(axis=1), 0.0, np.zeros_like(T)
    normal_variance = 2.0 * W.shape[1]
    if doubt is not None:
        weight = doubt.weight
        wider, wider_freedom = statistic(np.hstack([W, doubt.directions]))
        T, more = T + weight * (wider - T), wider_freedom - freedom
        leverage += weight * (doubt.directions**2).sum(axis=1)
        normal_variance += 2 * weight**2 * doubt.directions.shape[1]

    kurtosis = total(np.where(level, (1 - spread) ** 2 / spread, moments.kurtosis + 3))
    kurtosis = np.maximum(kurtosis - free * (free + 2), 0)
    stretch = 1 + max(leverage.var() / normal_variance - 1, 0) * kurtosis / (free * count)
    tails = mixture_tail(T / stretch, np.maximum(freedom, 1) / stretch, more / stretch, weight)
    return Screen(np.where(freedom > 0, tails, 1), effects, columns > 0, T / stretch)


def _projections(W: np.ndarray, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """|W'(y - mean)|^2 for each column, and the rank of W on its observed nodes."""
    scores, moments = cross_products(*design.cells, W, False), design.moments
    squares, ranks = (scores**2).sum(axis=1), np.full(len(design), W.shape[1])
    gaps = np.flatnonzero((moments.observed < len(W)) & (moments.variance > 0))
    for start in range(0, len(gaps), COLUMNS_AT_ONCE):
        some = gaps[start : start + COLUMNS_AT_ONCE]
        squares[some], ranks[some] = _among_observed(W, design.take(some), scores[some])
    return squares, ranks


def _among_observed(
    W: np.ndarray, design: Design, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same, with W whitened again over each column's observed nodes."""
    (n, k), (count, mean, *_) = W.shape, design.moments
    centres = -cross_products(*design.cells, W, True) / count[:, None]
    left_out = [cross_products(*design.cells, W * W[:, [d]], True) for d in range(k)]
    covariances = (n * np.eye(k) - np.stack(left_out, axis=1)) / count[:, None, None]
    variances, axes = np.linalg.eigh(covariances - centres[:, :, None] * centres[:, None, :])
    along = np.einsum("cd,cde->ce", scores - (count * mean)[:, None] * centres, axes)
    varies = variances > 1e-6
    return (along**2 / np.where(varies, variances, np.inf)).sum(axis=1), varies.sum(axis=1)


def discovery_threshold(pvalues: np.ndarray, fdr: float) -> float:
    """The Benjamini-Hochberg cut: p-values at or below it are discoveries."""
    bounds = fdr * np.arange(1, len(pvalues) + 1) / max(len(pvalues), 1)
    passing = np.flatnonzero(np.sort(pvalues) <= bounds)
    return float(bounds[passing[-1]]) if len(passing) else fdr / max(len(pvalues), 1)
