"""Blocks with gaps: which keep their maximum, and what is said of the others."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp import SBGPWarning, block_maxima, exceedances

INPUTS = Path(__file__).parent / "inputs"
pytestmark = pytest.mark.filterwarnings("error::sbgp.SBGPWarning")


def record(start, rows, freq, seed=0):
    stamps = pd.date_range(start, periods=rows, freq=freq)
    return pd.DataFrame(np.random.default_rng(seed).gamma(2, 1, (rows, 2)), stamps, ["a", "b"])


def test_a_buoy_keeps_its_storms():
    path = INPUTS / "short_gaps/buoy.csv"
    hourly = pd.read_csv(path, index_col=0).to_numpy().reshape(26, 168, 2)
    weekly = block_maxima(sbgp.load(path), 7)
    np.testing.assert_array_equal(weekly, np.nanmax(hourly, axis=1))
    assert "kept in 10 blocks with gaps" in weekly.attrs["notes"]
    with pytest.warns(SBGPWarning, match="10 of 26.*'wave', up to 8.4 where the rest reach 3.37"):
        strict = block_maxima(sbgp.load(path), 7, max_missing=0)
    np.testing.assert_array_equal(strict, hourly.max(axis=1))


def test_a_year_that_lacks_a_day_is_kept_or_counted():
    rain = sbgp.load(INPUTS / "year_lost_unwarned/rain.csv")
    sample = exceedances(block_maxima(rain, 365))
    assert (sample.n_blocks, sample.blocks_per_year) == (18, 1)
    with pytest.warns(SBGPWarning, match="5 of 18 blocks"):
        block_maxima(rain, 365, max_missing=0)


@pytest.mark.parametrize("seed", range(9))
def test_the_rule_is_the_share_of_absent_rows(seed):
    rng = np.random.default_rng(seed)
    freq, per_day, days = [("D", 1, 28), ("h", 24, 2), ("10min", 144, 1)][seed % 3]
    size, limit = per_day * days, rng.choice([0, 0.05, 0.1, 0.25])
    frame = record("2001", 13 * size, freq, seed)
    for start in rng.integers(9, 12 * size, 12):
        frame.iloc[start : start + rng.integers(1, size // 5), rng.integers(2)] = np.nan
    blocks = frame.to_numpy().reshape(13, size, 2)
    kept = np.isnan(blocks).mean(axis=1) <= limit
    with warnings.catch_warnings(action="ignore"):
        found = block_maxima(frame.dropna(how="all"), days, max_missing=limit)
    np.testing.assert_array_equal(found, np.where(kept, np.nanmax(blocks, axis=1), np.nan))


def test_a_record_without_gaps_does_not_depend_on_the_rule():
    late_start = record("2001-01-01 03:00", 24 * 70 - 6, "h")
    winters = record("2001", 24 * 1095, "h").query("index.dt.month < 4 or index.dt.month > 9")
    for frame, days in (late_start, 7), (winters, 30), (record("2001-01-05", 3000, "D"), 365):
        with warnings.catch_warnings(action="ignore"):
            strict, lenient = (block_maxima(frame, days, None, share) for share in (0, 0.5))
        assert strict.isnull().any()
        assert strict.equals(lenient)


@pytest.mark.parametrize("peak", [0.0, 99.0])
def test_a_dropped_block_is_said_to_hold_the_largest_value_only_if_it_does(peak):
    frame = record("2001", 364, "D")
    frame.iloc[70:77, 0] = [0, 0, peak, np.nan, 0, 0, 0]
    with pytest.warns(SBGPWarning, match="1 of 52 blocks") as caught:
        block_maxima(frame, 7)
    assert ("largest values of 'a', up to 99" in str(caught[0].message)) == (peak > 0)
    assert block_maxima(frame, 7, max_missing=1 / 7)[10, 0] == peak


def test_a_record_that_ends_in_its_largest_storm():
    frame = record("2001", 353, "D")
    frame.iloc[-1, 1] = 99
    with pytest.warns(SBGPWarning, match="ends of the record.*'b', up to 99"):
        block_maxima(frame, 7)


def test_a_lenient_rule_is_not_silent():
    frame = record("2001", 364, "D")
    frame.iloc[70:75] = np.nan
    with pytest.warns(SBGPWarning, match="71% of a block; peaks may have been missed"):
        block_maxima(frame, 7, max_missing=1)


@pytest.mark.parametrize("share", [-0.1, 10, "0.1", None, np.nan])
def test_the_rule_is_a_share(share):
    with pytest.raises(ValueError, match="max_missing is a share"):
        block_maxima(record("2001", 70, "D"), max_missing=share)
