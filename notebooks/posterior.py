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
# # A calibrated posterior
#
# A 95% interval should hold the truth 95 times in 100. It should be able to say "the dependence may
# last", and also "these data cannot tell". And it should not be offered in silence for data that
# the model does not fit. This chapter builds such intervals, first by hand for one parameter, and
# then with the package's method `"neural"` for all seven. All data here are synthetic.
#
# - How does a network return a whole posterior?
# - How can we tell that its intervals mean what they say?
# - How does the likelihood correct it, and how much does the prior decide?
# - Which wrong models does it notice?
#
# **To run this notebook** you need a clone of the repository, for the stored results of two long
# checks.

# %% tags=["parameters"]
n = 500  # size of the seven-parameter example's sample
eta = 0.9  # its true residual tail dependence
xi = 0.25  # its true tail index, in both margins
w = 0.8  # its true weight
estimator = None  # a posterior that you trained, to use for the examples
seed = 0  # seed of the examples

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import torch
from scipy.special import softmax
from scipy.stats import norm
from torch import nn

import sbgp
from sbgp.analysis import mcmc_check, stored
from sbgp.analysis.prior_sensitivity import flat_in_beta
from sbgp.analysis.study import calibration
from sbgp.analysis.study.wrong_models import WRONG_MODELS
from sbgp.distributions import batch
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.inference.estimate import Estimate
from sbgp.inference.prior import unit_free
from sbgp.inference.training import load_estimator
from sbgp.inference.training import shipped as package_network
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
from sbgp.plots import estimators as plots
from sbgp.plots import study as study_plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "posterior")

# %% [markdown]
# ## From a point to a distribution
#
# The {doc}`previous chapter <neural_bayes>` trained a network to return a point, and scored it by
# squared error. Let it return a *density* $p(\theta\mid\boldsymbol Y_{1:n})$ instead, and score it
# by $-\log p$ at the parameters that made the sample. The expected score is a constant plus the
# Kullback–Leibler divergence from the posterior, so the best density is the posterior itself.
#
# We try this where the answer can be drawn. Take 100 exceedances from a model in which only $w$ is
# unknown, with a uniform prior. We work with $z=\Phi^{-1}(w)$, which is then standard normal and
# has no boundary. Each sample is reduced to three summaries of how close its two margins are.

# %%
rng = np.random.default_rng(seed)
known = [2, 1, 1, 1, 1, 0.1]  # alpha, alpha1, alpha2, beta1, beta2, sigma_t


def simulate(z, rows=100):
    w, size = norm.cdf(z)[:, None, None], (len(z), rows, 2)
    shared = (len(z), rows, 1)
    e = w * rng.exponential(size=shared) + (1 - w) * rng.exponential(size=size)
    g = rng.gamma(2, size=shared) + rng.gamma(1, size=size)
    t = rng.normal(0, 0.1, size)
    return e / g - (t.max(axis=2, keepdims=True) - t)


def summaries(y):
    x = np.arcsinh(y / 0.2)  # logarithmic beyond a typical excess
    gap = abs(x[..., 0] - x[..., 1])
    parts = [gap, gap**2, gap * x.max(axis=2)]
    return torch.tensor(np.log(np.mean(parts, axis=2).T))


z = rng.standard_normal(10_000)
x = summaries(simulate(z))

# %% [markdown]
# The network has two outputs, the mean and the log standard deviation of a normal law for $z$.
# Only one line of the training differs from ordinary regression: the loss.

# %%
torch.manual_seed(seed)
net = nn.Sequential(nn.Linear(3, 16), nn.Tanh(), nn.Linear(16, 2)).double()


def law(x):
    mean, log_sd = net(x).T
    return torch.distributions.Normal(mean, log_sd.exp())


optimiser = torch.optim.Adam(net.parameters(), lr=0.01)
for _ in range(600):
    loss = -law(x).log_prob(torch.tensor(z)).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
net = net.requires_grad_(False)

# %% [markdown]
# ## Checking it: the rank histogram
#
# Draw a parameter from the prior, simulate a sample, and see where the true value ranks among draws
# from the network's posterior. If that posterior is right, the truth is just one more draw from it,
# and every rank is equally likely {cite:p}`talts2018`. To see what failure looks like, we also
# halve the standard deviation, and shift the mean.

# %%
truth = rng.standard_normal(2000)
fitted = law(summaries(simulate(truth)))
mean, sd = fitted.mean.numpy(), fitted.stddev.numpy()


