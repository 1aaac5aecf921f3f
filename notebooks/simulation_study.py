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
# # Simulation study
#
# An estimator is best judged where the truth is known. We run a small study by hand, and then the
# paper's at its full size, for our reimplementation of its two estimators and for the posterior of
# the previous chapter. We do not have the authors' networks: a figure is theirs only where we say
# that the paper reports it. All data here are synthetic.
#
# - How close do the estimates come to the truth, and to the exact Bayes estimator?
# - How often do 95% intervals hold the truth, in the paper and here?
# - What happens with a sample as small as a rainfall record?
# - Which of the paper's conclusions replicate?
#
# **To run this notebook** you need a clone of the repository, which holds the results of the large
# studies.

# %% tags=["parameters"]
live_replicates = 50  # samples in the small study
remake = False  # run the large study (25 minutes) in place of reading it
replicates = 1000  # its samples for each design; at most 1000 are stored
n = 1000  # their size, when remaking
resamples = 200  # bootstrap resamples, when remaking
mle_replicates = 50  # samples that maximum likelihood sees, when remaking
seed = 260412405  # seed of the small study, and of the large when remaking
workers = 2  # local Dask worker processes, when remaking
scheduler = None  # the address of a Dask scheduler, to use in their place
checkpoint = None  # a folder from which an interrupted run resumes
out = None  # a NetCDF file in which to save the study
shown = "nbe"  # the method drawn against random true values

# %% tags=["hide-input"]
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sbgp
from sbgp.analysis import stored
from sbgp.analysis.study import scores
from sbgp.analysis.study.designs import CONFIGURATIONS, FIXED
from sbgp.analysis.study.simulation import CHI_NAMES, METHODS, run_study
from sbgp.distributions import batch
from sbgp.distributions.parameters import to_natural
from sbgp.notebook import (
    caught,
    commentary,
    data_path,
    record,
    setup,
    show,
    table,
)
from sbgp.plots import study as plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "simulation_study")
networks = list(METHODS[:3])

# %% [markdown]
# ## A small study
#
# The paper's three configurations share their tail indices, scales and shift, and run from lasting
# dependence to almost none.

# %%
parameters = ["eta", "xi1", "xi2", "beta1", "beta2", "sigma_t", "w"]
models = {
    "1": sbgp.SBGP(3, 0, 0, 20, 30, 0.1, 0.8),  # eta = 1
    "2": sbgp.SBGP(2, 1, 1, 20, 30, 0.1, 0.6),  # eta = 0.75
    "3": sbgp.SBGP(1, 2, 2, 20, 30, 0.1, 0.2),  # eta = 0.6
}
assert all(np.allclose(m.theta, FIXED[name]) for name, m in models.items())

# %% tags=["hide-input"]
fig, axes = plt.subplots(
    1, 3, figsize=(style.WIDTH, 2.5), sharex=True, sharey=True
)
for ax, name, colour in zip(axes, models, style.CONFIGURATIONS, strict=True):
    ax.scatter(*models[name].rvs(1000, rng=1).T, 5, colour, alpha=0.5, lw=0)
    ax.set(title=f"configuration {name}", xlabel="$Y_1$")
    ax.set_xscale("asinh", linear_width=5)
    ax.set_yscale("asinh", linear_width=5)
for axis in (axes[0].xaxis, axes[0].yaxis):
    axis.set_ticks([-10, 0, 10, 100], ["−10", "0", "10", "100"])
axes[0].set(ylabel="$Y_2$")
style.mark_synthetic(axes[2])
show(
    fig,
    "fig-study-samples",
    caption="""A synthetic sample of 1,000 from each configuration. The axes are
    linear near zero, and logarithmic beyond 10.""",
    alt="Three scatterplots: a narrow band, a wider one, and a round cloud.",
)

# %% [markdown]
# A study is a loop. Simulate a sample, fit it, and note how far the estimate is from the truth, how
# wide the interval is, and whether it holds the truth. We do this for the second configuration.

# %%
rng, truth, rows = np.random.default_rng(seed), models["2"].theta, []
for _ in range(live_replicates):
    y = models["2"].rvs(1000, rng)
    for method in ("nbe", "neural"):
        with caught():
            fit = sbgp.fit(y, method, rng).summary()
        outcome = {
            "coverage": (fit.lower <= truth) & (truth <= fit.upper),
            "width": fit.upper - fit.lower,
            "bias": fit.estimate - truth,
        }
        rows.append(pd.DataFrame(outcome).assign(method=method))
