"""Pairs that are summed one by one."""

import numpy as np

from .._data.network import NO_PAIRS
from .._kernels.threads import over_nodes
from .._kernels.ties import add_listed, compress
from .._model.layout import Layout
from .._model.tie_model import TieModel

PAIRS_PER_TASK = 100_000


class ListedPairs:
    """The sum of weight * softplus(t_ij). `values` has each pair's x for the paired terms."""

    def __init__(
        self, n: int, pairs: np.ndarray, weights: np.ndarray, values: np.ndarray, directed: bool
    ) -> None:
        self.n, self.task, self.sides = n, nodes_per_task(n, len(pairs)), []
        for side in pair_sides(directed):
            starts, partners, which = compressed_places(n, pairs, *side)
            self.sides.append(((starts, partners, weights[which]), values[which]))

    @classmethod
    def of(
        cls, model: TieModel, n: int, added: np.ndarray, subtracted: np.ndarray = NO_PAIRS
    ) -> "ListedPairs | None":
        """The subtracted pairs lack the sparse terms, as they do in the tiles."""
        pairs, terms = np.concatenate([added, subtracted]), model.terms
        if not len(pairs):
            return None
        weights = np.repeat([1.0, -1.0], [len(added), len(subtracted)])
        values = terms.values(pairs, terms.paired)
        values[len(added) :, len(terms.paired) - len(terms.sparse) :] = 0
        return cls(n, pairs, weights, values, model.directed)

    def add(
        self,
        layout: Layout,
        features: np.ndarray,
        gradient: np.ndarray,
        theta: np.ndarray,
        threads: int,
    ) -> tuple[float, np.ndarray]:
        """Return the sum and its gradient in the paired terms, and add that in the features."""
        coefficients = theta[layout.model.terms.paired]
        loss, by_coefficients = 0.0, np.zeros(len(coefficients))
        for (rows, values), view in zip(self.sides, layout.views(), strict=True):
            shifts, chances = values @ coefficients, np.empty(len(values))
            given = *rows, features, features, gradient, *view, layout.distance, shifts, chances
            loss += sum(over_nodes(add_listed, self.n, threads, *given, size=self.task)) / 2
            by_coefficients += chances @ values / 2
        return loss, by_coefficients


def compressed_places(
    n: int, pairs: np.ndarray, forward: bool, backward: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `compress`, with each entry's place in `pairs`."""
    places = np.arange(len(pairs), dtype=float)
    starts, partners, which = compress(n, pairs, forward, backward, places)
    return starts, partners, which.astype(np.int64)


def pair_sides(directed: bool) -> list[tuple[bool, bool]]:
    """For each effect: whether a pair is listed under its first node, and under its second."""
    return [(True, False), (False, True)] if directed else [(True, True)]


def nodes_per_task(n: int, pairs: int) -> int:
    return -(-n // min(max(pairs // PAIRS_PER_TASK, 1), 64))
