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
# # Windstorm losses
#
# A winter storm does not pick one town. It crosses the country in a few hours, and an insurer pays
# for all of its damage at once. This chapter takes 21 winters of gusts at 35 Dutch stations to the
# figures that such an insurer needs, with the model of {doc}`many_sites`.
#
# - How often does a damaging gust strike somewhere on the coast, or somewhere inland?
# - How large is the loss of one winter in 200, and what is a reinsurance layer worth?
# - What would we have got wrong by treating the stations singly, or in pairs?
#
# **To run this notebook** you need the gusts, which it downloads on first use. They were measured
# by the Dutch weather service KNMI, and prepared by {cite:t}`kiriliouk2022`. The portfolio and its
# losses are our invention.

# %% tags=["parameters"]
source = "gusts"  # the data set, whose stations the chapter names
quantile = 0.7  # level of the thresholds, among the weekly maxima
daily_quantile = 0.95  # the same among the daily gusts
onset = 0.98  # quantile of a station's daily gusts at which damage begins
attachment = 50  # loss of one storm above which the layer pays
limit = 100  # the most that the layer pays for one storm
years = 10000  # simulated winters
seed = 0  # seed of the fits and the simulations

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import sbgp
from sbgp.notebook import (
    caught,
    commentary,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import decisions, style
from sbgp.plots import joint as joint_plots

setup()
at_defaults = commentary(globals(), "windstorms")

# %% [markdown]
# ## One value that cannot be right
#
# The record holds the largest gust of each day from October to March, in km/h. We take weekly
# maxima, so that a storm which blows past midnight counts once, and fit all the stations together.

# %%
gusts = sbgp.load(source)
with caught() as doubts:
    as_published = sbgp.fit_joint(sbgp.block_maxima(gusts, 7), quantile, seed)
show_warnings(doubts)

# %% [markdown]
# The fit objects to one value. Strong gusts come in storms, so the best witnesses for a gust are
# the other stations on the same day.

# %%
days = gusts.to_pandas().copy()  # as published
strongest = days.max(axis=1).nlargest(4).index
runner_up = np.sort(days, axis=1)[:, -2]  # each day's second strongest gust

# %% tags=["hide-input"]
columns = {
    "station": days.idxmax(axis=1),
    "gust": days.max(axis=1),
    "next station": runner_up,
    "median station": days.median(axis=1),
}
shown = pd.DataFrame(columns).loc[strongest].rename(index="{:%d %b %Y}".format)
table(shown.rename_axis(None), 0, caption="The four strongest gusts (km/h)")

# %% [markdown]
# On 5 February 2013 Hansweert reports twice the gust of any other station, on a day that was merely
# windy in the rest of the country. That is probably a fault of the instrument. The next three
# values are high too, but they come from the open coast and are at most a third above the next
# station's, so we keep them. We remove the one value, and let its week keep the maximum of the
# other six days.

# %%
gusts.loc["2013-02-05", "Hansweert"] = np.nan
weekly = sbgp.block_maxima(gusts, 7, max_missing=0.15)
with caught() as doubts:
    fit = sbgp.fit_joint(weekly, quantile, seed)
show_warnings(doubts)

for name, each in {"with it": as_published, "without it": fit}.items():
    level = each.return_level(50, "Hansweert")
    print(f"Hansweert's 50-year gust {name}: {level:.0f} km/h")

# %% [markdown]
# One value among 134,000 had raised this station's design gust by about a quarter. Without it the
# fit has no complaint.
#
# ## How far a storm reaches
#
# The stations all measure the same thing, so the fit pools their tail shapes, which come out near
# $-0.1$: gusts have a light tail. What makes them dangerous to an insurer is their dependence.

# %% tags=["hide-input"]
show(
    joint_plots.weather_maps(fit, 3),
    "fig-wind-weather",
    caption="""The three kinds of weather that count most in the fit. Each
    reaches the filled stations.""",
    alt="Three maps of the Netherlands, with most of the stations filled in.",
)
if at_defaults:
    widest, shape = fit.weather().iloc[0], fit.summary()["xi"].median()
    assert widest["size"] == 35 and 0.7 < widest["mass"] < 0.82
    assert fit.pooled and abs(shape + 0.1) < 0.04 and not fit.warnings
    assert "Hansweert" in " ".join(as_published.warnings)

# %% [markdown]
# About three quarters of every station's mass belongs to one kind of weather that reaches the whole
# country, for the Netherlands is small beside an Atlantic depression. The rest is spread thinly
# over many kinds that miss the north, or parts of the coast. The masses were fitted to pairs of
# stations, so we should check how many stations are hit at once.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.9))
for q, ax in zip([0.9, 0.98], axes, strict=True):
    joint_plots.sites_hit(fit, q, ax)
show(
    fig,
    "fig-wind-hit",
    caption="""The weeks in which at least so many stations were above their own
    quantile, with the fit's 95% range.""",
    alt="Counted dots fall slowly from left to right, inside a fitted band.",
)

# %% [markdown]
# The counts follow the fit from one station to all 35. They also fall very slowly: of the weeks in
# which any station is above its 0.9 quantile, about a quarter have 20 stations or more above
# theirs.
#
# ## Coast and inland
#
# {cite:t}`kiriliouk2022` divide the stations into 17 on the coast and 18 inland, and count the days
# on which some station of a group reaches 100, 120 or 130 km/h. To answer their question we fit the
# daily values. Gusts are recorded in whole metres per second, which are steps of 3.6 km/h. A record
# of at least 100 km/h is therefore one of 28 m/s or more, and means a true gust above 27.5 m/s.
# That is the level for which we ask the model.

# %%
coastal = [225, 235, 240, 242, 248, 249, 251, 267, 270, 277]
coastal += [310, 315, 319, 324, 330, 340, 344]  # KNMI's numbers
on_coast = gusts.code.astype(int).isin(coastal).values
groups = {"coast": days.columns[on_coast], "inland": days.columns[~on_coast]}

with caught() as doubts:
    daily = sbgp.fit_joint(gusts, daily_quantile, seed)

rows = {}
for group, stations in groups.items():
    for speed in (100, 120, 130):
        true_gust = 3.6 * (np.ceil(speed / 3.6) - 0.5)
        chance = daily.probability(true_gust, "any", stations)
        alone = [daily.probability(true_gust, "all", s) for s in stations]
        spared = np.prod([1 - each.estimate for each in alone])
        rows[f"{group}, {speed} km/h"] = {
            "counted": (days[stations].max(axis=1) >= speed).sum(),
            "fitted": len(days) * np.array(chance),
            "if independent": len(days) * (1 - spared),
        }

# %% tags=["hide-input"]
counts = pd.DataFrame.from_dict(rows, orient="index")
text = counts["fitted"].map(lambda x: "{:.0f} ({:.0f} to {:.0f})".format(*x))
table(
    counts.assign(fitted=text),
    0,
    caption=f"""Days, out of {len(days):,}, on which some station of a group
    reaches a speed. The 95% intervals are for the expected number.""",
)
show_warnings(doubts)
assert list(counts["counted"]) == [147, 25, 12, 45, 5, 1]
for seen, (_, lower, upper), _ in counts.to_numpy() if at_defaults else ():
    assert lower - 1 < seen < upper + 1

# %% [markdown]
# The counts are those of Kiriliouk and Zhou, and each lies within or at the edge of the fit's
# interval. A gust of 120 km/h strikes some coastal station about once a winter, and some inland one
# about once in three or four. Independent stations would give about three times as many such days,
# because they would spread the gusts of one storm over separate dates. For the question
# "anywhere?", independence thus errs on the side of alarm. For losses it will err the other way.
#
# ## From gusts to losses
#
# Buildings are made for the wind that is usual where they stand, and damage grows with about the
# cube of the excess over it. The storm loss index of {cite:t}`klawa2003` says just that. With $v_j$
# the gust at station $j$ and $c_j$ the 0.98 quantile of its daily gusts, a storm costs
#
# $$
# L=\sum_j e_j\,\max\Bigl(\frac{v_j}{c_j}-1,\;0\Bigr)^3 .
# $$
#
# Nothing can be destroyed twice, so we stop the damage at a gust of $3c_j$, about 250 km/h. We give
# every station the same exposure $e_j$, and choose it so that the costliest week of the record has
# a loss of 100. For a real portfolio, put in the insured values near each station.

# %%
onsets = gusts.quantile(onset, "time").values


def damage(v):  # one row for each week, and one column for each station
    return np.clip(v / onsets - 1, 0, 2) ** 3


exposure = 100 / damage(weekly.values).sum(axis=1).max()


def loss(v):
    return exposure * damage(v).sum(axis=1)


past = pd.Series(loss(weekly.values), weekly.time.values)
faulty = pd.Series(loss(days.values), days.index)["2013-02-05"]

# %% tags=["hide-input"]
costliest = past.nlargest(5).rename(index="{:%d %b %Y}".format)
table(
    costliest.to_frame("loss").T,
    0,
    caption="The five costliest weeks, by their first day",
)
past_winters = past.groupby(weekly.year.values).sum()
print(f"The mean winter cost {past_winters.mean():.0f}.")
print(f"With the faulty gust, 5 February 2013 would have cost {faulty:.0f}.")

# %% [markdown]
# The index recognises the storms that people remember: Eunice in 2022, Kyrill in 2007, Jeanett in
# 2002, Friederike in 2018 and Christian in 2013. These five weeks hold over half of all the loss in
# 21 winters. Had we kept the faulty gust, the cube would have made a windy day at one station
# costlier than any of them.
#
# ## The winter in 200
#
# Twenty-one winters cannot show the loss of one in 200, so we simulate. We draw winters from the
# fit, each with its own draw of the parameters, apply the loss to every week, and add up the 26
# weeks. The simulation leaves out the weeks in which no station is above its threshold, and we put
# them back as calm. The *value at risk* is the 0.995 quantile of those totals, and the *expected
# shortfall* is the mean of the worst hundredth. A *layer* pays the part of each storm's loss above
# the attachment $a$, up to a limit $\ell$:
#
# $$
# \text{payment}=\min\bigl(\max(L-a,\,0),\;\ell\bigr).
# $$

# %%
weeks = round(weekly.blocks_per_year)
windy = fit.simulate(years, seed, uncertainty=True, progress=False)
windy["week"] = windy.groupby("year").cumcount()
calendar = pd.MultiIndex.from_product([range(1, years + 1), range(weeks)])
simulated = windy.set_index(["year", "week"]).reindex(calendar, fill_value=0)


def figures(weekly_losses):
    by_winter = weekly_losses.reshape(-1, weeks)
    totals = by_winter.sum(axis=1)
    paid = np.clip(by_winter - attachment, 0, limit).sum(axis=1)
    return {
        "mean": totals.mean(),
        "value at risk": np.quantile(totals, 0.995),
        "shortfall": totals[totals >= np.quantile(totals, 0.99)].mean(),
        "layer": paid.mean(),
    }


by_hand = figures(loss(simulated.to_numpy()))

# %% [markdown]
# The package does the same in one call. It also works out how far the figures differ from one draw
# of the parameters to another, which gives intervals.

# %%
with caught() as doubts:
    losses = fit.losses(loss, years, seed, progress=False)
    package = {
        "mean": losses.mean(),
        "value at risk": losses.value_at_risk(0.995),
        "shortfall": losses.expected_shortfall(0.99),
        "layer": losses.layer(attachment, limit),
    }

# %% tags=["hide-input"]
seen = figures(past.to_numpy())
columns = {
    "the record": {name: f"{seen[name]:.0f}" for name in ("mean", "layer")},
    "by hand": {name: f"{x:.0f}" for name, x in by_hand.items()},
    "the package": {name: f"{x:.0f}" for name, x in package.items()},
}
table(
    pd.DataFrame(columns, index=list(package)),
    caption="Losses of a winter, with 95% intervals",
)
show_warnings(doubts)
record(mean=package["mean"], value_at_risk=package["value at risk"])
record(shortfall=package["shortfall"], layer=package["layer"])
for name, found in package.items() if at_defaults else ():
    assert np.isclose(by_hand[name], found.estimate, rtol=0.1)

# %% [markdown]
# The winter in 200 costs four or five times the worst storm on record, and ten times the mean
# winter. The interval runs from about half of that to double: 21 winters leave the tail shapes
# uncertain, and the cube magnifies the doubt. The fitted mean is above the record's, as it should
# be for so skewed a loss, since a short record usually lacks the largest storms. The same goes for
# the layer, which the record would have priced from just four storms.
#
# The upper ends are rough, because each rests on a few of the worst simulated winters. Over five
# seeds, that of the value at risk ran from about 800 to 1,100, and that of the shortfall from 900
# to 1,200. This noise is why the first can come out above the second, and why the band in the next
# figure is jagged at the top. Ten times as many winters put the two at about 950 and 1,100, so
# raise `years` before you quote an upper end.
#
# ## What simpler models would have said
#
# To see what the dependence contributes, we keep every station's simulated damages and change only
# which of them fall in the same week.
#
# - **Independent stations.** Each station's weeks are shuffled separately.
# - **Pairs.** We pair off the stations, the most dependent first, and shuffle each pair as one.
#   This is what 17 separate bivariate fits would give.
# - **Gaussian.** Each station's damages are put in the order of a multivariate normal sample, with
#   the correlations of the record's normal scores. This uses all 595 pairs, and is a usual choice.
# - **Complete dependence.** All the stations have their worst week together, then their second
#   worst, and so on.

# %%
rng = np.random.default_rng(seed)
damages = exposure * damage(simulated)


def shuffled(groups):
    return sum(rng.permutation(damages[g].sum(axis=1)) for g in groups)


def ordered_like(scores):
    total = np.zeros(len(damages))
    for station, score in zip(damages, scores.T, strict=True):
        total[np.argsort(score)] += np.sort(damages[station])
    return total


# %%
couples, single = [], list(damages)
shares = fit.shares().stack().sort_values(ascending=False, kind="stable")
for a, b in shares.index:
    if a != b and a in single and b in single:
        couples.append([a, b])
        single = [station for station in single if station not in (a, b)]

ranks = stats.rankdata(weekly, axis=0) / (len(weekly) + 1)
correlation = np.corrcoef(stats.norm.ppf(ranks), rowvar=False)
normal = rng.normal(size=damages.shape) @ np.linalg.cholesky(correlation).T
in_step = np.sort(damages, axis=0)

models = {
    "independent stations": shuffled([station] for station in damages),
    "pairs": shuffled([*couples, single]),
    "Gaussian": ordered_like(normal),
    "the fit": damages.sum(axis=1).to_numpy(),
    "complete dependence": rng.permutation(in_step.sum(axis=1)),
}

# %% tags=["hide-input"]
compared = pd.DataFrame({k: figures(x) for k, x in models.items()}).T
compared["weeks above 30"] = [
    len(past) * (x > 30).mean() for x in models.values()
]
table(
    compared,
    {
        "value at risk": 0,
        "shortfall": 0,
        "mean": 0,
        "layer": 1,
        "weeks above 30": 1,
    },
    caption=f"""A winter's losses under five kinds of dependence, and the weeks
    in 21 winters with a loss above 30. The record has {(past > 30).sum()}.""",
)

ax = decisions.annual_losses(
    losses, plt.subplots(figsize=(style.WIDTH, 3.4))[1]
)
periods = np.geomspace(1.1, max(years / 50, 2), 50)
colours = {
    "independent stations": style.MODELS["independence"],
    "pairs": style.CYCLE[2],
    "Gaussian": style.ACCENT,
    "complete dependence": style.MODELS["asymptotic dependence"],
}
for name, colour in colours.items():
    totals = models[name].reshape(-1, weeks).sum(axis=1)
    curve = np.quantile(totals, 1 - 1 / periods)
    ax.plot(periods, curve, color=colour, lw=1.2, label=name)
worst = past_winters.sort_values(ascending=False)
seen_periods = (len(worst) + 1) / np.arange(1, len(worst) + 1)
ax.plot(seen_periods, worst, "o", color=style.DATA, label="the 21 winters")
ax.set(ylabel="loss of a winter (worst week seen = 100)")
ax.legend()
show(
    ax,
    "fig-wind-losses",
    caption="""The loss that a winter exceeds once in so many years. The band is
    the fit's 95% interval.""",
    alt="The fitted curve follows the observed winters; two others lie flat.",
)
if at_defaults:  # what the commentary says
    relative = compared / compared.loc["the fit"]
    assert 390 < package["value at risk"].estimate < 530
    assert relative.loc["pairs", "value at risk"] < 0.5
    assert relative.loc["independent stations", "layer"] < 0.15
    assert np.allclose(relative.loc["Gaussian"], 1, atol=0.25)
    assert compared["value at risk"].max() < package["value at risk"].upper

# %% [markdown]
# The mean is the same in every row, since it does not depend on dependence. Everything else does.
# Independent stations would have us hold well under half of the capital that we need, and sell the
# layer for about a tenth of its expected cost. The record itself refutes them: it has five weeks
# with a loss above 30, where they expect about one. Fitting pairs hardly helps, because the danger
# is not that two neighbours are hit together but that thirty stations are.
#
# The Gaussian model, which ties every station to every other, gives much the same answers as ours,
# and even complete dependence lies inside our interval. For a country this small, then, the form of
# the dependence matters far less than having it at all, and what remains uncertain is mostly the
# tail of the gusts. {doc}`many_sites` compared our model with the Gaussian on other networks too.
#
# ## Exercise
#
# One insurer covers only the coast, and another only the inland. How much smaller is the expected
# shortfall of the two together than the sum of their own?

# %%
portfolios = {name: damages[stations] for name, stations in groups.items()}

# %% tags=["solution"]
apart = sum(
    figures(each.sum(axis=1).to_numpy())["shortfall"]
    for each in portfolios.values()
)
print(f"A merger saves {1 - by_hand['shortfall'] / apart:.0%}.")

# %% [markdown] tags=["solution"]
# The saving is only a few per cent. The worst winters of the coast are the worst winters inland, so
# an insurer who wants to spread this risk has to look beyond the Netherlands.

# %% [markdown]
# ## Summary
#
# - Look at the largest values first. A loss that grows as a cube turns one faulty gust into the
#   costliest storm of the record.
# - One fit answers for any group of stations, and agrees with the published counts for coast and
#   inland.
# - The winter in 200 costs four or five times the worst storm seen, give or take a factor of two.
#   Stations taken singly or in pairs miss more than half of it.
#
# We held the climate steady, and simulated the weeks of a winter independently. Real storms come in
# families, as in February 2022, which would make the worst winters somewhat worse. Next,
# {doc}`risk` takes up the questions behind such decisions one by one, beginning with return
# periods.
