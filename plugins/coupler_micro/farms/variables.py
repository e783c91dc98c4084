"""The variables that `pmaup`, `pmp` and `lp` share."""

from coupler import Input, Output, role_variables

_ROLE = role_variables("micro")
_AGENT, _CROP = ("agent",), ("agent", "crop")
_MONEY, _WATER_PRICE = "{currency}", "{currency} m-3"
_FINITE = (0, 1e18)
WEATHER_INPUTS = (
    "expected_yield_ratio",
    "expected_need_ratio",
    "planted",
    "harvest_ratio",
    "water_use_ratio",
)


def _ratio(name: str, description: str) -> Input:
    return Input(name, "1", _CROP, description, default=1, bounds=_FINITE)


VARIABLES = (
    _ROLE["water_charge"],
    _ROLE["water_supply"],
    _ROLE["allotment"],
    Input(
        "refund_share",
        "1",
        _AGENT,
        "Share of its charges that goes back to all by the hectare",
        bounds=(0, 1),
    ),
    Input("buyback_share", "1", _AGENT, "Share of the allotment that is bought back", bounds=(0, 1)),
    Input("buyback_price", _WATER_PRICE, _AGENT, "Yearly payment for the water bought back", bounds=_FINITE),
    _ROLE["irrigation_efficiency"],
    Input(
        "modernisation_cost",
        "{currency} ha-1",
        _AGENT,
        "Yearly cost of an efficiency gain of 1",
        bounds=_FINITE,
    ),
    Input(
        "efficiency_subsidy", "1", _AGENT, "Public share of the modernisation cost", default=1, bounds=(0, 1)
    ),
    Input("water_need_ratio", "1", _AGENT, "Water needs over the benchmark", default=1, bounds=(0.001, 1000)),
    _ROLE["price_ratio"],
    _ROLE["input_price_ratio"],
    _ROLE["yield_ratio"],
    _ratio("price_shock", "A further factor on prices"),
    _ratio("yield_shock", "A further factor on yields, at the same cost"),
    _ratio("cost_ratio", "Variable costs over the benchmark"),
    *(_ROLE[name] for name in WEATHER_INPUTS),
    _ROLE["crop_area"],
    _ROLE["idle_area"],
    Output("unwatered_area", "ha", _AGENT, "Irrigated crops kept without water or harvest", total=True),
    _ROLE["irrigation"],
    _ROLE["water_use"],
    _ROLE["water_allotment"],
    _ROLE["water_available"],
    _ROLE["water_shadow_price"],
    _ROLE["profit"],
    _ROLE["farm_surplus"],
    _ROLE["unpriced_cost"],
    _ROLE["farm_jobs"],
    _ROLE["crop_revenue"],
    _ROLE["crop_output"],
    _ROLE["crop_cost"],
    _ROLE["crop_subsidy"],
    _ROLE["charge_revenue"],
    _ROLE["charge_refund"],
    _ROLE["buyback_payment"],
    _ROLE["buyback_compensation"],
    _ROLE["subsidy_cost"],
    _ROLE["base_revenue"],
    _ROLE["observed_area"],
    _ROLE["calibration_error"],
)
