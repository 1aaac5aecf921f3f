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
# # Two pairs
#
# One model should serve two neighbours that share nearly every storm, and two distant sites that
# share few. {cite:t}`lescart2026` put that to the test on two Belgian pairs. We repeat their
# analysis, with our reimplementation of their estimators and with our own posterior.
#
# - What do four methods make of the same exceedances, and how does that compare with the paper?
# - Does the fitted model reproduce the dependence, and each site's own distribution?
# - How much of the answer comes from the prior, or from the threshold?
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use. Without
# a network, set `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or the path of ERA5 files
# pairs of sites, by name or as "lat,lon"
pairs = [["Brussels", "Nivelles"], ["Ostend", "Plombieres"]]
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.7  # level of the thresholds
method = "neural"  # the method that is checked beside the paper's estimators
other_quantiles = [0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9]  # levels for refitting
seed = 0  # seed of the posterior draws and the bootstrap

# %% tags=["hide-input"]
import warnings
from functools import partial
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from scipy import stats

import sbgp
from sbgp.analysis import published, stability
from sbgp.analysis.prior_sensitivity import flat_in_beta
from sbgp.inference.estimate import Estimate
from sbgp.inference.methods import fit_many
from sbgp.notebook import commentary, record, setup, show, show_warnings, table
from sbgp.plots import diagnostics, style
from sbgp.plots import fit as fit_plots
from sbgp.plots import pairs as pair_plots

setup()
at_defaults = commentary(globals(), "two_pairs")
warnings.simplefilter("ignore", sbgp.SBGPWarning)  # a fit keeps its warnings


def as_text(summary):
    rows = {name: Estimate(*row) for name, row in summary.iterrows()}
    return pd.Series(
        {k: f"{e:.0f}" if e.upper > 9 else f"{e:.2f}" for k, e in rows.items()}
    )


# %% [markdown]
# ## Four fits to each pair
#
# We fit the exceedances of {doc}`data_and_thresholds` four times. `nbe-penalised` and `nbe` are our
# reimplementations of the paper's two networks, with bootstrap intervals ({doc}`neural_bayes`).
# `neural` is the amortised posterior, and `exact` corrects it with the likelihood
# ({doc}`posterior`).

# %%
methods = ["nbe-penalised", "nbe", "neural", "exact"]
checked = list(dict.fromkeys(["nbe-penalised", method]))  # drawn in the figures
samples, fits = {}, {}
for pair in pairs:
    maxima = sbgp.block_maxima(sbgp.load(source, sites=pair), block, season)
    sample = sbgp.exceedances(maxima, quantile)
    title = "–".join(sample.names)
    samples[title] = sample
    names = dict.fromkeys([*methods, method])
    fits[title] = {name: sbgp.fit(sample, name, rng=seed) for name in names}

# %% tags=["hide-input"]
if at_defaults:
    near, far = fits.values()
    assert all(near[m].model.w > 0.9 and far[m].model.w < 0.25 for m in methods)
summaries = {t: {m: fit.summary() for m, fit in fits[t].items()} for t in fits}
for i, (title, sample) in enumerate(samples.items(), start=1):
    columns = {name: as_text(s) for name, s in summaries[title].items()}
    caption = f"{sample!r}. Estimates with 95% intervals."
    table(pd.concat(columns, axis=1), caption=caption)
    chosen = summaries[title][method].iterrows()
    record(**{f"pair{i}_{name}": Estimate(*row) for name, row in chosen})
    record(**{f"pair{i}_sites": title, f"pair{i}_exceedances": len(sample)})
show_warnings(
    f"{title}: {text}"
    for title in fits
    for fit in fits[title].values()
    for text in fit.warnings
)

