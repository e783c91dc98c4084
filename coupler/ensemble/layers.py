"""A member sets an input by `inputs`, its climate, its sample and then a scenario. One may erase another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from coupler.coupling.idle import SAME, erases, why_idle
from coupler.coupling.scenarios import Change, resolve
from coupler.coupling.system import System
from coupler.errors import InputError
from coupler.study.ensemble import Ensemble
from coupler.study.loading import StudyFile
from coupler.study.settings import Settings

_Changes = dict[str, list[Change]]
_REMEDY = "To keep both, let the later one use 'times' or 'plus'."


def _resolved(system: System, settings: Mapping[str, Settings]) -> _Changes:
    """Leaves out options, and the inputs that this choice of models lacks."""
    inputs = {f"{model}.{name}" for model, driver in system.models.items() for name in driver.inputs}
    return {
        name: [resolve(system.wiring, name, each) for each in listed]
        for name, listed in settings.items()
        if name in inputs and listed
    }


def _overlap(later: list[Change], earlier: list[Change]) -> bool:
    return any(
        one.operation == "value" and one.sets_the_same(other) and (one.selected & other.selected).any()
        for one in later
        for other in earlier
    )


def _doubts(file: StudyFile, ensemble: Ensemble, system: System) -> Iterator[str]:
    steps, held = range(len(file.study.coupling.calendar)), _resolved(system, file.study.inputs)
    climates = {name: _resolved(system, settings) for name, settings in ensemble.climates.items()}
    sampled = _resolved(
        system, {name: (each.setting(each.between[1]),) for name, each in ensemble.parameters.items()}
    )
    for climate, changes in climates.items():
        for name, own in changes.items():
            if all(erases(sampled.get(name, []), each) for each in own):
                raise InputError(
                    f"{file.place(('ensemble', 'parameters', name))}: each sample would replace what the "
                    f"climate '{climate}' sets. Give the parameter 'as: times' or 'as: plus'."
                )
            if _overlap(sampled.get(name, []), own):
                yield f"The parameter {name} replaces part of the climate '{climate}'. {_REMEDY}"
    layers: list[tuple[str, _Changes, _Changes]] = [
        (f"the climate '{climate}'", {}, changes) for climate, changes in climates.items()
    ]
    layers += [("'parameters'", beneath, sampled) for beneath in list(climates.values()) or [{}]]
    for layer, beneath, changes in layers:
        for name, own in changes.items():
            # One climate is often the present, spelt out.
            if (reason := why_idle([*held.get(name, []), *beneath.get(name, [])], own, steps)) not in (
                None,
                SAME,
            ):
                yield f"In {layer}, {name} {reason}."
            if _overlap(own, held.get(name, [])):
                yield f"In {layer}, {name} replaces the value under 'inputs'. {_REMEDY}"
            count = sum(map(len, file.study.inputs.values()))
            if erasing := [
                each.name for each in system.scenarios if _overlap(list(each.changes[count:]), own)
            ]:
                which = f"the scenario '{erasing[0]}'" + (" and others" if erasing[1:] else "")
                yield f"What {layer} gives {name} is replaced in {which}. {_REMEDY}"


def check_layers(file: StudyFile, ensemble: Ensemble, systems: list[System]) -> list[str]:
    """Refuses a sample that erases a climate, and returns the lesser doubts."""
    return list(dict.fromkeys(doubt for system in systems for doubt in _doubts(file, ensemble, system)))
