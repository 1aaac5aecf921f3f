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
# # Maps
#
# Once a network is trained, a fit takes milliseconds, and there is no reason to stop at two pairs.
# Here we fit one reference site against every other cell, as the paper does, and then every cell
# against every other.
#
# - How do the parameters vary across the country?
# - Where can an estimate of $\eta$ be believed?
# - How fast does dependence fade with distance, and does the model get that right?
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use. Without
# a network, set `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or the path of ERA5 files
reference = "Brussels"  # the centre of the maps, by name or as "lat,lon"
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
method = "neural"  # method of the fits to all pairs
chi_level = 0.95  # the level among all blocks at which chi is reported
max_pairs = 780  # a source with more pairs than this is sampled at random
workers = 1  # local processes to use
scheduler = None  # address of a Dask scheduler, in place of local processes
seed = 0  # seed of the fits and of the sample of pairs

# %% tags=["hide-input"]
import warnings
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import sbgp
from sbgp.analysis.pairs import pairs_table
from sbgp.notebook import commentary, record, setup, show, table
from sbgp.plots import maps, style
from sbgp.plots.pairs import against_distance, doubtful_eta
from sbgp.records.sites import select

setup()
at_defaults = commentary(globals(), "maps")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # each pair keeps its own

# %% [markdown]
# ## One site against all others
#
# A map is a loop. For each partner of the reference site we set the thresholds, fit the model and
# keep the estimates. Here is one turn of that loop, for $w$.

# %%
maxima = sbgp.block_maxima(sbgp.load(source), block, season)
centre = select(maxima, [reference])["site"].item()
partners = [site for site in maxima["site"].values if site != centre]


def estimate_w(partner):
    sample = sbgp.exceedances(maxima.sel(site=[centre, partner]), quantile)
    return sbgp.fit(sample, "neural", rng=seed).model.w


# %% [markdown]
# `sbgp.fit_pairs` runs the loop in batches. It keeps every estimate, interval and warning in one
# xarray Dataset, and a pair that cannot be fitted does not stop the others. We call it for our
# posterior and for our reimplementations of the paper's two estimators, whose intervals we do not
# need here.

# %%
options = {"rng": seed, "workers": workers, "scheduler": scheduler}
options |= {"quantile": quantile, "progress": False}
fits, tables = {}, {}
for name, draws in [("nbe-penalised", 20), ("nbe", 20), ("neural", None)]:
    fits[name] = sbgp.fit_pairs(
        maxima, centre, method=name, draws=draws, **options
    )
    tables[name] = pairs_table(fits[name]).query("failure == ''")

posterior = tables["neural"].set_index("site2")
print(f"{centre}: {len(posterior)} of {len(partners)} pairs were fitted")

partner = posterior.index[0]
by_hand, mapped = estimate_w(partner), posterior.loc[partner, "w"]
print(f"w with cell {partner}: {by_hand:.2f} by hand, {mapped:.2f} mapped")

# %% tags=["hide-input"]
if at_defaults:  # they agree to within the noise of the posterior draws
    for partner in partners[::8]:
        assert abs(estimate_w(partner) - posterior.loc[partner, "w"]) < 0.05
compared = {name: fits[name] for name in ("nbe-penalised", "neural")}
show(
    maps.side_by_side(compared, ["w", "sigma_t", "eta"]),
    "fig-maps-penalised",
    caption=r"""Each cell shows the estimate for its pair with the reference
    site (the cross), under our version of the paper's penalised estimator and
    under our posterior. In grey cells $\eta$ is hidden, for reasons given
    below. Borders are from Natural Earth.""",
    alt="Three rows of two maps of coloured grid cells around a cross.",
)

# %% [markdown]
# On ERA5, the paper reports three trends as the partner moves away: $w$ falls, $\sigma_T$ rises,
# and $\eta$ falls where $w$ is above one half. Rank correlations with distance put a number on
# each. We give no $p$-values, because all the pairs share the reference site and the same storms.

