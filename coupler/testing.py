"""The conformance suite for plugin authors. It needs no test framework."""

from __future__ import annotations

import io
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import ArrayLike, NDArray

from coupler.coupling.models import plugin_class
from coupler.errors import InputError, suggest
from coupler.model.base import Model
from coupler.model.variables import Input, Output
from coupler.roles import find_role
from coupler.roles.contract import Cast
from coupler.units import product_of

__all__ = ["check_model"]

Values = dict[str, NDArray[np.float64]]


class _Fault(Exception):
    """A check's own finding, as opposed to an error of the model."""


def _require(holds: object, message: str) -> None:
    if not holds:
        raise _Fault(message)


def _get(model: Model[Any], name: str) -> NDArray[np.float64]:
    return model.get_value(name, np.empty(model.get_var_nbytes(name) // model.get_var_itemsize(name)))


def _snapshot(model: Model[Any], kind: type) -> Values:
    return {each.name: _get(model, each.name) for each in model.variables if isinstance(each, kind)}


def _year(model: Model[Any], inputs: Values) -> Values:
    for name, values in inputs.items():
        model.set_value(name, values)
    model.update()
    return _snapshot(model, Output)


class _Suite:
    """Each check starts the model as the coupler starts a scenario, which spares calibrating it again."""

    def __init__(
        self, model: Model[Any], shock: Mapping[str, ArrayLike], tolerance: float, protocols: Sequence[str]
    ) -> None:
        self.model, self.tolerance, self.protocols = model, tolerance, protocols
        self.first_state = model.save_state()
        self.benchmark = _snapshot(model, Input)
        self.first_outputs = _snapshot(model, Output)
        self.shocked = {name: self._shocked(name, shock) for name in self.benchmark}
        for name in shock:
            if not isinstance(model.variable(name), Input):
                raise InputError(f"'{name}' is an output, so it cannot be set. Name an input.")

    def _shocked(self, name: str, shock: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        values, variable = self.benchmark[name], self.model.variable(name)
        if name in shock:
            return np.broadcast_to(shock[name], self.model.values[name].shape).astype(float).ravel()
        return (
            values if shock or not isinstance(variable, Input) else np.clip(0.98 * values, *variable.bounds)
        )

    def reset(self) -> Model[Any]:
        self.model.restore_state(self.first_state)
        self.model.cold_start()
        for name, values in (self.benchmark | self.first_outputs).items():
            self.model.get_value_ptr(name)[:] = values
        return self.model

    def differing(self, one: Values, other: Values) -> list[str]:
        def agree(values: NDArray[np.float64], others: NDArray[np.float64]) -> bool:
            scale = np.abs(np.nan_to_num(values)).max(initial=1)
            return np.allclose(values, others, rtol=0, atol=self.tolerance * scale, equal_nan=True)

        return [name for name, values in one.items() if not agree(values, other[name])]

    def require_same(self, one: Values, other: Values, when: str) -> None:
        names = self.differing(one, other)
        _require(not names, f"{', '.join(names)} came out differently {when}")

    @contextmanager
    def from_config_file(self) -> Iterator[Model[Any]]:
        model = type(self.model)()
        options = self.model.options.model_dump(mode="json", by_alias=True, exclude_unset=True)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "config.yaml")
            path.write_text(yaml.safe_dump(options, sort_keys=False), encoding="utf-8")
            model.initialize(str(path))
        try:
            yield model
        finally:
            model.finalize()

    def declarations(self) -> None:
        model = self.model
        names = [variable.name for variable in model.variables]
        _require(self.first_outputs, "the model declares no output")
        for variable in model.variables:
            name = variable.name
            _require(name.isidentifier() and names.count(name) == 1, f"'{name}' must be a unique identifier")
            product_of(model.unit(variable))
            shape = tuple(len(model.labels[dim]) for dim in variable.dims)
            _require(
                model.values[name].shape == shape, f"'{name}' must have the shape of its labels, {shape}"
            )
            if isinstance(variable, Input):
                model.check_bounds(variable, model.values[name])
                source = variable.from_baseline
                _require(source in (None, *self.first_outputs), f"'{name}' is from_baseline of no output")
            elif not getattr(variable, "gaps", False):
                _require(np.isfinite(model.values[name]).all(), f"'{name}' must be finite after setup")
        # Some frameworks ask before they initialise.
        blank = type(model)()
        for name in (*blank.get_input_var_names(), *blank.get_output_var_names()):
            blank.get_var_units(name)

    def role(self) -> None:
        model = self.model
        if model.role is None:
            _require(not self.protocols, "the model declares no role, so no protocol would link it")
            return
        role, cast = find_role(model.role), Cast({model.role: model})
        for name in self.protocols:
            _require(
                name in role.protocols,
                f"the role has no part in '{name}'. {suggest(name, role.protocols)[:-1]}",
            )
        offered = [term for term in role.terms if term.is_offered_by(model)]
        # A protocol that uses nothing of the model's would pass for want of anything to check.
        served = [
            name
            for name in role.protocols
            if any(term.uses_in(cast, [name]) for term in offered)
            and not role.shortfalls(cast, [name], model.options.currency)
        ]
        if self.protocols or not served:
            lacking = role.shortfalls(cast, self.protocols or role.protocols, model.options.currency)
            _require(not lacking, "\n  ".join([f"as {role.name}, it falls short:", *lacking]))

    def set_and_get(self) -> None:
        model = self.reset()
        for variable in model.variables:
            name, pointer = variable.name, model.get_value_ptr(variable.name)
            _require(
                pointer.dtype == np.float64 and np.shares_memory(pointer, model.values[name]),
                f"'{name}' must stay the float64 array that `define` made",
            )
            _require(
                model.get_grid_size(model.get_var_grid(name)) == pointer.size, f"'{name}' misfits its grid"
            )
            if isinstance(variable, Input):
                numbered, last = np.arange(float(pointer.size)), np.array([pointer.size - 1])
                model.set_value(name, numbered)
                _require(np.array_equal(_get(model, name), numbered), f"'{name}' did not take set_value")
                model.set_value_at_indices(name, last, np.array([-1.0]))
                read = model.get_value_at_indices(name, np.empty(1), last)
                _require(read[0] == pointer[-1] == -1, f"'{name}' did not take set_value_at_indices")

    def update(self) -> None:
        model = self.reset()
        pointers = {name: model.get_value_ptr(name) for name in model.values}
        outputs = _year(model, self.shocked)
        _require(model.get_current_time() == 1, "one update must advance the time by one year")
        for name, pointer in pointers.items():
            _require(
                np.shares_memory(pointer, model.get_value_ptr(name)),
                f"'{name}' was replaced. Write in place, as in self.values['{name}'][...] = ...",
            )
        for name, values in self.shocked.items():
            _require(np.array_equal(_get(model, name), values), f"the step changed its input '{name}'")
        for variable in model.variables:
            if isinstance(variable, Output) and variable.constant:
                name = variable.name
                _require(
                    np.array_equal(outputs[name], self.first_outputs[name], equal_nan=True),
                    f"the constant '{name}' changed",
                )
        _require(
            not self.benchmark or self.differing(outputs, _year(self.reset(), self.benchmark)),
            "no output responds to the trial inputs, so the checks prove little. Pass `inputs` that matter",
        )

    def rollback(self) -> None:
        model = self.reset()
        _year(model, self.shocked)
        saved = model.save_state()
        expected = [_year(model, inputs) for inputs in (self.benchmark, self.shocked)]
        # As an iteration does: the same year again and again, with other inputs.
        for inputs in (self.shocked, self.benchmark):
            model.restore_state(saved)
            again = _year(model, inputs)
        when = "after a rollback. Keep all that carries over in self.state"
        self.require_same(expected[0], again, when)
        self.require_same(expected[1], _year(model, self.shocked), when)

    def repeatability(self) -> None:
        expected = [_year(self.reset(), self.shocked), _year(self.model, self.benchmark)]
        with self.from_config_file() as other:
            for outputs, inputs in zip(expected, (self.shocked, self.benchmark), strict=True):
                self.require_same(
                    outputs,
                    _year(other, inputs),
                    "in a new instance. Seed random numbers, and see to cold_start",
                )

    def checkpoint(self) -> None:
        model, file = self.reset(), io.BytesIO()
        _year(model, self.shocked)
        state = model.save_state()
        _require(all(each.dtype != object for each in state.values()), "self.state may hold only numbers")
        np.savez(file, **state)  # type: ignore[arg-type]
        expected = _year(model, self.shocked)
        file.seek(0)
        with self.from_config_file() as other, np.load(file) as saved:
            other.restore_state(dict(saved))
            self.require_same(
                expected,
                _year(other, self.shocked),
                "after resuming. Keep all that carries over in self.state",
            )


def _finding(check: Callable[[], None]) -> str | None:
    try:
        check()
    except _Fault as fault:
        return f"{check.__name__}: {fault}."
    except Exception as error:
        return f"{check.__name__}: {type(error).__name__}: {error}"
    return None


def check_model(
    model: str | type[Model[Any]],
    options: Mapping[str, Any] | None = None,
    *,
    inputs: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-8,
    protocols: Sequence[str] = (),
) -> None:
    """Raises an AssertionError that lists every check the model fails.

    `model` is a class or a plugin's name. The checks switch between its defaults and `inputs`, which are
    otherwise 2% below the defaults. Outputs must agree to `tolerance` times their largest value, or 1.
    A model with a role must have all that `protocols` need of it, or else serve some protocol.
    """
    model_class = plugin_class(model) if isinstance(model, str) else model
    instance = model_class.create(**(options or {}))
    try:
        suite = _Suite(instance, inputs or {}, tolerance, protocols)
        checks = (
            suite.declarations,
            suite.role,
            suite.set_and_get,
            suite.update,
            suite.rollback,
            suite.repeatability,
            suite.checkpoint,
        )
        findings = [finding for check in checks if (finding := _finding(check))]
    finally:
        instance.finalize()
    if findings:
        raise AssertionError("\n".join([f"{model_class.__name__} does not conform:", *findings]))
