from numpy import ndarray

class ColumnSolver:
    def __init__(self, n: int, k: int, tolerance: float) -> None: ...
    def set_positions(self, positions: ndarray) -> None: ...
    def solve(
        self,
        starts: ndarray,
        rows: ndarray,
        values: ndarray,
        gaussian: ndarray,
        lambdas: ndarray,
        weights: ndarray,
        ridges: ndarray,
        coefs: ndarray,
        losses: ndarray,
        warm: bool,
    ) -> int: ...
