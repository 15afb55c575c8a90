"""How the rows of the races are shown: in full on the screen, and in short in the manual."""

import pandas as pd

from ..common import two_digits

RELEASE = "fastlsm 0.3.0"  # it races to show regressions, and is left out of the manual
WITH_RATIOS = {"families", "groups", "kernel", "path"}
WITH_MEMORY = {"command", "covariates", "reading"}


def duration(seconds: float) -> str:
    return f"{two_digits(seconds * 1000)} ms" if seconds < 1 else f"{two_digits(seconds)} s"


def listed(rows: pd.DataFrame, ratios: bool) -> pd.DataFrame:
    """A row for each entrant. A ratio is to the first entrant of the same work."""
    table = rows.dropna(axis=1, how="all").drop(columns="seconds")
    table.insert(2, "time", rows["seconds"].map(duration))
    if ratios:
        baseline = rows.groupby("work")["seconds"].transform("first")
        table.insert(3, "times faster", (baseline / rows["seconds"]).map(two_digits))
    return table.assign(work=rows["work"].mask(rows["work"] == rows["work"].shift(), ""))


def _side_by_side(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each work, and a column for each entrant."""
    seconds = rows.pivot_table("seconds", "work", "who", sort=False)
    return seconds.map(duration, na_action="ignore").reset_index()


def _speed_ups(rows: pd.DataFrame) -> pd.DataFrame:
    seconds = rows.groupby("work", sort=False)["seconds"]
    ratios = (seconds.first() / seconds.last()).map(two_digits)
    return _side_by_side(rows).assign(**{"times faster": ratios.to_numpy()})


def _frontier(rows: pd.DataFrame) -> pd.DataFrame:
    """ProNE's best at each of its dimensions, beside our best in no more time."""
    table = []
    for network, entrants in rows.groupby("work", sort=False):
        ours = entrants[entrants["who"].str.startswith("fastlsm")]
        theirs = entrants.drop(ours.index)
        for _, settings in theirs.groupby(theirs["who"].str.split(", ").str[1], sort=False):
            rival = settings.loc[settings["AUC"].idxmax()]
            in_time = ours[ours["seconds"] <= max(rival["seconds"], ours["seconds"].min())]
            row = [network]
            for best in (rival, in_time.loc[in_time["AUC"].idxmax()]):
                row += [best["who"].partition(", ")[2], duration(best["seconds"]), best["AUC"]]
            table.append(row)
    return pd.DataFrame(
        table, columns=["network", "ProNE", "time", "AUC", "fastlsm", "time", "AUC"]
    )


FORMS = {
    "after-the-fit": _side_by_side,
    "cores": _speed_ups,
    "frontier": _frontier,
    "interrupts": _side_by_side,
    "panels": _side_by_side,
    "platforms": _speed_ups,
    "start": _side_by_side,
    "terms": _side_by_side,
}


def for_the_manual(name: str, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["who"] != RELEASE]
    if name in FORMS:
        return FORMS[name](rows)
    if name not in WITH_MEMORY:
        rows = rows.drop(columns="peak GB", errors="ignore")
    return listed(rows, name in WITH_RATIOS)
