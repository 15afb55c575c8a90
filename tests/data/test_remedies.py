"""A message that names a remedy is followed to the letter, and the file then reads rightly."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp

from fastlsm import read_network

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
    "header or tie": (rows("x,y", arcs=WORDS), None, {}, "header or a tie", {"header": True}),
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
        rows("t,i,j\ns,id,id", "{r}00,{i},{j}"),
        rows("t,i,j\n-,-,-", "{r}00,{i},{j}"),
        rows("source,target,weight\nname,name,minutes", "{i},{j},2", WORDS),
        survey("").replace("\n", "\n-,-,-,-,-\n", 1),
    ],
)
def test_a_row_of_units_needs_no_remedy(tmp_path, text):
    assert outcome(tmp_path, text, None, {}) == (set(ARCS), "")
