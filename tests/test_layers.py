"""Imports point one way, wherever in a file they stand, and each library is declared."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BASE = {"errors", "aliases", "files", "rounding", "sample"}
MAY_IMPORT = dict.fromkeys(BASE, BASE) | {
    "distributions": BASE,
    "records": BASE,
    "inference": BASE | {"distributions"},
    "analysis": BASE | {"distributions", "records", "inference"},
}
MAY_IMPORT["plots"] = MAY_IMPORT["analysis"] | {"analysis"}
MAY_IMPORT["notebook"] = MAY_IMPORT["publish"] = MAY_IMPORT["plots"] | {"plots"}
MAY_IMPORT["cli"] = MAY_IMPORT["publish"] | {"publish"}

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in sorted((ROOT / "sbgp").rglob("*.py"))
    if path.stem != "__init__"
}


def imports(source):
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                names.add(whole if whole in FILES else node.module)
    return names


def misplaced(module, imported):
    layer = module.split(".")[1]
    allowed = {f"sbgp.{name}" for name in MAY_IMPORT[layer] | {layer}}
    ours = [name for name in imported if name.split(".")[0] in ("sbgp", "tools")]
    return [name for name in ours if ".".join(name.split(".")[:2]) not in allowed]


IMPORTS = {name: imports(path.read_text()) for name, path in FILES.items()}


def test_imports_follow_the_layers():
    assert {m: wrong for m, names in IMPORTS.items() if (wrong := misplaced(m, names))} == {}


@pytest.mark.parametrize(
    "line", ["import sbgp.plots.style", "from sbgp import fit", "from sbgp.records import sources"]
)
def test_an_import_against_the_layers_is_found_inside_a_function(line):
    assert misplaced("sbgp.inference.prior", imports(f"def f():\n    {line}"))


def test_there_is_no_cycle():
    try:
        order = list(TopologicalSorter(IMPORTS).static_order())
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))
    assert set(FILES) <= set(order)


def test_the_mathematics_needs_no_files_networks_or_plots():
    used = {
        name.split(".")[0]
        for module, names in IMPORTS.items()
        if module.startswith("sbgp.distributions.")
        for name in names
    }
    assert not used & {"torch", "matplotlib", "dask", "xarray", "pooch"}


def test_the_declared_libraries_are_the_imported_ones():
    def canonical(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    declared = set(map(canonical, project["dependencies"] + extras["era5"]))
    owners = packages_distributions()
    tops = {name.split(".")[0] for names in IMPORTS.values() for name in names}
    used = {canonical(owners.get(t, [t])[0]) for t in tops - sys.stdlib_module_names - {"sbgp"}}
    assert used - declared == set()
    assert declared - used <= {"ipykernel", "netcdf4", "openpyxl"}  # loaded by other libraries


@pytest.mark.parametrize("statement", ["import sbgp", "import sbgp.cli.main"])
def test_starting_loads_nothing_heavy(statement):
    code = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not set(loaded) & {"torch", "dask", "matplotlib", "numpy", "pandas", "papermill"}
