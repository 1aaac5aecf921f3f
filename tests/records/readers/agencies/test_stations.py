import numpy as np
import pandas as pd
import pytest

import sbgp

NAN = np.nan
ECAD = """A line of prose, with commas and a "quotation".

This is the blended series of station UPPER TOWN, NOWHERE (STAID: 12)

STAID, SOUID,    DATE,   RR, Q_RR
    12,    34,20010101,   15,    0
    12,    34,20010102,-9999,    9
    12,    34,20010103,  999,    1
    12,    34,20010104,    0,    0
"""
GAUGE = """Prose

STN,YYYYMMDD,   RD,   SX,
7,20010101,   21,     ,
7,20010102,     ,    0,
7,20010103,    3,     ,
"""
STATION = """# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 901         5.000       52.500      1.00        Polder Dorp
# FG        : Daily mean wind speed (in 0.1 m/s)
# STN,YYYYMMDD,   FG,   RH

  901,20010101,   55,   -1
  901,20010102,   60,  123
"""
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"


def column(data, j=0):
    return pytest.approx(data.values[:, j], nan_ok=True)


@pytest.mark.parametrize("text", [ECAD, "More prose\n" * 9 + ECAD, ECAD.replace(",", ";").lower()])
def test_ecad(write, load, text):
    data = load(write(text))
    assert column(data) == [1.5, NAN, NAN, 0]
    assert (data.site.item(), data.attrs["units"]) == ("Upper Town", "mm")
    assert "1 value marked suspect" in data.attrs["notes"]


def test_a_station_file_without_rows(write, load):
    with pytest.raises(ValueError, match="no rows of data"):
        load(write(ECAD[: ECAD.index("    12,")]))


def test_knmi_rain_gauge(write, load):
    data = load(write(GAUGE, "neerslaggeg_DORP_007.txt"))
    assert column(data) == [2.1, NAN, 0.3]
    assert data.site.item() == "Dorp"


def test_a_station_file_that_went_through_a_spreadsheet(write, load):
    text = "STN;YYYYMMDD;RD\n7,0;20.010.101;21\n7;2,0010102E+07;3\nTotal;40020203;24\n"
    data = load(write(text), sites="KNMI 7")
    assert column(data) == [2.1, 0.3]
    assert data.time[-1] == np.datetime64("2001-01-02")


def test_knmi_weather_station(write, load):
    assert column(load(write(STATION), sites="52.5,5")) == [0, 12.3]
    wind = load(write(STATION), variable="fg", sites="Polder Dorp")
    assert (column(wind), wind.attrs["units"]) == ([5.5, 6], "m/s")
    with pytest.raises(ValueError, match="--variable from 'FG', 'RH'"):
        load(write(STATION), variable="TX")


def test_knmi_hours_close_at_24(write, load):
    rows = [f"901,2001010{day},{hour},{day}\n" for day in (1, 2) for hour in range(1, 25)]
    assert column(load(write("# STN,YYYYMMDD,HH,RH\n" + "".join(rows[:-1])))) == [2.4, NAN]


def test_providers_are_aligned_by_date_and_the_gauge_day_is_mentioned(write, load):
    data = load([write(ECAD, "a.txt"), write(GAUGE, "b.txt")], sites=["7", "12"])
    assert data.values[0].tolist() == [2.1, 1.5]
    assert "08 UTC" in data.attrs["notes"]


def test_open_meteo_with_several_locations(write, load):
    text = f"location_id,{METEO}0,50.8,4.4,9,0,GMT,GMT\n1,51.2,-2.9,3,0,GMT,GMT\n\n"
    text += "location_id,time,temperature_2m_max (°C),precipitation_sum (inch)\n"
    text += "0,2001-01-01,3,1.00\n0,2001-01-02,4,NaN\n1,2001-01-01,5,0.50\n1,2001-01-02,6,0\n"
    data = load(write(text), sites=["51.22,-2.92", "Brussels"])
    assert (column(data), column(data, 1)) == ([12.7, 0], [25.4, NAN])
    assert load(write(text), variable="temperature_2m_max").attrs["units"] == "°C"


def test_open_meteo_hours_close_their_interval(write, load):
    hours = pd.date_range("2001-01-01", periods=49, freq="h")
    rows = "".join(f"{hour:%Y-%m-%dT%H:%M},{int(hour.hour == 0) * hour.day}\n" for hour in hours)
    data = load(write(f"{METEO}50,4,9,0,GMT,GMT\n\ntime,precipitation (mm)\n{rows}"))
    assert column(data) == [NAN, 2, 3]


def test_ghcn_layouts_agree(write, load):
    days = [("25", " ", " "), ("400", " ", "X"), ("0", "P", " "), ("0", "T", " ")]
    long = "XX000000001,20010101,TMAX,80,,,E,\n" + "".join(
        f"XX000000001,2001010{k},PRCP,{v},{m},{q},E,0700\n" for k, (v, m, q) in enumerate(days, 1)
    )
    wide = '"STATION","DATE","NAME","PRCP","PRCP_ATTRIBUTES"\n' + "".join(
        f'"XX000000001","2001-01-0{k}","TOWN, XX","  {v}","{m},{q},E"\n'
        for k, (v, m, q) in enumerate(days, 1)
    )
    dly = "XX000000001200101PRCP" + "".join(f"{v:>5}{m}{q}E" for v, m, q in days) + "-9999   " * 27
    for text in (long, "ID,DATE,ELEMENT,DATA_VALUE,M,Q,S,TIME\n" + long, wide, dly):
        data = load(write(text), sites="XX000000001")
        assert column(data) == [2.5, NAN, NAN, 0]
        assert "2 values that failed" in data.attrs["notes"]


