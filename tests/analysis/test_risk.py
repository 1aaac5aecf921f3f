from dataclasses import replace

import numpy as np
import pytest

import sbgp
from sbgp.analysis import risk


def test_table_repeats_the_fit_and_counts_the_data(known_fit):
    fit = known_fit(spread=0.1)
    table = risk.risk_table(fit, (20, 22)).set_index("event")
    first, second = (fit.sample.blocks > (20, 22)).T
    years = table[["return_period", "period_lower", "period_upper"]]
    assert tuple(years.loc["sum"]) == pytest.approx(fit.return_period(42, "sum"))
    assert years.loc["first|second"].isna().all()
    assert table.loc["both", "upper"] == fit.probability((20, 22)).upper
    assert tuple(table.loc["first|second", ["observed", "among"]]) == (
        (first & second).sum(),
        second.sum(),
    )


def test_a_refused_event_keeps_its_row_and_its_reason(known_fit):
    fit = known_fit()
    table = risk.risk_table(fit, [(30, 5)])
    assert list(table[table["probability"].isna()]["event"]) == ["either", "first|second"]
    text = risk.readable(table, fit.sample)
    assert text["Event"][1] == "A > 30 mm or B > 5 mm"
    assert "12 mm for B" in text["Note"][1]
    assert "Note" not in risk.readable(risk.risk_table(fit, 30), fit.sample)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e3])
def test_default_levels_are_round_and_inside_the_region(known_fit, scale):
    fit = known_fit()
    sample = sbgp.Exceedances(fit.sample.excesses * scale, np.full(2, 1234.5 * scale))
    levels = risk.round_levels(sample.thresholds, np.quantile(sample.excesses, [0.9, 1], axis=0))
    assert (levels[0] > sample.thresholds).all()
    np.testing.assert_allclose(levels[1], sample.values.max(axis=0), atol=1.01 * scale)
    np.testing.assert_allclose(levels / scale * 10, np.round(levels / scale * 10))


def test_a_bare_fit_is_tabulated_per_exceedance(known_fit):
    fit = known_fit()
    table = risk.risk_table(replace(fit, sample=sbgp.Exceedances(fit.sample.excesses)))
    assert table["probability"].notna().all() and table["return_period"].isna().all()
    assert "per exceedance" in table["note"][0]


def test_asymptotic_dependence_is_right_only_where_it_holds(known_fit):
    def ratio(theta):
        table = risk.compare_assumptions(known_fit(theta, blocks=60_000), (150, 152), anchor=0.99)
        chance = table["probability"]
        assert chance["independence"] < chance["sBGP"] < chance["complete dependence"]
        assert chance["independence"] == pytest.approx(chance["complete dependence"] ** 2, rel=1e-3)
        return chance["asymptotic dependence"] / chance["sBGP"]

    assert ratio((1, 0.3, 0.3, 15, 15, 0.05, 0.8)) == pytest.approx(1, abs=0.1)
    assert ratio((0.55, 0.3, 0.3, 15, 15, 0.05, 0.3)) > 4


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.996, "1.0"), (12345, "12,000"), (0.000456, "0.00046"), (3e-9, "3e-09"), (np.inf, "inf")],
)
def test_two_digits(value, text):
    assert risk.two_digits(value) == text
