"""Checks every choice of models and climate before any member runs, and packs the job."""

from __future__ import annotations

import hashlib
import itertools
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from coupler.coupling.models import ModelCache
from coupler.coupling.scenarios import resolve
from coupler.coupling.system import System
from coupler.documents import validate
from coupler.ensemble.criteria import Criteria, resolve_criteria
from coupler.ensemble.job import OPTION_PREFIX, Job, Structure, climates_of, vary
from coupler.ensemble.layers import check_layers
from coupler.ensemble.sampling import parameter_values, unit_samples
from coupler.ensemble.variables import Labels, available, is_large
from coupler.errors import InputError, Problems, suggest
from coupler.files import read_file
from coupler.model.variables import Output
from coupler.results.code import code_hash, packages_of
from coupler.results.provenance import fingerprint, package_versions, resolved_study
from coupler.roles.headlines import ENSEMBLE_DETAILS
from coupler.study.ensemble import Ensemble
from coupler.study.loading import StudyFile
from coupler.study.reporting import Reporting
from coupler.study.schema import MODEL_SOURCES, ModelEntry, Study


@dataclass(frozen=True)
class Plan:
    """`systems` has one for each structure, unvaried. `variables` are those kept, common to all."""

    job: Job
    systems: list[System]
    variables: dict[str, tuple[Output, Labels]]
    criteria: Criteria
    warnings: list[str]
    notes: list[str]

    @property
    def all_notes(self) -> list[str]:
        return [*self.warnings, *(note for system in self.systems for note in system.notes), *self.notes]


def _with_models(file: StudyFile, ensemble: Ensemble, choices: dict[str, str]) -> StudyFile:
    models = dict(file.study.models)
    for model, choice in choices.items():
        changes = ensemble.models[model][choice]
        entry = models[model].model_dump(exclude_none=True)
        if changes.keys() & set(MODEL_SOURCES):
            entry = {key: value for key, value in entry.items() if key not in MODEL_SOURCES}
        place = file.place(("ensemble", "models", model, choice))
        models[model] = validate(ModelEntry, entry | changes, place)
    return replace(file, study=file.study.model_copy(update={"models": models}))


def _sampled_names(system: System) -> set[str]:
    inputs = {f"{model}.{name}" for model, driver in system.models.items() for name in driver.inputs}
    return inputs | {
        f"{OPTION_PREFIX}{model}.{option}"
        for model, driver in system.models.items()
        for option in driver.model.options.model_dump(by_alias=True)
    }


def _structure(system: System, ensemble: Ensemble, choices: dict[str, str]) -> Structure:
    study = resolved_study(system)
    del study["report"]
    study.pop("ensemble", None)
    return Structure(choices, study, frozenset(ensemble.parameters.keys() & _sampled_names(system)))


def _try_variations(
    file: StudyFile, ensemble: Ensemble, structure: Structure, cache: ModelCache
) -> dict[Path, str]:
    """Builds each climate at the least and the greatest values. Returns the files that were read."""
    inputs_only = replace(
        structure,
        parameters=frozenset(name for name in structure.parameters if not name.startswith(OPTION_PREFIX)),
    )
    ends = np.array([parameter.between for parameter in ensemble.parameters.values()]).reshape(-1, 2).T
    # Each new value of an option starts its model afresh, so options are tried just once.
    trials: list[tuple[Structure, str | None, Any]] = [(structure, None, ends.mean(axis=0))]
    trials += [(inputs_only, climate, end) for climate in climates_of(ensemble) for end in ends]
    hashes: dict[Path, str] = {}
    for varied, climate, values in trials:
        study = validate(Study, vary(varied, ensemble, climate, values), file.place(()), context=file.paths)
        system = System(replace(file, study=study, place=_PlaceInEnsemble(file, climate)), cache)
        if search := ensemble.least_policy:
            try:
                resolve(system.wiring, search.input, search.setting(search.to))
            except InputError as error:
                raise InputError(f"{file.place(('ensemble', 'least_policy'))}: {error}") from None
        hashes |= system.hashes
    return hashes


@dataclass(frozen=True)
class _PlaceInEnsemble:
    """Points a fault in a member's inputs at the climate or parameter that set them."""

    file: StudyFile
    climate: str | None

    def __call__(self, keys: tuple[str | int, ...]) -> str:
        ensemble = self.file.study.ensemble or Ensemble()
        name = ".".join(map(str, keys[1:] if keys[:1] == ("inputs",) else keys))
        if name in ensemble.climates.get(self.climate or "", {}):
            return self.file.place(("ensemble", "climates", str(self.climate), name))
        return self.file.place(("ensemble", "parameters", name) if name in ensemble.parameters else keys)


