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
# # Against other models
#
# The standard model for joint exceedances is the bivariate GP of {doc}`background`. It is simpler
# than the sBGP model, and asymptotic theory stands behind it. A newcomer has to earn its place, so
# this chapter meets the bivariate GP on its own ground, as {cite:t}`lescart2026` do: two close
# sites and a high threshold.
#
# - Do the two models tell the same story about the tails and their dependence?
# - Which describes the data better, once each parameter is paid for?
# - Which better predicts years that it has not seen?
#
# **To run this notebook** you need the Flanders rainfall, which it downloads on first use. Without
# a network, set `source = "synthetic"`.

# %% tags=["parameters"]
source = "flanders"  # "flanders", "synthetic", or the path of ERA5 files
pair = ["Brussels", "Nivelles"]  # two sites, by name or as "lat,lon"
season = "09-21:12-21"  # first and last day of the season
block = 7  # days in a block
quantile = 0.9  # level of the thresholds
lower_quantile = 0.7  # level of the thresholds in the exercise
method = "exact"  # method of the sBGP fit in the first table and the figures
replicates = 200  # parametric bootstrap samples for the bivariate GP
folds = 4  # groups of years to hold out in turn
seed = 0  # seed of the fits

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats

import sbgp
from sbgp.analysis import comparison, published
from sbgp.inference.estimate import Estimate
from sbgp.inference.rivals import fit_bivariate_gp
from sbgp.notebook import (
    caught,
    commentary,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import comparison as plots
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "other_models")

# %% [markdown]
# ## The bivariate GP, by maximum likelihood
#
# Put each excess on a standard scale, $z_j=\log(1+\xi_jy_j/\sigma_j)/\xi_j$. The model says that
# $Z_j=E+T_j-\max(T_1,T_2)$, with $E$ exponential and the $T_j$ independent Gumbel variables. So the
# larger $Z_j$ is exponential, and the difference $Z_1-Z_2$ is logistic, with a location $b_T$ that
# measures asymmetry and a scale $1/a_T$ that is small when the dependence is strong. The density is
# the product of those two, times the Jacobian of the change of scale.


# %%
def log_density(parameters, y):
    xi1, xi2, sigma1, sigma2, a_t, b_t = parameters
    xi, sigma = np.array([xi1, xi2]), np.array([sigma1, sigma2])
    with np.errstate(all="ignore"):  # outside the support z is not a number
        z = np.log1p(xi * y / sigma) / xi
        gap = stats.logistic.logpdf(z[:, 0] - z[:, 1], b_t, 1 / a_t)
        log_jacobian = -(z @ xi) - np.log(sigma).sum()
        terms = -z.max(axis=1) + gap + log_jacobian
    return np.where(np.isnan(terms), -np.inf, terms)


def maximum_likelihood(y):
    start = [0.05, 0.05, *y.std(axis=0), 2, 0.1]
    return optimize.minimize(
        lambda parameters: -log_density(parameters, y).sum(),
        start,
        method="Nelder-Mead",
        options={"maxfev": 5000, "adaptive": True},
    )


# %% [markdown]
# The package finds the same maximum. It adds intervals by a parametric bootstrap, which simulates
# from the fitted model and refits.

# %%
with caught() as messages:
    maxima = sbgp.block_maxima(sbgp.load(source, sites=pair), block, season)
    sample = sbgp.exceedances(maxima, quantile)
    rival = fit_bivariate_gp(sample, rng=seed, draws=replicates)
    fit = sbgp.fit(sample, method, rng=seed)

y = sample.excesses
by_hand = -maximum_likelihood(y).fun
print(f"{len(y)} exceedances")
print(f"log-likelihood: {by_hand:.1f} by hand, {rival.loglik:.1f} by sbgp")
show_warnings(messages)

# %% [markdown]
# The scales of the two models are not comparable as they stand, because an sBGP excess is of the
# order of $\beta_j \xi_j$ and not of $\beta_j$. The table therefore sets the GP scale $\sigma_j$
# beside
#
# $$
# \beta_j^* = \beta_j\, \mathbb E[V_j] = \frac{\beta_j \xi_j}{1 - \xi_j}.
# $$
#
# This is how we read the paper's table ({doc}`paper_notes`). The match is rough, since $\beta_j^*$
# is a mean and a GP mean is $\sigma_j/(1-\xi_j)$.