# %% [markdown]
# Read the last two rows first, because they set the dependence at the levels that we observe. The
# weight $w$ of the shared exponential is near 1 for the neighbours and small for the distant pair,
# whose $\sigma_T$ also lets one site fall further behind the other. All four methods agree on that.
#
# The coefficient $\eta$ describes the limit beyond the data, and it does not separate the pairs.
# For the neighbours it is high, and the posteriors' intervals stop just short of 1, so if their
# dependence fades, it fades slowly. For the distant pair it is as high, for a reason that has
# nothing to do with rare storms, as {doc}`maps` will show.
#
# ## Beside the paper
#
# The paper reports fits to Brussels–Nivelles and Ostend–Spa. They are a comparison and not a
# target, because **our data are not the paper's**. ERA5 is a weather model's reconstruction of 75
# autumns, whereas our grid interpolates gauges over 43, and Plombières is 31 km from Spa.

# %% tags=["hide-input"]
printed = {name: published.rainfall_fits(name) for name in methods[:2]}
columns = {
    (pair, name): as_text(rows.loc[pair])
    for pair in published.PAIRS
    for name, rows in printed.items()
}
table(pd.concat(columns, axis=1), caption="What the paper reports for ERA5.")

shown = ["w", "sigma_t", "eta", "xi1"]
for title, sample in samples.items():
    if same := published.counterpart(sample.names):
        summaries[title] |= {
            f"paper, {m}": printed[m].loc[same] for m in printed
        }
for found in summaries.values() if at_defaults else ():
    ours, theirs = found["nbe-penalised"], found["paper, nbe-penalised"]
    assert (ours["lower"] < theirs["upper"]).all()
    assert (theirs["lower"] < ours["upper"]).all()
fig = pair_plots.interval_panel(summaries, shown)
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-pairs-estimates",
    caption="""Estimates and 95% intervals. Open grey points are the values that
    the paper reports for the corresponding pair in ERA5.""",
    alt="Rows of points with intervals: a row a method, a panel a parameter.",
)

# %% [markdown]
# The results carry over well. For both pairs and all seven parameters, our reimplementation of the
# penalised estimator has an interval that overlaps the paper's. The clearest disagreement is among
# our own methods: for the neighbours, the two networks find light tails, as the paper does, and the
# posteriors an index above 0.2. We come back to that below.
#
# For Ostend–Spa the paper's own two intervals for $\eta$ do not meet, although they come from the
# same data, so they should not be read too literally ({doc}`paper_notes`).
#
# ## Does the dependence fit?
#
# $\chi(q)$ is the chance that one site is above its $q$-quantile when the other is. As in the
# paper, $q$ is here a level *among the exceedances*. Its estimate from ranks is noisy, so we also
# compute it for a thousand samples of the same size from the `neural` fit.


# %%
def chi_hat(y, q):
    ranks = stats.rankdata(y, axis=-2) / (y.shape[-2] + 1)
    return (ranks > q).all(axis=-1).mean(axis=-1) / (1 - q)


rng, rows = np.random.default_rng(seed), {}
for title, sample in samples.items():
    model, n = fits[title]["neural"].model, len(sample)
    again = chi_hat(model.rvs(1000 * n, rng=rng).reshape(1000, n, 2), 0.9)
    rows[title] = {
        "observed χ(0.9)": chi_hat(sample.excesses, 0.9),
        "the model's": model.chi_curve(0.9),
        "mean in simulations": again.mean(),
        "standard deviation": again.std(),
    }
table(pd.DataFrame(rows).T, digits=2)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, len(pairs), figsize=(style.WIDTH, 3), sharey=True)
for ax, title in zip(np.ravel(axes), samples, strict=True):
    for m in checked:
        fit_plots.chi(fits[title][m], ax, color=style.METHODS[m], label=m)
    ax.set_title(style.literal(title))
    ax.label_outer()
show(
    fig,
    "fig-pairs-chi",
    caption=r"""The fitted $\chi(q)$, with pointwise 95% bands for the model's
    curve, and the empirical curve in grey.""",
    alt="Fitted curves with shaded bands against a jagged empirical curve.",
)

# %% [markdown]
# One model gives both a nearly flat curve and a steadily falling one, which is the paper's point.
# The neighbours' empirical curve dips below the bands at high levels, where it rests on a dozen
# weeks. At $q=0.9$ it is within two standard deviations of the model's own samples. The bend at a
# low level comes from the L-shaped region, in which the two sites cannot both be low.
#
# ## Do the margins fit?
#
# We add the thresholds back, so that the axes are in millimetres.

