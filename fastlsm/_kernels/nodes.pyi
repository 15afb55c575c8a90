from numpy import ndarray

class NodeMap:
    def __init__(
        self,
        nodes: ndarray,
        by_nodes: ndarray,
        features: ndarray,
        effects: ndarray,
        expected: ndarray,
        observed: ndarray,
    ) -> None: ...
    def fill(self, mu: float, start: int, stop: int) -> tuple[float, ...]: ...
    def chain_rule(
        self,
        centres: ndarray | None,
        precision: float,
        position_precision: float,
        start: int,
        stop: int,
    ) -> float: ...

def second_moments(features: ndarray, m: int, k: int, step: int) -> ndarray: ...
def invert(matrices: ndarray, start: int, stop: int) -> None: ...
