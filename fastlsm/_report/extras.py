"""The studies that a report adds to a fit unasked, where they are quick."""

from typing import Any

import numpy as np

from .._fitted.result import Result
from .._shortlist.listed import Shortlist
from .._shortlist.study import Repeats, listable, shortlist_of
from .._studies.goodness import GoodnessOfFit, goodness_of_fit

# The simulations behind the goodness of fit, by the most nodes and ties that get them.
SIMULATIONS = {5_000: 100, 50_000: 40, 300_000: 20}
# Unless it is asked for, the list is made up to the first of these, and chosen again in folds and
# resamples up to the second. They count the columns times the nodes and ties.
MOST_LISTED, MOST_REPEATED = 50_000_000, 2_000_000
FOLDS, RESAMPLES = 5, 20


def quick_goodness(result: Result, seed: Any, jobs: int | None) -> GoodnessOfFit | None:
    size = sum(relation.n + len(relation.ties) for relation in result.network.relations)
    for most, count in SIMULATIONS.items():
        if size <= most:
            return goodness_of_fit(result, n_simulations=count, n_jobs=jobs, random_state=seed)
    return None


def deserves_a_list(result: Result) -> bool:
    """Whether the tests selected several covariates, and their values are still at hand."""
    by_tests = result.parameters.get("criterion") == "fdr"
    if not by_tests or result.associations.problem is None:
        return False
    return bool(listable(result)[result.related].sum() > 1)


def _list_work(result: Result) -> int:
    network = result.network
    return (network.n + len(network.ties)) * int(result.encoding.first_columns[-1])


def lists_quickly(result: Result) -> bool:
    return _list_work(result) <= MOST_LISTED


def reported_list(result: Result, size: int | None, seed: Any, jobs: int | None) -> Shortlist:
    repeated = size is not None or _list_work(result) <= MOST_REPEATED
    repeats = Repeats(FOLDS * repeated, RESAMPLES * repeated, np.random.default_rng(seed), jobs)
    return shortlist_of(result, size, [], repeats)
