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
# # When the answer depends on the threshold
#
# The copula method assumes that each tail is generalized Pareto (GP) from its threshold upwards. If
# that is true only higher up, the many moderate values decide the shape, and the fit carries their
# shape out to the rarest levels. Its interval gives no hint of this, because it takes the model as
# given. Rain at Perpignan is such a case.
#
# - How far can the threshold move a 100-year level?
# - How do we tell a real change in the tail from chance?
# - What should we do when there is one?
#
# **To run this notebook** you need the long rain gauges, which it downloads on first use, and a
# clone of the repository for the stored study of the test.

# %% tags=["parameters"]
source = "gauges"  # a named source, or the paths of your files
pair = ["Perpignan", "Lille"]  # the two sites; we study the first one's tail
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
years = 100  # the return period
seed = 0  # seed of the fits and the simulations
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats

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
at_defaults = commentary(globals(), "thresholds")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # a fit keeps its warnings

# %% [markdown]
# ## An answer that slides
#
# Perpignan lies on the Mediterranean, where most weeks are nearly dry and a few storms bring over
# 100 mm in a day. We take the weekly maxima of its gauge {cite:p}`kleintank2002` over the whole
# year, pair it with Lille, and fit the pair at a range of thresholds.

# %%
rain = sbgp.load(source, sites=pair)
weekly = sbgp.block_maxima(rain, block, max_missing=max_missing)


def fit_at(level, **options):
    sample = sbgp.exceedances(weekly, level)
    return sbgp.fit(sample, "copula", rng=seed, **options)


fit = fit_at(quantile)
ladder = {q: fit_at(q) for q in (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.97, 0.98)}

x, u = fit.sample.blocks[:, 0], fit.sample.thresholds[0]
name, unit = fit.sample.names[0], fit.sample.units[0]
length = len(x) / fit.sample.blocks_per_year
print(f"{years}-year level: {fit.return_level(years, 0):.0f} {unit}")
print(f"largest value in {length:.0f} years: {x.max():.0f} {unit}")

# %% tags=["hide-input"]
shapes = [one.summary().loc["xi1"] for one in ladder.values()]
answers = [one.return_level(years, 0) for one in ladder.values()]
rarity = 1 / (1 - np.array(list(ladder)))
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.9))
colour = style.METHODS["copula"]
for ax, rows in zip(axes, [shapes, answers], strict=True):
    estimate, lower, upper = np.array(rows).T
    ax.fill_between(rarity, lower, upper, color=colour, alpha=0.18, lw=0)
    ax.plot(rarity, estimate, "o-", color=colour, ms=3.5)
    ax.set(xscale="log", xlabel="quantile of the threshold")
    ax.set_xticks(rarity, [f"{q:g}"[1:] for q in ladder])
    ax.minorticks_off()
axes[0].set_ylabel(r"shape $\xi$")
axes[1].axhline(x.max(), color=style.DATA, ls="--", lw=0.9)
axes[1].set_ylabel(style.axis_label(f"{years}-year level", unit))
axes[1].set_ylim(0)
axes[1].legend(["95% interval", "estimate", "largest value on record"])
style.mark_synthetic(fig, fit.sample.synthetic)
show(
    fig,
    "fig-thresholds-slide",
    caption="""The first site's shape and return level, as the thresholds
    rise.""",
    alt="Both curves fall steadily as the threshold rises.",
)

# %% [markdown]
# At the usual 0.7 quantile the 100-year level is 411 mm, and even the lower end of its interval is
# well above the wettest day in 78 years. The level falls to about 280 mm at the 0.9 quantile and to
# about 240 mm at 0.97, as the shape slides from 0.35 to nearly zero. Under a true GP tail both
# curves would be level, apart from chance.
#
# It is hard to judge chance from such a picture. The fits share their largest values, so their
# errors are correlated, and the eye is easily led by a curve that only wanders. We need a test.
#
# ## A test for a sliding shape
#
# Under a GP tail, the values that pass $u+y$ have excesses that are GP again, with the scale
#
# $$
# \sigma(y)=\sigma+\xi y .
# $$
#
# So the scale is a straight line in the level, and the shape is its slope. We can measure it
# locally. Cut the excesses into narrow classes, and count the $r_i$ values that reach class $i$ and
# the $r_{i+1}$ that pass it. If the class has the width $\Delta_i$ and the middle $y_i$, a value
# that reaches it passes it with the chance
#
# $$
# p_i\approx\exp\{-\Delta_i/\sigma(y_i)\}.
# $$
#
# We take 24 edges, of which the lowest has four fifths of the excesses above it and the highest
# only one, so that the classes hold fewer values towards the top. Each edge is moved to halfway
# between two recorded values, so that rounding does no harm.


