"""The variables that `bucket` and `swat_like` share."""

from coupler import Input, Output, role_variables
from coupler_hydro.river.policy import POLICY

_ROLE = role_variables("hydro")
_SUBBASIN = ("subbasin",)


def _depth(name: str, description: str) -> Output:
    return Output(name, "mm", _SUBBASIN, description)


def _volume(name: str, description: str) -> Output:
    return Output(name, "m3", _SUBBASIN, description, total=True)


# By the total of a run that each shows.
DEPTHS = {
    "precipitation": _depth("precipitation", "Rain and snow"),
    "pet": _depth("potential_evapotranspiration", "Potential evapotranspiration"),
    "evapotranspiration": _ROLE["evapotranspiration"],
    "surface_runoff": _ROLE["surface_runoff"],
    "lateral_flow": _depth("lateral_flow", "Flow to the river through the hillslopes"),
    "percolation": _ROLE["percolation"],
    "groundwater_et": _ROLE["groundwater_et"],
    "exchange": _depth("groundwater_exchange", "Groundwater gained from outside the basin"),
    "storage_change": _depth("storage_change", "Gain in snow, soil, aquifers, reservoir and channel"),
    "balance_error": _ROLE["water_balance_error"],
}
VOLUMES = {
    "withdrawal": _volume("withdrawal", "Irrigation that the sources deliver"),
    "shortfall": _ROLE["irrigation_shortfall"],
    "return_flow": _volume("return_flow", "Flow that irrigation adds back to the river"),
    "natural_yield": _volume("natural_yield", "Runoff and recharge of the land without irrigation"),
}

VARIABLES = (
    _ROLE["crop_area"],
    _ROLE["irrigation"],
    _ROLE["water_allotment"],
    _ROLE["irrigation_efficiency"],
    Input("precipitation_factor", "1", _SUBBASIN, "Scales precipitation", default=1, bounds=(0, 10)),
    Input("temperature_change", "K", _SUBBASIN, "Added to temperature", bounds=(-20, 20)),
    _ROLE["water_supply"],
    *DEPTHS.values(),
    *VOLUMES.values(),
    Output("reservoir_storage", "m3", _SUBBASIN, "Mean content of the reservoir", total=True),
    _ROLE["streamflow"],
    _ROLE["blue_water"],
    _ROLE["green_water"],
    *(_ROLE[name] for name in ("supply_reliability", "plan_delivered", "weather_year", "monthly_streamflow")),
    *(_ROLE[name] for name in ("monthly_storage", "monthly_deficit", "days_under_environmental_flow")),
)
CROP_VARIABLES = tuple(
    _ROLE[name]
    for name in (
        "planted", "planned_need_ratio", "benchmark_area", "benchmark_irrigation", "benchmark_efficiency",
        "expected_yield_ratio", "expected_need_ratio", "harvest_ratio", "water_use_ratio", "irrigation_need",
        "yearly_harvest_ratio", "yearly_water_use_ratio",
    )
)  # fmt: skip

MANAGED_DEPTHS = {
    "transferred": _depth(
        "net_transfer", "Water brought in by canals, transfers and returns, less that sent"
    ),
    "consumed": _ROLE["consumption"],
}
MANAGED_VOLUMES = {
    "baseflow": _volume("baseflow", "Flow from the deep aquifer to the river"),
    "pumped": _volume("pumping", "Water drawn from the deep aquifer"),
}
MANAGED_VARIABLES = (
    *POLICY,
    *MANAGED_DEPTHS.values(),
    *MANAGED_VOLUMES.values(),
    Output("transfer_flow", "m3", ("transfer",), "Water that enters a transfer or canal", total=True),
    *(
        _ROLE[name]
        for name in (
            "benchmark_irrigation", "source_allotment", "source_withdrawal", "benchmark_withdrawal",
            "source_supply", "source_use_ratio", "pumping_lift", "user_demand", "user_delivery", "days_short",
            "allotment_share", "yearly_demand", "yearly_delivery", "reservoir_filling", "lowest_filling",
            "hydropower", "aquifer_stock", "aquifer_head", "yearly_aquifer_stock", "yearly_aquifer_head",
        )
    ),
)  # fmt: skip
