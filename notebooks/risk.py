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
# # Risk, in millimetres and years
#
# Nobody builds a dyke against $\eta$. The paper motivates its model with failure probabilities and
# stops at the parameters; this chapter takes the last step. It turns a fit into return periods,
# return levels and return curves, checks them against years that the fit has not seen, and shows
# how wrong the usual shortcuts would have been. It ends with a question about the whole region. We
# use {doc}`the copula method <copula>`, and wherever the paper's model differs we show its answer
# too, fitted by our posterior.
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use; or set
# `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or the path of ERA5 files
# sites, by name or as "lat,lon"
pairs = [["Brussels", "Nivelles"], ["Ostend", "Plombieres"]]
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
method = "copula"  # method of the main fits
amount = 20  # a level exceeded often enough to count, in the data's units
rare = 40  # a level that both sites seldom or never exceed together
folds = 4  # groups of years to hold out in turn
replicates = 199  # simulated samples in the test of the paper's model
seed = 0  # seed of the fits and the tests
cells = 40  # size of the region, in cells nearest to the first site

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import sbgp
from sbgp.analysis import risk, stability, validation
from sbgp.analysis.goodness import goodness_of_fit
from sbgp.notebook import commentary, record, setup, show, show_warnings, table
from sbgp.plots import risk as risk_plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "risk")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # each fit keeps its own

# %% [markdown]
# ## From a fit to a return period
#
# We fit the near pair and the far pair of {doc}`data_and_thresholds`, with both models.

# %%
direct = "neural" if method == "copula" else method
copulas, papers = {}, {}
for pair in pairs:
    maxima = sbgp.block_maxima(sbgp.load(source, sites=pair), block, season)
    sample = sbgp.exceedances(maxima, quantile)
    name = "\N{EN DASH}".join(sample.names)
    copulas[name] = sbgp.fit(sample, "copula", rng=seed)
    papers[name] = sbgp.fit(sample, direct, rng=seed)

fits = copulas if method == "copula" else papers
show_warnings(f"{k}: {text}" for k in fits for text in fits[k].warnings)
near = next(iter(fits))
fit, sample = fits[near], fits[near].sample

# %% [markdown]
# A fit describes the excesses $\boldsymbol Y=\boldsymbol X-\boldsymbol u$ *given* that a block is
# an exceedance. Let $\zeta$ be the chance of that, the **exceedance rate**, and $m$ the number of
# blocks in a year's season. An event $A$ that can only happen in an exceedance has the probability
#
# $$
# p=\zeta\;\mathbb P(\boldsymbol Y\in A-\boldsymbol u)
# $$
#
# per block. It comes $mp$ times a year on average, so its **return period** is $1/(mp)$ years. The
# plainest way to find the second factor is to simulate exceedances from the fit, and count.

# %%
rng = np.random.default_rng(seed)
x, u, m = sample.blocks, sample.thresholds, sample.blocks_per_year
zeta = (x > u).any(axis=1).mean()
simulated = u + fit.model.rvs(20_000, rng)

happens = {
    "both": (simulated > amount).all(axis=1),
    "either": (simulated > amount).any(axis=1),
    "sum": simulated.sum(axis=1) > 2 * amount,
}
ratios = []
for event, hits in happens.items():
    years = 1 / (m * zeta * hits.mean())
    found = fit.return_period((amount, amount), event)
    ratios.append(years / found.estimate)
    print(f"{event:6} by simulation {years:.1f} years, by the fit {found:.1f}")

# %% tags=["remove-cell"]
assert not at_defaults or np.allclose(ratios, 1, atol=0.1)

# %% [markdown]
# The fit needs no simulation, so no event is too rare for it. It also repeats the calculation for
# every posterior draw of the parameters and of $\zeta$, which gives the 95% intervals; for the
# copula, the estimate is the mean of those probabilities. One call tabulates the usual events.

# %%
answers = risk.risk_table(fit, (amount, amount))
table(risk.readable(answers, sample), index=False)
record(return_period=fit.return_period((amount, amount)))

