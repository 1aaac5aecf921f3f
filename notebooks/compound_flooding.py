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
# # Compound flooding
#
# Miami drains to the sea through canals with gates at their mouths. Heavy rain is manageable while
# the sea is low, and a high sea is manageable in dry weather. Trouble comes when the two coincide,
# because the rain then has nowhere to go. This chapter takes the daily record at one gate to the
# numbers that its designer needs.
#
# - How close in time must rain and a high sea be to count as one event?
# - Which pair of values is "the 100-year event"?
# - How likely is the gate to meet that event during its life?
# - What changes when the groundwater, a third driver, is high too?
#
# **To run this notebook** you need the Miami record, which it downloads on first use. The data are
# those of NOAA and the South Florida Water Management District for the structure S-22, as prepared
# by {cite:t}`jane2020`.

# %% tags=["parameters"]
source = "miami"  # "miami", or the path of a file with daily series
sites = ["Rainfall", "OsWL"]  # the rain, and the water level on the ocean side
window = 3  # days by which the two peaks of an event may lie apart
quantile = 0.8  # level of the thresholds, among the events
period = 100  # return period of the design event, in years
life = 50  # design life, in years
rise = 1.0  # a supposed rise of the sea over that life, in its own unit
seed = 0  # seed of the posterior draws
third = "Groundwater"  # a third driver in the same source

