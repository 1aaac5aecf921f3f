# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown] tags=["book-only"]
# # Your own data
#
# You have two series in a file, or in one file each. How often will both be high at once, and how
# do you know whether to trust the answer? This chapter answers for any pair, because it is a
# template. One command executes it on your data, and writes the next five sections as a single
# page that you can send to a colleague:
#
# ```console
# $ sbgp report gauges.csv --pair Upstream Downstream \
#       --season 09-21:12-21 --block 7 --levels 40 35
# ```
#
# The file needs no cleaning: {doc}`../book/formats` lists what can be read, from spreadsheets to
# ERA5. Look first at what `sbgp inspect gauges.csv` makes of it, and at
# {doc}`../book/records` for what happens to gaps.
# `sbgp fit --method copula` takes the report's options and prints the numbers alone.
#
# Three choices are yours. The **block** should be long enough for one storm to count once. The
# **quantile** trades the number of exceedances against how well the model describes them. And the
# **season** should hold one kind of weather, unless you let the fit follow the time of year. This
# command covers the whole year, allows for a trend, and answers for the climate of 2030
# ({doc}`seasons_and_trends`):
#
# ```console
# $ sbgp report gauges.csv --block 7 --levels 40 35 \
#       --covariate season --covariate trend --at 2030
# ```
#
# **To run this notebook** on your data, set its parameters, by hand or with papermill. As it stands
# it uses synthetic rain, and works on any machine. Only the figure of a sweep, after the report,
# needs a clone of the repository.

