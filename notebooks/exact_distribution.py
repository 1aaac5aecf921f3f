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
# # The exact distribution
#
# The sBGP model is defined by a recipe for simulation, and the paper {cite:p}`lescart2026` uses it
# that way: it simulates to get $\chi(q)$, and estimates without a likelihood. But the joint
# survival function and density can be written as double integrals of elementary functions. This
# chapter derives them. The derivation is this book's own.
#
# - How do we get the probability of an event too rare to simulate?
# - Where do the integrals come from, and how are they evaluated quickly?
# - How accurate are they, and what does a likelihood make possible?
#
# If you only want the numbers, the first section is enough.

# %% tags=["parameters"]
shapes = [2.0, 1.0, 1.0]  # alpha, alpha1 and alpha2, all above zero
scales = [20.0, 30.0]  # beta1 and beta2
sigma_t = 0.1  # spread of the shift, above zero
w = 0.6  # weight of the shared exponential, between 0 and 1 but not one third
n = 1000  # size of the sample whose likelihood is drawn
simulated = 1000000  # size of the simulation that checks the exact values
seed = 0  # seed of the simulations

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import pandas as pd

from sbgp.notebook import commentary, record, setup, show, table
from sbgp.plots import model as draw
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "exact_distribution")

# %% [markdown]
# ## Using it
#
# A model has `sf`, `cdf`, `pdf` and `logpdf`, which take points of shape `(..., 2)`, and
# `chi_curve` and `eta_curve`, which take levels. None of them draws a random number. Mind that `sf`
# is the probability that *both* series exceed their levels, and so is not `1 - cdf`. The first
# call after installation takes some seconds to compile.

# %%
import numpy as np
from scipy.integrate import quad
from scipy.special import roots_jacobi

from sbgp import SBGP

model = SBGP(*shapes, *scales, sigma_t, w)
for point in [(10, 10), (100, 150), (10_000, 15_000)]:
    print(f"P(Y > {point}) = {model.sf(point):.3g}")

# %% tags=["hide-input"]
y = model.rvs(n, rng=seed)
fig, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.5))
for ax, shares, top, title in [
    (left, (0.9, 0.99), 0.998, "the whole law"),
    (right, (0.25, 0.5, 0.75), 0.93, "near the thresholds"),
]:
    draw.density_contours(model, shares, draw.sample(y, ax, color=style.MUTED))
    xlim, ylim = (1.1 * model.marginal(j).ppf([1e-7, top]) for j in (0, 1))
    ax.set(xlim=xlim, ylim=ylim, title=title)
show(
    fig,
    "fig-exact-density",
    caption=f"""Contours of the exact density over {n:,} simulated points, with
    the share of the law that each encloses.""",
    alt="Nested contours with a notch at the origin and two short arms.",
)

