"""Keywords that differ between the supported versions of SciPy and scikit-learn."""

from collections.abc import Callable
from inspect import signature
from typing import Any


def as_sparse_array(reader: Callable[..., Any]) -> dict[str, bool]:
    """From 1.18 on, SciPy's readers warn unless they are told which sparse type to return."""
    return {"spmatrix": False} if "spmatrix" in signature(reader).parameters else {}


def inverse_penalty(model: Callable[..., Any], c: float) -> dict[str, float]:
    """LogisticRegression's C. From 1.10 on, scikit-learn takes its inverse, as alpha."""
    return {"alpha": 1 / c} if "alpha" in signature(model).parameters else {"C": c}
