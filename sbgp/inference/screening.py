"""What can be told about a sample before any model is fitted to it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sbgp.inference.networks.symptoms import NEGATIVE_DEPENDENCE, is_negative
from sbgp.rounding import rounding_step
from sbgp.sample import Exceedances

FEWEST = 30
_FEWEST_POSITIVE = 5


def screen(data: Exceedances | ArrayLike, direct: bool = True) -> tuple[Exceedances, list[str]]:
    """Refuse a sample that cannot be fitted; else return it, and warnings about it.

    `direct` adds the doubts that concern only the paper's model, and not the copula.
    """
    sample = data if isinstance(data, Exceedances) else _from_array(data)
    y, doubts = sample.excesses, []
    if missing := int((~np.isfinite(y)).any(axis=1).sum()):
        raise ValueError(f"{missing} of {len(y)} rows have missing or infinite values: drop them")
    # A largest excess of exactly zero is kept: rounding puts true exceedances there.
    inside = np.maximum(y[:, 0], y[:, 1]) >= 0
    if not inside.all():
        doubts.append(
            f"{(~inside).sum()} of {len(y)} rows lie outside the L-shaped region (both excesses "
            "are negative) and were left out: make the sample with sbgp.exceedances."
        )
        y = y[inside]
        sample = replace(sample, excesses=y)
        if sample.blocks is None and sample.times is not None and sample.years is not None:
            sample = replace(sample, times=sample.times[inside], years=sample.years[inside])
    if sample.blocks is None and sample.times is not None and (y >= 0).all():
        doubts.append(
            "These dated values were taken as excesses, but none is negative: if they are the "
            "series themselves, pass them through sbgp.exceedances first."
        )
    if len(y) < FEWEST:
        raise ValueError(
            f"{len(y)} exceedances are too few: at least {FEWEST} are needed; "
            "lower the threshold or use a longer record"
        )
    for name, margin in zip(sample.names, y.T, strict=True):
        positive = margin[margin > 0]
        if len(positive) < _FEWEST_POSITIVE:
            raise ValueError(
                f"{name} is above its threshold only {len(positive)} times, and at least "
                f"{_FEWEST_POSITIVE} are needed: lower its threshold"
            )
        if positive.min() == positive.max():
            raise ValueError(f"{name} is constant above its threshold, so it has no tail to fit")
        # Rounding moves the threshold by up to half a step. That starts to bias a fit once the
        # step nears the standard error of the mean excess, which is about mean / sqrt(n).
        # So coarse a step leaves many ties, which are quicker to look for.
        tied = direct and len(np.unique(positive)) < 0.8 * len(positive)
        error = positive.mean() / np.sqrt(len(positive))
        if tied and (step := rounding_step(positive)) > 0.8 * error:
            doubts.append(
                f"{name} is rounded to steps of {step:.3g}, which is coarse for a sample of this "
                "size and biases the tail indices and w: add uniform noise of up to half a step "
                "either way to the record, and fit again."
            )
    first, second = (y / np.abs(y).max(axis=0)).T
    if np.allclose(first, second, rtol=1e-9, atol=0):
        raise ValueError(
            "the two series are the same but for their unit: choose two different ones"
        )
    if direct and sample.n_blocks is not None and is_negative(sample, 0.002):
        doubts.append(NEGATIVE_DEPENDENCE)
    return sample, doubts


def _from_array(data: Any) -> Exceedances:
    """Return excesses given as an array, or as a frame of pandas or polars with its labels."""
    if hasattr(data, "dims"):
        raise ValueError("these are series, not excesses: pass them through sbgp.exceedances first")
    names, times = list(Exceedances.names), None
    if type(data).__name__ == "LazyFrame":
        data = data.collect()
    if hasattr(data, "columns"):
        data, names, times = _from_frame(data)
    try:
        y = np.array(data, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the excesses must be numbers in two columns: {error}") from error
    if y.ndim != 2 or y.shape[1] != 2:
        beside = " beside the dates" * (times is not None)
        raise ValueError(f"the excesses must have shape (n, 2){beside}, got {y.shape}")
    years = None if times is None else times.astype("datetime64[Y]").astype(np.int64) + 1970
    return Exceedances(y, times=times, years=years, names=(names[0], names[1]))


def _from_frame(frame: Any) -> tuple[np.ndarray, list[str], np.ndarray | None]:
    """Return a frame's values, their names and its dates."""
    columns = frame.items() if hasattr(frame, "items") else ((c.name, c) for c in frame)
    times = _dates(str(frame.index.name), frame.index) if hasattr(frame, "index") else None
    names, series = [], []
    for name, column in columns:
        if (dates := _dates(str(name), column)) is None:
            names.append(str(name))
            series.append(np.asarray(column))
        elif times is None:
            times = dates
        else:
            raise ValueError(f"{name!r} is a second column of dates: drop it")
    return np.array(series).T, names, times


def _dates(name: str, column: Any) -> np.ndarray | None:
    """Return the local days of a column of dates, of ISO text, or of numbers like 20240131."""
    numeric = np.asarray(column).dtype.kind in "fiu"
    if numeric and name.lower() not in ("date", "day", "time", "year"):
        return None
    shape = r"([12]\d{3})(?:(\d\d)(\d\d))?" if numeric else r"(\d{4})-(\d\d)(?:-(\d\d))?.*"
    found = [re.fullmatch(shape, str(value).removesuffix(".0")) for value in column]
    if not found or not all(found):
        return None
    days = ["-".join(filter(None, match.groups())) for match in found if match]
    return np.array(days, dtype="datetime64[s]")
