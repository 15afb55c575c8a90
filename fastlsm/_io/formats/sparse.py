"""Matrices without labels: Matrix Market, .npz, and the arrays of other formats."""

import io
import re
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from ..._compatibility import as_sparse_array
from ..common.file import MAX_CELLS, MAX_NODES, File
from ..common.ties import Ties, numbering
from .contents import check_archive

AS_ARRAY = as_sparse_array(scipy.io.mmread)


def read_matrix_market(file: File, text: str) -> Ties:
    data = re.sub(r"\n\s*\n", "\n", text.replace("\u00a0", " ").strip() + "\n").encode()
    with file.parsing("Matrix Market"):
        height, width, entries, _, _, symmetry = scipy.io.mminfo(io.BytesIO(data))
    _check_shape(file, (height, width))
    if entries > 2 * len(data):
        raise file.error(f"it is too short for the {entries:,} entries it claims. Export it again.")
    # SciPy would stop reading the weight 0,5 at the comma.
    with file.parsing("Matrix Market"):
        matrix = sp.coo_array(scipy.io.mmread(io.BytesIO(data.replace(b",", b".")), **AS_ARRAY))
    if symmetry == "symmetric" and not file.two_mode:
        return sparse_ties(file, sp.tril(matrix), undirected=True)
    return sparse_ties(file, matrix)


def read_npz(file: File, data: bytes) -> Ties:
    """A file from scipy.sparse.save_npz, or from numpy.savez with one array."""
    kind = "a matrix saved by scipy.sparse.save_npz or numpy.savez"
    check_archive(file, data, kind)
    with file.parsing(kind), np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        dense = arrays[arrays.files[0]] if len(arrays.files) == 1 else None
        shape = tuple(map(int, arrays["shape"])) if dense is None else dense.shape
    _check_shape(file, shape)
    with file.parsing(kind):
        matrix = sp.load_npz(io.BytesIO(data)) if dense is None else dense
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        matrix = sp.coo_array(matrix)
    return sparse_ties(file, matrix)


def _check_shape(file: File, shape: tuple[int, ...]) -> None:
    file.limit(max(shape, default=0), MAX_NODES, "nodes")
    if len(shape) == 2 and shape[0] != shape[1] and not file.two_mode:
        raise file.two_modes(f"{shape[0]:,} by {shape[1]:,}")
    if len(shape) != 2:
        raise file.error(f"the matrix has shape {shape}. Give each node one row and one column.")


def sparse_ties(file: File, matrix: Any, *, undirected: bool = False) -> Ties:
    _check_shape(file, matrix.shape)
    matrix = sp.coo_array(matrix)
    file.limit(matrix.nnz, MAX_CELLS, "cells")
    if matrix.dtype.kind not in "biuf":
        raise file.error(f"the matrix holds {matrix.dtype} values. Save it with real numbers.")
    ids, weight = numbering(matrix.shape[0]), matrix.data.astype(float)
    if file.two_mode:
        ids, split = ids.append(numbering(matrix.shape[1])), len(ids)
        return Ties(ids, matrix.row, matrix.col + split, weight, "matrix", "none", split=split)
    return Ties(
        ids, matrix.row, matrix.col, weight, "undirected" if undirected else "matrix", "none"
    )
