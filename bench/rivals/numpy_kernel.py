"""The dyadic loss and gradient as NumPy does it best: float32, one triangle, 64 rows at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

ROWS = 64
_ABOVE = np.triu(np.full((ROWS, ROWS), -80, np.float32))


def loss_grad(
    A: Any, Z: np.ndarray, alpha: np.ndarray, hidden: list[np.ndarray] | None = None
) -> tuple[float, np.ndarray, np.ndarray]:
    """A is sparse. `hidden` lists each block's unobserved cells, as flat indices."""
    n, ones = len(Z), np.ones(len(Z))
    left, right = (
        np.column_stack([Z, *ends]).astype(np.float32) for ends in ((alpha, ones), (ones, alpha))
    )
    by_left, by_right, loss = np.empty_like(left), np.zeros_like(left), 0.0
    for block, start in enumerate(range(0, n, ROWS)):
        stop = min(start + ROWS, n)
        odds = left[start:stop] @ right[:stop].T
        odds[:, start:] += _ABOVE[: stop - start, : stop - start]
        if hidden is not None:
            odds.ravel()[hidden[block]] = -80
        total = np.exp(odds, out=odds) + 1
        odds /= total
        loss += float(np.log(total, out=total).sum())
        by_left[start:stop] = odds @ right[:stop]
        by_right[:stop] += odds.T @ left[start:stop]
    tied = A @ left
    loss -= np.vdot(tied, right) / 2
    by_z = by_left[:, :-2] + by_right[:, :-2] - tied[:, :-2]
    return loss, by_z, by_left[:, -2] + by_right[:, -1] - tied[:, -1]


def hidden_cells(pairs: np.ndarray, n: int) -> list[np.ndarray]:
    rows, columns = pairs.max(axis=1), pairs.min(axis=1)
    return [
        ((rows - start) * min(start + ROWS, n) + columns)[rows // ROWS == start // ROWS]
        for start in range(0, n, ROWS)
    ]


def prepare(A: Any, Z: np.ndarray, alpha: np.ndarray) -> Callable[[], np.ndarray]:
    return lambda: loss_grad(A, Z, alpha)[1]
