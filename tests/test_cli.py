import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastlsm
from fastlsm._cli import commands, main

from .estimators import test_shapes
from .estimators.test_tie_models import Case, data_of


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch, tmp_path):
    monkeypatch.setattr("fastlsm._report.extras.SIMULATIONS", {5000: 20})
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def files(survey):
    """The survey as two files, with labels that other programs would like to interpret."""
    renamed = {"hh 0": "=1+1", "hh 1": "Zoë", "hh 2": "007"}
    A, table = survey[0].rename(index=renamed, columns=renamed), survey[1].rename(renamed)
    table = table.rename(columns={"income": "<b>$x$", "visits": "@visits"}).rename_axis("id")
    edges = nx.to_pandas_edgelist(nx.from_pandas_adjacency(A))[["source", "target"]]
    edges.to_csv("ties.csv", index=False)
    table.to_csv("nodes.csv")
    return edges, table


def output(name, folder="fastlsm-output"):
    return pd.read_csv(f"{folder}/{name}.csv", index_col=0, dtype={"node": str})


def test_demo_shows_the_truth(capsys):
    assert main(["demo"]) == 0
    assert re.search(r"x0 +binary +yes +yes", capsys.readouterr().out)
    assert output("covariates")["truth"].sum() == 5


def test_fit_writes_everything_and_labels_stay_text(files, capsys, tmp_path):
    assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--type", "coin=skip"]) == 0
    assert "150 nodes" in capsys.readouterr().out
    table, positions = output("covariates"), output("positions")
    assert list(table.query("selected").index) == ["smokes", "ward", "<b>$x$", "'@visits"]
    assert table.loc["coin", "type"] == "skip" and list(positions.index[:3]) == [
        "'=1+1",
        "Zoë",
        "007",
    ]
    np.testing.assert_allclose(
        positions[["z1", "z2"]], fastlsm.load("fastlsm-output/model.npz").positions_
    )
    page = (tmp_path / "fastlsm-output/report.html").read_text("utf-8")
    assert "&lt;b&gt;$x$" in page and "<b>" not in page and fastlsm.__version__ in page
    assert page.count('<figure class="curve">') >= 4 and "src=" not in page
    assert "href=" not in re.sub(r"base64,[^\"]*", "", page)


def test_other_ways_of_saving_give_the_same_table(files, monkeypatch):
    monkeypatch.setattr(commands, "render", lambda run: "")
    (edges, table), results = files, []
    edges.iloc[::-1, ::-1].to_csv(
        "ties.txt", sep="\t", index=False, encoding="utf-16", lineterminator="\r\n"
    )
    table.iloc[::-1].to_csv("nodes.txt", sep=";", decimal=",", encoding="cp1252")
    table.to_parquet("nodes.parquet")
    for names in (
        ("ties.csv", "nodes.csv"),
        ("ties.txt", "nodes.txt"),
        ("ties.csv", "nodes.parquet"),
    ):
        assert main(["fit", names[0], "--nodes", names[1]]) == 0
        results.append(output("covariates"))
        pd.testing.assert_frame_equal(results[-1], results[0])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "absent.csv"], "absent.csv"),
        (["fit", "ties.csv", "-k", "0"], "n_components"),
        (["fit", "ties.csv", "--nodes", "nodes.csv", "--type", "age=count"], "age"),
        (["fit", "ties.csv", "--out", "nodes.csv/in"], "not a writable folder"),
        (["fit", "ties.csv", "--nodes", "covariates.csv", "--out", "."], "overwrite"),
        (["pilot", "ties.csv", "ties.csv"], "twice"),
        (["pilot", "ties.csv"], "covariates"),
    ],
)
def test_bad_input_exits_with_one_message(files, capsys, tmp_path, words, message):
    assert main(words) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
    assert not (tmp_path / "fastlsm-output").exists()


def test_a_failed_run_leaves_earlier_outputs(files, monkeypatch, tmp_path):
    def full_disk(self, path):
        raise OSError("No space left on device")

    (tmp_path / "out").mkdir()
    (tmp_path / "out/covariates.csv").write_text("earlier")
    monkeypatch.setattr(commands, "render", lambda run: "")
    monkeypatch.setattr(fastlsm.JointLSM, "save", full_disk)
    assert main(["fit", "ties.csv", "--out", "out"]) == 2
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


