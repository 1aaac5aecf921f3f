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
# # Free margins and the sBGP copula
#
# So far we have followed the paper. Its model can be estimated well from its own samples, but a
# river or a rain gauge is under no obligation to follow it. This chapter shows where it fails on a
# long record, and builds a remedy that keeps its dependence and lets each series have a tail of its
# own. We recommend that method whenever the answer is to be in millimetres and years.
#
# - What goes wrong when the paper's model meets a real record?
# - How can its dependence be separated from its margins, and fitted from ranks?
# - Do the intervals hold when the data come from some other law?
#
# **To run this notebook** you need the long rain gauges, which it downloads on first use, and a
# clone of the repository for the stored study of the intervals.

# %% tags=["parameters"]
source = "gauges"  # a named source, or the paths of your files
pair = ["Lille", "Abbeville"]  # the two sites
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
levels = [30, 30]  # the joint event, in the data's units
seed = 0  # seed of the fits and the simulations
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import warnings
from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import special, stats

import sbgp
from sbgp.analysis import stored
from sbgp.analysis.return_curves import observed_return_levels
from sbgp.inference.copula import table as copula_table
from sbgp.notebook import commentary, data_path, record, setup, show, table
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "copula")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # a fit keeps its warnings

# %% [markdown]
# ## What goes wrong
#
# Lille and Abbeville are 100 km apart, and the European Climate Assessment & Dataset
# {cite:p}`kleintank2002` holds some eighty years of daily rain for both. We take weekly maxima in
# autumn, as the paper does, and fit its model with the posterior of {doc}`posterior`. For
# comparison we also make the fit that this chapter will explain.

# %%
rain = sbgp.load(source, sites=pair)
weekly = sbgp.block_maxima(rain, block, season, max_missing=max_missing)
sample = sbgp.exceedances(weekly, quantile)
direct = sbgp.fit(sample, "neural", rng=seed)
fit = sbgp.fit(sample, "copula", rng=seed)

rng = np.random.default_rng(seed)
x, u = sample.blocks, sample.thresholds
n, years = len(x), len(x) / sample.blocks_per_year
sample

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.9))
periods = np.geomspace(1, 200, 12)
steps = np.linspace(0, 0.9, 30)[:, None] * (x.max(axis=0) - u) + u
for made, label in [(direct, "paper's model"), (fit, "copula")]:
    look = {"color": style.METHODS[made.method]}
    curves = [made.return_level(periods, j) for j in (0, 1)]
    curves.append(n * np.array(made.probability(steps)))
    places = periods, periods, steps[:, 0]
    for ax, at, curve in zip(axes, places, curves, strict=True):
        ax.plot(at, curve[0], label=label, **look)
        ax.fill_between(at, *curve[1:], alpha=0.18, lw=0, **look)
look = {"color": style.DATA, "ms": 2.5, "label": "observed"}
names = list(map(style.axis_label, sample.names, sample.units))
for j, ax in enumerate(axes[:2]):
    seen = observed_return_levels(sample, j).query("years >= 1")
    ax.plot(seen["years"], seen["level"], "o", **look)
    ax.set(xscale="log", xlabel="return period (years)", ylabel=names[j])
    ax.xaxis.set_major_formatter("{x:g}")
counts = (x > steps[:, None]).all(axis=2).sum(axis=1)
axes[2].plot(steps[counts > 0, 0], counts[counts > 0], "o", **look)
axes[2].set(yscale="log", ylim=(0.05, None), xlabel=names[0])
axes[2].set_ylabel("blocks with both sites high")
axes[2].yaxis.set_major_formatter("{x:g}")
axes[1].legend(loc="upper left")
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-copula-problem",
    caption="""Return levels at each site and, on the right, the number of
    blocks in which both sites exceed their levels, as the two rise together;
    the axis gives the first site's. The bands are 95% intervals.""",
    alt="The paper's model runs above the data; the copula follows them.",
)

# %% tags=["hide-input"]
century = {
    name: {
        "largest seen": x[:, j].max(),
        "paper's model": direct.return_level(100, j),
        "copula": fit.return_level(100, j),
    }
    for j, name in enumerate(names)
}
century = pd.DataFrame.from_dict(century, "index").map("{:.0f}".format)
table(century, caption="100-year levels, with 95% intervals.")

