"""The null that every test shares: a covariate is shuffled among the nodes that have it.

Only its moments are computed, and no permutation is drawn. With columns held fixed, it is shuffled
within their strata, after its regression on their spline basis. Only `Residuals.dense` forms the
residuals, so that a sparse column stays sparse.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._data.design import Design
from .._kernels.strata import (
    centre_within,
    column_products,
    stratum_grams,
    stratum_sums,
    stratum_totals,
)
from .._tuned import SPLINE_ERROR
from .adjusters import Adjusters

ROUNDING = 1e-9


def cumulants(
    mean: np.ndarray, second: np.ndarray, third: np.ndarray, fourth: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The second to fourth cumulants, from the means of the first four powers."""
    k2 = np.maximum(second - mean**2, 0)
    k3 = third - 3 * mean * second + 2 * mean**3
    k4 = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4 - 3 * k2**2
    return k2, k3, k4


def orthonormal(columns: np.ndarray, least: float) -> np.ndarray:
    """A basis of the columns' principal directions whose sum of squares is over `least`."""
    return columns @ whitening(columns.T @ columns, least)


def whitening(gram: np.ndarray, least: float) -> np.ndarray:
    """The weights that make that basis from the columns, given their Gram matrix."""
    squares, axes = np.linalg.eigh(gram)
    kept = squares > least
    return axes[:, kept] / np.sqrt(squares[kept])


@dataclass(frozen=True)
class Null:
    """The permutation null, by strata and a regression, of covariates with the same gaps."""

    strata: np.ndarray  # -1 for a node that is left out
    sizes: np.ndarray
    basis: np.ndarray  # orthonormal, and centred within each stratum

    @classmethod
    def of(cls, adjusters: Adjusters, gaps: np.ndarray) -> "Null":
        """The null that holds the adjusters fixed, for covariates that are missing on `gaps`."""
        strata = adjusters.strata.copy()
        strata[gaps] = -1
        null = cls.within(strata)
        basis = null.residual_features(adjusters.basis)
        return null.with_basis(orthonormal(basis, ROUNDING * len(basis)))

    @classmethod
    def within(cls, strata: np.ndarray) -> "Null":
        """The null without a regression. It skips the numbers of strata that no node has."""
        counts = np.bincount(strata + 1)[1:]
        renumbered = np.append(np.cumsum(counts > 0) - 1, -1).astype(np.int32)
        sizes = counts[counts > 0].astype(float)
        return cls(renumbered[strata], sizes, np.empty((len(strata), 0)))

    def with_basis(self, basis: np.ndarray) -> "Null":
        """The null in the same strata, after a regression on another basis."""
        return replace(self, basis=basis)

    @cached_property
    def grams(self) -> np.ndarray:
        """The basis' Gram matrix over each stratum."""
        return stratum_grams(self.basis, self.strata, len(self.sizes))

    @cached_property
    def leverages(self) -> np.ndarray:
        """The degrees of freedom that each stratum loses to its mean and to the regression."""
        return 1 + self.totals(np.einsum("ib,ib->i", self.basis, self.basis))

    @property
    def unexplained(self) -> float:
        """The share of a covariate's variance that is added, for what the splines may miss."""
        return SPLINE_ERROR if self.basis.size else ROUNDING

    def totals(self, values: np.ndarray) -> np.ndarray:
        """Sum a vector or a table, which has a row for each node, over each stratum."""
        table = np.ascontiguousarray(values[:, None] if values.ndim == 1 else values)
        sums = stratum_totals(table, self.strata, len(self.sizes))
        return sums.reshape(len(self.sizes), *values.shape[1:])

    def residual_features(self, features: np.ndarray) -> np.ndarray:
        """What the strata and the basis leave of each column, with zeros for the nodes left out."""
        centred = centre_within(np.ascontiguousarray(features, float), self.strata, self.sizes)
        return centred - self.basis @ (self.basis.T @ centred) if self.basis.size else centred

    def residuals(self, design: Design, columns: np.ndarray) -> "Residuals":
        """The residuals of columns whose gaps are the nodes that this null leaves out."""
        sums = stratum_sums(*design.cells, columns, self.strata, len(self.sizes), self.basis)
        return Residuals.of(self, design, columns, sums, np.tile(self.sizes, (len(columns), 1)))


