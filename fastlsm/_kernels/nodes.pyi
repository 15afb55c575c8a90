from numpy import ndarray

def fill_features(
    means: ndarray, variances: ndarray, mu: float, m: int, features: ndarray
) -> None: ...

class NodeTerms:
    def __init__(
        self, features: ndarray, by_feature: ndarray, degrees: ndarray, k: int, split: int
    ) -> None: ...
    def fill(self, x: ndarray, mu: float) -> tuple[list[float], float]: ...
    def chain_rule(
        self, x: ndarray, precisions: list[float], position_precision: float, gradient: ndarray
    ) -> tuple[float, float]: ...
