from numpy import ndarray

def fill_features(
    means: ndarray,
    variances: ndarray,
    mu: float,
    m: int,
    features: ndarray,
    gradient: ndarray,
    start: int,
    stop: int,
) -> float: ...
def chain_rule(
    means: ndarray,
    log_variances: ndarray,
    variances: ndarray,
    gradient: ndarray,
    degrees: ndarray,
    precision: float,
    by_mean: ndarray,
    by_log_variance: ndarray,
    start: int,
    stop: int,
) -> tuple[float, float]: ...