@dataclass(frozen=True)
class Residuals:
    """Some columns of a design, as e = y - means[stratum] - basis @ slopes. One row a column."""

    null: Null
    design: Design
    columns: np.ndarray
    sizes: np.ndarray  # the nodes that have the column, in each stratum
    means: np.ndarray
    slopes: np.ndarray
    variances: np.ndarray  # in each stratum
    third_ratio: np.ndarray  # y's pooled |k3| over its variance, rescaled to approximate e's
    fourth_ratio: np.ndarray  # y's pooled k4 over its variance, rescaled likewise
    varies: np.ndarray

    @classmethod
    def of(
        cls, null: Null, design: Design, columns: np.ndarray, sums: np.ndarray, sizes: np.ndarray
    ) -> "Residuals":
        """The residuals' moments, from the columns' `stratum_sums` over `sizes` nodes."""

        def total(by_stratum: np.ndarray) -> np.ndarray:
            return (by_stratum * sizes).sum(axis=1)

        mean, second, third, fourth = (sums[:, :, power] / sizes for power in range(4))
        k2, k3, k4 = cumulants(mean, second, third, fourth)

        squares, by_basis = k2 * sizes, sums[:, :, 4:]
        slopes = by_basis.sum(axis=1)
        if null.basis.size:
            fitted = np.moveaxis(slopes @ null.grams, 0, 1)
            squares = np.maximum(squares + ((fitted - 2 * by_basis) * slopes[:, None]).sum(2), 0)
        count = sizes.sum(axis=1)
        overall = np.maximum(total(second) / count - (total(mean) / count) ** 2, 0)
        varies = squares.sum(axis=1) > ROUNDING * np.maximum(total(second), ROUNDING)
        variances = squares / np.maximum(sizes - null.leverages, 0.5)
        variances += null.unexplained * overall[:, None]
        variances[~varies] = 1  # any positive value: nothing is tested

        within = np.where(varies, total(k2), 1)
        left = np.sqrt(squares.sum(axis=1) / within)  # the regression narrows every shape alike
        ratios = total(np.abs(k3)) / within * left, total(k4) / within * left**2
        return cls(null, design, columns, sizes, mean, slopes, variances, *ratios, varies)

    @property
    def degrees_of_freedom(self) -> np.ndarray:
        """Each column's residual degrees of freedom."""
        return self.sizes.sum(axis=1) - self.null.leverages.sum()

    def products(self, features: np.ndarray) -> np.ndarray:
        """The products Y' F with the features F. They equal e' F if F is `residual_features`."""
        return column_products(*self.design.cells, self.columns, self.null.strata, features)

    def dense(self) -> np.ndarray:
        """The residuals e as (nodes, columns), with zeros for the nodes left out."""
        null = self.null
        fitted = self.means.T[null.strata] + null.basis @ self.slopes.T
        return np.nan_to_num(self.design.dense(self.columns) - fitted) * (null.strata >= 0)[:, None]

    def level_correlations(self, levels: int) -> np.ndarray:
        """A correlation matrix for each category, if each has a run of so many columns."""
        means, sizes, slopes = (
            each.reshape(len(each) // levels, levels, each.shape[1])
            for each in (self.means, self.sizes, self.slopes)
        )
        counts = means * sizes
        grams = counts.sum(axis=2, keepdims=True) * np.eye(levels)
        grams -= counts @ means.swapaxes(1, 2) + slopes @ slopes.swapaxes(1, 2)
        squares = np.maximum(grams.diagonal(0, 1, 2), ROUNDING)
        scales = self.varies.reshape(-1, levels) / np.sqrt(squares)
        return grams * scales[:, None] * scales[:, :, None]
