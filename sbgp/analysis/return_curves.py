"""Joint return-period curves, and marginal return levels beside the observed ones."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from sbgp.aliases import Array
from sbgp.analysis.sample_parts import whole_record
from sbgp.inference import events, questions
from sbgp.inference.copula.changing import ChangingFit
from sbgp.inference.copula.year import TimesOfYear
from sbgp.inference.estimate import with_interval
from sbgp.inference.result import Fit
from sbgp.sample import Exceedances, with_blocks

# Positions on an axis: 0 is the threshold and 1 the level of the longest period, and in between
# and beyond they are in proportion to the logarithm of a level's period. Log probabilities are
# nearly linear in them, whether the tail is heavy or bounded.
_STEPS = np.array([0, 0.08, 0.2, 0.4, 0.6, 0.8, 1, 1.25, 1.6, 2.2])
_FARTHEST_START = 2.2
_DRAWS = 200


def return_curves(
    fit: Fit, years: ArrayLike = (1, 10, 100), event: str = "both", level: float | None = 0.95
) -> pd.DataFrame:
    """Return the pairs of levels at which a joint event has each of some return periods.

    Probabilities are computed along lines that start on the edge of the modelled region, and
    interpolated. A curve ends where it meets that edge.

    Args:
        fit: The fit.
        years: The return periods.
        event: "both" or "either".
        level: The coverage of the pointwise band, or None for no band, which is much quicker.

    Returns:
        Columns `years`, `curve` ("estimate", "lower" or "upper") and the levels `x1` and `x2`, in
        order along each curve.
    """
    if event not in ("both", "either"):
        raise ValueError(f"return curves are drawn for 'both' or 'either', not for {event!r}")
    periods, yearly = questions.return_periods(years).ravel(), questions.blocks_per_year(fit.region)
    starts, directions = _lines(event)
    to_levels = _axes(fit, periods.max())
    points = to_levels(starts[:, None] + _STEPS[:, None] * directions[:, None])
    most = events.MOST_DRAWS if fit.method == "copula" else _DRAWS  # its estimate needs them all
    draws = events.probability_draws(fit, points.reshape(-1, 2), event, most if level else 0)
    surfaces = {"estimate": draws[0]}
    if level is not None:
        band = with_interval(draws, level)
        surfaces |= {"lower": band.lower, "upper": band.upper}
    rows = []
    for name, surface in surfaces.items():
        lines = np.reshape(surface, points.shape[:2])
        crossings = np.array([_crossings(line, 1 / (yearly * periods)) for line in lines])
        for period, found in zip(periods, crossings.T, strict=True):
            rows += [(period, name, *x) for x in to_levels(starts + found[:, None] * directions)]
    table = pd.DataFrame(rows, columns=["years", "curve", "x1", "x2"])
    return table.dropna().reset_index(drop=True)


def observed_return_levels(sample: Exceedances, margin: int | str = 0) -> pd.DataFrame:
    """Return the values above one threshold (`level`) and their empirical periods (`years`).

    The k-th largest of N blocks has the period (N + 1) / (k * blocks per year).
    """
    j, yearly = questions.margin_index(sample, margin), questions.blocks_per_year(sample)
    values = np.sort(whole_record(sample)[:, j])
    years = (len(values) + 1) / np.arange(len(values), 0, -1) / yearly
    above = values > sample.thresholds[j]
    return pd.DataFrame({"years": years[above], "level": values[above]})


def record_in_climate(fit: Fit) -> Exceedances:
    """Return the data with which a fit's answers can be compared, at the edge of its region.

    A fit with a trend or a user's covariate answers for one year's climate, so every block is
    carried to that climate by the fitted effects. It keeps its time of year.
    """
    if not (isinstance(fit, ChangingFit) and fit.climate):
        return fit.region
    effects, design = fit.effects, fit.effects.design
    year, place = fit.year_design()[0], TimesOfYear.of(fit.sample).place
    for term, span in effects.spans():
        if term.name in fit.climate:
            design[:, span] = year[place, span]
    u, above, below, offset = effects.at_estimate(design)
    x = whole_record(fit.steady.sample)
    carried = np.where(x > effects.centres, u + (x - effects.centres) * above, (x - offset) * below)
    return with_blocks(fit.region, carried, fit.region.thresholds)


def _axes(fit: Fit, longest: float) -> Callable[[Array], Array]:
    """Return the map from positions, shape (..., 2), to levels; -1 is the record's lowest value."""
    u, lowest, law = fit.region.thresholds, whole_record(fit.sample).min(axis=0), fit.law(0)
    nodes = np.append(_STEPS, _STEPS[-1] + _FARTHEST_START)
    rarest, above = 1 / (longest * questions.blocks_per_year(fit.region)), []
    for j in (0, 1):
        commonest = law.single(j, u[j : j + 1])[0, 0]
        if commonest <= rarest:
            events.return_level(fit, longest, j)  # which refuses, with the reason
        levels = law.level(j, commonest * (rarest / commonest) ** nodes[1:])[0][0]
        above.append(PchipInterpolator(nodes, np.append(u[j], levels)))

    def to_levels(positions: Array) -> Array:
        high = np.stack([above[j](np.maximum(positions[..., j], 0)) for j in (0, 1)], axis=-1)
        return np.where(positions < 0, u + positions * (u - lowest), np.maximum(high, u))

    return to_levels


def _lines(event: str) -> tuple[Array, Array]:
    """Return the starts and directions of lines that cross the curves, in order along them.

    No line crosses a threshold, where the probability has a corner that would spoil the
    interpolation.
    """
    if event == "either":
        starts = _FARTHEST_START * np.linspace(1, 0, 15)[:, None] ** 2 * [0, 1]
        directions = np.ones_like(starts)
    else:
        # Parallel lines in the arm of the L, then a fan from its corner.
        below, slopes = (
            -(np.linspace(1, 0, 5)[:-1] ** 2),
            (1 - np.cos(np.linspace(0, np.pi, 12))) / 2,
        )
        starts = np.append(below, np.zeros_like(slopes))[:, None] * [1, 0]
        directions = np.append(np.zeros_like(below), slopes)[:, None] * [1, 0] + [0, 1]
    starts, directions = (np.vstack([half, half[-2::-1, ::-1]]) for half in (starts, directions))
    return starts, directions


def _crossings(chances: Array, targets: Array) -> Array:
    """Return the steps at which decreasing probabilities reach the targets; NaN if they do not."""
    rarity = -np.log(np.maximum(chances, np.finfo(float).tiny))
    rising = np.append(True, rarity[1:] > np.maximum.accumulate(rarity)[:-1])
    if rising.sum() < 2:
        return np.full(len(targets), np.nan)
    return PchipInterpolator(rarity[rising], _STEPS[rising], extrapolate=False)(-np.log(targets))
