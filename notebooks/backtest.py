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
# # Does it work on real data?
#
# A simulation shows that a method works on the laws that we thought of simulating. With a real
# record we do not know the right answer, but we can hide half of the years, predict how many
# extreme events they hold, and then count. That is a *backtest*.
#
# - How do we score a predicted number of rare events?
# - How do the paper's estimator, our posterior and {doc}`the copula <copula>` compare with the
#   textbook models, and with simply counting?
# - Which differences are larger than chance, and where do we lose?
# - Does the sBGP's dependence predict better than another that also spans both kinds of limit?
#
# **To run this notebook** you need the rain gauges, which it downloads on first use, or your own
# dated files as `source`. The sections from "Five data sets" onwards read a stored result, and need
# a clone of the repository.

# %% tags=["parameters"]
source = "gauges"  # a built-in data set, or the path of your own files
pairs = 20  # how many pairs to draw, or a list such as [["Lille", "Orly"]]
season = "09-21:12-21"  # first and last day of the season, or None
block = 7  # days in a block; None keeps every row, as for claims
# The methods to score. The others are compared with the first.
methods = ["copula", "neural", "gaussian@0.85", "logistic@0.85", "counting"]
quantile = 0.7  # level of the thresholds, unless a method has its own after @
seed = 0  # seed of the draw and of the fits
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import xlogy

