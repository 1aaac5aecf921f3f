"""Record what a release offers, and files that it stores, for `test_released.py` to hold us to.

Run it with the release's code, not today's:

    mkdir old && git archive COMMIT | tar -x -C old
    cd old && PYTHONPATH=. python ../tests/released/record.py ../tests/released/COMMIT
"""

import ast
import gzip
import inspect
import json
import pkgutil
import re
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import click
import numpy as np
import pandas as pd
import xarray as xr
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import sbgp
from sbgp.cli import main
from sbgp.publish import chapters

FIT_COMMAND = "fit synthetic --pair Ostend Spa --season 09-21:12-21 --block 7 --levels 30 30 --json"
SWEPT_CHAPTER = """# %% tags=["parameters"]
quantile = 0.7

# %%
import sbgp
from sbgp.notebook import record

weekly = sbgp.block_maxima(sbgp.load("synthetic", sites=["Ostend", "Spa"]), 7, "09-21:12-21")
record(n_exceedances=len(sbgp.exceedances(weekly, quantile)))
"""


def members(cls):
    """Return the public methods, properties and fields that the package gives a class."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("sbgp")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    return {name for name in names if not name.startswith("_")}


def find(name):
    """Return what a dotted name stands for; None for a field, which only instances have."""
    owner, _, last = name.rpartition(".")
    try:
        return pkgutil.resolve_name(name)
    except AttributeError:
        if inspect.isclass(cls := find(owner)) and last in members(cls):
            return None
        raise


def parameters(thing):
    """Return a signature without its types and default values, or None if there is none."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return None
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else 0)
        for p in inspect.signature(thing).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("=0", "=...")


def flags(command, path="sbgp"):
    """Yield each flag of each command, with the number of its values and their choices."""
    for option in command.params:
        for flag in [*option.opts, *option.secondary_opts]:
            values = 0 if getattr(option, "is_flag", False) else option.nargs
            yield f"{path} {flag}", [values, *getattr(option.type, "choices", ())]
    yield path, []
    for name, child in command.commands.items() if isinstance(command, click.Group) else ():
        yield from flags(child, f"{path} {name}")


def recorded_names(source):
    """Return the names of a chapter's results, which its twin keeps without their values."""
    found = re.findall(r"<!-- recorded: (.*?) -->", source.with_suffix(".ipynb").read_text())
    return [name for names in found for name in names.split(", ")]


def documented(page):
    """Yield the names that the text of the reference lists."""
    for kind, name, listed in re.findall(r"auto(\w+):: (\S+)(?:\n +:members:(.*))?", page):
        if kind != "module":
            yield name
        elif listed:
            yield from (f"{name}.{member}" for member in re.findall(r"\w+", listed))
        else:
            for member, thing in vars(find(name)).items():
                if member[0] != "_" and getattr(thing, "__module__", None) == name:
                    yield f"{name}.{member}"


def used(tree):
    """Yield the names that a chapter imports, and those that it reaches through them."""
    imported = {"sbgp": "sbgp"}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("sbgp"):
            imported |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    yield from imported.values()
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
            owner = imported[node.value.id]
            if inspect.ismodule(find(owner)) and hasattr(find(owner), node.attr):
                yield f"{owner}.{node.attr}"


def _interface():
    sources = sorted(Path("notebooks").glob("*.py"))
    trees = [ast.parse(source.read_text()) for source in sources]
    attributes = {n.attr for tree in trees for n in ast.walk(tree) if isinstance(n, ast.Attribute)}
    listed = set(documented(Path("book/api.md").read_text()))
    names = listed | {name for tree in trees for name in used(tree)}
    for name in [name for name in names if inspect.isclass(find(name))]:
        public = members(find(name))
        names |= {f"{name}.{m}" for m in (public if name in listed else public & attributes)}
    return {
        "names": {name: parameters(find(name)) for name in sorted(names)},
        "flags": dict(flags(main.sbgp)),
        "parameters": {s.stem: list(chapters.default_parameters(s)) for s in sources},
        "recorded": {s.stem: recorded_names(s) for s in sources},
    }


