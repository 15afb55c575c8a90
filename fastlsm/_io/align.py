"""Matching the rows of a node table to the nodes of a network."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from .checks import check_strangers
from .common import File, Ties, count, examples, without_prefix
from .names import ID_NAMES, find_column, plain
from .node_table import ID_SEARCH_WIDTH, NodeTable
from .values import as_text, convert_text_columns, loose

LEAST_SHARE_MATCHED = 0.2


class Matched(NamedTuple):
    ids: pd.Index  # in the table's order
    places: np.ndarray  # of the network's nodes among them
    attributes: pd.DataFrame | None


def attach(file: File, ties: Ties, table: NodeTable, id_column: str | int | None) -> Ties:
    """Renumber the nodes in the table's order, with its columns as their attributes."""
    ids, places, frame = match_nodes(file, ties, table, id_column)
    source, target = places[ties.source], places[ties.target]
    return replace(ties, ids=ids, source=source, target=target, attributes=frame)


def match_nodes(file: File, ties: Ties, table: NodeTable, id_column: str | int | None) -> Matched:
    frame = table.frame
    candidates = _likely_id_columns(frame)
    if id_column is not None:
        names = list(frame.columns)
        none = str(id_column).lower() == "none"
        candidates = [] if none else [names[find_column(file, names, id_column, "id_column")]]
    if not candidates or _is_positional(ties, frame, candidates):
        column, rows = _match_by_position(file, ties, frame, candidates, id_column is not None)
    else:
        others = [name for name in frame.columns[:ID_SEARCH_WIDTH] if name not in candidates]
        column, frame, rows = _match_by_id(
            file, ties, frame, candidates, others if id_column is None else []
        )
    ids = ties.ids if column is None else as_text(frame[column])
    if column is not None:
        frame = frame.drop(columns=column)
    frame = convert_text_columns(file, frame.reset_index(drop=True), table.delimiter)

    check_strangers(file, ties, rows >= 0)
    if len(isolates := ids.delete(rows[rows >= 0])):
        file.note(
            f"kept {count(len(isolates), 'node')} found only in this table, without ties: "
            f"{examples(isolates)}."
        )
    if len(extra := ties.ids[rows < 0]):
        file.note(
            f"kept {count(len(extra), 'node')} absent from this table, with missing covariates: "
            f"{examples(extra)}."
        )
        rows[rows < 0] = len(ids) + np.arange(len(extra))
        ids = ids.append(extra)
        frame = frame.reindex(range(len(ids))) if not _has_sparse(frame) else _pad(frame, len(ids))
    if ties.attributes is not None:
        own = ties.attributes.set_axis(rows).reindex(frame.index)
        if len(shared := own.columns.intersection(frame.columns)):
            file.note(f"its columns replace the network file's attributes {examples(shared)}.")
        frame = pd.concat([own.drop(columns=shared), frame], axis=1)
    return Matched(ids, rows.astype(np.int32), frame)


def _has_sparse(frame: pd.DataFrame) -> bool:
    return any(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes)


def _pad(frame: pd.DataFrame, length: int) -> pd.DataFrame:
    """Add rows of NaN to sparse columns, keeping 0 as their fill value."""
    gap = np.full(length - len(frame), np.nan)
    return pd.DataFrame(
        {
            name: pd.arrays.SparseArray(np.append(column.to_numpy(), gap), fill_value=0.0)
            for name, column in frame.items()
        }
    )


def _is_id_name(name: str) -> bool:
    return (
        plain(name) in ID_NAMES or re.search(r"(?i:[\W_](id|key))$|[a-z]I[dD]$", name) is not None
    )


def _likely_id_columns(frame: pd.DataFrame) -> list[str]:
    """Columns named like ids, the plainest names first, and then the first column."""
    rank = {name: index for index, name in enumerate(ID_NAMES) if name not in ("name", "label")}
    named = sorted(filter(_is_id_name, frame.columns), key=lambda n: rank.get(plain(n), len(rank)))
    return list(dict.fromkeys([*named, frame.columns[0]]))


def _is_positional(ties: Ties, frame: pd.DataFrame, candidates: list[str]) -> bool:
    """Labels that only count may be a program's default, unless the table uses them too."""
    if ties.labels != "counters" or len(frame) != len(ties.ids):
        return ties.labels == "none"
    columns = [as_text(frame[name]) for name in candidates]
    if any(_counting_order(ids) is not None for ids in columns):
        return True
    spellings = ties.ids, without_prefix(ties.ids)
    return all((find_rows(own, ids) >= 0).mean() < 0.5 for own in spellings for ids in columns)


def _counting_order(ids: pd.Index) -> np.ndarray | None:
    """The rows in the order of their ids, if those are exactly 1..n or 0..n-1."""
    digits = without_prefix(loose(ids))
    if not digits.str.fullmatch("[0-9]{1,9}").all():
        return None
    numbers = digits.astype(np.int64).to_numpy()
    rows = np.argsort(numbers)
    counts = numbers.min() <= 1 and (np.diff(numbers[rows]) == 1).all()
    return rows if counts else None


