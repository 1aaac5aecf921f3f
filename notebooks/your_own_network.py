# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["book-only"]
# # Your own network
#
# You have three series or more: the gauges of a catchment, the sites of a portfolio, the drivers of
# a flood. How often are many of them high at once? Like {doc}`your_own_data`, this chapter is a
# template, and the same command executes it whenever your files hold more than two series. It fits
# the model of {doc}`many_sites`, and writes the next four sections as a single page:
#
# ```console
# $ sbgp report RR_STAID*.txt --block 7 --at-least 5 --level 40
# ```
#
# The series may have gaps, and need not cover the same years. The block, the season and the
# quantile mean what they do for a pair. What is new is the choice of event.
#
# | To ask how often | Give |
# |---|---|
# | five or more series exceed 40 | `--at-least 5 --level 40` |
# | three series all exceed their own levels | `--sites A,B,C --event all --level 8,4,6` |
# | some series exceeds 60, and how often 80 | `--event any --level 60 --level 80` |
# | a weighted sum exceeds 500 | `--sites A,B,C --weights 5,3,2 --level 500` |
#
# `sbgp fit` takes the same options, and prints the numbers alone.
#
# **To run this notebook** on your data, set its parameters, by hand or with papermill. As it stands
# it uses synthetic rain, and works on any machine. Its twelve cells are named by their latitude and
# longitude, so that 49,2 is the cell at 49° N, 2° E.

