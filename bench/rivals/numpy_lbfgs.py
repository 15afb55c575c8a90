"""The penalized network model, fitted by SciPy's L-BFGS on the blocked NumPy kernel.

It gets a spectral start, parameters scaled by their curvatures, and the ridge that had the best
held-out AUC of 1, 2, 3, 4 and 6 on the benchmark's design.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.linalg import eigsh

from .numpy_kernel import hidden_cells, loss_grad

RIDGE = 2.0


def prepare(A: Any, pairs: np.ndarray, k: int = 2) -> Callable[[], np.ndarray]:
    """A is sparse, and lacks the ties among the unobserved `pairs`. The call scores those."""
    n = A.shape[0]

    def run() -> np.ndarray:
        degrees, cells = A.sum(axis=1), hidden_cells(pairs, n)
        scale = np.append(np.repeat((0.5 * degrees + RIDGE) ** -0.5, k + 1), degrees.sum() ** -0.5)

        def objective(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            x = scaled * scale
            nodes = x[:-1].reshape(n, k + 1)
            loss, by_z, by_a = loss_grad(A, nodes[:, 1:], nodes[:, 0] + x[-1], cells)
            gradient = np.append(np.column_stack([by_a, by_z]) + RIDGE * nodes, by_a.sum())
            return loss + RIDGE * (nodes**2).sum() / 2, gradient * scale

        weights = (degrees + degrees.mean()) ** -0.5
        vectors = eigsh(A * weights * weights[:, None], k + 1, which="LA", tol=1e-3)[1]
        a = np.log(degrees + 1) - np.log(degrees + 1).mean()
        start = np.append(
            np.column_stack([a, 0.7 * np.sqrt(n) * vectors[:, :-1]]), np.log(A.mean()) / 2
        )
        x = (
            minimize(
                objective, start / scale, jac=True, method="L-BFGS-B", options={"ftol": 1e-6}
            ).x
            * scale
        )
        one, other = x[:-1].reshape(n, k + 1)[pairs.T]
        return one[:, 0] + other[:, 0] + (one[:, 1:] * other[:, 1:]).sum(axis=1)

    return run
