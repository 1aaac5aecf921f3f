"""What a fit of many series holds, as tables and as text, and its file."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from sbgp.aliases import Array, PathLike
from sbgp.inference import display, storage
from sbgp.inference.estimate import Estimate
from sbgp.inference.joint import check
from sbgp.inference.joint.dependence import MODEL_WEIGHTS
from sbgp.inference.joint.forms import FORMS
from sbgp.inference.joint.law import JointLaw
from sbgp.inference.joint.ranks import Ranks
from sbgp.inference.joint.tails import Tails
from sbgp.inference.joint.weather import Weather
from sbgp.sample import Record


@dataclass(frozen=True, eq=False, repr=False)
class Description:
    """The part of a `JointFit` that needs no question."""

    sample: Record
    thresholds: Array
    law: JointLaw
    warnings: tuple[str, ...]
    details: dict[str, Any]

    method: ClassVar[str] = "joint"

    @property
    def pooled(self) -> bool:
        """Whether any series pool their tail shapes. The remarks say which."""
        return bool(self.details["pools"])

    @property
    def remarks(self) -> tuple[str, ...]:
        """What a reader of the estimates should know, short of a reason to doubt them."""
        pools, groups = self.details["pools"], self.law.models[0]
        apart = self._names(np.setdiff1d(range(len(self.thresholds)), sum(pools, [])))
        said = ["Each series has a tail shape of its own"]
        if pools:
            sizes = " and among ".join(str(len(pool)) for pool in pools)
            said = [f"Tail shapes are pooled among {sizes} series"]
            said[0] += f", leaving out {check.listed(apart)}" * bool(apart)
        if self.details["pool"] is None:
            said[0] += f", since the series look {'alike' if pools else 'unlike'}"
            said[0] += f" (pool={not pools} overrules that)"
        if len(groups) > 1:
            sizes = ", ".join(str(weather.sites.sum()) for weather in groups)
            said.append(f"The series fall into independent groups, of {sizes}")
        said += dict.fromkeys(
            f"In the likeliest form, {FORMS[w.form]}" for w in groups if w.sites.sum() > 1
        )
        return *(f"{sentence}." for sentence in said), *self.sample.notes

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return each site's threshold, and its tail's shape xi and scale sigma with intervals."""
        table = {"threshold": self.thresholds, "exceedances": self.law.ranks.above.sum(axis=0)}
        for i, name in enumerate(["xi", "sigma"]):
            posterior = self.law.tails.posterior[i]
            found = Estimate.from_draws(np.median(posterior, axis=0), posterior, level)
            table |= dict(zip([name, f"{name}_lower", f"{name}_upper"], found, strict=True))
        return pd.DataFrame(table, pd.Index(self.sample.names, name="site"))

    def weather(self) -> pd.DataFrame:
        """Return the central model's kinds of weather, in order of mass times number of sites.

        Pairs fix only sums of the masses, so this is one sparse reading of the record among many.
        """
        kinds = [
            (mass, int(reached.sum()), self._names(reached))
            for group in self.law.models[0]
            for reached, mass in zip(group.subsets, group.masses, strict=True)
        ]
        kinds.sort(key=lambda kind: -kind[0] * kind[1])
        return pd.DataFrame(kinds, columns=["mass", "size", "sites"])

    def shares(self) -> pd.DataFrame:
        """Return the mass of the kinds of weather that reach both sites of each pair."""
        shares = sum(group.shares for group in self.law.models[0])
        return pd.DataFrame(shares, self.sample.names, self.sample.names)

    def forms(self) -> pd.DataFrame:
        """Return the forms that are mixed in each independent group, the weightiest first."""
        rows = [
            (self._names(group.sites), str(FORMS[group.form]), *FORMS[group.form], weight)
            for versions in zip(*self.law.models, strict=True)
            for group, weight in zip(versions, MODEL_WEIGHTS, strict=True)
            if group.sites.sum() > 1
        ]
        keys = ["sites", "form", "m", "k", "common"]
        table = pd.DataFrame(rows, columns=[*keys, "weight"])
        return table.groupby(keys, sort=False, as_index=False).sum()

    def sites_hit(self, quantile: float = 0.95, level: float = 0.95) -> pd.DataFrame:
        """Return how many blocks have at least so many sites above their own quantile.

        The columns are `counted` and `fitted`, and the `lower` and `upper` end of the range in
        which the fit expects the count. Only observed sites count, in the fit as in the record.
        """
        if not 0 < quantile < 1:
            raise ValueError(f"the quantile must lie strictly between 0 and 1, got {quantile!r}")
        return check.sites_hit(self.law, quantile, level)

    def save(self, path: PathLike) -> None:
        """Write the whole fit, data included, to a JSON file that `sbgp.load_fit` reopens."""
        fields = {name: getattr(self, name) for name in ("method", "sample", "thresholds")}
        models = [[(FORMS[w.form], *w[1:]) for w in model] for model in self.law.models]
        fields |= {"tails": self.law.tails._asdict(), "models": models, "seed": self.law.seed}
        storage.write(path, fields | {"warnings": self.warnings, "details": self.details})

    @classmethod
    def reopen(cls, stored: dict[str, Any]) -> Self:
        """Rebuild a fit from the fields of its file."""
        try:
            record, thresholds = stored["sample"], stored["thresholds"]
            tails = Tails(**stored["tails"])
            models = [
                [Weather(FORMS.index(tuple(form)), *rest) for form, *rest in model]
                for model in stored["models"]
            ]
            law = JointLaw(record.blocks, Ranks(record, thresholds), tails, models, stored["seed"])
            return cls(record, thresholds, law, stored["warnings"], stored["details"])
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"the saved fit is damaged: a field is amiss ({error})") from error

    def describe(self, level: float = 0.95) -> str:
        """Return the summary, the remarks and the warnings as text."""
        table = self.summary(level).to_string(float_format="{:.4g}".format, index_names=False)
        notes = display.footing(self.remarks, self.warnings)
        return "\n".join([self._heading(level), "", table, "", *notes])

    def _names(self, sites: Any) -> tuple[str, ...]:
        return tuple(np.array(self.sample.names, dtype=object)[sites])

    def _heading(self, level: float = 0.95) -> str:
        n, d = self.sample.blocks.shape
        return (
            f"Joint fit of {d} {'synthetic ' * self.sample.synthetic}series in {n:,} blocks "
            f"({self.law.ranks.seen.all(axis=1).sum():,} complete), with {100 * level:g}% intervals"
        )

    def __repr__(self) -> str:
        return self.describe()

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, border=0, index_names=False)
        notes = display.footing(self.remarks, self.warnings)
        return display.as_html([self._heading()], table, notes)
