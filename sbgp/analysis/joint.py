"""`fit_joint`, the entrance for three or more series."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Seed
from sbgp.errors import warn
from sbgp.inference.joint.fitting import fit_record
from sbgp.inference.joint.questions import in_order
from sbgp.inference.joint.result import JointFit
from sbgp.records.frames import as_record
from sbgp.records.observed import record_of
from sbgp.records.thresholds import one_for_each

MOST_SERIES, MOST_VALUES = 200, 5_000_000
_LONG_SERIES, _LONG_VALUES = 80, 1_000_000  # from which a fit shows its progress


def fit_joint(
    data: Any,
    quantile: ArrayLike = 0.7,
    rng: Seed = None,
    *,
    thresholds: ArrayLike | None = None,
    pool: bool | None = None,
    draws: int = 200,
    blocks_per_year: float | None = None,
    duplicates: str | None = None,
    covariates: Any = None,
    progress: bool | None = None,
) -> JointFit:
    """Fit 3 to 200 series together, and check the fit against their counts.

    Each series has a generalized Pareto tail above its threshold, and keeps its own values below.
    Kinds of weather, each of which reaches some of the sites, join them. Gaps and unequal periods
    are allowed, and are taken to be unrelated to the values. Doubts are raised as `SBGPWarning`
    and kept on the fit.

    Args:
        data: The series, in any form that `sbgp.exceedances` takes; at most 5 million values.
        quantile: The level of the thresholds, or a level for each series.
        rng: A seed or generator. The same seed gives the same fit and the same answers.
        thresholds: The thresholds in the data's units, to use in place of `quantile`. Either is
            matched to the series by name if it is a dict or a labelled pandas series.
        pool: Whether the series pool their tail shapes. By default like ones do: three or more
            with one kind of unit, and with no clear gap between their skewnesses.
        draws: How many draws of the parameters make the intervals.
        blocks_per_year: How many rows make a year. Rows without dates need it to answer in years.
        duplicates: As for `sbgp.exceedances`.
        covariates: Refused: the climate is taken as steady.
        progress: Whether to show a progress bar. By default a large fit shows one.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> x = np.exp((rng.normal(size=(2000, 1)) + rng.normal(size=(2000, 5))) / 2)
        >>> _, lower, upper = fit_joint(x, rng=0).probability(1, "all")
        >>> bool(lower < 1 / 6 < upper)
        True
    """
    if covariates is not None and not (isinstance(covariates, list | tuple) and not covariates):
        raise ValueError(
            "fit_joint takes no covariates: fit one season or period at a time, or fit a pair "
            "with sbgp.fit(sample, 'copula', covariates=...)"
        )
    if not isinstance(pool, bool | np.bool_ | None):
        raise ValueError(f"pool is True, False or None, got {pool!r}")
    if not (isinstance(draws, Integral) and 20 <= draws <= 1000):
        raise ValueError(f"draws must be a whole number from 20 to 1,000, got {draws!r}")
    series = as_record(data, duplicates)
    n, d = series.shape
    if d < 3:
        raise ValueError(
            f"fit_joint needs at least three series, and the data hold {d}; for a pair, use "
            "sbgp.fit(sbgp.exceedances(data), 'copula')"
        )
    if d > MOST_SERIES or n * d > MOST_VALUES:
        raise ValueError(
            f"fit_joint takes at most {MOST_SERIES} series and {MOST_VALUES:,} values, and the "
            f"data hold {d:,} series of {n:,} rows: choose fewer sites, or take block maxima"
        )
    if blocks_per_year is not None:
        if not (isinstance(blocks_per_year, Real) and 0 < blocks_per_year < np.inf):
            raise ValueError(f"blocks_per_year must be a positive number, got {blocks_per_year!r}")
        series = series.assign_attrs(blocks_per_year=blocks_per_year)
    record, doubts = record_of(series)

    if thresholds is None:
        shares = _for_each(in_order(quantile, record.names, "quantiles"), d, "the quantile")
        if not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"the quantile must lie strictly between 0 and 1, got {quantile!r}")
        levels = np.array(list(map(np.nanquantile, record.blocks.T, shares)))
        common = float(shares[0]) if np.ptp(shares) == 0 else None
    else:
        ordered = in_order(thresholds, record.names, "thresholds")
        levels, common = _for_each(ordered, d, "the threshold"), None
    shown = d >= _LONG_SERIES or n * d >= _LONG_VALUES if progress is None else progress
    seed = int(np.random.default_rng(rng).integers(2**32))
    fit = fit_record(record, levels, None if pool is None else bool(pool), draws, seed, shown)
    warn([*doubts, *fit.warnings])
    origin = {"quantile": common, "seed": int(rng) if isinstance(rng, Integral) else None}
    return replace(fit, details=fit.details | origin)


def _for_each(given: Any, d: int, what: str) -> Array:
    numbers = one_for_each(given, d)
    if not np.isfinite(numbers).all():
        raise ValueError(f"{what} must be one finite number, or one for each of the {d} series")
    return numbers