def test_the_report_has_its_warnings_and_figures_without_matplotlib(
    files, monkeypatch, capsys, tmp_path
):
    for name in ("matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main(["fit", "ties.csv", "--directed", "--max-iter", "2"]) == 0
    page, error = (
        (tmp_path / "fastlsm-output/report.html").read_text("utf-8"),
        capsys.readouterr().err,
    )
    assert "did not converge" in page and "did not converge" in error
    assert 'class="dot observed"' in page and "matplotlib" not in error
    assert "receiver" in output("positions")


def test_adjusting(survey, tmp_path, capsys):
    survey[0].to_csv(ties := tmp_path / "ties.csv")
    survey[1].rename_axis("id").to_csv(people := tmp_path / "people.csv")
    command = ["fit", str(ties), "--out", str(tmp_path / "out"), "--adjust-for", "ward"]
    assert main([*command, "--nodes", str(people)]) == 0
    table = pd.read_csv(tmp_path / "out/covariates.csv", index_col=0)
    assert "held fixed" in table.loc["ward", "note"] and not table.loc["ward", "selected"]
    assert table.loc["income", "relates_by"] in capsys.readouterr().out
    assert "nodes that are alike in ward" in (tmp_path / "out/report.html").read_text("utf-8")
    assert main(command) == 2 and "--adjust-for needs covariates" in capsys.readouterr().err


def test_pilot(capsys):
    for seed in range(3):
        data = fastlsm.simulate(80, 4, 2, density=0.15, random_state=seed)
        np.savetxt(f"{seed}.txt", data.adjacency.toarray(), "%d")
        pd.DataFrame(data.covariates, columns=list("abcd")).to_csv(f"{seed}.csv", index_label="id")
    assert main(["pilot", "0.txt", "1.txt", "2.txt", "--nodes", "0.csv", "1.csv", "2.csv"]) == 0
    assert list(output("pilot")["keep"]) == [True, True, False, False]
    assert "saves 50%" in capsys.readouterr().out
    page = Path("fastlsm-output/pilot.html").read_text("utf-8")
    assert (
        re.search("Go on collecting (a and b|b and a)", page) and "pooled over the networks" in page
    )


@pytest.mark.parametrize(("candidates", "warns"), [((1, 2), True), ((1, 2, 4), False)])
def test_choosing_the_dimension(monkeypatch, capsys, candidates, warns):
    monkeypatch.setattr(commands, "DIMENSIONS", candidates)
    np.savetxt("A.txt", fastlsm.simulate(density=0.2, random_state=0).adjacency.toarray(), "%d")
    assert main(["fit", "A.txt", "-k", "auto"]) == 0
    assert fastlsm.load("fastlsm-output/model.npz").n_components == 2
    told = capsys.readouterr().err, Path("fastlsm-output/report.html").read_text("utf-8")
    assert [("the largest candidate" in text) for text in told] == [warns, warns]


def test_two_modes_with_a_table_for_each_and_a_pair_covariate(monkeypatch):
    monkeypatch.setattr(commands, "DIMENSIONS", (1, 2))
    case = test_shapes.Case(True, False, False, "inner", "count")
    (B, rows), more = test_shapes.arguments_of(case)
    pd.DataFrame(B).to_csv("B.csv")
    rows.to_csv("rows.csv", index_label="id")
    more["column_covariates"].add_prefix("venue ").to_csv("columns.csv", index_label="id")
    pd.DataFrame(more["pair_covariates"]["km"]).to_csv("km.csv")
    words = (
        "fit B.csv --two-mode --nodes rows.csv --column-nodes columns.csv --family count -k auto"
    )
    terms = ["--term=edgecov(km)", "--term=nodecov(venue noise)", "--pair-covariates=km.csv"]
    assert main([*words.split(), "--layout", "matrix", *terms]) == 0
    assert output("positions")["mode"].value_counts().tolist() == list(B.shape)
    assert output("covariates").loc[["related", "venue related"], "selected"].all()
    assert output("terms").loc["edgecov(km)", "estimate"] == pytest.approx(-0.3, abs=0.1)


def test_several_relations(files, capsys):
    edges = files[0].assign(kind=np.resize(["kin", "work"], len(files[0])))
    edges.to_csv("ties.csv", index=False)
    assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--layer", "kind"]) == 0
    assert output("layers")["ties"].to_dict() == edges["kind"].value_counts().to_dict()
    expected = fastlsm.load("fastlsm-output/model.npz").associations()
    np.testing.assert_allclose(output("associations")["mixing_ratio"], expected["mixing_ratio"])
    assert "Nodes whose ward is" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("network", "nodes", "covariate"),
    [
        (
            "polbooks/political-books-edges.csv",
            "polbooks/political-books-nodes.csv",
            "political_ideology",
        ),
        ("polblogs/polblogs.gml", None, "value"),
        ("lazega/ELwork.dat", "lazega/atts.csv", "office"),
        ("lazega/advice.csv", "lazega/atts.csv", "office"),
        ("lazega/lazega.graphml", None, "Office"),
    ],
)
def test_public_networks(data_folder, network, nodes, covariate):
    table = ["--nodes", str(data_folder / nodes)] if nodes else []
    assert main(["fit", str(data_folder / network), *table]) == 0
    assert output("covariates").loc[covariate, "selected"]


