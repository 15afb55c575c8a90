from numpy import ndarray

class NodeBlocks:
    def __init__(
        self, by_feature: ndarray, degrees: ndarray, k: int, split: int, rest: int
    ) -> None: ...
    def keep_sums(self) -> None: ...
    def update(
        self, gradient: ndarray, precisions: list[float], position_precision: float, rest: ndarray
    ) -> None: ...
    def solve(self, vector: ndarray) -> ndarray: ...

class NodeSteps:
    mu: float
    size: float
    renewal: float
    first_precision: float
    last_precision: float
    position_precision: float
    centres: ndarray
    def __init__(
        self, nodes: ndarray, m: int, split: int, mu: float, momentum: float, longest: float
    ) -> None: ...
    def fill(
        self, features: ndarray, positions: ndarray, totals: ndarray, start: int, stop: int
    ) -> None: ...
    def own_terms(self, start: int, stop: int) -> float: ...
    def step(self, gradient: ndarray, others: ndarray, start: int, stop: int) -> None: ...
