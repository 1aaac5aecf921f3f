"""The law of a block at many sites, at the estimate and under each draw.

Row 0 is the estimate. Its margins are the means over their posteriors, so no tail ends where the
record leaves that in doubt, and its dependence mixes the three models. Each other row is a draw: it
has its own margins and one of the models, and its sites are drawn together or apart by as much as
the record leaves their mean correlation in doubt. All rows read the same simulated normal scores,
so the differences between them are not those of chance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_ndtr, logit, ndtr, ndtri

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth, excess_at
from sbgp.inference.joint.dependence import MODEL_WEIGHTS
from sbgp.inference.joint.forms import FORMS
from sbgp.inference.joint.ranks import Ranks
from sbgp.inference.joint.tails import Tails
from sbgp.inference.joint.weather import REACH, Sampler, Single, Sites, Weather, look_up

Rows = NDArray[np.intp]

FARTHEST = 7.5  # the normal score given to a level beyond the end of a tail: a chance of 3e-14
_LOWEST, _GRID = -4.5, np.linspace(-4.5, REACH, 833)
# No form is exact, and pairs do not settle a group. The dependence has this much error besides.
_MODEL_ERROR = 0.03
_STOCK = 120_000


@dataclass(frozen=True, eq=False)
class JointLaw:
    """A record with its fitted tails and weather. `seed` fixes every simulation."""

    blocks: Array
    ranks: Ranks
    tails: Tails
    models: list[list[Weather]]
    seed: int

    @property
    def draws(self) -> int:
        """The number of draws."""
        return int(self.tails.draws.shape[1])

    @property
    def model_of_draw(self) -> Rows:
        """The model that each draw has."""
        return np.searchsorted(MODEL_WEIGHTS.cumsum(), (np.arange(self.draws) + 0.5) / self.draws)

    def largest_eta(self, sites: Sites) -> Array:
        """Return the largest coefficient of tail dependence between the sites, in each draw."""
        etas = np.full(len(self.models), 0.5)
        for i, model in enumerate(self.models):
            for group in (
                weather.among(sites) for weather in model if weather.sites[sites].sum() > 1
            ):
                etas[i] = max(etas[i], FORMS[group.form].eta(np.triu(group.shares, 1).max()))
        return etas[self.model_of_draw]

    def distinct(self, sites: Sites) -> tuple[Rows, Rows]:
        """Return the models that differ at these sites, and which of those each model is."""
        forms = [[w.form for w in model if w.sites[sites].sum() > 1] for model in self.models]
        return np.unique([forms.index(each) for each in forms], return_inverse=True)

    def needed(self, levels: Array, sites: Sites) -> Array:
        """Return the normal scores that the sites must exceed, with shape (1 + draws, sites)."""
        excess, rates = levels - self.tails.origins[sites], self.ranks.rates[sites]
        *drawn, drawn_rates = self.tails.draws[..., sites]
        mean = np.exp(-depth(excess, *self.tails.posterior[..., sites])).mean(axis=0)
        tail = -ndtri(np.vstack([rates * mean, drawn_rates * np.exp(-depth(excess, *drawn))]))
        counted = (self.blocks[:, sites] > levels).sum(axis=0) / self.ranks.seen[:, sites].sum(
            axis=0
        )
        body = -ndtri(counted) + ndtri(rates) - ndtri(np.vstack([rates, drawn_rates]))
        return np.where(excess >= 0, tail, body).clip(-2 * REACH, FARTHEST)

    def values(self, y: NDArray[Any], sites: Sites, rows: Rows | int = 0) -> Array:
        """Return the values that have the normal scores y, whose first axis is the sites'."""
        table = self._estimated if np.ndim(rows) == 0 and rows == 0 else self._drawn
        row = rows * self.blocks.shape[1] + sites.reshape(-1, *[1] * (y.ndim - 1))
        return look_up(table, (y - _LOWEST) / (REACH - _LOWEST), row)

    def stirring(self, sites: Sites) -> Single:
        """Return a and b, each (sites, 1 + draws), that make a row's scores a y + b mean(y).

        That keeps each score's variance, and changes the logit of the variance of their mean.
        """
        if len(sites) == 1:
            return np.array([[np.ones(1 + self.draws)], [np.zeros(1 + self.draws)]], np.float32)
        influence, error = self.ranks.link(sites)
        change = np.append(0, self.ranks.errors(influence, self.draws, self.seed))
        with_mean = self._correlations[np.ix_(sites, sites)].mean(axis=1, keepdims=True)
        before = with_mean.mean()
        after = expit(logit(before) + change * np.hypot(error, _MODEL_ERROR) / before)
        own = np.sqrt((1 - after) / (1 - before))
        common = np.sqrt(after / before) - own
        spread = np.sqrt(own**2 + 2 * own * common * with_mean + common**2 * before)
        return np.array([own / spread, common / spread], np.float32)

    @cached_property
    def typical(self) -> Single:
        """The normal scores of many blocks at the estimate, the same at every call."""
        n, d = self.blocks.shape
        rows = np.zeros(np.clip(2 * n, 10_000, 50_000), int)
        return Simulator(self, np.arange(d)).scores(rows, np.random.default_rng(self.seed))

    @cached_property
    def stock(self) -> list[Single]:
        """Each model's normal scores in many blocks. Ranks make every site's exactly normal."""
        rng, stock = np.random.default_rng([self.seed, 0]), []
        for model, weight in zip(self.models, MODEL_WEIGHTS, strict=True):
            y = Sampler(model, np.arange(self.blocks.shape[1])).draw(round(_STOCK * weight), rng)
            exact = ndtri((np.arange(y.shape[1]) + 0.5) / y.shape[1])
            for scores in y:
                scores[np.argsort(scores)] = exact
            stock.append(y)
        return stock

    @cached_property
    def _correlations(self) -> Array:
        return np.asarray(np.corrcoef(self.typical))

    @cached_property
    def _estimated(self) -> Array:
        """Each site's value at the scores of the grid."""
        table, depths = [], np.linspace(0, 6.5, 80)[:, None] ** 2
        for j, rate in enumerate(self.ranks.rates):
            shapes, scales = self.tails.posterior[..., j]
            each = excess_at(depths, shapes, scales)
            excess = np.unique([np.median(each, axis=1), each.mean(axis=1), each.max(axis=1)])
            chance = rate * np.exp(-depth(excess[:, None], shapes, scales)).mean(axis=1)
            unit, scores = np.median(scales), -ndtri(np.maximum(chance, 1e-30))
            wanted = np.expm1(np.interp(_GRID, scores, np.log1p(excess / unit))) * unit
            table.append(self._with_body(j, rate, wanted))
        return np.array(table)

    @cached_property
    def _drawn(self) -> Array:
        """The same in every row, shape (1 + draws, sites, grid)."""
        table = np.empty((1 + self.draws, *self._estimated.shape))
        table[0] = self._estimated
        for j, (shapes, scales, rates) in enumerate(self.tails.draws.transpose(2, 0, 1)[..., None]):
            depths = np.maximum(np.log(rates) - log_ndtr(-_GRID), 0)
            table[1:, j] = self._with_body(j, rates, excess_at(depths, shapes, scales))
        return table

    def _with_body(self, j: int, rates: Any, excess: Array) -> Array:
        """Join the record's own values below the threshold to the excesses above it."""
        body = np.sort(self.blocks[self.ranks.seen[:, j] & ~self.ranks.above[:, j], j])
        share = ndtr(_GRID) / (1 - rates)
        below = body[(np.minimum(share, 1 - 1e-9) * len(body)).astype(int)]
        return np.where(share > 1, self.tails.origins[j] + excess, below)