def _common_variables(systems: list[System]) -> dict[str, tuple[Output, Labels]]:
    first, *others = [available(system) for system in systems]
    return {
        name: (variable, labels)
        for name, (variable, labels) in first.items()
        if all(
            name in other and (other[name][0].unit, other[name][1]) == (variable.unit, labels)
            for other in others
        )
    }


def _kept(
    file: StudyFile, ensemble: Ensemble, variables: dict[str, tuple[Output, Labels]]
) -> dict[str, tuple[Output, Labels]]:
    for name in ensemble.details or ():
        if name not in variables:
            place = file.place(("ensemble", "details"))
            raise InputError(f"{place}: not every member gives '{name}'. {suggest(name, variables)}")
    details = ENSEMBLE_DETAILS if ensemble.details is None else ensemble.details
    return {
        name: entry for name, entry in variables.items() if name in details or not is_large(name, entry[1])
    }


def _pack(file: StudyFile, hashes: dict[Path, str]) -> dict[str, bytes]:
    modules = sorted(file.paths.folder.glob("*.py")) if _imports_classes(file.study) else []
    files = {str(path): read_file(path) for path in [*hashes, *modules]}
    for path, digest in hashes.items():
        if hashlib.sha256(files[str(path)]).hexdigest() != digest:
            raise InputError(f"{path}: changed while it was being read. Run the command again.")
    return files


def _imports_classes(study: Study) -> bool:
    alternatives = [
        changes for named in (study.ensemble or Ensemble()).models.values() for changes in named.values()
    ]
    return any(entry.bmi for entry in study.models.values()) or any(
        "bmi" in changes for changes in alternatives
    )


def _check_parameters(file: StudyFile, ensemble: Ensemble, systems: list[System]) -> list[str]:
    """Returns a note for each parameter that only some of the models have."""
    known, notes = [_sampled_names(system) for system in systems], []
    for name, parameter in ensemble.parameters.items():
        place, count = file.place(("ensemble", "parameters", name)), sum(name in names for names in known)
        if count == 0:
            raise InputError(
                f"{place}: no model has this input or option. {suggest(name, set().union(*known))}"
            )
        if name.startswith(OPTION_PREFIX) and parameter.model_fields_set - {"between", "mode"}:
            raise InputError(f"{place}: an option takes only 'between' and 'mode'. Remove the rest.")
        if count < len(known):
            notes.append(
                f"{name} exists in {count} of the {len(known)} choices of models; the rest ignore it."
            )
    return notes


def make_plan(file: StudyFile, cache: ModelCache) -> Plan:
    ensemble = file.study.ensemble
    if ensemble is None:
        raise InputError(
            *file.problems,
            f"{file.place(())}: there is no usable 'ensemble' section. Add one, or use `coupler run`.",
        )
    for model in ensemble.models.keys() - file.study.models.keys():
        place = file.place(("ensemble", "models", model))
        raise InputError(f"{place}: the study has no such model. {suggest(model, file.study.models)}")
    problems = Problems()
    systems: list[System] = []
    structures: list[Structure] = []
    for names in itertools.product(*ensemble.models.values()):
        choices = dict(zip(ensemble.models, names, strict=True))
        with problems.gather():
            varied = _with_models(file, ensemble, choices)
            if systems:  # Only the first reads the report's maps.
                varied = replace(varied, study=varied.study.model_copy(update={"report": Reporting()}))
            systems.append(System(varied, cache))
            structures.append(_structure(systems[-1], ensemble, choices))
    problems.raise_if_any()
    notes = _check_parameters(file, ensemble, systems)
    hashes: dict[Path, str] = {}
    for structure in structures:
        with problems.gather():
            hashes |= _try_variations(file, ensemble, structure, cache)
    problems.raise_if_any()
    warnings = check_layers(file, ensemble, systems)
    if len({tuple(scenario.name for scenario in system.scenarios) for system in systems}) > 1:
        raise InputError(
            f"{file.place(('sweep',))}: its baseline differs between the models. Use named scenarios."
        )
    common = _common_variables(systems)
    kept, files = _kept(file, ensemble, common), _pack(file, hashes)
    samples = parameter_values(ensemble, unit_samples(ensemble))
    identity: Any = [
        # One seed gives other samples in another version of a library.
        hashlib.sha256(samples.tobytes()).hexdigest(),
        [fingerprint(system) for system in systems],
        sorted(hashlib.sha256(data).hexdigest() for data in files.values()),
    ]
    job = Job(
        fingerprint=hashlib.sha256(json.dumps(identity).encode()).hexdigest(),
        folder=str(file.paths.folder),
        ensemble=ensemble,
        structures=tuple(structures),
        samples=samples,
        kept=tuple(kept),
        files=files,
        versions=package_versions(),
        code={package: code_hash(package) for system in systems for package in packages_of(system)},
    )
    return Plan(job, systems, kept, resolve_criteria(file, ensemble, common), warnings, notes)
