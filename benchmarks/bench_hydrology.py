"""`swat_like` against SWAT+ on one core, how its time grows, and the time to calibrate a catchment.

SWAT+ models more than water: also nutrients, sediment, pesticides and crop yields.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Row, Settings, best_time, run_python
from coupler_hydro.basin.assembly import Basin
from coupler_hydro.basin.in_memory import build_basin
from coupler_hydro.simulation import Simulation
from coupler_hydro.swat_like.land import SWAT_LIKE
from coupler_hydro.swatplus import editing
from coupler_hydro.swatplus.execution import run_swatplus
from coupler_hydro.swatplus.project import Project
from coupler_hydro.swatplus.repairs import copy_inputs
from coupler_hydro.weather.series import Weather
from scripts.validation.little_river import converted_model

SUBBASINS = 10
LEAST_RATIO = 120
GREATEST_EXPONENT = 1.15


def _time_ours(basin: Basin, weather: Weather, **options: Any) -> tuple[int, float]:
    """The cell-days that reach the kernel, and the seconds of a whole run, PET, snow and routing included."""
    computed = []

    def counting(cells: np.ndarray, *others: Any) -> None:
        start, stop = others[6:8]
        computed.append(len(cells) * (stop - start))
        SWAT_LIKE.kernel(cells, *others)

    Simulation(basin, weather, replace(SWAT_LIKE, kernel=counting), **options).run()
    return sum(computed), best_time(Simulation(basin, weather, SWAT_LIKE, threads=1, memory=0, **options).run)


def _swatplus_rate(project: Project, executable: Path) -> float:
    """HRU-days a second, printing yearly tables only. A one-year run is taken off, and start-up with it."""
    years, clock = project.simulated_years, project.file("time")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        copy_inputs(project, folder)
        editing.write_print_settings(project, folder, set())

        def run() -> None:
            run_swatplus([str(executable.resolve())], folder, 600)

        whole = best_time(run, 3)
        clock.write(folder, [clock.first().changed({3: years[0]})])
        first_year = best_time(run, 3)
    days = len(pd.date_range(f"{years[1]}-01-01", f"{years[-1]}-12-31"))
    return len(project.hrus) * days / (whole - first_year)


def _against_swatplus(settings: Settings) -> Row:
    work, target = "`swat_like` on Little River, one core", f"{LEAST_RATIO} times the HRU-days a second"
    peer = "SWAT+, which models nutrients, sediment and yields too"
    if settings.reference_data is None:
        return Row(work, peer, "needs the reference data", target, None)
    folder = settings.reference_data / "water" / "swatplus_lrew" / "TxtInOut"
    simulation = converted_model(folder).simulation
    cell_days, seconds = _time_ours(simulation.basin, simulation.weather, pet=simulation.pet)
    ours, cells = cell_days / seconds, cell_days // len(simulation.weather.dates)
    measured = f"{ours / 1e6:.1f} million a second, counting the {cells} cells computed"
    if settings.swatplus is None:
        return Row(work, peer, measured, target, None)
    theirs = _swatplus_rate(Project(folder), settings.swatplus)
    measured += f", against {theirs / 1e6:.3f} million: {ours / theirs:.0f} times"
    return Row(work, peer, measured, target, ours >= LEAST_RATIO * theirs)


def _made_up(hrus: int, years: int) -> tuple[Basin, Weather]:
    """A chain of sub-basins in which no two HRUs are alike, so that each is a cell."""
    generator, names = np.random.default_rng(0), [f"s{number}" for number in range(SUBBASINS)]
    basin = build_basin(
        subbasins={"subbasin": names, "downstream": [*names[1:], ""], "latitude": 42, "longitude": 0},
        hrus={
            "hru": [f"h{number}" for number in range(hrus)],
            "subbasin": np.resize(names, hrus),
            "slope": generator.uniform(0.01, 0.3, hrus),
            **{"area": 100, "elevation": 800, "relief": 500, "soil": "loam", "cover": "crop"},
        },
        soils={"soil": "loam", "depth": [100, 400, 1200], "available_water": 0.15},
        covers=[{"cover": "crop", "sowing_day": 100, "harvest_day": 270}],
    )
    dates = pd.date_range("1980-01-01", periods=365 * years)
    shape = (SUBBASINS, len(dates))
    rain = generator.gamma(0.8, 8, shape) * (generator.random(shape) < 0.3)
    warmth = generator.normal(11, 3, shape) - 9 * np.cos(2 * np.pi * np.arange(len(dates)) / 365.25)
    return basin, Weather.of(dates, precipitation=rain, tmin=warmth - 5, tmax=warmth + 5)


def _growth(what: str, sizes: tuple[int, ...], make: Callable[[int], tuple[Basin, Weather]]) -> Row:
    cell_days, seconds = np.transpose([_time_ours(*make(size)) for size in sizes])
    exponent = np.polyfit(np.log(cell_days), np.log(seconds), 1)[0]
    rates = cell_days / seconds / 1e6
    return Row(
        f"`swat_like` from {sizes[0]:,} to {sizes[-1]:,} {what}, one core",
        "itself",
        f"time to the power {exponent:.2f}; {rates.min():.0f}-{rates.max():.0f} million HRU-days a second",
        f"linear: a power of at most {GREATEST_EXPONENT}",
        bool(exponent <= GREATEST_EXPONENT),
    )


def _calibration(settings: Settings, plugin: str) -> Row:
    work, target = f"`coupler calibrate gauge`, `{plugin}`, 20 years", "within a minute"
    if settings.reference_data is None:
        return Row(work, "none", "needs the reference data", target, None)
    file = settings.reference_data.resolve() / "water" / "camels_fr" / "A273011002.csv"
    flags = f"--plugin {plugin} --area 224 --latitude 48.5 --fit 2000:2008 --check 2009:2018".split()
    with tempfile.TemporaryDirectory() as scratch:
        command = ("-m", "coupler", "calibrate", "gauge", str(file), *flags, "--out", f"{scratch}/out")
        uncompiled = os.environ | {"NUMBA_CACHE_DIR": scratch}
        first, later = (run_python(*command, environment=uncompiled).seconds for _ in range(2))
    return Row(
        work, "none", f"{later:.0f} s; {first:.0f} s the first time, with compiling", target, first <= 60
    )


def measure(settings: Settings) -> list[Row]:
    return [
        _against_swatplus(settings),
        _growth("HRUs", (1000, 2000, 4000, 8000, 16000), lambda hrus: _made_up(hrus, 5)),
        _growth("years", (4, 8, 16, 32, 64), lambda years: _made_up(1000, years)),
        _calibration(settings, "bucket"),
        _calibration(settings, "swat_like"),
    ]
