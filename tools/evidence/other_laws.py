"""Synthetic weekly records from laws that are not the sBGP, and their true probabilities."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.signal import lfilter

from sbgp.aliases import Array
from sbgp.records.thresholds import rethreshold
from sbgp.sample import Exceedances

WEEKS = 13
_DF = 4

MARGINS = {
    "gamma": stats.gamma(1.3, scale=6),
    "peaked gamma": stats.gamma(3, scale=3),
    "lognormal": stats.lognorm(0.7, scale=7),
    "Weibull": stats.weibull_min(2, scale=10),
    "stretched exponential": stats.weibull_min(0.8, scale=7),
    "Gumbel": stats.gumbel_r(10, 4),
    "Frechet": stats.invweibull(3, scale=8),
    "Lomax": stats.lomax(5, scale=30),
    "normal": stats.norm(15, 5),
    "beta": stats.beta(2, 5, scale=40),
}


def seasons_of(blocks: Array, quantile: float = 0.7) -> Exceedances:
    """Return the exceedances of synthetic weeks, in seasons of 13."""
    years = np.arange(len(blocks)) // WEEKS + 1900
    whole = Exceedances(
        blocks[:0], blocks=blocks, years=years, blocks_per_year=WEEKS, synthetic=True
    )
    return rethreshold(whole, quantile)


def years_of(blocks: Array, quantile: float = 0.7) -> Exceedances:
    """Return the exceedances of synthetic weeks, dated in years of 52 from 1950."""
    year, week = np.divmod(np.arange(len(blocks)), 52)
    starts = (np.datetime64("1950") + year).astype("datetime64[D]")
    times: np.ndarray = starts + week * np.timedelta64(7, "D")
    return replace(seasons_of(blocks, quantile), times=times, years=1950 + year, blocks_per_year=52)


@dataclass(frozen=True)
class Law:
    """A copula with two margins.

    Attributes:
        copula: "Gaussian" or "inverted logistic", whose dependence fades, or "Student" (with 4
            degrees of freedom) or "logistic", whose dependence lasts.
        strength: The correlation, or the logistic parameter, for which 1 is independence.
        margins: Two names from `MARGINS`.
        memory: For the Gaussian copula, the correlation of one week's scores with the next's.
        step: The step to which values are rounded. The truth is that of the unrounded values.
    """

    copula: str
    strength: float
    margins: tuple[str, str]
    memory: float = 0.0
    step: float = 0.0

    @property
    def name(self) -> str:
        """The law in a few words."""
        extra = ", in runs" * bool(self.memory) + ", rounded" * bool(self.step)
        return (
            f"{self.copula} {self.strength:g}: {' and '.join(dict.fromkeys(self.margins))}{extra}"
        )

    def tails(self, n: int, rng: np.random.Generator) -> Array:
        """Draw n pairs of tail probabilities, which are small for large values."""
        r = self.strength
        if self.copula in ("Gaussian", "Student"):
            z = rng.standard_normal((n, 2)) @ np.linalg.cholesky([[1, r], [r, 1]]).T
            if self.copula == "Student":
                return stats.t.sf(z / np.sqrt(rng.chisquare(_DF, (n, 1)) / _DF), _DF)
            z[1:] *= np.sqrt(1 - self.memory**2)
            return stats.norm.sf(lfilter([1], [1, -self.memory], z, axis=0))
        # Shi's construction of two exponential variables with logistic dependence.
        share = rng.random(n)
        radius = rng.gamma(1 + (rng.random(n) < r))
        e = radius[:, None] * np.column_stack([share, 1 - share]) ** r
        return -np.expm1(-e) if self.copula == "logistic" else np.exp(-e)

    def values(self, tails: Any) -> Array:
        """Turn pairs of tail probabilities into values."""
        pairs = np.asarray(tails, dtype=float)
        return np.stack([MARGINS[m].isf(pairs[..., j]) for j, m in enumerate(self.margins)], -1)

    def sample(self, n: int, rng: np.random.Generator, quantile: float = 0.7) -> Exceedances:
        """Return the exceedances of n weeks, in seasons of 13."""
        x = self.values(self.tails(n, rng))
        return seasons_of(np.round(x / self.step) * self.step if self.step else x, quantile)

    def chances(self, values: Array) -> list[float]:
        """Invert `values`, for one pair."""
        return [float(MARGINS[m].sf(x)) for m, x in zip(self.margins, values, strict=True)]

    def joint(self, p1: float, p2: float) -> float:
        """Return the true chance that both tail probabilities are below p1 and p2."""
        r = self.strength
        if self.copula == "logistic":
            size = np.sum((-np.log1p([-p1, -p2])) ** (1 / r)) ** r
            return float(p1 + p2 + np.expm1(-size))
        if self.copula == "inverted logistic":
            return float(np.exp(-(np.sum((-np.log([p1, p2])) ** (1 / r)) ** r)))
        student = self.copula == "Student"
        one, given = (stats.t(_DF), stats.t(_DF + 1)) if student else (stats.norm, stats.norm)
        level = one.isf(p2)

        def partner(p: float) -> float:
            z = one.isf(p)
            spread = np.sqrt((1 - r * r) * ((_DF + z * z) / (_DF + 1) if student else 1))
            return given.sf((level - r * z) / spread)

        return quad(partner, 0, p1, epsabs=0, epsrel=1e-6)[0]


# The copula's settings were chosen on these laws, and are assessed on the others.
DEVELOPMENT = (
    Law("Gaussian", 0.3, ("gamma", "lognormal")),
    Law("Gaussian", 0.7, ("Weibull", "Gumbel")),
    Law("Gaussian", 0.95, ("Lomax", "gamma")),
    Law("Student", 0.2, ("lognormal", "lognormal")),
    Law("Student", 0.6, ("normal", "Frechet")),
    Law("logistic", 0.4, ("stretched exponential", "Weibull")),
    Law("logistic", 0.8, ("peaked gamma", "Gumbel")),
    Law("inverted logistic", 0.6, ("Frechet", "beta")),
    Law("Gaussian", 0.7, ("gamma", "Gumbel"), memory=0.6),
    Law("logistic", 0.65, ("peaked gamma", "lognormal"), step=1),
)
EVALUATION = (
    Law("Gaussian", 0.5, ("gamma", "gamma")),
    Law("Gaussian", 0.85, ("lognormal", "Weibull")),
    Law("Gaussian", 0, ("Gumbel", "Lomax")),
    Law("inverted logistic", 0.45, ("Weibull", "Weibull")),
    Law("inverted logistic", 0.7, ("normal", "stretched exponential")),
    Law("Student", 0.45, ("Gumbel", "gamma")),
    Law("Student", 0.8, ("Frechet", "Frechet")),
    Law("logistic", 0.3, ("beta", "Frechet")),
    Law("logistic", 0.55, ("lognormal", "lognormal")),
    Law("logistic", 0.75, ("gamma", "Lomax")),
    Law("Gaussian", 0.6, ("lognormal", "peaked gamma"), memory=0.75),
    Law("logistic", 0.5, ("gamma", "gamma"), step=1),
)
