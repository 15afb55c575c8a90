"""As test_remedies.py, for two modes, several relations, and remedies that change a file."""

import json
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from fastlsm import read_network
from fastlsm._io.pair_table import read_pair_covariates

from .test_remedies import ARCS, IDS, PLAIN, people, rows, survey
from .test_shaped_files import LAYERED, LAYOUTS, RELATIONS, graph, incidence, prefixed, write

B = prefixed(incidence(0))
VISITS = set(B.stack()[lambda cells: cells > 0].index)
TIES = {(str(i), str(j)) for i, j in ARCS}
BY_RELATION = {
    name: set(own.stack()[lambda cells: cells > 0].index) for name, own in RELATIONS.items()
}
MERGED = set.union(*BY_RELATION.values())
TWO, ARROWS = {"two_mode": True}, {"directed": True}
LAYERS = ARROWS | {"layer": True}


def bare(pairs):
    return {(i[1:], j[1:]) for i, j in pairs}


def both_ways(pairs):
    return pairs | {(j, i) for i, j in pairs}


def listing(pairs, header="person,venue"):
    return "".join(f"{line}\n" for line in [header, *map(",".join, sorted(pairs))])


def relations(header="from,to,layer", more=""):
    rows = [(*pair, name) for name, pairs in BY_RELATION.items() for pair in pairs]
    return listing(rows, header) + more


def graphml(G):
    return lambda path: nx.write_graphml(G, path)


def npz(matrix):
    return lambda path: np.savez(path, matrix)


def node_link(nodes="nodes", more=()):
    links = [{"source": i, "target": j} for i, j in [*ARCS, *more]]
    return json.dumps({nodes: [{"id": i} for i in IDS], "links": links})


def workbook(first):
    cells = pd.DataFrame([(first, 2), *ARCS[1:]], columns=["source", "target"])
    return lambda path: cells.to_excel(path, index=False)


SQUARE = sp.csr_array((np.ones(len(ARCS)), tuple(np.array(ARCS).T - 1))).toarray()
MARKED = graph(incidence(0), "bipartite", (0, 1))
UNCLEAN = nx.compose(MARKED, nx.Graph([("r1", "r2")]))
SWAPPED = {pair[::-1] if place % 3 == 0 else pair for place, pair in enumerate(sorted(VISITS))}
MIXED = "id,age\n" + "".join(f"{name},40\n" for name in [*B.index, *B.columns, "c10"])
WITH_MODES = "id,age,mode\n" + "".join(f"{x},40,{x[0]}\n" for x in [*B.index, *B.columns, "c10"])
NUMBERED = B.set_axis([3, 1, 2, *range(4, 15)]).mul(2)
XML = "\n".join(nx.generate_graphml(nx.DiGraph(ARCS)))
DL = "DL N=30 FORMAT={}\nDATA:\n" + rows("", "{i} {j}")

