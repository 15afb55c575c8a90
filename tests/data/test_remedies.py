"""A message that names a remedy is followed to the letter, and the file then reads rightly."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from fastlsm import read_network
from fastlsm._io.pair_table import read_pair_covariates

N = 30
ARCS = [(i, (i + step - 1) % N + 1) for i in range(1, N + 1) for step in (1, 7)]
IDS = range(1, N + 1)


def rows(header, pattern="{i},{j}", arcs=ARCS, more=()):
    """`k` is another node, `r` counts the rows, and `odd` is 0 or 1."""
    body = [
        pattern.format(i=i, j=j, k=(11 * r) % N + 1, r=r + 1, odd=r % 2)
        for r, (i, j) in enumerate(arcs)
    ]
    return "\n".join([*header.splitlines(), *body, *more]) + "\n"


def people(header="id,age", pattern="{i},{age}"):
    body = (pattern.format(i=i, age=40 + i % 7, other=N + 1 - i) for i in IDS)
    return "\n".join([*header.splitlines(), *body]) + "\n"


def survey(filler):
    return "ego,f1,f2,f3,f4\n" + "".join(
        f"{i},{','.join(str(j) for ego, j in ARCS if ego == i)},{filler},{filler}\n" for i in IDS
    )


def wide(header, more=""):
    """One row a node, with both of its targets."""
    targets = {i: [j for ego, j in ARCS if ego == i] for i in IDS}
    lines = (f"{i},{j},{k}{more.format(first=j)}\n" for i, (j, k) in targets.items())
    return header + "\n" + "".join(lines)


def npz(path):
    with path.open("wb") as file:
        sp.save_npz(file, sp.csr_array((np.ones(len(ARCS)), tuple(np.array(ARCS).T - 1))))


def workbook(path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(ARCS, columns=["source", "target"]).to_excel(
            book, sheet_name="ties", index=False
        )


def graph(weight):
    network = nx.DiGraph()
    network.add_edges_from(ARCS, weight=weight)
    return lambda path: nx.write_graphml(network, path)


def matlab(path):
    A = sp.csc_array((np.ones(len(ARCS)), tuple(np.array(ARCS).T - 1)))
    scipy.io.savemat(path, {"first": A, "second": A.T})


def matrix(cell="1", loops="0", labels=""):
    body = [
        ",".join(loops if i == j else cell if (i, j) in ARCS else "0" for j in IDS) for i in IDS
    ]
    return "\n".join([*labels.splitlines(), *body]) + "\n"


def valued_matrix():
    """With weights and loops, so that it could as well be a wide list."""
    cells = [[i + j if i == j or (i, j) in ARCS else 0 for j in IDS] for i in IDS]
    return "".join(",".join(map(str, row)) + "\n" for row in cells)


PLAIN = rows("source,target")
ENDS = {"source": "a", "target": "b"}
ALL_PAIRS = [(i, j) for i in IDS for j in IDS if i != j]
CENSUS = "a,b,x,y\n" + "".join(
    f"{i},{j},{int((i, j) in ARCS)},{(i + j) % 2}\n" for i, j in ALL_PAIRS
)
WORDS = [(f"n{i}", f"n{j}") for i, j in ARCS]

# The network's file, the node table, the first options, the message, and the options that mend it.
CASES = {
    "negative weight": (rows("a,b,weight", "{i},{j},1", more=["1,5,-9"]), None, {},
                        "negative.*missing option", {"missing": [-9]}),
    "codes among weights": (rows("a,b,weight", "{i},{j},1", more=["1,5,9", "1,6,0"]), None, {},
                            "only the values.*missing option", {"missing": [9]}),
    "word as a weight": (rows("a,b,weight", "{i},{j},2", more=["1,5,lots"]), None, {},
                         "in place of a number.*missing option", {"missing": ["lots"]}),
    "words as weights": (rows("a,b,weight", "{i},{j},lots"), None, {"weight": "weight"},
                         "weight option to none", {"weight": "none"}),
    "two flags": (CENSUS, None, {}, "Set the weight option to one of them", {"weight": "x"}),
    "a flag that is none": (rows("a,b,x", "{i},{j},{odd}"), None, {},
                            "set the weight option to none", {"weight": "none"}),
    "complete": (CENSUS, None, {"weight": "none"}, "name it in the weight option", {"weight": "x"}),
    "one column": (rows("a:b", "{i}:{j}"), None, {}, "Set.*delimiter", {"delimiter": ":"}),
    "long delimiter": (PLAIN, None, {"delimiter": ",,"}, "one character", {"delimiter": "comma"}),
    "same ends": (rows("a,b"), None, {"source": "a", "target": "a"}, "different columns", ENDS),
    "no such column": (rows("a,b"), None, {"source": "c"}, "one of 'a', 'b'", {"source": "a"}),
    "three ends": (rows("c,a,b", "{k},{i},{j}"), None, {}, "source and target", ENDS),
    "unused end": (rows("source,target,c", "{i},{j},{k}"), None, {}, "target option",
                   {"source": "source", "target": "target"}),
    "header or tie": (rows("x1,y", arcs=WORDS), None, {}, "header or a tie", {"header": True}),
    "too many rows skipped": (PLAIN, None, {"skip_rows": 99}, "skip_rows", {"skip_rows": 0}),
    "padding": (survey(0), None, {}, "missing option confirms", {"missing": [0]}),
    "nobody": (rows("a,b", more=["1,99999", "2,99999"]), None, {}, "missing option confirms",
               {"missing": [99999]}),
    "format": (PLAIN, None, {"file_format": "graphml"}, "file_format", {"file_format": "text"}),
    "unknown format": (PLAIN, None, {"file_format": "x"}, "one of text", {"file_format": "text"}),
    "encoding": (rows("é,b").encode("cp1252"), None, {"encoding": "utf-8"}, "utf-8 or cp1252",
                 {"encoding": "cp1252"}),
    "sheet": (("t.xlsx", workbook), None, {"sheet": "x"}, "one of 'ties'", {"sheet": "ties"}),
    "object": (("t.mat", matlab), None, {}, "sheet.*'first'", {"sheet": "first"}),
    "attribute": (("t.graphml", graph(2)), None, {"weight": "x"}, "one of 'weight'",
                  {"weight": "weight"}),
    "word as an attribute": (("t.graphml", graph("lots")), None, {}, "weight option to none",
                             {"weight": "none"}),
    "two id columns": (PLAIN, people("p,q,age", "{i},{other},{age}"), {}, "id_column",
                       {"id_column": "p"}),
    "wrong id column": (PLAIN, people("id,code", "{i},x{i}"), {"id_column": "code"}, "id_column",
                        {"id_column": "id"}),
    "decimal mark": (PLAIN, people("id;pay", "{i};{age},5"), {"nodes_decimal": "point"}, "decimal",
                     {"nodes_decimal": "comma"}),
    "thousands mark": (PLAIN, people("id\tpay", "{i}\t1,5{age}"), {}, "thousands mark",
                       {"nodes_decimal": "point"}),
    "matrix or list": (valued_matrix(), None, {}, "layout option to matrix", {"layout": "matrix"}),
    "unknown layout": (PLAIN, None, {"layout": "x"}, "matrix or edges", {"layout": "edges"}),
    "list like a rectangle": (rows("a,b,u,v,w2,x,y,z,p,q,r,s", "{i},{j}" + ",0" * 10), None, {},
                              "layout option to edges", {"layout": "edges", "weight": "none"}),
    "word in a matrix": (matrix().replace("0,1,0", "0,1,x", 1), None, {},
                         "list it in the missing option", {"missing": ["x"]}),
    "matrix without a header": (matrix(labels=",".join(f"n{i}" for i in IDS)), None,
                                {"layout": "matrix", "header": False}, "check the header option",
                                {"header": True}),
    "zero for nobody": (rows("a,b", more=["31,0", "32,0", "33,0"]), None, {},
                        "missing option to 0", {"missing": 0}),
    "zero as a hub": (rows("a,b", more=[f"{i},0" for i in IDS]), None, {}, "missing option to 0",
                      {"missing": 0}),
    "hub outside the table": (rows("a,b", more=[f"{i},35" for i in IDS]), people(), {},
                              "list it in the missing option", {"missing": 35}),
    "long row": (rows("a;b;note", "{i};{j};x,y", ARCS * 2, ["1;2;x,y,z,u"]), None,
                 {"delimiter": ","}, "too many cells.*delimiter", {"delimiter": ";"}),
    "short row": (PLAIN, people("id\tage\tpay", "{i}\t{age}\t1").replace("\t41\t", "\t\t", 1),
                  {"nodes_delimiter": "space"}, "is short.*nodes_delimiter",
                  {"nodes_delimiter": "tab"}),
    "table without a header": (matrix(), people("", "x{i},n{i}"), {"nodes_header": True},
                               "check the nodes_header option",
                               {"nodes_header": False, "id_column": 2}),
    "repeated ids": (matrix(), people("id,age", "7,{age}"), {}, "set the id_column option",
                     {"id_column": "none"}),
    "a better column unused": (rows("a,b,c", "{i},{j},5{k}0"), people(),
                               {"source": "a", "target": "c"}, "source and target options", ENDS),
    "no column of targets": (rows("a,weight"), None, {}, "set the target option",
                             {"target": "weight", "weight": "none"}),
    "several targets": (wide("source,target,also"), None, {}, "target may list|in the target opt",
                        {"source": "source", "target": "target,also"}),
    "ties or respondents": (wide("row,p,q"), None, {}, "target may list several columns",
                            {"source": "row", "target": ["p", "q"]}),
    "a nominee by another name": (wide("ego,friend1,friend2,boss", ",{first}"), None, {},
                                  "list all such columns in the target option",
                                  {"source": "ego", "target": "friend1,friend2,boss"}),
    "fractional counts": (rows("a,b,weight", "{i},{j},0.5"), None, {"family": "count"},
                          "to none to count the rows", {"weight": "none"}),
    "two columns of counts": (rows("a,b,x,y", "{i},{j},1{odd},2{odd}"), None, {"family": "count"},
                              "could hold the counts", {"weight": "x"}),
    "counts or contacts": (rows("a,b,x", "{i},{j},1{odd}", ARCS * 2), None, {"family": "count"},
                           "set the weight option to it", {"weight": "x"}),
    "not text": (("t.txt", npz), None, {}, "not text.*file_format", {"file_format": "npz"}),
    "another code page": (rows("источник,цель").encode("cp1251"), None, {}, "set the encoding",
                          {"encoding": "cp1251"}),
    "mixed encodings": (rows("Ã©é,b").encode("cp1252"), None, {}, "set the encoding option",
                        {"encoding": "cp1252"}),
    "code among ages": (PLAIN, people() + "31,999\n", {}, "missing option", {"missing": 999}),
    "code for no column": (PLAIN, people(), {"missing": {"x": 9}}, "the columns are.*'age'",
                           {"missing": {"age": 9}}),
}  # fmt: skip


def outcome(folder, network, table, options):
    """The arcs read, or None, and the refusal or doubts."""
    name, write = network if isinstance(network, tuple) else ("ties.csv", None)
    if write is None:
        (folder / name).write_bytes(network if isinstance(network, bytes) else network.encode())
    else:
        write(folder / name)
    if table:
        (folder / "people.csv").write_text(table)
    try:
        with warnings.catch_warnings(action="ignore"):
            data = read_network(
                folder / name, table and folder / "people.csv", directed=True, **options
            )
    except ValueError as error:
        return None, str(error)
    ids = np.array([int(str(label).removeprefix("n")) for label in data.covariates.index])
    return {(ids[i], ids[j]) for i, j in np.argwhere(data.adjacency > 0)}, " ".join(data.doubts)


@pytest.mark.parametrize("case", CASES)
def test_the_named_remedy_works(tmp_path, case):
    network, table, options, message, remedy = CASES[case]
    assert pd.Series([outcome(tmp_path, network, table, options)[1]]).str.contains(message).item()
    assert outcome(tmp_path, network, table, options | remedy) == (set(ARCS), "")


@pytest.mark.parametrize(
    "text",
    [
        rows("x,y", arcs=WORDS),
        rows("t,i,j\ns,id,id", "{r}00,{i},{j}"),
        rows("t,i,j\n-,-,-", "{r}00,{i},{j}"),
        rows("source,target,weight\nname,name,minutes", "{i},{j},2", WORDS),
        survey("").replace("\n", "\n-,-,-,-,-\n", 1),
    ],
)
def test_a_header_or_a_row_of_units_needs_no_remedy(tmp_path, text):
    assert outcome(tmp_path, text, None, {}) == (set(ARCS), "")


NOTED = rows("a,b,note", "{i},{j},x", ARCS * 2, ["1,2,y,z,u"])
CUT = matrix()[: -4 * N]
# The network's file, the node table, the message, and the text to replace in the two.
EDITS = {
    "quotes": (NOTED, None, "Put quotes around", ("y,z,u", '"y,z,u"')),
    "open quote": (rows("a,b", more=['1,"2']), None, "Close or remove it", ('"2', '"2"')),
    "name the ends": (rows("x1,y", arcs=WORDS), None, "name the columns",
                      ("x1,y", "source,target")),
    "recode": (rows("a,b,weight", "{i},{j},1", more=["1,5,-9"]), None, "Recode", ("-9", "0")),
    "square": (CUT, None, "one row and one column", (CUT, matrix())),
    "labels": (matrix(labels=",".join(f"n{min(i, 29)}" for i in IDS)), None, "one label",
               ("n29,n29", "n29,n30")),
    "last column": (PLAIN, people().replace("1,41", "1,41,x", 1), "name the last column",
                    ("id,age", "id,age,note")),
    "write NA": (PLAIN, people("id age", "{i} {age}") + "31\n", "Write NA", ("31\n", "31 NA\n")),
    "one name each": (PLAIN, people("id,x,x", "{i},{age},1"), "its own name", ("x,x", "x,y")),
    "one row each": (PLAIN, people() + "1,77\n", "one row with its own id", ("1,77\n", "")),
    "unit": (PLAIN, people(pattern="{i},{age}%"), "Remove the unit", ("%", "")),
}  # fmt: skip


@pytest.mark.parametrize("case", EDITS)
def test_the_named_edit_works(tmp_path, case):
    network, table, message, edit = EDITS[case]
    assert message in outcome(tmp_path, network, table, {})[1]
    edited = network.replace(*edit), table and table.replace(*edit)
    assert outcome(tmp_path, *edited, {}) == (set(ARCS), "")


def test_ends_that_share_no_ids_are_one_set_of_nodes_if_named(tmp_path):
    arcs = [(i, j + N) for i, j in ARCS]
    text = rows("a,b", arcs=arcs)
    assert "set the source and target options" in outcome(tmp_path, text, None, {})[1]
    assert outcome(tmp_path, text, None, ENDS) == (set(arcs), "")


@pytest.mark.parametrize("code", [0, 99999])
def test_a_node_table_that_lists_a_code_makes_it_a_node(tmp_path, code):
    named = [(i, code) for i in (31, 32, 33)]
    text = rows("a,b", arcs=ARCS + named)
    assert "node table" in outcome(tmp_path, text, None, {})[1]
    table = people() + "".join(f"{i},40\n" for i in (code, 31, 32, 33))
    assert outcome(tmp_path, text, table, {}) == ({*ARCS, *named}, "")


# A file of pair covariates, its message, and the file or the direction that mends it.
PAIR_CASES = {
    "no names": (rows("", "{i},{j},0.5,0.25"), "Add a header",
                 rows("a,b,km,x", "{i},{j},0.5,0.25")),
    "three ends": (rows("a,b,c,km", "{i},{j},{k},0.5"), "Name them source and target",
                   rows("source,target,c,km", "{i},{j},{k},0.5")),
    "two values": (rows("a,b,km", "{i},{j},0.5", more=["2,1,7"]), "Keep one row for each",
                   rows("a,b,km", "{i},{j},0.5")),
    "two directions": (rows("a,b,km", "{i},{j},0.5", more=["2,1,7"]), "fit with --directed", True),
    "a word": (rows("a,b,km", "{i},{j},0.5", more=["1,5,far"]), "leave the cell blank",
               rows("a,b,km", "{i},{j},0.5", more=["1,5,"])),
}  # fmt: skip


@pytest.mark.parametrize("case", PAIR_CASES)
def test_the_remedy_for_a_file_of_pairs_works(tmp_path, case):
    text, message, remedy = PAIR_CASES[case]
    path, nodes = tmp_path / "km.csv", pd.Index(IDS).astype(str)
    path.write_text(text)
    with pytest.raises(ValueError, match=message):
        read_pair_covariates(path, nodes, ["km"], False)
    path.write_text(text if remedy is True else remedy)
    matrix = read_pair_covariates(path, nodes, ["km"], remedy is True)[0]["km"]
    assert all(matrix[i - 1, j - 1] == 0.5 for i, j in ARCS)
