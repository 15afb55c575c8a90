"""Tables for the terminal and for spreadsheets, and writing them safely."""

import codecs
import io
import os
import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._atomic import naming, replacing_all, require_unlocked
from .._fitted.result import MODES, Result
from .._fitted.tables import joined_notes
from .._io import model_file
from .._progress import progress_bar

MOST_PRINTED = 60
LONG_TABLE = 50_000
# What each of our files has at its start, in every release, and a user's own file lacks.
SIGNATURES = {
    "covariates.csv": rb"\Acovariate,.*\b(selection_)?p_value\b",
    "associations.csv": rb"\Acovariate,.*\bmixing_ratio\b",
    "terms.csv": rb"\Aterm,estimate,std_error,ci_low,",
    "positions.csv": rb"\Anode,(wave,)?(group,)?z1,",
    "layers.csv": rb"\Alayer,ties,unobserved,intercept",
    "groups.csv": rb"\Agroup,nodes,(respondents,)?ties,intercept",
    "shortlist.csv": rb"\Acovariate,chosen_by,",
    "pilot.csv": rb"\Acovariate,tested_in,selected_in,",
    "plan.csv": rb"\An_groups,expected_selections,",
    "power.csv": rb"\Acovariate(,\d+)+\r?\n",
    "waves.csv": rb"\Awave,people,respondents,ties,formed,",
    "movement.csv": rb"\Anode,waves,distance,",
    "model.npz": rb"\APK",
    "report.html": rb"<title>fastlsm",
    "pilot.html": rb"<title>fastlsm",
}
# A user's file with one of these names does not stop the command, whose own gets another name.
GIVE_WAY = (
    "associations.csv",
    "terms.csv",
    "layers.csv",
    "groups.csv",
    "shortlist.csv",
    "waves.csv",
    "movement.csv",
    "pilot.html",
    "plan.csv",
    "power.csv",
)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNS = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")

Writer = Callable[[Path], object]


def check_folder(folder: Path, names: Iterable[str], inputs: list[Path | None]) -> dict[str, str]:
    """Refuse, before the fit, a folder that cannot take the results. Returns their files' names."""
    existing = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise ValueError(f"Cannot write to {folder}: {existing} is not a writable folder.")
    read = [path for path in inputs if path is not None]

    def is_taken(name: str) -> bool:
        path = folder / name
        return any(same_file(path, own) for own in read) or _is_foreign(path)

    chosen = {
        name: f"fitted-{name}" if name in GIVE_WAY and is_taken(name) else name for name in names
    }
    for name, own in chosen.items():
        if is_taken(own):
            raise ValueError(
                f"The results would overwrite {folder / own}, which is an input or was not "
                "written by fastlsm. Choose another --out, or move it."
            )
        require_unlocked(folder / own)
        if own != name:
            print(f"warning: {folder / name} is kept, and the result is {own}.", file=sys.stderr)
    return chosen


def _is_foreign(path: Path) -> bool:
    """Whether something is there that no run of fastlsm wrote."""
    if not path.is_file():
        return path.exists()
    with path.open("rb") as file:
        start = file.read(4096).removeprefix(codecs.BOM_UTF8)
    if not re.search(SIGNATURES[path.name.removeprefix("fitted-")], start):
        return bool(start)
    return path.suffix == ".npz" and not model_file.is_model(path)


def same_file(first: Path, second: Path) -> bool:
    """By the disk's own account, since it may ignore letter case, or link two names to one file."""
    first, second = first.resolve(), second.resolve()  # "new/.." leads back once "new" is made
    try:
        return first == second or first.samefile(second)
    except OSError:
        return False


def write_all(folder: Path, writers: dict[str, Writer]) -> None:
    """All of the earlier files are replaced, or none."""
    folder.mkdir(parents=True, exist_ok=True)
    with replacing_all([folder / name for name in writers]) as temporaries:
        for (name, write), temporary in zip(writers.items(), temporaries, strict=True):
            with naming(folder / name):
                write(temporary)


def csv_writer(table: pd.DataFrame) -> Writer:
    """Labels that a spreadsheet would run as formulas get a leading apostrophe."""
    table = table.reset_index()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        cells = table[column].to_numpy(object)
        if _SIGNS.search("".join(map(str, cells))):
            table[column] = table[column].map(_as_text)

    def write(path: Path) -> None:
        text = _csv_text(table)
        path.write_text(text, "utf-8" if text.isascii() else "utf-8-sig")  # Excel needs the mark

    return write


