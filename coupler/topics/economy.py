"""Prices, yields, output and GDP."""

from __future__ import annotations

import xarray as xr

from coupler.report import wording
from coupler.report.charting import by_label, by_scenario, ranked, side_by_side
from coupler.report.memory import remembered
from coupler.report.parts import Parts
from coupler.report.sections import ReportSection
from coupler.report.view import View, change, median, moves, percent_change, total
from coupler.topics.totals import Totals, at_home, of_home, totals_of

INDICES = {"price_index": "Index of crop prices times yields", "yield_index": "Yield index of crops"}
BENCHMARK_IS_ONE = "An index: the benchmark year is 1."
_MEASURES = {"gdp": "real GDP", "sector_output": "total output"}
_WARNING = "Not a measure of cost: the economy sees the farms only through their land."
_RATIOS = {"price": "Change in real crop prices", "yield": "Change in yields"}


def by_economy(view: View, values: xr.DataArray) -> dict[str, xr.DataArray]:
    """Kinds of economy disagree so much that a median over them would be a figure that none gives."""
    return view.by_choice("model_macro", values)


def has_several_economies(view: View) -> bool:
    return bool(by_economy(view, view["converged"]))


def keeps_books(view: View) -> bool:
    """Whether the economy takes the farms' accounts; in an ensemble of several, whether any may."""
    if has_several_economies(view):
        return "accounts" in view.coupling["protocols"]
    return "accounts" in view.links_between("micro", "macro")


def _sees_only_land(view: View) -> bool:
    """The fourth limitation of Sapino et al. (2026). An ensemble records only its first member's links."""
    links = view.links_between("micro", "macro")
    return "land use" in links or (bool(links) and has_several_economies(view) and not keeps_books(view))


def hides_the_cost(view: View, scenario: str | None = None) -> bool:
    """Whether all that GDP shows of this scenario, or else of every one, is a shift of land."""
    return _sees_only_land(view) and "macro" not in view.models_changed(scenario)


def blind_spot(view: View) -> str:
    if not (_sees_only_land(view) and view.models_changed() - {"macro"}):
        return ""
    if view.coupling["land_weights"] == "area":
        seen = "the hectares in each category of crop: not a switch from irrigated to rainfed, nor a charge"
    else:
        seen = "each category's land, weighted by revenue: not the farms' costs, nor a charge"
    mixed = has_several_economies(view)
    model = "An economy that is linked by land, as cge is," if mixed else "The model of the economy"
    return f"{model} sees only {seen}. So its GDP is no measure of the cost."


def _by_economy(view: View, totals: Totals) -> Parts:
    for name, what in _MEASURES.items():
        if name in totals and moves(totals[name]):
            each = {
                model: median(part) for model, part in by_economy(view, percent_change(totals[name])).items()
            }
            title = f"Change in {what}{of_home(view.data)}, by economy model"
            yield by_label(
                view, f"{name}_change", title, side_by_side(each), "The median of the members with each."
            )


@remembered
def _change_by_category(ratios: xr.DataArray) -> xr.DataArray:
    return percent_change(ratios).sortby("category")


def parts(view: View) -> Parts:
    totals = totals_of(view)
    warning = _WARNING if "gdp" in totals and blind_spot(view) else ""
    yield blind_spot(view) if warning else ""
    if has_several_economies(view):
        yield from _by_economy(view, totals)
        return
    for name, title in _RATIOS.items():
        if view.has(f"{name}_ratio", "category") and moves(view[f"{name}_ratio"]):
            yield by_label(view, f"{name}_change", title, _change_by_category(view[f"{name}_ratio"]))
    for name, title in INDICES.items() if view.over_years else ():
        if name in totals and wording.largest(totals[name] - 1) > 1e-9:
            yield by_scenario(view, name, title, totals[name], BENCHMARK_IS_ONE, from_zero=False)
    home = of_home(view.data)
    for name, what in _MEASURES.items():
        if name in totals and moves(totals[name]):
            title = f"Change in {what}{home}"
            yield by_scenario(view, f"{name}_change", title, percent_change(totals[name]), warning)
    if view.focus is None:
        return
    if view.has("sector_output", "sector") and moves(view["sector_output"]):
        values = percent_change(total(at_home(view.data, "sector_output"), "sector"))
        title = f"Change in output{home}, by sector"
        overshoot = (
            "Fixed multipliers can give a loss of over 100%." if (values.values < -100.5).any() else ""
        )
        if view.is_sweep or view.over_years:
            caption = f"{view.focus_caption} {overshoot}".strip()
            yield ranked(view, "output_by_sector", title, view.at_focus(values), caption)
        else:
            yield by_label(view, "output_by_sector", title, values, overshoot)
    if view.has("gdp", "region") and view.data.sizes["region"] > 1 and moves(view["gdp"]):
        values = view.at_focus(change(view["gdp"]))
        caption = f"{view.focus_caption} {warning}".strip()
        yield ranked(view, "gdp_by_region", "Change in real GDP, by region", values, caption)


SECTION = ReportSection("The economy", parts, order=40)
