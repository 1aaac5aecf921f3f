"""What the model assumes of a record: continuous values, and years that are all alike."""

import numpy as np
import pandas as pd

from sbgp.aliases import Array, Seed
from sbgp.analysis.sample_parts import record_years, whole_record
from sbgp.rounding import rounding_step as rounding_step
from sbgp.sample import Exceedances

_FEWEST_YEARS = 10
_PERMUTATIONS = 1999


def tie_share(values: Array) -> Array:
    """Return the share of rows in which two series are equal: (..., n, 2) gives (...)."""
    return np.isclose(values[..., 0], values[..., 1], rtol=1e-6, atol=0).mean(axis=-1)


def yearly_summary(sample: Exceedances) -> pd.DataFrame:
    """Summarise each year of a sample's record.

    Returns:
        One row for each year, with the number of `blocks`, the `exceedance rate`, the mean of each
        series (`first mean`, `second mean`), and the share of blocks with `ties` between them.
    """
    blocks = whole_record(sample)
    columns = {
        "exceedance rate": sample.exceeds,
        "first mean": blocks[:, 0],
        "second mean": blocks[:, 1],
        "ties": tie_share(blocks[:, None]),
    }
    grouped = pd.DataFrame(columns).groupby(pd.Index(record_years(sample), name="year"))
    return pd.concat([grouped.size().rename("blocks"), grouped.mean()], axis=1)


def change_points(sample: Exceedances, rng: Seed = None) -> pd.DataFrame:
    """Look for one change of level in each column of `yearly_summary`, by Pettitt's test.

    The statistic is the largest absolute partial sum of the centred ranks of the yearly values.
    Its p-value comes from permuting the years. A steady trend is detected too. Years with fewer
    than half the usual number of blocks are left out, and so is a column that never varies.

    Returns:
        One row for each column, with the first `year` after the likeliest change, the means
        `before` and `after` it, and the `p_value`.
    """
    yearly = yearly_summary(sample)
    yearly = yearly[yearly["blocks"] >= yearly["blocks"].median() / 2].drop(columns="blocks")
    if len(yearly) < _FEWEST_YEARS:
        raise ValueError(
            f"a test for change needs at least {_FEWEST_YEARS} years, and there are {len(yearly)}"
        )
    orders = np.tile(np.arange(len(yearly)), (_PERMUTATIONS + 1, 1))
    orders[1:] = np.random.default_rng(rng).permuted(orders[1:], axis=1)
    rows = {}
    for name, values in yearly.loc[:, yearly.nunique() > 1].items():
        centred = values.round(10).rank().to_numpy() - (len(values) + 1) / 2
        sums = np.abs(centred[orders].cumsum(axis=1))
        split, largest = sums[0].argmax() + 1, sums.max(axis=1)
        means = values.iloc[:split].mean(), values.iloc[split:].mean()
        rows[name] = (yearly.index[split], *means, (largest >= largest[0]).mean())
    return pd.DataFrame.from_dict(rows, "index", columns=["year", "before", "after", "p_value"])