def ranks(mean, sd):
    return (rng.normal(mean, sd, (99, len(truth))) < truth).sum(axis=0)


tried = {
    "the network": ranks(mean, sd),
    "too narrow": ranks(mean, sd / 2),
    "biased": ranks(mean + sd / 2, sd),
}
counts = {name: np.bincount(r // 10, minlength=10) for name, r in tried.items()}

# %% tags=["hide-input"]
flat = {name: abs(c - 200).max() < 4 * 200**0.5 for name, c in counts.items()}
assert not at_defaults or list(flat.values()) == [True, False, False]
fig, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 2.2), sharey=True)
for ax, (name, bars) in zip(axes, counts.items(), strict=True):
    ax.stairs(bars, np.arange(0, 101, 10), fill=True, color=style.MODEL)
    ax.axhline(200, color=style.TRUTH, ls="--", lw=1)
    ax.set(title=name, xlabel="rank of the truth")
axes[0].set_ylabel("samples")
show(
    fig,
    "fig-posterior-toy-ranks",
    caption="Ranks of the truth among 99 draws, for 2,000 synthetic samples.",
    alt="A flat histogram, one high at both ends, and one that slopes.",
)

# %% [markdown]
# The network's ranks are nearly flat, with a slight hump that says its intervals err on the wide
# side. Intervals that are too narrow leave the truth outside, so its ranks pile up at both ends,
# and a bias tilts them. Flat ranks show honesty and not sharpness: a network that ignored the data
# and returned the prior would pass too.
#
# ## Correcting it: importance weights
#
# Three summaries lose some of what the sample says. Since we have the
# {doc}`exact density <exact_distribution>`, we can get it back. Draw from the network, and give
# each draw the weight
#
# $$
# \frac{\text{prior}\times\text{likelihood}}{\text{the network's density}} .
# $$
#
# The weighted draws represent the exact posterior, whatever the network's faults, provided that it
# covers the right region. With weights $W_i$ that sum to 1, the *effective sample size*
# $1/\sum_i W_i^2$ says how many independent draws they are worth. With one parameter we can check
# the result on a grid.

# %%
observed = simulate(norm.ppf([0.7]))
guess = law(summaries(observed))
proposal = norm(guess.mean.item(), guess.stddev.item())


def log_posterior(z):  # up to a constant
    parameters = [[*known, w] for w in norm.cdf(z)]
    return norm.logpdf(z) + batch.loglik(parameters, observed[0], fast=True)


draws = proposal.rvs(1000, random_state=rng)
weights = softmax(log_posterior(draws) - proposal.logpdf(draws))
effective = 1 / np.sum(weights**2)

grid = np.linspace(-2, 3, 251)
on_grid = softmax(log_posterior(grid))
error = proposal.std() / np.sqrt(effective)
assert abs(weights @ draws - on_grid @ grid) < 5 * error
print(f"The 1,000 draws are worth {round(effective, -1):.0f}.")

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(0.75 * style.WIDTH, 2.6))
bars = np.histogram(draws, grid[::3], weights=weights, density=True)
ax.stairs(*bars, fill=True, color=style.MUTED, label="weighted draws")
ax.plot(grid, proposal.pdf(grid), color=style.MODEL, label="the network")
ax.plot(grid, on_grid / 0.02, color=style.METHODS["exact"], label="exact")
ax.set(xlim=proposal.interval(0.9999), xlabel=r"$z=\Phi^{-1}(w)$")
ax.set_ylabel("density")
ax.legend()
show(
    fig,
    "fig-posterior-weights",
    caption="The posterior for one synthetic sample, whose true $z$ is 0.52.",
    alt="Two bell curves; a histogram follows the narrower, exact one.",
)

# %% [markdown]
# The network's law is wider than the exact one and a little to one side, because it knows only the
# summaries. The weights put that right.
#
# ## All seven parameters
#
# The package's posterior is the same construction, made larger in three ways.
#
# 1. **What goes in.** Each margin is divided by a typical excess, and the sample is reduced to 208
#    summaries: means of bands of order statistics, moments of the ranks, and the gap between the
#    margins at low and high levels.
# 2. **What comes out.** A mixture of 12 normal laws, in coordinates where every point is a valid
#    model. Three of them lie wholly on $\eta=1$, and their total weight is the probability of
#    asymptotic dependence.
# 3. **What it has seen.** It was trained on 1.6 million samples, of 30 to 5,000 exceedances each.
#
# The prior for $\eta$ and $w$ is the paper's, with probability 0.1 on $\eta=1$. The tail indices
# run from 0.01 to 0.7. The shift is measured against a typical excess, as
# $\sigma_T/\sqrt{\xi_1\xi_2}$, and is log-uniform from 0.002 (negligible) to 16 (dominant). Each
# $\log\beta_j$ has a flat prior. Here is a fit to a sample whose parameters we know.

