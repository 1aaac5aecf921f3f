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
# # What our departures are worth
#
# Our neural Bayes estimator departs from the paper's in seven named ways, which {doc}`neural_bayes`
# lists. Here we switch them off in turn, and time the training on bins against that on rows. All
# data are synthetic.
#
# - Which departures make the estimator right, and which only make it quick?
# - How much time do the bins save?
#
# **To run this notebook** you need a clone of the repository, which stores the results.
# `python -m tools.reproduce ablation` remakes them in about ten minutes.

# %% tags=["parameters"]
target_loss = 1.5  # a validation loss at which bins and rows are timed

# %% tags=["hide-input"]
import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sbgp.analysis import stored
from sbgp.inference.training import shipped
from sbgp.notebook import commentary, data_path, record, say, setup, show, table
from sbgp.plots import style

setup()
at_defaults = commentary(globals(), "ablations")

# %% [markdown]
# ## One departure at a time
#
# We trained each variant of the plain estimator twice, with two seeds, for about a twentieth of the
# full time: 720 steps on bins, or 288 on rows. All were then scored on the same development
# samples, which the simulation study does not use.
#
# The *loss* is the paper's, with the error of $\log(\beta_j\xi_j)$ in place of that of $\beta_j$,
# on 2,400 samples from the prior. They carry the same weights for every variant. The other columns
# come from 600 rain-like samples of 300 exceedances: the mean estimate of a true $\xi_j=0.1$, the
# mean ratio of the fitted to the true $\beta_j\xi_j$, and the root mean squared error of
# $\log(\beta_j\sigma_T)$, which measures the shift in the unit of the data.

# %%
results = stored.read(data_path("ablation.nc"), "training-ablation")
trainings = results.to_dataframe()
equal_time = trainings[trainings.budget == 1]
by_variant = equal_time.groupby("variant", sort=False)
scores = ["loss", "xi", "product", "shift"]

# %% tags=["hide-input"]
cells = by_variant[scores].agg(lambda x: ", ".join(f"{v:.2f}" for v in x))
full = json.loads(results.full)
cells.loc["all, trained in full"] = [f"{full[name]:.2f}" for name in scores]
cells.columns = ["loss", r"$\xi_j$", r"$\beta_j\xi_j$, ratio", "shift, error"]
caption = "The departures that are made, and the scores with each of two seeds"
table(cells.rename_axis(None), math=True, caption=caption)

best, worst = by_variant[scores].min(), by_variant[scores].max()
others = best.loss.drop(["all", "no relative-shift"])
assert (others > worst.loss["all"]).all()
assert best["product"]["no product"] > 1.5
assert best["product"]["log beta for the product"] > 1.25
assert best["xi"]["no weights"] > 0.15
assert best["shift"]["no relative-shift"] > 1.5 * worst["shift"]["all"]

# %% [markdown]
# Two choices change what the network aims at. Without `product`, it aims at the mean of $\beta_j$,
# as the paper's loss does, and makes rain half as heavy again as it is. Aiming at the mean of
# $\log\beta_j$ removes only half of that error. Without the weights that go with `scaling`, the
# prior is flat in $\log\beta_j$ and is no longer the paper's, and a light tail comes out too heavy.
#
# The others change how quickly the network gets there. `relative-shift` does nothing for the loss,
# which hardly sees an error in a small $\sigma_T$, but it halves the error of the shift. After full
# training that error is a little higher again, since on rain the network often puts $\sigma_T$
# below 0.03, where its error is no longer scored as a relative one. Leaving out any of
# `normalising`, `muon`, `schedule` and `binning` raises the loss with both seeds.
#
# On unscaled data nothing useful is learnt in so short a time, whether with our other departures or
# with none. That says nothing against the paper's own network, which had an hour on a GPU.
#
# ## Bins against rows
#
# For this comparison only `binning` differs, and the times are processor seconds on one core, from
# a single run, with the simulation included. A step on bins learns from 512 samples, of which 64
# are new, and a step on rows from 32 new ones. Each point in the figure is a whole training, with a
# schedule of its own.

# %%
names = {"all": "bins", "no binning": "rows"}
totals = by_variant[["samples", "simulated", "cpu_seconds"]].sum()
totals = totals.loc[list(names)].rename(index=names)
speed = totals[["samples", "simulated"]].div(totals.cpu_seconds, axis=0)

first_seed = trainings[trainings.training_seed == 1].sort_values("budget")
race = {names[v]: first_seed[first_seed.variant == v] for v in names}


def seconds_to(loss, runs):
    """Interpolate, on log scales, the time that a loss takes to reach."""
    losses, seconds = np.log(runs.loss[::-1]), np.log(runs.cpu_seconds[::-1])
    return np.exp(np.interp(np.log(loss), losses, seconds, np.nan, np.nan))


lowest = race["rows"].loss.min()
times = {
    name: {loss: seconds_to(loss, runs) for loss in (target_loss, lowest)}
    for name, runs in race.items()
}
times = pd.DataFrame(times)

# %% tags=["hide-input"]
rates = speed.T.set_axis(["samples a second", "new samples a second"])
rates["gain"] = rates.bins / rates.rows
times["gain"] = times.rows / times.bins
waits = times.rename(index="seconds to a loss of {:.2f}".format)
table(pd.concat([rates, waits]), {"bins": ",.0f", "rows": ",.0f", "gain": 1})
record(throughput_gain=rates.gain.iloc[0], time_gain=times.gain.iloc[-1])
assert rates.gain.iloc[0] > 25
assert not at_defaults or times.gain.between(4, 7).all()

fig, ax = plt.subplots(figsize=(0.7 * style.WIDTH, 2.8))
colours = style.METHODS["nbe"], style.DATA
for (name, runs), colour in zip(race.items(), colours, strict=True):
    ax.plot(runs.cpu_seconds, runs.loss, "o-", color=colour, label=name)
ax.axhline(full["loss"], color=style.TRUTH, ls="--", lw=1, label="in full")
ax.set(xscale="log", yscale="log", xlabel="processor seconds", ylabel="loss")
ax.set_xticks([2, 5, 10, 20, 50, 100], ["2", "5", "10", "20", "50", "100"])
ax.set_yticks([1, 1.5, 2, 3, 6], ["1", "1.5", "2", "3", "6"])
ax.minorticks_off()
ax.legend()
show(
    fig,
    "fig-ablations-race",
    caption="""The validation loss after trainings of several lengths. The
    dashed line is that of the package's plain network.""",
    alt="Two falling curves, that for bins well to the left of that for rows.",
)

seconds = [
    shipped(name).about["curves"]["estimator"]["seconds"][-1]
    for name in ("nbe", "nbe-penalised")
]
say(f"""
The full trainings took {seconds[0] / 60:.1f} processor minutes for the plain
network and {seconds[1] / 60:.1f} for the penalised one.
""")

# %% [markdown]
# The bins pass more than thirty times as many samples through the network, but they reach a given
# loss only five or six times sooner. A sample that is used again teaches less than a new one, and a
# step with sixteen times the samples is not worth sixteen steps.
#
# ## Summary
#
# Scoring the product, and weighting to keep the paper's prior, make the estimator right on rain.
# The other departures bring its training within minutes on one core. The next chapter,
# {doc}`paper_notes`, turns from our changes to the paper's own text.