outcomes = pd.concat(rows).rename_axis("quantity")
small = outcomes.groupby(["method", "quantity"]).mean()

# %% [markdown]
# The large study is the same loop with 1,000 samples for each design, as in the paper, shared among
# Dask workers. Each sample and each fit has its own random stream, so the results do not depend on
# the number of workers, or on whether the run was interrupted.

# %%
if remake:
    where = {"scheduler": scheduler} if scheduler else {"workers": workers}
    sizes = replicates, n, resamples, mle_replicates
    study = run_study(
        *sizes, seed, checkpoint=checkpoint, progress=False, **where
    )
else:
    study = stored.read(data_path("simulation_study.nc"), "study")
    if replicates > study.sizes["replicate"]:
        raise ValueError("not so many replicates are stored: set remake")
    study = study.head(replicate=replicates)
if out:
    stored.write(study, out)

scored = scores.score(study)
large = scored.sel(design="2", drop=True).to_dataframe().loc[small.index]

# %% tags=["hide-input"]
error = np.sqrt(large.coverage * (1 - large.coverage) / live_replicates)
assert not at_defaults or all(abs(small.coverage - large.coverage) < 4 * error)
both = pd.concat({"small": small, "large": large[small.columns]}, axis=1)
both = both.swaplevel(axis=1)[small.columns].loc[:, ["eta", "xi1", "w"], :]
both = both.sort_index(level=0, sort_remaining=False)
table(both.rename_axis([None, None]), digits=2)

# %% [markdown]
# The two agree. Fifty samples are enough to measure a width, but they give a coverage only to
# within about 0.04, where 1,000 give it to 0.01. From here on we use the large study.
#
# ## Estimates

# %% tags=["hide-input"]
fixed = study.sel(design=list(CONFIGURATIONS))
fig, axes = plt.subplots(2, 4, figsize=(style.WIDTH, 4.8))
for ax, name in zip(axes.flat, parameters, strict=False):
    plots.boxplots(fixed, name, ax)
axes[1, 3].axis("off")
axes[1, 3].legend(*axes[0, 0].get_legend_handles_labels(), loc="center")
fig.supxlabel("configuration", size=9.5)
show(
    fig,
    "fig-study-boxplots",
    caption="""Estimates by each method. Boxes hold half of them, and whiskers
    95%. Maximum likelihood, which is slow, saw only the first samples.""",
    alt="Seven panels of boxplots, most centred near the true value.",
)

# %% [markdown]
# Every method finds the parameters, and $\eta$ least precisely. A model can still be wrong when
# each of its parameters is nearly right, so we also look at the product $\beta_j\xi_j$, the size of
# a typical excess, on which every probability depends. The design "rain" has 200 exceedances and
# the parameters that the paper reports for Brussels and Nivelles, with tail indices near 0.1.


# %%
def typical_excess(theta):
    return theta.sel(quantity="beta1") * theta.sel(quantity="xi1")


four = study.sel(design=["1", "2", "3", "rain"])
size = typical_excess(four.estimate) / typical_excess(four.truth)
size = size.mean("replicate").to_pandas().rename_axis(None)
table(size, digits=2, caption="Fitted over true β₁ξ₁, on average")

# %% [markdown]
# The product is right to within 4% throughout. Could another method do much better for the
# parameters themselves? The *Cramér–Rao limit*, which we get from the exact density, is the
# smallest standard deviation that an unbiased estimator can have. We divide each root mean squared
# error by it, in the two configurations that lie inside the parameter space.

# %%
relative = (scored.rmse / study.limit).sel(design=["2", "3"])
relative = relative.transpose("design", ...).to_series().unstack()[parameters]
relative = relative.rename_axis(index=["design", "method"], columns=None)
table(relative, digits=2, caption="Error over the Cramér–Rao limit")

# %% [markdown]
# No error is more than 30% above the limit, so not much is left to gain. A Bayes estimator can even
# get below it by leaning on its prior, as our three do in the second configuration, but it pays in
# bias. Errors in $\eta$ and $w$ tend to offset each other within the range of the data, so the
# fitted curve $\chi(q)$ is steadier than the parameters from which it is computed.

