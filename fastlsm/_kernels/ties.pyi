from numpy import ndarray

def compress(
    n: int, pairs: ndarray, forward: bool, backward: bool, weights: ndarray | None = None
) -> tuple[ndarray, ndarray, ndarray]: ...
def subtract_ties(
    starts: ndarray,
    partners: ndarray,
    weights: ndarray | None,
    features: ndarray,
    others: ndarray,
    gradient: ndarray,
    first: int,
    k: int,
    start: int,
    stop: int,
) -> float: ...
def write_ties(
    starts: ndarray,
    partners: ndarray,
    weights: ndarray | None,
    positions: ndarray,
    out: ndarray,
    m: int,
    start: int,
    stop: int,
) -> float: ...
def add_listed(
    starts: ndarray,
    partners: ndarray,
    weights: ndarray,
    features: ndarray,
    others: ndarray,
    gradient: ndarray,
    left: ndarray,
    right: ndarray,
    distance: tuple[int, int],
    shifts: ndarray,
    chances: ndarray,
    start: int,
    stop: int,
) -> float: ...
def refine_hashes(hashes: ndarray, pairs: ndarray, directed: bool) -> ndarray: ...
def upper_pairs(starts: ndarray, partners: ndarray) -> ndarray | None: ...
