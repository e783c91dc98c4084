"""The figures behind the Douro basin. `basin.py` lists which are published and which assumed."""

from typing import NamedTuple

# (name, group, then for each layer: depth mm, available water, conductivity mm/h, bulk density, clay)
SOILS = (
    # Its available water and density are the means of the nine provinces' (ISRIC WISE).
    ("plateau", "c", ((250, 0.147, 9, 1.48, 0.25), (600, 0.147, 8, 1.48, 0.28), (1200, 0.147, 6, 1.48, 0.3))),
    ("hill", "b", ((200, 0.13, 25, 1.35, 0.17), (450, 0.11, 18, 1.45, 0.18), (750, 0.08, 12, 1.55, 0.18))),
    ("mountain", "c", ((150, 0.14, 40, 1.15, 0.14), (350, 0.10, 30, 1.35, 0.14), (600, 0.06, 15, 1.5, 0.12))),
)  # fmt: skip

COVER_COLUMNS = (
    "cover", "sowing_day", "harvest_day", "irrigation_start", "irrigation_end", "crop_coefficient",
    "root_depth [mm]", "max_leaf_area", "min_leaf_area", "base_temperature [degC]", "heat_units",
    "canopy_storage [mm]", "curve_number_a", "curve_number_b", "curve_number_c", "curve_number_d",
)  # fmt: skip
_GRAIN, _ROW = (63, 75, 83, 87), (67, 78, 85, 89)
COVERS = (
    ("winter_cereal", 305, 196, 91, 176, 1.15, 1200, 4.0, 0.0, 0, 2200, 1.0, *_GRAIN),
    ("pulse", 46, 196, 105, 176, 1.10, 800, 3.0, 0.0, 3, 1350, 1.0, *_GRAIN),
    ("maize", 115, 298, 145, 263, 1.20, 1200, 5.0, 0.0, 8, 1600, 1.0, *_ROW),
    ("sunflower", 125, 268, 155, 243, 1.05, 1200, 3.0, 0.0, 6, 1750, 1.0, *_ROW),
    ("sugar_beet", 74, 319, 115, 273, 1.20, 1000, 4.5, 0.0, 4, 2900, 1.0, *_ROW),
    ("vegetable", 100, 263, 130, 248, 1.10, 600, 3.5, 0.0, 5, 2000, 1.0, *_ROW),
    ("fodder", 46, 319, 100, 273, 1.10, 1200, 4.0, 1.5, 4, 3000, 1.0, 58, 72, 81, 85),
    ("orchard", 91, 305, 135, 263, 0.90, 1200, 2.2, 0.3, 7, 2100, 1.0, 43, 65, 76, 82),
)
SPECIES_UNDER = {
    "winter_cereal": "wheat barley oats rye triticale rapeseed",
    "pulse": "fresh_peas green_peas vetch other_peas fodder_vetch garlic",
    "maize": "maize",
    "sunflower": "sunflower",
    "sugar_beet": "sugar_beet",
    "vegetable": "potato carrot onion other_vegetables",
    "fodder": "alfalfa meadows other_fodder",
    "orchard": "apple pear other_fruit almond walnut vineyard olive",
}


class Station(NamedTuple):
    """Monthly normals, January first."""

    name: str
    latitude: float
    longitude: float
    elevation: int
    precipitation: tuple[float, ...]
    wet_days: tuple[float, ...]
    tmin: tuple[float, ...]
    tmax: tuple[float, ...]


