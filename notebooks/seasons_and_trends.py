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
# # Seasons and trends
#
# Nearly all our fits so far have treated all weeks and all years alike. An engineer needs more: a
# return period that counts the whole year, in the climate of today. This chapter lets the
# thresholds and scales of {doc}`the copula method <copula>` follow the season, the year or a series
# of your own.
#
# - How is a changing record reduced to an unchanging one?
# - How much has joint heavy rain changed at two long gauges?
# - What is a return period, when the conditions change within the year?
# - Does a model with seasons and a trend predict unseen years any better?
#
# **To run this notebook** you need the long rain gauges, which it downloads on first use, and a
# clone of the repository for one stored table.

# %% tags=["parameters"]
source = "gauges"  # a named source, or the paths of your files
pair = ["Lille", "Abbeville"]  # the two sites
block = 7  # days in a block
quantile = 0.85  # level of the thresholds
levels = [35, 35]  # the joint event, in the data's units
years = [1960, 2020]  # the two climates to compare
seed = 0  # seed of the fits
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, special

import sbgp
from sbgp.analysis import stored
from sbgp.notebook import (
    commentary,
    data_path,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "seasons_and_trends")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # a fit keeps its warnings

# %% [markdown]
# ## A threshold that moves
#
# We take the weekly maxima of the whole year at two gauges of the European Climate Assessment &
# Dataset {cite:p}`kleintank2002`. A fixed threshold would pick too many summer weeks, so we let it
# be a quantile of the rain *at that time*:
#
# $$
# \log u(t)=b_0+\sum_{k=1}^{2}\bigl(a_k\cos 2\pi kt+b_k\sin 2\pi kt\bigr)+c\,t ,
# $$
#
# with $t$ in years. The logarithm makes each effect a factor, which suits a quantity with a natural
# zero. Quantile regression {cite:p}`koenker1978` finds the coefficients by minimising the sum of
#
# $$
# \rho_q(r)=\max\{q\,r,\;(q-1)\,r\}
# $$
#
# over the residuals $r=\log x-\log u(t)$. This loss charges $q$ for each unit above the curve and
# $1-q$ for each unit below it, so it is least when a share $q$ of the weeks lie below. A dry week
# has no logarithm, but all that matters is that it lies below the curve, so we give it 0.05 mm.

# %%
rain = sbgp.load(source, sites=pair)
maxima = sbgp.block_maxima(rain, block, max_missing=max_missing)
sample = sbgp.exceedances(maxima, quantile)
x, times = sample.blocks, pd.DatetimeIndex(sample.times)


def columns(day, year):
    angle = 2 * np.pi * day / 365.25
    terms = {"level": 1.0, "decade": (year - sample.years.mean()) / 10}
    for k in (1, 2):
        terms |= {f"cos {k}": np.cos(k * angle), f"sin {k}": np.sin(k * angle)}
    return pd.DataFrame(terms)


design = columns(times.day_of_year.to_numpy(), sample.years)


# %%
def quantile_regression(values):
    y, matrix = np.log(np.maximum(values, 0.05)), design.to_numpy()

    def loss(b):
        residual = y - matrix @ b
        return np.maximum(quantile * residual, (quantile - 1) * residual).sum()

    flat = np.where(design.columns == "level", np.quantile(y, quantile), 0)
    best = optimize.minimize(loss, flat, method="Powell", tol=1e-8)
    return pd.Series(best.x, design.columns)


b = pd.DataFrame(x, columns=sample.names).apply(quantile_regression)
u = np.exp(design @ b).to_numpy()
for site, slope in b.loc["decade"].items():
    print(f"{site}: {np.expm1(slope):+.0%} per decade")

fit = sbgp.fit(sample, "copula", rng=seed, covariates=["season", "trend"])

# %% tags=["hide-input"]
assert not at_defaults or np.allclose(u, fit.thresholds(), rtol=0.06)
fig, (one, two) = plt.subplots(1, 2, figsize=(style.WIDTH, 3), sharey=True)
moving = fit.thresholds().iloc[:, 0]
dots = {"color": style.MUTED, "ms": 2, "mew": 0}
one.plot(times.day_of_year, x[:, 0], "o", **dots)
two.plot(times, x[:, 0], "o", **dots)
for year, colour in zip(years, style.MARGINS, strict=False):
    part = moving[moving.index.year == year]
    if len(part):
        one.plot(part.index.day_of_year, part, color=colour, label=year)
