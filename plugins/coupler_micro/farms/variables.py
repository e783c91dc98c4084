"""The variables that `pmaup`, `pmp` and `lp` share."""

from coupler import Input, Output, role_variables

_ROLE = role_variables("micro")
_AGENT, _CROP = ("agent",), ("agent", "crop")
_SOURCE, _TIER = ("agent", "source"), ("agent", "tier")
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


# Only farms with a table of sources have these.
SOURCE_VARIABLES = (
    Input("source_cap", "m3", _SOURCE, "Right to withdraw from each source", total=True, bounds=_FINITE),
    Input("source_charge", _WATER_PRICE, _SOURCE, "Further charge on each source", bounds=_FINITE),
    Input("source_cost", _WATER_PRICE, _SOURCE, "Cost of water at the benchmark's lift", bounds=_FINITE),
    *(
        _ROLE[name]
        for name in (
            "source_supply",
            "pumping_lift",
            "source_use_ratio",
            "source_allotment",
            "source_withdrawal",
        )
    ),
    Output("source_spending", _MONEY, _SOURCE, "Cost of pumping and delivery, without charges", total=True),
)

VARIABLES = (
    _ROLE["water_charge"],
    Input(
        "tier_start",
        "m3 ha-1",
        _TIER,
        "Use for each irrigable hectare at which a tier starts",
        bounds=_FINITE,
    ),
    Input("tier_charge", _WATER_PRICE, _TIER, "Further charge on the use beyond that", bounds=_FINITE),
    Input("area_charge", "{currency} ha-1", _CROP, "Charge on each hectare watered", bounds=_FINITE),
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
    _ROLE["unwatered_area"],
    Output("watered_area", "ha", _CROP, "Area that gets water", total=True),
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
    *SOURCE_VARIABLES,
)
