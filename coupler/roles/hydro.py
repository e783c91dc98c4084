"""The role `hydro`: the basin that supplies the farms."""

from __future__ import annotations

from coupler.model.variables import Input, Output
from coupler.roles import agro
from coupler.roles import conditions as only
from coupler.roles.contract import Condition, Coordinate, Dimension, Role, Term, needed_by, used_by

_PLANTED, _AGENT, _SUBBASIN = ("heru", "crop"), ("agent",), ("subbasin",)
_FINITE = (0, 1e18)
_HERU, _CROPS = (needed_by("heru"),), (used_by("crop_water"),)
_NO_CROP_MODEL = Condition(
    "unless the study has a model in the role agro",
    lambda cast: "micro" in cast.models and "agro" not in cast.models,
)
_FOLLOWS_CROPS = Condition("if it gives harvest_ratio", lambda cast: cast.gives("hydro", "harvest_ratio"))
_SOURCES, _USER, _DAM = ("agent", "source"), ("user",), ("reservoir",)
_CHOOSES = (used_by("heru", when=only.both_have("source_withdrawal", "micro", "hydro")),)
_YEARS = ("weather", *agro.FIELDS)


def _amount(name: str, unit: str, dims: tuple[str, ...], description: str) -> Input:
    return Input(name, unit, dims, description, total=True, bounds=_FINITE)


def _depth(name: str, description: str) -> Term:
    return Term(Output(name, "mm", _SUBBASIN, description))


def _shown(name: str, unit: str, dims: tuple[str, ...], description: str) -> Term:
    return Term(Output(name, unit, dims, description, total=unit in ("m3", "GW h")))


def _monthly(name: str, unit: str, description: str) -> Term:
    return Term(Output(name, unit, ("weather", "month", "subbasin"), description))


