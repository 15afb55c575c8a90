from collections.abc import Callable

from numpy import ndarray

class History:
    count: int
    def __init__(self, gradient: ndarray, most: int) -> None: ...
    def aim(self, inverse: Callable[[ndarray], ndarray], longest: float) -> float: ...
    def move(self, x: ndarray, shrink: float, out: ndarray) -> None: ...
    def accept(self, gradient: ndarray) -> None: ...

class Lanczos:
    size: int
    basis: ndarray
    diagonal: ndarray
    couplings: ndarray
    def __init__(
        self,
        starts: ndarray,
        partners: ndarray,
        weights: ndarray | None,
        scale: ndarray,
        hub: ndarray,
        most: int,
        threads: int,
    ) -> None: ...
    def restart(self, vector: ndarray) -> None: ...
    def extend(self, size: int) -> bool: ...
