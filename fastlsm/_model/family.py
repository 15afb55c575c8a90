"""The law of a tie, given its linear predictor."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit


@dataclass(frozen=True)
class Binary:
    """A tie is present or absent, and t is its logit. The kernels sum its softplus(t)."""

    def mean(self, predictors: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        return expit(predictors, out=out)

    def link(self, means: np.ndarray | float) -> np.ndarray:
        return logit(means)
