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
# # A reinsurance layer
#
# A large fire damages a building and what is inside it, and the insurer pays for both. To limit
# what one fire can cost, the insurer buys a *layer*: the reinsurer pays the part of each claim
# between 20 and 50 million kroner, which the trade calls "30 in excess of 20". This chapter prices
# that layer from eleven years of Danish claims.
#
# - What does the layer cost in an average year, and how sure can we be?
# - How bad is the reinsurer's worst year in 200?
# - How wrong would the price be if we ignored the dependence, or took it to be perfect?
#
# **To run this notebook** you need the Danish fire claims, which it downloads on first use. They
# were collected by Copenhagen Reinsurance, and come through the R package fitdistrplus.

# %% tags=["parameters"]
source = "fire"  # the claims, with the parts Building, Contents and Profits
threshold = 3.0  # threshold of both parts, in millions of kroner; at least 1
attachment = 20.0  # the claim above which the layer pays
limit = 30.0  # the most that it pays for one claim
years = 10_000  # simulated years
seed = 0  # seed of the posterior draws and the simulations

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sbgp
from sbgp.analysis.risk import interval_text, two_digits
from sbgp.inference.estimate import Estimate
from sbgp.notebook import (
    caught,
    commentary,
    record,
    setup,
    show,
    show_warnings,
    table,
)
from sbgp.plots import decisions, style

setup()
at_defaults = commentary(globals(), "reinsurance")

# %% [markdown]
# ## Which claims were recorded?
#
# The record has 2,167 fires from 1980 to 1990, in millions of 1985 kroner. Each claim has three
# parts: the building, its contents, and lost profits. Our layer covers the first two. A fire was
# recorded only if *all three parts together* came to a million or more, and that rule leaves a
# mark.

# %%
fire = sbgp.load(source)
claims = fire.to_pandas()
parts = claims[["Building", "Contents"]]
assert claims.sum(axis=1).min() > 0.999

large = parts.min(axis=1) > 1
for name, chosen in {"all claims": parts, "both above 1": parts[large]}.items():
    correlation = chosen.corr("spearman").iloc[0, 1]
    print(f"rank correlation, {name}: {correlation:.2f}")

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(5.4, 4.6))
ax.plot(*parts.to_numpy().T, "o", color=style.DATA, ms=2.6, mew=0, alpha=0.6)
share = 1 / (1 + np.geomspace(1e-4, 1e4, 300))
for total, color, label in [
    (1, style.MARGINS[1], "sum of 1"),
    (attachment, style.MODEL, "the layer"),
    (attachment + limit, style.MODEL, None),
]:
    ax.plot(total * share, total * (1 - share), color=color, label=label)
corner = [-1, threshold, threshold], [threshold, threshold, -1]
ax.plot(*corner, "--", color=style.ACCENT, lw=1.2, label="thresholds")
ax.set_xscale("symlog", linthresh=1)
ax.set_yscale("symlog", linthresh=1)
ax.set(xlim=(-0.05, 250), xlabel="building (million DKK)")
ax.set(ylim=(-0.05, 250), ylabel="contents (million DKK)")
for axis in (ax.xaxis, ax.yaxis):
    axis.set_major_formatter("{x:g}")
fig.legend(loc="outside upper center", ncols=3)
show(
    fig,
    "fig-fire-claims",
    caption="""The claims, on axes that are linear up to 1 and logarithmic
    beyond. The few below the sum of 1 were recorded for their lost profits.""",
    alt="A cloud of claims whose lower left corner is cut off by a diagonal.",
)

# %% [markdown]
# Over all claims the correlation is negative, as though damage to the building spared its contents.
# That is the rule's doing: a fire with little damage to the building got into the record only if
# something else was large. Where both parts are above 1 the rule plays no part, and the
# correlation is positive. A copula fitted to all the claims would learn the rule along with the
# fires.
#
# A threshold model avoids the trap. It uses the values of only those claims in which a part is
# above its threshold, and if both thresholds are at least 1, every such fire was recorded, whatever
# its other parts. The smaller claims are merely counted. Their number affects a probability *per
# claim*, but cancels from a rate per year, which is what a price needs.
#
# ## The burning cost
#
# The traditional price is the *burning cost*: what the layer would have paid in the average past
# year. Resampling the years gives it an interval.


# %%
def pays(building, contents, attachment=attachment, limit=limit):
    return np.clip(building + contents - attachment, 0, limit)


