import hashlib

import numpy as np
import pandas as pd
import pytest
import rdata

import sbgp
from sbgp.cli.main import main
from sbgp.records import datasets, flanders
from sbgp.records.series import units_of

CONTENT = b"Station,DD,MM,YYYY,RAIN\n'1',01,01,1979,0.5\n'1',02,01,1979,7.25\n"
GAUGE = b"""A header
STAID, SOUID,    DATE,   RR, Q_RR
   737,   117,19991230,-9999,    9
   737,   117,19991231,  125,    0
   737,   117,20000101,  999,    1
   737,   117,20000102,    3,    0
"""
each_dataset = pytest.mark.parametrize("name", datasets.DATASETS)


@pytest.mark.needs("flanders")
@pytest.mark.parametrize(
    ("pair", "quantile", "thresholds", "size", "above_15", "above_20"),
    [
        (["Brussels", "Nivelles"], 0.7, (8.40, 8.46), 183, 44, 13),
        (["Brussels", "Nivelles"], 0.9, (13.94, 14.44), 60, 44, 13),
        (["Ostend", "Plombieres"], 0.7, (8.90, 8.86), 235, 17, 5),
        (["Ostend", "Plombieres"], 0.9, (14.80, 15.44), 93, 17, 5),
    ],
)
def test_known_values(pair, quantile, thresholds, size, above_15, above_20):
    rain = sbgp.load("flanders")
    assert rain.shape == (15_706, 40)
    assert rain.time[-1] == np.datetime64("2021-12-31")
    weekly = sbgp.block_maxima(rain, days=7, season=("09-21", "12-21"))
    sample = sbgp.exceedances(weekly.sel(site=pair), quantile)
    assert (len(sample), sample.n_blocks, sample.blocks_per_year) == (size, 559, 13)
    assert sample.thresholds == pytest.approx(thresholds)
    assert [(sample.blocks > mm).all(axis=1).sum() for mm in (15, 20)] == [above_15, above_20]


def test_spa_is_not_passed_off_as_covered():
    with pytest.raises(ValueError, match="'Plombieres', is 31 km"):
        sbgp.load("flanders", sites=["Ostend", "Spa"])


@pytest.mark.needs("gauges")
def test_a_gauge_is_what_the_general_reader_makes_of_its_file(load):
    rain = sbgp.load("gauges", sites=["luxembourg", "000737", "43.44,5.2", 11245])
    assert rain.site.values.tolist() == ["Luxembourg", "Lille", "Marignane", "Ploumanac'h"]
    assert rain.sel(site="Luxembourg", time="2021-07-14") == 76.6
    general = load(datasets.obtain("gauges", "RR_STAID000737.txt")).dropna("time")
    lille = rain.sel(site=["Lille"]).dropna("time")
    assert np.array_equal(lille, general) and np.array_equal(lille.time, general.time)


@pytest.mark.needs("danube")
def test_the_danube_flows_downstream_and_peaks_in_the_flood_of_july_1954():
    flow = sbgp.load("danube")
    assert flow.shape == (41_352, 31) and flow.attrs["units"] == "m³/s"
    assert str(flow.sel(site="Donau 1").idxmax().values).startswith("1954-07")
    means = flow.mean("time").values
    assert (np.diff(means[:10]) < 0).all() and (np.diff(flow.lon[:10]) < 0).all()
    assert np.isfinite(np.nanmax(flow.values - 1))


@pytest.mark.needs("danube")
@pytest.mark.filterwarnings("ignore:Missing constructor")
def test_every_gauge_of_the_danube_is_on_its_true_dates():
    source = rdata.read_rda(datasets.obtain("danube", "danube.rda"))["danube"]
    flow, events = sbgp.load("danube").to_pandas(), source["data_clustered"]
    assert flow.count().tolist() == (~np.isnan(source["data_raw"].values)).sum(axis=0).tolist()
    published = pd.DataFrame(events.values).groupby(events["dim_0"].values.astype(int)).max()
    summers = flow[flow.index.month.isin([6, 7, 8])]
    maxima = summers.groupby(summers.index.year).max().loc[published.index]
    assert np.isclose(maxima, published, rtol=0.01).mean(axis=0).min() > 0.9
    alpine = ["Inn 13", "Saalach 28", "Saalach 29", "Salzach 30", "Salzach 31"]
    assert flow.loc["2013", alpine].idxmax().between("2013-06-02", "2013-06-03").all()


