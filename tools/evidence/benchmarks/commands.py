"""The wait from typing a command to its answer."""

import tempfile
from pathlib import Path

from sbgp.records.series import names_of
from sbgp.records.sources import load
from tools.evidence.benchmarks.measuring import Job, grid, process_seconds

_SETTINGS = ["--season", "09-21:12-21", "--block", "7"]
_LEVELS = ["--levels", "30", "30"]
_NETWORK = 10


def commands() -> dict[str, Job]:
    """Time whole commands on CSV files of daily rain, from the start of Python."""
    with tempfile.TemporaryDirectory(prefix="sbgp-") as folder:
        pair, network, page = (str(Path(folder, name)) for name in ("2.csv", "n.csv", "out.html"))
        for path, sites in (pair, 2), (network, _NETWORK):
            load("synthetic", sites=names_of(grid(sites))).round(1).to_pandas().to_csv(path)

        def command(*words: str, repeats: int = 1) -> float:
            whole = ["-m", "sbgp.cli.main", *words, *_SETTINGS]
            return min(process_seconds(whole) for _ in range(repeats))

        imports = ["-c", "import numpy, scipy.special, pandas, xarray"]
        return {
            "start": Job(
                "Starting Python with NumPy, SciPy, pandas and xarray",
                min(process_seconds(imports) for _ in range(3)),
            ),
            "copula command": Job(
                "sbgp fit --method copula",
                command("fit", pair, *_LEVELS, "--method", "copula", repeats=3),
            ),
            "neural command": Job("sbgp fit", command("fit", pair, *_LEVELS, repeats=3)),
            "report": Job(
                "sbgp report, 2 series", command("report", pair, *_LEVELS, "--out", page)
            ),
            "network report": Job(
                f"sbgp report, {_NETWORK} series", command("report", network, "--out", page)
            ),
        }
