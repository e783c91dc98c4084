"""Running the user's model through one sub-basin's weather. Only one instance is alive at a time."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from coupler import Column, InputError, Schema, SolveError, conversion_factor, listing, read_table
from coupler_hydro.arrays import Floats
from coupler_hydro.river.intakes import M3_PER_MM_HA, SECONDS_A_DAY
from coupler_hydro.runoff.options import LandOptions
from coupler_hydro.runoff.templates import CSV, NETCDF, WEATHER, Template

_TABLE = Schema("land", (Column("subbasin", "label"),), key=("subbasin",), others="number")
_TRIAL_DAYS, _TRIAL_RAIN = 365, 20.0  # mm d-1
# Of a day's runoff or recharge, in mm: what rounding may leave below zero.
_ROUNDING = 1e-6


class Shed(NamedTuple):
    """What leaves the land, in mm on each day. Evapotranspiration is 0 if the model does not tell it."""

    runoff: Floats
    recharge: Floats
    evapotranspiration: Floats


def _millimetres_a_step(unit: str, seconds: float, hectares: float) -> float | None:
    """In one `unit`, which is a depth, a mass or a volume of water, in a step or as a rate."""
    for amount, depth in (("mm", 1.0), ("kg m-2", 1.0), ("m3", 1 / (M3_PER_MM_HA * hectares))):
        for target, times in ((amount, 1.0), (f"{amount} s-1", seconds)):
            with suppress(InputError):
                return conversion_factor(unit, target) * depth * times
    return None


def _zero_celsius(unit: str) -> float | None:
    for target, zero in (("degC", 0.0), ("K", 273.15)):
        with suppress(InputError):
            if conversion_factor("degC" if unit == "C" else unit, target) == 1:
                return zero
    return None


class Guest:
    def __init__(self, options: LandOptions, subbasins: pd.DataFrame, note: Callable[[str], None]) -> None:
        self.options, self.note = options, note
        self._names, self._hectares = subbasins.index.tolist(), subbasins["area"].to_numpy()
        self._model = options.load()
        self._own_process = self._model.is_library if options.own_process is None else options.own_process
        self._inputs = options.inputs.model_dump(exclude_none=True)
        self._outputs = [name for _, names in options.outputs for name in names]
        for name in options.units.keys() - {*self._inputs.values(), *self._outputs}:
            raise InputError(
                f"land.units: '{name}' is not among its inputs or outputs. Use the model's name."
            )
        self._columns: list[str] = []
        self._templates = [
            Template(options.config, options.arguments, each) for each in self._facts(subbasins)
        ]
        if "precipitation" not in self._inputs and not all(each.names_weather for each in self._templates):
            raise InputError(
                "land: no rain would reach the model. Name it under 'inputs: {precipitation: ...}', "
                f"or write {{{NETCDF}}} or {{{CSV}}} where its config names its forcing."
            )
        if self._inputs.keys() == {"precipitation"} and not self._templates[0].names_weather:
            note(
                "The land's model is given only precipitation, so a change of temperature does not reach it."
            )
        if unused := [
            name for name in self._columns if not any(name in each.blanks for each in self._templates)
        ]:
            raise InputError(
                f"land.table: nothing uses {listing(unused)}. Write {{{unused[0]}}} in the config or the "
                "arguments, or list it under the table's 'ignore'."
            )

    def _facts(self, subbasins: pd.DataFrame) -> list[dict[str, object]]:
        facts = subbasins[["latitude", "longitude", "elevation"]].assign(
            subbasin=self._names, area=self._hectares / 100
        )
        if self.options.table is not None:
            table = read_table(self.options.table, _TABLE)
            table.positions("subbasin", self._names)
            own = table.frame.set_index("subbasin").reindex(self._names)
            if lacking := own.index[own.isna().any(axis=1)].tolist():
                raise table.error(
                    None, None, f"{listing(lacking)} lack values", "Fill a row for each sub-basin"
                )
            self._columns = list(map(str, own))
            facts = facts.assign(**{str(name): values.to_numpy() for name, values in own.items()})
        return [{str(name): value for name, value in row.items()} for row in facts.to_dict("records")]

    def try_out(self, first: pd.DataFrame, last: pd.DataFrame) -> None:
        """On the weather of the first and the last sub-basin: the model must feel rain, and nothing else."""
        first, last, place = first[:_TRIAL_DAYS], last[:_TRIAL_DAYS], len(self._names) - 1
        soaked = self.run(0, first.assign(precipitation=first["precipitation"] + _TRIAL_RAIN))
        after_another = self.run(place, last)
        if not self._own_process and self.options.own_process is None:
            self._own_process = True
            alone = self.run(place, last)
            self._own_process, after_another = not _are_same(alone, after_another), alone
            if self._own_process:
                self.note("The land's model remembers earlier runs, so each is given a process of its own.")
        if _are_same(soaked[:2], self.run(0, first)[:2]):
            raise InputError(
                f"land: {_TRIAL_RAIN:g} mm more rain on every day leave the model's runoff as it was. Check "
                "that it takes the rain that it is given, and no forcing of its own."
            )
        if not _are_same(after_another, self.run(place, last)):
            raise InputError(
                "land: the same weather gave another runoff the second time. Give the model a 'seed', or "
                "'own_process: true' if it keeps static memory."
            )

    def run(self, place: int, weather: pd.DataFrame) -> Shed:
        template, where = self._templates[place], f"land, in the sub-basin '{self._names[place]}'"
        try:
            with tempfile.TemporaryDirectory(prefix="coupler-land-", ignore_cleanup_errors=True) as name:
                scratch = Path(name).resolve()
                config, arguments = template.write(weather, scratch)
                with self._model.started(
                    config, arguments, template.folder, scratch, own_process=self._own_process
                ) as model:
                    shed = self._drive(model, weather, self._hectares[place])
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        for name, daily in shed._asdict().items():
            least = -np.inf if name == "evapotranspiration" else -_ROUNDING
            for day in np.flatnonzero(~(np.isfinite(daily) & (daily >= least)))[:1]:
                raise SolveError(
                    f"{where}: the {name} is {daily[day]:g} mm on day {day + 1:,} of its run, "
                    f"{weather.index[day]:%Y-%m-%d}."
                )
        return shed._replace(runoff=np.maximum(shed.runoff, 0), recharge=np.maximum(shed.recharge, 0))

    def _drive(self, model: Any, weather: pd.DataFrame, hectares: float) -> Shed:
        steps = self._steps_a_day(model)
        if self._templates[0].names_weather and model.start_date not in (None, weather.index[0]):
            raise InputError(
                f"the model starts on {model.start_date:%Y-%m-%d %H:%M}, and the weather on "
                f"{weather.index[0]:%Y-%m-%d}. Write {{first_day}} for the start in its config."
            )
        if model.start_date and f"{model.start_date:%m-%d}" != "01-01":
            self.note(f"The land's model has {model.start_date:%Y-%m-%d} for the weather's first 1 January.")
        if unset := [name for name in model.input_names if name not in self._inputs.values()]:
            self.note(f"Nothing sets {listing(unset)} of the land's model, which keeps its own values.")

        def in_unit(name: str, factor: Callable[[str], float | None], example: str) -> float:
            model.check_name(name)
            unit = self.options.units.get(name) or model.unit(name)
            if not unit or (found := factor(unit)) is None:
                raise InputError(
                    f"'{name}' has the unit '{unit}', where one like {example} is needed. If the model is "
                    f"wrong, give the true one as 'units: {{{name}: ...}}'."
                )
            return found

        def depth(name: str) -> float:
            return in_unit(
                name, lambda unit: _millimetres_a_step(unit, SECONDS_A_DAY / steps, hectares), "mm/d"
            )

        inputs = {}
        for ours, name in self._inputs.items():
            if ours not in weather:
                raise InputError(f"the weather has no {ours}. Add it, or remove it from land.inputs.")
            rows = weather[ours].to_numpy().repeat(steps)[:, None]
            is_warmth = WEATHER[ours][1] == "degC"
            inputs[name] = (
                rows + in_unit(name, _zero_celsius, "degC") if is_warmth else rows / steps / depth(name)
            )
        depths = {name: depth(name) for name in self._outputs}
        for name in (name for name in (*inputs, *depths) if model.size(name) > 1):
            raise InputError(
                f"'{name}' has {model.size(name)} values. Name one that is the whole sub-basin's."
            )
        found = model.run(steps * len(weather), inputs, self._outputs)
        daily = {
            name: depths[name] * rows.reshape(len(weather), steps).sum(axis=1) for name, rows in found.items()
        }
        nothing = np.zeros(len(weather))
        return Shed(
            **{ours: sum((daily[name] for name in names), nothing) for ours, names in self.options.outputs}
        )

    def _steps_a_day(self, model: Any) -> int:
        steps = self.options.steps_per_day or (model.step_seconds and SECONDS_A_DAY / model.step_seconds)
        if not steps:
            raise InputError("the model does not say how long its step is. Set land.steps_per_day.")
        if abs(steps - round(steps)) > 1e-6 * steps:
            raise InputError(f"steps of {SECONDS_A_DAY / steps:g} s do not make up a day. Change its step.")
        if round(steps) > 1:
            self.note(
                "The weather is daily, so the land's model gets it evenly through each day. That understates "
                "the runoff of short storms."
            )
        return round(steps)


def _are_same(one: tuple[Floats, ...], other: tuple[Floats, ...]) -> bool:
    return np.allclose(one, other, rtol=1e-7, atol=1e-12)
