"""Ordinary exports that a guess could misread: each gives the right network, or says why not."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from fastlsm import read_network

N = 40
RNG = np.random.default_rng(0)
IDS = np.arange(1, N + 1)


def nominations(rng):
    """Three arcs from each node."""
    return [(int(i), int(j)) for i in IDS for j in rng.choice(IDS[i != IDS], 3, replace=False)]


ARCS, OTHER_ARCS = nominations(RNG), nominations(RNG)
TIES = pd.DataFrame(ARCS, columns=["from", "to"])
PEOPLE = pd.DataFrame(
    {"id": IDS, "sex": RNG.choice(["boy", "girl"], N), "age": RNG.integers(18, 60, N)}
)
MATRIX = pd.crosstab(TIES["from"], TIES["to"]).reindex(columns=IDS, fill_value=0).to_numpy()


def stacked(name, first, second):
    other = pd.DataFrame(OTHER_ARCS, columns=["from", "to"])
    return pd.concat([TIES.assign(**{name: first}), other.assign(**{name: second})])


def spelled(arcs):
    return {(str(i), str(j)) for i, j in arcs}


def arcs_of(data, matrix=None):
    ids, matrix = data.covariates.index, data.adjacency if matrix is None else matrix
    return {(ids[i], ids[j]) for i, j in zip(*(matrix > 0).nonzero(), strict=True)}


def has_the_people(data):
    found = data.covariates.loc[IDS.astype(str), ["sex", "age"]]
    return found.to_dict("list") == PEOPLE[["sex", "age"]].to_dict("list")


def reader(folder):
    def read(ties, nodes=None, **options):
        paths = []
        for name, table in (("ties.csv", ties), ("nodes.csv", nodes)):
            if table is not None:
                paths.append(folder / name)
                text = table if isinstance(table, str) else table.to_csv(index=False)
                paths[-1].write_text(text, encoding="utf-8")
        with warnings.catch_warnings(action="ignore"):
            return read_network(*paths, **{"directed": not options.get("two_mode")} | options)

    return read


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


# No column of a table of ties is ignored unexamined.


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("tie_type", "positive", "negative"),
        ("wave", 1, 2),
        ("wave", 0, 1),
        ("year", 2019, 2021),
        ("gefuehl", "mag", "meidet"),
        ("q", 1, 2),
        ("x", 1, -1),
    ],
)
def test_kinds_and_waves_are_doubted_and_both_remedies_work(read, name, first, second):
    ties = stacked(name, first, second)
    (doubt,) = read(ties, PEOPLE).doubts
    assert f"{name!r} splits" in doubt and "where option" in doubt and "layer option" in doubt
    for value, arcs in ((first, ARCS), (second, OTHER_ARCS)):
        data = read(ties, PEOPLE, where={name: value})
        assert arcs_of(data) == spelled(arcs) and not data.doubts
    layered = read(ties, PEOPLE, layer=name)
    assert arcs_of(layered, layered.adjacency[str(second)]) == spelled(OTHER_ARCS)
    assert not layered.doubts
    union = read(ties, PEOPLE, where={name: [first, second]})
    assert arcs_of(union) == spelled(ARCS + OTHER_ARCS) and not union.doubts


def test_waves_are_known_by_their_recurring_pairs_whatever_their_name(read):
    ties = pd.concat([TIES.sample(90, random_state=t).assign(t=t) for t in (3, 6, 12)])
    assert "'t' splits" in read(ties).doubts[0]


def test_groups_with_their_own_nodes_are_doubted(read):
    ties = pd.concat([(TIES + 100 * k).assign(dorf=k) for k in (3, 4, 5)])
    assert "'dorf' splits" in read(ties).doubts[0]
    assert arcs_of(read(ties, where={"dorf": 4})) == spelled(np.add(ARCS, 400))


def test_amounts_times_remarks_and_traits_of_one_end_are_not_doubted(read):
    sex = PEOPLE.set_index("id")["sex"]
    ties = TIES.assign(
        closeness=RNG.integers(1, 6, len(TIES)),
        time=np.arange(len(TIES)) * 20,
        remark=["checked", "checked", "moved", "moved"] + [""] * (len(TIES) - 4),
        from_sex=TIES["from"].map(sex),
        nominee_type=TIES["to"].map(sex),
        type="Directed",
    )
    data = read(ties)
    assert arcs_of(data) == spelled(ARCS) and not data.doubts


def test_a_long_node_table_is_doubted_and_where_chooses_a_wave_in_both_tables(read):
    ties = stacked("wave", 1, 2)
    people = pd.concat([PEOPLE.assign(wave=1, smokes=0), PEOPLE.assign(wave=2, smokes=IDS % 2)])
    merged = read(ties, people)
    assert len(merged.doubts) == 2 and has_the_people(merged)
    assert all("'wave'" in doubt and "where option" in doubt for doubt in merged.doubts)
    assert merged.covariates["smokes"].isna().tolist() == list(IDS % 2 == 1)
    data = read(ties, people, where={"wave": 2})
    assert arcs_of(data) == spelled(OTHER_ARCS) and has_the_people(data) and not data.doubts
    assert data.covariates["smokes"].tolist() == list(IDS % 2)


@pytest.mark.parametrize("name", ["class", "klasse"])
def test_ids_that_restart_in_each_class_are_not_merged_in_silence(read, name):
    ties = stacked(name, "a", "b")
    others = PEOPLE.assign(age=PEOPLE["age"].to_numpy()[::-1], sex=PEOPLE["sex"].to_numpy()[::-1])
    people = pd.concat([others.assign(**{name: "a"}), PEOPLE.assign(**{name: "b"})])
    assert f"{name!r} splits" in read(ties).doubts[0]
    with pytest.raises(ValueError, match=f"each value of '{name}'.*restart.*where option"):
        read(ties, people)
    data = read(ties, people, where={name: "b"})
    assert arcs_of(data) == spelled(OTHER_ARCS) and has_the_people(data) and not data.doubts


@pytest.mark.parametrize("options", [{}, {"weight": "none"}, {"family": "count"}])
def test_statnets_na_marks_unobserved_pairs(read, options):
    ties = TIES.set_axis([".tail", ".head"], axis=1).assign(na=["TRUE"] * 9 + ["FALSE"] * 111)
    data = read(ties, PEOPLE, **options)
    assert arcs_of(data) == spelled(ARCS[9:]) and not data.doubts
    unknown = np.argwhere(np.isnan(data.adjacency.toarray())) + 1
    assert spelled(unknown) == spelled(ARCS[:9])


# No id is invented.


def test_rows_without_ids_are_the_nodes_in_order(read):
    data = read(TIES, PEOPLE[["age", "sex"]])
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data) and not data.doubts


def test_no_id_column_follows_the_order_that_the_ties_alone_are_read_in(read):
    order = read(TIES).covariates.index.astype(int)
    data = read(TIES, PEOPLE.set_index("id").loc[order], id_column="none")
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data)
    assert "first mention them" in data.doubts[0]
    chain = pd.DataFrame({"from": IDS[:-1], "to": IDS[1:]})
    data = read(chain, PEOPLE[["age", "sex"]], id_column="none")
    assert has_the_people(data) and not data.doubts


def test_rows_without_ids_must_agree_in_number(read):
    table = PEOPLE[["age", "sex"]]
    with pytest.raises(ValueError, match="39 rows, but the network has 40 nodes"):
        read(TIES, table[:-1])
    longer = pd.concat([table, table[:1]])
    with pytest.raises(ValueError, match=r"41 rows and no ids.*id_column option to none"):
        read(TIES, longer)
    for data in (read(TIES, longer, id_column="none"), read(TIES, longer.assign(id=range(1, 42)))):
        assert len(data.covariates) == 41 and has_the_people(data)


def test_rows_without_ids_do_not_follow_a_list_of_names(read):
    ties, table = "n" + TIES.astype(str) + "x", PEOPLE[["age", "sex"]]
    with pytest.raises(ValueError, match="Add a column of ids"):
        read(ties, table)
    assert "first mention them" in read(ties, table, id_column="none").doubts[0]
    data = read(ties, table.assign(id=[f"n{i}x" for i in IDS]))
    assert data.covariates["age"].tolist() == PEOPLE["age"].tolist() and not data.doubts


def test_an_r_matrix_without_row_names_is_matched_by_order(tmp_path):
    rdata = pytest.importorskip("rdata", minversion="1")
    values = np.column_stack([IDS[::-1], PEOPLE["age"]]).astype(float)
    TIES.to_csv(tmp_path / "ties.csv", index=False)
    rdata.write_rds(tmp_path / "X.rds", values)
    data = read_network(tmp_path / "ties.csv", tmp_path / "X.rds", directed=True)
    assert list(data.covariates.index) == list(IDS.astype(str)) and arcs_of(data) == spelled(ARCS)
    np.testing.assert_array_equal(data.covariates, values)


def test_tidygraphs_row_numbers_are_doubted_beside_numeric_names(read):
    names = RNG.permutation(IDS)
    nodes = PEOPLE.drop(columns="id").assign(name=names)
    assert "could be row numbers" in read(TIES, nodes).doubts[0]
    by_row, by_name = read(TIES, nodes.assign(id=IDS)), read(TIES, nodes, id_column="name")
    assert arcs_of(by_row) == spelled(ARCS) and has_the_people(by_row) and not by_row.doubts
    assert list(by_name.covariates.index) == list(names.astype(str)) and not by_name.doubts


def test_tidygraphs_row_numbers_beside_worded_names_have_a_remedy(read):
    nodes = PEOPLE.drop(columns="id").assign(name=[f"{i}th pupil" for i in IDS])
    with pytest.raises(ValueError, match="number the rows in a column named id"):
        read(TIES, nodes)
    assert has_the_people(read(TIES, nodes.assign(id=IDS)))


@pytest.mark.parametrize("where", ["ties", "nodes", "one end"])
def test_rs_exponent_is_the_same_id(read, where):
    ties, people = (TIES + 99_990).astype(str), PEOPLE.assign(id=(IDS + 99_990).astype(str))
    if where == "nodes":
        people = people.replace("100000", "1e+05")
    else:
        ends = ["to"] if where == "one end" else ["from", "to"]
        ties[ends] = ties[ends].replace("100000", "1e+05")
    data = read(ties, people)
    assert data.covariates["age"].tolist() == PEOPLE["age"].tolist() and not data.doubts
    np.testing.assert_array_equal(data.adjacency.toarray(), MATRIX)


@pytest.mark.parametrize("form", ["%.1E", "%.18e"])
def test_ids_that_are_all_written_with_exponents(read, form):
    data = read(TIES.astype(float).to_csv(index=False, float_format=form), PEOPLE)
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data)
    people = PEOPLE.astype({"id": float}).to_csv(index=False, float_format=form)
    np.testing.assert_array_equal(read(TIES, people).adjacency.toarray(), MATRIX)


def test_a_node_listed_twice_is_merged_if_its_rows_agree(read):
    data = read(TIES, pd.concat([PEOPLE[:2].assign(age=""), PEOPLE]))
    assert has_the_people(data) and len(data.covariates) == N and not data.doubts


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("again", "age"), [(None, PEOPLE["age"][0]), (77, np.nan)])
def test_nodexl_may_list_a_vertex_twice(tmp_path, again, age):
    pytest.importorskip("openpyxl")
    vertices = pd.concat([PEOPLE, PEOPLE[:1].assign(age=again)]).rename(columns={"id": "Vertex"})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        edges = TIES.set_axis(["Vertex 1", "Vertex 2"], axis=1)
        edges.to_excel(book, sheet_name="Edges", index=False)
        vertices.to_excel(book, sheet_name="Vertices", index=False)
    data = read_network(tmp_path / "book.xlsx", directed=True)
    assert arcs_of(data) == spelled(ARCS) and data.covariates["sex"].tolist() == list(PEOPLE["sex"])
    np.testing.assert_array_equal(data.covariates["age"], [age, *PEOPLE["age"][1:]])
    assert ["disagree, in 'age'" in doubt for doubt in data.doubts] == [True] * bool(again)


def test_network_canvas_is_read_by_its_study_wide_ids(read):
    pairs = [(1, 2), (1, 3), (2, 3), (3, 4), (4, 5), (2, 5)]
    alters = pd.DataFrame(
        [(i, f"e{ego}", f"u{ego}{i}", 20 + ego * i) for ego in range(4) for i in range(1, 7)],
        columns=["nodeID", "networkCanvasEgoUUID", "networkCanvasUUID", "age"],
    )
    edges = pd.DataFrame(
        [(i, j, f"e{ego}", f"u{ego}{i}", f"u{ego}{j}") for ego in range(4) for i, j in pairs],
        columns=["from", "to", *(f"networkCanvas{x}UUID" for x in ("Ego", "Source", "Target"))],
    )
    data = read(edges, alters)
    assert arcs_of(data) == set(edges.iloc[:, 3:].itertuples(index=False, name=None))
    assert data.covariates["age"].to_dict() == dict(alters.iloc[:, 2:].to_numpy())


# A weak guess is a refusal.


def cases(ids, source_name):
    """An outbreak with two index cases, and its arcs from each case to its source."""
    rng = np.random.default_rng(1)
    sources = ["", "", *(ids[rng.integers(max(0, i - 8), i)] for i in range(2, N))]
    table = pd.DataFrame({"row": IDS, "id": ids, "age": rng.integers(1, N, N)})
    table = table.assign(**{source_name: sources}, admitted=IDS % 2)
    return table, spelled(zip(ids[2:], sources[2:], strict=True))


@pytest.mark.parametrize("source_name", ["source", "infected_by", "contact"])
@pytest.mark.parametrize(
    "ids",
    [IDS, IDS + 1000, RNG.permutation(IDS), [f"C{i:03}" for i in IDS]],
    ids=["counting", "from 1001", "shuffled", "worded"],
)
def test_a_table_of_cases_ties_each_to_its_source(read, ids, source_name):
    table, arcs = cases(ids, source_name)
    data = read(table)
    assert arcs_of(data) == arcs and not data.doubts
    assert data.covariates["age"].tolist() == table["age"].tolist()


def test_a_table_of_cases_may_be_its_own_node_table_or_have_another(read):
    table, arcs = cases(IDS, "source")
    data = read(table, table)
    assert arcs_of(data) == arcs and not data.doubts
    data = read(table[["id", "source"]].assign(date="2020-03-01"), PEOPLE)
    assert arcs_of(data) == arcs and list(data.covariates) == ["sex", "age"]


def test_a_source_before_the_id_keeps_its_direction(read):
    table, arcs = cases(IDS + 1000, "infector")
    data = read(table[["infector", "id", "age", "admitted"]])
    assert arcs_of(data) == {(j, i) for i, j in arcs} and list(data.covariates) == [
        "age",
        "admitted",
    ]


@pytest.mark.parametrize("name", ["infector", "source_of_infection"])
def test_a_source_before_the_id_is_doubted_where_direction_matters(read, name):
    table, arcs = cases(IDS + 1000, name)
    table = table[[name, "id", "age"]]
    assert "in the order of the columns" in read(table).doubts[0]
    assert not read(table, directed=False).doubts
    forwards, backwards = read(table, source="id", target=name), read(table, source=name, target=2)
    assert arcs_of(forwards) == arcs and not forwards.doubts
    assert arcs_of(backwards) == {(j, i) for i, j in arcs} and not backwards.doubts


def tree(n, hubs):
    """Each node but the first names an earlier one."""
    rng = np.random.default_rng(n)
    return [(i, int(rng.integers(1, min(i, hubs + 1)))) for i in range(2, n + 1)]


@pytest.mark.parametrize("ends", [("id", "knows"), ("employee_id", "manager_id")])
@pytest.mark.parametrize(("n", "hubs"), [(6, 2), (25, 25)])
def test_a_list_of_a_trees_ties_is_no_table_of_people(read, ends, n, hubs):
    table = pd.DataFrame(tree(n, hubs), columns=ends).assign(score=np.linspace(0.1, 0.9, n - 1))
    data = read(table)
    assert arcs_of(data) == spelled(tree(n, hubs)) and not data.doubts
    assert data.covariates.shape[1] == 0


def test_numbered_ties_from_an_id_to_a_friend_are_no_table_of_people(read):
    arcs = [(1000 + i, 1000 + j) for i in range(4) for j in range(3 + i, 10)]
    table = pd.DataFrame(arcs, columns=["id", "friend"]).assign(age=range(20, 20 + len(arcs)))
    table.insert(0, "ID", table.index + 1)
    assert arcs_of(read(table)) == spelled(arcs)


@pytest.mark.parametrize("extra", ["minutes", "weight", "edge_id"])
def test_a_measure_or_a_ties_number_is_no_end(read, extra):
    table = pd.DataFrame(tree(N, 3), columns=["giver", "taker"])
    table[extra] = IDS[:-1] if extra == "edge_id" else np.random.default_rng(2).permutation(IDS)[1:]
    data = read(table, PEOPLE)
    assert arcs_of(data) == spelled(tree(N, 3)) and not data.doubts


def test_ends_that_small_numbers_favour_over_the_leading_pair_are_doubted(read):
    table = pd.DataFrame(tree(N, 3), columns=["giver", "taker"])
    table["visits"] = np.random.default_rng(2).integers(1, N, N - 1)
    assert "could as well run from 'giver' to 'taker'" in read(table, PEOPLE).doubts[0]
    data = read(table, PEOPLE, source="giver", target="taker")
    assert arcs_of(data) == spelled(tree(N, 3)) and not data.doubts


@pytest.mark.parametrize(
    ("ids", "is_listed"),
    [
        ([f"p{i}" for i in range(12)], False),
        ([letter * 3 for letter in "abcdefghijkl"], False),
        (["z" * length for length in range(1, 13)], True),
    ],
    ids=["digits", "length", "node table"],
)
def test_a_first_row_unlike_the_ids_below_is_a_header(read, ids, is_listed):
    table = pd.DataFrame({"giver": ids[::2], "taker": ids[1::2]})
    nodes = pd.DataFrame({"id": ids, "age": range(20, 32)}) if is_listed else None
    assert sorted(read(table, nodes).covariates.index) == sorted(ids)
    assert "unlike the others" in read(table[:3], nodes).doubts[0]


def test_a_source_with_no_telling_name_is_doubted_until_it_is_named(read):
    table, arcs = cases(IDS, "x")
    assert "could as well be a trait" in read(table).doubts[0]
    data = read(table, source="id", target="x")
    assert arcs_of(data) == arcs and not data.doubts


@pytest.mark.parametrize("code", ["unknown", 0])
def test_a_code_for_an_index_cases_source_is_doubted(read, code):
    table, arcs = cases(IDS + 1000, "source")
    table["source"] = table["source"].replace("", code)
    assert "missing option" in read(table).doubts[0]
    data = read(table, missing={"source": code})
    assert arcs_of(data) == arcs and not data.doubts


def test_a_table_of_people_is_not_two_modes(read):
    with pytest.raises(ValueError, match="do not show which"):
        read(PEOPLE.assign(level=IDS % 3 + 2, floor=IDS % 5 + 1).drop(columns="sex"), two_mode=True)


ANSWERS = {f"q{letter}": RNG.integers(1, 6, N) for letter in "abcdefghijklmn"}


@pytest.mark.parametrize(
    "table",
    [
        PEOPLE,
        PEOPLE[["id", "age"]],
        PEOPLE.assign(water_source=RNG.integers(1, 5, N)),
        PEOPLE.assign(label=IDS),
        PEOPLE.assign(contact=ANSWERS["qa"], movie=ANSWERS["qb"], owns=IDS % 2, rents=IDS % 3 // 2),
        PEOPLE.assign(**ANSWERS),
        PEOPLE.assign(born=1600 + IDS % 30, died=1625 + IDS % 35),
    ],
    ids=["traits", "one trait", "a code", "a copy", "two scales", "a questionnaire", "years"],
)
@pytest.mark.parametrize("options", [{}, {"weight": "none"}])
def test_a_table_of_people_is_not_a_list_of_ties(read, table, options):
    with pytest.raises(ValueError, match="give it as nodes"):
        read(table, **options)
    assert arcs_of(read(TIES, table)) == spelled(ARCS)


def test_a_survey_of_several_villages_names_the_options_that_read_one(read):
    named = np.reshape(TIES["to"], (N, 3))
    village = PEOPLE.assign(**ANSWERS, x=named[:, 0], y=named[:, 1], z=named[:, 2])
    survey = pd.concat([village.assign(village=1), village.assign(village=2, age=30)])
    with pytest.raises(ValueError, match="source and target options"):
        read(survey)
    ends = {"source": "id", "target": "x,y,z"}
    with pytest.raises(ValueError, match=r"'village'.*where option"):
        read(survey, **ends)
    data = read(survey, **ends, where={"village": 1})
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data) and not data.doubts


@pytest.mark.parametrize(
    "text", ["from,to\na,a\nb,b\n", "from,to,weight\na,b,0\nb,c,0\n", "0,0,0,0\n" * 4]
)
def test_a_result_with_no_ties_is_refused(read, text):
    with pytest.raises(ValueError, match="gives no ties"):
        read(text)


def test_cytoscapes_edge_table(read):
    names = [f"g{i} (pp) g{j}" for i, j in ARCS]
    table = pd.DataFrame({"SUID": range(500, 620), "interaction": "pp", "name": names})
    table["selected"] = ["true"] + ["false"] * 119
    data = read(table)
    assert arcs_of(data) == {(f"g{i}", f"g{j}") for i, j in ARCS} and not data.doubts
    with pytest.raises(ValueError, match=r"'odd' does not give.*source \(interaction\) target"):
        read(table.replace(names[7], "odd"))


# A doubt is rare, and its remedy is right.


def test_one_doubt_speaks_for_many_like_columns(read):
    table = PEOPLE.assign(**{name: [99, *cells[1:]] for name, cells in ANSWERS.items()})
    data = read(TIES, table)
    (doubt,) = data.doubts
    assert "13 like cases: 'qb'" in doubt
    assert sum("apart from 99" in note for note in data.notes) == 13
    assert not read(TIES, table, missing=99).doubts


@pytest.mark.parametrize("family", ["binary", "count"])
def test_rsienas_code_among_valued_ties_is_named(read, family):
    cells = MATRIX * RNG.integers(1, 3, (N, N))
    cells[:2], cells[:, :2] = 10, 10
    text = pd.DataFrame(cells).to_csv(sep=" ", header=False, index=False)
    (doubt,) = read(text, family=family).doubts
    assert "'10'" in doubt and "missing option, under 'ties'" in doubt
    data = read(text, family=family, missing={"ties": 10})
    assert arcs_of(data) == spelled(arc for arc in ARCS if min(arc) > 2) and not data.doubts


# Layouts.


@pytest.mark.parametrize(
    ("header", "gap"),
    [
        ("# source, target, label, weight", ","),
        ("# Friendship\n# i j label weight", " "),
        ("% FromNodeId\tToNodeId\tlabel\tcount", "\t"),
        ("# a,b,label,weight\n#", ","),
    ],
)
def test_a_header_behind_a_comment_mark(read, header, gap):
    counts = RNG.integers(1, 6, len(TIES))
    body = TIES.assign(label=RNG.integers(500, 600, len(TIES)), weight=counts)
    nodes = "# index, sex, age\n" + PEOPLE.to_csv(header=False, index=False)
    text = f"{header}\n{body.to_csv(sep=gap, header=False, index=False)}"
    data = read(text, nodes, family="count")
    assert data.adjacency[TIES["from"] - 1, TIES["to"] - 1].tolist() == list(counts)
    assert has_the_people(data) and not data.doubts


@pytest.mark.parametrize("comment", ["# friendship network", "# Nodes: 40", "# wave one, spring"])
def test_other_comments_stay_comments(read, comment):
    data = read(f"{comment}\n" + TIES.to_csv(sep=" ", header=False, index=False))
    assert arcs_of(data) == spelled(ARCS) and "is the header" not in data.describe()


def test_two_columns_run_from_the_one_named_so(read):
    assert arcs_of(read(TIES[["to", "from"]])) == spelled(ARCS)


def checkboxes(pattern, cells=MATRIX):
    return pd.DataFrame(cells, columns=[pattern.format(i) for i in IDS])


@pytest.mark.parametrize("pattern", ["friends___{}", "Friends [{}]", "Q3_{}", "{}"])
def test_a_roster_of_checkboxes(read, pattern):
    export = PEOPLE.rename(columns={"id": "record_id"}).join(checkboxes(pattern)).assign(done=2)
    data = read(export.sample(frac=1, random_state=0))
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data) and not data.doubts
    assert list(data.covariates) == ["sex", "age", "done"]


def test_a_roster_may_list_people_who_did_not_answer(read):
    data = read(PEOPLE.join(checkboxes("friends___{}"))[:25])
    assert arcs_of(data) == spelled(ARCS[:75]) and data.covariates["age"].isna().sum() == 15


def test_two_rosters_are_two_relations(read):
    export = PEOPLE.join(checkboxes("likes___{}")).join(checkboxes("liked___{}", MATRIX.T))
    assert "2 relations ('likes', 'liked')" in read(export).doubts[0]
    assert list(read(export, layer=True).adjacency) == ["likes", "liked"]
    assert arcs_of(read(export, where={"relation": "likes"})) == spelled(ARCS)


def long_export():
    """REDCap's, with a repeating instrument."""
    contacts = TIES.set_axis(["id", "contact_id"], axis=1).astype(str)
    contacts = contacts.assign(redcap_repeat_instrument="contacts", instance=["1", "2", "3"] * N)
    export = pd.concat([PEOPLE.assign(smokes=IDS % 2).astype(str), contacts])
    return export.sort_values("id", kind="stable").rename(columns={"id": "record_id"})


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_redcaps_repeating_instrument(read, order):
    data = read(long_export().iloc[:, order])
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data) and not data.doubts
    assert sorted(data.covariates) == ["age", "sex", "smokes"]