# %% tags=["parameters"]
source = "synthetic"  # a built-in data set, a file or folder, or a list
sites = None  # names or "lat,lon"; None for all, or for 12 synthetic cells
season = "09-21:12-21"  # first and last day to use; None for the whole year
block = 7  # days of which to take the maximum; None keeps every row
quantile = 0.7  # level of the thresholds
thresholds = None  # one for all or one each, in place of the quantile
pool = None  # whether the tail shapes are pooled; None: if the series are alike
# "all", "any", "sum" or a least number of series; None is at least half of
# them, or with weights their sum
event = None
# one level for all or one each, or a list of such lists; for a sum, a lone
# number is the total; None picks a high level for each series
levels = 25
weights = None  # the weight of each series in the sum
coverage = 0.95  # level of the intervals
read_options = {}  # options of sbgp.load for an ambiguous file
max_missing = 0.1  # share of a block that may be absent
seed = 0  # the same seed gives the same fit

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sbgp
from sbgp.analysis import risk
from sbgp.analysis.joint_risk import joint_risk_table
from sbgp.inference.estimate import Estimate
from sbgp.notebook import (
    caught,
    plain,
    record,
    say,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import data as data_plots
from sbgp.plots import joint as joint_plots
from sbgp.plots import style
from sbgp.publish import sentences
from sbgp.publish.advice import advice
from sbgp.publish.wording import as_flags
from sbgp.records.inspection import overview

setup()
intervals = f"{100 * coverage:g}% intervals"
if sites is None and source == "synthetic":
    sites = [f"{lat},{lon}" for lat in (49, 50, 51) for lon in (2, 3.5, 5, 6.5)]

# %% [markdown] tags=["book-only"]
# The analysis takes three calls, and a fourth tabulates the answers. We collect the warnings, so as
# to show them beside the answer.

# %%
with caught() as doubts:
    data = sbgp.load(source, sites=sites, **read_options)
    maxima = sbgp.block_maxima(data, block, season, max_missing)
    fit = sbgp.fit_joint(
        maxima, quantile, rng=seed, thresholds=thresholds, pool=pool
    )
    risks = joint_risk_table(fit, levels, event, weights, coverage)
doubts = [as_flags(text) for text in doubts + advice(fit)]
sample, asked = fit.sample, risks.iloc[0]

# %% [markdown]
# ## The answer

# %% tags=["hide-input"]
answer = sentences.answer(fit, asked, coverage)
caveats = sentences.caveats(fit, chosen=levels is not None)
say(f"**{plain(answer)}** {plain(caveats)}")
show_warnings(doubts, "Read these warnings before you use the answer")
caption = f"Estimates and {intervals}."
table(risk.readable(risks, sample), index=False, caption=caption)
say(plain(sentences.reading_the_table(fit, block, season)))

# %% [markdown]
# The observed counts use only the times at which every series has a value, whereas the fit uses
# every value. Where a count is large, the probability should be close to the observed share.

# %% [markdown] tags=["book-only"]
# Each probability is a share of the blocks that the fitted model generates. For an event as common
# as the first, we can simulate those blocks and count. The package takes more care, so that it can
# also reach events that no such simulation would contain.

# %% tags=["book-only"]
simulated = np.asarray(fit.simulate_blocks(100_000, rng=seed))
if asked.event == "sum":
    totals = (simulated * (1 if weights is None else weights)).sum(axis=1)
    happens = totals > asked.levels
else:
    needed = {"any": 1, "all": len(sample.names)}.get(asked.event, asked.event)
    happens = (simulated > asked.levels).sum(axis=1) >= needed
print(f"Simulated: {happens.mean():.2g}; in the table: {asked.probability:.2g}")

# %% [markdown]
# ## How many series are hit at once?
#
# The intervals assume that the model is right, so look before you use them. Call a series *hit*
# when it is above a high quantile of its own. The figure counts how often at least one, two, three
# or more series were hit together, and sets those counts beside what the fit expects of a record
# with the same gaps.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.9))
for q, ax in zip([0.9, 0.98], axes, strict=True):
    joint_plots.sites_hit(fit, q, ax)
    ax.set_ylim(bottom=-1.2)  # room for a label below the counts of zero
    ax.set_yticks([y for y in ax.get_yticks() if 0 <= y <= ax.get_ylim()[1]])
show(
    fig,
    "fig-network-hit",
    caption="""Counted and fitted numbers of times that many series were hit
    together. The band is the range in which the fit puts 95% of counts.""",
    alt="Two falling curves with bands, and the counted values as dots.",
)

# %% [markdown]
# If the model suits the data, the dots stay in or near the band. Dots above it on the right mean
# that widespread events are commoner than the fit says, and its return periods for them too long.
# Dots below it mean the opposite. Neighbouring dots count much the same events, so they stray
# together.
#
# ## The fit
#
# ### What the series share
#
# The model explains joint extremes by *kinds of weather*, or more generally by common causes. Each
# kind reaches some of the series and has a *mass*, and the masses that reach any one series add up
# to 1. The more mass two series share, the more often they are extreme together. Other sets of
# kinds can give the same shares, so read these as a summary of the dependence, and not as physical
# causes that the fit has found.

# %% tags=["hide-input"]
shared = fit.weather().query("size > 1")
largest = shared.head(6)


def members(inside):
    outside = [name for name in sample.names if name not in inside]
    comma = "; " if "," in "".join(sample.names) else ", "
    if not outside:
        return "all"
    if len(inside) <= max(len(outside), 4):
        return comma.join(inside)
    return f"all but {comma.join(outside)}"


if shared.empty:
    say("In this fit no kind of weather reaches more than one series.")
else:
    kinds = {
        "Mass": largest["mass"],
        "Number of series": largest["size"],
        "Which": largest["sites"].map(members),
    }
    caption = f"""The shared kinds that count most, by mass times number of
    series: {len(largest)} of {len(shared)}."""
    table(pd.DataFrame(kinds), 2, index=False, caption=caption)
if (fit.forms().common & (fit.forms().weight > 0.25)).any():
    say("""Beyond those kinds, the fit has one factor that raises many series at
    once. It ties their extremes even where they share little mass.""")
if sample.positions is None or not np.isfinite(sample.positions).any():
    say("""The data do not say where the series are, so there is no map. For
    ECA&D files, keep the archive's `stations.txt` beside them.""")
elif not shared.empty:
    show(
        joint_plots.weather_maps(fit),
        "fig-network-weather",
        caption="The same kinds on a map. Each reaches the filled sites.",
        alt="Small maps of the sites, each with one group of them filled in.",
    )

# %% [markdown]
# ### Each series alone
#
# Above its threshold each series has a generalized Pareto tail, and below it the model uses the
# series' own values. The shape $\xi$ says how heavy the tail is, which has an end if $\xi<0$.
# Shapes that are *pooled* are drawn towards each other, which steadies them.

# %% tags=["hide-input"]
summary, rows = fit.summary(coverage), {}
with caught() as later:
    for j, (name, site) in enumerate(summary.iterrows()):
        label = f"{name} ({sample.units[j]})" if sample.units[j] else name
        rows[label] = {
            "Threshold": f"{site.threshold:.5g}",
            "Values above it": f"{site.exceedances:,.0f}",
            "Shape": f"{Estimate(site.xi, site.xi_lower, site.xi_upper):z.2f}",
        }
        if len(asked.levels) > 1:
            rows[label]["Level asked"] = f"{asked.levels[j]:g}"
        if sample.blocks_per_year:
            found = fit.return_level(100, j, level=coverage)
            digits = max(0, int(1.5 - np.log10(found.upper - found.lower)))
            rows[label]["100-year level"] = f"{found:,.{digits}f}"
table(pd.DataFrame(rows).T, caption=f"Estimates and {intervals}.")
say(plain(sentences.remarks(fit)))
show_warnings(map(as_flags, later), "Further notes")

# %% [markdown]
# ## What was read
#
# Check the units, the periods and the largest values against what you know of the records. One
# wrong value can decide a tail.

# %% tags=["hide-input"]
read = overview(data)
largest = read.loc[:, "Largest":]  # narrower without the dates' brackets
read[largest.columns] = largest.replace(r" \((.*)\)", r", \1", regex=True)
table(read.loc[:, :"Largest"], caption="The records, as they were read.")
table(read.loc[:, "2nd":], caption="Their next largest values.")
say(sentences.assumed(sample.notes, doubts))
show(
    data_plots.records(data),
    "fig-network-records",
    caption="""Each record through time. Circles mark its five largest values,
    and any gaps are marked in orange beneath it.""",
    alt="The values of each series through time, with its gaps.",
)

# %% tags=["remove-cell"]
record(n_series=len(sample.names), pooled=fit.pooled, method=fit.method)
record(n_exceedances=(sample.blocks > fit.thresholds).any(axis=1).sum())
record(warnings="\n".join(doubts), answer=answer, event=asked.words)
record(
    probability=asked.probability,
    probability_lower=asked.lower,
    probability_upper=asked.upper,
    return_period=asked.return_period,
    return_period_lower=asked.period_lower,
    return_period_upper=asked.period_upper,
)

# %% [markdown] tags=["book-only"]
# ## Many runs at once
#
# The report ends there. A sweep ({doc}`../book/sweeps`) repeats it over a grid of choices, and
# collects each return period with its interval. This file asks how the answer for the sixteen
# gauges in autumn depends on the threshold and on pooling:
#
# ```yaml
# chapter: your_own_network
# parameters: {source: gauges, event: 5, levels: 40}
# grid:
#   quantile: [0.7, 0.8, 0.9]
#   pool: [true, false]
# ```
#
# ## Summary
#
# `sbgp report` takes up to 200 series from their files to the return period of all, any or
# some of them being high, or of their sum. Read the warnings, see that the counted numbers of
# series hit follow the fitted ones, and quote the interval with the estimate. For annual losses, go
# on from the same fit as in {doc}`windstorms`, and before you rely on any of it, read
# {doc}`../book/limits`.
