"""Matching labels of nodes and of covariates."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd


def as_index(labels: Iterable[Any]) -> pd.Index:
    """A flat index, in which a tuple is one label."""
    if isinstance(labels, pd.Index) and not isinstance(labels, pd.MultiIndex):
        return labels
    return pd.Index(list(labels), tupleize_cols=False)


def is_default(labels: pd.Index) -> bool:
    """Whether these are the row numbers that pandas gives to an unlabelled table."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.step == 1


def listing(labels: Any, most: int = 10) -> str:
    shown = ", ".join(repr(label) for label in as_index(labels[:most]).tolist())
    return shown + (f" and {len(labels) - most:,} more" if len(labels) > most else "")


def require_unique(labels: pd.Index, what: str) -> None:
    if not labels.is_unique:
        repeated = labels[labels.duplicated()].unique()
        raise ValueError(f"{what} must be unique, but these are repeated: {listing(repeated)}.")


def locate(labels: pd.Index, among: pd.Index) -> np.ndarray:
    """Each label's place in `among`, or -1. The number 7 matches the text "7"."""
    places = among.get_indexer(labels)
    if (places < 0).any():
        spelled = pd.Index([str(label) for label in among])
        if spelled.is_unique:
            by_text = spelled.get_indexer(pd.Index([str(label) for label in labels]))
            places = np.where(places < 0, by_text, places)
    return places


def match(wanted: pd.Index, given: pd.Index, wanted_in: str, given_in: str) -> np.ndarray:
    """The order that turns `given` into `wanted`. They must hold the same labels."""
    require_unique(given, f"The labels of {given_in}")
    order = locate(wanted, given)
    used = np.bincount(order[order >= 0], minlength=len(given))
    if (order >= 0).all() and (used == 1).all():
        return order
    problems = [
        f" Only in {where}: {listing(labels)}."
        for where, labels in ((wanted_in, wanted[order < 0]), (given_in, given[used == 0]))
        if len(labels)
    ]
    raise ValueError(
        f"The labels of {wanted_in} and {given_in} do not match.{''.join(problems)} "
        "Give both the same labels, or pass an array to match by position."
    )


def pair_rows(pairs: Any, n: int, names: pd.Index | None, what: str) -> np.ndarray:
    """Pairs of nodes as an (m, 2) array of row numbers."""
    return node_rows(pair_ends(pairs, what), n, names, what).reshape(-1, 2)


def pair_ends(pairs: Any, what: str) -> np.ndarray | list[Any]:
    """Each pair's two nodes in turn. It is an array only if `pairs` is an array of numbers."""
    shape_error = ValueError(f"{what} must have the shape (m, 2): one pair of nodes in each row.")
    if isinstance(pairs, pd.DataFrame):
        pairs = list(pairs.itertuples(index=False, name=None))
    if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iuf":
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise shape_error
        return np.asarray(pairs).ravel()
    try:
        return [end for i, j in pairs for end in (i, j)]
    except (TypeError, ValueError):
        raise shape_error from None


def node_rows(nodes: Any, n: int, names: pd.Index | None, what: str) -> np.ndarray:
    """An array holds row numbers.

    A list holds labels if the nodes have them, except that integers are row numbers where no label
    is, or spells, an integer.
    """
    if not len(nodes):
        return np.empty(0, np.int64)
    if not isinstance(nodes, np.ndarray):
        labels = as_index(nodes)
        if names is not None and (labels.dtype.kind not in "iu" or _has_integers(names)):
            rows = locate(labels, names)
            if (rows < 0).any():
                raise ValueError(
                    f"{what} names unknown nodes: {listing(labels[rows < 0].unique())}. "
                    "To give row numbers, pass a NumPy array."
                )
            return rows
        if labels.dtype.kind not in "iuf":
            raise ValueError(f"{what} must hold row numbers, since the nodes have no labels.")
        nodes = labels.to_numpy()
    if not 0 <= nodes.min() <= nodes.max() < n or (nodes.dtype.kind == "f" and (nodes % 1).any()):
        raise ValueError(f"{what} must hold whole row numbers from 0 to {n - 1}.")
    return np.asarray(nodes, np.int64)


def _has_integers(names: pd.Index) -> bool:
    return any(str(name).lstrip("-").isdecimal() for name in names)


def label_order(wanted: pd.Index, given: pd.Index, wanted_in: str, given_in: str) -> np.ndarray:
    """As `match`, but default row numbers count as labels only if the other side has them too."""
    numbered = is_default(wanted) or is_default(given)
    if numbered and (
        len(wanted) != len(given) or not given.is_unique or (locate(wanted, given) < 0).any()
    ):
        return np.arange(len(given))
    return match(wanted, given, wanted_in, given_in)


def listed(names: Sequence[Any], most: int = 10) -> str:
    """As a sentence lists them: "a, b and c"."""
    words = [str(name) for name in names[:most]]
    words += [f"{len(names) - most:,} more"] * (len(names) > most)
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