# %% [markdown]
# To see the last event even once, we would have to simulate some $10^{11}$ points. It took no
# longer to compute than the first.
#
# ## The derivation
#
# In {prf:ref}`Definition 3.1 <def-sbgp>`, write $V_j=N_j/H_j$, with numerators $N_j=wE+(1-w)E_j$
# and denominators $H_j=G+G_j$. Eight random variables stand between us and a probability. The plan
# is to remove the three exponentials by hand, the three gammas by their Laplace transform, and the
# two normals by one ordinary integral. The letters $a$, $b$, $K$ and $u_j$ are local to this
# chapter.
#
# **The numerators.** Let $a=1/w$, $b=1/(1-w)$ and $K=ab^2/(2b-a)$. Given the shared part $wE=r$,
# the numerators are independent. Integrating $r$ from 0 to $m=\min(n_1,n_2)$ gives their density,
#
# $$
# f_N=K\left[e^{-am-b|n_1-n_2|}-e^{-b(n_1+n_2)}\right].
# $$
#
# **The denominators.** The density of $\boldsymbol V$ at $\boldsymbol x$ is
# $\mathbb E[H_1H_2\,f_N(x_1H_1,x_2H_2)]$. Exponentials of linear functions of $H_1$ and $H_2$ are
# easy to average. With $u_0=1+s_1+s_2$, $u_j=1+s_j$ and $r_j=\alpha/u_0+\alpha_j/u_j$,
#
# $$
# \begin{aligned}
# L(s_1,s_2)&=\mathbb E\,e^{-s_1H_1-s_2H_2}\\
# &=u_0^{-\alpha}u_1^{-\alpha_1}u_2^{-\alpha_2},\\
# L_{12}(s_1,s_2)&=\mathbb E\,H_1H_2\,e^{-s_1H_1-s_2H_2}\\
# &=L\,(r_1r_2+\alpha/u_0^2).
# \end{aligned}
# $$
#
# That settles the second term of $f_N$. The first has a kink at $n_1=n_2$, and this kink is the
# only obstacle to a closed form.
#
# **The kink.** Let $d=n_1-n_2$ and $k=b-a/2$, which is positive for $w>1/3$. The first exponent is
# $-a(n_1+n_2)/2-k|d|$, and $e^{-k|d|}$ is the characteristic function of a Cauchy law:
#
# $$
# e^{-k|d|}=\frac1\pi\int_{-\infty}^{\infty}\frac{k\,e^{-ivd}}{k^2+v^2}\,dv.
# $$
#
# With $t=a/2+iv$, the kinked term becomes a mixture of the smooth exponentials
# $e^{-tn_1-(a-t)n_2}$, and $k^2+v^2$ becomes $(b-t)(b-a+t)$. Each of these we can average.
#
# ```{prf:theorem} A: The joint law of the ratios
# :label: thm-exact-ratios
# :nonumber:
#
# Let $0<w<1$ with $w\ne1/3$, and $x_1,x_2>0$. For the density of $\boldsymbol V$ take
# $\mathcal T(t_1,t_2)=L_{12}(t_1x_1,t_2x_2)$, and for its survival function take
# $L(t_1x_1,t_2x_2)/(t_1t_2)$. Either quantity equals
#
# $$
# \begin{aligned}
# &\frac{ab^2}{2\pi i}\int_{c-i\infty}^{c+i\infty}
# \frac{\mathcal T(t,a-t)\,dt}{(b-t)(b-a+t)}\\
# &\quad-K\,\mathcal T(b,b)\\
# &\quad+\mathbb 1_{c>b}\,K\,\mathcal T(b,a-b)\\
# &\quad+\mathbb 1_{c<a-b}\,K\,\mathcal T(a-b,b),
# \end{aligned}
# $$
#
# for any $c$ between 0 and $a$ other than the poles $b$ and $a-b$. For the density, $c$ may lie
# anywhere between $-1/x_1$ and $a+1/x_2$.
# ```
#
# **Why.** For $w>1/3$ and $c=a/2$, this is the mixture above with the expectation taken inside,
# which absolute convergence allows. For the survival function, first integrate each exponential
# over $n_j>x_jH_j$: that brings the factor $1/(t_1t_2)$. Moving the line across a pole adds its
# residue, which gives the last two terms. For $w<1/3$ the Cauchy integral yields $-e^{-|k||d|}$,
# and the two residues, both present at $c=a/2$, add $e^{kd}+e^{-kd}$. The sum is again
# $e^{-k|d|}$.
#
# The theorem is short enough to type in as it stands. Here it is with SciPy's general-purpose
# integrator, along a line chosen with no care at all.


# %%
def by_the_theorem(x1, x2, density=False):
    alpha, alpha1, alpha2 = shapes
    a, b = 1 / w, 1 / (1 - w)
    K, c = a * b**2 / (2 * b - a), 0.437 * a

    def T(t1, t2):
        u0, u1, u2 = 1 + t1 * x1 + t2 * x2, 1 + t1 * x1, 1 + t2 * x2
        r1, r2 = alpha / u0 + alpha1 / u1, alpha / u0 + alpha2 / u2
        L = u0**-alpha * u1**-alpha1 * u2**-alpha2
        return L * (r1 * r2 + alpha / u0**2) if density else L / (t1 * t2)

    def integrand(v):
        t = c + 1j * v
        return (T(t, a - t) / ((b - t) * (b - a + t))).real

    line = a * b**2 / np.pi * quad(integrand, 0, np.inf, limit=200)[0]
    residues = (T(b, a - b) if c > b else 0) + (T(a - b, b) if c < a - b else 0)
    return line + K * (residues - T(b, b))


