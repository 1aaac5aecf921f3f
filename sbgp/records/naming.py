"""Naming the series of several files, so that only pieces of one record share a name."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.series import Remark, listing, names_of
from sbgp.records.sites import fold
from sbgp.records.timing.seasons import Times, calendar_years

_AGREEING = 0.9  # the share of common values that are equal in two copies of one record
_MOST_COMPARED = 50  # records among which copies are looked for, pair by pair
_DATE = re.compile(r"(?<!\d)(\d{4})(?:[-_.]?\d\d){0,2}(?!\d)")


def name_apart(
    parts: Sequence[xr.DataArray], sites: Sequence[str], notes: list[str]
) -> list[xr.DataArray]:
    """Return the parts under their final names; a full name among `sites` stays as it is.

    A provider's series carries its `station`, and the `element` that is name enough if there is
    no other station. A table's series carries the `file` that it came from, as path, folder and
    stem, and what that `says` of its station.
    """
    parts, asked = list(parts), set(map(fold, sites))
    one_station = len({p.attrs["station"] for p in parts if "station" in p.attrs}) == 1
    stations = {(names_of(p)[0], p.attrs["station"]) for p in parts if "station" in p.attrs}
    namesakes = Counter(name for name, _ in stations)
    files: dict[tuple[str, ...], _File] = {}
    for k, part in enumerate(parts):
        if "element" in part.attrs and one_station and fold(names_of(part)[0]) not in asked:
            parts[k] = part.assign_coords(site=[part.attrs["element"]])
        elif "station" in part.attrs and namesakes[name := names_of(part)[0]] > 1:
            parts[k] = part.assign_coords(site=[f"{name} {part.attrs['station']}"])
        if origin := part.attrs.get("file"):
            file = files.setdefault(origin, _File(origin, part.attrs.get("says", {})))
            file.parts[k] = parts[k]
    for rivals in _sharing_names(list(files.values())):
        stating = [file.says for file in rivals if file.says.keys() & {"code", "name"}]
        key = "code" if all("code" in says for says in stating) else "name"
        for file in rivals:
            file.station = fold(file.says.get(key) or file.says.get("code", "")).lstrip("0")
        records = _with_copies_joined(_split(rivals, _CLUES))
        for record, title in zip(records, _titles(records), strict=True):
            notes += _joining_note(record)
            for k, part in _renamed(record, title) if len(records) > 1 else ():
                parts[k] = part
    return parts


@dataclass(eq=False)
class _File:
    """The series of one table, by their place among all parts."""

    origin: tuple[str, ...]
    says: dict[str, str]
    parts: dict[int, xr.DataArray] = field(default_factory=dict)
    station: str = ""

    @cached_property
    def series(self) -> dict[str, tuple[Times, Array]]:
        """Each series' distinct stamps and their values, the largest where a stamp repeats."""
        found = {}
        for part in self.parts.values():
            for name, column in zip(names_of(part), part.values.T, strict=True):
                rows = np.argsort(-column)[: np.count_nonzero(~np.isnan(column))]
                times, first = np.unique(part["time"].values[rows], return_index=True)
                found[name] = times, column[rows[first]]
        return found

    @cached_property
    def span(self) -> Times:
        times = np.concatenate([part["time"].values for part in self.parts.values()])
        return np.array([times.min(), times.max()])

    @cached_property
    def label(self) -> str:
        """The file's name without the dates of its own rows, or the number of its part."""
        first, last = calendar_years(self.span)
        bare = _DATE.sub(lambda m: m[0] * (not first - 1 <= int(m[1]) <= last + 1), self.origin[-1])
        return re.sub(r"(?i)(?<![a-z])part[ _-]?\d+", "", bare).strip(" _-.")

    @property
    def folder(self) -> str:
        return self.origin[-2] if len(self.origin) > 1 else ""


_CLUES: tuple[Callable[[_File], object], ...] = (
    lambda file: file.station,
    lambda file: file.label.casefold(),
    lambda file: file.folder,
    id,
)


def _sharing_names(files: list[_File]) -> list[list[_File]]:
    """Return the sets of two or more files that are linked by the names of their series."""
    groups: list[tuple[set[str], list[_File]]] = []
    for file in files:
        names = {name for part in file.parts.values() for name in names_of(part)}
        linked = [group for group in groups if group[0] & names]
        groups = [group for group in groups if not group[0] & names]
        members = [other for _, others in linked for other in others]
        groups.append((names.union(*(known for known, _ in linked)), [*members, file]))
    return [members for _, members in groups if len(members) > 1]


