from numpy import ndarray

class NodeBlocks:
    rest: ndarray
    def __init__(self, n: int, m: int, k: int, rest: int) -> None: ...
    def update(
        self,
        expected: ndarray,
        observed: ndarray,
        by_logs: ndarray,
        precision: float,
        position_precision: float,
        start: int,
        stop: int,
    ) -> float: ...
    def solve(self, vector: ndarray) -> ndarray: ...

class NodeSteps:
    def __init__(self, nodes: ndarray, m: int, momentum: float, longest: float) -> None: ...
    def fill(
        self,
        mu: float,
        features: ndarray,
        effects: ndarray,
        positions: ndarray,
        start: int,
        stop: int,
    ) -> tuple[float, ...]: ...
    def add_means(self, total: ndarray, start: int, stop: int) -> None: ...
    def step(
        self,
        expected: ndarray,
        observed: ndarray,
        centres: ndarray,
        precision: float,
        position_precision: float,
        size: float,
        renewal: float,
        start: int,
        stop: int,
    ) -> None: ...