# %% tags=["hide-input"]
assert not at_defaults or abs(rival.loglik - by_hand) < 0.01
ours, theirs = map(comparison.comparable_parameters, (fit, rival))
columns = {"sBGP": ours, "bivariate GP": theirs}
columns |= {f"{m}, paper": published.model_comparison().loc[m] for m in columns}
cells = {
    name: {row: "{:.2f} ({:.2f}, {:.2f})".format(*v) for row, v in t.iterrows()}
    for name, t in columns.items()
}
caption = f"""{sample!r}. Estimates with 95% intervals; the sBGP method is
"{method}". The paper's columns are for Brussels and Nivelles in ERA5."""
table(pd.DataFrame(cells).reindex(comparison.ROWS), caption=caption)

# %% [markdown]
# The paper, with 187 exceedances to our 60, reports two contrasts: the bivariate GP finds heavier
# tails, and the sBGP interval excludes $\eta=1$. Neither appears on our grid. The bivariate GP's
# tail indices are the lower ones, well inside the sBGP intervals, and the sBGP fit puts $\eta$ near
# 1, which is the value that the bivariate GP assumes. But the method differs here as well as the
# data, for the paper uses its penalised network. We try our version, although it was trained on
# larger samples than this one.

# %%
with caught():
    network = sbgp.fit(sample, "nbe-penalised", rng=seed).summary()
table(network.loc[["eta", "xi1", "xi2"]], digits=2)

# %% [markdown]
# The network's tail indices are about those of the bivariate GP, so the first contrast is still
# missing. Its interval for $\eta$ ends just below 1, but that excludes nothing, because such a
# network can never return 1 ({doc}`neural_bayes`).
#
# ## Dependence and margins
#
# The bivariate GP's $\chi(q)$ must be constant once both quantiles are above their thresholds. The
# sBGP curve may keep falling.

# %%
chi_99 = fit.chi_curve(0.99)
rival_chi_99 = rival.interval(lambda model: model.chi_curve(0.99))
print(f"χ(0.99): sBGP {chi_99:.2f}, bivariate GP {rival_chi_99:.2f}")

# %% tags=["hide-input"]
show(
    plots.chi(fit, rival),
    "fig-rivals-chi",
    caption=r"The empirical $\chi(q)$ and both fitted curves, with 95% bands.",
    alt="A jagged empirical curve, a flat fitted curve and a falling one.",
)
fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3.2))
for j, ax in enumerate(axes):
    plots.qq(fit, rival, j, ax)
show(
    fig,
    "fig-rivals-qq",
    caption="""Observed against fitted quantiles under both models, with 95%
    bands for each ordered value. The vertical line is the threshold.""",
    alt="A QQ plot for each site, with both models near the diagonal.",
)

# %% [markdown]
# The pictures cannot choose. The two bands for $\chi(q)$ overlap, and beyond $q=0.9$ the empirical
# curve rests on six weeks. The QQ plots are almost the same. What differs is the confidence: the
# bivariate GP's narrow band at high levels comes from its assumption, and not from the data.
#
# ## Like for like
#
# The paper's comparison ends with such pictures, and the density of {doc}`exact_distribution` lets
# us go on. Likelihoods compare only if they describe the same observations, and there are three
# ways to treat a week in which just one site exceeds its threshold.
#
# - The **full** likelihood uses both values.
# - The **censored** one uses only the fact that the other site is below its threshold. The
#   bivariate GP is usually fitted in this way {cite:p}`kiriliouk2019`.
# - The **joint** one drops the week, and conditions on both sites exceeding. Only this one admits
#   the gamma mixture of {cite:t}`bacro2025`, which lives on the positive quadrant. Here we keep the
#   sBGP shift above 2% of a typical excess, or its density could form a spike on one observation.
#
# We fit each model anew by maximising each likelihood, without a prior. Akaike's criterion (AIC)
# is twice the number of parameters minus twice the log-likelihood, so lower is better.

# %%
criteria = comparison.information_criteria(sample)
names = {"n": "rows", "loglik": "log-likelihood", "aic_gap": "AIC minus sBGP's"}
table(criteria[list(names)].rename(columns=names), digits=1)

# %% tags=["remove-cell"]
aic = criteria.loc[("full", "bivariate GP"), "aic"]
assert not at_defaults or np.isclose(aic, 2 * 6 - 2 * rival.loglik)

