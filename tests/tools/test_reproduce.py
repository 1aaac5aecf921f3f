from importlib import import_module

from tools import reproduce
from tools.execute import ROOT


def test_every_stored_file_has_a_step_that_remakes_it():
    files = [*ROOT.glob("data/*.nc"), *ROOT.glob("sbgp/inference/shipped/*.safetensors")]
    assert {path.stem for path in files} == set(reproduce.STEPS)
    page = (ROOT / "book/stored_files.md").read_text()
    assert [step for step in reproduce.STEPS if f"`{step}`" not in page] == []


def test_every_step_names_a_function():
    for modules, function in [(reproduce.TABLES, "tabulate"), (reproduce.RESULTS, "run")]:
        for module in modules.values():
            assert callable(getattr(import_module(f"tools.evidence.{module}"), function))
