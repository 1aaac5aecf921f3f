"""Applying a user's loss function to simulated years, for any number of series."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sbgp.aliases import Array, Seed
from sbgp.inference import events, questions
from sbgp.inference.decisions import remote, simulation
from sbgp.inference.decisions.losses import Losses
from sbgp.inference.decisions.remote import RowLoss
from sbgp.inference.decisions.reweighting import Classes, YearWeights, edges, grid_classes
from sbgp.inference.decisions.runs import describe_runs, event_score
from sbgp.sample import Exceedances, Record

LossFunction = Callable[..., ArrayLike]

_FEWEST_EVENTS, _MOST_YEARS = 100, 1_000_000
_MOST_KEPT = 10_000_000  # Of more events than this, only the largest losses are kept one by one.


class Source(NamedTuple):
    """What the losses need of a model with m draws.

    Attributes:
        exceeding: The chance that a block is simulated, at the estimate and in each draw.
        draw: The source of events.
        levels: From k chances in a block to each series' levels, shape (m, k, series).
        thresholds: Where the tails begin.
        eta: The largest coefficient of tail dependence between series, in each draw.
        classes: From some events' values and losses to classes that suit them.
    """

    exceeding: Array
    draw: simulation.Draw
    levels: Callable[[Array], Array]
    thresholds: Array
    eta: Array
    classes: Callable[[Array, Array], Classes]


def losses(fit: events.Fitted, loss: LossFunction, years: int, rng: Seed) -> Losses:
    """Do the work of `Fit.losses`."""
    of_rows, law, region = on_rows(loss), fit.law(events.MOST_DRAWS), fit.region
    yearly, record = questions.blocks_per_year(region), np.asarray(fit.sample.blocks)
    unmodelled = checked(of_rows, np.vstack([record[~region.exceeds], region.thresholds])).max()
    source = Source(
        law.exceeding,
        law.simulate,
        lambda chances: np.stack([law.level(j, chances)[0][1:] for j in (0, 1)], axis=-1),
        region.thresholds,
        law.eta[1:],
        lambda values, _: grid_classes(law, values),
    )
    runs = describe_runs(event_score(fit.steady.sample, "either", np.ones(2)))
    found = annual_losses(region, source, of_rows, years, rng, runs)
    doubts, left_out = found.doubts, checked(of_rows, record)[~fit.steady.sample.exceeds]
    if left_out.any():
        doubts = (
            "annual totals cover only the modelled events: in the record, blocks with both series "
            f"below their thresholds add {left_out.sum() * yearly / len(record):.3g} a year",
            *doubts,
        )
    return replace(found, unmodelled=float(unmodelled), doubts=doubts)


def annual_losses(
    record: Exceedances | Record,
    source: Source,
    loss: RowLoss,
    years: int,
    rng: Seed,
    runs: str = "",
    progress: bool | None = None,
) -> Losses:
    """Simulate years, and keep only their losses. `runs` is what `describe_runs` says."""
    if isinstance(years, int | float | np.number) and years > _MOST_YEARS:
        raise ValueError(f"losses are simulated for at most {_MOST_YEARS:,} years, got {years:,}")
    expected = simulation.expected_events(record, source.exceeding[0], years)
    if expected < _FEWEST_EVENTS:
        raise ValueError(f"{years:,} years hold only {expected:.0f} events: simulate more years")
    generator, totals, parts = np.random.default_rng(rng), np.zeros(int(years)), []
    smallest, span = -np.inf, (0.0, 0.0)
    for batch in simulation.events_by_year(
        record, source.exceeding, source.draw, years, generator, True, progress
    ):
        each = checked(loss, batch.values)
        if batch.years.start == 0:
            classes = source.classes(batch.values, each)
            weights = YearWeights(record, source.exceeding, classes, len(totals))
            if expected > _MOST_KEPT:
                smallest = float(np.quantile(each, 1 - _MOST_KEPT / expected))
        weights.add(batch, each)
        span = each.min(initial=span[0]), each.max(initial=span[1])
        totals += np.bincount(batch.year, each, len(totals))
        kept = each > smallest
        parts.append(
            pd.Series(each[kept], pd.Index(batch.year[kept] + 1, name="year"), name="loss")
        )

    bases = np.array([np.nanquantile(np.asarray(record.blocks), 0.1, axis=0), source.thresholds])
    yearly = questions.blocks_per_year(record)
    far, gains = remote.follow(loss, source.levels, bases, source.eta, yearly, span)
    doubt = (
        f"{runs}, but are simulated one by one, so annual totals vary too little: use longer "
        "blocks, or fit a declustered sample"
    )
    return Losses(
        annual=pd.Series(totals, pd.RangeIndex(1, len(totals) + 1, name="year"), name="loss"),
        per_event=pd.concat(parts),
        weights=weights.resampled(generator),
        tail_index=far.tail_index,
        unmodelled=-np.inf,
        doubts=(doubt,) if runs else (),
        synthetic=record.synthetic,
        remote=far,
        smallest=smallest,
        gains=gains,
    )


def loss_classes(losses: Array, chances: Callable[[Array], Array]) -> Classes:
    """Return classes of the size of the loss, for a model that has no grid.

    Args:
        losses: Some simulated losses.
        chances: From k edges to the k + 1 classes' chances in each draw. A loss equal to an edge
            belongs to the class below it.
    """
    cuts = edges(losses)
    return Classes(lambda _, each: np.searchsorted(cuts, each), chances(cuts))


def on_rows(loss: LossFunction) -> RowLoss:
    """Return the loss of events in rows. The user's takes each series, or else the whole array."""
    if not callable(loss):
        raise ValueError(f"loss must be a function, such as lambda x1, x2: x1 + x2; got {loss!r}")
    try:
        kinds = [parameter.kind for parameter in inspect.signature(loss).parameters.values()]
    except ValueError:  # compiled functions may have no signature
        kinds = []
    positional = [kind for kind in kinds if kind <= inspect.Parameter.VAR_POSITIONAL]
    whole = len(positional) == 1 and inspect.Parameter.VAR_POSITIONAL not in positional

    def of_rows(values: Array) -> Array:
        found = np.asarray(loss(values.copy()) if whole else loss(*values.T.copy()), dtype=float)
        return found[:, 0] if found.shape == (len(values), 1) else found

    return of_rows


def checked(loss: RowLoss, values: Array) -> Array:
    """Return one finite loss for each row of `values`."""
    size = values.shape[1]
    wanted = (
        f"take {'two' if size == 2 else size} arrays, one for each series, or one array with a "
        "column for each"
    )
    try:
        found = loss(values)
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(
            f"the loss function must {wanted} (use np.maximum and np.where in place of max and "
            f"if), but it failed: {error}"
        ) from error
    if found.shape != (len(values),):
        raise ValueError(
            f"the loss function must {wanted}, and return one loss for each of {len(values):,} "
            f"events, but its result has shape {found.shape}"
        )
    if not (finite := np.isfinite(found)).all():
        where = ", ".join(f"{value:.6g}" for value in values[~finite][0])
        raise ValueError(f"the loss at ({where}) is {found[~finite][0]}")
    return found
