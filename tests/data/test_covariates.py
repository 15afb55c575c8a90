import datetime

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_predict
from sklearn.pipeline import make_pipeline

from fastlsm import JointLSM, JointLSMLasso, LatentPositions, read_network
from fastlsm._data.covariates import learn_design

pytestmark = pytest.mark.filterwarnings("error")


def learned(values, name="x", kind=None):
    table = pd.DataFrame({name: values})
    encoding, design = learn_design(table, kind and {name: kind})
    return encoding[0], design


@pytest.mark.parametrize(
    ("zero", "one"),
    [
        ("no", "YES"),
        ("N", "y"),
        ("false", "TRUE"),
        (1, 2),
        ("female", "Male"),
        ("None", "Any"),
        (False, True),
        ("9", "10"),
    ],
)
def test_binary_codings(zero, one):
    respelled = f" {one.swapcase()}" if isinstance(one, str) else one
    codec, design = learned([zero, one, one, None, respelled, zero])
    assert codec.kind == "binary" and codec.levels[1] == one
    np.testing.assert_array_equal(design.column(0), [0, 1, 1, np.nan, 1, 0])


@pytest.mark.parametrize(
    ("values", "name", "kind"),
    [
        ([1, 2, 3] * 9, "office", "categorical"),
        ([0, 1, 2, 7] * 9, "visits", "count"),
        ([0.5, -1, 2] * 9, "score", "continuous"),
        ([1e-60, 1, 0] * 9, "tiny", "continuous"),
        (pd.Categorical([10, 20, 70] * 9), "ward", "categorical"),
        (["Owned", "None", "Common"] * 9, "latrine", "categorical"),
        ([f"person {i}" for i in range(30)], "name", "skip"),
        (range(1, 31), "row", "skip"),
        (np.arange(30) ** 2 + 10**12, "household_id", "skip"),
        (np.arange(30) ** 2, "amount paid", "count"),
        (pd.date_range("2020", periods=30), "seen", "skip"),
        ([[1], [2]] * 9, "tags", "skip"),
    ],
)
def test_inferred_types(values, name, kind):
    codec, _ = learned(values, name)
    assert codec.kind == kind and (kind != "skip" or "skipped" in codec.note)


def test_rare_levels_are_pooled_and_limits_hold():
    codec, design = learned(["a"] * 9 + ["b"] * 9 + ["c", "d", "d"])
    assert codec.levels == ("a", "b", "(other)") and design.column(2).sum() == 3
    codec, design = learned(np.arange(2000), kind="categorical")
    assert codec.kind == "grouping" and len(design) == 1
    assert "'n.s.'" in learned([*map(str, range(30)), *["n.s."] * 9])[0].note


def test_a_mixed_table(survey, survey_model):
    table, names = survey_model.summary(), list(survey_model.coef_names_)
    assert list(table["type"]) == [
        "binary",
        "categorical",
        "continuous",
        "count",
        "binary",
        "continuous",
        "skip",
    ]
    assert list(survey_model.support_) == [True] * 4 + [False] * 3
    assert table.loc["smokes", "note"] == "'Yes' is coded 1; 17 missing"
    assert names[1:4] == ["ward=east", "ward=mid", "ward=west"] and survey_model.coef_[1:4].all()
    predicted = survey_model.predict_covariates()
    np.testing.assert_allclose(predicted[names[1:4]].sum(axis=1), 1)
    assert predicted["visits"].mean() == pytest.approx(survey[1]["visits"].mean(), rel=0.1)
    assert predicted["height"].iloc[0] == pytest.approx(survey[1]["height"].mean())


