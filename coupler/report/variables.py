"""Charts of any variable, in the form that its dimensions and the study's scenarios suggest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from coupler.errors import InputError
from coupler.report import wording
from coupler.report.charting import (
    MOST_RANKED,
    by_label,
    by_scenario,
    dimension_label,
    frame,
    largest_along,
    ranked,
    scaled,
)
from coupler.report.parts import Bars, Chart, Lines, Parts
from coupler.report.view import View, in_unit, median, moves, own_dims, unit_of
from coupler.results.summary import CONVERGENCE
from coupler.roles import ROLES

_MOST_UNASKED = 12
_MOST_PAIRED = 3
_MOST_POINTS = 2000


def _model_of(view: View, name: str) -> str:
    """The model linked by hand whose variable this is, if any."""
    owners = [model for model in view.study["models"] if model not in ROLES and name.startswith(f"{model}_")]
    return max(owners, key=len, default="")


def title_of(view: View, values: xr.DataArray) -> str:
    """With its model's name, if another model has a variable of the same name."""
    title = wording.with_powers(wording.label(values.attrs.get("long_name") or values.name))
    model = _model_of(view, name := str(values.name))
    twins = [other for other in view.study["models"] if view.has(other + name.removeprefix(model))]
    return f"{title} ({model})" if model and len(twins) > 1 else title


def shown(view: View, *, everything: bool) -> list[str]:
    prefixes = tuple(f"{name}_" for name in view.study["models"] if name not in ROLES)
    names = [str(name) for name in view.data.data_vars if view.has(str(name)) and name not in CONVERGENCE]
    names = [name for name in names if not (name.endswith("_step_start") and _step_of(view[name]))]
    # What an ensemble has worked out over its members is no model's result.
    names = [name for name in names if "member" in view[name].dims or not view.is_ensemble]
    inputs = {reference.replace(".", "_") for reference in (*view.inputs_changed(), *view.study["inputs"])}
    unasked = sorted(
        (name for name in names if everything or name.startswith(prefixes)), key=inputs.__contains__
    )
    # What the scenarios move is of most interest.
    unasked = (
        sorted(unasked[:_MOST_UNASKED], key=lambda name: not moves(view[name])) if everything else unasked
    )
    asked = [name for name in view.study.get("report", {}).get("charts", ()) if name in view.data]
    return list(dict.fromkeys([*asked, *unasked[:_MOST_UNASKED]]))


def _reduced(values: xr.DataArray, dims: list[str]) -> tuple[xr.DataArray, str]:
    """Without `dims`, and a sentence on how."""
    adds_up = values.attrs.get("aggregation") == "total"
    reduced = (values.sum if adds_up else values.mean)(dims, skipna=False) if dims else values
    over = wording.joined([dimension_label(dim).lower() for dim in dims if values.sizes[dim] > 1])
    how = f"{'Added up' if adds_up else 'The unweighted mean'} over every {over}." if over else ""
    return in_unit(reduced, unit_of(values)), how


def single_number(values: xr.DataArray) -> xr.DataArray | None:
    """The variable as one number for each scenario and year, if that means anything."""
    dims = own_dims(values)
    is_single = all(values.sizes[dim] == 1 for dim in dims) or values.attrs.get("aggregation") == "total"
    return _reduced(values, dims)[0] if is_single and "year" in values.dims and not _step_of(values) else None


def _constant(view: View, name: str, title: str, values: xr.DataArray, dims: list[str]) -> Chart:
    if len(dims) == 2 and min(values.sizes[dim] for dim in dims) <= _MOST_PAIRED:
        columns, rows = sorted(dims, key=lambda dim: values.sizes[dim])
        pairs = median(_reduced(values, [dim for dim in own_dims(values) if dim not in dims])[0])
        pairs, cut = largest_along(pairs, rows, MOST_RANKED)
        pairs, unit = scaled(pairs)
        return Bars(name=name, title=title, unit=unit, values=frame(view, pairs, rows, columns), caption=cut)
    values, how = _reduced(values, [dim for dim in own_dims(values) if dim not in dims[-1:]])
    if dims:
        return ranked(view, name, title, median(values), how)
    values, unit = scaled(median(values))
    return Bars(
        name=name, title=title, unit=unit, values=pd.DataFrame({"Value": np.ravel(values)[:1]}, [title])
    )


def _step_of(values: xr.DataArray) -> str | None:
    """The dimension of a model's steps within the year. Models on unlike clocks each have their own."""
    return next((dim for dim in own_dims(values) if dim.rpartition("_")[2] == "step"), None)


def _by_step(view: View, name: str, title: str, values: xr.DataArray, step: str) -> Lines:
    """All the years end to end, in the baseline and the scenario that is told of."""
    drawn = [view.scenarios[0], *filter(None, [view.focus])]
    values, how = _reduced(values.sel(scenario=drawn), [dim for dim in own_dims(values) if dim != step])
    values, unit = scaled(median(values))
    times, numbers = [], []
    for year, rows in zip(values["year"].values, values.transpose("year", step, ...).values, strict=True):
        # A short year is padded to the length of the longest.
        steps = np.flatnonzero(np.isfinite(rows).any(axis=1)).max(initial=-1) + 1
        times.append(year + np.arange(steps) / max(steps, 1))
        numbers.append(rows[:steps])
    index = pd.Index(np.concatenate(times), name="Year")
    table = pd.DataFrame(np.concatenate(numbers), index, [view.scenario_labels[each] for each in drawn])
    how = f"The model's years, end to end. {how}".strip()
    caption = f"{how} {'The median of the members.' if view.is_ensemble else ''}".strip()
    if (stride := -(-len(table) // _MOST_POINTS)) > 1:
        starts = table.index[np.arange(len(table)) // stride * stride]
        table, caption = (
            table.groupby(starts).mean(),
            f"Each point is the mean of {stride:,} steps. {caption}",
        )
    neutral = table.columns[0] if len(drawn) > 1 else None
    return Lines(name=name, title=title, unit=unit, values=table, caption=caption.strip(), neutral=neutral)


def _charts(view: View, name: str, values: xr.DataArray, title: str, *, lone_number: bool) -> Iterator[Chart]:
    dims = [dim for dim in own_dims(values) if values.sizes[dim] > 1]
    if "year" not in values.dims:
        yield _constant(view, name, title, values, dims)
        return
    if step := _step_of(values):
        yield _by_step(view, name, title, values, step)
        return
    if single_number(values) is not None and lone_number:
        yield by_scenario(view, name, title, *_reduced(values, own_dims(values)))
    if dims:
        kept, how = _reduced(values, [dim for dim in own_dims(values) if dim != dims[-1]])
        by = dimension_label(dims[-1]).lower()
        yield by_label(view, f"{name}_by_{dims[-1]}", f"{title}, by {by}", kept, how)


def fullest_chart(view: View, name: str, values: xr.DataArray, title: str) -> Chart:
    """An array that has lost its scenarios or years is drawn as a constant."""
    run = [dim for dim in ("scenario", "year") if dim in values.dims]
    if len(run) == 1:
        raise InputError(f"'{title}' is over {run[0]} alone. Keep both scenario and year, or neither.")
    return list(_charts(view, name, values, title, lone_number=True))[-1]


def parts(view: View, names: list[str]) -> Parts:
    # A lone number is in the table of scenarios already.
    lone_number = len(view.scenarios) > 1 or view.over_years or view.is_ensemble
    for name in names:
        yield from _charts(
            view, f"variable_{name}", view[name], title_of(view, view[name]), lone_number=lone_number
        )
