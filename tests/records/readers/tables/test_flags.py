"""Flags, limits and codes in other spellings, in files and in frames; sites that share a table."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sbgp

DAYS = pd.date_range("2001", periods=400, name="date")
RAIN, FLOW = np.random.default_rng(0).gamma(2, 5, (2, 400)).round(1) + 0.5
ENDS = np.arange(30, 400, 60)  # the days on which two days' rain was read
TOTALS, SINGLE = RAIN.copy(), RAIN.copy()
TOTALS[ENDS - 1], TOTALS[ENDS] = 0, 90 + ENDS / 10
SINGLE[ENDS - 1] = SINGLE[ENDS] = np.nan


def marks(before, total, otherwise=""):
    column = np.full(400, otherwise, dtype=object)
    column[ENDS - 1], column[ENDS] = before, total
    return column


def heard(source, **options):
    """Return what `load` gives, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sbgp.SBGPWarning)
        data = sbgp.load(source, **options)
    return data, "\n".join(str(w.message) for w in caught if w.category is sbgp.SBGPWarning)


def csv(**columns):
    return pd.DataFrame(columns, DAYS).to_csv()


@pytest.mark.parametrize(
    "columns",
    [
        {"rain": TOTALS, "rain flag": marks("missing", "accumulated")},
        {"flag rain": marks("wrong", "doubtful"), "rain": TOTALS},
        {"ID climatologique": 7000001, "Pluie (mm)": TOTALS, "Pluie Indicateur": marks("C", "A")},
        {"ob_day_cnt": marks(1, 2, 1), "prcp_amt": TOTALS, "prcp_amt_q": 1},
        {"Amount": TOTALS, "Period(Hrs)": marks(24, 48, 24)},
        {"RR": SINGLE, "QRR": 1},
    ],
)
def test_flags_apply_alike_to_files_and_frames(write, columns):
    for source in write(csv(**columns)), pd.DataFrame(columns, DAYS):
        data, doubts = heard(source)
        np.testing.assert_array_equal(data.T, [SINGLE])
        assert not doubts


def test_flags_apply_to_parquet_and_to_blocks_of_a_frame(tmp_path):
    frame = pd.DataFrame({"rain": TOTALS, "quality": marks("suspect", "suspect", "good")}, DAYS)
    assert sbgp.block_maxima(frame, 73).max() == np.nanmax(SINGLE)
    pytest.importorskip("pyarrow")
    frame.to_parquet(tmp_path / "rain.parquet")
    np.testing.assert_array_equal(sbgp.load(tmp_path).T, [SINGLE])


def test_a_legend_may_fill_one_line(write):
    legend = "# Flags: A = accumulated, C = uncertain, E = estimated\n"
    data, doubts = heard(write(legend + csv(rain=TOTALS, flag=marks("C", "A"))))
    np.testing.assert_array_equal(data.T, [SINGLE])
    assert not doubts


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (csv(ind=marks(2, 1, 0), rain=TOTALS), {}, "flagged '1' were kept"),
        (
            csv(rain=TOTALS, Kennung=marks("", "S")) + "S = Sammelwert\n",
            {},
            "flagged 'S' were kept",
        ),
        (csv(rain=TOTALS, note=marks("", "accumulated")), {}, "flagged 'accumulated' were kept"),
        (csv(rain=marks("Acum", TOTALS[ENDS], 1.5)), {"missing": "Acum"}, "may be totals"),
        (csv(rain=np.where(RAIN < 5, "ND", RAIN.astype(str))), {}, "if they are low or high"),
    ],
    ids=range(5),
)
def test_marks_that_are_not_understood_are_doubted(write, text, options, doubt):
    assert doubt in heard(write(text), **options)[1]


def test_the_names_of_the_largest_storms_are_no_flags(write):
    assert not heard(write(csv(gust=TOTALS, storm=marks("", "Lothar"))))[1]


@pytest.mark.parametrize(("written", "separator", "low"), [("< 5", " ", 5), ("<BG", ";", 5.1)])
def test_limits_in_other_spellings(write, load, written, separator, low):
    text = csv(a=np.where(RAIN <= 5, written, RAIN.astype(str)), b=FLOW).replace(",", separator)
    np.testing.assert_array_equal(load(write(text)).T, [np.where(RAIN <= 5, low, RAIN), FLOW])