def _csv_text(table: pd.DataFrame) -> str:
    """Arrow, if it is installed, spells a long table's numbers several times as fast as pandas."""
    has_flags = len(table.select_dtypes(bool).columns) > 0  # which Arrow spells differently
    if len(table) < LONG_TABLE or has_flags or not find_spec("pyarrow"):
        return table.to_csv(index=False, lineterminator="\n")
    from pyarrow import ArrowException, Table, csv

    rows, options = io.BytesIO(), csv.WriteOptions(include_header=False, quoting_style="none")
    try:
        csv.write_csv(Table.from_pandas(table, preserve_index=False), rows, options)
    except ArrowException:  # a label that needs quotes, or a column of mixed types
        return table.to_csv(index=False, lineterminator="\n")
    return table[:0].to_csv(index=False, lineterminator="\n") + rows.getvalue().decode()


def text_writer(text: str) -> Writer:
    """Line ends stay as they are, since a page's policy names its script by a hash."""
    return lambda path: path.write_text(text, "utf-8", newline="")


def _as_text(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def positions_table(result: Result) -> pd.DataFrame:
    """In two modes the rows come first, and `mode` tells them from the columns."""
    network = result.network
    axes = [f"z{d + 1}" for d in range(result.state.k)]
    columns = axes + [f"{axis}_sd" for axis in axes]
    columns += ["sender", "receiver"] if network.directed else ["sociability"]
    tables = []
    for mode in range(len(network.modes)):
        nodes = result.nodes(mode)
        deviations = np.sqrt(result.position_covariances(mode).diagonal(0, 1, 2))
        values = np.column_stack([nodes.positions, deviations, nodes.sociability])
        table = pd.DataFrame(values, pd.Index(nodes.labels, name="node"), columns)
        if (names := network.blocks.names) is not None:
            table.insert(0, "group", names[network.blocks.codes[network.modes[mode]]])
        tables.append(table.assign(mode=MODES[mode]) if network.split else table)
    return pd.concat(tables)


def term_text(table: pd.DataFrame) -> str:
    gaps = [f"{pairs:,} pairs missing" if pairs else "" for pairs in table["missing_pairs"]]
    notes = list(map(joined_notes, table["note"], gaps))
    shown = table.drop(columns="missing_pairs").assign(note=notes)
    text = shown.reset_index().to_string(index=False, float_format="{:.3g}".format, na_rep="")
    return "\n".join(line.rstrip() for line in text.splitlines())


def covariate_text(table: pd.DataFrame) -> str:
    if table.empty:
        return "There are no covariates, so the network was fitted alone. --nodes gives a table."
    shown = table if len(table) <= MOST_PRINTED else table.nsmallest(MOST_PRINTED, "p_value")
    flags = {name: {True: "yes", False: "no"}.get for name in table.select_dtypes(bool)}
    first = ["type", "selected", *shown.columns.intersection(["truth", "mode"]), "relates_by"]
    columns = [*first, "p_value", "q_value", "effect_size", "note"]
    text = (
        shown[columns]
        .reset_index()
        .to_string(
            index=False,
            formatters={"p_value": "{:.2g}".format, "q_value": "{:.2g}".format, **flags},
            float_format="{:.2f}".format,
            na_rep="",
        )
    )
    lines = [line.rstrip() for line in text.splitlines()]
    if len(shown) < len(table):
        kinds = ", ".join(
            f"{count:,} {kind}" for kind, count in table["type"].value_counts().items()
        )
        lines.append(f"\nThese are the strongest {MOST_PRINTED}; covariates.csv has all ({kinds}).")
    return "\n".join(lines)


def command(arguments: Namespace) -> str:
    return shlex.join(["fastlsm", *arguments.words])


def write_results(arguments: Namespace, writers: dict[str, Writer]) -> None:
    """Write each file under the name that `check_folder` chose for it."""
    writers = {arguments.outputs[name]: write for name, write in writers.items()}
    with progress_bar("Writing", None):
        write_all(arguments.out, writers)
    print(f"\nWrote {', '.join(writers)} to {arguments.out}.")
