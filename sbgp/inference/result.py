"""The fit that every method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbgp.aliases import Array, PathLike, Seed
from sbgp.distributions.parameters import TAIL_NAMES, to_natural
from sbgp.inference import display, events, storage
from sbgp.inference.decisions import design, lifetime, loss_function, simulation
from sbgp.inference.decisions.losses import Losses
from sbgp.inference.estimate import Estimate
from sbgp.sample import Exceedances

if TYPE_CHECKING:
    from sbgp.distributions.model import SBGP

METHODS = {
    "neural": "amortised posterior",
    "exact": "posterior under the exact likelihood",
    "mle": "maximum likelihood",
    "nbe": "neural Bayes estimator",
    "nbe-penalised": "penalised neural Bayes estimator",
    "copula": "generalized Pareto tails joined by the sBGP copula",
}
TO_COPULA = (
    "For return periods and levels of a real record, prefer method='copula', which gives each "
    "series a tail of its own."
)

# The figures of `details` that a summary reports, and how.
_REPORTED = {
    "prob_dependence": "Probability of asymptotic dependence: {:.3f}.",
    "loglik": "Log-likelihood: {:.1f}.",
    "aic": "AIC: {:.1f}.",
    "log_evidence": "Log evidence: {:.1f}.",
    "ess": "Effective sample size: {:.0f}.",
}

# The band of a curve uses at most this many draws.
_CURVE_DRAWS = 500


@dataclass(frozen=True, eq=False)
class Fit:
    """An sBGP model fitted to a sample, with its uncertainty. Made by `sbgp.fit`.

    Attributes:
        method: The method that made it.
        sample: The data.
        estimate: The tail parameters eta, xi1, xi2, beta1, beta2, sigma_t and w.
        draws: Rows of the same seven, from the posterior or the bootstrap. All intervals come
            from them.
        warnings: Reasons to doubt the fit, one sentence each.
        details: What else the method reports, such as `loglik`, `aic`, `converged`, `ess`,
            `log_evidence` and `seed`.
    """

    method: str
    sample: Exceedances
    estimate: Array
    draws: Array
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    #: The parameters that `summary` shows, which are the first entries of `estimate`.
    names: ClassVar[Sequence[str]] = TAIL_NAMES

    def law(self, most: int) -> events.Law:
        """Return the source of the fit's probabilities, which reports up to `most` draws."""
        from sbgp.inference.direct import DirectLaw  # loading the quadrature takes a while

        return DirectLaw(self.sample, self.estimate, self.draws, most)

    @property
    def region(self) -> Exceedances:
        """The sample at the thresholds above which the fit answers, and in its climate."""
        return self.sample

    @property
    def steady(self) -> "Fit":
        """The fit with the effects of any covariates taken out of its data, for diagnostics."""
        return self

    def at(self, when: Any = None, /, **values: float) -> "Fit":
        """Return the fit for one year's climate. Only a fit with covariates has more than one."""
        raise ValueError(
            "this fit is the same in every year: fit with method='copula' and "
            "covariates=['trend'] to let it change"
        )

    @property
    def model(self) -> "SBGP":
        """The model at the estimate."""
        from sbgp.distributions.model import SBGP

        return SBGP.from_tail(*self.estimate)

    @property
    def prob_dependence(self) -> float | None:
        """The posterior probability that eta = 1; None for methods without a posterior."""
        return self.details.get("prob_dependence")

    @property
    def barely_identified(self) -> tuple[str, ...]:
        """The parameters whose posterior is nearly as wide as their prior."""
        return tuple(self.details.get("barely_identified", ()))

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a reader of the estimates should know, short of a reason to doubt them."""
        figures = [
            text.format(self.details[key])
            for key, text in _REPORTED.items()
            if self.details.get(key) is not None
        ]
        if self.barely_identified:
            figures.append(
                f"Barely identified: {', '.join(self.barely_identified)} (the posterior is nearly "
                "as wide as the prior)."
            )
        if self.method != "copula" and self.sample.blocks_per_year and not self.warnings:
            figures.append(TO_COPULA)
        return *figures, *self.details.get("remarks", ()), *self.sample.notes

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return each parameter's estimate and the lower and upper end of its interval."""
        shown = slice(len(self.names))
        found = Estimate.from_draws(self.estimate[shown], self.draws[:, shown], level)
        return pd.DataFrame(found._asdict(), index=list(self.names))

    def chi_curve(self, q: ArrayLike, level: float = 0.95) -> Estimate:
        """Return the model's chi(q), with pointwise intervals; q is a level among exceedances."""
        from sbgp.distributions import batch

        point = self.model.chi_curve(q)
        draws = self.draws[:: -(-len(self.draws) // _CURVE_DRAWS)]
        curves = batch.chi_curve(to_natural(draws), np.ravel(q), fast=True)
        return Estimate.from_draws(point, curves.reshape(-1, *np.shape(q)), level)

    def probability(
        self,
        levels: ArrayLike,
        event: str = "both",
        level: float = 0.95,
        *,
        weights: ArrayLike | None = None,
    ) -> Estimate:
        """Return the probability of an event in one block, with `levels` in the data's units.

        See `sbgp.inference.events.probability` for the events, and for the weights of a sum.
        """
        return events.probability(self, levels, event, level, weights=weights)

    def return_period(
        self,
        levels: ArrayLike,
        event: str = "both",
        level: float = 0.95,
        *,
        weights: ArrayLike | None = None,
    ) -> Estimate:
        """Return the mean number of years between blocks with the event.

        On real records, a fit with `method="copula"` gives the most reliable answer.
        """
        return events.return_period(self, levels, event, level, weights=weights)

    def return_level(
        self,
        years: ArrayLike,
        margin: int | str = 0,
        level: float = 0.95,
        *,
        weights: ArrayLike | None = None,
    ) -> Estimate:
        """Return the value that one series, or their "sum", exceeds once in `years` years."""
        return events.return_level(self, years, margin, level, weights=weights)

    def lifetime_probability(
        self,
        levels: ArrayLike,
        years: ArrayLike,
        event: str = "both",
        level: float = 0.95,
        *,
        weights: ArrayLike | None = None,
        start: int | None = None,
        extremal_index: float | None = None,
    ) -> Estimate:
        """Return the chance of at least one event in a design life of `years` years.

        The estimate goes with that of `return_period`: a 100-year event has a chance of 39% in 50
        years. Several lives and several pairs of levels give an array with a row for each life.

        Args:
            levels: The event's levels, as for `probability`.
            years: The length of the life, or several lengths.
            event: Any event that is not conditional.
            level: The coverage of the interval.
            weights: For "sum", two positive factors.
            start: The first year of the life, for a fit with a trend or your own covariates. The
                climate then moves on year by year. Without it, the climate is held at the one for
                which the fit speaks.
            extremal_index: One over the mean length of a run of such events, taken as known.
                Without it blocks count as independent, with a warning if the record shows runs.
        """
        return lifetime.lifetime_probability(
            self, levels, years, event, level, weights, start, extremal_index
        )

    def design_events(
        self,
        years: float,
        event: str = "both",
        level: float = 0.95,
        *,
        alternatives: ArrayLike = (0.1, 0.25, 0.5, 0.75, 0.9),
    ) -> pd.DataFrame:
        """Return the most likely pair of levels with a return period, and others that have it too.

        Args:
            years: The return period.
            event: "both" or "either".
            level: The coverage of the intervals.
            alternatives: Places along the return curve. Of the blocks that fall on the curve, a
                tenth have a lower first series than the alternative 0.1.

        Returns:
            The row "most likely", which has the highest joint density of the points on the curve
            with both series above their thresholds, and rows such as "10%". Under each series' name
            are its `estimate`, `lower` and `upper`. The intervals allow for doubt about both the
            curve and the place on it.
        """
        return design.design_events(self, years, event, level, alternatives)

    def losses(
        self, loss: loss_function.LossFunction, years: int = 10_000, rng: Seed = None
    ) -> Losses:
        """Return the annual distribution of a loss, for its value at risk, shortfall and layers.

        The events are those of `simulate(years, rng, uncertainty=True)`. Blocks with both series
        below their thresholds are not modelled, and add nothing.

        Args:
            loss: A function from arrays of the two series, in the data's units, to each event's
                loss, such as `lambda x1, x2: np.maximum(x1 + x2 - 50, 0)`. A function of one
                argument gets both series as the columns of one array.
            years: The number of years to simulate, up to a million.
            rng: A seed or generator.
        """
        return loss_function.losses(self, loss, years, rng)

    def simulate(self, years: int, rng: Seed = None, *, uncertainty: bool = False) -> pd.DataFrame:
        """Simulate the exceedances of so many years, as independent events.

        Args:
            years: The number of years, which are labelled from 1. Some may have no exceedance.
            rng: A seed or generator.
            uncertainty: Whether each year has its own draw of the parameters. Otherwise all use
                the estimate.

        Returns:
            One row for each exceedance, with its `year` and each series' value under its name.
        """
        return simulation.simulate(self, years, rng, uncertainty)

    def save(self, path: PathLike) -> None:
        """Write the whole fit, data included, to a JSON file that `sbgp.load_fit` reopens."""
        storage.write(path, {field.name: getattr(self, field.name) for field in fields(self)})

    def describe(self, level: float = 0.95) -> str:
        """Return the summary, the remarks and the warnings as text."""
        table = self.summary(level).to_string(float_format=_significant, col_space=10)
        notes = display.footing(self.remarks, self.warnings)
        return "\n".join([*self._heading(level), "", table, "", *notes]).rstrip()

    def _heading(self, level: float = 0.95) -> list[str]:
        title = f"sBGP fit ({METHODS[self.method]}), with {100 * level:g}% intervals"
        return [title, repr(self.sample)]

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format=_significant, border=0)
        return display.as_html(self._heading(), table, display.footing(self.remarks, self.warnings))


def _significant(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e7 else f"{value:#.3g}"
