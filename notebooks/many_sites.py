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
# # Many sites
#
# A flood has three drivers and a portfolio has fifty sites, but {doc}`beyond_two_sites` showed that
# fits to pairs do not settle the risk to a region. The paper {cite:p}`lescart2026` sketches a model
# for $d$ sites, and leaves open how to give it few enough parameters to be fitted. This chapter
# builds one such form, which is ours, and tests it.
#
# - Which form of the construction can be fitted to a hundred series with gaps?
# - How strong is its dependence far out in the tail?
# - Does it predict real networks better than simpler models, and do its intervals hold?
#
# **To run this notebook** you need a clone of the repository, for the stored studies. The record
# that it fits is synthetic, so that we know the right answers.

# %% tags=["parameters"]
k = 1.5  # shape of each site's denominator in the synthetic record
n = 3000  # number of blocks in that record
seed = 0  # seed of the simulations and of the fit

# %% tags=["hide-input"]
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, optimize, special, stats

import sbgp
from sbgp.analysis import stored
from sbgp.notebook import commentary, data_path, record, setup, show, table
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "many_sites")

# %% [markdown]
# ## Kinds of weather
#
# As in {doc}`beyond_two_sites`, each subset $J$ of the sites is a kind of weather. We give it a
# single number, its *mass* $a_J\ge0$, and ask that the masses of the subsets that hold any one site
# add to 1. With all the gamma variables independent, site $j$ has
#
# $$
# \begin{gathered}
# V_j=\frac{N_j}{H_j},\qquad N_j=\sum_{J\ni j}\operatorname{Gamma}(m\,a_J),\\
# H_j=\sum_{J\ni j}\operatorname{Gamma}(k\,a_J).
# \end{gathered}
# $$
#
# The shapes $m$ and $k$ make up the *form* of the model. An infinite shape makes its part constant,
# and a form may also put one $\operatorname{Gamma}(k)$ for all sites in place of the $H_j$. Only
# the ranks of $V_j$ are used. As in {doc}`copula`, each series has a generalized Pareto (GP) tail
# of its own above its threshold, and keeps its observed values below.
#
# Independent gamma variables add their shapes, and that is what makes the model tractable. Every
# site has the same law, whatever the masses. The law of a pair depends on them only through its
# *share*,
#
# $$
# c_{ij}=\sum_{J\ni i,\,j}a_J .
# $$
#
# In our example, sites 0, 1 and 2 lie in a valley, where 0 and 1 are neighbours, and sites 3 and 4
# lie in the hills. It takes the simplest form, with denominators alone. The chance $t$ of a value
# higher than the one drawn is uniform, so $-10\log t$ is exponential rainfall with a mean of 10 mm.

# %%
rng = np.random.default_rng(seed)
sites = range(5)
masses = {(0, 1, 2, 3, 4): 0.2, (0, 1, 2): 0.3, (0, 1): 0.2, (3, 4): 0.4}
masses |= {(0,): 0.3, (1,): 0.3, (2,): 0.5, (3,): 0.4, (4,): 0.4}


def denominators(masses, group, size):
    """Return H at each site of a group, and the sum of all its pieces."""
    pieces = {J: rng.gamma(k * a, size=size) for J, a in masses.items()}
    H = [sum(G for J, G in pieces.items() if j in J) for j in group]
    return np.column_stack(H), sum(pieces.values())


H, _ = denominators(masses, sites, n)
tail = stats.gamma.cdf(H, k)  # a small denominator is a rare, high value
mean_rain = 10
rain = pd.DataFrame(-mean_rain * np.log(tail))

for j in sites:  # each gauge misses a different fifth of the record
    rain.loc[rain.index % 5 == j, j] = np.nan
assert rain.dropna().empty