yearly = moving.resample("YS").agg(["min", "max", "size"])
whole = yearly[yearly["size"] > 0.9 * yearly["size"].max()]
two.plot(whole[["min", "max"]], color=style.ACCENT)
one.set(xlabel="day of the year", ylim=(0, np.quantile(x[:, 0], 0.998)))
one.set_ylabel(style.axis_label(sample.names[0], sample.units[0]))
two.set_xlabel("year")
one.legend(loc="upper left", title="threshold in")
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-seasons-threshold",
    caption="""Block maxima at the first site, with its moving threshold. On the
    right are the threshold's highest and lowest values in each year. A few
    maxima lie above the frame.""",
    alt="Weekly rain against day of year and against year, with fitted curves.",
)

# %% [markdown]
# At Lille the threshold is lowest in March and highest in July. It has risen by 3% a decade there,
# and by 2% at Abbeville. The package's curve, which is the one drawn, agrees with ours.
#
# ## Back to an unchanging record
#
# If rain only grows and shrinks by a factor, then $X(t)/u(t)$ has the same law at all times, and
# the copula method applies to it as it stands. A level $x$ is exceeded in week $t$ when that ratio
# exceeds $x/u(t)$. Adding the probabilities over the weeks of one year gives the expected number of
# events in that year's climate, and the return period is its reciprocal:
#
# $$
# \frac1T=\sum_{t\text{ in the year}}P\Bigl(\frac{X_j(t)}{u_j(t)}>\frac{x_j}{u_j(t)},\;j=1,2\Bigr).
# $$

# %%
ratios = sbgp.fit(sbgp.exceedances(x / u, thresholds=(1, 1)), "copula", seed)


def return_period(year):
    days = np.arange(1, 365, 7)
    thresholds = np.exp(columns(days, year) @ b)
    chances = ratios.probability(levels / thresholds).estimate
    return 1 / (sample.blocks_per_year * chances.mean())


by_hand = {year: return_period(year) for year in years}
by_package = {year: fit.at(year).return_period(levels) for year in years}
for year in years:
    ours, package = by_hand[year], by_package[year]
    print(f"{year}: by hand {ours:.0f} years, package {package:.0f} years")

seen = times[(x > levels).all(axis=1)]
print(f"observed: {len(seen)}, of which {(seen.year > 1990).sum()} after 1990")

# %% tags=["hide-input"]
if at_defaults:
    early, late = (by_package[year].estimate for year in years)
    assert all(0.7 < by_hand[y] / by_package[y].estimate < 1.4 for y in years)
    assert early > 2 * late and set(seen.month) <= {6, 7, 8, 9}
    assert any("changes with the season" in text for text in fit.warnings)

# %% [markdown]
# By this fit, a week in which both sites have a day above 35 mm has become more than twice as
# frequent in sixty years. The last line should give us pause, though: of the eight such weeks on
# record, only one came after 1990. The trend is estimated from the many moderately wet weeks, and
# the model carries it to the rare ones. We shall test that step below.
#
# The package goes further than our few lines in three ways. The scale of the excesses may have a
# season and a trend of its own, to the extent that the data ask for one. The errors of all these
# slopes enter the intervals, together with those of the tails and the dependence. And for a series
# with no natural zero, such as sea level or temperature, each effect is an added amount and not a
# factor.

# %%
effects = fit.summary().filter(regex="season|trend", axis="index")
table(effects, digits=1)
show_warnings(fit.warnings)

# %% [markdown]
# At both sites the scale is estimated to swing through the year by more than the threshold does, so
# summer storms are not just wetter autumn days. The trends of both thresholds have intervals that
# exclude zero. These series are blended, however, with gaps filled from nearby stations, so a
# change of gauge or site would look the same as a change of climate. The fit also tests whether the
# *dependence* follows each covariate. It finds no trend in it, but it does find a season, as one
# would expect from thunderstorms that are smaller than winter fronts. It holds the dependence at
# its yearly average, and warns of that. The warning matters here, because all eight joint events
# came between June and September.
#
# ## A covariate of your own
#
# A trend in time can only be extrapolated, and `fit.at` warns when the year is far outside the
# record. A physical covariate is the better basis for a projection. With `covariates=["season",
# warming]`, where `warming` is a pandas Series of yearly values, `fit.at(warming=2.0)` gives the
# fit for that value.
#
# A covariate may also change within the year, and then the order of two steps matters. The chance
# of an extreme grows much faster than the covariate does, so the mean of the chances is far above
# the chance at the mean. To see by how much, we make a synthetic record whose truth we know. Its
# daily values are exponential, with a scale $s$ that grows by 7% for each degree of the month's
# temperature, so a day exceeds $x$ with probability $e^{-x/s}$.

