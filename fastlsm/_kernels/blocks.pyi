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

class NodeSteps:
    size: float
    renewal: float
    precision: float
    centre: ndarray
    def __init__(
        self, nodes: ndarray, m: int, mu: float, momentum: float, longest: float
    ) -> None: ...
    def fill(
        self, features: ndarray, positions: ndarray, totals: ndarray, start: int, stop: int
    ) -> None: ...
    def own_terms(self, start: int, stop: int) -> float: ...
    def step(self, gradient: ndarray, others: ndarray, start: int, stop: int) -> None: ...
