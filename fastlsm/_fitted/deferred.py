"""Results that few users read, which a fit therefore does not wait for."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._parallel import serial_blas


class Deferred:
    """An array, or a function that computes it on first use and can be pickled until then."""

    def __init__(self, source: np.ndarray | Callable[[], np.ndarray]) -> None:
        self._source = source

    @property
    def value(self) -> np.ndarray:
        source = self._source
        if not isinstance(source, np.ndarray):
            with serial_blas():
                self._source = source = source()
        return source

    def part(self, index: Any) -> "Deferred":
        return Deferred(partial(self._indexed, index))

    def _indexed(self, index: Any) -> np.ndarray:
        return self.value[index]
