"""The result files: old formats, provenance, full disks and interruptions."""

import errno
import hashlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import coupler
import coupler.report
from coupler import plots
from coupler.results.store import write_netcdf
from coupler.running.saving import save_results

FILES = ["report.html", "results.nc", "summary.csv"]


def contents(folder):
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


def test_a_file_of_format_1_still_gives_its_report(saved, command, answer_of):
    before = (saved / "results.nc").read_bytes()
    assert command("report", saved)[0] == 0
    text = answer_of((saved / "report.html").read_text(encoding="utf-8"))
    # The file holds 54.58 and 14.80 million m3, and 14.77 and 11.09 million EUR.
    assert "irrigation falls by 39.8 million m³ (72.9%)" in text
    assert "profit falls by 3.69 million EUR (25.0%)" in text
    assert {"profit_by_agent", "percolation_by_subbasin", "models"} <= plots.charts(saved).keys()
    assert (saved / "results.nc").read_bytes() == before


def test_the_summary_adds_up_totals_and_weights_the_shadow_price(results):
    summary, year = plots.tables(results)["summary"], results.isel(year=0)
    expected = {
        "profit [EUR]": year.profit.values.sum(axis=1),
        "irrigated_area [ha]": year.crop_area.values[..., year.irrigated.values].sum(axis=(1, 2)),
        "water_shadow_price [EUR m-3]": np.average(year.water_shadow_price, 1, year.water_use.values[0]),
    }
    for column, values in expected.items():
        np.testing.assert_allclose(summary[column], values, rtol=1e-12)


def test_a_later_format_is_refused(saved, results, command):
    later = results.assign_attrs(format_version=2, source="hydroecon-coupler 9.0")
    write_netcdf(later, saved / "results.nc")
    code, printed = command("report", saved)
    assert code == 2
    assert "results.nc: written in format 2" in printed
    assert "Upgrade to hydroecon-coupler 9.0" in printed
    with pytest.raises(coupler.InputError, match="format 2"):
        plots.charts(later)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (Path.unlink, "no such file"),
        (lambda path: path.write_bytes(b""), "not a readable NetCDF"),
        (lambda path: path.write_bytes(path.read_bytes()[:70_000]), "not a readable NetCDF"),
        (lambda path: xr.Dataset({"x": 1}).to_netcdf(path), "not written by coupler"),
    ],
)
def test_a_spoilt_file_is_refused_and_the_report_kept(saved, command, spoil, words):
    (saved / "report.html").write_text("earlier")
    spoil(saved / "results.nc")
    code, printed = command("report", saved)
    assert (code, words in printed) == (2, True)
    assert (saved / "report.html").read_text() == "earlier"


def test_the_recorded_study_and_hashes_give_the_run_again(tmp_path):
    first = coupler.run("minimal")
    hashes = json.loads(first.attrs["input_hashes"])
    assert "activities.csv" in {Path(path).name for path in hashes}
    assert all(hashlib.sha256(Path(path).read_bytes()).hexdigest() == each for path, each in hashes.items())
    (tmp_path / "again.yaml").write_text(first.attrs["study"], encoding="utf-8")
    xr.testing.assert_equal(coupler.run(tmp_path / "again.yaml"), first)


@pytest.fixture
def earlier(tmp_path, results, monkeypatch):
    """A folder of earlier results. Drawing is beside the point here, so a report is just its title."""
    monkeypatch.setattr(coupler.report, "render_report", lambda results: results.attrs["title"])
    save_results(results.isel(scenario=[0]).assign_attrs(title="Earlier"), tmp_path / "out")
    return tmp_path / "out"


def fail_at(monkeypatch, name, call, fail):
    """Makes one call of a function of `os` go wrong."""
    real, calls = getattr(os, name), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            fail()
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


def fill_disk():
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture(autouse=True)
def _heed_ctrl_c():
    """A test run that was started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press_ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("call", [1, 2, 3])
@pytest.mark.parametrize(
    ("fail", "error"), [(fill_disk, coupler.InputError), (press_ctrl_c, KeyboardInterrupt)]
)
def test_a_failure_while_any_file_is_written_changes_none(earlier, results, monkeypatch, call, fail, error):
    before = contents(earlier)
    fail_at(monkeypatch, "fsync", call, fail)
    with pytest.raises(error):
        save_results(results, earlier)
    assert contents(earlier) == before


@pytest.mark.parametrize("call", [1, 2, 3])
def test_ctrl_c_while_files_are_swapped_waits_for_all_three(earlier, results, monkeypatch, call):
    before = contents(earlier)
    fail_at(monkeypatch, "replace", call, press_ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        save_results(results, earlier)
    after = contents(earlier)
    assert list(after) == FILES
    assert all(after[name] != before[name] for name in FILES)


def test_a_write_that_the_system_refuses_leaves_earlier_results_whole(earlier):
    """A limit on file size stops the NetCDF library part of the way, as a full disk does."""
    pytest.importorskip("resource")
    # This compiles the farms' solver, whose cache would itself be over the limit.
    coupler.run("minimal")
    before = contents(earlier)
    limited = (
        "import resource, coupler.cli; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); "
        "coupler.cli.main()"
    )
    arguments = ["run", "minimal", "--out", earlier, "--overwrite"]
    ended = subprocess.run([sys.executable, "-Bc", limited, *arguments], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "results.nc: cannot be written" in ended.stderr
    assert "Traceback" not in ended.stderr
    assert {path.name: path.read_bytes() for path in earlier.iterdir() if path.is_file()} == before


def test_a_full_disk_keeps_the_earlier_report_and_exports(saved, command, monkeypatch):
    (saved / "report.html").write_text("earlier")
    (saved / "tables.xlsx").write_text("earlier")
    before = contents(saved)
    monkeypatch.setattr(os, "fsync", lambda _: fill_disk())
    code, printed = command("report", saved)
    assert (code, "No space left" in printed) == (2, True)
    with pytest.raises(coupler.InputError, match="No space left"):
        plots.export(saved, saved, "xlsx", overwrite=True)
    assert contents(saved) == before


def test_a_fault_in_the_report_does_not_cost_the_results(tmp_path, results, monkeypatch):
    monkeypatch.setattr(coupler.report, "render_report", lambda results: 1 / 0)
    with pytest.warns(RuntimeWarning, match="no report could be made"):
        save_results(results, tmp_path / "out")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "out" / "results.nc"), results)