# %% [markdown]
# Brussels and Nivelles both get more than 20 mm about once in two and a half years. Three things
# are easily misread.
#
# - A return period $T$ is an average and not a timetable. The chance of at least one event in $n$
#   years is about $1-e^{-n/T}$, so a 100-year event has a two in five chance of coming within 50.
#   `fit.lifetime_probability` gives that chance with its interval.
# - The years count events *in the season*, and storms of other seasons come on top.
#   {doc}`seasons_and_trends` fits the whole year.
# - The values are block maxima, which may fall on different days at the two sites. "Both" means in
#   the same week, and the sum is that of the two wettest days.
#
# ## What the model cannot say
#
# The fit knows nothing about blocks in which both sites are below their thresholds, except how many
# there are. An event must therefore lie wholly inside the L-shaped region where at least one site
# is above. Anything else is refused, with the reason.
#
# | `event=` | Meaning | Inside the region if |
# |---|---|---|
# | `"both"` | $X_1>x_1$ and $X_2>x_2$ | $x_1\ge u_1$ or $x_2\ge u_2$ |
# | `"either"` | $X_1>x_1$ or $X_2>x_2$ | $x_1\ge u_1$ and $x_2\ge u_2$ |
# | `"first"` | $X_1>x_1$ | $x_1\ge u_1$ |
# | `"first\|second"` | $X_1>x_1$ given $X_2>x_2$ | $x_2\ge u_2$ |
# | `"sum"` | $X_1+X_2>x_1+x_2$ | $x_1+x_2\ge u_1+u_2$ |
#
# The events `"second"` and `"second|first"` mirror these. A sum needs like units, or `weights`.
#
# ## Return levels
#
# Often the question is the other way round: which level is exceeded once in $T$ years? For one site
# the answer is a number, the **return level**. If the site passes its threshold $k$ times in $T$
# years, and its excesses are generalized Pareto (GP) with shape $\xi$ and scale $\sigma$, that
# level is $u+\sigma(k^\xi-1)/\xi$. This classical answer makes a good referee between our two
# models.


# %%
def gp_level(sample, j, years):
    x, u = sample.blocks[:, j], sample.thresholds[j]
    xi, _, sigma = stats.genpareto.fit(x[x > u] - u, floc=0)
    k = years * sample.blocks_per_year * (x > u).mean()
    return u + sigma * (k**xi - 1) / xi


rows = {}
for name, each in copulas.items():
    for j, site in enumerate(each.sample.names):
        rows[site] = {
            "largest seen": each.sample.blocks[:, j].max(),
            "GP alone": gp_level(each.sample, j, 100),
            "copula": each.return_level(100, j),
            "paper's model": papers[name].return_level(100, j),
        }

levels = pd.DataFrame.from_dict(rows, orient="index")
caption = f"100-year levels, with intervals ({sample.units[0] or 'no unit'})"
table(levels.map("{:.0f}".format), caption=caption)

# %% tags=["hide-input"]
package = stability.gp_return_level(sample, 100, 0)
assert not at_defaults or np.isclose(gp_level(sample, 0, 100), package, 0.01)
for row in rows.values() if at_defaults else ():
    ours, theirs = row["copula"], row["paper's model"]
    assert ours.lower < row["GP alone"] < ours.estimate < theirs.estimate
    assert theirs.lower > row["GP alone"]

fig, axes = plt.subplots(1, len(fits), figsize=(style.WIDTH, 3), squeeze=False)
for ax, name in zip(axes[0], fits, strict=True):
    for each, label in [(papers, "paper's model"), (copulas, "copula")]:
        colour = style.METHODS[each[name].method]
        risk_plots.return_levels(each[name], 0, ax, color=colour, label=label)
axes[0, 0].legend()
show(
    fig,
    "fig-risk-levels",
    caption="""Return levels of each pair's first site under the two models,
    with 95% bands, and the observed values at their empirical periods.""",
    alt="Two rising curves over a line of points; the paper's climbs faster.",
)

# %% [markdown]
# The models agree where there are plenty of data, and part beyond a few years. The copula's
# 100-year levels lie a little above the classical ones, because they allow for the chance that the
# tail is heavier than its best estimate. Those of the paper's model are so much higher that the
# classical answer falls below the interval at all four sites, though narrowly at two. These are the
# overheavy tails that {doc}`copula` explains.
#
# ## Return curves
#
# For two sites the answer is a curve, since a little less rain at one can be traded for a little
# more at the other. There is one curve for "both" and another for "either".

