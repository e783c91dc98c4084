"""From a study to its results, in memory and on disk."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from coupler.coupling.system import System
from coupler.errors import CouplerError, SolveError
from coupler.model.base import Model
from coupler.results.dataset import build_dataset
from coupler.results.provenance import attributes, fingerprint
from coupler.results.store import RESULTS, holding_results_folder
from coupler.running.checkpoints import Checkpoints
from coupler.running.runner import Progress, Runner
from coupler.running.saving import save_results
from coupler.study.loading import StudyFile, load_study
from coupler.study.overrides import parse_assignments


@dataclass(frozen=True)
class Outcome:
    """`folder` is None if nothing was saved."""

    results: xr.Dataset
    error: CouplerError | None
    folder: Path | None
    years_resumed: int


def prepare(
    system: System, out: Path | None, identity: str, *, overwrite: bool, or_next_free: bool
) -> AbstractContextManager[Path | None]:
    """Refuses now what would otherwise fail after the run. Holds the folder to save in."""
    attributes(system, [])
    if out is None:
        return nullcontext()
    return holding_results_folder(out, identity, overwrite=overwrite, or_next_free=or_next_free)


def conclude(
    results: xr.Dataset, error: CouplerError | None, runners: Sequence[Runner], out: Path | None
) -> Outcome:
    """Saves the results, and drops the checkpoints if nothing is left to resume."""
    resumed = sum(runner.years_resumed for runner in runners)
    # A run with nothing to show must not replace one that has.
    if out is None or (not results["converged"].any() and (out / RESULTS).exists()):
        return Outcome(results, error, None, resumed)
    save_results(results, out)
    for runner in runners:
        if runner.checkpoints and error is None:
            runner.checkpoints.clear()
    return Outcome(results, error, out, resumed)


def run_study(
    file: StudyFile,
    out: Path | None = None,
    *,
    overwrite: bool = False,
    or_next_free: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Saves to `out`, if given. With `or_next_free`, other results there send these to `out`-2."""
    with System(file) as system, ExitStack() as held:
        identity = fingerprint(system)
        out = held.enter_context(
            prepare(system, out, identity, overwrite=overwrite, or_next_free=or_next_free)
        )
        runner = Runner(system, Checkpoints(out, identity) if out else None, progress)
        runner.run()
        results = build_dataset(system, runner.results)
        return conclude(results, runner.error, [runner], out)


def run(
    study: str | Path | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Runs a study file, a bundled study or a dictionary, and returns what `coupler run` saves.

    `overrides` takes the keys of `--set`. With `out`, the results are saved there too, and an
    interrupted run resumes. Raises InputError, or SolveError with the finished scenarios as `.results`.
    """
    outcome = run_study(
        load_study(study, overrides, flag="override"), None if out is None else Path(out), overwrite=overwrite
    )
    if isinstance(outcome.error, SolveError):
        outcome.error.results = outcome.results
    if outcome.error is not None:
        raise outcome.error
    return outcome.results


@contextmanager
def baseline_models(
    study: str | Path, overrides: Mapping[str, Any] | Sequence[str] | None = None
) -> Iterator[dict[str, Model[Any]]]:
    """Yields a study's models by name, as the baseline's first year leaves them.

    `overrides` may also be KEY=VALUE texts, as a plugin's command gets them.
    """
    changes = overrides if isinstance(overrides, Mapping) else parse_assignments(overrides or ())
    file = load_study(study, changes)
    # The caller wants the models themselves, not stand-ins for them in other processes.
    here = {
        "coupling": file.study.coupling.model_copy(update={"time_limit": None}),
        "models": {
            name: entry.model_copy(update={"own_process": None}) for name, entry in file.study.models.items()
        },
    }
    with System(replace(file, study=file.study.model_copy(update=here))) as system:
        system.begin_scenario()
        system.set_inputs(system.scenarios[0], None)
        system.solve()
        yield {name: driver.model for name, driver in system.models.items()}