# %% [markdown]
# No block of this record is complete, so it never shows directly what happens at all five sites.
#
# ### How this departs from the paper's sketch
#
# | | The sketch | Here | Why |
# |---|---|---|---|
# | Numerator | Weighted exponentials | Gamma variables | A pair's law then depends on one share |
# | Parameters of a subset | A shape and a weight | One mass | Pairs can identify little more |
# | Shift | $S_j$, so that some site exceeds | None | All blocks are modelled, gaps included |
# | Margins | Set by the shapes | A free GP tail for each series | See {doc}`copula` |
# | Subsets | All $2^d-1$ | A few for each site, chosen by the data | There are too many |
#
# So the ratio of sums over subsets is the paper's, but a pair from this model is not an sBGP pair.
# For two series we still recommend `method="copula"`.
#
# ## Tail coefficients
#
# Let each site of a group $K$ exceed a level that has the chance $t$, and let $t$ tend to zero. The
# forms fall into three classes.
#
# | Form | A pair's $\eta$ | A pair's $\chi$ |
# |---|---|---|
# | Denominators by subsets | $1/(2-c)$ | 0 |
# | Numerators alone | 1 | 0, approached like $(-\log t)^{-m(1-c)}$ |
# | One denominator for all | 1 | $\mathbb E\min(N_1,N_2)^k/\,\mathbb E N_1^k$ |
#
# The first row is {prf:ref}`Proposition C <prop-multivariate>` with every $\xi_j=1/k$. For a group
# it says that $1/\eta_K$ is the total mass $A$ of the subsets that touch $K$. We can check this
# without waiting for rare events. The sum $T$ of those subsets' pieces is
# $\operatorname{Gamma}(kA)$, and is independent of the proportions $H_j/T$. So if $h_j$ is the
# $t_j$-quantile of $H_j$, and $F$ the distribution function of $T$,
#
# $$
# \mathbb P(H_j<h_j\text{ for all }j\in K)=\mathbb E\,F\Bigl(\min_{j\in K}\frac{h_j}{H_j/T}\Bigr).
# $$
#
# This chance $P$ falls like $t^{1/\eta_K}$, so $\eta_K$ is the slope $\Delta\log t/\Delta\log P$
# between two values of $t$, which we take small enough for the limit to hold.


# %%
def all_high(masses, group, tails, size=10_000):
    """Return the chance that a group exceeds, for each row of tail chances."""
    touching = {J: a for J, a in masses.items() if set(J) & set(group)}
    H, T = denominators(touching, group, size)
    proportions = H / T[:, None]
    shape = k * sum(touching.values())
    limits = [(h / proportions).min(axis=1) for h in stats.gamma.ppf(tails, k)]
    return special.gammainc(shape, limits).mean(axis=1)


t_near, t_far = 1e-20, 1e-40
etas = {}
for K in [(0, 1), (0, 2), (0, 3), (0, 1, 2), tuple(sites)]:
    near, far = all_high(masses, K, [[t_near], [t_far]])
    touching = sum(a for J, a in masses.items() if set(J) & set(K))
    slope = np.log(t_far / t_near) / np.log(far / near)
    etas[str(K)] = slope, 1 / touching
    assert np.isclose(*etas[str(K)], atol=0.001)

table(pd.DataFrame(etas, ["from the slope", "by the formula"]), 3)

# %% [markdown]
# With numerators alone, the cheapest way for two sites to be high is one large shared piece, and
# its tail is lighter than a site's only by a power of the level. With one denominator, a small
# value of it lifts every site, and the numerators decide which of them pass. We check the first by
# quadrature over the shared piece: doubling a high level should multiply $\chi$ by $2^{-m(1-c)}$.
# We check the second by integrating out the denominator, at a level that is very rarely exceeded.

# %%
m, c = 2.0, 0.4
site, shared, own = (stats.gamma(m * mass) for mass in (1, c, 1 - c))


def chi_of_numerators(level):
    def both(piece):
        return shared.pdf(piece) * own.sf(level - piece) ** 2 / site.sf(level)

    reach = 40  # a site's own piece is practically never larger
    partly, _ = integrate.quad(both, level - reach, level)
    return partly + shared.sf(level) / site.sf(level)


high = 300
power = np.log2(chi_of_numerators(2 * high) / chi_of_numerators(high))
assert np.isclose(power, -m * (1 - c), atol=0.01)