# %% tags=["hide-input"]
size = (style.WIDTH, 3.3 * len(fits))
fig, axes = plt.subplots(len(fits), 2, figsize=size, squeeze=False)
for row, each in zip(axes, fits.values(), strict=True):
    risk_plots.return_curves(each, [2, 10, 100], "both", row[0])
    risk_plots.return_curves(each, [2, 10, 100], "either", row[1], level=None)
axes[0, 0].set_title("both")
axes[0, 1].set_title("either")
handles = axes[0, 0].get_legend().legend_handles
for ax in axes.flat:
    ax.get_legend().remove()
title = "return period (years)"
fig.legend(handles=handles, title=title, loc="outside upper center", ncols=3)
show(
    fig,
    "fig-risk-curves",
    caption="""Return curves, one row for each pair. Left: both levels are
    exceeded once in so many years, with pointwise 95% bands. Right: at least
    one of them is.""",
    alt="""Scatterplots crossed by nested curves, which bend towards the axes
    for 'both' and away from them for 'either'.""",
)

# %% [markdown]
# Read the corners. For sites that always moved together, each curve would be a right angle at the
# two return levels, and the near pair comes close to that. The far pair's corners for "both" are
# cut off, since its extremes seldom coincide. A curve for "both" is not a fence: each *point* on it
# has the stated period, and blocks that land somewhere beyond the curve are more frequent than
# that. {doc}`compound_flooding` picks one point of such a curve to design for.
#
# ## Against what happened
#
# At moderate levels we can test a fit by counting. We hide some years, as in
# {doc}`the backtest <backtest>`, set the thresholds and fit the model on the rest, and predict the
# hidden count. Given $p$, the count in $N$ blocks is binomial. We do not know $p$, so we simulate
# twenty counts for each of its posterior draws. Here we hide the first quarter of the near pair's
# record.

# %%
from sbgp.inference.events import probability_draws
from sbgp.records.thresholds import rethreshold

first_years = np.array_split(np.unique(sample.years), folds)[0]
hidden = np.isin(sample.years, first_years)
blind = sbgp.fit(rethreshold(sample, quantile, keep=~hidden), method, rng=seed)

estimate, *p = probability_draws(blind, (amount, amount), "both")
counts = rng.binomial(hidden.sum(), np.tile(p, 20))
low, high = np.quantile(counts, [0.025, 0.975], method="inverted_cdf")
happened = (x[hidden] > amount).all(axis=1).sum()
print(f"Predicted {low} to {high} joint events, and there were {happened}")

# %% [markdown]
# The package does this for every group of years, and for three events.

# %%
options = {"folds": folds, "consecutive": True, "method": method, "rng": seed}
held = {
    name: validation.held_out_years(each.sample, amount, **options)
    for name, each in fits.items()
}
inside = pd.concat(held).eval("lower <= observed <= upper")
print(f"{inside.sum()} of {len(inside)} counts lie in their 95% ranges")
record(held_out_inside=inside.mean())

# %% tags=["hide-input"]
same = held[near].iloc[0]
assert same.observed == happened
assert not at_defaults or abs(same.upper - high) <= 1

size = (style.WIDTH, 2.2 * len(fits))
fig, axes = plt.subplots(len(fits), 3, figsize=size, squeeze=False)
for row, (name, found) in zip(axes, held.items(), strict=True):
    for ax, (event, part) in zip(row, found.groupby("event"), strict=True):
        spans = [f"{r.first_year}\n{r.last_year}" for r in part.itertuples()]
        risk_plots.counts(part, spans, ax)
        ax.set(title=f"{style.literal(name)}: {event}", xlabel="")
fig.supxlabel("years held out", size="medium")
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-risk-held-out",
    caption=f"""Blocks above {amount:g} {sample.units[0]} (twice that for the
    sum) in years that the fit did not see. Dots are the observed counts, lines
    the expected ones, and bars the predicted 95% ranges.""",
    alt="Dots for the counts in held-out years, on bars for predicted ranges.",
)

