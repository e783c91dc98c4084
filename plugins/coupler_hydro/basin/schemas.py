"""The tables of a basin folder. docs/reference/river.md explains each column."""

from coupler import Column, Schema

SOURCES = ("river", "reservoir", "aquifer")
SOIL_GROUPS = ("a", "b", "c", "d")
MOST_LAYERS = 10

LATITUDE = Column("latitude", minimum=-90, maximum=90, aliases=("lat",))
LONGITUDE = Column("longitude", minimum=-180, maximum=360, aliases=("lon",))
ELEVATION = Column("elevation", unit="m", minimum=-500, maximum=9000, aliases=("elev_m", "altitude"))


def _day(name: str, default: int | None = None) -> Column:
    return Column(name, "integer", default=default, required=False, gaps=True, minimum=1, maximum=365)


def _share(name: str, default: float) -> Column:
    return Column(name, unit="1", default=default, minimum=0, maximum=1)


def _optional(name: str, unit: str | None = None, most: float | None = None) -> Column:
    return Column(name, unit=unit, required=False, gaps=True, minimum=0, maximum=most)


def _name(name: str, *aliases: str) -> Column:
    return Column(name, "label", required=False, gaps=True, aliases=aliases)


LAST_PRIORITY = 1e6
_PRIORITY = _optional("priority", most=LAST_PRIORITY)
_DAMS, _CANAL = _name("reservoir", "reservoirs"), _name("transfer", "canal")
_MONTH = Column("month", "integer", minimum=1, maximum=12)

SUBBASINS = Schema(
    "subbasins",
    (
        Column("subbasin", "label"),
        Column("downstream", "label", gaps=True),
        LATITUDE,
        LONGITUDE,
        Column("travel_time", unit="d", default=0.0, minimum=0, maximum=100),
        Column("environmental_flow", unit="m3 s-1", default=0.0, minimum=0),
        Column("downstream_reserve", unit="hm3", default=0.0, minimum=0),
    ),
    key=("subbasin",),
)

HRUS = Schema(
    "hrus",
    (
        Column("hru", "label"),
        Column("subbasin", "label"),
        Column("area", unit="ha", minimum=1e-6),
        ELEVATION,
        Column("relief", unit="m", default=0.0, minimum=0, maximum=9000),
        Column("slope", unit="1", default=0.05, minimum=0, maximum=2),
        Column("slope_length", unit="m", default=60.0, minimum=1),
        Column("soil", "label"),
        Column("cover", "label"),
    ),
    key=("hru",),
)

SOILS = Schema(
    "soils",
    (
        Column("soil", "label"),
        Column("depth", unit="mm", minimum=10, maximum=20_000),
        Column("available_water", unit="1", minimum=0.005, maximum=0.6),
        Column("conductivity", unit="mm h-1", default=15.0, minimum=0),
        Column("bulk_density", unit="g cm-3", default=1.4, minimum=0.1, maximum=2.5),
        _share("clay", 0.2),
        Column("group", "label", default="b"),
    ),
    key=("soil", "depth"),
)

COVERS = Schema(
    "covers",
    (
        Column("cover", "label"),
        _day("sowing_day", 1),
        _day("harvest_day", 365),
        _day("irrigation_start"),
        _day("irrigation_end"),
        Column("crop_coefficient", unit="1", default=1.0, minimum=0, maximum=2),
        Column("root_depth", unit="mm", default=1000.0, minimum=10),
        Column("max_leaf_area", unit="1", default=3.0, minimum=0, maximum=15),
        Column("min_leaf_area", unit="1", default=0.0, minimum=0, maximum=15),
        Column("base_temperature", unit="degC", default=5.0, minimum=-10, maximum=25),
        Column("heat_units", default=2000.0, minimum=100),
        Column("canopy_storage", unit="mm", default=1.0, minimum=0, maximum=20),
        *(
            Column(f"curve_number_{group}", default=default, minimum=25, maximum=99)
            for group, default in zip(SOIL_GROUPS, (49.0, 69.0, 79.0, 84.0), strict=True)
        ),
    ),
    key=("cover",),
)

CROPS = Schema(
    "crops",
    (Column("crop", "label"), Column("cover", "label"), Column("irrigated", "flag")),
    key=("crop",),
)

