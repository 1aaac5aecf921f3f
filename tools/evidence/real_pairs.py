"""The book's backtest on the five real data sets, for `data/backtest.nc`.

There are three groups of pairs. The copula's settings were chosen on the "development" pairs.
"other pairs" are drawn from the rest of the same records, and "other seasons" from blocks that
the development pairs do not contain.
"""

import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

import sbgp
from sbgp.analysis import stored
from sbgp.analysis.backtest import Predictor, backtest, gather
from sbgp.analysis.backtest_scores import Backtest
from sbgp.analysis.study.designs import EVALUATION_SEED
from sbgp.analysis.study.simulation import checksum
from sbgp.errors import SBGPWarning
from sbgp.inference.networks.weights import SHIPPED
from sbgp.publish.chapters import read_chapter
from sbgp.records.blocks import block_maxima
from sbgp.records.series import names_of
from sbgp.records.sources import load

MODELS, HIGHER = ("copula", "neural", "nbe-penalised", "gaussian", "logistic"), 0.85
UNDATED = "copula, undated"
OTHER_PAIRS, PAIRS_IN_A_SEASON, FIT_SEED = 60, 30, 0

_CHAPTER = Path(__file__).parents[2] / "notebooks" / "backtest.py"
_RAIN = ("09-21:12-21", "12-22:03-22", "03-23:06-21", "06-22:09-20")
# The development pairs are from each source's first season. A claim is a block of its own.
SEASONS: dict[str, Sequence[str]] = {
    "gauges": _RAIN,
    "flanders": _RAIN,
    "danube": ("06-01:08-30", "08-31:11-29", "11-30:02-28", "03-02:05-31"),
    "miami": ("06-01:11-01", "11-02:05-31"),
    "fire": ("all year",),
}

_load = cache(load)


class Part(NamedTuple):
    """Some pairs of one source in one season."""

    group: str
    source: str
    season: str
    pairs: list[tuple[str, str]]

    def score(self, methods: Sequence[str | Predictor], runs: bool = True) -> Backtest:
        """Return their backtest, on weekly maxima or on single claims."""
        data = _load(self.source)
        with warnings.catch_warnings(action="ignore", category=SBGPWarning):
            blocks = data if data.attrs.get("events") else block_maxima(data, 7, self.season)
            counts = backtest(blocks, self.pairs, methods, rng=FIT_SEED, runs=runs).counts
        labels = {"group": self.group, "source": self.source, "season": self.season}
        n = counts.sizes["pair"]
        return Backtest(counts.assign_coords({k: ("pair", [v] * n) for k, v in labels.items()}))


def development() -> list[Part]:
    """Return the 94 pairs on which the copula's settings were chosen."""
    listed = pd.read_csv(Path(__file__).with_name("development_pairs.csv"), dtype=str)
    pairs: dict[str, list[tuple[str, str]]] = {source: [] for source in SEASONS}
    for source, first, second in listed.to_numpy():
        pairs[source].append((first, second))
    return [Part("development", source, SEASONS[source][0], pairs[source]) for source in SEASONS]


def unseen(seed: int = EVALUATION_SEED) -> Iterator[Part]:
    """Draw the pairs that played no part in choosing any setting."""
    rng = np.random.default_rng(seed)

    def drawn(pairs: list[tuple[str, str]], most: int) -> list[tuple[str, str]]:
        return [pairs[k] for k in sorted(rng.permutation(len(pairs))[:most])]

    for _, source, season, used in development():
        every = list(combinations(names_of(_load(source)), 2))
        if rest := [pair for pair in every if pair not in used and pair[::-1] not in used]:
            yield Part("other pairs", source, season, drawn(rest, OTHER_PAIRS))
        for other in SEASONS[source][1:]:
            yield Part("other seasons", source, other, drawn(every, PAIRS_IN_A_SEASON))


def checksums() -> dict[str, str]:
    """Return the checksums of the networks and of the copula's table."""
    networks = {method: checksum(method) for method in ("neural", "nbe-penalised")}
    return networks | {"copula": checksum("copula", SHIPPED / "copula.safetensors")}


def rival() -> Predictor:
    """Return the model of Huser and Wadsworth, as the chapter's cells tagged "rival" build it."""
    names = {"np": np, "sbgp": sbgp, "quantile": 0.7, "seed": FIT_SEED}
    for cell in read_chapter(_CHAPTER).cells:
        if "rival" in cell.metadata.get("tags", ()):
            exec(cell.source, names)
    return cast(Predictor, names["huser_wadsworth"])


def run(seed: int = EVALUATION_SEED) -> xr.Dataset:
    """Score every model at both quantiles, counting, the rival, and the copula without dates."""
    methods = [*(model + at for model in MODELS for at in ("", f"@{HIGHER}")), "counting"]
    parts, theirs = [*development(), *unseen(seed)], rival()
    dated = [part.score([*methods, theirs]) for part in parts]
    undated = gather([part.score(["copula"], runs=False).counts for part in parts])
    both = gather([result.counts for result in dated]), undated.assign_coords(method=[UNDATED])
    counts = xr.concat(both, "method", "minimal", "minimal", "equals", join="exact")
    return stored.stamped(
        counts.assign(probability=counts["probability"].astype("float32")),
        "backtest",
        seed=seed,
        fit_seed=FIT_SEED,
        left_out=[reason for result in dated for reason in result.left_out],
        weights=checksums(),
        remake="python -m tools.reproduce backtest",
    )