# %% [markdown]
# Nothing contradicts the fit. But the ranges are wide and the three events overlap, so counts this
# small would expose only a large error. That is why the backtest needed hundreds of pairs.
#
# ## What the shortcuts would have said
#
# Beyond the data, assumptions decide. Take 40 mm at both sites, which is too rare to judge by
# counting: the near pair has seen it once, and the far pair never. We keep the fitted chances $p_1$
# and $p_2$ of each site alone, and change only the dependence.
#
# - **Independence** multiplies them: $p=p_1p_2$.
# - **Asymptotic dependence**, the assumption of classical multivariate extreme-value theory, says
#   that joint events remain a fixed share of single ones however rare they get:
#   $p=c\,\min(p_1,p_2)$. We count the share $c$ in the data, near the 0.9 quantile.
# - **Complete dependence**, also called perfect dependence, has $c=1$, the worst case.


# %%
def shortcuts(fit):
    sites = ("first", "second")
    p = np.array([fit.probability(rare, site).estimate for site in sites])
    x = fit.sample.blocks
    # A commoner event with the same ratio of p1 to p2, where we can count.
    commoner = 0.1 * p / p.max()
    share_higher = stats.rankdata(-x, axis=0) / (len(x) + 1)
    high = share_higher < commoner
    both_high, rarer_high = high.all(axis=1).sum(), high.sum(axis=0).min()
    c = both_high / max(rarer_high, 1)
    chances = np.array([p.prod(), c * p.min(), p.min()])
    return 1 / (fit.sample.blocks_per_year * chances)


compared = {name: risk.compare_assumptions(fits[name], rare) for name in fits}

# %% tags=["hide-input"]
for name, found in compared.items() if at_defaults else ():
    package = found["return_period"].drop("sBGP")
    assert np.allclose(shortcuts(fits[name]), package, rtol=0.05)

ends, text = ["return_period", "period_lower", "period_upper"], {}
for name, found in compared.items():
    periods = found[ends].rename(index={"sBGP": "the fit"})
    text[name] = periods.apply(lambda row: risk.period_text(*row), axis=1)
    text[name]["the paper's model"] = risk.period_text(
        *papers[name].return_period(rare)
    )
caption = (
    f"Years between blocks with both sites above {rare:g} {sample.units[0]}"
)
table(pd.DataFrame(text).rename_axis(None), caption=caption)
record(rare_period=compared[near].loc["sBGP", "return_period"])

# %% [markdown]
# Independence is the dangerous shortcut. It makes the wait hundreds of times as long as the fit
# does for the near pair, and forty times as long for the far one. Asymptotic dependence errs the
# other way, mildly for the near pair and by a factor of about four for the far one; its cost is a
# structure built for coincidences that may not come. The fit need not choose, and its interval
# spans as much of the ground between them as the data leave open. For the far pair that is all of
# it. The paper's model, in the last row, has heavier tails than the copula, and gives shorter
# waits.
#
# ## Does the model fit?
#
# Every copula fit runs a quick check of itself. A sterner and slower test is the *parametric
# bootstrap*. We measure the distance between the data and their fit. Then we simulate samples from
# the fit, round them as the data are rounded, refit each, and measure its distance from its own
# fit. The $p$-value is the share of samples, ours included, that are at least as far away as ours.
#
# We put the paper's model to that test, with five distances: Anderson–Darling for each margin,
# Cramér–von Mises for the joint survival function, the squared error of $\chi(q)$, and the share of
# ties. The overall test treats the smallest of the five $p$-values as one more statistic, and so
# allows for having looked five times.

# %%
own = {name: each.details["check"] for name, each in copulas.items()}
table(pd.DataFrame(own), 2, caption="The copula's own check: p-values")

tests = {k: goodness_of_fit(papers[k], replicates, rng=seed) for k in papers}
p_values = pd.DataFrame({k: test["p_value"] for k, test in tests.items()})
table(p_values.rename_axis(None), 3, caption="The paper's model: p-values")
record(p_value=p_values.loc["overall", near])

