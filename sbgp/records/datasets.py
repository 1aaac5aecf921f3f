"""The real data sets that `sbgp.load` knows by name: whose they are, and how their files arrive.

Each is pinned to one commit of a public repository, and each file to its checksum. This module
imports nothing heavy, since the command line builds its help from it.
"""

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path

import platformdirs

HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class Dataset:
    """What a data set holds, where its files are published, and on which terms."""

    title: str
    credit: str
    terms: str
    megabytes: float
    repository: str
    commit: str
    folder: str


DATASETS = {
    "flanders": Dataset(
        title="daily rain on 40 grid cells over northern Belgium",
        credit="ILVO, and the European Commission's Joint Research Centre (Agri4Cast)",
        terms="CC0",
        megabytes=39,
        repository="ILVO-PEILIMPACT/model_users_growing_season",
        commit="e27b7547286ec735dd8c11edc04ce5d78f2fcfe1",
        folder="model/meteo",
    ),
    "gauges": Dataset(
        title="daily rain at 16 gauges in France and Luxembourg",
        credit="the European Climate Assessment & Dataset (Klein Tank et al., 2002)",
        terms="non-commercial research and education only",
        megabytes=19,
        repository="dmetivie/StochasticWeatherGenerators.jl",
        commit="52933341e5ac38f61a411f60caf4ca67266c67fb",
        folder="weather_files/ECA_blend_rr",
    ),
    "danube": Dataset(
        title="daily river flow at 31 gauges of the upper Danube basin",
        credit="the Bavarian Environmental Agency, through the R package graphicalExtremes",
        terms="GPL-3, the licence of that package",
        megabytes=1.1,
        repository="cran/graphicalExtremes",
        commit="217222c680746726605ad2be757ebf6d1b5916ab",
        folder="data",
    ),
    "miami": Dataset(
        title="daily rain, sea level and groundwater at a canal outlet in Miami",
        credit="NOAA and the South Florida Water Management District, through Jane et al. (2020)",
        terms="none are stated; cite that article",
        megabytes=0.7,
        repository="rjaneUCF/MultiHazard",
        commit="189b12c7699534d803bc2204ad2a8bd20c15f621",
        folder="data-raw",
    ),
    "fire": Dataset(
        title="2,167 Danish fire insurance claims of 1980-1990",
        credit="Copenhagen Reinsurance, through the R package fitdistrplus",
        terms="GPL-2 or later, the licence of that package",
        megabytes=0.04,
        repository="cran/fitdistrplus",
        commit="50fc43a39a915fb3a05cd0b41bf4427f434f3447",
        folder="data",
    ),
    "gusts": Dataset(
        title="the largest wind gust of each winter day at 35 Dutch stations",
        credit="KNMI, through Kiriliouk and Zhou (2022), arXiv:2210.12618",
        terms="the repository states no licence; credit KNMI and cite that article",
        megabytes=0.13,
        repository="akiriliouk/FailureProbTPDM",
        commit="eb7918aa7cf6ad466d3935f565f24ce07028e337",
        folder="",
    ),
}


def available(name: str) -> bool:
    """Say whether a data set's files are in SBGP_DATA_DIR or the cache, and need no network."""
    return all(_find(name, file) for file in _checksums(name))


def fetch(
    name: str, directory: str | os.PathLike[str] | None = None, *, progress: bool = True
) -> Path:
    """Download the files of a data set that are absent or damaged, and return their folder.

    Args:
        name: "flanders", "gauges", "danube", "miami", "fire" or "gusts".
        directory: Where to keep them. The default is the cache, in which `sbgp.load` looks.
        progress: Whether to show a progress bar.
    """
    from tqdm import tqdm

    wanted = _checksums(name)
    folder = _cache_folder(name) if directory is None else Path(directory).expanduser()
    for file in tqdm(wanted, desc=name, unit="file", disable=not progress):
        _download(name, file, folder)
    return folder


def obtain(name: str, file: str) -> Path:
    """Return a data set's file from SBGP_DATA_DIR, else the cache, else a download."""
    return _find(name, file) or _download(name, file, _cache_folder(name))


def verified(name: str, path: Path) -> bytes:
    """Return the content of a data set's file, unless it differs from the pinned one."""
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != _checksums(name)[path.name]:
        raise ValueError(
            f"{path} does not have the pinned checksum: move it away, and it is downloaded again"
        )
    return content


@cache
def _checksums(name: str) -> dict[str, str]:
    if name not in DATASETS:
        raise ValueError(f"there is no data set {name!r}; choose from {', '.join(DATASETS)}")
    listed = (files("sbgp.records") / "assets" / "dataset_checksums.txt").read_text("utf-8")
    return {
        path.removeprefix(f"{name}/"): checksum
        for checksum, path in map(str.split, listed.splitlines())
        if path.startswith(f"{name}/")
    }


def _cache_folder(name: str) -> Path:
    return platformdirs.user_cache_path("sbgp") / name


def _find(name: str, file: str) -> Path | None:
    root = os.environ.get("SBGP_DATA_DIR")
    folders = [Path(root).expanduser() / name, Path(root).expanduser()] if root else []
    return next((f / file for f in [*folders, _cache_folder(name)] if (f / file).is_file()), None)


def _download(name: str, file: str, folder: Path) -> Path:
    import pooch

    dataset, checksum, path = DATASETS[name], _checksums(name)[file], folder / file
    if path.is_file() and pooch.file_hash(path) == checksum:
        return path
    remedy = (
        f"run `sbgp fetch {name}` when online, or set SBGP_DATA_DIR to a folder that holds "
        f"{name}/, or use the source 'synthetic'"
    )
    if os.environ.get("SBGP_OFFLINE", "0") not in ("", "0"):
        state = "damaged" if path.is_file() else "absent"
        raise ValueError(f"the data set {name!r} is {state} and SBGP_OFFLINE is set: {remedy}")
    pooch.get_logger().setLevel("WARNING")
    url = "/".join(filter(None, [HOST, dataset.repository, dataset.commit, dataset.folder, file]))
    try:
        return Path(pooch.retrieve(url, f"sha256:{checksum}", fname=file, path=folder))
    except OSError as error:
        raise ValueError(
            f"the data set {name!r} could not be downloaded to {folder} ({type(error).__name__} "
            f"for {file}): {remedy}"
        ) from error
    except ValueError as error:
        raise ValueError(
            f"the download of {file} does not have the pinned checksum and was discarded"
        ) from error
