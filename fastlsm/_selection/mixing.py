"""The mixing test: are tied nodes more alike, or less, than shuffling would leave them?

The statistic is e'We, with e a covariate's residuals, summed over levels for a category.
W_ij = A_ij / sqrt((d_i + c)(d_j + c)), where c is ADDED_DEGREE times the mean degree.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._data.blocks import Blocks
from .._kernels.strata import centre_within, tie_products, ties_by_stratum
from .._tuned import ADDED_DEGREE, LEAST_MIXING_VARIANCE
from .features import FilledTies
from .null import Null, Residuals
from .tails import two_sided_tail

PATHS_PER_TIE, LEAST_PATHS = 10, 2_000_000  # of two steps, in two modes
PROBE_CELLS = 1 << 12


@dataclass(frozen=True)
class Ties:
    """W, and the shape of its spectrum, which the statistic has when the covariate is normal."""

    matrix: sparse.csr_array
    rows: tuple[np.ndarray, np.ndarray, np.ndarray]
    upper_rows: tuple[np.ndarray, np.ndarray, np.ndarray]
    third: float  # tr W^3 / tr W^2, with W centred
    fourth: float  # tr W^4 / tr W^2

    @classmethod
    def of(cls, ties: FilledTies, blocks: Blocks) -> "Ties":
        """The traces come from fixed random probes, since counting triangles is not linear."""
        W, n = ties.normalized(ADDED_DEGREE), len(ties.degrees)
        W = _projected(W) if blocks.split else W
        rows = W.indptr.astype(np.int64), W.indices.astype(np.int32, copy=False), W.data
        above = W.indices > np.repeat(np.arange(n, dtype=np.int32), np.diff(W.indptr))
        starts = np.append(0, np.cumsum(above))[W.indptr]

        count = min(max(PROBE_CELLS // n, 1), 64)
        probes = np.random.default_rng(0).random((n, count), np.float32)
        once = _centred(W @ _centred(probes, blocks), blocks)
        twice = _centred(W @ once, blocks)
        second = max((once * once).sum(dtype=float), 1e-300)
        third, fourth = ((twice * other).sum(dtype=float) / second for other in (once, twice))
        return cls(W, rows, (starts, rows[1][above], W.data[above]), third, fourth)


def _projected(W: sparse.csr_array) -> sparse.csr_array:
    """The one-mode projection, in which two nodes are linked by the partners that they share.

    The largest hubs are left out as partners if their pairs would take too much memory.
    """
    degrees = np.diff(W.indptr).astype(float)
    ranked = np.sort(degrees)
    too_many = np.cumsum(ranked**2) > max(PATHS_PER_TIE * W.nnz, LEAST_PATHS)
    half = W[np.flatnonzero(degrees < ranked[too_many].min(initial=np.inf))]
    above = sparse.triu(half.T @ half, 1, "csr")
    projected = sparse.csr_array(above + above.T)
    projected.sort_indices()
    return projected


def _centred(columns: np.ndarray, blocks: Blocks) -> np.ndarray:
    if blocks.groups is not None:
        sizes = np.maximum(blocks.sizes, 1).astype(float)
        return centre_within(columns.astype(float), blocks.groups, sizes)
    return columns - np.full(len(columns), 1 / len(columns), np.float32) @ columns


def _sums(places: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of `values` at each of `count` places, as floats even if there are none."""
    return np.bincount(places, values, count).astype(float, copy=False)


class Cumulants(NamedTuple):
    """The mixing statistic's cumulants under the null. Each adds over a category's levels."""

    excess: np.ndarray  # the statistic less its mean
    variance: np.ndarray
    loose_variance: np.ndarray  # if values were drawn with replacement
    third: np.ndarray  # this and the next two are times loose_variance / variance
    fourth: np.ndarray
    jump: np.ndarray  # the part of `third` that single ties between rare values make


def mixing_pvalues(cumulants: Cumulants) -> np.ndarray:
    """NaN where no tie joins two nodes that are compared."""
    tested = cumulants.loose_variance > 0
    excess, variance, loose, third, fourth, jump = (part[tested] for part in cumulants)
    deviation = np.sqrt(np.maximum(variance, LEAST_MIXING_VARIANCE * loose))
    pvalues = np.full(len(tested), np.nan)
    pvalues[tested] = two_sided_tail(
        excess / deviation,
        third / (loose * deviation),
        fourth / (loose * deviation**2),
        jump / (loose * deviation),
    )
    return pvalues


