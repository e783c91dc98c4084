"""The `command` model."""

from __future__ import annotations

import math
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextvars import Context
from pathlib import Path

import numpy as np

from coupler import (
    Column,
    Input,
    InputError,
    Model,
    Output,
    Schema,
    SolveError,
    TableSource,
    read_file,
    read_table,
)
from coupler_command.options import YEAR_FILE, CommandOptions, InputEntry, OutputEntry
from coupler_command.process import Program
from coupler_command.tables import Floats, Labels, read_array, write_array

PYTHON = "{python}"


def _files_in(folder: Path) -> Iterator[Path]:
    """All but hidden files, caches and the coupler's own results, which change from run to run."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name == "__pycache__":
            continue
        if not path.is_dir():
            yield path
        elif not ((path / "results.nc").exists() or (path / ".checkpoints").exists()):
            yield from _files_in(path)


def _read_labels(dim: str, given: tuple[str, ...] | TableSource) -> tuple[str, ...]:
    if isinstance(given, TableSource) and given.file is not None:
        return tuple(read_table(given, Schema(dim, (Column(dim, "label"),), key=(dim,))).frame[dim])
    if isinstance(given, TableSource) or not given:
        raise InputError(f"labels.{dim}: there are none. Give a list, or the file of a table.")
    return given


def _declared(name: str, entry: InputEntry | OutputEntry) -> Input | Output:
    common = (name, entry.unit, entry.dims, entry.description)
    if isinstance(entry, OutputEntry):
        return Output(*common, total=bool(entry.total), constant=entry.constant)
    low = -math.inf if entry.minimum is None else entry.minimum
    high = math.inf if entry.maximum is None else entry.maximum
    return Input(*common, total=bool(entry.total), bounds=(low, high))


class Command(Model[CommandOptions]):
    """Any program: it is given tables in a scratch copy of `data`, runs once a pass, and writes tables."""

    options_type = CommandOptions
    _program: Program | None = None

    def setup(self) -> None:
        options = self.options
        self.role = options.role  # type: ignore[misc]
        settable = {name: entry for name, entry in options.inputs.items() if entry.carry is None}
        shown: dict[str, InputEntry | OutputEntry] = {**settable, **options.outputs}
        self.variables = tuple(_declared(name, entry) for name, entry in shown.items())
        labels = {dim: _read_labels(dim, given) for dim, given in options.labels.items()}
        self.define(labels, {name: next(iter(entry.items())) for name, entry in options.coordinates.items()})
        for name, given in options.inputs.items():
            if name in settable:
                self.values[name][...] = self._default(name, given)
            else:
                self.state[name] = self._default(name, given)
        self._find_files()
        self._program = Program(options.time_limit)
        # The standard links measure changes against the benchmark.
        if options.role or any(entry.constant for entry in options.outputs.values()):
            for name, found in self._run().items():
                self.values[name][...] = found

    def _labels(self, entry: InputEntry | OutputEntry) -> Labels:
        return {dim: self.labels[dim] for dim in entry.dims}

    def _unit(self, entry: InputEntry | OutputEntry) -> str:
        return entry.unit.format(currency=self.options.currency)

    def _default(self, name: str, entry: InputEntry) -> Floats:
        if not isinstance(entry.default, TableSource):
            return np.full([len(self.labels[dim]) for dim in entry.dims], entry.default)
        if entry.default.file is None:
            raise InputError(f"inputs.{name}.default: no file is given. Add 'file:'.")
        return read_array(entry.default, self._unit(entry), self._labels(entry))

    def _find_files(self) -> None:
        options, folder = self.options, self.options.data
        if folder is not None and not folder.is_dir():
            raise InputError(f"{folder}: no such folder. Set 'data' to the folder of the program's files.")
        # An output left from an earlier run would pass for a new one.
        exchanged = {options.file_of(name).lower() for name in (*options.inputs, *options.outputs)}
        found = {path.relative_to(folder).as_posix(): path for path in _files_in(folder)} if folder else {}
        self._files = {name: path for name, path in found.items() if name.lower() not in exchanged}
        for path in self._files.values():
            read_file(path)
        program = options.run[0]
        self._own_program = Path(program).as_posix() in self._files
        on_path = sys.executable if program == PYTHON else shutil.which(program)
        if not self._own_program and on_path is None:
            remedy = "Give each argument as an item of the list" if " " in program else "Give its whole path"
            raise InputError(f"run: the program '{program}' is neither in 'data' nor on the PATH. {remedy}.")
        self._executable = program if self._own_program or on_path is None else str(Path(on_path).absolute())

    def _prepare(self, scratch: Path) -> None:
        for name, path in self._files.items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, scratch / name)
        write_array(scratch / YEAR_FILE, np.array(self.options.first_year + round(self.time)), {})
        for name, entry in self.options.inputs.items():
            values = self.values[name] if entry.carry is None else self.state[name]
            write_array(scratch / self.options.file_of(name), values, self._labels(entry))
        for name in self.options.outputs:
            (scratch / self.options.file_of(name)).parent.mkdir(parents=True, exist_ok=True)

    def _read_output(self, scratch: Path, name: str, entry: OutputEntry) -> Floats:
        path = scratch / self.options.file_of(name)
        if not path.is_file():
            raise SolveError(f"the program ended without writing {self.options.file_of(name)}.")
        source = entry.read.model_copy(update={"file": path})
        try:
            # In a context of its own, so that the file is not recorded as an input of the study.
            return Context().run(read_array, source, self._unit(entry), self._labels(entry), entry.fill)
        except InputError as error:
            problem = str(error).replace(f"{scratch}/", "")
            raise SolveError(f"the program's output '{name}' is unusable: {problem}") from None

    def _run(self) -> dict[str, Floats]:
        assert self._program is not None
        scratch, kept = Path(tempfile.mkdtemp(prefix="coupler-")), False
        try:
            self._prepare(scratch)
            executable = str(scratch / self._executable) if self._own_program else self._executable
            self._program.run([executable, *self.options.run[1:]], scratch)
            return {
                name: self._read_output(scratch, name, each) for name, each in self.options.outputs.items()
            }
        except SolveError as error:
            if kept := self.options.keep_failed:
                raise type(error)(f"{error}\nIts files are in {scratch}.") from None
            raise
        finally:
            if not kept:
                shutil.rmtree(scratch, ignore_errors=True)

    def step(self) -> None:
        found = self._run()
        for name, output in self.options.outputs.items():
            if not output.constant:
                self.values[name][...] = found[name]
        for name, entry in self.options.inputs.items():
            if entry.carry is not None:
                self.state[name] = found[entry.carry]

    def finalize(self) -> None:
        if self._program is not None:
            self._program.stop()
