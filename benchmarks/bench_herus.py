"""How the hydrology grows with the number of HERUs.

Each of the Douro's HRUs and agents is split in ten. The parts differ in slope, so none can share a cell
with another and ten times the land columns are really computed.
"""

from __future__ import annotations

import json
import shutil
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import ROOT, Row, Settings, best_time, run_python
from coupler_hydro.bucket.model import Bucket
from coupler_hydro.model import BasinModel
from coupler_hydro.swat_like.model import SwatLike

BASIN = ROOT / "configs" / "douro" / "basin"
MODELS = {"swat_like": SwatLike, "bucket": Bucket}
PARTS, LIMIT = 10, 12
IRRIGATED_SHARE, RAINFED_SHARE, IRRIGATION = 0.08, 0.8, 6000.0  # of the farmland; m3/ha


def _split_basin(folder: Path) -> None:
    shutil.copytree(BASIN, folder)
    for name, labels in (("hrus", ["hru"]), ("herus", ["hru", "agent"])):
        table = pd.read_csv(BASIN / f"{name}.csv")
        table["area [ha]"] /= PARTS
        parts = [table.assign(**{key: table[key] + f"_{part}" for key in labels}) for part in range(PARTS)]
        if name == "hrus":
            parts = [part.assign(slope=part["slope"] + 0.001 * number) for number, part in enumerate(parts)]
        pd.concat(parts).to_csv(folder / f"{name}.csv", index=False)


def _farmed(plugin: str, folder: Path | str) -> BasinModel:
    model = MODELS[plugin].create(data=folder, threads=1)
    basin, values = model.simulation.basin, model.values
    irrigated = basin.crops["irrigated"].to_numpy()
    shares = np.where(irrigated, IRRIGATED_SHARE / irrigated.sum(), RAINFED_SHARE / (~irrigated).sum())
    values["crop_area"][...] = np.outer(basin.herus["area"], shares)
    values["irrigation"][...] = IRRIGATION * irrigated * values["crop_area"]
    values["water_allotment"][...] = np.bincount(basin.herus["agent"], values["irrigation"].sum(axis=1))
    return model


def _measure_alone(plugin: str, folder: str) -> None:
    """Runs in a process of its own. A first model pays for the imports and the compiled code."""
    _farmed(plugin, BASIN).update()
    tracemalloc.start()
    _farmed(plugin, folder).update()
    memory = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    whole = best_time(lambda: _farmed(plugin, folder).update(), 3)
    model = _farmed(plugin, folder)
    model.update()
    print(json.dumps([len(model.labels["heru"]), whole, best_time(model.update, 5), memory]))


def measure(settings: Settings) -> list[Row]:
    code = "import sys; from benchmarks.bench_herus import _measure_alone; _measure_alone(*sys.argv[1:])"
    figures = (
        ("reading and a first update", "s"),
        ("a further pass", "s"),
        ("peak memory of the model", "MB"),
    )
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        _split_basin(split := Path(scratch) / "basin")
        for plugin in MODELS:
            (herus, *usual), (_, *large) = (
                json.loads(run_python("-c", code, plugin, str(folder)).output) for folder in (BASIN, split)
            )
            rows += [
                Row(
                    f"`{plugin}` at ten times the HERUs: {what}",
                    f"{herus} HERUs",
                    f"{big / small:.1f} times ({big:.3g} {unit} against {small:.3g} {unit})",
                    f"at most {LIMIT} times",
                    big / small <= LIMIT,
                )
                for (what, unit), small, big in zip(figures, usual, large, strict=True)
            ]
    return rows
