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
# # Background: extremes, one and two at a time
#
# Two rivers meet above a town. The town can cope when either is in flood, but not when both are.
# How often will that happen? The record is a few decades long and may not hold one such day, so
# counting will not do. We need a model that carries what we have seen out to what we have not.
#
# This chapter gathers the four ideas on which the rest of the book stands. It assumes probability
# and statistics, and nothing about extremes.
#
# - Which law do the large values of one variable follow?
# - How do we measure whether two variables are large *together*?
# - What is the classical model for that, and when is it wrong?
# - Which simple construction points to a way out?
#
# All samples in this chapter are simulated.

# %% tags=["parameters"]
xi = 0.2  # tail index of the examples, above zero
sigma = 5.0  # scale of the generalized Pareto example
correlation = 0.7  # correlation of the Gaussian and Student pairs
a_t = 2.0  # shape of the bivariate GP's generator: larger is more dependent
n = 1000000  # size of each simulated sample
seed = 0  # seed of the simulations

# %%
import numpy as np
from scipy import stats

from sbgp.distributions import empirical
from sbgp.distributions.bivariate_gp import BivariateGP
from sbgp.distributions.gamma_mixture import gamma_mixture

rng = np.random.default_rng(seed)

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

from sbgp.notebook import commentary, record, setup, show, table
from sbgp.plots import model as draw
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "background")

# %% [markdown]
# ## One variable: the generalized Pareto law
#
# Choose a high threshold $u$ and keep only the *excesses* $X-u$ of the values above it. As $u$
# rises, the law of the excess forgets almost everything about the law of $X$. If it settles down at
# all, after rescaling, it settles on the **generalized Pareto** (GP) law
# {cite:p}`balkema1974,pickands1975`, whose survival function is
#
# $$
# \bar H_{\xi,\sigma}(z) = \Bigl(1+\frac{\xi z}{\sigma}\Bigr)^{-1/\xi}
# $$
#
# for those $z\ge0$ that keep the bracket positive. The GP law is to excesses what the normal law is
# to averages, and fitting it to the excesses of a record is called the *peaks-over-threshold*
# method {cite:p}`davison1990`. The scale $\sigma$ has the unit of the data. The **tail index** or
# *shape* $\xi$ has none, and it decides how far the tail reaches. With $\xi<0$ the excess has an
# upper limit, and with $\xi=0$, read as a limit, it is exponential. With $\xi>0$ the tail is
# *heavy*: it falls like the power $z^{-1/\xi}$. Daily rainfall usually has a small positive tail
# index, and the sBGP model is for $\xi>0$; {doc}`copula` lifts that restriction.
#
# Two properties of the GP law will matter. It is **threshold-stable**: the excess of a
# GP$(\xi,\sigma)$ variable over a further level $v$ is GP$(\xi,\sigma+\xi v)$, with the same tail
# index. And it can be built from two very ordinary parts.
#
# ```{prf:lemma} 2.1: A GP variable is a ratio
# :label: lem-gp-ratio
# :nonumber:
#
# Let $E$ be standard exponential, and let $G$ be an independent gamma variable with shape $\alpha$
# and rate $\beta$. Then $E/G$ is GP with $\xi=1/\alpha$ and $\sigma=\beta/\alpha$.
# ```
#
# **Why.** Given $G$, the ratio exceeds $z$ with probability $e^{-zG}$. The average of that over $G$
# is the Laplace transform of the gamma law, $(1+z/\beta)^{-\alpha}$. Note how the heavy tail comes
# about: $E$ is never very large, but $G$ is now and then very close to zero.
#
# Results are numbered as in the paper on which this book is built {cite:p}`lescart2026`, and we
# test each one that we quote. Here we count how often a simulated ratio exceeds $z$. The count is
# binomial, so a correct formula will almost never miss it by five standard errors.


# %%
def gp_survival(z, xi, sigma):
    return (1 + xi * z / sigma) ** (-1 / xi)


def agrees(hits, p):  # is each column's share of hits close enough to p?
    error = np.sqrt(p * (1 - p) / len(hits))
    return np.all(abs(hits.mean(axis=0) - p) <= 5 * error)


E = rng.exponential(size=n)
G = rng.gamma(1 / xi, scale=xi / sigma, size=n)
ratio = E / G
another = rng.exponential(size=n) / rng.gamma(1 / xi, xi / sigma, n)
excess = another[another > sigma] - sigma  # over the further level v = sigma

z = np.linspace(0.5, 6, 12) * sigma
assert agrees(ratio[:, None] > z, gp_survival(z, xi, sigma))
assert agrees(excess[:, None] > z, gp_survival(z, xi, sigma + xi * sigma))

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.1))
grid = np.linspace(0, 12 * sigma, 300)
for index, colour in zip([-xi, 0, xi], style.shades(3), strict=True):
    curve = stats.genpareto.sf(grid, index, scale=sigma)
    left.semilogy(grid, curve, color=colour, label=f"ξ = {index:g}")