def _verdict(one: _File, other: _File) -> bool | None:
    """Say whether two files are of one record; None if neither they nor their values tell."""
    if one.station and other.station and one.station != other.station:
        return False
    agreed = None
    for name in one.series.keys() & other.series.keys():
        (ours, x), (theirs, y) = one.series[name], other.series[name]
        common, here, there = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
        equal = np.isclose(x[here], y[there], rtol=1e-6, atol=0)
        telling = ~equal | (x[here] != 0)  # dry days agree everywhere
        if telling.any() and equal[telling].mean() < _AGREEING:
            # Pieces may differ at their seam, which is for the option `duplicates` to settle.
            shorter = min(len(ours), len(theirs))
            seam = max(1, shorter / 4) if one.label == other.label != one.origin[-1] else 1
            if len(common) > min(seam, shorter / 2):
                return False
        elif telling.sum() > 2:
            agreed = True
            continue
        if _interleave(np.delete(ours, here), np.delete(theirs, there)):
            return False
    return agreed


def _interleave(ours: Times, theirs: Times) -> bool:
    """Say whether two sets of stamps take turns, as those of two lists of events do."""
    turns = [
        np.count_nonzero(np.diff(a.searchsorted(b))) for a, b in ((ours, theirs), (theirs, ours))
    ]
    if min(turns) < 3:
        return False
    within = [np.ptp(a.searchsorted(b)) for a, b in ((ours, theirs), (theirs, ours))]
    return bool(min(turns) > min(within) / 5)


def _verdicts(files: list[_File]) -> Iterator[bool | None]:
    """Compare every two files whose periods overlap."""
    running: list[_File] = []
    for file in sorted(files, key=lambda file: file.span[0]):
        running = [other for other in running if other.span[1] >= file.span[0]]
        yield from (_verdict(other, file) for other in running)
        running.append(file)


def _are_one(files: list[_File]) -> bool:
    return len({file.station for file in files} - {""}) < 2 and False not in _verdicts(files)


def _split(files: list[_File], clues: Sequence[Callable[[_File], object]]) -> list[list[_File]]:
    """Part files by one clue after another, until each set can be one record."""
    if _are_one(files):
        return [files]
    groups: dict[object, list[_File]] = {}
    for file in files:
        groups.setdefault(clues[0](file), []).append(file)
    return [record for group in groups.values() for record in _split(group, clues[1:])]


def _with_copies_joined(records: list[list[_File]]) -> list[list[_File]]:
    """Join the records that agree where they overlap, whatever their files are called."""
    for one, other in combinations(records if len(records) <= _MOST_COMPARED else [], 2):
        both = one + other
        if one and other and _are_one(both) and any(_verdict(a, b) for a in one for b in other):
            one[:], other[:] = both, []
    return [record for record in records if record]


def _titles(records: list[list[_File]]) -> list[str]:
    """Name each record after its file or station, with as much more as tells it from the rest."""
    choices = []
    for first, *others in records:
        stem, folder = first.origin[-1], first.folder
        name, code = first.says.get("name", ""), first.says.get("code", "")
        common = [name or code, f"{name} {code}", first.label or folder, f"{folder} {first.label}"]
        own = [*common * bool(others), stem, f"{folder} {stem}", first.origin[0]]
        choices.append([title.strip() for title in own if title.strip()])
    while clashes := [t for t, uses in Counter(own[0] for own in choices).items() if uses > 1]:
        choices = [own[1:] if own[0] in clashes and own[1:] else own for own in choices]
    return [own[0] for own in choices]


def _renamed(record: list[_File], title: str) -> Iterator[tuple[int, xr.DataArray]]:
    alone = len({name for file in record for name in file.series}) == 1
    for file in record:
        for k, part in file.parts.items():
            names = [title if alone else f"{title} {name}" for name in names_of(part)]
            part = part.assign_coords(site=names).drop_vars("code", errors="ignore")
            if alone and (code := file.says.get("code") or file.says.get("name")):
                part = part.assign_coords(code=("site", [code]))
            yield k, part


def _joining_note(record: list[_File]) -> list[str]:
    """Say which files became one record, as a doubt if nothing shows that they belong together."""
    if len(record) < 2:
        return []
    record = sorted(record, key=lambda file: file.span[0])
    stems = [file.origin[-1] for file in record]
    if len(set(stems)) < len(stems):
        stems = [f"{file.folder}/{file.origin[-1]}" for file in record]
    text = f"{listing(stems, 4)} were joined as pieces of one record"
    stated = all(file.station or len(file.origin) == 1 for file in record)  # or given as frames
    alike = len({file.label.casefold() for file in record}) == 1 and len(set(stems)) == len(stems)
    alike &= len({re.sub(r"\d{4}", "", file.folder) for file in record}) == 1
    if stated or alike or list(_verdicts(record)).count(True) >= len(record) - 1:
        return [Remark(text)]
    return [
        f"{text}, since they have the same headings and follow one another; if they are of "
        "different places, give their columns different names"
    ]
