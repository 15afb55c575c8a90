"""A weighted sample of tiles of dyads, stratified by where the nodes stand.

Nodes are cut into groups of similar position and sociability, and shuffled within each group
into blocks. Each pair of groups gets tiles in proportion to the noise that it would add. Its tiles
are dealt out in turn, so every block meets every other group about equally often.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from .._kernels.dispatch import TILE
from .._kernels.tiles import tile_weights
from .state import State

MOST_GROUPS = 64
DEFENSIVE_SHARE = 0.4  # of the tiles follow the degrees alone, since positions will move


@dataclass(frozen=True)
class TileSample:
    """Block b holds the nodes order[TILE * b : TILE * (b + 1)], and meets the blocks
    columns[starts[b] : starts[b + 1]]. A pair of blocks appears at most once."""

    order: np.ndarray
    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    def weight_of(self, pairs: np.ndarray) -> np.ndarray:
        block_of = np.empty_like(self.order)
        block_of[self.order] = np.arange(len(self.order)) // TILE
        return tile_weights(self.starts, self.columns, self.weights, block_of, pairs)


def draw_tiles(
    state: State, degrees: np.ndarray, partners: float, rng: np.random.Generator
) -> TileSample:
    """An unbiased sample in which a node meets about `partners` others on average."""
    points = np.column_stack([state.means[:, : state.effects].mean(axis=1), state.positions])
    mass = degrees + degrees.mean()
    groups = _groups(points, mass**2, rng)
    sizes = np.array([-(-len(group) // TILE) for group in groups])
    firsts = np.cumsum(sizes) - sizes
    blocks = int(sizes.sum())

    # Two groups have b_g * b_h tiles. Apart from its diagonal, one group has b (b - 1) / 2.
    g, h = np.tril_indices(len(groups))
    swap = sizes[g] < sizes[h]
    g, h, same = np.where(swap, h, g), np.where(swap, g, h), g == h
    available = np.where(same, sizes[g] * (sizes[g] - 1) // 2, sizes[g] * sizes[h])
    informed, defensive = (rates[g, h] for rates in _rates(groups, points, mass, state.intercept))
    rates = sum(
        share * rates / (rates @ available or 1)
        for share, rates in ((1 - DEFENSIVE_SHARE, informed), (DEFENSIVE_SHARE, defensive))
    )
    counts = _allocate(np.asarray(rates), available, blocks * partners / (2 * TILE))

    # Tile t of a stratum joins row t mod b_g to the column some shift further on. Any run of
    # consecutive t, from a random start and wrapping round, covers each tile equally often.
    stratum = np.repeat(np.arange(len(g)), counts)
    offsets = rng.integers(np.maximum(available, 1)) - (np.cumsum(counts) - counts)
    t = (np.arange(len(stratum)) + offsets[stratum]) % available[stratum]
    shift, row = np.divmod(t, sizes[g][stratum])
    column = (row + shift + same[stratum]) % sizes[h][stratum] + firsts[h][stratum]
    row += firsts[g][stratum]
    weights = (available / np.maximum(counts, 1))[stratum]

    own = np.arange(blocks)  # the diagonal tiles are always in
    keys = np.concatenate([row * blocks + column, own * blocks + own])
    by_row = np.argsort(keys)
    keys = keys[by_row]
    return TileSample(
        np.concatenate(groups).astype(np.int32),
        np.searchsorted(keys, np.arange(blocks + 1) * blocks),
        (keys % blocks).astype(np.int32),
        np.concatenate([weights, np.ones(blocks)])[by_row],
    )


def _groups(points: np.ndarray, mass: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """Split the group with the most scatter, weighted by mass, until there are enough.

    Hubs and outlying nodes thus get small groups. Nodes are in random order within a group, and
    only the last group has a part block.
    """
    groups = [rng.permutation(len(points))]
    shapes = [_shape(points, mass, groups[0])]
    while len(groups) < MOST_GROUPS:
        at = max(range(len(groups)), key=lambda index: shapes[index][0])
        group, (scatter, centre, axis) = groups[at], shapes[at]
        if scatter < 0:
            break
        along = points.take(group, axis=0) @ axis
        blocks = round(np.count_nonzero(along < centre @ axis) / TILE)
        cut = TILE * min(max(blocks, 1), len(group) // TILE - 1)
        lower = np.zeros(len(group), bool)
        lower[np.argpartition(along, cut)[:cut]] = True
        groups[at : at + 1] = halves = group[lower], group[~lower]
        shapes[at : at + 1] = [_shape(points, mass, half) for half in halves]
    return groups


def _shape(
    points: np.ndarray, mass: np.ndarray, group: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """A group's scatter (-1 if it is too small to split), its centre and its widest axis."""
    own, weights = points.take(group, axis=0), mass[group]
    centre = weights @ own / weights.sum()
    own -= centre
    scatters, axes = np.linalg.eigh(own.T @ (own * weights[:, None]))
    return scatters[-1] if len(group) >= 2 * TILE else -1, centre, axes[:, -1]


def _rates(
    groups: list[np.ndarray], points: np.ndarray, mass: np.ndarray, intercept: float
) -> tuple[np.ndarray, np.ndarray]:
    """How densely to sample each pair of groups: by the fit, and by the degrees alone.

    The first is the root mean square of p_ij sqrt(1 / d_i + 1 / d_j) among a few nodes of each,
    which minimizes the gradients' noise relative to the data's own.
    """
    some = np.concatenate([np.resize(group[:TILE], TILE) for group in groups])
    a, z = points[some, 0].astype(np.float32), points[some, 1:].astype(np.float32)
    inverse = (1 / mass[some]).astype(np.float32)
    informed = np.empty((len(groups), len(groups)))
    for index in range(len(groups)):
        own = slice(index * TILE, (index + 1) * TILE)
        p = expit(z[own] @ z.T + a + (a[own, None] + intercept))
        noise = (p * p * (inverse + inverse[own, None])).sum(axis=0)
        informed[index] = np.sqrt(noise.reshape(-1, TILE).sum(axis=1))
    typical = np.array([mass[group].mean() for group in groups])
    return informed, np.outer(typical, typical)


def _allocate(rates: np.ndarray, available: np.ndarray, budget: float) -> np.ndarray:
    """Tiles for each stratum, in proportion to `rates` until it has all that there are."""
    factor = budget
    for _ in range(20):
        wanted = np.minimum(rates * factor, 1) * available
        factor *= min(budget / max(wanted.sum(), 1), 100)
    return np.minimum(np.ceil(wanted), available).astype(np.int64)
