"""From what the user names (files, folders, patterns, archives) to plain files of a known kind."""

import glob
import gzip
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from sbgp.aliases import PathLike
from sbgp.records import options as limits
from sbgp.records.readers.agencies.ghcn import DLY_LINE

_DATA = re.compile(r"\.(csv|tsv|txt|dat|dly|rdb|am|zrxp?|xlsx|parquet|nc4?|cdf|zip|gz)")
_COMPANIONS = re.compile(
    r"readme|licen[cs]e|stations|sources|elements|idcj\w+_note"
    r"|\w*(metadat(a|en)|beschreibung|protokoll)\w*",
    re.IGNORECASE,
)
_UNREADABLE = {
    b"GRIB": "GRIB is not read: download NetCDF, or convert it with grib_to_netcdf",
    b"\xd0\xcf\x11\xe0": ".xls and locked workbooks are not read: save it as xlsx or CSV",
    b"%PDF": "this is a PDF document, not a table",
}


def _is_data(name: PurePosixPath | Path) -> bool:
    """Say whether a file in a folder or an archive is of a kind that is read."""
    return bool(_DATA.fullmatch(name.suffix.lower())) and not name.name.startswith((".", "~$"))


def _records(paths: list[Path]) -> list[Path]:
    """Return the files without companions, and without GRDC's monthly means of daily files."""
    monthly = {
        p.with_name(p.name.replace("_Q_Day.Cmd", "_Q_Month")) for p in paths if "_Q_Day." in p.name
    }
    return [
        p
        for p in paths
        if not _COMPANIONS.fullmatch(p.stem) and (p not in monthly or "_Q_Day." in p.name)
    ]


def find_files(sources: Iterable[PathLike]) -> list[Path]:
    """Return the files that paths, folders and patterns such as "era5/*.nc" stand for."""
    files: list[Path] = []
    for source in sources:
        text = os.fspath(source)
        path = Path(os.path.expanduser(text))
        if "://" in text:
            raise ValueError(f"{text} is an address: download the file, and give its path")
        if text and os.path.isdir(path):
            found = _records(sorted(p for p in path.iterdir() if p.is_file() and _is_data(p)))
        elif os.path.isfile(path):
            found = [path]
        else:
            found = sorted(p for p in map(Path, glob.glob(str(path))) if text and p.is_file())
        if not found:
            raise ValueError(
                f"the folder {text} holds no data files"
                if text and os.path.isdir(path)
                else f"there is no file {text!r}; a source is 'flanders', 'synthetic' or a path"
            )
        files += found
    _check_count(len(files))
    return list({path.resolve(): path for path in files}.values())


def _check_count(files: int) -> None:
    if files > limits.MAX_FILES:
        raise ValueError(f"{files:,} files are more than the limit of {limits.MAX_FILES:,}")


def kind_of(path: Path) -> str:
    """Return "netcdf", "workbook", "parquet", "zip", "gzip", "json", "dly" or "text"."""
    with path.open("rb") as stream:
        head = stream.read(64)
    for magic, reason in _UNREADABLE.items():
        if head.startswith(magic) and not head[4:8].isalnum():
            raise ValueError(reason)
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    if head.startswith(b"\x1f\x8b"):
        return "gzip"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        if "content.xml" in names:
            raise ValueError("OpenDocument sheets are not read: save it as xlsx or CSV")
        return "workbook" if "[Content_Types].xml" in names else "zip"
    if re.match(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"', head):
        return "json"
    return "dly" if DLY_LINE.match(head.decode("latin-1")) else "text"


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with a file into one line that starts with its name."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
        raise ValueError(f"{path.name}: the archive is damaged or incomplete") from None
    except OSError as error:
        raise ValueError(f"{path.name}: {error.strerror or error}") from None


def unpack(files: Iterable[Path], scratch: Path, depth: int = 0) -> list[tuple[Path, str]]:
    """Return each file with its kind. Archives give way to their data files, put in `scratch`."""
    plain = []
    for path in files:
        with naming(path):
            kind = kind_of(path)
            if kind not in ("zip", "gzip"):
                plain.append((path, kind))
            elif depth == 2:
                raise ValueError("archives are nested too deeply: unpack it first")
            else:
                plain += unpack(_members(path, kind, scratch), scratch, depth + 1)
        _check_count(len(plain))
    return plain


def _members(path: Path, kind: str, scratch: Path) -> list[Path]:
    if kind == "gzip":
        with gzip.open(path) as stream:
            return [_extract(stream, path.name.removesuffix(".gz"), _folder(scratch))]  # type: ignore[arg-type]
    with zipfile.ZipFile(path) as archive:
        items = [item for item in archive.infolist() if _is_data(PurePosixPath(item.filename))]
        _check_count(len(items))
        if any(item.flag_bits & 1 for item in items):
            raise ValueError("the archive needs a password: unpack it first")
        if sum(item.file_size for item in items) > limits.MAX_UNPACKED_BYTES:
            raise ValueError(_too_large(limits.MAX_UNPACKED_BYTES))
        members, folders = [], dict[PurePosixPath, Path]()
        for item in sorted(items, key=lambda item: item.filename):
            name = PurePosixPath(item.filename)
            if name.parent not in folders:  # a record stays beside the files that describe it
                folders[name.parent] = _folder(scratch, name.parent.name or path.stem)
            try:
                with archive.open(item) as member:
                    members.append(_extract(member, name.name, folders[name.parent]))
            except NotImplementedError:
                raise ValueError(
                    "the archive's compression is not supported: unpack it first"
                ) from None
    if not (members := _records(members)):
        raise ValueError("the archive holds no data files")
    return members


def _folder(scratch: Path, name: str = "") -> Path:
    folder = Path(tempfile.mkdtemp(dir=scratch)) / re.sub(r"\W", "_", name)[:100]
    folder.mkdir(exist_ok=True)
    return folder


def _too_large(limit: int) -> str:
    return f"it unpacks to more than the limit of {limit / 1e6:,.0f} MB"


def _extract(stream: IO[bytes], name: str, folder: Path) -> Path:
    target = folder / (Path(name).name or "data")
    if target.exists():  # an archive may hold two members of one name
        target = _folder(folder) / target.name
    chunk = stream.read(2**20)
    grid = chunk.startswith((b"CDF", b"\x89HDF"))
    limit = limits.MAX_UNPACKED_BYTES if grid else limits.MAX_TEXT_BYTES
    with target.open("wb") as copy:
        while chunk:
            copy.write(chunk)
            if copy.tell() > limit:
                raise ValueError(_too_large(limit))
            chunk = stream.read(2**20)
    return target
