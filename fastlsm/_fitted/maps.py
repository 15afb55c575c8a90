"""The places and colours of nodes on a map, in a figure or in the report."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._data.network import inverse
from .._data.node_values import by_node
from .._palette import MANY_COLOURS, ORDERED_COLOURS
from .associations import LEAST_NODES, Secret, level_name
from .result import Result

RADIUS_90 = float(np.sqrt(-2 * np.log(0.1)))  # holds 90% of a standard normal in two dimensions


@dataclass(frozen=True)
class Classes:
    title: str
    names: list[str]
    colours: list[str]
    codes: np.ndarray  # for the nodes of every mode; -1 stands for other or missing

    @classmethod
    def of(cls, title: Any, names: list[Any], codes: np.ndarray, least: int = 1) -> "Classes":
        """The commonest levels get colours, if they have `least` nodes. They keep their order."""
        sizes = np.bincount(codes + 1, minlength=len(names) + 1)[1:]
        kept = np.sort(np.argsort(-sizes, kind="stable")[: len(MANY_COLOURS)])
        kept = kept[sizes[kept] >= least]
        places = np.full(len(names) + 1, -1)
        places[kept] = np.arange(len(kept))
        ranks = inverse(np.argsort(-sizes[kept], kind="stable"))
        colours = [MANY_COLOURS[rank] for rank in ranks]
        return cls(str(title), [str(names[level]) for level in kept], colours, places[codes])

    @classmethod
    def of_modes(cls, result: Result) -> "Classes":
        sizes = result.network.sizes
        title, names = ("Mode", ["rows", "columns"]) if len(sizes) > 1 else ("Key", ["nodes"])
        return cls.of(title, names, np.repeat(np.arange(len(sizes)), sizes))

    @classmethod
    def of_groups(cls, result: Result, groups: Any) -> "Classes":
        """The nodes' classes, from labels that the user gives.

        `groups` has a label for each row or, if its length or index says so, for each column.
        """
        sizes = result.network.sizes
        if len(groups) not in sizes:
            raise ValueError(f"groups must have one label for each of the {sizes[0]:,} nodes.")
        mode = sizes.index(len(groups))
        codes = np.full(result.network.n, -1)
        if isinstance(groups, pd.Series | Mapping):
            columns, labels = result.network.column_names, set(groups.keys())
            if columns is not None and labels == set(columns) != set(result.node_names):
                mode = 1
        names = result.of_mode(mode).node_names
        if names.equals(numbers := pd.RangeIndex(len(names))):
            names = numbers
        groups = by_node(groups, names, len(names), None, "groups")
        codes[result.network.modes[mode]], levels = pd.factorize(groups, sort=True)
        return cls.of("Group" if groups.name is None else groups.name, list(levels), codes)


def covariate_classes(
    result: Result, only_related: bool, secret: Secret = None
) -> Iterator[Classes]:
    """The nodes' classes by each covariate whose levels have names, strongest first.

    A loaded model has none.
    """
    if result.associations.problem is None:
        return
    encoding = result.encoding
    order = list(result.related)
    if not only_related:
        order.extend(result.by_evidence())
    for covariate in map(int, dict.fromkeys(order)):
        if not result.varies[covariate] or encoding[covariate].kind == "grouping":
            continue
        levels = result.associations.levels(covariate)
        bounds = levels.bounds
        names = [
            level_name(encoding, covariate, level, bounds, secret) for level in range(len(bounds))
        ]
        found = Classes.of(
            encoding.names[covariate], names, levels.codes, 1 if secret is None else LEAST_NODES
        )
        if encoding[covariate].numeric:
            scale = ORDERED_COLOURS if len(found.names) > 2 else ORDERED_COLOURS[::2]
            found.colours[:] = scale[: len(found.names)]
        yield found


def plane(result: Result, shown: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Every mode's nodes in two dimensions, with their covariances. k = 1 adds sociability."""
    modes = [result.nodes(mode) for mode in range(len(result.network.modes))]
    z = np.concatenate([nodes.positions for nodes in modes])
    covariances = np.concatenate([result.position_covariances(mode) for mode in range(len(modes))])
    if z.shape[1] > 1:
        return z[:, shown], covariances[:, shown][:, :, shown]
    sociability = np.concatenate([nodes.sociability for nodes in modes])
    height = sociability.reshape(len(z), -1).mean(axis=1)
    return np.column_stack([z, height]), np.pad(covariances, ((0, 0), (0, 1), (0, 1)))
