"""Station files, read as their provider's declaration says."""

import glob
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from sbgp.aliases import Array
from sbgp.records.options import Options
from sbgp.records.readers.agencies.ghcn import archive_sections
from sbgp.records.readers.agencies.providers import PROVIDERS
from sbgp.records.readers.agencies.sections import Provider, Section, find_sections, fits, matching
from sbgp.records.readers.tables.dates import Stamps
from sbgp.records.readers.tables.flags import day_numbers, without_flagged, without_totals
from sbgp.records.readers.tables.headings import split_unit
from sbgp.records.readers.tables.layout import table_of
from sbgp.records.readers.tables.numbers import is_number, plain_number, read_numbers
from sbgp.records.readers.tables.sheet import HEAD_ROWS, Sheet, text_of
from sbgp.records.readers.tables.time_columns import find_times
from sbgp.records.series import DAY, Remark, count, default_note, listing
from sbgp.records.sites import fold
from sbgp.records.timing.align import from_records
from sbgp.records.timing.clock import HOUR, is_daily
from sbgp.records.timing.seasons import spacing

_STATED_CET = (
    "the metadata say MEZ from {} to {}; most stations so described are in UTC, so the stamps were "
    "kept, and may be an hour late"
)


def read(
    sheet: Sheet, path: Path, options: Options, sites: list[str], alone: bool
) -> list[xr.DataArray] | None:
    """Return a series for each station and element, or None if no declaration fits the file.

    The elements are the option `variable`, or those that `sites` name, or the provider's main one,
    or all. Unless the file is `alone`, `variable` may be meant for another.
    """
    if not (sections := find_sections(sheet, PROVIDERS) or archive_sections(sheet)):
        return None
    parts, notes, provider, variable = [], sheet.notes, sections[0].provider, options.variable
    held = list(dict.fromkeys(s.names[j] for s in sections for j in s.elements()))
    if variable and not any(section.called(variable) for section in sections):
        if alone or len(held) != 1 or provider.main_only:
            raise ValueError(
                f"there is no column {variable!r}: choose with --variable from {listing(held, 50)}"
            )
        notes.append(f"there is no column {variable!r}, so the only one, {held[0]!r}, was read")
        variable = None
    any_named = any(section.named_in(sites) for section in sections)
    for section in sections:
        own, named = section.elements(), section.named_in(sites)
        main = [j for name in provider.main for j in section.columns(name)][:1]
        plain = section.called(variable) if variable else main
        chosen = list(dict.fromkeys(named + plain * (len(named) < len(sites) or not named)))
        if main and not (variable or any_named):
            notes += default_note(section.names[main[0]], held)
        if not (chosen or variable or provider.main_only):
            cells = section.body.cells[:HEAD_ROWS]
            chosen = [j for j in own if any(map(is_number, cells[:, j]))] or own
        for j, part in _read_section(section, chosen, path, options) if chosen else ():
            station, element = str(part["site"].item()), split_unit(section.names[j])[0]
            if fold(section.headings[j]) in map(fold, sites):
                element = section.headings[j]
            sole = len(own) == 1 and j not in main and not provider.main_only
            if "file" in part.attrs:
                part = part.assign_coords(site=[element])
            elif j in named or plain != [j] or sole:
                part = part.assign_coords(site=[f"{station} {element}"])
                part.attrs |= {"element": element} if j in named or len(own) > 1 else {}
            parts.append(part)
    valued = [part for part in parts if not np.isnan(part.values).all()]
    if not parts:
        absent = provider.main[0].upper() if held else "column of values"
        choice = f": choose --variable from {listing(held, 50)}" * bool(held)
        raise ValueError(f"the file has no {absent}{choice}")
    if sites or not valued:
        return parts
    if empty := [p["site"].item() for p in parts if np.isnan(p.values).all()]:
        notes.append(Remark(f"{listing(empty)} has no values"))
    return valued


def _read_section(
    section: Section, chosen: list[int], path: Path, options: Options
) -> Iterator[tuple[int, xr.DataArray]]:
    """Yield each chosen column with each of its stations' series."""
    provider, body = section.provider, section.body
    column = section.columns(provider.station)
    index, texts = pd.factorize(
        body.cells[:, column[0]] if column else np.full(len(body.cells), "")
    )
    distinct = np.array([_code(text) for text in texts], dtype=object)
    prose = section.prose
    for code in distinct if provider.companions else ():
        for beside in sorted(path.parent.glob(provider.companions.format(glob.escape(code)))):
            prose += "\n" + text_of(beside, options)[0]
    about = [_station(provider, code, prose, body.stem) for code in distinct]
    for one, row in zip(about, body.cells[np.unique(index, return_index=True)[1]], strict=True):
        for key, heading in ("name", "name"), ("lat", "latitude"), ("lon", "longitude"):
            for j in section.columns(heading):
                one[key] = re.sub(r", [^,]*$", "", row[j])  # a name ends with its country
    names = [one.get("name", "").title() or provider.label.format(one["code"]) for one in about]
    shared = len(set(names)) < len(set(distinct))
    names = [f"{n} {one['code']}" if shared else n for n, one in zip(names, about, strict=True)]
    where = {"code": np.array([one["code"] for one in about], dtype=object)[index]}
    if any("lat" in one and "lon" in one for one in about):
        for axis in ("lat", "lon"):
            where[axis] = np.array([_degrees(one.get(axis, "nan")) for one in about])[index]
    times, offsets, _ = _stamps(section, prose, options)
    for j in chosen:
        values, unit = _values(section, j, day_numbers(times, distinct[index]), options)
        name, attrs = section.names[j], dict[str, object]()
        days = provider.day.items() if offsets is None else ()
        attrs["day"] = next((text for key, text in days if fits(key, name)), "")
        attrs |= {"year_starts": provider.year_starts} if provider.year_starts else {}
        attrs["hourly_amounts"] = offsets is not None and fits(provider.summed, name)
        file = {"file": (str(path), path.parent.name, path.stem)}
        sites = np.array(names, object)[index]
        for part in from_records(times, sites, values, unit, offsets, **where):
            code = str(part["code"].item())
            yield j, part.assign_attrs(attrs | ({"station": code} if code else file))


