"""A `coupler.Model` in a process of its own."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from coupler.external.process import Hosted
from coupler.files import records
from coupler.model.base import Model
from coupler.model.variables import Input, Variable

# What the coupler reads of a started model.
DECLARED = (
    *("role", "variables", "values", "labels", "coordinates", "coordinate_units", "notes"),
    *("time", "_starts_at_benchmark", "_record"),
)


class _Started:
    """The model, where it lives."""

    def __init__(self, model_class: type[Model[Any]], options: Any) -> None:
        self.model = model_class()
        try:
            self.model.start(options)
        except BaseException:
            self.close()
            raise

    def declared(self) -> tuple[dict[str, Any], dict[str, str]]:
        model = self.model
        attributes = {name: getattr(model, name) for name in (*DECLARED, "options")}
        return attributes | {"values": self._values()}, {
            each.name: model.unit(each) for each in model.variables
        }

    def _values(self) -> dict[str, NDArray[Any]]:
        model = self.model
        return {
            each.name: model.get_value(each.name, np.empty([len(model.labels[dim]) for dim in each.dims]))
            for each in model.variables
        }

    def on_inputs(
        self, method: str, values: dict[str, NDArray[Any]]
    ) -> tuple[dict[str, NDArray[Any]], list[str], float]:
        for name, given in values.items():
            self.model.set_value(name, given)
        getattr(self.model, method)()
        return self._values(), self.model.notes, self.model.time

    def call(self, method: str, *arguments: object, **keywords: object) -> Any:
        return getattr(self.model, method)(*arguments, **keywords)

    def attribute(self, name: str) -> tuple[str, Any]:
        if not hasattr(self.model, name):
            return "absent", None
        return ("method", None) if callable(found := getattr(self.model, name)) else ("value", found)

    def close(self) -> None:
        self.model.finalize()


class IsolatedModel(Model[Any]):
    def __init__(self, model_class: type[Model[Any]]) -> None:
        super().__init__()
        self.model_class = model_class
        self._host: Hosted | None = None

    def start(self, options: Any) -> None:
        self._host = host = Hosted(partial(_Started, self.model_class, options))
        self._call = host.call
        attributes, self._units = host.declared()
        vars(self).update(attributes)
        for record in records():
            record.update(self._record)

    def __getattr__(self, name: str) -> Any:
        """A plugin's protocol may know more of its own model."""
        kind, value = self._host.attribute(name) if name[0] != "_" and self._host else ("absent", None)
        if kind == "absent":
            raise AttributeError(name)
        return partial(self._call, name) if kind == "method" else value

    def unit(self, variable: Variable) -> str:
        return self._units.get(variable.name) or super().unit(variable)

    def get_component_name(self) -> str:
        return self.model_class.__name__

    def check_bounds(self, variable: Input, values: NDArray[Any]) -> None:
        self._call("check_bounds", variable, values)

    def check_inputs(self) -> None:
        self._on_inputs("check_inputs")

    def step(self) -> None:
        self._on_inputs("update")

    def _on_inputs(self, method: str) -> None:
        assert self._host is not None
        inputs = {name: self.values[name] for name in self.get_input_var_names()}
        values, notes, self.time = self._host.on_inputs(method, inputs)
        for name, found in values.items():
            self.values[name][...] = found
        for note in notes:
            self.note(note)

    def update(self) -> None:
        self.step()

    def cold_start(self) -> None:
        self._call("cold_start")

    def save_state(self) -> dict[str, NDArray[Any]]:
        return dict(self._call("save_state"))

    def restore_state(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self._call("restore_state", dict(saved))

    def finalize(self) -> None:
        if self._host is not None:
            self._host.close()