N = shared.rvs(200_000, rng) + own.rvs((2, 200_000), rng)
smaller = N.min(axis=0)
limit = (smaller**k).mean() / (N**k).mean()
t = 1e-8
level = stats.betaprime.isf(t, m, k)  # the law of N / H
chi = stats.gamma.cdf(smaller / level, k).mean() / t
assert np.isclose(chi, limit, rtol=0.02)
print(f"numerators alone: power {power:.2f}, by the formula {-m * (1 - c):.2f}")
print(f"one denominator: chi {chi:.2f}, by the formula {limit:.2f}")

# %% [markdown]
# One family thus runs from dependence that fades quickly, through dependence that fades very
# slowly, to dependence that lasts. When $m$ and $k$ are both large, the sums are nearly normal and
# the model is close to a Gaussian copula at the levels of a record.
#
# ## The fit
#
# The likelihood of all $d$ sites is out of reach, but that of a pair is easy, and a pair can be
# counted wherever both of its series exist. This is a composite likelihood {cite:p}`varin2011`. We
# cut each series into classes by its ranks, and tabulate a pair's chances $p_{ab}(c)$ of the
# classes $a$ and $b$ for a grid of shares. If the pair falls in them $n_{ab}$ times, its share has
# the posterior
#
# $$
# \pi(c)\propto\prod_{a,b}p_{ab}(c)^{\,n_{ab}} .
# $$

# %%
cuts = np.array([0, 0.005, 0.02, 0.1, 0.3, 1])  # chances of being exceeded
classes = len(cuts) - 1
corners = [(first, second) for first in cuts[1:] for second in cuts[1:]]
grid = np.linspace(0.02, 0.98, 25)


def class_chances(c):
    pair = {(0, 1): c, (0,): 1 - c, (1,): 1 - c}
    joint = np.zeros((len(cuts), len(cuts)))
    joint[1:, 1:] = all_high(pair, (0, 1), corners).reshape(classes, classes)
    return np.diff(np.diff(joint, axis=0), axis=1)


log_chances = np.log([class_chances(c) + 1e-9 for c in grid])
rarity = rain.rank(ascending=False) / (rain.count() + 1)

shares = np.eye(5)
for i, j in combinations(sites, 2):
    both = rarity[[i, j]].dropna()
    counts, _, _ = np.histogram2d(both[i], both[j], bins=cuts)
    posterior = special.softmax((counts * log_chances).sum(axis=(1, 2)))
    shares[i, j] = shares[j, i] = posterior @ grid

# %% [markdown]
# Next we need masses with these shares. Weather that reaches a site is likely to reach its closest
# partners too, so the candidates are each site with its closest one, two, three and so on. The
# shares are linear in the masses, and non-negative least squares gives most candidates no mass at
# all.

# %%
closest = np.argsort(-shares, axis=1).tolist()
candidates = sorted(
    {tuple(sorted(closest[j][: size + 1])) for j in sites for size in sites}
)
equations = [(i, j) for i in sites for j in sites if i <= j]
holds = [[i in J and j in J for J in candidates] for i, j in equations]
solution, _ = optimize.nnls(holds, [shares[pair] for pair in equations])
fitted = {J: a for J, a in zip(candidates, solution, strict=True) if a > 0.001}

# %% [markdown]
# `sbgp.fit_joint` does the same, and fits the margins too. It is not told the form, but weighs 21
# of them by their likelihood over the pairs, and by how well they give the number of sites that are
# high at once. Its answers mix three of the plausible forms: a central one, one with weaker
# dependence far out in the tail, and one with stronger.

# %%
joint = sbgp.fit_joint(rain, quantile=0.7, rng=seed)

# %% tags=["hide-input"]
weather = joint.weather()
by_package = {
    tuple(map(int, names)): mass
    for names, mass in zip(weather["sites"], weather["mass"], strict=True)
}
columns = {"true": masses, "our cells": fitted, "package": by_package}
compared = pd.DataFrame(
    {
        name: {str(J): a for J, a in found.items() if len(J) > 1}
        for name, found in columns.items()
    }
).fillna(0)
table(compared, 2, caption="The masses of the kinds that reach several sites.")
assert not at_defaults or (compared.iloc[1:4].std(axis=1) < 0.06).all()
assert not at_defaults or compared.iloc[0, 1:].max() < 0.05

