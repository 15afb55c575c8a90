"""The description of the ties that fitting, predicting, drawing, placing and uncertainty share."""

from dataclasses import dataclass, field

from .family import Binary
from .geometry import Geometry
from .inner import InnerProduct


@dataclass(frozen=True)
class TieModel:
    """A tie follows `family`, with the predictor mu + a_i + a_j + geometry(z_i, z_j)."""

    directed: bool = False
    geometry: Geometry = field(default_factory=InnerProduct)
    family: Binary = field(default_factory=Binary)

    @property
    def effects(self) -> int:
        """A node's sociability is one number, or one as a sender and one as a receiver."""
        return 1 + self.directed
