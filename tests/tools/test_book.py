"""A small book, built with the real configuration and opened in a browser."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from tools import check_book, downloads, execute, open_code, reference

FIGURE = r"""
import matplotlib.pyplot as plt
from sbgp.notebook import say, show
ax = plt.figure(figsize=(1, 1)).add_subplot()
show(ax, "fig-a", caption=f"$n = {n}$.", alt='A: "box"')
say("See {numref}`fig-a`.")

# %% [markdown]
# As {cite:t}`ferro2003` and {doc}`broken` say {cite:p}`coles2001,lescart2026`,
#
# $$
# a + b + c + d + e + f + g + h + i + j + k + l + m + n + o + p
# $$
#
# and $a + b + c + d + e + f + g + h + i + j + k + l$.

# %% tags=["hide-input"]
import pandas as pd
from sbgp.notebook import table
table(pd.DataFrame({name: ["0.25 (0.11 to 0.47)"] for name in "abcd"}))
x = "eighty characters are the most that a chapter may put on one line of code."

# %% tags=["solution"]
print(6 * n)

# %% [markdown] tags=["solution"]
# It is *six* times as many.
"""
BROKEN = r"""# Broken

$\frac{1}{$ and $x^1^2$ and $\nosuchmacro$ and \alpha

<img src="absent.png" alt="A picture"> <a href="absent.html">a</a> <a href="small.html#absent">b</a>
<script>console.error("trouble")</script>
<div style="width: 900px; position: absolute">wide</div>
"""
BROKEN += f"""
$$ {" + ".join("x" * 50)} $$

{"| 1234567890 " * 12}|
{"|---" * 12}|

<details><summary>Folded</summary><pre>{"y " * 70}z</pre></details>

```{{bibliography}}
```
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    book = tmp_path_factory.mktemp("book")
    shutil.copy(execute.ROOT / "_config.yml", book)
    shutil.copytree(execute.ROOT / "book", book / "book", ignore=shutil.ignore_patterns("*.md"))
    (book / "_toc.yml").write_text("format: jb-book\nroot: small.ipynb\nchapters: [file: broken]")
    (book / "broken.md").write_text(BROKEN)
    source = book / "small.py"
    source.write_text(
        f'# %% [markdown]\n# # Small\n\n# %% tags=["parameters"]\nn = 7\n# %%{FIGURE}'
    )
    assert execute.run(source)[0]
    source.unlink()
    subprocess.run(
        [Path(sys.executable).with_name("jupyter-book"), "build", "-W", book], check=True
    )
    return book / "_build" / "html"


def test_a_shown_figure_is_numbered_and_can_be_referred_to(built):
    page = BeautifulSoup((built / "small.html").read_text(), "html.parser")
    figure = page.select_one("figure#fig-a")
    assert figure.img["alt"] == 'A: "box"' and (built / figure.img["src"]).is_file()
    assert figure.figcaption.text.split()[:5] == ["Fig.", "1", r"\(n", "=", r"7\).#"]
    assert page.select_one('p > a.reference[href="#fig-a"]').text == "Fig. 1"
    assert "Figure." not in page.article.text


@pytest.mark.skipif(check_book.find_browser() is None, reason="Chromium is not installed")
def test_the_browser_check_finds_each_fault_and_no_others(built):
    pages = check_book.check(built, check_book.find_browser())
    assert pages["small.html"] == []
    found = "\n".join(pages["broken.html"])
    assert found.count("broken formula") == 2
    for fault in [
        "unrendered formula",
        "raw markup",
        "missing image: absent.png",
        "broken link: absent.html",
        "broken link: small.html#absent",
        "console error: trouble",
        "wide on a phone",
        "formula clipped by",
        "table clipped by",
        "code line of 141 characters does not fit",
    ]:
        assert fault in found


@pytest.mark.skipif(check_book.find_browser() is None, reason="Chromium is not installed")
def test_the_browser_check_opens_only_the_named_pages(built):
    assert check_book.check(built, check_book.find_browser(), ["small"]) == {"small.html": []}
    with pytest.raises(ValueError, match="has no page smal"):
        check_book.check(built, check_book.find_browser(), ["smal"])


def test_a_solution_is_folded_with_its_result_and_its_reading(built):
    page = BeautifulSoup((built / "small.html").read_text(), "html.parser")
    fold = page.select_one(".tag_solution details")
    assert "open" not in fold.attrs and "Show the solution" in fold.summary.text
    assert "42" in fold.text and fold.em.text == "six"
    assert page.article.text.count("times as many") == 1


def test_the_download_has_the_same_code_and_prose_without_markup(built):
    page = BeautifulSoup((built / "small.html").read_text(), "html.parser")
    download = nbformat.read(built / page.select_one('a[href$=".ipynb"]')["href"], 4)
    twin = nbformat.read(built.parents[1] / "small.ipynb", 4)
    code = [[c.source for c in n.cells if c.cell_type == "code"] for n in (download, twin)]
    assert code[0] == code[1]
    assert download.cells[3].source.startswith(
        "As Ferro and Segers (2003) and *Broken* say (Coles, 2001; Lescart et al., 2026),"
    )
    assert download.cells[-2].metadata.jupyter.source_hidden


def test_a_directive_downloads_as_a_quotation():
    text = "(a)=\n```{prf:lemma} Sums\n:label: b\n\nSee {ref}`this <a>`.\n$$\nx\n$$ (c)\n```"
    assert (
        downloads.plain_markdown(text, None) == "> **Lemma: Sums**\n>\n> See this.\n> $$\n> x\n> $$"
    )
    assert (
        downloads.plain_markdown(text.replace("Sums", "8.3: A"), None)[2:18] == "**Lemma 8.3: A**"
    )
    assert downloads.plain_markdown("```python\nx = {a}\n```", None) == "```python\nx = {a}\n```"


def test_open_code_is_counted_without_blank_lines_or_solutions(write_chapter):
    folded = '# %% tags=["hide-input"]\nc = 3\n# %% tags=["solution"]\nd = 4\ne = 5'
    chapter = write_chapter("a = 1", f"b = 2\n\nb\n{folded}\n# %% [markdown]\n# Two words")
    assert open_code.count(chapter) == (3, 6, 2)
    assert open_code.count(chapter, chapter).share == 0.5


def test_the_reference_is_written_from_the_code(write_chapter):
    chapter = write_chapter('colour = "#fff"  # a colour\nn = 2\n# in\n# days\nk = 3')
    assert reference.parameter_rows(chapter) == [
        ("colour", '"#fff"', "a colour"),
        ("n", "2", ""),
        ("k", "3", "in days"),
    ]
    text = reference.commands()
    examples = re.findall(r"```console\n(.*?)\n```", text, re.DOTALL)
    assert max(len(line) for example in examples for line in example.splitlines()) <= 80
    for context in reference.leaf_commands():
        (example,) = [e for e in examples if e.startswith(f"$ {context.command_path}")]
        written = context.command.help.partition("Example:")[2]
        typed = re.sub(r"^\$ ", "", example, flags=re.MULTILINE)
        assert typed.replace("\\", "").split() == written.replace("\\", "").split()
        assert all(line.strip(" \\") for line in example.splitlines())
        assert all(
            option.opts[0] in text for option in context.command.params if "-" in option.opts[0]
        )
