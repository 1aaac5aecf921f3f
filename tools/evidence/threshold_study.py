"""How often does a copula fit say that its answer depends on the threshold, and does that help?"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import excess_at
from sbgp.inference.methods import accepted, fit_many
from sbgp.inference.result import Fit
from sbgp.records.thresholds import rethreshold
from sbgp.sample import Exceedances
from tools.evidence.other_laws import Law, years_of

WORDS = "depends on the threshold"
_SCALE, _JOIN, _YEARS = 5.0, -np.log(0.1), 100


class Tail(NamedTuple):
    """A record whose first series has one GP shape below its 0.9 quantile and another above.

    The second series is GP throughout, and the copula is Gaussian with correlation 1/2.

    Attributes:
        below: The lower shape.
        above: The upper shape.
        step: The step to which values are rounded; the scale at zero is 5.
        memory: The correlation of one week's normal scores with the next's.
        seasonal: Whether the values swing by 30% with the season, and are fitted with a season
            and a trend.
    """

    below: float
    above: float
    step: float = 0.0
    memory: float = 0.0
    seasonal: bool = False

    def value(self, depth: Array) -> Array:
        """Return the level that the first series passes with the chance exp(-depth)."""
        lower = excess_at(np.minimum(depth, _JOIN), self.below, _SCALE)
        scale = _SCALE + self.below * lower
        return lower + excess_at(np.maximum(depth - _JOIN, 0), self.above, scale)

    def factors(self, n: int) -> Array:
        """Return the seasonal factor of each of n weeks."""
        return np.exp(0.3 * self.seasonal * np.cos(2 * np.pi * np.arange(n) / 52))

    def sample(self, n: int, rng: np.random.Generator) -> Exceedances:
        """Return the exceedances of n weeks, at the 0.7 quantile."""
        depths = -np.log(Law("Gaussian", 0.5, ("gamma", "gamma"), self.memory).tails(n, rng))
        x = np.column_stack([self.value(depths[:, 0]), excess_at(depths[:, 1], 0.1, _SCALE)])
        x *= self.factors(n)[:, None]
        return years_of(np.round(x / self.step) * self.step if self.step else x)

    def level(self, years: float) -> float:
        """Return the first series' true return level."""
        depths = np.linspace(0, 20, 4001)
        values = self.value(depths)
        yearly = sum(np.exp(-np.interp(values / f, values, depths)) for f in self.factors(52))
        return float(np.interp(np.log(years), -np.log(yearly), values))

    def fit(self, sample: Exceedances, rng: np.random.Generator) -> Fit:
        """Fit a sample of this kind, keeping the warnings on the fit."""
        covariates = ["season", "trend"] if self.seasonal else None
        return accepted(fit_many([sample], "copula", [rng], covariates=covariates))[0]


STEADY = {
    "GP": Tail(0.2, 0.2),
    "GP, bounded": Tail(-0.25, -0.25),
    "GP, rounded": Tail(0.2, 0.2, step=2),
    "GP, in runs": Tail(0.2, 0.2, memory=0.75),
    "GP, with covariates": Tail(0.2, 0.2, step=0.1, seasonal=True),
}
DRIFTING = {
    "lighter": Tail(0.6, 0.1),
    "lighter, rounded": Tail(0.6, 0.1, step=2),
    "lighter, in runs": Tail(0.6, 0.1, memory=0.75),
    "lighter, with covariates": Tail(0.6, 0.1, step=0.1, seasonal=True),
    "heavier": Tail(-0.1, 0.3),
}


def warns(fit: Fit) -> bool:
    """Say whether a fit has the warning about its threshold."""
    return any(WORDS in text for text in fit.warnings)


def _follow(tail: Tail, fit: Fit, truth: float, rng: np.random.Generator) -> dict[str, float]:
    """Take the advice of a warning, and score the 100-year level before and after."""
    if (quantile := fit.details["suggested_quantile"]) is None:
        return {"named": 0}
    again = tail.fit(rethreshold(fit.sample, quantile), rng)
    scores = {"named": 1, "settled": float(not warns(again))}
    for when, one in [("before", fit), ("after", again)]:
        found = one.return_level(_YEARS, 0)
        scores[f"ratio_{when}"] = found.estimate / truth
        scores[f"covered_{when}"] = float(found.lower <= truth <= found.upper)
    return scores


def scores(sizes: list[int], replicates: int, seed: int) -> pd.DataFrame:
    """Score the warning for each tail and number of weeks.

    Returns:
        The shares of fits with `any_warning` and with the `drift_warning`. For drifting tails: the
        share of those warnings that `named` a quantile; of those, the share that it `settled`; and
        `before` and `after` the change, the median `ratio` of the 100-year level to the truth and
        the share `covered` by the 95% interval.
    """
    rows = {}
    for i, (name, tail) in enumerate((STEADY | DRIFTING).items()):
        rng, truth = np.random.default_rng([seed, 300 + i]), tail.level(_YEARS)
        for n in sizes:
            found = []
            # False alarms are rare, and so take more samples to measure.
            for _ in range(replicates * (3 if name in STEADY else 1)):
                fit = tail.fit(tail.sample(n, rng), rng)
                row = {"any_warning": float(bool(fit.warnings)), "drift_warning": float(warns(fit))}
                if name in DRIFTING and warns(fit):
                    row |= _follow(tail, fit, truth, rng)
                found.append(row)
            table = pd.DataFrame(found)
            rows[name, n] = {**table.mean(), **table.filter(like="ratio").median()}
    return pd.DataFrame(rows).T.rename_axis(["tail", "weeks"])