paid = pays(parts["Building"], parts["Contents"])
past = paid.groupby(paid.index.year).sum()
rng = np.random.default_rng(seed)
resampled = rng.choice(past, (20_000, len(past))).mean(axis=1)
burning = Estimate(past.mean(), *np.quantile(resampled, [0.025, 0.975]))
print(f"{(paid > 0).sum()} claims reach the layer")
print(f"it costs {burning:.0f} million a year")
whole = pays(parts["Building"], parts["Contents"] + claims["Profits"])
print(f"with lost profits it would cost {whole.sum() / len(past):.0f}")

# %% [markdown]
# This is a fair check on any model, but it rests on 26 fires, and eleven years cannot show the
# worst year in 200. The last line is a warning about scope: a treaty that also covered lost profits
# would cost over a quarter more, and our price would not do for it.
#
# ## The fit
#
# We give each part a generalized Pareto tail, and join them with {doc}`the sBGP copula <copula>`.

# %%
if threshold < 1:
    raise ValueError("below 1 the record is incomplete: raise the threshold")
pair = fire.sel(site=list(parts))
sample = sbgp.exceedances(pair, thresholds=(threshold, threshold))
fit = sbgp.fit(sample, "copula", rng=seed)

# %% tags=["hide-input"]
summary, check = fit.summary(), fit.details["check"]
rows = {"xi1": "first", "xi2": "second", "chi(0.99)": "both"}
shown = {
    name: [f"{Estimate(*summary.loc[name]):.2f}", f"{check[part]:.1f}"]
    for name, part in rows.items()
}
columns = ["estimate (95% interval)", "p-value of the self-check"]
table(
    pd.DataFrame(shown, columns).T,
    caption=f"""The tails of building and contents, and their dependence, from
    {len(sample)} claims.""",
)
show_warnings(fit.warnings)
assert not at_defaults or (not fit.warnings and min(check.values()) > 0.2)

# %% [markdown]
# The self-check finds nothing wrong with either tail or with the dependence. Both tail indices are
# near 1/2, the point at which a variance ceases to exist. When one part is among the largest 1% of
# recorded claims, the other is too in about a quarter of fires.
#
# ## The layer's loss, year by year
#
# Now we let the model write a much longer record. Each simulated year has its own draw of the
# parameters, so that our doubt about them is part of the risk. We apply the layer to every fire and
# add up each year, remembering that a year without a large fire counts as zero. We summarise a
# year's total $L$ as in {doc}`windstorms`, by its mean, its value at risk and its expected
# shortfall:
#
# $$
# \mathrm{VaR}_p=\min\{\ell: P(L\le\ell)\ge p\},
# \qquad
# \mathrm{ES}_p=\frac1{1-p}\int_p^1\mathrm{VaR}_q\,dq .
# $$

# %%
future = fit.simulate(years, rng=seed, uncertainty=True)
ceded = pays(future["Building"], future["Contents"])
every_year = range(1, years + 1)
annual = ceded.groupby(future["year"]).sum().reindex(every_year, fill_value=0)