import sbgp
from sbgp.analysis.backtest_scores import Backtest
from sbgp.analysis.sample_parts import record_years
from sbgp.notebook import (
    caught,
    commentary,
    data_path,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import backtest as plots
from sbgp.plots import style
from sbgp.records.sites import select
from sbgp.records.thresholds import rethreshold

setup()
at_defaults = commentary(globals(), "backtest")
HEADINGS = {
    "joint": "joint deviance",
    "single": "single deviance",
    "joint_ratio": "rare joint events, expected / observed",
    "warned": "fits with a warning",
}


def show_scores(scores, caption):
    digits = dict(zip(HEADINGS.values(), [2, 2, 2, ".0%"], strict=True))
    scores = scores.filter(HEADINGS).rename(columns=HEADINGS)
    table(
        scores.rename_axis(scores.index.name or "method"),
        digits,
        caption=caption,
    )


def with_intervals(found):
    text = "{:+.2f} ({:.2f} to {:.2f})"
    return {name: text.format(*row) for name, row in found.iterrows()}


# %% [markdown]
# ## One pair, by hand
#
# We take the weekly maxima of autumn rain at two gauges, fit the odd years and count in the even
# ones, and then swap the halves. Alternate years share the same climate, so a slow trend does not
# count against a method. Whole years are held out so that no wet spell lies on both sides.

# %%
with caught() as messages:
    maxima = sbgp.block_maxima(sbgp.load(source), block, season, max_missing)
    pair = pairs[0] if isinstance(pairs, list) else maxima.site.values[:2]
    sample = sbgp.exceedances(select(maxima, pair), quantile)

years = record_years(sample)
print(f"{' and '.join(sample.names)}: {len(set(years))} years in common")
show_warnings(messages)

# %% [markdown]
# Every method must face the same questions, and the questions must not depend on the hidden years.
# We set five levels for each series, from 1.5 to 5 mean excesses above the threshold of the fitted
# years. In an exponential tail the lowest is passed in one week of fifteen, and the highest in one
# of five hundred. At each level there are three events: both series exceed it, the first does, and
# the second does.

# %%
steps = np.array([1.5, 2, 3, 4, 5])
events = ["both", "first", "second"]


def levels_of(fitted):
    excess = fitted.excesses
    mean_excess = excess.mean(axis=0, where=excess > 0)
    return fitted.thresholds + steps[:, None] * mean_excess


def happened(blocks, levels):  # by block, event and level
    first = np.greater.outer(blocks[:, 0], levels[:, 0])
    second = np.greater.outer(blocks[:, 1], levels[:, 1])
    return np.stack([first & second, first, second], axis=1)


# %% [markdown]
# A method gives the probability of each event in one block, and multiplying by the number of hidden
# blocks gives the expected count. We try the copula, and the plainest rival there is: the share of
# the fitted weeks in which the event happened.

# %%
observed, expected = [], {"copula": [], "counting": []}
for hidden in (years % 2 == 0, years % 2 == 1):
    fitted = rethreshold(sample, quantile, keep=~hidden)
    levels = levels_of(fitted)
    with caught():  # we count the warnings below
        fit = sbgp.fit(fitted, "copula", rng=seed)
        modelled = [fit.probability(levels, e).estimate for e in events]
    counted = happened(fitted.blocks, levels).mean(axis=0)
    observed.append(happened(sample.blocks[hidden], levels).sum(axis=0))
    expected["copula"].append(hidden.sum() * np.array(modelled))
    expected["counting"].append(hidden.sum() * counted)

# %% tags=["hide-input"]
columns = {
    f"{name}, level ({unit})" if unit else f"{name}, level": level
    for name, unit, level in zip(
        sample.names, sample.units, levels.T, strict=True
    )
}
columns["observed"] = observed[1][0]
columns |= {f"{name} expects": e[1][0] for name, e in expected.items()}
table(
    pd.DataFrame(columns),
    digits=1,
    index=False,
    caption="Blocks of the odd years with both series above their levels, "
    "predicted from the even years." + " Synthetic data." * sample.synthetic,
)

# %% [markdown]
# Both methods are close at the lower levels. At the top two, counting has seen nothing and so
# predicts that nothing can happen, while the copula extrapolates to a fraction of an event. This
# time nothing came. To weigh such hits and misses against each other, we need a score.
#
# ## The score
#
# A count of rare events is roughly Poisson. If we expected $E$ and observed $O$, the *deviance*
#
# $$
# D = 2\left(O \log\frac{O}{E} - O + E\right)
# $$
#
# is twice the log-likelihood that we lost by not predicting $O$ itself. On average it is smallest
# when $E$ is the true mean, so a method gains nothing by exaggerating or by hedging. We average it
# over the levels and the two halves, once for the *joint* event and once for the two *single* ones.
# An expected count is never taken below 0.02, or one event that a method had called impossible
# would make its score infinite.


# %%
def score(observed, expected):
    o, e = np.array(observed), np.maximum(expected, 0.02)
    deviance = 2 * (xlogy(o, o / e) - o + e)  # by half, event and level
    both, first, second = deviance.mean(axis=(0, 2))
    return {"joint": both, "single": (first + second) / 2}


by_hand = pd.DataFrame({m: score(observed, e) for m, e in expected.items()}).T
one = sbgp.backtest(maxima, [pair], list(expected), quantile, rng=seed)
assert np.allclose(one.summary()[["joint", "single"]], by_hand)

# %% tags=["hide-input"]
show_scores(by_hand, "One pair. Lower is better.")

# %% [markdown]
# Counting wins on this pair, and both methods were lucky. Even the true probabilities leave a
# deviance near 1 on average, or less where hardly any event is expected. The error of estimating
# them from a record of the same length can double that, and extremes that come in runs add more.
# The scores of sensible methods therefore lie close together, and it takes many pairs to tell them
# apart.
#
# ## Many pairs, and your own
#
# `sbgp.backtest` repeats those cells for any pairs and methods. These are the ones in this chapter.
#
# | Name | Method |
# |---|---|
# | `nbe-penalised` | The model and estimator of {cite:t}`lescart2026`, as we rebuilt them |
# | `neural` | The paper's model, with the posterior of {doc}`posterior` |
# | `copula` | Free GP margins joined by the sBGP copula |
# | `logistic` | GP margins with logistic dependence, which lasts at all levels |
# | `gaussian` | GP margins with Gaussian dependence, which fades |
# | `counting` | The share of the fitted blocks with the event |
#
# The logistic and Gaussian models are the textbook choices. We fit their margins and dependence
# together by censored maximum likelihood {cite:p}`ledford1996,coles2001`. A name such as
# `gaussian@0.85` moves that method's thresholds to the 0.85 quantile, and leaves the levels alone.

# %%
with caught() as messages:
    live = sbgp.backtest(maxima, pairs, methods, quantile, rng=seed)

scores = live.summary()

# %% tags=["hide-input"]
label = "Synthetic pairs" if live.synthetic else "Pairs"
show_scores(scores, f"{label} scored: {live.counts.sizes['pair']}.")
show_warnings(messages)

# %% [markdown]
# The ratio of expected to observed events is taken over the three highest levels, and shows which
# way a method errs. On these gauges the copula and the Gaussian model predict joint events best.
# Even they expect about twice as many rare ones as came, while our posterior for the paper's model
# expects three times as many and the logistic model four. The posterior does know that something is
# wrong, for most of its fits carry a warning. The last three methods have no self-check.
#
# ## How sure can we be?
#
# Twenty pairs are not twenty independent trials. One storm is counted in every pair that it
# reached, and one odd gauge in every pair to which it belongs. So we resample the things that the
# pairs share, by two jackknives. The first leaves out one *site* at a time, with all its pairs. The
# second leaves out one *year* at every site, scales the remaining counts back up, and keeps the
# fits as they are. If $\hat\theta_{(1)}, \dots, \hat\theta_{(m)}$ are the $m$ results, with mean
# $\bar\theta$, the jackknife's variance is
#
# $$
# \frac{m - 1}{m} \sum_{i=1}^{m} \left(\hat\theta_{(i)} - \bar\theta\right)^2 .
# $$
#
# We work out both for the gap in joint deviance between the last method and the first. The result
# keeps the events and the blocks of every pair and year, which we first add up over the hidden
# years of each half, or *fold*.

# %%
counts = live.counts.sel(event="both")
odd_year = counts.year % 2 == 1
is_hidden = xr.concat([~odd_year, odd_year], counts.fold)  # by fold and year

yearly_events = counts.observed * is_hidden
yearly_blocks = counts.blocks * is_hidden
all_events, all_blocks = yearly_events.sum("year"), yearly_blocks.sum("year")
predicted = np.maximum(counts.probability * all_blocks, 0.02)


def gap(o):  # for each pair
    deviance = 2 * (xlogy(o, o / predicted) - o + predicted)
    mean = deviance.mean(["fold", "step"])
    return mean.isel(method=-1) - mean.isel(method=0)


def jackknife(results):
    return (len(results) - 1) * np.var(results) if len(results) else 0


# %%
gaps, without_site = gap(all_events), []
for site in np.union1d(counts.site1, counts.site2):
    elsewhere = (counts.site1 != site) & (counts.site2 != site)
    if elsewhere.any():
        without_site.append(gaps[elsewhere].mean())
by_site = jackknife(without_site)

other_years = all_events - yearly_events
scaled_up = other_years * all_blocks / (all_blocks - yearly_blocks)
without_year = gap(scaled_up).mean("pair")
by_year = 2 * jackknife(without_year.values)

# %% [markdown]
# The factor of 2 is there because each year is used twice, once to fit and once to count. If the
# odd years happen to be the wetter ones, both halves of the backtest suffer together, and that can
# at most double the variance. The package adds the two variances and makes a Student interval. Its
# tests check this on simulated networks of sites, where the interval holds about as often as it
# should; with only a handful of events, treat it as a rough guide.

# %%
if len(methods) > 1:
    differences = live.against(methods[0])
    errors = differences.iloc[-1][["years", "sites"]]
    assert np.allclose(errors, np.sqrt([by_year, by_site]))
    naive = gaps.std() / np.sqrt(len(gaps))
    print(f"Standard error, taking the pairs as independent: {naive:.2f}")
    print(f"Allowing for shared years and sites: {np.hypot(*errors):.2f}")

# %% tags=["hide-input"]
if len(methods) > 1:
    fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2), sharey=True)
    for ax, kind in zip(axes, ["joint", "single"], strict=True):
        plots.differences(live, methods[0], kind, ax)
    show(
        fig,
        "fig-backtest-live",
        caption="""Each method's deviance minus that of the first, with 95%
        intervals. To the right of the dashed line, the first is better.""",
        alt="Two panels of points with wide horizontal intervals.",
    )
