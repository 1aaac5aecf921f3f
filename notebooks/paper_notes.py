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
# # Notes on the paper
#
# This book owes its model, its first estimator and its plan to {cite:t}`lescart2026`, and every
# proposition of theirs has passed our {doc}`checks <checks>`. Working through a preprint line by
# line does turn up a few slips, and a few places where we had to choose a reading. They are listed
# here for anyone who reads the two side by side. None touches the paper's main conclusions, and
# where we have misread it the fault is ours. Each note has a cell that demonstrates it.

# %% tags=["parameters"]
n = 200000  # size of each simulation
seed = 0  # seed of the simulations

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sbgp import SBGP
from sbgp.analysis import published
from sbgp.analysis.verification import joint, remarks, tail
from sbgp.distributions.parameters import to_natural
from sbgp.distributions.sampling import simulate
from sbgp.inference.prior import PaperPrior
from sbgp.notebook import commentary, record, setup, show, table
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "paper_notes")

# %% [markdown]
# ## Formulas and proofs
#
# **A gamma function in Lemma 8.3.** The integrand of $\mathcal I_1$ divides by
# $\Gamma(\alpha_2+1)$, where the density of $G_2$ has $\Gamma(\alpha_2)$. Only a constant changes,
# so the results built on the lemma stand. {doc}`tail_dependence` writes out both versions. Here
# they meet a simulation of $\mathbb P(V_1>0.3,\,V_2>0.2)$, at
# $(\alpha,\alpha_1,\alpha_2,w)=(2,2.5,3,0.7)$.

# %%
rng = np.random.default_rng(seed)
e = 0.7 * rng.exponential(size=(n, 1)) + 0.3 * rng.exponential(size=(n, 2))
v = e / (rng.gamma(2, size=(n, 1)) + rng.gamma([2.5, 3], size=(n, 2)))
print(f"simulated:  {(v > [0.3, 0.2]).all(axis=1).mean():.3f}")
for name, as_printed in [("corrected", False), ("as printed", True)]:
    on_a_ray = joint.joint_survival(n, rng, as_printed).claimed
    lemma = on_a_ray[2]  # the third of its points is (0.3, 0.2)
    print(f"{name + ':':11} {lemma:.3f}")


# %% [markdown]
# **Two weights in the proof of Lemma 8.1.** In the distribution function of the numerator, $w$ and
# $1-w$ have changed places, so that it starts at 2 and not at 0. The next line of the proof, and
# the lemma, are right.


# %%
def numerator_cdf(u, w, first, second):
    terms = first * np.exp(-u / w) - second * np.exp(-u / (1 - w))
    return 1 - terms / (2 * w - 1)


assert np.isclose(numerator_cdf(0, 0.7, first=0.3, second=0.7), 2)  # printed
corrected = numerator_cdf(1, 0.7, first=0.7, second=0.3)
assert abs(corrected - (e[:, 0] < 1).mean()) < 2.5 / np.sqrt(n)

# %% [markdown]
# **Two indices, and a missing case, in the proof of Lemma 8.4.** The order of $A_2$ is printed as
# $x_1^{-(\alpha+\alpha_2)}x_2^{-\alpha_1}$, while the two lines before it multiply out to
# $x_1^{-(\alpha+\alpha_1)}x_2^{-\alpha_2}$. With shapes $(2,1,3)$, only the second gives the
# lemma's power of $1-q$, which is $1/\eta$. The proof also takes $\alpha_1\neq\alpha_2$, which
# leaves out the paper's own three configurations. The lemma holds there too, with another constant.

# %%
model = SBGP(2, 1, 3, 1, 1, 0, 0.6)
printed = (2 + 3) * model.xi1 + 1 * model.xi2
corrected = (2 + 1) * model.xi1 + 3 * model.xi2
assert np.isclose(corrected, 1 / model.eta)
print(f"power: {printed:.2f} as printed, {corrected:.2f} corrected")

