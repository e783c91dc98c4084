"""A member runs with the values, the files and the code that its results name."""

import io
import os
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import coupler
from coupler.ensemble import plan, worker
from coupler.ensemble.api import planned
from coupler.ensemble.worker import WorkerMismatch, run_remotely
from coupler.registry import registry
from coupler.study.loading import load_study
from interop.studies import write
from interop.test_kinds import lake

SAMPLED = {"parameters": {"m.a": {"between": [0, 1]}}, "sampling": {"size": 2}}
BUSY = """
import ctypes, multiprocessing
from analytic import Line

class Busy(Line):
    def step(self):
        child = multiprocessing.Process(target=int)
        child.start()
        child.join()
        ctypes.PyDLL(None).sleep(4)  # Keeps Python's lock.
        super().step()
"""


@pytest.fixture
def job_of():
    def make(study):
        with planned(load_study(study)) as (made, _):
            return made.job

    yield make
    for fingerprint in list(worker._workers):
        worker.release_when_idle(fingerprint)


def test_morris_effects_span_the_range_whatever_the_distribution(write_ensemble, tmp_path):
    parameters = {"m.a": {"between": [0, 1], "mode": 0}, "m.b": {"between": [0, 2], "mode": 1.5}}
    study = write_ensemble(
        {"parameters": parameters, "sampling": {"method": "morris", "size": 4}, "outcomes": ["m_y"]}
    )
    with coupler.run_ensemble(study, out=tmp_path / "out", workers=1) as results:
        np.testing.assert_allclose(results["m_y_morris_effect"].values.ravel(), [2, 6])
        np.testing.assert_allclose(results["m_y_morris_spread"], 0, atol=1e-12)


def test_other_samples_from_the_same_seed_resume_nothing(write_ensemble, job_of, monkeypatch):
    study, sample = write_ensemble(SAMPLED), plan.unit_samples
    before = job_of(study)
    monkeypatch.setattr(plan, "unit_samples", lambda ensemble: sample(ensemble)[::-1])
    assert job_of(study).fingerprint != before.fingerprint


def test_a_worker_that_serves_two_ensembles_in_turn_starts_each_model_once(write_ensemble, job_of, tmp_path):
    log = tmp_path / "setups.log"
    jobs = [job_of(write_ensemble(SAMPLED, {"level": level, "log": str(log)})) for level in (1, 2)]
    log.unlink()
    assert all(run_remotely(job, member)[0] for member in range(2) for job in jobs)
    assert len(log.read_text().splitlines()) == 2


def test_a_worker_refuses_a_plugin_that_was_edited_since_it_loaded(
    write_ensemble, job_of, tmp_path, monkeypatch
):
    (site := tmp_path / "site").mkdir()
    study = write_ensemble(SAMPLED, {"bmi": "installed_line:Line"})
    source = (study.parent / "analytic.py").rename(site / "installed_line.py")
    monkeypatch.syspath_prepend(site)
    registry.cache_clear()
    assert run_remotely(job_of(study), 0)[0]
    time.sleep(0.02)  # File times are coarser than the clock.
    source.write_text(source.read_text().replace("3 * values", "30 * values"))
    with monkeypatch.context() as fresh_command:
        fresh_command.setattr(registry(), "loaded_at", time.time())
        job = job_of(study)
    with pytest.raises(WorkerMismatch, match=r"'installed_line'.*restart the workers"):
        run_remotely(job, 0)


@pytest.mark.parametrize("reads_late", [False, True])
def test_a_models_own_files_travel_or_are_asked_for(job_of, tmp_path, reads_late):
    ensemble = {"parameters": {"lake.share": {"between": [0.4, 0.6]}}, "sampling": {"size": 2}}
    study = write(tmp_path, models=lake(tmp_path, reads_late=reads_late), ensemble=ensemble)
    job = job_of(study)
    (tmp_path / "model" / "inflow.txt").write_text("900\n")
    assert run_remotely(job, 0)[0] != reads_late
    if reads_late:
        assert "under 'files'" in str(np.load(io.BytesIO(run_remotely(job, 0)[1]))["failure"])
    else:
        assert job_of(study).fingerprint != job.fingerprint


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="calls the C library's sleep")
def test_a_model_may_start_processes_and_stay_long_in_compiled_code(write_ensemble, tmp_path):
    pytest.importorskip("distributed")
    study = write_ensemble(SAMPLED, {"bmi": "busy:Busy"})
    (study.parent / "busy.py").write_text(BUSY)
    line = [sys.executable, "-m", "coupler", "ensemble", study, "--workers", "2", "--out", tmp_path / "out"]
    subprocess.run(
        line, env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "1s"}, check=True, timeout=300
    )
    assert xr.load_dataset(tmp_path / "out" / "results.nc")["converged"].all()
