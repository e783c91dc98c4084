"""BMI classes that know nothing of the coupler."""

import threading
from pathlib import Path

import numpy as np
import yaml
from bmipy import Bmi

FINALISED = []
RELEASE = threading.Event()


def _unsupported(self, *arguments):
    raise NotImplementedError


Declining = type("Declining", (Bmi,), dict.fromkeys(Bmi.__abstractmethods__, _unsupported))


class Plain(Declining):
    """A config file may set any attribute. `inputs` and `outputs` give each variable's unit and value."""

    inputs, outputs = (), ()
    time_units, time_step, end_time = "year", 1.0, 1e9

    def initialize(self, config_file):
        if config_file:
            vars(self).update(yaml.safe_load(Path(config_file).read_text()))
        self.now = 0.0
        self.units = {name: unit for name, unit, _ in (*self.inputs, *self.outputs)}
        self.data = {name: np.array(value, ndmin=1) for name, _, value in (*self.inputs, *self.outputs)}

    def update(self):
        self.compute(self.data)
        self.now += self.time_step

    def finalize(self):
        FINALISED.append(type(self).__name__)

    def get_input_var_names(self):
        return tuple(name for name, _, _ in self.inputs)

    def get_output_var_names(self):
        return tuple(name for name, _, _ in self.outputs)

    def get_var_units(self, name):
        return self.units[name]

    def get_var_type(self, name):
        return str(self.data[name].dtype)

    def get_var_itemsize(self, name):
        return self.data[name].itemsize

    def get_var_nbytes(self, name):
        return self.data[name].nbytes

    def get_value(self, name, dest):
        dest[:] = self.data[name]
        return dest

    def set_value(self, name, src):
        self.data[name][:] = src

    def get_time_units(self):
        return self.time_units

    def get_time_step(self):
        return self.time_step

    def get_current_time(self):
        return self.now

    def get_end_time(self):
        return self.end_time


class Supply(Plain):
    inputs, outputs = (("price", "EUR/kg", 0.0),), (("quantity", "t", 0.0),)
    slope = 300.0

    def compute(self, data):
        data["quantity"][:] = 10 + self.slope * data["price"]


class Demand(Plain):
    inputs, outputs = (("quantity", "kg", 0.0),), (("price", "EUR/t", 0.0),)

    def compute(self, data):
        data["price"][:] = 500 - 0.01 * data["quantity"]


class Store(Plain):
    """Gains its inflow, and then loses half."""

    inputs, outputs = (("inflow", "m3", 0.0),), (("outflow", "m3", 0.0),)
    held = 8.0

    def compute(self, data):
        self.held = data["outflow"][0] = (self.held + data["inflow"][0]) / 2


class SavingStore(Store):
    started = 0

    def initialize(self, config_file):
        super().initialize(config_file)
        SavingStore.started += 1

    def save_state(self):
        return self.held, self.now

    def restore_state(self, saved):
        self.held, self.now = saved


class RandomStore(Store):
    def initialize(self, config_file):
        super().initialize(config_file)
        self.held = np.random.default_rng().uniform(1, 1e6)


class Pump(Plain):
    inputs, outputs = (("source", "L", 0.0),), (("returned", "L", 0.0),)

    def compute(self, data):
        data["returned"][:] = 1000 + data["source"] / 2


class Daily(Plain):
    """The flow is the number of the day, from 1, less what is taken."""

    inputs = (("taken", "m3 s-1", 0.0),)
    outputs = (("flow", "m3/s", 0.0), ("rain", "m", 2.0), ("received", "m3", 0.0))
    time_units, time_step = "hours since 2003-01-01", 24.0

    def compute(self, data):
        data["flow"][:] = self.now / self.time_step + 1 - data["taken"]
        data["received"] += data["taken"] * 3600 * self.time_step


class Stalling(Daily):
    """Silently stops when its forcing does."""

    def update(self):
        if self.now < 100 * self.time_step:
            super().update()


class Cells(Plain):
    """The level is a state that may also be set."""

    inputs = (("level", "m", [1.0, 2.0, 3.0]), ("gate", "-", 0), ("unused", "m", np.nan))
    outputs = (("level", "m", [1.0, 2.0, 3.0]), ("volume~water", "m3", [0.0] * 3), ("name", "", "cells"))

    def compute(self, data):
        data["level"] *= 2
        data["volume~water"][:] = 10 * data["level"]


class Echo(Plain):
    inputs, outputs = (("given", "m3", [0.0, 0.0]),), (("seen", "m3", [0.0, 0.0]),)

    def compute(self, data):
        data["seen"][:] = data["given"]


class Failing(Demand):
    """From its second year, and the second pass of that, does what `fault` says."""

    inputs = (*Demand.inputs, ("fault", "1", 0.0))
    passes = 0

    def compute(self, data):
        super().compute(data)
        if not (data["fault"][0] and self.now):
            Failing.passes *= bool(data["fault"][0])
            return
        data["price"] += 50
        Failing.passes += 1
        if Failing.passes >= 2:
            if data["fault"][0] == 1:
                raise ZeroDivisionError("no water")
            if data["fault"][0] == 2:
                RELEASE.wait(30)
            data["price"][:] = np.nan