# %% tags=["hide-input"]
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sbgp
from sbgp.analysis.lags import lag_dependence
from sbgp.analysis.risk import interval_text, two_digits
from sbgp.inference.estimate import Estimate
from sbgp.notebook import (
    caught,
    commentary,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import data as data_plots
from sbgp.plots import decisions, style
from sbgp.plots.lags import against_lag
from sbgp.records.lags import pair_peaks

setup()
at_defaults = commentary(globals(), "compound_flooding")

# %% [markdown]
# ## Do the two drivers come together?
#
# The record has daily rain in inches and the sea level in feet (`OsWL`, the ocean-side water
# level), together from late 1985 to early 2019. The sea's long-term trend has been removed. A storm
# may drop its rain a day before it piles up the water, so we first ask how the dependence changes
# with the lag. We take the wettest 2% of days, and count how often the sea is in its own highest 2%
# some days later. That share is $\chi(0.98)$, and it would be 0.02 for unrelated series.

# %%
daily = sbgp.load(source, sites=sites)
daily["site"] = ["Rain", "Sea level"]
days = daily.to_pandas().dropna()
extreme = days > days.quantile(0.98)
wet_days = days.index[extreme["Rain"]]


def chi_at(lag):
    later = wet_days + pd.Timedelta(days=lag)
    return extreme["Sea level"].reindex(later).dropna().mean()


lags = lag_dependence(daily, range(-7, 8), quantile=0.98)
counted = [chi_at(lag) for lag in lags["lag"]]

# %% tags=["hide-input"]
assert not at_defaults or np.allclose(counted, lags["estimate"], atol=0.005)
show(
    against_lag(lags, plt.subplots(figsize=(style.WIDTH, 2.7))[1]),
    "fig-flood-lags",
    caption="""The chance of a very high sea some days after very heavy rain,
    with 95% intervals.""",
    alt="A curve with a peak at lags 0 and 1, and level at 0.02 elsewhere.",
)

# %% [markdown]
# On the day of heavy rain a high sea is five times as likely as usual, and on the next day four
# times. Three days away, nothing is left. The dotted line shows what we would see if the two
# merely had the same season, and it explains none of the peak: the link is the weather itself.
#
# ## From days to events
#
# Pairing each day with itself would miss the sea that peaks tomorrow, and calendar weeks would cut
# some storms in two. We let the windows follow the storms instead. The most extreme day of either
# series opens an event, which takes each series' maximum within three days. Those days are then
# spent, and the most extreme day that is left opens the next event.

# %%
rank = days.rank().max(axis=1).sort_values(ascending=False, kind="stable")
left, reach, peaks = days, pd.Timedelta(days=window), {}
for day in rank.index[:300]:  # the largest events are enough for a check
    if day in left.index:
        storm = left.loc[day - reach : day + reach]
        peaks[day], left = storm.max(), left.drop(storm.index)

events = pair_peaks(daily, window)
assert np.allclose(list(peaks.values()), events.sel(time=list(peaks)))

# %% [markdown]
# Rain and sea level have nothing in common as quantities, so each needs a tail of its own. We fit
# generalized Pareto tails joined by {doc}`the sBGP copula <copula>`.

# %%
sample = sbgp.exceedances(events, quantile)
with caught():  # the fit keeps its warnings, which we show below
    fit = sbgp.fit(sample, "copula", rng=seed)
print(sample)

# %% tags=["hide-input"]
summary, check = fit.summary(), fit.details["check"]
rows = {"xi1": "first", "xi2": "second", "chi(0.99)": "both"}
shown = {
    name: [f"{Estimate(*summary.loc[name]):.2f}", f"{check[part]:.2f}"]
    for name, part in rows.items()
}
columns = ["estimate (95% interval)", "p-value of the self-check"]
table(
    pd.DataFrame(shown, columns).T,
    caption="The tail of the rain, the tail of the sea, and their dependence.",
)
show_warnings(fit.warnings)
highest = fit.return_level(period, 1)
times = (sample.blocks[:, 1] > highest.estimate).sum()
print(f"{period}-year sea level: {highest:.1f}; events above it: {times}")
assert not at_defaults or "Sea level grows heavier" in " ".join(fit.warnings)

# %% [markdown]
# Both tails are heavy, and the dependence is modest but real: unrelated series would have
# $\chi(0.99) = 0.01$. The fit warns, however, that the sea's tail grows heavier as the threshold
# rises, and the record bears that out: the fitted 100-year sea level was passed twice in 33 years.
# Most high seas are tides and ordinary storms, while the three highest came with the hurricanes
# Andrew, Irma and Irene. One tail has to serve both kinds, so the rarest sea levels are the weak
# point of what follows, and are more likely too low than too high.
#
# ## The design event
#
# With two drivers there is no single 100-year event. There is a whole return curve for "both", as
# we saw in {doc}`risk`. We find it by bisection: for each amount of rain, we raise the sea until
# the joint event is rare enough.

# %%
target = 1 / (period * sample.blocks_per_year)  # the chance in one event
u = sample.thresholds
alone = [fit.return_level(period, j).estimate for j in (0, 1)]


def survival(rain, sea):
    return fit.probability(np.column_stack([rain, sea]), "both").estimate


rain = np.linspace(u[0], alone[0], 60)
rain = rain[survival(rain, np.full(60, u[1])) > target]
low, top = np.full(len(rain), u[1]), np.full(len(rain), alone[1])
for _ in range(14):  # each step halves the range of the sea
    sea = (low + top) / 2
    too_common = survival(rain, sea) > target
    low, top = np.where(too_common, sea, low), np.where(too_common, top, sea)

# %% [markdown]
# A flood model is slow to run, so the designer wants one point of this curve, or a few.
# {cite:t}`salvadori2011` propose the *most likely* one, where the joint density is highest. The
# density is the chance of a small box divided by its area, and four values of the survival function
# give that chance. We search where both series are above their thresholds, since only there does
# the model have a density. The package repeats the search for each draw of the parameters, which
# gives intervals, and we check that its event is at the top of our density.


# %%
def density(rain, sea):
    width, height = (np.array(alone) - u) / 25  # small beside the curve
    wetter, higher = rain + width, sea + height
    in_strip = survival(rain, sea) - survival(wetter, sea)
    above_box = survival(rain, higher) - survival(wetter, higher)
    return (in_strip - above_box) / (width * height)


along = density(rain, sea)
with caught() as doubts:
    design = fit.design_events(period, "both")
points = design.xs("estimate", axis=1, level=1)
likeliest = points.loc["most likely"].to_numpy()

assert np.allclose(survival(*points.to_numpy().T), target, rtol=0.01)

# %% tags=["hide-input"]
assert not at_defaults or density(*likeliest[:, None]) > 0.95 * along.max()
fig, (ax, under) = plt.subplots(
    2, sharex=True, height_ratios=[3.2, 1], figsize=(style.WIDTH, 5.4)
)
data_plots.exceedances(sample, ax)
wetter = fit.probability(np.column_stack([rain, sea]), "first").estimate
years = period * wetter  # the sea's own period, if the two were independent
inside = years > 1.5 * fit.return_period(u, "second").estimate
curves = {
    "fitted": (rain, sea, style.MODEL),
    "independence": (
        rain[inside],
        fit.return_level(years[inside], 1).estimate,
        style.MODELS["independence"],
    ),
    "perfect dependence": (
        [u[0], alone[0], alone[0]],
        [alone[1], alone[1], u[1]],
        style.MODELS["asymptotic dependence"],
    ),
}
lines = [ax.plot(x, y, color=c, label=k)[0] for k, (x, y, c) in curves.items()]
decisions.design_events(design, ax)
ax.legend(handles=lines, loc="upper right")
under.plot(rain, along / along.max(), color=style.MODEL)
under.axvline(likeliest[0], color=style.ACCENT, lw=1)
under.set(xlabel=ax.get_xlabel(), ylabel="relative density", ylim=(0, 1.1))
ax.set_xlabel("")
show(
    fig,
    "fig-flood-design",
    caption=f"""Above, the events and the {period}-year curve under three
    assumptions, with the design events. Below, the joint density along the
    fitted curve.""",
    alt="A falling curve between those of independence and perfect dependence.",
)
texts = {
    label: {
        style.axis_label(name, unit): f"{Estimate(*row[name]):.1f}"
        for name, unit in zip(sample.names, sample.units, strict=True)
    }
    for label, row in design.iterrows()
}
table(pd.DataFrame(texts).T, caption="Design events, with 95% intervals.")
show_warnings(doubts)
assert not at_defaults or np.allclose(likeliest, [8, 4.3], rtol=0.05)

# %% [markdown]
# The most likely 100-year event is about 8 inches of rain in a day with the sea a little above 4
# feet. Yet the density changes by only a factor of two along the curve, so that event is hardly
# more likely than the others, and its interval covers much of the curve. The other rows say where
# events on the curve tend to fall: a tenth have less rain than the row "10%", and a tenth have more
# than the row "90%". A careful designer runs them all through the flood model and keeps the worst.
#
# ## Over the life of the gate
#
# If each of the $m$ events in a year exceeds both levels with probability $p$, the chance of at
# least one such event in $n$ years is $1 - (1 - p)^{mn}$. We compute it for the most likely event,
# and again with the two shortcuts that need no joint model. Independence multiplies the two series'
# own probabilities, and perfect dependence takes the smaller of them.

# %%
p1, p2 = (fit.probability(likeliest, e).estimate for e in ("first", "second"))
p = pd.Series(
    {
        "independence": p1 * p2,
        "fitted": fit.probability(likeliest, "both").estimate,
        "perfect dependence": min(p1, p2),
    }
)
in_life = 1 - (1 - p) ** (sample.blocks_per_year * life)

risk = fit.lifetime_probability(likeliest, life, "both")
assert np.isclose(risk.estimate, in_life["fitted"], rtol=0.001)

# %% tags=["hide-input"]
columns = {
    "return period (years)": 1 / (p * sample.blocks_per_year),
    f"chance in {life} years": in_life,
}
shown = pd.DataFrame(columns).map(two_digits)
years = fit.return_period(likeliest)
shown.loc["fitted"] = [interval_text(*years), interval_text(*risk)]
table(shown, caption="The most likely event under three assumptions.")
record(rain=likeliest[0], sea=likeliest[1], lifetime_probability=risk)

# %% [markdown]
# A 100-year event is far from remote for a gate that must last 50 years: the chance of meeting it
# is about two in five. Independence would call the same storm a 10,000-year event, and the designer
# would ignore it. Perfect dependence would expect it every 15 years, and the city would pay for a
# larger gate than it needs. Both shortcuts lie outside the fitted interval, wide as that is.
#
# All of this holds the climate still, and the record's sea level has no trend left in it. If the
# sea rises, a smaller surge reaches the same mark on the gate. For a supposed rise of one foot,
# spread evenly over the life, we lower the level year by year and multiply the chances of getting
# through each year.

# %%
design_rain, design_sea = likeliest
risen = np.linspace(0, rise, life)
lowered = [(design_rain, design_sea - so_far) for so_far in risen]
each_year = fit.lifetime_probability(lowered, 1).estimate
print(f"chance with a rising sea: {1 - np.prod(1 - each_year):.1f}")

# %% [markdown]
# One foot raises the chance from two in five to three in five. That is a scenario of ours and not a
# forecast. When a record has a trend of its own, fit it as in {doc}`seasons_and_trends`. Then
# `lifetime_probability(..., start=2030)` follows the trend through the life, whereas without
# `start` it holds the climate at the year for which the fit speaks.
#
# ## How much do our choices matter?
#
# We chose a window and a threshold, and other choices were as reasonable. The table repeats the
# analysis with some of them, including the quantile of 0.95 that the warning suggested.

# %%
others = {}
for days_apart, q in [(window, quantile), (3, 0.9), (3, 0.95), (1, 0.95)]:
    paired = sbgp.exceedances(pair_peaks(daily, days_apart), q)
    with caught():  # some warn that the most likely event is at an end
        other = sbgp.fit(paired, "copula", rng=seed)
        found = other.design_events(period, alternatives=[0.5])
    others[days_apart, q] = other, found.xs("estimate", axis=1, level=1)

# %% tags=["hide-input"]
shown = {}
for (days_apart, q), (other, found) in others.items():
    row = {label: f"{x:.0f} and {y:.1f}" for label, x, y in found.itertuples()}
    chance = other.lifetime_probability(likeliest, life).estimate
    row[f"chance in {life} years"] = f"{chance:.1f}"
    row["lowest p-value"] = f"{min(other.details['check'].values()):.2f}"
    shown[f"{days_apart}, {q}"] = row
table(
    pd.DataFrame(shown).T.rename_axis("window, quantile"),
    caption="""Two design events (rain and sea), the chance of the event chosen
    above, and the self-check.""",
)

# %% [markdown]
# The most likely event jumps to the wet end of the curve when the threshold rises, because a small
# change tilts so flat a density. The middle alternative, "50%", hardly moves, and it is the better
# single event to report. The chance over the life stays within its interval throughout. With a
# window of one day the self-check comes close to rejecting the sea's tail.
#
# ## A third driver
#
# Miami stands on porous limestone, and when the water table is high the ground can take no more
# rain. The record has the groundwater level too. We add its maximum around each of our events, and
# fit the three drivers together with the model of {doc}`many_sites`. They are unlike quantities, so
# each keeps a tail of its own. We check the fit against events that are common enough to count.

# %%
ground = sbgp.load(source, sites=third)
around = ground.to_pandas().rolling(2 * reach, center=True, closed="both").max()
three = events.to_pandas().join(around)

drivers = three.to_xarray()  # unlike a data frame, this can carry units
units = [*sample.units, ground.attrs.get("units", "")]
for name, unit in zip(three, units, strict=True):
    drivers[name].attrs["units"] = unit

with caught() as doubts:
    joint = sbgp.fit_joint(
        drivers, quantile, seed, blocks_per_year=sample.blocks_per_year
    )

# %%
tops, checked = three.quantile(0.95), {}
for group in [*combinations(three, 2), tuple(three)]:
    levels = tops[list(group)]
    chance = joint.probability(levels, "all", sites=group).estimate
    checked[", ".join(group)] = {
        "counted": (three[list(group)] > levels).all(axis=1).sum(),
        "fitted": len(three) * chance,
        "if independent": len(three) * 0.05 ** len(group),
    }

# %% tags=["hide-input"]
table(
    pd.DataFrame(checked).T,
    {"counted": 0, "fitted": 0, "if independent": 1},
    caption="Events in which the drivers are all in their own highest 5%.",
)
show_warnings(doubts)

# %% [markdown]
# The fit comes close to the counts for pairs, but for all three drivers it expects five events
# where nine came. Rain and groundwater are the closest pair, as one would expect, and all three are
# high together some forty times as often as unrelated ones would be. The warnings concern the sea's
# three hurricanes again. Unlike the faulty gust of {doc}`windstorms`, these values are real, and
# they stay.
#
# Now we return to the design event, and ask how often it comes with the groundwater above its own
# 10-year level.

# %%
water_table = joint.return_level(10, three.columns[2]).estimate
worse = [*likeliest, water_table]
two = joint.probability(likeliest, "all", sites=sample.names)
all_three = joint.probability(worse, "all")
on_its_own = 1 / (10 * sample.blocks_per_year)

# %% tags=["hide-input"]
chances = {
    "rain and sea": two,
    "all three": all_three,
    "all three, if groundwater were unrelated": on_its_own * np.array(two),
}
shown = {
    name: interval_text(*1 / sample.blocks_per_year / np.array([p, high, low]))
    for name, (p, low, high) in chances.items()
}
table(
    pd.Series(shown, name="return period (years)"),
    caption=f"""The design event, alone and with the groundwater above its
    10-year level of {water_table:.1f}.""",
)
share = all_three.estimate / two.estimate
record(third_driver_share=share)
assert not at_defaults or 0.4 < share < 0.62
assert not at_defaults or 1 < target / two.estimate < 4

# %% [markdown]
# For rain and sea alone, this model gives a longer wait than the 100 years of the pair's own fit,
# though each estimate lies well inside the other's interval. The comparison within the table is the
# firmer result. In about half of the design events, the groundwater is above a level that it passes
# only once a decade. Were it unrelated, that would happen in one design event in 500. The flood
# model should therefore be run on saturated ground, and not with an average water table.
#
# ## Exercise: how often is the curve crossed?
#
# Each point of the curve is exceeded once in 100 years. How often does an event land *anywhere*
# beyond the curve? Simulate 5,000 years, and count the events above the line through `rain` and
# `sea`. Compare your answer with the number of such events in the record.

# %%
future = fit.simulate(5000, rng=seed, uncertainty=True)
x1, x2 = future[list(sample.names)].to_numpy().T
beyond = ...  # which events lie above or to the right of the curve?

# %% tags=["solution"]
beyond = (x1 > alone[0]) | (x2 > np.interp(x1, rain, sea, right=u[1]))
print(f"once in {5 * round(5000 / beyond.sum() / 5)} years, roughly")
x1, x2 = sample.values.T
seen = (x1 > alone[0]) | (x2 > np.interp(x1, rain, sea, right=u[1]))
print(f"in the record: {seen.sum()} events")

# %% [markdown] tags=["solution"]
# The curve is crossed four or five times as often as its label suggests, because there are many
# ways to cross it. If the gate fails anywhere beyond the curve, it is a gate for 20 or 25 years.
# The record has four such events in 33 years, where the fit expects one or two. That is another
# hint that the fit is, if anything, too mild.

# %% [markdown]
# ## Summary
#
# At this gate, design for about 8 inches of rain with the sea a little above 4 feet, and check the
# alternatives along the curve. The chance of an event that is worse in both within 50 years is
# about 0.4, where independence would have promised 0.005. Expect the ground to be saturated when it
# comes. The sea's tail rests on a few hurricanes and may be too light, so a final design should
# also draw on a model of hurricane surge. Next, {doc}`reinsurance` turns a fit into a price.
