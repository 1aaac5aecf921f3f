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
# # A first fit
#
# Heavy rain at one place is a nuisance. Heavy rain at two places that drain into the same river can
# be a flood. So how often do two places get heavy rain in the same week?
#
# This chapter answers that question for a pair of Belgian sites, in six lines of Python. It then
# redoes the calculation roughly by hand, to show what the answer is made of, and checks it against
# the data. Last, it introduces the model that the rest of the book is about. Nothing here needs the
# theory, which starts in the next chapter.
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use; or set
# `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or a file of daily values
pair = ["Brussels", "Nivelles"]  # two sites, by name or as "lat,lon"
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
method = "copula"  # method of the main fit
levels = [30, 30]  # the amounts to be exceeded, in the data's units
seed = 0  # seed of the fits

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

from sbgp.errors import SBGPWarning
from sbgp.notebook import commentary, plain, record, setup, show, table
from sbgp.plots import fit as fit_plots
from sbgp.plots import risk as risk_plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "first_fit")
warnings.simplefilter("ignore", SBGPWarning)  # a fit prints its own warnings

# %% [markdown]
# ## The answer
#
# We read the daily rain, cut each autumn into *blocks* of a week, and keep the wettest day of each,
# its *block maximum*. Then we pick out the blocks that were unusually wet at one site or both, fit
# a model to those, and ask it how often both sites get more than 30 mm.

# %%
import sbgp

rain = sbgp.load(source, sites=pair)
maxima = sbgp.block_maxima(rain, days=block, season=season)
sample = sbgp.exceedances(maxima, quantile=quantile)

fit = sbgp.fit(sample, method=method, rng=seed)
years = fit.return_period(levels, event="both")
print(f"Years between blocks with both sites above {levels}: {years:.0f}")

# %% [markdown]
# That is the **return period**, with its 95% interval. On average, about thirteen years pass
# between autumn weeks in which Brussels and Nivelles each have a day with more than 30 mm of rain.
# The record leaves a good deal of doubt: the wait could be half as long, or more than twice as
# long. The same answer comes from one command in a terminal.
#
# ```console
# $ sbgp fit flanders --pair Brussels Nivelles --season 09-21:12-21 --block 7 \
#       --method copula --levels 30 30
# ```
#
# ## The same answer by hand
#
# Why fit a model at all, when we could count?

# %%
x = sample.blocks  # one row for each block, one column for each site
span = len(x) / sample.blocks_per_year
seen = (x > levels).all(axis=1).sum()
print(f"{seen} such blocks among {len(x)}, in {span:.0f} years")

# %% [markdown]
# Five events in 43 years suggest a wait of about nine years, but a count of five is a shaky thing
# to build on, and at 45 mm there would be nothing left to count. A model lets the many moderately
# wet weeks speak about the few very wet ones. It splits the question in two.
#
# **How often is each site above its level?** We give each site a *threshold*, here the 0.7 quantile
# of its block maxima. Extreme-value theory says that the amounts by which a high threshold is
# passed, the *excesses*, follow a *generalized Pareto* (GP) distribution. We fit one to each site,
# and read off its tail.

# %%
u = np.quantile(x, quantile, axis=0)
assert np.allclose(u, sample.thresholds)

alone = np.empty(2)
for j in (0, 1):
    excess = x[x[:, j] > u[j], j] - u[j]
    xi, _, sigma = stats.genpareto.fit(excess, floc=0)
    tail = stats.genpareto.sf(levels[j] - u[j], xi, scale=sigma)
    alone[j] = len(excess) / len(x) * tail
    print(f"{sample.names[j]}: shape {xi:.2f}, chance per block {alone[j]:.3f}")

# %% [markdown]
# **When one site is that wet, how often is the other?** There is too little to go on at 30 mm, so
# we count it lower down, among the wettest twentieth of each site's blocks, and suppose that the
# share stays the same. The share is called $\chi$. Multiplying the two parts gives the chance per
# block, and the number of blocks in an autumn turns that into years.

# %%
wet = x > np.quantile(x, 0.95, axis=0)
chi = wet.all(axis=1).sum() / wet.sum(axis=0).mean()

by_hand = 1 / (chi * alone.min() * sample.blocks_per_year)
print(f"chi = {chi:.2f}, and so once in {by_hand:.0f} years")

