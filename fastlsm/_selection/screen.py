"""Score tests of each covariate against fixed positions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc, chdtri

from .._data.design import Design
from .._kernels.columns import cross_products

FLAT = 1e-10  # a direction with less than this share of the largest variance carries nothing
COLUMNS_AT_ONCE = 4096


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


def screen(W: np.ndarray, design: Design) -> Screen:
    """Test T = |W'(y - mean)|^2 / (n var y) against chi-squared, with W whitened.

    A category's T sums over its levels, and has k (levels - 1) degrees of freedom. A covariate
    with gaps is tested on the nodes that have it.

    T's variance under permutation exceeds the chi-squared's by the product of the kurtoses of W
    and y, over n. That matters for a rare trait among heavy-tailed positions, so where it is
    positive the reference distribution is stretched to match.
    """
    (n, k), owners, moments = W.shape, design.owners, design.moments
    scores = cross_products(*design.cells, W, False)
    squares, ranks = (scores**2).sum(axis=1), np.full(len(design), k)
    gaps = np.flatnonzero((moments.count < n) & (moments.variance > 0))
    for start in range(0, len(gaps), COLUMNS_AT_ONCE):
        some = gaps[start : start + COLUMNS_AT_ONCE]
        squares[some], ranks[some] = _among_observed(W, design.take(some), scores[some])

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(owners, np.where(moments.variance > 0, values, 0))

    level = np.bincount(owners)[owners] > 1
    spread = np.where(level, moments.mean, moments.variance)
    spread = np.where(spread > 0, spread, 1)
    columns = total(np.ones(len(design)))
    testable, many = columns > 0, np.maximum(columns, 1)
    free, count, rank = np.maximum(columns - 1, 1), total(moments.count) / many, total(ranks) / many
    statistics, freedom = total(squares / (spread * np.maximum(moments.count, 1))), rank * free

    kurtosis = total(np.where(level, (1 - spread) ** 2 / spread, moments.kurtosis + 3))
    kurtosis -= free * (free + 2)
    excess = max(((W**2).sum(axis=1) ** 2).mean() - k * (k + 2), 0) * np.maximum(kurtosis, 0)
    stretch = 1 + excess / np.maximum(2 * freedom * count, 1)
    pvalues = np.where(
        freedom > 0, chdtrc(np.maximum(freedom, 1) / stretch, statistics / stretch), 1
    )
    effects = np.sqrt(statistics / np.maximum(count * np.minimum(rank, free), 1))
    return Screen(pvalues, effects, testable, statistics / stretch)


def _among_observed(
    W: np.ndarray, design: Design, scores: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """|W'(y - mean)|^2 with W whitened again over each column's observed nodes, and W's rank."""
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