# %%
network = load_estimator(estimator) if estimator else package_network("neural")
model = sbgp.SBGP.from_tail(eta, xi, xi, beta1=20, beta2=30, sigma_t=0.1, w=w)
y = model.rvs(n, rng=seed)
with caught():
    fit = sbgp.fit(y, rng=seed, estimator=network)
fit

# %% tags=["hide-input"]
before = unit_free(network.prior.sample(100_000, seed))
after, true = unit_free(fit.draws), unit_free(model.theta)
shift = r"$\log(\sigma_T/\sqrt{\xi_1\xi_2})$"
fig, axes = plt.subplots(2, 3, figsize=(style.WIDTH, 3.8))
for i, label in enumerate([r"$\eta$", r"$\xi_1$", r"$\xi_2$", shift, "$w$"]):
    both, ax = {"prior": before[:, i], "posterior": after[:, i]}, axes.flat[i]
    colours = [style.MUTED, style.MODEL]
    plots.marginal_draws(both, colours, ax, label, atom=i == 0)
    ax.axvline(true[i], color=style.TRUTH, ls="--", lw=1, label="truth")
axes[1, 2].axis("off")
axes[1, 2].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
show(
    fig,
    "fig-posterior-example",
    caption=r"""The prior, and the posterior for a synthetic sample. In the
    first panel the bar beyond 1 is the probability that $\eta$ is exactly
    1.""",
    alt="Five broad prior histograms, each with a narrower posterior over it.",
)
summary = fit.summary()
held = (summary.lower <= model.theta) & (model.theta <= summary.upper)
assert not at_defaults or (held.all() and fit.prob_dependence < 0.01)
record(prob_dependence=fit.prob_dependence, **dict(summary.iterrows()))
record(**(summary.upper - summary.lower).add_suffix("_width"))

# %% [markdown]
# All seven intervals hold the truth, and the data have all but ruled out asymptotic dependence. The
# estimates are posterior medians. When a posterior keeps more than 70% of its prior's standard
# deviation, the summary calls that parameter *barely identified*, because its interval then reports
# the prior more than the data.
#
# The correction works as before: we draw in the network's own coordinates, turn the draws into
# parameters, and weight them. We compare the result with `method="exact"`, which does the same, but
# also improves the proposal when the weights fall on a few draws, and goes on until they are worth
# 400.

# %%
given = network.given(y)
points = given.sample(400, rng)
theta = given.decode(*points)
loglik = batch.loglik(to_natural(theta), y, fast=True)
weights = softmax(
    given.log_prior(*points) + loglik - given.log_density(*points)
)

with caught():
    exact = sbgp.fit(y, method="exact", rng=seed, estimator=network)
    mle = sbgp.fit(y, method="mle", rng=seed, estimator=network)
gap = (weights @ theta - exact.draws.mean(axis=0)) / exact.draws.std(axis=0)
print(f"The means agree to {abs(gap).max():.1f} posterior standard deviations.")


# %% tags=["hide-input"]
def intervals(**fits):
    return pd.DataFrame(
        {
            name: each.summary().apply(lambda r: f"{Estimate(*r):#.3g}", axis=1)
            for name, each in fits.items()
        }
    )


table(intervals(neural=fit, exact=exact, mle=mle))
ratio = fit.draws.std(axis=0) / exact.draws.std(axis=0)
assert not at_defaults or (abs(ratio.mean() - 1) < 0.1 and abs(gap).max() < 0.4)

# %% [markdown]
# With 208 summaries there is little left to correct: the network's intervals are about as wide as
# the exact ones. Maximum likelihood needs no prior, and its intervals rest on large-sample theory.
# To check the correction itself, we ran long Metropolis chains that use no network, on a sample
# from the model and on one with bounded tails, which is unlike anything the network has seen.