def _code(text: str) -> str:
    """Return a station's code, undoing spellings such as 831.0."""
    return text if text.isdecimal() or not is_number(text) else f"{plain_number(text):.0f}"


def _station(provider: Provider, code: str, prose: str, stem: str) -> dict[str, str]:
    """Return what the file's name and its prose say of a station; the last word counts."""
    named = re.fullmatch(provider.stem, stem, re.IGNORECASE) if provider.stem else None
    matches = [named] if named else []
    matches += [m for p in provider.about for m in re.finditer(p, prose, re.IGNORECASE | re.M)]
    about: dict[str, str] = {}
    for match in matches:
        said = {key: text.strip() for key, text in match.groupdict().items()}
        own = code or (about.get("code", "") if "lat" in said else "")
        if not own or said.get("code", own).lstrip("0") == own.lstrip("0"):
            about |= said
    return about | {"code": code or about.get("code", "")}


def _degrees(text: str) -> float:
    """Return an angle that is written as -1.5 or as -01:30:00."""
    size = sum(abs(plain_number(part)) / 60**k for k, part in enumerate(text.split(":")))
    return -size if text.startswith("-") else size


def _stamps(section: Section, prose: str, options: Options) -> Stamps:
    provider, when = section.provider, section.columns(section.provider.when)
    sheet = replace(section.body, cells=section.body.cells[:, when], notes=[])
    if provider.year_starts:  # 00 is a month or a day that is not known
        sheet.cells[:, 0] = [re.sub(r"-00\b", "-01", text) for text in sheet.cells[:, 0]]
    options = replace(options, date_column=None)
    stamps = find_times(table_of(sheet, [section.names[j] for j in when], options), options)[0]
    if stamps is None or np.isnat(stamps.times).any():
        raise ValueError(
            f"{listing(section.names[j] for j in when)} does not give every row a date"
        )
    times, notes = stamps.times, section.body.notes
    notes += (Remark(note) if "two digits" in note else note for note in sheet.notes)
    if not provider.utc or stamps.offsets is not None or (len(when) == 1 and is_daily(times)):
        return stamps
    if provider.cet:
        periods, until = provider.cet
        by_minutes = (spacing(np.unique(times)) or 1) < 1 / 48
        early = (times < np.datetime64(until)) & by_minutes
        for match in re.finditer(periods, prose, re.M):
            first, last = (pd.Timestamp(match[end]).to_datetime64() for end in ("first", "last"))
            period = (times >= first) & (times < last + DAY)
            if match["sure"]:
                early |= period
            elif period.any() and not by_minutes:
                notes.append(Remark(_STATED_CET.format(match["first"][:4], match["last"][:4])))
        if early.any():
            notes.append(
                Remark(f"{count(early.sum(), 'stamp')} in Central European Time put on UTC")
            )
        times = times - HOUR * early
    return Stamps(times, np.zeros(len(times)))


def _values(section: Section, j: int, days: np.ndarray, options: Options) -> tuple[Array, str]:
    provider, body, element = section.provider, section.body, section.element(j)
    index, texts = pd.factorize(body.cells[:, j])
    zero = np.array([t in element.zero or plain_number(t) in element.zero for t in texts])[index]
    words = matching(texts, provider.counted) & (texts != "")
    missing = (*options.missing, *provider.missing, *element.missing)
    point = provider.decimal_point and not any("," in text for text in texts)
    reading = replace(
        options, missing=missing, decimal=options.decimal or (point and "point") or None
    )
    own = replace(body, cells=body.cells[:, [j, *section.elements()]])
    own.cells[(words | np.array([t in provider.missing for t in texts]))[index], 0] = ""
    values = np.where(zero, 0, read_numbers(own, 0, section.headings[j], reading))
    if (marked := words[index] & ~zero).any():
        marks = listing(pd.unique(body.cells[marked, j]))
        body.notes.append(Remark(f"{count(marked.sum(), 'value')} marked {marks} read as missing"))
    headings = [fold(heading) for heading in section.headings]
    for flag in provider.flags:
        if (column := flag.column.format(headings[j])) in headings and flag.says in section.prose:
            marked = matching(body.cells[:, headings.index(column)], flag.mark)
            if flag.drop:
                values = without_flagged(values, marked, flag.reason, body, flag.doubt)
            elif kept := (marked & ~np.isnan(values)).sum():
                body.notes.append(
                    Remark(f"{count(kept, 'value')} that are {flag.reason} were kept")
                )
    for k in section.columns(provider.span):
        spans = read_numbers(body, k, section.headings[k], options)
        values = without_totals(values, spans, days, body)
    if provider.convert:
        return provider.convert(section, j, values, options)
    return values / element.per, element.unit
