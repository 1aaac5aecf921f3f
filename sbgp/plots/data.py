"""The data before any fit: the records, their exceedances, and their course through the years."""

from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from sbgp.aliases import Array
from sbgp.analysis.homogeneity import yearly_summary
from sbgp.plots import style
from sbgp.records.frames import as_series
from sbgp.records.inspection import LARGEST, gaps_of
from sbgp.records.series import DAY, is_dated, names_of, units_of
from sbgp.records.thresholds import rethreshold
from sbgp.sample import Exceedances

# A legend that has to share a panel with points and threshold lines.
OVER_POINTS: dict[str, Any] = {
    "loc": "upper left",
    "frameon": True,
    "edgecolor": "none",
    "handletextpad": 0.1,
}

_MOST_CONTEXT = 5000
_MOST_PANELS, _MOST_STRIPS, _COLUMNS_OF_INK = 6, 100, 900


def records(data: Any) -> Figure:
    """Draw each series through time, with circles on its five largest values and gaps beneath it.

    Up to six series get a panel each. More become strips, each scaled to its own range and
    labelled with its largest value; of over a hundred, the first hundred are drawn.

    Args:
        data: What `sbgp.load` returns, a data frame, or an array with a column for each series.
    """
    data = as_series(data)
    labels = [style.axis_label(*pair) for pair in zip(names_of(data), units_of(data), strict=True)]
    shown, strips = min(len(labels), _MOST_STRIPS), len(labels) > _MOST_PANELS
    size = style.WIDTH, 0.5 + shown * (0.24 if strips else 1.3)
    fig, grid = plt.subplots(1 if strips else shown, figsize=size, sharex=True, squeeze=False)
    axes, times = grid[:, 0], data["time"].values
    place = _time_axis(axes[-1], times)
    for j, column in enumerate(data.values.T[:shown]):
        ax, seen = axes[0 if strips else j], np.isfinite(column)
        if not strips:
            ax.set_title(labels[j], loc="left")
        if not seen.any():
            continue
        values = column[seen]
        if strips:
            side = ax.get_yaxis_transform()
            ax.text(1.005, 0.4 - j, f"{values.max():.4g}", transform=side, va="center", size=7)
            values = 0.75 * (values - values.min()) / (np.ptp(values) or 1) - j
        _trace(ax, place(times[seen]), values, marker=2.5 if strips else 5)
        if is_dated(data) and not data.attrs.get("events"):
            opens, closes = map(place, gaps_of(times[seen]))
            beneath = np.full(len(opens), values.min() - 0.08 * np.ptp(values))
            ax.hlines(beneath, opens, closes, color=style.ACCENT, lw=1.5)
            ax.plot(opens, beneath, "|", color=style.ACCENT, ms=2 if strips else 4, mew=0.6)
    if strips:
        axes[0].set_yticks(0.4 - np.arange(shown), labels[:shown], size=7.5)
        axes[0].set_ylim(0.7 - shown, 1)
        axes[0].set_title(f"the first {shown} of {len(labels):,} series" * (shown < len(labels)))
    style.mark_synthetic(fig, data.attrs.get("synthetic"))
    return fig


def _time_axis(ax: Axes, times: np.ndarray) -> Callable[[np.ndarray], Array]:
    """Label an axis with rows, dates or years, and return what gives stamps their place on it."""
    if times.dtype.kind != "M":
        ax.set_xlabel("row")
        return lambda rows: rows.astype(float)
    if np.ptp(times) < 3000 * DAY and times[0] > np.datetime64("1000"):
        ax.xaxis.set_major_locator(locator := AutoDateLocator())
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return date2num
    ax.set_xlabel("year")
    ax.locator_params(axis="x", integer=True)
    return lambda stamps: 1970 + (stamps - np.datetime64("1970-01-01")) / DAY / 365.2425