if at_defaults:
    assert (differences.lower < 0).all()
    assert (live.against("copula", "single").lower < 0).all()
record(**scores.iloc[0][["joint", "single", "joint_ratio"]])

# %% [markdown]
# Taking the pairs as independent would have made the error look three times smaller than it is.
# With an honest interval, twenty pairs from one region and one season settle nothing: every bar
# crosses the line. Bear that in mind when you run this on your own records. A small backtest can
# reveal a method that fails badly, but it cannot rank good ones.
#
# ## Five data sets
#
# The stored run is the same function on 549 pairs from five sources. All are weekly maxima within a
# season, except the claims, which are taken one by one.
#
# | Source | Series | Provided by |
# |---|---|---|
# | `gauges` | Rain at 16 gauges in France and Luxembourg | ECA&D |
# | `flanders` | Rain in 40 grid cells of northern Belgium | ILVO and the JRC |
# | `danube` | Flow at 31 gauges of the upper Danube | Bavarian Environmental Agency |
# | `miami` | Rain, sea level, groundwater | NOAA, South Florida Water Management District |
# | `fire` | Danish fire losses to buildings, contents and profits | Copenhagen Reinsurance |
#
# The pairs fall into three groups, and the distinction matters.
#
# - **Development**, 94 pairs: autumn rain, summer flows, Miami's wet season and one pair of losses.
#   *We chose the copula's priors and other settings while watching its score on these very pairs*,
#   so they flatter it.
# - **Other pairs**, 182: a seeded draw from the remaining pairs of the same records. They are new
#   combinations, but mostly of the same sites and the same storms.
# - **Other seasons**, 273: a seeded draw of 30 pairs in each of the other three seasons at the
#   gauges, in Flanders and on the Danube, and Miami's dry season. None of their weeks is in the
#   development pairs, which makes them the cleanest test.
#
# The last two groups, which we call *unseen*, were drawn after the copula's settings had been
# fixed, and none was changed in the light of them. Every model was fitted at the 0.7 and at the
# 0.85 quantile. For each score, it competes at the quantile that served it better on the
# development pairs, as the next cell lists.

