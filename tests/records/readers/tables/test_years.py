"""Water years, labels such as 1950/51, simulated years and the calendar of 360 days."""

import numpy as np
import pandas as pd
import pytest

import sbgp

pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


def noise(rows):
    return np.random.default_rng(0).gamma(2, 5, (rows, 2)).round(2)


@pytest.mark.parametrize("as_frame", [False, True])
@pytest.mark.parametrize(
    ("heading", "start", "label"),
    [
        ("Water Year", 10, lambda first: first + 1),
        ("Water Year", 10, lambda first: first),
        ("Hydrological year", 11, lambda first: first + 1),
        ("WY", 4, lambda first: first),
        ("Year", 10, lambda first: first + 1),
        ("Year", 1, lambda first: first),
        ("Water year", 7, lambda first: f"{first}/{(first + 1) % 100:02}"),
    ],
)
def test_the_days_of_a_water_year_get_their_true_dates(
    write, load, heading, start, label, as_frame
):
    days = pd.date_range(f"2002-{start}-01", periods=3 * 365)
    labels = [label(day.year - (day.month < start)) for day in days]
    frame = pd.DataFrame({heading: labels, "Month": days.month, "Day": days.day})
    frame[["a", "b"]] = noise(len(days))
    data = load(frame if as_frame else write(frame.to_csv(index=False)))
    np.testing.assert_array_equal(data.time, days)
    np.testing.assert_array_equal(data, noise(len(days)))


def test_a_water_year_that_the_rows_do_not_show_is_doubted(write):
    path = write("Water Year,Month,Day,peak\n2001,11,3,5.5\n2002,3,4,6.5\n2003,10,5,7.5\n")
    with pytest.warns(sbgp.SBGPWarning, match="water year from month 10, .* in which it ends"):
        data = sbgp.load(path)
    assert list(data.time) == list(pd.to_datetime(["2000-11-03", "2002-03-04", "2002-10-05"]))


@pytest.mark.parametrize("form", ["{0}/{2:02}", "{0}-{2:02}", "{0}–{1}", "{0}/{1}", "WY{1}"])
@pytest.mark.parametrize("first", [1985, 2000])
def test_labels_of_two_years_give_one_row_a_year(write, load, form, first):
    labels = [form.format(y, y + 1, (y + 1) % 100) for y in range(first, first + 11)]
    heading = "year" if "WY" in form else "season"
    frame = pd.DataFrame(noise(11), pd.Index(labels, name=heading), ["a", "b"])
    data = load(write(frame.to_csv()))
    assert data.time.dt.year.values.tolist() == list(range(first + 1, first + 12))


@pytest.mark.parametrize(
    ("years", "heading"), [(40, "Year"), (2000, "sim_year"), (50_000, "Period")]
)
def test_simulated_years_count_even_without_events(write, load, years, heading):
    labels = np.sort(np.r_[np.random.default_rng(1).integers(1, years, 599), years])
    frame = pd.DataFrame(noise(600), pd.Index(labels, name=heading), ["a", "b"])
    for source in write(frame.to_csv()), frame.reset_index():
        data = load(source, date_column=heading, duplicates="keep")
        assert "mistyped" not in data.attrs["notes"]
        assert sbgp.exceedances(data).blocks_per_year == pytest.approx(600 / years, rel=1e-3)


def test_numbered_days_are_not_years(write, load):
    frame = pd.DataFrame(noise(200), pd.RangeIndex(1, 201, name="day"), ["a", "b"])
    with pytest.raises(ValueError, match="'1' is not a date"):
        load(write(frame.to_csv()), date_column="day")


@pytest.mark.parametrize(
    ("heading", "form"),
    [("date", "{}-{:02}-{:02}"), ("date", "{2}/{1}/{0} 12:00"), ("year,month,day", "{},{},{}"),
     ("date", "{}{:02}{:02}")],
)  # fmt: skip
def test_a_year_of_360_days_keeps_every_value(write, load, heading, form):
    dates = [form.format(y, m + 1, d + 1) for y in (2003, 2004) for m, d in np.ndindex(12, 30)]
    values = noise(720)
    text = "".join(f"{date},{a},{b}\n" for date, (a, b) in zip(dates, values, strict=True))
    data = load(write(f"{heading},a,b\n{text}"))
    np.testing.assert_array_equal(data, values)
    np.testing.assert_array_equal(
        sbgp.block_maxima(data, 30), values.reshape(24, 30, 2).max(axis=1)
    )
    assert sbgp.exceedances(data).blocks_per_year == pytest.approx(360)


def test_a_long_table_pairs_its_sites_by_year(write, load):
    rows = [f"{y},mill,{y - 1940}\n" for y in range(1950, 1960)]
    rows += [f"{y},ford,{y - 1940}.5\n" for y in range(1953, 1963)]
    data = load(write("year,site,peak\n" + "".join(rows))).dropna("time")
    assert data.values.tolist() == [[k + 0.5, k] for k in range(13, 20)]


@pytest.mark.parametrize(
    "form", ["{2:02}/{3:02}", "WY {0}-{3:02}", "Winter {0}/{1}", "{0}/{3:02}*"]
)
def test_labels_may_be_short_or_adorned(write, load, form):
    labels = [form.format(y, y + 1, y % 100, (y + 1) % 100) for y in range(1980, 2010)]
    data = load(
        write(pd.DataFrame(noise(30), pd.Index(labels, name="season")).add_prefix("q").to_csv())
    )
    assert data.time.dt.year.values.tolist() == list(range(1981, 2011))


def test_numbered_days_of_a_water_year_are_refused(write, load):
    with pytest.raises(ValueError, match="may count from January or from its start"):
        load(write("Water Year,DOY,q\n" + "".join(f"2002,{k},1.5\n" for k in range(1, 99))))


def test_a_water_year_beside_dates_says_when_the_year_starts(write, load):
    days = pd.date_range("2001", periods=800, name="date")
    frame = pd.DataFrame({"Water Year": days.year + (days.month >= 7), "q": noise(800)[:, 0]}, days)
    for source in write(frame.to_csv()), frame:
        data = load(source)
        assert (data.site.item(), data.attrs["year_starts"]) == ("q", 7)


def test_a_stray_word_among_labels_costs_only_its_row(write, load):
    rows = "".join(f"{y}/{y + 1},{y % 7}.5,2.5\n" for y in range(1980, 2010))
    data = load(write("season,a,b\n" + rows.replace("1990/1991", "unknown")))
    assert data.time.dt.year.values.tolist() == [*range(1981, 1991), *range(1992, 2011)]
    assert "1 row without a date" in data.attrs["notes"]
