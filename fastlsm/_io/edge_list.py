"""Ties from a table with one row a tie, or one row a respondent."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from .cells import cell_numbers
from .checks import check_orientation
from .common import File, Ties, count, examples
from .end_checks import check_one_mode, check_single_targets, check_spellings, check_unused
from .grid import Grid, without_subheadings
from .layers import layer_column, with_layers
from .matrix import refuse_rectangle
from .names import (
    LAYER_NAMES,
    ROLE_NAMES,
    WEIGHT_NAMES,
    default_names,
    endpoint_columns,
    find_column,
    plain,
)
from .nobody import find_nobody
from .nominations import find_survey, spread_lists
from .roles import Column, Roster, choose_counts, choose_ends, choose_weight
from .values import convert_text_columns

CENSUS = 0.9  # of all pairs


@dataclass(frozen=True)
class Columns:
    """The columns of an edge list that the user named."""

    source: str | int | None
    target: str | int | Sequence[str | int] | None
    weight: str | int | None

    @property
    def names_ends(self) -> bool:
        return self.source is not None or self.target is not None

    @property
    def ignores_weights(self) -> bool:
        return self.weight is not None and str(self.weight).lower() == "none"


def read_edge_list(file: File, grid: Grid, wanted: Columns, roster: Roster, guessed: bool) -> Ties:
    """`guessed` says that the table was only found not to be a square matrix."""
    if grid.codes.shape[1] < 2:
        raise file.error(
            f"it has one column, but a tie needs two nodes. Set {file.option('delimiter')}."
        )
    header = file.header
    if header is None:
        header = _has_header(file, grid, wanted)
        role = "a header" if header else "a tie"
        file.note(f"the first row ({examples(grid.row(0))}) is {role} ({file.option('header')}).")
    names = grid.row(0) if header else default_names(grid.codes.shape[1])
    body = without_subheadings(file, grid) if header else grid.codes
    if not len(body):
        raise file.error(f"it lists no ties. Check the file and {file.option('header')}.")
    body = _without_float_spellings(file, grid, body, roster)
    columns = [Column(grid, index, name, body[:, index]) for index, name in enumerate(names)]

    source, targets = _named_ends(file, columns, wanted)
    if (place := layer_column(file, names)) is not None and len(targets) < 2:
        target = targets[0] if targets else None
        return _read_pairs(file, columns, source, target, wanted, roster, header, columns[place])
    if not (wanted.names_ends or file.two_mode) and (survey := find_survey(file, columns, roster)):
        return _read_survey(file, columns, *survey, wanted, roster)
    if len(targets) > 1:
        return _read_survey(file, columns, source or columns[0], targets, wanted, roster)
    if guessed:
        refuse_rectangle(file, grid)
    return _read_pairs(
        file, columns, source, targets[0] if targets else None, wanted, roster, header
    )


def _without_float_spellings(
    file: File, grid: Grid, body: np.ndarray, roster: Roster
) -> np.ndarray:
    """Join `1.0` to `1`, as written by a program that held a column with gaps as floats."""
    spelled = np.flatnonzero(grid.is_number & ~grid.is_digits)
    if not len(spelled):
        return body
    floats = grid.words[spelled]
    whole = floats.str.replace(r"^(-?[0-9]+)[.,]0+$", r"\1", regex=True)
    twins = np.asarray((whole != floats) & whole.isin(grid.words))
    for ids in roster.columns if twins.any() else ():
        twins = twins & ~(floats.isin(ids) & whole.isin(ids))
    if not twins.any():
        return body
    file.note(f"values such as {floats[twins][0]!r} and {whole[twins][0]!r} are the same.")
    codes = np.arange(len(grid.words), dtype=np.int32)
    codes[spelled[twins]] = grid.words.get_indexer(whole[twins])
    return codes[body]


def _named_ends(
    file: File, columns: list[Column], wanted: Columns
) -> tuple[Column | None, list[Column]]:
    names, targets = [column.name for column in columns], wanted.target
    if isinstance(targets, str) and targets not in names:
        targets = targets.split(",")
    elif isinstance(targets, str) or not isinstance(targets, Sequence):
        targets = [] if targets is None else [targets]
    found = [columns[find_column(file, names, target, "target")] for target in targets]
    if wanted.source is None:
        return None, found
    source = columns[find_column(file, names, wanted.source, "source")]
    if any(target is source for target in found):
        raise file.error(
            f"both ends of a tie are column {source.name!r}. Set the source and target options to "
            "different columns."
        )
    return source, found


def _read_pairs(
    file: File,
    columns: list[Column],
    source: Column | None,
    target: Column | None,
    wanted: Columns,
    roster: Roster,
    header: bool,
    layer: Column | None = None,
) -> Ties:
    free = [column for column in columns if column is not layer]
    if layer is not None and (len(free) < 2 or layer is source or layer is target):
        raise file.error(f"{layer.name!r} is an end of the ties. Set the layer option to another.")
    if source is None or target is None:
        ends = choose_ends(file, free, roster, [end for end in (source, target) if end])
        source, target = ends[::-1] if source is ends[1] or target is ends[0] else ends
    if wanted.target is None and plain(target.name) == "weight":
        raise file.error("it has no column of targets. Add one, or set the target option.")
    others = [column for column in free if column is not source and column is not target]
    nobody = find_nobody(file, source, [target], roster)
    ties, complete = _ties(file, source, [target], nobody, roster)

    names = [column.name for column in columns]
    if wanted.weight is None:
        census = _is_census(ties, len(source.codes), len(layer.values) if layer else 1)
        weight = choose_weight(file, others, header, census)
        if file.counts and weight is None:
            weight = choose_counts(file, others, [source, target, *filter(None, [layer])])
    elif wanted.ignores_weights:
        weight = None
    else:
        weight = columns[find_column(file, names, wanted.weight, "weight")]
    weighted = "" if weight is None else f", weighted by {weight.name!r}"
    file.note(
        f"ties run from {source.name!r} to {target.name!r}{weighted} "
        "(the source, target and weight options)."
    )
    if ignored := [column for column in others if column is not weight]:
        hint = " (the layer option)" * any(plain(c.name) in LAYER_NAMES for c in ignored)
        shown = examples(column.name for column in ignored)
        file.note(f"ignored {count(len(ignored), 'column')}: {shown}{hint}.")
        if not file.two_mode:
            check_unused(file, source, target, ignored, roster, wanted.names_ends)
    check_single_targets(file, source, target)
    if not (wanted.names_ends or file.two_mode):
        check_one_mode(file, source, target, endpoint_columns(names) is not None)
    if file.two_mode:
        check_orientation(file, ties)
    if layer is not None:
        ties = with_layers(file, ties, layer.grid.words[layer.codes[complete]])
    if weight is not None:
        ties = replace(ties, weight=_weights(file, weight, complete))
    return ties


def _is_census(ties: Ties, rows: int, relations: int) -> bool:
    """Whether nearly every pair has a row, in every relation."""
    n = len(ties.ids)
    pairs = ties.split * (n - ties.split) if ties.split else n * (n - 1) / 2
    return n > 4 and rows >= CENSUS * pairs * relations


def _weights(file: File, column: Column, rows: np.ndarray) -> np.ndarray:
    """A blank is a plain tie, except among counts or in a column that says whether there is one."""
    grid, codes = column.grid, column.codes[rows]
    coded = file.missing.mask(grid.words, [column.name], ties=True)
    place = f"column {column.name!r}" if file.counts else None
    weights = cell_numbers(file, grid, codes, coded, place, "set the weight option to none")
    blank = np.isnan(weights) & ~coded[codes]
    if file.counts or not blank.any():
        return weights
    if not (column.is_flag and grid.is_zero[column.values].any()):
        file.note(f"kept {count(blank.sum(), 'tie')} with a missing weight.")
        weights[blank] = 1
    return weights


def _read_survey(
    file: File,
    columns: list[Column],
    key: Column,
    nominees: list[Column],
    wanted: Columns,
    roster: Roster,
) -> Ties:
    """Every nominee is a tie, and the other columns describe the respondent."""
    weighted = wanted.weight is not None and not wanted.ignores_weights
    for option, is_set in (("layer", file.layer is not None), ("weight", weighted)):
        if is_set:
            raise file.error(
                f"a table with several nominees in a row has no {option}s. Write one row a tie, "
                f"or leave out the {option} option."
            )
    used = {key.index, *(column.index for column in nominees)}
    file.note(
        f"each {key.name!r} is tied to those named in {examples((c.name for c in nominees), 8)} "
        "(the source and target options)."
    )
    key, nominees = spread_lists(key, nominees)
    nobody = find_nobody(file, key, nominees, roster)
    nobody |= _padding(file, nominees, nobody)
    ties = _ties(file, key, nominees, nobody, roster)[0]
    words, others = key.grid.words, [c for c in columns if c.index not in used and len(c.values)]
    if not others:
        return replace(ties, survey=True)
    table = pd.DataFrame({c.name or f"column_{c.index + 1}": words[c.codes] for c in others})
    table = table.astype(object).set_axis(words[key.codes])
    if not table.index.is_unique:
        file.doubt(
            f"{key.name!r} repeats some ids, and each keeps the covariates of its first row."
        )
    table = convert_text_columns(file, table[~table.index.duplicated()], key.grid.delimiter)
    table = table.reindex(ties.ids[: ties.split or None]).reset_index(drop=True)
    return replace(ties, attributes=table.reindex(range(len(ties.ids))), survey=True)


def _padding(file: File, nominees: list[Column], known: np.ndarray) -> np.ndarray:
    """Codes that are ids as well, but fill several places of one row, as a nominee would not."""
    grid = nominees[0].grid
    codes = np.sort(np.column_stack([column.codes for column in nominees]), axis=1)
    repeats = np.bincount(codes[:, 1:][codes[:, 1:] == codes[:, :-1]], minlength=len(grid.words))
    padding = grid.is_code & (repeats > 2)
    unexpected = padding & ~known & ~grid.is_missing & ~file.missing.mask(grid.words, [])
    if unexpected.any():
        file.doubt(
            f"{examples(grid.words[unexpected])} pads the rows, and is read as nobody. The "
            "missing option confirms that."
        )
    return padding


def _ties(
    file: File, source: Column, targets: list[Column], nobody: np.ndarray, roster: Roster
) -> tuple[Ties, np.ndarray]:
    """The ties, with nodes in the order of first mention, and which cells of `targets` gave one."""
    grid = source.grid
    cells = np.column_stack([source.codes, *(target.codes for target in targets)])
    absent = nobody[cells]
    absent[:, 0] = grid.is_blank[source.codes]
    words = len(grid.words)
    if file.two_mode:  # an id that occurs in both modes is two nodes
        cells[:, 1:] += words
    cells[absent] = none = words * (1 + file.two_mode)
    mentions = np.concatenate([cells[:, 0], cells.ravel()]) if len(targets) > 1 else cells.ravel()
    used = pd.unique(np.concatenate([pd.unique(part) for part in np.array_split(mentions, 16)]))
    used = np.concatenate([used[used < words], used[(used >= words) & (used < none)]])
    position = np.zeros(none + 1, np.int32)
    position[used] = np.arange(len(used))

    complete = ~absent[:, 1:] & ~absent[:, :1]
    if not complete.any():
        raise file.error("no row names two nodes. Check the source and target options.")
    if (lone := ~complete.any(axis=1)).any():
        alone = examples(grid.words[cells[lone][~absent[lone]] % words])
        file.note(f"{count(lone.sum(), 'row')} without a second node gave no tie: {alone}.")
    sources = position[np.broadcast_to(cells[:, :1], complete.shape)[complete]]
    ids, split = grid.words[used % words], int((used < words).sum()) * file.two_mode
    if not grid.is_number[used % words].all():
        for mode in (ids[:split], ids[split:]):
            check_spellings(file, mode, roster)
    ends = sources, position[cells[:, 1:][complete]]
    ties = Ties(ids, *ends, np.broadcast_to(1.0, len(sources)), "list", split=split)
    return ties, complete.ravel()


def _has_header(file: File, grid: Grid, wanted: Columns) -> bool:
    first = grid.row(0)
    if endpoint_columns(first) is not None or first[0] == "" or "weight" in map(plain, first[1:]):
        return True
    if len(grid.codes) == 1 and len(first) > 3:
        return True
    named = [name for name in (*vars(wanted).values(), file.layer) if isinstance(name, str)]
    if any(name in first and not name.isdecimal() for name in named):
        return True
    ends = grid.codes[1:, :2]
    if grid.is_number[grid.codes[0, :2]].any() or np.isin(grid.codes[0, :2], ends).any():
        return False
    if grid.has_heading_over_numbers() or any(plain(name) in WEIGHT_NAMES for name in first[2:]):
        return True
    # A pair such as person1, person2 names columns, unless the ids below look the same.
    twins = re.fullmatch(r"(.+)(?:1\n(?:\1)2|[ _.]a\n\1[ _.]b)", "\n".join(first[:2]).lower())
    below = grid.words[ends[:100].ravel()]
    if twins is not None:
        return not any(word.lower().startswith(twins[1]) for word in below)
    if any(plain(name).removesuffix("id") in ROLE_NAMES for name in first[:2]):
        return True
    # Two words that never recur are a header, or a pair cut off from the rest of the network.
    if len(ends) > 2 and (np.bincount(ends.ravel())[ends] > 1).any(axis=1).mean() > 0.9:
        raise file.error(
            f"the first row ({examples(first)}) could be a header or a tie. Set "
            f"{file.option('header')} to true or false, or name the columns source and target."
        )
    return False
