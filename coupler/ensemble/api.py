"""From a study to an ensemble's saved results."""

from __future__ import annotations

import importlib.util
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from coupler.coupling.models import ModelCache
from coupler.ensemble.analysis import analyse
from coupler.ensemble.assembly import append_details, assemble
from coupler.ensemble.cluster import run_on_dask
from coupler.ensemble.job import Job
from coupler.ensemble.members import Members
from coupler.ensemble.plan import Plan, make_plan
from coupler.ensemble.worker import Packed, Worker, finalize_models
from coupler.errors import InputError, SolveError
from coupler.results.store import RESULTS, holding_results_folder
from coupler.running.runner import Progress
from coupler.running.saving import save_results
from coupler.study.from_python import GIVEN_CLASSES
from coupler.study.loading import StudyFile, load_study


@dataclass(frozen=True)
class EnsembleOutcome:
    """`results` lacks the large variables, which are in the folder's results.nc."""

    results: xr.Dataset
    folder: Path
    resumed: int


@contextmanager
def planned(file: StudyFile) -> Iterator[tuple[Plan, ModelCache]]:
    cache: ModelCache = {}
    try:
        yield make_plan(file, cache), cache
    finally:
        finalize_models(cache)


def _default_workers() -> int:
    if importlib.util.find_spec("distributed") is None:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_here(job: Job, members: Sequence[int], cache: ModelCache) -> Iterator[tuple[int, Packed]]:
    worker = Worker(job, cache)
    for member in members:
        yield member, worker.run(member)


def _why_one_worker(plan: Plan) -> str | None:
    entries = [entry for system in plan.systems for entry in system.study.models.values()]
    if any(entry.grpc for entry in entries):
        return "workers would share one 'grpc' model and mix their inputs. Use --workers 1."
    if any((entry.bmi or "").startswith(f"{GIVEN_CLASSES}:") for entry in entries):
        return (
            "workers cannot import a class from a script or notebook. Put it in a module, or use workers=1."
        )
    return None


def run_members(
    file: StudyFile,
    out: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    or_next_free: bool = False,
    progress: Progress | None = None,
) -> EnsembleOutcome:
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("give either a number of workers, of at least 1, or a scheduler.")
    with planned(file) as (plan, cache), ExitStack() as held:
        job = plan.job
        if obstacle := _why_one_worker(plan):
            if scheduler is not None or (workers or 1) > 1:
                raise InputError(obstacle)
            workers = 1
        out = held.enter_context(
            holding_results_folder(out, job.fingerprint, overwrite=overwrite, or_next_free=or_next_free)
        )
        members, count = Members(out, job.fingerprint), math.prod(job.shape)
        waiting = [member for member in range(count) if not members.is_done(member)]
        workers = min(workers or _default_workers(), len(waiting))
        on_dask = waiting and (scheduler is not None or workers > 1)
        finishing = (
            run_on_dask(job, waiting, workers, scheduler) if on_dask else _run_here(job, waiting, cache)
        )
        for done, (member, packed) in enumerate(finishing, count - len(waiting) + 1):
            members.save(member, packed)
            if progress:
                progress(done, count, "members")
        results = analyse(assemble(plan, members), plan)
        if not results["converged"].any():
            raise SolveError(f"every member failed. The first: {results['failure'].values[0]}")
        save_results(results, out, extend=partial(append_details, plan, members))
        if overwrite:
            members.remove_others()
    return EnsembleOutcome(results, out, count - len(waiting))


def run_ensemble(
    study: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Runs or resumes a study's ensemble in the folder `out`, and opens its results.nc without loading it.

    Several local workers are new processes, so a script must call this under `if __name__ == "__main__":`.
    """
    file = load_study(study, overrides, flag="override")
    outcome = run_members(file, Path(out), workers=workers, scheduler=scheduler, overwrite=overwrite)
    return xr.open_dataset(outcome.folder / RESULTS, decode_timedelta=False)
