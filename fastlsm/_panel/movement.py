"""Who moved: a score test that a person's circle stayed in one place, then who in it went far.

One person's few ties seldom show a move, but people move with their friends. Held at its mean
position, a circle that stays is pulled alike in every wave by its ties' residuals. The statistic
is Cochran's Q for those pulls, with a chi-squared law.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse

from .._data.panel import Panel
from .._model.geometry import Positions
from .._model.state import State
from .._tuned import SHARE_OF_MOVE
from .residuals import DyadWaves

RIDGE = 0.05  # on a wave's information, so that a wave without ties says nothing


class Movement(NamedTuple):
    """An entry for each person. A p-value is NaN for one who is present in under two waves."""

    distances: np.ndarray  # the greatest from their first position
    pvalues: np.ndarray

    def movers(self, circles: sparse.csr_array, moved: np.ndarray) -> np.ndarray:
        """A mask of the members of the circles that `moved` who went far themselves.

        Far is a share of the longest distance within such a circle, by its median over them.
        """
        distances, members = np.nan_to_num(self.distances), circles[moved]
        if not moved.any():
            return moved
        longest = np.maximum.reduceat(distances[members.indices], members.indptr[:-1])
        return (members.sum(axis=0) > 0) & (distances > SHARE_OF_MOVE * np.median(longest))


class Pulls(NamedTuple):
    """The scores in the nodes' positions, with every person held at their mean position."""

    scores: np.ndarray
    information: np.ndarray  # each one's covariance
    between: sparse.csr_array  # the trace of the covariance of two nodes' scores


def movement(panel: Panel, state: State) -> Movement:
    """`state` has the nodes in the order of `Panel.stacked`."""
    people, waves, k = panel.present.nonzero()[1], panel.present.sum(axis=0), state.k
    n, z = len(waves), state.positions
    means = _sums(people, z, n)[people] / waves[people, None]
    pulls = _pulls(state, DyadWaves.of(panel, state, 0), means)

    apart, total, total_information = np.zeros(n), np.zeros((n, k)), np.zeros((n, k, k))
    for present, nodes in zip(panel.present, panel.nodes, strict=True):
        members, nodes = panel.circles[present][:, present], nodes[present]
        scores = members @ pulls.scores[nodes]
        information = (members @ pulls.information[nodes].reshape(-1, k * k)).reshape(-1, k, k)
        # The ties within a circle pull its members both ways, and so cancel.
        within = ((members @ pulls.between[nodes][:, nodes]) * members).sum(axis=1)
        left = np.maximum(1 + within / (np.einsum("idd->i", information) + RIDGE), 0)
        information = information * left[:, None, None] + RIDGE * np.eye(k)
        apart[present] += _squares(scores, information)
        total[present] += scores
        total_information[present] += information

    pvalues, tested = np.full(n, np.nan), waves > 1
    statistics = apart[tested] - _squares(total[tested], total_information[tested])
    pvalues[tested] = scipy.stats.chi2.sf(statistics, k * (waves[tested] - 1))
    first = panel.nodes[panel.present.argmax(axis=0), np.arange(n)][people]
    distances = np.full(n, np.nan)
    np.fmax.at(distances, people, np.linalg.norm(z - z[first], axis=1))
    return Movement(distances, pvalues)


def _pulls(state: State, rows: DyadWaves, held: np.ndarray) -> Pulls:
    """Each is given the node's number of ties, so that a change in activity is no movement."""
    geometry, s, count = state.model.geometry, state.position_variances, len(held)
    i, j = rows.nodes.T
    one, other = Positions(held[i], s[i]), Positions(held[j], s[j])
    fitted = geometry.moments(
        Positions(state.positions[i], s[i]), Positions(state.positions[j], s[j])
    )
    change = geometry.moments(one, other)[0] - fitted[0]
    residuals, variances = (
        rows.weights * own.sum(axis=1) for own in rows.residuals(change[:, None])
    )

    # Each dyad is listed under both of its nodes.
    nodes, both = np.append(i, j), np.tile(variances, 2)
    directions = np.vstack(
        [geometry.slopes(*ends).d_mean_dz for ends in ((one, other), (other, one))]
    )
    expected = np.bincount(nodes, both, count) + 1e-9
    directions -= (_sums(nodes, directions * both[:, None], count) / expected[:, None])[nodes]
    scores = _sums(nodes, directions * np.tile(residuals, 2)[:, None], count)

    # A dyad's two directions depend on each other, and more ties than expected pull harder.
    found, modelled = (own.sum(axis=1) for own in rows.residuals())
    dispersion = max(rows.weights @ found**2 / (rows.weights @ modelled), 1)
    surplus = np.maximum(1 + np.bincount(nodes, np.tile(residuals, 2), count) / expected, 1)
    directions *= np.sqrt(dispersion * surplus[nodes] * both)[:, None]
    information = np.stack([_sums(nodes, directions * e[:, None], count) for e in directions.T], 1)
    products = np.tile(np.einsum("id,id->i", *np.split(directions, 2)), 2)
    between = sparse.csr_array((products, (nodes, np.append(j, i))), (count, count))
    return Pulls(scores, information, between)


def _sums(units: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of each unit's rows."""
    return np.column_stack([np.bincount(units, column, count) for column in values.T])


def _squares(scores: np.ndarray, information: np.ndarray) -> np.ndarray:
    return np.einsum("id,id->i", scores, np.linalg.solve(information, scores[:, :, None])[:, :, 0])
