import gzip
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from fastlsm._io.reader import read_network

PATH = {("a", "b"), ("b", "c"), ("c", "d")}
NUMBERED_PATH = {("1", "2"), ("2", "3"), ("3", "4")}
MATRIX = "0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n"
EDGES = "from,to\na,b\nb,c\nc,d\n"


@pytest.fixture
def write(tmp_path):
    def write(content, name="ties.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    def read(network, nodes=None, name="ties.csv", **options):
        return read_network(write(network, name), nodes and write(nodes, "nodes.csv"), **options)

    return read


def ties(data):
    ids = data.covariates.index
    pairs = {(ids[i], ids[j]) for i, j in zip(*(data.adjacency > 0).nonzero(), strict=True)}
    return pairs if data.directed else {(u, v) for u, v in pairs if u < v}


@pytest.mark.parametrize(
    "text",
    [
        EDGES,
        "a,b\nb,c\nc,d",
        "a b\nb  a\nb\tc\nc d # last\n",
        "# ties, 2024\n#undirected\na\tb\r\n\r\nb\tc\r\nc\td\r\n",
        "Friends, wave 1\n\nSource;Target;Weight\na;b;0,5\nb;c;2\n;;\nc;d;1\na;d;0\n",
        "Type,Target,Source\nx,a,b\nx,b,c\nx,c,d\n",
        "person1,person2\n a , b\nb,c\nc,d\nd,d\n",
        ",0,1\n0,a,b\n1,b,c\n2,c,d\n",
        '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "c" "d"\n',
        "a b 0,5\nb c 1,5\nc d 2,5\n",
        "sep=|\nfrom|to\na|b\nb|c\nfrom|to\nc|d\n",
        "```csv\nPair,,Tie\nfrom,to,weight\na,b,1\nb,c,1\nc,d,1\nTotal,,3\n```\n",
        "Person,Friend\na,b\nb,c\nc,d\n",
        "a b {}\nb c {'kind': 'x y', 'weight': 2}\nc d {}\na d {'weight': 0}\n",
        pytest.param(gzip.compress(EDGES.encode()), id="gzip"),
        ",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n",
        "id,d,c,b,a\na,0,0,1,0\nb,0,1,0,1\nc,1,0,1,0\nd,0,1,0,0\n",
        "a,b,c,d\n" + MATRIX,
        "a b c d\na 0 1 0 0\nb 1 0 1 0\nc 0 1 0 1\nd 0 0 1 0\n",
        ",a,b,c,d\na,,1,0,0\nb,,,1,0\nc,,,,1\nd,,,,\n",
    ],
)
def test_spellings_of_one_network(read, text):
    data = read(text)
    assert ties(data) == PATH
    assert data.adjacency.data.tolist() == [1.0] * 6
    assert data.covariates.shape == (4, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_need_no_optional_package(read, monkeypatch, encoding):
    for module in ("charset_normalizer", "igraph", "networkx", "openpyxl"):
        monkeypatch.setitem(sys.modules, module, None)
    assert ties(read("from,to\nJosé,Zoë\n".encode(encoding))) == {("José", "Zoë")}


def test_missing_package_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    with pytest.raises(ImportError, match="pip install igraph"):
        read("graph [ ]", name="g.gml")


def test_overrides(read):
    data = read(
        "junk\nw:x:y\n1:Łucja:b\n0:b:c\n".encode("cp1250"),
        encoding="cp1250",
        delimiter=":",
        skip_rows=1,
        header=True,
        source="x",
        target=3,
        weight="w",
        directed=True,
    )
    assert ties(data) == {("Łucja", "b")}
    assert ties(read("from,to,weight\na,b,-1\n", weight="none")) == {("a", "b")}


def test_ids_keep_their_spelling(read):
    with pytest.warns(UserWarning, match="'NA' in 'from' is read as a node"):
        data = read("from,to\n007,NA\n7,1.0\n1,1000000000000\n#tag,7\n1,#tag\nNA,x\n")
    assert list(data.covariates.index) == ["007", "NA", "7", "1", "1000000000000", "#tag", "x"]
    assert ties(read("1,2\n007,7\n7,2\n2,3\n")) >= {("007", "7"), ("2", "7")}
    data = read("7,1.0\n1,2\n2,9\n7,9\n", "id,x\n007,5\n1,6\n2,7\n3,8\n")
    assert ties(data) == {("007", "1"), ("1", "2"), ("2", "9"), ("007", "9")}
    np.testing.assert_array_equal(data.covariates["x"], [5, 6, 7, 8, np.nan])
    assert data.describe().startswith("5 nodes, 4 ties, 1 isolate, 1 covariate column.")


def test_notes_count_what_was_merged(read):
    notes = read("from,to,weight\na,b,2\na,b,1\nb,a,1\nc,c,1\nb,c,0\n").describe()
    for words in ("1 self-loop", "1 repeated tie", "1 tie of weight 0", "2 arcs became 1"):
        assert words in notes


def test_unknown_cells(read):
    text = "0,1,NA,0\n,0,1,0\n0,1,0,1\n0,0,1,0\n"
    nan = np.nan
    expected = [[0, 1, nan, 0], [1, 0, 1, 0], [nan, 1, 0, 1], [0, 0, 1, 0]]
    np.testing.assert_array_equal(read(text).adjacency.toarray(), expected)
    expected = [[0, 1, nan, 0], [nan, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
    np.testing.assert_array_equal(read(text, directed=True).adjacency.toarray(), expected)


def test_ambiguous_layout_is_asked_for(read):
    text = "1 2 1\n2 3 1\n3 4 1\n"
    with pytest.raises(ValueError, match="layout option"):
        read(text)
    assert ties(read(text, layout="edges")) == NUMBERED_PATH
    assert ties(read(text, layout="matrix")) == {("1", "2"), ("1", "3"), ("2", "3")}


@pytest.mark.parametrize(
    ("network", "table", "ids", "values"),
    [
        (MATRIX, "x\n5\n6\n7\n8\n", "1234", [5, 6, 7, 8]),
        (MATRIX, "x,row_key\n6,2\n5,1\n8,4\n7,3\n", "1234", [5, 6, 7, 8]),
        (MATRIX, "name,x\nd,5\nc,6\nb,7\na,8\n", "dcba", [5, 6, 7, 8]),
        ("0,1,2,3\n" + MATRIX, "id,x\n1,5\n2,6\n3,7\n4,8\n", "1234", [5, 6, 7, 8]),
    ],
)
def test_unlabelled_matrix_and_table(read, network, table, ids, values):
    data = read(network, table)
    assert ties(data) == {tuple(sorted(ids[i : i + 2])) for i in range(3)}
    assert data.covariates["x"][list(ids)].tolist() == values


def test_covariate_values(read):
    table = "x;id;latrine;income\n1,5;d;None;1.234\nNA;c; Owned ;2.000,5\n.;b;N/A;3\n-2;a;;4\n"
    frame = read(EDGES, table).covariates
    np.testing.assert_array_equal(frame["x"], [1.5, np.nan, np.nan, -2])
    assert frame["income"].tolist() == [1234, 2000.5, 3, 4]
    assert frame["latrine"].fillna("?").tolist() == ["None", "Owned", "?", "?"]


@pytest.mark.parametrize(
    ("cell", "comma", "point"), [("1,234", 1.234, 1234), ("1.234", 1234, 1.234)]
)
def test_ambiguous_numbers_are_asked_for(read, cell, comma, point):
    table = f"id;x\na;{cell}\nb;2\n"
    with pytest.raises(ValueError, match="nodes_decimal"):
        read(EDGES, table)
    assert read(EDGES, table, nodes_decimal="comma").covariates["x"]["a"] == comma
    assert read(EDGES, table, nodes_decimal="point").covariates["x"]["a"] == point


def test_spreadsheet_leftovers(read):
    data = read(EDGES, ",Survey,\nid,x,y\na,1,2\nb,#DIV/0!,3\nc,2,4\nd,3,5\nTotal,6,14\n")
    np.testing.assert_array_equal(data.covariates, [[1, 2], [np.nan, 3], [2, 4], [3, 5]])


def test_typed_tables(write, tmp_path):
    frame = pd.DataFrame({"id": [4.0, 3, 2, 1], "x": [1.234, 2, np.nan, 4]})
    frame["kind"] = pd.Categorical(["None", "Own", "Own", "None"])
    edges = pd.DataFrame({"from": [1, 2, 3], "to": [2, 3, 4]})
    frame.to_stata(tmp_path / "t.dta", write_index=False)
    frame.set_index("id").to_parquet(tmp_path / "t.parquet")
    edges.to_parquet(tmp_path / "e.parquet")
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        frame.to_excel(book, sheet_name="Nodes", index=False, startrow=2, startcol=1)
        edges.to_excel(book, sheet_name="Edges", index=False)
    for network, table in [("t.xlsx", "t.xlsx"), ("e.parquet", "t.parquet"), ("t.xlsx", "t.dta")]:
        data = read_network(tmp_path / network, tmp_path / table)
        assert ties(data) == NUMBERED_PATH
        np.testing.assert_array_equal(data.covariates["x"], frame["x"])
        assert data.covariates["kind"].tolist() == ["None", "Own", "Own", "None"]
    assert isinstance(data.covariates["kind"].dtype, pd.CategoricalDtype)
    with pytest.raises(ValueError, match="'Nodes', 'Edges'"):
        read_network(tmp_path / "t.xlsx", sheet="Other")


def test_feature_lists_stay_sparse(write):
    table = write('{"c": [10, 2, 2], "a": [], "b": [2]}', "features.json")
    frame = read_network(write(EDGES), table).covariates
    assert list(frame) == ["feature_2", "feature_10"]
    assert [dtype.fill_value for dtype in frame.dtypes] == [0, 0]
    np.testing.assert_array_equal(frame.loc[list("abcd"), "feature_2"], [0, 1, 1, np.nan])


@pytest.mark.parametrize("form", ["gml", "graphml", "gexf"])
def test_graph_formats(tmp_path, form):
    networkx = pytest.importorskip("networkx")
    graph = networkx.Graph([("José", "A & B"), ("A & B", "c", {"weight": 2.0})])
    graph.add_edge("c", "alone", weight=0.0)
    graph.add_node("José", age=31.5, town="Köln", member=True)
    graph.add_node("c", age=2.0, town="None", member=False)
    getattr(networkx, f"write_{form}")(graph, tmp_path / f"g.{form}")
    data = read_network(tmp_path / f"g.{form}")
    assert ties(data) == {("A & B", "José"), ("A & B", "c")}
    assert sorted(data.covariates) == ["age", "member", "town"]
    np.testing.assert_array_equal(data.covariates["age"], [31.5, np.nan, 2, np.nan])
    np.testing.assert_array_equal(data.covariates["member"], [1, np.nan, 0, np.nan])
    assert data.covariates["town"].fillna("?").tolist() == ["Köln", "?", "None", "?"]
    assert len(ties(read_network(tmp_path / f"g.{form}", directed=True))) == 4


def test_gml_that_networkx_refuses(read):
    text = """graph [ directed 1
      node [ id 5 label "a" _x 1 graphics [ x 1 ] ] node [ id 1000000 label "b" _x 2 ]
      edge [ source 5 target 1000000 ] edge [ source 5 target 1000000 ] ]"""
    data = read(text, "id,y\n1000000,8\n5,9\n", name="g.gml", directed=True)
    assert ties(data) == {("5", "1000000")}
    assert data.covariates.to_dict("list") == {"_x": [2, 1], "y": [8, 9]}
    assert "drawing attributes 'graphics'" in data.describe()


def test_pajek(read):
    assert ties(read("*Vertices 4\n*Edges\n1 2 3\n2 3\n3 4\n", name="g.net")) == NUMBERED_PATH
    text = '*Vertices 3\n1 "a" 0.1 0.2\n2 "b" 0.3 0.4\n3 "c" 0.5 0.6\n*Arcs\n1 2 2\n*Edges\n2 3\n'
    data = read(text, name="g.net", directed=True)
    assert ties(data) == {("a", "b"), ("b", "c"), ("c", "b")}
    assert data.covariates.shape == (3, 0)


def test_sparse_formats(tmp_path):
    matrix = np.loadtxt(MATRIX.splitlines(), delimiter=",")
    scipy.io.mmwrite(tmp_path / "a.mtx", sp.coo_array(matrix))
    sp.save_npz(tmp_path / "a.npz", sp.csr_array(matrix))
    np.savez(tmp_path / "dense.npz", matrix)
    for name in ("a.mtx", "a.npz", "dense.npz"):
        np.testing.assert_array_equal(read_network(tmp_path / name).adjacency.toarray(), matrix)
    np.savez(tmp_path / "huge.npz", shape=[10**12] * 2, format="coo", data=[], row=[], col=[])
    with pytest.raises(ValueError, match="limit of 20,000,000 nodes"):
        read_network(tmp_path / "huge.npz")
    np.savez(tmp_path / "objects.npz", np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="cannot be read"):
        read_network(tmp_path / "objects.npz")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "", "empty"),
        ("t.csv", "from,to\n", "no ties"),
        ("t.csv", "a\nb\n", "one column"),
        ("t.csv", 'from,to\n"a,b\nb,c\n', "quotation mark"),
        ("t.csv", "from,to\n" + "a,b\n" * 200 + "a,b,c,d\n", "line 202"),
        ("t.csv", "from,to,weight\na,b,-1\n", "negative"),
        ("t.csv", "from,to,weight\na,b,inf\n", "infinite"),
        ("t.csv", "from,to,weight\na,b,high\n", "'high'"),
        ("t.csv", "0,1,0,0,1,0,1\n1,0,0,0,0,0,0\n0,0,0,1,0,0,0\n", "square"),
        ("t.csv", ",w,x,y,z\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n", "two-mode"),
        ("t.csv", bytes(range(256)), "not text"),
        ("t.csv", "Source,Weight\na,1\nb,2\n", "no column of targets"),
        ("t.net", "*Vertices 2\nx 1\n*Edges\n1 2\n", "start with a number"),
        ("t.csv", "Geber,Nehmer\na,b\nb,c\nc,d\n", "a header or a tie"),
        ("t.pkl", "x", "not read"),
        ("t.xlsx", "x", "Excel"),
        ("t.dta", "x", "Stata"),
        ("t.gml", "graph [ node [", "GML"),
        ("t.graphml", "<graphml><graph", "GraphML"),
        ("t.gexf", "<gexf", "GEXF"),
        ("t.net", f"*Vertices {10**12}\n", "limit"),
        ("t.mtx", f"%%MatrixMarket matrix coordinate real general\n{10**12} {10**12} 0", "limit"),
        ("t.mtx", f"%%MatrixMarket matrix coordinate real general\n5 5 {10**12}\n", "too short"),
    ],
)
def test_bad_networks(read, name, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, name=name)


@pytest.mark.parametrize(
    ("network", "table", "message"),
    [
        (EDGES, "id,x\np,1\nq,2\n", "only 0 ids"),
        (EDGES, "id,x\na,1\na,2\nb,3\n", "repeats the ids 'a'"),
        (EDGES, "id,x\na,1\n,2\nb,3\n", "blank in 1 row"),
        (EDGES, "id,x,x\na,1,2\n", "several columns"),
        (EDGES, "id,x\na,1,5\nb,2\nc,3\n", "more cells"),
        (EDGES, "id x y\na 1 2\nb 2\nc 3 4\n", "is short"),
        (MATRIX, "id,x\n1,1\n2,1\n3,1\n4,1\n5,1\n", "5 rows"),
    ],
)
def test_bad_tables(read, network, table, message):
    with pytest.raises(ValueError, match=message):
        read(network, table)


def test_absent_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        read_network(tmp_path / "absent.csv")


@given(
    ids=st.lists(
        st.text("abé07 ,;'\"", min_size=1, max_size=5).map(lambda text: f"n{text}z"),
        min_size=4,
        max_size=8,
        unique=True,
    ),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    as_matrix=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_round_trip(tmp_path_factory, ids, delimiter, encoding, as_matrix, seed):
    rng = np.random.default_rng(seed)
    matrix = (rng.random((len(ids),) * 2) < 0.4) & ~np.eye(len(ids), dtype=bool)
    matrix[0, 1] = True
    arcs = [(ids[i], ids[j]) for i, j in np.argwhere(matrix)]
    table = pd.DataFrame({"x": rng.normal(size=len(ids))}, index=pd.Index(ids, name="id"))
    folder = tmp_path_factory.mktemp("round_trip")
    style = {"sep": delimiter, "encoding": encoding, "decimal": "," if delimiter == ";" else "."}
    if as_matrix:
        pd.DataFrame(matrix.astype(int), ids, ids).to_csv(folder / "ties.csv", **style)
    else:
        pd.DataFrame(arcs, columns=["from", "to"]).to_csv(folder / "ties.csv", index=False, **style)
    table.sample(frac=1, random_state=seed).to_csv(folder / "nodes.csv", **style)
    data = read_network(folder / "ties.csv", folder / "nodes.csv", directed=True)
    assert ties(data) == set(arcs)
    assert data.covariates["x"].to_dict() == table["x"].to_dict()
