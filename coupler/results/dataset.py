"""The dataset of a run. A year that did not finish is NaN throughout, lest it pass for a result."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from coupler.coupling.system import System, YearResult
from coupler.results.appraisal import Grid, cost_values, costs_of, reader
from coupler.results.provenance import attributes
from coupler.roles.blind_spots import with_measures
from coupler.roles.effects import with_policy_effects

_RUN = ("scenario", "year")


def _described(dims: tuple[str, ...], values: Any, unit: str, description: str) -> xr.Variable:
    return xr.Variable(dims, values, {"units": unit, "long_name": description})


def _labels(dim: str, labels: Any) -> xr.Variable:
    return xr.Variable(dim, np.array(labels, dtype=str), {"long_name": dim.replace("_", " ").capitalize()})


def _history(
    grid: Grid, gaps_of: Callable[[YearResult], list[float]], dim: str, description: str
) -> xr.DataArray:
    longest = max(len(gaps_of(year)) for years in grid for year in years) or 1
    padded = [[gaps_of(year) + [np.nan] * (longest - len(gaps_of(year))) for year in years] for years in grid]
    passes = _described((dim,), np.arange(1, longest + 1, dtype=np.int32), "1", "Pass")
    return xr.DataArray(_described((*_RUN, dim), np.array(padded), "%", description), {dim: passes})


def _convergence(grid: Grid) -> dict[str, xr.Variable | xr.DataArray]:
    def each(read: Callable[[YearResult], Any], dtype: type) -> np.ndarray:
        return np.array([[read(year) for year in years] for years in grid], dtype=dtype)

    return {
        "converged": _described(
            _RUN,
            each(lambda year: year.converged, bool),
            "1",
            "Whether the year finished as its design asks",
        ),
        "iterations": _described(
            _RUN,
            each(lambda year: year.iterations, np.int32),
            "1",
            "Passes of the innermost loop, in all",
        ),
        "outer_iterations": _described(
            _RUN,
            each(lambda year: len(year.outer_gaps) or year.converged, np.int32),
            "1",
            "Passes of the outer loop",
        ),
        "residual": _described(
            _RUN, each(lambda year: year.residual, float), "%", "Distance from equilibrium in the worst loop"
        ),
        "residual_history": _history(
            grid, lambda year: year.inner_gaps, "iteration", "Residual of the innermost loop"
        ),
        "outer_residual_history": _history(
            grid,
            lambda year: year.outer_gaps,
            "outer_iteration",
            "Residual of the outer loop",
        ),
    }


def build_dataset(system: System, grid: Grid) -> xr.Dataset:
    coordinates = {
        "scenario": _labels("scenario", [scenario.name for scenario in system.scenarios]),
        "year": _described(("year",), np.array(system.study.coupling.calendar, dtype=np.int32), "1", "Year"),
    }
    variables, read = _convergence(grid), reader(system, grid)
    for name, entry in system.recorded.items():
        variable = entry.variable
        coordinates |= {
            dim: _labels(dim, labels) for dim, labels in zip(variable.dims, entry.labels, strict=True)
        }
        dims, values = variable.dims if variable.constant else (*_RUN, *variable.dims), read(name)
        values = values.astype(str) if values.dtype == object else values
        described = _described(dims, values, variable.unit, variable.description or name.replace("_", " "))
        if entry.is_coordinate:
            coordinates[name] = described
        else:
            described.attrs["aggregation"] = "total" if variable.total else "average"
            variables[name] = described
    if len(system.study.sweep) == 1:
        ((reference, sweep),) = system.study.sweep.items()
        model, _, name = reference.partition(".")
        own = system.models[model].model
        unit = sweep.unit or ("1" if sweep.operation == "times" else own.unit(own.variable(name)))
        swept = np.array([scenario.swept for scenario in system.scenarios])
        variables["swept"] = _described(("scenario",), swept, unit, f"{reference} ({sweep.operation})")
    failures = [year.failure for years in grid for year in years if year.failure]
    costs = cost_values(system, grid, system.scenarios)
    for name, cost in costs_of(system).outputs.items():
        variables[name] = _described(_RUN, costs[name], cost.unit, cost.description)
    results = with_policy_effects(xr.Dataset(variables, coordinates, attributes(system, failures)))
    notes = with_measures(system.notes, results)
    return results.assign_attrs(notes=json.dumps(notes, ensure_ascii=False))