# %% tags=["hide-input"]
for draw, label, caption in [
    (fit_plots.qq, "qq", "Observed against fitted quantiles, with 95% bands"),
    (fit_plots.density, "densities", "Histograms and fitted densities"),
]:
    size = (style.WIDTH, 2.2 * len(pairs))
    fig, axes = plt.subplots(len(pairs), 2, figsize=size)
    for ax, (title, j) in zip(axes.flat, product(fits, (0, 1)), strict=True):
        for m in checked:
            draw(fits[title][m], j, ax, color=style.METHODS[m], label=m)
    axes.flat[0].legend()
    show(
        fig,
        f"fig-pairs-{label}",
        caption=f"{caption}. The dashed line is the threshold.",
        alt=f"{caption}, with one panel for each site.",
    )

# %% [markdown]
# The fits follow the bulk of each site. On the right, the posterior's points fall below the
# diagonal, so its tails are too heavy. The penalised network does better for the neighbours, and no
# better for the distant pair, whose fitted quantiles also run below zero on the left. The model
# lowers the drier site by a Gaussian shift, and nothing tells it that rain stops at 0 mm. The
# warning above is about this same misfit. Do not use such a fit to simulate the drier site, or for
# a total over both; {doc}`copula` measures the fault and removes it.
#
# ## Are the networks the Bayes estimator here?
#
# On simulated samples the networks come close to the Bayes estimator that they were trained to
# imitate ({doc}`simulation_study`). We can compute that estimator for the rain too. The paper's
# prior is flat in $\beta_1$, $\beta_2$ and $\sigma_T$, where ours is flat in their logarithms, so
# we weight the exact posterior's draws by $\beta_1\beta_2\sigma_T$, and drop those with a tail
# index above $1/2$, the bound in the networks' training. We then take the means that the networks'
# loss asks for.


# %%
def posterior_draws(fit):
    return pd.DataFrame(fit.draws, columns=fit.summary().index)


def bayes_estimate(draws):
    in_bounds = (draws.xi1 < 0.5) & (draws.xi2 < 0.5)
    weights = draws.beta1 * draws.beta2 * draws.sigma_t * in_bounds
    mean = partial(np.average, weights=weights)
    xi1, xi2 = mean(draws.xi1), mean(draws.xi2)
    beta1 = np.exp(mean(np.log(draws.beta1 * draws.xi1))) / xi1
    beta2 = np.exp(mean(np.log(draws.beta2 * draws.xi2))) / xi2
    largest_eta = 1 / (2 - min(xi1, xi2) / max(xi1, xi2))  # Proposition 3.4
    eta = min(mean(draws.eta), largest_eta)
    sigma_t, w = mean(draws.sigma_t), mean(draws.w)
    return sbgp.SBGP.from_tail(eta, xi1, xi2, beta1, beta2, sigma_t, w)


bayes, rows = {}, {}
for title, sample in samples.items():
    bayes[title] = bayes_estimate(posterior_draws(fits[title]["exact"]))
    models = {
        name: fits[title][name].model for name in ("nbe-penalised", "nbe")
    }
    best = bayes[title].logpdf(sample.excesses).sum()
    for name, model in {"Bayes estimator": bayes[title], **models}.items():
        rows[title, name] = {
            "ξ₁": model.xi1,
            "β₁ξ₁ (mm)": model.beta1 * model.xi1,
            "log-likelihood lost": best - model.logpdf(sample.excesses).sum(),
        }
compared = pd.DataFrame(rows).T
table(compared, digits={"ξ₁": 2, "β₁ξ₁ (mm)": 1, "log-likelihood lost": 0})

# %% [markdown]
# For the distant pair the three estimates of $\xi_1$ are as close as its wide interval would lead
# us to expect. For the neighbours they are not: the networks give 0.06 and the Bayes estimator
# 0.27, and the networks lose much likelihood. Is that bad training, or the ties that rounding
# leaves in these data, or something else? We give the plain network 200 imitations of the record,
# simulated from the Bayes estimate, and then the record without its ties. We compare its $\xi_1$
# with that of a GP fit to Brussels alone.

