"""A grid's cells as numbers: weights, counts, or covariates of pairs."""

import numpy as np

from .common import File, examples
from .grid import Grid
from .values import exact_numbers


def cell_numbers(
    file: File, grid: Grid, codes: np.ndarray, coded: np.ndarray, place: str | None, remedy: str
) -> np.ndarray:
    """With NaN where a cell is blank or its word is `coded` as missing, and 1 and 0 for yes and no.

    `place` names the cells in messages about the decimal mark. It is None if only signs matter.
    """
    used = np.zeros(len(grid.words), dtype=bool)
    used[codes] = True
    if (stray := used & np.isnan(grid.numbers) & ~grid.is_missing & ~coded).any():
        raise file.error(
            f"found {examples(grid.words[stray])} in place of a number. Correct it, list it in "
            f"the missing option, or {remedy}."
        )
    numbers = np.where(coded, np.nan, grid.numbers)
    if place is not None:
        marked = used & grid.is_number & ~grid.is_digits & ~coded
        numbers[marked] = exact_numbers(file, place, list(grid.words[marked]), grid.delimiter)
    return numbers[codes]
