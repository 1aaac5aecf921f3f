"""Return periods and return levels, drawn over the data."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from sbgp.analysis import return_curves as curves
from sbgp.analysis.sample_parts import whole_record
from sbgp.inference.questions import blocks_per_year, margin_index
from sbgp.inference.result import Fit
from sbgp.plots import data, style


def return_curves(
    fit: Fit,
    years: ArrayLike = (1, 10, 100),
    event: str = "both",
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
) -> Axes:
    """Draw the curves of `analysis.return_curves.return_curves` over the data.

    Each curve has a pointwise band, unless `level` is None.
    With a trend, the data are carried to the climate for which the fit answers.
    """
    table = curves.return_curves(fit, years, event, level)
    sample = curves.record_in_climate(fit)
    ax = data.exceedances(sample, ax)
    blocks, drawn = whole_record(sample), table.loc[table["curve"] == "estimate", ["x1", "x2"]]
    # Curves for "either" run to infinity: show them to somewhat beyond their asymptotes.
    stretched = drawn.groupby(table["years"]).min().max() * 1.3 - 0.3 * sample.thresholds
    # A band can be huge, and may widen the picture by half at most.
    banded = np.fmin(table[["x1", "x2"]].max(), 1.5 * drawn.max() - 0.5 * sample.thresholds)
    corner = banded if event == "both" else stretched
    low, high = blocks.min(axis=0), np.fmax(blocks.max(axis=0), corner.to_numpy())
    high += 0.16 * (high - low)
    periods, handles = np.unique(table["years"]), []
    # Counted from the longest period, so that 10 and 100 years keep their colours on their own.
    colors = style.shades(max(len(periods), 3) + 1)[-len(periods) - 1 : -1]
    for period, color in zip(periods, colors, strict=True):
        parts = dict(list(table[table["years"] == period].groupby("curve")[["x1", "x2"]]))
        if {"lower", "upper"} <= set(parts):
            outline = pd.concat([parts["lower"], parts["upper"][::-1]])
            ax.fill(outline["x1"], outline["x2"], color=color, alpha=style.BAND_ALPHA, lw=0)
        if "estimate" in parts:
            points = parts["estimate"].to_numpy()
            if event == "either":  # follow the asymptotes to the edge of the picture
                ends = np.maximum(points[[0, -1]], [[-np.inf, high[1]], [high[0], -np.inf]])
                points = np.vstack([ends[0], points, ends[1]])
            ax.plot(*points.T, color=color)
            handles.append(Line2D([], [], color=color, label=f"{period:g}"))
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.legend(
        handles=handles,
        title=f"{event}, once in (years)",
        title_fontsize=8.5,
        loc="upper right" if event == "both" else "lower right",
        ncols=3,
        handlelength=1,
        handletextpad=0.4,
        columnspacing=0.9,
        frameon=True,
        edgecolor="none",
    )
    return ax


def return_levels(
    fit: Fit,
    margin: int | str = 0,
    ax: Axes | None = None,
    *,
    color: str = style.MODEL,
    level: float = 0.95,
    label: str = "fitted",
) -> Axes:
    """Draw one series' return level against the period, with its band and the observed values.

    With a trend, the observed values are carried to the climate for which the fit answers.
    """
    j = margin_index(fit.sample, margin)
    sample, yearly = curves.record_in_climate(fit), blocks_per_year(fit.region)
    observed = curves.observed_return_levels(sample, j)
    # From four times the threshold's own period, where the whole band is inside the model.
    shortest = 1 / fit.law(0).single(j, sample.thresholds[j : j + 1])[0, 0]
    years = 4 * np.geomspace(shortest, max(len(whole_record(sample)), 4 * shortest), 14) / yearly
    found = fit.return_level(years, j, level)
    ax = ax or plt.subplots()[1]
    ax.fill_between(years, found.lower, found.upper, color=color, alpha=style.BAND_ALPHA, lw=0)
    ax.plot(years, found.estimate, color=color, label=label)
    if all(line.get_label() != "observed" for line in ax.lines):
        dots: dict[str, Any] = {"markersize": 2.8, "mew": 0, "zorder": 3, "label": "observed"}
        ax.plot(*observed.to_numpy().T, "o", color=style.DATA, **dots)
    ax.set(xscale="log", xlabel="return period (years)", ylabel=data.series_label(fit.sample, j))
    ax.xaxis.set_major_formatter("{x:g}")
    style.mark_synthetic(ax, fit.sample.synthetic)
    return ax


def counts(table: pd.DataFrame, labels: list[str], ax: Axes | None = None) -> Axes:
    """Draw the rows of a `count_table`: observed counts against their predicted ranges."""
    ax = ax or plt.subplots()[1]
    x = np.arange(len(table))
    height, fill = table["upper"] - table["lower"], (style.MODEL, style.BAND_ALPHA)
    ax.bar(x, height, 0.5, bottom=table["lower"], color=fill, label="predicted range")
    ax.hlines(table["expected"], x - 0.25, x + 0.25, color=style.MODEL, label="expected")
    ax.plot(x, table["observed"], "o", color=style.DATA, label="observed", clip_on=False)
    ax.set_xticks(x, [style.literal(label) for label in labels])
    ax.set(ylabel="count", ylim=(0, 1.08 * ax.get_ylim()[1]))
    ax.locator_params(axis="y", integer=True)
    return ax
