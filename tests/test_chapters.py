"""What every chapter must satisfy. Its numbers are checked by nbval."""

import ast
import inspect
import os
import re
import shutil
import subprocess
import symtable
import sys
import tomllib
from importlib.metadata import packages_distributions

import nbformat
import papermill
import pytest
import yaml

from sbgp.publish import chapters
from sbgp.publish.sweep import run_sweep
from tests.released import record
from tools import downloads, open_code, reference, twins
from tools.execute import ROOT, SOURCES, SYNTHETIC, absent, has_stand_in, needs

PROVIDERS = packages_distributions()

each_chapter = pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.stem)
each_sweep = pytest.mark.parametrize(
    "path", sorted(ROOT.glob("data/sweeps/*.yml")), ids=lambda path: path.stem
)


def test_the_contents_the_sources_and_the_twins_are_the_same_chapters():
    assert sorted(reference.contents()) == SOURCES
    assert sorted(path.with_suffix(".py") for path in ROOT.glob("notebooks/*.ipynb")) == SOURCES


@each_chapter
def test_the_twin_is_executed_and_matches_its_source(source):
    assert twins.faults(source) == [], f"run: make book CHAPTERS={source.stem}"


@each_chapter
def test_each_parameter_is_explained_used_and_known_to_papermill(source):
    explained = {name for name, _, comment in reference.parameter_rows(source) if comment}
    tree = ast.walk(ast.parse(source.read_text()))
    used = {n.id for n in tree if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}
    names = set(chapters.default_parameters(source))
    assert names and names == explained
    assert names - used == set()
    assert names == set(papermill.inspect_notebook(source.with_suffix(".ipynb")))


@each_chapter
def test_code_fits_its_box(source):
    code = [cell.source for cell in chapters.read_chapter(source).cells if cell.cell_type == "code"]
    assert [line for text in code for line in text.splitlines() if len(line) > 80] == []


def test_two_fifths_of_the_books_code_are_open():
    assert open_code.count(*SOURCES).share >= open_code.LEAST_SHARE, "python -m tools.open_code"


def unfinished_exercises(source):
    """Return the heading of each exercise that lacks an open cell followed by a solution."""
    exercises, current, within = {}, None, None
    for cell in chapters.read_chapter(source).cells:
        tags = set(cell.metadata.get("tags", ()))
        if cell.cell_type == "markdown":
            for marks, title in re.findall(r"^(#{2,}) (.*)", cell.source, re.MULTILINE):
                within = within if within and len(marks) > within else None
                current = title if within or re.match(r"Exercise\b", title) else None
                if title.startswith("Exercises"):
                    within = len(marks)
                if current:
                    exercises[current] = ""
        elif current and ("solution" in tags or not tags & open_code.FOLDED):
            exercises[current] += "solution " if "solution" in tags else "starter "
    return [title for title, cells in exercises.items() if "starter solution" not in cells]


@each_chapter
def test_each_exercise_has_a_starter_and_a_solution(source):
    assert unfinished_exercises(source) == []


def test_an_unfinished_exercise_is_found(write_chapter):
    heading, starter = "# %% [markdown]\n# ", "\n# %%\na\n"
    solution = '\n# %% tags=["solution"]\nb\n'
    chapter = write_chapter(
        f"n = 1\n{heading}## Exercise 1{solution}{heading}## Exercises\n# ### Whole{starter}"
        f"{solution}{heading}### Unsolved{starter}{heading}## Summary{starter}"
    )
    assert unfinished_exercises(chapter) == ["Exercise 1", "Unsolved"]


@each_chapter
def test_no_section_is_hidden_in_a_solution(source):
    cells = chapters.read_chapter(source).cells
    folded = [cell.source for cell in cells if "solution" in cell.metadata.get("tags", ())]
    assert not re.findall(r"^## .*", "\n".join(folded), re.MULTILINE)


