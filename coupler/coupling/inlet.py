"""An input that a study's own links set: their sum, with a scenario's policy on top."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from coupler.coupling.driver import Driver, Floats
from coupler.coupling.selection import Mask
from coupler.errors import InputError
from coupler.external.imported import foreign_model


@dataclass(frozen=True)
class Policy:
    """A factor and then an addition, for each value."""

    scale: Floats
    shift: Floats

    @classmethod
    def none(cls, shape: tuple[int, ...]) -> Policy:
        return cls(np.ones(shape), np.zeros(shape))

    def on(self, values: Floats) -> Floats:
        # An input with no limit is infinite, and may still be set to a number.
        return np.where(self.scale == 0, 0.0, values) * self.scale + self.shift

    def equals(self, other: Policy) -> bool:
        return np.array_equal(self.scale, other.scale) and np.array_equal(self.shift, other.shift)


class Inlet:
    """Values that no link reaches, or none has reached yet, stay at the benchmark."""

    def __init__(self, driver: Driver, name: str) -> None:
        self.driver, self.name = driver, name
        shape = driver.benchmark[name].shape
        self.reached: Mask = np.zeros(shape, dtype=bool)
        self._fed = self.reached.copy()
        self._policy = Policy.none(shape)
        self._parts: dict[Any, tuple[Mask, Floats]] = {}

    def claim(self, cells: Mask, *, adds: bool, at_every_step: bool) -> None:
        if (self.reached & cells).any() and not adds:
            raise InputError(
                f"{self.driver.name}.{self.name} is set by an earlier link too. Give this one 'add: true' to "
                "take their sum, or keep them apart with 'where'."
            )
        self.reached |= cells
        self._fed |= cells & at_every_step

    def forget(self) -> None:
        self._parts.clear()

    def set_policy(self, policy: Policy | None) -> None:
        self._policy = policy or Policy.none(self.reached.shape)
        self._send()

    def receive(self, link: object, cells: Mask, values: Floats) -> None:
        self._parts[link] = cells, values
        self._send()

    def _send(self) -> None:
        total, delivered = np.zeros(self.reached.shape), self._fed.copy()
        for cells, values in self._parts.values():
            total[cells] += np.ravel(values)
            delivered |= cells
        values = self._policy.on(np.where(delivered, total, self.driver.benchmark[self.name]))
        if self._fed.any() and (model := foreign_model(self.driver.model)):
            model.put_on_top(self.name, values, self._policy.scale)
        else:
            self.driver.give(self.name, values)
