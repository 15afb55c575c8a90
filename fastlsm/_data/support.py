"""The values that a tie can have. 0 is always no tie, and NaN an unknown one."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Support:
    noun: str  # for a tie's value
    needs: str  # as in "family='count' needs whole numbers"
    valued: bool = True  # otherwise any positive weight is just a tie
    whole: bool = False
    adds: bool = True  # whether parallel ties can be summed
    ranked: bool = False  # whether the tests and ratios weigh a tie by its value's rank
    largest: float = 1e30

    def require(self, values: np.ndarray, name: str) -> None:
        """Refuse any other values, which the input of that `name` holds."""
        faults = {
            "negative": values < 0,
            f"infinite, or beyond {self.largest:g}": values > self.largest,
            "fractional": self.whole & (np.floor(values) < values),
        }
        for fault, found in faults.items():
            if found.any():
                raise ValueError(
                    f"{found.sum():,} values in {name} are {fault}, such as {values[found][0]:g}, "
                    f"but {self.needs}"
                )


PRESENCE = Support(
    "weight",
    "weights must be 1 or any positive number for a tie, 0 for none and NaN for unknown.",
    valued=False,
    largest=float(np.finfo(float).max),
)
COUNTS = Support(
    "count",
    "family='count' needs whole numbers from 0 up, and NaN for unknown. For rates or strengths, "
    "use family='continuous' or 'ordinal'.",
    whole=True,
    largest=1e9,
)
RATINGS = Support(
    "rating",
    "family='ordinal' needs a positive rating for a tie, 0 for none and NaN for unknown. Recode "
    "the others as 0 or NaN, or fit dislike as a network of its own.",
    adds=False,
    ranked=True,
)
AMOUNTS = Support(
    "amount",
    "family='continuous' needs a positive amount for a tie, 0 for none and NaN for unknown. If "
    "they are logarithms, give the amounts themselves.",
    ranked=True,
)
