"""L-BFGS with a preconditioner.

SciPy's L-BFGS-B takes no preconditioner, and its bookkeeping for bounds costs more than the
kernels do. The history here is float32, which halves the memory traffic at a million nodes.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import saxpy, sdot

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
    history: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=HISTORY)
    narrow = gradient.astype(np.float32)
    inverse = preconditioner(x)
    while len(losses) <= max_iter:
        direction = _direction(narrow, history, inverse)
        found = _search(objective, x, loss, direction, narrow)
        if found is None:
            if not history:
                return Minimum(x, losses, True)
            history.clear()
            continue
        x, loss, gradient = found
        previous, narrow = narrow, gradient.astype(np.float32)
        change = np.subtract(narrow, previous, out=previous)
        if (curvature := sdot(direction, change)) > 1e-30:
            history.append((direction, change, curvature))
        losses.append(loss)
        advance()
        if len(losses) % REFRESH == 0:
            inverse = preconditioner(x)
        if len(losses) > WINDOW and losses[-1 - WINDOW] - loss <= WINDOW * tolerance:
            return Minimum(x, losses, True)
    return Minimum(x, losses, False)


def _direction(
    gradient: np.ndarray, history: deque[tuple[np.ndarray, np.ndarray, float]], inverse: Inverse
) -> np.ndarray:
    """The two-loop recursion."""
    direction, amounts = -gradient, []
    for step, change, curvature in reversed(history):
        amounts.append(sdot(step, direction) / curvature)
        saxpy(change, direction, a=-amounts[-1])
    direction = inverse(direction)
    if history:
        _, change, curvature = history[-1]
        direction *= curvature / max(sdot(change, inverse(change)), 1e-30)
    for step, change, curvature in history:
        saxpy(step, direction, a=amounts.pop() - sdot(change, direction) / curvature)
    return direction


def _search(
    objective: Objective, x: np.ndarray, loss: float, step: np.ndarray, gradient: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """Shorten `step`, in place, until it lowers the objective enough."""
    slope, shrink = sdot(gradient, step.clip(-LONGEST_STEP, LONGEST_STEP, out=step)), 1.0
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
