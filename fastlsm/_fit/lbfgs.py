"""L-BFGS with a preconditioner.

SciPy's L-BFGS-B takes no preconditioner, and its bookkeeping for bounds costs more than the
kernels do. The history here is float32, which halves the memory traffic.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.vectors import inner, rewind, unwind

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
Inverse = Callable[[np.ndarray], np.ndarray]  # multiplies a float32 vector

HISTORY = 8
WINDOW = 4  # iterations over which progress is judged
LONGEST_STEP = 3.0  # in any one coordinate; clipped, so that one node cannot hold back a million
TRIALS = 12
REFRESH = 2  # iterations between updates of the preconditioner


class Minimum(NamedTuple):
    x: np.ndarray
    losses: list[float]  # at the start, then after each iteration
    converged: bool


def minimize(
    objective: Objective,
    x: np.ndarray,
    preconditioner: Callable[[np.ndarray], Inverse],
    max_iter: int,
    tolerance: float,
    advance: Callable[[], None] = lambda: None,
) -> Minimum:
    """Stop once the objective falls by at most `tolerance` an iteration, or no step lowers it.

    `preconditioner(x)`, called just after `objective(x)`, guesses the inverse of the Hessian.
    """
    loss, gradient = objective(x)
    if not np.isfinite(loss):
        raise FloatingPointError("The objective is not finite at its starting point.")
    losses = [loss]
    history = _History(len(x))
    narrow = gradient.astype(np.float32)
    inverse = preconditioner(x)
    while len(losses) <= max_iter:
        direction = history.direction(narrow, inverse)
        found = _search(objective, x, loss, direction, narrow)
        if found is None:
            if not history.slots:
                return Minimum(x, losses, True)
            history.slots.clear()
            continue
        x, loss, gradient = found
        previous, narrow = narrow, gradient.astype(np.float32)
        history.add(direction, np.subtract(narrow, previous, out=previous))
        losses.append(loss)
        advance()
        if len(losses) % REFRESH == 0:
            inverse = preconditioner(x)
        if len(losses) > WINDOW and losses[-1 - WINDOW] - loss <= WINDOW * tolerance:
            return Minimum(x, losses, True)
    return Minimum(x, losses, False)


class _History:
    """The latest steps, and the changes of the gradient over them."""

    def __init__(self, size: int) -> None:
        self.steps, self.changes = np.empty((2, HISTORY, size), np.float32)
        self.curvatures, self.amounts = np.empty((2, HISTORY))
        self.slots: list[int] = []  # the rows in use, oldest first

    def add(self, step: np.ndarray, change: np.ndarray) -> None:
        if (curvature := inner(step, change)) > 1e-30:
            slot = self.slots.pop(0) if len(self.slots) == HISTORY else len(self.slots)
            self.steps[slot], self.changes[slot], self.curvatures[slot] = step, change, curvature
            self.slots.append(slot)

    def direction(self, gradient: np.ndarray, inverse: Inverse) -> np.ndarray:
        """The two-loop recursion."""
        pairs = self.steps, self.changes, self.curvatures, self.slots, self.amounts
        unwind(*pairs, direction := -gradient)
        direction = inverse(direction)
        if self.slots:
            change, curvature = self.changes[self.slots[-1]], self.curvatures[self.slots[-1]]
            direction *= float(curvature) / max(inner(change, inverse(change)), 1e-30)
        rewind(*pairs, direction)
        return direction


def _search(
    objective: Objective, x: np.ndarray, loss: float, step: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Shorten `step`, in place, until it lowers the objective enough."""
    slope, shrink = inner(gradient, step.clip(-LONGEST_STEP, LONGEST_STEP, out=step)), 1.0
    if not slope < 0:
        return None
    for _ in range(TRIALS):
        if shrink < 1:
            step *= shrink
            slope *= shrink
        trial = x + step
        trial_loss, gradient = objective(trial)
        if trial_loss < loss + 1e-4 * slope:
            return trial, trial_loss, gradient
        shrink = 0.1
        if np.isfinite(trial_loss):  # the minimum of the parabola through what is known
            shrink = min(max(-slope / (2 * (trial_loss - loss - slope) or 1), 0.1), 0.5)
    return None
