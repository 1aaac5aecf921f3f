"""One variable of one NetCDF file: its cells, its stamps, and a way to stream its values."""

import mmap
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.readers.grids import cf
from sbgp.records.readers.grids.quantities import is_rain, time_methods
from sbgp.records.readers.grids.times import time_axis
from sbgp.records.series import DAY, default_note, listing
from sbgp.records.timing.seasons import Times

SLAB_VALUES = 2**21  # the most values that are read at once


@dataclass(frozen=True, eq=False)
class InMemory:
    """A dataset that stands for a file, with its times encoded."""

    dataset: xr.Dataset
    name: str = "the dataset"
    stem: str = "dataset"


Source = Path | InMemory


@contextmanager
def open_file(path: Source) -> Iterator[xr.Dataset]:
    """Open a NetCDF file without reading or decoding its values.

    HDF5 shares its state among all handles on a file, and closing one of them can crash the next
    that reads a string. A file that is already open is therefore mapped as an image of its own.
    """
    if isinstance(path, InMemory):
        yield path.dataset
        return
    import netCDF4  # only when a grid is read, since it is slow to load

    try:
        with path.open("rb") as stream:
            shared = stream.read(4) == b"\x89HDF" and _handles(path) > 1
            image = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) if shared else None
        with netCDF4.Dataset("image" if shared else path, memory=image) as file:
            yield xr.open_dataset(
                xr.backends.NetCDF4DataStore(file),
                cache=False,
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
            )
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ValueError(f"{path.name} is damaged or incomplete ({reason})") from None


def _handles(path: Path) -> float:
    """Return how many times this process has a file open; many, if that cannot be known."""
    try:
        return sum(path.samefile(file.path) for file in psutil.Process().open_files())
    except (psutil.Error, OSError):
        return np.inf


def _time_of(dataset: xr.Dataset, name: str) -> xr.Variable | None:
    """Return the axis of time along which a variable runs."""
    dims = dataset.variables[name].dims
    axes = [n for n, v in dataset.variables.items() if cf.is_time(v) and v.dims[0] in dims]
    axes.sort(key=lambda n: (n != "valid_time", n not in dims, n not in dataset.coords))
    return dataset.variables[axes[0]] if axes and name not in axes else None


def variables_in(path: Source) -> dict[str, bool]:
    """Return the variables that run along time, and whether each is precipitation."""
    with open_file(path) as dataset:
        edges = cf.bounds_names(dataset)
        return {
            str(name): is_rain(variable)
            for name, variable in dataset.data_vars.items()
            if variable.dtype.kind in "fiu" and name not in edges
            if _time_of(dataset, str(name)) is not None
        }


def choose_variable(
    found: dict[str, bool], wanted: str | None, stems: Sequence[str], notes: list[str]
) -> str:
    """Return the variable asked for; else the files' namesake, the rain or the only one."""
    if not found:
        raise ValueError("no variable in the NetCDF data runs along an axis of dates")
    if wanted:
        choices = [n for n in found if n == wanted] or [
            n for n in found if n.lower() == wanted.lower()
        ]
    else:
        rain = ["tp"] if "tp" in found else [name for name in found if found[name]]
        choices = [name for name in found if {name} == set(stems)] or rain or list(found)
    if len(choices) != 1:
        raise ValueError(
            f"choose a NetCDF variable with --variable: there are {listing(found, 30)}"
        )
    notes += [] if wanted else default_note(choices[0], found)
    return choices[0]