# %%
def classes_of(excess):
    """Return the width of each class, and the counts that reach and pass it."""
    values = np.unique(excess)
    halfway = (values[:-1] + values[1:]) / 2
    shares_above = np.geomspace(0.8, 1 / len(excess), 24)
    wanted = np.quantile(excess, 1 - shares_above)
    inner = np.unique([halfway[abs(halfway - y).argmin()] for y in wanted])
    top = 2 * excess.max() - inner.max()  # the maximum is mid-class
    edges = np.array([0, *inner, top])
    beyond = np.array([np.sum(excess > edge) for edge in edges])
    return pd.DataFrame(
        {"width": np.diff(edges), "reach": beyond[:-1], "pass": beyond[1:]}
    )


start = fit.details["origins"][0]  # the threshold, adjusted for rounding
excess = x[x > u] - start
classes = classes_of(excess)

# %% [markdown]
# {cite:t}`northrop2014` test the GP tail against one whose shape steps at several thresholds. We
# spend only one parameter, and let the shape slide steadily with the *depth* $h$, which is minus
# the logarithm of the share of the excesses that lie higher:
#
# $$
# \frac{\mathrm d\sigma}{\mathrm dy}=\xi+\delta\,h(y).
# $$
#
# The GP tail is the case $\delta=0$. With or without $\delta$, each $r_{i+1}$ is binomial given
# $r_i$, so the log-likelihood is
#
# $$
# \ell=\sum_i\bigl\{r_{i+1}\log p_i+(r_i-r_{i+1})\log(1-p_i)\bigr\}.
# $$


# %%
def scales(classes, sigma, xi, delta=0):
    """Return the scale in the middle of each class."""
    width, reach, passed = classes.T
    share_higher = (reach + passed) / 2 / reach.max()
    depth = -np.log(share_higher)
    growth = (xi + delta * depth) * width  # of the scale, across each class
    at_upper_edge = sigma + np.cumsum(growth)
    return at_upper_edge - growth / 2


def minus_log_likelihood(parameters, classes):
    width, reach, passed = classes.T
    scale = scales(classes, *parameters)
    if scale.min() <= 0:
        return np.inf
    log_p = -width / scale
    stops = -np.expm1(log_p)  # 1 - p
    return -np.sum(passed * log_p + (reach - passed) * np.log(stops))


def line_and_curve(excess):
    """Fit the straight line, and then the curve that starts from it."""
    search = {"args": classes_of(excess).to_numpy(), "method": "Nelder-Mead"}
    guess = [np.median(excess), 0.1]
    line = optimize.minimize(minus_log_likelihood, guess, **search)
    curve = optimize.minimize(minus_log_likelihood, [*line.x, 0.01], **search)
    return line, curve


line, curve = line_and_curve(excess)

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(5.4, 3.2))
middles = start + classes["width"].cumsum() - classes["width"] / 2
stopped = classes["reach"] - classes["pass"]
full = classes[stopped >= 3].query("`pass` > 0")
local = full["width"] / np.log(full["reach"] / full["pass"])
error = local / np.sqrt(stopped[full.index])
look = {"fmt": "o", "ms": 3, "lw": 0.8, "color": style.DATA}
ax.errorbar(middles[full.index], local, error, label="counted", **look)
for found, label, colour in [
    (line, "GP tail", style.METHODS["copula"]),
    (curve, "sliding shape", style.ACCENT),
]:
    fitted = scales(classes.to_numpy(), *found.x)
    ax.plot(middles, fitted, color=colour, label=label)
