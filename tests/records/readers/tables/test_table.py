import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
DAYS = pd.date_range("2020-01-25", periods=40, name="date")
FRAME = pd.DataFrame({"Liège": RNG.gamma(1, 5, 40), "Namur": RNG.gamma(2, 900, 40)}, DAYS).round(2)
CLEAN = FRAME.to_csv(lineterminator="\n")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
LONG = FRAME.reset_index().melt("date", var_name="station", value_name="rain")
PARTS = FRAME.assign(Year=DAYS.year, Month=DAYS.month, Day=DAYS.day)


def numbers_as(spell):
    return FRAME.map(lambda x: spell(f"{x:,.2f}")).to_csv(sep=";")


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("è", "e\u0300"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal comma": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal comma": FRAME.to_csv(decimal=","),
    "thousands commas": numbers_as(str),
    "thousands points": numbers_as(lambda x: x.translate(str.maketrans(",.", ".,"))),
    "thousands spaces": numbers_as(lambda x: x.translate(str.maketrans(",.", "\u202f,"))),
    "spaces": CLEAN.replace(",", "   "),
    "pipes": CLEAN.replace(",", " | "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Rain, by day\nExported:,2024-03-01\nRows,40\n\n" + CLEAN,
    "comments": "# made on 1 May 2020\n# " + CLEAN + "# the end\n",
    "group names": ",Gauges,\n" + CLEAN,
    "units row": HEADER + ",mm,m3/s\n" + BODY,
    "dashes for units": HEADER + "-,-,-\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n,,\n \n"),
    "offset": "".join("," + line for line in [HEADER, *ROWS]),
    "totals and a remark": CLEAN + "Total,1,2\nSource: the gauge book\n",
    "repeated header": HEADER + "".join(ROWS[:20]) + HEADER + "".join(ROWS[20:]),
    "repeated rows": CLEAN + "".join(ROWS[:3]),
    "unsorted": FRAME.sample(frac=1, random_state=0).to_csv(),
    "date last": FRAME.assign(DATUM=DAYS).to_csv(index=False),
    "unnamed dates": FRAME.rename_axis(None).to_csv(),
    "row numbers": FRAME.reset_index().to_csv(),
    "r row names": FRAME.reset_index().to_csv(index_label=False),
    "remarks column": FRAME.assign(remark="checked, twice").to_csv(),
    "year month day": PARTS.to_csv(index=False),
    "month names": PARTS.assign(Month=DAYS.month_name()).to_csv(index=False),
    "date and its parts": PARTS.to_csv(),
    "serial dates": FRAME.set_axis(pd.Index(range(43855, 43895), name="date")).to_csv(),
    "long": LONG.to_csv(index=False),
    "long unsorted": LONG.sample(frac=1, random_state=1).to_csv(index=False),
    "long odd names": LONG.set_axis(["when", "where", "mm"], axis=1).to_csv(index=False),
    "long mixed case": LONG.to_csv(index=False).replace("02-03,Namur", "02-03, NAMUR"),
    **{
        spelling: FRAME.to_csv(date_format=spelling)
        for spelling in (
            "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d %b %Y", "%B %d, %Y",
            "%d-%b-%y", "%a %d %B %Y", "%Y-%m-%dT08:00:00+01:00", "%m/%d/%Y 9:00 AM",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(write, load, way):
    data = load(write(SAVED[way]))
    assert data.site.values.tolist() == ["Liège", "Namur"]
    np.testing.assert_array_equal(data, FRAME)
    np.testing.assert_array_equal(data.time, DAYS)


@pytest.mark.parametrize(
    ("way", "note"),
    [
        ("totals and a remark", "2 rows of totals"),
        ("repeated rows", "3 duplicate rows"),
        ("cp1252", "--encoding"),
        ("%d-%b-%y", "two digits"),
        ("serial dates", "spreadsheet"),
    ],
)
def test_what_is_dropped_or_assumed_is_said(write, load, way, note):
    assert note in load(write(SAVED[way])).attrs["notes"]
    assert load(write(CLEAN)).attrs["notes"] == ""


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("date,a\n01/02/2020,1\n02/01/2020,2\n", "date_order", "dmy", [2, 1]),
        ("date,a\n01/02/2020,1\n02/01/2020,2\n", "date_order", "mdy", [1, 2]),
        ("a;b\n1,234;5\n2,345;6\n", "decimal", "comma", [1.234, 2.345]),
        ("a;b\n1.234;5\n2.345;6\n", "decimal", "comma", [1234, 2345]),
        ("date,a\n2020-01-01,1\n2020-01-01,4\n", "duplicates", "sum", [5]),
        ("date,a\n2020-01-01,1\n2020-01-01,4\n", "duplicates", "last", [4]),
        ("a,b\n1,2\nM,3\n4,5\n", "missing", "M", [1, np.nan, 4]),
        ("Киев,b\n1,2\n3,4\n".encode("cp1251"), "encoding", "cp1251", [1, 3]),
        (
            "from,to,a\n2020-01-02,2020-01-03,1\n2020-01-01,2020-01-04,2\n",
            "date_column",
            "FROM",
            [2, 1],
        ),
        ("date,k,a\n2020-01-01,7,1\n2020-01-01,8,2\n", "site_column", "k", [1]),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, load, text, option, value, expected):
    with pytest.raises(ValueError, match="--" + option.replace("_", "-")):
        load(write(text))
    np.testing.assert_array_equal(load(write(text), **{option: value})[:, 0], expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("2020-02-03", "2020-02-30"), "line 11: '2020-02-30' is not a date"),
        (CLEAN.replace("2020-01-25", "unknown"), "line 2: 'unknown' is not a date"),
        (CLEAN.replace("02-03,", "02-03,about "), "line 11, column 'Liège'"),
        (CLEAN.replace("02-03,", '02-03,"'), "line 11 opens a quotation mark"),
        (CLEAN.replace(".", ","), "decimal comma"),
        (
            HEADER + "".join(ROWS[:9]) + ROWS[9].replace(".", ",") + "".join(ROWS[10:]),
            "line 11 has more",
        ),
        ("date,a\n13/01/2020,1\n14/01/2020,1\n01/15/2020,2\n", "line 4.*order of the others"),
        ("a,b\n1,2\n1e999,3\n", "finite"),
        (HEADER + "2020-01-01,T,T\n" + BODY, "line 2, column 'Liège': 'T'"),
        (HEADER + ROWS[0] + "gauge moved,see notes\n" + "".join(ROWS[1:]), "line 3: 'gauge moved'"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n", "line 3 has fewer fields"),
        ("a\tb\n1.200\t5\n950\t6\n", "--decimal"),
        (FRAME.T.to_csv(), "along a row"),
        (FRAME.map("{} mm".format).to_csv(), "plain numbers: line 2 has.* mm'"),
        ("a,a\n1,2\n3,4\n", "two columns are called 'a'"),
    ],
    ids=range(15),
)
def test_a_fault_is_located(write, load, text, cause):
    with pytest.raises(ValueError, match=cause):
        load(write(text))


@pytest.mark.parametrize(
    "code", ["", "NA", "n/a", "NaN", "-", "#DIV/0!", "-9999", "-99.9", "999.9", "1e36"]
)
def test_missing_codes(write, load, code):
    data = load(write(f"a,b\n1,2\n{code},3\n0,5\n"))
    np.testing.assert_array_equal(data[:, 0], [1, np.nan, 0])


def test_a_code_that_could_be_real_is_kept_and_doubted(write, load):
    path = write("flow,rain\n4000,99.9\n9999,3\n999,-1\n20,-1\n30,-1\n40,25\n")
    data = load(path)
    np.testing.assert_array_equal(data[:3].T, [[4000, 9999, 999], [99.9, 3, -1]])
    assert "--missing=9999" in data.attrs["notes"]
    assert load(path, missing=[9999])[1, 0].isnull()


def test_negative_values_are_data(write, load):
    data = load(write("a,b\n-1,-120\n25,-99\n30,80\n2,-3.5\n"))
    assert data[:, 1].values.tolist() == [-120, -99, 80, -3.5]
    assert load(write("a,b\n-1,1\n25,2\n-4,3\n")).values[0, 0] == -1


@pytest.mark.parametrize(
    "names",
    [
        ("NO", "NO2"),
        ("gauge", "radar"),
        ("obs", "mm"),
        ("HR", "DD"),
        ("6447", "6451"),
        ("=A1", "<b>$x$'"),
    ],
)
@pytest.mark.parametrize("first", ["date", None])
def test_series_keep_names_that_look_like_something_else(write, load, names, first):
    frame = (FRAME.set_axis(names, axis=1).rename_axis(first) * 10).round().astype(int)
    data = load(write(frame.to_csv()))
    assert tuple(data.site.values) == names
    np.testing.assert_array_equal(data, frame)


def test_tables_without_dates(write, load):
    for text in (
        FRAME.to_csv(index=False),
        FRAME.to_csv(index=False, header=False),
        FRAME.to_csv(index=False) + ",".join(map(str, FRAME.sum())),
        FRAME.reset_index(drop=True).rename_axis("time").to_csv(),
        LONG.drop(columns="date").to_csv(index=False),
    ):
        data = load(write(text))
        np.testing.assert_array_equal(data, FRAME)
        assert data.time.dtype.kind == "i"


def test_units_come_from_the_headings(write, load):
    path = write("date,Rain (mm),Flow [m3/s],note\n" + BODY)
    assert load(path).unit.values.tolist() == ["mm", "m3/s"]
    assert load(path, sites="Rain (mm)").attrs["units"] == "mm"


def test_only_the_chosen_columns_must_be_clean(write, load):
    path = write(FRAME.assign(other=["?!"] + [1] * 39).to_csv())
    np.testing.assert_array_equal(load(path, sites=["namur", "liege"]), FRAME.iloc[:, ::-1])


def test_a_long_table_with_positions_and_several_variables(write, load):
    north = LONG.station == "Liège"
    path = write(
        LONG.assign(lat=np.where(north, 50.6, 50.4), lon=5.0, wind=3.5).to_csv(index=False)
    )
    assert load(path).sizes["site"] == 4
    np.testing.assert_array_equal(load(path, variable="rain", sites="50.4,5")[:, 0], FRAME.Namur)


def test_clock_times_across_summer_time(write, load):
    hours = pd.date_range("2020-10-24", periods=72, freq="h", tz="Europe/Brussels", name="time")
    data = load(write(pd.DataFrame({"a": np.arange(72) / 2}, hours).to_csv()))
    assert set(np.diff(data.time)) == {np.timedelta64(1, "h")}
    split = load(write("date,time,a\n2020-01-01,23:00,1\n2020-01-01,24:00,2\n2020-01-02,1:00,3\n"))
    assert set(np.diff(split.time)) == {np.timedelta64(1, "h")}


@pytest.mark.parametrize("spelling", ["%Y-%m", "%m/%Y", "%b %Y"])
def test_monthly_dates(write, load, spelling):
    months = pd.date_range("2001", periods=40, freq="MS", name="month")
    assert list(load(write(FRAME.set_axis(months).to_csv(date_format=spelling))).time) == list(
        months
    )


def test_a_long_record_with_a_late_start_a_mistyped_year_and_flags(write, load):
    frame = pd.DataFrame({"a": np.arange(3000) / 4, "b": 1.5}, pd.date_range("2001", periods=3000))
    frame.iloc[:2500] = np.nan
    np.testing.assert_array_equal(load(write(frame.to_csv(index=False, na_rep="NA"))), frame)
    data = load(write(frame.assign(a_flag=0).to_csv().replace("2001-01-05", "2101-01-05")))
    assert data.site.values.tolist() == ["a", "b"]
    assert "line 6 is years from" in data.attrs["notes"]
    assert "'a_flag' read as quality flags" in data.attrs["notes"]


def test_a_long_table_of_stations_and_variables(write, load):
    both = pd.concat([LONG.assign(variable="wind", rain=1), LONG.assign(variable="rain")])
    data = load(write(both.to_csv(index=False)), sites=["Liège rain", "Namur rain"])
    np.testing.assert_array_equal(data, FRAME)


def test_workbooks(tmp_path, load):
    book = openpyxl.Workbook()
    book.active.append(["Notes from", 2020])
    sheet = book.create_sheet("Rain")
    for row in (["A title"], [], [None, "date", "a", "b"]):
        sheet.append(row)
    for day in range(1, 26):
        sheet.append([None, datetime.date(2020, 1, day), 1.234, f"{day},5"])
    book.save(tmp_path / "book.xlsx")
    data = load(tmp_path / "book.xlsx")
    assert data.sel(time="2020-01-07").values.tolist() == [1.234, 7.5]
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(ValueError, match="--sheet"):
        load(tmp_path / "book.xlsx")
    assert load(tmp_path / "book.xlsx", sheet="rain").equals(data)