def test_gsod_is_in_inches(write, load):
    text = "STATION,DATE,PRCP,PRCP_ATTRIBUTES,FRSHTT\n" + "".join(
        f"00000099999,2001-01-0{k},{value},0\n"
        for k, value in enumerate(["1.00,G", "99.99, ", "0.00,I"], 1)
    )
    assert column(load(write(text))) == [25.4, NAN, NAN]


def test_an_order_from_climate_data_online_needs_its_unit(write, load):
    path = write("STATION,DATE,PRCP\nXX000000001,2001-01-01,0.50\nXX000000001,2001-01-02,2.00\n")
    with pytest.raises(ValueError, match="--units"):
        load(path)
    assert column(load(path, units="inch")) == [12.7, 50.8]


def test_real_station_files(samples, load):
    data = load(samples / "ecad", sites=["Luxembourg", "Lille"])
    assert data.site.values.tolist() == ["Luxembourg Airport", "Lille-Lesquin"]
    assert data.sel(time="2021-07-14")[0] == 76.6
    assert load(samples / "knmi", sites="Esbeek").sel(time="1951-01-02") == 1.2


@pytest.mark.parametrize(
    ("element", "written", "value", "unit"),
    [("WSF2", 134, 13.4, "m/s"), ("WSF5", 201, 20.1, "m/s"), ("TOBS", -156, -15.6, "°C"),
     ("WESD", 254, 25.4, "mm"), ("SNOW", 254, 254, "mm"), ("SX32", 61, 6.1, "°C"),
     ("WDF2", 270, 270, "deg")],
)  # fmt: skip
def test_ghcn_elements_are_as_its_readme_defines_them(write, load, element, written, value, unit):
    long = f"XX000000001,20010101,{element},{written},,,E,\n"
    wide = f"STATION,DATE,NAME,{element}\nXX000000001,2001-01-01,Town,{written}\n"
    for text in long, wide:
        data = load(write(text), variable=element)
        assert (data.item(), data.attrs["units"]) == (value, unit)
        with pytest.raises(ValueError, match=f"no PRCP: choose --variable from '{element}'"):
            load(write(text))


@pytest.mark.parametrize(
    ("heading", "row", "value", "unit"),
    [
        ("NAME,DATE,PRCP,TMAX", "Town,2001-01-01,0.25,62", 62, "°F"),
        ("NAME,DATE,TMAX", "Town,2001-01-01,62", 62, "°F"),
        ("DATE,PRCP,TMAX", "2001-01-01,0.25,62", 62, "°F"),
        ("NAME,DATE,TMAX,TMIN", "Town,2001-01-01,17,9.4", 17, "°C"),
        ("DATE,NAME,PRCP,TMAX", "2001-01-01,Town,25,62", 6.2, "°C"),
        ("DATE,TMAX", "2001-01-01,262", 26.2, "°C"),
    ],
)
def test_an_order_from_noaa_is_not_in_tenths(write, load, heading, row, value, unit):
    data = load(write(f"STATION,{heading}\nXX000000001,{row}\n"), variable="TMAX")
    assert (data.item(), data.attrs["units"]) == (value, unit)


def test_degrees_that_may_be_tenths_need_their_unit(write, load):
    path = write("STATION,DATE,TMAX\nXX000000001,2001-01-01,62\n")
    with pytest.raises(ValueError, match="--units F or --units tenths"):
        load(path, variable="TMAX")
    assert [load(path, variable="TMAX", units=u).item() for u in ("F", "tenths")] == [62, 6.2]


def test_knmi_elements_need_no_description(write, load):
    text = "# STN,YYYYMMDD,SQ,TG,FXX,PG,UG,NG\n901,20010101,-1,-1,230,10132,88,9\n"
    data = load(write(text + "901,20010102,54,101,90,9990,70,8\n"))
    np.testing.assert_array_equal(
        data, [[0, -0.1, 23, 1013.2, 88, NAN], [5.4, 10.1, 9, 999, 70, 8]]
    )
    assert data.unit.values.tolist() == ["h", "°C", "m/s", "hPa", "%", "okta"]


def test_ecad_positions_come_from_the_list_of_stations(write, load):
    write(
        "   12,UPPER TOWN  ,XX,+48:30:00,-00:45:00,  9\n   13,OTHER  ,XX,+10:00:00,+10:00:00,  9\n",
        "stations.txt",
    )
    data = load(write(ECAD, "RR_STAID000012.txt").parent)
    assert (data.site.item(), data.lat.item(), data.lon.item()) == ("Upper Town", 48.5, -0.75)


@pytest.mark.filterwarnings("error::sbgp.SBGPWarning")
@pytest.mark.parametrize("text", [ECAD, GAUGE, STATION])
def test_a_clean_file_gives_no_warning(write, text):
    assert sbgp.load(write(text)).attrs["units"] == "mm"


def test_two_elements_of_one_ghcn_station(write, load):
    long = "XX000000001,20010101,WSF2,134,,,E,\nXX000000001,20010101,PRCP,254,,,E,\n"
    dly = "XX000000001200101WSF2  134  E\nXX000000001200101PRCP  254  E\n"
    order = "STATION,NAME,DATE,PRCP,WSF2\nXX000000001,Town,2001-01-01,1.00,13.4\n"
    for text, units in (long, None), (dly, None), (order, "inch"):
        data = load(write(text), sites=["PRCP", "WSF2"], units=units)
        assert data.values.tolist() == [[25.4, 13.4]]
        assert "was read, and not" not in data.attrs["notes"]


@pytest.mark.parametrize("date", ["20010101.0", "2.0010101E+07", "20 010 101"])
def test_ghcn_rows_that_went_through_a_spreadsheet_are_still_in_tenths(write, load, date):
    assert load(write(f"XX000000001,{date},PRCP,254,,,E,\n")).item() == 25.4
