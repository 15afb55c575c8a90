"""One source of randomness for every `random_state` argument."""

from numbers import Integral
from typing import Any

import numpy as np


def generator(random_state: Any) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if (
        random_state is None
        or isinstance(random_state, np.random.Generator | np.random.SeedSequence)
        or (isinstance(random_state, Integral) and int(random_state) >= 0)
    ):
        return np.random.default_rng(random_state)  # type: ignore[arg-type]
    raise ValueError(
        "random_state must be None, an integer of at least 0 or a NumPy generator, "
        f"not {random_state!r}."
    )
