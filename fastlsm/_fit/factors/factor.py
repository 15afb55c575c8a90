"""What a factor of the objective is given, and what it returns.

The joint density is a product of factors, as in a factor graph, so the objective is a sum over
them: F_A, F_0 and F_Y of docs/method.md. Each node has parameters of its own, which factors read
as features: the moments of its variational posterior. All other parameters are shared.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._kernels.threads import run
from ..._model.family import Family
from ..._model.layers import Layers
from ..._model.parameters import Parameters
from ..features import Features, Gradient


class Shared(NamedTuple):
    """The shared parameters, and the parts of the model that they set."""

    parameters: Parameters
    family: Family
    layers: Layers
    base_logit: float  # the intercept in a pair's logit, less log(size) for counts


class NodePrior(NamedTuple):
    """The nodes' normal priors. Sociability has `centres`, and a precision for each mode."""

    precisions: list[float]
    position_precision: float
    centres: np.ndarray | None = None


class Visit(NamedTuple):
    """Which sample of pairs and which covariates an evaluation sees, and what it must compute.

    A factor may compute more than is wanted.
    """

    seed: int = 0
    wants_loss: bool = True
    wants_gradient: bool = True
    batch: int = 0  # the covariates' columns whose number leaves this remainder by `batches`
    batches: int = 1


EVERYTHING = Visit()


class Point(NamedTuple):
    """Where the objective is evaluated."""

    shared: Shared
    features: Features
    visit: Visit = EVERYTHING


class Part(NamedTuple):
    """A loss, and its gradient in blocks of the shared parameters, by their names.

    A list holds a gradient in pieces, each as its indices in the block and its values.
    """

    loss: float
    gradients: dict[str, Any]

    @classmethod
    def total(cls, parts: Iterable["Part"], weight: float = 1.0) -> "Part":
        loss, gradients = 0.0, dict[str, Any]()
        for part in parts:
            loss += part.loss
            for name, gradient in part.gradients.items():
                gradients[name] = gradients[name] + gradient if name in gradients else gradient
        if weight != 1:
            loss, gradients = (
                loss * weight,
                {name: gradient * weight for name, gradient in gradients.items()},
            )
        return cls(loss, gradients)


class Curvature(NamedTuple):
    """A guess at the inverse Hessian in a block of the shared parameters.

    `inverse` is a diagonal in the block's shape or, for the indices `places`, a matrix. `response`
    has a column for each index: how the nodes' sociability follows a move there.
    """

    name: str
    inverse: np.ndarray
    places: np.ndarray | None = None
    response: np.ndarray | None = None


class Factor:
    """A sum over the nodes, and perhaps terms in the shared parameters alone.

    A node's gradient is complete when its own range has been added. A pair's loss is split
    between its two nodes.
    """

    task = 1 << 62  # the most nodes that one thread takes at once
    threads = 1

    def add(self, point: Point, gradient: Gradient, nodes: slice) -> Part:
        """Add to the gradient in these nodes' features."""
        if nodes.stop - nodes.start <= self.task:
            return self.add_run(point, gradient, nodes)
        parts = in_runs(
            lambda some: self.add_run(point, gradient, some), nodes, self.task, self.threads
        )
        return Part.total(parts)

    def add_run(self, point: Point, gradient: Gradient, nodes: slice) -> Part:
        """Add to the gradient in these nodes' features, on one thread. Returns their loss."""
        raise NotImplementedError

    def shared_terms(self, shared: Shared) -> list[Part]:
        return []

    def curvatures(self, point: Point, gradient: Gradient) -> list[Curvature]:
        """Approximate inverse Hessians in the shared parameters that this factor reads.

        `gradient` is the whole objective's, at `point`.
        """
        return []


def in_runs(task: Callable[[slice], Any], nodes: slice, size: int, threads: int) -> list[Any]:
    """The results of `task` on each run of `size` nodes, in order."""
    starts = range(nodes.start, nodes.stop, size)
    if len(starts) == 1:
        return [task(nodes)]
    return run(
        lambda i: task(slice(starts[i], min(starts[i] + size, nodes.stop))), len(starts), threads
    )