# The message, the files and options that give it, those that follow its remedy, and the ties then.
# The first file is the network, and any other is the node table. None leaves them as they were.
CASES = {
    "marked in Pajek": ("Set the two_mode option", {"t.net": LAYOUTS["edges.net"](incidence(0))},
                            {}, None, TWO, bare(VISITS)),
    "a rectangle": ("two_mode option", {"t.csv": B.to_csv()}, {}, None, TWO, VISITS),
    "other labels": ("Give both the same nodes", {"t.csv": B[:9].to_csv()}, {"layout": "matrix"},
                     None, TWO, {pair for pair in VISITS if pair[0] in B.index[:9]}),
    "a saved rectangle": ("two_mode option", {"t.npz": npz(B)}, {}, None, TWO, bare(VISITS)),
    "a rectangle in DL": ("two_mode option", {"t.dl": LAYOUTS["named.dl"](incidence(0))}, {}, None,
                          TWO, VISITS),
    "KONECT": ("two_mode option", {"out.t": LAYOUTS["out.konect"](incidence(0))}, {}, None, TWO,
               bare(VISITS)),
    "named ends": ("read as one set", {"t.csv": listing(VISITS, "from,to")}, {}, None, TWO, VISITS),
    "a marked graph": ("joins the two values", {"t.graphml": graphml(MARKED)}, {}, None, TWO,
                       VISITS),
    "a tie within a mode": ("Remove them", {"t.graphml": graphml(UNCLEAN)}, TWO,
                            {"t.graphml": graphml(MARKED)}, TWO, VISITS),
    "no two modes": ("leave out the two_mode", {"t.graphml": graphml(UNCLEAN)}, TWO, None, {},
                     both_ways(VISITS | {("r1", "r2")})),
    "no marks": ("attribute 'bipartite' or 'type'", {"t.graphml": graphml(nx.Graph(VISITS))}, TWO,
                 {"t.graphml": graphml(graph(incidence(0), "type", "ab"))}, TWO, VISITS),
    "no marks, as a list": ("export an edge list", {"t.graphml": graphml(nx.Graph(VISITS))}, TWO,
                            {"t.csv": listing(VISITS)}, TWO, VISITS),
    "mixed order": ("put one mode in each column", {"t.csv": listing(SWAPPED)}, TWO,
                    {"t.csv": listing(VISITS)}, TWO, VISITS),
    "isolates of either mode": ("Add a column that gives", {"t.csv": B.to_csv(), "n.csv": MIXED},
                                TWO, {"t.csv": B.to_csv(), "n.csv": WITH_MODES}, TWO, VISITS),
    "ages as ties": ("move it to the node table", {"t.csv": B.assign(age=range(40, 54)).to_csv()},
                     TWO, {"t.csv": B.to_csv(), "n.csv": B.assign(age=40).age.to_csv()}, TWO,
                     VISITS),
    "numbers as labels": ("leave their heading blank", {"t.csv": NUMBERED.to_csv(index_label="x")},
                          TWO | {"layout": "matrix"}, {"t.csv": NUMBERED.to_csv()}, None,
                          {(str(i), j) for i, j in NUMBERED.stack()[lambda x: x > 0].index}),
    "numbers as ties": ("add a column of labels", {"t.csv": NUMBERED.to_csv(index_label="x")},
                        TWO | {"layout": "matrix"}, {"t.csv": B.to_csv(index_label="x")}, None,
                        VISITS),
    "blanks": ("write 0 there", {"t.csv": B.replace(0, np.nan).to_csv()}, TWO,
               {"t.csv": B.to_csv()}, None, VISITS),
    "a matrix of one row": ("Check the header option", {"t.csv": "1,0,1\n"},
                            TWO | {"layout": "matrix", "header": True}, None,
                            TWO | {"layout": "matrix", "header": False}, {("1", "1"), ("1", "3")}),
    "merged relations": ("layer option keeps them apart", {"t.net": LAYERED["t.net"]}, ARROWS, None,
                         LAYERS, BY_RELATION),
    "a name for them": ("no name, or True", {"t.dl": LAYERED["full.dl"]}, ARROWS | {"layer": "kin"},
                        None, LAYERS, BY_RELATION),
    "which column": ("column that names", {"t.csv": relations("from,to,x")}, LAYERS, None,
                     ARROWS | {"layer": "x"}, BY_RELATION),
    "an end as the layer": ("layer option to another", {"t.csv": relations()},
                            ARROWS | {"layer": "to", "source": "from", "target": "to"}, None,
                            ARROWS | {"layer": "layer"}, BY_RELATION),
    "too many relations": ("layer option to another column",
                           {"t.csv": "from,to,layer,day\n"
                            + "".join(f"1,2,kin,d{day}\n" for day in range(300))},
                           ARROWS | {"layer": "day"}, None, LAYERS, {"kin": {("1", "2")}}),
    "a blank relation": ("Fill those cells in", {"t.csv": relations(more="1,2,\n")}, LAYERS,
                         {"t.csv": relations(more="1,2,kin\n")}, None, BY_RELATION),
    "blank, so merged": ("leave out the layer option", {"t.csv": relations(more="1,2,\n")}, LAYERS,
                         None, ARROWS | {"where": {"layer": [*BY_RELATION, ""]}}, MERGED),
    "one relation": ("Leave out the layer option", {"t.npz": npz(SQUARE)}, LAYERS, None, ARROWS,
                     TIES),
    "layers of a survey": ("Write one row a tie", {"t.csv": survey("")},
                           ARROWS | {"source": "ego", "target": "f1,f2", "layer": "f3"},
                           {"t.csv": rows("ego,f,layer", "{i},{j},f")}, LAYERS, {"f": TIES}),
    "a header alone": ("lists no ties", {"t.csv": "1,2\n"}, ARROWS | {"header": True}, None, ARROWS,
                       {("1", "2")}),
    "an empty end": ("Check the source and target", {"t.csv": rows("a,c,b", "{i},,{j}")},
                     ARROWS | {"source": "a", "target": "c"}, None,
                     ARROWS | {"source": "a", "target": "b"}, TIES),
    "padding that is an id": ("pads the rows", {"t.csv": survey(99) + "99,,,,\n"}, ARROWS, None,
                              ARROWS | {"missing": 99}, TIES),
    "a blank id": ("one row with its own id", {"t.csv": PLAIN, "n.csv": people() + ",50\n"}, ARROWS,
                   {"t.csv": PLAIN, "n.csv": people() + "31,50\n"}, None, TIES),
    "NA as a missing source": ("leave those cells blank", {"t.csv": PLAIN + "NA,1\nNA,2\n"}, ARROWS,
                               {"t.csv": PLAIN + ",1\n,2\n"}, None, TIES),
    "NA as a name": ("list it in the node table", {"t.csv": PLAIN + "NA,1\n"}, ARROWS,
                     {"t.csv": PLAIN + "NA,1\n", "n.csv": people() + "NA,50\n"}, None,
                     TIES | {("NA", "1")}),
    "a part of the table": ("files belong together",
                            {"t.csv": PLAIN, "n.csv": "\n".join(people().split()[:12])}, ARROWS,
                            {"t.csv": PLAIN, "n.csv": people()}, None, TIES),
    "a network as the table": ("Give it as the network", {"t.csv": PLAIN, "n.graphml": XML}, ARROWS,
                               {"t.graphml": XML, "n.csv": people()}, None, TIES),
    "another JSON table": ("list of features", {"t.csv": PLAIN, "n.json": '{"1": {"age": 4}}'},
                           ARROWS, {"t.csv": PLAIN, "n.json": json.dumps({i: [3, 7] for i in IDS})},
                           None, TIES),
    "a word among numbers": ("Correct those cells", {"t.csv": PLAIN, "n.csv": people() + "31,4o\n"},
                             ARROWS, {"t.csv": PLAIN, "n.csv": people() + "31,40\n"}, None, TIES),
    "another JSON network": ('lists of "nodes"', {"t.json": node_link("people")}, ARROWS,
                             {"t.json": node_link()}, None, TIES),
    "a link to nobody": ("must each name one", {"t.json": node_link(more=[(1, 77)])}, ARROWS,
                         {"t.json": node_link()}, None, TIES),
    "half a SIF line": ("a relation and a target", {"t.sif": rows("", "{i} {j}")}, ARROWS,
                        {"t.sif": rows("", "{i} knows {j}")}, None, TIES),
    "entities": ("without them", {"t.graphml": '<!DOCTYPE g [<!ENTITY a "b">]>' + XML}, ARROWS,
                 {"t.graphml": XML}, None, TIES),
    "a DL layout": ("FULLMATRIX or EDGELIST1", {"t.dl": DL.format("BLOCKMATRIX")}, ARROWS,
                    {"t.dl": DL.format("EDGELIST1")}, None, TIES),
    "three axes": ("one row and one column", {"t.npz": npz(SQUARE[None])}, ARROWS,
                   {"t.npz": npz(SQUARE)}, None, TIES),
    "complex numbers": ("with real numbers", {"t.npz": npz(SQUARE + 0j)}, ARROWS,
                        {"t.npz": npz(SQUARE)}, None, TIES),
    "an old workbook": ("as CSV or .xlsx", {"t.xls": "x"}, ARROWS, {"t.xlsx": workbook(1)}, None,
                        TIES),
    "formulas": ("save it again", {"t.xlsx": workbook("=0+1")}, ARROWS, {"t.xlsx": workbook(1)},
                 None, TIES),
}  # fmt: skip