# %% [markdown]
# The two fits agree about ordinary weeks, and part company where it matters. At Abbeville, where no
# autumn day in 78 years brought more than 44 mm, the paper's model puts the 100-year level at 68 mm
# and is confident that it exceeds 50. Its curve for joint events also bends upwards, away from the
# counts. To its credit, the fit does warn of a margin with the wrong shape, though it names
# Lille's. We chose a clear case, and {doc}`backtest` measures how much the fault costs over
# hundreds of pairs.
#
# The cause is that **the tail index does two jobs**. In the model,
#
# $$
# Y_j=\beta_j\,\Bigl\{\frac{wE+(1-w)E_j}{G+G_j}-S_j\Bigr\},
# $$
#
# a tail is heavy because the denominator is sometimes small, and the two sites are extreme together
# largely because they share a part of it, $G$. A light tail needs a denominator that hardly varies,
# and then $G$ has little to share. So a record with light tails and real dependence pulls $\xi_j$
# both ways, and the margins lose.
#
# The second fault lies below the thresholds. The model lowers the drier site by the shift $S_j$,
# which comes from normal variables and knows nothing of zero. We can see what follows by simulating
# from the fit.

# %%
simulated = u + direct.model.rvs(50_000, rng)
negative = (simulated < 0).any(axis=1).mean()
print(f"negative values in {negative:.1%} of the simulated exceedances")

# %% [markdown]
# The fitted model predicts **negative rain**. That hardly matters for the chance that both sites
# are high, but it spoils a total over the two, or a statement about the drier one. It also means
# that part of the likelihood is spent on values that the model cannot describe.
#
# So we split the work in two. Each series gets a generalized Pareto (GP) tail, with a shape of
# either sign. The sBGP supplies only the *copula*, the law of the ranks. A value below its
# threshold is *censored*: we use the fact that it is below, and nothing more. In joining censored
# GP tails by a model of dependence, we follow {cite:t}`ledford1996`.
#
# The next four sections build the method. They fit a tail to each series, take the copula out of
# the sBGP, fit that copula to the ranks, and join the three fits into one answer with an interval.
#
# ## A tail for each series
#
# Series $j$ exceeds its threshold $u_j$ in a share $\zeta_j$ of the blocks, and above it
#
# $$
# \mathbb P(X_j>x)=\zeta_j\,\bigl\{1+\xi_j(x-u_j)/\sigma_j\bigr\}^{-1/\xi_j}.
# $$
#
# Two parameters are few enough for a posterior on a grid. The prior is flat in $\log\sigma$. For
# $\xi$ it is a Student law with scale 0.15, centred on 0.09, which is a typical shape for rain. Its
# three degrees of freedom leave room for bounded wave heights and for insurance claims.


# %%
def margin(excess, draws=4000):
    """Draw (xi, sigma) from the posterior of a GP tail."""
    shapes = np.linspace(-0.5, 1, 120)
    scales = np.geomspace(0.3, 2, 120) * excess.mean()
    grid = pd.MultiIndex.from_product([shapes, scales], names=["xi", "sigma"])
    grid = grid.to_frame(index=False)
    tail = stats.genpareto(grid["xi"], scale=grid["sigma"])
    log_prior = stats.t.logpdf(grid["xi"], df=3, loc=0.09, scale=0.15)
    log_likelihood = sum(tail.logpdf(y) for y in excess)
    weights = special.softmax(log_prior + log_likelihood)
    return grid.sample(draws, replace=True, weights=weights, random_state=rng)


above = x > u
tails = [margin(series[series > u[j]] - u[j]) for j, series in enumerate(x.T)]

# %% tags=["hide-input"]
by_hand = {
    f"{name}{j + 1}": tails[j][name].median()
    for name in ("xi", "sigma")
    for j in (0, 1)
}
estimates = {
    "by hand": by_hand,
    "package": fit.summary()["estimate"],
    "paper's model": direct.summary()["estimate"][["xi1", "xi2"]],
}
estimates = pd.DataFrame(estimates, index=list(by_hand))
table(estimates, digits=2)

