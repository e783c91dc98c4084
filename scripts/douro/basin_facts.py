"""The figures behind the Douro basin. `basin.py` lists which are published and which assumed."""

from typing import NamedTuple


class Terrain(NamedTuple):
    """Farmland lies on the plain. Shares are of the sub-basin, and `aquifer_share` of its allotments."""

    latitude: float
    longitude: float
    plain_m: int
    hill_share: float
    mountain_share: float
    mountain_m: int
    reservoir_hm3: int
    dammed_share: float
    aquifer_share: float
    environmental_m3s: float


TERRAIN = {
    "tamega": Terrain(41.95, -7.30, 650, 0.50, 0.30, 1250, 0, 0.0, 0.0, 0.15),
    "tera": Terrain(42.05, -6.40, 780, 0.35, 0.30, 1500, 450, 0.65, 0.0, 1.5),
    "orbigo": Terrain(42.50, -5.95, 830, 0.28, 0.30, 1550, 400, 0.60, 0.0, 2.5),
    "esla": Terrain(42.55, -5.30, 820, 0.17, 0.30, 1550, 1000, 0.55, 0.1, 8.0),
    "carrion": Terrain(42.35, -4.75, 820, 0.13, 0.17, 1650, 250, 0.70, 0.1, 1.5),
    "arlanza": Terrain(42.15, -3.50, 900, 0.30, 0.17, 1450, 100, 0.25, 0.1, 1.5),
    "pisuerga": Terrain(42.35, -4.25, 830, 0.22, 0.12, 1400, 360, 0.60, 0.1, 6.0),
    "alto_duero": Terrain(41.65, -2.70, 1000, 0.42, 0.15, 1500, 250, 0.35, 0.05, 2.0),
    "riaza_duraton": Terrain(41.45, -3.80, 880, 0.30, 0.08, 1500, 110, 0.50, 0.15, 3.5),
    "cega_eresma_adaja": Terrain(41.00, -4.45, 880, 0.28, 0.14, 1550, 110, 0.30, 0.5, 1.0),
    "bajo_duero": Terrain(41.45, -5.20, 730, 0.18, 0.00, 0, 0, 0.0, 0.1, 10.0),
    "tormes": Terrain(40.70, -5.55, 830, 0.40, 0.20, 1600, 500, 0.70, 0.1, 2.5),
    "agueda": Terrain(40.80, -6.45, 720, 0.45, 0.07, 1200, 130, 0.30, 0.0, 25.0),
}
# hm3 a year that these rivers keep for the irrigators of the Bajo Duero, which has no reservoir.
DOWNSTREAM_RESERVE = {"alto_duero": 100, "riaza_duraton": 90, "arlanza": 50, "carrion": 10, "pisuerga": 220}

# (name, group, then for each layer: depth mm, available water, conductivity mm/h, bulk density, clay)
SOILS = (
    ("alluvial", "b", ((250, 0.16, 20, 1.3, 0.20), (700, 0.15, 15, 1.45, 0.22), (1200, 0.12, 20, 1.5, 0.18))),
    ("plateau", "c", ((250, 0.14, 12, 1.40, 0.25), (600, 0.13, 8, 1.50, 0.28), (1000, 0.10, 6, 1.55, 0.28))),
    ("hill", "b", ((200, 0.13, 25, 1.35, 0.17), (450, 0.11, 18, 1.45, 0.18), (750, 0.08, 12, 1.55, 0.18))),
    ("mountain", "c", ((150, 0.14, 40, 1.15, 0.14), (350, 0.10, 30, 1.35, 0.14), (600, 0.06, 15, 1.5, 0.12))),
)  # fmt: skip

COVER_COLUMNS = (
    "cover", "sowing_day", "harvest_day", "irrigation_start", "irrigation_end", "crop_coefficient",
    "root_depth [mm]", "max_leaf_area", "min_leaf_area", "base_temperature [degC]", "heat_units",
    "canopy_storage [mm]", "curve_number_a", "curve_number_b", "curve_number_c", "curve_number_d",
)  # fmt: skip
_GRAIN, _ROW, _GRASS, _WOOD = (63, 75, 83, 87), (67, 78, 85, 89), (49, 69, 79, 84), (36, 60, 73, 79)
COVERS = (
    ("winter_cereal", 305, 196, 91, 176, 1.15, 1200, 4.0, 0.0, 0, 2200, 1.0, *_GRAIN),
    ("pulse", 46, 196, 105, 176, 1.10, 800, 3.0, 0.0, 3, 1350, 1.0, *_GRAIN),
    ("maize", 115, 298, 145, 263, 1.20, 1200, 5.0, 0.0, 8, 1600, 1.0, *_ROW),
    ("sunflower", 125, 268, 155, 243, 1.05, 1200, 3.0, 0.0, 6, 1750, 1.0, *_ROW),
    ("sugar_beet", 74, 319, 115, 273, 1.20, 1000, 4.5, 0.0, 4, 2900, 1.0, *_ROW),
    ("vegetable", 100, 263, 130, 248, 1.10, 600, 3.5, 0.0, 5, 2000, 1.0, *_ROW),
    ("fodder", 46, 319, 100, 273, 1.10, 1200, 4.0, 1.5, 4, 3000, 1.0, 58, 72, 81, 85),
    ("orchard", 91, 305, 135, 263, 0.90, 1200, 2.2, 0.3, 7, 2100, 1.0, 43, 65, 76, 82),
    ("pasture", 274, 212, None, None, 0.95, 600, 2.5, 0.5, 0, 2900, 1.0, *_GRASS),
    ("woodland", 91, 319, None, None, 0.95, 1500, 3.0, 1.8, 5, 2400, 2.0, *_WOOD),
    ("heath", 105, 305, None, None, 0.90, 600, 2.5, 1.0, 3, 2000, 1.0, 35, 61, 74, 80),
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
)  # fmt: skip
