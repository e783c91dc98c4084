"""Small models whose equilibria have closed forms. The fixture `toy_plugin` installs them."""

import os
import time
from math import inf

import numpy as np
import yaml

from coupler import Input, InputError, Model, Options, Output, SolveError, hookimpl

AGENTS, CROPS, CATEGORIES = ("upper", "lower"), ("maize", "barley", "wheat"), ("cereals", "wheat", "rice")
AREA = np.array([[60.0, 30.0, 10.0], [20.0, 30.0, 50.0]])
NEED = np.array([5000.0, 0.0, 0.0])
REVENUE = np.array([2000.0, 500.0, 700.0])
ALLOTMENT = AREA @ NEED * 1.5
LAND = np.array([[280.0, 240.0, 50.0], [900.0, 900.0, 900.0]])
FIELDS, CELLS = ("agent", "crop"), ("region", "category")


class FarmOptions(Options):
    elasticity: float = 1.0


class Farms(Model[FarmOptions]):
    """area = benchmark * price^elasticity * exp(-5 charge on maize), with maize cut to fit the water."""

    role, options_type = "micro", FarmOptions
    variables = (
        Input("water_charge", "{currency} m-3", ("agent",), bounds=(0, inf)),
        Input("price_ratio", "1", FIELDS, default=1),
        Input("yield_ratio", "1", FIELDS, default=1),
        Input("water_supply", "m3", ("agent",), total=True, default=inf, bounds=(0, inf)),
        Input("allotment", "m3", ("agent",), total=True, bounds=(0, inf)),
        Output("crop_area", "ha", FIELDS, total=True),
        Output("irrigation", "m3", FIELDS, total=True),
        Output("water_use", "m3", ("agent",), total=True),
        Output("water_allotment", "m3", ("agent",), total=True),
        Output("water_available", "m3", ("agent",), total=True),
        Output("profit", "{currency}", ("agent",), total=True),
        Output("crop_revenue", "{currency}", FIELDS, total=True),
        Output("crop_output", "{currency}", FIELDS, total=True),
        Output("base_revenue", "{currency} ha-1", FIELDS, constant=True),
    )

    def setup(self):
        coordinates = {
            "crop_category": ("crop", ["cereals", "cereals", "wheat"]),
            "irrigated": ("crop", NEED > 0),
            "agent_region": ("agent", ["home", "home"]),
        }
        self.define({"agent": AGENTS, "crop": CROPS}, coordinates)
        self.values["allotment"][:] = ALLOTMENT
        self.values["base_revenue"][:] = REVENUE
        self.step()

    def step(self):
        values = self.values
        area = AREA * values["price_ratio"] ** self.options.elasticity
        available = np.minimum(values["water_supply"], values["allotment"])
        area[:, 0] = np.minimum(area[:, 0] * np.exp(-5 * values["water_charge"]), available / NEED[0])
        values["crop_area"][:] = area
        values["irrigation"][:] = area * NEED
        values["water_use"][:] = area @ NEED
        values["water_allotment"][:] = values["allotment"]
        values["water_available"][:] = available
        values["crop_output"][:] = area * REVENUE * values["yield_ratio"]
        values["crop_revenue"][:] = values["crop_output"] * values["price_ratio"]
        values["profit"][:] = (
            values["crop_revenue"].sum(axis=1) - values["water_use"] * values["water_charge"]
        )


class MarketOptions(Options):
    flexibility: float = 0.5
    growth: float = 0.0