# %% [markdown]
# Left to themselves, the tails are close to exponential at Lille and probably bounded at Abbeville,
# whereas the paper's model gave both an index above 0.2. The package agrees with our grid. It also
# treats a rounded value as the interval that it stands for, which matters when a record is kept in
# whole millimetres.
#
# ## The tail of the copula
#
# We describe a high value by its *share* $s$: of all the values above the threshold, the share that
# are higher still. So $s$ is 1 at the threshold, and falls towards 0 in the tail.
#
# Let $\boldsymbol Z$ be sBGP with unit scales and a common tail index, which we call $\kappa$ since
# it no longer describes any data. Its threshold is 0. Write $p=\mathbb P(Z_1>0)$, and let $z(s)$ be
# the value with the share $s$, which $Z_1$ exceeds with probability $ps$. All that we keep of the
# model is the chance that both series pass given shares,
#
# $$
# T(s_1,s_2)=\mathbb P\{Z_1>z(s_1),\,Z_2>z(s_2)\}\,/\,p,\qquad 0<s_1,s_2\le 1.
# $$
#
# This function, not to be confused with the variables $T_j$ of the shift, has four parameters:
# $\eta$, $\kappa$, $\sigma_T$ and $w$. With $\zeta_{\max}$ the larger of $\zeta_1$ and $\zeta_2$,
# it joins any two margins by
#
# $$
# \begin{gathered}
# \mathbb P(X_1>x_1,\,X_2>x_2)=\zeta_{\max}\,T(s_1,s_2),\\
# s_j=\mathbb P(X_j>x_j)/\zeta_{\max} .
# \end{gathered}
# $$
#
# We can get $T$ by simulating the construction of {doc}`distribution`. The share of a simulated
# value is its rank from the top, divided by the number of positive values.


# %%
def simulated_shares(eta, kappa, sigma_t, w, size=400_000):
    """Simulate the sBGP, and return the share of each value."""
    alpha = (2 - 1 / eta) / kappa  # the shape of the shared gamma variable
    E, E1, E2 = rng.exponential(size=(3, size))
    G = rng.gamma(alpha, size=size)
    G1, G2 = rng.gamma(1 / kappa - alpha, size=(2, size))
    T1, T2 = rng.normal(0, sigma_t, (2, size))
    S1, S2 = np.maximum(T1, T2) - T1, np.maximum(T1, T2) - T2
    Z1 = (w * E + (1 - w) * E1) / (G + G1) - S1
    Z2 = (w * E + (1 - w) * E2) / (G + G2) - S2
    return [stats.rankdata(-Z) / np.sum(Z > 0) for Z in (Z1, Z2)]


eta, kappa, sigma_t, w = 0.8, 0.2, 0.15, 0.6
share1, share2 = simulated_shares(eta, kappa, sigma_t, w)


def counted_tail(a, b):
    """Return T(a, b), counted in the simulation."""
    return np.sum((share1 <= a) & (share2 <= b)) / np.sum(share1 <= 1)


# %% [markdown]
# Since $T$ depends on neither the data nor the thresholds, the package holds it in a table, made
# with the quadrature of {doc}`exact_distribution`. Its function `tail` interpolates $\log T$ there,
# and continues it as a power of $s$ below one in a million. In place of $\sigma_T$ it takes the
# *overlap* $c=T(1,1)$, the chance that one series is above its threshold given that the other is,
# because a record tells us $c$ almost directly.

# %%
overlap = counted_tail(1, 1)
for s in (1, 0.3, 0.1, 0.01):
    counted = counted_tail(s, s) / s
    tabled = copula_table.tail([eta, kappa, overlap, w], s, s).item() / s
    print(f"T(s, s) / s at {s:4}: counted {counted:.2f}, table {tabled:.2f}")
    assert np.isclose(counted, tabled, rtol=0.1)

