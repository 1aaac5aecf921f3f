"""The files of the real data sets. Checksums vouch for their layout, so nothing is guessed."""

import io
import warnings
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.records import datasets
from sbgp.records.series import make_series
from sbgp.records.sites import Site, as_list, locate
from sbgp.records.timing.seasons import Season

_ATTRIBUTES: dict[str, dict[str, Any]] = {
    # Half a cell in degrees, with room for the grid's slight rotation.
    "flanders": {"reach": (0.125, 0.2)},
    "gusts": {"season": "10-01:03-31"},
}
# The Danube's file lists every gauge from its first row, whenever that gauge's record began. These
# are the later beginnings. With them the summer maxima are those of the file's own table of events,
# and each flood falls on the same days as at the neighbouring gauges.
_DANUBE_BEGINNINGS = {
    "1920-11-01": (13, 23),
    "1923-11-01": (4, 7, 8, 9),
    "1925-11-01": (3, 5, 14),
    "1929-11-01": (24,),
    "1930-11-01": (27,),
    "1949-11-01": (19,),
    "1950-11-01": (22, 28),
    "1953-11-01": (10,),
    "1956-10-29": (31,),
    "1958-11-01": (15, 16, 17, 18, 26),
    "1959-11-01": (20,),
}


def read(name: str, sites: Site | Sequence[Site] | None = None) -> xr.DataArray:
    """Return the series of a real data set, over the period in which any of them is observed.

    Only the files that hold `sites` are read, or downloaded.
    """
    table, attributes = _sites().query("source == @name"), _ATTRIBUTES.get(name, {})
    if sites is not None:  # providers pad their stations' numbers with zeros
        sites = [text.lstrip("0") if text.isdigit() else text for text in as_list(sites)]
    layout = _labelled(np.empty((0, len(table))), None, table).assign_attrs(attributes)
    table = table.iloc[locate(layout, sites)]
    columns = []
    for file, column in zip(table["file"], table["column"], strict=True):
        path = datasets.obtain(name, file)
        columns.append(_parsed(name, path, path.stat().st_mtime_ns)[column])
    frame = pd.concat(columns, axis=1, sort=True)
    frame = frame.loc[frame.first_valid_index() : frame.last_valid_index()]
    series = _labelled(frame.to_numpy(dtype=float, copy=True), frame.index.to_numpy(), table)
    if name == "fire":  # a list of every claim in whole calendar years
        attributes = {"events": 1, "blocks_per_year": len(frame) / frame.index.year.nunique()}
    if "season" in attributes:  # a winter is one year, though it spans two of the calendar's
        years = Season.parse(attributes["season"]).place(series["time"].values)[0]
        series = series.assign_coords(year=("time", years))
    return series.assign_attrs(attributes, source=name, credit=datasets.DATASETS[name].credit)


@cache
def _sites() -> pd.DataFrame:
    with (files("sbgp.records") / "assets" / "dataset_sites.csv").open("rb") as stream:
        return pd.read_csv(stream, dtype={"name": str, "code": str, "column": str})


def _labelled(values: np.ndarray, times: np.ndarray | None, table: pd.DataFrame) -> xr.DataArray:
    where: dict[str, Any] = {
        key: list(table[key]) for key in ("lat", "lon", "code") if table[key].notna().all()
    }
    return make_series(values, times, table["name"], units=list(table["unit"]), **where)


@cache
def _parsed(name: str, path: Path, modified: int) -> pd.DataFrame:
    """Return a file's columns by date. `modified` keeps the memory of them fresh."""
    return _PARSERS[name](io.BytesIO(datasets.verified(name, path)))


def _flanders(stream: io.BytesIO) -> pd.DataFrame:
    rain = pd.read_csv(stream, usecols=["RAIN"])
    return rain.set_axis(pd.date_range("1979-01-01", periods=len(rain), unit="s"))


def _gauges(stream: io.BytesIO) -> pd.DataFrame:
    """Return millimetres from tenths. A value whose quality code is not 0 is suspect or missing."""
    content = stream.getvalue()
    stream.seek(content.index(b"STAID, SOUID"))
    rows = pd.read_csv(stream, skipinitialspace=True, dtype={"DATE": str})
    valid = (rows["Q_RR"] == 0) & (rows["RR"] >= 0)
    return (rows[["RR"]] / 10).where(valid).set_axis(pd.to_datetime(rows["DATE"], format="%Y%m%d"))


def _danube(stream: io.BytesIO) -> pd.DataFrame:
    flow = _r_objects(stream)["danube"]["data_raw"]
    numbers = [str(number + 1) for number in range(flow.shape[1])]
    # R's NA is a signalling NaN, on which NumPy's arithmetic warns and its nanmax fails.
    values = np.where(np.isnan(flow.values), np.nan, flow.values)
    gauges = pd.DataFrame(values, pd.to_datetime(flow["dim_0"].values), numbers)
    for beginning, late in _DANUBE_BEGINNINGS.items():
        columns = list(map(str, late))
        gauges[columns] = gauges[columns].shift((pd.Timestamp(beginning) - gauges.index[0]).days)
    return gauges


def _miami(stream: io.BytesIO) -> pd.DataFrame:
    rows = pd.read_csv(stream)
    return rows.set_axis(pd.to_datetime(rows.pop("Date"), format="%m/%d/%Y"))


def _fire(stream: io.BytesIO) -> pd.DataFrame:
    claims = _r_objects(stream)["danishmulti"]
    return claims.set_axis(pd.to_datetime(claims.pop("Date"), unit="D"))


def _gusts(stream: io.BytesIO) -> pd.DataFrame:
    """Return km/h from hundreds of km/h. Rounding keeps equal gusts equal."""
    gusts = _r_objects(stream)["gust"]
    days = pd.to_datetime(gusts.pop("dates"), unit="D")
    return (100 * gusts).round(3).set_axis(days)


def _r_objects(stream: io.BytesIO) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings():  # R's dates and tibbles arrive as numbers and data frames
        warnings.filterwarnings("ignore", "Missing constructor")
        return dict(rdata.read_rda(stream))


_PARSERS = {
    "flanders": _flanders,
    "gauges": _gauges,
    "danube": _danube,
    "miami": _miami,
    "fire": _fire,
    "gusts": _gusts,
}
