import csv
import json
import math
import os
import time
from pathlib import Path

import nbformat
import pytest

from sbgp.cli.main import main
from sbgp.publish import sweep
from sbgp.publish.sweep import load_sweep, run_sweep
from sbgp.publish.sweep_file import read_plan

NAME = '=SUM("A\'s", $1) <b> \\ é'


def test_a_sweep_goes_on_past_a_failure_and_resumes(write_chapter, tmp_path, capsys):
    log, factor, out = tmp_path / "log", tmp_path / "factor", tmp_path / "{x} {0} }"
    factor.write_text("6")
    write_chapter(
        'x = 1\nname = ""\nfile = ""',
        f"print(x, file=open({str(log)!r}, 'a'), flush=True)\ny = float(open(file).read()) / x",
        "from sbgp.notebook import record\nrecord(y=y, x=-x, label=name, far=float('inf'))",
    )
    plan = tmp_path / "plan.yml"

    def swept(*values):
        fixed = json.dumps({"name": NAME, "file": str(factor)})
        plan.write_text(
            f"chapter: small.py\nparameters: {fixed}\ngrid: {{x: [{','.join(values)}]}}"
        )
        log.write_text("")
        status = main(["sweep", str(plan), "--out", str(out)])
        return status, sorted(log.read_text().split())

    assert swept("0", "2") == (1, ["0", "2"])
    assert 'the run with {"x": 0} failed: ZeroDivisionError' in capsys.readouterr().err
    failed, finished = csv.DictReader((out / "results.csv").read_text().splitlines())
    assert "ZeroDivisionError" in (out / failed["run_notebook"]).read_text()
    assert finished["label"] == f"'{NAME}" and float(finished["x_recorded"]) == -2
    assert math.isinf(float(finished["far"])) and (out / finished["run_notebook"]).is_file()

    assert swept("2", "1e-1") == (0, ["0.1"])
    table = load_sweep(out / "results.json")
    assert table["y"].tolist() == [3, 60] and set(table["label"]) == {NAME}
    assert table.attrs["chapter"] == "small"

    factor.write_text("10")
    assert swept("2") == (0, ["2"])
    assert load_sweep(out / "results.json")["y"].tolist() == [5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("chapter: small.py\ngrid: {quantil: [1]}", "no parameter 'quantil'; did you mean"),
        ("chapter: small.py\ngrid: {n: [1]}\nparameters: {zzz: 1}", "it takes quantile, n"),
        ("chapter: small.py\ngrid: {n: 1}", "list of values for n"),
        ("chapter: small.py\ngrid: {n: [1, 1]}", "value of n twice"),
        ("chapter: small.py\ngrid: {n: [1], n: [2]}", "'n' is given twice"),
        ("chapter: small.py\ngrid: {n: [1]}\nparameters: {n: 1}", "both fixed"),
        ("chapter: small.py\ngrids: {n: [1]}", "unknown key 'grids'"),
        ("chapter: small.py\nformat_version: 2\ngrid: {n: [1]}", "upgrade sbgp"),
        (f"chapter: small.py\ngrid: {{n: &a {list(range(101))}, quantile: *a}}", "10,201 runs"),
        ("chapter: absent\ngrid: {n: [1]}", "no chapter 'absent'.*your_own_data"),
        ("chapter: [", "not valid YAML"),
        ("", "must name a chapter"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_file_is_refused_before_anything_runs(write_chapter, tmp_path, text, cause):
    write_chapter("quantile = 0.7\nn = 1")
    (tmp_path / "plan.yml").write_text(text)
    with pytest.raises(ValueError, match=cause):
        run_sweep(tmp_path / "plan.yml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_another_file_is_not_taken_for_results(tmp_path):
    (tmp_path / "results.csv").write_text("a,b\n1,2\n")
    with pytest.raises(ValueError, match="not an sbgp sweep-results file"):
        load_sweep(tmp_path / "results.csv")


@pytest.mark.parametrize(
    ("parameter", "written", "meant"),
    [
        ("site = None", "010, 01646500, no, 12:30, 1e3, 1.10, 0x1F, 1_0, +5, 2020-01-01", None),
        ('x = ["A", "B"]', "010, 08, NO, off, 1e3, 1.10, 3E5", None),
        ("x = None", "010, no, 12:30", None),
        ("x = None", "1e3, 0.50, -.5, 12, null, true, '7'", [1e3, 0.5, -0.5, 12, None, True, "7"]),
        ("x = 1", "010, 08, 1e-3, 1_000, .inf", [10, 8, 0.001, 1000, math.inf]),
        ("x = False", "no, yes", [False, True]),
        ("x = None", "{year: 2020, no: 1.50}", [{"year": 2020, "no": 1.5}]),
        ("pairs = 20", "5, [[010, 1e3]]", [5, [["010", "1e3"]]]),
        ("max_pairs = None", "1e3", [1e3]),
        ("options = {}", "{sheet: 1.10, missing: -9.90}", [{"sheet": "1.10", "missing": -9.9}]),
        ("pair = None", "[010, 7], [1e3, '8']", [["010", 7], ["1e3", "8"]]),
    ],
)
def test_text_stays_text_and_numbers_are_decimal(
    write_chapter, tmp_path, parameter, written, meant
):
    write_chapter(parameter)
    name, plan = parameter.split()[0], tmp_path / "plan.yml"
    plan.write_text(f"chapter: small.py\ngrid:\n  {name}: [{written}]")
    assert repr(read_plan(plan).grid[name]) == repr(meant or written.split(", "))


def rewrite_in_place(path):
    """Change a file as `cp -p` may: the size and the time of change stay."""
    before = path.stat()
    time.sleep(0.02)
    path.write_text("2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize(
    ("source", "change", "redone"),
    [
        ("d [1]", lambda: Path("d [1]/a.csv").write_text("22"), True),
        ("d [1]", lambda: Path("d [1]/new.csv").write_text("1"), True),
        ("d [1]", lambda: Path("d [1]/deep/b.csv").unlink(), True),
        ("~/d*/*.csv", lambda: rewrite_in_place(Path("d [1]/a.csv")), True),
        ({"rain": ["d*/**/b.csv"]}, lambda: Path("d [1]/deep/b.csv").write_text("22"), True),
        ("flanders", lambda: Path("net.safetensors").write_text("22"), True),
        ("flanders", lambda: Path("data/kept.nc").write_text("22"), True),
        ("flanders", lambda: Path("mine.py").write_text("22"), True),
        ("flanders", lambda: Path("small.py").write_text(Path("small.py").read_text() + "1"), True),
        ("flanders", lambda: setattr(sweep, "release", lambda: "99"), True),
        ("flanders", lambda: Path("d [1]/a.csv").write_text("22"), False),
        (".", lambda: Path("plan.yml").touch(), False),
    ],
)
def test_a_run_is_redone_if_and_only_if_its_inputs_change(
    write_chapter, tmp_path, monkeypatch, source, change, redone
):
    def execute(path, parameters, output, without):
        executed.append(parameters)
        nbformat.write(nbformat.v4.new_notebook(), output)

    executed = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(sweep, "release", lambda: "1")
    monkeypatch.setattr(sweep.chapters, "execute", execute)
    write_chapter(
        'source = None\nestimator = "net.safetensors"', 'import mine\ndata_path("kept.nc")'
    )
    Path("d [1]/deep").mkdir(parents=True)
    Path("data").mkdir()
    for name in "data/kept.nc", "d [1]/a.csv", "d [1]/deep/b.csv", "net.safetensors", "mine.py":
        Path(name).write_text("1")
    Path("plan.yml").write_text(f"chapter: small.py\ngrid: {json.dumps({'source': [source]})}")
    run_sweep("plan.yml", "out", progress=False)
    change()
    run_sweep("plan.yml", "out", progress=False)
    assert len(executed) == 1 + redone