# %% [markdown]
# The ratio $T(s,s)/s$ is the familiar $\chi(q)$, the chance that one series is high given that the
# other is, at the level $q=1-\zeta_{\max}s$ among *all* blocks. Here it falls with $s$, on its way
# to zero because $\eta<1$.
#
# Nothing is lost by using the overlap, for it gives $\sigma_T$ back. The shift lowers just one of
# the two series, by $\sigma_T\sqrt2\,|N|$ with $N$ standard normal. Both are positive if that
# series' ratio $V=\{wE+(1-w)E_j\}/(G+G_j)$ is larger than its shift, which has the chance
#
# $$
# r=\mathbb P\Bigl(\frac{V}{\sqrt2\,|N|}>\sigma_T\Bigr).
# $$
#
# The first series is the lowered one half of the time, so $p=(1+r)/2$. Then $c=r/p$ gives
# $r=c/(2-c)$, and $\sigma_T$ is a quantile that we can simulate.


# %%
def shift_for(overlap, kappa, w, size=400_000):
    E, E1 = rng.exponential(size=(2, size))
    V = (w * E + (1 - w) * E1) / rng.gamma(1 / kappa, size=size)
    N = rng.normal(size=size)
    r = overlap / (2 - overlap)
    return np.quantile(V / (np.sqrt(2) * abs(N)), 1 - r)


assert abs(shift_for(overlap, kappa, w) - sigma_t) < 0.005

# %% [markdown]
# ## Fitting the dependence from ranks
#
# In the record, too, the share of a value comes from its rank. It is below 1 above the threshold,
# and runs up to $1/\zeta_{\max}$ for the smallest value. We sort each series into classes of $s$,
# finer towards the top, with one class for all the censored values, and count the blocks in each
# pair of classes.

# %%
zeta = above.mean(axis=0).max()  # the larger of the two rates
s1, s2 = ((stats.rankdata(-series) - 0.5) / (n * zeta) for series in x.T)
edges = [0, 0.008, 0.02, 0.05, 0.1, 0.2, 0.33, 0.5, 0.7, 1, 1 / zeta]
cells, _, _ = np.histogram2d(s1, s2, bins=[edges, edges])

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(5.2, 3.9))
ticks = [*(f"{edge:g}" for edge in edges[1:-1]), "below"]
shown = pd.DataFrame(cells.T, ticks, ticks).iloc[:, ::-1]
look = {"cmap": "Blues", "vmax": 20, "cbar": False, "linewidths": 0.5}
sns.heatmap(shown, annot=True, fmt=".0f", mask=shown == 0, ax=ax, **look)
first, second = (f"$s$ at {style.literal(name)}" for name in sample.names)
ax.set(xlabel=first, ylabel=second)
ax.tick_params(rotation=0, length=0)
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-copula-cells",
    caption="""All that the fit of the dependence sees: the number of blocks in
    each pair of classes. A class is labelled by its largest $s$, so the
    wettest blocks are at the top right.""",
    alt="A table of counts, heaviest in the censored row and column.",
)

# %% [markdown]
# The prior for the four parameters is a mixture of three kinds of dependence. The first is the
# member of the family that is closest to independence.
#
# | Kind | Probability | $\eta$ | $\kappa$ | $w$ |
# |---|---|---|---|---|
# | none | 0.15 | 1/2 | 0.02 | 0 |
# | fading | 0.60 | uniform | log-uniform, 0.02 to 1 | Beta(1/2, 1/2) |
# | lasting | 0.25 | 1 | log-uniform, 0.02 to 1 | Beta(1/2, 1/2) |
#
# In all three, the logit of the overlap $c$ is normal with standard deviation 2.

# %%
draws = 20_000
kind = rng.choice(["none", "fading", "lasting"], draws, p=[0.15, 0.6, 0.25])
prior = pd.DataFrame(
    {
        "eta": rng.uniform(0.5, 1, draws),
        "kappa": stats.loguniform.rvs(0.02, 1, size=draws, random_state=rng),
        "overlap": special.expit(rng.normal(0, 2, draws)),
        "w": rng.beta(0.5, 0.5, draws),
    }
)
prior.loc[kind == "none", ["eta", "kappa", "w"]] = 0.5, 0.02, 0
prior.loc[kind == "lasting", "eta"] = 1

