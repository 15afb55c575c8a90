"""What is particular to one format: its labels, types, sheets and settings."""

import json
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import parquet

from fastlsm import read_network
from fastlsm._io.pair_table import read_pair_covariates

pytestmark = pytest.mark.filterwarnings("error")

N = 30
IDS = np.arange(1, N + 1)
FRIENDS = {"friend1": IDS % N + 1, "friend2": (IDS + 6) % N + 1}
ARCS = {(str(i), str(j)) for friends in FRIENDS.values() for i, j in zip(IDS, friends, strict=True)}
PUPILS = {int(code): f"Pupil {chr(64 + code) if code < 27 else code}" for code in IDS}
HOMES = [None, *(10**17 + node % 4 for node in range(N - 1))]


@pytest.fixture(autouse=True)
def _beside_ties(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame(sorted(ARCS), columns=["from", "to"]).to_csv("ties.csv", index=False)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return name

    return write


@pytest.fixture(params=["sav", "dta"])
def labelled(request):
    def save(columns, labels):
        table, name = pd.DataFrame(columns), f"survey.{request.param}"
        if request.param == "dta":
            table.to_stata(name, write_index=False, value_labels=labels)
        else:
            pyreadstat.write_sav(table, name, variable_value_labels=labels)
        return name

    return save


def arcs(data):
    ids = data.covariates.index
    return {(ids[i], ids[j]) for i, j in zip(*(data.adjacency > 0).nonzero(), strict=True)}


@pytest.mark.parametrize("stem", ["friend", "q7_"])
def test_labelled_nominees_match_by_code(labelled, stem):
    nominees = {f"{stem}{place}": codes for place, codes in enumerate(FRIENDS.values(), 1)}
    nominees[f"{stem}3"] = np.where(IDS == 1, 20, 31)
    labels = dict.fromkeys(nominees, PUPILS | {31: "Nobody"})
    labels["faith"] = dict(enumerate("abcdefg", 1))
    data = read_network(
        labelled({"id": IDS, "faith": IDS % 7 + 1, **nominees}, labels), directed=True
    )
    assert len(data.covariates) == N and arcs(data) == ARCS | {("1", "20")}
    assert data.covariates.loc["1"].tolist() == ["b"]


def test_labelled_respondents_match_bare_nominees(labelled):
    data = read_network(labelled({"id": IDS, **FRIENDS}, {"id": PUPILS}), directed=True)
    assert len(data.covariates) == N and arcs(data) == ARCS


@pytest.mark.parametrize("by", ["code", "label"])
def test_labelled_ids_match_the_other_files(labelled, by):
    spelled = PUPILS.get if by == "label" else int
    ends = pd.read_csv("ties.csv")
    expected = {(str(spelled(i)), str(spelled(j))) for i, j in ends.to_numpy().tolist()}
    ends.map(spelled).to_csv("spelled.csv", index=False)
    people = labelled({"id": IDS[::-1], "age": 40 + IDS[::-1]}, {"id": PUPILS})
    data = read_network("spelled.csv", people, directed=True)
    assert arcs(data) == expected and data.covariates.loc[str(spelled(3)), "age"] == 43

    pd.DataFrame({"id": map(spelled, IDS), "age": 40 + IDS}).to_csv("people.csv", index=False)
    ties = labelled({"ego": ends["from"], "alter": ends["to"]}, {"ego": PUPILS, "alter": PUPILS})
    data = read_network(ties, "people.csv", directed=True)
    assert arcs(data) == expected and len(data.covariates) == N


def test_ends_that_each_have_their_own_codes_match_by_label(labelled):
    labels = {"source": {1: "Ada", 2: "Bo"}, "target": {1: "Bo", 2: "Cy"}}
    data = read_network(labelled({"source": [1, 1, 2], "target": [1, 2, 2]}, labels), directed=True)
    assert arcs(data) == {("Ada", "Bo"), ("Ada", "Cy"), ("Bo", "Cy")}


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([1, 7, *[2, 3, 4, 5, 6, 4, 4] * 4], {1: "Disagree", 7: "Agree"}),
        ([0, 10, 5, *[3, 4, 6] * 8, 7, 8, 9], {0: "Left", 5: "Centre", 10: "Right"}),
        ([1, 9, *range(2, 9)] + [5] * 21, {1: "Not at all", 9: "Extremely"}),
        ([-3, 3, *[-2, -1, 0, 1, 2, 0, 0] * 4], {-3: "Worse", 3: "Better"}),
        ([0, 100, *range(20, 76, 2)], {0: "Cold", 100: "Warm"}),
        ([7, 7, *[2, 3, 4, 5, 6, 4, 4] * 4], {1: "Disagree", 7: "Agree"}),
        ([89, *range(30, 59)], {89: "89 or older"}),
        ([0, 0, *range(1, 29)], {0: "None"}),
    ],
)
def test_a_scales_labelled_ends_are_answers(labelled, values, labels):
    table = read_network("ties.csv", labelled({"id": IDS, "x": values}, {"x": labels})).covariates
    assert table["x"].tolist() == values


