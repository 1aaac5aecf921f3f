"""The right answer for each file in `inputs/`."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sbgp
from sbgp import block_maxima, exceedances, load_fit
from sbgp.cli.main import main

INPUTS = Path(__file__).parent / "inputs"
pytestmark = pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("kind", "rows", "both"),
    [
        ("daily_stamped_in_utc", 800, 23),
        ("utc_offsets_between_files", 800, 19),
        ("open_meteo_offset", 800, 26),
    ],
)
def test_files_in_different_zones_meet(load, kind, rows, both, order):
    data = load(sorted((INPUTS / kind).iterdir())[::order])
    assert data.shape == (rows, 2)
    assert (data > 40).all("site").sum() == both
    assert data.time[0] == np.datetime64("2011-01-01")
    assert "far better" not in data.attrs["notes"]


@pytest.mark.parametrize(
    ("path", "options", "largest"),
    [
        ("cf_missing/range.nc", {}, 22.6),
        ("cf_missing/fill.nc", {}, 22.6),
        ("era5_land_in_mm", {}, 10.4),
        ("three_hour_sums", {}, 12.5),
        ("axes_by_unit", {}, 14.8),
        ("netcdf_rain_taken_for_flow", {"sites": ["q_obs"]}, 182.9),
        ("bom_multiday_total", {"variable": "Rainfall amount (millimetres)"}, 6.7),
        ("bom_multiday_total", {"sites": "Rainfall amount (millimetres)"}, 6.7),
        ("ndbc_buoy", {"sites": ["WVHT"]}, 3.6),
        ("camels_forcing", {"sites": ["prcp"]}, 16.2),
        ("grdc_three_decimals", {}, 18.617),
        ("dwd_zip", {"variable": "RS"}, 14.1),
        ("dwd_zip", {"sites": "Erlenau"}, 14.1),
        ("dwd_zip", {"sites": "51.1,9.2"}, 14.1),
    ],
)
def test_the_largest_value(load, path, options, largest):
    data = load(INPUTS / path, **options)
    assert float(data.max()) == pytest.approx(largest, abs=1e-4)
    assert data.min() >= 0


@pytest.mark.parametrize(
    ("kind", "first", "names"),
    [
        ("ndbc_buoy", "2011-08-01", "WDIR WSPD WVHT DPD MWD PRES ATMP WTMP"),
        ("camels_forcing", "2011-01-01", "dayl prcp tmax(C)"),
        ("usgs_rdb", "2011-01-01", "09999000 09999001"),
        ("yfinance_header", "2011-01-03", "AAA BBB"),
        ("axes_by_unit", "2000-01-01", "50,4 50,4.25 50.25,4 50.25,4.25"),
    ],
)
def test_dates_and_names(load, kind, first, names):
    data = load(INPUTS / kind)
    assert data.time[0] == np.datetime64(first)
    assert data.site.values.tolist() == names.split()


def test_gauges_and_prices(load, write):
    one_file = write("".join(path.read_text() for path in sorted((INPUTS / "usgs_rdb").iterdir())))
    for source in INPUTS / "usgs_rdb", one_file:
        assert load(source).max("time").values.tolist() == [293, 365]
    assert load(INPUTS / "yfinance_header").max("time").values.tolist() == [54.4, 54.5]


def test_a_buoy_has_hourly_waves_among_its_rows(load):
    waves = load(INPUTS / "ndbc_buoy", sites=["WVHT", "DPD"])
    assert waves.count("time").values.tolist() == [24, 24]
    assert block_maxima(waves, 1)[0, 0] == 3.6
    assert exceedances(waves).blocks_per_year == 24 * 365.25


@pytest.mark.parametrize(
    ("kind", "days", "blocks"),
    [
        ("working_day_blocks", 7, 104),
        ("float32_time", 1, 10),
        ("step_changes", 1, 20),
        ("date_dash_hour", 1, 2),
    ],
)
def test_every_block_is_whole(load, kind, days, blocks):
    maxima = block_maxima(load(INPUTS / kind), days)
    assert maxima.count("time").values.tolist() == [len(maxima)] * 2 == [blocks] * 2
    assert kind != "date_dash_hour" or maxima.values[:, 0].tolist() == [3.25, 6.95]


def test_claims_on_one_day(load):
    with pytest.raises(ValueError, match="--duplicates keep"):
        load(INPUTS / "claims_on_one_day")
    sample = exceedances(load(INPUTS / "claims_on_one_day", duplicates="keep"))
    assert len(sample.blocks) == len(sample.times) == len(sample.years) == 200
    assert (sample.blocks > 15).all(axis=1).sum() == 22
    assert sample.blocks_per_year == pytest.approx(100, rel=0.02)


def test_the_command_keeps_claims_on_one_day(tmp_path, capsys):
    saved, claims = tmp_path / "fit.json", INPUTS / "claims_on_one_day"
    arguments = ["fit", claims, "--duplicates", "keep", "--json", "--save", saved]
    assert main(list(map(str, arguments))) == 0
    assert json.loads(capsys.readouterr().out)["n_blocks"] == 200
    assert load_fit(saved).sample.blocks_per_year == pytest.approx(100, rel=0.02)


def test_a_file_that_is_already_open_does_not_crash_python():
    script = (
        "import sys, sbgp, xarray\n"
        "held = xarray.open_dataset(sys.argv[1])\n"
        "for _ in range(6): data = sbgp.load(sys.argv[1])\n"
        "print(*data.site.values, (data.values == held.pr.values).all())"
    )
    path = INPUTS / "netcdf_already_open" / "gauges.nc"
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "Ashby Birk True\n")


@pytest.mark.filterwarnings("error::sbgp.SBGPWarning")
@pytest.mark.parametrize(
    ("path", "options", "first", "counts", "largest"),
    [
        ("below_limit", {}, "2004-01-01", [5844, 5844], [91.5, 115]),
        ("flagged_totals", {"variable": "Total Precip"}, "2001-01-01", [1437], [41.3]),
        ("flagged_totals", {}, "2001-01-01", [1461, 1437], [37.5, 41.3]),
        ("water_year_dates", {}, "2005-10-01", [2191, 2191], [444.4, 51.7]),
        ("text_in_unchosen_column/data", {"sites": ["rain"]}, "2016-01-01", [1096], [50.3]),
        ("tide_gauge_flags", {}, "2008-01-01", [1466, 1466], [5.0867, 0.4348]),
        ("comments_over_spaces", {}, "1995-01-01", [2192], [49.847]),
        ("dated_preamble", {"missing": "Lücke"}, "2006-01-01", [2180], [47.87]),
        ("peak_flow_sections", {}, "1969-11-24", [45, 45], [58.027, 1.692]),
        ("usgs_annual_peaks", {}, "1960-03-29", [55], [11520]),
        ("usgs_annual_peaks", {"variable": "peak_va"}, "1960-03-29", [55], [11520]),
        ("dwd_older_archive", {}, "2012-01-01", [1461], [62.1]),
        (
            "split_year_labels",
            {"date_column": "Water year"},
            "1951-01-01",
            [70, 70],
            [243.9, 276.2],
        ),
        ("grdc_three_decimals", {}, "2011-01-01", [11], [18.617]),
    ],
)
def test_the_table_is_found_and_gives_no_warning(path, options, first, counts, largest):
    data = sbgp.load(INPUTS / path, **options)
    assert data.time[0] == np.datetime64(first)
    assert data.count("time").values.tolist() == counts
    assert data.max("time").values.tolist() == largest


def test_weeks_of_light_wind_count(load):
    weekly = block_maxima(load(INPUTS / "below_limit"), 7)
    assert weekly.count("time").values.tolist() == [832, 832]
    assert exceedances(weekly, quantile=0.8).thresholds[0] == pytest.approx(24.8, abs=0.05)


def test_an_autumn_flood_keeps_its_date(load):
    assert load(INPUTS / "water_year_dates")[:, 0].idxmax() == np.datetime64("2005-11-10")
