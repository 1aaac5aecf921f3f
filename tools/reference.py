"""The parts of the reference pages that are written from the code, whenever the book is built."""

import ast
import inspect
import io
import re
import tokenize
from collections.abc import Iterator
from pathlib import Path

import click
import yaml

from sbgp.cli.main import sbgp
from sbgp.publish.chapters import parameter_source, read_chapter

ROOT = Path(__file__).resolve().parents[1]


def contents() -> list[Path]:
    """Return the sources of the chapters, in the book's order."""
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text())["parts"]
    files = [entry["file"] for part in parts for entry in part["chapters"]]
    return [ROOT / f"{file}.py" for file in files if file.startswith("notebooks/")]


def parameter_rows(chapter: Path) -> list[tuple[str, str, str]]:
    """Return each parameter's name, default and comment, which stands beside or above it."""
    source = parameter_source(read_chapter(chapter))
    comments = [
        (token.start[0], token.string.lstrip("# "))
        for token in tokenize.generate_tokens(io.StringIO(source).readline)
        if token.type == tokenize.COMMENT
    ]
    rows, previous = [], 0
    for line in ast.parse(source).body:
        end = line.end_lineno or line.lineno
        if isinstance(line, ast.Assign):
            default = " ".join((ast.get_source_segment(source, line.value) or "").split())
            comment = " ".join(text for number, text in comments if previous < number <= end)
            rows.append((ast.unparse(line.targets[0]), default, comment))
        previous = end
    return rows


def parameters() -> str:
    """Return a table of parameters for each chapter."""
    lines = []
    for chapter in contents():
        lines += [f"## {chapter.stem}", "", f"Chapter: {{doc}}`../notebooks/{chapter.stem}`.", ""]
        lines += ["| Parameter | Default | Meaning |", "|---|---|---|"]
        for name, default, comment in parameter_rows(chapter):
            meaning = comment.replace("|", r"\|").replace("<", r"\<")
            lines.append(f"| `{name}` | `{default}` | {meaning} |")
        lines.append("")
    return "\n".join(lines)


def leaf_commands(parent: click.Context | None = None) -> Iterator[click.Context]:
    """Yield a context for each command that does something."""
    parent = parent or click.Context(sbgp, info_name="sbgp", **sbgp.context_settings)
    assert isinstance(parent.command, click.Group)
    for name, command in parent.command.commands.items():
        context = click.Context(command, parent, name)
        yield from leaf_commands(context) if isinstance(command, click.Group) else [context]


def _flags_as_code(text: str) -> str:
    return re.sub(r"(--[a-z-]+)", r"`\1`", text)


def _broken(command: str) -> str:
    """Continue a shell command on another line wherever an option would not fit the page."""
    lines = [""]
    for part in re.split(r"(?= -{1,2}[a-z])", re.sub(r"\s*\\\n\s*", " ", command)):
        if lines[-1] and len(lines[-1] + part) > 78:
            lines.append("   ")
        lines[-1] += part
    return " \\\n".join(lines)


def commands() -> str:
    """Return each command's help: its purpose, its example and a table of its options."""
    lines, seen = [], set()
    for context in leaf_commands():
        purpose, example = inspect.cleandoc(context.command.help or "").split("\b\nExample:\n")
        usage = " ".join([context.command_path, *context.command.collect_usage_pieces(context)])
        lines += [f"## {context.command_path}", "", f"`{usage}`", "", _flags_as_code(purpose)]
        typed = re.split(r"\n\s*(?=sbgp )", example.strip())
        lines += ["```console", *(_broken(f"$ {command}") for command in typed), "```", ""]
        rows, shared = [], []
        for option in context.command.params:
            if isinstance(option, click.Argument) or not (
                record := option.get_help_record(context)
            ):
                continue
            if record in seen:
                shared.append(f"`{option.opts[0]}`")
                continue
            seen.add(record)
            flag, meaning = (text.replace("|", r"\|") for text in record)
            rows.append(f"| `{flag}` | {_flags_as_code(meaning)} |")
        if rows:
            lines += ["| Option | Meaning |", "|---|---|", *rows, ""]
        if shared:
            lines += [f"Also, as above: {', '.join(shared)}.", ""]
    return "\n".join(lines)


# What replaces each marker in a Markdown page.
GENERATED = {"<!-- chapter parameters -->": parameters, "<!-- commands -->": commands}
