"""What each release offered still works, and the files that it stored still open.

`record.py` wrote a folder for each release, named after its commit, with that release's code.
Nothing in them is edited by hand.
"""

import gzip
import inspect
import io
import json
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from safetensors.numpy import load_file

import sbgp
from sbgp.analysis import pairs, stored
from sbgp.analysis.backtest_scores import Backtest
from sbgp.analysis.study import scores
from sbgp.cli import main
from sbgp.inference.training import load_estimator
from sbgp.publish import chapters
from sbgp.publish.sweep import load_sweep
from tests.released import record
from tools.execute import ROOT, SYNTHETIC, absent, needs


class Release:
    def __init__(self, commit):
        self.commit, self.files = commit, Path(__file__).with_name(commit)
        self.listing = json.loads((self.files / "listing.json").read_text())
        self.answers = self.listing["answers"]

    def unpacked(self, name, folder):
        (folder / name).write_bytes(gzip.decompress((self.files / f"{name}.gz").read_bytes()))
        return folder / name

    def checked_out(self, folder, *paths):
        command = ["git", "-C", ROOT, "archive", self.commit, *paths]
        if (archive := subprocess.run(command, capture_output=True)).returncode:
            pytest.skip("this copy lacks the repository's history")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            for member in filter(tarfile.TarInfo.isfile, files):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(files.extractfile(member).read())


RELEASES = [Release("e0129aa"), Release("b29f899")]
WITH_COPULA = RELEASES[1]
# These chapters assert figures of their own day that have since been corrected.
CORRECTED = {"first_fit", "neural_bayes", "simulation_study", "two_pairs"}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.commit)
each_chapter = pytest.mark.parametrize(
    ("release", "chapter"),
    [(release, chapter) for release in RELEASES for chapter in release.listing["parameters"]],
    ids=lambda value: getattr(value, "commit", value),
)


