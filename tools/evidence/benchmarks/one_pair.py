"""What it costs to fit one pair, and to get answers from the fit."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

import sbgp
from sbgp.analysis.published import configurations
from sbgp.distributions import empirical
from sbgp.inference.likelihood.classical import fit_classical
from sbgp.inference.prior import Prior
from sbgp.records.thresholds import rethreshold
from tools.evidence.benchmarks.measuring import Job, grid, seconds
from tools.evidence.mcmc_check import metropolis

_LEVELS, _CURVE = (30, 30), np.linspace(0.5, 0.99, 50)
_RESAMPLES, _EFFECTIVE_DRAWS, _YEARS = 200, 400, 10_000


def fits(chains: xr.Dataset) -> dict[str, Job]:
    """Time each method's fit and one joint probability, given the stored Metropolis run."""
    sample = sbgp.exceedances(grid(2))

    def ours(method: str, repeats: int, **options: list[str]) -> float:
        def answer() -> None:
            sbgp.fit(sample, method, rng=0, **options).probability(_LEVELS)  # type: ignore[arg-type]

        return seconds(answer, repeats)

    textbook = f"Logistic model, {_RESAMPLES} bootstrap refits", _bootstrap(sample)
    changing = ours("copula", 3, covariates=["season", "trend"])
    jobs = {
        "copula": Job("copula", ours("copula", 10), *textbook),
        "covariates": Job("copula, with a season and a trend", changing),
    }
    sampled = "Metropolis sampling", _metropolis(sample, chains)
    for method, repeats in {
        "neural": 10,
        "exact": 2,
        "mle": 2,
        "nbe": 10,
        "nbe-penalised": 10,
    }.items():
        jobs[method] = Job(method, ours(method, repeats), *sampled)
    return jobs


def _bootstrap(sample: sbgp.Exceedances, timed: int = 10) -> float:
    """Return the time of a censored fit with bootstrap intervals, from that of a few resamples."""
    rng = np.random.default_rng(0)
    assert sample.blocks is not None

    def refit() -> None:
        for blocks in rng.choice(sample.blocks, (timed, len(sample.blocks))):  # type: ignore[arg-type]
            fit_classical(rethreshold(replace(sample, blocks=blocks), 0.7)).probabilities([_LEVELS])

    return seconds(refit, 2) * (_RESAMPLES + 1) / timed


def _metropolis(sample: sbgp.Exceedances, chains: xr.Dataset) -> float:
    """Return the time of a step, times the steps that the stored chains would need."""
    steps, warm_up, abreast = 50, 200, 8
    short_run = seconds(partial(metropolis, sample.excesses, Prior(), steps, abreast, 0), 1)
    long_run = chains.sel(case="model", sampler="mcmc")
    needed = _EFFECTIVE_DRAWS * float(long_run["evaluations"] / long_run["ess"])
    return short_run * needed / ((steps + warm_up) * abreast)


def answers(simulated: int = 1_000_000) -> dict[str, Job]:
    """Time probabilities and losses, against the simulations that they replace."""
    model = sbgp.SBGP(*configurations().to_numpy()[1])
    points, fit = model.rvs(1000, 0), sbgp.fit(sbgp.exceedances(grid(2)), "copula", rng=0)
    drawing = f"Drawing {simulated:,} points", seconds(partial(model.rvs, simulated, 0), 3)
    ranking = seconds(lambda: empirical.chi_curve(model.rvs(simulated, 0), _CURVE), 3)

    def yearly_losses() -> None:
        events = fit.simulate(_YEARS, rng=0)
        loss = _loss(*(events[name].to_numpy() for name in fit.sample.names))
        np.quantile(np.bincount(events["year"], loss, _YEARS + 1)[1:], 0.995)

    return {
        "survival": Job("1,000 joint probabilities", seconds(partial(model.sf, points)), *drawing),
        "density": Job("1,000 log densities", seconds(partial(model.logpdf, points)), *drawing),
        "chi": Job(
            f"chi(q) at {len(_CURVE)} levels",
            seconds(partial(model.chi_curve, _CURVE)),
            "Drawing and ranking as many",
            ranking,
        ),
        "period": Job(
            "A joint return period, with its interval", seconds(partial(fit.return_period, _LEVELS))
        ),
        "sum": Job(
            "The return period of a sum, with its interval",
            seconds(partial(fit.return_period, _LEVELS, event="sum"), 3),
        ),
        "losses": Job(
            f"A value at risk from {_YEARS:,} years, with its interval",
            seconds(lambda: fit.losses(_loss, _YEARS, rng=0).value_at_risk(0.995), 2),
            f"Simulating afresh for {_RESAMPLES} draws",
            _RESAMPLES * seconds(yearly_losses, 2),
        ),
    }


def _loss(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.maximum(first + second - 50, 0))