# %%
trends = {}
for name, rows in tables.items():
    shown = rows[["w", "sigma_t"]].assign(eta=rows["eta"][rows["w"] > 0.5])
    trends[name] = shown.corrwith(rows["distance"], method="spearman")

table(pd.DataFrame(trends).T, 2, caption="Rank correlation with distance.")

# %% tags=["remove-cell"]
assert not at_defaults or (pd.DataFrame(trends).T * [-1, 1, -1] > 0.3).all(
    axis=None
)

# %% [markdown]
# All three trends appear under every method, the one in $\eta$ least clearly.
# `maps.parameter_maps` draws all seven parameters of any of these results.
#
# ## A map that should have one colour
#
# Index 1 is always the reference site. The map of $\xi_1$ therefore shows a single quantity, the
# tail index of Brussels, estimated 39 times, and any pattern in it is made by the method.

# %% tags=["hide-input"]
show(
    maps.side_by_side(compared, ["xi1", "xi2"]),
    "fig-maps-neural",
    caption="The tail index of the reference site (top) and of each cell.",
    alt="Two rows of two maps, with much the same pattern in both rows.",
)

# %%
low, high = posterior["xi1"].agg(["min", "max"])
alike = posterior["xi1"].corr(posterior["xi2"])
print(f"ξ₁ runs from {low:.2f} to {high:.2f}; correlation with ξ₂: {alike:.2f}")

# %% [markdown]
# The posterior's estimate varies by a factor of three, and the map of $\xi_2$ has the same pattern,
# so that map is not geography either. When the partner changes, the fitted margin gives way.
# {doc}`copula` explains this fault and repairs it.
#
# ## Dependence against distance
#
# Without a reference site, `fit_pairs` takes all pairs, or a random sample of `max_pairs`. Our 40
# cells make 780 pairs, and the 609 ERA5 cells in the paper's region would make 185,136. We also ask
# for $\chi(q)$, which sums up the seven parameters in one probability. The share of exceedances
# changes from pair to pair, so here $q$ is a level among *all* blocks, and independent sites have
# $\chi(q)=1-q$.

# %%
options["chi_levels"] = [chi_level]
chi = f"chi({chi_level:g})"  # the name of its column
everything = sbgp.fit_pairs(
    maxima, method=method, max_pairs=max_pairs, **options
)
rows = pairs_table(everything).query("failure == ''")

# %% tags=["hide-input"]
fig, axes = plt.subplots(2, 2, figsize=(style.WIDTH, 5), sharex=True)
for ax, name in zip(axes.flat, ["w", "sigma_t", "eta", chi], strict=True):
    mask = doubtful_eta(everything) if name == "eta" else None
    against_distance(everything, name, ax, mask=mask)
    ax.set_xlabel(ax.get_xlabel() if ax in axes[-1] else "")
axes[1, 1].axhline(1 - chi_level, color=style.TRUTH, ls="--", lw=0.9)
show(
    fig,
    "fig-maps-distance",
    caption=rf"""The `{method}` estimates for {len(rows):,} pairs. Grey points
    are the values of $\eta$ that our maps hide, and the dashed line is
    independence.""",
    alt="Four scatterplots of estimates against the distance between sites.",
)

# %% [markdown]
# $\chi(q)$ falls smoothly with distance, and is still above independence at 250 km. But $\eta$ does
# something strange: it falls over the first 100 km, and then climbs to almost 1.
#
# ## Where can $\eta$ be believed?
#
# There are two reasons to hide $\eta$. The paper hides it where $\hat w\le0.5$, because it then
# hardly moves $\chi(q)$ at any level that we can observe. A posterior offers a second rule: $\eta$
# is *barely identified* if its posterior is nearly as wide as its prior ({doc}`posterior`). The two
# rules catch different pairs.

