"""The self-check of many tails: the tests of a pair, with one message for each kind of fault."""

import numpy as np
from scipy.special import pdtrc

from sbgp.aliases import Array
from sbgp.distributions.generalized_pareto import depth
from sbgp.inference.copula import coupling, margins, tail_check
from sbgp.inference.joint.check import listed
from sbgp.inference.joint.law import JointLaw
from sbgp.inference.joint.tails import LATTICE, Prior
from sbgp.inference.joint.weather import Sites
from sbgp.sample import Record

_WILD, _APART, _FAR_BELOW = 0.02, 1.5, 5


def doubts(
    record: Record, thresholds: Array, law: JointLaw, priors: list[Prior], pools: list[Sites]
) -> tuple[list[str], float | None]:
    """Return the doubts about the tails, and a quantile at which none of them drifts."""
    d, ranks, series, wild, misfits = len(thresholds), law.ranks, [], [], []
    for j, (shape, scale) in enumerate(np.median(law.tails.posterior, axis=1).T):
        x = record.blocks[ranks.seen[:, j], j]
        inflation = coupling.for_tail_tests(x, thresholds[j], None)
        one = tail_check.Series(
            record.names[j], record.units[j], x, thresholds[j], law.tails.steps[j], inflation
        )
        series.append(one)
        if values := _wild_values(one, priors[j], _WILD / d):
            shown = (f"{one.show(value)} in {_when(record, j, value)}" for value in values)
            wild.append(f"{one.name} has {' and '.join(shown)}")
        found = tail_check.counts(one, shape, scale, among=d)
        misfits += [one.name] * bool(found.warnings and found.p_value < tail_check.SIZE * 2 / d)

    findings, quantile = tail_check.thresholds(series)
    ways: dict[str, list[str]] = {}
    for one in (one for one, found in zip(series, findings, strict=True) if found.warnings):
        first, last = one.drift().shapes
        way = "heavier at {}, so rare levels there are probably understated"
        if last < first:
            way = "lighter at {}, so rare levels there are probably overstated"
        ways.setdefault(way, []).append(one.name)
    drifts = "; it grows ".join(way.format(listed(names)) for way, names in ways.items())
    advice = "Compare the answers at several thresholds, or take one season at a time."
    if quantile is not None:
        advice = f"Try quantile={quantile:g}, above which no change is found."
    remedies = "a higher threshold or a narrower season"
    if any(record.names[j] in misfits for sites in pools for j in sites):
        remedies = "a higher threshold, a narrower season, or pool=False"
    messages = {
        f"A wild value stands far beyond the rest of its series: {listed(wild)}. Check that it is "
        "real, and make it a gap if not, since it moves the answers.": bool(wild),
        f"The tail is not generalized Pareto at {listed(misfits)}: try {remedies}.": bool(misfits),
        f"The answer depends on the threshold: as that rises, the tail grows {drifts}. "
        + advice: bool(ways),
    }
    return [message for message, found in messages.items() if found], quantile


def _when(record: Record, site: int, value: float) -> str:
    row = int(np.argmax(record.blocks[:, site] == value))
    return f"row {row}" if record.times is None else f"the block of {record.times[row]!s:.10}"


def _wild_values(series: tail_check.Series, prior: Prior, size: float) -> list[float]:
    """Return the values, three at most, that a tail fitted without them would hardly ever give.

    The others must be more than twice as many, or they say too little about the tail.
    A value far below all others, such as a code for a gap, is returned too.
    """
    x, excess = np.sort(series.values), np.sort(series.excess)[::-1]
    low, high = np.quantile(x, [0.02, 0.98])
    wild = [x[0]] if x[0] < low - _FAR_BELOW * (high - low) else []
    for top in (3, 2, 1):
        rest = excess[top:]
        if len(rest) > 2 * top and excess[top - 1] > _APART * rest[0] and rest[0] > rest[-1]:
            tail = margins.Tail(margins.Classes.of(rest, series.step), prior=prior)
            beyond = np.exp(-depth(excess[top - 1] - series.step / 2, *tail.quantiles(*LATTICE)))
            if pdtrc(top - 1, len(excess) * beyond).mean() < size:
                return [*np.unique(x[-top:])[::-1], *wild]
    return wild
