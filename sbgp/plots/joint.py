"""A fit to three or more series: how many sites are hit together, and by which weather."""

import math

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sbgp.inference.joint.result import JointFit
from sbgp.plots import basemap, style


def sites_hit(fit: JointFit, quantile: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw `JointFit.sites_hit`: the counted blocks, and the 95% range that the fit gives them."""
    ax, table = ax or plt.subplots()[1], fit.sites_hit(quantile)
    band = table.index, table["lower"], table["upper"]
    ax.fill_between(*band, color=style.MODEL, alpha=style.BAND_ALPHA, lw=0)
    ax.plot(table["fitted"], color=style.MODEL, label="fitted")
    size = 4 if len(table) <= 40 else 2
    ax.plot(table["counted"], "o", ms=size, color=style.DATA, label="counted", clip_on=False)
    ax.set_yscale("symlog", linthresh=1, linscale=0.4)  # a count may be zero
    ax.set_ylim(0, 1.5 * table[["counted", "upper"]].max(axis=None) + 1)
    ax.set(xlabel="least number of series hit", ylabel="count")
    ax.set_title(f"each above its own {quantile:g} quantile")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper right")
    style.mark_synthetic(ax, fit.sample.synthetic)
    return ax


def weather_maps(fit: JointFit, most: int = 6) -> Figure:
    """Map the first rows of `JointFit.weather` that reach several sites, one to a panel.

    A site whose position is unknown is left off.
    """
    positions, shared = fit.sample.positions, fit.weather().query("size > 1").head(most)
    if positions is None or not (known := np.isfinite(positions).all(axis=1)).any():
        raise ValueError("no site has a latitude and a longitude, so there is nothing to map")
    if shared.empty:
        raise ValueError("the sites share no weather in this fit, so there is nothing to map")
    names, (lat, lon) = np.array(fit.sample.names)[known], positions[known].T
    shrink = np.cos(np.radians(lat.mean()))
    width, height = np.ptp(lon) * shrink, np.ptp(lat)
    span = max(width, height, 0.01)
    # Room around the sites, and more where they lie along a line.
    room = np.maximum(0.07 * span, (0.6 * span - np.array([width, height])) / 2)
    reach = room / [shrink, 1]
    extent = np.column_stack([lon, lat])[:, None] + [-reach, reach]
    columns, rows = min(len(shared), 3), math.ceil(len(shared) / 3)
    panel = 2.1 * (height + 2 * room[1]) / (width + 2 * room[0])
    size = (0.6 + 2.2 * columns, 0.5 + rows * (min(panel, 2.8) + 0.3))
    figure = plt.figure(figsize=size)
    for place, (mass, members) in enumerate(zip(shared["mass"], shared["sites"], strict=True)):
        ax, inside = figure.add_subplot(rows, columns, place + 1), np.isin(names, members)
        basemap.frame(ax, extent, fit.sample.synthetic)
        ax.plot(lon[~inside], lat[~inside], "o", mfc="white", mec=style.DATA, mew=0.7, zorder=4)
        ax.plot(lon[inside], lat[inside], "o", ms=5, color=style.MODEL, zorder=5)
        ax.set_title(f"{len(members)} sites, mass {mass:.2f}")
        ax.label_outer()
    return figure
