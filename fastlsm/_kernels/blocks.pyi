from numpy import ndarray

class NodeBlocks:
    def __init__(self, n: int, m: int, k: int) -> None: ...
    def update(
        self,
        sums: ndarray,
        gradient: ndarray,
        degrees: ndarray,
        precision: float,
        start: int,
        stop: int,
    ) -> None: ...
    def solve(self, vector: ndarray, out: ndarray, start: int, stop: int) -> None: ...
