"""A made-up valley whose every area has a closed form, as files in `tmp_path`."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from affine import Affine

# An equal-area projection, so that each cell has 1 km2.
PLANE = "+proj=laea +lat_0=42 +lon_0=-5 +ellps=WGS84"


class Valley:
    """41 by 60 cells. The river runs east along row 20, between ridges in rows 10 and 30 and column 5."""

    shape, transform = (41, 60), Affine(1000, 0, 0, 0, -1000, 41_000)

    def __init__(self, folder, command):
        self.folder, self.command, self.out = folder, command, folder / "built"
        rows, columns = np.indices(self.shape)
        away = np.abs(rows - 20)
        # The outer slopes begin with a cliff, so that no cell is in doubt.
        self.heights = np.where((away <= 9) & (columns >= 5), 700 + 20 * away - 2 * columns, 0.0)
        self.heights += np.where((away == 10) | ((columns == 4) & (away < 10)), 1500, 0)
        self.is_valley = (away <= 9) & (columns >= 5)

    def place(self, row, column):
        to_globe = pyproj.Transformer.from_crs(PLANE, 4326, always_xy=True)
        return to_globe.transform(*(self.transform @ (column + 0.5, row + 0.5)))

    def at(self, row, column):
        return "{:.6f},{:.6f}".format(*self.place(row, column))

    def raster(self, name, values, **profile):
        profile = {"crs": PLANE, "transform": self.transform, "dtype": "float32", **profile}
        with rasterio.open(self.folder / name, "w", "GTiff", *values.shape[::-1], 1, **profile) as file:
            file.write(values.astype(profile["dtype"]), 1)
        return self.folder / name

    def table(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return self.folder / name

    def polygons(self, name, boxes, crs=4326, /, **attributes):
        """`boxes` are (first row, last row, first column, last column)."""
        corners = [
            (*self.transform @ (west, south + 1), *self.transform @ (east + 1, north))
            for north, south, west, east in boxes
        ]
        frame = geopandas.GeoDataFrame(
            attributes, geometry=[shapely.box(*each) for each in corners], crs=PLANE
        )
        frame.to_crs(crs).to_file(self.folder / name)
        return self.folder / name

    def weather(self):
        folder = self.folder / "weather"
        folder.mkdir()
        days = pd.date_range("2000-01-01", "2003-12-31")
        warmth = 12 - 9 * np.cos(2 * np.pi * days.day_of_year / 365)
        rain = np.random.default_rng(1).gamma(0.25, 8, len(days)).round(1)
        frame = pd.DataFrame({"date": days, "precipitation": rain, "tmin": warmth - 5, "tmax": warmth + 6})
        frame.to_csv(folder / "town.csv", index=False)
        (folder / "stations.csv").write_text("station,latitude,longitude,elevation\ntown,42.2,-4.6,640\n")
        return folder

    def build(self, *arguments, outlet=None):
        if not {"--dem", "--flow-directions"} & set(arguments):
            arguments += ("--dem", self.raster("dem.tif", self.heights))
        return self.command(
            "basin", "build", "--outlet", outlet or self.at(20, 54), "--out", self.out, *arguments
        )

    def read(self, name):
        return pd.read_csv(self.out / f"{name}.csv", keep_default_na=False, na_values=[""])


@pytest.fixture
def valley(tmp_path, command):
    return Valley(tmp_path, command)
