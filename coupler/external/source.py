"""A BMI model that a plugin starts and steps itself, as often as it needs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from pydantic import Field

from coupler import limits
from coupler.documents import Section
from coupler.errors import InputError, suggest
from coupler.external.calls import Buffer, Floats
from coupler.external.clock import Clock
from coupler.external.foreign import hash_files
from coupler.external.importing import import_class
from coupler.external.instance import Instance, LocalClass
from coupler.external.library import Library
from coupler.external.process import Hosted
from coupler.files import read_file
from coupler.paths import DataPath


class Started:
    """`step_seconds` and `start_date` are None if the model's clock does not tell them."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._clock = instance, Clock.of(instance.ask, 1)
        self.start_date, self.step_seconds = self._clock.start_date, self._clock.step_seconds
        self.input_names = [str(name) for name in _listed(instance.ask("get_input_var_names"))]

    def unit(self, name: str) -> str:
        return str(self._instance.ask("get_var_units", name) or "")

    def check_name(self, name: str) -> None:
        """A model may give more than it lists."""
        known = [*self.input_names, *map(str, _listed(self._instance.ask("get_output_var_names")))]
        if known and name not in known and not self.unit(name):
            raise InputError(f"the model has no variable '{name}'. {suggest(name, known)}")

    def size(self, name: str) -> int:
        return self._buffer(name).size

    def _buffer(self, name: str) -> Buffer:
        self.check_name(name)
        if (buffer := Buffer.of(self._instance.ask, name)) is None:
            raise InputError(f"the model's '{name}' holds no numbers. Name another variable.")
        return buffer

    def run(self, steps: int, inputs: Mapping[str, Floats], outputs: Sequence[str]) -> dict[str, Floats]:
        """From the start. Inputs and outputs have a row for each step, in the model's own units."""
        clock, ask = self._clock, self._instance.ask
        start, step = clock.start, clock.step
        if (
            start is not None
            and step
            and clock.end is not None
            and start < clock.end < start + (steps - 1.01) * step
        ):
            raise InputError(
                f"the model's time ends after {(clock.end - start) / step:,.0f} steps, but {steps:,} are "
                "needed. Lengthen its run."
            )
        writes = [
            (buffer := self._buffer(name), np.broadcast_to(rows, (steps, buffer.size)))
            for name, rows in inputs.items()
        ]
        found = self._instance.run(steps, writes, [self._buffer(name) for name in outputs])
        now = ask("get_current_time")
        if (
            start is not None
            and step
            and now not in (None, start)
            and abs((now - start) / step - steps) > 0.5
        ):
            raise InputError(
                f"after {steps:,} steps of {clock.step_text}, the model's clock has moved by "
                f"{(now - start) / step:,.1f}. Give it a constant step, and a run that is long enough."
            )
        return dict(zip(outputs, found, strict=True))


def _listed(names: Any) -> list[Any]:
    return [] if names is None else list(names)


class BmiSource(Section):
    """An option that names a BMI class or library."""

    bmi: str = Field(description="Its class as `module:Class`, or its library")
    import_from: DataPath = Field(Path(), validate_default=True, description="Where else its module may lie")
    config: DataPath | None = Field(None, description="The file that the model initialises from")
    arguments: dict[str, Any] = Field(default_factory=dict, description="The keywords of its constructor")
    files: tuple[DataPath, ...] = Field((), description="Further files that the model reads, to be hashed")
    seed: int | None = Field(
        None,
        ge=0,
        lt=2**32,
        description="Seeds Python's and NumPy's global generators before each start, for this model alone",
    )
    own_process: bool | None = Field(None, description="A new process for each start")

    def load(self) -> Loaded:
        """Imports it, and hashes its code and its `files`."""
        hash_files(self.files)
        library = Library.named_by(self.bmi, self.import_from)
        if library is not None:
            read_file(library.path)
        return Loaded(library or import_class(self.bmi, self.import_from), self.seed)


class Loaded:
    def __init__(self, bmi_class: Any, seed: int | None) -> None:
        self._class, self._seed = bmi_class, seed
        self.is_library = isinstance(bmi_class, Library)

    @contextmanager
    def started(
        self,
        config: Path | None,
        arguments: dict[str, Any],
        folder: Path | None,
        scratch: Path,
        *,
        own_process: bool,
    ) -> Iterator[Started]:
        """It runs in `folder`. The files that it is seen to read are hashed, but for those in `scratch`."""
        make = partial(Instance, LocalClass(self._class, config, arguments), folder, self._seed)
        instance = cast(Instance, Hosted(make)) if own_process else make()
        try:
            instance.start()
            yield Started(instance)
            for path in instance.files_read():
                if not path.is_relative_to(scratch) and path.stat().st_size <= limits.FILE_BYTES:
                    read_file(path)
        finally:
            instance.close()
