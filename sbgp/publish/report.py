"""Execute a template chapter into one HTML page that needs no other file or network."""

import re
from html import escape, unescape
from pathlib import Path
from string import Template
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

from sbgp.aliases import PathLike
from sbgp.distributions import batch
from sbgp.files import atomic, release
from sbgp.inference.result import METHODS
from sbgp.publish import chapters, routing
from sbgp.publish.settings import choose_method

CHAPTER, NETWORK_CHAPTER = "your_own_data", "your_own_network"

_MARKDOWN = MarkdownIt().use(
    dollarmath_plugin,
    renderer=lambda tex, options: convert(
        tex, display="block" if options["display_mode"] else "inline"
    ),
)
_TABLE_FORMULA = re.compile(r'<span class="math [^"]*">\\\((.*?)\\\)</span>')


def write_report(path: PathLike, *, progress: bool = True, **parameters: Any) -> dict[str, Any]:
    """Fit two or more series, and write their risks, the fit and its diagnostics as an HTML page.

    Args:
        path: The page to write. It is left as it was if the analysis fails.
        progress: Whether to show a progress bar.
        **parameters: Those of the chapter "Your own data" for a pair, or of "Your own network"
            for three or more series. The chapter's defaults apply to the rest.

    Returns:
        The headline results that the chapter records.
    """
    parameters = chapters.plain_parameters(parameters)
    if routing.is_network(parameters):
        name, parameters = NETWORK_CHAPTER, routing.for_a_network(parameters)
    else:
        name, parameters = CHAPTER, routing.for_a_pair(parameters)
        parameters["method"] = choose_method(parameters.get("method"), parameters.get("estimator"))
    if parameters.get("method") in METHODS.keys() - {"copula"}:
        batch.sf([[1, 1, 1, 1, 1, 0, 0.5]], [[1, 1]])  # compile where the wait can be announced
    with atomic(path) as scratch:
        chapter = chapters.find_chapter(name)
        notebook = chapters.execute(
            chapter, parameters, without=chapters.BOOK_ONLY, progress=progress
        )
        results = chapters.recorded(notebook)
        settings = chapters.default_parameters(chapter) | parameters
        title = f"Joint extremes of {subject(results)}"
        scratch.write_text(render(notebook, title, settings), encoding="utf-8")
    return results


def subject(results: dict[str, Any]) -> str:
    """Return "A and B", or "16 series", from the results of a report."""
    if "n_series" in results:
        return f"{results['n_series']} series"
    return f"{results['series1']} and {results['series2']}"


def render(notebook: NotebookNode, title: str, settings: dict[str, Any]) -> str:
    """Return an executed notebook's prose and outputs as a page, with its settings at the foot."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(_MARKDOWN.render(cell.source))
        parts.extend(_output(output) for output in cell.get("outputs", ()))
    page = Template(Path(__file__).with_name("report.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(title),
        body="\n".join(filter(None, parts)),
        settings=escape("\n".join(f"{name} = {value!r}" for name, value in settings.items())),
        version=release(),
    )


def _output(output: NotebookNode) -> str:
    data, about = output.get("data", {}), output.get("metadata", {}).get("sbgp", {})
    if about.get("kind") == "figure":
        return (
            f'<figure><img alt="{escape(data["text/plain"])}" '
            f'width="{output.metadata["image/png"]["width"]}" '
            f'src="data:image/png;base64,{data["image/png"].strip()}">'
            f"<figcaption>{_MARKDOWN.renderInline(about['caption'])}</figcaption></figure>"
        )
    if about:  # a record, or the copy of a caption that Jupyter shows
        return ""
    if "text/html" in data:
        return _TABLE_FORMULA.sub(lambda found: convert(unescape(found[1])), data["text/html"])
    if "text/markdown" in data:
        return str(_MARKDOWN.render(data["text/markdown"]))
    return f"<pre>{escape(output.get('text') or data.get('text/plain', ''))}</pre>"