def outcome(folder, files, options):
    """The ties read, or None, and the refusal or doubts."""
    paths = [write(folder, name, content) for name, content in files.items()]
    try:
        with warnings.catch_warnings(action="ignore"):
            data = read_network(*paths, **options)
    except ValueError as error:
        return None, str(error)
    columns = data.covariates if data.column_covariates is None else data.column_covariates

    def ties(matrix):
        return {(data.covariates.index[i], columns.index[j]) for i, j in np.argwhere(matrix > 0)}

    A = data.adjacency
    found = {name: ties(own) for name, own in A.items()} if type(A) is dict else ties(A)
    return found, " ".join(data.doubts)


@pytest.mark.parametrize("case", CASES)
def test_the_named_remedy_works(tmp_path, case):
    message, files, options, new_files, new_options, ties = CASES[case]
    assert message in outcome(tmp_path, files, options)[1]
    new_options = options if new_options is None else new_options
    assert outcome(tmp_path, new_files or files, new_options) == (ties, "")


def test_naming_the_ends_of_a_pair_list_settles_its_rows(tmp_path):
    ids, body = pd.Index(["1", "2"]), "1,2,0.5\n2,1,7.5\n"
    with pytest.warns(UserWarning, match="name the rows' column source"):
        read_pair_covariates(
            write(tmp_path, "t.csv", "a,b,km\n" + body), ids, ["km"], False, None, ids
        )
    with warnings.catch_warnings(action="error"):
        path = write(tmp_path, "t.csv", "target,source,km\n" + body)
        km = read_pair_covariates(path, ids, ["km"], False, None, ids)[0]["km"]
    assert km.toarray().tolist() == [[0, 7.5], [0.5, 0]]
