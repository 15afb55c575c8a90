"""Colours, axes and labels that the figures share."""

from typing import TYPE_CHECKING, Any

from .._optional import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, SKY, PURPLE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9", "#CC79A7",
)  # fmt: skip
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
GREY = "#8C8C8C"
LONGEST_LABEL = 24


def axes_for(ax: "Axes | None", size: tuple[float, float] = (6.4, 4.4)) -> "Axes":
    if ax is None:
        ax = require("matplotlib.pyplot", "Plotting").subplots(figsize=size, layout="constrained")[
            1
        ]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: Any) -> str:
    """A user's label, shortened, and with no dollar sign left to start a formula."""
    text = " ".join(str(label).split())
    if len(text) > LONGEST_LABEL:
        text = f"{text[: LONGEST_LABEL - 8]}…{text[-7:]}"
    return text.replace("$", r"\$")


def legend_below(ax: "Axes", entries: list[tuple[Any, str]], columns: int = 3) -> None:
    """A legend under the axis label, where it hides no data."""
    transforms = require("matplotlib.transforms", "Plotting")
    below = ax.transAxes + transforms.ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
    handles, labels = zip(*entries, strict=True)
    legend = ax.legend(
        handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below,
        ncols=columns, frameon=False, fontsize="small", columnspacing=1.2, handletextpad=0.4,
    )  # fmt: skip
    for handle in legend.legend_handles:
        if handle is not None:
            handle.set_alpha(1)
            if hasattr(handle, "set_markersize"):
                handle.set_markersize(5)
