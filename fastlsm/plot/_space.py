"""The latent space."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._data.labels import as_index, label_order
from .._optional import require
from ._style import GREY, PALETTE, VERMILION, axes_for, legend_below, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RADIUS_90 = float(np.sqrt(-2 * np.log(0.1)))  # holds 90% of a standard normal in two dimensions


def latent_space(
    model: Any,
    ax: "Axes | None" = None,
    *,
    dimensions: tuple[int, int] = (0, 1),
    groups: Any = None,
    max_ties: int = 2000,
    max_ellipses: int = 5,
    max_arrows: int = 8,
) -> "Axes":
    """Positions, with ties, 90% ellipses, isolates, and arrows for the covariates in the fit.

    Parameters
    ----------
    model : fitted JointLSM or JointLSMLasso
    ax : Axes, optional
    dimensions : pair of int
        The columns of `positions_` to show. With k = 1, sociability is the second axis.
    groups : sequence or Series, optional
        A label for each node, to colour it by. The commonest five get colours of their own.
    max_ties, max_ellipses : int
        Beyond these numbers a fixed random sample is drawn, and the legend says so.
    max_arrows : int
        The arrows point to where a covariate is likelier or larger. The strongest are drawn.
    """
    z, A = model.positions_, model.adjacency_
    (n, k), rng, shown = z.shape, np.random.default_rng(0), list(dimensions)
    if k > 1 and (len(set(shown)) != 2 or not all(0 <= d < k for d in shown)):
        raise ValueError(f"dimensions must be two different numbers from 0 to {k - 1}.")
    classes = _classes(groups, model)
    ax = axes_for(ax, (6.4, 6.0))
    xy = z[:, shown] if k > 1 else np.column_stack([z, model.sociability_.reshape(n, -1).mean(1)])

    entries = _nodes(ax, xy, classes, A.sum(axis=0) + A.sum(axis=1) == 0)
    ties = np.column_stack(A.nonzero())
    ties = ties if model.sociability_.ndim == 2 else ties[ties[:, 0] < ties[:, 1]]
    if count := min(max_ties, len(ties)):
        ends = xy[ties[rng.choice(len(ties), count, replace=False)]]
        path = np.concatenate([ends, np.full((count, 1, 2), np.nan)], axis=1).reshape(-1, 2)
        alpha = float(np.clip(250 / count, 0.2, 0.6))
        (line,) = ax.plot(*path.T, color=GREY, linewidth=0.5, alpha=alpha, zorder=1)
        entries.append((line, "ties" if count == len(ties) else f"{count:,} of {len(ties):,} ties"))
    if k > 1 and max_ellipses and model.position_covariances_.any():
        nodes = rng.choice(n, min(max_ellipses, n), replace=False)
        line = _ellipses(ax, xy[nodes], model.position_covariances_[nodes][:, shown][:, :, shown])
        entries.append((line, f"90% regions of {len(nodes):,} nodes"))

    slopes = model.coef_[:, shown] if k > 1 else np.pad(model.coef_, ((0, 0), (0, 1)))
    _arrows(ax, xy, slopes, model, max_arrows)
    ax.set_xlabel(f"Dimension {shown[0] + 1 if k > 1 else 1}")
    ax.set_ylabel(f"Dimension {shown[1] + 1}" if k > 1 else "Sociability")
    ax.set_aspect("equal" if k > 1 else "auto", adjustable="datalim")
    legend_below(ax, entries, 2 if len(entries) < 5 else 3)
    return ax


def _classes(groups: Any, model: Any) -> dict[str, np.ndarray]:
    n = len(model.positions_)
    if groups is None:
        return {"nodes": np.ones(n, bool)}
    if len(groups) != n:
        raise ValueError(f"groups must have one label for each of the {n:,} nodes.")
    if isinstance(groups, pd.Series):
        names = as_index(model.node_names_)
        names = pd.RangeIndex(n) if names.equals(pd.RangeIndex(n)) else names
        groups = groups.iloc[label_order(names, as_index(groups.index), "the fit", "groups")]
    groups = pd.Series(groups)
    common = groups.value_counts().index[: len(PALETTE) - 1]
    classes = {literal(level): groups.isin([level]).to_numpy() for level in common}
    return classes | {"other or missing": ~groups.isin(common).to_numpy()}


def _nodes(
    ax: "Axes", xy: np.ndarray, classes: dict[str, np.ndarray], isolated: np.ndarray
) -> list[tuple[Any, str]]:
    n = len(xy)
    style: dict[str, Any] = {"linestyle": "", "rasterized": n > 5000, "zorder": 2}
    size, alpha = np.clip(70 / np.sqrt(n), 1, 5), float(np.clip(20_000 / n, 0.15, 0.85))
    entries = []
    for (name, members), colour in zip(classes.items(), (*PALETTE[:-1], GREY), strict=False):
        if members.any():
            colour = GREY if name == "other or missing" else colour
            points = xy[members & ~isolated].T
            (line,) = ax.plot(*points, marker="o", ms=size, mew=0, c=colour, alpha=alpha, **style)
            entries.append((line, name))
    if isolated.any():
        (line,) = ax.plot(*xy[isolated].T, marker="x", ms=max(size, 3), c="black", mew=0.8, **style)
        entries.append((line, f"{isolated.sum():,} without ties"))
    return entries


def _ellipses(ax: "Axes", centres: np.ndarray, covariances: np.ndarray) -> Any:
    angles = np.append(np.linspace(0, 2 * np.pi, 60), np.nan)  # NaN lifts the pen
    circle = RADIUS_90 * np.array([np.cos(angles), np.sin(angles)])
    outlines = centres[:, :, None] + np.linalg.cholesky(covariances) @ circle
    ax.plot(*centres.T, "o", ms=6, mfc="none", mec="black", mew=0.7, zorder=3)
    return ax.plot(*np.hstack(list(outlines)), color="black", linewidth=0.7, ls="--", zorder=3)[0]


def _arrows(ax: "Axes", xy: np.ndarray, slopes: np.ndarray, model: Any, most: int) -> None:
    lengths = np.linalg.norm(slopes, axis=1)
    # A rare trait can have a long arrow on little evidence, so rank by the variance explained.
    strengths = lengths**2 / (2 + 2 * np.cosh(np.clip(model.covariate_intercept_, -50, 50)))
    chosen = np.argsort(-strengths, kind="stable")[: min(most, np.count_nonzero(lengths))]
    if not len(chosen):
        return
    centre = xy.mean(axis=0)
    reach = np.quantile(np.linalg.norm(xy - centre, axis=1), 0.95)
    tips = centre + slopes[chosen] * reach / lengths[chosen].max()
    ax.update_datalim(tips)
    ax.margins(0.08)
    arrow = {"arrowstyle": "-|>", "color": VERMILION, "linewidth": 1.6, "shrinkA": 0, "shrinkB": 0}
    leader = {"arrowstyle": "-", "color": VERMILION, "linewidth": 0.6, "linestyle": ":"}
    halo = [
        require("matplotlib.patheffects", "Plotting").withStroke(linewidth=3, foreground="white")
    ]
    low, high = xy[:, 1].min(), xy[:, 1].max()
    for right in (False, True):  # labels stand in a column at each edge, clear of one another
        side = [i for i in np.argsort(tips[:, 1]) if (tips[i, 0] >= centre[0]) == right]
        gap = min(0.06, 0.9 / max(len(side), 1))
        heights = (
            0.15 + 0.7 * (tips[side, 1] - low) / (high - low or 1) - gap * np.arange(len(side))
        )
        heights = np.clip(np.maximum.accumulate(heights), 0.03, 1.02 - gap * max(len(side), 1))
        for place, (i, height) in enumerate(zip(side, heights, strict=True)):
            ax.annotate("", tuple(tips[i]), tuple(centre), arrowprops=arrow, zorder=4)
            ax.annotate(
                literal(model.coef_names_[chosen[i]]), tuple(tips[i]),
                (0.99 if right else 0.01, height + gap * place), textcoords="axes fraction",
                ha="right" if right else "left", va="center", fontsize="small",
                arrowprops=leader, path_effects=halo, zorder=5,
            )  # fmt: skip
