"""adelie's group lasso, column by column. The call returns (lambda, column, 1 + k)."""

from collections.abc import Callable

import adelie
import numpy as np


def prepare(Z: np.ndarray, Y: np.ndarray, lambdas: np.ndarray) -> Callable[[], np.ndarray]:
    X = adelie.matrix.dense(np.asfortranarray(Z), method="naive", n_threads=1)
    columns, groups = np.array(Y.T, float, order="C"), np.zeros(1, int)

    def solve(y: np.ndarray) -> np.ndarray:
        state = adelie.grpnet(
            X, adelie.glm.binomial(y), groups=groups, lmda_path=lambdas, early_exit=False,
            progress_bar=False, n_threads=1,
        )  # fmt: skip
        return np.column_stack([state.intercepts, state.betas.toarray()])

    return lambda: np.stack([solve(y) for y in columns], axis=1)
