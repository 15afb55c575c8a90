"""Saved models: one .npz file of plain arrays and a JSON header. docs/data.md gives the format."""

import json
import zipfile
import zlib
from dataclasses import fields
from os import PathLike
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
import pandas as pd

from .._atomic import replacing
from .._data.codecs import Codec
from .._data.covariates import Encoding
from .._data.labels import as_index
from .._data.network import Network
from .._fit.state import State
from .._limits import require_memory
from .._version import __version__
from .fitted import Fitted

FORMAT = 1
_RECORDS = {record.__name__: record for record in (Fitted, Network, Encoding, Codec, State)}
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, IndexError, TypeError, ValueError,
    AttributeError, NotImplementedError, RuntimeError, OSError, TokenError,
)  # fmt: skip


def write(
    path: str | PathLike[str], estimator: str, params: dict[str, Any], fitted: Fitted
) -> None:
    if not isinstance(params["random_state"], int | np.integer):
        params = params | {"random_state": None}  # a generator's state has moved on since the fit
    arrays: dict[str, Any] = {}
    header = {
        "fastlsm_format": FORMAT,
        "version": __version__,
        "estimator": estimator,
        "params": _pack(params, arrays),
        "fit": _pack(fitted, arrays),
    }
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    with replacing(Path(path)) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def read(path: str | PathLike[str]) -> tuple[str, dict[str, Any], Fitted]:
    """The estimator's name, its parameters and its fit."""
    with open(path, "rb") as file:
        if file.read(2) != b"PK":
            raise ValueError(f"{path} is not a fastlsm model: it is empty, or no .npz file.")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                size = sum(member.file_size for member in archive.zip.infolist())
                header = _header(archive)
                version = header.get("fastlsm_format")
                if version == FORMAT:
                    require_memory(size, f"The model in {path}", "Open it on a larger machine.")
                    params, fitted = (_unpack(header[part], archive) for part in ("params", "fit"))
                    _require_whole(fitted)
                    return header["estimator"], params, fitted
        except MemoryError:
            raise
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is truncated or damaged ({error}). Copy it again, or refit and save."
            ) from None
    if not isinstance(version, int):
        raise ValueError(f"{path} is not a fastlsm model: it is another program's archive.")
    raise ValueError(
        f"{path} has model format {version}, from the newer fastlsm {header.get('version')}. "
        f"This is fastlsm {__version__}, which reads format {FORMAT}: upgrade it."
    )


def _header(archive: Any) -> dict[str, Any]:
    if "header" not in archive.files or archive["header"].dtype != np.uint8:
        return {}
    return json.loads(archive["header"].tobytes())


def _require_whole(fitted: Fitted) -> None:
    """The kernels trust these shapes."""
    n, state, q = fitted.network.n, fitted.state, fitted.encoding.count
    node_arrays = state.means, state.variances, fitted.first.means, fitted.first.variances
    pairs = fitted.network.ties, fitted.network.unobserved
    if not (
        all(array.shape == (n, state.k + 1 + fitted.network.directed) for array in node_arrays)
        and all(((some >= 0) & (some < n)).all() for some in pairs)
        and len(state.coef) == len(fitted.counts) == fitted.encoding.first_columns[-1]
        and fitted.covariances.shape == (n, state.k, state.k)
        and len(fitted.support) == len(fitted.pvalues) == q
    ):
        raise ValueError("its arrays do not fit together")


def _pack(value: Any, arrays: dict[str, Any]) -> Any:
    """JSON for `value`. Anything but a scalar or a list becomes {kind: contents}."""
    if isinstance(value, pd.Timestamp):
        return {"timestamp": value.isoformat()}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        arrays[name := f"array_{len(arrays)}"] = value
        return {"array": name}
    if isinstance(value, list | range | np.ndarray | pd.Series):
        return [_pack(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _pack(list(value), arrays)}
    if isinstance(value, pd.Index):
        return {"index": [_pack(value.name, arrays), _pack(value.tolist(), arrays)]}
    if isinstance(value, dict):
        return {"dict": [_pack(list(item), arrays) for item in value.items()]}
    if type(value) in _RECORDS.values():
        contents = {
            field.name: _pack(getattr(value, field.name), arrays) for field in fields(value)
        }
        return {type(value).__name__: contents}
    raise ValueError(
        f"{value!r}, of type {type(value).__name__}, cannot be saved without pickle. "
        "Label nodes and covariates with text, numbers or tuples of them."
    )


def _unpack(value: Any, archive: Any) -> Any:
    if isinstance(value, list):
        return [_unpack(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, contents),) = value.items()
    if kind == "array":
        return archive[contents]
    if kind in _RECORDS:
        return _RECORDS[kind](**{name: _unpack(item, archive) for name, item in contents.items()})
    contents = _unpack(contents, archive)
    if kind == "index":
        return as_index(contents[1]).rename(contents[0])
    return {"timestamp": pd.Timestamp, "tuple": tuple, "dict": dict}[kind](contents)
