import numpy as np
import pandas as pd
import pytest

from fastlsm import JointLSMLasso
from fastlsm.datasets import load_karnataka


def test_counts_and_the_papers_prevalences(data_folder):
    villages = load_karnataka(data_folder / "karnataka")
    assert len(villages) == 75 and sum(len(Y) for _, Y in villages) == 14_904
    assert sum(A.nnz for A, _ in villages) == 2 * 66_862
    prevalences = pd.DataFrame([Y.mean() for _, Y in villages]).mean()
    np.testing.assert_allclose(
        prevalences, [0.96, 0.205, 0.348, 0.488, 0.613, 0.26, 0.339, 0.126], atol=6e-4
    )


def test_the_raw_table_fits_directly(data_folder):
    blank, known = (
        JointLSMLasso(random_state=0).fit(village.adjacency, village.households).summary()
        for village in load_karnataka(data_folder / "karnataka", [1, 60])
    )
    assert blank.loc["castesubcaste", "type"] == "empty" and known.loc["castesubcaste", "selected"]
    assert list(known.loc[["adjmatrix_key", "electricity", "room_no"], "type"]) == [
        "skip",
        "categorical",
        "count",
    ]


def test_a_wrong_folder_says_where_to_get_the_data(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"doi\.org"):
        load_karnataka(tmp_path)


def test_a_stray_copy_is_no_village(data_folder, tmp_path):
    source = data_folder / "karnataka"
    for pattern in ("household_characteristics.dta", "*allVillageRelationships_HH_vilno_1.csv"):
        found = next(source.rglob(pattern))
        (tmp_path / found.name).symlink_to(found)
    (tmp_path / f"{found.stem} (1).csv").symlink_to(found)
    assert [village.number for village in load_karnataka(tmp_path)] == [1]