# %%
rng = np.random.default_rng(seed)
months = pd.date_range("1960", "2019-12", freq="MS")
cycle = 10 - 8 * np.cos(2 * np.pi * (months.month - 1) / 12)
temperature = pd.Series(rng.normal(cycle, 1.5), months, name="temperature")

days = pd.date_range("1960", "2019-12-31")
daily = temperature.reindex(days, method="ffill")


def scale(degrees):
    return 5 * np.exp(0.07 * (degrees - 10))


synthetic = pd.DataFrame({site: rng.exponential(scale(daily)) for site in "AB"})
synthetic.index = days

high, last_year = 50, daily["2019"]
mean_chance = np.exp(-high / scale(last_year)).mean()
chance_at_mean = np.exp(-high / scale(last_year.mean()))
print(f"true return period: {1 / (365 * mean_chance):.1f} years")
print(f"at the mean temperature: {1 / (365 * chance_at_mean):.0f} years")

days_above = sbgp.exceedances(synthetic, 0.9)
warm = sbgp.fit(days_above, "copula", seed, covariates=[temperature])
found = warm.at(year=2019).return_period(high, "first")
print(f"package: {found:.1f} years")

# %% tags=["hide-input"]
if at_defaults:
    assert found.lower < 1 / (365 * mean_chance) < found.upper
    assert mean_chance > 10 * chance_at_mean

# %% [markdown]
# Holding the temperature at its mean would make the event more than ten times too rare, because
# nearly all such days come in the warmest months. So `at(year=2019)` takes the covariate as it was
# through that year, on the days that the record covers, and adds up the chances. For a future year,
# extend the series to it. Naming a value, as in `at(temperature=12)`, holds the covariate there on
# every day, and the fit warns that no real year is like that.
#
# The same sum needs care when the rows are not blocks of the calendar. If they are a list of
# storms, which come mostly in winter, the sum weights each time of year by how often events occur
# in it. Their number may change with the covariates too, as that of claims above a fixed size does
# under inflation. When the record shows this clearly, the fit uses the number of events that goes
# with the year asked for, and says so in its summary.
#
# ## Does it help on years that it has not seen?
#
# A significant effect is not yet a better prediction. We divide the sixteen gauges into eight
# pairs, mostly of neighbours, and count events in held-out years at three high levels. The score is
# the Poisson deviance of {doc}`the backtest <backtest>`, summed over stretches of twenty years so
# that a correct trend is rewarded. In one test the held-out years alternate with the fitted ones.
# In the other, which is the engineer's situation, we fit up to 1990 and predict the years since.