@pytest.fixture
def pair_files():
    """Writes pair covariates as a list and as a matrix. Returns a command, and its fit."""
    A, table, pairs, _ = data_of(Case(False, "distance", True))
    A, km, kin = np.nan_to_num(A), pairs["km"].round(3), np.nan_to_num(pairs["kin"].toarray())
    ids = np.array([f"p{i}" for i in range(len(A))])
    table = table[["age", "related"]].set_axis(ids).rename_axis("id")
    table.to_csv("nodes.csv")
    for name, matrix in (("ties", A), ("kin", kin)):
        pd.DataFrame(ids[np.argwhere(np.triu(matrix))], columns=["from", "to"]).to_csv(
            f"{name}.csv", index=False
        )
    i, j = np.tril_indices(len(A), -1)
    listed = pd.DataFrame({"km": km[i, j], "a": ids[i], "b": ids[j], "remark": "none given"})
    listed[::-1].to_csv("dyads.csv", index=False, sep=";", decimal=",")
    pd.DataFrame(km, ids, ids).iloc[::-1].to_csv("km.csv")
    terms = ["absdiff(age)", "edgecov(km)", "edgecov(kin)"]
    model = fastlsm.JointLSMLasso(terms=terms, geometry="distance", random_state=0)
    model.fit(A, table, pair_covariates={"km": km, "kin": kin})
    words = ["fit", "ties.csv", "--nodes", "nodes.csv", "--geometry", "distance"]
    return [*words, *(f"--term={term}" for term in terms), "--pair-covariates=kin.csv"], model


