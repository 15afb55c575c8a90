"""How many times several relations repeat the same evidence."""

import numpy as np

from .._data.network import Network, among, pair_keys
from .._model.predict import tie_logits
from .._model.state import State

MOST_PAIRS = 200_000


def overlap(network: Network, state: State | None = None) -> float:
    """The variance of a pair's residuals summed over the relations, over the sum of the variances.

    With y a tie's presence and p its chance, y (y' - p') has the mean cov(y, y'), so only tied
    pairs are visited. It is 1 for independent relations, and their number for copies of one.
    Without a `state` every p is taken as 0, which errs on the high side.
    """
    if len(network.layers) < 2:
        return 1.0
    pairs = network.ties[:: len(network.ties) // MOST_PAIRS + 1]
    keys, alone = pair_keys(pairs, network.n), 0.0
    ties, residuals = np.zeros((2, len(pairs)))
    for index, layer in enumerate(network.layers.values()):
        tied = among(keys, pair_keys(layer.ties, network.n))
        own = tied.astype(float)
        if state is not None:
            chances = state.model.family.presence(tie_logits(state.layer(index), pairs))
            own -= chances * ~among(keys, pair_keys(layer.unobserved, network.n))
        ties, residuals, alone = ties + tied, residuals + own, alone + own[tied].sum()
    return float(np.clip(ties @ residuals / max(alone, 1e-9), 1, len(network.layers)))