ax.set_xlabel(style.axis_label(name, unit))
ax.set_ylabel(style.axis_label("scale of the excesses", unit))
ax.legend()
style.mark_synthetic(fig, fit.sample.synthetic)
show(
    fig,
    "fig-thresholds-scale",
    caption=r"""The scale against the level. The points are
    $\Delta_i/\log(r_i/r_{i+1})$, with one standard error either way, for the
    classes that hold at least three values.""",
    alt="The points follow a straight line at first, and then fall below it.",
)

# %% [markdown]
# Up to about 100 mm the scale grows quickly, and the straight line, which those many values
# determine, goes on growing at the same rate. Beyond that the points fall away from it, and the
# curve turns down before the scale reaches 40 mm. A mixture of ordinary rain and Mediterranean
# storms would behave like this: its tail looks heavy over the range in which the storms take over,
# even if their own tail is close to exponential.
#
# To see whether the bend is beyond chance, we take the signed root of the likelihood ratio,
#
# $$
# z=\operatorname{sign}(\hat\delta)\sqrt{2(\ell_{\text{curve}}-\ell_{\text{line}})}
# +1.6\,k^{-1/4},
# $$
#
# which is close to standard normal for $k$ excesses from a GP tail. The last term corrects a lean
# towards lighter tails, which we measured by simulation and which the exercise will show.


# %%
def signed_root(line, curve):
    _, _, delta = curve.x
    return np.sign(delta) * np.sqrt(2 * max(line.fun - curve.fun, 0))


z = signed_root(line, curve) + 1.6 * len(excess) ** -0.25
p_value = 2 * stats.norm.sf(abs(z))
packaged = fit.details["threshold_check"]["first"]
print(f"z = {z:.1f} and p = {p_value:.3f}; the package has p = {packaged:.3f}")

# %% [markdown]
# A GP tail would bend this much only a few times in a thousand. The package runs this test on both
# series of every copula fit, after taking out the effects of any covariates. Its classes differ a
# little from ours, it integrates exactly across each, it allows for small samples, and it divides
# the likelihood ratio by a design effect ({doc}`copula`) if extremes come in runs. It warns when
# $p<0.008$, so that all the tests of the self-check together raise a false alarm in less than 5% of
# fits. The two shapes in its warning are local slopes of the curve, and so lie further apart than
# those of whole tails in our first figure.

# %%
show_warnings(fit.warnings)

# %% [markdown]
# ## What to do
#
# To find the quantile that it suggests, the package starts at the highest threshold that leaves 50
# values, and repeats the test at lower and lower ones until it finds signs of a change again. It
# names the lowest quantile on the way at which $p>0.15$, and at which the other series passes too.
# We follow that advice. We also try the other common remedy, which is to let the threshold and the
# scale follow the seasons ({doc}`seasons_and_trends`).

# %%
suggested = fit.details["suggested_quantile"] or quantile
fits = {
    f"quantile {quantile:g}": fit,
    f"quantile {quantile:g}, with seasons": fit_at(
        quantile, covariates=["season"]
    ),
    "quantile 0.9": ladder[0.9],
    f"quantile {suggested:g}": fit_at(suggested),
}

# %% tags=["hide-input"]
rows = {
    title: {
        style.axis_label(
            f"{years}-year level", unit
        ): f"{one.return_level(years, 0):.0f}",
        "p": one.details["threshold_check"]["first"],
        "warnings": len(one.warnings),
    }
    for title, one in fits.items()
}
table(pd.DataFrame.from_dict(rows, "index"))

settled = fits[f"quantile {suggested:g}"]
if at_defaults:  # the package agrees, and its advice works
    assert abs(abs(z) - stats.norm.isf(packaged / 2)) < 0.3
    assert fit.warnings and not settled.warnings
record(
    p_value=packaged,
    suggested_quantile=suggested,
    return_level=fit.return_level(years, 0),
    settled_return_level=settled.return_level(years, 0),
)