equal, nearly = (SBGP(2, 1, a, 1, 1, 0, 0.6) for a in (1, 1 + 1e-9))
found = tail.joint_tail_order(equal, rng).require().found[-1]
print(f"constant for equal shapes: {found:.2f}")
print(f"constant for nearly equal shapes: {tail.tail_constant(nearly):.2f}")


# %% [markdown]
# **The shift in Lemma 3.3.** The lemma is right, and its condition on $\beta_jS_j$ deserves notice.
# With the normal shift it asks that $\sigma_T$ shrink like $\xi$: otherwise the chance that both
# sites exceed, shown here for $w=1$, falls to zero. So the size of a shift is $\sigma_T/\xi$, and
# the prior of {doc}`posterior` is set on that scale.


# %%
def both_exceed(xi, sigma_t):
    return SBGP(1 / xi, 0, 0, 1, 1, sigma_t, 1).sf([0, 0])


chances = {
    rf"$\xi={xi}$": [both_exceed(xi, 0.1), both_exceed(xi, xi / 2)]
    for xi in (0.2, 0.1, 0.05, 0.01)
}
rules = [r"$\sigma_T=0.1$", r"$\sigma_T=\xi/2$"]
table(pd.DataFrame(chances, rules), digits=2, math=True)

# %% [markdown]
# ## Remarks on dependence
#
# **The gamma mixture's $\chi=2^{-1/\xi}$** (Section 2.2) is said to fall to zero as $\xi$
# increases. It does so as $\xi$ decreases, which makes the paper's point all the stronger for
# rainfall.

# %%
{xi: round(2 ** (-1 / xi), 3) for xi in (0.5, 0.2, 0.1)}

# %% [markdown]
# **The bend in $\chi(q)$** is called a discontinuity in Section 6.2, and is placed at the share of
# exceedances that are not joint. The curve is continuous, and bends at about half that share, as it
# does here for the shapes of the paper's Figure 3 and $w=0.7$. Near the bend there is also a small
# exception to the rule that dependence grows with $w$.

# %%
weaker, stronger = (SBGP(4.44, 0.56, 0.56, 1, 1, 0.1, w) for w in (0.7, 1))
print(f"not joint: {1 - weaker.sf([0, 0]):.2f}")
print(f"bend:      {remarks.bend_level(weaker):.2f}")
assert stronger.chi_curve(0.2) < weaker.chi_curve(0.2)

# %% [markdown]
# ## The estimator
#
# **The prior of $\xi_2$** is meant to be bounded, and the same as that of $\xi_1$. As printed, its
# upper end $\xi_1\eta/(2\eta-1)$ grows without limit as $\eta$ nears $1/2$. Beyond $\xi_2=1$ a
# margin has no mean, and further out a sample overflows the single precision in which networks are
# trained.

# %%
eta = np.where(rng.random(n) < 0.1, 1, rng.uniform(0.5, 1, n))
xi1 = rng.uniform(0, 0.5, n)
xi2 = rng.uniform(xi1 * (2 * eta - 1) / eta, xi1 * eta / (2 * eta - 1))
print(f"above 1/2: {np.mean(xi2 > 0.5):.1%}; above 1: {np.mean(xi2 > 1):.1%}")

theta = np.column_stack([eta, xi1, xi2, np.full((n, 4), [500, 500, 0.5, 0.5])])
with np.errstate(all="ignore"):
    samples = simulate(to_natural(theta[:6400]), 100, rng).astype(np.float32)
print(f"samples that overflow: {np.isinf(samples).any(axis=(1, 2)).mean():.1%}")

# %% tags=["hide-input"]
capped = PaperPrior().sample(n, rng).T[1:3]
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.5), sharey=True)
for ax, draws in zip(axes, [(xi1, xi2), capped], strict=True):
    for j, values in enumerate(draws):
        counts, edges = np.histogram(values, np.linspace(0, 1.5, 61))
        look = {"color": style.MARGINS[j], "label": rf"$\xi_{j + 1}$"}
        ax.stairs(counts / n / edges[1], edges, lw=1.5, **look)