# %%
weak, vague = rows["w"] <= 0.5, rows["eta_barely_identified"]
reasons = ["w at most 0.5, but identified", "barely identified"]
kind = np.select([weak & ~vague, vague], reasons, "shown")
groups = rows.groupby(kind)[["distance", "w", "eta"]]

medians = groups.median().assign(pairs=groups.size())
digits = {"distance": 0, "w": 2, "eta": 2}
table(medians, digits, caption="Medians in each group; distances in km.")
assert np.array_equal(weak | vague, doubtful_eta(everything)[rows.index])

# %% [markdown]
# At middle distances $w$ is large, yet 43 autumns leave $\eta$ open, and only the posterior's rule
# notices. But 60 distant pairs pass that rule, with $\eta$ near 0.96, and only the paper's catches
# them. The model has two sources of dependence, a shared exponential in the numerator and a shared
# gamma variable in the denominator. Once $w$ is near zero, only the second is left to explain the
# dependence that remains, and using it raises $\eta$. That is no evidence that distant sites share
# their rarest storms. So {numref}`fig-maps-penalised` hides a cell if either rule, under either
# method, speaks against it.
#
# ## Is the fitted $\chi(q)$ right?
#
# The empirical $\chi(q)$ of all pairs is one matrix product. Mark each site's weeks above its
# $q$-quantile, and count the marks that two sites have in common. For one pair the count is noisy,
# but a gap that lasts across many pairs deserves attention.

# %%
n = maxima.sizes["time"]
above = 1.0 * (stats.rankdata(maxima, axis=0) / (n + 1) > chi_level)
sites = maxima["site"].values
counted = pd.DataFrame(above.T @ above / (n * (1 - chi_level)), sites, sites)

pairs = zip(rows["site1"], rows["site2"], strict=True)
rows["counted"] = rows[f"{chi}_empirical"]  # the package's count
agree = np.allclose([counted.loc[pair] for pair in pairs], rows["counted"])
print(f"The package counts the same: {agree}")

# %% tags=["hide-input"]
assert agree or not at_defaults
edges = rows["distance"].quantile([0.1, 0.25, 0.5, 0.75, 0.9, 1])
edges = [0, *np.unique(np.ceil(edges / 10) * 10)]
labels = [f"{a:.0f} to {b:.0f}" for a, b in pairwise(edges)]
rows["warned"] = rows["warnings"] != ""
bands = rows.groupby(
    pd.cut(rows["distance"], edges, labels=labels).rename("km")
)
means = bands[[chi, "counted", "warned"]].mean().assign(pairs=bands.size())
means.columns = ["fitted χ", "counted χ", "with a warning", "pairs"]
digits = {"fitted χ": 2, "counted χ": 2, "with a warning": ".0%"}
table(means, digits, caption=f"Means by distance, at the level {chi_level:g}.")
farthest = rows.loc[rows["distance"] > 180, "warnings"]
assert not at_defaults or farthest.str.contains("below the thr").mean() > 0.5
record(
    partners=len(partners),
    fitted=len(posterior),
    warned=(posterior["warnings"] != "").sum(),
    **trends["neural"].add_prefix("trend_"),
    masked_by_w=(posterior["w"] <= 0.5).sum(),
    masked_by_posterior=posterior["eta_barely_identified"].sum(),
    pairs=len(rows),
    chi_near=means["fitted χ"].iloc[0],
    chi_far=means["fitted χ"].iloc[-1],
    chi_gap=(rows[chi] - rows["counted"]).mean(),
)

# %% [markdown]
# Up to 130 km the fitted $\chi(0.95)$ is too high by 0.06 to 0.09, so these fits overstate the
# chance of joint heavy rain. Few of them warn of it. The warnings gather among the farthest pairs,
# where $\chi$ is right but the values below the thresholds are not ({doc}`two_pairs`).
#
# The gap could come from the network or from the model. Maximum likelihood tells the two apart,
# since it owes nothing to a prior or to training. It is far slower, so we try it on a few pairs.