# %% [markdown]
# It remains to add the shift.
#
# ```{prf:theorem} B: The joint law of the excesses
# :label: thm-exact-law
# :nonumber:
#
# Let $z_j=y_j/\beta_j$, and let $\varphi$ be the normal density with mean 0 and variance
# $2\sigma_T^2$. If $g$ is the survival function of $\boldsymbol V$, then
#
# $$
# \begin{aligned}
# \int_0^\infty\varphi(s)\,\big[&g(z_1+s,z_2)\\
# {}+{}&g(z_1,z_2+s)\big]\,ds
# \end{aligned}
# $$
#
# is that of $\boldsymbol Y$. If $g$ is the density of $\boldsymbol V$, it is $\beta_1\beta_2$ times
# the density of $\boldsymbol Y$. At a negative argument the density is zero, and the survival
# function is what it is at zero.
# ```
#
# **Why.** Only $T_2-T_1$ matters, and it has density $\varphi$. When it equals $s>0$ the shifts are
# $(s,0)$, and when it equals $-s$ they are $(0,s)$.
#
# We cut the range of $s$ where an argument crosses zero, and where the two arguments meet. The
# result must match the package to four digits, and a simulation to five standard errors.


# %%
def with_shift(g, z1, z2):
    def integrand(s):
        phi = np.exp(-((s / sigma_t) ** 2) / 4) / (2 * np.sqrt(np.pi) * sigma_t)
        return phi * (g(z1 + s, z2) + g(z1, z2 + s))

    cuts, end = [-z1, -z2, abs(z1 - z2)], 10 * sigma_t
    return quad(integrand, 0, end, points=cuts, epsabs=0, epsrel=1e-6)[0]


def v_survival(x1, x2):
    return by_the_theorem(max(x1, 0), max(x2, 0))


def v_density(x1, x2):
    return by_the_theorem(x1, x2, density=True) if min(x1, x2) > 0 else 0


z = np.array([[-0.1, 1], [1, 0.5], [1.5, 3]]) * [model.xi1, model.xi2]
sf = np.array([with_shift(v_survival, *point) for point in z])
pdf = np.array([with_shift(v_density, *point) for point in z])
counted = (model.rvs(simulated, seed)[:, None] > z * scales).all(2).mean(0)

assert np.allclose(model.sf(z * scales), sf, rtol=1e-4)
assert np.allclose(model.pdf(z * scales) * np.prod(scales), pdf, rtol=1e-4)
assert (abs(counted - sf) < 5 * np.sqrt(sf / simulated)).all()
print("theorems  ", sf.round(4), "\nsimulation", counted.round(4))

# %% [markdown]
# ## From formula to number
#
# A general-purpose integrator is slow, and far in the tail it fails, because the integrand
# oscillates and nearly cancels. The package does better by using what we know of the integrand.
#
# - **The path** crosses the real axis near the saddle point of $\mathcal T$, and bends into a
#   hyperbola along which the integrand dies away quickly. About ten nodes suffice.
# - **A pole near the path** would spoil the midpoint rule, but by an amount that is known exactly.
#   Subtracting it replaces each indicator of Theorem A by a logistic function, so the path need not
#   avoid the poles.
# - **A shape $\alpha_j$ near zero** makes the density a small difference of large terms. The value
#   at $\alpha_j=0$ is therefore integrated separately from the remainder.
# - **Removable singularities** are avoided by moving $w$: by $2\times10^{-7}$ at $1/3$ and $1/2$,
#   and by $10^{-11}$ at 0 and 1. Sums are kept in logarithms, so `logpdf` does not underflow.
# - **The nodes of the shift** crowd around the point where the two arguments of $g$ meet. With
#   strong dependence most of the integral comes from there ({numref}`fig-exact-ridge`), and evenly
#   spaced nodes would step over it.
#
# All of this is compiled and uses every core; {doc}`benchmarks` has the timings.

# %% tags=["hide-input"]
s = np.linspace(0, 0.5, 1001)
fig, ax = plt.subplots(figsize=(style.WIDTH, 2.3))
for weight, colour in zip((0.6, 0.9, 0.99), style.shades(3), strict=True):
    g = SBGP(3, 0.2, 0.2, 1, 1, 0, weight).pdf(np.c_[0.3 + s, 0.45 + 0 * s])
    ax.plot(s, g, color=colour, label=f"$w={weight}$")
