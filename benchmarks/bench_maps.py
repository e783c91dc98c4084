"""`coupler basin build` on 20 million cells of made-up terrain, with cover, 400 agents and 20 cuts."""

from __future__ import annotations

import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

from benchmarks.harness import Row, Settings, run_python

ROWS, COLUMNS, CELL = 4000, 5000, 1 / 1200  # of 3 arc-seconds
TRANSFORM = Affine(CELL, 0, -7, 0, -CELL, 43)
MOST_SECONDS, MOST_MEGABYTES = 180, 4000


def _hills(rng: np.random.Generator, cells: int) -> np.ndarray:
    coarse = rng.standard_normal((ROWS // cells, COLUMNS // cells), np.float32)
    return ndimage.zoom(coarse, cells, order=1)


def write_maps(folder: Path) -> list[str]:
    """A valley with hills of every size, and so with many hollows. Returns the command's arguments."""
    rng = np.random.default_rng(0)
    rows, columns = np.ogrid[:ROWS, :COLUMNS]
    heights = (400 + 0.5 * np.abs(rows - ROWS // 2) + 0.1 * columns).astype(np.float32)
    for cells, metres in ((200, 60), (40, 20), (8, 6), (1, 1)):
        heights += metres * _hills(rng, cells)
    cover = np.array([10, 20, 30, 40])[np.digitize(_hills(rng, 20) + 0.2 * _hills(rng, 1), (-0.5, -0.2, 0.2))]
    for name, values in (("dem", heights.astype(np.int16)), ("worldcover", cover.astype(np.uint8))):
        profile = {"crs": 4326, "transform": TRANSFORM, "dtype": values.dtype, "compress": "deflate"}
        with rasterio.open(folder / f"{name}.tif", "w", "GTiff", COLUMNS, ROWS, 1, **profile) as file:
            file.write(values, 1)
    whole = shapely.box(*TRANSFORM @ (0, ROWS), *TRANSFORM @ (COLUMNS, 0))
    seeds = shapely.multipoints(
        np.column_stack(TRANSFORM @ (rng.uniform(0, COLUMNS, 400), rng.uniform(0, ROWS, 400)))
    )
    agents = shapely.intersection(shapely.get_parts(shapely.voronoi_polygons(seeds)), whole)
    geopandas.GeoDataFrame({"agent": range(400)}, geometry=agents, crs=4326).to_file(folder / "agents.gpkg")
    across = np.linspace(0, COLUMNS - 200, 21).astype(int)
    east, north = TRANSFORM @ (across + 0.5, heights[:, across].argmin(axis=0) + 0.5)
    pd.DataFrame({"subbasin": [f"cut_{each}" for each in across], "lon": east, "lat": north})[1:].to_csv(
        folder / "cuts.csv", index=False
    )
    files = {
        "dem": "dem.tif",
        "cover": "worldcover.tif",
        "agents": "agents.gpkg",
        "cuts": "cuts.csv",
        "out": "out",
    }
    return [
        "--clipped",
        f"--outlet={east[0]},{north[0]}",
        *(f"--{flag}={folder / name}" for flag, name in files.items()),
    ]


def measure(settings: Settings) -> list[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        usage = run_python("-m", "coupler", "basin", "build", *write_maps(Path(scratch)))
    work = f"`coupler basin build` on {ROWS * COLUMNS / 1e6:.0f} million cells"
    seconds, megabytes = usage.seconds, usage.peak_megabytes
    return [
        Row(f"{work}: time", "", f"{seconds:.0f} s", f"at most {MOST_SECONDS} s", seconds <= MOST_SECONDS),
        Row(
            f"{work}: peak memory",
            "",
            f"{megabytes:,.0f} MB",
            f"at most {MOST_MEGABYTES:,} MB",
            megabytes <= MOST_MEGABYTES,
        ),
    ]
