import tarfile
import warnings
from contextlib import suppress

import pandas as pd
import pytest

from fastlsm._io.reader import read_network


def counts(data):
    return len(data.covariates), data.adjacency.nnz // 2, data.covariates.shape[1]


@pytest.mark.parametrize(
    ("folder", "names", "expected"),
    [
        ("polbooks", "political-books-edges.csv political-books-nodes.csv", (105, 441, 2)),
        ("quakers", "quaker-edges.csv quaker-nodes.csv", (96, 162, 6)),
        ("polblogs", "polblogs.gml", (1490, 16715, 2)),
        ("lesmis", "LesMiserables.gexf", (77, 254, 2)),
        ("lazega", "lazega.graphml", (36, 115, 8)),
        ("lazega", "ELwork.dat ELattr.dat", (71, 378, 7)),
        ("lazega", "ELwork.dat atts.csv", (71, 378, 7)),
        ("ego_facebook", "414.edges 414.feat", (159, 1693, 105)),
        ("facebook_page_page", "facebook_edges.csv facebook.json", (22470, 170823, 4714)),
    ],
)
def test_counts(data_folder, folder, names, expected):
    assert (
        counts(read_network(*(data_folder / folder / name for name in names.split()))) == expected
    )


def test_directed_advice(data_folder):
    folder = data_folder / "lazega"
    data = read_network(folder / "advice.csv", folder / "atts.csv", directed=True)
    assert data.adjacency.nnz == 609
    assert data.covariates.loc["2", "age"] == 62


def test_cora(data_folder, tmp_path):
    with tarfile.open(data_folder / "cora" / "cora.tgz") as archive:
        for name in ("cora.cites", "cora.content"):
            (tmp_path / name).write_bytes(archive.extractfile(f"cora/{name}").read())
    data = read_network(tmp_path / "cora.cites", tmp_path / "cora.content")
    assert counts(data) == (2708, 5278, 1434)


def test_karnataka_rows_are_matched_by_key(data_folder, tmp_path):
    folder = data_folder / "karnataka"
    matrix = next(folder.rglob("adj_allVillageRelationships_HH_vilno_1.csv"))
    households = pd.read_stata(next(folder.rglob("household_characteristics.dta")))
    village = households[households["village"] == 1]
    village.sample(frac=1, random_state=0).to_csv(tmp_path / "village.csv", index=False)
    data, alone = read_network(matrix, tmp_path / "village.csv"), read_network(matrix)
    order = data.covariates.index.get_indexer(alone.covariates.index)
    assert counts(data) == (182, 868, 18)
    assert (data.adjacency[order][:, order] != alone.adjacency).nnz == 0
    assert data.covariates["latrine"].iloc[order].tolist() == village["latrine"].tolist()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("names", "options", "expected"),
    [
        (
            "primary_school/primaryschool.csv primary_school/metadata_primaryschool.txt",
            {},
            (242, 8317),
        ),
        ("primary_school/primaryschool.csv", {}, (242, 8317)),
        ("exports/galFiltered.sif", {}, (330, 358)),
        ("exports/krackhardt_advice.csv exports/krackhardt_attributes.csv", {}, (21, 145)),
        ("exports/SAMPSON.NET", {}, (18, 134)),
        ("exports/GAMA.DAT", {}, (16, 58)),
        ("exports/class555_adjacency_list.csv exports/class555_attributedata.csv", {}, (24, 58)),
        ("exports/class555_matrix.csv exports/class555_attributedata.csv", {}, (24, 58)),
        ("exports/miserables.json", {}, (77, 254)),
        ("johns_hopkins/JohnsHopkins55.mat", {}, (5180, 186586)),
        ("lazega_amen/dyads.csv lazega_amen/nodes.csv", {"weight": "cowork"}, (71, 378)),
        ("lazega_amen/lazegalaw.RData", {"sheet": "lazegalaw$Y$cowork"}, (71, 378)),
    ],
)
def test_exports(data_folder, names, options, expected):
    paths = (data_folder / name for name in names.split())
    assert counts(read_network(*paths, **options))[:2] == expected


@pytest.mark.parametrize(
    "name",
    ["exports/out.moreno_crime_crime", "davis/edges.csv", "fungus_tree/fungus_tree_edges.csv"],
)
def test_two_modes(data_folder, name):
    with pytest.raises(ValueError, match="two-mode"):
        read_network(data_folder / name)


NETWORKS_WITH_TABLES = [
    "IR90s/pairs.csv IR90s/nodes.csv",
    "davis/edges.csv davis/nodes.csv",
    "ego_facebook/0.edges ego_facebook/0.feat",
    "exports/class555_matrix.csv exports/class555_attributedata.csv",
    "exports/krackhardt_advice.csv exports/krackhardt_attributes.csv",
    "lazega/ELwork.dat lazega/atts.csv",
    "polbooks/political-books-edges.csv polbooks/political-books-nodes.csv",
    "primary_school/primaryschool.csv primary_school/metadata_primaryschool.txt",
    "quakers/quaker-edges.csv quakers/quaker-nodes.csv",
    "twitch_fr/musae_FR_edges.csv twitch_fr/musae_FR_target.csv",
    "wisconsin/wisconsin_edges.txt wisconsin/wisconsin_nodes.txt",
]


def readings(folder):
    """Every file alone, each network with its table, and the surveys that need options."""
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            yield [path], {}
    pairs = [(path, path.with_name("nodes.csv")) for path in folder.glob("*/edges.csv")]
    pairs += [[folder / name for name in names.split()] for names in NETWORKS_WITH_TABLES]
    for paths in pairs:
        for options in ({}, {"directed": True}, {"family": "count"}, {"two_mode": True}):
            yield paths, options
    for village in (10, 22, 30, 80):
        yield [folder / "brazil_farmers/brfarmers.rdata"], {"where": {"village": village}}
    for city in (1, 2, 3, 4):
        yield [folder / "medical_innovation/medInnovations.rdata"], {"where": {"city": city}}


@pytest.mark.slow
def test_no_file_gives_more_than_three_doubts(data_folder):
    doubts = {}
    for paths, options in readings(data_folder):
        with warnings.catch_warnings(action="ignore"), suppress(ValueError, ImportError):
            doubts[f"{paths} {options}"] = read_network(*paths, **options).doubts
    assert len(doubts) > 150
    assert {reading: given for reading, given in doubts.items() if len(given) > 3} == {}


@pytest.mark.parametrize(
    ("names", "where", "expected"),
    [
        ("colorado_springs/edges.csv colorado_springs/nodes.csv", None, (749, 1887, 6)),
        ("addhealth/edges.csv.gz addhealth/nodes.csv.gz", {"group": "comm_9"}, (254, 1004, 6)),
    ],
)
def test_studies_read_without_a_doubt(data_folder, names, where, expected):
    data = read_network(*(data_folder / name for name in names.split()), where=where)
    assert counts(data) == expected and not data.doubts


def test_a_matrix_and_a_table_of_unequal_size_are_refused(data_folder):
    pytest.importorskip("rdata")
    path = data_folder / "exports/addhealthc9.RData"
    with pytest.raises(ValueError, match="255 rows, but the network has 254 nodes"):
        read_network(path, path)


def test_no_option_ties_one_question_of_a_survey_to_another(data_folder):
    pytest.importorskip("rdata")
    path = data_folder / "brazil_farmers/brfarmers.rdata"
    with pytest.raises(ValueError, match=r"table of people.*where option to one 'village'"):
        read_network(path, weight="none")
    data = read_network(path, source="id", target="net31,net32,net33", where={"village": 10})
    assert counts(data)[:2] == (35, 62)