# Means for 1981-2010 of the daily records of AEMET (Agencia Estatal de Meteorología), rounded.
STATIONS = (
    Station("leon", 42.59, -5.65, 916,
        (50, 34, 32, 45, 56, 31, 19, 23, 39, 61, 59, 66),
        (8, 6, 6, 8, 9, 5, 3, 3, 4, 8, 8, 9),
        (-1, 0, 2, 3, 7, 10, 12, 12, 10, 7, 3, 0),
        (7, 10, 13, 15, 19, 24, 27, 27, 23, 17, 11, 8)),
    Station("burgos", 42.36, -3.62, 891,
        (44, 35, 34, 61, 63, 41, 23, 23, 38, 60, 60, 63),
        (8, 7, 6, 9, 9, 6, 4, 3, 5, 8, 9, 9),
        (-1, -1, 1, 3, 6, 9, 12, 12, 9, 6, 2, 0),
        (7, 9, 13, 14, 18, 24, 28, 28, 23, 17, 11, 8)),
    Station("soria", 41.77, -2.48, 1082,
        (37, 36, 30, 55, 67, 40, 30, 30, 33, 55, 50, 50),
        (7, 6, 6, 9, 10, 6, 4, 4, 5, 8, 8, 8),
        (-1, -1, 1, 3, 6, 10, 12, 12, 9, 6, 2, 0),
        (8, 10, 13, 15, 19, 25, 29, 28, 24, 17, 12, 8)),
    Station("valladolid", 41.71, -4.86, 846,
        (36, 26, 23, 43, 53, 30, 15, 21, 32, 52, 51, 53),
        (6, 5, 5, 8, 8, 5, 2, 3, 4, 8, 7, 8),
        (-1, 0, 2, 3, 6, 10, 12, 12, 10, 6, 2, 0),
        (8, 10, 14, 16, 19, 25, 29, 29, 24, 18, 12, 8)),
    Station("zamora", 41.52, -5.74, 656,
        (32, 25, 22, 39, 43, 23, 12, 13, 28, 50, 45, 46),
        (6, 5, 5, 7, 7, 4, 2, 2, 4, 7, 7, 7),
        (1, 1, 4, 5, 9, 13, 15, 15, 12, 8, 4, 2),
        (8, 11, 16, 17, 21, 27, 30, 30, 26, 19, 13, 9)),
    Station("salamanca", 40.96, -5.50, 790,
        (30, 25, 21, 38, 47, 29, 11, 12, 32, 46, 40, 42),
        (6, 5, 5, 7, 8, 4, 2, 2, 4, 7, 7, 7),
        (-1, 0, 2, 4, 7, 11, 13, 13, 10, 6, 2, 0),
        (9, 11, 15, 16, 21, 27, 30, 30, 25, 19, 13, 9)),
    Station("segovia", 40.95, -4.13, 1005,
        (38, 31, 30, 44, 66, 43, 17, 20, 28, 59, 52, 46),
        (7, 6, 6, 8, 10, 5, 3, 3, 5, 9, 9, 8),
        (0, 1, 3, 4, 8, 12, 15, 15, 11, 8, 3, 1),
        (8, 10, 14, 15, 20, 26, 30, 29, 24, 18, 12, 9)),
    Station("avila", 40.66, -4.68, 1130,
        (34, 24, 23, 40, 55, 33, 12, 19, 30, 53, 48, 42),
        (6, 5, 4, 8, 9, 5, 2, 3, 4, 8, 7, 7),
        (-2, -1, 1, 3, 6, 10, 13, 12, 10, 6, 2, 0),
        (8, 9, 13, 14, 19, 25, 28, 28, 23, 17, 11, 8)),
    Station("navacerrada", 40.79, -4.01, 1894,
        (124, 96, 84, 127, 124, 64, 23, 26, 60, 156, 176, 163),
        (12, 10, 9, 12, 12, 7, 3, 4, 6, 12, 12, 13),
        (-3, -3, -1, 0, 3, 8, 12, 12, 8, 4, 0, -2),
        (2, 3, 6, 7, 12, 18, 22, 22, 17, 11, 6, 3)),
    Station("valladolid_city", 41.64, -4.75, 735,
        (40, 27, 22, 46, 49, 29, 13, 16, 31, 55, 52, 53),
        (6, 5, 5, 8, 8, 4, 2, 2, 4, 8, 7, 8),
        (0, 1, 3, 5, 8, 12, 14, 14, 11, 8, 4, 1),
        (8, 11, 15, 17, 21, 27, 31, 30, 26, 19, 12, 9)),
)  # fmt: skip
