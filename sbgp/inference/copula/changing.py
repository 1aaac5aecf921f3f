"""The result of `method="copula"` with covariates: a fit for one year's climate."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import numpy as np
import pandas as pd

from sbgp.aliases import Array
from sbgp.errors import warn
from sbgp.inference.copula import climates
from sbgp.inference.copula.covariates import Term
from sbgp.inference.copula.law import SCALES, Adjustment, CopulaLaw
from sbgp.inference.copula.regression import Effects
from sbgp.inference.copula.result import CopulaFit
from sbgp.inference.copula.year import condensed
from sbgp.inference.estimate import Estimate, with_interval
from sbgp.sample import Exceedances, with_blocks

_HIGH = 4  # an excess of this many scales shows what the covariates do to extremes


@dataclass(frozen=True, eq=False, repr=False)
class ChangingFit(CopulaFit):
    """A copula fit whose thresholds and scales follow covariates. Made by `sbgp.fit`.

    A probability is the mean over the blocks of a year, so a return period counts events at every
    time of year. The scales in `estimate` are those of the record's average conditions.

    Attributes:
        effects: The covariates and their slopes.
        climate: The year ("trend") and the values of the user's covariates for which it speaks.
            For one that changes within the year, the value is its mean.
        follows: For each of the user's covariates, the year whose values it takes, or None if it is
            held at its value in `climate`. By default it is the last of the record.
    """

    effects: Effects = field(kw_only=True)
    climate: dict[str, float] = field(kw_only=True)
    follows: dict[str, int | None] = field(kw_only=True, default_factory=dict)

    def __post_init__(self) -> None:
        own = [term for term in self._slow if term.name != "trend"]
        latest = {term.name: climates.latest_year(self.sample, term) for term in own}
        object.__setattr__(self, "follows", latest | self.follows)

    def at(
        self, when: float | Mapping[str, float] | None = None, /, **values: float
    ) -> "ChangingFit":
        """Return the fit for another year, or for other values of your own covariates.

        `at(2024)` takes your covariates as they were through that year. `at(temperature=1.5)` holds
        one at a value all year, and `at(1.5)` or `at(value=1.5)` is enough if there is no other and
        no trend.
        """
        own = [term for term in self._slow if term.name != "trend"]
        if isinstance(when, Mapping):
            values = {**when, **values}
        elif when is not None:
            values = {climates.meaning(when, self._slow): when, **values}
        if len(own) == 1 and "value" in values:
            values[own[0].name] = values.pop("value")
        for name, value in values.items():
            if name != "year" and name not in [term.name for term in own]:
                known = ", ".join(["year", *(repr(term.name) for term in own)])
                raise ValueError(f"this fit has no covariate {name!r}; it knows {known}")
            if not (isinstance(value, Real) and np.isfinite(value)):
                raise ValueError(f"{name} must be a finite number, got {value!r}")
        if not values:
            raise ValueError("give a year, as in at(2024), or the value of a covariate")
        climate, follows, year = dict(self.climate), dict(self.follows), values.pop("year", None)
        for term in self._slow:
            if term.name in values:
                climate[term.name], follows[term.name] = float(values[term.name]), None
            elif year is not None:
                climate[term.name] = climates.mean_in(term, year)
                follows |= {term.name: int(year // 1)} if term.name != "trend" else {}
        doubts = [climates.beyond(term, climate[term.name]) for term in self._slow]
        doubts += [
            climates.held(term, climate[term.name]) for term in own if follows[term.name] is None
        ]
        warn(doubts := [text for text in doubts if text])
        kept = [
            text for text in self.warnings if not text.startswith((climates.BEYOND, climates.HELD))
        ]
        return replace(self, climate=climate, follows=follows, warnings=(*kept, *doubts))

    def year_design(self) -> tuple[Array, Array]:
        """Return the covariates' columns at each time of the year, and the rows that come then."""
        calendar, slow = self.effects.calendar, {}
        for term in self._slow:
            year = self.follows.get(term.name)
            values = self.climate[term.name] if year is None else term.in_year(year)
            slow[term.name] = np.resize(term.column(values), (len(calendar.rows), 1))
        design = np.hstack([slow.get(term.name, calendar.season) for term in self.effects.terms])
        change = sum(x[:, 0] * tilt for x, tilt in zip(slow.values(), calendar.tilt, strict=True))
        return design, calendar.rows * np.exp(change)

    @property
    def _slow(self) -> list[Term]:
        return [term for term in self.effects.terms if term.name != "season"]

    @cached_property
    def steady(self) -> CopulaFit:
        """The same fit, to the blocks as they would have been in average conditions."""
        sample = self.effects.averaged(self.sample)
        return CopulaFit(
            self.method, sample, self.estimate, self.draws, self.warnings, self.details
        )

    @cached_property
    def _through_year(self) -> Adjustment:
        design, rows = self.year_design()
        threshold, above, *_ = self.effects.at_estimate(design)
        rise = threshold / self.estimate[SCALES] + _HIGH * np.log(above)
        return self.effects.adjustment(*condensed(design, rows / rows.sum(), rise))

    @cached_property
    def _law(self) -> CopulaLaw:
        return replace(self.steady._law, adjustment=self._through_year)

    @cached_property
    def region(self) -> Exceedances:
        """The sample at the year's highest thresholds, and with that year's number of events."""
        sample, highest = self.sample, self._through_year.threshold[0].max(axis=0)
        if self.effects.calendar.tilt.any() and sample.blocks_per_year:
            sample = replace(sample, blocks_per_year=float(self.year_design()[1].sum()))
        return with_blocks(sample, np.asarray(sample.blocks), highest)

    def thresholds(self) -> pd.DataFrame:
        """Return the two thresholds at each block of the record."""
        moved = self.effects.at_estimate(self.effects.design)[0]
        return pd.DataFrame(moved, pd.Index(self.sample.times, name="time"), self.sample.names)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return the parameters, and then each covariate's effect on each threshold and scale."""
        rows = {}
        for term, span in self.effects.spans():
            slopes = self.effects.slopes[..., span]
            if term.name == "season":
                sizes = np.ptp(slopes @ term.points.T, axis=-1)
            else:
                sizes = slopes[..., 0] * (10 if term.name == "trend" else 1) / term.points[3]
            for kind, j in np.ndindex(2, 2):
                factor = kind == 1 or self.effects.positive[j]
                size = 100 * np.expm1(sizes[:, kind, j]) if factor else sizes[:, kind, j]
                unit = "%" if factor else self.sample.units[j] or "units"
                found = with_interval(size, level)
                rows[_effect_name(term.name, kind, j, unit)] = found
        effects = pd.DataFrame(rows, index=Estimate._fields).T
        return pd.concat([super().summary(level), effects])

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a reader of the estimates should know, short of a reason to doubt them."""
        own = []
        if self.climate:
            ordered = sorted(self._slow, key=lambda term: term.name != "trend")
            conditions = " with ".join(map(self._condition, ordered))
            own.append(f"Probabilities and return periods are for {conditions}; `at` changes that.")
        if self.effects.calendar.tilt.any() and self.sample.blocks_per_year:
            own.append(
                "The number of events follows the covariates too, and is "
                f"{self.region.blocks_per_year:.3g} in such a year."
            )
        if set(self.climate) - {"trend"} and self.sample.blocks_per_year == 1:
            own.append(
                "A block takes a yearly covariate's value for the year in which it begins, and the "
                "mean of a finer one."
            )
        tests = self.details["dependence_changes"].items()
        own.append(
            "Test of a change in the dependence: "
            + "; ".join(f"p = {p_value:.2g} for {name}" for name, p_value in tests)
            + "."
        )
        return *own, *super().remarks

    def _condition(self, term: Term) -> str:
        value = self.climate[term.name]
        if term.name == "trend":
            return f"the climate of {value:g}"
        if self.follows[term.name] is not None and term.course.shape[1] > 1:
            return f"{term.name} as in {self.follows[term.name]}, when its mean was {value:.4g}"
        return f"{term.name} at {value:.4g}"


def effect_names(covariate: str) -> list[str]:
    """Return the rows that a covariate may add to the summary of series without stated units."""
    choices = [(0, "%"), (0, "units"), (1, "%")]
    return [_effect_name(covariate, kind, j, unit) for kind, unit in choices for j in (0, 1)]


def _effect_name(covariate: str, kind: int, j: int, unit: str) -> str:
    per = {"season": "peak over trough", "trend": "per decade"}.get(covariate, "per unit")
    return f"{covariate}: {('threshold', 'scale')[kind]}{j + 1} ({unit} {per})"
