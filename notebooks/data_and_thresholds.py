# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Data and thresholds
#
# The sBGP model asks for exceedances that are independent, continuous and alike from year to year.
# A rainfall record promises none of the three. This chapter turns the record into exceedances, and
# looks at what each step costs. With {doc}`two_pairs` and {doc}`maps`, it repeats the paper's
# analysis of Belgian rain.
#
# - Which weeks count as extreme?
# - Are the thresholds high enough, and are the weeks independent?
# - What is wrong with the record?
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use. Without
# a network, set `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or the path of ERA5 files
# pairs of sites, by name or as "lat,lon"
pairs = [["Brussels", "Nivelles"], ["Ostend", "Plombieres"]]
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
higher = 0.9  # a second, higher level, for comparison
seed = 0  # seed of the bootstrap and the permutation tests
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import warnings
from itertools import cycle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import sbgp
from sbgp.analysis import clusters, homogeneity, stability
from sbgp.notebook import commentary, record, setup, show, show_warnings, table
from sbgp.plots import data as data_plots
from sbgp.plots import diagnostics, maps, style
from sbgp.records.sites import select

setup()
at_defaults = commentary(globals(), "data_and_thresholds")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # a sample keeps its notes

# %% [markdown]
# ## The record
#
# The paper uses the ERA5 reanalysis {cite:p}`hersbach2020`, which needs an account and a long
# download. We use a smaller data set, `"flanders"`: daily precipitation from 1979 to 2021 in 40
# cells, 25 km wide. ILVO, the Flanders Research Institute for Agriculture, Fisheries and Food,
# published the files under the CC0 waiver. To judge by their names and their grid, they come from
# Agri4Cast, the interpolation of rain gauges by the European Commission's Joint Research Centre.

# %%
rain = sbgp.load(source)  # an xarray DataArray along time and site
series = [select(rain, pair) for pair in pairs]
daily = {"–".join(days["site"].values): days for days in series}
first = next(iter(daily))  # the pair on which we try each step
print(dict(rain.sizes), list(daily))

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6.6, 4))
maps.domain(rain, highlight=[site for pair in pairs for site in pair], ax=ax)
show(
    fig,
    "fig-data-domain",
    caption="""The cells of the record, and the sites that we study in pairs.
    Borders are from Natural Earth.""",
    alt="A map of grid cells over Belgium, with the studied sites named.",
)

# %% [markdown]
# The paper contrasts two neighbours, Brussels and Nivelles, with a distant pair, Ostend and Spa.
# Our grid does not reach Spa, so its nearest cell, Plombières, stands in from 31 km away. The files
# give only latitudes, and we reconstructed the longitudes from the grid.
#
# ## From days to exceedances
#
# The paper's recipe has three steps. It keeps **one season**, 21 September to 21 December, because
# summer thunderstorms and autumn fronts have different tails and different reach. It then takes
# **weekly maxima** at each site, because one storm can wet several days and can reach two sites on
# different days. An autumn has 92 days, which make 13 whole weeks.


# %%
def weekly_maxima(days):
    weeks = []
    for year in np.unique(days["time"].dt.year):
        autumn = days.sel(time=slice(f"{year}-09-21", f"{year}-12-21"))
        weeks.append(autumn.coarsen(time=7, boundary="trim").max())
    return xr.concat(weeks, "time")


maxima = {
    title: sbgp.block_maxima(days, block, season, max_missing=max_missing)
    for title, days in daily.items()
}

# %% tags=["hide-input"]
if at_defaults:  # the package agrees
    assert np.array_equal(weekly_maxima(daily[first]), maxima[first])

# %% [markdown]
# `sbgp.block_maxima` agrees, and also handles missing days and seasons across New Year.
#
# The third step sets a **threshold** $u_j$ at a quantile of each site's maxima. A week is an
# exceedance if $X_1>u_1$ *or* $X_2>u_2$, and its excess is
# $\boldsymbol Y=(X_1-u_1,\,X_2-u_2)$.

# %%
x = maxima[first].dropna("time")
u = x.quantile(quantile, "time")
y = (x - u).sel(time=(x > u).any("site"))

samples = {t: sbgp.exceedances(m, quantile) for t, m in maxima.items()}
assert np.allclose(y, samples[first].excesses)

