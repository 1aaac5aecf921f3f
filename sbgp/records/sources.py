"""`sbgp.load`: one way in for the built-in data and for users' files."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import xarray as xr

from sbgp.errors import warn
from sbgp.records import synthetic
from sbgp.records.codes import code_doubts
from sbgp.records.datasets import DATASETS
from sbgp.records.frames import is_frame
from sbgp.records.naming import name_apart
from sbgp.records.options import Options
from sbgp.records.paths import find_files, unpack
from sbgp.records.readers import files as readers
from sbgp.records.readers import pinned
from sbgp.records.readers.grids import grid
from sbgp.records.readers.tables import frame
from sbgp.records.series import doubts_among, is_dated, listing, notes_of, with_notes
from sbgp.records.sites import Site, as_list, select
from sbgp.records.timing.align import join
from sbgp.records.timing.clock import one_clock
from sbgp.records.timing.shifts import shift_doubts


def load(
    source: Any,
    *,
    sites: Site | Sequence[Site] | None = None,
    progress: bool = False,
    **options: Any,
) -> xr.DataArray:
    """Return the series of a source, as an array with the dimensions `time` and `site`.

    Files are recognised by their content: tables (CSV, xlsx, Parquet), NetCDF grids such as ERA5
    and E-OBS, and providers' station files, zipped or not. Stamps with offsets from UTC are aligned
    as instants, and daily values by their local day. Files are joined or kept apart by what they
    say of their station, and by whether they agree where they overlap. Whatever is left out or
    assumed is kept in the attribute `notes`, and raised as an `SBGPWarning` if it is doubtful.

    Args:
        source: A real data set, which is downloaded once ("flanders", "gauges", "danube",
            "miami", "gusts" or "fire"); "synthetic" (generated rain); or one or more files,
            folders, patterns or data frames (pandas, polars or xarray).
        sites: The series to return, by name or as "lat,lon". Of a grid, only these are read.
        progress: Whether to show a progress bar while grids are read.
        **options: What a file leaves open: `variable`, `date_column`, `site_column`,
            `date_order`, `decimal`, `missing`, `duplicates`, `timezone`, `encoding`, `sheet`,
            `units`, `accumulation`, `header_line`, `first_row` and `columns`. A message that names
            `--date-order` means `date_order`, and so on.

    Returns:
        The values, NaN where missing. The coordinates `lat` and `lon` are there when known, and the
        attributes are `units`, `source` and `synthetic`. Without dates, `time` numbers the rows.

    Raises:
        ValueError: If a file is unreadable or ambiguous; the message names the option that helps.

    Example:
        >>> rain = load("synthetic", sites=["Brussels", "Spa"])
        >>> rain.shape, rain.attrs["units"]
        ((27394, 2), 'mm')
    """
    known = [option.name for option in fields(Options)]
    if unknown := set(options) - set(known):
        raise ValueError(
            f"load has no option {listing(sorted(unknown))}; it has {', '.join(known)}"
        )
    settings = Options(**options)
    sources = [source] if isinstance(source, str | os.PathLike) or is_frame(source) else source
    if not isinstance(sources, Iterable) or hasattr(sources, "shape"):
        raise ValueError(
            "a source is a name, a path or a data frame; an array goes straight to sbgp.exceedances"
        )
    sources = list(sources)
    if not sources or not all(isinstance(s, str | os.PathLike) or is_frame(s) for s in sources):
        raise ValueError(f"a source is {listing([*DATASETS, 'synthetic'])}, or one or more paths")
    if built_in := [item for item in sources if isinstance(item, str) and _is_built_in(item)]:
        if len(sources) > 1:
            raise ValueError(f"{built_in[0]!r} cannot be combined with other sources")
        name = built_in[0].lower()
        if unused := [key for key, value in options.items() if value and value != "keep"]:
            warn(f"options for files do not apply to {name!r}; not used: {', '.join(unused)}")
        return synthetic.generate(sites) if name == "synthetic" else pinned.read(name, sites)

    frames, notes = [item for item in sources if is_frame(item)], list[str]()
    files = find_files(item for item in sources if not is_frame(item))
    parts, named = [], [] if sites is None else as_list(sites)
    for k, item in enumerate(frames, 1):
        found = frame.read(item, settings, notes, sites=sites if len(sources) == 1 else None)
        parts += [part.assign_attrs(file=(f"frame {k}",)) for part in found]
    if any(part.attrs.get("events") for part in parts):
        settings = replace(settings, duplicates="keep")
    with tempfile.TemporaryDirectory(prefix="sbgp-") as scratch:
        plain = unpack(files, Path(scratch))
        alone = len(plain) + len(frames) == 1
        if not alone and not all(map(is_dated, parts)):
            raise ValueError("a frame without dates cannot be aligned with other sources")
        tables = [file for file in plain if file[1] != "netcdf"]
        given = {Path(item).expanduser() for item in sources if not is_frame(item)}
        parts += readers.read(tables, given, settings, named, alone, notes)
        if grids := [path for path, kind in plain if kind == "netcdf"]:
            parts += grid.read(grids, settings, notes, sites, progress, strict=not parts)
    data = _combine(parts, settings, named, notes)
    if alone and frames and frame.is_labelled(frames[0]):
        data.attrs = frames[0].attrs | data.attrs
    if sites is not None:
        data = select(data, sites)
    if files:
        data.attrs["source"] = ", ".join(p.name for p in files[:3]) + ", ..." * (len(files) > 3)
    if data.sizes["site"] == 2 or len(tables) + len(frames) > 1:
        notes += shift_doubts(data)
    notes += code_doubts(data, [*notes_of(data), *notes])
    warn(doubt for doubt in doubts_among(notes) if doubt not in notes_of(data))
    return with_notes(data, notes)


def _is_built_in(source: str) -> bool:
    """Say whether a name means built-in data. Users may well have a folder called "gauges"."""
    if source.lower() in ("flanders", "synthetic"):
        return True
    if source.lower() in DATASETS and os.path.exists(source):
        warn(
            f"{source!r} is read as your own file or folder, which hides the built-in data set of "
            f"that name; write ./{source} if you mean yours, and otherwise work in another folder",
            stacklevel=3,
        )
        return False
    return source.lower() in DATASETS


def _combine(
    parts: list[xr.DataArray], options: Options, sites: list[str], notes: list[str]
) -> xr.DataArray:
    if is_dated(parts[0]):
        parts = name_apart(one_clock(parts, options.timezone, notes), sites, notes)
    days = {part.attrs.get("day", "") for part in parts}
    if len(days) > 1:
        notes.append(
            f"{', '.join(sorted(days - {''}))}, and other series may keep other days, so one storm "
            "can fall on two dates; blocks of several days lessen this"
        )
    return join(parts, options, notes)
