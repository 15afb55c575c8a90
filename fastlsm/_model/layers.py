"""How several relations differ, while they share the nodes' sociability and positions."""

from dataclasses import dataclass, field

import numpy as np

RESEMBLANCE = 0.1


@dataclass(frozen=True)
class Layers:
    """Relation l adds shifts[l] to the intercept, and multiplies the positions by sqrt(weights[l]).

    Over the relations, the shifts have mean 0 and each dimension's weights have mean 1.

    Relations can repeat one another's ties, and the likelihood would then count the same evidence
    several times. So it is divided by `overlap`, which runs from 1 to the number of relations.
    And how often a tie is repeated is then mostly noise, so each binary tie of a pair that has m
    of them is weighted in proportion to m^-damping.
    """

    shifts: np.ndarray = field(default_factory=lambda: np.zeros(1))
    weights: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))  # one row a relation
    overlap: float = 1.0
    damping: float = 0.0

    @classmethod
    def alike(cls, count: int, k: int) -> "Layers":
        return cls(np.zeros(count), np.ones((count, k)))

    def __len__(self) -> int:
        return len(self.shifts)

    def resemble(self, other: "Layers") -> bool:
        """Whether the two weigh the evidence nearly alike."""
        changes = self.overlap / other.overlap - 1, self.damping - other.damping
        return max(map(abs, changes)) < RESEMBLANCE