class Simulator:
    """Draws blocks at some sites, each under the row given for it."""

    def __init__(self, law: JointLaw, sites: Sites) -> None:
        self.law, self.sites = law, sites
        self._distinct, self._same = law.distinct(sites)
        self.weights = np.bincount(self._same, MODEL_WEIGHTS).astype(float)
        self.models = self._same[law.model_of_draw]

    @cached_property
    def samplers(self) -> list[Sampler]:
        """The sampler of each model that differs from the others at these sites."""
        return [Sampler(self.law.models[i], self.sites) for i in self._distinct]

    @cached_property
    def stock(self) -> list[Single]:
        """The stock of each of those models."""
        parts = [np.flatnonzero(self._same == i) for i in range(len(self.weights))]
        return [np.hstack([self.law.stock[i][self.sites] for i in part]) for part in parts]

    @cached_property
    def _stirring(self) -> Single:
        return self.law.stirring(self.sites)

    def scores(self, rows: Rows, rng: np.random.Generator) -> Single:
        """Return scores of shape (sites, rows) from each row's model, before they are stirred."""
        mixed = rng.choice(len(self.weights), len(rows), p=self.weights)
        models = np.where(rows, self.models[rows - 1], mixed)
        y = np.empty((len(self.sites), len(rows)), np.float32)
        for i in np.unique(models):
            y[:, models == i] = self.samplers[i].draw(int((models == i).sum()), rng)
        return y

    def stirred(self, y: Single, rows: Rows) -> Single:
        """Return the scores under some rows. After the sites' axis, y and rows broadcast."""
        own, common = self._stirring[:, :, rows]
        return np.asarray(own * y + common * y.mean(axis=0))

    def __call__(self, rows: Rows, rng: np.random.Generator) -> Array:
        """Return the values of one block for each of `rows`, shape (rows, sites)."""
        y = self.scores(rows, rng)
        if not rows.any():
            return self.law.values(y, self.sites).T
        return self.law.values(self.stirred(y, rows), self.sites, rows).T
