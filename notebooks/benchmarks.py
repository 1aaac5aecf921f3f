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
# # How long does it take?
#
# This page times each job, beside what you might otherwise use for it. The times are *processor
# seconds*, added up over threads and processes, so they are what you would wait on one free core.
# Your machine will be faster or slower, but the jobs and their alternatives were measured in one
# run, and the comparisons should carry over. All records here are synthetic rain: 75 autumns of
# weekly maxima, which give a pair about 330 exceedances.
#
# **To run this notebook** you need a clone of the repository, which holds the stored results.

# %% tags=["parameters"]
retime = False  # measure the speeds on this machine, in about three minutes

# %% tags=["hide-input"]
import numpy as np
import pandas as pd

from sbgp.analysis import stored
from sbgp.analysis.benchmarks import suite
from sbgp.inference.training import shipped
from sbgp.notebook import data_path, plain, record, say, setup, table

setup()
if retime:
    results = suite.run(data_path())
else:
    results = stored.read(data_path("benchmarks.nc"), "benchmarks")
rows = results.to_dataframe()


def duration(seconds):
    if np.isnan(seconds):
        return ""
    unit, size = ("ms", 0.001) if seconds < 1 else ("s", 1)
    unit, size = ("min", 60) if seconds > 100 else (unit, size)
    return f"{float(f'{seconds / size:.2g}'):g} {unit}"


def show_times(topic, heading="Job"):
    jobs = rows[rows.topic == topic].rename_axis(heading)
    columns = {"Time": jobs.ours.map(duration)}
    if jobs.megabytes.notna().any():
        columns["Memory"] = jobs.megabytes.map(lambda mb: f"{mb / 1000:.1f} GB")
    if jobs.baseline.notna().any():
        columns["Alternative"] = jobs.method
        columns["Its time"] = jobs.baseline.map(duration)
    table(pd.DataFrame(columns))


say(f"The machine had {plain(results.hardware)}.")
ratios = rows[rows.topic == ""]
record(missed=int((ratios.ratio > ratios.target).sum()))
record(**{f"ratio_{i}": ratio for i, ratio in enumerate(ratios.ratio, 1)})

# %% [markdown]
# ## Fitting one pair
#
# Each time covers a call of `sbgp.fit`, with its self-check, and one joint probability with its
# interval. It is the best of several runs, so it leaves out the loading of libraries and weights.

# %% tags=["remove-input"]
show_times("fits", "Method")

# %% [markdown]
# The textbook alternative to the copula is a censored fit of the logistic model, with intervals
# from the bootstrap; we timed ten refits and scaled up. A single such fit, with no interval, is
# quicker than the copula. For the paper's model the alternative is to sample the exact
# likelihood by Metropolis. We timed a short run, and scaled it to the steps that the chains of
# {doc}`posterior` need for 400 effective draws, which is what `exact` delivers.
#
# Only `exact` and `mle` take long enough to notice. Choose among the others by their accuracy, for
# which see {doc}`simulation_study` and {doc}`backtest`.
#
# ## Probabilities and losses
#
# The first three rows use the exact distribution at the paper's second configuration, where one
# would otherwise simulate. The others ask a copula fit.

# %% tags=["remove-input"]
show_times("answers")

# %% [markdown]
# Drawing a million points is only the start of a simulated answer, and it says nothing of events
# rarer than about one in a hundred thousand. For losses, one set of simulated years is reweighted
# to stand for each draw of the parameters, which is why the interval costs little more than the
# estimate.
#
# ## Maps
#
# A map of one site against a grid of 608 others is a call of `sbgp.fit_pairs`, thresholds,
# intervals and self-checks included. The memory is the peak of all processes together. The two
# loops were timed on a few pairs and scaled up, and both bootstrap their intervals. The paper's
# estimator is here our own version of it, `nbe-penalised`.

# %% tags=["remove-input"]
show_times("maps")

# %% [markdown]
# Ten times as many pairs take about ten times as long, and no more memory. Each worker spends a few
# seconds on starting. With its time shared between two cores, the copula's map then takes about as
# long as it does in one process, so keep the workers for thousands of pairs.
#
# ## Many series
#
# These are the times of `sbgp.fit_joint` and of questions to its fit, each answered with an
# interval. {doc}`many_sites` shows how they grow with the number of series, and sets them beside
# those of a vine copula.

# %% tags=["remove-input"]
show_times("series")

# %% [markdown]
# ## Commands and reports
#
# A command also has to start Python and read its file, here a CSV of 75 years of daily values.

# %% tags=["remove-input"]
show_times("commands")

# %% [markdown]
# Most of the wait for `sbgp fit` is the loading of libraries, so for many fits write a loop in
# Python rather than in the shell. A report runs a whole chapter, with its checks and figures.
#
# ## Training
#
# The package comes with its networks trained, so you pay this only for a prior of your own.

# %% tags=["remove-input"]
seconds = rows.ours[rows.topic == "training"].to_dict()
for name in "nbe", "nbe-penalised":
    curves = shipped(name).about["curves"]["estimator"]
    seconds[f"Training {name}"] = curves["seconds"][-1]
table(pd.Series(seconds).map(duration).rename_axis("Job").to_frame("Time"))

# %% [markdown]
# These are the times that the weights record. The posterior, `neural`, simulates its samples before
# it starts, so we timed a hundredth of that work and added a hundred times as much. For its own
# neural Bayes estimators the paper reports about an hour on a GPU, and {doc}`ablations` shows what
# makes ours quicker.
#
# The ready-made alternative to `neural` is the `sbi` package {cite:p}`tejerocantero2020`, which
# does neural posterior estimation for any simulator. We gave it and our network the same prior, the
# same scaled data and the same short time to train, simulation included.

# %% tags=["remove-input"]
rivals = stored.read(data_path("against_sbi.nc"), "against-sbi")
relative = (rivals / rivals.sel(estimator="sbi")).mean("quantity")
columns = {
    "Training": rivals.cpu_seconds.to_pandas().map(duration),
    "Error, relative to sbi": relative.rmse.to_pandas(),
    "Interval score, relative to sbi": relative.interval_score.to_pandas(),
    "Coverage": rivals.coverage.mean("quantity").to_pandas(),
}
table(
    pd.DataFrame(columns),
    2,
    caption=f"Means over the seven parameters, for {int(rivals.replicates):,} "
    f"samples of {int(rivals.n)} from the prior, and 95% intervals.",
)

# %% [markdown]
# Both cover as they should, and ours is the more precise. `sbi` used a spline flow on its
# permutation-invariant embedding, and was trained for just this sample size, while ours was trained
# for all sizes. We did not tune `sbi`, and it must learn from raw rows the summaries that ours is
# given, so a much longer training would probably narrow the gap.
