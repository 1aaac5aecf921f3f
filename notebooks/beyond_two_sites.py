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
# # Beyond two sites
#
# A catchment has more than two gauges. The paper {cite:p}`lescart2026` closes with a sketch of its
# model for $d$ sites, and leaves the properties to future work. This chapter takes the first steps.
#
# - How is the model built for $d$ sites, and how do we simulate it?
# - What are the tail index of each site, and $\eta$ for each pair or larger group?
# - Is there a version with few enough parameters to be useful?
#
# This chapter is about the model's properties. {doc}`many_sites` later fits a form of it to
# whole networks of gauges.

# %% tags=["parameters"]
regional = 2.0  # shape of the gamma variable that all four sites share
local = 1.0  # shape of the valley's and the hills' gamma variables, above zero
w = 0.7  # weight of the shared exponential variables
sigma_t = 0.1  # spread of the shift
n = 200000  # size of each simulated sample
seed = 0  # seed of the simulations

# %%
from itertools import combinations

import numpy as np
from scipy import stats
from scipy.special import gamma

from sbgp.distributions.multivariate import MultivariateSBGP

rng = np.random.default_rng(seed)

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns

from sbgp.notebook import commentary, record, setup, show, table
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "beyond_two_sites")

# %% [markdown]
# ## The construction
#
# With two sites the numerators had three sources of randomness, and so had the denominators: one
# shared, and one for each site. With $d$ sites, any *subset* of them may share a source.
#
# ```{prf:definition} of the model for $d$ sites, from Section 7
# :label: def-multivariate
# :nonumber:
#
# For each non-empty subset $J$ of the sites, let $E_J$ be standard exponential and $G_J$ gamma with
# shape $\alpha_J\ge0$. Let $T_1,\dots,T_d$ be normal with mean 0 and standard deviation $\sigma_T$,
# and let all of these be independent. Then $Y_j=\beta_j(V_j-S_j)$, with $S_j=\max_k T_k-T_j$ and
#
# $$
# V_j=\frac{\sum_{J\ni j}w_JE_J}{\sum_{J\ni j}G_J},
# $$
#
# where the weights $w_J\ge0$ of the subsets that hold any one site sum to 1.
# ```
#
# Think of each subset as a kind of weather, with its own reach. In our example sites 0 and 1 lie
# in one valley and share everything in their denominators. Sites 2 and 3 are in the hills: they
# share something, and each has weather of its own as well. One regional term reaches all four.
# Subsets that are left out have shape and weight zero, and all scales are 1.

# %%
region, valley, hills = (0, 1, 2, 3), (0, 1), (2, 3)
shapes = {region: regional, valley: local, hills: local}
shapes |= {(2,): local, (3,): 3 * local}
weights = {region: w / 2, valley: w / 2, hills: w / 2}
weights |= {(j,): 1 - w for j in region}


def by_site(terms):  # for each site, the sum over the subsets that hold it
    return np.array([sum(terms[J] for J in terms if j in J) for j in region])


N = by_site({J: weights[J] * rng.exponential(size=n) for J in weights})
H = by_site({J: rng.gamma(shapes[J], size=n) for J in shapes})
T = rng.normal(0, sigma_t, size=(4, n))
y = (N / H - (T.max(axis=0) - T)).T

assert (y.max(axis=1) > 0).all()
print(f"both valley sites negative: {(y[:, valley] < 0).all(1).mean():.0%}")

# %% tags=["hide-input"]
names = ["valley 0", "valley 1", "hill 2", "hill 3"]
rarity = 1 / (1 - stats.rankdata(y[:5000], axis=0) / 5001)
with plt.rc_context({"figure.constrained_layout.use": False}):
    grid = sns.PairGrid(
        pd.DataFrame(rarity, columns=names),
        x_vars=names[:-1],
        y_vars=names[1:],
        corner=True,
        height=1.5,
        aspect=1.25,
    )
grid.map(sns.scatterplot, s=5, color=style.DATA, alpha=0.6, linewidth=0)
grid.set(xscale="log", yscale="log", xticks=[1, 100], yticks=[1, 100])
show(
    grid.figure,
    "fig-four-sites",
    caption="""The six pairs in 5,000 simulated events. Each axis shows rarity,
    which is 100 for a value that one event in 100 exceeds.""",
    alt="Six scatterplots. Only the valley pair stays close to the diagonal.",
)

