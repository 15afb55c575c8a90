"""Counts, pair covariates and long ids keep their values, or the file is refused."""

import json

import numpy as np
import pandas as pd
import pytest

from fastlsm import JointLSM, read_network, simulate
from fastlsm._io.model_format_1 import _long_levels
from fastlsm._io.pair_table import read_pair_covariates


def written(folder, text, name="ties.csv"):
    (folder / name).write_text(text)
    return folder / name


def as_list(x, y, heading="weight", delimiter=";"):
    rows = ("from", "to", heading), ("a", "b", x), ("b", "c", y)
    return "".join(delimiter.join(row) + "\n" for row in rows)


def as_unnamed_list(x, y):
    return as_list(x, y, "n")


def as_matrix(x, y):
    return f";a;b;c\na;0;{x};0\nb;{x};0;{y}\nc;0;{y};0\n"


def counts(path, **options):
    A = read_network(path, family="count", **options).adjacency
    return A[0, 1], A[1, 2]


@pytest.mark.parametrize("layout", [as_list, as_unnamed_list, as_matrix])
@pytest.mark.parametrize(("word", "thousands", "decimal"), [
    ("2.000", "comma", "point"), ("2,000", "point", "comma"),
])  # fmt: skip
def test_a_count_with_either_mark_needs_the_option(tmp_path, layout, word, thousands, decimal):
    path = written(tmp_path, layout(word, "12"))
    with pytest.raises(ValueError, match="Set the nodes_decimal option to point or comma"):
        counts(path)
    assert counts(path, nodes_decimal=thousands) == (2000, 12)
    assert counts(path, nodes_decimal=decimal) == (2, 12)
    assert read_network(path).adjacency.nnz == 4


def test_other_counts_show_the_mark(tmp_path):
    assert counts(written(tmp_path, as_unnamed_list("1.200", "1.000.000"))) == (1200, 10**6)
    assert counts(written(tmp_path, as_list("2,000", "3,0"))) == (2, 3)
    with pytest.raises(ValueError, match="mixes decimal marks"):
        counts(written(tmp_path, as_list("2,0", "3.0")))


def test_the_node_tables_mark_does_not_change_plain_counts(tmp_path):
    path = written(tmp_path, as_list("2.000", "3.000", delimiter=","))
    assert counts(path, nodes_decimal="comma") == (2, 3)


def graph(*weights):
    links = [{"source": s, "target": t} | w for s, t, w in zip("ab", "bc", weights, strict=True)]
    return json.dumps({"nodes": [{"id": name} for name in "abc"], "links": links})


def test_a_graphs_counts(tmp_path):
    path = written(tmp_path, graph({"weight": "2,000"}, {"weight": "3"}), "graph.json")
    assert counts(path, nodes_decimal="comma") == (2, 3)
    path = written(tmp_path, graph({"weight": 4}, {}), "graph.json")
    with pytest.warns(UserWarning, match="'weight' is absent from 1 tie"):
        assert counts(path) == (4, 1)


def test_a_blank_column_is_no_count(tmp_path):
    assert counts(written(tmp_path, "from,to,n,notes\na,b,3,\nb,c,1,\nc,d,2,\n")) == (3, 1)


def test_a_pair_covariate_with_either_mark_needs_the_option(tmp_path):
    given = written(tmp_path, as_list("1,200", "2,500", "km")), pd.Index([*"abc"]), ["km"], False
    with pytest.raises(ValueError, match="Set the nodes_decimal option"):
        read_pair_covariates(*given)
    with pytest.warns(UserWarning, match="missing for the other 1"):
        assert read_pair_covariates(*given, decimal="comma")[0]["km"][0, 1] == 1.2


def test_a_survey_has_no_weights(tmp_path):
    path = written(tmp_path, "id,f1,f2,w\na,b,c,5\nb,c,d,0\nc,d,a,7\nd,a,b,2\n")
    with pytest.raises(ValueError, match="leave out the weight option"):
        read_network(path, source="id", target="f1,f2", weight="w")
    assert read_network(path, source="id", target="f1,f2", weight="none").adjacency.nnz == 12


def test_a_named_end_may_stand_far_to_the_right(tmp_path):
    header = ",".join(["q", *(f"x{i}" for i in range(41)), "p"])
    rows = [f"{b},{'k,' * 41}{a}" for a, b in ("ab", "bc", "cd", "da")]
    data = read_network(written(tmp_path, "\n".join([header, *rows])), source="p", directed=True)
    np.testing.assert_array_equal(data.adjacency.toarray(), np.roll(np.eye(4), 1, axis=1))


@pytest.mark.parametrize("number", ["0", "4", "1.5"])
def test_a_pajek_label_needs_a_node(tmp_path, number):
    path = written(tmp_path, f'*Vertices 3\n{number} "a"\n*Edges\n1 2\n', "ties.net")
    with pytest.raises(ValueError, match="names no node"):
        read_network(path)


def test_long_ids_stay_apart(tmp_path):
    households = 10**17 + np.arange(48) // 6
    table = pd.DataFrame({"id": [f"p{i}" for i in range(48)], "hhid": households})
    ties = "from,to\n" + "".join(f"p{i},p{i + 1}\n" for i in range(47))
    data = read_network(written(tmp_path, ties), written(tmp_path, table.to_csv(index=False), "n"))
    assert list(map(int, data.covariates["hhid"])) == households.tolist()

    A = simulate(48, density=0.2, random_state=0).adjacency
    for column in (households, data.covariates["hhid"].to_numpy()):
        model = JointLSM(random_state=0).fit(A, pd.DataFrame({"hhid": column}))
        assert model.associations()["nodes"].tolist() == [6] * 8


def test_format_1_learns_the_exact_spelling_of_a_long_level():
    assert _long_levels(["a", 7, 10**17 + 1]) == {"100000000000000001": 2}