@pytest.mark.parametrize(("code", "label"), [(8, "Refused"), (99, "weiß nicht"), (-1, "k. A.")])
def test_a_code_beside_a_scale_is_still_missing(labelled, code, label):
    values, labels = [code, 7, *[1, 2, 3, 4, 5, 6, 7] * 4], {1: "Low", 7: "High", code: label}
    with pytest.warns(UserWarning, match=f"values '{label}' are read as missing"):
        data = read_network("ties.csv", labelled({"id": IDS, "x": values}, {"x": labels}))
    np.testing.assert_array_equal(data.covariates["x"], [np.nan, *values[1:]])


def node_link(nodes, ends):
    links = [{"source": source, "target": target} for source, target in ends]
    return json.dumps({"nodes": nodes, "links": links})


@pytest.mark.parametrize("field", ["key", "node_id"])
def test_json_ends_are_matched_by_key(write, field):
    nodes = [{field: key, "age": 30 + key} for key in (2, 0, 1)]
    data = read_network(write("g.json", node_link(nodes, [(0, 1), (0, 2)])), directed=True)
    assert arcs(data) == {("0", "1"), ("0", "2")}
    assert data.covariates["age"].to_dict() == {"2": 32, "0": 30, "1": 31}


def test_json_from_graphology(write):
    graph = {
        "options": {"type": "undirected"},
        "nodes": [{"key": key, "attributes": {"age": age}} for key, age in (("a", 3), ("b", 4))],
        "edges": [{"key": "e0", "source": "a", "target": "b", "attributes": {"weight": 2}}],
    }
    data = read_network(write("g.json", json.dumps(graph)), directed=True, family="count")
    assert data.adjacency.toarray().tolist() == [[0, 2], [2, 0]]
    assert data.covariates["age"].to_dict() == {"a": 3, "b": 4}


def test_json_ends_that_may_be_keys_or_places_are_doubted(write):
    nodes, ends = [{"key": key} for key in (1, 2, 3)], [(0, 1), (1, 2)]
    with pytest.warns(UserWarning, match="most are values of 'key'"):
        read_network(write("g.json", node_link(nodes, ends)))
    data = read_network(write("g.json", node_link([*nodes, {"key": 0}], ends)), directed=True)
    assert arcs(data) == {("0", "1"), ("1", "2")}


@pytest.mark.parametrize("labels", ["NC,NM,NR", "NM 2 SC", "Diagonal absentee N", "format NC NY"])
def test_ucinet_labels_are_not_settings(write, labels):
    text = f"dl n=3\nlabels:\n{labels}\ndata:\n0 1 0\n0 0 1\n0 0 0\n"
    first, second, third = re.split("[ ,]", labels)
    assert arcs(read_network(write("g.dl", text), directed=True)) == {
        (first, second),
        (second, third),
    }


@pytest.mark.parametrize(
    "setting", ["diagonal absent", "DIAGONAL = ABSENT", "nm=1 diagonal=absent"]
)
def test_ucinet_settings_may_follow_the_labels(write, setting):
    text = f"dl n=3\nlabels:\na b c\n{setting}\ndata:\n1 0\n0 1\n0 0\n"
    assert arcs(read_network(write("g.dl", text), directed=True)) == {("a", "b"), ("b", "c")}