# %% [markdown]
# The valley pair keeps to the diagonal however rare the event, while the others fan out. In every
# event at least one of the four sites is above its threshold, but it need not belong to a given
# pair. So a pair taken from this model does not live on the L-shaped region, and is not quite an
# sBGP pair. Its tails are those of one, as we now show.
#
# ## Tail coefficients
#
# The following result is ours, and not the paper's.
#
# ```{prf:proposition} C: Tails of sites, pairs and groups
# :label: prop-multivariate
# :nonumber:
#
# Site $j$ has the tail index $\xi_j=1/\sum_{J\ni j}\alpha_J$. For a set $K$ of sites, the chance
# that all are above their $q$-quantiles is of order $(1-q)^{1/\eta_K}$, where
#
# $$
# \frac1{\eta_K}=\sum_{J\,:\,J\cap K\neq\emptyset}\alpha_J\max_{j\in J\cap K}\xi_j .
# $$
#
# For a pair, this is the $\eta$ of {prf:ref}`Proposition 3.4 <prop-tail-dependence>`, with $\alpha$
# the summed shape of the subsets that hold both sites, and $\alpha_j$ that of the subsets that hold
# only one. Neither the weights nor the shift play any part.
# ```
#
# **Why.** The numerators and the shifts have moments of every order, so they change constants but
# no exponent. Site $j$ exceeds $x$ when its denominator is below a multiple of $1/x$. A gamma
# variable of shape $a$ is below $\varepsilon$ with a chance of order $\varepsilon^a$. That gives
# $\xi_j$, and shows that the $q$-quantile calls for a denominator of order $(1-q)^{\xi_j}$.
#
# A sum of positive terms is that small only if each term is, and it is enough that each be a
# fixed fraction of that. So every $G_J$ has to meet the strictest demand among its sites in $K$,
# the one with the largest $\xi_j$. The $G_J$ are independent, so their chances multiply and the
# exponents add.

# %%
xi = 1 / by_site(shapes)


def eta(K):
    strictest = {
        J: max((xi[j] for j in J if j in K), default=0) for J in shapes
    }
    return 1 / sum(shapes[J] * strictest[J] for J in shapes)


model = MultivariateSBGP(shapes, weights, sigma_t=sigma_t)
pairs = list(combinations(region, 2))
assert np.allclose(model.xi, xi)
assert np.allclose([model.eta[K] for K in pairs], [eta(K) for K in pairs])
assert np.isclose(model.joint_eta(region), eta(region))

# %% [markdown]
# To test the formula we extend the rare-event sampler of {doc}`tail_dependence`. Each $G_J$ in turn
# is drawn from the range that still lets all its sites in $K$ exceed, and narrows the range of the
# next. The levels $t^{-\xi_j}$ are the $(1-t)$-quantiles up to constant factors, which no slope can
# feel. So on logarithmic axes the probability must have the slope $1/\eta_K$ against $t$, and a
# single site the slope 1. As before, we allow 0.001.

# %%
U = {J: rng.random(n) for J in shapes}


def all_exceed(K, t):  # P(V_j > t^-xi_j for every j in K)
    bounds, weight = N * t ** xi[:, None], 1
    for J, a in shapes.items():  # the largest subsets come first
        if a > 0 and (sites := [j for j in J if j in K]):
            top = bounds[sites].min(axis=0)
            G = top * U[J] ** (1 / a)
            weight *= top**a * np.exp(-G) / gamma(a + 1)
            bounds[sites] -= G
    return weight.mean()


slow = np.diff(np.unique([0, *xi])).min() < 0.04  # needs still deeper levels
for K in [*combinations(region, 1), *pairs, region]:
    slope = np.log(all_exceed(K, 1e-80) / all_exceed(K, 1e-40)) / np.log(1e-40)
    assert abs(1 / slope - eta(K)) < 0.001 or slow

# %% tags=["hide-input"]
groups = {"valley": valley, "hills": hills, "0 and 3": (0, 3), "all": region}
tails = np.geomspace(1e-2, 1e-12, 11)
fig, ax = plt.subplots(figsize=(style.WIDTH, 2.6))
for (name, K), colour in zip(groups.items(), style.CYCLE, strict=False):
    found = np.log([all_exceed(K, t) for t in tails])
    local_eta = np.diff(np.log(tails)) / np.diff(found)
    ax.semilogx(tails[1:], local_eta, "o", color=colour, label=name)
    ax.axhline(eta(K), color=colour, lw=1)
ax.set(xlabel="$t$", ylabel=r"$\eta_K$", xlim=(3e-3, 3e-13))
fig.legend(loc="outside right center")
show(
    fig,
    "fig-check-sites",
    caption=r"One over the simulated slope (points), and $\eta_K$ (lines).",
    alt="Four sequences settle on their lines, the valley's at one.",
)

