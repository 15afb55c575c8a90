"""A survey's wide table, in which questions can pass for nominees, and absentees keep a row."""

import numpy as np
import pandas as pd
import pytest

import fastlsm
from fastlsm._cli import main

from .test_grouped_files import arcs_of
from .test_misreads import reader

VILLAGES, SIZE = ["Amani", "Bura", "Chala"], 110
CONTACTS = [f"contact_{place}" for place in (1, 2, 3)]


def make_survey():
    """Each household names three. Nine five-point items have 99, an id too, for no answer."""
    rng, rows = np.random.default_rng(0), len(VILLAGES) * SIZE
    ids = np.tile(np.arange(SIZE), len(VILLAGES))
    steps = 1 + rng.random((rows, SIZE - 1)).argsort(axis=1)[:, :3]
    items = np.where(rng.random((rows, 9)) < 0.04, 99, rng.integers(1, 6, (rows, 9)))
    table = pd.DataFrame({"village": np.repeat(VILLAGES, SIZE), "hh_id": ids + 1})
    table["status"] = rng.choice(["complete", "partial", "absent"], rows, p=[0.7, 0.1, 0.2])
    table[CONTACTS] = (ids[:, None] + steps) % SIZE + 1
    table[[f"mood_{item}" for item in range(1, 10)]] = items
    table = table.convert_dtypes()
    table.loc[table["status"] == "absent", table.columns[3:]] = pd.NA
    return table


SURVEY = make_survey()
ANSWERED = SURVEY["status"] != "absent"
ARCS = {
    (f"{row['village']}:{row['hh_id']}", f"{row['village']}:{row[contact]}")
    for row in SURVEY[ANSWERED].to_dict("records")
    for contact in CONTACTS
}


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def test_a_code_does_not_make_a_scale_pass_for_nominees(read):
    unnamed = SURVEY.rename(columns=lambda name: name.replace("contact", "sna"))
    data = read(unnamed, groups="village")
    assert arcs_of(data) == ARCS and "could name nodes" not in " ".join(data.doubts)


def test_nor_does_a_code_that_is_written_with_a_point(read):
    unnamed = SURVEY.rename(columns=lambda name: name.replace("contact", "sna"))
    floats = unnamed.astype(dict.fromkeys(unnamed.select_dtypes("number"), float))
    assert read(floats, groups="village").adjacency.nnz == len(ARCS)


def test_contacts_outweigh_more_columns_that_range_over_the_ids(read):
    scores = np.random.default_rng(1).integers(1, SIZE + 1, (len(SURVEY), 5))
    data = read(SURVEY.join(pd.DataFrame(scores).add_prefix("quiz_")), groups="village")
    assert arcs_of(data) == ARCS
    assert "The ties are read from 'contact_1'" in " ".join(data.doubts)


@pytest.mark.parametrize(
    "leading",
    [
        {},
        {"interviewer": "A"},
        {"row": range(1, len(SURVEY) + 1)},
        {"age": range(len(SURVEY), 0, -1)},
    ],
    ids=str,
)
def test_the_respondents_are_found_where_only_the_nominees_are_named(read, leading):
    table = pd.DataFrame(leading, SURVEY.index).join(SURVEY)
    assert arcs_of(read(table, groups="village", target=CONTACTS)) == ARCS


def test_nominees_alone_are_refused(read):
    with pytest.raises(ValueError, match="no column is left for the respondents"):
        read(SURVEY[["village", *CONTACTS]], groups="village", target=CONTACTS)


def test_rows_that_where_removes_bring_no_doubt(read):
    def doubts(**where):
        return " ".join(read(SURVEY, groups="village", where=where).doubts)

    assert "rows name nobody" in doubts(village=VILLAGES[:2])
    assert "rows name nobody" not in doubts(status=["complete", "partial"])


def test_a_dataframe_is_no_file():
    with pytest.raises(TypeError, match="reads files, not DataFrames"):
        fastlsm.read_network(SURVEY)


@pytest.fixture
def command(tmp_path):
    SURVEY.to_csv(tmp_path / "survey.csv", index=False)
    words = ["fit", str(tmp_path / "survey.csv"), "--groups", "village", "--directed"]
    return lambda *more: main([*words, "--missing", "99", "--out", str(tmp_path), *more])


def test_a_status_marks_the_respondents(command, tmp_path, capsys):
    assert command("--respondents", "status=Complete,partial") == 0
    expected = ANSWERED.groupby(SURVEY["village"]).sum()
    assert pd.read_csv(tmp_path / "groups.csv")["respondents"].tolist() == expected.tolist()
    assert "status" not in pd.read_csv(tmp_path / "covariates.csv")["covariate"].tolist()
    told = capsys.readouterr().err + (tmp_path / "report.html").read_text("utf-8")
    assert "name nobody" not in told
    assert command() == 0 and "name nobody" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ("state=complete", "names 'state', but the columns are"),
        ("status=complete,done", "asks for 'done', but 'status' holds"),
        ("status", "--respondents status=complete"),
    ],
)
def test_a_wrong_status_is_refused(command, capsys, named, message):
    assert command("--respondents", named) == 2 and message in capsys.readouterr().err