@dataclass(frozen=True)
class TieSums:
    """Sums of W over the nodes that some columns have, for each pair of strata that a tie joins.

    Each array has a row for each column, or one for all.
    """

    ties: Ties
    one: np.ndarray  # the two strata of each pair, which comes in both orders
    other: np.ndarray
    norms: np.ndarray  # for each pair, |W|^2 once its rows and columns are centred within strata
    traces: np.ndarray  # for each stratum, the diagonal of (I - H) W (I - H), with the hat matrix H
    powers: np.ndarray  # the sums of W^3, W^4 and each node's sum of W^2 squared, over that of W^2

    def moments(self, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of e'We for normal residuals, which have these `variances`."""
        products = variances[:, self.one] * variances[:, self.other]
        return (variances * self.traces).sum(axis=1), 2 * (products * self.norms).sum(axis=1)

    def cumulants(self, residuals: Residuals, statistics: np.ndarray) -> Cumulants:
        """The cumulants of each column's statistic, as if it were a covariate of its own.

        Let v be the variance of e, and k and c its next two cumulants over v. Those of e'We have
        terms from one tie (k^2, c^2), from the ties at one node (c v^2), and from cycles.
        """
        mean, loose = self.moments(residuals.variances)
        excess, loose = np.where(residuals.varies, [statistics - mean, loose.clip(0)], 0)
        total = (residuals.variances * residuals.sizes).sum(axis=1)
        v = (residuals.variances**2 * residuals.sizes).sum(axis=1) / total
        k, c = residuals.third_ratio, residuals.fourth_ratio
        cubes, fourths, row_fourths = self.powers.T

        jump = 2 * cubes * k**2
        third = jump + 4 * self.ties.third * v
        fourth = 4 * fourths * c**2 + 24 * v * (row_fourths * c + self.ties.fourth * v)
        fourth += 24 * v * jump * max(self.ties.third, 0)
        rarity = c / total  # one over the number of ones, for a rare trait
        variance = loose * np.clip(1 - rarity, 0, 1)
        return Cumulants(excess, variance, loose, third * loose, fourth * loose, jump * loose)

    def agreements(self, levels: Residuals) -> np.ndarray:
        """For each level and pair of strata, the product of its two shares, each made unbiased."""
        shares = levels.means * np.sqrt(levels.sizes / np.maximum(levels.sizes - 1, 1))
        return shares[:, self.one] * shares[:, self.other]


def over_levels(
    totals: Cumulants, norms: np.ndarray, agreement: np.ndarray, squares: np.ndarray
) -> Cumulants:
    """The cumulants of categories, from sums over their levels.

    Those are of the levels' cumulants, of their `TieSums.agreements`, and of the latter's squares.
    Two levels with shares p and p' have the covariance -p p' within a stratum.
    """
    excess, variance, loose, third, fourth, jump = totals
    between = 2 * ((agreement**2 - squares) * norms).sum(axis=-1)
    scale = 1 + np.maximum(between, 0) / np.where(loose > 0, loose, np.inf)
    scaled = variance * scale, loose * scale, third * scale**2, fourth * scale**3
    return Cumulants(excess, *scaled, jump * scale**2)


class Mixing:
    """W under one null: its `sums`, and what it takes to work out a column's statistic."""

    def __init__(self, ties: Ties, null: Null) -> None:
        self.ties, self.null, sizes = ties, null, null.sizes
        self.by_stratum, squares, totals = ties_by_stratum(*ties.rows, null.strata, len(sizes))
        starts, met, sums = self.by_stratum
        keys = np.repeat(null.strata.astype(np.int64), np.diff(starts)) * len(sizes) + met
        keys, pair = np.unique(keys, return_inverse=True)
        one, other = np.divmod(keys, len(sizes))
        self.totals = _sums(pair, sums, len(keys))
        norms = _sums(pair, squares - 2 * sums**2 / sizes[met], len(keys))
        norms += self.totals**2 / (sizes[one] * sizes[other])
        traces = -_sums(one, self.totals * (one == other), len(sizes)) / sizes
        self.sums = TieSums(
            ties, one, other, norms, traces, np.array(totals) / (squares.sum() or 1)
        )
        if null.basis.size:
            self.tied = TiedBasis.of(null, (ties.matrix @ null.basis) * (null.strata >= 0)[:, None])
            self.sums = replace(self.sums, traces=traces + self.tied.traces)
            self.stratum_basis = null.totals(self.tied.columns)

    def of_columns(self, residuals: Residuals) -> Cumulants:
        """The cumulants of each column's statistic e'We. Only stored cells are visited."""
        means, slopes = residuals.means, residuals.slopes
        cells = *residuals.design.cells, residuals.columns, self.null.strata
        statistics = tie_products(*cells, *self.ties.upper_rows, *self.by_stratum, means)
        statistics += (means[:, self.sums.one] * means[:, self.sums.other]) @ self.totals
        if self.null.basis.size:
            centred = residuals.products(self.tied.columns) - means @ self.stratum_basis
            statistics += (slopes * (slopes @ self.tied.form - 2 * centred)).sum(axis=1)
        return self.sums.cumulants(residuals, statistics)

    def of_category(self, pieces: Iterable[Residuals]) -> Cumulants:
        """The sum over the levels of one category, which may come in several pieces."""
        totals = np.zeros((len(Cumulants._fields), 1))
        agreement, squares = np.zeros((2, len(self.totals)))
        for levels in pieces:
            totals += np.sum(self.of_columns(levels), axis=1, keepdims=True)
            by_level = self.sums.agreements(levels)
            agreement += by_level.sum(axis=0)
            squares += (by_level**2).sum(axis=0)
        return over_levels(Cumulants(*totals), self.sums.norms, agreement, squares)


class TiedBasis(NamedTuple):
    """What a null's regression on the basis B changes in W."""

    columns: np.ndarray  # W B
    form: np.ndarray  # B' W B
    traces: np.ndarray  # to be added to those of `TieSums`

    @classmethod
    def of(cls, null: Null, columns: np.ndarray) -> "TiedBasis":
        """The three, from the `columns` W B."""
        form = null.basis.T @ columns
        diagonal = np.einsum("ib,ib->i", null.basis, null.basis @ form)
        diagonal -= 2 * np.einsum("ib,ib->i", null.basis, columns)
        return cls(columns, form, null.totals(diagonal))