# %% [markdown]
# Both fits find the valley (0, 1, 2), the neighbours (0, 1) and the hills (3, 4). Neither finds the
# weather that reaches all five sites: they spread its mass over several kinds that reach most of
# them, and that give almost the same shares. Pairs fix only sums of masses, so such a table is one
# sparse reading of a record among several. What matters is the answers. Here is the chance that all
# five sites exceed a level in one block, which the record has never been in a position to show.

# %%
levels = np.array([10, 20, 30, 40, 50])
tails = np.exp(-levels / mean_rain)[:, None]
truth = all_high(masses, sites, tails, size=100_000)
ours = all_high(fitted, sites, tails, size=100_000)
answer = joint.probability(levels[:, None], "all")

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(style.WIDTH, 2.9))
band = {"color": style.MODEL, "alpha": style.BAND_ALPHA, "lw": 0}
ax.fill_between(levels, answer.lower, answer.upper, **band)
ax.semilogy(levels, answer.estimate, color=style.MODEL, label="package")
ax.plot(levels, ours, "o", color=style.ACCENT, label="our cells")
ax.plot(levels, truth, "--", color=style.TRUTH, label="truth")
ax.set(xlabel="level (mm)", ylabel="chance in a block")
ax.legend(title="synthetic record")
show(
    fig,
    "fig-all-five",
    caption="""The chance that all five sites exceed a level, with the package's
    95% interval. Our cells were given the true form and margins.""",
    alt="Three falling lines stay together inside a band that widens.",
)
inside = (answer.lower < truth) & (truth < answer.upper)
assert not at_defaults or (inside.all() and not joint.warnings)

# %% [markdown]
# Both fits overstate the chance on this record, and by more as the levels rise. The package has to
# estimate the form and five tails as well, and at a true chance of $3\times10^{-7}$ it is nearly
# ten times too high. Its interval widens accordingly and holds the truth, but only just. Four
# things in the package go beyond our cells.
#
# **Pooled tails.** The shape of a GP tail is hard to estimate from one series. Like series
# therefore share a Student prior, whose centre and spread are learnt from the others. Series count
# as like if they have one kind of unit and no clear gap between their skewnesses, and `pool=`
# overrules that.
#
# **Independent groups.** A share cannot be negative, so noise alone would tie independent sites
# together, and even a weak false tie would greatly inflate the chance of a very rare event. Where
# the record shows that groups of sites are independent, each has a form of its own and their
# chances multiply.
#
# **Rare events.** Counting simulated blocks would need $10^8$ of them to give a chance of $10^{-6}$
# to within 10%. The package gets there by subset simulation {cite:p}`au2001`: it keeps the tenth of
# its blocks that come nearest to the event, breeds a new sample from them, and repeats.
#
# **Intervals.** The errors of the margins and of the mean dependence are drawn together, from sums
# over whole years, so that shared storms and runs of wet weeks are allowed for. Each draw has one
# of the three forms, and the draws of a form are all evaluated on the same simulated blocks, so
# that the noise of simulation is not mistaken for uncertainty. A last part allows for the model's
# being wrong. It grows with the number of sites that the event needs, and with any gap between fit
# and record at a level that the record can count.
#
# ## Does it predict real networks?
#
# As in {doc}`backtest`, we fit the weekly maxima of odd years and count events in even years, and
# then the other way round. The groups are the whole network and sets of 3, 5 and 10 sites. The
# events are that any, most or all of a group exceed their levels, or that their sum does, at one to
# four mean excesses above the thresholds. The score is the mean Poisson deviance, so lower is
# better.
#
# One rival simply counts the fitted years. The others are the Gaussian and the Student copula, with
# the same margins and fitted to the same counts of pairs. Our settings were chosen on the first
# five rows and on one more network of rain gauges, so the four rows marked as fresh are the fairer
# test.

