"""Running members. A worker starts each distinct model once, and resets it for every member."""

from __future__ import annotations

import gc
import hashlib
import io
import multiprocessing
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from coupler.coupling.models import ModelCache
from coupler.coupling.system import System
from coupler.documents import validate
from coupler.ensemble.job import OPTION_PREFIX, Job
from coupler.ensemble.search import least_policy
from coupler.ensemble.variables import gather
from coupler.errors import CouplerError, InputError
from coupler.paths import PathContext, mirrored
from coupler.results.code import code_hash, packages_of
from coupler.results.provenance import package_versions
from coupler.running.runner import Runner
from coupler.study.loading import StudyFile
from coupler.study.schema import Study

# Whether the member finished whole, and its arrays as the bytes of an .npz file.
Packed = tuple[bool, bytes]
# A member's links refer to each other, and Python's collector counts objects, not their arrays' bytes.
_SECONDS_BETWEEN_COLLECTIONS = 20
# A job whose command was killed is never released, so the least recently used gives way.
_MOST_JOBS = 4


class WorkerMismatch(InputError):
    """The worker would not compute what the command expects, so no member can be trusted to it."""


def pack(arrays: dict[str, Any], failure: str) -> Packed:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, failure=np.array(failure), **arrays)
    return not failure, buffer.getvalue()


def finalize_models(cache: ModelCache, names: set[str] | None = None) -> None:
    for key in [key for key in cache if names is None or key[0] in names]:
        with suppress(CouplerError):
            cache.pop(key).finalize()


class Worker:
    """Without a `cache` of started models it is taken to be remote, and unpacks the job's files."""

    def __init__(self, job: Job, cache: ModelCache | None = None) -> None:
        self.job, self.cache = job, {} if cache is None else cache
        self.paths = PathContext(Path(job.folder))
        self.scratch = None
        self.collected_at = time.monotonic()
        self.hashes = {hashlib.sha256(content).hexdigest() for content in job.files.values()}
        self.unchecked = dict(job.code) if cache is None else {}
        self.threads = ThreadpoolController()
        own = package_versions()
        for name in own.keys() & job.versions.keys():
            if (
                own[name].split(".")[:2] != job.versions[name].split(".")[:2]
                if name == "python"
                else own[name] != job.versions[name]
            ):
                raise WorkerMismatch(
                    f"a worker has {name} {own[name]}, not {job.versions[name]}. Install the same on all."
                )
        if cache is None:
            self.scratch = tempfile.TemporaryDirectory(prefix="coupler-")
            self.paths = _unpack(job, Path(self.scratch.name).resolve())

    def run(self, member: int) -> Packed:
        if time.monotonic() - self.collected_at > _SECONDS_BETWEEN_COLLECTIONS:
            gc.collect()
            self.collected_at = time.monotonic()
        try:
            # One thread keeps sums in one order, and so results the same on any number of workers.
            with self.threads.limit(limits=1):
                arrays, failure = self._compute(member)
        except WorkerMismatch:
            raise
        except Exception as error:  # Whatever one member does, the others go on.
            arrays, failure = (
                {},
                str(error) if isinstance(error, CouplerError) else f"{type(error).__name__}: {error}",
            )
        finally:
            sampled = (name for name in self.job.ensemble.parameters if name.startswith(OPTION_PREFIX))
            finalize_models(self.cache, {name.split(".")[1] for name in sampled})
        if self.scratch and any(
            words in failure for words in ("No such file", "FileNotFoundError", "not found")
        ):
            failure += " A worker gets only the files that the study knows of: list this one under 'files'."
        return pack(arrays, failure.replace(str(self.paths.mirror), "") if self.paths.mirror else failure)

    def _compute(self, member: int) -> tuple[dict[str, Any], str]:
        study = validate(Study, self.job.member_study(member), "the member", context=self.paths)
        system = System(
            StudyFile(study, "member", lambda keys: ".".join(map(str, keys)), self.paths), self.cache
        )
        for path, digest in system.hashes.items():
            if digest not in self.hashes:
                raise WorkerMismatch(f"{path}: changed since the ensemble began. Run the command again.")
        for package in self.unchecked.keys() & packages_of(system) if self.unchecked else ():
            if code_hash(package) != self.unchecked[package]:
                raise WorkerMismatch(
                    f"a worker and this command do not run the same code of '{package}'. Install the same on "
                    "all, and restart the workers, or this Python, after an edit."
                )
            del self.unchecked[package]
        runner = Runner(system)
        runner.run()
        grid, failure = runner.results, str(runner.error or "")
        arrays: dict[str, Any] = {
            f"value:{name}": values for name, values in gather(system, grid, self.job.kept).items()
        }
        for name in ("converged", "iterations", "residual"):
            arrays[name] = np.array([[getattr(year, name) for year in years] for years in grid])
        if self.job.ensemble.least_policy and not failure:
            try:
                arrays["least_policy"] = least_policy(runner, self.job.ensemble.least_policy)
            except CouplerError as error:
                failure = str(error)
        return arrays, failure

    def close(self) -> None:
        finalize_models(self.cache)
        if self.scratch:
            self.scratch.cleanup()


def _unpack(job: Job, mirror: Path) -> PathContext:
    for name, content in job.files.items():
        target = mirrored(Path(name), mirror)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
    return PathContext(mirrored(Path(job.folder).resolve(), mirror), mirror=mirror)


_lock = threading.Lock()
_workers: dict[str, Worker] = {}


def run_remotely(job: Job, member: int) -> Packed:
    """The task that Dask runs. A process keeps a worker for each job, and its threads take turns."""
    # Dask starts its workers as daemons, which Python forbids to start processes.
    multiprocessing.current_process().daemon = False
    with _lock:
        worker = _workers.pop(job.fingerprint) if job.fingerprint in _workers else Worker(job)
        _workers[job.fingerprint] = worker
        for fingerprint in list(_workers)[:-_MOST_JOBS]:
            _workers.pop(fingerprint).close()
        return worker.run(member)


def release_when_idle(fingerprint: str) -> None:
    with _lock:
        if fingerprint in _workers:
            _workers.pop(fingerprint).close()
