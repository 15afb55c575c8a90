"""Keywords that differ between the supported versions of SciPy."""

from collections.abc import Callable
from inspect import signature
from typing import Any


def as_sparse_array(reader: Callable[..., Any]) -> dict[str, bool]:
    """From 1.18 on, SciPy's readers warn unless they are told which sparse type to return."""
    return {"spmatrix": False} if "spmatrix" in signature(reader).parameters else {}