# %% tags=["hide-input"]
fig, axes = plt.subplots(
    3, 3, figsize=(style.WIDTH, 5), sharex=True, sharey=True
)
for (i, j), ax in np.ndenumerate(axes):
    plots.chi_recovery(study, networks[i], CONFIGURATIONS[j], ax)
    axes[0, j].set(title=f"configuration {CONFIGURATIONS[j]}")
    axes[i, 0].set(ylabel=f"{networks[i]}\n$\\chi(q)$")
    axes[2, j].set(xlabel="$q$")
show(
    fig,
    "fig-study-chi",
    caption=r"The curves $\chi(q)$ of 100 fits, and the true curve (dashed).",
    alt="Nine narrow bundles of curves, each around a dashed curve.",
)

# %% [markdown]
# ## How far are the networks from the Bayes estimator?
#
# A neural Bayes estimator is a cheap imitation of a posterior mean, and usually nobody can say how
# good an imitation it is. With the exact density we can. For the first 50 samples of each design we
# computed the posterior under the paper's prior by importance sampling, as in {doc}`posterior`, and
# took the means that the networks' loss asks for. We measure the gap to a network in posterior
# standard deviations, with each $\beta_j$ on the log scale, and average over the parameters.

# %%
bayes = stored.read(data_path("exact_bayes.nc"), "exact-bayes")
first_samples = stored.read(data_path("simulation_study.nc"), "study")
first_samples = first_samples.head(replicate=bayes.sizes["replicate"])
first_samples = first_samples.sel(design=bayes.design, quantity=parameters)
is_scale = bayes.quantity.isin(["beta1", "beta2"])


def with_log_scales(theta):
    return theta.where(~is_scale, np.log(theta))


def rms(values):
    return np.sqrt((values**2).mean("replicate"))


exact = with_log_scales(bayes.estimate)
true = with_log_scales(first_samples.truth)
rows = {}
for method in ("nbe", "nbe-penalised"):
    network = with_log_scales(first_samples.estimate.sel(estimator=method))
    gap = rms(network - exact) / rms(bayes.spread)
    error = rms(network - true) / rms(exact - true)
    rows[method, "gap, in standard deviations"] = gap.mean("quantity").values
    rows[method, "error, over the exact one's"] = error.mean("quantity").values
distance = pd.DataFrame(rows, bayes.indexes["design"]).T
table(distance, digits=2, caption="The networks against the exact estimator")

# %% [markdown]
# Inside the parameter space, in configurations 2 and 3, the networks are a third of a standard
# deviation from the Bayes estimator, and are as accurate as it is. At the edges of the prior, where
# $\eta=1$ or the tails are light, the gap is twice that, and their errors are a fifth to a half
# larger. A smooth network rounds off a sharp edge, and it is not told the size of its sample, as
# the exact posterior is. All this holds for samples from the model. On real rain the two can be far
# apart, and {doc}`two_pairs` shows why.
#
# The exact posterior also tests our main change to the paper's loss. Had we taken the mean of
# $\beta_1$ and the mean of $\xi_1$ separately, their product would be:

# %%
separate = typical_excess(bayes.separate) / typical_excess(first_samples.truth)
for design, ratio in separate.mean("replicate").to_series().items():
    print(f"design {design}: {ratio:.2f} times the true product")

# %% [markdown]
# At the paper's configurations, with heavy tails and 1,000 exceedances, that would do no harm. For
# rain it would make every excess almost half as large again, however well the network was trained.
#
# ## The paper's intervals, and ours
#
# These are the paper's two tables of bootstrap intervals. Each entry is the coverage, with the mean
# width in brackets. For $\chi(q)$ we follow the paper in estimating every bootstrap curve from
# 10,000 simulated points. That is slow, so our entries for it rest on the first 100 samples.

# %% tags=["hide-input"]
entries = {m: scores.against_paper(study, m) for m in networks[:2]}
for method, rows in entries.items():
    columns = {}
    for c, source in product((1, 2, 3), ("paper", "ours")):
        pairs = rows.loc[c].xs(source, axis=1, level=1)
        columns[f"configuration {c}", source] = [
            f"{held:.2f} ({width:.{0 if width > 5 else 2}f})".replace(
                "nan", "–"
            )
            for held, width in pairs.values
        ]
    labels = pairs.index.map(plots.label).rename(None)
    caption = f"Coverage (and width) of the 95% intervals of {method}"
    table(pd.DataFrame(columns, labels), math=True, caption=caption)