def stated_needs(source):
    """Return the paragraph at the top of a chapter that says what running it takes."""
    top = chapters.read_chapter(source).cells[0].source
    return " ".join(re.findall(r"\*\*To run this notebook.*?(?:\n\n|\Z)", top, re.DOTALL))


@each_chapter
def test_a_chapter_says_what_it_needs_beyond_the_package(source):
    assert "data_path(" not in source.read_text() or "clone" in stated_needs(source)
    assert not needs(source) or re.search("download|fetch", stated_needs(source))


@each_chapter
def test_a_chapter_imports_only_what_comes_with_the_package(source):
    nodes = list(ast.walk(ast.parse(source.read_text())))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = {re.match(r"[\w-]+", line)[0].lower() for line in project["dependencies"]}
    installed = {m for m, names in PROVIDERS.items() if declared & set(map(str.lower, names))}
    assert {m.split(".")[0] for m in modules} <= {"sbgp", *installed, *sys.stdlib_module_names}


def unlisted(code):
    """Return what some code takes from the package although the reference does not list it."""
    listed = [record.find(name) for name in record.documented((ROOT / "book/api.md").read_text())]
    taken = {name: record.find(name) for name in record.used(ast.parse(code))}
    return sorted(
        name
        for name, thing in taken.items()
        if not inspect.ismodule(thing) and not any(thing is entry for entry in listed)
    )


@each_chapter
def test_a_chapter_imports_only_what_the_reference_lists(source):
    assert unlisted(source.read_text()) == []


def test_an_import_that_the_reference_lacks_is_found():
    code = "import sbgp\nfrom sbgp import files\nsbgp.fit, files.atomic"
    assert unlisted(code) == ["sbgp.files.atomic"]


def names_in(code):
    """Return the global names that a cell reads, those that it assigns, and those it imports."""
    top = symtable.symtable(code, "cell", "exec")
    scopes, read = [top], set()
    for scope in scopes:
        scopes += scope.get_children()
        symbols = [s for s in scope.get_symbols() if scope is top or s.is_global()]
        read |= {s.get_name() for s in symbols if s.is_referenced()}
    assigned = {s.get_name() for s in top.get_symbols() if s.is_assigned()}
    return read, assigned, {s.get_name() for s in top.get_symbols() if s.is_imported()}


def borrowed_from_folded_cells(source):
    """Return the names that an open cell reads and that only a folded cell has defined."""
    seen, hidden, borrowed = set(), set(), set()
    for cell in chapters.read_chapter(source).cells:
        if cell.cell_type == "code":
            read, assigned, imported = names_in(cell.source)
            seen |= imported
            if open_code.FOLDED & set(cell.metadata.get("tags", ())):
                hidden |= assigned
            else:
                seen |= assigned
                borrowed |= (read & hidden) - seen
    return sorted(borrowed)


@each_chapter
def test_an_open_cell_needs_no_folded_cell_but_for_imports(source):
    assert borrowed_from_folded_cells(source) == []


def test_a_name_from_a_folded_cell_is_found(write_chapter):
    folded = '\n# %% tags=["hide-input"]\nimport math\nsecret = unused = 1\n'
    chapter = write_chapter(f"n = 1\n{folded}\n# %%\ndef f():\n    return math.pi * n * secret\n")
    assert borrowed_from_folded_cells(chapter) == ["secret"]


if absent(["flanders"]):  # nbval has to skip these chapters

    @pytest.mark.parametrize("source", list(filter(has_stand_in, SOURCES)), ids=lambda p: p.stem)
    def test_a_rainfall_chapter_runs_on_the_synthetic_source(source):
        executed = chapters.execute(source, SYNTHETIC)
        assert chapters.recorded(executed)
        assert shown(executed) != shown(nbformat.read(source.with_suffix(".ipynb"), 4))


def shown(notebook):
    return [
        {mime: content for mime, content in output.get("data", {}).items() if mime != "image/png"}
        or output.get("text")
        for cell in twins.strip(notebook).cells
        for output in cell.get("outputs", ())
    ]


