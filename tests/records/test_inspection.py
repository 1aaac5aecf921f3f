"""What a user is shown of a record: by `sbgp inspect`, in a table and in a figure."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.cli.main import main
from sbgp.plots.data import records
from sbgp.records.frames import as_series
from sbgp.records.inspection import facts, overview

INPUTS = Path(__file__).parent / "inputs"


def test_the_command_prints_what_was_read(capsys):
    assert main(["inspect", str(INPUTS / "short_gaps/buoy.csv"), "--site", "wave"]) == 0
    out, err = capsys.readouterr()
    assert err == ""
    assert [" ".join(line.split()) for line in out.splitlines()[:6]] == [
        "wave",
        "Unit not stated",
        "Period 2011-01-01 00:00 to 2011-07-01 23:00",
        "Step 1 hour",
        "Missing 0.25%",
        "Largest 8.4 (2011-01-25 12:00)",
    ]


@pytest.mark.parametrize("name", ["short_gaps/buoy.csv", "year_lost_unwarned/rain.csv"])
def test_the_numbers_are_those_of_the_file(capsys, name):
    main(["inspect", str(INPUTS / name), "--json"])
    table = pd.read_csv(INPUTS / name, index_col=0)
    shown = json.loads(capsys.readouterr().out)["series"]
    for one, column in zip(shown, table, strict=True):
        assert one["missing"] == pytest.approx(table[column].isna().mean(), abs=1e-8)
        top = table[column].nlargest(5)
        assert one["largest"] == [{"value": x, "time": time} for time, x in top.items()]


@pytest.mark.parametrize(
    ("folder", "note", "warning"),
    [
        ("annual_peaks_apart", "paired by years", ""),
        ("unlisted_codes", "", "--missing=8888"),
        ("daily_with_hourly", "only in blocks", ""),
    ],
)
def test_notes_and_warnings_are_told_apart_and_said_once(capsys, folder, note, warning):
    assert main(["inspect", str(INPUTS / folder)]) == 0
    out, err = capsys.readouterr()
    assert out.count(note or "Note") == bool(note)
    assert err.count(warning or "Warning") == bool(warning)


@pytest.mark.parametrize(
    ("stamps", "step", "missing"),
    [
        (
            pd.date_range("2001", periods=200, freq="15min").delete(range(9, 59)),
            "15 minutes",
            "25%",
        ),
        (pd.bdate_range("2001", periods=200), "1 day", "none"),
        (pd.date_range("2001", periods=50, freq="MS").delete(7), "1 month", "2%"),
        (pd.date_range("1901", periods=50, freq="YS").delete([7, 8]), "1 year", "4%"),
        (pd.Timestamp("2001") + pd.to_timedelta(np.arange(30) ** 2, "D"), "irregular", "none"),
    ],
)
def test_the_step_and_the_share_missing(stamps, step, missing):
    row = overview(pd.Series(np.sin(np.arange(len(stamps))), stamps, name="a")).loc["a"]
    assert (row.Step, row.Missing) == (step, missing)


def test_the_summers_of_a_winter_record_are_not_missing():
    days = pd.date_range("2001-10-01", "2011-03-31")
    winters = days[(days.month > 9) | (days.month < 4)]
    holed = winters[(winters < "2004-07") | (winters > "2005-07")].delete(range(20, 60))
    for stamps in winters, holed:
        (one,) = facts(as_series(pd.Series(np.sin(np.arange(len(stamps))), stamps)))
        assert one["step"] == "1 day, on 182 days of the year"
        assert one["missing"] == pytest.approx(1 - len(stamps) / len(winters), abs=1e-3)


def test_rows_without_dates_and_a_series_without_values():
    table = overview([[1, np.nan], [7, np.nan], [np.nan, np.nan], [3, np.nan]])
    assert table.loc["X1", "Largest":].tolist() == ["7 (row 2)", "3 (row 4)", "1 (row 1)", "", ""]
    assert table.Missing.tolist() == ["25%", "100%"]


def test_the_figure_thins_no_peak_away_and_marks_each_gap():
    fig = records(sbgp.load(INPUTS / "short_gaps/buoy.csv"))
    ranges, gaps = (lines.get_segments() for lines in fig.axes[0].collections)
    assert (np.max(ranges, axis=(0, 1))[1], len(gaps)) == (8.4, 11)
    plt.close(fig)


def test_many_series_become_strips_under_their_own_names():
    names = [f"${k}$" for k in range(9)]
    fig = records(pd.DataFrame(np.random.default_rng(0).random((50, 9)), columns=names))
    assert [text.get_text() for text in fig.axes[0].get_yticklabels()] == [
        rf"\${k}\$" for k in range(9)
    ]
    plt.close(fig)


@pytest.mark.filterwarnings("error::sbgp.SBGPWarning")
@pytest.mark.parametrize("name", ["ecad/RR_STAID000737.txt", "knmi/neerslaggeg_ESBEEK_831.txt"])
def test_a_clean_provider_file_gives_no_warning(samples, name):
    assert overview(sbgp.load(samples / name)).Unit.tolist() == ["mm"]