axes[0].set(title="as printed", xlabel="tail index", ylabel="prior density")
axes[1].set(title="capped, in random order", xlabel="tail index")
axes[1].legend()
show(
    fig,
    "fig-notes-prior",
    caption="Simulated draws from the priors of the two tail indices.",
    alt="As printed, the second index has a long tail; capped, the two agree.",
)
record(share_above_half=np.mean(xi2 > 0.5), share_above_one=np.mean(xi2 > 1))

# %% [markdown]
# With 32 samples to a batch, a training would meet an infinite input within a few dozen steps, so
# the authors' code presumably has a bound. We cap both indices at $1/2$, and toss a coin for which
# is drawn first.
#
# **The prior of $\beta_j$**, uniform on $(0,1000)$, ties the network to data in millimetres, while
# ERA5 itself comes in metres. Its shape matters too. Because the data mainly fix $\beta_j\xi_j$, a
# prior flat in $\beta_j$ favours small tail indices ({numref}`fig-posterior-prior`). Our
# reimplementation keeps that shape, and frees it of the unit.

# %%
fitted = published.rainfall_fits("nbe-penalised").estimate
in_metres = fitted["Brussels-Nivelles"][["beta1", "beta2"]] / 1000
chance = np.prod(in_metres / 1000)
print(f"One training sample in {1e-6 / chance:.0f} million has such scales.")

# %% [markdown]
# **The loss** asks for the posterior mean of each parameter by itself. The data fix the product
# $\beta_j\xi_j$ far better than its factors, and the product of two means is then too large
# ({doc}`neural_bayes`). Our networks therefore estimate $\xi_j$ and the product. In this example
# the product is known to be 5, and $\xi$ only to lie between 0.03 and 0.25.

# %%
xi = rng.uniform(0.03, 0.25, n)
beta = 5 / xi
print(f"product of the means: {beta.mean() * xi.mean():.1f}")

# %% [markdown]
# **The network's outputs** are each kept in their own range, but nothing holds $(\eta,\xi_1,\xi_2)$
# to the bound of Proposition 3.4. Take $(0.98,0.32,0.35)$, a good estimate of the paper's first
# configuration, $(1,1/3,1/3)$. It is not a model, because one of its gamma shapes is negative. We
# pull the two indices together until they allow the estimate of $\eta$.

# %%
totals = 1 / np.array([0.32, 0.35])  # alpha + alpha_j
alpha = (2 - 1 / 0.98) * totals.max()
print("alpha_1 and alpha_2:", (totals - alpha).round(2))

# %% [markdown]
# **Both coverage tables** give the true tail indices of the second configuration as 1.50. Its
# shapes $(2,1,1)$ make them $1/3$, and the tables' own true values of $\chi(q)$ agree with $1/3$.

# %%
q = [0.5, 0.7, 0.8, 0.9, 0.95, 0.99]
rows = {"printed": [0.70, 0.60, 0.54, 0.45, 0.37, 0.23]}
for label, xi in [("1/3", 1 / 3), ("1.50", 1.5)]:
    model = SBGP.from_tail(0.75, xi, xi, 20, 30, 0.1, 0.6)
    rows[rf"exact, $\xi={label}$"] = model.chi_curve(q)
levels = [rf"$\chi({level})$" for level in q]
table(pd.DataFrame(rows, levels).T, digits=2, math=True)

# %% [markdown]
# **The intervals for $\chi(q)$** in those tables are built from curves that are each estimated from
# 10,000 simulated points. Only 100 of them lie beyond $q=0.99$. Even if the parameters were known,
# that noise would give over half of the width of 0.18 that is printed for the first configuration.
# The {doc}`simulation_study` follows this up.

