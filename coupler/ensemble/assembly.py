"""From saved members to one dataset. Large variables go straight from member files into results.nc."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from coupler.coupling.system import YearResult
from coupler.ensemble.members import Members
from coupler.ensemble.plan import Plan
from coupler.ensemble.variables import is_large
from coupler.results.dataset import build_dataset

RUN = ("member", "scenario", "year")
_PROGRESS = {"converged": False, "iterations": np.int32(0), "residual": np.nan}


def described(dims: tuple[str, ...], values: Any, unit: str, description: str) -> xr.Variable:
    return xr.Variable(dims, values, {"units": unit, "long_name": description})


def parameter_variable(reference: str) -> str:
    return "parameter_" + re.sub(r"\W", "_", reference, flags=re.ASCII)


def _frame(plan: Plan) -> tuple[xr.Dataset, xr.Dataset]:
    """An empty run of the first structure, and the part of it that holds for every member."""
    first = plan.systems[0]
    empty = build_dataset(
        first, [[YearResult() for _ in first.study.coupling.calendar] for _ in first.scenarios]
    )
    options_vary = any(name.startswith("models.") for name in plan.job.ensemble.parameters)

    def holds_for_all(name: str) -> bool:
        entries = [system.recorded.get(name) for system in plan.systems]
        if entries[0] is None:
            return name == "swept"
        same = all(
            entry and np.array_equal(entry.read(), entries[0].read(), equal_nan=True)
            for entry in entries
            if entries[0].variable.constant
        )
        return entries[0].variable.constant and same and not options_vary

    shared = empty.drop_vars([name for name in empty.data_vars if not holds_for_all(str(name))])
    needed = {dim for variable, _ in plan.variables.values() for dim in variable.dims}
    needed |= {"scenario", "year", *(str(dim) for values in shared.data_vars.values() for dim in values.dims)}
    return empty, shared.drop_dims([dim for dim in shared.dims if dim not in needed])


def _member_coordinates(plan: Plan) -> dict[str, xr.Variable]:
    job = plan.job
    numbers = np.arange(np.prod(job.shape), dtype=np.int32)
    structure, climate, sample = np.unravel_index(numbers, job.shape)
    found = {"member": (numbers, "1", "Member"), "sample": (sample.astype(np.int32), "1", "Parameter sample")}
    for model in job.ensemble.models:
        names = np.array([each.choices[model] for each in job.structures])
        found[f"model_{model}"] = names[structure], "1", f"Choice of the model '{model}'"
    if job.ensemble.climates:
        found["climate"] = np.array(job.climates)[climate], "1", "Climate"
    for column, reference in enumerate(job.ensemble.parameters):
        found[parameter_variable(reference)] = (
            job.samples[sample, column],
            varied_unit(plan, reference),
            reference,
        )
    return {name: described(("member",), *entry) for name, entry in found.items()}


def varied_unit(plan: Plan, reference: str, varied: Any = None) -> str:
    """The unit of the numbers that a parameter, or the search, gives to an input."""
    varied = varied or plan.job.ensemble.parameters[reference]
    model, _, name = reference.partition(".")
    holders = [system.models[model] for system in plan.systems if model in system.models]
    units = [driver.model.unit(driver.inputs[name]) for driver in holders if name in driver.inputs]
    return str(varied.unit or (units[0] if units and varied.operation != "times" else "1"))


def assemble(plan: Plan, members: Members) -> xr.Dataset:
    """Everything but the large variables."""
    empty, results = _frame(plan)
    results = results.assign_coords(_member_coordinates(plan))
    shape = tuple(results.sizes[dim] for dim in RUN)
    small = {name: entry for name, entry in plan.variables.items() if not is_large(name, entry[1])}
    arrays = {
        f"value:{name}": np.full((*shape, *map(len, labels)), np.nan) for name, (_, labels) in small.items()
    }
    arrays |= {name: np.full(shape, absent) for name, absent in _PROGRESS.items()}
    arrays["least_policy"] = np.full(shape[0], np.nan)
    failures = []
    for member in range(shape[0]):
        with members.open(member) as saved:
            failures.append(str(saved["failure"]))
            for name in arrays.keys() & saved.keys():
                arrays[name][member] = saved[name]
    variables = {name: xr.Variable(RUN, arrays[name], empty[name].attrs) for name in _PROGRESS}
    for name, (variable, _) in small.items():
        variables[name] = described(
            (*RUN, *variable.dims), arrays[f"value:{name}"], variable.unit, variable.description or name
        )
    variables["failure"] = described(
        ("member",), np.array(failures), "1", "Why the member failed; empty if it did not"
    )
    if search := plan.job.ensemble.least_policy:
        description = f"Mildest {search.input} at which {search.outcome} reaches {search.at_least}"
        variables["least_policy"] = described(
            ("member",), arrays["least_policy"], varied_unit(plan, search.input, search), description
        )
    return results.assign(variables).assign_attrs(_attributes(plan, empty, failures))


def _attributes(plan: Plan, empty: xr.Dataset, failures: list[str]) -> dict[str, Any]:
    notes = dict.fromkeys(plan.all_notes)
    hashes = {str(path): digest for system in plan.systems for path, digest in system.hashes.items()}
    recorded = {
        "notes": list(notes),
        "input_hashes": dict(sorted(hashes.items())),
        "failures": [f"member {member}: {failure}" for member, failure in enumerate(failures) if failure],
        "member_details": [name for name, (_, labels) in plan.variables.items() if is_large(name, labels)],
    }
    history = empty.attrs["history"].replace("coupler run", "coupler ensemble")
    return {"fingerprint": plan.job.fingerprint, "history": history} | {
        name: json.dumps(value) for name, value in recorded.items()
    }


def append_details(plan: Plan, members: Members, path: Path) -> None:
    """Adds the large variables to a results file, holding one member at a time."""
    large = {name: variable for name, (variable, labels) in plan.variables.items() if is_large(name, labels)}
    try:
        with netCDF4.Dataset(path, "a") as file:
            for name, variable in large.items():
                dims = (*RUN, *variable.dims)
                chunk = [1, *(len(file.dimensions[dim]) for dim in dims[1:])]
                stored = file.createVariable(
                    name, "f8", dims, zlib=True, complevel=1, chunksizes=chunk, fill_value=np.nan
                )
                stored.setncatts({"units": variable.unit, "long_name": variable.description or name})
                stored.set_var_chunk_cache(size=2**20)
            for member in range(len(file.dimensions["member"]) if large else 0):
                with members.open(member) as saved:
                    for name in large:
                        if f"value:{name}" in saved:
                            file[name][member] = saved[f"value:{name}"]
    except RuntimeError as error:  # This is how the library reports a full disk.
        raise OSError(str(error)) from None