counted = [np.mean(ratio > level) for level in 2 * z]
left.plot(2 * z, counted, "o", color=style.DATA, label="simulated $E/G$")
left.set(xlabel="$z$", ylabel="chance of an excess above $z$", ylim=(1e-5, 1.2))
left.legend()
top = np.argsort(ratio)[-100:]
right.plot(G[:2000], E[:2000], ".", ms=3, color=style.MUTED, label="typical")
right.plot(G[top], E[top], ".", color=style.ACCENT, label="largest ratios")
right.set(xlabel="denominator $G$", ylabel="numerator $E$", xscale="log")
right.legend(loc="upper right")
show(
    fig,
    "fig-gp-tails",
    caption="""Left: three GP laws of the same scale, and the simulated ratio.
    Right: the two parts of 2,000 typical ratios and of the 100 largest.""",
    alt="""Three survival curves, of which the heaviest carries the simulated
    points. The largest ratios have denominators far below the typical ones.""",
)

# %% [markdown]
# The three curves start out alike, yet their one-in-a-thousand excesses are 19, 35 and 75. On the
# right, the largest ratios have large numerators, but ordinary ratios sometimes do too. What sets
# them apart is a denominator about a fifth of its usual size, and still rarer events need a still
# smaller one. The model of this book rests on that observation.
#
# ## Two variables: χ and η
#
# Correlation describes the middle of a distribution and says little about its corners. Let $X_1$
# and $X_2$ be the values at two *sites*, such as two gauges. A better question is this: when $X_1$
# is above its $q$-quantile, how often is $X_2$ above its own? With $F_j$ the distribution function
# of $X_j$ and $U_j=F_j(X_j)$, the answer is
#
# $$
# \chi(q) = \frac{\mathbb P(U_1>q,\ U_2>q)}{1-q}.
# $$
#
# It depends on ranks alone. It is 1 for variables that move in lockstep, and $1-q$ for independent
# ones. Its limit $\chi$ as $q\to1$ sorts all pairs into two kinds {cite:p}`coles1999`.
#
# - **Asymptotic dependence**, $\chi>0$: however rare the event at one site, it has a fair chance of
#   being matched at the other.
# - **Asymptotic independence**, $\chi=0$: the very largest events strike one site at a time.
#
# The second kind is broad. It holds independent pairs, and also every Gaussian pair with a
# correlation below 1. To tell these apart, {cite:t}`ledford1996` ask *how fast* joint events
# become rare, and suppose that
#
# $$
# \chi(q) = \ell(1-q)\,(1-q)^{1/\eta-1},
# $$
#
# where $\ell$ is a function that varies more slowly than any power. The **residual tail dependence
# coefficient** $\eta$ is $1/2$ for independent variables, lies between $1/2$ and 1 for positively
# associated ones, and must be 1 if $\chi>0$. It is the limit of
#
# $$
# \eta(q)=\frac{\log(1-q)}{\log(1-q)+\log\chi(q)},
# $$
#
# so the two curves carry the same information. To estimate them, replace $U_j$ by ranks. Here are
# two pairs with the same correlation parameter, one of each kind: a Gaussian pair, and a Student
# pair with three degrees of freedom.


# %%
def chi_hat(x, q):
    u = stats.rankdata(x, axis=0) / (len(x) + 1)
    return (u.min(axis=1)[:, None] > q).mean(axis=0) / (1 - q)


covariance = [[1, correlation], [correlation, 1]]
gaussian = rng.multivariate_normal([0, 0], covariance, n)
student = gaussian / np.sqrt(rng.chisquare(3, (n, 1)) / 3)

q = 1 - np.geomspace(0.5, 0.001, 25)
chi, eta = {}, {}
for name, x in {"Gaussian": gaussian, "Student": student}.items():
    chi[name] = chi_hat(x, q)
    both = np.where(chi[name] > 0, (1 - q) * chi[name], np.nan)
    eta[name] = np.log(1 - q) / np.log(both)
    print(f"{name}: chi(0.999) = {chi[name][-1]:.3f}")

assert np.allclose(chi["Student"], empirical.chi_curve(student, q))  # package

# %% tags=["hide-input"]
limit = 2 * stats.t.sf(2 * np.sqrt((1 - correlation) / (1 + correlation)), 4)
limits = {"Gaussian": (0, (1 + correlation) / 2), "Student": (limit, 1)}
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.8))
for name, colour in zip(chi, style.CYCLE, strict=False):
    for ax, curves, end in zip(axes, (chi, eta), limits[name], strict=True):
        ax.plot(q, curves[name], color=colour, label=name)
        ax.axhline(end, color=colour, ls="--", lw=1)
