"""The where option keeps some of the ties or some of the nodes."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fastlsm import read_network
from fastlsm._cli import main

from .test_misreads import (
    ARCS,
    IDS,
    MATRIX,
    OTHER_ARCS,
    PEOPLE,
    TIES,
    N,
    arcs_of,
    checkboxes,
    long_export,
    reader,
    spelled,
    stacked,
)

GIRLS = PEOPLE["id"][PEOPLE["sex"] == "girl"].tolist()
AMONG_GIRLS = spelled(arc for arc in ARCS if set(arc) <= set(GIRLS))
UNLABELLED = pd.DataFrame(MATRIX).to_csv(header=False, index=False)
SURVEY = PEOPLE.join(pd.DataFrame(np.reshape(TIES["to"], (N, 3))).add_prefix("friend"))


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        ((2, 1), "2"),
        ((2.0, 1.5), 2),
        (("02", "01"), 2),
        (("02", "2"), "02"),
        (("2", "02"), "2"),
        ((0.5, 0.25), 0.5),
        (("Like", "Dislike"), " like"),
        (("TRUE", "FALSE"), True),
        (("", "x"), None),
        ((10**17, 10**17 + 1), np.int64(10**17)),
        ((2, 1), range(2, 3)),
    ],
)
def test_numbers_and_text_match_however_they_are_spelled(read, cells, value):
    assert arcs_of(read(stacked("Kind", *cells), where={"kind": value})) == spelled(ARCS)


@pytest.mark.parametrize(
    "tables",
    [
        (TIES, PEOPLE),
        (UNLABELLED, PEOPLE),
        (UNLABELLED, PEOPLE[["sex", "age"]]),
        (TIES, PEOPLE[["sex", "age"]]),
        (SURVEY,),
        (PEOPLE.join(checkboxes("friends___{}")),),
        (long_export(),),
    ],
    ids=["list", "matrix", "matrix by order", "list by order", "survey", "roster", "long export"],
)
def test_keeping_some_nodes_keeps_the_ties_among_them(read, tables):
    data = read(*tables, where={"sex": "girl"})
    assert sorted(map(int, data.covariates.index)) == GIRLS and arcs_of(data) == AMONG_GIRLS
    assert data.covariates["age"].rename(int).to_dict() == dict(PEOPLE["age"].set_axis(IDS)[GIRLS])
    crossing = sum((i in GIRLS) != (j in GIRLS) for i, j in ARCS)
    assert f"dropped {crossing} ties between them and the others" in data.describe()
    assert not data.doubts


def test_nodes_can_be_kept_by_their_ids(read):
    for tables in ((TIES, PEOPLE), (SURVEY,)):
        assert arcs_of(read(*tables, where={"id": GIRLS})) == AMONG_GIRLS


def test_a_wave_and_a_trait_together(read):
    people = pd.concat([PEOPLE.assign(wave=1), PEOPLE.assign(wave=2, age=0)])
    survey = pd.concat([SURVEY.assign(wave=1), SURVEY.assign(wave=2, age=0, friend0=1)])
    for tables in ((stacked("wave", 1, 2), people), (TIES, people), (survey,)):
        for where in ({"sex": "girl", "wave": 1}, {"wave": 1, "sex": "girl"}):
            data = read(*tables, where=where)
            assert arcs_of(data) == AMONG_GIRLS and len(data.covariates) == len(GIRLS)
            assert data.covariates["age"].min() > 0 and not data.doubts


def test_one_village_of_a_table_is_matched_to_its_matrix(read):
    table = pd.concat([PEOPLE[:9].assign(village=1, age=0), PEOPLE.assign(village=2)])
    table = pd.concat([table, PEOPLE.assign(village=3, age=0)])
    with pytest.raises(ValueError, match="where option"):
        read(UNLABELLED, table)
    data = read(UNLABELLED, table, where={"village": 2})
    assert arcs_of(data) == spelled(ARCS) and data.covariates["age"].tolist() == list(PEOPLE["age"])


def test_counts_and_relations_survive(read):
    ties = stacked("kind", "a", "b").assign(weight=3)
    data = read(ties, PEOPLE, layer="kind", family="count", where={"sex": "girl"})
    assert arcs_of(data, data.adjacency["a"]) == AMONG_GIRLS
    assert set(data.adjacency["b"].data) == {3}
    assert list(read(ties, layer="kind", where={"kind": "b"}).adjacency) == ["b"]


def test_both_modes(read, tmp_path):
    venues = pd.DataFrame({"id": IDS, "indoors": IDS % 2})
    venues.to_csv(tmp_path / "venues.csv", index=False)
    where = {"sex": "girl", "indoors": 1}
    data = read(TIES, PEOPLE, two_mode=True, column_nodes=tmp_path / "venues.csv", where=where)
    np.testing.assert_array_equal(data.adjacency.toarray(), MATRIX[np.subtract(GIRLS, 1)][:, ::2])
    assert list(data.column_covariates.index) == list(IDS[::2].astype(str))


def test_one_table_of_both_modes(read):
    ties, nodes = "person,club\na,X\nb,X\nb,Y\nc,Y\n", "id,sex,size\na,f,\nb,m,\nc,f,\nX,,3\nY,,4\n"
    data = read(ties, nodes, two_mode=True, where={"sex": "f", "size": 3})
    assert list(data.covariates.index) == ["a", "c"] and list(data.column_covariates.index) == ["X"]
    assert data.adjacency.toarray().tolist() == [[1], [0]]


def test_a_graphs_ties_and_nodes(tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((i, {"sex": sex}) for i, sex in zip(IDS, PEOPLE["sex"], strict=True))
    graph.add_edges_from(ARCS, wave=1)
    graph.add_edges_from(OTHER_ARCS, wave=2)
    nx.write_gexf(graph, path := tmp_path / "g.gexf")
    with pytest.warns(UserWarning, match="'wave' splits"):
        read_network(path)
    assert (
        arcs_of(read_network(path, directed=True, where={"wave": 1, "sex": "girl"})) == AMONG_GIRLS
    )


def test_a_pajek_files_relations(tmp_path):
    path = tmp_path / "g.net"
    path.write_text('*Vertices 3\n*Arcs :1 "likes"\n1 2\n*Arcs :2 "avoids"\n2 3\n')
    with pytest.warns(UserWarning, match="where option chooses some by the column 'relation'"):
        read_network(path)
    data = read_network(path, directed=True, where={"relation": "avoids"})
    assert arcs_of(data) == {("2", "3")} and not data.doubts


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"wav": 1}, r"names 'wav', but the columns are 'from', 'to', 'wave', 'id', 'sex', 'age'"),
        ({"wave": 3}, r"ties.csv: no row has '3' in 'wave'.*values: '1', '2'"),
        ({"wave": [1, 3]}, r"No row has '3' in 'wave'"),
        ({"sex": "woman"}, r"nodes.csv: no row has 'woman' in 'sex'.*'girl'"),
        ({"sex": "boy", "id": GIRLS}, "together"),
        ({"id": GIRLS[0]}, "gives no ties.*where"),
        ({"wave": []}, "dict from a column's name"),
        ("wave=1", "dict from a column's name"),
    ],
)
def test_what_matches_nothing_is_refused_with_the_cause(read, where, message):
    with pytest.raises(ValueError, match=message):
        read(stacked("wave", 1, 2), PEOPLE, where=where)


def test_the_command_line(tmp_path, capsys):
    ties = pd.concat([stacked("wave", 1, 2), TIES[:5].assign(wave=3)])
    ties.to_csv(tmp_path / "ties.csv", index=False)
    PEOPLE.to_csv(tmp_path / "people.csv", index=False)
    words = ["fit", str(tmp_path / "ties.csv"), "--nodes", str(tmp_path / "people.csv")]
    words += ["--directed", "--out", str(tmp_path / "out")]
    assert main([*words, "--where", "wave=1", "--where", "wave=3", "--where", "sex=girl"]) == 0
    assert f"{len(GIRLS)} nodes, {len(AMONG_GIRLS)} directed ties" in capsys.readouterr().out
    with pytest.raises(SystemExit):
        main([*words, "--where", "wave"])
    assert "write COLUMN=VALUE" in capsys.readouterr().err