def _match_by_position(
    file: File, ties: Ties, frame: pd.DataFrame, candidates: list[str], chosen: bool
) -> tuple[str | None, np.ndarray]:
    n = len(ties.ids)
    if len(frame) != n:
        raise file.error(
            f"it has {count(len(frame), 'row')}, but the network has {count(n, 'node')} to match "
            f"by position. Keep one row for each node, or check {file.option('header')}."
        )
    texts = {name: as_text(frame[name]) for name in candidates}
    for name, ids in texts.items():
        if (rows := _counting_order(ids)) is not None:
            file.note(
                f"rows are matched to nodes by column {name!r}, which numbers them from "
                f"{ids[rows[0]]} (the id_column option; none matches by row order)."
            )
            return name, rows
    for name, ids in texts.items():
        worded = not ids.str.contains(r"^[-+.,0-9eE]+$").any()
        distinct = ids.is_unique and "" not in ids
        if chosen or plain(name) == "id" or (distinct and (worded or _is_id_name(name))):
            _check_ids(file, name, ids)
            file.note(
                f"rows are matched to nodes by row order, and named by column {name!r} "
                "(the id_column option)."
            )
            return name, np.arange(n)
    file.note("rows are matched to nodes by row order (the id_column option).")
    return None, np.arange(n)


def _match_by_id(
    file: File, ties: Ties, frame: pd.DataFrame, candidates: list[str], others: list[str]
) -> tuple[str, pd.DataFrame, np.ndarray]:
    column, labels, most = candidates[0], ties.ids, 0
    possible = min(len(ties.ids), len(frame))
    for name in candidates + others:
        if most == possible or (name in others and 2 * most > possible):
            break
        ids = as_text(frame[name])
        if name in others and not ids.is_unique:
            continue
        for spelling in (ties.ids, *ties.aliases, without_prefix(ties.ids)):
            if (found := int((find_rows(spelling, ids) >= 0).sum())) > most:
                column, labels, most = name, spelling, found
    ids = as_text(frame[column])
    if not ids.is_unique and not _has_sparse(frame) and (copies := frame.duplicated()).any():
        file.note(f"skipped {count(copies.sum(), 'repeated row')}.")
        frame, ids = frame[~copies], ids[~copies.to_numpy()]
    if most < max(1, LEAST_SHARE_MATCHED * possible):
        raise file.error(
            f"only {count(most, 'id')} in column {column!r} ({examples(ids)}) can be found in the "
            f"network ({examples(ties.ids)}). Set the id_column option to the column that holds "
            "the network's ids, or check that the two files belong together."
        )
    _check_ids(file, column, ids)
    for name in [] if not others or _is_id_name(column) else others:
        rival = as_text(frame[name]) if name != column else ids
        if rival.is_unique and not rival.equals(ids) and rival.isin(labels).sum() >= most:
            raise file.error(
                f"the columns {column!r} and {name!r} could both hold the network's ids, and they "
                "disagree. Set the id_column option to the right one."
            )
    file.note(f"rows are matched to nodes by column {column!r} (the id_column option).")
    rows = find_rows(labels, ids)
    found_as, listed_as = labels[rows >= 0], ids[rows[rows >= 0]]
    if (respelled := np.asarray(found_as != listed_as)).any():
        file.note(
            f"matched {count(respelled.sum(), 'id')} spelled differently in the network, such as "
            f"{found_as[respelled][0]!r} for {listed_as[respelled][0]!r}."
        )
    if labels is not ties.ids and ties.ids[rows < 0].isin(ids).any():
        raise file.error("its ids match a mix of the network's ids and labels. Use one of them.")
    return column, frame, rows


def _check_ids(file: File, column: str, ids: pd.Index) -> None:
    remedy = "Give each node one row with its own id, or set the id_column option."
    if "" in ids:
        raise file.error(
            f"column {column!r} is blank in {count((ids == '').sum(), 'row')}. {remedy}"
        )
    if not ids.is_unique:
        repeated = examples(ids[ids.duplicated()].unique())
        raise file.error(f"column {column!r} repeats the ids {repeated}. {remedy}")


def find_rows(nodes: pd.Index, ids: pd.Index) -> np.ndarray:
    """Each node's row, or -1: by exact spelling, then loosely where that is one to one."""
    first = np.flatnonzero(~ids.duplicated())
    rows = np.append(first, -1)[ids[first].get_indexer(nodes)]
    lost, free = np.flatnonzero(rows < 0), np.setdiff1d(first, rows)
    if len(lost) and len(free):
        wanted, offered = loose(nodes[lost]), loose(ids[free])
        asks, offers = ~wanted.duplicated(keep=False), ~offered.duplicated(keep=False)
        rows[lost[asks]] = np.append(free[offers], -1)[offered[offers].get_indexer(wanted[asks])]
    return rows
