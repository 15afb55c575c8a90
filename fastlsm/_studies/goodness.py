"""Goodness of fit: does the network look like those that the model draws?"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._data.labels import label_order, listing
from .._data.layers import without_by_layer
from .._data.network import Network
from .._data.study import on_blocks
from .._data.ties import check_network
from .._estimators.results import result_of
from .._fitted.generate import sample
from .._fitted.result import Result
from .._limits import require_integer
from .._parallel import spread
from .._random import generator
from .structure import BIN_LABELS, SHARES, UNREACHABLE, Comparison, measure
from .values import ValueScale
from .wording import Wording, wordings

LEVEL = 0.05
DRAWS_PER_TASK = 10
SEARCH_BUDGET = 1_000_000  # nodes and ties that the searches for distances may visit in a draw


@dataclass(frozen=True)
class GoodnessOfFit:
    """The result of `goodness_of_fit`.

    Attributes
    ----------
    passed : bool
        Whether no statistic is flagged.
    details : DataFrame
        For each statistic and each of its values: the observed count, and the 2.5%, 50% and
        97.5% points of the simulated counts.
    """

    passed: bool
    details: pd.DataFrame = field(repr=False)
    _table: pd.DataFrame = field(repr=False)
    _wordings: dict[str, Wording] = field(repr=False)

    def summary(self) -> pd.DataFrame:
        """For each statistic: its worst-fitting value, a p-value, and whether it is flagged.

        The p-values allow for having looked at every value of every statistic.
        """
        return self._table.copy()


def goodness_of_fit(
    model: Any,
    A: Any = None,
    *,
    unobserved: Any = None,
    n_simulations: int = 100,
    n_jobs: int | None = -1,
    random_state: Any = None,
    verbose: bool | None = None,
) -> GoodnessOfFit:
    """Compare a network with networks drawn from a fitted model.

    It compares degrees, isolates, edgewise shared partners, transitivity and geodesic distances.
    For directed ties it also compares the share of them that is returned.
    For counts it also compares the counts themselves, and each node's strength, which is their sum.
    Ratings are compared level by level, and amounts in bins cut at the observed deciles and tails;
    more than 20 distinct values count as amounts. A node's strength then sums its ties' ranks
    among the observed values, so neither the unit nor the spacing of codes changes a verdict.
    In two modes it compares each mode's degrees, and the columns that two rows share. Several
    relations are added up, and it also compares the number of relations in which a pair is tied.
    Unobserved pairs are removed from every simulated network too, and so is what nodes that were
    not asked would have reported. In a study, each statistic is added up over the groups.
    In all but small networks,
    distances and shared columns are counted from a fixed random sample of nodes.

    Parameters
    ----------
    model : fitted JointLSM or JointLSMLasso
    A : array, sparse matrix, DataFrame or graph, optional
        A network on the fitted nodes. By default, the one that was fitted.
    unobserved : array of shape (m, 2), optional
        Pairs to leave out, besides those that the fit left out.
    n_simulations : int
        At least 20, so that a p-value can fall below 0.05.
    n_jobs, random_state, verbose
        As for `pilot_study`.

    Returns
    -------
    GoodnessOfFit
        With `passed`, `summary()` and `details`.

    Examples
    --------
    >>> import fastlsm
    >>> model = fastlsm.JointLSM(random_state=0).fit(fastlsm.simulate(random_state=0).adjacency)
    >>> fastlsm.goodness_of_fit(model, n_simulations=20, random_state=0).summary().index[0]
    'degree'
    """
    require_integer("n_simulations", n_simulations, 20)
    result = result_of(model)
    network = _compared(result, A, unobserved)
    rng = generator(model.random_state if random_state is None else random_state)
    searches = min(SEARCH_BUDGET // (network.n + 2 * len(network.ties)), network.n)
    searches //= len(network.relations)
    sources = rng.permutation(network.sizes[0])[: max(searches, 8)]
    comparison = Comparison(network, sources, result.family.support, _scale(result, network))
    seeds = rng.integers(2**62, size=n_simulations)
    _ = result.reciprocity  # once, and not in each worker
    tasks = [
        (result, comparison, seeds[start : start + DRAWS_PER_TASK])
        for start in range(0, n_simulations, DRAWS_PER_TASK)
    ]
    batches = spread(
        _simulate,
        tasks,
        n_jobs,
        prefer="processes",
        worthwhile=network.n * n_simulations > 50_000,
        label="Simulating",
        verbose=verbose,
    )
    observed = measure([relation.adjacency() for relation in network.relations], comparison)
    draws = [observed, *(draw for batch in batches for draw in batch)]
    values = {name: np.array([draw[name] for draw in draws], float) for name in observed}
    details, table = _compare(values, comparison)
    words = wordings(result.family, comparison.scale)
    return GoodnessOfFit(not table["flagged"].any(), details, table, words)


def _scale(result: Result, compared: Network) -> ValueScale | None:
    """From the fitted values too, since draws take the fit's levels, whichever `compared` has."""
    if not result.family.support.ranked:
        return None
    relations = result.network.relations + compared.relations
    return ValueScale.of(np.concatenate([relation.values for relation in relations]))


