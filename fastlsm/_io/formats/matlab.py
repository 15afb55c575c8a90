"""MATLAB's files, through SciPy."""

import io
from dataclasses import replace
from typing import Any

import pandas as pd
import scipy.io
import scipy.sparse as sp

from ..._compatibility import as_sparse_array
from ..common.file import File
from ..common.ties import Ties
from .objects import choose_object
from .sparse import sparse_ties

_FACEBOOK100 = ["status", "gender", "major", "minor", "dormitory", "year", "high_school"]


def read_matlab(file: File, data: bytes) -> Ties:
    """Its square matrix is the network, and any other array with a row a node holds covariates."""
    with file.parsing("a MATLAB file of version 7.2 or earlier"):
        saved = scipy.io.loadmat(io.BytesIO(data), **as_sparse_array(scipy.io.loadmat))
        arrays = {
            name: value
            for name, value in saved.items()
            if len(getattr(value, "shape", ())) == 2 and value.dtype.kind in "biuf"
        }
        for value in filter(sp.issparse, arrays.values()):
            value.tocsc().check_format(full_check=True)
    square = [name for name, value in arrays.items() if value.shape[0] == value.shape[1] > 1]
    if file.two_mode:
        likely = [name for name, value in arrays.items() if sp.issparse(value)]
        return sparse_ties(file, arrays[choose_object(file, list(arrays), likely)])
    chosen = choose_object(file, list(arrays), square)
    ties, columns = sparse_ties(file, arrays[chosen]), dict[str, Any]()
    for name, value in arrays.items():
        value = value.T if value.shape == (1, len(ties.ids)) else value
        if name in square or value.shape[0] != len(ties.ids):
            continue
        table = pd.DataFrame(value.toarray() if sp.issparse(value) else value)
        if name == "local_info" and table.shape[1] == len(_FACEBOOK100):
            file.note(
                "'local_info' is read in Facebook100's layout: categories, with 0 for missing."
            )
            columns |= dict(
                table.mask(table == 0).astype("category").set_axis(_FACEBOOK100, axis=1)
            )
        else:
            columns |= {f"{name}_{c + 1}" if table.shape[1] > 1 else name: table[c] for c in table}
    return replace(ties, attributes=pd.DataFrame(columns, range(len(ties.ids))))
