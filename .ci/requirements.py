"""Prints what pyproject.toml requires, for pip: the dependencies and those of the named extras.

Usage: requirements.py [--lowest] [EXTRA ...]
"""

import argparse
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
PROJECT = tomllib.loads(PYPROJECT.read_text("utf-8"))["project"]


def of_extras(extras: list[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra]:
            if others := re.fullmatch(r"fastlsm\[(.*)\]", requirement):
                yield from of_extras(others[1].split(","))
            else:
                yield requirement


def lowest(requirement: str) -> str:
    """The first series that it allows, with that series' patches."""
    return re.sub(r">=(.*)", r"~=\1.0", requirement)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("extras", nargs="*")
    parser.add_argument("--lowest", action="store_true")
    arguments = parser.parse_args()
    requirements = [*PROJECT["dependencies"], *of_extras(arguments.extras)]
    print(*(map(lowest, requirements) if arguments.lowest else requirements))