by_hand = {
    "expected loss": annual.mean(),
    "value at risk, 99.5%": annual.quantile(0.995, "lower"),
    "expected shortfall, 99%": annual.nlargest(years // 100).mean(),
}

# %% [markdown]
# The package does the same, and adds intervals. For those it reweights the simulated years to stand
# for one draw of the parameters at a time, and sees how much the answer differs between draws. The
# losses cover only the modelled events. Here that leaves nothing out, because a claim with both
# parts below 3 cannot reach 20.

# %%
layer = fit.losses(pays, years, rng=seed)
answers = {
    "expected loss": layer.mean(),
    "value at risk, 99.5%": layer.value_at_risk(0.995),
    "expected shortfall, 99%": layer.expected_shortfall(0.99),
}
for name, answer in answers.items():
    assert np.isclose(answer.estimate, by_hand[name], rtol=0.01)

# %% tags=["hide-input"]
shown = {"burning cost": burning, **answers}
shown = pd.Series({name: interval_text(*e) for name, e in shown.items()})
table(shown.rename("million DKK a year (95% interval)"))
ax = decisions.annual_losses(layer, plt.subplots(figsize=(style.WIDTH, 3))[1])
periods = (len(past) + 1) / np.arange(len(past), 0, -1)
ax.plot(periods, np.sort(past), "o", color=style.DATA, label="past years")
ax.set_ylabel("the layer's annual loss (million DKK)")
ax.legend()
show(
    ax,
    "fig-fire-annual",
    caption="""The annual loss that is exceeded once in so many years, with 95%
    intervals, and what the layer would have paid in the years on record.""",
    alt="A rising curve with a band, and eleven points along its lower part.",
)
expected, at_risk = answers["expected loss"], answers["value at risk, 99.5%"]
record(expected_loss=expected, value_at_risk=at_risk, burning_cost=burning)

# %% [markdown]
# The model's price is about 33 million a year, close to the burning cost, with a slightly shorter
# interval. The past years lie along the fitted curve. What the model adds is the far end of that
# curve: one year in 200 costs the reinsurer about 130 million, which is four times the price and
# well beyond the worst year on record. That is the figure against which it must hold capital.
#
# ## What the dependence is worth
#
# To isolate the dependence, we keep each part's distribution and change only the pairing. Each part
# gets a long column of claims: its simulated values above the threshold, filled up with recorded
# values below it. Shuffling one column makes the parts independent, and sorting both makes them
# perfectly dependent. We price higher and lower layers too.

# %%
n = round(years * sample.blocks_per_year)


def ordered_claims(part):
    tail = future[part][future[part] > threshold]
    body = rng.choice(parts[part][parts[part] <= threshold], n - len(tail))
    return np.sort(np.append(body, tail))


building, contents = ordered_claims("Building"), ordered_claims("Contents")
shuffled = rng.permutation(contents)

gross = fit.losses(np.add, years, rng=seed)  # building plus contents
prices = {}
for start, width in [(10, 10), (attachment, limit), (50, 50), (100, 100)]:
    if start < 2 * threshold:  # unmodelled claims could reach this layer
        continue
    on_record = pays(parts["Building"], parts["Contents"], start, width)
    apart = pays(building, shuffled, start, width)
    together = pays(building, contents, start, width)
    prices[start, width] = {
        "burning cost": on_record.sum() / len(past),
        "fitted": gross.layer(start, width),
        "independence": apart.sum() / years,
        "perfect dependence": together.sum() / years,
    }
assert np.isclose(prices[attachment, limit]["fitted"].estimate, annual.mean())

# %% tags=["hide-input"]
shown = {
    f"{width:g} in excess of {start:g}": {
        k: interval_text(*v) if k == "fitted" else two_digits(v)
        for k, v in row.items()
    }
    for (start, width), row in prices.items()
}
table(pd.DataFrame(shown).T, caption="Expected loss, in million DKK a year.")

# %% [markdown]
# For our layer, independence would set the price about a fifth too low, and perfect dependence
# about as much too high. Those errors would recur every year, though both prices lie within the
# fitted interval. Dependence matters less here than in {doc}`compound_flooding`, because with tails
# this heavy a large sum often comes from one large part. Independence here means independence among
# the recorded claims; among all fires it would make two large parts rarer still.
#
# In the highest layer the burning cost is more than twice the fitted price, and just above its
# interval. It rests on just three fires, whereas the model draws on the whole tail. An underwriter
# should still take the gap as a reason for caution that high up.
#
# ## A layer without a limit
#
# The limit is what makes these means trustworthy. Without one, the mean depends on fires far larger
# than any on record, and the package says so.

# %%
with caught() as doubts:
    unlimited = gross.layer(attachment)
print(f"without a limit: {unlimited:.0f}")
show_warnings(doubts)

# %% [markdown]
# A limit so high that no simulated fire reaches it helps no more than having none, since a
# simulation cannot average what it never draws. The package therefore follows the loss out along
# the fitted tails. When the losses beyond the largest simulated one could add a tenth to a mean, it
# warns, adds a lower bound for them to the estimate, and widens the interval.

# %% [markdown]
# ## Exercise: an annual cap
#
# Treaties seldom pay without end. With two *reinstatements*, the layer pays its limit at most three
# times in a year. How much does that take off the expected loss, and how often does the insurer run
# out of cover? Use the series `annual`, and then `layer.layer(..., per="year")`.

# %%
cap = 3 * limit
capped = ...  # what the reinsurer pays in each simulated year

# %% tags=["solution"]
capped = np.minimum(annual, cap)
found = layer.layer(0, cap, per="year")
assert np.isclose(found.estimate, capped.mean())
print(f"saved each year: {annual.mean() - found.estimate:.1f}")
print(f"chance of running out: {layer.probability(cap):.2f}")

# %% [markdown] tags=["solution"]
# The cap is reached about one year in 25, yet it takes less than a million off the price, because
# those years pass it by little. It matters far more for capital, since it cuts the worst year in
# 200 from about 130 million to 90.

# %% [markdown]
# ## Summary
#
# The layer "30 in excess of 20" on building and contents costs about 33 million kroner a year, give
# or take a third or more, and about 130 million once in 200 years. Thresholds above the recording
# limit keep the selection of claims out of the fit. The price is in the money and for the portfolio
# of the 1980s, and it leaves out lost profits, expenses and the reinsurer's margin. To price a loss
# of your own, pass any function of the two series to `fit.losses`; {doc}`windstorms` does the same
# for a whole network. Next, {doc}`your_own_data` starts from your own files.