@pytest.mark.parametrize("line", ["Missing values: 0", "Missing: 6", "Missing data: 2.5 %"])
def test_a_count_of_missing_values_is_no_code(write, load, line):
    values = np.r_[0, 6, 2.5, RAIN[3:]]
    np.testing.assert_array_equal(load(write(f"{line}\n{csv(a=values)}")).T, [values])


def test_a_code_may_be_given_with_a_decimal_comma(write, load):
    data = load(write(csv(a=np.nan_to_num(SINGLE, nan=-777))), missing="-777,00")
    np.testing.assert_array_equal(data.T, [SINGLE])


@pytest.mark.parametrize("heading", ["station", "ID"])
def test_sites_that_follow_one_another_stay_apart(write, load, heading):
    text = csv(**{heading: np.repeat(["au", "ort"], 200)}, q=FLOW, p=RAIN)
    data = load(write(text), sites=["au q", "ort q"])
    assert data.count("time").values.tolist() == [200, 200]
    np.testing.assert_array_equal(data.max("site"), FLOW)


def test_peaks_of_two_rivers_in_one_list_pair_by_year(write, load):
    rows = [f"au,{y}-02-03,{FLOW[y - 1950]}\n" for y in range(1950, 1990)]
    rows += [f"ort,{y}-04-05,{RAIN[y - 1950]}\n" for y in range(1950, 1990)]
    sample = sbgp.exceedances(load(write("river,date,peak\n" + "".join(rows))), quantile=0.2)
    np.testing.assert_array_equal(sample.blocks.T, [FLOW[:40], RAIN[:40]])
    assert sample.blocks_per_year == 1


def test_events_of_several_sites_are_not_pooled_in_silence(write):
    path = write(csv(site=["au", "ort"] * 200, q=FLOW, p=RAIN))
    assert "were pooled; --site-column 'site'" in heard(path, duplicates="keep")[1]
    np.testing.assert_array_equal(heard(path, site_column="site")[0][::2, 0], FLOW[::2])


def test_files_name_their_stations_in_other_languages(write, load):
    head, *rows = csv(lluvia=RAIN).splitlines(keepends=True)
    first = write(f"Estación: Au\n{head}{''.join(rows[:365])}", "d_2001.csv")
    second = write(f"Estación: Ort\n{head}{''.join(rows[365:])}", "d_2002.csv")
    assert load([first, second]).count("time").values.tolist() == [365, 35]


def test_a_list_of_periods_in_a_folder_is_passed_over(write, load):
    write("Geraet;von;bis\nHellmann;19690101;19990101\nPluvio;19990102;20200101\n", "geraete.txt")
    np.testing.assert_array_equal(load(write(csv(a=RAIN)).parent).T, [RAIN])


@pytest.mark.parametrize("name", ["time", "day", "status", "quality"])
def test_a_frame_keeps_series_whose_names_say_something_else(load, name):
    for index in None, DAYS:
        data = load(pd.DataFrame({name: RAIN, "b": FLOW}, index))
        assert data.site.values.tolist() == [name, "b"]


@pytest.mark.parametrize("key", ["gauge", "site_ref"])
def test_a_long_frame_has_positions_and_numbered_sites(load, key):
    about = {key: np.repeat([0, 1], 400), "lat": np.repeat([50.5, 51.5], 400), "lon": 4.5}
    frame = pd.DataFrame({**about, "v": np.r_[RAIN, FLOW]}, DAYS.append(DAYS))
    for source in frame, frame.set_index(key, append=True):
        np.testing.assert_array_equal(load(source, sites=["51.5,4.5", "0"]).T, [FLOW, RAIN])


def test_numbered_storms_and_a_renamed_station_are_one_record(write, load):
    renamed = {"station id": "S7", "station name": np.repeat(["au", "new au"], 200)}
    for labels in {"id": np.repeat(range(1, 21), 20)}, renamed:
        np.testing.assert_array_equal(load(write(csv(**labels, q=FLOW, p=RAIN))).T, [FLOW, RAIN])