# %% [markdown]
# The slopes settle where they should, though at the levels of a record they overstate $\eta_K$.
# One model holds both kinds of dependence. The valley has $\eta=1$, and every other pair lies
# between 0.6 and 0.67. All four sites together have $\eta_K=0.5$, which is still far from
# independence: for $d$ independent sites it would be $1/d$.
#
# A pair is asymptotically dependent just when its two denominators are the same. Then, with $N_j$
# the numerators and $a=1/\xi$, the same argument with the constants kept gives
#
# $$
# \chi=\mathbb E\min\Bigl(\frac{N_1^{a}}{\mathbb E N_1^{a}},\frac{N_2^{a}}{\mathbb E N_2^{a}}\Bigr).
# $$

# %%
powers = N[list(valley)] ** (1 / xi[0])
smaller = (powers / powers.mean(axis=1, keepdims=True)).min(axis=0)
chi = model.chi(n, rng)[valley]  # the package simulates it too
assert abs(smaller.mean() - chi) < 5 * stats.sem(smaller)

top = y[:, valley] > np.quantile(y[:, valley], 0.99, axis=0)
print(f"chi = {smaller.mean():.2f}, chi(0.99) = {top.all(1).mean() / 0.01:.2f}")

# %% [markdown]
# The simulated sample is already close to that limit at $q=0.99$.
#
# ## A one-factor form
#
# The full model has $2^d-1$ shapes and nearly as many weights, while the pairs reveal only sums of
# them. With ten sites that is over two thousand parameters. The simplest remedy keeps just the
# subset of all sites and the single sites:
#
# $$
# V_j=\frac{wE+(1-w)E_j}{G+G_j}.
# $$
#
# It has $2d+3$ parameters, and for $d=2$ it is {prf:ref}`Definition 3.1 <def-sbgp>`. By the
# proposition, a pair's $\eta$ is then $1/(2-\alpha\min(\xi_i,\xi_j))$.

# %%
own = local * np.array([0.5, 1, 2, 4])
indices = 1 / (regional + own)
etas = 1 / (2 - regional * np.minimum.outer(indices, indices))
np.fill_diagonal(etas, 1)
assert np.allclose(MultivariateSBGP.one_factor(regional, own, w).eta, etas)

# %% tags=["hide-input"]
names = [f"site {j}" for j in region]
frame = pd.DataFrame(np.c_[indices, etas], names, [r"$\xi$", *names])
table(
    frame, 2, math=True, caption=r"Each site's $\xi$, and each pair's $\eta$."
)

# %% [markdown]
# The table shows the price of parsimony. A pair's $\eta$ is set by the lighter of its two tails,
# and knows nothing of distance. One factor suits a small catchment under one weather system. For a
# region, add subsets for groups of neighbours, as we did for the valley and the hills.
# {doc}`many_sites` lets the data choose those subsets.
#
# ## Exercise
#
# Build two models of three sites that agree in every $\xi_j$ and in every pair's $\eta$, but not in
# the chance that all three are extreme together.

# %%
single = {(0,): 1, (1,): 1, (2,): 1}
together = MultivariateSBGP(shapes={(0, 1, 2): 1, **single}, weights=single)

# %% tags=["solution"]
in_pairs = MultivariateSBGP({(0, 1): 1, (0, 2): 1, (1, 2): 1}, weights=single)
assert np.allclose(together.xi, in_pairs.xi)
assert np.allclose(together.eta, in_pairs.eta)
print([round(m.joint_eta([0, 1, 2]), 2) for m in (together, in_pairs)])

# %% [markdown] tags=["solution"]
# The first model needs four small gamma variables for a triple event, and the second only three.
# Fits to pairs, such as those of {doc}`maps`, do not settle the risk to a whole region.

# %% tags=["remove-cell"]
record(valley_chi=chi, joint_eta=eta(region))
if at_defaults:  # the numbers that the commentary quotes
    others = sorted(eta(K) for K in pairs if valley != K)
    quoted = [others[0], others[-1], eta(region)]
    assert np.allclose(quoted, [0.6, 0.67, 0.5], atol=0.005)

# %% [markdown]
# ## Summary
#
# - In $d$ dimensions every subset of sites may share an exponential and a gamma variable.
# - The shapes alone give each site's $\xi$ and each group's $\eta$. One model can make some pairs
#   asymptotically dependent and others not.
# - The one-factor form has $2d+3$ parameters, but no notion of distance.
#
# That completes the theory. {doc}`neural_bayes` returns to two sites, and asks how to estimate the
# seven parameters from data.