# %% tags=["remove-cell"]
rejected = list(p_values.index[p_values[near] < 0.05])
assert not at_defaults or rejected == ["ties", "overall"]

# %% [markdown]
# The copula's own check finds nothing at either pair. The bootstrap rejects the paper's model for
# the near pair, and the rows say why: Brussels and Nivelles have exactly the same maximum far more
# often than rounding explains. That points at the record, whose neighbouring cells are probably
# interpolated from the same gauges, and it warns that some of the fitted dependence is the
# interpolation's. The copula makes no room for such ties either. `goodness_of_fit` tests a copula
# fit too, in about twenty seconds.
#
# Passing does not prove a model right. With a few hundred exceedances, no test can see the 100-year
# event: the paper's margins pass here, although its 100-year levels are far from the classical
# ones.
#
# ## Half of the region in one week
#
# The emergency services care less about two towns than about how much of the region is hit at once.
# Fits of pairs cannot say, but the model of {doc}`many_sites` can. We fit it to the 40 cells around
# Brussels, which are all that this record has, and ask for at least half of them.

# %%
rain = sbgp.load(source)
centre = sbgp.load(source, sites=pairs[0][0])
east = (rain.lon - centre.lon.item()) * np.cos(np.radians(centre.lat.item()))
distance = np.hypot(east, rain.lat - centre.lat.item())
around = rain.sortby(distance).head(site=cells)

weekly = sbgp.block_maxima(around, block, season)
region = sbgp.fit_joint(weekly, quantile, rng=seed)
half = (weekly.sizes["site"] + 1) // 2

widespread = {}
for level in (amount, (amount + rare) / 2, rare):
    cells_hit = (weekly > level).sum("site")
    widespread[f"above {level:g} {sample.units[0]}"] = {
        "blocks in the record": int((cells_hit >= half).sum()),
        "years": region.return_period(level, half),
    }

# %% tags=["hide-input"]
shown = pd.DataFrame.from_dict(widespread, orient="index")
periods = shown.pop("years")
shown["return period (years)"] = [risk.period_text(*ends) for ends in periods]
table(shown, caption=f"At least {half} cells above a level in the same block")
show_warnings(region.warnings)
record(half_region_period=periods.iloc[0])
years = [period.estimate for period in periods.iloc[[0, -1]]]
assert not at_defaults or np.allclose(years, [3, 110], rtol=0.35)

# %% [markdown]
# Half of the region has a day with more than 20 mm about one autumn in three, which agrees with the
# count. That is hardly rarer than the same amount at Brussels and Nivelles together, because autumn
# rain comes in fronts that are wider than the region, and because the record is interpolated. At 40
# mm there is nothing left to count, and the fit puts the wait at about a century, with an interval
# from a few decades to many centuries.
#
# ## Exercise
#
# A designer takes each site's own 10-year level, and calls the pair "the 10-year event". What are
# the real return periods of both levels being exceeded, and of either? What ties the two together?

# %%
designs = {
    name: [each.return_level(10, j).estimate for j in (0, 1)]
    for name, each in fits.items()
}

# %% tags=["solution"]
for name, design in designs.items():
    both = fits[name].return_period(design, "both").estimate
    either = fits[name].return_period(design, "either").estimate
    print(f"{name}: both once in {both:.0f} years, either in {either:.1f}")
    assert np.isclose(1 / both + 1 / either, 2 / 10, rtol=0.01)

# %% [markdown] tags=["solution"]
# Neither period is ten years, and for the far pair they are very different. Since
# $\mathbb P(\text{both})+\mathbb P(\text{either})=p_1+p_2$, their reciprocals always add up to
# $2/10$. Only for completely dependent sites are both periods ten years.

# %% [markdown]
# ## Summary
#
# An event's probability is the exceedance rate times its probability under the model, and its
# return period is the reciprocal of the number expected in a year. The two models agree where there
# are data. Beyond them the paper's model gives higher levels and shorter waits, and the assumed
# dependence can move an answer by orders of magnitude, so quote the interval with the estimate.
#
# Next, {doc}`compound_flooding` goes on from return periods to a design event, and
# {doc}`reinsurance` to a price.
