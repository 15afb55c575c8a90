from numpy import ndarray

class TieDrawer:
    def __init__(
        self,
        nodes: ndarray,
        distance: bool,
        slopes: ndarray,
        fills: ndarray,
        seed: int,
        size: float,
    ) -> None: ...
    def draw(self, bounds: ndarray) -> ndarray: ...
