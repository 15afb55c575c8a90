"""Matching the rows of a node table to nodes by their order, where one side has no ids."""

import numpy as np
import pandas as pd

from ..common.file import File
from ..common.messages import count, examples
from ..common.names import is_id_name, plain
from ..common.ties import Ties, without_prefix
from ..common.values import as_text, loose
from .checks import check_ids


def _whole_numbers(ids: pd.Index) -> np.ndarray | None:
    digits = ids if ids.str.isdecimal().all() else without_prefix(loose(ids))
    if not len(ids) or not digits.str.fullmatch("[0-9]{1,9}").all():
        return None
    return digits.astype(np.int64).to_numpy()


def counting_order(ids: pd.Index) -> np.ndarray | None:
    """The rows in the order of their ids, if those are exactly 1..n or 0..n-1."""
    if (numbers := _whole_numbers(ids)) is None:
        return None
    rows = np.argsort(numbers)
    counts = numbers.min() <= 1 and (np.diff(numbers[rows]) == 1).all()
    return rows if counts else None


def _is_unordered(ties: Ties) -> bool:
    """A list of ties mentions its nodes in no order, whereas a matrix or a survey lists them."""
    return ties.kind == "list" and ties.labels == "names" and not ties.survey


def _row_numbers(ties: Ties) -> tuple[np.ndarray, int] | None:
    """The row, counting from 0, that each number in a list of ties stands for; and the first's."""
    numbers = _whole_numbers(ties.ids) if _is_unordered(ties) else None
    if numbers is None or len(pd.unique(numbers)) < len(numbers):
        return None
    has_gaps = np.ptp(numbers) >= len(numbers)
    start = (
        min(numbers.min(), 1) if has_gaps or numbers.min() <= len(numbers) / 10 else numbers.min()
    )
    return numbers - start, int(start)


def counts_agree(ties: Ties, rows: int) -> bool:
    """Whether so many rows are one for each node. A list of ties may skip a number."""
    if not _is_unordered(ties):
        return rows == len(ties.ids)
    numbered = _row_numbers(ties)
    return numbered is not None and int(numbered[0].max()) + 1 == rows


def remedy_by_order(ties: Ties, rows: int) -> str:
    """A clause for a refusal, if the rows could be the nodes in order."""
    if not counts_agree(ties, rows):
        return ""
    if _is_unordered(ties):
        return ", number the rows in a column named id if the ties give row numbers"
    return ", or to none to match the rows in order"


def match_by_order(
    file: File, ties: Ties, frame: pd.DataFrame, candidates: list[str], chosen: bool
) -> tuple[str | None, pd.Index, np.ndarray]:
    """The column that names the nodes if any does, the ids of the rows, and each node's row."""
    if _is_unordered(ties):
        return None, *_match_to_list(file, ties, len(frame), chosen)
    n = len(ties.ids)
    if len(frame) != n:
        raise _unequal(file, len(frame), n)
    texts = {name: as_text(frame[name]) for name in candidates}
    for name, ids in texts.items():
        if (rows := counting_order(ids)) is not None:
            file.note(
                f"rows are matched to nodes by column {name!r}, which numbers them from "
                f"{ids[rows[0]]} (the id_column option; none matches by row order)."
            )
            return name, ids, rows
    for name, ids in texts.items():
        worded = not ids.str.contains(r"^[-+.,0-9eE]+$").any()
        distinct = ids.is_unique and "" not in ids
        if chosen or plain(name) == "id" or (distinct and (worded or is_id_name(name))):
            check_ids(file, name, ids)
            file.note(
                f"rows are matched to nodes by row order, and named by column {name!r} "
                "(the id_column option)."
            )
            return name, ids, np.arange(n)
    file.note("rows are matched to nodes by row order (the id_column option).")
    return None, ties.ids, np.arange(n)


def _match_to_list(file: File, ties: Ties, rows: int, chosen: bool) -> tuple[pd.Index, np.ndarray]:
    """Row i is the node numbered i or, if the user has `chosen` row order, the ith one named."""
    numbered, in_order = _row_numbers(ties), np.arange(rows)
    if chosen and rows == len(ties.ids):
        if numbered is None or (numbered[0] != in_order).any():
            file.doubt(
                "its rows are matched to the nodes in the order in which the ties first mention "
                f"them ({examples(ties.ids)}). If that is not their order, add a column of ids, "
                "and leave out the id_column option."
            )
        return ties.ids, in_order
    if numbered is None or numbered[0].max() >= rows:
        if rows != len(ties.ids):
            raise _unequal(file, rows, len(ties.ids))
        raise file.error("it has no ids, and a list of ties has no order. Add a column of ids.")
    places, start = numbered
    if places.max() + 1 < rows and not chosen:
        raise file.error(
            f"it has {count(rows, 'row')} and no ids, but the network's nodes end at "
            f"{places.max() + start:,}. Add a column of ids or, if the last rows are nodes "
            "without ties, set the id_column option to none."
        )
    file.note(f"its rows are the nodes in order, from {start} on (the id_column option).")
    ids = (in_order + start).astype(str).astype(object)
    ids[places] = ties.ids
    return pd.Index(ids, dtype=str), places


def _unequal(file: File, rows: int, nodes: int) -> ValueError:
    several = "" if rows < 2 * nodes else " The where option keeps one wave or group of its rows."
    return file.error(
        f"it has {count(rows, 'row')}, but the network has {count(nodes, 'node')} to match by "
        f"position. Keep one row for each node, or check {file.option('header')}.{several}"
    )


def check_row_numbers(file: File, ties: Ties, column: str, rows: np.ndarray, length: int) -> None:
    """The ties may give row numbers, as tidygraph's do, that happen to be ids in `column` too."""
    is_name = plain(column) in ("name", "label", "vertexnames")
    fits_badly = (rows >= 0).mean() < 0.9
    if not (is_name or fits_badly) or (numbered := _row_numbers(ties)) is None:
        return
    if not ties.ids.str.isdecimal().all():
        return
    places, start = numbered
    last = places.max() + 1
    fits_rows = start <= 1 and (last <= length if is_name else last == length)
    if fits_rows and (places != rows).any():
        file.doubt(
            f"the ties' numbers are matched to column {column!r}, but they could be row numbers, "
            f"which give other nodes. Set the id_column option to {column!r}, or number the "
            "rows in a column named id."
        )
