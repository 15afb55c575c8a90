"""The values that a tie can have."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .binary import require_weights
from .counts import require_counts


@dataclass(frozen=True)
class Support:
    valued: bool  # otherwise any positive weight is just a tie
    require: Callable[[np.ndarray, str], None]  # refuses other values, in the input of that name


PRESENCE = Support(False, require_weights)
COUNTS = Support(True, require_counts)