class Market(Model[MarketOptions]):
    """price = land^-flexibility; capital grows by `growth` a year and raises yields in proportion."""

    role, options_type = "macro", MarketOptions
    variables = (
        Input("land_ratio", "%", ("category", "region"), default=100),
        Input("land_fixed", "1", CELLS),
        Input("demand", "1", default=1),
        Output("price_ratio", "1", CELLS, default=1),
        Output("yield_ratio", "1", CELLS, default=1),
        Output("land_area", "km2", CELLS, total=True, constant=True),
        Output("capital", "1", default=1),
    )

    def setup(self):
        self.define({"region": ("home", "abroad"), "category": CATEGORIES})
        self.values["land_area"][:] = LAND / 100
        self.state["capital"] = np.array(1.0)

    def step(self):
        values = self.values
        values["price_ratio"][:] = (
            values["demand"] * (values["land_ratio"].T / 100) ** -self.options.flexibility
        )
        values["capital"][...] = values["yield_ratio"][:] = self.state["capital"]
        self.state["capital"] = self.state["capital"] * (1 + self.options.growth)


class River(Model[Options]):
    """The upper agent may take half the inflow; the lower one gets what the upper leaves."""

    role = "hydro"
    variables = (
        Input("crop_area", "km2", ("heru", "crop"), total=True),
        Input("irrigation", "hm3", ("heru", "crop"), total=True),
        Input("water_allotment", "hm3", ("agent",), total=True),
        Input("inflow", "hm3", default=10, bounds=(0, inf)),
        Output("water_supply", "hm3", ("agent",), total=True),
        Output("planted", "km2", ("heru",), total=True),
        Output("taken", "hm3", total=True),
    )

    def setup(self):
        coordinates = {
            "heru_agent": ("heru", ["lower", "upper", "upper"]),
            "heru_area": ("heru", [5.0, 1.0, 3.0]),
        }
        labels = {"heru": ("a", "b", "c"), "agent": AGENTS[::-1], "crop": ("oats", *CROPS[::-1])}
        self.define(labels, coordinates)
        self.state["taken"] = np.array(0.0)

    def step(self):
        values = self.values
        left = max(values["inflow"] - values["irrigation"][1:].sum(), 0.0)
        values["water_supply"][:] = np.minimum([left, 0.5 * values["inflow"]], values["water_allotment"])
        values["planted"][:] = values["crop_area"].sum(axis=1)
        self.state["taken"] = self.state["taken"] + values["irrigation"].sum()
        values["taken"][...] = self.state["taken"]


class Ishigami(Model):
    variables = (Input("x1", "1"), Input("x2", "1"), Input("x3", "1"), Output("y", "1"))

    def step(self):
        x1, x2, x3 = (float(self.values[name]) for name in ("x1", "x2", "x3"))
        self.values["y"][...] = np.sin(x1) + 7 * np.sin(x2) ** 2 + 0.1 * x3**4 * np.sin(x1)


class Faulty(Model[Options]):
    """Fails as `fault` says, or kills its process at update TOY_KILL_AT. Finalising leaves a file."""

    variables = (Input("fault", "1"), Output("value", "1"))
    updates = 0

    def step(self):
        self.updates += 1
        if self.updates == int(os.environ.get("TOY_KILL_AT", 0)):
            os._exit(9)
        fault = int(self.values["fault"])
        raised = {
            1: SolveError("no solution."),
            2: InputError("bad data."),
            3: KeyError("x"),
            4: KeyboardInterrupt(),
        }
        if fault in raised:
            raise raised[fault]
        time.sleep(3 if fault == 6 else 0)
        self.values["value"][...] = np.nan if fault == 5 else 1.0

    def finalize(self):
        if self.options.data:
            (self.options.data / "finalised").touch()


def write_study(folder, roles=("micro", "macro", "hydro"), **sections):
    classes = {"micro": "farms", "macro": "market", "hydro": "river", "faulty": "faulty"}
    content = {"models": {role: {"plugin": f"toy_{classes[role]}"} for role in roles}} | sections
    path = folder / "study.yaml"
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def install(folder):
    """Makes the toys a plugin for any Python that has `folder` and this file's on its path."""
    info = folder / "coupler_toys-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: coupler-toys\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[coupler]\ntoys = toys\n")


@hookimpl
def coupler_models():
    return {f"toy_{model.__name__.lower()}": model for model in (Farms, Market, River, Ishigami, Faulty)}
