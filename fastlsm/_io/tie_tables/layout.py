"""What a table holds: one row a tie or one row a respondent, and the role of each column."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.file import Columns, File
from ..common.layers import layer_column
from ..common.names import (
    SOURCE_NAMES,
    WEIGHT_NAMES,
    endpoint_columns,
    find_column,
    has_part,
    is_trait_name,
    names_a_person,
    plain,
)
from .columns import Column, Roster
from .end_checks import check_leading_pair, check_one_mode, check_pointer, refuse_people
from .ends import choose_ends, narrow
from .matrix import refuse_rectangle
from .nominations import find_survey


@dataclass(frozen=True)
class Layout:
    """The roles of a table's columns. `traits` describe the source rather than the tie."""

    columns: list[Column]
    source: Column
    targets: list[Column]
    layer: Column | None = None
    traits: list[Column] = field(default_factory=list)
    is_survey: bool = False
    runs_to_source: bool = False  # whether the ties run from those named to the respondent

    @property
    def others(self) -> list[Column]:
        """The columns that have no role yet."""
        used = {c.index for c in (self.source, *self.targets, self.layer, *self.traits) if c}
        return [column for column in self.columns if column.index not in used]


def find_layout(
    file: File, columns: list[Column], wanted: Columns, roster: Roster, guessed: bool
) -> Layout:
    """`guessed` says that the table was only found not to be a square matrix."""
    names = [column.name for column in columns]
    source, targets = _named_ends(file, columns, wanted)
    place = layer_column(file, names)
    layer = None if place is None else columns[place]
    if len(targets) > 1:
        return _survey(columns, source or _respondent(file, columns, targets), targets)
    are_ends_guessed = not (wanted.names_ends or file.two_mode)
    if layer is None and are_ends_guessed and (survey := find_survey(file, columns, roster)):
        check_leading_pair(file, columns, *survey)
        return _survey(columns, *survey)
    if layer is None and guessed:
        refuse_rectangle(file, columns[0].grid)

    source, target = _ends(file, columns, source, targets[0] if targets else None, layer, roster)
    if wanted.target is None and plain(target.name) == "weight":
        raise file.error("it has no column of targets. Add one, or set the target option.")
    pairs = Layout(columns, source, [target], layer)
    if endpoint_columns(names) is not None:
        if are_ends_guessed:
            check_one_mode(file, source, target, named_as_ends=True)
        return replace(pairs, traits=_traits_in_rows_apart(pairs))
    if are_ends_guessed:
        refuse_people(file, columns, source, target, roster)
        check_one_mode(file, source, target, named_as_ends=False)
        check_leading_pair(file, columns, source, [target])
    return _cases_or_pairs(file, pairs, wanted, roster)


def _respondent(file: File, columns: list[Column], nominees: list[Column]) -> Column:
    """The first column that could hold the ids, where the options name only the nominees."""
    free = [c for c in columns if not any(c is nominee for nominee in nominees)]
    if not (free := [column for column in free if not file.groups.among([column.name])]):
        raise file.error("no column is left for the respondents. Check the target option.")
    if file.two_mode:
        return free[0]
    named = np.logical_or.reduce([nominee.holds for nominee in nominees])
    keys = narrow(free, lambda column: not (column.has_other_job or column.only_numbers_rows(free)))
    return narrow(keys, lambda column: 2 * column.holds[named].sum() > named.sum())[0]


def _cases_or_pairs(file: File, pairs: Layout, wanted: Columns, roster: Roster) -> Layout:
    """For two ends that are not named as such. Either may be the person whom a row describes."""
    columns, first, (second,) = pairs.columns, pairs.source, pairs.targets
    are_ends_guessed = not (wanted.names_ends or file.two_mode)
    if _could_list_cases(file, pairs, wanted, roster):
        if are_ends_guessed:
            check_pointer(file, first, second)
        if _describes_everyone(first, second):
            return _survey(columns, first, [second])

    backwards = replace(pairs, source=second, targets=[first])
    is_source_first = names_a_person(first.name) or has_part(first.name, SOURCE_NAMES)
    is_source_first = is_source_first and _could_list_cases(file, backwards, wanted, roster)
    if is_source_first and _describes_everyone(second, first):
        if are_ends_guessed and file.directed:
            file.doubt(
                f"arcs run from {first.name!r} to {second.name!r}, in the order of the columns, "
                f"though each row describes one {second.name!r}. Set the source and target options "
                "to confirm or reverse that."
            )
        return replace(_survey(columns, second, [first]), runs_to_source=True)
    if are_ends_guessed and (traits := _traits_in_rows_apart(backwards)):
        return replace(backwards, traits=traits)
    return replace(pairs, traits=_traits_in_rows_apart(pairs))


def _describes_everyone(key: Column, named: Column) -> bool:
    """A table of cases has rows for those who name nobody. A list of ties leaves them out."""
    strangers = named.holds & ~key.holds
    if key.grid.is_missing[named.codes].any() or not strangers.any():
        return True
    return bool(key.grid.is_code[strangers].any() or len(key.unlike_ids(strangers)))


def _survey(columns: list[Column], key: Column, nominees: list[Column]) -> Layout:
    traits = [column for column in Layout(columns, key, nominees).others if len(column.values)]
    return Layout(columns, key, nominees, traits=traits, is_survey=True)


def _ends(
    file: File,
    columns: list[Column],
    source: Column | None,
    target: Column | None,
    layer: Column | None,
    roster: Roster,
) -> tuple[Column, Column]:
    free = [c for c in columns if c is not layer and not file.groups.among([c.name])]
    if len(free) < 2 and layer is None:
        raise file.error("beside its groups it needs two columns of ids. Check the groups option.")
    if layer is not None and (len(free) < 2 or layer is source or layer is target):
        raise file.error(f"{layer.name!r} is an end of the ties. Set the layer option to another.")
    if source is not None and target is not None:
        return source, target
    first, second = choose_ends(file, free, roster, [end for end in (source, target) if end])
    return (second, first) if source is second or target is first else (first, second)


def _could_list_cases(file: File, pairs: Layout, wanted: Columns, roster: Roster) -> bool:
    """Whether each row is a person who names one other, such as the source of an infection."""
    has_weights = any(plain(column.name) in WEIGHT_NAMES for column in pairs.others)
    wants_weights = file.support.valued or wanted.names_weight
    describes_ties = has_weights or wants_weights or file.two_mode or pairs.layer is not None
    if describes_ties or not (pairs.source.is_key and pairs.others):
        return False
    # Beside a node table, columns such as a date more likely describe the tie.
    has_traits = any(column.is_flag or is_trait_name(column.name) for column in pairs.others)
    return has_traits or not roster.columns


def _traits_in_rows_apart(pairs: Layout) -> list[Column]:
    """The columns that are filled only in rows without a target, as in REDCap's long export."""
    is_missing = pairs.source.grid.is_missing
    if not pairs.others or (is_tie := ~is_missing[pairs.targets[0].codes]).all():
        return []
    filled = (column for column in pairs.others if len(column.values))
    return [column for column in filled if is_missing[column.codes[is_tie]].all()]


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
