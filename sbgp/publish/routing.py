"""Which settings go to the fit of a pair, and which to that of three or more series."""

import warnings
from collections.abc import Mapping
from typing import Any

from sbgp.records.sources import load

_FOR_A_PAIR = {
    "pair": "--pair",
    "method": "--method",
    "estimator": "--estimator",
    "covariates": "--covariate",
    "at": "--at",
}
_FOR_A_NETWORK = {"event": "--event or --at-least", "weights": "--weights", "pool": "--[no-]pool"}
_WITH_EXAMPLE_PAIR = ("flanders", "synthetic")


def is_network(settings: Mapping[str, Any]) -> bool:
    """Say whether a report is on three or more series. The source is read only if that is open."""
    if (named := settings.get("pair") or settings.get("sites")) is not None:
        return len(named) > 2
    if _given(settings, _FOR_A_NETWORK):
        return True
    source, lengths = settings.get("source", "synthetic"), _lengths(settings)
    if 2 in lengths or (source in _WITH_EXAMPLE_PAIR and not lengths):
        return False
    with warnings.catch_warnings(action="ignore"):  # the report reads it again, and warns then
        return load(source, **settings.get("read_options") or {}).sizes["site"] > 2


def for_a_pair(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of a pair, in which one level or threshold stands for both series."""
    if flags := _given(settings, _FOR_A_NETWORK):
        raise ValueError(
            f"{flags[0]} is for three or more series; the answer for a pair always covers both, "
            "either and their sum"
        )
    kept = {name: value for name, value in settings.items() if name not in _FOR_A_NETWORK}
    if sites := kept.pop("sites", None):
        kept["pair"] = sites
    if isinstance(levels := kept.get("levels"), list):
        kept["levels"] = [_twice(row) for row in levels]
    if "thresholds" in kept:
        kept["thresholds"] = _twice(kept["thresholds"])
    return kept


def for_a_network(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of three or more series, and refuse those that only a pair has."""
    if flags := _given(settings, _FOR_A_PAIR):
        raise ValueError(
            f"{flags[0]} is for two series, and there are more: leave it out to fit them all "
            "together, or choose two with --pair"
        )
    if 2 in _lengths(settings):
        raise ValueError(
            "two levels or thresholds were given for more than two series: choose two with --pair, "
            "or give one for all of them, as in --level 40, or one for each"
        )
    kept = {name: value for name, value in settings.items() if name not in _FOR_A_PAIR}
    if _lengths({"thresholds": kept.get("thresholds")}) == {1}:
        (kept["thresholds"],) = kept["thresholds"]
    return kept


def _given(settings: Mapping[str, Any], flags: Mapping[str, str]) -> list[str]:
    return [flag for name, flag in flags.items() if settings.get(name) is not None]


def _lengths(settings: Mapping[str, Any]) -> set[int]:
    """Return how many numbers the thresholds have, and each row of levels."""
    levels = settings.get("levels")
    nested = isinstance(levels, list) and all(isinstance(row, list) for row in levels)
    rows = [settings.get("thresholds"), *(levels or [] if nested else [levels])]
    return {len(row) for row in rows if isinstance(row, list)}


def _twice(row: Any) -> Any:
    return 2 * row if isinstance(row, list) and len(row) == 1 else row
