"""The map: a still picture, and the data from which report.js draws one that answers."""

import base64
import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._data.blocks import Blocks
from .._fitted.associations import LEAST_NODES, Secret
from .._fitted.maps import RADIUS_90, Classes, covariate_classes, plane
from .._fitted.result import Result
from .._palette import OTHER
from .groups import group_names
from .markup import at_joints, tag

MOST_DOTS = 3000  # in the still picture, which shows cells beyond that
MOST_NODES = 200_000  # that the page holds
MOST_COVARIATES = 20
SIZE = 1000
LEAST_EXTENT = 1.0  # of a group's map, so that nodes which tell nothing apart stay together
HINT = (
    "Point at a node for its label, and the ellipse in which it lies with about 90% probability. "
    "Zoom in, then drag to move."
)
PICKER = '<label>Group <select id="group"></select></label>'
CONTROLS = (
    '<div class="controls" hidden>{picker}<label>Colour by <select id="colour"></select></label>'
    '<span><button id="zoom-in" aria-label="Zoom in">+</button>'
    '<button id="zoom-out" aria-label="Zoom out">−</button><button id="reset">Reset</button></span>'
    '<input id="find" type="search" placeholder="Find a node" aria-label="Find a node"></div>'
)


def section(result: Result, secret: Secret) -> Iterator[str]:
    node_data = secret is None
    xy, covariances = plane(result, [0, 1])
    blocks = result.network.blocks
    xy, scales, height = fitted_to_page(xy, blocks, keep_shape=result.state.k > 1)
    first = blocks.codes == blocks.sizes.argmax()  # the nodes of the still picture
    found = covariate_classes(result, False, secret)
    choices = [*islice(found, MOST_COVARIATES if node_data else 1), Classes.of_modes(result)]
    order = np.random.default_rng(0).permutation(len(xy))[:MOST_NODES]  # no colour lies on top
    dotted = node_data and first.sum() <= MOST_DOTS
    if dotted:
        shapes = _dots(result, xy, choices[0], order[first[order]])
    else:
        shapes = _cells(xy[first], replace(choices[0], codes=choices[0].codes[first]))

    yield tag("h2", f"A map of {'the network' if blocks.groups is None else 'each group'}")
    picker = PICKER * (blocks.groups is not None)
    yield '<figure id="map">' + CONTROLS.format(picker=picker) * node_data
    yield f'<svg viewBox="0 0 {SIZE} {height:.0f}" role="img" aria-label="The nodes\' positions">'
    yield "".join(shapes) + "</svg>"
    yield '<p id="pointed" aria-live="polite" hidden></p>' * node_data
    yield _legend(result, choices[0], dotted) + f"<figcaption>{tag('span', _caption(result))} "
    if blocks.groups is not None:
        largest = group_names(result, secret)[blocks.sizes.argmax()]
        yield tag("span", f"This is the largest group, {largest}. ", "still")
    if not dotted:
        cells = (
            f"Each square holds {LEAST_NODES} nodes or more. It has the colour of its commonest "
            "level, and is darker where there are more nodes."
        )
        yield tag("span", cells, "still")
    else:
        yield _marks(result)
    if node_data:
        some = f" A random {len(order):,} nodes are shown." * (len(order) < len(xy))
        yield f'<span class="live" hidden>{_marks(result) * (not dotted)}{HINT}{some}</span>'
    yield "</figcaption></figure>"
    if node_data:
        covariances = covariances * scales[:, :, None] * scales[:, None]
        yield _data(result, xy, covariances, choices, order, height)


