"""Figures of the simulation studies."""

import textwrap
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from sbgp.analysis.study import scores
from sbgp.plots import style


def label(quantity: str) -> str:
    """Return the symbol of a parameter, or of a name such as "chi(0.9)"."""
    return style.LABELS.get(quantity, rf"$\{quantity}$")


def boxplots(study: xr.Dataset, quantity: str, ax: Axes) -> Axes:
    """Draw estimates by design and method; whiskers span 95% of them, and a bar is the truth."""
    part = study.sel(quantity=quantity)
    methods = part.estimator.values
    width = 0.8 / len(methods)
    for i, method in enumerate(methods):
        color = style.METHODS[method]
        boxes = ax.boxplot(
            [row[np.isfinite(row)] for row in part.estimate.sel(estimator=method).values],
            positions=np.arange(part.sizes["design"]) + (i + 0.5) * width - 0.4,
            widths=0.75 * width,
            whis=(2.5, 97.5),
            showfliers=False,
            showcaps=False,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": color, "edgecolor": color},
            whiskerprops={"color": color},
            medianprops={"color": "white"},
        )
        boxes["boxes"][0].set_label(method)
    places = np.arange(part.sizes["design"])
    truth = part.truth.isel(replicate=0)
    ax.hlines(truth, places - 0.45, places + 0.45, style.TRUTH, lw=1, zorder=3, label="truth")
    ax.set_xticks(places, part.design.values)
    ax.set(title=label(quantity))
    return ax


def chi_recovery(study: xr.Dataset, method: str, design: str, ax: Axes) -> Axes:
    """Draw chi(q) of the first hundred fitted models against that of the true one."""
    q = np.linspace(0.02, 0.995, 40)
    truth, fitted = scores.chi_curves(study, method, design, q)
    ax.plot(q, fitted.T, color=style.METHODS[method], lw=0.5, alpha=0.2)
    ax.plot(q, truth, color=style.TRUTH, lw=1, ls="--")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return ax


def recovery(study: xr.Dataset, method: str, quantity: str, ax: Axes) -> Axes:
    """Draw estimates against true values, for one design with random parameters."""
    part = study.sel(estimator=method, quantity=quantity)
    ax.scatter(part.truth, part.estimate, 3, style.METHODS[method], alpha=0.4, linewidths=0)
    ends = [float(part.truth.min()), float(part.truth.max())]
    ax.plot(ends, ends, color=style.TRUTH, lw=0.8, ls="--")
    ax.set(title=label(quantity))
    ax.locator_params(nbins=3)
    return ax


def rank_histogram(density: xr.DataArray, replicates: int, ax: Axes) -> Axes:
    """Draw one rank histogram over the band that holds 99% of the bars of a flat one."""
    bins = density.size
    band = np.array(binom.interval(0.99, replicates, 1 / bins)) * bins / replicates
    ax.axhspan(*band, color=style.MUTED, alpha=0.5, lw=0)
    ax.stairs(density, np.linspace(0, 1, bins + 1), baseline=None, color=style.MODEL, lw=1.1)
    ax.set(xlim=(0, 1), ylim=(0.5, 1.5), xticks=[0, 1], yticks=[0.6, 1, 1.4])
    return ax


def reliability(groups: pd.DataFrame, ax: Axes) -> Axes:
    """Draw the share of dependent truths against the stated probability, with 95% ranges."""
    stated, count = groups["prob_dependence"], groups["count"]
    low, high = (end / count for end in binom.interval(0.95, count, stated))
    ax.vlines(stated, low, high, style.MUTED, lw=5, label="range if calibrated")
    ax.plot([0, 1], [0, 1], color=style.TRUTH, lw=0.8, ls="--")
    ax.plot(stated, groups["dependent"], "o", color=style.MODEL, label="observed")
    ax.set(xlabel=r"stated probability of $\eta=1$", ylabel=r"share in which $\eta=1$")
    ax.legend()
    return ax


def ratios(rows: pd.DataFrame, ax: Axes) -> Axes:
    """Draw each benchmark's `ratio` beside its `target`."""
    names = [textwrap.fill(name, 46) for name in rows.index]
    ax.hlines(names, rows["ratio"], rows["target"], style.MUTED, lw=1)
    ax.plot(rows["target"], names, "|", color=style.TRUTH, markersize=11, label="target")
    ax.plot(rows["ratio"], names, "o", color=style.MODEL, markersize=6, label="measured")
    ax.set(xscale="log", xlabel="ours / baseline")
    ax.invert_yaxis()
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return ax


def coverage(entries: Mapping[str, pd.DataFrame], posterior: xr.DataArray | None = None) -> Figure:
    """Draw our coverages, with two standard errors, beside the paper's.

    Args:
        entries: Some or all rows of `scores.against_paper`, by method.
        posterior: The posterior's coverage by design and quantity, to draw in every row.
    """
    wide = pd.concat(entries, names=["method"])["coverage"].reset_index()
    size = style.WIDTH, len(entries) * (0.2 * wide["quantity"].nunique() + 0.6)
    figure, grid = plt.subplots(
        len(entries), 3, figsize=size, sharex=True, sharey=True, squeeze=False
    )
    grid[0, 0].yaxis.update_units(wide["quantity"].map(label).tolist())
    for axes, method in zip(grid, entries, strict=True):
        for ax, (design, part) in zip(
            axes, wide[wide.method == method].groupby("configuration"), strict=True
        ):
            names = part["quantity"].map(label)
            ours = {"fmt": "o", "color": style.METHODS["nbe"], "label": "our reimplementation"}
            ax.errorbar(part.ours, names, xerr=2 * part.error, **ours)
            ax.plot(part.paper, names, "x", color=style.TRUTH, label="the paper reports")
            if posterior is not None:
                held = posterior.sel(design=str(design), quantity=list(part["quantity"]))
                ax.plot(held, names, "|", color=style.METHODS["neural"], mew=2, label="posterior")
            ax.axvline(0.95, color=style.TRUTH, lw=0.8, ls="--")
            ax.grid(axis="y")
            ax.set_title(f"{method}, configuration {design}", size=9)
    ax.invert_yaxis()
    grid[-1, 1].set_xlabel("coverage of 95% intervals")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