@pytest.mark.needs("miami")
def test_miami_has_its_highest_sea_level_in_hurricane_andrew():
    levels = sbgp.load("miami")
    assert dict(zip(levels.site.values, units_of(levels), strict=True)) == {
        "Rainfall": "in",
        "OsWL": "ft",
        "Groundwater": "ft",
    }
    assert levels.sel(site="OsWL").idxmax() == np.datetime64("1992-08-24")


@pytest.mark.needs("fire")
def test_every_fire_claim_counts_towards_the_yearly_rate():
    claims = sbgp.load("fire")
    assert claims.sum("site").min() == pytest.approx(1, abs=1e-3)
    sample = sbgp.exceedances(claims.sel(site=["Building", "Contents"]), quantile=0.9)
    assert (sample.n_blocks, len(set(sample.years))) == (2167, 11)
    assert sample.blocks_per_year == pytest.approx(2167 / 11, rel=1e-3)


@pytest.mark.needs("gusts")
def test_the_gusts_give_the_counts_of_kiriliouk_and_zhou():
    gusts = sbgp.load("gusts")
    assert gusts.shape == (3827, 35) and gusts.attrs["units"] == "km/h"
    coastal = [225, 235, 240, 242, 248, 249, 251, 267, 270, 277, 310, 315, 319, 324, 330, 340, 344]
    on_coast = gusts.code.astype(int).isin(coastal).values
    for stations, days in [(on_coast, [147, 25, 12]), (~on_coast, [45, 5, 1])]:
        strongest = gusts.isel(site=stations).max("site")
        assert [(strongest >= level).sum() for level in (100, 120, 130)] == days
    assert sbgp.load("gusts", sites="315").sel(time="2013-02-05", site="Hansweert") == 230.4
    assert sbgp.load("gusts", sites="52.1,5.18").site.item() == "De Bilt"


@pytest.mark.needs("gusts")
@pytest.mark.parametrize("season", [None, "10-01:03-31"])
@pytest.mark.parametrize(("block", "per_winter"), [(None, 182.25), (1, 182.25), (7, 26)])
def test_a_year_of_gusts_is_one_winter(season, block, per_winter):
    gusts = sbgp.load("gusts", sites=["De Bilt", "Schiphol"])
    sample = sbgp.exceedances(sbgp.block_maxima(gusts, block, season), 0.9)
    assert sample.blocks_per_year == pytest.approx(per_winter)
    assert sample.n_blocks == pytest.approx(21 * per_winter, abs=1)
    assert sorted(set(sample.years)) == list(range(2001, 2022))


@pytest.fixture
def mirror(serve, monkeypatch, tmp_path):
    """A loopback server on which every file has the same content, and an empty cache."""
    state = {"status": 200, "body": CONTENT, "asked": []}
    listed = datasets._checksums

    def respond(request):
        state["asked"].append(request.path)
        return state["status"], state.get("tampered", state["body"])

    def checksums(name):
        return dict.fromkeys(listed(name), hashlib.sha256(state["body"]).hexdigest())

    monkeypatch.setattr(datasets, "HOST", serve(respond))
    monkeypatch.setattr(datasets, "_checksums", checksums)
    monkeypatch.setattr(datasets, "_cache_folder", lambda name: tmp_path / "cache" / name)
    monkeypatch.delenv("SBGP_DATA_DIR", raising=False)
    monkeypatch.delenv("SBGP_OFFLINE", raising=False)
    return state


def test_files_are_downloaded_once_and_only_when_needed(mirror):
    assert sbgp.load("flanders", sites="101091").values.tolist() == [[0.5], [7.25]]
    assert mirror["asked"] == [
        "/ILVO-PEILIMPACT/model_users_growing_season/e27b7547286ec735dd8c11edc04ce5d78f2fcfe1"
        "/model/meteo/JRC_101091.met"
    ]
    assert not datasets.available("flanders")
    flanders.fetch(progress=False)
    assert datasets.available("flanders")
    assert sbgp.load("flanders").shape == (2, 40)
    assert len(mirror["asked"]) == 40


def test_a_gauge_is_in_millimetres_without_its_suspect_values(mirror):
    mirror["body"] = GAUGE
    rain = sbgp.load("gauges", sites="737")
    np.testing.assert_array_equal(rain.sel(site="Lille"), [12.5, np.nan, 0.3])
    assert rain.time[0] == np.datetime64("1999-12-31")
    assert (rain.lat.item(), rain.attrs["units"]) == (50.567, "mm")
    assert "Klein Tank" in rain.attrs["credit"]


