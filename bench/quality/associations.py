"""The coverage of the intervals of `associations()`, on networks that no fitted model describes.

A ratio's true value is the mean of its logarithm over large networks from the same population.
"""

import itertools

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import sparse

from fastlsm._data.align import align
from fastlsm._data.problem import prepare
from fastlsm._data.support import COUNTS, PRESENCE
from fastlsm._fitted.associations import Associations, association_table
from fastlsm._selection.adjusters import Adjusters

CASES = {
    "plain": {},
    "sparse": {"degree": 3},
    "dense": {"degree": 60},
    "hubs": {"spread": 1.0},
    "cliques": {"cliques": 20},
    "directed": {"directed": True},
    "counts": {"counts": True, "degree": 40},
    "non-response": {"silent": 0.3},
    "two modes": {"two_mode": True},
}
SHOWN = [("trait", 1), ("rare", 1), ("noise", 1)]


def _draw(
    n: int,
    seed: int,
    degree: float = 10,
    spread: float = 0.4,
    cliques: int = 0,
    silent: float = 0.0,
    directed: bool = False,
    counts: bool = False,
    two_mode: bool = False,
) -> pd.DataFrame:
    """`degree` is about that of 200 nodes. `silent` of those with the trait have unknown ties."""
    rng = np.random.default_rng([seed, n, 18])
    x, a, group = (
        rng.normal(size=n),
        rng.normal(-(spread**2) / 2, spread, n),
        rng.integers(cliques or 1, size=n),
    )
    Y = pd.DataFrame(
        {"trait": x + rng.normal(size=n) > 0.5, "rare": x > 1.4, "noise": rng.random(n) < 0.3}
    )
    Y = Y.astype(int).assign(third=np.digitize(x + a, [-0.5, 0.5]))
    a += 0.3 * Y["trait"].to_numpy()
    rates = degree / 200 * np.exp(a[:, None] + a - abs(x[:, None] - x) + 0.5)
    rates *= np.where(group[:, None] == group, cliques / 2, 0.5) if cliques else 1
    A = rng.negative_binomial(0.5, 0.5 / (0.5 + rates)) if counts else rng.random((n, n)) < rates
    one_way = directed and rng.random((n, n)) < 0.5  # the other arcs are returned
    A = np.where(one_way | one_way.T if directed else False, A, np.triu(A) + np.triu(A).T).astype(
        float
    )
    np.fill_diagonal(A, 0)
    hidden = (Y["trait"].to_numpy() > 0) & (rng.random(n) < silent)
    A[hidden] = A[:, hidden] = np.nan
    A, Y = (A[: 2 * n // 3, 2 * n // 3 :], Y[: 2 * n // 3]) if two_mode else (A, Y)
    problem = prepare(
        *align(sparse.csr_array(A), Y, directed, None, COUNTS if counts else PRESENCE, two_mode), 1
    )
    strata = Adjusters.of(problem, "third").strata
    rows = Associations.of(problem, strata).rows(1)
    table = association_table(rows, problem.encoding, directed, adjusted=True)
    return table.loc[SHOWN]


def coverage(runs: int) -> pd.DataFrame:
    """Of 200 nodes, 36% have the trait, 8% the rare one, and the noise is unrelated."""
    rows = []
    for name, options in CASES.items():
        large, small = (
            Parallel(-1)(delayed(_draw)(n, seed, **options) for seed in range(count))
            for n, count in ((1500, max(runs // 3, 10)), (200, 5 * runs))
        )
        rows += [{"network": name, "ratios": kind} for kind in ("plain", "adjusted")]
        for row, ratio in itertools.product(rows[-2:], ("activity", "mixing")):
            column = ratio if row["ratios"] == "plain" else f"adjusted_{ratio}"
            truth = np.exp(np.mean([np.log(own[f"{column}_ratio"]) for own in large], axis=0))
            covered = [
                (own[f"{column}_low"] <= truth) & (truth <= own[f"{column}_high"]) for own in small
            ]
            row |= {
                f"{ratio}: {c}": x
                for (c, _), x in zip(SHOWN, np.mean(covered, axis=0), strict=True)
            }
    return pd.DataFrame(rows)
