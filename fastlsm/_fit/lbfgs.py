"""L-BFGS with a preconditioner.

SciPy's L-BFGS-B takes no preconditioner, and its bookkeeping for bounds costs more than our
objective does. The history here is float32, which halves the memory traffic.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._kernels.vectors import History

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]
Inverse = Callable[[np.ndarray], np.ndarray]  # multiplies a float32 vector

HISTORY = 8
WINDOW = 4  # iterations over which progress is judged
LONGEST_STEP = 3.0  # in any one coordinate; clipped, so that one node cannot hold back all others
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
    """Minimize `objective`, which returns a value and its gradient, starting from `x`.

    It has converged when the mean decrease over the last WINDOW iterations is at most `tolerance`,
    or when not even a step along the preconditioned gradient lowers the objective.

    `preconditioner(x)` is called just after `objective(x)`. It returns a function that multiplies
    by an approximate inverse Hessian. `advance` reports each iteration to a progress bar.
    """
    loss, gradient = objective(x)
    if not math.isfinite(loss):
        raise FloatingPointError("The objective is not finite at its starting point.")
    losses, history, inverse = [loss], History(gradient, HISTORY), preconditioner(x)
    while len(losses) <= max_iter:
        slope = history.aim(inverse, LONGEST_STEP)
        found = _search(objective, x, loss, history, slope)
        if found is None:
            if not history.count:
                return Minimum(x, losses, math.isfinite(slope))
            history.count = 0  # forget it, and try along the preconditioned gradient
            continue
        x, loss, gradient = found
        history.accept(gradient)
        losses.append(loss)
        advance()
        if len(losses) % REFRESH == 0:
            inverse = preconditioner(x)
        if len(losses) > WINDOW and losses[-1 - WINDOW] - loss <= WINDOW * tolerance:
            return Minimum(x, losses, True)
    return Minimum(x, losses, False)


def _search(
    objective: Objective, x: np.ndarray, loss: float, history: History, slope: float
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Backtrack along the search direction until Armijo's condition holds, or return None.

    `history` holds the direction, and each of its moves shortens that further. `slope` is the
    directional derivative. The result is the new point, with its value and gradient.
    """
    trial, shrink = np.empty_like(x), 1.0
    for _ in range(TRIALS if slope < 0 else 0):
        history.move(x, shrink, trial)
        slope *= shrink
        trial_loss, gradient = objective(trial)
        if trial_loss < loss + 1e-4 * slope:
            return trial, trial_loss, gradient
        shrink = 0.1
        if math.isfinite(trial_loss):  # the minimum of the parabola through what is known
            shrink = min(max(-slope / (2 * (trial_loss - loss - slope) or 1), 0.1), 0.5)
    return None
