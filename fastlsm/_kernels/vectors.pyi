from numpy import ndarray

def inner(a: ndarray, b: ndarray) -> float: ...
def unwind(
    steps: ndarray,
    changes: ndarray,
    curvatures: ndarray,
    slots: list[int],
    amounts: ndarray,
    direction: ndarray,
) -> None: ...
def rewind(
    steps: ndarray,
    changes: ndarray,
    curvatures: ndarray,
    slots: list[int],
    amounts: ndarray,
    direction: ndarray,
) -> None: ...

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