# %% tags=["hide-input"]
order = [(c, name) for c in (3, 2, 1) for name in parameters]
order.remove((1, "eta"))
reachable = {m: rows.loc[order] for m, rows in entries.items()}
show(
    plots.coverage(reachable, scored.coverage.sel(estimator="neural")),
    "fig-study-coverage",
    caption=r"""Coverage of the intervals for the parameters, without $\eta=1$.
    Bars are two Monte Carlo standard errors; the paper's figures have errors of
    up to 0.016 too. The posterior is the same in both rows.""",
    alt="Six panels of dots and crosses, with the dots mostly nearer to 0.95.",
)
summary = {
    (m, name): rows.coverage[source].agg(["min", "mean"])
    for m, rows in reachable.items()
    for source, name in [("paper", "the paper"), ("ours", "ours")]
}
summary = pd.DataFrame(summary).set_axis(["lowest", "mean"])
table(summary, digits=2, caption="Coverage over each method's 20 entries")

# %% [markdown]
# The widths are close to the paper's, and so are most coverages in the second configuration. In the
# third ours are nearer to 95%. In the first, our plain network covers 0.82 to 0.85 for the margins
# and the shift, where the paper's covers 0.90, because it underestimates $\xi$ there by 0.02. A
# bootstrap interval is centred on the estimate, and every trained network has small biases of its
# own, so such entries belong to a network as much as to the method.
#
# The paper concludes that the penalty costs coverage, and its mean does fall from 0.87 to 0.81.
# Here the cost is slight: the mean falls by less than 0.01, and all of that is $w$ in the first
# configuration.
#
# Would a perfect network reach 95%? We cannot refit the exact estimator 200 times for each sample,
# but to first order its bootstrap spread follows from the posterior itself {cite:p}`efron2015`.

# %%
held = (abs(exact - true) < 1.96 * bayes.bootstrap).mean("replicate")
held = held.to_pandas().loc[["1", "2", "3"]]
held.loc["1", "eta"] = np.nan  # on the boundary, which no mean can reach
print(f"lowest {held.min(axis=None):.2f}, mean {held.mean(axis=None):.2f}")
print(f"lowest in configuration 1: {held.loc['1'].min():.2f}")

# %% [markdown]
# With 50 samples each of these coverages has an error of about 0.04. On average the exact estimator
# does much as our networks do, so most of what is missing from 95% is the pull of the prior, which
# a bootstrap cannot see and no training would remove. The exception is the first configuration,
# where it covers 0.90 or more and the networks are themselves at fault.
#
# ### The largest difference
#
# For $\chi(0.99)$ in the first configuration, the paper reports a coverage of 1.00 with its plain
# estimator, and we find 0.59. The true $\eta$ is 1, and a posterior mean always falls short of
# that. We compute $\chi(0.99)$ from the fitted models, and again after putting their $\eta$ back to
# 1.

# %%
first = study.sel(design="1", estimator="nbe")
fitted = first.estimate.sel(quantity=parameters).to_pandas().astype(float)
common_xi = (fitted.xi1 + fitted.xi2) / 2
lasting = fitted.assign(eta=1, xi1=common_xi, xi2=common_xi)

print(f"mean estimate of eta: {fitted.eta.mean():.2f}")
cases = {"true": models["1"].theta, "fitted": fitted, "with eta = 1": lasting}
for name, theta in cases.items():
    chi = batch.chi_curve(to_natural(theta), [0.99], fast=True)
    print(f"chi(0.99), {name}: {chi.mean():.2f}")

# %% [markdown]
# A shortfall of two hundredths in $\eta$ is enough to bend the curve downwards, and with $\eta=1$
# the deficit is gone. A bootstrap interval inherits this bias, so whether it reaches the
# truth depends on its width. We compare intervals from exact curves with those simulated as in the
# paper.

# %%
far = first.sel(quantity="chi(0.99)").dropna("replicate")
kinds = {
    "exact": (far.lower, far.upper),
    "simulated": (far.simulated_lower, far.simulated_upper),
}
for name, (lower, upper) in kinds.items():
    share = ((lower <= far.truth) & (far.truth <= upper)).mean()
    print(f"{name:9}  width {np.mean(upper - lower):.2f}, coverage {share:.2f}")

