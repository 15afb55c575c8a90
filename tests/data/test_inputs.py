import tracemalloc
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from fastlsm import JointLSM, JointLSMLasso, read_network, simulate

pytestmark = pytest.mark.filterwarnings("error")


def fit(A, Y=None, **arguments):
    return (JointLSM if Y is None else JointLSMLasso)(random_state=0).fit(A, Y, **arguments)


def untidy(A):
    """64-bit indices in reverse order, with stored zeros."""
    n = len(A)
    columns = np.tile(np.arange(A.shape[1])[::-1], n)
    return sparse.csr_array((A[:, ::-1].ravel(), columns, np.arange(n + 1) * A.shape[1]), A.shape)


def read_only(A):
    A = A.copy()
    A.flags.writeable = False
    return A


FORMS = [
    np.asfortranarray, read_only, untidy, pd.DataFrame, np.ndarray.tolist, np.ma.masked_invalid,
    lambda A: A > 0, lambda A: A.astype(np.int16), lambda A: A.astype(">f4"),
    lambda A: np.repeat(A, 2, axis=1)[:, ::2], lambda A: pd.DataFrame(A).convert_dtypes(),
    lambda A: pd.DataFrame(A).astype(pd.SparseDtype(float, 0)),
    sparse.csr_matrix, sparse.csc_array, sparse.coo_array, sparse.lil_matrix, sparse.dok_array,
    sparse.bsr_array,
]  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_gives_the_same_fit(small, fitted, form):
    model = fit(form(small.adjacency.toarray()), form(small.covariates.astype(float)))
    np.testing.assert_array_equal(model.positions_, fitted.positions_)
    np.testing.assert_array_equal(model.pvalues_, fitted.pvalues_)


def test_the_callers_data_are_never_changed(small, fitted, tmp_path):
    A, Y = untidy(small.adjacency.toarray()), untidy(small.covariates.T).T
    before = [array.copy() for x in (A, Y) for array in (x.data, x.indices)]
    fit(A, Y)
    np.testing.assert_equal([A.data, A.indices, Y.data, Y.indices], before)
    np.save(tmp_path / "A.npy", small.adjacency.toarray())
    mapped = fit(np.load(tmp_path / "A.npy", mmap_mode="r"), small.covariates)
    np.testing.assert_array_equal(mapped.positions_, fitted.positions_)


