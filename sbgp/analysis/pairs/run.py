"""Fit many pairs of sites in one call, and keep the results in one Dataset."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from sbgp.aliases import PathLike, Seed
from sbgp.analysis.pairs.batches import Settings, Site, assemble, fit_batch
from sbgp.analysis.pairs.settings import calendar_of, check, event
from sbgp.analysis.parallel import run_tasks
from sbgp.analysis.stored import stamped
from sbgp.errors import warn
from sbgp.inference.copula.covariates import Covariates, listed, name_of
from sbgp.inference.networks.weights import SHIPPED
from sbgp.records.frames import as_series
from sbgp.records.series import names_of
from sbgp.records.sites import distance_km, select

MOST_PAIRS = 1_000_000
_KEPT_ATTRIBUTES = (
    "source",
    "units",
    "synthetic",
    "season",
    "block_days",
    "blocks_per_year",
    "notes",
)

_LISTS = ("chi_levels", "covariates", "at")

# Enough to place the end of a 95% interval within 0.1 posterior standard deviations.
_NEURAL_DRAWS = 1000

# Pairs in one task. The other methods take so long over a pair that batches gain nothing.
_BATCHES, _OTHER_BATCH = {"neural": 64, "copula": 32}, 4


def fit_pairs(
    data: xr.DataArray | pd.DataFrame,
    reference: str | None = None,
    quantile: float = 0.7,
    method: str = "neural",
    rng: Seed = None,
    *,
    draws: int | None = None,
    level: float = 0.95,
    chi_levels: Sequence[float] = (),
    max_pairs: int | None = None,
    estimator: PathLike | None = None,
    covariates: Covariates = None,
    levels: ArrayLike | None = None,
    at: float | Mapping[str, float] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Fit the sBGP model between a reference site and every other site, or to all pairs.

    A pair that cannot be fitted is recorded with its reason, and the others go on. Each pair's
    seed comes from `rng` and the names of its two sites, so its result does not depend on the
    other sites, nor on the number of workers.

    Args:
        data: One series for each site, usually the result of `sbgp.block_maxima`.
        reference: The first site of every pair, by name or as "lat,lon". None fits all pairs.
        quantile: The level of the thresholds, taken from the blocks observed at both sites.
        method: As for `sbgp.fit`.
        rng: A seed or generator.
        draws: As for `sbgp.fit`, but "neural" makes 1,000 draws by default.
        level: The level of the intervals.
        chi_levels: Levels q at which to report chi(q): the probability that one site is above
            its q-quantile, given that the other is. Here q is a level among all blocks, above
            `quantile`, so that pairs can be compared; `Fit.chi_curve` counts exceedances only.
        max_pairs: If there are more pairs than this, fit a simple random sample of this many.
        estimator: The file of a network that you trained. Workers must be able to read it.
        covariates: As for `sbgp.fit`. Their effects join the parameters.
        levels: Two levels, in the data's units. The result then has the `return_period` with which
            both sites exceed them, and `return_period_lower` and `return_period_upper`.
        at: The year or covariate values for which those periods hold, as for `Fit.at`. By default
            it is the last year of each pair's record.
        workers: The number of local processes; see `sbgp.analysis.parallel.run_tasks`.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        checkpoint: A folder from which the same call resumes after an interruption.
        progress: Whether to show a progress bar.

    Returns:
        A Dataset along `pair`, with the coordinates `site1` and `site2` and, where known, `lat1`,
        `lon1`, `lat2`, `lon2` and `distance` (km). `estimate`, `lower`, `upper` and
        `barely_identified` run along `parameter` too, and `chi`, `chi_lower`, `chi_upper` and
        `chi_empirical` along `q`. The rest are `prob_dependence`, `n_exceedances`, `n_blocks`,
        `threshold1`, `threshold2`, `warnings` and `failure`. Methods without a posterior give
        NaN for `prob_dependence` and never report a parameter as barely identified. The
        parameters are the rows of the method's `summary`. The
        attributes hold the settings and a format version, and `to_netcdf` stores it all.

    Example:
        >>> import sbgp
        >>> rain = sbgp.load("synthetic", sites=["Brussels", "Nivelles", "Ostend"])
        >>> weekly = sbgp.block_maxima(rain, days=7, season="09-21:12-21")
        >>> fits = fit_pairs(weekly, "Brussels", rng=0, progress=False)
        >>> near, far = fits["estimate"].sel(parameter="w").values
        >>> bool(near > far)
        True
    """
    data = as_series(data)
    if checkpoint is not None and rng is None:
        raise ValueError("a run can resume only with the same seed: give rng with checkpoint")
    settings = Settings(
        quantile,
        method,
        int(rng if isinstance(rng, Integral) else np.random.default_rng(rng).integers(2**63)),
        _NEURAL_DRAWS if draws is None and method == "neural" else draws,
        level,
        tuple(np.unique(np.asarray(chi_levels, dtype=float)).tolist()),
        None if estimator is None else str(Path(estimator).resolve()),
        tuple(listed(covariates)),
        *event(data, levels),
        at,
    )
    check(settings)
    calendar = calendar_of(data, settings) if method == "copula" or settings.levels else None
    names = names_of(data)
    data = data.assign_coords(site=names)
    reference = None if reference is None else str(select(data, [reference])["site"].item())
    first, second = _choose_pairs(names, reference, max_pairs, settings.seed)
    sites = list(map(Site, names, np.ascontiguousarray(data.values.T, dtype=float)))
    pairs = [(sites[i], sites[j]) for i, j in zip(first, second, strict=True)]
    size = _BATCHES.get(method, _OTHER_BATCH)
    networks = [Path(estimator)] if estimator else sorted(SHIPPED.glob("*.safetensors"))
    weights = hashlib.sha256(b"".join(path.read_bytes() for path in networks)).hexdigest()
    batches = run_tasks(
        fit_batch,
        {i: (pairs[i : i + size], settings, calendar) for i in range(0, len(pairs), size)},
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        settings=weights,
        progress=progress and f"{len(pairs):,} pairs, in batches",
    )
    fits = assemble(list(batches.values()), settings)
    fits = fits.assign_coords(_coordinates(data, first, second))
    fits.attrs = {
        **{k: data.attrs[k] for k in _KEPT_ATTRIBUTES if data.attrs.get(k) is not None},
        **{k: v for k, v in settings._asdict().items() if v is not None and k not in _LISTS},
        **(
            {"covariates": ", ".join(map(name_of, settings.covariates))}
            if settings.covariates
            else {}
        ),
        **({} if at is None else {"at": str(at)}),
        **({} if reference is None else {"reference": reference}),
    }
    fits = stamped(fits, "pairs", seed=settings.seed, weights_sha256=weights)
    for name, what in [("failure", "could not be fitted"), ("warnings", "gave warnings")]:
        if len(found := np.flatnonzero(fits[name].values != "")):
            warn(
                f"{len(found):,} of {len(pairs):,} pairs {what}; see the variable {name!r}. For "
                f"{' and '.join(site.name for site in pairs[found[0]])}: "
                f"{fits[name].values[found[0]].splitlines()[0]}"
            )
    return fits