# %% [markdown]
# The counts are multinomial. Write $F(a,b)$ for the chance that a block has $s_1\le a$ and
# $s_2\le b$. It is $\zeta_{\max}T(a,b)$ above both thresholds, and it is the chance for one series
# alone if the other may lie anywhere. The cell from $a_0$ to $a_1$ and from $b_0$ to $b_1$ then has
# the probability
#
# $$
# \pi=F(a_1,b_1)-F(a_0,b_1)-F(a_1,b_0)+F(a_0,b_0),
# $$
#
# and adds its count times $\log\pi$ to the log-likelihood. So that one stray block cannot rule out
# a draw, we let one block in a thousand fall anywhere, as if the series were independent.


# %%
def corner(parameters, a, b):
    """Return F(a, b) for each row of parameters."""
    if a == 0 or b == 0:
        return 0
    if a > 1 or b > 1:  # the last edge, which leaves one series free
        return zeta * min(a, b)
    return zeta * copula_table.tail(parameters, a, b).ravel()


F = {(a, b): corner(prior, a, b) for a in edges for b in edges}

stray = 0.001
log_likelihood = np.zeros(draws)
for i, (a0, a1) in enumerate(pairwise(edges)):
    for k, (b0, b1) in enumerate(pairwise(edges)):
        pi = F[a1, b1] - F[a0, b1] - F[a1, b0] + F[a0, b0]
        pi = np.maximum(pi, 0)  # interpolation can leave it just below
        anywhere = zeta * (a1 - a0) * zeta * (b1 - b0)
        chance = (1 - stray) * pi + stray * anywhere
        log_likelihood += cells[i, k] * np.log(chance)

# %% [markdown]
# We now weight each draw from the prior by its likelihood, raised to the power 0.65. The power
# widens the posterior, to allow for the fact that no four parameters describe a real record
# exactly.

# %%
power = 0.65
weights = special.softmax(power * log_likelihood)
posterior = prior.sample(4000, replace=True, weights=weights, random_state=rng)

s_99 = 0.01 / zeta  # the share of the 0.99 quantile
chi = copula_table.tail(posterior, s_99, s_99).ravel() / s_99
low, high = np.quantile(chi, [0.025, 0.975])
package = fit.summary().loc["chi(0.99)"]
print(f"chi(0.99) by hand: {chi.mean():.2f} ({low:.2f} to {high:.2f})")
print("from the package:  {:.2f} ({:.2f} to {:.2f})".format(*package))

# %% [markdown]
# When one site has a week among its wettest 1%, the other does too about one time in five. The four
# parameters of $T$ trade against each other and mean little one at a time, whereas the data speak
# directly to $\chi(0.99)$, so that is the figure to report. The package adapts its draws to the
# posterior, which keeps it accurate for records of any length, and it moves the edges of the
# classes so that they never split a group of ties.
#
# ## One uncertainty for all the parts
#
# We now have three posteriors, and it is tempting to draw from each separately. But the same storms
# made both tails, so a record that overstates one will tend to overstate the other. To measure
# that, we ask how much each block pushes each estimate, which is known as its *influence*.
#
# Let $I_j$ be 1 if series $j$ is above its threshold and 0 otherwise, and let $e_j=-\log s_j$,
# which above the threshold is a unit exponential variable. A margin has three estimates: its rate
# $\zeta_j$, its scale and its shape. Up to constant factors, a block's influences on them are
#
# $$
# \begin{aligned}
# \text{rate:}\quad&I_j,\\
# \text{scale:}\quad&I_j\,(e_j-1),\\
# \text{shape:}\quad&I_j\,(e_j^2/2-2e_j+1).
# \end{aligned}
# $$
#
# In words, any exceedance raises the rate, one that is larger than average raises the scale, and
# one that is very small or very large raises the shape. The last two formulas are the derivatives
# of the GP log-likelihood at $\xi=0$, made uncorrelated with each other. They serve well at other
# shapes too, since they depend on ranks alone.


# %%
def on_margin(exceeds, s):
    """Return each block's influence on the three estimates of a margin."""
    e = -np.log(s)
    rate = np.where(exceeds, 1, 0)
    scale = np.where(exceeds, e - 1, 0)
    shape = np.where(exceeds, e**2 / 2 - 2 * e + 1, 0)
    return rate, scale, shape


