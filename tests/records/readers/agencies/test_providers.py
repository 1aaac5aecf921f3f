"""Layouts of rivers, seas and markets, with invented values."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

NAN = np.nan


def same(data, expected):
    np.testing.assert_allclose(data.values.T, expected)


def rdb(site, columns, rows):
    lines = [f"agency_cd site_no datetime {columns}", "5s 15s 20d" + " 9s" * len(columns.split())]
    text = "\n".join([*lines, *(f"USGS {site} {row}" for row in rows)])
    return (
        f"# Data provided for site {site}\n#\n" + text.replace(" ", "\t").replace("~", " ") + "\n"
    )


def test_usgs_instantaneous_values_across_zones_and_the_clock_change(write, load):
    east = [
        "00:00 EDT 10 A 1.1 A",
        "01:00 EDT 20 A:e 1.2 A",
        "01:00 EST Ice P 1.3 P",
        "02:00 EST ZFl P 1.4 P",
    ]
    west = [
        "2021-11-06~23:00 CDT 1 A",
        *(f"2021-11-07~{row} A" for row in ("00:00 CDT 2", "01:00 CDT 3", "01:00 CST 4")),
    ]
    path = write(
        rdb(
            "01000001",
            "tz_cd 7_00060 7_00060_cd 8_00065 8_00065_cd",
            [f"2021-11-07~{row}" for row in east],
        )
        + rdb("05000002", "tz_cd 91_00060 91_00060_cd", west)
    )
    data = load(path)
    same(data, [[10, 20, NAN, 0], [1, 2, 3, 4]])
    assert (data.site.values.tolist(), data.attrs["units"]) == (["01000001", "05000002"], "ft3/s")
    assert all(
        text in data.attrs["notes"] for text in ("marked 'Ice'", "estimated", "not 'gage height'")
    )
    for variable in "00065", "gage height", "8_00065":
        same(load(path, variable=variable), [[1.1, 1.2, 1.3, 1.4]])
    same(load(path, sites=["01000001 gage height", "5000002"])[:1], [[1.1], [1]])


def test_usgs_daily_statistics(write, load):
    columns = " ".join(f"{name} {name}_cd" for name in ("01_00060_00001", "01_00060_00003"))
    path = write(rdb("01000001", columns, ["2001-01-01 9 A 5 A", "2001-01-02 8 A  "]))
    same(load(path), [[5, NAN]])
    same(load(path, variable="discharge max"), [[9, 8]])


BUOY = {
    1998: """YY MM DD hh WD WSPD WVHT BAR
98 12 31 22 099 5.0 1.10 999.0
98 12 31 23 999 99.0 99.00 9999.0
""",
    2000: """YYYY MM DD hh WD WSPD WVHT BAR TIDE
2000 01 01 00 10 6.0 1.20 1001.0
2000 01 01 01 10 6.0 1.30 1002.0 99.00
""",
    2005: """YYYY MM DD hh mm WD WSPD WVHT BAR
2005 01 01 00 50 10 7.0 1.40 1003.0
2005 01 01 01 50 10 7.0 1.50 1004.0
""",
    2020: """#YY MM DD hh mm WDIR WSPD WVHT PRES PTDY