# %% [markdown]
# AIC prefers the sBGP model to the bivariate GP under the full and the censored likelihood, and
# cannot separate them under the joint one. The gamma mixture, which we fit in its simplest form, is
# far behind. But AIC assumes a large sample and a maximum inside the parameter space, and here we
# have 60 rows and a maximum at $\eta=1$. A test on unseen data needs neither assumption.
#
# ## Years that the models have not seen
#
# We deal the years into groups, fit to all groups but one, and evaluate the log-density on the
# group left out. The mean over all exceedances is the *log score*, and higher is better. Here is
# the loop for the bivariate GP, and then the package's for every model and likelihood.

# %%
year = sample.years[sample.exceeds]
group = np.searchsorted(np.unique(sample.years), year) % folds
held_out = np.empty(len(y))
for k in range(folds):
    trained = maximum_likelihood(y[group != k]).x
    held_out[group == k] = log_density(trained, y[group == k])

terms = comparison.held_out_terms(sample, folds=folds)
scores = comparison.log_scores(terms)
package = scores.loc[("full", "bivariate GP"), "log_score"]
print(f"log score: {held_out.mean():.2f} by hand, {package:.2f} by sbgp")

# %% tags=["hide-input"]
clear = scores["gap"].abs() > 2 * scores["standard_error"]
if at_defaults:
    assert abs(held_out.mean() - package) < 0.01
    assert list(scores.index[clear]) == [("joint", "gamma mixture")]
fig, ax = plt.subplots(figsize=(style.WIDTH, 2.1))
style.mark_synthetic(plots.score_gaps(scores, ax), sample.synthetic)
show(
    fig,
    "fig-rivals-scores",
    caption="""The sBGP model's lead over each rival on held-out years, with two
    standard errors on either side, taking the years as independent. To the
    right of the dashed line the sBGP model predicts better.""",
    alt="Four points with horizontal error bars, against a line at zero.",
)
show_warnings(
    f"The {name} gave zero {kind} likelihood to {count} held-out rows. They "
    "are left out for every model, which favours this one."
    for (kind, name), count in scores["impossible"].items()
    if count
)
if not (terms["converged"].all() and criteria["converged"].all()):
    show_warnings(["Some fits found no proper maximum, and count as they are."])
record(
    eta=Estimate(*ours.loc["eta"]),
    chi_99=chi_99,
    rival_chi_99=rival_chi_99,
    aic_gap=criteria.loc[("full", "bivariate GP"), "aic_gap"],
    score_gap=scores.loc[("full", "bivariate GP"), "gap"],
)

# %% [markdown]
# On unseen years the sBGP model still beats the gamma mixture, but its difference from the
# bivariate GP is within the noise under all three likelihoods. One pair at a high threshold cannot
# settle the matter. The {doc}`backtest <backtest>` scores predictions on many real pairs, and
# brings in a rival that also spans both kinds of dependence.
#
# ## Exercise
#
# The sBGP model was built for thresholds at which the limit has not yet been reached. Lower the
# threshold and repeat the comparison by AIC. Does its lead grow? Ties reward whichever model can
# put the sharper ridge along the diagonal, so also try it without the tied weeks.

# %%
lower = sbgp.exceedances(maxima, lower_quantile)
tied = np.isclose(*lower.values.T)
print(f"{len(lower)} exceedances, of which {tied.sum()} are tied")

# %% tags=["solution"]
for name, rows in [("all", lower.excesses), ("untied", lower.excesses[~tied])]:
    gaps = comparison.information_criteria(rows, ["full"])["aic_gap"]
    print(f"{name} weeks: sBGP leads by {gaps['full', 'bivariate GP']:.1f}")

# %% [markdown] tags=["solution"]
# With three times the data the lead is no larger than at the 0.9 quantile, and the ties make no
# difference. These two cells are so closely linked that the bivariate GP is already a fair
# description at the lower threshold.

# %% [markdown]
# ## Summary
#
# The bivariate GP fixes $\eta=1$ and a flat $\chi(q)$, and the sBGP model frees both for one more
# parameter. For two close sites at a high threshold, AIC leans to the sBGP model and held-out years
# call it a draw.
#
# That completes the paper's programme. The model's dependence has served well on the Belgian rain,
# and its margins less so. Next, {doc}`copula` finds out why, and keeps the one while replacing the
# other.
