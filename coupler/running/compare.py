"""One study in the four coupling designs, as one dataset with a dimension `design`."""

from __future__ import annotations

import hashlib
import json
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import xarray as xr

from coupler.coupling.idle import ONE_YEAR
from coupler.coupling.system import System
from coupler.errors import CouplerError, InputError, SolveError
from coupler.results.dataset import build_dataset
from coupler.results.provenance import fingerprint
from coupler.running.api import Outcome, conclude, prepare
from coupler.running.checkpoints import Checkpoints
from coupler.running.runner import Progress, Runner
from coupler.study.loading import StudyFile
from coupler.study.schema import Design

DESIGNS: tuple[Design, ...] = get_args(Design)


def _in_design(file: StudyFile, design: Design) -> StudyFile:
    coupling = file.study.coupling.model_copy(update={"design": design})
    return replace(file, study=file.study.model_copy(update={"coupling": coupling}))


def _joined(runs: dict[Design, xr.Dataset], identity: str) -> xr.Dataset:
    """A design of one year is repeated over all years, as a level."""
    fullest = runs[DESIGNS[-1]]
    years = fullest["year"]
    over_years = [run.sizes["year"] == years.size and years.size > 1 for run in runs.values()]
    stretched = [
        run if whole else run.isel(year=[0] * years.size).assign_coords(year=years)
        for run, whole in zip(runs.values(), over_years, strict=True)
    ]
    shared = set.intersection(*({str(name) for name in run.data_vars} for run in stretched))
    constant = [
        name
        for name in shared
        if "year" not in fullest[name].dims and all(run[name].equals(fullest[name]) for run in stretched)
    ]
    joined = xr.concat(
        [run.drop_vars(constant) for run in stretched],
        xr.DataArray(np.array(list(runs)), dims="design", name="design"),
        data_vars="all",
        coords="minimal",
        compat="override",
        join="outer",
    ).assign({name: fullest[name] for name in sorted(constant)})
    joined["design"].attrs = {"long_name": "Coupling design"}
    described = {
        "units": "1",
        "long_name": "Whether the design runs over years; if not, its one year is repeated",
    }
    notes = [note for run in runs.values() for note in json.loads(run.attrs["notes"]) if note != ONE_YEAR]
    failures = [
        f"{design}: {each}" for design, run in runs.items() for each in json.loads(run.attrs["failures"])
    ]
    joined.attrs = fullest.attrs | {
        "history": fullest.attrs["history"].replace("coupler run", "coupler compare", 1),
        "fingerprint": identity,
        "notes": json.dumps(list(dict.fromkeys(notes)), ensure_ascii=False),
        "failures": json.dumps(failures, ensure_ascii=False),
    }
    return joined.assign_coords(over_years=("design", over_years, described))


def _one_error(errors: dict[Design, CouplerError]) -> CouplerError | None:
    kind = InputError if any(isinstance(error, InputError) for error in errors.values()) else SolveError
    lines = [
        f"{design} design: {line}" for design, error in errors.items() for line in str(error).splitlines()
    ]
    return kind("\n".join(lines)) if lines else None


def _progress_of(system: System, systems: list[System], progress: Progress | None) -> Progress | None:
    if progress is None:
        return None
    work = [len(each.scenarios) * len(each.study.coupling.calendar) for each in systems]
    before, design = sum(work[: systems.index(system)]), system.study.coupling.design
    return lambda done, _, text: progress(before + done, sum(work), f"{design} design, {text}")


def compare_designs(
    file: StudyFile,
    out: Path | None = None,
    *,
    overwrite: bool = False,
    or_next_free: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """As `run_study`. Each design has models of its own, so that one's crash cannot spoil the next."""
    with ExitStack() as opened:
        systems = {design: opened.enter_context(System(_in_design(file, design))) for design in DESIGNS}
        prints = {design: fingerprint(system) for design, system in systems.items()}
        identity = hashlib.sha256("".join(prints.values()).encode()).hexdigest()
        out = opened.enter_context(
            prepare(systems[DESIGNS[-1]], out, identity, overwrite=overwrite, or_next_free=or_next_free)
        )
        runners = {
            design: Runner(
                system,
                Checkpoints(out, prints[design]) if out else None,
                _progress_of(system, list(systems.values()), progress),
            )
            for design, system in systems.items()
        }
        for runner in runners.values():
            runner.run()
        runs = {design: build_dataset(runner.system, runner.results) for design, runner in runners.items()}
        results = _joined(runs, identity)
        error = _one_error({design: error for design, runner in runners.items() if (error := runner.error)})
        return conclude(results, error, list(runners.values()), out)
