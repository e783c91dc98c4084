"""What it costs to drive other people's models, and to ask a loaded study again."""

import json
import statistics
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import coupler
from benchmarks.harness import Row, Settings, best_time
from coupler.coupling.system import System
from coupler.running.runner import Runner
from coupler.study.loading import load_study

YEARS = 10
START = "days since 2001-01-01"
DAYS = pd.date_range("2001-01-01", f"{2000 + YEARS}-12-31")


class Store:
    """A linear reservoir: as light as a model can be, so that little hides the coupler's own cost."""

    def initialize(self, file: str = "") -> None:
        self.day, self.held, self.values = 0, 100.0, {"inflow": np.zeros(1), "outflow": np.zeros(1)}

    def update(self) -> None:
        self.held += self.values["inflow"][0] + (self.day % 7 == 0)
        self.values["outflow"][0] = 0.05 * self.held
        self.held, self.day = 0.9 * self.held, self.day + 1

    def set_value(self, name: str, src: np.ndarray) -> None:
        self.values[name][:] = src

    def get_value(self, name: str, dest: np.ndarray) -> np.ndarray:
        dest[:] = self.values[name]
        return dest

    def get_var_units(self, name: str) -> str:
        return "mm/d"

    def get_time_units(self) -> str:
        return START

    def get_time_step(self) -> float:
        return 1.0

    def get_current_time(self) -> float:
        return float(self.day)


def _store(*inputs: str) -> dict:
    variables = {"outflow": {"over_year": "sum"}} | {name: {"over_year": "spread"} for name in inputs}
    return {"bmi": Store, "variables": variables, "own_process": False}


def _coupled(models: dict, links: list[dict], years: int = YEARS) -> tuple[float, Runner]:
    """The time of the run, a fresh start of the models included."""
    study = {"models": models, "links": links, "coupling": {"design": "dynamic", "years": years}}
    with System(load_study(study)) as system:
        runners = []

        def run() -> None:
            # A model that has run twice is known to repeat itself, so later runs only start it anew.
            runners.append(Runner(system))
            runners[-1].run()

        seconds = best_time(run)
    if runners[-1].error:
        raise runners[-1].error
    return seconds, runners[-1]


def _by_hand(upper: type, config: str, output: str, *, cycle: bool) -> float:
    first, second, flow, back, total = upper(), Store(), np.empty(1), np.zeros(1), 0.0
    first.initialize(config)
    second.initialize()
    for _ in DAYS:
        if cycle:
            first.set_value("inflow", back)
        first.update()
        second.set_value("inflow", first.get_value(output, flow))
        second.update()
        total += second.get_value("outflow", back)[0]
    return total


def _exchange_row(work: str, upper: dict, output: str, *, cycle: bool = False) -> Row:
    links = [{"from": f"upper.{output}", "to": "lower.inflow"}]
    links += [{"from": "lower.outflow", "to": "upper.inflow"}] * cycle
    ours, runner = _coupled({"upper": upper, "lower": _store("inflow")}, links)
    arguments = upper["bmi"], upper.get("config", ""), output
    theirs = best_time(lambda: _by_hand(*arguments, cycle=cycle))
    total = sum(year.values["lower_outflow"] for year in runner.results[0])
    np.testing.assert_allclose(total, _by_hand(*arguments, cycle=cycle), rtol=1e-9)
    each = 1e6 / len(DAYS)
    measured = f"{ours / theirs:.2f} times ({ours * each:.1f} against {theirs * each:.1f} µs a day)"
    return Row(work, "a loop written by hand", measured, "at most 1.5 times", ours <= 1.5 * theirs)


def _hbv() -> dict:
    from HBV import HBV

    series = {"pr": np.random.default_rng(0).gamma(0.3, 9, DAYS.size), "evspsblpot": 2.0, "tas": 9.0}
    data = {name: ("time", np.broadcast_to(each, DAYS.size)) for name, each in series.items()}
    xr.Dataset(data, {"time": DAYS}).to_netcdf("forcing.nc")
    files = ("precipitation_file", "potential_evaporation_file", "mean_temperature_file")
    config = {"parameters": "2,0.8,200,2,0.5,3,0.1,0.02,3", "initial_storage": "0,100,0,5,0"}
    Path("hbv.json").write_text(json.dumps(config | dict.fromkeys(files, "forcing.nc")))
    return {"bmi": HBV, "config": "hbv.json", "variables": {"Q": {"over_year": "sum"}}}


def _replay_row() -> Row:
    """A yearly cycle makes each year take several passes, and each pass replays all the years before."""
    link = {"from": "store.outflow", "to": "store.inflow", "every": "year", "factor": 0.5}
    seconds = {years: _coupled({"store": _store("inflow")}, [link], years)[0] for years in (5, 10, 20, 40)}
    power = np.log(seconds[40] / seconds[10]) / np.log(4)
    times = ", ".join(f"{each:.2f} s for {years} years" for years, each in seconds.items())
    work = "A daily model without `save_state`, replayed in a yearly cycle"
    return Row(work, "itself", f"{times}: the years to the power {power:.1f}", "stated", True)


def _loaded_row() -> Row:
    times = []
    with coupler.load("douro") as study:
        for charge in (0.05, 0.02, 0.08, 0.035, 0.1, 0.065, 0.01):
            began = time.perf_counter()
            study.solve({"micro.water_charge": charge})
            times.append(time.perf_counter() - began)
    median = statistics.median(times)
    measured = f"{median:.2f} s, the median of seven; {max(times):.2f} s at most"
    return Row("A loaded `douro` answers a new charge", "", measured, "0.5 s", median <= 0.5)


def measure(settings: Settings) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        return [
            _exchange_row("Daily exchange from `hbv` to a store", _hbv(), "Q"),
            _exchange_row("The same between two trivial stores", _store(), "outflow"),
            _exchange_row("The same, in both directions", _store("inflow"), "outflow", cycle=True),
            _replay_row(),
            _loaded_row(),
        ]
