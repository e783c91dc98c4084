"""The base class of models."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coupler.documents import read_yaml, validate
from coupler.errors import InputError, SolveError, suggest
from coupler.files import Record, recording_hashes, records
from coupler.model.bmi import DeclaredBmi, without_money
from coupler.model.folder import DataFolder
from coupler.model.options import Options
from coupler.model.variables import Input, Variable
from coupler.paths import PathContext
from coupler.tables.reader import read_own_table
from coupler.tables.schema import Schema, TableSource
from coupler.tables.table import Table

OptionsT = TypeVar("OptionsT", bound=Options)


class Model(DeclaredBmi, Generic[OptionsT]):
    """Declare `variables`, write `setup` and `step`, and the whole of BMI follows."""

    role: ClassVar[str | None] = None
    options_type: ClassVar[type[Options]] = Options
    coordinate_units: ClassVar[Mapping[str, str]] = {}

    options: OptionsT
    # Whether `setup` leaves the benchmark in the outputs, as a plugin promises to.
    _starts_at_benchmark = True

    def __init__(self) -> None:
        self._clear()

    def _clear(self) -> None:
        self.time, self._waited = 0.0, None
        self.values = {}
        self.state: dict[str, NDArray[Any]] = {}
        self.labels: dict[str, tuple[str, ...]] = {}
        self.coordinates: dict[str, tuple[str, NDArray[Any]]] = {}
        self.notes: list[str] = []
        self._tables_sought: set[str] = set()
        self._folder: DataFolder | None = None
        self._record = Record()

    @classmethod
    def create(cls, **options: Any) -> Self:
        """A model that is ready to update, from options given as keywords."""
        model = cls()
        model.start(validate(cls.options_type, options, cls.__name__))
        return model

    def setup(self) -> None:
        """Reads the data, calibrates, calls `define` and leaves the benchmark in the outputs."""
        self.define()

    @abstractmethod
    def step(self) -> None:
        """Computes one year's outputs from the inputs and `state` alone, and advances `state`."""

    def check_inputs(self) -> None:
        """Raises any InputError that `step` would, for `coupler check`. A quick model may just step."""

    def cold_start(self) -> None:
        """Forgets solver warm starts, so that no scenario depends on the one before."""

    def define(
        self,
        labels: Mapping[str, Iterable[object]] | None = None,
        coordinates: Mapping[str, tuple[str, ArrayLike]] | None = None,
    ) -> None:
        """Gives each dimension its labels, and fills `values` with the variables' defaults."""
        self.labels = {dim: tuple(str(name) for name in names) for dim, names in (labels or {}).items()}
        self.coordinates = {
            name: (dim, np.asarray(data)) for name, (dim, data) in (coordinates or {}).items()
        }
        for dim, names in self.labels.items():
            if len(set(names)) < len(names):
                repeated = next(name for name in names if names.count(name) > 1)
                raise InputError(f"the {dim} '{repeated}' appears twice. Give each its own name.")
        for name, (dim, data) in self.coordinates.items():
            if dim not in self.labels or data.shape != (len(self.labels[dim]),):
                raise InputError(f"coordinates.{name}: give one value for each label of '{dim}'.")
        self.values = {
            variable.name: np.full([len(self.labels[dim]) for dim in variable.dims], float(variable.default))
            for variable in self.variables
        }

    def note(self, message: str) -> None:
        """Tells the user something, on the command line and in the report."""
        if message not in self.notes:
            self.notes.append(message)

    def table_source(self, name: str) -> TableSource | None:
        """Where the study or the data folder has the table `name`, if anywhere."""
        self._tables_sought.add(name)
        source = self.options.tables.get(name, TableSource())
        if source.file is not None:
            return source
        found = None
        if self.options.data is not None:
            self._folder = folder = self._folder or DataFolder(self.options.data)
            found = folder.find(name, source.sheet)
        if found is None and name in self.options.tables:
            raise InputError(f"tables.{name}: no file is given or found. Add 'file:'.")
        return found and source.model_copy(update={"file": found[0], "sheet": found[1]})

    def optional_table(self, schema: Schema) -> Table | None:
        source = self.table_source(schema.name)
        return None if source is None else read_own_table(source, schema, self.options.currency)

    def table(self, schema: Schema) -> Table:
        table = self.optional_table(schema)
        if table is None:
            self._refuse_near_misses(records()[-1] if records() else Record())
            needed = ", ".join(c.name for c in schema.columns if c.is_needed)
            raise InputError(
                f"{self.options.data or 'data'}: there is no {schema.name}.csv. Add it, with the columns "
                f"{needed}, or name its file under 'tables: {{{schema.name}: ...}}'."
            )
        return table

    def _refuse_near_misses(self, read: Record) -> None:
        named = [each.file.resolve() for each in self.options.tables.values() if each.file]
        if self._folder is not None:
            self._folder.refuse_near_misses(self._tables_sought, {*read, *named})
            self._folder.refuse_stray_sheets(
                {path: read.sheets[path] for path in read.sheets if path not in named}
            )

    def unit(self, variable: Variable) -> str:
        return variable.unit.format(currency=self.options.currency)

    def _bmi_unit(self, variable: Variable) -> str:
        # Some frameworks ask for units before they initialise.
        options = getattr(self, "options", None) or Options()
        unit = variable.unit.format(currency=options.currency)
        return without_money(unit) if options.strict_units else unit

    def start(self, options: Any) -> None:
        """Initialises from validated options."""
        self._clear()
        self.options = options
        with recording_hashes() as record:
            self.setup()
        self._refuse_near_misses(record)
        self._record = record
        self.notes[:0] = dict.fromkeys(record.warnings)
        for name in sorted(options.tables.keys() - self._tables_sought):
            raise InputError(
                f"tables.{name}: the model reads no such table. {suggest(name, self._tables_sought)}"
            )

    def initialize(self, config_file: str | Path | None = None) -> None:
        """Initialises from a YAML file of options, whose paths are relative to it."""
        path = Path(config_file or ".")
        options = read_yaml(path) if config_file else {}
        self.start(validate(self.options_type, options, str(path), context=PathContext(path.parent)))

    def update(self) -> None:
        for variable in self.variables:
            if isinstance(variable, Input):
                self.check_bounds(variable, self.values[variable.name])
        self.step()
        self.time += 1.0
        for variable in self.variables:
            values = self.values[variable.name]
            if isinstance(variable, Input):
                continue
            if (
                wrong := np.isinf(values) if getattr(variable, "gaps", False) else ~np.isfinite(values)
            ).any():
                raise SolveError(f"the output {self._first(variable, values, wrong)}.")

    def check_bounds(self, variable: Input, values: NDArray[np.float64]) -> None:
        low, high = variable.bounds
        if values.size and not (low <= values.min() and values.max() <= high):
            wrong = self._first(variable, values, ~((low <= values) & (values <= high)))
            raise InputError(f"the input {wrong}. Keep it between {low:g} and {high:g}.")

    def _first(self, variable: Variable, values: NDArray[np.float64], wrong: NDArray[np.bool_]) -> str:
        index = np.unravel_index(np.argmax(wrong), wrong.shape)
        where = ", ".join(
            f"{dim} '{self.labels[dim][i]}'" for dim, i in zip(variable.dims, index, strict=True)
        )
        return f"'{variable.name}' is {values[index]:g}" + (f" for {where}" if where else "")

    def finalize(self) -> None:
        """Releases what `setup` opened. Most models have nothing to release."""

    def save_state(self) -> dict[str, NDArray[Any]]:
        """A copy of all that carries from one year to the next."""
        return {
            "time": np.array(self.time),
            **{f"state.{name}": np.array(data) for name, data in self.state.items()},
        }

    def restore_state(self, saved: Mapping[str, NDArray[Any]]) -> None:
        self.time, self._waited = float(saved["time"]), None
        self.state = {
            name.removeprefix("state."): np.array(data) for name, data in saved.items() if name != "time"
        }
