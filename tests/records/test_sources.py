import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

import sbgp
from sbgp.records import options

TABLE = "date,a,b\n2020-01-01,1,2\n2020-01-02,3,4\n2020-01-03,5,6\n"


def rain(first, values, freq="D", name="rain"):
    days = pd.date_range(first, periods=len(values), freq=freq, name="date")
    return pd.DataFrame({name: values}, days).to_csv()


def test_files_are_recognised_by_content_and_unpacked(write, load, tmp_path):
    with zipfile.ZipFile(tmp_path / "packed.nc", "w") as archive:
        archive.writestr("folder/data.csv", TABLE)
        archive.writestr("stations.txt", "a list of stations")
        archive.writestr("__MACOSX/._data.csv", "\0\1")
    packed = write(gzip.compress(TABLE.encode()), "b.csv.gz")
    for path in (write(TABLE, "a [1].xlsx"), packed, tmp_path / "packed.nc"):
        assert load(path).values.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_one_file_for_each_site_is_aligned_by_date(write, load):
    write(rain("2020-01-01 08:00", [1, 2, 3, 4]), "gauges/Uccle.csv")
    folder = write(rain("2020-01-02 09:00", [5, 6, 7, 8]), "gauges/Wavre.csv").parent
    for source in (folder, folder / "*.csv"):
        data = load(source, sites=["wavre", "uccle"])
        np.testing.assert_array_equal(data.T, [[np.nan, 5, 6, 7, 8], [1, 2, 3, 4, np.nan]])


def test_one_file_for_each_period_is_one_record(write, load):
    files = [write(rain("2021", [4, 5, 6]), "b.csv"), write(rain("2020-12-29", [1, 2, 3]), "a.csv")]
    assert load(files).T.values.tolist() == [[1, 2, 3, 4, 5, 6]]


def test_a_gauge_pairs_with_a_grid_cell(write, write_grid, load):
    grid = write_grid([0.001, 0.002, 0.003], pd.date_range("2020", periods=3))
    data = load([write(rain("2020", [7, 8, 9], name="Uccle")), grid], sites=["Brussels", "Uccle"])
    assert data.values.tolist() == [[1, 7], [2, 8], [3, 9]]


@pytest.mark.parametrize(
    ("other", "cause"),
    [(rain("2021", [1, 2, 3], "h", "a"), "different time steps"), ("x,y\n1,2\n3,4\n", "no dates")],
)
def test_files_that_cannot_be_aligned(write, other, cause):
    with pytest.raises(ValueError, match=cause):
        sbgp.load([write(TABLE), write(other, "other.csv")])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"just words\nand more\n", "no rows of numbers"),
        (bytes(range(256)) * 9, "not a table"),
        (b"GRIB\0\0\0\2", "GRIB"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "xls"),
        (b"PK\x03\x04 cut short", "damaged"),
        (gzip.compress(TABLE.encode())[:-12], "damaged"),
        (b"\x89HDF\r\n\x1a\n cut short", "damaged"),
    ],
    ids=range(8),
)
def test_an_unreadable_file_gives_one_line_with_its_name(write, content, cause):
    with pytest.raises(ValueError, match=rf"^data\.csv.*{cause}") as error:
        sbgp.load(write(content))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("source", "settings", "cause"),
    [
        ("flandres", {}, "no file 'flandres'"),
        ("", {}, "no file"),
        ([], {}, "one or more paths"),
        (np.ones((3, 2)), {}, "sbgp.exceedances"),
        (["synthetic", "a.csv"], {}, "combined"),
        ("synthetic", {"dayfirst": True}, "no option 'dayfirst'"),
        ("synthetic", {"decimal": ";"}, "point, comma"),
        ("synthetic", {"encoding": "klingon"}, "no encoding"),
    ],
)
def test_a_bad_call_is_refused(source, settings, cause):
    with pytest.raises(ValueError, match=cause):
        sbgp.load(source, **settings)


@pytest.mark.parametrize(
    "limit", ["MAX_TEXT_BYTES", "MAX_TABLE_CELLS", "MAX_FILES", "MAX_VALUES", "MAX_UNPACKED_BYTES"]
)
def test_each_limit_is_enforced(tmp_path, monkeypatch, load, limit):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("a.csv", rain("2020", [1, 2, 3]))
        archive.writestr("b.csv", rain("2020", [4, 5, 6]))
    assert load(tmp_path / "both.zip").shape == (3, 2)
    monkeypatch.setattr(options, limit, 1)
    with pytest.raises(ValueError, match="limit|up to"):
        load(tmp_path / "both.zip")


def test_a_loaded_array_can_be_saved_and_read_again(write_grid, load, tmp_path):
    packing = {"dtype": "int16", "_FillValue": -32767}
    files = [
        write_grid(
            [0, top], pd.date_range(day, periods=2), f"{day}.nc", scale_factor=top / 3e4, **packing
        )
        for day, top in (("2020-01-01", 0.003), ("2020-01-03", 0.09))
    ]
    load(files).to_netcdf(tmp_path / "merged.nc")
    again = load(tmp_path / "merged.nc", sites="Brussels")
    assert again.values.ravel() == pytest.approx([0, 3, 0, 90])


def test_a_text_without_a_table_is_passed_over_unless_it_is_named(write, load):
    files = [
        write(TABLE, "site/data.csv"),
        write("Ask the warden\nfor the key\n", "site/hints.txt"),
    ]
    assert "hints.txt: it holds no table" in load(files[0].parent).attrs["notes"]
    with pytest.raises(ValueError, match="^hints.txt"):
        load(files)


def test_parquet_files_are_told_apart_as_tables_are(tmp_path, load):
    pytest.importorskip("pyarrow")
    days = pd.date_range("2020", periods=4, name="date")
    for name, values in ("mill", [1.5, 7, 3, 2]), ("ford", [9.5, 4, 8, 6]):
        pd.DataFrame({"flow": values}, days).to_parquet(tmp_path / f"{name}.parquet")
    assert load(tmp_path, sites=["mill", "ford"]).T.values.tolist() == [
        [1.5, 7, 3, 2],
        [9.5, 4, 8, 6],
    ]


def test_a_logger_on_winter_time_all_year(write, load):
    data = load(write(rain("2021-03-28", [1, 5, 2, 7, 3], "h")), timezone="CET")
    assert (data.attrs["utc_offset"], data.time.dt.hour.values.tolist()) == (3600, [0, 1, 2, 3, 4])