#yr mo dy hr mn degT m/s m hPa hPa
2020 01 01 00 20 MM 8.0 MM 1006.0 +0.5
2020 01 01 00 10 10 8.0 1.6 1005.0 MM
""",
}


def test_ndbc_eras_continue_one_another(write, load):
    files = [write(text, f"44001h{year}.txt") for year, text in BUOY.items()]
    data = load(files, sites=["WVHT", "PRES", "WDIR"])
    same(data[:, :2], [[1.1, NAN, 1.2, 1.3, 1.4, 1.5, 1.6, NAN], [999, NAN, *range(1001, 1007)]])
    assert data.values[0, 2] == 99
    assert data.time[4] == np.datetime64("2005-01-01T00:50")
    files.append(write(BUOY[2005], "44002h2005.txt"))
    assert load(files, variable="wvht").count("time").values.tolist() == [6, 2]
    assert load(files, sites=["44001 WVHT", "44002 WSPD"]).max("time").values.tolist() == [1.6, 7]


def archive(path, **members):
    with zipfile.ZipFile(path, "w") as file:
        for name, text in members.items():
            file.writestr(name.replace("_Cmd", ".Cmd") + ".txt", text.encode("cp1252"))
    return path


def test_dwd_hours_in_two_archives_and_two_zones(tmp_path, load):
    head = "STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor\n"
    place = "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum;bis_datum;Stationsname\n"
    place += "    44;   44.00; 52.9336;  8.2370;19690101;        ;Mühlau\n"
    old = archive(
        tmp_path / "hist.zip",
        produkt_rr_stunde_00044=head
        + "44;1995083123;3;0.5;1;6;eor\n44;1995090100;3;-999;-999;-999;eor\n",
        Metadaten_Geographie_00044=place,
        Metadaten_Parameter_rr_stunde_00044="44;19900101;19950831;;R1;Stundenwerte in MEZ (MD)\n",
    )
    new = archive(
        tmp_path / "akt.zip",
        produkt_rr_stunde_00044=head + "44;1995090101;1;1.4;1;6;eor\n44;1995090102;1;0.0;0;0;eor\n",
        Metadaten_Geographie_00044=place,
    )
    data = load([new, old], sites="00044")
    same(data, [[0.5, NAN, 1.4, 0]])
    assert (data.site.item(), data.attrs["units"]) == ("Mühlau", "mm")
    assert data.time[0] == np.datetime64("1995-08-31T22")


def test_dwd_climate_and_ten_minutes(write, load):
    path = write(
        "STATIONS_ID;MESS_DATUM;QN_3;FX;RSK;RSKF;eor\n1;20010101;3;-999;1.5;6;eor\n1;20010102;3;9.1;0;0;eor\n"
    )
    same(load(path, sites=["FX", "RSK"]), [[NAN, 9.1], [1.5, 0]])
    same(load(path, variable="RSKF"), [[6, 0]])
    assert "'RSK' was read, and not 'FX';" in load(path).attrs["notes"]
    path = write("STATIONS_ID;MESS_DATUM;QN;RWS_10\n1;199912312350;3;0.1\n1;200001010000;3;0.2\n")
    assert np.diff(load(path).time) == np.timedelta64(70, "m")


def grdc(number, header, rows):
    return (
        f"# GRDC-No.:     {number}\n# Station:      OLD BRIDGE\n# Latitude (DD):   5{number}.5\n"
        "# Longitude (DD):  -6.25\n# Catchment area (km²):  10.0\n"
        f"#   99 - usage not recommended by the provider\n# DATA\nYYYY-MM-DD;hh:mm;{header}\n"
    ) + "".join(f"2001-01-0{k};--:--;{row}\n" for k, row in enumerate(rows, 1))


def test_grdc_downloads_old_and_new(tmp_path, load):
    old = ["2.035; 2.035; -999", "9.000; 9.000; 99", "-999.000; -999.000; -999"]
    members = {
        "1_Q_Day_Cmd": grdc(1, " Value", ["1.234", "2.345", "3.456"]),
        "1_Q_Month": grdc(1, " Original; Calculated; Flag", ["7.000; 7.000; 99"]),
        "2_Q_Day_Cmd": grdc(2, " Original; Calculated; Flag", old),
    }
    data = load(archive(tmp_path / "export.zip", **members), sites=["1", "52.5,-6.25"])
    same(data, [[1.234, 2.345, 3.456], [2.035, NAN, NAN]])
    assert data.site.values.tolist() == ["Old Bridge 1", "Old Bridge 2"]


def test_a_code_with_three_decimals_settles_the_mark_of_any_table(write, load):
    same(load(write("a;b\n1.234;5\n-999.000;6\n2.345;7\n"))[:, :1], [[1.234, NAN, 2.345]])


def test_bom_readings_over_several_days(write, load):
    text = (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Maximum temperature "
        "(Degree C),Days of accumulation of maximum temperature,Quality\n"
    ) + "".join(
        f"IDCJAC0010,066000,2001,01,0{k},{row},Y\n"
        for k, row in enumerate(["21,1", "0,", "35,2", "22,1"], 1)
    )
    data = load(write(text))
    same(data, [[21, NAN, NAN, 22]])
    assert "2 values from readings that cover several days" in data.attrs["notes"]


def test_gsod_keeps_only_reports_of_a_whole_day(write, load):
    rows = "".join(
        f"00000099999,2001-01-0{k},1.00,{flag},0\n" for k, flag in enumerate("ABCDEFG", 1)
    )
    data = load(write("STATION,DATE,PRCP,PRCP_ATTRIBUTES,FRSHTT\n" + rows))
    same(data, [[NAN, NAN, NAN, 25.4, NAN, 25.4, 25.4]])
    assert "4 values from days without a full report" in data.attrs["notes"]


@pytest.mark.parametrize("space", [" ", "\u00a0"])
def test_spaces_and_tabs_in_one_table(write, load, space):
    text = "40.1\nYear Mnth Day Hr\tPRCP(mm/day)\n1980 01 01 12\t1.5\n1980 01 02 12\t0.0\n"
    data = load(write(text.replace(" ", space)))
    assert data.sel(time="1980-01-01").to_series().to_dict() == {"PRCP": 1.5}


def test_yearly_counts_are_not_months_and_days(write, load):
    rows = "".join(f"{1990 + k},{1 + k % 7},{9 + k % 5},2.5\n" for k in range(30))
    assert load(write("year,major,named,loss\n" + rows)).shape == (30, 3)


def test_camels_flow_has_no_header(write, load):
    rows = "".join(f"01000001 1980 01 {day:02} {day + 0.5:8.2f} A\n" for day in range(1, 13))
    data = load(write(rows + "01000001 1980 01 13  -999.00 M\n"))
    same(data, [[*np.arange(1.5, 13), NAN]])
    assert data.time[0] == np.datetime64("1980-01-01")


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d-%H", "%Y-%m-%dT%H", "%Y-%m-%d_%H:%M:%S", "%Y/%m/%d %H%M", "%Y%m%d%H", "%Y%m%d%H:%M",
     "%d.%m.%Y %H.%M", "%Y-%m-%d %I %p", "%Y,%m,%d,%H,%M"],
)  # fmt: skip
def test_hours_as_they_are_written(write, load, spelling):
    hours = pd.date_range("2001-01-13", periods=30, freq="h")
    header = "YY,MM,DD,hh,mm" if "," in spelling else "time"
    data = load(write(f"{header},a\n" + "".join(f"{hour:{spelling}},1.5\n" for hour in hours)))
    np.testing.assert_array_equal(data.time, hours)
    assert data.site.item() == "a"


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("date,time", "%Y-%m-%d,%H%M"),
        ("date,time", "%Y%m%d,%H"),
        ("anno,mese,giorno,ora", "%Y,%m,%d,%H"),
    ],
)
def test_hours_in_a_column_of_numbers(write, load, header, spelling):
    hours = pd.date_range("2001-01-13", periods=30, freq="h")
    data = load(write(f"{header},a\n" + "".join(f"{hour:{spelling}},1.5\n" for hour in hours)))
    np.testing.assert_array_equal(data.time, hours)
    assert data.site.item() == "a"


@pytest.mark.parametrize("tickers", [["AAA"], ["AAA", "^B", "7203.T"]])
@pytest.mark.parametrize("swap", [False, True])
def test_prices_under_three_rows_of_headings(write, load, tickers, swap):
    columns = pd.MultiIndex.from_product(
        [["Close", "Adj Close", "Volume"], tickers], names=["Price", "Ticker"]
    )
    values = np.random.default_rng(0).gamma(9, 9, (9, len(columns))).round(2)
    prices = pd.DataFrame(values, pd.bdate_range("2001", periods=9, name="Date"), columns)
    path = write((prices.swaplevel(axis=1) if swap else prices).to_csv())
    np.testing.assert_array_equal(load(path), prices)
    np.testing.assert_array_equal(load(path, variable="close"), prices["Close"])
    assert len(tickers) == 1 or list(load(path, variable="close").site) == tickers


def open_meteo(lat, offset, name, unix):
    instants = pd.date_range("2001-01-01 01:00", periods=72, freq="h")
    local = (instants + pd.Timedelta(seconds=offset)).strftime("%Y-%m-%dT%H:%M")
    return {
        "latitude": lat,
        "longitude": 4.0,
        "utc_offset_seconds": offset,
        "hourly_units": {"time": "iso8601", name: "mm"},
        "hourly": {
            "time": (instants.as_unit("s").asi8 if unix else local).tolist(),
            name: [*range(71), None],
        },
    }


@pytest.mark.parametrize("unix", [False, True])
def test_open_meteo_hours_in_json_and_in_two_zones(write, load, unix):
    for name, expected in ("snow", [*range(71), NAN]), ("precipitation", [276, 852, NAN]):
        places = [open_meteo(50.0, 3600, name, unix), open_meteo(40.0, -18_000, name, unix)]
        files = [write(json.dumps(place), f"{k}.json") for k, place in enumerate(places)]
        for source in files, write(json.dumps(places, indent=1)):
            same(load(source), [expected] * 2)
    assert load(files[0]).values[1, 0] == sum(range(23, 47))  # alone, a day is the local one
    with pytest.raises(ValueError, match="ask the provider for CSV"):
        load(write('{"value": [1, 2]}'))


def test_dwd_hours_that_are_only_said_to_be_in_mez_keep_their_stamps(tmp_path, load):
    path = archive(
        tmp_path / "hist.zip",
        produkt_tu_stunde_00044="STATIONS_ID;MESS_DATUM;TT_TU\n44;1995083122;0.5\n44;1995083123;1\n",
        Metadaten_Parameter_tu_stunde_00044="44;19900101;19950831;;TT_TU;Stundenwerte in MEZ;\n",
    )
    data = load(path)
    assert data.time[0] == np.datetime64("1995-08-31T22")
    assert "MEZ from 1990 to 1995" in data.attrs["notes"]


def test_usgs_peaks_of_unknown_day_and_from_before_the_record(write, load):
    rows = ["1889-00-00\t9000\t7,Bm", "1950-03-00\t500\tBd", "1950-11-02\t600\t2,5,8"]
    text = "site_no\tpeak_dt\tpeak_va\tpeak_cd\n" + "".join(f"01000001\t{row}\n" for row in rows)
    data = load(write(text))
    same(data, [[NAN, 500, 600]])
    assert data.time[1] == np.datetime64("1950-03-01")
    assert "code 7, historic" in data.attrs["notes"]


@pytest.mark.parametrize(("zone", "hour"), [("CET", 10), ("EET", 9), ("MEZ", 11), ("+01:00", 11)])
def test_cet_has_summer_time_as_the_name_of_a_zone(write, load, zone, hour):
    data = load(write("time,a\n2020-07-01 12:00,1\n2020-07-01 13:00,2\n"), timezone=zone)
    utc = data.time[0] - np.timedelta64(data.attrs["utc_offset"], "s")
    assert utc == np.datetime64(f"2020-07-01T{hour:02}")