# %% [markdown]
# With exact curves the interval seldom reaches the truth. The noise of the paper's simulation adds
# width without moving the centre, and that supplies most of the coverage. The paper's plain
# estimator has wider intervals still, and may have less bias here; we cannot check that without its
# weights. The cure for the bias is a method that can return $\eta=1$.

# %% [markdown]
# ## The posterior's intervals

# %% tags=["hide-input"]
ours = scored.sel(estimator="neural", design=list(CONFIGURATIONS), drop=True)
listed = ours[["coverage", "width"]].sel(quantity=[*parameters, CHI_NAMES[-1]])
table(scores.by_design(listed).rename(plots.label), digits=2, math=True)
record(
    lowest_coverage=ours.coverage.min(),
    lowest_coverage_nbe=summary.loc["lowest", ("nbe", "ours")],
)

# %% [markdown]
# The posterior can put probability on $\eta=1$ itself, and its intervals hold in the first
# configuration too, far into the tail. At a fixed parameter value its coverage need not be exactly
# 0.95. It is higher where the prior helps, and lower where the prior pulls away, as it does for $w$
# in the second configuration.
#
# ## A sample the size of a rainfall record
#
# Real records give a few hundred exceedances, and rain has lighter tails than these configurations.
# We return to the design "rain", in which $\eta=0.85$, $\xi_1=0.11$, $\sigma_T=0.03$ and $w=0.95$.

# %%
shown_here = ["eta", "xi1", "beta1", "sigma_t", "w"]
rain = scored.sel(design="rain", quantity=shown_here)
measures = {m: rain[m].to_pandas() for m in ("bias", "coverage", "width")}
measures = pd.concat(measures).rename_axis(index=[None, None], columns=None)
table(measures, digits=2)

# %% [markdown]
# The networks put the tail index about 0.01 too low, and the posterior 0.02 too high, each
# following its prior. The networks' $\beta_1$, whose true value is 49, errs the other way and by
# far more, although their product is right. The bootstrap intervals are mostly the shortest, and
# cover a little less than the posterior's. What matters most is how wide every interval is: the one
# for $\xi_1$ is wider than the value itself. Keep these widths in mind in the Belgian chapters.
#
# ## Random parameters
#
# Three configurations are three points. The paper's supplement also draws the parameters of each
# sample from its prior. We do so too, keeping to the region that its prior and ours share.

# %% tags=["hide-input"]
panels = [*parameters, *(CHI_NAMES[i] for i in (0, 2, 4, 5))]
fig, axes = plt.subplots(3, 4, figsize=(style.WIDTH, 5.4))
for ax, name in zip(axes.flat, panels, strict=False):
    plots.recovery(study.sel(design="paper-prior"), shown, name, ax)
axes[2, 3].axis("off")
fig.supxlabel("true value", size=9.5)
fig.supylabel(f"estimate ({shown})", size=9.5)
show(
    fig,
    "fig-study-random",
    caption="Estimates against the truth, for parameters from the prior.",
    alt="Eleven scatterplots around a diagonal, loosest for eta and beta.",
)

# %% [markdown]
# To rank intervals we need one number that rewards both narrowness and honesty. The *interval
# score* {cite:p}`gneiting2007` is the width plus 40 times any distance by which the truth is
# missed. We divide the posterior's error and score by those of `nbe`, so that values below 1 favour
# the posterior, and average over the parameters. We draw these from each method's prior in turn,
# and add the mean coverages.

# %%
random = study.sel(design=["paper-prior", "book-prior"], quantity=parameters)
x = scores.log_scales(random)  # beta on the log scale
miss = np.maximum(x.lower - x.truth, 0) + np.maximum(x.truth - x.upper, 0)
score = (x.upper - x.lower + 40 * miss).mean("replicate")

ratios = scores.relative_to(random, "neural", "nbe")
by_hand = score.sel(estimator="neural") / score.sel(estimator="nbe")
assert np.allclose(by_hand, ratios.interval_score, rtol=1e-4)
means = ratios.mean("quantity").to_dataframe().rename_axis(None)
means.columns = ["error, ratio", "interval score, ratio"]
for method in ("nbe", "neural"):
    covered = scored.coverage.sel(estimator=method, quantity=parameters)
    means[f"coverage, {method}"] = covered.mean("quantity").to_series()