# %% tags=["hide-input"]
rows = {
    (title, f"{q:g}"): {
        f"thresholds ({cut.units[0]})": "{:.2f}, {:.2f}".format(
            *cut.thresholds
        ),
        "blocks": cut.n_blocks,
        "exceedances": len(cut),
        "at both sites": int((cut.excesses > 0).all(axis=1).sum()),
    }
    for title in samples
    for q in (quantile, higher)
    for cut in [sbgp.exceedances(maxima[title], q)]
}
table(pd.DataFrame.from_dict(rows, "index").rename_axis(["pair", "quantile"]))
show_warnings(note for sample in samples.values() for note in sample.notes)

fig, axes = plt.subplots(1, len(pairs), figsize=(style.WIDTH, 3.7))
for ax, s, colour in zip(np.ravel(axes), samples.values(), cycle(style.PAIRS)):
    data_plots.exceedances(s, ax, higher=higher, histograms=True, color=colour)
show(
    fig,
    "fig-data-exceedances",
    caption=f"""Block maxima for each pair. Dashed lines are the thresholds at
    the {quantile:g} quantile, and dotted lines those at {higher:g}. Grey blocks
    are not modelled. The histograms show each site among the exceedances.""",
    alt="Scatterplots of rain at two sites, with thresholds and histograms.",
)

# %% [markdown]
# Because one site above its threshold is enough, the exceedances fill an L-shaped region, and one
# of the two excesses may be negative. The neighbours hardly use the arms of the L: in 152 of their
# 183 exceedances both are above their thresholds. For the distant pair that happens in only 99 of
# 235, and a very wet week at one site can be nearly dry at the other.
#
# ## Are the thresholds high enough?
#
# A low threshold keeps more data, and a high one keeps a model closer to its theory. The classical
# way to choose looks at one site at a time {cite:p}`davison1990,coles2001`. We fit the generalized
# Pareto (GP) distribution to the excesses over $u$ by maximum likelihood. With $k$ excesses, the
# estimate of its shape $\xi$ has a standard error of about $(1+\xi)/\sqrt k$.

# %%
tails = {}
for sample in samples.values():
    for site, excesses in zip(sample.names, sample.excesses.T, strict=True):
        excess = excesses[excesses > 0]
        xi, _, sigma = stats.genpareto.fit(excess, 0.1, floc=0)
        tails[site] = {
            "mean excess": excess.mean(),
            "scale σ": sigma,
            "shape ξ": xi,
            "standard error of ξ": (1 + xi) / np.sqrt(len(excess)),
        }

table(pd.DataFrame(tails).T, digits=2)

# %% [markdown]
# All four shapes are close to zero, so autumn rain on this grid has a nearly exponential tail.
# The sBGP model allows only positive tail indices, so expect its return levels to err on the high
# side.
#
# If the GP distribution holds above $u$, it holds above every higher threshold with the same shape
# $\xi$ and the same *modified scale* $\sigma-\xi u$, and the mean excess is a straight line in $u$
# with slope $\xi/(1-\xi)$. So we repeat the fit over a range of thresholds.

# %% tags=["hide-input"]
size = (style.WIDTH, 2.3 * len(samples))
fig, axes = plt.subplots(len(samples), 3, figsize=size, squeeze=False)
for row, sample in zip(axes, samples.values(), strict=True):
    for j in (0, 1):
        diagnostics.mean_excess(sample, j, row[0])
        diagnostics.gp_stability(sample, j, "shape", row[1])
        diagnostics.gp_stability(sample, j, "modified scale", row[2])
        found = stability.gp_stability(sample, j, [sample.thresholds[j]])
        ours = tails[sample.names[j]]["shape ξ"]
        assert not at_defaults or abs(ours - found["estimate"][0]) < 0.001
    row[0].legend(loc="upper left", frameon=True, edgecolor="none")
show(
    fig,
    "fig-data-stability",
    caption="""Mean excess, GP shape and GP modified scale against the
    threshold, with pointwise 95% intervals, and one row for each pair. Dashed
    lines are the thresholds in use.""",
    alt="Curves against the threshold, inside bands that widen as it rises.",
)

