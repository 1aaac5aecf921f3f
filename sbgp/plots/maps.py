"""Maps of sites, and of what was fitted between a reference site and each of the others."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from sbgp.aliases import Array
from sbgp.plots import basemap, style
from sbgp.plots.pairs import doubtful_eta, full_range, quantity
from sbgp.records.sites import select


def domain(data: xr.DataArray, highlight: Sequence[str] = (), ax: Axes | None = None) -> Axes:
    """Draw the cells or stations of a source, with borders.

    Args:
        data: Series with the coordinates `lat` and `lon` along `site`.
        highlight: Sites to colour and label, by name or as "lat,lon".
        ax: Where to draw; a new figure by default.
    """
    ax = ax or plt.subplots()[1]
    if "lat" not in data.coords or "lon" not in data.coords:
        raise ValueError("these data have no latitudes and longitudes, so they cannot be mapped")
    placed = np.isfinite(data["lat"].values + data["lon"].values)
    cells = basemap.cells(data["lon"].values[placed], data["lat"].values[placed])
    ax.add_collection(
        PolyCollection(list(cells), facecolor=(style.MUTED, 0.4), edgecolor="white", lw=0.5)
    )
    sites = [select(data, [site]) for site in dict.fromkeys(highlight)]
    points = np.array([[site["lon"].item(), site["lat"].item()] for site in sites])
    for site, point in zip(sites, points, strict=True):
        # A label goes below its point if another point lies close above.
        east, north = ((points - point) / np.ptp(cells, axis=(0, 1))).T
        crowded = ((abs(east) < 0.25) & (north > 0) & (north < 0.25)).any()
        ax.plot(*point, "o", color=style.ACCENT, markersize=5, zorder=4)
        ax.annotate(
            style.literal(site["site"].item()),
            point,
            xytext=(0, -6 if crowded else 5),
            textcoords="offset points",
            ha="center",
            va="top" if crowded else "bottom",
            path_effects=[withStroke(linewidth=2.5, foreground="white")],
            zorder=5,
        )
    basemap.frame(ax, cells, data.attrs.get("synthetic", 0))
    return ax


def parameter_map(
    fits: xr.Dataset,
    name: str,
    ax: Axes | None = None,
    *,
    mask: ArrayLike | None = None,
    limits: tuple[float, float] | None = None,
    colour_bar: bool = True,
) -> Axes:
    """Colour each site by what was fitted between it and the reference site, shown as a cross.

    Args:
        fits: The result of `sbgp.fit_pairs` with a reference site.
        name: A column of `pairs_table`, such as "w", "prob_dependence" or "chi(0.9)".
        ax: Where to draw; a new figure by default.
        mask: Which pairs to draw in grey. Pairs that could not be fitted are left white.
        limits: The ends of the colour scale. By default eta, w and probabilities have their whole
            range, and other quantities that of the estimates.
        colour_bar: Whether to draw the colour scale.
    """
    values, label = quantity(fits, name)
    cells = _pair_cells(fits)
    ax = ax or plt.subplots()[1]
    placed = np.isfinite(fits["distance"].values)
    hidden = np.broadcast_to(False if mask is None else mask, values.shape)[placed]
    values = values[placed]
    blank = hidden | np.isnan(values)
    fills = [style.MUTED if grey else "white" for grey in (hidden & ~np.isnan(values))[blank]]
    ax.add_collection(PolyCollection(list(cells[:-1][blank]), color=fills, lw=0.3))
    shown = PolyCollection(list(cells[:-1][~blank]), array=values[~blank], edgecolor="face", lw=0.3)
    shown.set(cmap=style.SEQUENTIAL, clim=limits or full_range(name) or (None, None))
    ax.add_collection(shown)
    ax.plot(
        *cells[-1].mean(axis=0),
        "X",
        color=style.TRUTH,
        mec="white",
        mew=0.6,
        markersize=7,
        zorder=4,
    )
    basemap.frame(ax, cells, fits.attrs.get("synthetic", 0))
    if colour_bar:
        bar = ax.inset_axes((1.03, 0, 0.045, 1))
        ax.figure.colorbar(shown, cax=bar, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_title(label)
    return ax


def parameter_maps(fits: xr.Dataset, mask_eta: ArrayLike | None = None) -> Figure:
    """Map all seven parameters, and the probability of eta = 1 where the method gives one.

    For the copula, the scales are those of its two generalized Pareto tails.

    Args:
        fits: The result of `sbgp.fit_pairs` with a reference site.
        mask_eta: The pairs for which eta is drawn in grey; by default those of
            `sbgp.plots.pairs.doubtful_eta`.
    """
    if mask_eta is None:
        mask_eta = doubtful_eta(fits)
    last = "." if fits["prob_dependence"].isnull().all() else "prob_dependence"
    scales = ["beta1", "beta2"] if "beta1" in fits["parameter"] else ["sigma1", "sigma2"]
    shape = _shape(fits)
    tall = shape > 0.7
    layout: Any = (
        [["w", "eta", "sigma_t"], ["xi1", "xi2", last], [*scales, "."]]
        if tall
        else [["w", "eta"], ["sigma_t", last], ["xi1", "xi2"], scales]
    )
    panel = min(shape, 1.5) * (1.7 if tall else 2.85) + 0.33
    size, gaps = (style.WIDTH, len(layout) * panel + 0.5), {"wspace": 0.05}
    figure, axes = plt.subplot_mosaic(layout, figsize=size, layout="constrained", gridspec_kw=gaps)
    for name, ax in axes.items():
        parameter_map(fits, name, ax, mask=mask_eta if name == "eta" else None).label_outer()
    return figure


def side_by_side(fits: Mapping[str, xr.Dataset], rows: Sequence[str]) -> Figure:
    """Map the same quantities under several methods, with one colour scale in each row.

    Args:
        fits: Results of `sbgp.fit_pairs` with one reference site, by the title of their column.
        rows: The quantities, as for `parameter_map`. Eta is grey where it is doubtful, which for
            fits to the same pairs is wherever one of the methods finds it so.
    """
    doubtful = [doubtful_eta(found) for found in fits.values()] if "eta" in rows else []
    if len({tuple(found["site2"].values) for found in fits.values()}) == 1:
        doubtful = [np.any(doubtful, axis=0)] * len(doubtful)
    panel = min(_shape(next(iter(fits.values()))), 1.5) * 6 / len(fits) + 0.3
    size = (style.WIDTH, len(rows) * panel + 0.5)
    figure, grid = plt.subplots(
        len(rows), len(fits), figsize=size, layout="constrained", squeeze=False
    )
    for name, axes in zip(rows, grid, strict=True):
        values = np.concatenate([quantity(found, name)[0] for found in fits.values()])
        limits = full_range(name) or (np.nanmin(values), np.nanmax(values))
        for column, (ax, (title, found)) in enumerate(zip(axes, fits.items(), strict=True)):
            mask = doubtful[column] if name == "eta" else None
            parameter_map(found, name, ax, mask=mask, limits=limits, colour_bar=ax is axes[-1])
            ax.set_title(f"{ax.get_title()}, {style.literal(title)}")
            ax.label_outer()
    return figure


def _shape(fits: xr.Dataset) -> float:
    """Return a map's height over its width."""
    width, height = np.ptp(_pair_cells(fits), axis=(0, 1))
    return float(height / width / np.cos(np.radians(fits["lat1"].values[0])))


def _pair_cells(fits: xr.Dataset) -> Array:
    """Return the cell of each pair's second site, where known, and then that of the reference."""
    if "reference" not in fits.attrs:
        raise ValueError("a map needs the pairs of one reference site, and these are all pairs")
    if "distance" not in fits.coords or fits["distance"].isnull().all():
        raise ValueError("these sites have no latitudes and longitudes, so they cannot be mapped")
    placed = np.isfinite(fits["distance"].values)
    return basemap.cells(
        *(np.append(fits[f"{x}2"][placed], fits[f"{x}1"][0]) for x in ("lon", "lat"))
    )