def test_sparse_input_stays_sparse():
    data = simulate(6000, 5000, 3, density=0.002, prevalence=0.005, sparse=True, random_state=0)
    tracemalloc.start()
    JointLSMLasso(tol=1e-2).fit(data.adjacency, data.covariates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6000 * 5000  # under one byte for each cell of Y, or each pair


@settings(max_examples=10)
@given(st.integers(0, 999))
def test_order_and_input_type_change_nothing(seed):
    data, rng = simulate(60, 5, 3, density=0.05, random_state=seed), np.random.default_rng(seed)
    names = pd.Index([f"n{i}" for i in range(60)])
    table = pd.DataFrame(data.covariates, names, list("abcde")).assign(f=data.positions[:, 0])
    A, reference = pd.DataFrame(data.adjacency.toarray(), names, names), fit(data.adjacency, table)
    shuffled = A.iloc[rng.permutation(60), rng.permutation(60)]
    graph = nx.from_pandas_adjacency(shuffled[shuffled.index])
    for name, row in table.iterrows():
        graph.nodes[name].update(row)
    mixed = table.iloc[rng.permutation(60), rng.permutation(6)]
    for given_network, covariates in [
        (shuffled, mixed), (graph, mixed), (graph, list(table)),
        (igraph.Graph.from_networkx(graph, vertex_attr_hashable="name"), list(mixed)),
    ]:  # fmt: skip
        model = fit(given_network, covariates)
        assert list(model.node_names_) == list(shuffled.index)
        rows = names.get_indexer(model.node_names_)
        np.testing.assert_array_equal(model.positions_, reference.positions_[rows])
        pd.testing.assert_frame_equal(
            model.summary().loc[list(table)], reference.summary(), rtol=1e-10
        )


def test_labels_that_do_not_match_are_listed(survey):
    A, table = survey
    with pytest.raises(ValueError, match=r"network: 'hh 3'.*index: 'typo'"):
        fit(A, table.rename({"hh 3": "typo"}))
    with pytest.raises(ValueError, match=r"repeated: 'hh 4'"):
        fit(A, table.rename({"hh 3": "hh 4"}))
    with pytest.raises(ValueError, match="pass an array"):
        fit(nx.from_pandas_adjacency(A), table.reset_index(drop=True))
    with pytest.raises(ValueError, match="no node attribute 'age'"):
        fit(nx.path_graph(9), ["age"])


def test_pairs_may_be_labels_or_rows(survey_model):
    by_row = survey_model.predict_edges(np.array([[3, 10]]))
    assert (
        survey_model.predict_edges([("hh 10", "hh 3")])
        == by_row
        == survey_model.predict_edges([(3, 10)])
    )
    for pairs, message in [
        ([("hh 1", "x")], "unknown nodes: 'x'"),
        (np.array([[-1, 2]]), "0 to 149"),
        ([1, 2], "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            survey_model.predict_edges(pairs)


def test_weights_repeats_and_loops_give_one_warning():
    plain = nx.Graph(list(nx.karate_club_graph().edges))
    graph = nx.MultiGraph(plain)
    graph.add_edges_from([(0, 0), (1, 0), (0, 1)])
    graph.edges[0, 2, 0]["weight"] = 5
    with pytest.warns(UserWarning, match="1 weighted.*2 parallel.*1 self-loops") as told:
        model = fit(graph)
    assert len(told) == 1
    np.testing.assert_array_equal(model.positions_, fit(plain).positions_)


def test_one_filled_triangle_is_an_undirected_network(small):
    A = small.adjacency.toarray()
    for half in (np.triu(A), sparse.csr_array(np.tril(A)), np.where(np.tri(120), np.nan, A)):
        np.testing.assert_array_equal(fit(half).positions_, fit(A).positions_)


def test_unobserved_pairs_are_ignored_whatever_they_hold(small):
    pairs = np.random.default_rng(0).integers(120, size=(700, 2))
    pairs, fits = pairs[pairs[:, 0] != pairs[:, 1]], []
    for value in (0, 1, np.nan):
        A = small.adjacency.toarray()
        A[*pairs.T] = A[*pairs.T[::-1]] = value
        fits.append(fit(A, unobserved=None if np.isnan(value) else pairs).positions_)
    np.testing.assert_array_equal(fits[0], fits[1])
    np.testing.assert_array_equal(fits[0], fits[2])


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(3), nx.star_graph(30), nx.cycle_graph(40), nx.turan_graph(18, 2),
        nx.disjoint_union_all([nx.complete_graph(8), nx.complete_graph(8), nx.empty_graph(20)]),
        nx.disjoint_union(nx.path_graph(2), nx.empty_graph(99)),
        nx.complete_multipartite_graph(2, *[1] * 20),
    ],
)  # fmt: skip
@pytest.mark.parametrize("dyads", ["exact", "sampled"])
def test_odd_networks_get_finite_fits(graph, dyads):
    Y = np.arange(len(graph)) % 2
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The positions have collapsed")  # most have no structure
        model = JointLSM(dyads=dyads, random_state=0).fit(graph, Y)
    assert np.isfinite(model.positions_).all() and np.isfinite(model.summary()["p_value"]).all()
    assert (np.linalg.eigvalsh(model.position_covariances_) > 0).all()
    assert model.predict_edges().sum() / 2 == pytest.approx(graph.number_of_edges(), rel=0.05)


@pytest.mark.parametrize(
    ("A", "Y", "message"),
    [
        (np.zeros((5, 5)), None, "no ties"),
        (1 - np.eye(5), None, "complete"),
        (1 - np.eye(2), None, "more nodes than n_components"),
        (np.zeros((5, 4)), None, "square"),
        (np.zeros(5), None, "square"),
        (np.eye(5, k=1), np.zeros((4, 2)), "4 rows.*5 nodes"),
        (np.eye(5, k=1) + np.eye(5, k=-2), None, "directed=True.*symmetrize"),
        (nx.path_graph(5, nx.DiGraph), None, "directed=True"),
        (-np.eye(5, k=1), None, "negative"),
        (np.where(np.eye(5, k=1), np.inf, 0), None, "infinite"),
        (np.full((5, 5), "a"), None, "real numbers"),
        (np.eye(5, k=1), np.full(5, np.inf), "infinite"),
        (np.eye(5, k=1), ["age"], "only if A is a graph"),
        (sparse.coo_array((10**12, 10**12)), None, "limit"),
    ],
)
def test_bad_input_names_its_cause(A, Y, message):
    with pytest.raises(ValueError, match=message):
        fit(A, Y)


def test_a_read_network_keeps_its_labels_when_the_table_is_reordered(tmp_path):
    edges = nx.karate_club_graph().edges
    (tmp_path / "ties.csv").write_text("from,to\n" + "".join(f"{i},{j}\n" for i, j in edges))
    data = read_network(tmp_path / "ties.csv")
    table = data.covariates.assign(late=data.covariates.index.astype(int) > 16)
    expected = fit(data.adjacency, table).pvalues_
    assert fit(data.adjacency, table.sort_index()).pvalues_ == expected
    assert fit(data.adjacency, table.reset_index(drop=True)).pvalues_ == expected
    late = data.covariates.index.get_indexer(["31", "33"])[None]
    assert (model := fit(data.adjacency)).predict_edges([(31, 33)]) == model.predict_edges(late)


def test_shuffled_row_numbers_beside_an_unlabelled_network_warn(small):
    with pytest.warns(UserWarning, match="sort_index"):
        fit(small.adjacency, pd.DataFrame(small.covariates).iloc[::-1])


def test_two_columns_that_could_hold_the_ids_are_refused(tmp_path):
    (tmp_path / "ties.csv").write_text("from,to\n1,2\n2,3\n")
    (tmp_path / "nodes.csv").write_text('"",respondent,age\n1,3,40\n2,1,50\n3,2,61\n')
    with pytest.raises(ValueError, match="could both hold"):
        read_network(tmp_path / "ties.csv", tmp_path / "nodes.csv")


@pytest.mark.parametrize(
    ("ties", "count"),
    [
        ("ego,friend1,friend2\n1,2,3\n2,3,1\n", 3),
        ("contact_id,person_a,person_b\n7,1,2\n8,2,3\n", 2),
    ],
)
def test_the_first_two_columns_are_no_fallback(tmp_path, ties, count):
    (tmp_path / "ties.csv").write_text(ties)
    (tmp_path / "nodes.csv").write_text("id,age\n1,4\n2,5\n3,6\n")
    adjacency = read_network(tmp_path / "ties.csv", tmp_path / "nodes.csv").adjacency
    assert adjacency.shape == (3, 3) and adjacency.nnz == 2 * count