HYDRO = Role(
    "hydro",
    "River",
    (
        Term(Dimension("agent", "The farms' agents, in any order"), _HERU),
        Term(Dimension("heru", "Where an agent overlaps a hydrological unit; at least one each"), _HERU),
        Term(Dimension("crop", "The farms' crops, and any others"), _HERU),
        Term(Coordinate("heru_agent", "heru", "The agent who farms each HERU"), _HERU),
        Term(Coordinate("heru_area", "heru", "Area, by which an agent's crops are split", "ha"), _HERU),
        Term(Coordinate("subbasin_area", "subbasin", "Area, which turns depths into volumes", "km2")),
        Term(_amount("crop_area", "ha", _PLANTED, "Area planted"), _HERU),
        Term(_amount("irrigation", "m3", _PLANTED, "Withdrawal planned for the year"), _HERU),
        Term(_amount("water_allotment", "m3", _AGENT, "Right to withdraw in a year"), _HERU),
        Term(
            Input("irrigation_efficiency", "1", _AGENT, "Share reaching the soil", default=1, bounds=(0, 1)),
            (used_by("heru", when=only.both_have("irrigation_efficiency", "micro", "hydro")),),
        ),
        Term(
            Output(
                "water_supply", "m3", _AGENT, "What the sources could supply, up to the allotment", total=True
            ),
            _HERU,
        ),
        Term(
            _amount("source_allotment", "m3", _SOURCES, "The most that may be taken from each source"),
            _CHOOSES,
        ),
        Term(_amount("source_withdrawal", "m3", _SOURCES, "Withdrawal planned from each source"), _CHOOSES),
        Term(
            _amount(
                "benchmark_withdrawal", "m3", _SOURCES, "Withdrawal from each source at the farms' benchmark"
            ),
            _CHOOSES,
        ),
        Term(Output("source_supply", "m3", _SOURCES, "What each source could supply", total=True), _CHOOSES),
        Term(
            Output(
                "source_use_ratio",
                "1",
                _SOURCES,
                "Water withdrawn over water planned",
                default=1,
                saved=False,
            ),
            _CHOOSES,
        ),
        Term(
            Output(
                "pumping_lift",
                "m",
                _AGENT,
                "Fall of the head at the agent's wells; over years, since the start",
            ),
            _CHOOSES,
        ),
        Term(agro.PLANTED, (needed_by("crop_water", when=_FOLLOWS_CROPS),)),
        Term(
            Input(
                "planned_need_ratio",
                "1",
                agro.FIELDS,
                "The expected need that the plan rests on",
                default=1,
                bounds=(1e-3, 1e3),
            ),
            _CROPS,
        ),
        Term(_amount("benchmark_area", "ha", _PLANTED, "Area planted at the farms' benchmark"), _CROPS),
        Term(
            _amount("benchmark_irrigation", "m3", _PLANTED, "Withdrawal at the farms' benchmark"),
            (used_by("heru", "crop_water"),),
        ),
        Term(
            Input(
                "benchmark_efficiency",
                "1",
                _AGENT,
                "Efficiency at the farms' benchmark",
                default=1,
                bounds=(0, 1),
            ),
            _CROPS,
        ),
        Term(agro.HARVEST, (needed_by("crop_water", when=_NO_CROP_MODEL), *_CROPS)),
        Term(agro.WATER_USE, _CROPS),
        Term(agro.EXPECTED_YIELD, _CROPS),
        Term(agro.EXPECTED_NEED, _CROPS),
        Term(Output("irrigation_need", "mm", agro.FIELDS, "Net need for irrigation", saved=False), _CROPS),
        Term(agro.ratio("yearly_harvest_ratio", "Each year's harvest ratio", _YEARS), _CROPS),
        Term(agro.ratio("yearly_water_use_ratio", "Each year's water use ratio", _YEARS), _CROPS),
        Term(
            Output("blue_water", "m3", (), "Natural yield of the basin", total=True),
            (needed_by("water_cuts", when=only.takes("macro", "blue_water_ratio")),),
        ),
        Term(
            Output("green_water", "m3", (), "Evapotranspiration of the land without irrigation", total=True),
            (needed_by("water_cuts", when=only.takes("macro", "green_water_ratio")),),
        ),
        Term(Output("streamflow", "m3 s-1", _SUBBASIN, "Mean flow at the outlet")),
        Term(
            Output("supply_reliability", "1", _AGENT, "Share of years in which 95% of the plan is delivered")
        ),
        Term(Output("plan_delivered", "1", ("weather", "agent"), "Share of the plan delivered in each year")),
        Term(Output("weather_year", "1", ("weather",), "The calendar year of each year of weather")),
        _monthly("monthly_streamflow", "m3 s-1", "Mean flow at the outlet in each month"),
        _monthly("monthly_storage", "m3", "Mean content of the reservoir in each month"),
        _monthly("monthly_deficit", "m3", "Irrigation asked for but not delivered in each month"),
        _monthly("days_under_environmental_flow", "d", "Days of each month under the environmental flow"),
        Term(Coordinate("user_kind", "user", "Its kind, such as town, irrigation or environment")),
        _shown("user_demand", "m3", _USER, "Water that a user of the river asks for"),
        _shown("user_delivery", "m3", _USER, "Water that it gets"),
        _shown("days_short", "d", _USER, "Days a year on which it lacks over 1% of that"),
        _shown(
            "allotment_share", "1", _USER, "Share of an irrigator's allotments that is offered before sowing"
        ),
        _shown("yearly_demand", "m3", ("weather", "user"), "Water asked for in each year"),
        _shown("yearly_delivery", "m3", ("weather", "user"), "Water delivered in each year"),
        _shown("reservoir_filling", "1", _DAM, "Mean content over capacity"),
        _shown("lowest_filling", "1", _DAM, "Least content over capacity"),
        _shown("hydropower", "GW h", _DAM, "Electricity generated"),
        _shown("aquifer_stock", "m3", _SUBBASIN, "Groundwater that wells can reach, at the end"),
        _shown("aquifer_head", "m", _SUBBASIN, "Mean head above the level at which baseflow stops"),
        _shown("yearly_aquifer_stock", "m3", ("weather", "subbasin"), "That stock at the end of each year"),
        _shown("yearly_aquifer_head", "m", ("weather", "subbasin"), "That head at the end of each year"),
        _depth("evapotranspiration", "From land, irrigation losses and reservoirs"),
        _depth("consumption", "Water that users other than the farms do not return"),
        _depth("surface_runoff", "Surface runoff, irrigation tailwater included"),
        _depth("percolation", "Percolation below the soil, irrigation seepage included"),
        _depth("groundwater_et", "Evapotranspiration from the shallow aquifer"),
        _depth("water_balance_error", "Inflows less outflows less the gain in storage"),
        Term(
            Output(
                "irrigation_shortfall", "m3", _SUBBASIN, "Irrigation planned but not delivered", total=True
            )
        ),
    ),
)
