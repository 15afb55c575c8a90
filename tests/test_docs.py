"""The examples in the docs and docstrings run, and the reference names all that is public."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fastlsm
from fastlsm._cli.arguments import parser

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.S | re.M)
PUBLIC = [getattr(fastlsm, name) for name in fastlsm.__all__]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run(page, request, tmp_path, monkeypatch):
    code = "\n".join(BLOCK.findall(page.read_text("utf-8")))
    if '"data/' in code:
        (tmp_path / "data").symlink_to(request.getfixturevalue("data_folder"))
    (tmp_path / "example.py").write_text(code, "utf-8")
    monkeypatch.setenv("MPLBACKEND", "agg")
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "thing", [x for x in PUBLIC if ">>>" in (x.__doc__ or "")], ids=lambda x: x.__name__
)
def test_docstring_examples(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
    assert doctest.DocTestRunner().run(test).failed == 0


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_reference_is_complete():
    api, commands = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "command-line.md")
    )
    names = [
        *fastlsm.__all__,
        *fastlsm.plot.__all__,
        *inspect.signature(fastlsm.JointLSMLasso).parameters,
    ]
    assert [name for name in names if name not in api] == []
    for command in parser()._subparsers._group_actions[0].choices.values():
        flags = [
            action.option_strings[-1] for action in command._actions[1:] if action.option_strings
        ]
        assert [flag for flag in flags if flag.replace("--no-", "--") not in commands] == []


def test_village_study_script(data_folder):
    script = ROOT / "examples" / "village_study.py"
    printed = subprocess.check_output(
        [sys.executable, script, data_folder / "karnataka"], text=True
    )
    everything, kept = map(float, re.findall(r"65 villages: (\S+)", printed))
    assert kept > everything + 0.03
