"""Rainfall-runoff models that know nothing of the coupler."""

import json
import random
from pathlib import Path

import pandas as pd


class Tank:
    """One store in mm, which loses `rate` of itself a day, a third of that slowly."""

    def __init__(self, rate=0.1, hours=24, unit="mm/d", per_mm=None, kelvin=False):
        self.rate, self.days, self.unit, self.kelvin = rate, hours / 24, unit, kelvin
        # What a millimetre in one step is in the unit.
        self.per_mm = per_mm or 1 / self.days

    def initialize(self, config=None):
        self.held, self.steps, self.values = 40.0, 0, {}

    def update(self):
        rain, pet = (self.values[name] / self.per_mm for name in ("rain", "pet"))
        thawed = self.values.get("air", 300) - 273.15 * self.kelvin > 0
        self.held += rain
        lost = min(pet, 0.2 * self.days * self.held)
        shed = thawed * self.rate * self.days * (self.held - lost)
        self.held -= lost + shed
        found = {"quick": shed * 2 / 3, "slow": shed / 3, "lost": lost}
        self.values |= {name: value * self.per_mm for name, value in found.items()}
        self.steps += 1

    def get_output_var_names(self):
        return ["quick", "slow", "lost"]

    def get_var_units(self, name):
        known = dict.fromkeys(("rain", "pet", "quick", "slow", "lost"), self.unit)
        return (known | {"air": "K" if self.kelvin else "degC"})[name]

    def get_time_units(self):
        return "d"

    def get_time_step(self):
        return self.days

    def get_current_time(self):
        return self.steps * self.days

    def set_value(self, name, src):
        self.values[name] = src[0]

    def get_value(self, name, dest):
        dest[:] = self.values.get(name, 0)


class Reader(Tank):
    """Takes its rate and its weather from files."""

    def initialize(self, config):
        super().initialize()
        given = json.loads(Path(config).read_text(encoding="utf-8"))
        self.rate, self.first = given["rate"], given["start"]
        self.rows = pd.read_csv(given["forcing"])[["precipitation", "pet", "temperature"]].to_numpy().tolist()

    def update(self):
        self.values |= zip(("rain", "pet", "air"), self.rows[self.steps], strict=True)
        super().update()

    def get_time_units(self):
        return f"days since {self.first}"


class Static(Tank):
    """Keeps the first rate that its process was given."""

    rates = []  # noqa: RUF012

    def initialize(self):
        super().initialize()
        self.rates.append(self.rate)
        self.rate = self.rates[0]


class Deaf(Tank):
    def update(self):
        self.values |= {"rain": 2.0, "pet": 1.0}
        super().update()


class Random(Tank):
    def initialize(self):
        super().initialize()
        self.held *= random.random()


class Short(Tank):
    def get_end_time(self):
        return 400


class Failing(Tank):
    def update(self):
        super().update()
        if self.steps == 500:
            self.values["quick"] = float("nan")
