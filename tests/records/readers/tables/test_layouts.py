"""Invented values in the layouts of real files, none of which has a reader of its own."""

import warnings

import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.cli.main import main

DAYS = pd.date_range("2001-01-13", periods=60)
HOURS = pd.date_range("2001-01-13", periods=60, freq="h")
MONTHS = pd.date_range("1990", periods=60, freq="MS")
A, B = np.random.default_rng(0).gamma(2, 5, (2, 60)).round(1) + 0.5
NAN = np.nan


def rows(form, times=DAYS, part=slice(None)):
    lines = [
        form.format(t=t, a=a, b=b, k=k + 1, comma=str(a).replace(".", ",")) + "\n"
        for k, (t, a, b) in enumerate(zip(times, A, B, strict=True))
    ]
    return "".join(lines[part])


def heard(source, **options):
    """Return what `load` gives, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sbgp.SBGPWarning)
        data = sbgp.load(source, **options)
    return data, "\n".join(str(w.message) for w in caught if w.category is sbgp.SBGPWarning)


PLAIN = "{t:%Y-%m-%d},{a},{b}"
BODY = rows(PLAIN)
LAYOUTS = {
    "keys in two fields": (
        "file,timestamp,2020-01-01T10:00:00\nstation,name,Mill\ndataType,units,m3/s\n"
        "data,last,2001-03-13\n" + rows("{t:%Y-%m-%d},{a}"),
        ["X1"], DAYS, "m3/s",
    ),
    "a logger's four headings": (
        'TOA5,Mast,CR1000,1234,Std.32\nTIMESTAMP,RECORD,a,b\nTS,RN,mm,mm\n,,Tot,Max\n'
        + rows('"{t}",{k},{a},{b}', HOURS),
        ["a", "b"], HOURS, "mm",
    ),
    "sentences over spaces": (
        'Mill\nLocation: 287800E, Lat 54.352 Lon -6.649, 62 metres\nThe "old gauge\n'
        " yyyy mm a b\n degC mm\n" + rows(" {t:%Y %m} {a} {b}", MONTHS, slice(-1))
        + rows(" {t:%Y %m} {a}* {b}# Provisional", MONTHS, slice(-1, None)),
        ["a", "b"], MONTHS, "",
    ),
    "decimal commas between spaces": (
        "Messstelle:  Dorf\nPegelnullpunkt:\n 01.01.1970    300,10\nEinheit:   m³/s\nWerte:\n"
        + rows("{t:%d.%m.%Y %H:%M:%S}    {comma}"),
        ["X1"], DAYS, "m³/s",
    ),
    "declared layout": (
        "#SANR5|*|SNAMEBad Au|*|\n#TZUTC+1|*|CUNITcm|*|\n#LAYOUT(timestamp,value,status)|*|\n"
        + rows("{t:%Y%m%d%H%M%S} {a} 200", HOURS),
        ["value"], HOURS, "cm",
    ),
    "dated description and a side column": (
        "Namn;Nr\nAu;1887\n\nFrom;To;Height\n1913-01-01 00:00:00;2020-01-01 00:00:00;388.0\n\n"
        "Datum;Tid (UTC);a;Kvalitet;;Tidsutsnitt:\n" + rows("{t:%Y-%m-%d;%H:%M:%S};{a};G", HOURS),
        ["a"], HOURS, "",
    ),
    "the station in every row": (
        "Longitude (x),Latitude (y),Station Name,Climate ID,Date/Time (LST),Year,Month,Day,"
        "Time (LST),a (mm),a Flag,b (mm),b Flag,Hmdx,Hmdx Flag\n"
        + rows("-80.3,43.4,AU,6000001,{t:%Y-%m-%d %H:%M,%Y,%m,%d,%H:%M},{a},,{b},,,", HOURS),
        ["a", "b"], HOURS, "mm",
    ),
    "units and a ruler between spaces": (
        "Tide at the quay\n\ndate a (m) b (m)\n-------- ---\n" + rows("{t} {a} {b}", HOURS),
        ["a", "b"], HOURS, "m",
    ),
    "commented names between spaces": (
        "# Made by hand\n# date a b\n" + rows("{t:%Y-%m-%d} {a} {b}"), ["a", "b"], DAYS, "",
    ),
    "row numbers without a name": (
        '"Date" "last year" "b"\n' + rows('"{k}" {t:%Y-%m-%d} {a} {b}'),
        ["last year", "b"], DAYS, "",
    ),
    "a summary below": (
        f"Made 1 May 2020\ndate,a,b\n{BODY}Records:,60\nLargest:\n2001-02-02,99,99\n",
        ["a", "b"], DAYS, "",
    ),
    "positions under the names": (
        f"date,a,b\nLatitude,50.1,50.2\nLongitude,4.1,4.2\n{BODY}", ["a", "b"], DAYS, "",
    ),
    "widths under the names": (f"date,a,b\n10d,8s,8s\n{BODY}", ["a", "b"], DAYS, ""),
    "files one after another": (
        "".join("Gauge: Au\ndate,a,b\n" + rows(PLAIN, DAYS, slice(k, k + 20)) for k in (40, 0, 20)),
        ["a", "b"], DAYS, "",
    ),
    "a stamp and its date": (
        "dateTime,date,a\n" + rows("{t:%Y-%m-%dT09:00:00},{t:%Y-%m-%d},{a}"), ["a"], DAYS, "",
    ),
    "numbered stations by year": (
        "Year,6447,6451\n" + rows("{t:%Y},{a},{b}", pd.date_range("1950", periods=60, freq="YS")),
        ["6447", "6451"], pd.date_range("1950", periods=60, freq="YS"), "",
    ),
}  # fmt: skip


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_table_is_found_without_a_warning(write, layout):
    text, names, times, unit = LAYOUTS[layout]
    data, doubts = heard(write(text))
    assert (data.site.values.tolist(), data.attrs["units"], doubts) == (names, unit, "")
    np.testing.assert_array_equal(data.T, [A, B][: len(names)])
    np.testing.assert_array_equal(data.time, times)


@pytest.mark.parametrize("seed", range(12))
def test_any_text_may_stand_above_and_below(write, load, seed):
    rng = np.random.default_rng(seed)
    lines = [
        "Rain at two sites", "Height:,12.5", "Valid from:,1970-01-01", "# 3 gauges, 2 kept",
        "[Details]", "Period,1970-01-01,1999-12-31", "Moved:\n1985-06-01,3,4\nEnd of moves:",
        "A = accumulated", "1,2,3,4,5,6", "-----",
    ]  # fmt: skip
    above, below = ("\n".join(rng.choice(lines, rng.integers(8), False)) for _ in range(2))
    text = f"{above}\ndate,a,b\n{BODY}Notes:\n{below}\n".replace(",", rng.choice([",", ";", "\t"]))
    data = load(write(text))
    assert data.site.values.tolist() == ["a", "b"]
    np.testing.assert_array_equal(data.T, [A, B])


@pytest.mark.parametrize(
    ("text", "second"),
    [
        (f"date,a,b\n{BODY}\ndate,c,d\n" + rows("{t:%Y-%m-%d},{b},{a}"), 64),
        (f"Site: Au\ndate,a,b\n{BODY}Site: Ort\ndate,a,b\n" + rows("{t:%Y-%m-%d},{b},{a}"), 65),
        ("#SANR5|*|\n" + rows("{t:%Y%m%d} {a}") + "#SANR6|*|\n" + rows("{t:%Y%m%d} {b}"), 63),
        ("a,b\n" + rows("{a},{b}") + "c,d\n" + rows("{b},{a}"), 63),
    ],
    ids=range(4),
)
def test_two_tables_are_never_pooled(write, load, text, second):
    with pytest.raises(ValueError, match=f"lines {second} to .* two tables.*--first-row"):
        load(write(text), duplicates="keep")
    np.testing.assert_array_equal(load(write(text), first_row=second)[:, 0], B)
    first, doubts = heard(write(text), first_row=2)
    np.testing.assert_array_equal(first[:, 0], A)
    assert "60 rows of numbers outside the table" in doubts


def test_a_remark_among_the_rows_loses_none_of_them(write):
    text = (
        f"date,a,b\n{rows(PLAIN, DAYS, slice(9))}Gauge moved\n{rows(PLAIN, DAYS, slice(9, None))}"
    )
    data, doubts = heard(write(text))
    np.testing.assert_array_equal(data.T, [A, B])
    assert "'Gauge moved', on line 11" in doubts


def test_options_name_the_header_the_first_row_and_the_columns(write, load, capsys):
    path = write("date,a,b\nsensor,left,right\nserial,70,71\n" + BODY)
    with pytest.raises(ValueError, match="line 3: 'serial' is not a date.*--first-row 4"):
        load(path)
    data = load(path, header_line=1, first_row=4)
    assert data.site.values.tolist() == ["a", "b"]
    np.testing.assert_array_equal(data.T, [A, B])
    assert load(path, first_row=14, header_line=0).site.values.tolist() == ["X1", "X2"]
    np.testing.assert_array_equal(
        load(path, first_row=14, columns="date,-,q").sel(site="q"), B[10:]
    )
    for options, cause in [
        ({"header_line": 5}, "line 5 holds no column names"),
        ({"first_row": 4, "columns": "date,q"}, "2 names for 3 columns"),
        ({"first_row": 900}, "no rows of numbers"),
        ({"first_row": 0}, "number of a line"),
        ({"first_row": 1, "header_line": 1}, "below header_line"),
    ]:
        with pytest.raises(ValueError, match=cause):
            load(path, **options)
    assert main(["inspect", str(path), "--first-row", "4", "--columns", "date,mill,ford"]) == 0
    assert "ford" in capsys.readouterr().out


def test_columns_without_names_are_doubted_until_they_get_some(write):
    path = write(rows("{t:%d %b %Y} {a}"))
    assert "--columns" in heard(path)[1]
    data, doubts = heard(path, columns=["day", "month", "year", "flow"])
    assert (data.to_pandas()["flow"].to_dict(), doubts) == (dict(zip(DAYS, A, strict=True)), "")


def test_only_chosen_columns_of_several_files_must_be_numbers(write, load):
    form = "{t:%Y-%m-%d},{a},{b},7"
    files = [
        write("date,rain,tmax,gust\n" + rows(text).replace(",7\n", ",see log\n", 1), f"{name}.csv")
        for name, text in (("mill", form), ("ford", form.replace("{a},{b}", "{b},{a}")))
    ]
    np.testing.assert_array_equal(load(files, sites=["mill rain", "ford rain"]).T, [A, B])
    with pytest.raises(ValueError, match="'gust': 'see log'"):
        load(files, sites=["mill rain", "ford gust"])


def one_column(write, last, head="date,rain", above=""):
    """Return the values that rows add to a column with a zero, and the warnings."""
    more = "".join(f"2001-03-{15 + k},{row}\n" for k, row in enumerate(last))
    text = f"{above}{head}\n{rows('{t:%Y-%m-%d},{a}')}2001-03-14,0\n{more}"
    data, doubts = heard(write(text))
    return data.values[61:, 0].tolist(), doubts


@pytest.mark.parametrize(
    ("written", "value", "doubt"),
    [
        ("<0.5", 0.5, ""), ("<= 1", 1, ""), ('"≤0,2"', 0.2, ""), ("T", 0, ""), ("Trace", 0, ""),
        ("<LOD", 0, ""), ("12.5E", 12.5, ""), ("12.5*", 12.5, ""),
        ("<25", 25, "keep the threshold above"), (">30", 30, "understates"),
        ("12.5X", NAN, "flagged 'X', unexplained"),
    ],
)  # fmt: skip
def test_values_that_are_not_plain_numbers(write, written, value, doubt):
    values, doubts = one_column(write, [written])
    assert values == pytest.approx([value], nan_ok=True)
    assert doubt in doubts and bool(doubt) == bool(doubts)


def test_a_frame_has_low_values_too(write):
    frame = pd.read_csv(write("date,a,b\n" + BODY + "2001-03-14,<1,2\n"))
    assert sbgp.block_maxima(frame, 1).values[-1].tolist() == [1, 2]


@pytest.mark.parametrize("written", ["about 12", "10-15", "1.5M"])
def test_no_one_is_advised_to_call_an_amount_missing(write, load, written):
    path = write("date,loss\n" + rows("{t:%Y-%m-%d},{k}000") + f"2001-03-14,{written}\n")
    with pytest.raises(ValueError, match="line 62") as refusal:
        load(path)
    assert "--missing" not in str(refusal.value)
    assert "the rest is biased" in heard(path, missing=written)[1]


def test_a_frequent_word_that_is_called_missing_is_doubted(write):
    path = write("date,flow\n" + rows("{t:%Y-%m-%d},{a}").replace(".0\n", ".0\n2002-01-01,ice\n"))
    assert "written 'ice' read as missing; if they are low" in heard(path, missing="ice")[1]


@pytest.mark.parametrize(
    ("head", "above", "last", "expected", "doubt"),
    [
        ("rain,rain_flag", "# 7 = accumulated\n", ["0,", "90,7"], [0, NAN], ""),
        ("rain,quality", "", ["3,Good", "90,Suspect"], [3, NAN], ""),
        ("rain,Flag", "G: not suspect\n", ["3,G", "4,"], [3, 4], ""),
        ("rain,days accumulated", "", ["2,1", "0,", "0,", "90,3"], [2, NAN, NAN, NAN], ""),
        ("rain,rain flag,Climate ID", "", ["0,C", "90,F", "0,T"], [NAN, NAN, 0], ""),
        ("rain,rain flag", "", ["0,C", "90,A"], [0, 90], "flagged 'A' were kept, though among"),
        ("rain", "Missing value: 77\n", ["77", "3"], [NAN, 3], ""),
    ],
)
def test_flags_mean_what_the_file_says(write, head, above, last, expected, doubt):
    values, doubts = one_column(write, last, f"date,{head}", above)
    assert values == pytest.approx(expected, nan_ok=True)
    assert doubt in doubts and bool(doubt) == bool(doubts)


def test_rejected_annual_maxima_are_missing(write, load):
    text = (
        "[AM Details]\nYear Type,Water Year,Oct\n[END]\n[AM Rejected]\n1971,1972\n[END]\n"
        "[AM Values]\n30 Sep 1971,1.5,1\n01 Oct 1971,2.5,1\n30 Sep 1973,3.5,1\n13 Jan 1974,4.5,1\n"
    )
    np.testing.assert_array_equal(load(write(text), variable="flow")[:, 0], [1.5, NAN, NAN, 4.5])


def test_parquet(tmp_path, load, monkeypatch):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"date": DAYS, "a": A, "b": B}).to_parquet(tmp_path / "rain.parquet")
    data = load(tmp_path)
    np.testing.assert_array_equal(data.T, [A, B])
    np.testing.assert_array_equal(data.time, DAYS)

    def absent(path):
        raise ImportError

    monkeypatch.setattr(pd, "read_parquet", absent)
    with pytest.raises(ValueError, match="rain.parquet: .*pip install pyarrow"):
        load(tmp_path)


@pytest.mark.parametrize("first", ["", "NA"])
def test_a_gap_in_the_first_row_keeps_the_names(write, load, first):
    data = load(write(f"a,b\n{first},3\n" + rows("{a},{b}")))
    assert data.to_pandas().iloc[0].to_dict() == pytest.approx({"a": NAN, "b": 3}, nan_ok=True)


def test_choosing_one_of_two_columns_of_dates_is_doubted(write):
    path = write("date,a,date 2,b\n" + rows("{t:%Y-%m-%d},{a},{t:2005-%m-%d},{b}"))
    assert "'date 2' may also say when" in heard(path, date_column="date")[1]


def test_other_columns_may_share_a_name_or_hold_units(write):
    data, doubts = heard(
        write("date,a,n,n,cost\n" + rows("{t:%Y-%m-%d},{a},1.5,2.5,${k}")), sites=["a"]
    )
    np.testing.assert_array_equal(data[:, 0], A)
    assert "'cost' has units" in doubts


def test_stations_above_their_variables_join_the_names(write, load):
    data = load(write(",Au,Ort\ndate,rain,rain\n" + BODY + ",1,2\n"))
    assert data.to_pandas().to_dict("list") == {"Au rain": list(A), "Ort rain": list(B)}
    assert "1 row without a date" in data.attrs["notes"]
