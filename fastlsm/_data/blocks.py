"""The pairs that exist, as blocks of the adjacency matrix."""

from typing import NamedTuple

import numpy as np


class Block(NamedTuple):
    """Every pair of a row and a column. If the two are the same nodes, it is a triangle.

    Otherwise it is a rectangle, whose rows come before its columns. A node is in at most one block.
    """

    rows: slice
    columns: slice

    @property
    def is_triangle(self) -> bool:
        return self.rows == self.columns

    def pairs(self, directed: bool, start: int = 0, stop: float = np.inf) -> np.ndarray:
        """Those of its rows from `start` to `stop`. An undirected pair has its lower node first."""
        senders = np.arange(max(self.rows.start, start), min(self.rows.stop, stop), dtype=np.int32)
        receivers = np.arange(self.columns.start, self.columns.stop, dtype=np.int32)
        i, j = np.nonzero((np.not_equal if directed else np.less).outer(senders, receivers))
        return np.column_stack([senders[i], receivers[j]])


Blocks = tuple[Block, ...]


def pair_blocks(n: int, split: int = 0) -> Blocks:
    """One triangle or, in two modes, the rectangle of the first `split` nodes by the rest."""
    return (Block(slice(0, split or n), slice(split, n)),)


def modes_of(blocks: Blocks) -> list[slice]:
    """All the nodes or, if the blocks are rectangles, all their rows and all their columns."""
    n = blocks[-1].columns.stop
    if blocks[0].is_triangle:
        return [slice(0, n)]
    return [slice(0, blocks[-1].rows.stop), slice(blocks[0].columns.start, n)]


def partner_ranges(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """Node i can be tied to the nodes from lows[i] up to highs[i], but for itself."""
    lows, highs = np.zeros((2, blocks[-1].columns.stop), np.int64)
    for rows, columns in blocks:
        lows[rows], highs[rows] = columns.start, columns.stop
        lows[columns], highs[columns] = rows.start, rows.stop
    return lows, highs
