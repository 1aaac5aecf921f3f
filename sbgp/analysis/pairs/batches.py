"""The work behind `fit_pairs`: fit one batch of pairs, and join the batches into a Dataset."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import xarray as xr

from sbgp.aliases import Array
from sbgp.analysis.parallel import Result
from sbgp.distributions import empirical
from sbgp.distributions.parameters import TAIL_NAMES
from sbgp.errors import SBGPWarning, warn
from sbgp.inference import questions
from sbgp.inference.copula.changing import effect_names
from sbgp.inference.copula.covariates import Covariate, name_of
from sbgp.inference.copula.law import NAMES
from sbgp.inference.estimate import Estimate
from sbgp.inference.methods import fit_many
from sbgp.inference.result import Fit
from sbgp.records.thresholds import rethreshold, threshold_doubts
from sbgp.sample import Exceedances

# Each variable's dimension after `pair`, its value for a failed pair, and its meaning.
_VARIABLES: dict[str, tuple[tuple[str, ...], Any, str]] = {
    "estimate": (("parameter",), np.nan, "point estimate"),
    "lower": (("parameter",), np.nan, "lower end of the interval"),
    "upper": (("parameter",), np.nan, "upper end of the interval"),
    "barely_identified": (("parameter",), False, "the posterior is nearly as wide as the prior"),
    "prob_dependence": ((), np.nan, "posterior probability that eta = 1"),
    "chi": (("q",), np.nan, "fitted chi(q), with q a level among all blocks"),
    "chi_lower": (("q",), np.nan, "lower end of the interval for chi(q)"),
    "chi_upper": (("q",), np.nan, "upper end of the interval for chi(q)"),
    "chi_empirical": (("q",), np.nan, "empirical chi(q) of all blocks"),
    "return_period": ((), np.nan, "years between blocks with both sites above the levels"),
    "return_period_lower": ((), np.nan, "lower end of the interval for the return period"),
    "return_period_upper": ((), np.nan, "upper end of the interval for the return period"),
    "n_exceedances": ((), 0, "blocks with either site above its threshold"),
    "n_blocks": ((), 0, "blocks observed at both sites"),
    "threshold1": ((), np.nan, "threshold of the first site"),
    "threshold2": ((), np.nan, "threshold of the second site"),
    "warnings": ((), "", "reasons to doubt the fit, one a line"),
    "failure": ((), "", "why the pair could not be fitted; empty if it was"),
}
_PERIOD = [name for name in _VARIABLES if name.startswith("return_period")]


class Site(NamedTuple):
    """One series, with NaN for the blocks that were not observed."""

    name: str
    values: Array


class Settings(NamedTuple):
    """The arguments of `fit_pairs` on which the result for a pair depends."""

    quantile: float
    method: str
    seed: int
    draws: int | None
    level: float
    chi_levels: tuple[float, ...]
    estimator: str | None
    covariates: tuple[Covariate, ...] = ()
    levels: tuple[float, ...] | None = None
    blocks_per_year: float | None = None
    at: float | Mapping[str, float] | None = None

    @property
    def parameters(self) -> list[str]:
        """The rows that a pair's summary may have."""
        if self.method != "copula":
            return list(TAIL_NAMES)
        return [*NAMES, *(row for entry in self.covariates for row in effect_names(name_of(entry)))]


class Calendar(NamedTuple):
    """When the rows fall and of what kind they are, under the names that `Exceedances` has."""

    times: np.ndarray
    years: np.ndarray
    blocks_per_year: float | None = None
    kind: str = ""
    block_days: float | None = None
    exposure: np.ndarray | None = None


def fit_batch(
    pairs: Sequence[tuple[Site, Site]], settings: Settings, calendar: Calendar | None = None
) -> Result:
    """Fit some pairs in one pass through the network, and return one row for each."""
    sizes = {"parameter": len(settings.parameters), "q": len(settings.chi_levels)}
    blank = {k: np.full([sizes[d] for d in dims], v) for k, (dims, v, _) in _VARIABLES.items()}
    rows: list[dict[str, Any]] = [dict(blank) for _ in pairs]
    samples = {}
    for i, (first, second) in enumerate(pairs):
        with _recording_failure(rows[i]):
            samples[i] = sample = _sample(first, second, settings.quantile, calendar)
            rows[i] |= {"n_exceedances": len(sample), "n_blocks": sample.n_blocks}
            rows[i] |= {"threshold1": sample.thresholds[0], "threshold2": sample.thresholds[1]}
    for i, fit in zip(samples, _fit_each(list(samples.values()), settings), strict=True):
        with _recording_failure(rows[i]):
            if isinstance(fit, Exception):
                raise fit
            rows[i] |= _describe(fit, settings)
    result = {name: np.array([row[name] for row in rows]) for name in _VARIABLES}
    # NumPy pads text to the longest entry, at four bytes a character; UTF-8 takes a quarter.
    return {k: np.char.encode(v) if v.dtype.kind == "U" else v for k, v in result.items()}