# %% tags=["hide-input"]
scores = stored.read(data_path("joint_backtest.nc"), "joint-backtest")
names = {
    "gauges": "rain gauges",
    "flanders": "Belgian rain",
    "danube": "Danube flows",
    "miami": "Miami's drivers",
    "gusts": "Dutch gusts",
}
seasons = {
    "09-21:12-21": "autumn",
    "03-23:06-21": "spring",
    "06-22:09-20": "summer",
    "06-01:08-30": "summer",
    "11-30:02-28": "winter",
    "10-01:03-31": "winter",
    "06-01:11-01": "wet season",
    "11-02:05-31": "dry season",
}
by_network = scores.deviance.mean(["event", "step"]).to_pandas()
by_network.index = [
    f"{names[source]} ({d}), {seasons[season]}"
    for source, d, season in zip(
        scores.source.values,
        scores.sites.values,
        scores.season.values,
        strict=True,
    )
]
by_network.index += np.repeat(["", ", fresh"], [5, 4])
by_event = scores.deviance.mean(["network", "step"]).to_pandas().T
by_event.loc["mean"] = by_event.mean()
captions = ["network, with its number of series in brackets", "event"]
for frame, caption in zip([by_network, by_event], captions, strict=True):
    frame = frame.rename_axis(index=None, columns=None)
    table(frame, 2, caption=f"Mean deviance by {caption}.")

# %% tags=["remove-cell"]
far = scores.sel(event=["most", "all", "sum"], step=[2, 3, 4])
far = far.sum(["event", "step"])
ratios = (
    (far.expected / far.observed).sel({"method": "kinds of weather"}).values
)
fresh = by_network.iloc[5:].mean()
assert np.allclose([ratios[0], ratios[3]], [1.4, 0.7], atol=0.03)
assert abs(fresh["kinds of weather"] - fresh["Student"]) < 0.01
assert (by_network.idxmax(axis=1) == "counting").all()
assert by_event.loc["any"].idxmin() == "Student"
assert (by_event.iloc[1:].idxmin(axis=1) == "kinds of weather").all()

# %% [markdown]
# Every model beats counting on every network. Among the models the differences are small. Ours has
# the lowest mean, and leads most clearly when all sites must be hit at once, but on the four fresh
# rows it only ties with the Student copula.
#
# Our model loses most clearly on the Belgian rain, whose grid cells are close together and very
# strongly dependent: the Student copula is ahead in both seasons, and the Gaussian in summer. Both
# copulas are also slightly ahead on the Danube in winter and on the question whether any site is
# hit. So is the Gaussian on the Danube in summer, and the Student in Miami's dry season.
#
# At the three highest levels our model expects 1.4 times as many joint events as happened at the
# autumn gauges, and only 0.7 times as many in Miami's wet season. Nor can it follow negative
# dependence, which both copulas can, so the fit warns when it finds some. It also compares the
# counted and the fitted numbers of sites hit, and names the sites at fault if they disagree.
#
# ## Do the intervals hold?
#
# We drew synthetic networks from eight laws that are not this model, with 3, 10 and 30 series and
# 50 seasons of 13 weeks, and made twelve records of each size. For each law we found the levels at
# which three events have true chances of 0.01 and 0.001 a week: that all sites exceed them, that at
# least half do, and that the sum does. The settings were chosen on other laws and seeds.

# %% tags=["hide-input"]
study = stored.read(data_path("joint_coverage.nc"), "joint-coverage")
covered = (study.lower <= study.chance) & (study.chance <= study.upper)
width = study.upper / study.lower
rest = ["sites", "record"]
coverage = covered.mean([*rest, "chance"]).to_pandas()
coverage["mean"] = coverage.mean(axis=1)
for chance in study.chance.values:
    widths = width.sel(chance=chance).median([*rest, "event"])
    coverage[f"width at {chance:g}"] = widths.to_pandas()
typical = width.median(["law", "event", *rest]).values
coverage.loc["all laws"] = [
    *coverage.filter(regex="^(?!width)").mean(),
    *typical,
]
digits = {name: 1 if "width" in name else 2 for name in coverage}
table(
    coverage.rename_axis(index=None, columns=None),
    digits,
    caption="""Coverage of 95% intervals on synthetic networks. A width is the
    median ratio of the upper end to the lower.""",
)

