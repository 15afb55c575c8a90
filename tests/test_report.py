"""The report as a reader meets it, in headless Chromium."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fastlsm
from fastlsm._cli import main
from fastlsm._estimators.results import result_of
from fastlsm._figure_labels import shortened
from fastlsm._fitted.group_ratios import group_ratios
from fastlsm._report import checks
from fastlsm._report import map as node_map
from fastlsm._report.checks import check_row
from fastlsm._report.evidence_grid import evidence_grid
from fastlsm._studies.wording import WORDINGS

from .studies import surveys

HOSTILE = "</script><img src=x onerror=document.title='run'><!--"


@pytest.fixture(scope="module")
def reports(tmp_path_factory, survey):
    """A folder with the survey's report, with and without node-level data."""
    folder, (A, table) = tmp_path_factory.mktemp("reports"), survey
    renamed = {"hh 1": HOSTILE}
    graph = nx.from_pandas_adjacency(A.rename(index=renamed, columns=renamed))
    graph.add_edges_from(("hh stranger", node) for node in list(graph)[:90])
    nx.to_pandas_edgelist(graph)[["source", "target"]].to_csv(folder / "ties.csv", index=False)
    table = table.rename(renamed).rename(columns={"ward": "<b>ward"}).replace("east", "</script>")
    table["boss"] = np.where(table["smokes"] == "Yes", "hh 7", "hh 8")
    table.drop(columns="name").rename_axis("id").to_csv(folder / "nodes.csv")
    words = ["fit", str(folder / "ties.csv"), "--nodes", str(folder / "nodes.csv")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastlsm._report.extras.SIMULATIONS", {5000: 20})
        assert main([*words, "--term", "absdiff(height)", "--out", str(folder / "whole")]) == 0
        assert main([*words, "--no-node-data", "--out", str(folder / "bare")]) == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, reports):
    """Opens a page, and checks afterwards that it raised no error and asked for no other file."""
    problems, pages = [], []

    def open_page(path=reports / "whole/report.html", width=900, **options):
        pages.append(page := browser.new_page(viewport={"width": width, "height": 900}, **options))
        page.on("pageerror", problems.append)
        page.on("console", problems.append)
        page.on("request", lambda own: own.url == path.as_uri() or problems.append(own.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert problems == []


def picture(page, layer=0):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate(f"document.querySelectorAll('canvas')[{layer}].toDataURL()")


def test_the_sections_come_in_order(reports):
    page = (reports / "whole/report.html").read_text("utf-8")
    assert re.findall(r"<h2[^>]*>([^<]*)", page) == [
        "Check these first", "The short list", "Findings", "Adjusted terms", "A map of the network",
        "How well the model fits", "Methods, for a paper", "Notes",
    ]  # fmt: skip
    assert page.index("hh stranger") < page.index("Findings") < page.index("split at each comma")
    selected = pd.read_csv(reports / "whole/covariates.csv")["selected"].sum()
    assert page.count("times as many ties as the others") == selected


def test_a_page_without_node_data_names_no_node(reports, visit):
    whole, bare = ((reports / own / "report.html").read_text("utf-8") for own in ("whole", "bare"))
    assert "holds node-level data" in whole and "hh 77" in whole and "<circle" in whole
    bare = re.sub(r"base64,[^\"]*", "", bare)
    assert "holds no node-level data" in bare and "it lacks the node (withheld)" in bare
    assert re.search(r"is (low|high) \(\d", whole) and not re.search(r"is (low|high) \(", bare)
    assert "Nodes whose boss is (level" in bare
    assert not re.search(r"hh \w|onerror|<circle|application/json", bare)
    assert visit(reports / "bare/report.html").locator("#map rect").count() > 3


def test_labels_stay_text(visit):
    page = visit()
    page.fill("#find", HOSTILE)
    page.select_option("#colour", label="<b>ward")
    assert page.inner_text("#pointed").startswith(f"{HOSTILE} (<b>ward: ")
    assert "</script>" in page.inner_text("#legend") and page.title() == "fastlsm: ties.csv"
    assert page.locator("b, img[src=x]").count() == 0


def test_the_map_starts_on_the_strongest_covariate_and_switches(visit, reports):
    page, table = visit(), pd.read_csv(reports / "whole/covariates.csv", index_col=0)
    assert page.inner_text("#legend strong") == table["p_value"].idxmin()
    before = picture(page)
    page.select_option("#colour", label="coin")
    assert page.inner_text("#legend strong") == "coin" and picture(page) != before


def test_zooming_and_dragging(visit):
    page = visit()
    whole = picture(page)
    page.click("#zoom-in")
    near = picture(page)
    assert near != whole and 0 < int(page.get_attribute("#stage", "data-shown")) < 151
    page.drag_and_drop("#stage", "#stage", target_position={"x": 250, "y": 250})
    assert picture(page) not in (near, whole)
    page.click("#zoom-out")
    assert picture(page) == whole
    page.hover("#stage")
    page.focus("#stage")
    page.mouse.wheel(0, -100)
    page.wait_for_function("() => document.getElementById('stage').dataset.shown < 151")
    page.click("#reset")
    assert picture(page) == whole


def test_pointing_shows_that_nodes_label_and_ellipse(visit, reports):
    page, model = visit(), fastlsm.load(reports / "whole/model.npz")
    z, blank = model.positions_, picture(page, 1)
    box, node = page.locator("#stage").bounding_box(), np.linalg.norm(z, axis=1).argsort()[60]
    scale = 0.92 * box["width"] / np.ptp(z, axis=0).max()
    x, y = (z[node] - (z.min(axis=0) + z.max(axis=0)) / 2) * scale
    page.hover("#stage", position={"x": box["width"] / 2 + x, "y": box["height"] / 2 - y})
    assert page.inner_text("#pointed").startswith(f"{model.node_names_[node]} (")
    assert picture(page, 1) != blank
    moments = page.evaluate("""() => {
        const own = document.querySelectorAll('canvas')[1], found = [];
        const pixels = own.getContext('2d').getImageData(0, 0, own.width, own.height).data;
        for (let i = 0; i < pixels.length / 4; i += 7)
            if (pixels[4 * i + 3]) found.push([i % own.width / own.width, -i / own.width ** 2]);
        return found;
    }""")
    drawn = np.cov(np.transpose(moments)) * (box["width"] / scale) ** 2
    expected = model.position_covariances_[node] * 4.605 / 4  # of a filled 90% ellipse
    np.testing.assert_allclose(drawn, expected, atol=0.06 * expected.max())


def test_it_reads_without_scripts_on_a_phone_and_in_print(visit):
    still = visit(width=360, java_script_enabled=False)
    assert still.locator("#map circle").count() == 151 and still.locator(".controls").is_hidden()
    page = visit(width=360)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.emulate_media(media="print")
    assert page.locator(".controls").is_hidden() and page.locator("#stage").is_visible()
    assert page.get_by_text("split at each comma").first.is_hidden()  # it prints what is unfolded


@pytest.fixture(scope="module")
def long_survey(tmp_path_factory):
    """The report, and the ratios, of 60 questions of which most relate."""
    data, rng = surveys.survey([400]), np.random.default_rng(0)
    degrees = data.A.sum(axis=1)
    scores = np.outer(degrees / degrees.std(), np.linspace(0, 1, 60)) + rng.normal(size=(400, 60))
    table = pd.DataFrame(scores > np.median(scores, axis=0)).add_prefix("q") * 1
    model = fastlsm.JointLSMLasso(tests=("activity",), random_state=0).fit(data.A, table)
    path = tmp_path_factory.mktemp("many") / "report.html"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastlsm._report.extras.SIMULATIONS", {5000: 20})
        fastlsm.report(model, path)
    return path, model


def test_where_most_questions_relate_they_are_ranked_by_size(visit, long_survey):
    path, model = long_survey
    page, ratios = visit(path), model.associations().xs(1, level="level")
    largest = ratios["activity_low"].nlargest(20)
    assert page.locator(".sortable summary:visible").all_inner_texts() == list(largest.index)
    assert "Most questions relate" in page.inner_text("main") and "Most questions" in str(model)
    assert f"- Nodes whose {largest.index[0]} is 1" in str(model).split("\n\n")[2][:30]

    first = page.locator("table").first.locator("tr").nth(1).locator("td div").all_inner_texts()
    listed = ratios.loc[first[0].removeprefix("1. "), "activity_ratio"]
    assert first[1:3] == [f"{listed:.2f}", "number of ties"]


def test_the_table_sorts_unfolds_and_prints_to_a_few_pages(visit, long_survey):
    page = visit(long_survey[0])
    names, details = page.locator(".sortable summary:visible"), page.locator(".more:visible")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
    assert details.count() == 0
    names.first.click()
    assert f"Nodes whose {names.first.inner_text()} is 1" in details.inner_text()

    page.get_by_label("Show all 60 rows").check()
    page.get_by_role("button", name="Question").click()
    assert names.all_inner_texts() == [f"q{number}" for number in range(60)]
    page.get_by_role("button", name="Question").click()
    assert names.first.inner_text() == "q59"
    page.get_by_role("button", name="q-value").click()
    qvalues = long_survey[1].summary()["q_value"][names.all_inner_texts()]
    assert qvalues.is_monotonic_increasing


BROKEN_WORDS = """() => {
    const broken = [], texts = document.createTreeWalker(document.querySelector('main'), 4);
    while (texts.nextNode()) {
        if (texts.currentNode.parentElement.closest('pre, script')) continue;
        for (const word of texts.currentNode.data.matchAll(/\\p{L}\\p{Ll}+|\\d+/gu)) {
            const range = new Range();
            range.setStart(texts.currentNode, word.index);
            range.setEnd(texts.currentNode, word.index + word[0].length);
            const lines = new Set([...range.getClientRects()].map((box) => Math.round(box.top)));
            if (lines.size > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""


@pytest.fixture(scope="module")
def long_labels(tmp_path_factory, survey):
    """The report on a survey whose questions and answers are long."""
    folder, (A, table) = tmp_path_factory.mktemp("long"), survey
    nx.to_pandas_edgelist(nx.from_pandas_adjacency(A)).to_csv(folder / "ties.csv", index=False)
    busy = pd.qcut(A.sum().rank(method="first"), 8, labels=False)
    sources = ["Blogarama", "BlogCatalog", "LeftyDirectory", "CampaignLine"]
    lists = [",".join(sources[: 1 + level % 4]) + ",eTalkingHead" * (level > 3) for level in busy]
    wards = {"east": "Thiruvananthapuram", "mid": "Gastroenterology", "west": "Unemployed, seeking"}
    answers = {
        "household_drinking_water_source_in_the_dry_season": table["ward"].map(wards),
        "directories": lists,
        "Krankenversicherung": table["smokes"],
    }
    pd.DataFrame(answers).rename_axis("id").to_csv(folder / "nodes.csv")
    words = ["fit", str(folder / "ties.csv"), "--nodes", str(folder / "nodes.csv")]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastlsm._report.extras.SIMULATIONS", {5000: 20})
        assert main([*words, "--term", "nodematch(Krankenversicherung)", "--out", str(folder)]) == 0
    return folder / "report.html"


@pytest.mark.parametrize("width", [375, 900])
def test_long_labels_break_between_words(visit, long_labels, width):
    page = visit(long_labels, width)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")  # opens every fold
    assert "Blogarama,BlogCatalog,LeftyDirectory" in "".join(
        page.locator(".bars").all_inner_texts()
    )
    assert page.evaluate(BROKEN_WORDS) == []
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_a_word_wider_than_the_screen_does_not_widen_the_page(visit, long_labels, tmp_path):
    text = long_labels.read_text("utf-8")
    for word in ("Thiruvananthapuram", "Krankenversicherung", "Blogarama"):
        text = text.replace(word, "m" * 90)
    (path := tmp_path / "report.html").write_text(text, "utf-8")
    page = visit(path, 375)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") == 375


@pytest.mark.parametrize("scripts", [True, False])
def test_the_legend_of_two_modes_has_the_nodes_shapes(visit, tmp_path, scripts):
    rng = np.random.default_rng(0)
    rows, columns = rng.normal(size=(60, 2)), rng.normal(size=(40, 2))
    A = rng.logistic(size=(60, 40)) < 1.5 * rows @ columns.T - 1
    table = pd.DataFrame({"side": np.where(columns[:, 0] > 0, "east", "west")})
    model = fastlsm.JointLSM(two_mode=True, random_state=0).fit(A, column_covariates=table)
    (path := tmp_path / "map.html").write_text(
        fastlsm._report.markup.page("", node_map.section(result_of(model), None)), "utf-8"
    )
    page = visit(path, java_script_enabled=scripts)

    def roundness():
        return page.evaluate("""() => Object.fromEntries([...document.querySelectorAll('#legend i')]
            .map((i) => [i.parentElement.innerText, getComputedStyle(i).borderRadius]))""")

    assert roundness() == {"east": "0px", "west": "0px", "rows": "50%"}
    if scripts:
        page.select_option("#colour", label="Mode")
        assert roundness() == {"rows": "50%", "columns": "0px"}


def test_a_large_map_is_drawn_by_cells_and_pixels(visit, tmp_path):
    data = fastlsm.simulate(9000, 1, 1, density=0.001, random_state=0)
    model = fastlsm.JointLSM(random_state=0).fit(data.adjacency, data.covariates)
    (path := tmp_path / "map.html").write_text(
        fastlsm._report.markup.page("", node_map.section(result_of(model), None)), "utf-8"
    )
    assert "<circle" not in path.read_text("utf-8")
    page = visit(path)
    assert page.get_attribute("#stage", "data-shown") == "9000" and len(picture(page)) > 50_000


@pytest.mark.parametrize(
    ("observed", "flagged", "verdict"),
    [(6, False, "agrees"), (18, False, "agrees"), (19, False, "outside"), (40, True, "differs")],
)
def test_a_value_outside_its_range_never_agrees(observed, flagged, verdict):
    row = SimpleNamespace(Index="degree", worst_at="9", low=5.6, high=17.6, flagged=flagged)
    cells = check_row(SimpleNamespace(**vars(row), observed=observed), WORDINGS["degree"])[1]
    assert cells[0] == ("degree", "nodes with 9 ties") and cells[2] == "6 to 18"
    assert cells[3].startswith(verdict)


@pytest.fixture(scope="module")
def study_reports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    table = pd.read_csv(Path(__file__).parents[1] / "examples/survey.csv", dtype=str)
    table.replace({"class": {"5a": HOSTILE}}).to_csv(folder / "survey.csv", index=False)
    words = ["fit", str(folder / "survey.csv"), "--groups", "class", "--term", "nodematch(sex)"]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fastlsm._report.extras.SIMULATIONS", {})
        assert main([*words, "--out", str(folder / "whole")]) == 0
        assert main([*words, "--no-node-data", "--out", str(folder / "bare")]) == 0
    return folder


def test_a_studys_map_shows_the_group_that_is_picked(visit, study_reports):
    page = visit(study_reports / "whole/report.html", width=375)
    sizes = pd.read_csv(study_reports / "whole/groups.csv", index_col=0)["nodes"]
    assert page.get_attribute("#stage", "data-shown") == str(sizes.max())
    for name in (sizes.idxmin(), HOSTILE):
        page.select_option("#group", label=name)
        assert page.get_attribute("#stage", "data-shown") == str(sizes[name])
    page.fill("#find", "7b:1")
    picture(page)
    assert page.inner_text("#group option:checked") == "7b" and page.title() != "run"
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_forest_plot_holds_each_groups_own_ratio(visit, study_reports):
    page, model = (
        visit(study_reports / "whole/report.html"),
        fastlsm.load(study_reports / "whole/model.npz"),
    )
    plots = page.locator(".forest")
    found = page.locator(".more", has_text="Nodes whose").all()
    assert found and all(details.locator(".forest").count() for details in found)
    told = dict(text.rsplit(": ", 1) for text in plots.last.locator("title").all_text_contents())
    own = np.exp(model.group_summary()["nodematch(sex)"])
    assert [float(told[name].split()[0]) for name in own.index] == pytest.approx(list(own), 0.02)


def test_a_groups_own_ratio_is_that_of_its_network_alone():
    data = surveys.survey([60, 50, 8])
    model = fastlsm.JointLSM().fit(data.A, data.table[["sex"]], groups=data.groups)
    found, nodes = group_ratios(result_of(model), [(0, 1)]), data.groups == "g01"
    alone = fastlsm.JointLSM().fit(data.A[np.ix_(nodes, nodes)], data.table[["sex"]][nodes])
    for name in ("activity", "mixing"):
        expected = alone.associations().loc["sex", 1].filter(like=name)
        np.testing.assert_allclose(found[name][0, 1], expected, rtol=1e-5)
        assert np.isnan(found[name][0, 2]).all()  # its levels are too small to show


def test_a_private_page_names_no_group(study_reports):
    page = (study_reports / "bare/report.html").read_text("utf-8")
    page = re.sub('src="data:[^"]*', "", page)
    assert 'class="forest"' in page and not re.search(
        r"\b[5-8][a-d]\b", page.partition("<body>")[2]
    )


def test_a_pilots_grid_has_each_p_value_and_its_names_stay_text():
    drawn = [fastlsm.simulate(100, 3, 1, density=0.1, random_state=seed) for seed in range(2)]
    names = [HOSTILE, "b", "constant"]
    tables = [pd.DataFrame(own.covariates, columns=names).assign(constant=0) for own in drawn]
    networks = {f"<{i}>": (own.adjacency, tables[i]) for i, own in enumerate(drawn)}
    study = fastlsm.pilot_study(networks, random_state=0)
    figure = ElementTree.fromstring(evidence_grid(study).replace("<wbr>", ""))
    assert {own.find("title").text for own in figure.iterfind("svg/text[title]")} == set(names)
    expected = [
        f"{network}: {f'p = {p:.2g}' if p == p else 'not tested'}"
        for network, row in study.pvalues.iterrows()
        for p in row
    ]
    assert sorted(own.text for own in figure.iterfind("svg/rect/title")) == sorted(expected)
    assert len(figure.findall("svg/circle")) == study.selected.to_numpy().sum() > 0


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["village_1", "village_2"], ["village_1", "village_2"]),
        (["village_ties_10.csv", "village_ties_11.csv"], ["…10…", "…11…"]),
        (["how often: rice", "how often: milk", "age"], ["how …rice", "how …milk", "age"]),
        (["household", "household size"], ["household", "hous…size"]),
        (["WASHINGTON"], ["WAS…TON"]),
    ],
)
def test_shortened_labels_keep_what_tells_them_apart(labels, expected):
    assert shortened(labels, 10) == expected


@pytest.mark.filterwarnings("ignore:The positions have collapsed")
def test_a_figure_of_fit_has_an_even_axis_and_every_count():
    graph = nx.star_graph(40)
    graph.add_edges_from([(41, 42), (42, 43)])
    model = fastlsm.JointLSM(random_state=0).fit(nx.to_scipy_sparse_array(graph))
    goodness = fastlsm.goodness_of_fit(model, n_simulations=20, random_state=0)
    degrees, distances = (
        ElementTree.fromstring(checks._figure(goodness, name, ""))
        for name in ("degree", "geodesic distance")
    )
    dots = dict(own.text.split(": ") for own in degrees.iterfind("svg/path/title"))
    assert [dots[str(degree)] for degree in range(1, 16)] == ["42", "1", *["0"] * 13]
    assert float(dots["38-44"]) == pytest.approx(1 / 7, 1e-3)
    assert len(degrees.findall("svg/path[@class='divider']")) == 1
    assert f"no path: {2 * 41 * 3}," in distances.find("figcaption").text
