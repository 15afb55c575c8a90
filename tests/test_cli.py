import re
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastlsm
from fastlsm._cli import commands, main


@pytest.fixture(autouse=True)
def few_simulations(monkeypatch, tmp_path):
    monkeypatch.setattr(commands, "SIMULATIONS", {5000: 20})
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
    assert page.count('src="data:image/png') == page.count("src=") >= 5 and "href=" not in re.sub(
        r"base64,[^\"]*", "", page
    )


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


def test_warnings_reach_the_report_even_without_matplotlib(files, monkeypatch, capsys, tmp_path):
    for name in ("matplotlib", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main(["fit", "ties.csv", "--directed", "--max-iter", "2"]) == 0
    page, error = (
        (tmp_path / "fastlsm-output/report.html").read_text("utf-8"),
        capsys.readouterr().err,
    )
    for text in ("did not converge", "pip install matplotlib"):
        assert text in page and text in error
    assert "receiver" in output("positions")


def test_adjusting(survey, tmp_path, capsys):
    survey[0].to_csv(ties := tmp_path / "ties.csv")
    survey[1].rename_axis("id").to_csv(people := tmp_path / "people.csv")
    command = ["fit", str(ties), "--out", str(tmp_path / "out"), "--adjust-for", "ward"]
    assert main([*command, "--nodes", str(people)]) == 0
    table = pd.read_csv(tmp_path / "out/covariates.csv", index_col=0)
    assert "held fixed" in table.loc["ward", "note"] and not table.loc["ward", "selected"]
    assert table.loc["income", "relates_by"] in capsys.readouterr().out
    assert "beyond what follows from ward" in (tmp_path / "out/report.html").read_text("utf-8")
    assert main(command) == 2 and "--adjust-for needs covariates" in capsys.readouterr().err


def test_pilot(capsys):
    for seed in range(3):
        data = fastlsm.simulate(80, 4, 2, density=0.15, random_state=seed)
        np.savetxt(f"{seed}.txt", data.adjacency.toarray(), "%d")
        pd.DataFrame(data.covariates, columns=list("abcd")).to_csv(f"{seed}.csv", index_label="id")
    assert main(["pilot", "0.txt", "1.txt", "2.txt", "--nodes", "0.csv", "1.csv", "2.csv"]) == 0
    assert list(output("pilot")["keep"]) == [True, True, False, False]
    assert "saves 50%" in capsys.readouterr().out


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
