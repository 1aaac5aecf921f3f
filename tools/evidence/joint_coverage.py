"""Coverage of `fit_joint`'s intervals on synthetic networks from laws that are not its model.

A record has 50 seasons of 13 weeks. The levels are those at which "all", "at least half" and "sum"
have true chances of 0.01 and 0.001, found from a million simulated weeks.
"""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtr
from tqdm import tqdm

from sbgp.aliases import Array
from sbgp.analysis.joint import fit_joint
from sbgp.analysis.stored import stamped
from sbgp.errors import SBGPWarning
from tools.evidence.other_laws import MARGINS

WEEKS, SIZES, CHANCES = 650, (3, 10, 30), np.array([0.01, 0.001])
EVENTS = ("all", "at least half", "sum")
DEVELOPMENT_SEED, EVALUATION_SEED = 1, 20


@dataclass(frozen=True)
class Network:
    """A law for any number of sites.

    Attributes:
        name: What it is called in tables.
        copula: "Gaussian", "Student" (4 degrees of freedom), "logistic" or "inverted logistic".
        strength: The correlation, or the logistic parameter, for which 1 is independence.
        margins: Names from `MARGINS`, which the sites take in turn, on scales from 1 to 2.
        decay: Whether the sites lie on a line, and `strength` is for a third of its length.
        clusters: The number of independent clusters, each with at least one and a half sites.
        memory: For the Gaussian copula, the correlation of one week's scores with the next's.
        gaps: The share of the record that each site lacks, in one stretch.
    """

    name: str
    copula: str
    strength: float
    margins: tuple[str, ...]
    decay: bool = False
    clusters: int = 1
    memory: float = 0.0
    gaps: float = 0.0

    def tails(self, n: int, d: int, rng: np.random.Generator) -> Array:
        """Draw n weeks of tail probabilities, which are small for large values."""
        parts = np.array_split(np.arange(d), min(self.clusters, 2 * d // 3))
        return np.hstack([self._cluster(n, len(part), rng) for part in parts])

    def _cluster(self, n: int, d: int, rng: np.random.Generator) -> Array:
        r = self.strength
        if self.copula in ("Gaussian", "Student"):
            distance = np.abs(np.arange(d) - np.arange(d)[:, None])
            correlation = r ** (3 * distance / d if self.decay else distance > 0)
            z = rng.standard_normal((n, d)) @ np.linalg.cholesky(correlation).T
            if self.copula == "Student":
                sine = z / np.sqrt(z**2 + rng.chisquare(4, (n, 1)))
                return np.asarray((1 - sine) ** 2 * (2 + sine) / 4)
            z[1:] *= np.sqrt(1 - self.memory**2)
            return np.asarray(ndtr(-lfilter([1], [1, -self.memory], z, axis=0)))
        # Kanter's positive stable variable, shared by all sites, gives logistic dependence.
        angle, e = rng.uniform(0, np.pi, (n, 1)), rng.standard_exponential((n, 1 + d))
        stable = np.sin(r * angle) / np.sin(angle) ** (1 / r)
        stable *= (np.sin((1 - r) * angle) / e[:, :1]) ** (1 / r - 1)
        e = (e[:, 1:] / stable) ** r
        return np.asarray(-np.expm1(-e) if self.copula == "logistic" else np.exp(-e))

    def values(self, tails: Array) -> Array:
        """Turn rows of tail probabilities into values."""
        laws = [MARGINS[name] for name in np.resize(self.margins, tails.shape[1])]
        columns = [law.isf(column) for law, column in zip(laws, tails.T, strict=True)]
        return np.column_stack(columns) * np.linspace(1, 2, len(laws))

    def record(self, n: int, d: int, rng: np.random.Generator) -> Array:
        """Draw a record, gaps included."""
        x = self.values(self.tails(n, d, rng))
        place = (np.arange(n)[:, None] / n + np.arange(d) / d) % 1
        return np.where(place < self.gaps, np.nan, x)

    def levels(self, d: int, rng: np.random.Generator, weeks: int = 10**6) -> list[Array]:
        """Return, for each of `EVENTS`, the levels that have the true `CHANCES`."""
        found = []
        for _ in range(weeks // 50_000):
            tails = self.tails(50_000, d, rng)
            ordered = np.sort(tails, axis=1)
            found.append(
                [ordered[:, -1], ordered[:, (d - 1) // 2], -self.values(tails).sum(axis=1)]
            )
        every, half, total = np.quantile(np.hstack(found), CHANCES, axis=1).T
        return [*(self.values(np.outer(tail, np.ones(d))) for tail in (every, half)), -total]


# The settings of the fit were chosen on the first laws, and are assessed on the second.
DEVELOPMENT = (
    Network("Gaussian", "Gaussian", 0.35, ("Gumbel",)),
    Network("Gaussian, by distance", "Gaussian", 0.8, ("lognormal",), decay=True),
    Network("Student", "Student", 0.3, ("Weibull",)),
    Network("logistic", "logistic", 0.7, ("Lomax",)),
    Network("inverted logistic", "inverted logistic", 0.4, ("Gumbel",)),
    Network("independent clusters", "Gaussian", 0.7, ("Weibull", "Lomax"), clusters=2),
    Network("serial dependence", "Gaussian", 0.7, ("Gumbel",), memory=0.5),
    Network("gaps", "logistic", 0.4, ("stretched exponential",), gaps=0.4),
)
EVALUATION = (
    Network("Gaussian", "Gaussian", 0.5, ("lognormal",)),
    Network("Gaussian, by distance", "Gaussian", 0.65, ("Weibull",), decay=True),
    Network("Student", "Student", 0.55, ("Gumbel",)),
    Network("logistic", "logistic", 0.55, ("stretched exponential",)),
    Network("inverted logistic", "inverted logistic", 0.55, ("Lomax",)),
    Network("independent clusters", "logistic", 0.5, ("Gumbel",), clusters=3),
    Network("serial dependence", "Gaussian", 0.6, ("lognormal",), memory=0.65),
    Network("unlike series, gaps", "Student", 0.7, ("Weibull", "Lomax", "Gumbel"), True, gaps=0.35),
)


def run(
    laws: tuple[Network, ...] = EVALUATION,
    records: int = 12,
    seed: int = EVALUATION_SEED,
    weeks: int = 10**6,
) -> xr.Dataset:
    """Return the estimate and the 95% interval of each chance, from each record."""
    found = np.empty((len(laws), len(SIZES), records, len(EVENTS), 3, len(CHANCES)))
    warned = np.empty(found.shape[:3], dtype=bool)
    for i, k in tqdm(list(np.ndindex(found.shape[:2])), "coverage", disable=None):
        law, d, rng = laws[i], SIZES[k], np.random.default_rng([seed, i, k])
        events: list[int | str] = ["all", (d + 1) // 2, "sum"]
        questions = list(zip(law.levels(d, rng, weeks), events, strict=True))
        for r in range(records):
            with warnings.catch_warnings(action="ignore", category=SBGPWarning):
                fit = fit_joint(law.record(WEEKS, d, rng), rng=rng)
                found[i, k, r] = [fit.probability(*question) for question in questions]
            warned[i, k, r] = bool(fit.warnings)
    dims = ("law", "sites", "record", "event", "chance")
    parts = zip(("estimate", "lower", "upper"), np.moveaxis(found, 4, 0), strict=True)
    results = xr.Dataset(
        {name: (dims, part) for name, part in parts} | {"warned": (dims[:3], warned)},
        {
            "law": [law.name for law in laws],
            "sites": list(SIZES),
            "event": list(EVENTS),
            "chance": CHANCES,
        },
    )
    settings = {"weeks": WEEKS, "weeks for the truth": weeks, "laws": [vars(law) for law in laws]}
    remake = "python -m tools.reproduce joint_coverage"
    return stamped(results, "joint-coverage", seed=seed, settings=settings, remake=remake)
