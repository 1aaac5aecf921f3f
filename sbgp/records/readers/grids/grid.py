"""NetCDF grids in any number of files: which variable, and which cells."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import xarray as xr

from sbgp.records.options import Options, check_size
from sbgp.records.readers.grids.netcdf import Field, Source, choose_variable, describe, variables_in
from sbgp.records.readers.grids.stream import reach, read_cells
from sbgp.records.series import make_series, names_of
from sbgp.records.sites import Site, as_list, distance_km, grid_cells, locate, position_of, wrap


def read(
    paths: Sequence[Source],
    options: Options,
    notes: list[str],
    sites: Site | Sequence[Site] | None = None,
    progress: bool = False,
    strict: bool = True,
) -> list[xr.DataArray]:
    """Return the series at `sites`, or at every cell; precipitation as daily totals in mm.

    Files on one grid continue one another in time, and files on different grids add cells.
    Unless `strict`, sites that the grids do not cover are passed over. A site may also name a
    variable, as "flow" or "50.5,4.2 flow".
    """
    found = {path: variables_in(path) for path in paths}
    held = {name: rain for variables in found.values() for name, rain in variables.items()}
    texts, parts = [] if sites is None else as_list(sites), []
    for text in list(texts):
        place, _, word = text.rpartition(" ")
        if options.variable and any(path.stem == text for path in paths):
            continue  # the variable is settled, so this is the series named after its file
        if name := next((name for name in held if name.lower() == word.lower()), None):
            texts.remove(text)
            cells = _read_variable(found, name, options, notes, place or None, progress, True)
            if len(cells) > 1 or cells[0].sizes["site"] > 1:
                raise ValueError(
                    f"{name!r} has several series: choose it with --variable, or name a site "
                    f"before it, as in '{names_of(cells[0])[0]} {name}'"
                )
            parts.append(cells[0].assign_coords(site=[text if place else name]))
    if sites is None or (texts and (strict or not parts)):
        name = choose_variable(held, options.variable, [path.stem for path in paths], notes)
        parts += _read_variable(found, name, options, notes, texts or None, progress, strict)
    return parts


def _read_variable(
    found: dict[Source, dict[str, bool]],
    name: str,
    options: Options,
    notes: list[str],
    sites: Site | Sequence[Site] | None,
    progress: bool,
    strict: bool,
) -> list[xr.DataArray]:
    grids: dict[tuple, list[Field]] = {}
    for source in (describe(path, name) for path in found if name in found[path]):
        key = (
            source.shape,
            source.lat.tobytes(),
            source.lon.tobytes(),
            source.labels,
            source.codes,
        )
        # Files that give no position, and cover the same times, are of different places.
        nameless = key in grids and np.isnan(source.lat).all() and not source.labels
        apart = nameless and np.isin(source.times, grids[key][0].times).mean() > 0.5
        apart = apart and options.duplicates is None
        grids.setdefault((*key, source.path) if apart else key, []).append(source)
    if sites is None:
        for sources in grids.values():
            days = np.unique(np.concatenate([s.times.astype("datetime64[D]") for s in sources]))
            check_size(len(days), int(np.prod(sources[0].shape)))
    layouts = [_layout(sources[0], sites) for sources in grids.values()]
    wanted = _wanted(layouts, sites, strict)
    parts = []
    for sources, layout in zip(grids.values(), layouts, strict=True):
        layout = layout if wanted is None else layout.isel(site=layout["site"].isin(wanted).values)
        if layout.sizes["site"]:
            parts.append(read_cells(sources, layout, options, notes, progress))
    return parts


def _wanted(
    layouts: list[xr.DataArray], sites: Site | Sequence[Site] | None, strict: bool
) -> list[str] | None:
    if sites is None:
        return None
    if not all("code" in layout.coords for layout in layouts):
        layouts = [layout.drop_vars("code", errors="ignore") for layout in layouts]
    cells = xr.concat(layouts, "site").drop_duplicates("site")
    if strict:
        return names_of(cells.isel(site=locate(cells, sites)))
    columns = []
    for site in as_list(sites):
        with suppress(ValueError):
            columns += locate(cells, [site])
    return names_of(cells.isel(site=columns))


def _layout(source: Field, sites: Site | Sequence[Site] | None) -> xr.DataArray:
    """Return the cells that `sites` can mean, each with its flat `index` in the grid."""
    lat, lon = (np.broadcast_to(axis, source.shape).ravel() for axis in (source.lat, source.lon))
    index = np.arange(lat.size)
    if source.labels or np.isnan(lat).all():
        names = source.labels or [
            f"{source.path.stem} {k + 1}".removesuffix(" 1" * (lat.size == 1)) for k in index
        ]
        cells = make_series(
            np.empty((0, lat.size)), None, names, lat=lat, lon=wrap(lon), index=index
        )
        return cells.assign_coords(code=("site", list(source.codes))) if source.codes else cells
    index = index[np.isfinite(lat + lon)]
    positions = [] if sites is None else [position_of(site) for site in as_list(sites)]
    if positions and (all(positions) or lat.size > 10**5):  # naming every cell of the globe is slow
        nearest = [np.nanargmin(distance_km(y, x, lat, lon)) for y, x in filter(None, positions)]
        index = np.unique(nearest) if nearest else index[:1]
    cells = grid_cells(lat[index], lon[index], reach(source))
    codes = {"code": ("site", np.array(source.codes)[index])} if source.codes else {}
    return cells.assign_coords({"index": ("site", index), **codes})