# %%
def deviance(blocks, held, covariates):
    train, test = blocks[~held], blocks[held]
    fitted = sbgp.exceedances(train, quantile)
    made = sbgp.fit(fitted, "copula", seed, draws=100, covariates=covariates)
    high = np.quantile(train, [0.99, 0.995, 0.998], axis=0)
    score = pd.Series(0.0, ["both", "either"])
    for _, stretch in test.groupby(test["year"] // 20):
        middle = stretch["year"].mean().item()
        climate = made.at(middle) if "trend" in covariates else made
        for event, combine in [("both", np.all), ("either", np.any)]:
            counted = [combine(stretch.values > h, axis=1).sum() for h in high]
            expected = len(stretch) * climate.probability(high, event).estimate
            # kl_div(O, E) is O log(O / E) - O + E.
            score[event] += 2 * special.kl_div(counted, expected).sum()
    return score


# %%
neighbours = [
    ["Lille", "Abbeville"],
    ["Luxembourg", "Orly"],
    ["Caen", "Alencon"],
    ["Rennes", "Nantes"],
    ["Brest", "Belle-Ile"],
    ["La Hague", "Ploumanac'h"],
    ["Marignane", "Montelimar"],
    ["Montpellier", "Perpignan"],
]
models = {"none": [], "season": ["season"], "both": ["season", "trend"]}
scores = {}
for sites in neighbours if source == "gauges" else [pair]:
    gauges = sbgp.load(source, sites=sites)
    blocks = sbgp.block_maxima(gauges, block, max_missing=max_missing)
    blocks = blocks.dropna("time")
    year = blocks["year"].values
    tests = {
        "alternate": [year % 2 == 0, year % 2 == 1],
        "ahead": [year > 1990],
    }
    for test, folds in tests.items():
        for name, covariates in models.items():
            total = sum(deviance(blocks, held, covariates) for held in folds)
            scores[test, name, " and ".join(sites)] = total

scores = pd.DataFrame(scores).T.sort_index().add_suffix(" above")

# %% tags=["hide-input"]
plain = scores.xs("none", level=1)
rows = {}
for test, title in [("alternate", "alternate years"), ("ahead", "since 1990")]:
    for name, label in [("season", "season"), ("both", "season and trend")]:
        change = scores.loc[test, name] - plain.loc[test]
        whole = plain.loc[test].sum()
        error = change.std() * np.sqrt(len(change))
        rows[title, label] = {
            event: f"{round(100 * change[event].sum() / whole[event]):+d}% ± "
            f"{100 * error[event] / whole[event]:.0f}%"
            for event in scores
        }
table(
    pd.DataFrame(rows).T.rename_axis(["held out", "covariates"]),
    caption="Change in deviance from the fit without covariates, with its "
    "standard error over the pairs. Negative is better.",
)

# %% [markdown]
# We find no sign that the covariates help here, though eight pairs could hide a modest gain. No
# difference is much larger than its standard error, and when the trend is extrapolated from 1990 it
# does worse than no trend, on average. A yearly total needs no seasonal model if the record mixes
# the seasons as the future will, and the trends of single gauges may be too small and too erratic
# to project. Use the covariates to learn when events come and whether they have changed, or when
# you have a physical reason to expect change, and set the result beside the fit without them.
#
# On synthetic records, where the truth is known, we can also check the intervals. Each row below
# stands for 200 records of 75 years of weeks, with seasons and the stated change. Rain changes by a
# factor, and the levels, like those of the sea, by an added amount. The columns give the share of
# 95% intervals that hold the truth in an early and a late year, and the share of fits that find a
# trend.

# %% tags=["hide-input"]
study = stored.read(data_path("copula_study.nc"), "copula-study")
headings = {
    "early": "coverage, 1952",
    "late": "coverage, 2024",
    "claimed": "trend claimed",
}
results = study[list(headings)].to_dataframe().rename(columns=headings)
table(results.rename_axis("synthetic record"), digits=2)
worst = results.filter(like="coverage").idxmin()
assert (worst == "levels, shifted and spreading").all()
assert (
    results["trend claimed"].filter(like="no trend").between(0.02, 0.08).all()
)
record(early=by_package[years[0]], late=by_package[years[-1]])

# %% [markdown]
# When the change is real and has the assumed form, it is nearly always found, and the intervals
# hold. The exception is the record whose spread grows too: the fit shrinks a trend in the scale
# towards zero, and in both years the intervals hold the truth a little too seldom. When there is no
# trend, one is claimed about as often as the 5% that the intervals allow.
#
# ## Exercise: how much does one season miss?
#
# The paper and our Belgian chapters use autumn alone. What share of the year's joint events does
# autumn hold?

# %%
autumn = sbgp.block_maxima(rain, block, "09-21:12-21", max_missing)
# Fit the autumn with a trend, and compare its return period with the year's.

# %% tags=["solution"]
part = sbgp.fit(sbgp.exceedances(autumn), "copula", seed, covariates=["trend"])
whole = fit.at(years[-1]).return_period(levels)
print(f"autumn {part.at(years[-1]).return_period(levels):.0f} years")
print(f"whole year {whole:.0f} years")

# %% [markdown] tags=["solution"]
# Autumn is a quarter of the year but holds only about a tenth of these events, although its own
# interval is very wide. A design based on the paper's season would have missed the summer storms.

# %% [markdown]
# ## Summary
#
# Dividing by a moving threshold turns a changing record into an unchanging one, and adding the
# chances over the weeks turns the answer back into a return period for one year's climate. At these
# gauges the season is strong, and moderate rain has increased, but neither covariate improved our
# predictions of rare events. Next, {doc}`many_sites` goes from two series to a whole network.