def _store(folder):
    """Write a small file of each format from synthetic rain; return what the release reads back."""
    from sbgp.analysis import pairs, stored
    from sbgp.analysis.study import scores, simulation
    from sbgp.inference import training
    from sbgp.publish.sweep import run_sweep

    rain = sbgp.load("synthetic", sites=["Brussels", "Nivelles", "Ostend"])
    weekly = sbgp.block_maxima(rain.sel(time=slice("2010", None)), 7, "09-21:12-21")
    sample = sbgp.exceedances(weekly[:, :2])
    fit = sbgp.fit(sample, rng=0, draws=40)
    fit.save(folder / "fit.json")
    answers = {"summary": fit.summary().values.tolist()}
    answers["return period"] = fit.return_period((30, 30)).estimate

    for method in ("nbe", "neural"):
        # Each large matrix repeats its first values, so that the file compresses to little.
        network = training.shipped(method)
        network.about = network.about | {"curves": {}}
        network.save("network")
        with safe_open("network", "np") as file:
            header, arrays = file.metadata(), load_file("network")
        for name, array in arrays.items():
            if array.size > 4000:
                arrays[name] = np.resize(array.ravel()[:101], array.shape) / 4
        save_file(arrays, "network", header)
        packed = gzip.compress(Path("network").read_bytes(), mtime=0)
        (folder / f"{method}.safetensors.gz").write_bytes(packed)
        draws = 20_000 if method == "neural" else 20
        refit = sbgp.fit(sample, method, 0, draws=draws, estimator="network")
        answers[method] = refit.estimate.tolist()
    training.shipped.cache_clear()

    sbgp.fit_pairs(weekly, "Brussels", rng=0, progress=False).to_netcdf(folder / "pairs.nc")
    table = pairs.pairs_table(xr.load_dataset(folder / "pairs.nc"))
    answers["pairs"] = table.select_dtypes("number").to_dict("list")
    designs = simulation.DESIGNS[:1]
    study = simulation.run_study(4, 300, 20, seed=0, methods=["nbe", "neural"], designs=designs)
    stored.write(study, folder / "study.nc")
    score = scores.score(stored.read(folder / "study.nc", "study"))
    answers["study"] = {name: float(values.sum()) for name, values in score.items()}

    Path("count.py").write_text(SWEPT_CHAPTER)
    Path("count.yml").write_text("chapter: count.py\ngrid: {quantile: [0.7, 0.9]}")
    answers["sweep"] = run_sweep("count.yml", "out", jobs=1)["n_exceedances"].tolist()
    (folder / "sweep_results.json").write_text(Path("out/results.json").read_text())
    with (folder / "fit_summary.json").open("w") as file, redirect_stdout(file):
        main.main(FIT_COMMAND.split())
    return answers


def questions(fit):
    """Return what a user reads from a copula fit, each as estimate, lower and upper end."""
    return {
        "summary": fit.summary().values.tolist(),
        "return period": list(fit.return_period((40, 40))),
        "return level": list(fit.return_level(100)),
        "design life": list(fit.lifetime_probability((40, 40), 10, extremal_index=1)),
    }


def _store_copulas(folder):
    """Write copula fits to each kind of record, and a backtest, from synthetic rain."""
    from sbgp.records.lags import pair_peaks

    rain = sbgp.load("synthetic", sites=["Brussels", "Nivelles", "Ostend"])
    rain = rain.sel(time=slice("2005", None))
    autumn = sbgp.block_maxima(rain, 7, "09-21:12-21")
    weeks = sbgp.exceedances(autumn[:, :2])
    peaks = pair_peaks(rain[:, :2], window=3, season="09-21:12-21")
    index = pd.Series([year % 3 for year in range(2005, 2025)], range(2005, 2025), name="index")
    cases = {
        "plain": (weeks, None),
        "trend": (weeks, ["trend"]),
        "season": (sbgp.exceedances(sbgp.block_maxima(rain[:, :2], 14), 0.8), ["season"]),
        "yearly": (weeks, [index]),
        "events": (sbgp.exceedances(peaks), None),
    }
    answers = {}
    for name, (sample, covariates) in cases.items():
        fit = sbgp.fit(sample, "copula", rng=0, draws=40, covariates=covariates)
        fit.save("copula.json")
        packed = gzip.compress(Path("copula.json").read_bytes(), mtime=0)
        (folder / f"copula_{name}.json.gz").write_bytes(packed)
        answers[name] = questions(sbgp.load_fit("copula.json"))
    backtest = sbgp.backtest(autumn, methods=["copula", "counting"], rng=0)
    backtest.save(folder / "backtest.nc")
    return {"copula": answers, "backtest": backtest.summary().fillna(-1).values.tolist()}


def _write(path, sections):
    """Write JSON with one entry to a line."""
    lines = [
        f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for title, entries in sections.items()
    ]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    out.mkdir(exist_ok=True)
    interface = _interface()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        answers = _store(out)
        if "backtest" in sbgp.__all__:  # it came with the copula
            answers |= _store_copulas(out)
        _write(out / "listing.json", interface | {"answers": answers})
