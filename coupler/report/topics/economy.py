"""Prices, yields, output and GDP."""

from __future__ import annotations

from coupler.report import wording
from coupler.report.charting import by_label, by_scenario, ranked
from coupler.report.measures import Totals, at_home, of_home
from coupler.report.parts import Parts
from coupler.report.view import View, change, moves, percent_change, total

INDICES = {"price_index": "Price index of crops", "yield_index": "Yield index of crops"}
_RATIOS = {"price": "Change in real crop prices", "yield": "Change in yields"}


def blind_spot(view: View, totals: Totals) -> str:
    """The fourth limitation of Sapino et al. (2026), where it applies."""
    by_area = view.coupling["land_weights"] == "area"
    is_linked = any(link["name"] == "land use" for link in view.recorded("links", []))
    if not (by_area and is_linked and "water_use" in totals and moves(totals["water_use"])):
        return ""
    return (
        "The economy sees only the hectares in each category of crop, not a switch from irrigated to rainfed "
        "within one, so it may understate the effect."
    )


def parts(view: View, totals: Totals) -> Parts:
    yield blind_spot(view, totals)
    for name, title in _RATIOS.items():
        if view.has(f"{name}_ratio", "category") and moves(view[f"{name}_ratio"]):
            yield by_label(
                view, f"{name}_change", title, percent_change(view[f"{name}_ratio"]).sortby("category")
            )
    for name, title in INDICES.items() if view.over_years else ():
        if name in totals and wording.largest(totals[name] - 1) > 1e-9:
            yield by_scenario(view, name, title, totals[name], "The benchmark is 1.", from_zero=False)
    home = of_home(view.data)
    for name, what in (("gdp", "real GDP"), ("sector_output", "total output")):
        if name in totals and moves(totals[name]):
            yield by_scenario(view, f"{name}_change", f"Change in {what}{home}", change(totals[name]))
    if view.focus is None:
        return
    if view.has("sector_output", "sector") and moves(view["sector_output"]):
        values = percent_change(total(at_home(view.data, "sector_output"), "sector"))
        title = f"Change in output{home}, by sector"
        if view.is_sweep or view.over_years:
            yield ranked(view, "output_by_sector", title, view.at_focus(values), view.focus_caption)
        else:
            yield by_label(view, "output_by_sector", title, values)
    if view.has("gdp", "region") and view.data.sizes["region"] > 1 and moves(view["gdp"]):
        values = view.at_focus(change(view["gdp"]))
        yield ranked(view, "gdp_by_region", "Change in real GDP, by region", values, view.focus_caption)