above1, above2 = above.T
influence = pd.DataFrame()
influence[["rate1", "scale1", "shape1"]] = np.transpose(on_margin(above1, s1))
influence[["rate2", "scale2", "shape2"]] = np.transpose(on_margin(above2, s2))

# %% [markdown]
# For the dependence, let $H_j$ be 1 if series $j$ is high, say with $s_j\le1/2$. A block in which
# both are high raises the estimate. But a block that is high in one series also pushes another
# block out of that series' top ranks, which takes a little away. Let $p_j$ be the proportion of
# blocks with series $j$ high, and $p_{12}$ that with both. If $p_{12}$ grows as $(p_1p_2)^\gamma$,
# the net influence is
#
# $$
# \begin{gathered}
# H_1H_2-\gamma\,p_{12}\Bigl(\frac{H_1}{p_1}+\frac{H_2}{p_2}\Bigr),\\
# \gamma=\frac{\log p_{12}}{\log(p_1p_2)} .
# \end{gathered}
# $$
#
# The exponent $\gamma$ is 1 for independent series, and 1/2 for series that always rise together.

# %%
H1, H2 = s1 <= 0.5, s2 <= 0.5
p1, p2, p12 = H1.mean(), H2.mean(), (H1 & H2).mean()
gamma = np.log(p12) / np.log(p1 * p2)
influence["dependence"] = H1 * H2 - gamma * p12 * (H1 / p1 + H2 / p2)

# %% [markdown]
# The error of an estimate is about the sum of its centred influences. Years are independent of each
# other even where weeks are not, so the yearly sums show how the errors vary, and vary together,
# from one record to the next. The *design effect* is the variance that they give, divided by the
# variance that independent blocks would give.

# %%
by_block = influence - influence.mean()
by_year = by_block.groupby(sample.years).sum()

correlation = by_year.corr()
design_effect = (by_year**2).sum() / (by_block**2).sum()

# %% tags=["hide-input"]
parts = {
    part: {
        "correlation of the sites": correlation.loc[f"{part}1", f"{part}2"],
        "design effect, first site": design_effect[f"{part}1"],
        "design effect, second site": design_effect[f"{part}2"],
    }
    for part in ("rate", "scale", "shape")
}
table(pd.DataFrame(parts), digits=2)

# %% [markdown]
# The errors at the two sites are indeed correlated, strongly for the rates and less so further into
# the tails. For weekly rain the design effects lie around 1. For a river that stays high for weeks
# they are far larger, and an interval that ignored them would be much too short.
#
# To put the parts together, we draw one normal *score* $y$ for each of the seven estimates, with
# these correlations. If $Q$ is the quantile function of a part's own posterior, the score picks
#
# $$
# Q\{\Phi(y)\},
# $$
#
# where $\Phi$ is the normal distribution function. As $\Phi(y)$ is uniform, each part keeps its
# law, but a high draw of one now tends to come with a high draw of another.

# %%
normal = stats.multivariate_normal(cov=correlation, allow_singular=True)
y = pd.DataFrame(normal.rvs(2000, rng), columns=correlation.columns)


def pick(values, score):
    """Return the value at the quantile that each score points to."""
    return np.quantile(values, stats.norm.cdf(score), method="inverted_cdf")


# %% [markdown]
# The chance that a series passes its level is its rate, which has the standard error of a
# proportion, times a chance within the GP tail. A larger scale and a larger shape both raise the
# second factor, so we pick it with the sum of their scores, standardised.


# %%
def single_chance(j, rate_score, tail_score):
    """Draw the chance that series j passes its level."""
    rate = above[:, j].mean()
    error = np.sqrt(rate * (1 - rate) / n)
    tail = stats.genpareto(tails[j]["xi"], scale=tails[j]["sigma"])
    in_tail = pick(tail.sf(levels[j] - u[j]), stats.zscore(tail_score))
    return (rate + error * rate_score) * in_tail


first = single_chance(0, y["rate1"], y["scale1"] + y["shape1"])
second = single_chance(1, y["rate2"], y["scale2"] + y["shape2"])

