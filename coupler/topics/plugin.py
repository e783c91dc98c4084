"""Registers the built-in sections of the report, as any plugin would."""

from coupler.hooks import hookimpl


@hookimpl
def coupler_sections() -> dict[str, str]:
    return {
        "answer": "coupler.topics.answer:SECTION",
        "scenarios": "coupler.topics.overview:SECTION",
        "basin": "coupler.topics.river:BASIN",
        "cost": "coupler.topics.cost:SECTION",
        "designs": "coupler.topics.designs:SECTION",
        "uncertainty": "coupler.topics.ensemble:UNCERTAINTY",
        "robustness": "coupler.topics.ensemble:ROBUSTNESS",
        "water": "coupler.topics.farms:WATER",
        "burden": "coupler.topics.farms:BURDEN",
        "market": "coupler.topics.farms:MARKET",
        "land": "coupler.topics.farms:LAND",
        "economy": "coupler.topics.economy:SECTION",
        "allocation": "coupler.topics.allocation:SECTION",
        "river": "coupler.topics.river:SECTION",
        "weather": "coupler.topics.weather:SECTION",
        "months": "coupler.topics.months:SECTION",
        "record": "coupler.topics.record:SECTION",
        "results": "coupler.topics.further:ALL",
        "more": "coupler.topics.further:MORE",
        "convergence": "coupler.topics.quality:CONVERGENCE",
        "calibration": "coupler.topics.quality:CALIBRATION",
        "models": "coupler.topics.method:MODELS",
        "inputs": "coupler.topics.method:INPUTS",
    }