table(means, digits=2)

# %% [markdown]
# The two are about equally accurate, and the posterior's intervals score almost twice as well. The
# bootstrap misses wherever the estimate leans on the prior, and under the paper's prior it covers
# only 0.70, far less than in the three configurations. The first row is somewhat hard on the
# paper's estimator. These scales are uniform up to 1,000, and a network for raw data would learn
# that bound, whereas ours, which is free of the unit, cannot know it. That is also why it
# overshoots on large $\beta_j$ in the figure.
#
# ## Which conclusions replicate?
#
# Here are the paper's conclusions, with what we find. The last five concern rain, and look ahead to
# chapters whose data are a Belgian grid and not the paper's ERA5.
#
# | The paper concludes | Does it replicate? |
# |---|---|
# | One model spans lasting and fading dependence | Yes: every proposition passes its checks |
# | The estimator finds the parameters | Yes; for light tails it must aim at $\beta_j\xi_j$ |
# | It finds $\eta$ least precisely, and never $\eta=1$ | Yes |
# | It recovers the curve $\chi(q)$ | Yes, with a droop at the far end when $\eta=1$ |
# | Parameter intervals cover about 95% | Nearly: 0.91 in its configurations (0.70 over the prior) |
# | Those for $\chi(q)$ cover well at every level | Not at $\eta=1$, from $q=0.9$ on |
# | The penalty lowers the coverage | Barely: by under 0.01, against the paper's 0.06 |
# | The penalty steadies $\eta$ | In configurations 2 and 3, but not on average over the prior |
# | Neighbours have $w$ near 1, and distant sites a small $w$ | Yes ({doc}`two_pairs`) |
# | Other thresholds tell the same story | Yes |
# | The fitted margins are satisfactory | In the bulk; the distant pair gets negative rain |
# | With distance $w$ and $\eta$ fall, and $\sigma_T$ rises | Yes ({doc}`maps`) |
# | The model beats the bivariate GP | By AIC; on unseen years it is a draw ({doc}`other_models`) |

# %% tags=["remove-cell"]
if at_defaults:  # the numbers that the commentary quotes
    assert abs(size - 1).max(axis=None) < 0.04 and relative.max(axis=None) < 1.3
    ours_only = summary.xs("ours", axis=1, level=1)
    assert np.allclose(ours_only, [[0.82, 0.76], [0.91, 0.905]], atol=0.006)
    assert abs(means.loc["paper-prior", "coverage, nbe"] - 0.7) < 0.005
    assert 1.4 < separate.sel(design="rain").mean() < 1.5
    eta_rmse = scored.rmse.sel(quantity="eta").to_pandas()
    steadier = eta_rmse.loc["nbe-penalised"] < eta_rmse.loc["nbe"]
    assert list(steadier[["1", "2", "3", "paper-prior"]]) == [0, 1, 1, 0]

# %% [markdown]
# ## Exercise
#
# In which configuration does the penalty change the bias of $\hat\eta$ most, and in which
# direction? The array below has the dimensions estimator, design and replicate.

# %%
eta_error = (four.estimate - four.truth).sel(quantity="eta")

# %% tags=["solution"]
bias = eta_error.mean("replicate").sel(estimator=["nbe", "nbe-penalised"])
table(bias.to_pandas().rename_axis(index=None, columns="design"))

# %% [markdown] tags=["solution"]
# In the third configuration, where it more than halves an overestimate: the plain estimator is
# pulled towards the middle of the prior, and the Hill estimate is not. In the first it makes the
# shortfall a little worse, because the Hill estimate is itself too low there.

# %% [markdown]
# ## Summary
#
# In our reimplementation, as in the paper, the neural Bayes estimators find the parameters about as
# well as the data allow. They are close to the exact Bayes estimator, but their bootstrap intervals
# fall short of 95%: a little in the paper's configurations, and more where $\eta=1$ or the data say
# little. The posterior's intervals come closer to their level. What our
# {doc}`departures from the paper <ablations>` are worth is in an appendix. Next,
# {doc}`data_and_thresholds` turns to real rain.