# %% [markdown]
# At Brussels, Nivelles and Plombières the curves stay level until the data run thin, which gives
# no reason to go higher. At Ostend the shape falls once the threshold passes about 12 mm: its
# wettest weeks are crowded together at around 30 mm, as if the tail had an end.
#
# The sBGP margins may bend away from the GP distribution below the tail ({doc}`margins`), which is
# what lets the paper use so low a threshold. {doc}`two_pairs` refits the model at higher ones, and
# {doc}`thresholds` turns the reading of such curves into a test.
#
# ## Are the weeks independent?
#
# If extremes arrive in clusters, intervals come out too narrow. The **extremal index** $\theta$ is
# the reciprocal of the mean size of a cluster. Clustering makes the waiting times $T$ between
# exceedances more variable, short inside the clusters and long between them, and
# {cite:t}`ferro2003` turn that into an estimate:
#
# $$
# \hat\theta=\min\Bigl\{1,\ \frac{2\,\bigl(\,\overline{T-1}\,\bigr)^2}
# {\overline{(T-1)(T-2)}}\Bigr\},
# $$
#
# where a bar is a mean over the waits. We apply it to the weeks, and to the days of the same
# season at the same thresholds.


# %%
def extremal_index(exceeds):
    waits = np.diff(np.flatnonzero(exceeds))
    spread = np.mean((waits - 1) * (waits - 2))
    return min(1, 2 * np.mean(waits - 1) ** 2 / spread) if spread else 1


indices = {"days": {}, "blocks": {}}
for title, blocks in samples.items():
    in_season = sbgp.block_maxima(daily[title], None, season)
    days = sbgp.exceedances(in_season, thresholds=blocks.thresholds)
    for step, sample in [("days", days), ("blocks", blocks)]:
        theta = clusters.extremal_index(sample, rng=seed)  # adds an interval
        assert np.isclose(theta.estimate, extremal_index(sample.exceeds))
        indices[step][title] = theta

table(pd.DataFrame(indices).map("{:.2f}".format), caption="Extremal index.")

# %% [markdown]
# Wet days do come in spells: for both pairs the 95% interval lies below 1. Among the weeks no
# clustering is left, so we treat them as independent. Where some remains, as for a large river,
# `clusters.decluster` merges each run of exceedances into one event.
#
# ## What is wrong with the record
#
# ### Ties
#
# The model is continuous, so it gives probability zero to two sites having the same value. Rounding
# to 0.1 mm makes a few ties. To see whether there are more than that, we count the smallest
# differences between the two sites, leaving out the weeks that are dry at both.

# %%
counts = {}
for title, sample in samples.items():
    wet = sample.blocks[sample.blocks.max(axis=1) > 0]
    tenths = np.round(10 * (wet[:, 0] - wet[:, 1]))
    counts[title] = {f"{k / 10:g}": (tenths == k).sum() for k in range(-3, 4)}

caption = "Blocks by the difference between the two sites (mm)."
table(pd.DataFrame(counts).T, caption=caption)

# %% [markdown]
# For the distant pair a difference of zero is no more common than any other. The neighbours'
# differences pile up at zero, as we would expect if their two cells drew largely on the same
# gauges. Wherever this book uses ranks, tied values share the mean of theirs.
#
# ### Change over the years
#
# Gauges open and close, and the climate changes too. Pettitt's test {cite:p}`pettitt1979` looks for
# the year that best splits a series into two levels. It adds up the centred ranks of the yearly
# values. If the early years are low, the running sum drifts away from zero until the change, and
# shuffling the years tells us how far it would drift by chance.


# %%
def pettitt(yearly, rng, shuffles=1999):
    """Return the first year of the second level, and the p-value."""
    ranks = yearly.round(10).rank()  # rounded, so that equal means are ties
    centred = ranks - ranks.mean()
    drift = centred.cumsum().abs()
    by_chance = [
        abs(rng.permutation(centred).cumsum()).max() for _ in range(shuffles)
    ]
    as_far = np.sum(np.array(by_chance) >= drift.max())
    return drift.idxmax() + 1, (1 + as_far) / (1 + shuffles)


yearly = daily[first].isel(site=0).groupby("time.year").mean().to_series()
year, p_value = pettitt(yearly.dropna(), np.random.default_rng(seed))
print(f"Mean daily rain changes level in {year}, with p = {p_value:.3f}")

# %% [markdown]
# That is Brussels, over all days of the year. The package runs the same test on each site, on the
# rate of exceedances and on the share of ties.

