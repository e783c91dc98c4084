"""A real scheduler and worker processes on loopback."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter

import pytest
import xarray as xr

import coupler
from coupler.ensemble.api import run_members
from coupler.study.loading import load_study

pytest.importorskip("distributed")

ENSEMBLE = {
    "models": {"m": {"low": {"level": 0}, "high": {"level": 4}}},
    "parameters": {"m.a": {"between": [0, 1]}, "m.fault": {"between": [0, 1]}},
    "sampling": {"size": 30},
}


def wait_until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def cluster(tmp_path):
    """Yields the scheduler's address and its two workers."""
    note, quiet = tmp_path / "scheduler.json", {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        note,
    ]
    dask = [sys.executable, "-m", "dask"]
    started = [subprocess.Popen([*dask, "scheduler", "--port", "0", *common], cwd=tmp_path, **quiet)]
    started += [
        subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *common], cwd=tmp_path, **quiet)
        for _ in range(2)
    ]
    try:
        wait_until(lambda: note.exists() and note.read_text().endswith("}"))
        yield json.loads(note.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def saved(folder):
    return len(list(folder.glob("members/*/[0-9]*.npz")))


def serial(study, folder):
    coupler.run_ensemble(study, out=folder, workers=1).close()
    return xr.load_dataset(folder / "results.nc")


def test_results_survive_a_killed_command_and_a_killed_worker_without_shared_files(
    write_ensemble, cluster, tmp_path
):
    address, workers = cluster
    log = tmp_path / "setups.log"
    study, out = write_ensemble(ENSEMBLE, options={"pause": 0.1, "log": str(log)}), tmp_path / "out"
    line = [sys.executable, "-m", "coupler", "ensemble", study, "--scheduler", address, "--out", out]
    first = subprocess.Popen(line)
    wait_until(lambda: saved(out) >= 10)
    first.send_signal(signal.SIGKILL)
    first.wait()
    done = saved(out)
    assert done < 50
    second = subprocess.Popen(line, stdout=subprocess.PIPE, text=True)
    wait_until(lambda: saved(out) > done)
    # On a busy machine one worker may still be starting.
    wait_until(lambda: str(workers[0].pid) in log.read_text().split())
    # From here on, only what the command sent can serve the workers.
    shutil.move(study.parent, tmp_path / "hidden")
    workers[0].kill()
    assert "resumed" in second.communicate(timeout=180)[0]
    assert second.returncode == 0
    shutil.move(tmp_path / "hidden", study.parent)
    setups = Counter(log.read_text().splitlines())
    assert {str(worker.pid) for worker in workers} <= {entry.split()[0] for entry in setups}, "both work"
    assert set(setups.values()) == {1}, "each process starts each distinct model once"
    xr.testing.assert_identical(xr.load_dataset(out / "results.nc"), serial(study, tmp_path / "serial"))


def test_on_local_workers_a_member_that_kills_its_process_fails_alone(write_ensemble, tmp_path):
    climates = {f"fine{n}": {"m.a": n} for n in range(3)} | {"deadly": {"m.fault": 10}}
    line = [
        sys.executable,
        "-m",
        "coupler",
        "ensemble",
        write_ensemble({"climates": climates}),
        "--workers",
        "2",
    ]
    impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    subprocess.run([*line, "--out", tmp_path / "out"], env=impatient, check=True, timeout=300)
    results = xr.load_dataset(tmp_path / "out" / "results.nc")
    assert list(results.m_y.values.ravel()[:3]) == [0, 2, 4]
    assert "worker died" in results.failure.values[3]


@pytest.mark.long
def test_the_loss_of_the_last_worker_is_reported(write_ensemble, cluster, tmp_path, monkeypatch):
    address, workers = cluster

    def kill_all(*progress):
        monkeypatch.setattr("coupler.ensemble.cluster.SECONDS_WITHOUT_WORKERS", 2)
        for worker in workers:
            worker.kill()

    file = load_study(write_ensemble(ENSEMBLE, options={"pause": 0.1}))
    with pytest.raises(coupler.SolveError, match=r"last worker is gone.*to resume"):
        run_members(file, tmp_path / "out", scheduler=address, progress=kill_all)
    assert saved(tmp_path / "out")


@pytest.mark.long
def test_two_local_workers_share_out_the_models_and_give_the_numbers_of_one(write_ensemble, tmp_path):
    log = tmp_path / "setups.log"
    ensemble = {
        "models": {"m": {f"level{n}": {"level": n} for n in range(5)}},
        "climates": {f"climate{n}": {"m.a": n} for n in range(4)},
    }
    study = write_ensemble(ensemble, options={"pause": 0.05, "log": str(log)})
    line = [sys.executable, "-m", "coupler", "ensemble", study, "--workers", "2", "--out", tmp_path / "out"]
    subprocess.run(line, check=True, timeout=300)
    processes, levels = zip(*(entry.split() for entry in log.read_text().splitlines()), strict=True)
    assert len(set(processes)) == 3
    # The command starts each model to check it. Only where the workers meet may both start the same.
    assert sorted(Counter(levels).values()) in ([2] * 5, [2] * 4 + [3])
    found = xr.load_dataset(tmp_path / "out" / "results.nc")
    xr.testing.assert_identical(found, serial(study, tmp_path / "serial"))
