"""The tables of a farms folder. Only `activities` is required."""

from coupler import Column, Schema

_PER_HECTARE = "{currency} ha-1"

ACTIVITIES = Schema(
    "activities",
    (
        Column("agent", "label"),
        Column("crop", "label"),
        Column("year", "integer", default=0),
        Column("area", unit="ha", minimum=0),
        Column("price", unit="{currency} t-1", minimum=0, gaps=True),
        Column("yield", unit="t ha-1", minimum=0, gaps=True),
        Column("cost", unit=_PER_HECTARE, minimum=0, gaps=True),
        Column("water", unit="m3 ha-1", minimum=0, gaps=True, blank_is_none=True),
        Column("subsidy", unit=_PER_HECTARE, default=0.0),
        Column("labour", unit="h ha-1", minimum=0, required=False, gaps=True, aliases=("labor",)),
        Column("hired_labour", unit="h ha-1", minimum=0, default=0.0, aliases=("hired_labor",)),
        Column("max_area", unit="ha", minimum=0, required=False, gaps=True),
    ),
    key=("agent", "crop", "year"),
)

AGENTS = Schema(
    "agents",
    (
        Column("agent", "label"),
        Column("region", "label", required=False),
        Column("allotment", unit="m3", minimum=0, required=False, gaps=True),
        Column("irrigable_area", unit="ha", minimum=0, required=False, gaps=True),
        Column("irrigation_efficiency", unit="1", minimum=0.05, maximum=1, required=False, gaps=True),
        Column(
            "modernisation_cost", unit=_PER_HECTARE, minimum=0, default=0.0, aliases=("modernization_cost",)
        ),
        Column("land_rent", unit=_PER_HECTARE, minimum=0, required=False, gaps=True),
    ),
    key=("agent",),
    others="label",
)

CROPS = Schema(
    "crops",
    (
        Column("crop", "label"),
        Column("category", "label", required=False),
        Column("irrigated", "flag", required=False),
        Column("permanent", "flag", default=False),
        Column("max_expansion", unit="1", minimum=0, required=False, gaps=True),
        Column("supply_elasticity", unit="1", minimum=0.001, maximum=1000, required=False, gaps=True),
        Column("substitution_elasticity", unit="1", minimum=0.02, maximum=0.9, required=False, gaps=True),
        Column("yield_elasticity", unit="1", minimum=0.01, maximum=0.9, required=False, gaps=True),
        Column("effective_rain", unit="1", minimum=0, maximum=1.5, required=False, gaps=True),
        Column("replanting_cost", unit=_PER_HECTARE, minimum=0, required=False, gaps=True),
        Column("years_to_bear", minimum=1, maximum=30, required=False, gaps=True),
        Column("deficit_loss", unit="1", minimum=0, maximum=1, required=False, gaps=True),
        Column("price_series", "label", default=""),
        Column("yield_series", "label", default=""),
    ),
    key=("crop",),
)

CONSTRAINTS = Schema(
    "constraints",
    (
        Column("constraint", "label"),
        Column("agent", "label", default=""),
        Column("crop", "label"),
        # Pure numbers, so that a unit in their headers is converted or refused, and never ignored.
        Column("coefficient", unit="1", default=1.0),
        Column("sense", "label"),
        Column("limit", unit="1"),
        Column("basis", "label"),
    ),
    key=("constraint", "agent", "crop"),
)

# 9.81 kJ lift a m3 by a metre: at a pump efficiency of 0.6 and 0.15 a kWh, both assumed.
_LIFT_COST = 0.0007

SOURCES = Schema(
    "sources",
    (
        Column("agent", "label", default=""),
        Column("source", "label"),
        Column("allotment", unit="m3", minimum=0, required=False, gaps=True),
        Column("capacity", unit="m3", minimum=0, required=False, gaps=True),
        Column("cost", unit="{currency} m-3", minimum=0, default=0.0),
        Column("lift_cost", unit="{currency} m-3 m-1", minimum=0, default=_LIFT_COST),
    ),
    key=("agent", "source"),
)

PRICES = Schema(
    "prices",
    (
        Column("series", "label", aliases=("crop",)),
        Column("zone", "label", default=""),
        Column("year", "integer"),
        Column("price", minimum=0, gaps=True),
    ),
    key=("series", "zone", "year"),
)

YIELDS = Schema(
    "yields",
    (
        Column("series", "label", aliases=("crop", "crop_name")),
        Column("zone", "label", default="", aliases=("adm_id",)),
        Column("year", "integer", aliases=("harvest_year",)),
        Column("yield", minimum=0, gaps=True),
    ),
    key=("series", "zone", "year"),
)

HISTORY = Schema(
    "history",
    (
        Column("agent", "label", default=""),
        Column("year", "integer", default=0),
        Column("water_price", unit="{currency} m-3", minimum=0, required=False, gaps=True),
        Column("rain", unit="mm", minimum=0, maximum=15_000, required=False, gaps=True),
        Column("water_use", unit="m3", minimum=0, required=False, gaps=True),
    ),
    key=("agent", "year"),
)

DRAWS = Schema(
    "draws",
    (
        Column("draw", "integer"),
        Column("parameter", "label"),
        Column("crop", "label", default=""),
        Column("value", unit="1"),
    ),
    key=("draw", "parameter", "crop"),
)

ALL = (ACTIVITIES, AGENTS, CROPS, CONSTRAINTS, PRICES, YIELDS, SOURCES, HISTORY, DRAWS)

SCORES = Schema(
    "scores",
    (
        Column("test", "label"),
        Column("predictor", "label"),
        Column("area_error", unit="%", minimum=0),
        Column("water_error", unit="%", minimum=0),
        Column("signature", "label", default=""),
    ),
    key=("test", "predictor"),
)

FAOSTAT = Schema(
    "faostat_prices",
    (
        Column("item", "label"),
        Column("element", "label"),
        Column("unit", "label"),
        *(
            Column(str(year), required=False, gaps=True, minimum=0, aliases=(f"Y{year}",))
            for year in range(1961, 2101)
        ),
    ),
    key=("item", "element"),
)
