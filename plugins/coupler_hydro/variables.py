"""The variables that `bucket` and `swat_like` share."""

from coupler import Input, Output

_FINITE = (0, 1e18)
_PLANTED, _AGENT, _SUBBASIN = ("heru", "crop"), ("agent",), ("subbasin",)

# Output -> the total of a run that it shows, and its description.
DEPTHS = {
    "precipitation": ("precipitation", "Rain and snow"),
    "potential_evapotranspiration": ("pet", "Potential evapotranspiration"),
    "evapotranspiration": ("evapotranspiration", "From land, irrigation losses and reservoirs"),
    "surface_runoff": ("surface_runoff", "Surface runoff, irrigation tailwater included"),
    "lateral_flow": ("lateral_flow", "Flow to the river through the hillslopes"),
    "percolation": ("percolation", "Percolation below the soil, irrigation seepage included"),
    "groundwater_et": ("groundwater_et", "Evapotranspiration from the shallow aquifer"),
    "groundwater_exchange": ("exchange", "Groundwater gained from outside the basin"),
    "storage_change": ("storage_change", "Gain in snow, soil, aquifers, reservoir and channel"),
    "water_balance_error": ("balance_error", "Inflows less outflows less the gain in storage"),
}
VOLUMES = {
    "withdrawal": ("withdrawal", "Irrigation that the sources deliver"),
    "irrigation_shortfall": ("shortfall", "Irrigation planned but not delivered"),
    "return_flow": ("return_flow", "Flow that irrigation adds back to the river"),
    "natural_yield": ("natural_yield", "Runoff and recharge of the land without irrigation"),
}

VARIABLES = (
    Input("crop_area", "ha", _PLANTED, "Area planted", total=True, bounds=_FINITE),
    Input("irrigation", "m3", _PLANTED, "Withdrawal planned for the year", total=True, bounds=_FINITE),
    Input("water_allotment", "m3", _AGENT, "Right to withdraw in a year", total=True, bounds=_FINITE),
    Input("irrigation_efficiency", "1", _AGENT, "Share reaching the soil", default=1, bounds=(0, 1)),
    Input("precipitation_factor", "1", _SUBBASIN, "Scales precipitation", default=1, bounds=(0, 10)),
    Input("temperature_change", "K", _SUBBASIN, "Added to temperature", bounds=(-20, 20)),
    Output("water_supply", "m3", _AGENT, "What the sources could supply, up to the allotment", total=True),
    *(Output(name, "mm", _SUBBASIN, description) for name, (_, description) in DEPTHS.items()),
    *(Output(name, "m3", _SUBBASIN, description, total=True) for name, (_, description) in VOLUMES.items()),
    Output("reservoir_storage", "m3", _SUBBASIN, "Mean content of the reservoir", total=True),
    Output("streamflow", "m3 s-1", _SUBBASIN, "Mean flow at the outlet"),
    Output("blue_water", "m3", (), "Natural yield of the basin", total=True),
    Output("green_water", "m3", (), "Evapotranspiration of the land without irrigation", total=True),
)