draw.level_axis(q, axes[0]).set_ylabel(r"$\chi(q)$")
draw.level_axis(q, axes[1]).set_ylabel(r"$\eta(q)$")
axes[0].legend()
show(
    fig,
    "fig-chi-eta-examples",
    caption=r"$\chi(q)$ and $\eta(q)$ of two simulated pairs, limits dashed.",
    alt="Two chi curves start together; one levels off and one keeps falling.",
)

# %% [markdown]
# At the median the two pairs cannot be told apart. The Student curve then levels off at
# $\chi=0.45$. The Gaussian curve is on its way to zero, but is still well above it at $q=0.999$.
# And the Student pair, whose $\eta$ is 1, shows only $\eta(q)=0.90$ there.
#
# Two lessons of this book are in {numref}`fig-chi-eta-examples`. The kind of dependence governs
# any extrapolation. Yet the limits are reached so slowly that a record of ordinary length, which
# ends near $q=0.99$, can seldom tell us the kind. We want a model that allows both, and that is
# right on the way to the limit too. Such a model is called **sub-asymptotic**.
#
# ## The bivariate GP law
#
# With two variables, call an observation an *exceedance* when **at least one** of them is above
# its threshold. Subtract the thresholds, and the excesses fill an L-shaped region: the whole plane
# except the quadrant where both are negative.
#
# As the thresholds rise, the only possible limit is the **bivariate GP** law
# {cite:p}`rootzen2006`. On a standard scale it has a plain form {cite:p}`kiriliouk2019`:
#
# $$
# \begin{gathered}
# Z_j = E - S_j,\\ S_j=\max(T_1,T_2)-T_j .
# \end{gathered}
# $$
#
# One standard exponential variable $E$ sets the size of the event. The site with the larger $T_j$
# receives all of it, and the other falls short by the *shift* $|T_1-T_2|$. The pair $(T_1,T_2)$ is
# called the generator. Like the paper, we use independent Gumbel variables, whose shape $a_T$ sets
# the strength of dependence. Each margin then gets its own scale and tail index.
#
# This law is threshold-stable too. Raise both thresholds by 1 on the standard scale, and the new
# excesses have the same law as the old.

# %%
T = rng.gumbel(scale=1 / a_t, size=(n, 2))
Z = rng.exponential(size=(n, 1)) - (T.max(axis=1, keepdims=True) - T)
Y = sigma * np.expm1(xi * Z) / xi

points = np.array([[0, 0], [1, 0.5], [2, 3]])
old = (Z[:, None] > points).all(axis=2)
higher = Z[Z.max(axis=1) > 1] - 1
assert agrees((higher[:, None] > points).all(axis=2), old.mean(axis=0))

gp = BivariateGP(xi1=xi, xi2=xi, sigma1=sigma, sigma2=sigma, a_t=a_t)  # package
assert agrees((Y[:, None] > points).all(axis=2), gp.sf(points))

# %% tags=["hide-input"]
levels = np.linspace(0.01, 0.99, 99)
fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3))
style.mark_synthetic(draw.sample(Y[:1500], left))
left.fill_between([Y[:1500].min(), 0], Y[:1500].min(), color=style.MUTED, lw=0)
right.plot(levels, gp.chi_curve(levels), color=style.MODELS["bivariate GP"])
right.set(xlabel="level $q$", ylabel=r"$\chi(q)$", ylim=(0, 1.02))
show(
    fig,
    "fig-bivariate-gp",
    caption=r"""A simulated bivariate GP sample, which avoids the grey quadrant,
    and the exact $\chi(q)$ of that law.""",
    alt="Points along the diagonal; a chi curve that drops, and then is flat.",
)
record(bivariate_gp_chi=gp.chi, gaussian_chi_999=chi["Gaussian"][-1])

# %% [markdown]
# Once both quantiles are positive, $\chi(q)$ is constant, at 0.73. This stability is the strength
# of the model and also its weakness. It can only be asymptotically dependent, and it takes the
# limit to be reached already at the threshold. Fitted to data whose $\chi(q)$ is still falling, it
# carries the dependence of moderate events out to the rarest ones, and overstates their joint risk.
#
# ## The gamma mixture
#
# {prf:ref}`Lemma 2.1 <lem-gp-ratio>` suggests another road. If a small denominator makes an
# extreme, then a *shared* denominator makes a joint extreme. The simplest model of
# {cite:t}`bacro2025` is
#
# $$
# Y_j=\frac{E_j}{G+G_j},\qquad j=1,2,
# $$
#
# with independent standard exponentials on top and independent gamma variables, of shapes $\alpha$,
# $\alpha_1$ and $\alpha_2$ and unit scale, below. A sum of such gamma variables is gamma, so each
# margin is exactly GP, with $\xi_j=1/(\alpha+\alpha_j)$. The argument of the lemma gives the joint
# survival function too. The chance that $Y_1>y_1$ and $Y_2>y_2$ is
#
# $$
# \frac{(1+y_1+y_2)^{-\alpha}}{(1+y_1)^{\alpha_1}(1+y_2)^{\alpha_2}}.
# $$
#
# We move shape from the sites' own variables to the shared one, which leaves the margins alone.

