"""The latent space."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._data.blocks import Blocks
from .._data.covariates import Encoding
from .._data.labels import as_index, listing, locate
from .._data.network import Network
from .._estimators.results import result_of
from .._figure_labels import literal
from .._fitted.maps import RADIUS_90, Classes, covariate_classes, plane
from .._optional import require
from .._palette import OTHER
from ._style import GREY, INK, axes_for, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ARROW_LABEL_WIDTH = 18
LINE_HEIGHT = 0.155  # of an arrow's label, in inches

Entries = list[tuple[Any, str]]


def latent_space(
    model: Any,
    ax: "Axes | None" = None,
    *,
    dimensions: tuple[int, int] = (0, 1),
    groups: Any = None,
    group: Any = None,
    max_ties: int = 2000,
    max_ellipses: int = 1,
    max_arrows: int = 8,
) -> "Axes":
    """Positions, with ties, 90% ellipses, isolates, and arrows for the covariates in the fit.

    Parameters
    ----------
    model : fitted JointLSM or JointLSMLasso
        In two modes, the columns are squares.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    dimensions : pair of int
        The columns of `positions_` to show. With k = 1, sociability is the second axis.
    groups : sequence or Series, optional
        A label for each node, to colour it by. The commonest twelve get colours of their own. By
        default, the covariate that relates most strongly, unless the model was loaded.
    group : optional
        In a study, the label of the group to draw. By default, the largest.
    max_ties : int
        Beyond this number a fixed random sample is drawn, and the legend says so.
    max_ellipses : int
        Each shows where one node could lie. The first node is of typical uncertainty.
    max_arrows : int
        The arrows point to where a covariate is likelier or larger. The strongest are drawn, and
        the legend says how many there are.
    """
    result = result_of(model)
    shown = list(dimensions)
    k, network = result.state.k, result.network
    if k > 1 and not (len(shown) == len(set(shown)) == 2 and all(0 <= d < k for d in shown)):
        raise ValueError(f"dimensions must be two different numbers from 0 to {k - 1}.")
    if groups is None:
        classes = next(covariate_classes(result, True), None) or Classes.of_modes(result)
    else:
        classes = Classes.of_groups(result, groups)
    ax = axes_for(ax, (7.6, 6.4))
    xy, covariances = plane(result, shown)

    place, blocks = _place_of(group, network.blocks), network.blocks
    coef = result.state.coef.reshape(-1, blocks.count, 1 + k)[:, place]  # of every mode
    if blocks.names is not None:
        nodes = np.flatnonzero(blocks.codes == place)
        xy, covariances, network = xy[nodes], covariances[nodes], network.among(nodes)
        classes = replace(classes, codes=classes.codes[nodes])
        ax.set_title(literal(f"{blocks.names.name or 'Group'} {blocks.names[place]}", 50))

    entries = _nodes(ax, xy, classes, network) + _ties(ax, xy, network.ties, max_ties)
    if k > 1 and max_ellipses and covariances.any():
        entries += _ellipses(ax, xy, covariances, max_ellipses)
    slopes = coef[:, 1:] @ result.rotations[place]
    slopes = slopes[:, shown] if k > 1 else np.pad(slopes, ((0, 0), (0, 1)))
    entries += _arrows(ax, xy, slopes, coef[:, 0], result.encoding, max_arrows)
    ax.set_xlabel(f"Dimension {shown[0] + 1 if k > 1 else 1}")
    ax.set_ylabel(f"Dimension {shown[1] + 1}" if k > 1 else "Sociability")
    ax.set_aspect("equal" if k > 1 else "auto", adjustable="datalim")
    legend_below(ax, literal(classes.title, 50), entries)
    return ax


def _place_of(group: Any, blocks: Blocks) -> int:
    if group is None:
        return int(blocks.sizes.argmax())
    if blocks.names is None:
        raise ValueError("The model has no groups, so it has no group to name.")
    if (place := int(locate(as_index([group]), blocks.names)[0])) < 0:
        raise ValueError(f"group must be one of {listing(blocks.names, 30)}, not {group!r}.")
    return place


def _nodes(ax: "Axes", xy: np.ndarray, classes: Classes, network: Network) -> Entries:
    n, split = len(xy), network.split
    isolated = network.degrees == 0
    is_column = np.arange(n) >= (split or n)
    size, alpha = np.clip(80 / np.sqrt(n), 1, 6), float(np.clip(20_000 / n, 0.15, 0.85))
    style: dict[str, Any] = {"linestyle": "", "rasterized": n > 5000, "zorder": 2}
    entries, sizes = [], np.bincount(classes.codes + 1)
    for code, name in (*enumerate(classes.names), (-1, "other or missing")):
        colour = classes.colours[code] if code >= 0 else OTHER
        for column, marker in ((False, "o"), (True, "s")):
            if (members := (classes.codes == code) & (is_column == column)).any():
                rarer = {"zorder": 2 + (code >= 0) / (1 + sizes[code + 1])}  # lie on top
                look = {"marker": marker, "ms": size, "mew": 0, "c": colour, "alpha": alpha}
                (line,) = ax.plot(*xy[members & ~isolated].T, **look, **style | rarer)
                whole_mode = split and code < 0 and (members == (is_column == column)).all()
                entries.append((line, ("rows", "columns")[column] if whole_mode else literal(name)))
    if isolated.any():
        (line,) = ax.plot(*xy[isolated].T, marker="x", ms=max(size, 3), c=GREY, mew=0.8, **style)
        entries.append((line, f"{isolated.sum():,} without ties"))
    return entries


def _ties(ax: "Axes", xy: np.ndarray, ties: np.ndarray, most: int) -> Entries:
    if not (count := min(most, len(ties))):
        return []
    ends = xy[ties[np.random.default_rng(0).choice(len(ties), count, replace=False)]]
    path = np.concatenate([ends, np.full((count, 1, 2), np.nan)], axis=1).reshape(-1, 2)
    alpha = float(np.clip(200 / count, 0.15, 0.5))
    (line,) = ax.plot(*path.T, color=GREY, linewidth=0.5, alpha=alpha, zorder=1)
    return [(line, "ties" if count == len(ties) else f"{count:,} of {len(ties):,} ties")]


def _ellipses(ax: "Axes", xy: np.ndarray, covariances: np.ndarray, most: int) -> Entries:
    """Each is drawn with its two axes, as an error bar of its node, so that it is no cluster."""
    count, order = min(most, len(xy)), np.argsort(np.linalg.det(covariances), kind="stable")
    nodes = order[((np.arange(count) + 0.5) / count * len(xy)).astype(int)]
    variances, axes = np.linalg.eigh(covariances[nodes])
    arms = RADIUS_90 * axes * np.sqrt(variances)[:, None]
    angles = np.append(np.linspace(0, 2 * np.pi, 60), np.nan)  # NaN lifts the pen
    cross = np.array([[-1, 1, np.nan, 0, 0, np.nan], [0, 0, np.nan, -1, 1, np.nan]])
    outline, bars = (
        np.hstack(list(xy[nodes][:, :, None] + arms @ shape))
        for shape in (np.array([np.cos(angles), np.sin(angles)]), cross)
    )
    ax.plot(*xy[nodes].T, "o", ms=5, mfc="white", mec=INK, mew=1, zorder=4)
    ax.plot(*outline, color=INK, linewidth=0.5, linestyle=":", alpha=0.5, zorder=3)
    (line,) = ax.plot(*bars, color=INK, linewidth=0.8, alpha=0.7, zorder=3)
    key = type(line)([], [], color=INK, lw=0.6, marker="o", mfc="white")
    return [(key, "90% region of " + ("one node" if count == 1 else f"{count:,} nodes"))]


def _arrows(
    ax: "Axes",
    xy: np.ndarray,
    slopes: np.ndarray,
    intercepts: np.ndarray,
    encoding: Encoding,
    most: int,
) -> Entries:
    lengths = np.linalg.norm(slopes, axis=1)
    # A rare trait can have a long arrow on little evidence, so rank by the variance explained.
    strengths = lengths**2 / (2 + 2 * np.cosh(np.clip(intercepts, -50, 50)))
    total = np.count_nonzero(lengths)
    chosen = np.argsort(-strengths, kind="stable")[: min(most, total)]
    key = require("matplotlib.lines", "Plotting").Line2D([], [], color=INK, marker=">")
    if not len(chosen):
        return [(key, f"0 of {total:,} arrows")] if total else []
    centre = xy.mean(axis=0)
    reach = np.quantile(np.linalg.norm(xy - centre, axis=1), 0.95)
    tips = centre + slopes[chosen] * reach / lengths[chosen].max()
    ax.update_datalim(tips)
    arrow = {"arrowstyle": "-|>", "color": INK, "linewidth": 1.3, "shrinkA": 0, "shrinkB": 0}
    for tip in tips:
        ax.annotate("", tuple(tip), tuple(centre), arrowprops=arrow, zorder=4)
    labels = [_arrow_label(encoding, column) for column in chosen]
    _label_arrows(ax, xy, tips, labels)
    some = f"{len(chosen)} strongest of {total:,} arrows"
    return [(key, some if len(chosen) < total else "where it is higher or likelier")]


def _arrow_label(encoding: Encoding, column: int) -> str:
    """The covariate, and the level that the arrow points to unless that is simply more of it."""
    covariate = int(encoding.first_columns.searchsorted(column, "right")) - 1
    codec, name = encoding[covariate], encoding.names[covariate]
    if not codec.levels or (codec.kind == "binary" and codec.levels == (0, 1)):
        return literal(name, ARROW_LABEL_WIDTH)
    level = codec.levels[column - encoding.first_columns[covariate] + (codec.kind == "binary")]
    if len(whole := f"{name}={level}") <= ARROW_LABEL_WIDTH:
        return literal(whole)
    return "\n".join(literal(part, ARROW_LABEL_WIDTH) for part in (f"{name}=", level))


def _label_arrows(ax: "Axes", xy: np.ndarray, tips: np.ndarray, labels: list[str]) -> None:
    """In a column on each side, beyond every arrow and nearly every node."""
    centre, (low, high) = xy[:, 0].mean(), np.quantile(xy[:, 0], [0.01, 0.99])
    edges = min(low, tips[:, 0].min()), max(high, tips[:, 0].max())
    span, inches = edges[1] - edges[0], ax.bbox.width / ax.figure.dpi
    leader = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "linestyle": ":", "shrinkB": 1}
    halo = require("matplotlib.patheffects", "Plotting").withStroke(linewidth=3, foreground="white")
    for edge, outwards in zip(edges, (-1, 1), strict=True):
        side = [i for i in np.argsort(tips[:, 1]) if (tips[i, 0] >= centre) == (outwards > 0)]
        lines = [labels[i].split("\n") for i in side]
        room = 0.075 * max((len(line) for label in lines for line in label), default=0) / inches
        ax.update_datalim([(edge + outwards * span * (0.04 + 1.6 * room), tips[0, 1])])
        sizes = 72 * LINE_HEIGHT * (np.array([len(label) for label in lines]) + 0.7)
        heights = np.cumsum(sizes) - sizes / 2 - sizes.sum() / 2  # in points
        anchor = edge + outwards * 0.04 * span, tips[side, 1].mean() / 2 if side else 0
        for i, height in zip(side, heights, strict=True):
            ax.annotate(
                labels[i], tuple(tips[i]), (0, height), textcoords=_points_from(ax, anchor),
                ha="left" if outwards > 0 else "right", va="center", fontsize="small",
                arrowprops=leader | {"relpos": (outwards < 0, 0.5)}, path_effects=[halo], zorder=5,
            )  # fmt: skip


def _points_from(ax: "Axes", anchor: tuple[float, float]) -> Any:
    """Coordinates in points, from a place in the data."""
    transforms = require("matplotlib.transforms", "Plotting")
    points = transforms.Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans
    return points + transforms.ScaledTranslation(*anchor, ax.transData)