def test_types_can_be_overridden(survey):
    model = JointLSM(covariate_types={"visits": "categorical", "coin": "skip"}).fit(*survey)
    assert list(model.summary()["type"][["visits", "coin"]]) == ["categorical", "skip"]
    for types, message in [
        ({"ward": "count"}, "holds text"),
        ({"ward": "binary"}, "3 values"),
        ({"wart": "skip"}, "wart"),
        ({"ward": "nominal"}, "one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            JointLSM(covariate_types=types).fit(*survey)


def test_units_and_skew_change_nothing(survey, survey_model):
    A, table = survey
    changed = table.assign(income=np.log(table["income"]), height=table["height"] * 1e9 - 4)
    model = JointLSMLasso(random_state=0).fit(A, changed)
    np.testing.assert_array_equal(model.pvalues_, survey_model.pvalues_)
    np.testing.assert_array_equal(model.positions_, survey_model.positions_)


def test_missing_values_are_left_out_and_imputed(small):
    x = small.positions[:, 0]
    table = pd.DataFrame(
        {"side": pd.array(x > 0, "boolean"), "size": 50 + 10 * x, "ones": pd.array([1] * 120)}
    )
    table.iloc[:40] = np.nan
    model = JointLSM(random_state=0).fit(small.adjacency, table)
    assert model.summary().loc["ones", "prevalence"] == 1
    imputed = model.predict_covariates().iloc[:40]
    assert ((imputed["side"] > 0.5) == (x[:40] > 0)).mean() > 0.7
    assert np.abs(imputed["size"] - 50 - 10 * x[:40]).mean() < 0.7 * np.abs(10 * x[:40]).mean()


@pytest.mark.parametrize("kind", [JointLSM, JointLSMLasso])
def test_constant_empty_and_separated_columns(small, fitted, kind):
    Y = np.column_stack(
        [np.ones(120), np.full(120, 7), np.full(120, np.nan), fitted.positions_[:, 0] > 0]
    )
    model = kind(random_state=0).fit(small.adjacency, Y)
    table = model.summary()
    assert list(table["selected"]) == [False, False, False, True]
    assert "constant" in table["note"].iloc[1] and "missing" in table["note"].iloc[2]
    assert np.isfinite(model.coef_).all() and np.isfinite(model.covariate_intercept_).all()
    np.testing.assert_allclose(model.predict_covariates()[0, :3], [1, 7, np.nan])


def test_sparse_counts_stay_sparse():
    counts = sparse.csc_array(np.random.default_rng(0).poisson(0.2, (400, 5)))
    encoding, design = learn_design(counts)
    assert encoding[0].kind == "count" and len(design.values) == counts.nnz


def test_spellings_of_one_answer_are_merged():
    np.testing.assert_array_equal(learned(["Yes", "N", "y", "no"])[1].column(0), [1, 0, 1, 0])
    np.testing.assert_array_equal(learned(["M", "male", "F"])[1].column(0), [1, 1, 0])
    assert learned(["no"] * 3)[1].moments.mean == 0


@pytest.mark.parametrize("start", [0, 1, 2, -2])
@pytest.mark.parametrize("steps", [[0, 1, 2, 3, 4], [0, 1, 2, 3], [0, 2, 4]])
def test_codes_are_levels_wherever_they_start(start, steps):
    assert learned(np.repeat(steps, 9) + start)[0].kind == "categorical"


@pytest.mark.parametrize(
    "values",
    [
        ["2024-01-02", "2024-03-04"] * 9,
        ["2/1/2024 10:00", "4/3/2024 11:30"] * 9,
        [datetime.date(2024, 1, day) for day in (1, 2, 3)] * 9,
        pd.Series([[1], [2, 3]] * 9, dtype=pd.ArrowDtype(pa.list_(pa.int64()))),
    ],
)
def test_dates_and_lists_are_skipped(values):
    assert learned(values)[0].kind == "skip"


def test_odd_cells_do_not_change_a_columns_type():
    with pytest.warns(UserWarning, match="'refused', '<5', read as missing"):
        codec, design = learned([*range(20, 80, 3), 20, "refused", "<5"])
    assert codec.kind == "count" and design.moments.observed == 21
    with pytest.warns(UserWarning, match=r"'male\.' as 'male'"):
        codec, design = learned(["male", "female"] * 9 + ["male."])
    assert codec.kind == "binary" and design.column(0)[-1] == 1
    with pytest.warns(UserWarning, match="apart from -99"):
        learned([0, 1] * 9 + [-99])
    assert learned(["K", "1", "2", "3"] * 9)[0].levels == (*"123", "K")


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_other_libraries_tables(survey, survey_model, library):
    A, table = survey
    other = pa.Table.from_pandas(table.astype({"ward": "category"}), preserve_index=False)
    other = other if library == "pyarrow" else pl.from_arrow(other)
    found = JointLSMLasso(random_state=0).fit(A, other).summary()
    pd.testing.assert_frame_equal(found, survey_model.summary())


def test_rows_are_matched_by_a_column_of_labels(small, fitted):
    graph = nx.from_scipy_sparse_array(small.adjacency)
    table = pd.DataFrame(small.covariates).add_prefix("x").assign(id=range(120))
    table = table.sample(frac=1, random_state=0).reset_index(drop=True)
    model = JointLSMLasso(random_state=0).fit(graph, table)
    np.testing.assert_allclose(model.pvalues_[:8], fitted.pvalues_, rtol=0.05)
    with pytest.warns(UserWarning, match="'id' numbers its rows out of order"):
        model.fit(small.adjacency, table)
    with pytest.raises(ValueError, match="different orders"):
        model.fit(graph, table.assign(other_id=range(120)))


def test_igraph_edges_without_a_weight_are_ties():
    graph = igraph.Graph.Famous("Zachary")
    graph.es["weight"] = [1, float("nan")] * 39
    assert JointLSM(random_state=0).fit(graph).adjacency_.nnz == 2 * 78


@pytest.mark.parametrize(
    "convert",
    [
        lambda table: pa.array(table["ward"]),
        lambda table: pa.array(table["ward"]).dictionary_encode(),
        pa.RecordBatch.from_pandas,
        lambda table: pa.RecordBatch.from_pandas(table).to_struct_array(),
        lambda table: pa.Table.from_pandas(table).to_reader(),
    ],
    ids=["array", "dictionary", "batch", "structs", "stream"],
)
def test_arrows_arrays_and_batches(survey, convert):
    A, table = survey[0], survey[1][["ward"]].reset_index(drop=True)
    found = JointLSM(random_state=0).fit(A, convert(table))
    expected = JointLSM(random_state=0).fit(A.to_numpy(), table)
    assert found.summary()["type"].tolist() == ["categorical"]
    np.testing.assert_allclose(found.coef_, expected.coef_, atol=0.02)


@pytest.mark.parametrize("library", ["polars", "pyarrow", "networkx", "igraph"])
def test_long_ids_with_gaps_stay_apart(small, library):
    homes = [None, *(10**17 + node % 6 for node in range(119))]
    A, Y = nx.from_scipy_sparse_array(small.adjacency), ["home"]
    nx.set_node_attributes(A, dict(enumerate(homes)), "home")
    if library == "igraph":
        A = igraph.Graph.from_networkx(A)
    elif library != "networkx":
        Y = (pa.table if library == "pyarrow" else pl.DataFrame)({"home": homes})
    model = JointLSM(random_state=0).fit(A, Y)
    assert model.summary().loc["home", "note"] == "6 levels; 1 missing"


@pytest.mark.parametrize(
    ("usual", "typed"),
    [("Yes", "Ｙｅｓ"), ("ward 2", "ｗａｒｄ\u3000２"), ("ガス", "ｶﾞｽ"), ("é", "e\u0301")],
)
def test_a_level_typed_in_another_width_is_the_same_level(usual, typed):
    codec, design = learned([usual, "other"] * 9 + [typed])
    assert codec.kind == "binary" and usual in codec.levels
    assert design.column(0)[-1] == design.column(0)[0]


def test_a_superscript_is_no_digit():
    assert learned(["10²", "102", "other"] * 9)[0].width == 3


@pytest.mark.parametrize("age", ["inf", "-inf"])
def test_an_infinite_age_gives_the_refusal_alone(tmp_path, age):
    (tmp_path / "ties.csv").write_text("from,to\na,b\nb,c\nc,d\n")
    (tmp_path / "people.csv").write_text(f"id,age\na,31\nb,{age}\nc,45\nd,52\n")
    data = read_network(tmp_path / "ties.csv", tmp_path / "people.csv")
    with pytest.raises(ValueError, match="'age' has infinite values"):
        JointLSM().fit(data.adjacency, data.covariates)


@pytest.mark.parametrize("labels", ["both", "none", "columns", "shuffled columns"])
def test_a_data_frame_is_cut_into_folds_as_an_array_is(survey, labels):
    A, y = survey[0], survey[1]["visits"] > 2
    frames = {
        "both": A,
        "none": pd.DataFrame(A.to_numpy()),
        "columns": A.reset_index(drop=True),
        "shuffled columns": A.sample(frac=1, axis=1, random_state=0),
    }
    pipeline = make_pipeline(LatentPositions(random_state=0), LogisticRegression())
    found, expected = (
        cross_val_predict(pipeline, X, y, cv=3, method="predict_proba")
        for X in (frames[labels], A.to_numpy())
    )
    np.testing.assert_allclose(found, expected, atol=0.02)


def test_a_search_cuts_a_data_frame_in_its_workers(survey):
    A, y = survey[0], survey[1]["visits"] > 2
    pipeline = make_pipeline(LatentPositions(random_state=0), LogisticRegression())
    search = GridSearchCV(pipeline, {"latentpositions__n_components": [2]}, cv=3, n_jobs=2)
    assert search.fit(A, y).best_score_ > 0.65