def pairs_table(fits: xr.Dataset) -> pd.DataFrame:
    """Return the result of `fit_pairs` as a flat table, with one row for each pair.

    Each parameter has columns such as `eta`, `eta_lower`, `eta_upper` and `eta_barely_identified`,
    and each level of chi has `chi(0.9)`, `chi(0.9)_lower`, `chi(0.9)_upper` and
    `chi(0.9)_empirical`.
    """
    order = ["site1", "site2", "distance", "lat1", "lon1", "lat2", "lon2"]
    columns = {name: fits[name].values for name in order if name in fits.coords}
    for name in fits["parameter"].values:
        for part in ("estimate", "lower", "upper", "barely_identified"):
            columns[f"{name}_{part}".removesuffix("_estimate")] = fits[part].loc[:, name].values
    for q in fits["q"].values if "q" in fits.coords else ():
        for part in ("", "_lower", "_upper", "_empirical"):
            columns[f"chi({q:g}){part}"] = fits[f"chi{part}"].loc[:, q].values
    return pd.DataFrame(columns | {str(k): v.values for k, v in fits.items() if v.ndim == 1})


def _choose_pairs(
    names: list[str], reference: str | None, most: int | None, seed: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the positions of each pair's two sites, without listing pairs that are left out."""
    if most is not None and (not isinstance(most, Integral) or most < 1):
        raise ValueError(f"max_pairs must be a whole number, at least 1, got {most!r}")
    if (k := len(names)) < 2:
        raise ValueError(f"pairs need at least two sites, and the data hold {k}")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise ValueError(f"two sites are called {repeated[0]!r}: rename one")
    total = k * (k - 1) // 2 if reference is None else k - 1
    count = min(total, most or total)
    if count > MOST_PAIRS:
        raise ValueError(
            f"{count:,} pairs are more than the limit of {MOST_PAIRS:,}: name a reference site, "
            "or sample the pairs with max_pairs"
        )
    ranks = np.sort(np.random.default_rng(seed).choice(total, count, replace=False))
    if reference is not None:
        position = names.index(reference)
        return np.full(count, position), ranks + (ranks >= position)
    starts = np.concatenate([[0], np.arange(k - 1, 0, -1).cumsum()])
    first = np.searchsorted(starts, ranks, side="right") - 1
    return first, first + 1 + ranks - starts[first]


def _coordinates(
    data: xr.DataArray, first: NDArray[np.intp], second: NDArray[np.intp]
) -> dict[str, Any]:
    coords: dict[str, Any] = {
        f"{name}{j}": ("pair", data[name].values[index])
        for name in ("site", "lat", "lon")
        if name in data.coords
        for j, index in [(1, first), (2, second)]
    }
    if "lat" in data.coords and "lon" in data.coords:
        ends = (coords[name][1] for name in ("lat1", "lon1", "lat2", "lon2"))
        coords["distance"] = ("pair", distance_km(*ends), {"units": "km"})
    return coords