def assemble(batches: Sequence[Result], settings: Settings) -> xr.Dataset:
    """Join the results of `fit_batch`, in order."""
    variables = {}
    for name, (dims, blank, meaning) in _VARIABLES.items():
        if isinstance(blank, str):
            values = np.array([text.decode() for b in batches for text in b[name]], dtype=object)
        else:
            values = np.concatenate([batch[name] for batch in batches])
        variables[name] = (("pair", *dims), values, {"long_name": meaning})
    fits = xr.Dataset(variables, {"parameter": settings.parameters, "q": list(settings.chi_levels)})
    if settings.covariates:  # an effect is in per cent or in the data's units, and seldom in both
        used = fits["estimate"].notnull().any("pair") | fits["parameter"].isin(NAMES)
        fits = fits.isel(parameter=used.values)
    fits = fits if settings.levels else fits.drop_vars(_PERIOD)
    return fits if settings.chi_levels else fits.drop_dims("q")


@contextmanager
def _recording_failure(row: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        kind = "" if isinstance(error, ValueError) and str(error) else f"{type(error).__name__}: "
        row["failure"] = f"{kind}{error}"


def _sample(first: Site, second: Site, quantile: float, calendar: Calendar | None) -> Exceedances:
    blocks, names = np.column_stack([first.values, second.values]), (first.name, second.name)
    for site in (first, second):
        if np.isinf(site.values).any() or np.isnan(site.values).all():
            raise ValueError(f"{site.name!r} has infinite values, or no values at all")
    observed = ~np.isnan(first.values + second.values)
    if not observed.any():
        raise ValueError(f"{names[0]!r} and {names[1]!r} are never observed at the same time")
    either, dates = ~np.isnan(blocks).all(axis=1), {}
    if calendar is not None:
        dates = calendar._asdict()
        dates.update(times=calendar.times[either], years=calendar.years[either])
    whole = Exceedances(blocks[:0], blocks=blocks[either], names=names, **dates)
    return rethreshold(whole, quantile, keep=observed[either])


def _fit_each(samples: list[Exceedances], settings: Settings) -> Sequence[Fit | Exception]:
    """Fit a batch; if something unforeseen stops it, find the pair at fault by halving."""
    seeds = [
        np.random.SeedSequence(settings.seed, spawn_key=[crc32(n.encode()) for n in sample.names])
        for sample in samples
    ]
    try:
        return fit_many(
            samples,
            settings.method,
            seeds,
            settings.draws,
            estimator=settings.estimator,
            covariates=settings.covariates,
        )
    except Exception as error:
        if len(samples) <= 1:
            return [error] * len(samples)
    half = len(samples) // 2
    return [*_fit_each(samples[:half], settings), *_fit_each(samples[half:], settings)]


def _describe(fit: Fit, settings: Settings) -> dict[str, Any]:
    names, fitted = settings.parameters, fit.steady.sample
    if settings.covariates:
        ends = Estimate(*fit.summary(settings.level).reindex(names).to_numpy().T)
    else:
        shown = slice(len(names))
        ends = Estimate.from_draws(fit.estimate[shown], fit.draws[:, shown], settings.level)
    row = {
        **ends._asdict(),
        "barely_identified": [name in fit.barely_identified for name in names],
        "prob_dependence": np.nan if fit.prob_dependence is None else fit.prob_dependence,
        "warnings": "\n".join([*threshold_doubts(fit.sample), *fit.warnings]),
    }
    if settings.levels:
        period, doubts = _return_period(fit, settings)
        row |= zip(_PERIOD, period, strict=True)
        row["warnings"] = "\n".join([row["warnings"], *doubts]).strip()
    if settings.chi_levels:
        # A value above its threshold makes its block an exceedance, so a tail probability among
        # all blocks is one among the exceedances times their share.
        among_exceedances = 1 - (1 - np.array(settings.chi_levels)) / fitted.exceeds.mean()
        chi = fit.chi_curve(np.maximum(among_exceedances, 1e-6), settings.level)
        row |= {"chi": chi.estimate, "chi_lower": chi.lower, "chi_upper": chi.upper}
        row["chi_empirical"] = empirical.chi_curve(np.asarray(fitted.blocks), settings.chi_levels)
    return row


def _return_period(fit: Fit, settings: Settings) -> tuple[Estimate, list[str]]:
    """Return the period with which both sites exceed the levels, and the doubts about it."""
    levels, period = np.array(settings.levels), Estimate(np.nan, np.nan, np.nan)
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", SBGPWarning)
        fit = fit if settings.at is None else fit.at(settings.at)
        if reason := questions.refusal(fit.region, levels, "both"):
            warn(f"No return period: {reason}")
        else:
            period = fit.return_period(levels, level=settings.level)
    return period, [str(one.message) for one in raised if one.category is SBGPWarning]
