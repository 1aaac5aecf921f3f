"""Which files are pieces of one record, and which are kept apart."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbgp

INPUTS = Path(__file__).parent / "inputs"
pytestmark = pytest.mark.filterwarnings("error::sbgp.SBGPWarning")


def flow(seed, first="2010", last="2013-12-31"):
    days = pd.date_range("2010", "2013-12-31", name="date", unit="s")
    values = np.random.default_rng(seed).gamma(2, 5, len(days)).round(1)
    return pd.Series(values, days, name="flow")[first:last]


def holds(data, **expected):
    assert sorted(data.site.values) == sorted(expected)
    for name, series in expected.items():
        found = data.sel(site=name).dropna("time")
        np.testing.assert_array_equal(found, series)
        np.testing.assert_array_equal(found.time, pd.to_datetime(series.index))


@pytest.mark.parametrize("duplicates", [None, "keep", "last"])
@pytest.mark.parametrize("folder", ["event_lists_pooled", "partial_overlap"])
def test_two_rivers_stay_two_whatever_the_option(folder, duplicates):
    files = {path.stem: pd.read_csv(path, index_col=0).flow for path in (INPUTS / folder).iterdir()}
    holds(sbgp.load(INPUTS / folder, variable="flow", duplicates=duplicates), **files)


def test_two_stations_in_yearly_files():
    data = sbgp.load(INPUTS / "sites_in_yearly_files/data", variable="Total Precip")
    assert data.site.values.tolist() == ["ALPHA", "BETA"]
    assert data.count("time").values.tolist() == [1461, 1096]


@pytest.mark.parametrize(
    "pattern",
    [
        "{site}_{year}",
        "{year}-{site}",
        "{site}_part{k}",
        "{site}/{year}",
        "{year}/{site}",
        "{site}_{year}0101-{year}1231",
    ],
)
def test_the_paths_sort_yearly_files_by_site(write, pattern):
    sites = {"g17": flow(1), "g23": flow(2, "2011")}
    files = [
        write(piece.to_csv(), pattern.format(site=site, year=year, k=year % 10) + ".csv")
        for site, series in sites.items()
        for year, piece in series.groupby(series.index.year)
    ]
    holds(sbgp.load(files[::-1]), **sites)


def test_what_a_file_says_of_its_station_counts_more_than_its_name_or_period(write):
    pieces = [
        ("Mill", flow(1, "2010", "2010")),
        ("Ford", flow(2, "2012")),
        ("Mill", flow(1, "2011", "2011")),
    ]
    files = [
        write(f"Station name,{name}\n\n{piece.to_csv()}", f"export ({k}).csv")
        for k, (name, piece) in enumerate(pieces)
    ]
    holds(sbgp.load(files), Mill=flow(1, "2010", "2011"), **{"export (1)": flow(2, "2012")})


def test_files_that_agree_are_one_record_even_beside_another(write):
    early, late = (
        write(flow(1, last="2011").to_csv(), "mill.csv"),
        write(flow(1, "2011-12").to_csv(), "update.csv"),
    )
    holds(sbgp.load([late, early]), flow=flow(1))
    holds(sbgp.load([early, late, write(flow(2).to_csv(), "ford.csv")]), mill=flow(1), ford=flow(2))


def test_dry_days_are_no_agreement(write):
    rng = np.random.default_rng(0)
    north, south = (flow(k) * (rng.random(1461) < 0.03) for k in (1, 2))
    files = [write(north.to_csv(), "north.csv"), write(south.to_csv(), "south.csv")]
    holds(sbgp.load(files), north=north, south=south)


def test_lists_of_peaks_without_a_common_date_are_not_pooled(write):
    peaks = flow(1).sample(80, random_state=0)
    mill, ford = peaks[:40].sort_index(), peaks[40:].sort_index()
    files = [write(mill.to_csv(), "mill.csv"), write(ford.to_csv(), "ford.csv")]
    holds(sbgp.load(files, duplicates="keep"), mill=mill, ford=ford)


def test_an_event_in_two_downloads_of_a_list_counts_once(write):
    claims = flow(1).sample(300, replace=True, random_state=0).sort_index()
    files = [write(claims[:"2012"].to_csv(), "a.csv"), write(claims["2011":].to_csv(), "b.csv")]
    holds(sbgp.load(files, duplicates="keep"), flow=claims)


def test_files_are_never_joined_in_silence(write):
    pieces = flow(1, last="2011").to_csv(), flow(2, "2012").to_csv()
    with pytest.warns(sbgp.SBGPWarning, match="'mill', 'ford' were joined"):
        sbgp.load(list(map(write, pieces, ["mill.csv", "ford.csv"])))
    dated = sbgp.load(list(map(write, pieces, ["mill_2010.csv", "mill_2012.csv"])))
    assert "'mill_2010', 'mill_2012' were joined" in dated.attrs["notes"]


def test_a_revised_seam_is_for_the_user_to_settle(write):
    revised = flow(1, "2011-12-25").copy()
    revised[:7] += 1
    files = [
        write(flow(1, last="2011").to_csv(), "q2010.csv"),
        write(revised.to_csv(), "q2012.csv"),
    ]
    with pytest.raises(ValueError, match="duplicate dates"):
        sbgp.load(files)
    with pytest.warns(sbgp.SBGPWarning, match="7 repeated dates"):
        holds(sbgp.load(files, duplicates="last"), flow=revised.combine_first(flow(1)))


def test_what_many_files_have_in_common_is_said_once(write, load):
    for year in range(2010, 2014):
        piece = flow(1, str(year), str(year)).copy()
        piece[: year - 2009] = -9999
        folder = write(piece.to_csv(), f"mill/{year}.csv").parent
    assert load(folder).attrs["notes"].count("-9999") == 1