# %% [markdown]
# The intervals cover 0.97 of the truths on average, and at least 0.93 under each law. With only 36
# records to a law, one law's figure has a standard error of about 0.03. They err on the wide side,
# most of all for the event that needs every site. They are also wide in plain terms. Fifty seasons
# fix the chance of an 8-year event to within a factor of about 5 from end to end, and that of a
# 77-year event to within a factor of about 23. That factor reaches 50 to 60 where dependence lasts
# (the logistic and Student laws), and 76 for unlike series with gaps.
#
# ## What it costs
#
# A vine copula is the usual flexible rival in many dimensions. We time one from `pyvinecopulib`,
# with its default families and five trees, on the weekly gusts of 35 Dutch stations. Each method
# fits the record and simulates 100,000 blocks, and ours also answers one question with its
# interval. The other rows are synthetic networks of 650 weeks, and in the last of them the
# simulation is of a million years, reduced to annual losses.

# %% tags=["hide-input"]
cost = stored.read(data_path("joint_cost.nc"), "joint-cost")
seconds = cost.seconds.to_pandas().rename_axis(index=None, columns=None)
unit = seconds.loc["gusts", ["fit", "simulation"]].sum()
relative = (seconds / unit).assign(**{"memory (MB)": cost.megabytes.values})
digits = {"fit": 2, "simulation": 2, "answer": 2, "memory (MB)": 0}
caption = "Processor time, where fitting and simulating the gusts takes 1."
table(relative, digits, caption=caption)

# %% tags=["remove-cell"]
by_law = coverage["mean"]
assert np.allclose([by_law["all laws"], by_law.min()], [0.97, 0.93], atol=0.005)
assert np.allclose(typical, [5, 23], rtol=0.1)
assert (coverage["width at 0.001"].nlargest(3).round(-1) == [80, 60, 50]).all()
growth = seconds.loc["100 series"] / seconds.loc["10 series"]
assert np.allclose(growth, [8, 10, 10], rtol=0.2)
assert relative.loc["vine, gusts", ["fit", "simulation"]].sum() > 30
assert np.allclose(cost.megabytes[-2:], [500, 1000], rtol=0.15)

# %% [markdown]
# On the gusts, our fit with its draws and the simulation take less than a thirtieth of the vine's
# time. Ten times as many series cost about eight times as much to fit, and ten times as much to
# simulate or to ask. A hundred series need half a gigabyte, and the million years about one.
#
# ## Exercise
#
# The kind of weather that reaches all five sites has a mass of only 0.2. Hand that mass to the
# single sites, so that valley and hills are independent. How much rarer does it become that all
# five exceed 30 mm?

# %%
apart = {J: a for J, a in masses.items() if len(J) < 5}
# Add the missing mass to each single site, and call all_high.

# %% tags=["solution"]
apart |= {(j,): masses[(j,)] + 0.2 for j in sites}
(rarer,) = all_high(apart, sites, [[np.exp(-30 / mean_rain)]], size=100_000)
print(f"{truth[2] / rarer:.0f} times rarer")

# %% [markdown] tags=["solution"]
# The total mass that touches the five sites rises from 3.0 to 3.8, and that is the power of $t$ in
# their joint chance. A weak link between all the sites matters more than any pair suggests.

# %% tags=["remove-cell"]
record(all_five=joint.probability(30, "all"), truth=truth[2])

# %% [markdown]
# ## Summary
#
# - With gamma variables in both numerator and denominator, the paper's construction needs one mass
#   for each kind of weather, and a pair's law depends on one share.
# - Counts of pairs give the shares, whatever the gaps, and least squares gives a sparse set of
#   masses.
# - On real networks the model clearly beats counting, and is about level with Gaussian and Student
#   dependence, ahead on some networks and behind on others. That all of many sites are hit at once
#   is its least certain answer.
#
# Next, {doc}`windstorms` takes the model from a network of gusts to an insurer's losses.