# %%
title, sample = next(iter(samples.items()))
network = partial(fit_many, method="nbe", rng=seed, draws=20)
imitations = [bayes[title].rvs(len(sample), rng=rng) for _ in range(200)]
on_imitations = [fit.model.xi1 for fit in network(imitations)]
low, middle, high = np.quantile(on_imitations, [0.05, 0.5, 0.95])

tied = np.isclose(*sample.values.T)
(untied,) = network([sample.excesses[~tied]])
first = sample.excesses[:, 0]
tail_alone, _, _ = stats.genpareto.fit(first[first > 0], floc=0)

print(f"on imitations: median {middle:.2f}, 90% from {low:.2f} to {high:.2f}")
print(f"without the {tied.sum()} ties: {untied.model.xi1:.2f}")
print(f"a GP fit to the first site alone: {tail_alone:.2f}")

# %% tags=["remove-cell"]
if at_defaults:
    near = compared.loc[title, "ξ₁"]
    assert abs(middle - near["Bayes estimator"]) < 0.04 and near["nbe"] < low
    assert (
        abs(np.array([untied.model.xi1, tail_alone]) - near["nbe"]).max() < 0.02
    )

# %% [markdown]
# On samples that do come from the model, the network finds the Bayes estimate, so it is not badly
# trained. Nor are the ties to blame. The record is simply unlike any sample from the model: each of
# its tails is light, with an index near 0.07, while its dependence is of a kind that the model
# makes with a heavy one. The likelihood settles that conflict in favour of the dependence, and the
# network here sides with the tails. A network equals the Bayes estimator only on data like its
# simulations, and nothing in its training says what to do elsewhere. In this case its choice gives
# the more believable margins.
#
# ## How much comes from the prior?
#
# The paper's flat prior for $\beta_j$ favours a small tail index ({doc}`posterior`). To see how
# much that matters here, we change that part of our prior alone, by weighting the draws by
# $\beta_1\beta_2$.

# %%
other = {}
for title in samples:
    draws = posterior_draws(fits[title]["exact"])
    xi1, weights = draws.xi1, draws.beta1 * draws.beta2
    moved = np.quantile(xi1, 0.5, weights=weights, method="inverted_cdf")
    other[title] = flat_in_beta(fits[title]["exact"], rng=seed)  # samples anew
    print(
        f"{title}: median ξ₁ moves from {np.median(xi1):.2f} to {moved:.2f}"
        f" (the package: {other[title].model.xi1:.2f})"
    )

# %% [markdown]
# The tail index drives every extrapolation. With $\lambda$ exceedances a year, the 100-year level
# is the value that an exceedance passes with probability $1/(100\lambda)$. We set it beside the
# level from each site's own GP fit.

# %%
levels = {}
for title, sample in samples.items():
    fit = fits[title]["exact"]
    per_year = sample.blocks_per_year * len(sample) / sample.n_blocks
    for j, site in enumerate(sample.names):
        excess = fit.model.marginal(j).isf(1 / (100 * per_year))
        ours = fit.return_level(100, j)  # the same, with an interval
        assert np.isclose(ours.estimate, sample.thresholds[j] + excess)
        levels[site] = {
            "flat in log β": f"{ours:.0f}",
            "flat in β": f"{other[title].return_level(100, j):.0f}",
            "GP alone": f"{stability.gp_return_level(sample, 100, j):.0f}",
            "largest seen": f"{sample.values[:, j].max():.0f}",
        }

table(pd.DataFrame(levels).T, caption="100-year levels for the season (mm).")

# %% tags=["hide-input"]
if at_defaults:
    brussels = other["Brussels–Nivelles"]
    alone = stability.gp_return_level(brussels.sample, 100)
    assert brussels.return_level(100).lower > alone
