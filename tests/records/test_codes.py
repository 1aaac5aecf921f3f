"""The warning for a repeated value far outside the rest."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.records.frames import as_series

RECORD = Path(__file__).parent / "inputs/unlisted_codes/record.csv"
LAWS = {
    "rain": lambda rng, n: (rng.gamma(0.7, 8, n) * (rng.random(n) < 0.4)).round(1),
    "flow": lambda rng, n: rng.lognormal(5, 0.7, n).round(),
    "pressure": lambda rng, n: rng.normal(1013, 9, n).round(1),
    "temperature": lambda rng, n: rng.normal(14, 5, n).round(),
    "claims": lambda rng, n: (1e4 * (1 + rng.pareto(1.2, n))).round(-3) * (rng.random(n) < 0.7),
    "capped": lambda rng, n: rng.lognormal(0, 1, n).round(2).clip(max=8),
    "counts": lambda rng, n: rng.poisson(1.5, n).astype(float),
    "held for a day": lambda rng, n: rng.lognormal(0, 0.7, n // 24).round(2).repeat(24),
}


def raised(call):
    with warnings.catch_warnings(record=True, action="always", category=sbgp.SBGPWarning) as caught:
        call()
    return [str(warning.message) for warning in caught]


def test_each_code_is_named_once_and_the_advice_mends_it():
    first, second = raised(lambda: sbgp.exceedances(sbgp.block_maxima(sbgp.load(RECORD))))
    assert first.startswith("8888 in 'rain' (108 times)")
    assert second.startswith("-100 in 'flow' (165 times)")
    truth = pd.read_csv(RECORD, index_col=0, na_values=[8888, -100])
    np.testing.assert_array_equal(sbgp.load(RECORD, missing=["8888", "-100"]), truth)


@pytest.mark.parametrize(
    ("law", "codes", "times"),
    [
        ("rain", [7777], 2),
        ("rain", [-7], 5),
        ("rain", [222.2], 40),
        ("rain", [-888, 888, 999], 9),
        ("flow", [-5], 30),
        ("flow", [1234567.5], 3),
        ("pressure", [0], 4),
        ("temperature", [-77], 6),
        ("counts", [255], 3),
    ],
)
def test_any_code_is_named_in_arrays_and_frames(law, codes, times):
    rng = np.random.default_rng(0)
    values = np.column_stack([LAWS[law](rng, 3000), rng.random(3000)])
    values[: times * len(codes), 0] = codes * times
    for data in values, pd.DataFrame(values, pd.date_range("2001", periods=3000), ["X1", "X2"]):
        said = [text.split(" lies far")[0] for text in raised(lambda d=data: as_series(d))]
        assert said == [f"{code} in 'X1' ({times} times)" for code in codes]


@pytest.mark.parametrize("law", LAWS)
def test_real_values_are_left_in_peace(law):
    rng = np.random.default_rng(1)
    for rows in 720, 4800:
        columns = np.column_stack([LAWS[law](rng, rows) for _ in range(40)])
        assert raised(lambda c=columns: as_series(c)) == []


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=pytest.mark.needs(n)) for n in ("danube", "miami", "fire", "gusts")],
)
def test_real_records_are_left_in_peace(name):
    assert raised(lambda: as_series(sbgp.load(name))) == []
