import io
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest
import xarray as xr

import coupler
import coupler.report
from coupler import plots
from coupler.cli import main
from coupler.running.api import run_study
from coupler.study.loading import load_study
from coupler_hydro.compiling import compiled
from coupler_micro.solver.kernels import kept_on_disk
from studies.two_farms import write_farms

OTHER = {"title": "Second", "models.micro.plugin": "lp"}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setattr(coupler.report, "render_report", lambda results: results.attrs["title"])
    return write_farms(tmp_path / "first")


@pytest.fixture
def out(study, tmp_path):
    coupler.run(study, out=tmp_path / "out")
    return tmp_path / "out"


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*.*")
        if path.is_file() and ".checkpoints" not in path.parts
    }


def test_a_run_that_starts_during_another_goes_elsewhere_or_is_refused(study, tmp_path):
    out, folders = tmp_path / "out", []

    def start_another(done, *_):
        if not done:
            with pytest.raises(coupler.InputError, match="another run is writing here"):
                coupler.run(study, OTHER, out=out, overwrite=True)
            folders.append(run_study(load_study(study, OTHER), out, or_next_free=True).folder)

    folders.append(run_study(load_study(study), out, or_next_free=True, progress=start_another).folder)
    titles = {folder.name: xr.load_dataset(folder / "results.nc").title for folder in folders}
    assert titles == {"out": "first", "out-2": "Second"}
    assert sorted(path.name for path in out.iterdir()) == ["report.html", "results.nc", "summary.csv"]


def test_the_lock_of_a_killed_run_keeps_nobody_out(study, tmp_path):
    code = (
        "import sys, pathlib, coupler.locking as l\nwith l.locked(pathlib.Path(sys.argv[1])): input('held')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code, tmp_path / "out"], **pipes) as holder:
        assert holder.stdout.read(4) == b"held"
        with pytest.raises(coupler.InputError, match="another run"):
            coupler.run(study, out=tmp_path / "out")
        holder.kill()
    assert coupler.run(study, out=tmp_path / "out").converged.all()


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("name", ["results.nc", "summary.csv", "report.html", "tables.xlsx"])
def test_a_file_open_in_excel_leaves_all_as_it_was(study, out, monkeypatch, name, has_links):
    """Imitates Windows, where such a file can be neither replaced nor removed."""
    (out / "tables.xlsx").write_text("x")
    if name == "tables.xlsx":
        plots.export(out, out, "xlsx", overwrite=True)
    before = contents(out)

    def guarded(real):
        def call(*paths, **options):
            if name in (Path(path).name for path in paths):
                raise PermissionError(13, "Access is denied")
            return real(*paths, **options)

        return call

    def no_links(*_):
        raise OSError(95, "Operation not supported")

    for function in ("replace", "unlink"):
        monkeypatch.setattr(os, function, guarded(getattr(os, function)))
    monkeypatch.setattr(os, "link", os.link if has_links else no_links)
    with pytest.raises(coupler.InputError, match=f"{name}: cannot be written.*open in Excel"):
        coupler.run(study, OTHER, out=out, overwrite=True)
    assert contents(out) == before


def test_exports_replace_their_own_files_but_not_a_users(out, command):
    (out / "tables").mkdir()
    (out / "tables" / "scenarios.csv").write_text("mine")
    before = contents(out)
    code, printed = command("report", out, "--export", "xlsx,csv")
    assert (code, "tables/scenarios.csv" in printed, contents(out)) == (2, True, before)
    assert command("report", out, "--export", "xlsx,csv", "--overwrite")[0] == 0
    assert command("report", out, "--export", "xlsx,csv")[0] == 0
    (out / "tables.xlsx").write_text("edited")
    assert command("report", out, "--export", "xlsx")[0] == 2


def test_new_results_drop_the_exports_of_the_old_but_keep_edited_ones(study, out, caplog):
    plots.export(out, out, ["csv", "xlsx"])
    exported = contents(out).keys()
    coupler.run(study, out=out)
    assert contents(out).keys() == exported
    (out / "tables.xlsx").write_text("edited")
    coupler.run(study, OTHER, out=out, overwrite=True)
    assert not (out / "tables").exists()
    assert (out / "tables.xlsx").read_text() == "edited"
    assert "stale, but kept since they may hold your work: tables.xlsx" in caplog.text


def test_a_tilde_is_the_home_folder(study, tmp_path, monkeypatch, command):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(study)
    assert command("run", study, "--out=~/typed")[0] == 0
    coupler.run(study, out="~/called")
    plots.export("~/called", "~/called", "csv")
    assert [(tmp_path / name).exists() for name in ("typed/results.nc", "called/tables")] == [True, True]
    assert not (study / "~").exists()


def test_any_console_encoding_will_do(study, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252")
    monkeypatch.setattr(sys, "stdout", console)
    with pytest.raises(SystemExit) as ended:
        main(
            [
                "run",
                str(study),
                "--out",
                str(study / "o"),
                "--set",
                "scenarios.Δ≥20={micro.water_charge: 0.01}",
            ]
        )
    assert (ended.value.code, b"\\u0394\\u226520" in console.buffer.getvalue()) == (0, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_folder_that_the_locale_cannot_spell_is_refused(tmp_path):
    with pytest.raises(coupler.InputError, match="PYTHONUTF8=1"):
        coupler.run(write_farms(tmp_path / os.fsdecode(b"a\xf1o")))


@pytest.mark.parametrize("decorator", [compiled(), kept_on_disk])
def test_kernels_compile_where_no_cache_can_be_written(monkeypatch, decorator):
    def refuse(*_, **__):
        raise PermissionError(13, "Read-only file system")

    def twice(number):
        return 2 * number

    monkeypatch.setattr(os, "makedirs", refuse)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(twice)
    assert decorator(twice)(4) == 8