# %% [markdown]
# The draws of the dependence are put in order from weak to strong, by their $\chi(0.99)$, and the
# last score picks a place in that order. The formula $\zeta_{\max}T(s_1,s_2)$ then gives one joint
# probability for each draw.

# %%
weak_to_strong = posterior.iloc[np.argsort(chi)]
place = pick(range(len(weak_to_strong)), y["dependence"])
dependence = weak_to_strong.iloc[place].to_numpy()

joint = [
    zeta * copula_table.tail(parameters, a / zeta, b / zeta).item()
    for parameters, a, b in zip(dependence, first, second, strict=True)
]
per_year = sample.blocks_per_year * np.array(joint)
period = 1 / per_year.mean()
shortest, longest = 1 / np.quantile(per_year, [0.975, 0.025])

answer = fit.return_period(levels)
print(f"by hand:       {period:.0f} ({shortest:.0f} to {longest:.0f}) years")
print(f"package:       {answer:.0f} years")
print(f"paper's model: {direct.return_period(levels):.0f} years")
print(f"observed:      {(x > levels).all(axis=1).sum()} in {years:.0f} years")

# %% tags=["hide-input"]
if at_defaults:  # the package agrees with each of our steps
    assert np.allclose(estimates["by hand"], estimates["package"], 0.03, 0.02)
    assert abs(chi.mean() - package["estimate"]) < 0.03
    assert abs(period / answer.estimate - 1) < 0.15

# %% [markdown]
# Our few lines and the package agree that both sites pass 30 mm once in thirty-odd autumns, and the
# record has seen it twice in 78. The interval is wide because such events are few.
#
# The estimate is the mean of the probability over the draws. That is the chance of the event given
# all that we know, and far beyond the data it is somewhat larger than the chance under the best
# single model. The package also divides each part's log-likelihood by its design effect, and
# averages the influence on the dependence over three levels. The coverage below is the package's.
#
# ## The fit
#
# All of this is one call, `sbgp.fit(sample, "copula")`, whose result answers the same questions
# about risk as the other fits do.

# %%
fit

# %% [markdown]
# The last lines are notes from reading the record. The gauges share 79 autumns, a few of them
# incomplete, which is why we count 78 years of data.
#
# One kind of question needs something that censoring has thrown away. For a sum, or for an event
# with one level below its threshold, we must know *where* below its threshold a series lies while
# the other is high. The copula gives the chance of its being below, and the fit takes its position
# from the values that the record shows in such blocks. It therefore never predicts negative rain.
#
# Every fit also checks itself. It compares counted with fitted numbers of blocks in each tail and
# in the table of ranks, and warns if a difference is both significant and larger than a tenth. It
# also warns of negative dependence, and of a largest value that the others cannot explain. One
# more test, of the threshold, is the subject of {doc}`thresholds`.
#
# ## Do the intervals hold?
#
# We chose the priors and the power 0.65 on real pairs and on a development set of simulated laws.
# The test uses twelve other laws, none of them the sBGP, with 200 synthetic records of 1,000 weeks
# from each. The events lie at the 0.99 and 0.998 quantiles, and are *joint* if both series must
# exceed their levels and *single* if they concern one series. The table gives the share of 95%
# intervals that hold the true probability, on average and under the worst law, and the median ratio
# of an interval's two ends.

# %% tags=["hide-input"]
study = stored.read(data_path("copula_study.nc"), "copula-study")
kinds = ["joint", "single"]
widths = {"joint_width": "joint", "single_width": "single"}
by_law = study[[*kinds, *widths]].to_dataframe()
by_method = by_law.groupby("method")
ratios = by_method[list(widths)].median().rename(columns=widths)
summary = {
    "mean coverage": by_method[kinds].mean(),
    "lowest coverage": by_method[kinds].min(),
    "upper end over lower": ratios,
}
summary = pd.concat(summary).rename({"neural": "paper's model"})
caption = "95% intervals, on synthetic data."
table(summary.rename_axis(["", "method"]), digits=2, caption=caption)

fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3.8), sharey=True)
long = by_law.reset_index().replace({"neural": "paper's model"})
colours = [style.METHODS["copula"], style.METHODS["neural"]]
for ax, kind in zip(axes, kinds, strict=True):
    look = {"palette": colours, "s": 40, "legend": kind == "single"}
    sns.scatterplot(long, x=kind, y="law", hue="method", ax=ax, **look)
    ax.axvline(0.95, color=style.TRUTH, ls="--", lw=0.8)
    ax.set(xlabel=f"coverage, {kind} events", ylabel="", xlim=(0.1, 1.03))
    ax.tick_params(axis="y", labelsize=8)
    ax.grid(axis="y")
    ax.set_axisbelow(True)
place = {"bbox_to_anchor": (0, 1), "ncols": 2, "columnspacing": 0.5}
sns.move_legend(axes[1], "lower left", title=None, handletextpad=0, **place)
axes[0].set_title("synthetic data", loc="left", color=style.ACCENT)
show(
    fig,
    "fig-copula-coverage",
    caption="""How often 95% intervals hold the true probability. Each law is
    named by its copula, with its correlation or logistic parameter, and its
    margins. The Monte Carlo error of a coverage near 0.9 is about 0.02.""",
    alt="The copula's coverage is near 0.95 for all laws; the other's is not.",
)

# %% [markdown]
# The copula's intervals hold the truth about 93% of the time, for joint events and single ones
# alike, and 85% of the time at worst. Rounding does no harm, while extremes that come in runs lower
# the coverage of single events to 89%. The paper's model does worst when a tail is light or the
# series are independent, although, to be fair to it, it warns about most of these samples. A joint
# interval typically spans a factor of ten, which is how little a thousand weeks say about such rare
# events.
#
# The copula leans towards moderate dependence. Under five of the six Student and logistic laws,
# whose dependence lasts, the paper's model covers joint events more often. In the two worst of
# these the copula understates them by about a sixth. Under exact independence it overstates them
# more than twofold, because a record of this length cannot rule out a weak link.
#
# The next table gives the share of fits that the self-check warns about. The first three rows are
# its false alarms, and the others its power against faults that real records have.

# %% tags=["hide-input"]
alarms = study["alarms"].to_pandas().rename(columns="{:,} blocks".format)
table(alarms.rename_axis(index="synthetic data from", columns=None), digits=2)
record(return_period=answer, chi=package["estimate"])

# %% [markdown]
# False alarms are 1 to 3%, with one exception. In a record of two hundred blocks in which half
# repeat the block before, they reach 9%, because fifteen years measure the design effect poorly.
# With a thousand blocks the check usually finds a fault in the shape of a tail or of the
# dependence, but with two hundred it misses many of them, so silence on a short record means
# little. It catches a single wild value only some 60% of the time, because a heavy tail can explain
# almost anything. Always look at your largest values.
#
# ## Exercise: a bounded tail
#
# The paper's model cannot describe a quantity with an upper limit. Give the first series one, by
# passing it through $x\mapsto x/(x+u_1)$. The ranks do not change, and so neither should the answer
# for the corresponding levels. Which method comes closer to that?


# %%
def squeeze(values):
    first, second = np.transpose(values)
    return np.transpose([first / (first + u[0]), second])


bounded = sbgp.exceedances(squeeze(x), quantile)
# Fit both methods, and compare the probabilities of squeeze(levels).

# %% tags=["solution"]
for before in (fit, direct):
    after = sbgp.fit(bounded, before.method, rng=seed)
    ratio = (
        after.probability(squeeze(levels)).estimate
        / before.probability(levels).estimate
    )
    shape = after.summary().loc["xi1", "estimate"]
    print(f"{after.method}: xi1 = {shape:.2f}, probability times {ratio:.1f}")

# %% [markdown] tags=["solution"]
# The copula finds a negative shape, and its probability rises by about a fifth. The paper's model
# must keep a positive index, and its probability rises by more than half.

# %% [markdown]
# ## Summary
#
# In the paper's model one parameter shapes the margins and makes the dependence, and on a record
# with light tails the margins give way. The copula method keeps the sBGP's dependence, which may
# last or fade, and gives each series its own GP tail. Its intervals come close to their stated 95%
# under laws that it did not assume. One choice is still open, and {doc}`thresholds` takes it up:
# how high the thresholds must be.
