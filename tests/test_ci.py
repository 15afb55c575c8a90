"""CI's guard against tests that skip unnoticed."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

PLUGINS = Path(__file__).resolve().parents[1] / ".ci" / "plugins"


@pytest.mark.parametrize(
    ("body", "passes"),
    [
        ("def test(): pytest.importorskip('an_absent_package')", False),
        ("pytest.importorskip('an_absent_package')", False),
        ("def test(): pytest.skip('this processor or build has no avx512')", True),
    ],
)
def test_only_the_machines_own_skips_pass(tmp_path, body, passes):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{body}\n")
    settings = {"PYTHONPATH": str(PLUGINS), "PYTEST_PLUGINS": "no_skips"}
    command = [sys.executable, "-m", "pytest", "-q"]
    run = subprocess.run(
        command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert (run.returncode == 0) == passes
    assert ("No test may skip in CI" in run.stdout) != passes