# What a species gives a crop, and its own row may replace: each with its unit and range.
STAGES = ("initial_days", "development_days", "mid_days", "late_days")
CROP_FIGURES = {
    **dict.fromkeys(("basal_initial", "basal_mid", "basal_end"), ("1", 0, 2)),
    **dict.fromkeys(STAGES, ("d", 0, 1000)),
    "height": ("m", 0, 30),
    "root_depth": ("mm", 50, 20_000),
    "depletion": ("1", 0.05, 0.9),
    "yield_factor": ("1", 0, 3),
    "spring_days": ("d", 0, 365),
}
GROWN_CROPS = Schema(
    "crops",
    (
        *CROPS.columns,
        Column("species", "label", default=""),
        _day("sowing_day"),
        _day("harvest_day"),
        *(
            Column(name, unit=unit, required=False, gaps=True, minimum=least, maximum=most)
            for name, (unit, least, most) in CROP_FIGURES.items()
        ),
    ),
    key=("crop",),
)

HERUS = Schema(
    "herus",
    (
        Column("agent", "label"),
        Column("hru", "label"),
        Column("source", "label", default="river"),
        Column("area", unit="ha", minimum=0),
        _DAMS,
        _CANAL,
        _PRIORITY,
        _name("district"),
    ),
    key=("agent", "hru", "source"),
)

RESERVOIR_WORKS = (
    Column("capacity", unit="hm3", minimum=0, maximum=1e6),
    Column("dead_storage", unit="hm3", default=0.0, minimum=0),
    Column("surface_area", unit="ha", default=0.0, minimum=0),
    _share("local_share", 1.0),
    _share("upstream_share", 1.0),
    Column("release", unit="m3 s-1", default=0.0, minimum=0),
)
_LEVELS = tuple(_optional(name, "hm3") for name in ("reserve", "flood_room", "target"))
# Any of these makes the river a managed one.
RESERVOIR_RULES = (
    *_LEVELS,
    _optional("carry_over", "1", 1),
    _optional("initial_storage", "hm3"),
    _optional("turbine_capacity", "m3 s-1"),
    _optional("turbine_head", "m", 2000),
    _optional("reserve_priority", most=LAST_PRIORITY),
    _optional("filling_priority", most=LAST_PRIORITY),
)
RESERVOIRS = Schema(
    "reservoirs",
    (Column("subbasin", "label"), _name("reservoir"), *RESERVOIR_WORKS, *RESERVOIR_RULES),
    key=("subbasin",),
)

RULE_CURVES = Schema(
    "rule_curves",
    (Column("reservoir", "label"), _MONTH, *_LEVELS, _optional("release", "m3 s-1")),
    key=("reservoir", "month"),
)

_AMOUNT = (_optional("flow", "m3 s-1"), _optional("volume", "hm3"), _name("pattern"))
GAUGES = Schema(
    "gauges",
    (
        Column("gauge", "label"),
        Column("subbasin", "label"),
        Column("area", unit="km2", required=False, gaps=True, minimum=1e-6),
    ),
    key=("gauge",),
)
DEMANDS = Schema(
    "demands",
    (
        Column("user", "label", aliases=("demand", "name")),
        Column("kind", "label"),
        Column("subbasin", "label"),
        *_AMOUNT,
        _PRIORITY,
        Column("source", "label", default="river"),
        _DAMS,
        _CANAL,
        _share("return_share", 0.0),
        _name("returns_to"),
    ),
    key=("user",),
)

PATTERNS = Schema(
    "patterns",
    (Column("pattern", "label"), _MONTH, Column("factor", minimum=0)),
    key=("pattern", "month"),
)

TRANSFERS = Schema(
    "transfers",
    (
        Column("transfer", "label", aliases=("canal",)),
        Column("from", "label", gaps=True),
        _name("to"),
        _optional("capacity", "m3 s-1"),
        Column("loss", unit="1", default=0.0, minimum=0, maximum=0.95),
        *_AMOUNT,
        _PRIORITY,
        _DAMS,
    ),
    key=("transfer",),
)

AQUIFERS = Schema(
    "aquifers",
    (
        Column("subbasin", "label"),
        Column("stock", unit="hm3", minimum=0, maximum=1e8),
        Column("overdraft", unit="hm3", default=0.0, minimum=0),
        Column("area", unit="ha", required=False, gaps=True, minimum=1e-6),
        Column("specific_yield", unit="1", default=0.1, minimum=1e-6, maximum=0.6),
    ),
    key=("subbasin",),
)

MANAGEMENT = (DEMANDS, PATTERNS, TRANSFERS, RULE_CURVES, AQUIFERS)
