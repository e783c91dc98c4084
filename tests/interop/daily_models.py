"""BMI classes with short steps, and with no more methods than they need."""

# ruff: noqa: RUF012

import calendar

import numpy as np

MEMORY = {}


class Short:
    inputs, units = (), {}
    cells = 1

    def __init__(self, **settings):
        self.time_units, self.step = "d", 1.0
        vars(self).update(settings)

    def initialize(self, file=""):
        self.now, self.count = 0.0, 0
        self.v = {name: np.zeros(self.cells) for name in self.units}

    def update(self):
        self.compute(self.v)
        self.now, self.count = self.now + self.get_time_step(), self.count + 1

    def get_input_var_names(self):
        return list(self.inputs)

    def get_output_var_names(self):
        return [name for name in self.units if name not in self.inputs]

    def get_var_units(self, name):
        return self.units[name]

    def get_value_ptr(self, name):
        return self.v[name]

    def set_value(self, name, src):
        self.v[name][:] = src

    def get_time_units(self):
        return self.time_units

    def get_time_step(self):
        if self.step != "month":
            return self.step
        year, month = divmod(self.first_month + self.count, 12)
        return calendar.monthrange(year, month + 1)[1]

    def get_current_time(self):
        return self.now


class Storms(Short):
    units = {"rain": "mm/d"}

    def compute(self, v):
        v["rain"][:] = 50.0 * (self.count % 37 == 0)


class Hill(Short):
    """What exceeds 20 mm in a day runs off."""

    inputs, units = ("rain",), {"rain": "mm/d", "runoff": "mm/d"}

    def compute(self, v):
        v["runoff"][:] = np.maximum(v["rain"] - 20, 0)


class Counter(Short):
    """Gives the number of its step, from 1."""

    units = {"out": "mm/d"}

    def compute(self, v):
        v["out"][:] = self.count + 1


class Gauge(Short):
    inputs, units = ("given",), {"given": "mm/d", "seen": "mm/d"}

    def compute(self, v):
        v["seen"][:] = v["given"]


class Soil(Short):
    """Gains rain and what rises from below, and drains the more the fuller it is."""

    inputs, units = ("rain", "rise"), {"rain": "mm/d", "rise": "mm/d", "drained": "mm/d"}
    held = 0.0

    def compute(self, v):
        self.held += v["rain"][0] + v["rise"][0]
        v["drained"][:] = self.held**2 / (self.held + 200)
        self.held -= v["drained"][0]


class Aquifer(Short):
    inputs, units = ("recharge",), {"recharge": "mm/d", "rise": "mm/d"}
    held = 0.0

    def compute(self, v):
        self.held = 0.9 * self.held + v["recharge"][0]
        v["rise"][:] = np.nan if self.count + 1 == getattr(self, "lacking", None) else 0.03 * self.held


class Gappy(Short):
    """Its first cell lies outside the basin, and its forcing may lack a day."""

    units, cells = {"flow": "m3/d"}, 3
    outside, lacking, marked_at_start = np.nan, None, True

    def initialize(self, file=""):
        super().initialize()
        self.v["flow"][0] = self.outside if self.marked_at_start else 0

    def compute(self, v):
        v["flow"][:] = np.nan if self.count + 1 == self.lacking else [self.outside, 2, 3]


class OwnRain(Short):
    """Uses its own 500 mm unless it is given some."""

    inputs, units = ("rain",), {"rain": "mm", "runoff": "mm"}
    given = False

    def set_value(self, name, src):
        self.given, self.v[name][:] = True, src

    def compute(self, v):
        v["runoff"][:] = 0.3 * (v["rain"] if self.given else 500)


class Static(Short):
    """Keeps its values as a Fortran module would."""

    units = {"volume": "m3"}

    def initialize(self, file=""):
        super().initialize()
        self.v, MEMORY["volume"] = MEMORY, np.array([self.volume], dtype=float)

    def compute(self, v):
        v["volume"] *= 0.9


class AlsoStatic(Static):
    pass


class Noisy(Short):
    inputs, units = ("heating",), {"heating": "K", "temperature": "K"}

    def compute(self, v):
        v["temperature"] += v["heating"] + np.random.random()  # noqa: NPY002


class Old:
    """As before BMI 2.0."""

    def initialize(self, file=""):
        self.flow = np.array([3.0, 4.0])

    def update(self):
        pass

    def get_output_var_names(self):
        return ["flow"]

    def get_var_units(self, name):
        return "m3"

    def get_value(self, name):
        return self.flow.copy()


class Ledger(Short):
    """SQLite refuses a connection from another thread."""

    units = {"flow": "m3"}

    def initialize(self, file=""):
        import sqlite3

        super().initialize()
        self.db = sqlite3.connect(":memory:")

    def compute(self, v):
        print("A model may print.")
        v["flow"][:] = self.db.execute("select 42").fetchone()


class Lake(Short):
    """Its config names the file of its inflow."""

    inputs, units = ("share",), {"share": "1", "outflow": "m3"}
    reads_late = False

    def initialize(self, file):
        super().initialize()
        self.inflow_file = np.loadtxt(file, dtype=str).item()
        self.inflow = None if self.reads_late else np.loadtxt(self.inflow_file)

    def compute(self, v):
        v["outflow"][:] = v["share"] * (self.inflow or np.loadtxt(self.inflow_file))