# %% [markdown]
# We land close to the package's answer. The weak step was to suppose that $\chi$ stays the same.
# For many pairs of sites it falls as the level rises, and then this shortcut makes rare joint
# events look far too common. Nor did we get an interval. The method `"copula"` repairs both: it
# keeps the two GP tails, joins them by a model of dependence in which $\chi$ may last or fade, and
# carries the uncertainty of every part into the answer.
#
# ## What was fitted

# %%
fit

# %% [markdown]
# A block in which at least one site is above its threshold is an *exceedance*, and the fit rests on
# those. Read its table from the top.
#
# - `xi1` and `xi2`, the shapes $\xi_1$ and $\xi_2$, say **how heavy each tail is**. At 0 it falls
#   off exponentially, below 0 it has an end, and above 0 it allows surprises far beyond the record.
#   Both are small here, and 0 is plausible for either.
# - `sigma1` and `sigma2` are **the scales**: a typical excess is about 5 mm.
# - `chi(0.99)` and `chi(0.999)` say **how closely the extremes coincide**. When one site has its
#   wettest week in a hundred, so has the other about three times in four.
# - The last four describe the dependence from within, and {doc}`copula` explains them. The one to
#   know is $\eta$, which says **whether the link lasts in the rarest events**. At 1 it does, which
#   is called *asymptotic dependence*, and below 1 it fades. The interval runs from well above 1/2
#   right up to 1, so if this link fades, it fades slowly. The probability printed for a lasting
#   link is small, but at a higher threshold $\eta$ comes out nearer to 1 ({doc}`other_models`), and
#   this record does not settle the question.
#
# ## The fit against the data
#
# A return period belongs to a pair of levels, and many pairs share the same one. Joining them
# gives a curve, which we can draw over the data.

# %% tags=["hide-input"]
summary = fit.summary()
eta = summary.loc["eta"]
assert not at_defaults or abs(by_hand / years.estimate - 1) < 0.2
assert not at_defaults or (eta.lower > 0.75 and eta.upper == 1)
record(n_exceedances=len(sample), return_period=years)
record(w=summary.loc["w"], eta=eta)

fig, ax = plt.subplots(figsize=(5.6, 4.8))
risk_plots.return_curves(fit, [1, 10, 100], "both", ax)
ax.plot(*levels, "*", color=style.ACCENT, markersize=11)
show(
    fig,
    "fig-first-curves",
    caption=f"""Block maxima at {" and ".join(map(plain, sample.names))}. Dark
    points are exceedances, beyond one of the dashed thresholds. From any point
    of a curve, the region above and to the right is reached once in 1, 10 or
    100 years. The bands are 95% intervals, and the star marks our levels.""",
    alt="""A scatterplot of rain at two sites, crossed by three nested curves
    with rounded corners, each in a band that is wider than the last.""",
)

# %% [markdown]
# The 1-year curve is known well, and the 100-year curve only roughly, as one should expect from 43
# autumns. Even a wide band is only as good as its model, so look at the fit before quoting it. A
# *QQ plot* sets a site's ordered values against the model's quantiles, and should follow the
# diagonal. The curve $\chi(q)$ is the chance that one site is above its $q$ quantile when the other
# is, and the fitted curve should follow the counted one.

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.6))
for j in (0, 1):
    fit_plots.qq(fit, j, axes[j])
fit_plots.chi(fit, axes[2])
show(
    fig,
    "fig-first-checks",
    caption=r"""Left and middle: QQ plots, with the range in which each point
    falls in 95% of samples from the fit. Right: $\chi(q)$, with a 95% band.
    Here $q$ is a quantile among the exceedances, and not among all blocks.""",
    alt="Two QQ plots with bands, and a fitted and a counted dependence curve.",
)
assert not at_defaults or not fit.warnings

