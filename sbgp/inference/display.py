"""What the summaries of all fits share, as text and in a notebook."""

from collections.abc import Iterable
from html import escape


def footing(remarks: Iterable[str], warnings: Iterable[str]) -> list[str]:
    """Return the lines that stand under a fit's table."""
    return [*remarks, *(f"Warning: {message}" for message in warnings)]


def as_html(heading: list[str], table: str, notes: list[str]) -> str:
    """Return a table's markup between lines of text, of which the first is the title."""
    title, *others = map(escape, heading)
    top = "<br>".join([f"<b>{title}</b>", *others])
    bottom = "".join(f"<p>{escape(line)}</p>" for line in notes)
    # These classes stop MathJax from reading a dollar sign in a series' name as a formula.
    classes = "sbgp-fit tex2jax_ignore mathjax_ignore"
    return f'<div class="{classes}"><p>{top}</p>{table}{bottom}</div>'