# %%
for name in ("neural", "mle"):
    few = sbgp.fit_pairs(
        maxima, method=name, draws=100, max_pairs=min(12, max_pairs), **options
    )
    gap = (few["chi"] - few["chi_empirical"]).mean().item()
    print(f"{name}: fitted minus counted χ is {gap:+.2f} on average")

# %% [markdown]
# Twelve pairs give only a hint, but about half of the gap remains, and so belongs to the model. Its
# best fit to all the exceedances, most of which are moderate, misses their dependence at this
# level. For a joint risk in years, give `fit_pairs` the copula method ({doc}`copula`).
#
# ## Larger jobs
#
# Batches can go to other processes or machines. Each pair's seed comes from the names of its sites,
# so the numbers do not depend on who does the work.
#
# ```python
# # On eight cores; the same call resumes after an interruption.
# fits = sbgp.fit_pairs(maxima, rng=0, workers=8, checkpoint="pairs")
# # On a Dask cluster.
# fits = sbgp.fit_pairs(maxima, rng=0, scheduler="tcp://127.0.0.1:8786")
# fits.to_netcdf("pairs.nc")
# ```
#
# In a script, put a call with `workers` under `if __name__ == "__main__":`. A cluster needs `sbgp`
# installed for its scheduler as well as its workers. `sbgp map` does the same from a terminal, and
# {doc}`benchmarks` has the timings.
#
# ## Exercises
#
# ### Does the penalty matter?
#
# The paper's penalty draws $\eta$ towards a rank-based estimate. Compare its two estimators on
# $\eta$ and on $w$, in numbers and on a map.

# %%
plain, penalised = (tables[m][["eta", "w"]] for m in ("nbe", "nbe-penalised"))

# %% tags=["solution"]
table((penalised - plain).abs().agg(["mean", "max"]), 2, caption="Differences.")
show(
    maps.side_by_side(
        {m: fits[m] for m in ("nbe-penalised", "nbe")}, ["w", "eta"]
    ),
    "fig-maps-plain",
    caption=r"""Our version of the paper's estimator, with its penalty and
    without it. Only the paper's own rule hides $\eta$ here.""",
    alt="Two rows of two similar maps of grid cells around a cross.",
)

# %% [markdown] tags=["solution"]
# On average they differ by 0.03 in both, which counts for twice as much in $\eta$, whose range is
# half as wide. The two maps of $\eta$ agree in their trend and not in their detail, which is one
# more reason not to read much into a single cell.

# %% [markdown]
# ### Is distance all that matters?
#
# Autumn fronts have a direction. Remove the trend of the counted $\chi(q)$ with distance, and see
# in which direction the pairs lie furthest above it.

# %%
east = (rows["lon2"] - rows["lon1"]) * np.cos(np.radians(rows["lat1"]))
bearing = np.degrees(np.arctan2(east, rows["lat2"] - rows["lat1"]))

# %% tags=["solution"]
km, degree = rows["distance"], min(2, len(rows) - 1)
trend = np.polynomial.Polynomial.fit(km, rows["counted"], degree)
compass = np.array(["N–S", "NE–SW", "E–W", "NW–SE"])
direction = compass[(bearing / 45).round().astype(int) % 4]
residual = (rows["counted"] - trend(km)).rename("mean residual")
table(residual.groupby(direction).mean().to_frame().T, 2)

# %% [markdown] tags=["solution"]
# Pairs that lie from southwest to northeast, along the prevailing wind, are a little more dependent
# than their distance suggests, and pairs across it less. Take this as a hint only, since on a small
# grid each direction also picks out its own part of the map.

# %% [markdown]
# ## Summary
#
# A map shows estimates without their intervals. Hide $\eta$ where it cannot be believed, use the
# map of $\xi_1$ to see how much pattern the method alone can make, and compare pairs by $\chi(q)$.
# The pairwise fits do not add up to a model of the whole field, which is the subject of
# {doc}`many_sites`. Next, {doc}`other_models` sets the sBGP against its classical rival.