# %% tags=["parameters"]
source = "synthetic"  # a built-in data set, a file or folder, or a list
# two names or "lat,lon"; None for your two series, or Brussels and Nivelles
pair = None
season = "09-21:12-21"  # first and last day to use; None for the whole year
block = 7  # days of which to take the maximum; None keeps every row
quantile = 0.7  # level of the two thresholds
thresholds = None  # two, in the data's units, in place of the quantile
# None is "copula", or the estimator's method; the paper's model is "neural",
# "exact", "mle", "nbe" or "nbe-penalised"
method = None
estimator = None  # the file of a network that you trained
covariates = None  # a list of "season", "trend" and files of one series each
at = None  # a year, a covariate's value, or values by name; None: the last year
levels = None  # a pair of levels, or a list of pairs; None picks two pairs
coverage = 0.95  # level of the intervals
read_options = {}  # options of sbgp.load for an ambiguous file
seed = 0  # the same seed gives the same fit
max_missing = 0.1  # share of a block that may be absent

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import sbgp
from sbgp.analysis import clusters, risk, stability
from sbgp.analysis.prior_sensitivity import flat_in_beta
from sbgp.notebook import (
    caught,
    plain,
    record,
    say,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import data as data_plots
from sbgp.plots import diagnostics, style
from sbgp.plots import fit as fit_plots
from sbgp.plots import risk as risk_plots
from sbgp.publish import sentences
from sbgp.publish.advice import advice
from sbgp.publish.settings import covariates_of, fit_with, recorded_parameters
from sbgp.publish.wording import as_flags
from sbgp.records.inspection import overview

setup()

# %% [markdown] tags=["book-only"]
# The whole analysis is the four calls of {doc}`first_fit`. Here `fit_with` stands for `sbgp.fit`
# followed by `fit.at`, and reads any covariate that is given as a file. We collect the warnings, so
# as to show them beside the answer.

# %%
if pair is None and source in ("flanders", "synthetic"):
    pair = ["Brussels", "Nivelles"]

with caught() as of_the_fit:
    data = sbgp.load(source, sites=pair, **read_options)
    maxima = sbgp.block_maxima(data, block, season, max_missing)
    sample = sbgp.exceedances(maxima, quantile, thresholds)
    fit = fit_with(
        sample, method, seed, estimator=estimator, covariates=covariates, at=at
    )

# %% [markdown] tags=["book-only"]
# We ask the fit about the two series together and about each alone. Those questions can raise
# warnings too. The fit's own go first, since they concern every number that follows.

# %%
dated = sample.blocks_per_year is not None
with caught() as of_the_answers:
    risks = risk.risk_table(fit, levels, coverage)
    alone = risk.level_table(fit, (2, 10, 100), coverage) if dated else None

raised = [*fit.warnings, *of_the_fit, *of_the_answers, *advice(fit)]
doubts = list(dict.fromkeys(as_flags(text) for text in raised))
percent = f"{100 * coverage:g}%"

# %% [markdown]
# ## The answer

# %%
joint = risks.iloc[0]  # both series above the first pair of levels
answer = sentences.answer(fit, joint, coverage)
caveats = sentences.caveats(fit, chosen=levels is not None)

say(f"**{plain(answer)}** {plain(caveats)}")
show_warnings(doubts, "Read these warnings before you use the answer")
caption = f"Estimates and {percent} intervals."
table(risk.readable(risks, sample), index=False, caption=caption)
say(plain(sentences.reading_the_table(fit, block, season)))

# %% [markdown] tags=["book-only"]
# The last column is there to be used. A count $k$ of rare events is about Poisson, so the record
# alone gives an interval for the chance, with no model at all. Where $k$ is large enough to say
# anything, the fit should lie inside it.

# %% tags=["book-only"]
k, n = joint.observed, joint.among
tails = (1 - coverage) / 2, (1 + coverage) / 2
low, high = stats.gamma.ppf(tails, k + 0.5) / n  # Jeffreys' interval
print(f"Counted: {low:.2g} to {high:.2g}; fitted: {joint.probability:.2g}")

# %%
if dated:
    table(alone, caption=sentences.levels_caption(fit))

# %% tags=["hide-input"]
if dated:
    fig, ax = plt.subplots(figsize=(5, 4.2))
    risk_plots.return_curves(fit, (10, 100), "both", ax, level=coverage)
    show(
        fig,
        "fig-own-return-curves",
        caption=f"""Levels that the two series exceed together once in 10 and
        in 100 years, with {percent} bands. """
        + plain(sentences.carried(fit)),
        alt="Curves of equal joint return period over the data, with bands.",
    )

# %% [markdown]
# ## What was read
#
# A few large values decide the answer, so see whether you recognise them. A unit that was
# misread, a code for a missing value or a gauge that was moved usually shows here.

# %%
table(overview(data).T, caption="The records, before seasons and blocks.")
say(sentences.assumed(sample.notes, already=doubts))

# %% tags=["hide-input"]
show(
    data_plots.records(data),
    "fig-own-records",
    caption="""Each record through time. Circles mark its five largest values,
    and any gaps are marked in orange beneath it.""",
    alt="The values of each series against time, with its largest marked.",
)

# %% [markdown]
# ## The exceedances
#
# The model describes the *exceedances*: the observations in which at least one of the two series
# is above its threshold. It says nothing about the others, except how common they are.

# %% tags=["remove-input"]
say(plain(sentences.data(fit, block, season, already=sample.notes)))

# %% tags=["hide-input"]
if covariates_of(fit):
    fig = fit_plots.threshold_panel(fit)
    caption = "The fitted thresholds, over the same quantile of the record."
    alt = "Each series' threshold through time, as a line among dots."
else:
    fig, ax = plt.subplots(figsize=(4.6, 4.2))
    data_plots.exceedances(sample, ax, histograms=True)
    caption = "The exceedances fill the region beyond the dashed thresholds."
    alt = "One series against the other, with thresholds and histograms."
show(fig, "fig-own-data", caption=caption, alt=alt)

# %% [markdown]
# ## The fit

# %%
summary = fit.summary(coverage)
say(sentences.parameters(fit))
table(summary, "#.3g", caption=f"Estimates and {percent} intervals.")
say(plain(sentences.remarks(fit)))

# %% [markdown] tags=["book-only"]
# A posterior of the paper's model leans on its prior, as {doc}`two_pairs` shows. For those methods
# the report therefore repeats the answer with the paper's prior for the scales $\beta_j$. That is
# one of the ways in which the two priors differ: the paper's is also uniform in $\sigma_T$, which
# can move a tail index again, and is not tried here.

# %%
if fit.method in ("neural", "exact"):
    with caught() as rough:
        other = flat_in_beta(fit, seed, estimator=estimator)
        priors = {"flat in log beta": fit, "flat in beta": other}
        event = (joint.level1, joint.level2)
        compared = risk.side_by_side(priors, event, coverage)
    say(sentences.PRIORS)
    table(compared, caption=f"Estimates and {percent} intervals, by prior.")
    show_warnings(map(as_flags, rough), "About this comparison")

# %% [markdown]
# ## Does the model suit the data?
#
# The intervals assume that the model is right, so look before you use them. If the model suits
# the data, the points follow the diagonal in the quantile plots, and the empirical $\chi(q)$, the
# chance that one series is above its $q$-quantile given that the other is, stays near the fitted
# curve. The largest few values always stray the most.

# %% tags=["hide-input"]
with caught() as cut:
    fig = fit_plots.diagnostic_panel(fit, coverage)
show(
    fig,
    "fig-own-diagnostics",
    caption=f"The fit against the data, with {percent} bands. "
    + plain(sentences.carried(fit, panel=True)),
    alt="Six panels compare the fitted margins and dependence with the data.",
)

# %% [markdown]
# A threshold is high enough if raising it further moves the estimates by no more than their
# uncertainty. A tail index that slides steadily is the sign to look for: the long return periods
# then depend on the threshold, and those from a higher one deserve more trust.

# %%
steady = fit.steady.sample  # the sample, with any covariates' effects removed
quick = "neural" if fit.method in ("exact", "mle") else fit.method
tried = {0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9}
if suggested := fit.details.get("suggested_quantile"):  # by a warning
    tried.add(suggested)
with caught() as skipped:
    stable = stability.threshold_stability(
        steady, sorted(tried), quick, seed, level=coverage
    )

# %% tags=["hide-input"]
link = ["chi(0.99)", "chi(0.999)"] if quick == "copula" else ["eta", "w"]
fig, axes = plt.subplots(1, 4, figsize=(style.WIDTH, 2.1))
for name, ax in zip(["xi1", "xi2", *link], axes, strict=True):
    diagnostics.threshold_stability(stable, name, ax).set_xlabel("quantile")
style.mark_synthetic(axes[-1], sample.synthetic)
show(
    fig,
    "fig-own-stability",
    caption=f"""Estimates and {percent} intervals against the quantile of the
    thresholds, by the method `{quick}`.""",
    alt="The tail indices and the dependence against the threshold, in bands.",
)

# %% [markdown]
# Exceedances may come in runs. The *extremal index* measures that: it is 1 if they come singly, and
# 1/2 if they come in clusters of two on average.

# %%
index = clusters.extremal_index(steady, rng=seed, level=coverage)
say(plain(sentences.runs(fit, index)))

# %% tags=["remove-input"]
further = [text for text in map(as_flags, cut + skipped) if text not in doubts]
show_warnings(further, "About these diagnostics")

# %% [markdown] tags=["book-only"]
# {doc}`data_and_thresholds` shows how that index is estimated, and {doc}`thresholds` what to do
# when a tail index slides.

# %% tags=["remove-cell"]
record(series1=sample.names[0], series2=sample.names[1], method=fit.method)
record(n_exceedances=len(steady), warnings="\n".join(doubts), answer=answer)
record(**recorded_parameters(fit, coverage, seed))
record(level1=joint.level1, level2=joint.level2)
record(
    return_period=joint.return_period,
    return_period_lower=joint.period_lower,
    return_period_upper=joint.period_upper,
)

# %% [markdown] tags=["book-only"]
# ## Many runs at once
#
# The report ends there. To see how much an answer owes to your choices, run the template again
# for each of them. A *sweep* does so from a small file, keeps every executed notebook, and collects
# the results in one table ({doc}`../book/sweeps`). This one repeats the chapter for two Belgian
# pairs at five thresholds:
#
# ```{literalinclude} ../data/sweeps/thresholds.yml
# :language: yaml
# ```

# %% tags=["book-only"]
from sbgp.notebook import data_path
from sbgp.publish.sweep import load_sweep

try:
    runs = load_sweep(data_path("sweeps/thresholds.json"))
except ValueError as outside_a_clone:
    runs = None
    print(outside_a_clone)
else:
    periods = runs.pivot(columns="quantile", index="pair")["return_period"]
    periods = periods.rename_axis(index=None, columns="quantile")
    table(periods, 0, caption="Years between weeks with 25 mm at both sites")

# %% tags=["book-only", "hide-input"]
from sbgp.plots.sweeps import against_parameter

if runs is not None:
    fig, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3))
    for name, ax in zip(["xi1", "return_period"], axes, strict=True):
        against_parameter(runs, "quantile", name, ax, by="pair")
    axes[1].set(yscale="log", ylabel="return period (years)")
    axes[1].yaxis.set_major_formatter("{x:g}")
    axes[1].get_legend().remove()
    axes[0].legend(loc="lower left", bbox_to_anchor=(0, 1))
    show(
        fig,
        "fig-own-sweep",
        caption="""A sweep over the threshold: the first site's tail index, and
        the joint return period. Bars are 95% intervals.""",
        alt="Estimates with intervals at five thresholds, for two pairs.",
    )

