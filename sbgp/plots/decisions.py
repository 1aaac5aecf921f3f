"""Design events on their return curve, and the distribution of annual losses."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sbgp.inference.decisions.design import MOST_LIKELY
from sbgp.inference.decisions.losses import Losses
from sbgp.plots import style


def design_events(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Mark the rows of `Fit.design_events`, for instance on a plot of the return curves."""
    ax = ax or plt.subplots()[1]
    points = table.xs("estimate", axis=1, level=1)
    for label, point in points.iterrows():
        if label == MOST_LIKELY:
            ax.plot(*point, color=style.ACCENT, zorder=6, marker="*", ms=13)
            text = ax.annotate(label, tuple(point), (6, 5), textcoords="offset points")
        else:
            ax.plot(*point, color=style.ACCENT, zorder=5, marker="o", mfc="w")
            text = ax.annotate(label, tuple(point), (-5, -5), textcoords="offset points")
            text.set(ha="right", va="top")
        text.set(color=style.ACCENT, bbox={"facecolor": "w", "edgecolor": "none", "pad": 0.5})
    ax.set_xlabel(ax.get_xlabel() or style.literal(points.columns[0]))
    ax.set_ylabel(ax.get_ylabel() or style.literal(points.columns[1]))
    return ax


def annual_losses(losses: Losses, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Draw the value at risk against its return period, as far as 50 simulated years reach."""
    ax = ax or plt.subplots()[1]
    years = np.geomspace(1.1, max(len(losses.annual) / 50, 2), 50)
    found = losses.value_at_risk(1 - 1 / years, level)
    ax.fill_between(
        years, found.lower, found.upper, color=style.MODEL, alpha=style.BAND_ALPHA, lw=0
    )
    ax.plot(years, found.estimate, color=style.MODEL, label="fitted")
    ax.set(xscale="log", xlabel="return period (years)", ylabel="annual loss")
    ax.xaxis.set_major_formatter("{x:g}")
    style.mark_synthetic(ax, losses.synthetic)
    return ax