# %%
stored = Backtest.open(data_path("backtest.nc"))
development = stored.where(group="development").summary()
models = ["copula", "neural", "nbe-penalised", "gaussian", "logistic"]

best = {}
for kind in ("joint", "single"):
    chosen = [development[kind][[m, f"{m}@0.85"]].idxmin() for m in models]
    part = stored.where(method=[*chosen, "counting"]).counts
    best[kind] = Backtest(part.assign_coords(method=[*models, "counting"]))
    print(f"{kind}: {', '.join(chosen)}")


def side_by_side(**labels):
    scores = best["joint"].where(**labels).summary()
    return scores.assign(single=best["single"].where(**labels).summary().single)


unseen = ["other pairs", "other seasons"]

# %% tags=["hide-input"]
show_scores(side_by_side(group="development"), "The 94 development pairs.")
show_scores(side_by_side(group=unseen), "The 455 unseen pairs.")

# %% tags=["hide-input"]
groups = ["development", *unseen]
fig = plt.figure(figsize=(style.WIDTH, 4.6))
for half, kind in zip(fig.subfigures(2, hspace=0.06), best, strict=True):
    half.suptitle(f"{kind.capitalize()} events", weight="bold", size="medium")
    row = half.subplots(1, 3, sharex=True, sharey=True)
    for ax, group in zip(row, groups, strict=True):
        plots.differences(best[kind].where(group=group), "copula", kind, ax)
        ax.set_title(group)
        ax.xaxis.label.set_visible(ax is row[1])
show(
    fig,
    "fig-backtest-groups",
    caption="""Each method's deviance minus the copula's, for joint events
    (top) and single ones (bottom), with 95% intervals. To the right of the
    dashed line, the copula is better.""",
    alt="Six panels of intervals. For joint events, the Gaussian and logistic "
    "models lie close to the line of no difference in the other seasons.",
)

# %% tags=["hide-input"]
gaps = {k: best[k].where(group=unseen).against("copula", k) for k in best}
cells = {HEADINGS[kind]: with_intervals(gaps[kind]) for kind in best}
table(
    pd.DataFrame(cells).rename_axis("method"),
    caption="Deviance minus the copula's on the unseen pairs, with 95% "
    "intervals.",
)

# %% [markdown]
# Three things stand out.
#
# **The paper's method works on real records.** With our version of its estimator, the model
# predicts clearly better than counting, for joint and for single events, and over all the unseen
# pairs it expects about as many rare joint events as came. The estimator does as well here as our
# posterior, which fits the same model. About half of their fits do carry a warning that the model
# is not quite right.
#
# **The copula does a little better.** Its deviance is about 0.2 below that of the paper's model, on
# both scores and with either estimator, and it seldom warns. Only one of those four gaps is beyond
# chance, and narrowly. It also has the best score for single series, ahead of the two classical
# models, whose margins are GP too. That lead is beyond chance over the logistic model, and not
# quite over the Gaussian. The likely reason is that it has a prior for each tail's shape and
# averages over what remains uncertain, while maximum likelihood commits to one noisy value.
#
# **For joint events, it only ties with the classical models.** It led both on the development
# pairs, though within the noise, and on the unseen pairs next to nothing is left of that lead. Had
# we shown only the pairs on which we tuned, we would have claimed too much.

# %% tags=["hide-input"]
joint, single = gaps["joint"], gaps["single"]
assert (single.estimate > 0).all()
assert (single.lower.drop("counting") < 0.1).all()
assert list(joint.index[joint.lower > 0]) == ["nbe-penalised", "counting"]
assert (joint.estimate[["gaussian", "logistic"]].abs() < 0.06).all()
for kind in best:
    lead = best[kind].where(group=unseen).against("counting", kind)
    assert lead.upper["nbe-penalised"] < 0