@dataclass(frozen=True)
class Field:
    """A variable in a file.

    Attributes:
        times: The stamps; the middle of each interval, if the file gives its bounds.
        offset: The seconds east of UTC of the stamps' clock.
        calendar: The CF calendar, in which the stamps are counted unless it is "standard".
        unknown_zone: What the file says of its zone, if that was not understood.
        width: The usual length of those intervals in days; 0 without bounds.
        running: Whether the intervals share their starts. The stamps are then their ends.
        lat: Latitudes, which broadcast to `shape`; NaN if the file has none.
        lon: Longitudes, likewise.
        labels: The names of the stations, in a file of named stations.
        codes: Their numbers, in a file of numbered stations.
        methods: What the file says was done over time, such as "sum".
        invalid: How many of the values read so far were outside the valid range.
        processed: Whether the file says that its values were aggregated after download.
    """

    path: Source
    name: str
    time_dim: str
    space_dims: tuple[str, ...]
    shape: tuple[int, ...]
    times: Times
    offset: int
    calendar: str
    unknown_zone: str
    width: float
    running: bool
    lat: Array
    lon: Array
    labels: tuple[str, ...]
    codes: tuple[str, ...]
    units: str
    rain: bool
    methods: tuple[str, ...]
    processed: bool
    synthetic: bool
    invalid: Counter[str] = field(default_factory=Counter)

    def slabs(self, cells: np.ndarray, steps: np.ndarray) -> Iterator[tuple[np.ndarray, Array]]:
        """Yield some of `steps` (rising) at a time, with their values at flat indices `cells`."""
        if not len(steps):
            return
        index = np.unravel_index(cells, self.shape or (1,))[: len(self.shape)]
        box = int(np.prod([np.ptp(axis) + 1 for axis in index]))
        # A few cells far apart are read one by one, and not with all that lies between them.
        apart = box > 100 * len(cells) and len(cells) <= 50
        groups = np.arange(len(cells))[:, None] if apart else np.arange(len(cells))[None]
        length = max(1, SLAB_VALUES // (len(cells) if apart else box))
        cuts = np.flatnonzero(np.diff((steps - steps[0]) // length)) + 1
        with open_file(self.path) as dataset:
            variable = dataset[self.name].variable
            for part in np.split(steps, cuts):
                pieces = [self._read(variable, part, [i[g] for i in index]) for g in groups]
                yield part, np.hstack(pieces)

    def _read(self, variable: xr.Variable, steps: np.ndarray, index: list[np.ndarray]) -> Array:
        axes = dict(zip((self.time_dim, *self.space_dims), (steps, *index), strict=True))
        window = variable.isel({dim: slice(i.min(), i.max() + 1) for dim, i in axes.items()}).load()
        block = window.transpose(..., *axes).values
        # In front is `expver`: final and preliminary data, each NaN where the other has a value.
        versions = block.reshape(-1, *block.shape[-len(axes) :])
        at_cells = versions[(slice(None), slice(None), *(i - i.min() for i in index))]
        stored = at_cells.reshape(*versions.shape[:2], -1)[:, steps - steps[0]]
        (merged, *later), outside = cf.unpack(stored, variable.attrs)
        self.invalid[self.name] += int(outside.sum())
        for version in later:
            merged = np.where(np.isnan(merged), version, merged)
        return merged


def _labels(dataset: xr.Dataset, space: list[str]) -> tuple[str, ...]:
    """Return the names along a single axis of stations, if the file has distinct ones."""
    for name in sorted(dataset.variables, key=lambda name: [name] != space):
        variable = dataset.variables[name]
        if len(space) == 1 and list(variable.dims) == space and variable.dtype.kind in "OSU":
            texts = (
                v.decode(errors="replace") if isinstance(v, bytes) else v for v in variable.values
            )
            labels = tuple(str(text).strip() for text in texts)
            if len(set(labels)) == len(labels):
                return labels
    return ()


def describe(path: Source, name: str) -> Field:
    """Return all that is known of a variable before its values are read."""
    with open_file(path) as dataset:
        variable = dataset[name]
        time = _time_of(dataset, name)
        assert time is not None  # `variables_in` found the variable
        try:
            stamps, offset, bounds, calendar, unknown_zone = time_axis(dataset, time)
        except ValueError as error:
            raise ValueError(f"{path.name}: {error}") from None
        width, running = 0.0, False
        if bounds is not None:
            start, end = bounds.T
            running = len(np.unique(start)) < len(np.unique(end))
            usual = np.sort(end - start)[(len(end) - 1) // 2]
            stamps = end if running else start + np.minimum(end - start, usual) // 2
            width = 0.0 if running else float(usual / DAY)

        lat, lon = (cf.position(dataset, variable.dims, a) for a in ("latitude", "longitude"))
        if lat is not None and lon is not None and set(time.dims) & {*lat.dims, *lon.dims}:
            lat = lon = None  # a buoy's drift does not make a grid
        others = [str(dim) for dim in variable.dims if dim not in (*time.dims, "expver")]
        if lat is None or lon is None:
            if len(others) > 1:
                raise ValueError(f"{path.name} gives no latitude and longitude for its grid")
            space, lat, lon = others, xr.Variable((), np.nan), xr.Variable((), np.nan)
        else:
            space = [str(dim) for dim in dict.fromkeys((*lat.dims, *lon.dims))]
        if extra := [dim for dim in others if dim not in space and variable.sizes[dim] > 1]:
            raise ValueError(
                f"{name} in {path.name} has {variable.sizes[extra[0]]} values along {extra[0]!r} "
                "for each cell and time: keep one member or level"
            )
        if not set(space) <= set(others):
            raise ValueError(
                f"{name} in {path.name} does not lie on the file's latitudes and longitudes"
            )
        methods = str(variable.attrs.get("cell_methods")).lower()
        numbered = len(space) == 1 and space[0] in dataset and dataset[space[0]].dtype.kind in "iu"
        return Field(
            path=path,
            name=name,
            time_dim=str(time.dims[0]),
            space_dims=tuple(space),
            shape=tuple(variable.sizes[dim] for dim in space),
            times=stamps,
            offset=offset,
            calendar=calendar,
            unknown_zone=unknown_zone,
            width=width,
            running=running,
            lat=np.round(lat.set_dims(space).values.astype(float), 4),
            lon=np.round(lon.set_dims(space).values.astype(float), 4),
            labels=_labels(dataset, space),
            units=str(variable.attrs.get("units", "")),
            rain=is_rain(variable),
            codes=tuple(map(str, dataset[space[0]].values)) if numbered else (),
            methods=tuple(time_methods(variable)),
            processed=bounds is not None
            or "sum" in f"{dataset.attrs.get('history')} {methods}".lower(),
            synthetic=any(str(a.get("synthetic")) == "1" for a in (dataset.attrs, variable.attrs)),
        )
