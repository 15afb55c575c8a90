"""skglm's group lasso, column by column with warm starts. It compiles before it is timed."""

from collections.abc import Callable

import numpy as np
from skglm.datafits import LogisticGroup
from skglm.penalties import WeightedGroupL2
from skglm.solvers import GroupProxNewton


def prepare(Z: np.ndarray, Y: np.ndarray, lambdas: np.ndarray) -> Callable[[], np.ndarray]:
    X, (n, k) = np.asfortranarray(Z), Z.shape
    group = np.array([0, k], np.int32), np.arange(k, dtype=np.int32)
    solver = GroupProxNewton(tol=1e-4, fit_intercept=True, warm_start=True)

    def solve(y: np.ndarray) -> np.ndarray:
        w, fitted, path = np.zeros(k + 1), np.zeros(n), []
        for lam in lambdas:
            penalty = WeightedGroupL2(lam, np.full(1, np.sqrt(k)), *group)
            w = solver.solve(X, y, LogisticGroup(*group), penalty, w, fitted)[0]
            fitted = X @ w[:-1] + w[-1]
            path.append(np.roll(w, 1))
        return np.array(path)

    columns = np.array(2.0 * Y.T - 1, order="C")
    solve(columns[0])
    return lambda: np.stack([solve(y) for y in columns], axis=1)