ax.set(xlabel="shift $s$", ylabel="$g(0.3+s,0.45)$", ylim=(0, None))
ax.legend()
show(
    fig,
    "fig-exact-ridge",
    caption=r"""The density of $\boldsymbol V$, for shapes $(3,0.2,0.2)$, as the
    shift carries a point across the diagonal.""",
    alt="As the weight nears 1, a gentle slope turns into a narrow spike.",
)

# %% [markdown]
# ## How accurate is it?
#
# Simulation checks only the first few digits of the larger probabilities. For a sharper test we
# need a second route to the same number, with no complex integral in it. With $m\le M$ the smaller
# and the larger of $n_1,n_2$, integrating over $E$ gives the numerators' survival function as
#
# $$
# \frac{a\,(p_1-p_2)}{2b-a}+\frac{a\,(p_3-p_1)}{b-a}+p_3,
# $$
#
# where $p_1=e^{-am-b(M-m)}$, $p_2=e^{-b(m+M)}$ and $p_3=e^{-aM}$. We need its mean at $n_j=x_jH_j$.
# The total $G+G_1+G_2$ is gamma, with shape $A$ say, and is independent of the three shares.
# Averaging over it turns each $e^{-c}$ into $(1+c)^{-A}$. That leaves two independent beta
# variables: the share of $G_1+G_2$ in the total, and the share of $G_1$ in that sum. We integrate
# both by a Gauss rule. This is slow, but it sums positive values, so it keeps its precision however
# small the answer is.


# %%
def beta_rule(p, q, nodes):
    t, weight = roots_jacobi(nodes, q - 1, p - 1)
    return (1 + t) / 2, weight / weight.sum()


def by_real_integral(alpha, alpha1, alpha2, w, nodes):
    a, b, A = 1 / w, 1 / (1 - w), alpha + alpha1 + alpha2
    own, own_weight = beta_rule(alpha1 + alpha2, alpha, nodes)
    first, first_weight = beta_rule(alpha1, alpha2, nodes)
    h1, h2 = 1 - np.outer(own, 1 - first), 1 - np.outer(own, first)

    def survival(x1, x2):
        m, M = np.minimum(x1 * h1, x2 * h2), np.maximum(x1 * h1, x2 * h2)
        p1 = (1 + a * m + b * (M - m)) ** -A
        p2, p3 = (1 + b * (m + M)) ** -A, (1 + a * M) ** -A
        mean = a * (p1 - p2) / (2 * b - a) + a * (p3 - p1) / (b - a) + p3
        return own_weight @ mean @ first_weight

    return survival


# %% [markdown]
# We add the shift as before, and compare the two routes at marginal quantiles as high as
# $1-q=10^{-10}$. The reference must first agree with itself on a coarser grid.

# %%
examples = [(2.5, 1.5, 3.5, 0.25), (2, 1, 1, 0.6), (4.4, 0.6, 1.3, 0.85)]
results = {}
for *three, weight in examples:
    law = SBGP(*three, 1, 1, sigma_t, weight)
    coarse, fine = (by_real_integral(*three, weight, k) for k in (150, 300))
    for tail in (1e-1, 1e-4, 1e-7, 1e-10):
        z = [law.marginal(j).isf(tail) for j in (0, 1)]
        reference = with_shift(fine, *z)
        assert abs(with_shift(coarse, *z) / reference - 1) < 1e-6
        assert abs(law.sf(z) / reference - 1) < 1e-4
        results[weight, tail] = reference, law.sf(z)

# %% tags=["hide-input"]
frame = pd.DataFrame(results, index=["real integral", "package"]).T
frame = frame.rename_axis(["w", "1 - q"]).reset_index()
digits = {"w": 2, "1 - q": ".0e", "real integral": ".6e", "package": ".6e"}
table(frame[frame["1 - q"].isin([1e-4, 1e-10])], digits, index=False)
error = (frame["package"] / frame["real integral"] - 1).abs()
assert not at_defaults or error.max() < 1e-6
record(deepest_probability=model.chi_curve(1 - 1e-10) * 1e-10)

