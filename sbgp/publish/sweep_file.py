"""The YAML file that describes a sweep: what it may hold, and what its words mean."""

import itertools
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from sbgp.files import check_stamp
from sbgp.publish import chapters

MOST_RUNS = 10_000

_FORMAT_VERSION = 1
_KEYS = ("format_version", "chapter", "parameters", "grid")
_NUMBER = re.compile(r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?")
_NAMING = re.compile(
    r"(?!n_|max_|min_)(\w+_)?"
    r"(site|station|gauge|pair|reference|name|label|code|id|column|variable|sheet|source|file)s?\d?"
)


class _Word(NamedTuple):
    """Something without quotes, and the number or truth value that YAML takes it for."""

    text: str
    guess: Any


class _Loader(yaml.SafeLoader):
    """Keeps words as written, and refuses a repeated key where YAML would keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise yaml.YAMLError(f"{repeated[0]!r} is given twice")
        mapping = super().construct_mapping(node, deep)
        return {_meaning(key, str): value for key, value in mapping.items()}

    def construct_word(self, node: yaml.ScalarNode) -> _Word:
        return _Word(node.value, yaml.SafeLoader.yaml_constructors[node.tag](self, node))


for _kind in "int", "float", "bool":
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.construct_word)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_implicit_resolver(  # YAML 1.1 would read 1e-3 and 08 as text
    "tag:yaml.org,2002:float", re.compile(_NUMBER.pattern + "$"), list("-+.0123456789")
)


def _kind_of(name: str, default: Any) -> type | None:
    """Return what a parameter holds, as its name or else its default shows; None if unknown."""
    while isinstance(default, list | tuple) and default:
        default = default[0]
    if _NAMING.fullmatch(name.lower()) and not isinstance(default, bool | float):
        return str
    return type(default) if isinstance(default, str | bool | int | float) else None


def _meaning(value: Any, kind: type | None) -> Any:
    """Return a value with each word as text, a number or a truth value."""
    if isinstance(value, list):
        return [_meaning(item, kind) for item in value]
    if isinstance(value, dict):
        return {key: _meaning(item, _kind_of(str(key), None)) for key, item in value.items()}
    if not isinstance(value, _Word):
        return value
    text, guess = value
    if isinstance(guess, bool):
        return guess if kind is bool or text.lower() in ("true", "false") else text
    if not _NUMBER.fullmatch(text):  # 12:30 and 0x1F
        return guess if text.lower().endswith((".inf", ".nan")) else text
    number = float(guess) if re.search("[.eE]", text) else int(text.replace("_", ""))
    code = kind is None and re.match(r"0\d|\d+_", text)
    return text if code or (kind is str and str(number) != text) else number


@dataclass(frozen=True)
class Plan:
    """A chapter, the values that hold for every run, and those to vary."""

    chapter: Path
    fixed: dict[str, Any]
    grid: dict[str, list[Any]]

    def points(self) -> list[dict[str, Any]]:
        """Return every combination of the varied values."""
        values = itertools.product(*self.grid.values())
        return [dict(zip(self.grid, point, strict=True)) for point in values]


def read_plan(path: Path) -> Plan:
    """Read a sweep file, and refuse whatever is wrong with it before anything runs."""
    try:
        content = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must name a chapter and give a grid of its parameters")
    stated = _meaning(content.get("format_version", 1), int)
    header = {"format": "sbgp-sweep", "format_version": stated}
    check_stamp(header, "sweep", _FORMAT_VERSION, path)
    if unknown := [key for key in content if key not in _KEYS]:
        raise ValueError(f"{path} has the unknown key {unknown[0]!r}; it takes {', '.join(_KEYS)}")
    fixed, grid = content.get("parameters") or {}, content.get("grid")
    if "chapter" not in content or not (isinstance(grid, dict) and grid):
        raise ValueError(f"{path} must name a chapter and give a grid of its parameters")
    if not isinstance(fixed, dict):
        raise ValueError(f"the parameters in {path} must be lines of the form name: value")
    chapter = chapters.find_chapter(str(_meaning(content["chapter"], str)), near=path.parent)
    chapters.check_parameters(chapter, [*fixed, *grid])
    kinds = {name: _kind_of(name, v) for name, v in chapters.default_parameters(chapter).items()}
    fixed, grid = ({k: _meaning(v, kinds[k]) for k, v in part.items()} for part in (fixed, grid))
    for name, values in grid.items():
        if not (isinstance(values, list) and values):
            raise ValueError(f"the grid needs a list of values for {name}, got {values!r}")
        if len({repr(value) for value in values}) < len(values):
            raise ValueError(f"the grid lists a value of {name} twice")
        if name in fixed:
            raise ValueError(f"{name} is both fixed under parameters and varied in the grid")
    if (count := math.prod(map(len, grid.values()))) > MOST_RUNS:
        raise ValueError(f"the grid has {count:,} runs, and the limit is {MOST_RUNS:,}")
    return Plan(chapter, fixed, grid)