def fitted_to_page(
    xy: np.ndarray, blocks: Blocks, keep_shape: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each group fills the page. Also returns each node's two scales, and the page's height."""
    by_group = pd.DataFrame(xy).groupby(blocks.codes)
    lows, highs = (by_group.transform(end).to_numpy() for end in ("min", "max"))
    extents = np.maximum(highs - lows, 1e-9 if blocks.groups is None else LEAST_EXTENT)
    spans = extents.max(axis=1, keepdims=True) if keep_shape else extents
    scales = 0.92 * SIZE / spans * np.array([1, -1])
    tallest = (extents * -scales)[:, 1].max()
    height = float(np.clip(tallest + 0.08 * SIZE, 0.55 * SIZE, SIZE))
    return (xy - (lows + highs) / 2) * scales + np.array([SIZE, height]) / 2, scales, height


def _caption(result: Result) -> str:
    k = result.state.k
    sentences = {
        f"{result.geometry.reading}.": k > 1,
        "The one dimension runs across, and more sociable nodes stand higher.": k == 1,
        f"These are the widest two of {k} dimensions.": k > 2,
        "Each group has axes of its own, so directions cannot be compared between groups.": (
            result.network.blocks.groups is not None
        ),
        "The map shows what the terms leave unexplained.": len(result.state.theta) > 0,
        "Covariates that relate by position helped to place the nodes.": result.modelled.any(),
    }
    return " ".join(text for text, applies in sentences.items() if applies)


def _marks(result: Result) -> str:
    """What the shapes of single nodes mean."""
    modes = "Rows are circles, and columns squares. " * bool(result.network.split)
    return modes + "Hollow nodes have no ties. " * (not result.network.degrees.all())


def _flags(result: Result) -> np.ndarray:
    """1 for a node without ties, plus 2 for a column."""
    network = result.network
    return (network.degrees == 0) + 2 * (np.arange(network.n) >= (network.split or network.n))


def _dots(result: Result, xy: np.ndarray, classes: Classes, order: np.ndarray) -> Iterator[str]:
    colours, flags = [*classes.colours, OTHER], _flags(result)
    r = round(float(np.clip(150 / np.sqrt(len(order)), 4, 11)))
    for node in order:
        (x, y), colour = xy[node], colours[classes.codes[node]]
        paint = f'fill="none" stroke="{colour}"' if flags[node] & 1 else f'fill="{colour}"'
        if flags[node] & 2:
            corner = f'x="{x - r:.0f}" y="{y - r:.0f}"'
            yield f'<rect {corner} width="{2 * r}" height="{2 * r}" {paint}/>'
        else:
            yield f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{r}" {paint}/>'


def _cells(xy: np.ndarray, classes: Classes) -> Iterator[str]:
    width = int(SIZE / np.clip(np.sqrt(len(xy)) / 1.5, 3, 70))
    side, colours = SIZE // width + 1, [*classes.colours, OTHER]
    column, row = (xy // width).astype(int).clip(0, side - 1).T
    counts = np.zeros((side, side, len(colours)))
    np.add.at(counts, (column, row, classes.codes), 1)
    sizes = counts.sum(axis=2)
    counts[:, :, -1] = 0.5  # grey only where no node has a level
    for i, j in np.argwhere(sizes >= LEAST_NODES):
        depth = 0.3 + 0.7 * np.sqrt(sizes[i, j] / sizes.max())
        yield (
            f'<rect x="{i * width}" y="{j * width}" width="{width}" height="{width}" '
            f'fill="{colours[counts[i, j].argmax()]}" fill-opacity="{depth:.1f}"/>'
        )


class KeyEntry(NamedTuple):
    name: str
    colour: str
    shapes: list[str]  # those that its nodes have: "circle" for rows, and "square" for columns


def _key(result: Result, classes: Classes) -> list[KeyEntry]:
    """One entry for each class. The last is for the nodes that have none."""
    is_column = _flags(result) >= 2

    def entry(name: str, colour: str, code: int) -> KeyEntry:
        members = classes.codes == code
        shapes = ["circle"] * bool((members & ~is_column).any())
        return KeyEntry(name, colour, shapes + ["square"] * bool((members & is_column).any()))

    key = [entry(name, classes.colours[code], code) for code, name in enumerate(classes.names)]
    if (rest := classes.codes < 0).any():
        key.append(entry(_name_of_rest(rest, is_column), OTHER, -1))
    return key


def _name_of_rest(rest: np.ndarray, is_column: np.ndarray) -> str:
    """In two modes, a covariate describes one of them."""
    for mode, members in (("columns", is_column), ("rows", ~is_column)):
        if is_column.any() and rest[members].all():
            return f"{mode}, or missing" if rest[~members].any() else mode
    return "other or missing"


def _legend(result: Result, classes: Classes, dotted: bool) -> str:
    items = []
    for name, colour, shapes in _key(result, classes):
        swatches = (
            f'<i class="{shape}" style="background: {colour}"></i>'
            for shape in (shapes if dotted else ["square"])
        )
        items.append(f"<span>{''.join(swatches)}{tag('span', name)}</span>")
    return f'<p id="legend">{tag("strong", classes.title)}{"".join(items)}</p>'


def _data(
    result: Result,
    xy: np.ndarray,
    covariances: np.ndarray,
    choices: list[Classes],
    order: np.ndarray,
    height: float,
) -> str:
    variances, axes = np.linalg.eigh(covariances[order])
    radii, angles = RADIUS_90 * np.sqrt(variances.clip(0)), np.arctan2(axes[:, 1, 0], axes[:, 0, 0])
    labels = result.spelled_labels()
    data: dict[str, Any] = {
        "size": [SIZE, height],
        "labels": [labels[node] for node in order],
        "places": packed(xy[order], "<f4"),
        "ellipses": packed(np.column_stack([radii, angles]), "<f4"),
        "flags": packed(_flags(result)[order], "u1"),
        "colourings": [
            {
                "title": at_joints(classes.title),
                "key": [
                    (at_joints(name), colour, shapes)
                    for name, colour, shapes in _key(result, classes)
                ],
                "codes": [packed(classes.codes[order] % (len(classes.names) + 1), "u1")],
            }
            for classes in choices
        ],
    }
    if (blocks := result.network.blocks).groups is not None:
        data["groups"] = {
            "names": group_names(result, None),
            "codes": packed(blocks.codes[order], "<u4"),
            "first": int(blocks.sizes.argmax()),
        }
    return embedded(data)


def packed(values: np.ndarray, dtype: str) -> str:
    """An array as text, which report.js reads back."""
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def embedded(data: dict[str, Any]) -> str:
    """The element from which report.js draws the map."""
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")  # no label ends the tag
    return f'<script type="application/json" id="nodes">{text}</script>'