# %%
whole, changes = {}, {}
for title, sample in samples.items():
    whole[title] = sbgp.exceedances(daily[title], thresholds=sample.thresholds)
    means = homogeneity.change_points(whole[title], rng=seed)
    means = means.loc[["first mean", "second mean"]]
    means.index = [f"daily mean, {site}" for site in sample.names]
    rest = homogeneity.change_points(sample, rng=seed)
    changes[title] = pd.concat([means, rest.filter(regex="rate|ties", axis=0)])

changes = pd.concat(changes)
table(changes.rename(columns={"p_value": "p"}), {"before": 2, "after": 2})

# %% tags=["hide-input"]
assert not at_defaults or changes["year"].iloc[0] == year
fig, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.5))
sample, found = samples[first], changes.loc[first].query("p_value < 0.05")
label, found = f"daily mean, {sample.names[0]}", found["year"]
data_plots.by_year(whole[first], "first mean", axes[0], change=found.get(label))
axes[0].set_ylabel(style.axis_label(label, sample.units[0]))
for ax, column in zip(axes[1:], ["exceedance rate", "ties"], strict=True):
    data_plots.by_year(sample, column, ax, change=found.get(column))
show(
    fig,
    "fig-data-years",
    caption="""The first pair, year by year. Where the test finds a change at
    the 5% level, horizontal lines show the means before and after it.""",
    alt="Three yearly series: mean rain, exceedance rate and share of ties.",
)
record(
    n_exceedances=len(sample),
    extremal_index=indices["blocks"][first],
    tie_share=homogeneity.tie_share(sample.values),
    changes_found=(changes["p_value"] < 0.05).sum(),
)

# %% [markdown]
# All four sites become wetter in the same year, 1998, and at about that time the ties between the
# neighbours fall by more than half. That looks like a change in the network of gauges, and there is
# evidence from outside as well. The cell over Uccle, Belgium's reference station, averages 645 mm a
# year in 1979–97, when the gauge itself averaged 836 mm. In 1998–2018 the figures are 760 and
# 868 mm. The cell is too dry in both periods, and it gained 18% while the gauge gained 4%.
# The rate of exceedances shows no clear change, though only a large one could be seen.
#
# ```{admonition} Limits of the Flanders data
# :class: warning
#
# - **They are not ERA5.** Do not expect our fits to reproduce the paper's numbers.
# - **Interpolation smooths.** A cell's extremes are milder than a gauge's, and neighbouring cells
#   are more alike than neighbouring gauges. Do not design a drain with these return levels.
# - **They are not homogeneous.** A fit describes an average of the earlier and the later record.
# - **They are rounded and tied**, which a continuous model cannot reproduce.
# ```
#
# ## Exercise
#
# The number of exceedances is already a measure of dependence. With $N$ blocks and both thresholds
# at the level $q$, how many would a pair have if its sites were independent, and how many if they
# always exceeded together? Check your first answer by shuffling one site's weeks.

# %%
weeks = samples[first].blocks.copy()  # one row a block, one column a site
print(len(sbgp.exceedances(weeks, quantile)), "exceedances in", len(weeks))

# %% tags=["solution"]
rng, shuffled = np.random.default_rng(seed), []
for _ in range(200):
    rng.shuffle(weeks[:, 1])
    shuffled.append((weeks > samples[first].thresholds).any(axis=1).sum())
print(f"shuffled:        {np.mean(shuffled):.0f}")
print(f"independent:     {len(weeks) * (1 - quantile**2):.0f}")
print(f"always together: {len(weeks) * (1 - quantile):.0f}")

# %% [markdown] tags=["solution"]
# Independent sites are both below their thresholds with probability $q^2$, which leaves $N(1-q^2)$
# exceedances, and shuffling agrees. Sites that always exceed together have $N(1-q)$. The
# neighbours, with 183, are near that lower end. Ostend and Plombières, with 235, are a little more
# than halfway to independence.

# %% [markdown]
# ## Summary
#
# A season, block maxima and two thresholds turn a daily record into exceedances in an L-shaped
# region. On the Flanders grid the tails are close to exponential and the weeks can be taken as
# independent, but every fit inherits the ties and the change in 1998. Next, {doc}`two_pairs` fits
# the model.
