"""Checks a study's `report` section against its results before they are computed, and reads its files."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, get_args

from coupler.coupling.wiring import Recorded
from coupler.errors import Problems, listing, suggest
from coupler.roles.costs import Costs
from coupler.roles.effects import effects_of
from coupler.roles.observations import read_observations
from coupler.roles.settings import Landmark, Mapped
from coupler.study.loading import StudyFile
from coupler.study.shapes import Frame, Polygons, read_polygons


def _labels(recorded: Mapping[str, Recorded]) -> dict[str, tuple[str, ...]]:
    return {
        dim: names
        for entry in recorded.values()
        for dim, names in zip(entry.variable.dims, entry.labels, strict=True)
    }


def observed(
    file: StudyFile, recorded: Mapping[str, Recorded], note: Callable[[str], None]
) -> dict[str, Any]:
    """The study's observations by kind, under the labels of its results."""
    given, problems, found = file.study.observations, Problems(), {}
    labels = _labels(recorded) | {
        name: tuple(map(str, entry.read())) for name, entry in recorded.items() if entry.is_coordinate
    }
    for kind in (kind for kind, source in given if source and kind != "fitted"):
        with problems.gather(f"{file.place(('observations', kind))}: "):
            found[kind] = read_observations(given, kind, labels, list(recorded), note)
    problems.raise_if_any()
    return {kind: record for kind, record in found.items() if record is not None}


def prepare_report(
    file: StudyFile, recorded: Mapping[str, Recorded], scenarios: Sequence[str], note: Callable[[str], None]
) -> dict[str, Any]:
    """The layers of the maps, by their keys in the study."""
    asked, problems = file.study.report, Problems()
    known = [name for name, entry in recorded.items() if not entry.is_coordinate]
    known += [effect.name for effect in effects_of({name: recorded[name].variable.unit for name in known})]
    with problems.gather(f"{file.place(('appraisal', 'water_value'))}: "):
        currency = file.study.currency
        worth = file.study.appraisal.per_m3(currency)
        known += Costs({name: each.variable.unit for name, each in recorded.items()}, currency, worth).outputs
        if worth is not None and "net_benefit" not in known:
            note("appraisal.water_value is not used: the farm model gives no water_use or no farm_surplus.")
    for name in asked.charts:
        if name not in known:
            place = file.place(("report", "charts"))
            problems.add(f"{place}: the results will have no '{name}'. {suggest(name, known)}")
    if asked.focus is not None and asked.focus not in scenarios:
        problems.add(
            f"{file.place(('report', 'focus'))}: there is no scenario '{asked.focus}'. "
            f"{suggest(asked.focus, scenarios)}"
        )
    maps = _maps(file, _labels(recorded), note, problems)
    problems.raise_if_any()
    return maps


def _maps(
    file: StudyFile, labels: Mapping[str, Sequence[str]], note: Callable[[str], None], problems: Problems
) -> dict[str, Any]:
    """A map is skipped if the study has no model with that dimension."""
    asked, layers = file.study.report.maps, dict[str, Polygons]()

    def place(*key: str) -> str:
        return f"{file.place(('report', 'maps', *key))}: "

    for dim, source in asked.items():
        if dim in labels:
            with problems.gather(place(dim)):
                layers[dim] = read_polygons(source, dim, labels[dim])
                drawn = set(layers[dim].names)
                if missing := [label for label in labels[dim] if label not in drawn]:
                    note(f"{source.file.name} has no shape for {listing(missing)}; the maps leave them out.")
    landmarks = {kind: source for kind, source in asked.items() if kind in get_args(Landmark)}
    if landmarks and len(landmarks) == len(asked):
        choices = " or ".join(map(repr, get_args(Mapped)))
        problems.add(f"{place()}there is no map to draw the {listing(landmarks)} on. Add {choices}.")
    maps: dict[str, Any] = {}
    if not (landmarks and layers):
        # With nothing to draw over them, the layers need not share a coordinate system.
        for name, layer in layers.items():
            with problems.gather(place(name)):
                maps[name] = Frame([layer]).outlines(layer)
        return maps
    with problems.gather(place()):
        frame = Frame(layers.values())
        maps = {name: frame.outlines(layer) for name, layer in layers.items()}
        maps["km_per_step"] = frame.km_per_step
    for kind, source in landmarks.items() if maps else ():
        with problems.gather(place(kind)):
            maps[kind] = frame.rivers(source) if kind == "rivers" else frame.sites(source)
    return maps
