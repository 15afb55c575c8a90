"""Figures that check a fit."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimators.results import result_of
from .._palette import BLUE, PALETTE, SKY, VERMILION
from .._studies.bins import Bins
from ._style import axes_for, legend_below, mark_new_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def convergence(model: Any, ax: "Axes | None" = None) -> "Axes":
    """The objective over the iterations of the last stage."""
    result = result_of(model)
    losses = result.losses
    ax = axes_for(ax, (6.4, 3.4))
    ax.plot(
        np.arange(1, len(losses) + 1), losses, color=BLUE, marker="." if len(losses) < 60 else ""
    )
    verdict = "Converged" if result.converged else "Did not converge"
    ax.set(xlabel="Iteration of the last stage", ylabel="Objective", title=verdict)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(axis="x", integer=True)
    return ax


def goodness_of_fit(
    result: Any, ax: "Axes | None" = None, *, statistic: str | None = None
) -> "Axes":
    """One observed statistic against its simulated range, from `goodness_of_fit`.

    `statistic` is a row of `result.summary()`; by default the first. Past 15 a bin holds
    several values, and shows its mean for each, so that wide bins make no false peak. The bins of
    amounts are cut at the observed deciles and tails, so the observed counts are nearly level.
    """
    table = result.summary()
    statistic = table.index[0] if statistic is None else statistic
    if statistic not in table.index:
        raise ValueError(f"statistic must be one of {', '.join(table.index)}, not {statistic!r}.")
    details, wording = result.details, result._wordings[statistic]
    bins = Bins.of(details[details["statistic"] == statistic], wording)
    rows, x = bins.counts, np.arange(len(bins.counts))
    ax = axes_for(ax, (6.4, 3.8))
    band = ax.bar(x, rows["high"] - rows["low"], 0.7, rows["low"], color=SKY, alpha=0.5)
    median = ax.hlines(rows["median"], x - 0.35, x + 0.35, color=BLUE)
    (observed,) = ax.plot(x, rows["observed"], "o", color="black", ms=4, clip_on=False, zorder=3)
    ax.set_xticks(list(bins.ticks), bins.ticks.values())
    flagged = table.loc[statistic, "flagged"]
    verdict = "differs from the model" if flagged else "within chance of the model"
    ax.set_title(f"{statistic.capitalize()}: {verdict}", color=VERMILION if flagged else "black")
    ax.use_sticky_edges = False
    ax.set(xlim=(-1, len(x)), ylim=(0, None), xlabel=statistic.capitalize())
    ax.set_ylabel(wording.axis + " for each value" * (bins.first_wide is not None))
    if bins.first_wide is not None:
        mark_new_scale(ax, bins.first_wide - 0.5, "each bin spans more values")
    entries = [(observed, "observed"), (median, "median"), (band, "95% range")]
    legend_below(ax, "The network, and those drawn from the model", entries)
    return ax


def dimension_choice(result: Any, ax: "Axes | None" = None) -> "Axes":
    """Held-out log-loss against the dimension, from `select_dimension`."""
    ax = axes_for(ax)
    table = result.summary()
    entries: list[tuple[Any, str]] = []
    weights = table.groupby("covariate_weight")
    for place, (weight, rows) in enumerate(weights):
        bars = ax.errorbar(
            rows["n_components"], rows["log_loss"], rows["standard_error"],
            marker="osD^v"[place % 5], capsize=3, color=PALETTE[place % 5],
        )  # fmt: skip
        entries.append((bars[0], f"{weight:g}" if len(weights) > 1 else "mean ± 1 SE"))
    best, chosen = table.loc[table["log_loss"].idxmin()], table[table["chosen"]]
    bound = ax.axhline(best["log_loss"] + best["standard_error"], color="black", ls=":", lw=1)
    (ring,) = ax.plot(
        chosen["n_components"], chosen["log_loss"], "o", ms=15, mfc="none", mec=VERMILION, mew=2
    )
    ax.set_xticks(table["n_components"].unique())
    ax.set(xlabel="Dimension k (n_components)", ylabel="Held-out log-loss of a dyad")
    entries += [(bound, "best + 1 SE"), (ring, f"chosen: k = {result.n_components}")]
    legend_below(ax, "covariate_weight" if len(weights) > 1 else "log_loss", entries)
    return ax