def _compared(result: Result, A: Any, unobserved: Any) -> Network:
    """In the fit's order, without the pairs that either leaves out."""
    fitted = result.network
    if A is None:
        return without_by_layer(fitted, unobserved)
    network = check_network(A, fitted.directed, unobserved, result.family.support, fitted.split > 0)
    if network.sizes != fitted.sizes:
        raise ValueError(f"A has {network.n:,} nodes, but the model was fitted to {fitted.n:,}.")
    if network.layers.keys() != fitted.layers.keys():
        raise ValueError(
            f"A must have the fit's relations: {listing(list(fitted.layers)) or 'one'}."
        )
    rows = np.arange(fitted.n)
    for mode, (nodes, names) in enumerate(zip(fitted.modes, network.labels, strict=True)):
        if names is not None:
            rows[nodes] = nodes.start + label_order(
                names, result.of_mode(mode).node_names, "A", "the fit"
            )
    network = on_blocks(network.renumbered(rows), fitted.blocks)
    if not fitted.layers:
        return network.without(fitted.unobserved)
    layers = {
        name: network.layers[name].without(relation.unobserved)
        for name, relation in fitted.layers.items()
    }
    return Network.of_layers(layers, fitted.labels)


def _simulate(
    result: Result, comparison: Comparison, seeds: np.ndarray
) -> list[dict[str, np.ndarray]]:
    network = comparison.network
    gaps = [relation.matrix(relation.unobserved) for relation in network.relations]
    found = []
    for seed in seeds:
        drawn = sample(result, generator(seed), with_covariates=False, as_surveyed=True).adjacency
        matrices = drawn.values() if network.layers else [drawn]
        seen = [
            A - A.multiply(gap) if gap.nnz else A for A, gap in zip(matrices, gaps, strict=True)
        ]
        found.append(measure(seen, comparison))
    return found


def _compare(
    values: dict[str, np.ndarray], comparison: Comparison
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The details and the summary. Arrays have a row for the observed network, then the draws'."""
    deviations = {name: _deviations(x, name not in SHARES) for name, x in values.items()}
    largest = np.hstack(list(deviations.values())).max(axis=1)
    details, rows = [], []
    for name, x in values.items():
        used = np.flatnonzero(x.any(axis=0)) if x.shape[1] > 1 else np.zeros(1, int)
        if not len(used):
            continue
        low, median, high = np.quantile(x[1:, used], [0.025, 0.5, 0.975], axis=0)
        labels = [_label(name, index, x.shape[1], comparison) for index in used.tolist()]
        columns = {"observed": x[0, used], "low": low, "median": median, "high": high}
        details.append(pd.DataFrame({"statistic": name, "value": labels, **columns}))
        observed = deviations[name][0, used]
        worst = details[-1].iloc[observed.argmax()]
        rows.append({**worst, "p_value": (largest >= observed.max()).mean()})
    table = pd.DataFrame(rows).set_index("statistic").rename(columns={"value": "worst_at"})
    table["flagged"] = table["p_value"] <= LEVEL
    return pd.concat(details, ignore_index=True), table


def _deviations(x: np.ndarray, counts: bool) -> np.ndarray:
    """How far each row lies from all the others, in their standard deviations.

    Counts are taken on the square-root scale with a floor under the spread, so that one stray
    node in a bin that is usually empty does not look extreme.
    """
    x = np.sqrt(x) if counts else x
    x, others = x - x.mean(axis=0), len(x) - 1
    means = -x / others
    variances = ((x**2).sum(axis=0) - x**2) / others - means**2
    return np.abs(x - means) / np.sqrt(np.maximum(variances, 0.25 if counts else 1e-6))


def _label(name: str, index: int, size: int, comparison: Comparison) -> str:
    if comparison.scale is not None and name == comparison.support.noun:
        return comparison.scale.labels[index]
    if size == 1:
        return ""
    return UNREACHABLE if name == "geodesic distance" and index == size - 1 else BIN_LABELS[index]
