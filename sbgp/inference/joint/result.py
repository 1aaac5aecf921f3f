"""The fit of three or more series, and what it answers."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sbgp.aliases import Array, Seed
from sbgp.errors import warn
from sbgp.inference.decisions import lifetime, loss_function, simulation
from sbgp.inference.decisions.losses import Losses
from sbgp.inference.decisions.runs import describe_runs
from sbgp.inference.estimate import Estimate, with_interval
from sbgp.inference.events import to_years
from sbgp.inference.joint import answers, check, rare
from sbgp.inference.joint.description import Description
from sbgp.inference.joint.law import FARTHEST, Simulator
from sbgp.inference.joint.questions import Choice, Question, Site, ask, chosen_sites
from sbgp.inference.joint.weather import Sites
from sbgp.inference.questions import blocks_per_year, return_periods
from sbgp.sample import Record

_RAREST_LEVEL = 1e-12


class JointFit(Description):
    """The model for many sites, fitted to a record. Made by `sbgp.fit_joint`.

    An *event* is "all", "any" or a least number of the chosen sites above their levels, or "sum",
    a weighted sum above a total. `sites` are names or positions, and all sites by default. Answers
    are simulated from the fit's own seed, so asking again gives the same answer.

    Attributes:
        sample: The record.
        thresholds: Where each series' tail begins.
        warnings: Reasons to doubt the fit, one sentence each.
        details: The `seed`, the `quantile`, and the positions of the series in each of the `pools`.
    """

    def probability(
        self,
        levels: Any,
        event: int | str = "all",
        sites: Choice = None,
        weights: Any = None,
        level: float = 0.95,
    ) -> Estimate:
        """Return the probability of an event in one block.

        Down to 1e-6 the Monte Carlo error is at most 10%. Rarer events are estimated more roughly.

        Args:
            levels: In the data's units: one for all the chosen sites, one for each, or rows of
                those. They may lie below the thresholds. For "sum", a total or several.
            event: "all", "any", "sum", or the least number of sites.
            sites: The sites.
            weights: For "sum", a factor for each chosen site. With them, units may differ.
            level: The coverage of the interval.
        """
        return _around(self._chances(ask(self.sample, levels, event, sites, weights)), level)

    def return_period(
        self,
        levels: Any,
        event: int | str = "all",
        sites: Choice = None,
        weights: Any = None,
        level: float = 0.95,
    ) -> Estimate:
        """Return the mean number of years between blocks with the event. See `probability`."""
        yearly = blocks_per_year(self.sample)
        question = ask(self.sample, levels, event, sites, weights)
        return to_years(_around(self._chances(question), level), yearly)

    def count(
        self, levels: Any, event: int | str = "all", sites: Choice = None, weights: Any = None
    ) -> tuple[Any, int]:
        """Return how often the record shows an event, and how many blocks have all its sites."""
        question = ask(self.sample, levels, event, sites, weights)
        margins = question.margins(self.sample.blocks)
        seen = (margins > 0).sum(axis=0).reshape(question.shape)
        return seen if seen.ndim else int(seen), int((~np.isnan(margins[:, 0])).sum())

    def return_level(
        self,
        years: ArrayLike,
        margin: Site = "sum",
        sites: Choice = None,
        weights: Any = None,
        level: float = 0.95,
        *,
        at_least: int | None = None,
    ) -> Estimate:
        """Return the level that is exceeded once in `years` years on average.

        Args:
            years: One return period, or several.
            margin: A site's name or position; "sum"; or "all" or "any", for the one level that
                all or any of the chosen sites exceed.
            sites: The sites, unless `margin` is one.
            weights: For "sum", a factor for each chosen site.
            level: The coverage of the interval.
            at_least: In place of `margin`: the one level that so many sites exceed.
        """
        periods, yearly = return_periods(years), blocks_per_year(self.sample)
        chances = 1 / yearly / periods.ravel()
        if not _RAREST_LEVEL <= chances.min() <= chances.max() < 1:
            raise ValueError(
                f"a return period must be longer than one block, {1 / yearly:.3g} years, and at "
                f"most {1 / yearly / _RAREST_LEVEL:.3g} years"
            )
        event = margin if at_least is None else at_least
        if margin in self.sample.names or margin not in ("sum", "all", "any"):
            if sites is not None or at_least is not None:
                raise ValueError(
                    f"the margin {margin!r} is one site: leave out sites and at_least, or give "
                    "the margin 'sum', 'all' or 'any'"
                )
            event, sites = "all", [margin]
        chosen, least, factors, *_ = ask(self.sample, 0, event, sites, weights)
        if len(chosen) == 1:
            found = self._levels(chosen, chances)[..., 0] * factors
        else:
            found = answers.level_of(self.law, chosen, factors, least, chances)
        return _around(found.reshape(-1, *periods.shape), level)

    def lifetime_probability(
        self,
        levels: Any,
        years: ArrayLike,
        event: int | str = "all",
        sites: Choice = None,
        weights: Any = None,
        level: float = 0.95,
        *,
        extremal_index: float | None = None,
    ) -> Estimate:
        """Return the chance of at least one event in a design life, as `Fit` does for a pair."""
        question = ask(self.sample, levels, event, sites, weights)
        score = question.margins(self.sample.blocks)[:, 0]
        chances = self._chances(question)
        return lifetime.from_chances(self.sample, chances, years, level, extremal_index, score)

    def simulate(
        self,
        years: int,
        rng: Seed = None,
        *,
        uncertainty: bool = False,
        sites: Choice = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Simulate years of blocks, and keep those in which a chosen site is above its threshold.

        The table and `uncertainty` are those of `Fit.simulate`. A long run shows a progress bar.
        """
        record, draw = self._among(sites)
        every, generator = np.ones(1 + self.law.draws), np.random.default_rng(rng)
        share = min(self.law.ranks.rates[draw.sites].sum(), 1)
        simulation.check_table(record.names, simulation.expected_events(record, share, years))

        def exceeding(batch: simulation.Batch) -> simulation.Batch:
            kept = (batch.values > self.thresholds[draw.sites]).any(axis=1)
            return batch._replace(year=batch.year[kept], values=batch.values[kept])

        batches = simulation.events_by_year(
            record, every, draw, years, generator, uncertainty, progress
        )
        return simulation.event_table(record.names, map(exceeding, batches))

    def simulate_blocks(self, n: int, rng: Seed = None, *, sites: Choice = None) -> pd.DataFrame:
        """Simulate n blocks at the estimate, quiet ones included. This needs no dates.

        The estimate's tails are means over their posteriors, and are taken at all sites at once.
        Far out, a total is so a little larger than when each year has its own draw, as in `losses`.
        """
        if not (isinstance(n, Integral) and n >= 1):
            raise ValueError(f"n must be a whole number, at least 1, got {n!r}")
        record, draw = self._among(sites)
        simulation.check_table([""] * len(record.names), n)
        generator, values = np.random.default_rng(rng), np.empty((n, len(record.names)))
        for part in np.array_split(values, n // 20_000 + 1):
            part[:] = draw(np.zeros(len(part), int), generator)
        table = pd.DataFrame(values, columns=list(record.names), copy=False)
        table.attrs["synthetic"] = True
        return table

    def losses(
        self,
        loss: loss_function.LossFunction,
        years: int = 10_000,
        rng: Seed = None,
        *,
        sites: Choice = None,
        progress: bool | None = None,
    ) -> Losses:
        """Return the annual distribution of a loss, for its value at risk, shortfall and layers.

        Every block counts, quiet ones too, and each year has its own draw of the parameters.

        Args:
            loss: A function to each block's loss. It takes an array for each chosen site, or, if
                it has one parameter, one array with a column for each.
            years: The number of years to simulate, up to a million.
            rng: A seed or generator.
            sites: The sites.
            progress: Whether to show a progress bar. By default a long run shows one.
        """
        (record, draw), of_rows = self._among(sites), loss_function.on_rows(loss)
        checked = partial(loss_function.checked, of_rows)
        source = loss_function.Source(
            np.ones(1 + self.law.draws),
            draw,
            lambda chances: self._levels(draw.sites, chances)[1:],
            self.thresholds[draw.sites],
            self.law.largest_eta(draw.sites),
            lambda _, each: loss_function.loss_classes(
                each, partial(answers.class_chances, draw, checked)
            ),
        )
        runs = describe_runs(self.law.ranks.depths[:, draw.sites].sum(axis=1))
        return loss_function.annual_losses(record, source, of_rows, years, rng, runs, progress)

    def _among(self, sites: Choice) -> tuple[Record, Simulator]:
        chosen = chosen_sites(self.sample, sites)
        record = replace(
            self.sample, blocks=self.sample.blocks[:, chosen], names=self._names(chosen)
        )
        return record, Simulator(self.law, chosen)

    def _levels(self, sites: Sites, chances: Array) -> Array:
        """Return each site's own levels, shape (1 + draws, chances, sites)."""
        rows = np.arange(1 + self.law.draws)[:, None]
        return self.law.values(-ndtri(chances)[None, None], sites, rows).transpose(1, 2, 0)

    def _chances(self, question: Question) -> Array:
        """Return the estimate and the draws, with a warning where they cannot be trusted."""
        sites, least, weights, levels, shape = question
        if least is None:
            chances, errors = answers.total(self.law, sites, levels, weights)
        else:
            chances, errors = answers.at_least(self.law, sites, levels, least)
            ended = self.law.needed(levels.max(axis=0), sites)[0] >= FARTHEST
            if ended.sum() > len(sites) - least:
                names = check.listed(self._names(sites[ended]))
                warn(
                    f"a level is beyond the reach of the fitted tail of {names}: take the event "
                    "only as very rare, and check the level's unit",
                    stacklevel=3,
                )
        allowed = np.where(chances[0] >= rare.PRECISE_TO, rare.ERROR, 3 * rare.ERROR)
        if (rough := (errors > allowed) | (chances[0] < rare.SMALLEST**0.5)).any():
            warn(
                f"the simulation could not fix a probability of {chances[0, rough].max():.1g} "
                "precisely: take it at best as an order of magnitude",
                stacklevel=3,
            )
        return chances.reshape(-1, *shape)


def _around(values: Array, level: float) -> Estimate:
    """Return the estimate with its interval, stretched if a few extreme draws put it outside."""
    estimate, lower, upper = with_interval(values, level)
    return Estimate.of([estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)])
