"""A matrix among other columns: a roster of checkboxes, or a matrix with its nodes' traits."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.file import File
from ..common.grid import Grid, without_subheadings
from ..common.layers import own_layers
from ..common.messages import examples
from ..common.names import TOTAL_NAMES, default_names, endpoint_columns, plain
from ..common.ties import Ties
from ..common.values import convert_text_columns, loose
from .matrix import nonzero_cells

# A question and a person, as in REDCap's friends___12, a form's Friends [Ann], or friend_12.
_CHOICE = re.compile(r"(.+?)(?:___| - | ?\[)(.+?)\]?")
_NUMBERED = re.compile(r"(.*?[^\W\d_].*?)[\W_]*([0-9]+)")


@dataclass(frozen=True)
class Block:
    """The columns of one question, and the node that each stands for."""

    question: str
    columns: np.ndarray
    nodes: pd.Index
    is_roster: bool = False  # whether its names mark it as a list of choices


def read_inset_matrix(file: File, grid: Grid) -> Ties | None:
    """The ties, if the ids in one column name other columns. A bare matrix gives None."""
    height, width = grid.codes.shape
    if file.two_mode or file.header is False or not 3 < height <= 1.25 * width + 3:
        return None
    names = grid.row(0)
    if endpoint_columns(names) is not None:
        return None
    body = without_subheadings(file.quietly(), grid)
    for key in _keys(grid, body):
        ids = grid.words[body[:, key]]
        blocks = [block for block in _blocks(names, key, ids) if _fits(grid, body, block, ids)]
        rest = sorted(set(range(width)) - {key}.union(*(block.columns for block in blocks)))
        if not blocks or grid.is_number[grid.codes[0, rest]].any():
            continue
        is_bare = key == 0 and not rest and len(body) == height - 1
        if is_bare and blocks[0].question in ("", "V", "X") and len(blocks) == 1:
            return None
        return _read(file, grid, without_subheadings(file, grid), key, blocks, rest)
    return None


def _keys(grid: Grid, body: np.ndarray) -> list[int]:
    """The first few columns with no number for a name, and with another value in each row."""
    named = np.flatnonzero(~grid.is_number[grid.codes[0]])
    start = np.sort(body[:50, named], axis=0)
    varied = named[(start[1:] != start[:-1]).all(axis=0) & ~grid.is_blank[start].any(axis=0)]
    tried = dict.fromkeys([*varied[:5].tolist(), *varied[-2:].tolist()])
    return [key for key in tried if len(np.unique(body[:, key])) == len(body) > 2]


def _blocks(names: list[str], key: int, ids: pd.Index) -> Iterator[Block]:
    is_node = np.asarray(loose(pd.Index(names)).isin(loose(ids)))
    is_node[key] = False
    yield Block("", np.flatnonzero(is_node), pd.Index(names)[is_node])
    questions: dict[tuple[str, bool], dict[int, str]] = {}
    for column, name in enumerate(names):
        parts = _CHOICE.fullmatch(name) or _NUMBERED.fullmatch(name)
        if parts and column != key and not is_node[column]:
            questions.setdefault((parts[1], parts.re is _CHOICE), {})[column] = parts[2]
    for (question, is_roster), nodes in questions.items():
        yield Block(question, np.array(list(nodes)), pd.Index(list(nodes.values())), is_roster)


def _fits(grid: Grid, body: np.ndarray, block: Block, ids: pd.Index) -> bool:
    """Whether it has a column for each row. A roster may also list people who did not answer."""
    if len(block.columns) < 0.8 * len(ids):
        return False
    nodes, people = loose(block.nodes), loose(ids)
    cells = body[:, block.columns]
    if not (nodes.is_unique and people.is_unique) or grid.is_word[cells].mean() > 0.1:
        return False
    places = nodes.get_indexer(people)
    rows = np.flatnonzero(places >= 0)
    is_square = len(rows) == len(people) == len(nodes)
    if not block.question or (block.is_roster and is_square):
        return is_square
    if len(rows) < 0.8 * len(people):
        return False
    # Items and nominees are numbered too, but only ties leave one's own column empty.
    no_loops = grid.is_empty[cells[rows, places[rows]]].all()
    few_values = len(np.unique(cells)) <= max(len(people) / 3, 2)
    return bool((is_square or block.is_roster) and no_loops and few_values)


def _read(
    file: File, grid: Grid, body: np.ndarray, key: int, blocks: list[Block], rest: list[int]
) -> Ties:
    names = [
        given or name for given, name in zip(grid.row(0), default_names(body.shape[1]), strict=True)
    ]
    ids, parts = grid.words[body[:, key]], []
    for layer, block in enumerate(blocks):
        ids = ids.append(block.nodes[~loose(block.nodes).isin(loose(ids))])
        places = loose(ids).get_indexer(loose(block.nodes))
        source, column, weight = nonzero_cells(file, grid, body[:, block.columns], 1, 1)
        parts.append((source, places[column], weight, np.full(len(source), layer)))
        file.note(
            f"each {names[key]!r} is tied to the nodes marked in "
            f"{examples(names[place] for place in block.columns)}."
        )
    if len(silent := ids[len(body) :]):
        file.note(f"{examples(silent)} have a column but no row, and so name no one.")
    if totals := [place for place in rest if plain(names[place]) in TOTAL_NAMES]:
        file.note(f"skipped the column {names[totals[0]]!r}.")
    traits = [place for place in rest if place not in totals]
    if len({names[place] for place in traits}) < len(traits):
        raise file.error("several columns beside its matrix share a name. Give each its own name.")
    cells = {names[place]: grid.words[body[:, place]] for place in traits}
    table = pd.DataFrame(cells, index=range(len(body)), dtype=object)
    table = convert_text_columns(file, table, grid.delimiter).reindex(range(len(ids)))
    file.where.id_columns[file.path] = names[key]
    source, target, weight, layers = map(np.concatenate, zip(*parts, strict=True))
    ties = Ties(ids, source, target, weight, "matrix", attributes=table, survey=True)
    return own_layers(file, ties, layers, [block.question or "ties" for block in blocks])