def accepts(thing, old):
    """Say whether every call that suited the parameters `old` means the same to `thing`."""
    before = inspect.signature(eval(f"lambda {old[1:-1]}: None")).parameters.values()
    named = [p for p in before if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    unnamed = [p.name for p in before if p.kind == p.POSITIONAL_ONLY]
    positional = [*unnamed, *(p.name for p in named if p.kind == p.POSITIONAL_OR_KEYWORD)]
    now = inspect.signature(thing)
    try:
        now.bind(*unnamed, **{p.name: 0 for p in named if p.default is p.empty})
        now.bind(*unnamed, **{p.name: 0 for p in named})
        in_order = now.bind_partial(*positional).arguments
    except TypeError:
        return False
    variadic = {p.kind for p in before if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    kinds = {p.kind for p in now.parameters.values()}
    return list(in_order) == positional and variadic <= kinds


@pytest.mark.parametrize(
    ("new", "same"),
    [
        (lambda a, b=0, extra=0, *, c=0, **more: 0, True),
        (lambda a, extra=0, b=0, *, c=0, **more: 0, False),
        (lambda a, b, *, c=0, **more: 0, False),
        (lambda a, *, b=0, c=0, **more: 0, False),
        (lambda a, b=0, *, c=0, needed, **more: 0, False),
        (lambda a, b=0, *, c=0: 0, False),
    ],
)
def test_a_signature_may_grow_but_not_change(new, same):
    assert accepts(new, "(a, b=..., *, c=..., **options)") == same


@each_release
def test_every_released_name_takes_its_released_parameters(release):
    broken = []
    for name, old in release.listing["names"].items():
        try:
            thing = record.find(name)
        except (AttributeError, ImportError):
            broken.append(f"{name} is gone")
            continue
        if old is not None and not (callable(thing) and accepts(thing, old)):
            broken.append(f"{name} took {old}, and takes {record.parameters(thing)}")
    assert not broken, "\n".join(broken)


@each_release
def test_every_command_keeps_its_flags_and_their_choices(release):
    now = dict(record.flags(main.sbgp))
    for flag, old in release.listing["flags"].items():
        assert flag in now and now[flag][:1] == old[:1], flag
        assert len(now[flag]) < 2 or set(old[1:] or [None]) <= set(now[flag][1:]), flag


@each_chapter
def test_a_chapter_keeps_its_name_its_parameters_and_what_it_records(release, chapter):
    source = ROOT / "notebooks" / f"{chapter}.py"
    assert (
        set(release.listing["parameters"][chapter]) - set(chapters.default_parameters(source))
        == set()
    )
    recorded = set(release.listing["recorded"][chapter])
    assert recorded and recorded - set(record.recorded_names(source)) == set()


@pytest.mark.slow
@each_chapter
def test_the_released_chapter_runs_on_todays_package(release, chapter, tmp_path):
    """It reads the results that its own release stored, as it does in a clone of that release."""
    release.checked_out(tmp_path, f"notebooks/{chapter}.py", "data")
    source = tmp_path / "notebooks" / f"{chapter}.py"
    own_data = f"__import__('pathlib').Path({str(tmp_path / 'data')!r}).joinpath("
    text = source.read_text().replace("data_path(", own_data)
    if chapter in CORRECTED:
        text = text.replace("at_defaults = commentary(", "at_defaults = False and commentary(")
    if chapter == "neural_bayes":  # it takes the shipped network apart, so it gets its own
        release.checked_out(tmp_path, "sbgp/inference/shipped")
        own_weights = f"Path({str(tmp_path / 'sbgp/inference/shipped')!r})"
        text = text.replace(
            "\nsetup()\n",
            "\nsetup()\nfrom pathlib import Path\nimport sbgp.inference.networks.weights\n"
            f"sbgp.inference.networks.weights.SHIPPED = {own_weights}\n",
        )
    source.write_text(text)
    executed = chapters.execute(source, SYNTHETIC if absent(needs(source)) else None)
    assert chapters.recorded(executed)


def keys(value, path=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in keys(item, f"{path}/{key}")}
    items = value if isinstance(value, list) else []
    return {path}.union(*(keys(item, path) for item in items))


@each_release
def test_the_json_summary_keeps_its_keys_and_their_meaning(release, capsys):
    old = json.loads((release.files / "fit_summary.json").read_text())
    assert main.main(record.FIT_COMMAND.split()) == 0
    new = json.loads(capsys.readouterr().out)
    assert keys(old) - keys(new) == set()
    for key in ("format", "format_version", "method", "names", "n_exceedances", "thresholds"):
        assert new[key] == old[key]
    for name, was in old["parameters"].items():
        assert was["lower"] <= new["parameters"][name]["estimate"] <= was["upper"]


@each_release
def test_a_stored_fit_gives_the_answers_that_it_gave(release):
    fit = sbgp.load_fit(release.files / "fit.json")
    assert fit.summary().to_numpy() == pytest.approx(np.array(release.answers["summary"]))
    assert fit.return_period((30, 30)).estimate == pytest.approx(
        release.answers["return period"], rel=1e-3
    )
    assert fit.sample.synthetic and fit.sample.names == ("Brussels", "Nivelles")
    assert len(fit.sample.times) == fit.sample.n_blocks == 15 * 13


@pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")
@pytest.mark.parametrize(
    ("method", "draws", "tolerance"), [("nbe", 20, 1e-4), ("neural", 20_000, 0.03)]
)
@each_release
def test_a_stored_estimator_gives_its_estimates(release, tmp_path, method, draws, tolerance):
    path, again = release.unpacked(f"{method}.safetensors", tmp_path), tmp_path / "new.safetensors"
    load_estimator(path).save(again)
    before, after = load_file(path), load_file(again)
    assert all(np.array_equal(before[name], after[name]) for name in before)
    sample = sbgp.load_fit(release.files / "fit.json").sample
    for estimator in (path, again):
        fit = sbgp.fit(sample, method, 0, draws=draws, estimator=estimator)
        assert fit.estimate == pytest.approx(release.answers[method], rel=tolerance)


@each_release
def test_stored_pairs_give_the_table_that_they_gave(release):
    table = pairs.pairs_table(xr.load_dataset(release.files / "pairs.nc"))
    for column, values in release.answers["pairs"].items():
        assert table[column].tolist() == pytest.approx(values, nan_ok=True), column


@each_release
def test_a_stored_study_gives_the_scores_that_it_gave(release):
    score = scores.score(stored.read(release.files / "study.nc", "study"))
    totals = {name: float(score[name].sum()) for name in release.answers["study"]}
    assert totals == pytest.approx(release.answers["study"])


@each_release
def test_stored_sweep_results_open(release):
    table = load_sweep(release.files / "sweep_results.json")
    assert table["n_exceedances"].tolist() == release.answers["sweep"]
    assert table.attrs["chapter"] == "count"


@pytest.mark.filterwarnings("ignore::sbgp.SBGPWarning")
@pytest.mark.parametrize("case", WITH_COPULA.answers["copula"])
def test_a_stored_copula_fit_gives_the_answers_that_it_gave(case, tmp_path):
    fit = sbgp.load_fit(WITH_COPULA.unpacked(f"copula_{case}.json", tmp_path))
    fit.save(tmp_path / "again.json")
    for opened in (fit, sbgp.load_fit(tmp_path / "again.json")):
        for question, answer in record.questions(opened).items():
            before = np.array(WITH_COPULA.answers["copula"][case][question])
            assert np.array(answer) == pytest.approx(before, rel=0.01), question


def test_a_stored_backtest_gives_the_scores_that_it_gave():
    summary = Backtest.open(WITH_COPULA.files / "backtest.nc").summary().fillna(-1)
    before = np.array(WITH_COPULA.answers["backtest"])
    assert summary.to_numpy()[:, : before.shape[1]] == pytest.approx(before)
