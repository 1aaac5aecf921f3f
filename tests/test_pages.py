"""Every path, name, flag and command that a page mentions exists."""

import importlib.util
import re
from functools import cache

import pytest

from sbgp.cli import main
from tests.released import record
from tools.execute import ROOT, SOURCES

PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("book/*.md")), *SOURCES]
FOLDERS = ("sbgp", "tools", "tests", "book", "notebooks", "data", ".ci", ".github")
# Paths in the repositories from which the real data come, and a user's own files in examples.
FOREIGN = re.compile(r"data/.*\.(rda|RData|csv|txt)|data/$")
FLAGS = dict(record.flags(main.sbgp))


@cache
def files():
    found = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*")]
    return [*ROOT.glob("*.*"), *(path for path in found if "__pycache__" not in path.parts)]


@cache
def words_of_the_code():
    texts = [prose_and_code(path)[1] for path in files() if path.suffix == ".py"]
    return set(re.findall(r"\w+", " ".join([*texts, (ROOT / "Makefile").read_text()])))


def prose_and_code(path):
    text = path.read_text()
    if path.suffix == ".md":
        return text, ""
    if path.parent.name != "notebooks":
        return "", text
    lines = text.splitlines()
    prose = [line[2:] for line in lines if line.startswith("#")]
    return "\n".join(prose), "\n".join(line for line in lines if not line.startswith("#"))


def missing(prose, folder=ROOT):
    """Yield what a text mentions and the project lacks."""
    for target in re.findall(r"\]\(((?!https?:)[\w./-]+\.\w+)(?:#[\w-]+)?\)", prose):
        if not (folder / target).exists():
            yield target
    for module in re.findall(r"python -m ((?:sbgp|tools)[\w.]*)", prose):
        if not importlib.util.find_spec(module):
            yield module
    for name in re.findall(r"(?<![\w./-])sbgp(?:\.[A-Za-z_]\w*)+", prose):
        try:
            record.find(name)
        except (AttributeError, ImportError):
            yield name
    for command, rest in re.findall(r"(?:^|\$ |`)(sbgp [a-z]+)\b((?:\\\n|[^`\n])*)", prose, re.M):
        known = [flag for flag in FLAGS if flag.startswith(command)]
        if not known:
            yield command
        for flag in re.findall(r" (--[a-z-]+)", rest):
            if flag != "--help" and not any(entry.endswith(f" {flag}") for entry in known):
                yield f"{command} {flag}"
    for quoted in re.findall(r"`([^`\s]+)`", re.sub(r"\{(doc|cite:\w)\}`[^`]*`", "", prose)):
        if quoted.split("/")[0] in FOLDERS and "/" in quoted:
            pattern = re.sub(r"\b(NAME|STEP|COMMIT)\b", "*", quoted.rstrip("/"))
            if not (any(ROOT.glob(pattern)) or FOREIGN.fullmatch(quoted)):
                yield quoted
        elif re.fullmatch(r"[a-z_][a-z_/]*\.py", quoted):
            if not any(path.as_posix().endswith(f"/{quoted}") for path in files()):
                yield quoted
        elif re.fullmatch(r"[a-z]+(_[a-z0-9]+)+", quoted) and quoted not in words_of_the_code():
            yield quoted


@pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_what_a_page_mentions_exists(page):
    assert list(missing(prose_and_code(page)[0], page.parent)) == []


@pytest.mark.parametrize(
    "text",
    [
        "[a page](book/gone.md)",
        "`sbgp/records/gone.py`",
        "`tables/gone.py`",
        "`sbgp.records.gone`",
        "`python -m tools.gone`",
        "`sbgp gone`",
        "$ sbgp fit a.csv \\\n    --gone 3",
        "`gone" + "_for_good`",
    ],
)
def test_a_mention_of_what_is_gone_is_found(text):
    assert len(list(missing(text))) == 1
