"""The description of the ties that fitting, predicting, drawing, placing and uncertainty share."""

from dataclasses import dataclass, field, replace

import numpy as np

from .distance import Distance
from .family import Binary, Family
from .geometry import Geometry
from .inner import InnerProduct
from .terms import Terms

GEOMETRIES: dict[str, Geometry] = {each.name: each for each in (InnerProduct(), Distance())}


@dataclass(frozen=True)
class TieModel:
    """A tie follows `family`, with the predictor mu + a_i + a_j + geometry(z_i, z_j) + terms."""

    directed: bool = False
    geometry: Geometry = field(default_factory=InnerProduct)
    terms: Terms = field(default_factory=Terms)
    family: Family = field(default_factory=Binary)

    @property
    def effects(self) -> int:
        """A node's sociability is one number, or one as a sender and one as a receiver."""
        return 1 + self.directed

    def take(self, nodes: np.ndarray) -> "TieModel":
        return replace(self, terms=self.terms.take(nodes))