def another_setting(source):
    defaults = chapters.default_parameters(source)
    if has_stand_in(source):
        return "source", "synthetic"
    for name, value in defaults.items():
        if name != "seed" and type(value) in (int, float) and value:
            return name, type(value)(round(0.9 * value, 6))
    return ("seed", defaults["seed"] + 1) if "seed" in defaults else ("retime", True)


@pytest.mark.slow
@each_chapter
def test_plain_papermill_from_the_root_gives_other_results(source, tmp_path):
    twin, out = source.with_suffix(".ipynb"), tmp_path / "out.ipynb"
    name, value = another_setting(source)
    if name != "source" and (lacking := absent(needs(source))):
        pytest.skip(f"not on this machine: {', '.join(lacking)}")
    command = [sys.executable, "-m", "papermill", twin.relative_to(ROOT), out]
    subprocess.run([*command, "-p", name, str(value)], cwd=ROOT, check=True)
    executed = nbformat.read(out, 4)
    assert chapters.recorded(executed)
    assert shown(executed) != shown(nbformat.read(twin, 4))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A folder that holds what the wheel holds, far from the checkout."""
    site = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "sbgp", site / "sbgp")
    (site / "sbgp/publish/notebooks").mkdir()
    for source in SOURCES:
        shutil.copy(source, site / "sbgp/publish/notebooks")
    return site


def runnable(source):
    """Return the parameters with which a chapter runs on this machine, or skip the test."""
    if (lacking := absent(needs(source))) and not has_stand_in(source):
        pytest.skip(f"not on this machine: {', '.join(lacking)}")
    return SYNTHETIC if lacking else {}


@pytest.mark.slow
@each_chapter
def test_a_download_runs_outside_the_checkout_or_needs_a_clone(source, installed, tmp_path):
    twin, parameters = nbformat.read(source.with_suffix(".ipynb"), 4), runnable(source)
    nbformat.write(downloads.for_jupyter(twin, lambda role, target: target), tmp_path / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb"]
    run = subprocess.run(
        [*command, "-y", yaml.safe_dump(parameters)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    if run.returncode and "clone" in stated_needs(source):
        assert "run this inside a clone" in run.stderr.strip().splitlines()[-1]
    else:
        assert run.returncode == 0, run.stderr[-2000:]
        outputs = shown(nbformat.read(tmp_path / "out.ipynb", 4))
        # A chapter may run on without its stored results, if it says so where they would stand.
        skips = [i for i, output in enumerate(outputs) if "inside a clone" in str(output)]
        end = skips[0] if skips and "clone" in stated_needs(source) else None
        assert parameters or outputs[:end] == shown(twin)[:end]


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [source for source in SOURCES if "method" in chapters.default_parameters(source)],
    ids=lambda path: path.stem,
)
def test_a_chapter_that_takes_a_method_runs_with_the_copula(source):
    assert chapters.recorded(chapters.execute(source, {"method": "copula", **runnable(source)}))


@each_sweep
def test_a_shipped_sweep_names_real_parameters(path):
    plan = yaml.safe_load(path.read_text())
    known = chapters.default_parameters(chapters.find_chapter(plan["chapter"]))
    assert {*plan["grid"], *plan.get("parameters", {})} <= set(known)


@pytest.mark.slow
@each_sweep
def test_a_shipped_sweep_works_at_the_ends_of_its_grid(path, tmp_path):
    plan = yaml.safe_load(path.read_text())
    plan["grid"] = {name: [values[0], values[-1]] for name, values in plan["grid"].items()}
    if absent(["flanders"]) and plan.get("parameters", {}).get("source") == "flanders":
        plan["parameters"] |= SYNTHETIC
    (tmp_path / path.name).write_text(yaml.safe_dump(plan))
    table = run_sweep(tmp_path / path.name, tmp_path, jobs=1, progress=False)
    assert set(table["run_error"]) == {""}
    results = table.drop(columns=[*plan["grid"], "run_notebook"])
    assert not results.filter(regex="^(?!.*_recorded$)").duplicated().any()
