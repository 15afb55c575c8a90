"""The forms in which two modes and several relations may be given."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

from fastlsm import JointLSM, simulate
from fastlsm._data.network import pair_keys


def incidence_frame(seed=0):
    B = np.random.default_rng(seed).random((30, 12)) < 0.3
    return pd.DataFrame(B, [f"n{i}" for i in range(30)], [f"n{j}" for j in range(12)])


@pytest.mark.parametrize("library", ["networkx", "igraph"])
def test_a_two_mode_graph_gives_the_fit_of_its_matrix(library):
    B, G = incidence_frame().add_prefix("venue "), nx.Graph()
    G.add_nodes_from((name, {"type": True, "size": len(name) % 2}) for name in B.columns)
    G.add_nodes_from((name, {"type": False, "age": place}) for place, name in enumerate(B.index))
    G.add_edges_from(B.stack().loc[lambda tied: tied].index)
    if library == "igraph":
        G = igraph.Graph.from_networkx(G, vertex_attr_hashable="name")
    model = JointLSM(two_mode=True, random_state=0)
    expected = model.fit(B).predict_edges()
    np.testing.assert_array_equal(model.fit(G).predict_edges(), expected)
    summary = model.fit(G, ["age"], column_covariates=["size"]).summary()
    assert summary["mode"].to_dict() == {"age": "rows", "size": "columns"}
    with pytest.warns(UserWarning, match="two_mode=True"):
        JointLSM().fit(G)


def test_a_label_in_both_modes_is_two_nodes():
    model = JointLSM(two_mode=True, random_state=0).fit(
        incidence_frame(), unobserved=[("n3", "n3")]
    )
    assert model.unobserved_.tolist() == [[3, 3]]
    assert model.predict_edges([("n20", "n3")]) == pytest.approx(model.predict_edges()[20, 3])
    with pytest.raises(ValueError, match="second column"):
        model.predict_edges([("n3", "n20")])


def test_relations_are_aligned_by_label_and_have_their_own_gaps():
    graphs = [nx.gnp_random_graph(40, 0.15, seed) for seed in range(2)]
    one, other = (nx.to_pandas_adjacency(G).rename(index=str, columns=str) for G in graphs)
    model = JointLSM(random_state=0)
    given = {"a": one, "b": other, "none": 0 * one}
    expected = model.fit(given, unobserved={"b": [("1", "2")]}).predict_edges(layer="b")
    model.fit(given | {"b": other.iloc[::-1, ::-1]}, unobserved={"b": [("2", "1")]})
    np.testing.assert_array_equal(model.predict_edges(layer="b"), expected)
    assert model.layer_summary()["unobserved"].tolist() == [0, 1, 0]
    assert model.predict_edges(layer="none").sum() < 4
    with pytest.warns(UserWarning, match="lack some nodes"):
        model.fit({"a": one, "b": other.iloc[5:, 5:]})


def test_copies_of_a_relation_add_no_certainty(small):
    once = JointLSM(random_state=0).fit(small.adjacency)
    often = JointLSM(random_state=0).fit(dict.fromkeys("abcd", small.adjacency))
    assert often.layer_summary().attrs["overlap"] == pytest.approx(4, rel=0.02)
    areas = [np.linalg.det(own.position_covariances_) ** 0.5 for own in (once, often)]
    assert np.median(areas[1] / areas[0]) == pytest.approx(1, rel=0.05)


@pytest.mark.parametrize(
    ("params", "A", "more", "message"),
    [
        ({"two_mode": True, "directed": True}, incidence_frame(), {}, "no direction"),
        ({}, incidence_frame(), {}, "two_mode"),
        ({}, np.eye(9, k=1), {"column_covariates": np.ones(9)}, "needs two_mode"),
        ({"two_mode": True}, incidence_frame(), {"column_covariates": np.ones(30)}, "30 rows"),
        ({"two_mode": True}, nx.path_graph(9), {}, "'bipartite' or"),
        ({"two_mode": True}, np.ones((1, 9)), {}, "two rows"),
        ({}, {}, {}, "1 to 256"),
        ({}, {"a": np.eye(9, k=1), "b": np.eye(8, k=1)}, {}, "8 nodes"),
        ({}, {"a": np.eye(9, k=1)}, {"unobserved": {"b": [(0, 1)]}}, "one of 'a'"),
        ({}, np.eye(9, k=1), {"unobserved": {"b": [(0, 1)]}}, "dict only if"),
    ],
)
def test_refusals(params, A, more, message):
    with pytest.raises(ValueError, match=message):
        JointLSM(**params).fit(A, **more)


def test_copies_of_independent_relations_do_not_shrink_the_fit():
    data, rng = simulate(120, density=0.3, random_state=0), np.random.default_rng(0)
    chances = JointLSM(random_state=0).fit(data.adjacency).predict_edges()
    layers = [np.triu(rng.random(chances.shape) < chances) for _ in range(3)]
    once, often = (JointLSM(random_state=0).fit(dict(enumerate(layers * n))) for n in (1, 3))
    assert often.positions_.std() == pytest.approx(once.positions_.std(), rel=0.02)


def test_pair_keys_do_not_overflow_under_any_numpy():
    assert pair_keys(np.array([[99_998, 99_999]], np.int32), 100_000) == 9_999_899_999
