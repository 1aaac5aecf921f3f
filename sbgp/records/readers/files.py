"""Handing each table or station file to its reader, and gathering what the readers note."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import xarray as xr

from sbgp.records.options import Options
from sbgp.records.paths import naming
from sbgp.records.readers.agencies import ghcn, open_meteo, stations
from sbgp.records.readers.tables import frame, table
from sbgp.records.readers.tables.shapes import NoTable
from sbgp.records.readers.tables.sheet import read_text, read_workbook, text_of
from sbgp.records.series import Remark, is_dated, listing


def read(
    files: Sequence[tuple[Path, str]],
    named: Collection[Path],
    options: Options,
    sites: list[str],
    alone: bool,
    notes: list[str],
) -> list[xr.DataArray]:
    """Return the series of files, each given with its kind.

    A file without a table is passed over if others have one, unless it was `named` by the user.
    """
    parts, said, refusals = [], list[tuple[str, str]](), []
    for path, kind in files:
        with naming(path):
            try:
                found, own = _read_file(path, kind, options, sites, alone)
            except NoTable as refusal:
                if path in named:
                    raise
                refusals.append(f"{path.name}: {refusal}")
                found, own = [], [Remark("it holds no table, and was passed over")]
            if not (alone or all(map(is_dated, found))):
                raise ValueError("it has no dates, so it cannot be aligned with other files")
        parts += found
        said += [(path.name, note) for note in own]
    if refusals and not parts:
        raise ValueError(refusals[0])
    notes += _each_once(said)
    return parts


def _read_file(
    path: Path, kind: str, options: Options, sites: list[str], alone: bool
) -> tuple[list[xr.DataArray], list[str]]:
    origin = {"file": (str(path), path.parent.name, path.stem)}
    if kind == "parquet":
        parts = frame.read(frame.read_parquet(path), options, notes := list[str]())
        return [part.assign_attrs(origin) for part in parts], notes
    if kind == "dly":
        sheet = ghcn.unfold_dly(text_of(path, options)[0], path.stem)
    elif kind == "json":
        sheet = open_meteo.unfold_json(text_of(path, options)[0], path.stem)
    else:
        sheet = (read_workbook if kind == "workbook" else read_text)(path, options)
    parts = (
        stations.read(sheet, path, options, sites, alone)
        or open_meteo.read(sheet, options, sites)
        or [part.assign_attrs(origin) for part in table.read(sheet, options, sites, alone)]
    )
    return parts, sheet.notes


def _each_once(said: list[tuple[str, str]]) -> list[str]:
    """Put the file's name before each note, and fold those that differ only in counts or lines."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for file, note in dict.fromkeys(said):
        gist = re.sub(r"^[\d,]+ \w+|line \d+|\([\d,]+ times?\)", "", note)
        alike.setdefault(gist, []).append((file, note))
    notes = []
    for (file, note), *rest in alike.values():
        others = dict.fromkeys(name for name, _ in rest if name != file)
        more = f" (likewise in {listing(others, 2)})" * bool(others)
        own = [note, *(text for name, text in rest if name == file)]
        notes += [type(text)(f"{file}: {text}{more}") for text in own]
    return notes