# %%
y = SBGP(3, 0, 0, 20, 30, 0.1, 0.8).rvs(200 * 10_000, rng).reshape(200, -1, 2)
above = y > np.quantile(y, 0.99, axis=1, keepdims=True)
low, high = np.quantile(above.all(axis=2).mean(axis=1) / 0.01, [0.025, 0.975])
print(f"width from simulation noise alone: {high - low:.2f}")

# %% [markdown]
# ## The application
#
# **The numbers of exceedances**, 522 and 671, are larger than the stated recipe suggests.
# Seventy-five autumns have 975 weeks, and even two sites that were never above their 0.7 quantiles
# together could not give 671. At the shares found in {doc}`data_and_thresholds`, both counts point
# to about 1,600 blocks. We follow the recipe, and do not try to match them. **The number of
# pairs**, 506, is smaller than the paper's box of grid cells holds; perhaps cells over the sea were
# left out.

# %%
weeks = 75 * 13
print("most exceedances:", 2 * np.sum(np.arange(1, weeks + 1) / weeks > 0.7))
near, far = 183 / 559, 235 / 559  # our two pairs' shares of exceedances
print("implied blocks:  ", round(522 / near), round(671 / far))
print("pairs in the box:", (7 * 4 + 1) * (5 * 4 + 1) - 1)  # 4 cells a degree

# %% [markdown]
# **The Gumbel generator** of the bivariate GP is described as having a common shape $a_T$ and a
# common scale $b_T$, yet the fitted $b_T$ is negative. Nor can $b_T$ be a common location, which
# cancels in $\max(\boldsymbol T)-\boldsymbol T$. We read it as the difference of two locations.

# %%
t = rng.gumbel(0, 1 / 2.41, (n, 2))
for locations in ([0.0, 0.0], [0.5, 0.5], [0.5, 0.0]):
    shift = (t + locations).max(axis=1) - (t + locations)[:, 0]
    print(f"locations {locations}: the mean of S1 is {shift.mean():.2f}")

# %% [markdown]
# **The fit at the 90% threshold** differs a little between the text of Section 6.3 and Table 4:
# $\xi_j$ is 0.13 and 0.13 in one, and 0.15 and 0.14 in the other, and $\sigma_T$ and $w$ differ by
# 0.01. We compare with the table. Its caption obtains $\beta_j^*$ by dividing $\beta_j$ by
# $\mathbb E V_j$, but its value of 6.70 for $\beta_1=37.8$ comes from multiplying.

# %%
mean = 0.15 / (1 - 0.15)
print(f"product {37.8 * mean:.1f}, quotient {37.8 / mean:.0f}")

# %% [markdown]
# **Two intervals for $\eta$ that do not meet.** For Ostend and Spa the paper reports 0.72 (0.64 to
# 0.83) with the penalised estimator, and 0.92 (0.84 to 0.94) with the plain one, from the same
# data. It rightly warns that $\eta$ is hard to estimate when $w$ is small. The two fitted models
# differ by much less than the sampling error at every level that the data reach, so it is the
# intervals that are too short.

# %%
penalised = SBGP.from_tail(0.72, 0.14, 0.14, 41.68, 46.79, 0.14, 0.16)
plain = SBGP.from_tail(0.92, 0.08, 0.08, 66.45, 71.79, 0.07, 0.10)
chi = penalised.chi_curve(q)
error = chi * np.sqrt((1 / (chi * (1 - np.array(q))) - 1) / 671)
assert (abs(chi - plain.chi_curve(q)) < error / 2).all()
rows = {"penalised": chi, "plain": plain.chi_curve(q), "binomial error": error}
table(pd.DataFrame(rows, levels).T, math=True)

# %% [markdown]
# ## Summary
#
# One lemma and two proofs need a small repair, and no proposition does. The prior needs a cap to do
# what its description says, and for light tails the loss should aim at $\beta_j\xi_j$. Most of the
# rest are matters of wording or of reading. Next, {doc}`../book/paper_map` says where each of the
# paper's results, figures and tables is in this book.