# %%
q = np.array([0.9, 0.99])
y = (1 - q) ** -xi - 1  # the q-quantiles of either margin

rows = []
for shared in (0, 0.5, 0.8, 1):
    alpha, own = shared / xi, (1 - shared) / xi
    G = rng.gamma([alpha, own, own], size=(n, 3))
    Y = rng.exponential(size=(n, 2)) / (G[:, :1] + G[:, 1:])
    both = (1 + 2 * y) ** -alpha * (1 + y) ** (-2 * own)
    assert agrees(Y.min(axis=1)[:, None] > y, both)

    mixture = gamma_mixture(alpha, own, own)  # the package's version
    assert np.allclose(mixture.chi_curve(q), both / (1 - q), rtol=1e-4)
    rows.append([alpha, own, mixture.eta, *both / (1 - q), mixture.chi])

# %% tags=["hide-input"]
names = ["alpha", r"$\alpha_j$", "eta", r"$\chi(0.9)$", r"$\chi(0.99)$", "chi"]
digits = {"alpha": 1, r"$\alpha_j$": 1, "eta": 2}
table(pd.DataFrame(rows, columns=names), digits, index=False, math=True)

# %% [markdown]
# As $\eta$ goes from $1/2$ to 1, one family holds both kinds of dependence. But the dependence is
# weak. With everything shared, $\chi=2^{-1/\xi}$, which here is only 0.031: the margins dictate it,
# and the lighter their tails, the smaller it is. The independent numerators blur whatever the
# denominators have in common. The model also lives on the positive quadrant, so it cannot describe
# an event that is above the threshold at one site only.
#
# It is not the only family to span both kinds. Those of {cite:t}`wadsworth2017` and
# {cite:t}`huser2019` also multiply a common random factor by a pair of other variables, and the
# dependence lasts when that factor has the heavier tail. They are models for the ranks, to which
# margins are fitted separately, whereas the paper seeks one law on the scale of the data.
# {doc}`backtest` tests the dependence of the second against the sBGP's.
#
# ## Exercise
#
# The 100-year daily rainfall of a site is exceeded once a century on average: its *return period*
# is 100 years. How often do two sites both exceed theirs on the same day, if the days are
# independent and the sites are (a) independent, (b) such that $\chi(q)=(1-q)^{1/\eta-1}$ with
# $\eta=0.8$, or (c) asymptotically dependent with $\chi=0.3$?

# %%
tail = 1 / (100 * 365.25)  # 1 - q, the daily chance at one site
chi_at_tail = {"a": tail}  # add (b) and (c), and turn each into years

# %% tags=["solution"]
chi_at_tail = {"a": tail, "b": tail ** (1 / 0.8 - 1), "c": 0.3}
for case, value in chi_at_tail.items():
    print(f"({case}) once in {1 / (value * tail * 365.25):,.0f} years")

# %% [markdown] tags=["solution"]
# The joint return period is $100/\chi(q)$ years, and is four times as long for (b) as for (c). Yet
# at $q=0.99$, where data might be had, (b) has $\chi(q)=0.32$ and looks just like (c).

# %% tags=["remove-cell"]
if at_defaults:  # the numbers that the commentary quotes
    rare = stats.genpareto.isf(0.001, [-xi, 0, xi], scale=sigma)
    assert np.allclose(rare, [19, 35, 75], atol=0.5)
    assert 0.15 < np.median(E[top] / ratio[top]) * sigma < 0.25
    quoted = [limit, eta["Student"][-1], gp.chi]
    assert np.allclose(quoted, [0.45, 0.90, 0.73], atol=0.005)

# %% [markdown]
# ## Summary
#
# - Excesses over a high threshold are close to GP, and a heavy-tailed GP variable is an exponential
#   divided by a gamma.
# - $\chi$ measures asymptotic dependence, and $\eta$ what is left under asymptotic independence.
#   Both limits come slowly, so we look at the whole curve $\chi(q)$.
# - The bivariate GP law has the right support and can be strongly dependent, but its $\chi(q)$
#   cannot fall to zero.
# - The gamma mixture spans both kinds of dependence, but weakly, and on the wrong support.
#
# {doc}`distribution` joins the shared exponential variable and the shift of the bivariate GP law to
# the denominators of the gamma mixture.