def _trace(ax: Axes, places: Array, values: Array, marker: float) -> None:
    """Draw the range of the values in each narrow column, so that no peak is thinned away."""
    columns = ((places - places[0]) / (np.ptp(places) or 1) * _COLUMNS_OF_INK).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    low, high = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    if len(values) < 3 * len(starts):
        ax.plot(places, values, ".", color=style.DATA, ms=marker / 2, mew=0)
    else:
        ax.vlines(
            places[starts], low, high, color=style.DATA, lw=0.75, capstyle="round", snap=False
        )
    top = np.argsort(-values, kind="stable")[:LARGEST]
    ax.plot(places[top], values[top], "o", mfc="none", color=style.MODEL, ms=marker, mew=0.8)


def exceedances(
    sample: Exceedances,
    ax: Axes | None = None,
    *,
    higher: float | None = None,
    histograms: bool = False,
    color: str = style.DATA,
) -> Axes:
    """Draw the exceedances on the original scale, with the thresholds and the other blocks.

    Args:
        sample: The exceedances.
        ax: Where to draw; a new figure by default.
        higher: A higher quantile, whose thresholds are added and whose exceedances are triangles.
        histograms: Whether to add each series' histogram among the exceedances, along the edges.
        color: The colour of the exceedances.
    """
    ax = ax or plt.subplots()[1]
    values = sample.values
    dots: dict[str, Any] = {"ls": "", "mew": 0, "alpha": 0.65, "color": color}
    if sample.blocks is not None:
        others = sample.blocks[~sample.exceeds]
        others = others[:: 1 + len(others) // _MOST_CONTEXT]
        ax.plot(*others.T, ".", color=style.MUTED, markersize=3.5, mew=0)
    high = np.zeros(len(values), dtype=bool)
    if higher is not None:
        upper = rethreshold(sample, higher).thresholds
        high[:] = (values > upper).any(axis=1)
        ax.plot(*values[high].T, marker="^", ms=4.5, label=f"above the {higher:g} quantile", **dots)
        _cross(ax, upper, ":")
    named = "thresholds" if sample.quantile is None else f"{sample.quantile:g} quantile"
    ax.plot(*values[~high].T, marker="o", ms=3.2, label=f"above the {named}", **dots)
    _cross(ax, sample.thresholds, "--")
    ax.set(xlabel=series_label(sample, 0), ylabel=series_label(sample, 1))
    if higher is not None:
        low, high_end = ax.get_ylim()
        ax.set_ylim(low, high_end + 0.16 * (high_end - low))  # room for the legend
        ax.legend(**OVER_POINTS)
    if histograms:
        _edge_histograms(ax, values, color)
    style.mark_synthetic(ax, sample.synthetic)
    return ax


def by_year(
    sample: Exceedances,
    column: str = "exceedance rate",
    ax: Axes | None = None,
    *,
    change: int | None = None,
    color: str = style.DATA,
) -> Axes:
    """Draw a column of `yearly_summary`, and its means before and from the year `change`."""
    ax = ax or plt.subplots()[1]
    values = yearly_summary(sample)[column]
    ax.plot(values.index, values, "o-", color=color, lw=0.6, markersize=3)
    if change is not None:
        for part in (values[values.index < change], values[values.index >= change]):
            ends = part.index.min() - 0.5, part.index.max() + 0.5
            ax.plot(ends, [part.mean()] * 2, color=style.ACCENT)
    ax.set(xlabel="year", ylabel="share of blocks with ties" if column == "ties" else column)
    style.mark_synthetic(ax, sample.synthetic)
    return ax


def series_label(sample: Exceedances, j: int) -> str:
    """Return the name and unit of one series, for an axis."""
    return style.axis_label(sample.names[j], sample.units[j])


def _cross(ax: Axes, thresholds: Array, dashes: str) -> None:
    ax.axvline(thresholds[0], color=style.ACCENT, ls=dashes, lw=0.9, zorder=1)
    ax.axhline(thresholds[1], color=style.ACCENT, ls=dashes, lw=0.9, zorder=1)


def _edge_histograms(ax: Axes, values: Array, color: str) -> None:
    top = ax.inset_axes((0, 1.02, 1, 0.16), sharex=ax)
    right = ax.inset_axes((1.02, 0, 0.16, 1), sharey=ax)
    top.hist(values[:, 0], bins=30, color=color, alpha=0.5)
    right.hist(values[:, 1], bins=30, color=color, alpha=0.5, orientation="horizontal")
    top.set_axis_off()
    right.set_axis_off()