# %% tags=["hide-input"]
check = stored.read(data_path("mcmc_check.nc"), mcmc_check.KIND)
colours = [style.MUTED, style.METHODS["exact"], style.METHODS["neural"]]
fig, axes = plt.subplots(2, 4, figsize=(style.WIDTH, 3.8))
for row, case in zip(axes, check["case"].values, strict=True):
    for ax, name in zip(row, ["eta", "xi1", "sigma_t", "w"], strict=True):
        part = check["draws"].sel(case=case, parameter=name)
        runs = {s: part.sel(sampler=s).values for s in mcmc_check.SAMPLERS}
        label = style.LABELS[name]
        plots.marginal_draws(runs, colours, ax, label, atom=name == "eta")
    row[0].set_ylabel(case.replace("light", "bounded"))
legend = axes[0, 0].get_legend_handles_labels()
fig.legend(*legend, loc="outside upper center", ncols=3)
show(
    fig,
    "fig-posterior-mcmc",
    caption="Metropolis runs (filled), the exact method and the network.",
    alt="Eight histograms in which the exact method follows the filled shape.",
)
gaps = mcmc_check.agreement(check)["shift"].abs().groupby(["sampler", "case"])
assert gaps.max()["exact"].max() < 0.15 and 1.5 < gaps.max().max() < 2.5

# %% [markdown]
# On the bounded data the network's means are up to two posterior standard deviations from the
# chains', while the exact method stays within 0.15 on both samples. It gives the right posterior
# for the model, though it cannot make a wrong model right.
#
# ## How much is the prior?
#
# The data fix the product $\beta_j\xi_j$ well ({numref}`fig-nbe-ridge`), but the prior has a say in
# how it is split. Ours is flat in $\log\beta_j$, and the paper's is flat in $\beta_j$. Their ratio
# is $\beta_1\beta_2$, which at fixed products is proportional to $1/(\xi_1\xi_2)$. To change from
# one to the other we weight the draws once more. We do so for a sample like a rainfall record, with
# $\xi=0.1$ and 300 exceedances.

# %%
rain = sbgp.SBGP.from_tail(0.85, 0.1, 0.1, 50, 60, 0.03, 0.9)
with caught():
    ours = sbgp.fit(rain.rvs(300, rng=seed), rng=seed, draws=50_000)
    papers = flat_in_beta(ours)

old, new = (pd.DataFrame(f.draws, columns=TAIL_NAMES) for f in (ours, papers))
reweighted = np.average(old.xi1, weights=old.beta1 * old.beta2)
assert abs(reweighted - new.xi1.mean()) < 0.1 * old.xi1.std()
print(f"The mean of xi1 moves from {old.xi1.mean():.2f} to {reweighted:.2f}.")

# %% tags=["hide-input"]
priors = {"flat in log β": ours, "flat in β": papers}
show(
    plots.ridge({name: each.draws for name, each in priors.items()}),
    "fig-posterior-prior",
    caption=r"""Draws of $\xi_1$ and $\beta_1$ under the two priors, for one
    synthetic sample whose true values are 0.1 and 50.""",
    alt="Two clouds on one narrow falling ridge, one further to the left.",
)
assert not at_defaults or papers.model.xi1 < 0.75 * ours.model.xi1

# %% [markdown]
# Both posteriors lie on the same narrow ridge, and the prior slides the mass along it. The paper's
# choice lowers the tail index by a large part of its value, and with it every far return level. The
# data cannot say which prior is better, so an answer that moves this much should be reported under
# both. {func}`~sbgp.analysis.prior_sensitivity.prior_sensitivity` makes that table for your own
# fit.
#
# ## Do the intervals hold?
#
# We made the rank histograms for all seven parameters, from 10,000 samples at each of four sizes,
# with a seed that played no part in building the network.

# %%
results = stored.read(data_path("calibration.nc"), "calibration")
coverage = results.covered.mean("replicate").to_pandas()
assert abs(coverage.drop(columns="eta") - 0.95).max(axis=None) < 0.01
table(coverage.rename_axis(columns=None), caption="Coverage of 95% intervals")

# %% tags=["hide-input"]
density = calibration.rank_histograms(results)
fig, axes = plt.subplots(
    4, 7, figsize=(style.WIDTH, 4), sharex=True, sharey=True
)
for (i, j), ax in np.ndenumerate(axes):
    study_plots.rank_histogram(density[i, j], results.sizes["replicate"], ax)
    axes[0, j].set_title(style.LABELS[TAIL_NAMES[j]])
    axes[i, 0].set_ylabel(f"$n$ = {int(density.n[i])}")
fig.supxlabel("rank of the true value, as a share of the draws", size=9.5)
show(
    fig,
    "fig-posterior-ranks",
    caption="""Rank histograms of the package's posterior. A flat histogram has
    density 1, and the grey band would hold 99% of its bars.""",
    alt="A grid of 28 histograms, all close to a flat line.",
)

