"""Members on Dask: on local cores, or on a running cluster."""

from __future__ import annotations

import logging
import uuid
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from coupler.ensemble.job import Job
from coupler.ensemble.worker import Packed, pack, release_when_idle, run_remotely
from coupler.errors import CouplerError, InputError, SolveError
from coupler.running import tuning

_SECONDS_TO_CONNECT = 20
SECONDS_WITHOUT_WORKERS = 60
# Enough that no worker waits, few enough that memory stays flat.
_TASKS_PER_WORKER = 3
# With a worker on every core, Dask's watching of itself takes time from them.
_QUIET_CLUSTER = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # A long call into compiled code stops a worker's heartbeat. A local one that dies is noticed anyway.
    "distributed.scheduler.worker-ttl": None,
    # With it, glibc hands every large array back to the system, and each pass pays for its pages anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_DIED = "its worker died each time, from a crash in a model or lack of memory."
_TAKEN_FOR_DEAD = (
    " If a model spends minutes in compiled code, give it 'own_process: true', lest the scheduler take the "
    "worker for dead."
)


def _prepare_local_worker() -> None:
    """Fetching this has all the workers import coupler at once. Else they would wait for the job's holder."""
    tuning.take_over()
    tuning.before_models()


def _connect(stack: ExitStack, workers: int, scheduler: str | None) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "several workers need Dask. Install coupler with its extra 'ensemble', or use --workers 1."
        ) from None
    if scheduler is None:
        import dask.config

        stack.enter_context(dask.config.set(_QUIET_CLUSTER))
        cluster = distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=None,
            silence_logs=logging.CRITICAL,
        )
        client = stack.enter_context(distributed.Client(stack.enter_context(cluster), set_as_default=False))
        client.run(_prepare_local_worker)
        return client
    try:
        client = stack.enter_context(
            distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        )
        client.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no scheduler with a worker answers there ({error}). Start them, and "
            "give the address like tcp://127.0.0.1:8786."
        ) from None
    return client


def _itself(job: Job) -> Job:
    return job


def _release(client: Any, job: Job) -> None:
    with suppress(Exception):  # The cluster may be gone, and the members are already saved.
        client.run(release_when_idle, job.fingerprint, on_error="ignore")


def _first_to_finish(client: Any, futures: set[Any]) -> set[Any]:
    """Dask would keep tasks for ever, in the hope that a worker comes."""
    from distributed import wait

    while True:
        with suppress(TimeoutError), client.as_current():
            return set(wait(futures, SECONDS_WITHOUT_WORKERS / 12, "FIRST_COMPLETED").done)
        try:
            client.wait_for_workers(1, timeout=SECONDS_WITHOUT_WORKERS)
        except TimeoutError:
            raise SolveError(
                f"the last worker is gone, and no other came within {SECONDS_WITHOUT_WORKERS} s. Finished "
                "members are kept; start a worker and run the command again to resume."
            ) from None


def run_on_dask(
    job: Job, members: Sequence[int], workers: int, scheduler: str | None
) -> Iterator[tuple[int, Packed]]:
    """Yields members as they finish."""
    with ExitStack() as stack:
        client = _connect(stack, workers, scheduler)
        from distributed import KilledWorker

        run = uuid.uuid4().hex
        # A task, unlike scattered data, can be made again when the worker that held it dies.
        shared = client.submit(_itself, job, key=f"job-{run}")

        def submit(member: int, attempt: str, worker: str | None = None) -> Any:
            placement = {"workers": [worker], "allow_other_workers": True} if worker else {}
            return client.submit(run_remotely, shared, member, key=(f"{attempt}-{run}", member), **placement)

        waiting, suspects = deque(members), []
        running: set[Any] = set()
        sent_to: dict[int, str | None] = {}

        def top_up() -> None:
            """Left to itself, Dask would keep every member on the one worker that holds the job."""
            addresses, load = sorted(client.nthreads()) or [None], Counter(sent_to.values())
            free = [each for turn in range(_TASKS_PER_WORKER) for each in addresses if load[each] <= turn]
            for worker in free[: len(waiting)]:
                # Neighbours share their models, so a worker that keeps to one end starts fewer of them.
                member = waiting.pop() if addresses.index(worker) % 2 else waiting.popleft()
                sent_to[member] = worker
                running.add(submit(member, "member", worker))

        try:
            top_up()
            while running:
                for future in _first_to_finish(client, running):
                    try:
                        yield future.key[1], future.result()
                    except KilledWorker:
                        suspects.append(future.key[1])
                    running.remove(future)
                    future.release()
                    del sent_to[future.key[1]]
                top_up()
            # Dask blames every task that a dying worker held, so each suspect is tried again alone.
            for member in suspects:
                try:
                    yield member, _first_to_finish(client, {submit(member, "suspect")}).pop().result()
                except KilledWorker:
                    yield member, pack({}, _DIED + (_TAKEN_FOR_DEAD if scheduler else ""))
        except CouplerError:
            raise
        except Exception as error:
            raise SolveError(
                f"the cluster failed ({type(error).__name__}: {error}). Check that every worker has coupler "
                "and its plugins. Finished members are kept; run the command again to resume."
            ) from error
        _release(client, job)
