"""The public reader: the stages in order, and their result."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

from .._data.network import label_matrix
from .adjacency import build_adjacency
from .align import attach, merge_float_ids
from .common import MAX_NODES, File, Ties, count
from .edge_list import Columns, read_edge_list
from .graphs import read_graph
from .grid import excel_grid, frame_grid, text_grid
from .matrix import is_matrix, read_matrix, read_matrix_market, read_npz
from .node_table import read_node_table, read_typed_table
from .text import decode, find_format, read_bytes

DECIMAL_MARKS = {None: None, ".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True, eq=False)
class NetworkData:
    """A network and its covariates, labelled and aligned.

    Attributes
    ----------
    adjacency : scipy.sparse.csr_array of shape (n, n)
        1 for a tie and NaN for an unknown one, with a zero diagonal. Symmetric unless `directed`.
    covariates : pandas.DataFrame
        One row a node, in the order of `adjacency`, indexed by node id.
    directed : bool
        Whether row i, column j is an arc from i to j.
    notes : tuple of str
        Every guess made, and everything skipped or merged.
    """

    adjacency: sp.csr_array
    covariates: pd.DataFrame
    directed: bool
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        label_matrix(self.adjacency, self.covariates.index)

    def describe(self) -> str:
        """The numbers of nodes, ties, isolates and covariates, followed by the notes."""
        n = self.adjacency.shape[0]
        source, target = (self.adjacency > 0).nonzero()
        linked = np.zeros(n, dtype=bool)
        linked[source] = linked[target] = True
        counts = (
            count(n, "node"),
            count(len(source), "directed tie") if self.directed else count(len(source) // 2, "tie"),
            count(n - linked.sum(), "isolate"),
            count(self.covariates.shape[1], "covariate column"),
        )
        return "\n".join([", ".join(counts) + ".", *(f"- {note}" for note in self.notes)])


def read_network(
    path: str | os.PathLike[str],
    nodes: str | os.PathLike[str] | None = None,
    *,
    directed: bool = False,
    file_format: str | None = None,
    layout: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    weight: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    sheet: str | int | None = None,
    id_column: str | int | None = None,
    nodes_format: str | None = None,
    nodes_delimiter: str | None = None,
    nodes_encoding: str | None = None,
    nodes_decimal: str | None = None,
    nodes_header: bool | None = None,
    nodes_skip_rows: int | None = None,
    nodes_sheet: str | int | None = None,
) -> NetworkData:
    """Read a network file and, optionally, a table of node covariates.

    An option left as None is guessed from the file, and the result's notes report the guess.

    Parameters
    ----------
    path : path-like
        An edge list or adjacency matrix (delimited text, Excel, Stata, Parquet), or a GML,
        GraphML, GEXF, Pajek, Matrix Market or .npz file. It may be gzipped.
    nodes : path-like, optional
        A table with one row a node (delimited text, Excel, Stata, Parquet), or a JSON object
        that gives each node a list of features.
    directed : bool, default False
        Keep the direction of ties. Otherwise an arc in either direction is a tie.
    file_format, nodes_format : str, optional
        One of text, excel, stata, parquet, json, gml, graphml, gexf, pajek, mtx and npz.
    layout : {"edges", "matrix"}, optional
        What a table of ties holds.
    source, target : str or int, optional
        The edge list's columns of node ids, by name or by number counting from 1.
    weight : str or int, optional
        The column or tie attribute of weights, or "none". A weight of zero is no tie.
    delimiter, nodes_delimiter : str, optional
        One character, or comma, semicolon, tab, bar or space.
    encoding, nodes_encoding : str, optional
        A text encoding such as "cp1250".
    header, nodes_header : bool, optional
        Whether the first row holds column names or a matrix's labels.
    skip_rows, nodes_skip_rows : int, optional
        The number of lines above the table.
    sheet, nodes_sheet : str or int, optional
        The Excel sheet, by name or by number counting from 1.
    id_column : str or int, optional
        The node table's column of ids, or "none" to match rows to nodes in order.
    nodes_decimal : {"point", "comma", ".", ","}, optional
        The node table's decimal mark.

    Returns
    -------
    NetworkData
        `adjacency` and `covariates`, ready for `fit`, and `notes` on how they were read.

    Raises
    ------
    ValueError
        If a file is malformed, ambiguous or too large. The message names the remedy.
    FileNotFoundError
        If a file does not exist.
    ImportError
        If the format needs an optional package that is not installed.

    Examples
    --------
    >>> import pathlib, tempfile, fastlsm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ties.csv")
    ...     _ = path.write_text("from,to\\nAda,Bo\\nBo,Cy\\n")
    ...     data = fastlsm.read_network(path)
    >>> data.describe().splitlines()[0]
    '3 nodes, 2 ties, 0 isolates, 0 covariate columns.'
    """
    if layout not in (None, "matrix", "edges"):
        raise ValueError(f"Unknown layout {layout!r}. Set the layout option to matrix or edges.")
    if nodes_decimal not in DECIMAL_MARKS:
        raise ValueError("Set the nodes_decimal option to point or comma.")
    for name, rows in (("skip_rows", skip_rows), ("nodes_skip_rows", nodes_skip_rows)):
        if rows is not None and not (isinstance(rows, int) and 0 <= rows <= MAX_NODES):
            raise ValueError(f"Set the {name} option to a number of lines, 0 or more.")
    for name, flag in (("header", header), ("nodes_header", nodes_header)):
        if flag is not None and not isinstance(flag, bool):
            raise ValueError(f"Set the {name} option to true or false.")

    notes: list[str] = []
    file = File(
        Path(path), notes, "", file_format, delimiter, encoding, None, header, skip_rows, sheet
    )
    ties = _read_ties(file, layout, Columns(source, target, weight))
    file.limit(len(ties.ids), MAX_NODES, "nodes")
    if not len(ties.ids):
        raise file.error("it holds no nodes. Export it again.")
    if nodes is None:
        ties = merge_float_ids(file, ties, None) if ties.kind == "list" else ties
    else:
        table_file = File(
            Path(nodes),
            notes,
            "nodes_",
            nodes_format,
            nodes_delimiter,
            nodes_encoding,
            DECIMAL_MARKS[nodes_decimal],
            nodes_header,
            nodes_skip_rows,
            nodes_sheet,
        )
        table = read_node_table(table_file, ties)
        table_file.limit(len(table.frame), MAX_NODES, "nodes")
        ties = merge_float_ids(file, ties, table) if ties.kind == "list" else ties
        ties = attach(table_file, ties, table, id_column)
    adjacency = build_adjacency(file, ties, directed)
    index = ties.ids.rename("node")
    covariates = (
        pd.DataFrame(index=index) if ties.attributes is None else ties.attributes.set_axis(index)
    )
    return NetworkData(adjacency, covariates, bool(directed), tuple(dict.fromkeys(notes)))


def _read_ties(file: File, layout: str | None, columns: Columns) -> Ties:
    data = read_bytes(file)
    form = find_format(file, data)
    if form in ("gml", "graphml", "gexf", "pajek"):
        return read_graph(file, decode(file, data), form, columns.weight)
    if form == "mtx":
        return read_matrix_market(file, decode(file, data))
    if form == "npz":
        return read_npz(file, data)
    if form == "json":
        raise file.error("JSON is read only as a node table. Save the ties as CSV or GraphML.")
    if form == "text":
        grid = text_grid(file, decode(file, data))
    elif form == "excel":
        grid = excel_grid(file, data)
    else:
        file = replace(file, header=True)
        grid = frame_grid(file, read_typed_table(file, data, form))
    if layout is None and columns.source is None and columns.target is None:
        if is_matrix(file, grid):
            return read_matrix(file, grid)
        file.note("read as an edge list (the layout option).")
    return read_matrix(file, grid) if layout == "matrix" else read_edge_list(file, grid, columns)
