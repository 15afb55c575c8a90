"""The terms in a study: each group's own estimate, and errors that take the group as the unit.

Effects vary between groups, and the ties within one depend on each other. The objective is a sum
over the groups. So from each group's gradient s and curvature H_g in theta, with its nodes
responding, one Newton step gives both its own estimate and the estimate without it. The spread of
the latter is the jackknife's covariance.

Both are taken along whole moves, of a term together with the nodes that respond to it. An error in
that response then changes them only to second order.
"""

from itertools import pairwise

import numpy as np

from .._data.network import Network
from .._model.state import State
from .._tuned import ENOUGH_GROUPS, LARGEST_GROUP
from .coefficients import Coefficients
from .factors.factor import Part
from .factors.relations import Relations
from .features import Gradient
from .objective import listed_ties, pair_sums
from .sampling import Sampling
from .settings import Settings
from .vector import VectorObjective

MOST_UNITS = 200  # beyond this, neighbouring groups form one unit and get no estimates of their own
LEAST_SHARE = 1e-4  # of the whole curvature, below which a group tells nothing of a term


class GroupScores:
    """Each unit's part of the objective's derivative along some moves, at any x of `function`."""

    def __init__(
        self,
        function: VectorObjective,
        network: Network,
        state: State,
        settings: Settings,
        sampling: Sampling | None,
    ) -> None:
        self.function, self.blocks, model = function, network.blocks, state.model
        waves = 1 if model.walk is None else model.walk.count
        self.count = min(self.blocks.count // waves, MOST_UNITS)  # a group's waves are one unit
        self.units = self.blocks.codes.astype(np.int64) * self.count // self.blocks.count
        self.factors = []
        if len(model.terms.paired):
            sampling = sampling or Sampling.in_full(network, model)
            self.factors = pair_sums(network, state, settings, sampling)
            self.factors.append(listed_ties(network, model, settings, sampling))
            if len(model.layers) > 1:
                self.factors = [Relations(self.factors, model.geometry, network.ties[:0])]
        self.gradient = Gradient(function.features.narrow())

    def __call__(self, x: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """A row for each unit, and a column for each row of `moves`."""
        function, priors = self.function, self.function.objective.node_priors
        d_nodes = function.split(function(x)[1])[0]
        point = function.point._replace(features=function.features.narrow())
        of_nodes = moves[:, : function.first_shared].reshape(len(moves), *d_nodes.shape)
        of_shared = moves[:, function.first_shared :]
        scores = np.zeros((self.count, len(moves)))
        for mode, precision in zip(self.blocks.modes, function.prior.precisions, strict=True):
            bounds = mode.start + self.units[mode].searchsorted(np.arange(self.count + 1))
            for unit, (start, stop) in enumerate(pairwise(bounds.tolist())):
                if start == stop:
                    continue
                nodes, d_shared = slice(start, stop), function.parameters.zeros()
                parts = [each.add(point, self.gradient, nodes) for each in self.factors]
                d_shared.theta[:] = Part.total(parts).gradients.get("theta", 0)
                d_shared.theta[priors.additive] += priors.by_terms(
                    function.means, function.prior, precision, nodes
                )
                d_shared.intercept[0] = (
                    function.gradient.both[:, nodes, : function.objective.m].sum() / 2
                )
                scores[unit] += of_shared @ d_shared.buffer
                scores[unit] += np.einsum("tpic,pic->t", of_nodes[:, :, nodes], d_nodes[:, nodes])
        return scores


def with_groups_as_units(
    errors: Coefficients,
    scores: GroupScores,
    x: np.ndarray,
    moves: np.ndarray,
    basis: np.ndarray,
    covariance: np.ndarray,
    step: float,
) -> Coefficients:
    """Cluster-robust errors, with the groups as the clusters.

    `errors` hold for the groups at hand, and stay where those are too few.

    Row c of `moves` moves (mu, theta) by column c of `basis`. `covariance` is the model's.
    """
    terms = len(covariance) - 1
    free = np.flatnonzero(covariance.diagonal()[1:] > 0)
    # These moves change one term each, and let the intercept respond too.
    whole = np.linalg.inv(covariance[np.ix_(1 + free, 1 + free)])
    responses = covariance[:, 1 + free] @ whole
    moves = np.linalg.lstsq(basis, responses, rcond=None)[0].T.astype(np.float32) @ moves
    slopes, changes = scores(x, moves), []
    for move in moves:
        size = step / np.abs(move).max()
        changes.append((scores(x + size * move, moves) - slopes) / size)
    curvatures = _shares_of(np.stack(changes, axis=2), whole)
    slopes -= curvatures @ np.linalg.solve(whole, slopes.sum(axis=0))  # as at the exact minimum

    by_group = np.empty((0, terms, 2))
    if scores.count == scores.blocks.count:
        by_group = np.full((scores.count, terms, 2), np.nan)
        by_group[:, free] = _own_estimates(slopes, curvatures, whole)
        by_group[:, :, 0] += scores.function.split(x)[1].theta

    shares = np.einsum("gtt->gt", np.linalg.solve(whole, curvatures)).clip(0)
    enough = (shares > LEAST_SHARE).sum(axis=0) >= ENOUGH_GROUPS
    enough &= shares.max(axis=0) <= LARGEST_GROUP
    without = np.linalg.solve(whole * (1 + LEAST_SHARE) - curvatures, slopes[:, :, None])[:, :, 0]
    jackknife = without.T @ without * (1 - 1 / scores.count)
    at_hand = errors.covariance[np.ix_(1 + free, 1 + free)]
    chosen = np.where(np.outer(enough, enough), jackknife, at_hand * np.outer(~enough, ~enough))
    degrees_of_freedom = errors.degrees_of_freedom.copy()
    over_groups = np.isin(np.arange(terms), free[enough])
    # Satterthwaite's: a few large groups count as few.
    effective = shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)
    degrees_of_freedom[free[enough]] = np.maximum(effective - 1, 1)[enough]
    errors = errors._replace(
        degrees_of_freedom=degrees_of_freedom, over_groups=over_groups, by_group=by_group
    )
    return errors.with_terms(free, chosen) if enough.any() else errors


def _shares_of(curvatures: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The groups' Hessians, made symmetric and positive semidefinite, with the sum `whole`.

    That removes the errors of finite differences.
    """
    sizes, axes = np.linalg.eigh((curvatures + curvatures.transpose(0, 2, 1)) / 2)
    curvatures = axes * sizes.clip(0)[:, None] @ axes.transpose(0, 2, 1)
    total = curvatures.sum(axis=0) + LEAST_SHARE**2 * whole
    scale = np.linalg.cholesky(whole) @ np.linalg.inv(np.linalg.cholesky(total))
    return scale @ curvatures @ scale.T


def _own_estimates(slopes: np.ndarray, curvatures: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Each group's step from the shared theta, and its error. NaN where it tells nothing."""
    root = np.linalg.inv(np.linalg.cholesky(whole))
    shares, axes = np.linalg.eigh(root @ curvatures @ root.T)
    axes, shares = root.T @ axes, shares.clip(LEAST_SHARE**2)
    variances = np.einsum("gta,ga->gt", axes**2, 1 / shares)
    lengths = np.einsum("gta,gt->ga", axes, slopes) / shares * (shares > LEAST_SHARE)
    found = np.stack([-np.einsum("gta,ga->gt", axes, lengths), np.sqrt(variances)], axis=2)
    found[variances * LEAST_SHARE > np.linalg.inv(whole).diagonal()] = np.nan
    return found
