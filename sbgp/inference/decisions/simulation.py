"""Years of exceedances simulated from a fit."""

from numbers import Real

import numpy as np
import pandas as pd

from sbgp.aliases import Seed
from sbgp.inference import events, questions
from sbgp.sample import EVENTS

_CHUNK, _MOST_EVENTS = 20_000, 100_000_000


def simulate(fit: events.Fitted, years: int, rng: Seed, uncertainty: bool) -> pd.DataFrame:
    """Do the work of `Fit.simulate`."""
    if not (isinstance(years, Real) and years >= 1 and years % 1 == 0):
        raise ValueError(f"years must be a whole number, at least 1, got {years!r}")
    if "year" in fit.sample.names:
        raise ValueError("a series is called 'year', as the column of years is: rename it")
    yearly, rng = questions.blocks_per_year(fit.sample), np.random.default_rng(rng)
    law = fit.law(events.MOST_DRAWS if uncertainty else 0)
    if (expected := years * yearly * law.exceeding[0]) > _MOST_EVENTS:
        raise ValueError(f"{years:,} years would hold {expected:.2g} exceedances: ask for fewer")
    rows = np.zeros(int(years), dtype=int)
    if uncertainty:
        rows = rng.integers(1, len(law.exceeding), len(rows))
    mean, slots = yearly * law.exceeding[rows], int(np.ceil(yearly))
    counts = rng.poisson(mean) if fit.sample.kind == EVENTS else rng.binomial(slots, mean / slots)
    rows = rows.repeat(counts)
    parts = [law.simulate(rows[i : i + _CHUNK], rng) for i in range(0, len(rows), _CHUNK)]
    table = pd.DataFrame(np.vstack([np.empty((0, 2)), *parts]), columns=list(fit.sample.names))
    table.insert(0, "year", np.arange(1, len(counts) + 1).repeat(counts))
    table.attrs = {"years": len(counts), "synthetic": True}
    return table