def test_miami_writes_the_month_first(mirror):
    mirror["body"] = b"Date,Rainfall,OsWL,Groundwater\n1/2/1948,0.1,NA,NA\n1/3/1948,0,2.5,3\n"
    levels = sbgp.load("miami", sites=["oswl", "groundwater"])
    assert (levels.values.tolist(), levels.attrs["units"]) == ([[2.5, 3]], "ft")
    assert levels.time == np.datetime64("1948-01-03")


def test_claims_of_one_day_stay_apart(mirror, tmp_path):
    parts = {"Building": [1.0, 2, 3], "Contents": [6.0, 5, 4], "Profits": [0.0, 0, 1]}
    claims = pd.DataFrame({"Date": [3654.0, 3654, 4100], **parts})
    rdata.write_rda(tmp_path / "claims.rda", {"danishmulti": claims})
    mirror["body"] = (tmp_path / "claims.rda").read_bytes()
    loaded = sbgp.load("fire")
    assert loaded.values.T.tolist() == list(parts.values())
    assert loaded.time[1] == np.datetime64("1980-01-03")


def test_gusts_are_downloaded_from_the_top_folder_and_given_in_km_per_hour(mirror, tmp_path):
    gust = pd.DataFrame({"dates": [11687.0, 11688], "225": [1.728, 0.072], "260": [0.5, 0.6]})
    rdata.write_rda(tmp_path / "wind.rda", {"gust": gust})
    mirror["body"] = (tmp_path / "wind.rda").read_bytes()
    loaded = sbgp.load("gusts", sites="IJmuiden")
    assert loaded.values.tolist() == [[172.8], [7.2]]
    assert (str(loaded.time.values[1])[:10], *loaded.year.values) == ("2002-01-01", 2001, 2001)
    assert mirror["asked"] == [
        "/akiriliouk/FailureProbTPDM/eb7918aa7cf6ad466d3935f565f24ce07028e337/Wind.RData"
    ]


@each_dataset
def test_the_command_fills_the_cache_and_gives_credit(mirror, capsys, name):
    assert main(["fetch", name]) == 0
    dataset = datasets.DATASETS[name]
    assert datasets.available(name) and dataset.credit in capsys.readouterr().out
    assert mirror["asked"] and all(f"/{dataset.commit}/" in path for path in mirror["asked"])


def test_the_data_folder_goes_before_the_network(mirror, monkeypatch, tmp_path):
    flanders.fetch(tmp_path / "data" / "flanders", progress=False)
    monkeypatch.setenv("SBGP_DATA_DIR", str(tmp_path / "data"))
    mirror["status"] = 404
    assert sbgp.load("flanders").shape == (2, 40)


def test_a_damaged_copy_is_refused_and_fetch_mends_it(mirror, monkeypatch):
    (flanders.fetch(progress=False) / "JRC_101089.met").write_bytes(CONTENT.replace(b"7", b"8"))
    with pytest.raises(ValueError, match="checksum"):
        sbgp.load("flanders")
    monkeypatch.setenv("SBGP_OFFLINE", "1")
    with pytest.raises(ValueError, match="damaged and SBGP_OFFLINE"):
        flanders.fetch(progress=False)
    monkeypatch.delenv("SBGP_OFFLINE")
    flanders.fetch(progress=False)
    assert sbgp.load("flanders").max() == 7.25


@each_dataset
@pytest.mark.parametrize(
    ("fault", "cause"), [({"tampered": b"other"}, "checksum"), ({"status": 404}, "SBGP_DATA_DIR")]
)
def test_a_failed_download_leaves_nothing(mirror, tmp_path, name, fault, cause):
    mirror.update(fault)
    with pytest.raises(ValueError, match=cause):
        sbgp.load(name)
    assert not list((tmp_path / "cache" / name).iterdir())


@each_dataset
def test_offline_tries_no_connection(mirror, monkeypatch, name):
    monkeypatch.setenv("SBGP_OFFLINE", "1")
    with pytest.raises(ValueError, match=f"sbgp fetch {name}"):
        sbgp.load(name)
    assert not mirror["asked"]


def test_a_users_own_folder_of_the_same_name_is_read_with_a_warning(write, tmp_path, monkeypatch):
    write("date,mine\n2000-01-01,1\n2000-01-02,2\n", "gauges/rain.csv")
    monkeypatch.chdir(tmp_path)
    with pytest.warns(sbgp.SBGPWarning, match="hides the built-in"):
        assert sbgp.load("gauges").site.item() == "mine"


def test_an_option_for_files_is_not_dropped_in_silence(mirror):
    with pytest.warns(sbgp.SBGPWarning, match="do not apply to 'flanders'"):
        assert sbgp.load("flanders", sites="Ostend", units="inch").max() == 7.25