# %% [markdown]
# Each remedy silences the warning and lowers the level, but they do not agree closely. The seasons
# explain only part of the mixture, since an autumn has its drizzle as well as its storms. We would
# quote the fit at the suggested quantile, and say that other fits which pass the test give up to
# about 320 mm. The price of a high threshold is that the fit rests on some 120 values, and can say
# nothing about levels below it.
#
# Sometimes no threshold settles the matter, and the warning says so. Then look at the largest
# values for errors, fit the seasons one at a time, and report the range of the answers.
#
# ## How far can the warning be trusted?
#
# We tried it on synthetic weekly records, fitted at the 0.7 quantile. In the first set both tails
# are exactly GP, so every warning is a false alarm. The rounded records have steps of about a third
# of the typical excess, and those in runs have a correlation of 0.75 from week to week. The records
# with covariates have seasons, and are fitted with a season and a trend.

# %%
study = stored.read(data_path("copula_study.nc"), "copula-study")
alarms = {"drift_warning": "this warning", "any_warning": "any warning"}
shares = study[list(alarms)].rename(alarms).to_dataframe().unstack("weeks")
shares = shares.rename_axis(index=None)
steady = shares.index.str.startswith("GP")
table(shares[steady], digits=".1%", caption="False alarms, on synthetic data.")

# %% [markdown]
# This warning is a false alarm in at most 2% of the fits, and the whole self-check in less than 3%.
# Each share comes from 300 records.
#
# In the second set, the first series changes its shape at the 0.9 quantile, from 0.6 to 0.1 in the
# tails that grow lighter and from −0.1 to 0.3 in the one that grows heavier. For the records of
# 4,000 weeks, which is Perpignan's length, we also took the advice of each warning.

# %% tags=["hide-input"]
power = shares[~steady]["this warning"].rename(columns="{:,} weeks".format)
followed = study.sel(weeks=4000, tail=power.index)


def before_and_after(score):
    return {
        w: followed[f"{score}_{w}"].to_series() for w in ("before", "after")
    }


columns = {
    "warned": power,
    "level over truth": pd.DataFrame(before_and_after("ratio")),
    "coverage": pd.DataFrame(before_and_after("covered")),
}
caption = "Power, and the 100-year level of the warned fits, on synthetic data."
shown = pd.concat(columns, axis=1).rename_axis(index=None)
table(shown, digits=2, caption=caption)
print(f"warnings that name a quantile: {followed['named'].mean():.0%}")
print(f"fits there that no longer warn: {followed['settled'].mean():.0%}")

# %% [markdown]
# At Perpignan's length the test finds a little over half of these changes, and fewer if extremes
# come in runs. With 1,000 weeks it finds only about one in ten, since a hundred values above the
# change say little about a shape. So silence is no proof that a threshold is high enough. When the
# test does warn, its advice is good. The 100-year level, which was half too high or a fifth too
# low, comes within a few per cent of the truth in the median, and its interval holds again.
#
# ## Exercise: the lean of the test
#
# Draw 150 samples of 200 excesses from a GP tail, and compute the signed root of each without the
# correction. What are its mean and its standard deviation?

# %%
rng = np.random.default_rng(seed)
samples = stats.genpareto.rvs(0.2, size=(150, 200), random_state=rng)

# %% tags=["solution"]
roots = np.array([signed_root(*line_and_curve(one)) for one in samples])
print(f"mean {roots.mean():.1f}, standard deviation {roots.std():.1f}")
print(f"correction {1.6 * 200**-0.25:.1f}")

# %% [markdown] tags=["solution"]
# The spread is that of a standard normal variable, but the mean is negative, by about as much as
# the correction adds. Every sample ends at its largest value, and a curve can gain a little by
# bending down towards it. Without the correction, short records would too often be told that their
# tails grow lighter.

# %% [markdown]
# ## Summary
#
# A threshold that is too low can leave the true 100-year level far outside the fit's interval.
# Every copula fit therefore tests whether the shape slides as the threshold rises, and names a
# quantile to try if it does. The test needs a long record, so for an answer that matters, repeat
# the fit at a higher threshold even if there is no warning. Next, {doc}`backtest` judges the method
# on real years that it has not seen.
