"""The same in PyTorch: float32, one thread, and the gradient by hand, which beats autograd."""

from collections.abc import Callable

import numpy as np
import torch


def prepare(A: np.ndarray, Z: np.ndarray, alpha: np.ndarray) -> Callable[[], np.ndarray]:
    torch.set_num_threads(1)
    ties, z, a = (torch.tensor(x, dtype=torch.float32) for x in (A, Z, alpha))
    logits, work = torch.empty_like(ties), torch.empty_like(ties)
    ones = torch.ones_like(a)[:, None]
    left, right = torch.hstack([z, a[:, None], ones]), torch.hstack([z, ones, a[:, None]])

    def run() -> np.ndarray:
        torch.mm(left, right.T, out=logits).fill_diagonal_(-80)
        torch.nn.functional.softplus(logits, out=work).sum() - ties.ravel() @ logits.ravel()
        return (torch.sigmoid(logits, out=work).sub_(ties) @ right)[:, :-2].numpy()

    return run