def test_a_row_of_group_names_above_a_surveys_header(read):
    data = read("Person,,,,Contacts,,\n" + long_export().to_csv(index=False))
    assert arcs_of(data) == spelled(ARCS) and has_the_people(data)


SMALL = "name,Al,Bo,Cy,Di\nAl,0,1,0,0\nBo,0,0,1,1\nCy,1,0,0,0\nDi,0,0,1,0\n"


@pytest.mark.parametrize(
    "columns", ["name Al Bo Cy Di note", "Al Bo Cy Di name", "note Di name Cy Al Bo"]
)
def test_a_small_matrix_with_a_moved_or_extra_column(read, columns):
    table = pd.read_csv(io.StringIO(SMALL)).assign(note=list("xyyx"))
    data = read(table[columns.split()])
    assert arcs_of(data) == arcs_of(read(SMALL)) and len(arcs_of(data)) == 5
    assert data.covariates.to_dict("list") == ({"note": list("xyyx")} if "note" in columns else {})


def test_a_matrix_without_row_labels_names_its_extra_column(read):
    table = pd.read_csv(io.StringIO(SMALL)).assign(age=[31, 40, 22, 57])
    with pytest.raises(ValueError, match=r"first 4 columns are a matrix.*'age'.*node table"):
        read(table.drop(columns="name"))
    data = read(table.drop(columns=["name", "age"]), table[["name", "age"]])
    assert arcs_of(data) == arcs_of(read(SMALL)) and data.covariates["age"]["Di"] == 57


def test_a_matrixs_totals_are_no_node(read):
    table = pd.read_csv(io.StringIO(SMALL), index_col=0)
    table["Total"] = table.sum(axis=1)
    table.loc["Total"] = table.sum()
    assert arcs_of(read(table.to_csv())) == arcs_of(read(SMALL))
