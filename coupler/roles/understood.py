"""A study's data in a few totals, by which its author can see a wrong unit at a glance."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.errors import InputError
from coupler.model.base import Model
from coupler.units import typed_conversion

Values = Mapping[str, NDArray[np.float64]]


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _shown(value: float, own: str, *typed: str | None) -> str:
    """In the first of the `typed` units that fits. Of `ML/ha`, that may be `ML`."""
    for given in filter(None, typed):
        for unit in (given, given.partition("/")[0].strip()):
            with suppress(InputError):
                factor = typed_conversion(unit, own, yearly=False)[0]
                beside = "" if np.isclose(factor, 1) else f" ({_number(value)} {own})"
                # A scale such as 1000 ha would run into the number.
                times = "x " if unit[0].isdigit() else ""
                return f"{_number(value / factor)} {times}{unit}{beside}"
    return f"{_number(value)} {own}"


def _total(model: Model[Any], values: Values, name: str, *typed: str | None) -> str | None:
    if name not in values or not np.isfinite(total := float(values[name].sum())) or not total:
        return None
    return _shown(total, model.unit(model.variable(name)), *typed)


def _farms(model: Model[Any], values: Values) -> Iterator[str]:
    typed = {column: unit for (table, column), unit in sorted(model._record.units.items(), reverse=True)}
    area = "observed_area" if "observed_area" in values else "crop_area"
    if land := _total(model, values, area, typed.get("area")):
        watered = ""
        if "irrigation" in values and values["irrigation"].shape == values[area].shape:
            watered = (
                f", {values[area][values['irrigation'] > 0].sum() / values[area].sum():.0%} of it irrigated"
            )
        sizes = {dim: len(model.labels[dim]) for dim in model.variable(area).dims}
        counts = " and ".join(f"{size:,} {dim}{'s' * (size > 1)}" for dim, size in sizes.items())
        yield f"Land: {land}{watered}; {counts}"
    volumes = typed.get("allotment"), typed.get("water")
    if water := _total(model, values, "water_use", *volumes):
        right = _total(model, values, "allotment", *volumes)
        yield f"Water: {water} a year" + (f", of an allotment of {right}" if right else "")
    if profit := _total(model, values, "profit", typed.get("cost")):
        sales = _total(model, values, "crop_revenue", typed.get("cost"))
        yield f"Profit: {profit} a year" + (f", on sales of {sales}" if sales else "")


def _basin(model: Model[Any], values: Values) -> Iterator[str]:
    if "subbasin_area" not in model.coordinates:
        return
    areas = model.coordinates["subbasin_area"][1]
    unit = model.coordinate_units.get("subbasin_area", "km2")
    yield f"Basin: {_shown(areas.sum(), unit, model._record.units.get(('hrus', 'area')))}"
    rain = values.get("precipitation", np.zeros(0))
    if rain.shape == areas.shape and rain.any():
        given = (typed for (_, column), typed in model._record.units.items() if column == "precipitation")
        mean = _shown(np.average(rain, weights=areas), model.unit(model.variable("precipitation")), *given)
        yield f"Rain: {mean} a year, over the basin"


def _economy(model: Model[Any], values: Values) -> Iterator[str]:
    if gdp := _total(model, values, "gdp", model._record.units.get(("regions", "gdp"))):
        count = values["gdp"].size
        yield f"GDP: {gdp}" + (f", in all {count:,} regions" if count > 1 else "")


def understood(benchmarks: Mapping[str, tuple[Model[Any], Values]]) -> Iterator[str]:
    """`benchmarks` has each model and its values, by role. What a model gives only by running is left out."""
    for role, describe in {"micro": _farms, "hydro": _basin, "macro": _economy}.items():
        if role in benchmarks:
            yield from describe(*benchmarks[role])