# %% [markdown] tags=["book-only"]
# The threshold hardly matters here. The near pair's return period stays close to six years, and the
# far pair's wanders by much less than the width of its intervals. Had the estimates drifted
# steadily in one direction, we would have trusted the higher thresholds, and accepted their wider
# intervals.
#
# ## Exercise
#
# Save ten years of two synthetic series as a continental spreadsheet would: with a title row,
# semicolons, decimal commas and the day before the month. Does `sbgp.load` give back the same
# numbers without being told any of this?

# %% tags=["book-only"]
clean = sbgp.load("synthetic", sites=["Ostend", "Spa"])
clean = clean.sel(time=slice("2000", "2009")).round(1).to_pandas()
text = clean.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y")

# %% tags=["book-only", "solution"]
from pathlib import Path
from tempfile import TemporaryDirectory

with TemporaryDirectory() as folder, caught():
    file = Path(folder, "gauges.csv")
    file.write_text("Synthetic daily rain\n\n" + text)
    again = sbgp.load(file).to_pandas()
pd.testing.assert_index_equal(again.index, clean.index, exact=False)
assert np.allclose(again, clean)
print(f"All {again.size:,} values come back, on their own dates.")

# %% [markdown] tags=["book-only", "solution"]
# It does. The 13th of January settles the order of day and month, and a comma before a single digit
# can only be a decimal mark. A file that leaves such a question open is refused, with the option
# that settles it.

# %% [markdown] tags=["book-only"]
# ## Summary
#
# `sbgp report` takes two series from their files to return periods, with the fit and its
# diagnostics. Read the warnings, check what was read, look at the diagnostics, and quote a return
# period with its interval. A sweep shows whether the answer survives other reasonable choices, and
# {doc}`backtest` how to test the method on your own pairs. Before you rely on it, read
# {doc}`../book/limits`, which says when this model is the wrong one. With three or more series, the
# same command writes the report of {doc}`your_own_network`, which comes next.
