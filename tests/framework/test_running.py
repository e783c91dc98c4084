import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import coupler
from toys import write_study

pytestmark = pytest.mark.usefixtures("toy_plugin")

ROLES = ("micro", "macro", "hydro", "faulty")
CHARGE = {"charged": {"micro.water_charge": 0.1}}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_command_saves_what_python_returns(tmp_path, command):
    study = write_study(tmp_path, scenarios=CHARGE)
    assert command("run", study, "--out", tmp_path / "out")[0] == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "report.html",
        "results.nc",
        "summary.csv",
    ]
    saved = xr.load_dataset(tmp_path / "out" / "results.nc")
    xr.testing.assert_identical(saved, coupler.run(study))
    assert all("units" in variable.attrs for variable in saved.data_vars.values())
    summary = pd.read_csv(tmp_path / "out" / "summary.csv")
    assert list(summary["water_use [m3]"]) == pytest.approx(list(saved.water_use.sum("agent").values.ravel()))
    assert "coupler-toys" in json.loads(saved.attrs["package_versions"])


@pytest.mark.parametrize(
    ("fault", "code", "words", "goes_on"),
    [
        (1, 3, "no solution", True),
        (2, 2, "bad data", False),
        (3, 3, "crashed: KeyError", False),
        (5, 3, "'value' is nan", True),
        (6, 3, "seems to hang", True),
    ],
)
def test_a_failing_model_is_named_and_finished_results_are_kept(
    tmp_path, command, fault, code, words, goes_on
):
    study = write_study(tmp_path, ROLES, scenarios={"bad": {"faulty.fault": fault}} | CHARGE)
    settings = ["--set", f"models.faulty.data={tmp_path}"]
    if fault == 6:
        settings += ["--set", "coupling.time_limit=2"]
    ended, printed = command("run", study, "--out", tmp_path / "out", *settings)
    assert ended == code
    assert "scenario 'bad', year 0, pass 1: model 'faulty'" in printed
    assert words in printed
    saved = xr.load_dataset(tmp_path / "out" / "results.nc")
    assert list(saved.converged.values.ravel()) == [True, False, goes_on]
    assert (tmp_path / "finalised").exists()


@pytest.mark.parametrize("design", ["dynamic", "myopic"])
def test_a_killed_and_resumed_run_equals_an_unbroken_one(tmp_path, design):
    scenarios = {"dry": {"hydro.inflow": {"path": {0: 0.5, 3: 0.2}}}} | CHARGE
    study = write_study(tmp_path, ROLES, scenarios=scenarios, coupling={"design": design, "years": 4})
    line = [
        sys.executable,
        "-m",
        "coupler",
        "run",
        study,
        "--out",
        tmp_path / "out",
        "--set",
        "models.macro.growth=0.1",
    ]
    assert subprocess.run(line, env=os.environ | {"TOY_KILL_AT": "7"}).returncode == 9
    resumed = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "6 years resumed" in resumed.stdout
    xr.testing.assert_identical(
        xr.load_dataset(tmp_path / "out" / "results.nc"), coupler.run(study, {"models.macro.growth": 0.1})
    )


def test_checkpoints_of_a_changed_study_are_not_used(tmp_path, command):
    study = write_study(tmp_path, ROLES, scenarios=CHARGE | {"stop": {"faulty.fault": 4}})
    code, printed = command("run", study, "--out", tmp_path / "out")
    assert code == 130
    assert "scenario 'stop', year 0, pass 1, in model 'faulty'" in printed
    changes = {"scenarios.stop.faulty.fault": 0, "models.macro.flexibility": 2}
    xr.testing.assert_equal(coupler.run(study, changes, out=tmp_path / "out"), coupler.run(study, changes))


def test_other_results_are_not_overwritten_unasked(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study, other = write_study(tmp_path, ["micro"]), ["--set", "models.micro.elasticity=2"]
    first = Path("results") / tmp_path.name
    assert command("run", study)[0] == command("run", study)[0] == 0
    before = contents(first)
    code, printed = command("run", study, *other, "--out", first)
    assert (code, "--overwrite" in printed) == (2, True)
    assert command("run", study, *other)[0] == 0
    assert sorted(path.name for path in Path("results").iterdir()) == [first.name, f"{first.name}-2"]
    assert contents(first) == before
    assert command("run", study, *other, "--out", first, "--overwrite")[0] == 0
    assert contents(first) != before


@pytest.mark.parametrize(
    ("failure", "code"), [(OSError(errno.ENOSPC, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_full_disk_or_an_interruption_leaves_earlier_results_whole(
    tmp_path, command, monkeypatch, failure, code
):
    study, out = write_study(tmp_path, ["micro"]), tmp_path / "out"
    command("run", study, "--out", out)
    before = contents(out)

    def write_half(path, text, **options):
        path.write_bytes(text[:9].encode())
        raise failure

    monkeypatch.setattr(Path, "write_text", write_half)
    assert command("run", study, "--set", "title=New", "--out", out, "--overwrite")[0] == code
    assert contents(out) == before


def test_one_broken_plugin_stops_no_other(tmp_path, toy_plugin, command):
    info = toy_plugin / "broken-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: broken\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[coupler]\nabsent = no_such_module\nraising = raising_hook\ntwin = twin_hook\n"
    )
    hook = "from coupler import hookimpl\n@hookimpl\ndef coupler_models():\n    return "
    (toy_plugin / "raising_hook.py").write_text(hook + "1 / 0\n")
    (toy_plugin / "twin_hook.py").write_text(hook + "{'toy_river': 'toys:Farms', 'lazy': 'nowhere:Model'}\n")
    code, printed = command("plugins")
    assert code == 0
    for expected in (
        "toy_farms (micro)",
        "'absent': ModuleNotFoundError",
        "'raising': ZeroDivisionError",
        "'lazy' could not",
    ):
        assert expected in printed
    study = write_study(tmp_path)
    assert "'toys/toy_river' or 'twin/toy_river'" in command("check", study)[1]
    assert command("check", study, "--set", "models.hydro.plugin=toys/toy_river")[0] == 0


def test_init_copies_a_study_and_spares_a_used_folder(tmp_path, command):
    assert command("init", tmp_path / "mine", "--from", "minimal")[0] == 0
    assert command("run", tmp_path / "mine", "--out", tmp_path / "out")[0] == 0
    assert command("init", tmp_path / "mine")[0] == 2