# %% [markdown]
# ## Where we lose
#
# An average over sources can hide opposite errors, so we take the sources apart, with all three
# groups together.

# %%
names = ["gauges", "flanders", "danube", "miami", "fire"]
by_source = pd.concat({s: side_by_side(source=s) for s in names}, axis=1)
for kind in best:
    part = by_source.xs(kind, axis=1, level=1)
    table(part, 2, caption=f"Mean {kind} deviance, by source.")

# %% tags=["hide-input"]
fig, axes = plt.subplots(
    1, 3, figsize=(style.WIDTH, 2.3), sharex=True, sharey=True
)
for ax, name in zip(axes, names, strict=False):
    plots.ratios(best["joint"].where(source=name), ax=ax)
    ax.set(title=name, xlabel="")
axes[1].set_xlabel("rare joint events, expected / observed")
show(
    fig,
    "fig-backtest-ratios",
    caption="""Expected over observed joint events at the three highest levels,
    with 95% intervals, for the three large sources. To the right of the dashed
    line, a method expects more than came.""",
    alt="Three panels of intervals. At the gauges, every model expects too "
    "many events, and the logistic model most of all.",
)
assert best["joint"].where(source="gauges").ratios().lower["copula"] > 1

# %% [markdown]
# The tie is an average of wins and losses. Logistic dependence is the best on the Flanders grid,
# whose close cells share their storms, and poor at the distant gauges, where it expects nearly four
# times the rare joint events that came. Gaussian dependence is narrowly the best at the gauges, but
# the worst of the models at Miami. Each is good where its assumption about the limit happens to
# suit. The copula need not be told which case it faces. It is the best on the Danube and avoids the
# largest errors of both, but it pays for that freedom:
#
# - **At the gauges it overstates rare joint rain**, by a factor of 1.8, which is beyond chance.
#   That is half the logistic model's factor, and it errs on the side of caution, but a joint return
#   period for two distant gauges is likely to be too short. The self-check does not catch this,
#   since one pair has too few such events to show it.
# - **In Flanders it is behind** both classical models and our posterior for joint events, although
#   no gap is beyond chance.
# - **At Miami the paper's model does better** for joint events, and on the claims the logistic
#   model does better on both scores. With six pairs and three, these columns are little more than
#   anecdotes. So is the failure of the paper's model on the claims, where most losses of profits
#   are exactly zero; every one of those fits warns.
#
# Remember, too, what a backtest cannot see. Its levels are those that half a record still reaches
# now and then, so it says little about a thousand-year event. It scores estimates and not their
# intervals, which {doc}`copula` tests by simulation. And 540 of the 549 pairs are rain or river
# flow in western and central Europe.
#
# ## What does the sBGP's dependence add?
#
# The logistic and Gaussian models differ from the copula in their margins as well as in their
# dependence, and each is tied to one kind of limit. But the sBGP is not the only model that lets
# the data choose between asymptotic dependence and independence. The paper cites several, and two
# of them are its close relatives, for they too build dependence from a shared random scale.
#
# - {cite:t}`wadsworth2017` multiply a random direction by a GP radius. The pair is asymptotically
#   dependent if the radius has a positive shape.
# - {cite:t}`huser2019` multiply an asymptotically independent pair by a shared Pareto variable. The
#   result is asymptotically dependent if the shared variable has the heavier tail.
# - The sBGP divides exponential variables by gamma variables, each partly shared. It is
#   asymptotically dependent if the whole denominator is shared.
#
# The first two are used as copulas, with margins fitted separately, and the passage from one kind
# of limit to the other lies inside their range of parameters. The sBGP reaches asymptotic
# dependence on the edge of its range. What it offers in return is a law for the excesses
# themselves, which has the multivariate GP as a limit. Our copula gives up those margins, so we
# should ask whether what remains does any better than its relatives. We give the model of Huser and
# Wadsworth our margins, fit it as we fit ours, and let only the dependence differ.
#
# ### The model of Huser and Wadsworth
#
# On a logarithmic scale, their model is
#
# $$
# Z_j = \delta E + (1 - \delta) V_j, \qquad j = 1, 2,
# $$
#
# where $E$, $V_1$ and $V_2$ are unit exponential, $E$ is independent of the others, and
# $(V_1, V_2)$ has a Gaussian copula with correlation $\rho$. For $\delta > 1/2$ the shared term
# drives the extremes and $\chi > 0$; otherwise $\chi = 0$. A sum of two exponential variables has
# the survival function
#
# $$
# \bar F(z) = \frac{\delta e^{-z/\delta} - (1 - \delta) e^{-z/(1 - \delta)}}{2\delta - 1},
# $$
#
# which we invert numerically, to find the level $z$ that is exceeded with a given chance $s$. We
# also need the chance that a Gaussian pair exceeds two such levels, which Owen's $T$ function
# gives. With $h$ and $k$ the normal quantiles that are exceeded with the chances $s_1$ and $s_2$,
# it is
#
# $$
# \frac{s_1 + s_2 - \mathbf 1(hk < 0)}{2} -
# T\Bigl(h, \frac{k/h - \rho}{\sqrt{1 - \rho^2}}\Bigr) -
# T\Bigl(k, \frac{h/k - \rho}{\sqrt{1 - \rho^2}}\Bigr).
# $$