fig, axes = plt.subplots(1, len(pairs), figsize=(style.WIDTH, 2.4), sharey=True)
for i, (ax, title) in enumerate(zip(np.ravel(axes), samples, strict=True)):
    both = {"flat in log β": fits[title]["exact"], "flat in β": other[title]}
    xi = {prior: fit.draws[:, 1] for prior, fit in both.items()}
    sns.kdeplot(xi, ax=ax, fill=True, cut=0, bw_adjust=2, legend=i == 0)
    ax.set(xlabel=rf"$\xi_1$, {style.literal(title)}", xlim=(0, 0.7))
    ax.set(ylabel="posterior density", yticks=[])
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-pairs-prior",
    caption="The posterior of the first site's tail index under each prior.",
    alt="Two overlapping densities for each pair, one shifted towards zero.",
)

# %% [markdown]
# The prior flat in $\beta$ more than halves the distant pair's tail index, and takes 10 to 15% off
# every 100-year level. The paper's prior for $\sigma_T$ pulls the other way, which is why the Bayes
# estimates above moved less. `sbgp.analysis.prior_sensitivity` makes this comparison for your own
# fit.
#
# The change brings the distant pair close to the GP fits, but not the neighbours. Under both priors
# the interval for Brussels lies wholly above the 46 mm of its own GP fit. {doc}`copula` explains
# why the model's tails give way like this.
#
# ## Would another threshold change the story?
#
# The sBGP model keeps its form under a rising threshold only in the limit, so $w$, $\sigma_T$ and
# the scales are free to drift. The tail indices and $\eta$ describe that limit, and should not.

# %%
paths = {name: {} for name in checked}
for name, (title, sample) in product(checked, samples.items()):
    path = stability.threshold_stability(sample, other_quantiles, name, seed)
    paths[name][title] = path

# %% tags=["hide-input"]
if at_defaults:  # one value lies in the intervals at every threshold
    for path in paths["neural"].values():
        ends = path.groupby("parameter").agg({"lower": "max", "upper": "min"})
        assert (ends["lower"] < ends["upper"])[["eta", "xi1", "xi2"]].all()
fig = diagnostics.threshold_panel(paths, shown)
style.mark_synthetic(fig, sample.synthetic)
show(
    fig,
    "fig-pairs-thresholds",
    caption="Estimates and 95% intervals against the level of the thresholds.",
    alt="Curves with shaded bands: a row a parameter, and a colour a pair.",
)

# %% [markdown]
# The story holds. The two pairs keep their different estimates of $w$ at every threshold, and for
# each of $\eta$, $\xi_1$ and $\xi_2$ one value lies in all the posterior's intervals. At the 0.9
# quantile the neighbours have only 60 exceedances, which is fewer than the paper's networks were
# trained for.
#
# ## Exercise
#
# The intervals for $\beta_1$ are wide. Do we really know so little about the size of an excess?
# Compare the interval for $\beta_1$ with that for $\beta_1\xi_1$.

# %%
fit = next(iter(fits.values()))["exact"]
posterior = posterior_draws(fit)
low, high = posterior["beta1"].quantile([0.025, 0.975])
print(f"β₁: {low:.0f} to {high:.0f}")

# %% tags=["solution"]
scale = posterior["beta1"] * posterior["xi1"]
logs = np.log(posterior[["beta1", "xi1"]])
print("β₁ξ₁: {:.1f} to {:.1f}".format(*scale.quantile([0.025, 0.975])))
print(f"correlation of the logarithms: {logs.corr().iloc[0, 1]:.2f}")

# %% [markdown] tags=["solution"]
# The interval for $\beta_1$ spans a factor of about five, and that for the product less than two.
# The data measure the product and leave its factors to trade against each other, which is why an
# interval for a risk must come from joint draws.

# %% [markdown]
# ## Summary
#
# The model describes the dependence of both pairs, chiefly through $w$ and $\sigma_T$. Its margins
# are weaker: the tail indices depend on the estimator and on the prior, and the distant pair gets
# negative rain. To repeat the chapter on the paper's data, get them with `sbgp fetch era5`, and set
# `source` to the files and the second pair to `["Ostend", "Spa"]`. Next, {doc}`maps` fills in the
# other pairs.
