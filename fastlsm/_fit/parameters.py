"""The parameters that all nodes share, as named blocks of one buffer."""

import math

import numpy as np

from .._model.state import State


class Parameters:
    """Each block is a view of `buffer`. A gradient or a velocity has the same form."""

    intercept: np.ndarray
    centres: np.ndarray  # of the prior on sociability: one row a mode
    theta: np.ndarray
    family: np.ndarray  # its free parameters
    layers: np.ndarray  # a shift and k log-weights for each of several relations
    coef: np.ndarray

    def __init__(self, buffer: np.ndarray, shapes: dict[str, tuple[int, ...]]) -> None:
        self.buffer, self.shapes, self.places = buffer, shapes, dict[str, slice]()
        start = 0
        for name, shape in shapes.items():
            self.places[name] = place = slice(start, start + math.prod(shape))
            setattr(self, name, buffer[place].reshape(shape))
            start = place.stop

    @classmethod
    def of(cls, state: State) -> "Parameters":
        blocks = {
            "intercept": np.array([state.intercept]),
            "centres": np.zeros((len(state.modes), state.effects)),
            "theta": state.theta,
            "family": state.model.family.free(),
            "layers": state.model.layers.free(),
            "coef": state.coef,
        }
        buffer = np.concatenate([block.ravel() for block in blocks.values()])
        return cls(buffer, {name: block.shape for name, block in blocks.items()})

    def zeros(self) -> "Parameters":
        return Parameters(np.zeros_like(self.buffer), self.shapes)

    def __getitem__(self, name: str) -> np.ndarray:
        return getattr(self, name)