@pytest.mark.parametrize("name", ["dyads.csv", "km.csv"])
def test_terms_and_files_of_pair_covariates(pair_files, name, capsys, tmp_path):
    words, model = pair_files
    assert main([*words, "--pair-covariates", name]) == 0
    assert "1 pairs missing" in (printed := capsys.readouterr().out) and "'kin' is 0 for" in printed
    np.testing.assert_allclose(output("terms")["estimate"], model.term_summary()["estimate"], 0.01)
    page = (tmp_path / "fastlsm-output/report.html").read_text("utf-8")
    assert "edgecov(km)" in page and "Nodes that lie near each other" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,miles\np0,p1,3\n", "The files have 'kin', 'miles'"),
        ("a,b,km\np0,p1,3\np1,p0,4\n", "different values for 1 pair"),
        ("a,b,km\np0,p1,far\np0,p2,3\n", "'far' in place of a number"),
        ("a,b,km\nx,y,3\n", "which two columns"),
        ("a,b,km,kin\np0,p1,3,1\n", "Two files hold"),
    ],
)
def test_a_bad_file_of_pair_covariates_is_refused(pair_files, text, message, capsys, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    assert main([*pair_files[0], "--pair-covariates=bad.csv"]) == 2
    assert message in capsys.readouterr().err


def test_an_input_named_like_a_newer_output_is_kept(files, tmp_path):
    text = (tmp_path / "ties.csv").rename("associations.csv").read_text("utf-8")
    assert main(["fit", "associations.csv", "--out", "."]) == 0
    assert Path("associations.csv").read_text("utf-8") == text
    assert Path("fitted-associations.csv").exists()


@pytest.mark.parametrize("link", [Path.hardlink_to, Path.symlink_to])
def test_an_input_under_another_name_is_not_overwritten(files, capsys, link):
    """A hard link is what a disk that ignores case makes of Covariates.csv."""
    before = Path("nodes.csv").read_bytes()
    link(Path("covariates.csv"), "nodes.csv")
    if not Path("covariates.csv").exists():
        pytest.skip("this system makes no such link")
    for out in (".", "new/.."):
        assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--out", out]) == 2
        assert "would overwrite" in capsys.readouterr().err
    assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--out", "another"]) == 0
    assert Path("covariates.csv").read_bytes() == before


def test_a_newer_result_gives_way_to_an_input_under_another_name(files):
    Path("terms.csv").hardlink_to("nodes.csv")
    assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--out", "."]) == 0
    assert Path("terms.csv").samefile("nodes.csv") and Path("fitted-terms.csv").exists()


def test_a_network_under_two_names_is_not_counted_twice(files, capsys):
    Path("again.csv").hardlink_to("ties.csv")
    assert main(["pilot", "ties.csv", "again.csv", "--nodes", "nodes.csv", "nodes.csv"]) == 2
    assert "twice" in capsys.readouterr().err


def test_a_collapsed_fit_is_doubted_before_its_findings(capsys, tmp_path):
    nx.to_pandas_edgelist(nx.star_graph(60)).to_csv("ties.csv", index=False)
    pd.DataFrame({"odd": np.arange(61) % 2}).rename_axis("id").to_csv("nodes.csv")
    assert main(["fit", "ties.csv", "--nodes", "nodes.csv"]) == 0
    printed = capsys.readouterr().out
    assert printed.index("collapsed to the centre") < printed.index("No covariate is clearly")
    page = (tmp_path / "fastlsm-output/report.html").read_text("utf-8")
    assert page.index("Check these first") < page.index("collapsed") < page.index("Findings")


@pytest.mark.parametrize("name", ["positions.csv", "report.html", "model.npz"])
def test_a_users_own_file_is_never_replaced(files, capsys, name):
    np.savez("mine.npz", x=np.arange(3))
    mine = Path("mine.npz").read_bytes() if name == "model.npz" else b"class,room\n5a,12\n"
    Path(name).write_bytes(mine)
    assert main(["fit", "ties.csv", "--out", "."]) == 2
    assert name in capsys.readouterr().err and Path(name).read_bytes() == mine


def test_our_own_files_are_replaced_and_give_way_to_a_users(files, capsys):
    Path("terms.csv").write_text("term,start\nspring,March\n")
    for k in ("1", "2"):
        assert main(["fit", "ties.csv", "--nodes", "nodes.csv", "--out", ".", "-k", k]) == 0
        assert "terms.csv is kept" in capsys.readouterr().err
    assert "z2" in pd.read_csv("positions.csv") and "estimate" in pd.read_csv("fitted-terms.csv")
    assert Path("terms.csv").read_text() == "term,start\nspring,March\n"


def test_a_doubt_that_the_fit_repeats_is_given_once(files, capsys):
    table = pd.read_csv("nodes.csv").iloc[:, :1]
    for name in "abcde":
        table[name] = np.append(999, 20 + np.arange(1, len(table)) % 40)
    table.to_csv("coded.csv", index=False)
    assert main(["fit", "ties.csv", "--nodes", "coded.csv"]) == 0
    assert capsys.readouterr().err.count("apart from 999") == 1


def test_the_command_puts_off_slow_imports_until_it_needs_them(tmp_path):
    program = """
import sys
from fastlsm._cli import main
assert main() == 0
assert not {"matplotlib", "scipy.stats.distributions", "sklearn.linear_model"} & set(sys.modules)
import scipy, sklearn.utils.fixes
stand_in = scipy.stats
from scipy.stats.contingency import margins
assert sys.modules["scipy.stats"].rankdata is stand_in.rankdata is scipy.stats.rankdata
"""
    survey = Path(__file__).parents[1] / "examples/survey.csv"
    words = ["fit", survey, "--groups", "class", "--directed", "--out", tmp_path]
    subprocess.run([sys.executable, "-c", program, *words], check=True, capture_output=True)