# %% tags=["rival"]
from scipy import integrate, optimize, stats
from scipy.special import ndtri, owens_t, softmax


def survival(z, delta):
    shared = delta * np.exp(-z / delta)
    own = (1 - delta) * np.exp(-z / (1 - delta))
    return (shared - own) / (2 * delta - 1)


def level(s, delta):
    s, delta = np.broadcast_arrays(s, delta)
    return optimize.newton(lambda z: np.log(survival(z, delta) / s), -np.log(s))


def gaussian_both(s1, s2, rho):
    h, k, spread = -ndtri(s1), -ndtri(s2), np.sqrt(1 - rho**2)
    first = owens_t(h, (k / h - rho) / spread)
    second = owens_t(k, (h / k - rho) / spread)
    opposite_signs = h * k < 0
    return (s1 + s2 - opposite_signs) / 2 - first - second


# %% [markdown]
# For the joint chance we condition on $E = t$. Once $t$ passes $t^* = \min(z_1, z_2) / \delta$, the
# shared term alone clears the lower level, and since $E$ has no memory, the rest is a marginal
# chance:
#
# $$
# \begin{aligned}
# P(Z_1 > z_1, Z_2 > z_2)
# &= \int_0^{t^*} e^{-t}\, P\!\left(V_j > \frac{z_j - \delta t}{1 - \delta},\ j = 1, 2\right) dt \\
# &\quad + e^{-t^*} \bar F(|z_1 - z_2|).
# \end{aligned}
# $$


# %% tags=["rival"]
def rival_both(s1, s2, delta, rho):
    z1, z2 = level(s1, delta), level(s2, delta)
    t_star = np.minimum(z1, z2) / delta
    end = np.minimum(t_star, 20)  # exp(-t) is negligible beyond

    def integrand(t):
        v1, v2 = (z1 - delta * t) / (1 - delta), (z2 - delta * t) / (1 - delta)
        return np.exp(-t) * gaussian_both(np.exp(-v1), np.exp(-v2), rho)

    def at_shares(shares):  # of the way from 0 to the end
        return np.stack([end * integrand(x * end) for x in shares], axis=-1)

    integral, _ = integrate.fixed_quad(at_shares, 0, 1, n=16)
    return integral + np.exp(-t_star) * survival(np.abs(z1 - z2), delta)


# %% [markdown]
# A simulation from the definition checks the formula, on either side of $\delta = 1/2$.

# %%
rng, n = np.random.default_rng(seed), 500_000
normal = rng.multivariate_normal([0, 0], [[1, 0.4], [0.4, 1]], n)
E, V = rng.exponential(size=(n, 1)), -stats.norm.logsf(normal)
for delta in (0.3, 0.7):
    Z = delta * E + (1 - delta) * V
    high = np.quantile(Z[:, 0], 0.95), np.quantile(Z[:, 1], 0.98)
    simulated = (high < Z).all(axis=1).mean()
    formula = rival_both(0.05, 0.02, delta, 0.4)
    print(f"delta = {delta}: formula {formula:.4f}, simulation {simulated:.4f}")
    assert np.isclose(formula, simulated, rtol=0.06)

# %% [markdown]
# ### The same fit for both
#
# The copula counts the blocks in a table of ranks, whose classes grow finer towards the top and
# whose last class holds everything below the threshold. We do the same. With only two parameters we
# need no sampler, for the posterior can be computed on a grid. Its points are the prior: $\delta$
# is uniform, and so is the angle whose sine is $\rho$, which leaves room for the very close pairs
# of a grid of rainfall. The chance of each cell of the table is a double difference of the joint
# chances at its corners.