# %% [markdown]
# With so many samples small flaws show, and some bars leave the band, but coverage is within one
# point of 95%. For $\eta$ it is a little higher, because an interval that ends at 1 takes in the
# whole probability there. That probability can be tested like a weather forecast: of the samples
# given about 30%, about 30% should have $\eta=1$.

# %%
stated, lasting = results.prob_dependence.values, results.dependent.values
for low, high in [(0.25, 0.35), (0.8, 0.9)]:
    among = (low < stated) & (stated <= high)
    said, seen = stated[among].mean(), lasting[among].mean()
    print(f"stated {said:.2f}, observed {seen:.2f}")

# %% tags=["hide-input"]
groups = calibration.reliability(results)
show(
    study_plots.reliability(groups, plt.subplots(figsize=(3.8, 3))[1]),
    "fig-posterior-reliability",
    caption=r"""The stated probability of $\eta=1$ against the share of samples
    for which it was true, over all four sizes.""",
    alt="Points along a diagonal.",
)

# %% [markdown]
# The forecasts are reliable, and a little too modest near the top: where the network says 0.85, the
# share is 0.92. All these are averages over the prior. At one fixed parameter value an interval may
# hold more or less often, and the {doc}`simulation_study` looks at that.
#
# ## When the model is wrong
#
# A network answers whatever it is asked. Given data unlike any it has seen, it returns intervals
# that look as respectable as ever. So a fit of the sBGP model checks itself. A second, small
# network has learnt the range in which each of 33 statistics should lie, given the parameters. They
# describe the upper tails, the body, the values below the thresholds and the dependence. If one
# falls too far outside its range, the fit names it. Here are excesses of data with an upper bound.

# %%
bounded = WRONG_MODELS["bounded tails (uniform margins)"](n, rng)
with caught() as doubts:
    sbgp.fit(bounded, rng=seed, estimator=network)
show_warnings(doubts)

# %% tags=["hide-input"]
power = results.power.to_pandas()
power.loc["the model itself (false alarms)"] = results.warned.mean("replicate")
power = power.rename(columns="n = {}".format).rename_axis(None)
caption = "Share of fits with a warning, from 200 samples of each wrong model"
table(power.rename_axis(columns=None), digits=".1%", caption=caption)

# %% [markdown]
# False alarms are rare, at about one fit in a hundred, but that must be read beside the power. With
# 1,000 exceedances every one of these faults is found. With 200 the subtler ones are missed about
# half of the time, and with 50 almost always, so silence from a small sample is weak evidence. The
# chapter {doc}`risk` has a slower test of fit that uses the whole distribution.
#
# ## Other sizes, and your own prior
#
# Fewer than 30 exceedances are refused. Of more than 5,000, all are summarised, but the network is
# told that there are 5,000, so its intervals err on the wide side; `"exact"` and `"mle"` use the
# full size. If you know more than our prior does, train on your own:
#
# ```python
# from sbgp.inference.prior import Prior
# from sbgp.inference.training import train
#
# prior = Prior(xi=(0.02, 0.3), dependence=0.5, sizes=(50, 1000))
# train("neural", "rain.safetensors", prior=prior, checkpoint="checkpoints")
# fit = sbgp.fit(sample, estimator="rain.safetensors")
# ```
#
# ## Exercise
#
# Before seeing the data, you think asymptotic dependence as likely as not. Find your posterior
# probability of it for the seven-parameter example, without training again.

# %%
dependent = pd.DataFrame(fit.draws, columns=TAIL_NAMES).eta == 1
weights = np.ones(len(dependent))  # your prior over ours, for each draw
print(f"{np.average(dependent, weights=weights):.3f}")

# %% tags=["solution"]
p = network.prior.dependence
weights = np.where(dependent, 0.5 / p, 0.5 / (1 - p))
print(f"{np.average(dependent, weights=weights):.3f}")

# %% [markdown] tags=["solution"]
# The weights multiply the odds by nine, and the probability is still only a few per cent. Here the
# data outweigh the change of prior.

# %% [markdown]
# ## Summary
#
# Scoring a network by its log density turns it into a posterior, which ranks can test and the
# likelihood can correct. Among the fits of the whole sBGP model, use `"neural"` to explore and to
# map, and `"exact"` for a number that will be published. The {doc}`simulation_study` now sets the
# posterior beside the paper's estimators, on the paper's own test.
