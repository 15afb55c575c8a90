"""Colours, axes and legends that the figures share."""

from typing import TYPE_CHECKING, Any

from .._optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GREY, INK = "#8C8C8C", "#222222"


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.4)) -> "Axes":
    if ax is None:
        pyplot = require("matplotlib.pyplot", "Plotting")
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def mark_new_scale(ax: "Axes", x: float, text: str) -> None:
    """A dotted line where the x axis changes its scale, and what it is from there on."""
    ax.axvline(x, color=GREY, linestyle=":", linewidth=1, zorder=0)
    ax.set_xlabel(f"{ax.get_xlabel()}\nRight of the dotted line, {text}")


def legend_below(ax: "Axes", title: str, entries: list[tuple[Any, str]]) -> None:
    """A legend under the axis label, where it hides no data, in as many columns as fit."""
    transforms = require("matplotlib.transforms", "Plotting")
    drop = 0.5 + 0.17 * ax.get_xlabel().count("\n")
    below = ax.transAxes + transforms.ScaledTranslation(0, -drop, ax.figure.dpi_scale_trans)
    handles, labels = zip(*entries, strict=True)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    inches = ax.bbox.width / ax.figure.dpi
    columns = int(min(max(inches // (0.45 + 0.062 * longest), 1), 4))
    legend = ax.legend(
        handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below,
        ncols=columns, frameon=False, fontsize="small", columnspacing=1.2, handletextpad=0.4,
        title=title, title_fontproperties={"size": "small", "weight": "bold"},
    )  # fmt: skip
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set_alpha(1)
            if hasattr(handle, "set_markersize"):
                handle.set_markersize(5)
