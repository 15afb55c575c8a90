from numpy import ndarray

class TileSum:
    cancelled: bool
    def __init__(
        self,
        order: ndarray,
        width: int,
        wide: bool,
        bounds: ndarray,
        starts: ndarray | None = None,
        columns: ndarray | None = None,
        weights: ndarray | None = None,
    ) -> None: ...
    def pack(
        self, features: ndarray, left: ndarray, right: ndarray, start: int, stop: int
    ) -> None: ...
    def run(self, masks: ndarray | None, lane: int) -> float: ...
    def unpack(
        self, gradient: ndarray, left: ndarray, right: ndarray, start: int, stop: int
    ) -> None: ...

def tile_masks(n: int, pairs: ndarray, forward: bool, backward: bool) -> ndarray: ...
def tile_weights(
    starts: ndarray, columns: ndarray, weights: ndarray, block_of: ndarray, pairs: ndarray
) -> ndarray: ...