# %% [markdown]
# The three models lie well inside the parameter space, where we know no closed form. The reference
# is good to six digits, and the package agrees to as many, at probabilities far below anything that
# could be simulated.
#
# The boundaries are harder. The {doc}`appendix <checks>` tests them against closed forms, and the
# package's tests add many parameter sets that lie close to one. For $\xi$ from 0.01 to 1 and
# $\sigma_T$ up to 2, expect relative errors below $10^{-4}$ in probabilities down to $10^{-12}$,
# and below $10^{-3}$ in densities. Three limits are worth knowing.
#
# - With $w=1$, $\eta=1$ and $\sigma_T=0$ the law lies on a line. It has no density, and `pdf`
#   says so.
# - With $w$ exactly 0 or 1, `cdf` and `pdf` lose accuracy within about $10^{-7}\beta_j$ of an axis.
# - A `cdf` below 0.05 is found by integrating the density, and takes some hundred times longer
#   than an `sf`.
#
# ## A likelihood
#
# The sum of `logpdf` over a sample is the log-likelihood. Here we vary $\eta$ and $w$ for the
# sample of {numref}`fig-exact-density`, and hold the other five parameters at their true values.

# %%
y = model.rvs(n, rng=seed)
xi = sorted([model.xi1, model.xi2])
etas = np.linspace(0.5, 1 / (2 - xi[0] / xi[1]), 21)
ws = np.linspace(max(w - 0.3, 0.01), min(w + 0.3, 0.99), 21)


def loglik(eta, w):
    law = SBGP.from_tail(eta, model.xi1, model.xi2, *scales, sigma_t, w)
    return law.logpdf(y).sum()


surface = np.array([[loglik(eta, weight) for eta in etas] for weight in ws])
drop = surface.max() - surface
plausible = etas[(drop < 3).any(axis=0)]
print(f"eta from {plausible.min():.3f} to {plausible.max():.3f}")

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(0.7 * style.WIDTH, 3))
lines = ax.contour(etas, ws, drop, [3, 10, 30, 100], colors=style.shades(4))
ax.clabel(lines, fmt="%d", fontsize=8)
ax.plot(model.eta, w, "+", color=style.TRUTH, ms=10, label="true value")
ax.set(xlabel=style.LABELS["eta"], ylabel=style.LABELS["w"])
ax.legend(loc="upper right")
show(
    fig,
    "fig-exact-likelihood",
    caption="""How far the log-likelihood lies below its maximum. The contour at
    3 bounds an approximate 95% confidence region.""",
    alt="Long, tilted contours: a larger eta goes with a smaller weight.",
)

# %% [markdown]
# The contours are tilted: more of the shared denominator can stand in for less of the shared
# numerator. Even with five parameters known, a thousand points leave more than half of the range of
# $\eta$ plausible. No estimator can know more than the likelihood does, which makes it the
# yardstick of {doc}`simulation_study`. It also gives two methods of fitting: `method="mle"`
# maximises it, and `method="exact"` uses it to correct the posterior that a neural network gives
# ({doc}`posterior`).
#
# ## Exercise
#
# Both series have a level that they exceed once in a thousand exceedances. Find the probability
# that the second is above its level given that the first is, and that at least one is. How many
# simulated points would give the first answer with a standard error of 1% of its value?

# %%
level = [model.marginal(j).isf(0.001) for j in (0, 1)]
both = model.sf(level)

# %% tags=["solution"]
print(f"second given first: {both / 0.001:.3f}")
print(f"at least one: {1 - model.cdf(level):.5f}")
print(f"points needed: {1e4 / both / 1e6:,.0f} million")

# %% [markdown] tags=["solution"]
# The first answer is $\chi(0.999)$. The count of an event of probability $p$ has a relative
# standard error close to $1/\sqrt{np}$, so even two digits of it would cost $10^4/p$ points.

# %% [markdown]
# ## Summary
#
# - A Fourier integral removes the one kink in the numerators' density, and the gamma variables then
#   average out in closed form. With the shift, two integrals remain.
# - `sf`, `cdf`, `pdf`, `chi_curve` and `eta_curve` are deterministic, and keep their relative
#   accuracy far beyond the reach of simulation.
# - The model has a usable likelihood, so every estimator can be held against the best possible.
#
# Next, {doc}`beyond_two_sites` extends the construction to more series.