# %% [markdown]
# Both tails follow the diagonal. The counted $\chi(q)$ follows the fitted curve too, until it grows
# ragged at the right, where it rests on a handful of blocks. Every fit makes such comparisons
# itself and warns if they fail, and this one has no warning. That does not prove the model right.
# These two sites record exactly the same maximum more often than any of our models allows, which a
# sterner test in {doc}`risk` detects.
#
# ## The paper's model
#
# The dependence in our fit is borrowed from the **sub-asymptotic bivariate generalized Pareto**
# distribution, or sBGP, of {cite:t}`lescart2026`, whose work we call "the paper". That distribution
# is the subject of this book. Classical models for two extremes make you decide beforehand whether
# $\eta=1$, and the sBGP lets the data decide. The paper uses it for the tails as well as for the
# dependence, with seven parameters in all, and estimates them by a neural network. The argument
# `method` chooses among these.
#
# | `method` | Fits | By |
# |---|---|---|
# | `"copula"` | A GP tail for each series, joined by the sBGP's dependence | Its posterior |
# | `"nbe"`, `"nbe-penalised"` | The paper's model | Its neural Bayes estimators, rebuilt by us |
# | `"neural"` | The paper's model | A network of our own, which returns a whole posterior |
# | `"exact"`, `"mle"` | The paper's model | Its exact likelihood |
#
# **For a real record, ask for `"copula"`.** If you name no method, `sbgp.fit`, `sbgp fit` and
# `sbgp map` use `"neural"`, which despite its name is not the paper's neural Bayes estimator. Here
# are three of the methods on our question.

# %%
fits, answers, unit = {}, {}, sample.units[0]
for name in ("copula", "neural", "nbe-penalised"):
    fits[name] = each = sbgp.fit(sample, name, rng=seed)
    answers[name] = {
        "first tail's shape": f"{each.summary().estimate['xi1']:.2f}",
        f"its 100-year level ({unit})": f"{each.return_level(100, 0):.0f}",
        "joint return period (years)": f"{each.return_period(levels):.0f}",
    }
table(pd.DataFrame(answers).T)

# %% tags=["remove-cell"]
copula, posterior, papers = fits.values()
record(paper_return_period=papers.return_period(levels))
if at_defaults:
    assert abs(papers.return_period(levels).estimate / years.estimate - 1) < 0.1
    assert posterior.return_period(levels).estimate < 0.7 * years.estimate

# %% [markdown]
# For this pair the copula and our version of the paper's estimator agree closely. The method
# `"neural"` fits the same model as that estimator, yet finds a heavier tail and a shorter wait. Two
# good estimators of one model disagree like this when the model does not quite suit the data, and
# {doc}`two_pairs` traces how. The copula avoids the conflict by giving each site a tail of its own,
# and over many real pairs it predicts unseen years a little better than the other two
# ({doc}`backtest`).
#
# ## Exercise
#
# A pumping station is overwhelmed if *either* site exceeds its level. Work out that return period
# from the three probabilities below, and check it against the event `"either"`.

# %%
first = fit.probability(levels, "first").estimate
second = fit.probability(levels, "second").estimate
both = fit.probability(levels, "both").estimate

# %% tags=["solution"]
wait = 1 / ((first + second - both) * sample.blocks_per_year)
assert np.isclose(wait, fit.return_period(levels, "either").estimate)
print(f"Once in {wait:.1f} years")

# %% [markdown] tags=["solution"]
# Adding the two sites' chances counts the joint events twice, so we take those away once. The wait
# for either site is a little over half of the wait for both, which shows how closely these sites
# move together: for independent sites, one wait would be hundreds of times the other.

# %% [markdown]
# ## Summary
#
# Four calls lead from a record to a fit: `load`, `block_maxima`, `exceedances` and `fit`. The fit
# answers in the data's units and in years, with intervals, and it checks itself.
#
# - **To use it today**, go to {doc}`your_own_data`, and to {doc}`risk` for the questions that a fit
#   can answer. {doc}`seasons_and_trends` extends it to whole years and a changing climate, and
#   {doc}`compound_flooding` and {doc}`reinsurance` carry it through to a decision.
#   For three series or more there is `sbgp.fit_joint` ({doc}`many_sites`).
# - **To understand it**, read on in {doc}`background`.
# - **Before you quote a Belgian number**, read {doc}`data_and_thresholds`. The book's data were
#   published by the Flemish institute ILVO and, by all appearances, come from Agri4Cast, the
#   European Commission's interpolation of rain gauges. They describe 25 km cells, whose extremes
#   are milder than a gauge's, and we use the autumn only.