def workbook(sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    return book


def test_a_hidden_sheet_is_passed_over():
    sheets = {"old": [["from", "to"], ["x", "y"]], "new": [["from", "to"], ["a", "b"]]}
    workbook(sheets, hidden=["old"]).save("book.xlsx")
    assert arcs(read_network("book.xlsx", directed=True)) == {("a", "b")}
    assert arcs(read_network("book.xlsx", directed=True, sheet=1)) == {("x", "y")}
    workbook({"Edges": sheets["old"], "new": sheets["new"]}, hidden=["Edges"]).save("book.xlsx")
    with pytest.warns(UserWarning, match="though it is hidden"):
        read_network("book.xlsx")
    assert arcs(read_network("book.xlsx", directed=True, sheet="new")) == {("a", "b")}


def test_a_sheet_of_remarks_is_passed_over():
    workbook({"about": [["Collected in May"]], "data": [["from", "to"], ["a", "b"]]}).save("b.xlsx")
    assert arcs(read_network("b.xlsx", directed=True)) == {("a", "b")}


def test_merges_and_formulas_in_prefixed_xml():
    book = workbook({"ties": [["from", "to"], ["a", "b"], [None, "c"], ["c", "d"], ["d", "=B2"]]})
    book.active.merge_cells("A2:A3")
    book.save("plain.xlsx")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("book.xlsx", "w") as prefixed:
        for name in plain.namelist():
            xml = plain.read(name)
            if "worksheets/sheet" in name:
                xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
            prefixed.writestr(name, xml)
    with pytest.warns(UserWarning, match="formulas in 'B5'"):
        data = read_network("book.xlsx", directed=True)
    assert arcs(data) == {("a", "b"), ("a", "c"), ("c", "d")}


def test_a_pair_covariate_on_a_sheet_of_its_name(tmp_path):
    km = [[None, "a", "b"], ["a", 0, 5], ["b", 5, 0]]
    workbook({"people": [["id"], ["a"], ["b"]], "km": km}).save("book.xlsx")
    found = read_pair_covariates(tmp_path / "book.xlsx", pd.Index(["a", "b"]), ["km"], False)[0]
    assert found["km"].loc["a", "b"] == 5


def test_where_applies_to_pair_covariates(tmp_path, write):
    write("pairs.csv", "from,to,wave,km\na,b,1,5\na,b,2,6\na,z,2,7\n")
    write("km.csv", ",a,z,b\na,0,7,6\nz,7,0,8\nb,6,8,0\n")
    given = pd.Index(["a", "b"]), ["km"], False
    assert (
        read_pair_covariates(tmp_path / "pairs.csv", *given, where={"wave": 2})[0]["km"][0, 1] == 6
    )
    matrix = read_pair_covariates(tmp_path / "km.csv", *given, where={"wave": 2})[0]["km"]
    assert matrix.to_numpy().tolist() == [[0, 6], [6, 0]]


@pytest.mark.parametrize("name", ["id", "pupil"])
@pytest.mark.parametrize("index", [IDS[::-1] - 1, 3 * IDS, [f"row {i}" for i in IDS]])
def test_a_left_over_index_is_no_covariate(name, index):
    pd.DataFrame({name: IDS, "age": 40 + IDS}, index).to_parquet("people.parquet")
    table = read_network("ties.csv", "people.parquet").covariates
    assert list(table) == ["age"] and table.loc["3", "age"] == 43


@pytest.mark.parametrize("index", [pd.RangeIndex(N, 0, -1), IDS[::-1], IDS[::-1].astype(str)])
def test_an_unnamed_index_may_hold_the_ids(index):
    pd.DataFrame({"age": 40 + IDS[::-1]}, index).to_parquet("people.parquet")
    table = read_network("ties.csv", "people.parquet").covariates
    assert list(table) == ["age"] and table.loc["3", "age"] == 43


def test_an_unnamed_index_is_no_part_of_a_survey():
    survey = pd.DataFrame({"id": IDS, "age": IDS % 5 + 40, **FRIENDS})
    survey.sample(frac=1, random_state=0).to_parquet("survey.parquet")
    data = read_network("survey.parquet", directed=True)
    assert arcs(data) == ARCS and list(data.covariates) == ["age"]


def graph_with_homes(form):
    """Nodes 1 to 30 with a long id of their home, which the first lacks, and one tie."""
    nodes = list(zip(IDS.tolist(), HOMES, strict=True))
    if form == "json":
        return node_link([{"id": node, "home": home} for node, home in nodes], [(1, 2)])
    if form == "gml":
        listed = " ".join(
            f"node [ id {node} {f'home {home}' * bool(home)} ]" for node, home in nodes
        )
        return f"graph [ {listed} edge [ source 1 target 2 ] ]"
    cell = {
        "graphml": '<data key="h">{}</data>',
        "gexf": '<attvalues><attvalue for="h" value="{}"/></attvalues>',
    }[form]
    listed = "".join(f'<node id="{i}">{cell.format(home) * bool(home)}</node>' for i, home in nodes)
    if form == "gexf":
        return gexf('<attribute id="h" title="home" type="long"/>', listed)
    return f"""<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="h" for="node" attr.name="home" attr.type="long"/>
      <graph edgedefault="undirected">{listed}<edge source="1" target="2"/></graph></graphml>"""


def gexf(attributes, nodes):
    return f"""<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph>
      <attributes class="node">{attributes}</attributes><nodes>{nodes}</nodes>
      <edges><edge id="0" source="1" target="2"/></edges></graph></gexf>"""


@pytest.mark.parametrize("form", ["parquet", "graphml", "gexf", "gml", "json"])
def test_long_ids_with_gaps_keep_every_digit(write, form):
    if form == "parquet":
        parquet.write_table(pa.table({"id": IDS, "home": HOMES}), "people.parquet")
        data = read_network("ties.csv", "people.parquet")
    else:
        data = read_network(write(f"g.{form}", graph_with_homes(form)))
    assert data.covariates["home"].fillna("None").tolist() == list(map(str, HOMES))


def test_long_ids_as_ends_beside_a_blank():
    first, second, third = (10**17 + step for step in range(3))
    table = pa.table({"from": [first, second, third], "to": [second, third, None]})
    parquet.write_table(table, "ties.parquet")
    expected = {(str(first), str(second)), (str(second), str(third))}
    assert arcs(read_network("ties.parquet", directed=True)) == expected


@pytest.mark.parametrize(
    ("kind", "values"),
    [("short", [3, 4]), ("byte", [3, 4]), ("bigdecimal", [0.5, 2.5]), ("char", ["a", "b"])],
)
def test_the_types_of_gexf_1_3(write, kind, values):
    nodes = "".join(
        f'<node id="{node}"><attvalues><attvalue for="0" value="{value}"/></attvalues></node>'
        for node, value in enumerate(values, 1)
    )
    data = read_network(
        write("g.gexf", gexf(f'<attribute id="0" title="x" type="{kind}"/>', nodes))
    )
    assert data.covariates["x"].tolist() == values


def test_statnets_mark_of_an_unknown_tie_holds_in_any_graph(write):
    links = [
        {"source": "a", "target": "b", "na": False},
        {"source": "b", "target": "c", "na": True},
    ]
    text = json.dumps({"nodes": [{"id": name} for name in "abc"], "links": links})
    np.testing.assert_array_equal(
        read_network(write("g.json", text)).adjacency.toarray()[1], [1, 0, np.nan]
    )


def test_the_relations_of_a_sif_file_are_doubted_or_chosen(write):
    name = write("g.sif", "a likes b\nb shuns c\n")
    with pytest.warns(UserWarning, match="2 relations"):
        read_network(name)
    assert arcs(read_network(name, directed=True, where={"relation": "likes"})) == {("a", "b")}


@pytest.mark.parametrize(
    ("name", "nodes", "ties", "covariates"),
    [("faux.mesa.high.RData", 205, 2 * 203, 3), ("UKfaculty.rda", 81, 817, 1)],
)
def test_public_r_graphs(data_folder, name, nodes, ties, covariates):
    data = read_network(data_folder / "exports" / name, directed=True)
    assert data.adjacency.nnz == ties and data.covariates.shape == (nodes, covariates)


def test_a_public_matrix_with_a_spare_row_is_refused(data_folder):
    path = data_folder / "exports" / "addhealthc9.RData"
    with pytest.raises(ValueError, match=r"255 rows.*254 nodes"):
        read_network(path, path)
