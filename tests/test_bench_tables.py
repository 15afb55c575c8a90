"""How bench/ writes its tables into the manual."""

import pandas as pd
import pytest

from bench import manual

PAGE = """Before.

<!-- bench: machine -->

<!-- bench: one -->

Between.

<!-- bench: two -->

After.
"""


@pytest.fixture
def page(tmp_path):
    (path := tmp_path / "page.md").write_text(PAGE)
    manual.write(path, "one", pd.DataFrame({"first": [1]}))
    manual.write(path, "two", pd.DataFrame({"second": [2]}))
    return path


def test_a_table_replaces_the_last_and_nothing_else(page):
    before = page.read_text()
    assert "-->\n\n| first |\n| --- |\n| 1 |\n\nBetween." in before
    manual.write(page, "one", pd.DataFrame({"first": [7]}))
    assert page.read_text() == before.replace("\n| 1 |\n", "\n| 7 |\n")


def test_another_machine_empties_the_other_tables(page, monkeypatch):
    monkeypatch.setattr(manual, "machine", lambda: pd.DataFrame({"processor": ["another"]}))
    manual.write(page, "one", pd.DataFrame({"first": [7]}))
    text = page.read_text()
    assert "| another |" in text and "| 7 |" in text
    assert text.endswith("<!-- bench: two -->\n\nAfter.\n")


def test_a_table_without_a_marker_is_refused(page):
    with pytest.raises(ValueError, match="no marker for the table 'three'"):
        manual.write(page, "three", pd.DataFrame({"third": [3]}))