# %% tags=["rival"]
deltas, angles = np.arange(0.025, 1, 0.05), np.arange(-0.98, 1, 0.04)
grid = [(d, np.sin(a * np.pi / 2)) for d in deltas for a in angles]
grid_delta, grid_rho = np.transpose(grid)

shares = [0.008, 0.02, 0.05, 0.1, 0.2, 0.33, 0.5, 0.7, 1]  # of the exceedances
edges = np.array([0, *np.multiply(shares, 1 - quantile), 1])

corners = np.zeros((len(grid), len(edges), len(edges)))
for i, s1 in enumerate(edges):
    for j, s2 in enumerate(edges):
        inside = 0 < s1 < 1 and 0 < s2 < 1
        corners[:, i, j] = (
            rival_both(s1, s2, grid_delta, grid_rho) if inside else s1 * s2
        )
cell_chances = np.diff(np.diff(corners, axis=1), axis=2)

# As in the copula, one block in a thousand may fall anywhere.
anywhere = np.outer(np.diff(edges), np.diff(edges))
log_chances = np.log(0.999 * cell_chances + 0.001 * anywhere)

# %% [markdown]
# The method itself takes from a copula fit the draws of the two GP tails, and the power to which
# that fit raised its likelihood. It pairs each draw of the margins with a draw of $(\delta, \rho)$,
# and averages the probabilities, as the copula does.


# %% tags=["rival"]
def huser_wadsworth(fitted, levels):
    ours = sbgp.fit(fitted, "copula", rng=seed)
    xi1, xi2, sigma1, sigma2, *_, rate1, rate2 = ours.draws.T
    u1, u2 = ours.details["origins"]  # the thresholds, adjusted for rounding
    power = 0.65 / ours.details["design_effects"]["both"]

    ranks = stats.rankdata(-fitted.blocks, axis=0) / (len(fitted.blocks) + 1)
    in_cells, *_ = np.histogram2d(*ranks.T, bins=edges)
    posterior = softmax(power * (in_cells * log_chances).sum(axis=(1, 2)))
    rng = np.random.default_rng(seed)
    delta, rho = rng.choice(grid, len(ours.draws), p=posterior).T

    chances = []
    for x1, x2 in levels:
        s1 = rate1 * stats.genpareto.sf(x1, xi1, u1, sigma1)
        s2 = rate2 * stats.genpareto.sf(x2, xi2, u2, sigma2)
        s1, s2 = np.maximum([s1, s2], 1e-12)  # a tail may end below the level
        both = np.maximum(rival_both(s1, s2, delta, rho), 0)
        chances.append([both.mean(), s1.mean(), s2.mean()])
    return np.transpose(chances)


# %%
with caught():
    rivals = ["copula", huser_wadsworth]
    duel = sbgp.backtest(maxima, pairs, rivals, quantile, rng=seed)

same_margins = duel.summary().single
assert np.isclose(same_margins["huser_wadsworth"], same_margins["copula"])

# %% tags=["hide-input"]
show_scores(duel.summary(), "The pairs of the small backtest above.")

# %% [markdown]
# The scores for single series are identical, as they must be, so any gap in the joint score is due
# to the dependence alone. Twenty pairs cannot tell us whether it is real. The stored run executed
# these same cells on all five data sets.

# %% tags=["hide-input"]
both = stored.where(method=["copula", "huser_wadsworth"])
parts = {group: both.where(group=group) for group in groups}
parts["all unseen"] = both.where(group=unseen)
parts |= {
    f"unseen, {s}": parts["all unseen"].where(source=s) for s in names[:3]
}
rival_gaps = pd.concat(
    {k: p.against().iloc[0] for k, p in parts.items()}, axis=1
).T
rival_ratios = pd.DataFrame(
    {k: p.summary().joint_ratio for k, p in parts.items()}
).T
table(
    pd.DataFrame(
        {
            "joint deviance, theirs minus ours": with_intervals(rival_gaps),
            "expected / observed, ours": rival_ratios["copula"],
            "expected / observed, theirs": rival_ratios["huser_wadsworth"],
        }
    ).rename_axis("pairs"),
    2,
    caption="The dependence of Huser and Wadsworth against the sBGP's, with "
    "the same margins: 95% intervals, and the ratios of rare joint events.",
)
assert ((rival_gaps.lower < 0) & (rival_gaps.upper > 0)).all()

