from numpy import ndarray

def add_spreads(features: ndarray, m: int, k: int, start: int, stop: int) -> None: ...
def chain_rule(
    features: ndarray, gradient: ndarray, m: int, k: int, start: int, stop: int
) -> None: ...
def add_ties(
    starts: ndarray,
    partners: ndarray,
    weights: ndarray | None,
    features: ndarray,
    others: ndarray,
    gradient: ndarray,
    m: int,
    k: int,
    overwrite: bool,
    start: int,
    stop: int,
) -> float: ...
