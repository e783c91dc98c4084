"""A model with known sensitivities. A study imports this file from its own folder."""

import os
import time
from pathlib import Path

from coupler import Column, Input, Model, Options, Output, Schema, SolveError


class LineOptions(Options):
    level: float = 0.0
    pause: float = 0.0
    log: str | None = None


class Line(Model[LineOptions]):
    """y = level + slope * a + 3 b + effort. It fails, or dies, at a large `fault`."""

    options_type = LineOptions
    variables = (
        *(Input(name, "1") for name in ("a", "b", "effort", "fault")),
        Output("y", "1"),
        Output("cost", "{currency}"),
    )

    def setup(self):
        self.slope = self.table(Schema("slope", (Column("slope"),))).frame["slope"].item()
        if self.options.log:
            with Path(self.options.log).open("a") as log:
                log.write(f"{os.getpid()} {self.options.level}\n")
        self.define()

    def step(self):
        values = self.values
        time.sleep(self.options.pause)
        if values["fault"] > 9:
            os._exit(1)
        if values["fault"] > 0.9:
            raise SolveError("the fault is too large.")
        values["y"][...] = self.options.level + self.slope * values["a"] + 3 * values["b"] + values["effort"]
        values["cost"][...] = values["effort"] ** 2