# %% [markdown]
# **We find no gain from the sBGP's dependence itself.** On the unseen pairs the model of Huser and
# Wadsworth is ahead by 0.05, and the interval leaves room for a lead of 0.2 on its side or 0.1 on
# ours. The sBGP does somewhat better at the distant gauges, where the rival overstates rare joint
# rain still more, and somewhat worse among the close cells of Flanders, but neither gap is beyond
# chance. The rival achieves this with two parameters to our four. It also had less tuning: of four
# choices of prior and power, we kept the best on the development pairs.
#
# So the copula's lead over the paper's model is no evidence for one family of dependence. It comes
# with freeing the margins and with the way of fitting, which serve the rival just as well. The
# sBGP's dependence is as good as an established one, and if you already work with that of Huser and
# Wadsworth, these records give you no reason to change.
#
# ## Against the R packages
#
# Practitioners fit the logistic model with the R package evd, and the conditional extremes model of
# {cite:t}`heffernan2004` with texmex. We quote one figure for them, measured with R outside this
# book: how far they overstate rare joint rain on the 30 development pairs of gauges, where our own
# error is largest. The R fits were given no dates, whereas the copula uses the years to allow for
# extremes that come in runs. For a fair comparison, the last row shows it without them.

# %% tags=["hide-input"]
quoted = {
    "evd, 0.7": 6.98,
    "evd, 0.85": 4.23,
    "texmex 2.4.8, 0.7": 1.17,
    "texmex 2.4.8, 0.85": 1.10,
}
labels = {
    "logistic": "our logistic, 0.7",
    "logistic@0.85": "our logistic, 0.85",
    "copula": "copula, 0.7",
    "copula, undated": "copula without dates, 0.7",
}
ours = stored.where(group="development", source="gauges", method=list(labels))
ours = ours.summary().joint_ratio.rename(labels)
assert np.allclose(ours[:2], list(quoted.values())[:2], atol=0.02)
together = pd.concat([pd.Series(quoted), ours]).to_frame("joint_ratio")
show_scores(
    together.rename_axis("method and quantile"),
    "The development pairs of gauges. The first four rows come from R.",
)

# %% [markdown]
# Our logistic fit gives what evd gives, so it is no weak imitation of that package. The dates
# hardly move the copula, since they matter mainly to its intervals. And texmex comes much closer to
# the count here than the copula does. For distant sites whose extremes are nearly independent, it
# is worth a second opinion.
#
# ## Exercise
#
# Counting is punished most when an event never happened in the fitted years and then happens in the
# hidden ones. An old remedy is to add half an event to every count. A method of your own is any
# function of the fitted sample and the levels, so write this one and score it. Does it help equally
# for joint and for single events?


# %%
def plain_count(fitted, levels):
    return happened(fitted.blocks, levels).mean(axis=0)


with caught():
    mine = sbgp.backtest(maxima, pairs, [plain_count], quantile, rng=seed)
table(mine.summary()[["joint", "single", "joint_ratio"]], 2)


# %% tags=["solution"]
def half_an_event(fitted, levels):
    seen = happened(fitted.blocks, levels)
    return (seen.sum(axis=0) + 0.5) / (len(seen) + 1)


with caught():
    rivals = [plain_count, half_an_event, "copula"]
    mine = sbgp.backtest(maxima, pairs, rivals, quantile, rng=seed).summary()
table(mine[["joint", "single", "joint_ratio"]], 2)

# %% [markdown] tags=["solution"]
# Half an event helps a good deal for single series, where an empty count is mostly bad luck. For
# joint events it gains nothing. At the highest levels their true mean is far below a half, so the
# remedy now expects four times the rare events that came. It takes a model of the tail to tell one
# empty count from another.

# %% [markdown]
# ## Summary
#
# A backtest fits half of the years and scores the counts in the other half, and its uncertainty
# must allow for the years and the sites that pairs share. On pairs that played no part in our
# choices, the paper's model and estimator predict clearly better than counting, and the copula a
# little better again. For joint events the copula is level with well-fitted Gaussian and logistic
# models, and with the dependence of Huser and Wadsworth under the same margins. Its clearest fault
# is to overstate rare joint rain at distant gauges. Before you rely on it for another kind of
# record, run `sbgp.backtest` there. {doc}`../book/limits` collects what else to watch for. Next,
# {doc}`seasons_and_trends` lets the margins change with the time of year and over the decades.
