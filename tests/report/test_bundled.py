"""Every bundled study's report in a browser, and its results in a CF checker."""

import copy
import functools
import re

import numpy as np
import pytest
import xarray as xr

from coupler import plots
from coupler.cli import main
from coupler.study.bundled import bundled_studies

pytestmark = pytest.mark.long

THREE_CHARGES = "sweep={micro.water_charge: {values: [0, 0.05, 0.1], unit: EUR/m3}}"
FEW_MEMBERS = ["ensemble.models={macro: [cge, io]}", "ensemble.climates=null", "ensemble.sampling.size=2"]
THREE_YEARS = "models.hydro.weather_years=[2015, 2019]"
PAPERS = "coupling.protocols=[land_use, price, yield, heru]"
# The command, the study, and what narrows it.
RUNS = {name: ("run", name, []) for name in bundled_studies()} | {
    "douro": ("run", "douro", [THREE_CHARGES]),
    "douro-drought": ("run", "douro-drought", ["scenarios.inflow_down_25=null", THREE_YEARS]),
    "douro-modernisation": ("run", "douro-modernisation", ["scenarios.efficiency_85=null", THREE_YEARS]),
    "douro-dynamic": ("run", "douro-dynamic", ["coupling.years=3"]),
    "douro-history": ("run", "douro-history", ["coupling.years=3"]),
    "designs": ("compare", "douro-dynamic", ["coupling.years=2", "scenarios.rising=null", PAPERS]),
    "douro-ensemble": ("ensemble", "douro-ensemble", [THREE_CHARGES, THREE_YEARS, *FEW_MEMBERS]),
}
RIVER = {f"{name}_by_subbasin" for name in ("evapotranspiration", "surface_runoff", "percolation")}
RIVER |= {"groundwater_et_by_subbasin", "water_balance_change"}
SAPINO = {f"designs_{name}_in_baseline" for name in ("price_index", "yield_index")}
SAPINO |= {f"designs_{name}_per_ha_in_baseline" for name in ("profit", "water_use")}
SAPINO |= {f"designs_{name}_single" for name in ("irrigated_area", "rainfed_area", "profit", "water_use")}
SAPINO |= {"designs_price_index_single", "designs_yield_index_single"}
CHARTS = {
    "douro": {"water_use", "profit", "price_change", "land_use_change", "profit_by_agent", *RIVER}
    | {"residual_history", "calibration_error", "models", "cost_by_bearer", "welfare_by_region"},
    "douro-drought": {"outer_residual_history", *RIVER},
    "douro-modernisation": {"subsidy_cost", *RIVER},
    "douro-dynamic": {"water_use_change", "price_index", "social_cost"},
    "douro-history": {"profit", "water_use", "yield_index"},
    "designs": SAPINO,
    "douro-ensemble": {"water_saved_band", "variance_share", "regret", "target_share", "least_policy"}
    | RIVER,
    "murcia": {"farm_output_change", "variable_output_change_by_effect"},
    "drought-allocation": {"sector_output_change", "output_by_sector"},
}
# The labels that reach outside their plot, where they are cut off.
CUT_OFF = """() => [...document.querySelectorAll('.plot text')].filter(text => {
    const own = text.getBoundingClientRect(), plot = text.ownerSVGElement.getBoundingClientRect();
    return own.left < plot.left - 3 || own.right > plot.right + 3 || own.top < plot.top - 3
        || own.bottom > plot.bottom + 3;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def folder_of(tmp_path_factory):
    folders = {}

    def run(name):
        if name not in folders:
            verb, study, changes = RUNS[name]
            folder = tmp_path_factory.mktemp(name)
            options = [f"--set={change}" for change in changes] + ["--workers=1"] * (verb == "ensemble")
            with pytest.raises(SystemExit) as ended:
                main([verb, study, "--out", str(folder), *options])
            assert ended.value.code == 0
            folders[name] = folder
        return folders[name]

    return run


def report_in(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", RUNS)
def test_the_report_has_its_charts_and_names_its_assumed_inputs(folder_of, answer_of, name):
    page = report_in(folder_of(name))
    assert CHARTS.get(name, set()) <= set(re.findall(r'download="(\w+)\.csv"', page))
    assert re.search(r"(The|Both|All \d+) (scenarios?|members) (converged|finished)", answer_of(page))
    assert "Assumed inputs" in page
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r"<[^>]*>", " ", page))


@pytest.mark.parametrize("name", RUNS)
def test_the_report_renders_offline_on_a_desktop_and_a_phone(visit, folder_of, name):
    with visit(folder_of(name) / "report.html") as page:
        page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        # The last is the width of the text on A4 paper.
        for width, media in ((1280, "screen"), (360, "screen"), (680, "print")):
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(CUT_OFF) == []
        page.emulate_media(media="screen")
        assert page.locator("#answer figure:visible").count() == 1
        assert 1 <= page.locator(".figures li:visible").count() <= 4
        assert page.locator("figure:visible svg").count() > 3
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
        assert len(ids) == len(set(ids))


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize("name", ["douro", "douro-dynamic", "designs", "douro-ensemble", "murcia"])
def test_results_follow_cf_but_for_currencies(folder_of, monkeypatch, name):
    checker = pytest.importorskip("compliance_checker.suite").CheckSuite()
    util = pytest.importorskip("compliance_checker.cf.util")
    # The checker reads the whole file anew for each variable, which takes most of its time.
    for search in ("get_auxiliary_coordinate_variables", "get_axis_variables", "get_time_variables"):
        once = functools.cache(getattr(util, search))
        monkeypatch.setattr(util, search, lambda dataset, once=once: copy.copy(once(dataset)))
    checker.load_all_available_checkers()
    with checker.load_dataset(str(folder_of(name) / "results.nc")) as dataset:
        ((checks, crashes),) = checker.run_all(dataset, ["cf:1.11"]).values()

    def complaints(checks):
        failed = [check for check in checks if check.value[0] < check.value[1]]
        return [text for check in failed for text in (*check.msgs, *complaints(check.children or []))]

    assert crashes == {}
    currency = re.compile(r'units for \w+, "[^"]*EUR[^"]*" are not recognized by UDUNITS')
    assert [text for text in complaints(checks) if not currency.fullmatch(text)] == []
    # These show that the checker did look.
    assert complaints(checks)


def test_the_douro_answer_equals_sums_over_its_results(folder_of, answer_of):
    saved = xr.load_dataset(folder_of("douro") / "results.nc").isel(year=0)
    text = answer_of(report_in(folder_of("douro")))

    def fall(values):
        return float(values[0].sum() - values[-1].sum())

    def says(pattern, *expected):
        found = [
            float(each.replace(",", ""))
            for each in re.search(pattern.replace("#", r"([\d,.]+\d)"), text).groups()
        ]
        assert found == pytest.approx([float(each) for each in expected], rel=5e-3)

    water, profit, paid = fall(saved.water_use), fall(saved.profit), -fall(saved.charge_revenue)
    used = fall(
        (saved.evapotranspiration + saved.groundwater_et + saved.consumption)
        / 1e3
        * saved.subbasin_area
        * 1e6
    )
    says(r"irrigation falls by # million m³ \(#%\)", water / 1e6, 100 * water / saved.water_use[0].sum())
    says("really used up, falls by # million m³: #%", used / 1e6, 100 * used / water)
    says(r"profit falls by # million EUR \(#%\)", profit / 1e6, 100 * profit / saved.profit[0].sum())
    cost, farmers, purse = (
        fall(saved.equivalent_variation),
        fall(saved.farm_surplus),
        paid + fall(saved.crop_subsidy),
    )
    says("The cost to society is # million EUR a year", cost / 1e6)
    says("Farmers lose # million EUR, the public purse gains # million", farmers / 1e6, purse / 1e6)
    says("everyone else loses # million", (cost - farmers + purse) / 1e6)
    says("That is # EUR for each m³ no longer consumed", cost / used)
    says("The farms lose # full-time jobs", fall(saved.farm_jobs))
    losses = np.sort((saved.profit[0] - saved.profit[-1]).values)
    says("The 20 that lose most bear #%", 100 * losses[-20:].sum() / losses[losses > 0].sum())
    by_subbasin = saved.profit.groupby("agent_subbasin").sum()
    shares = (100 * (1 - by_subbasin[-1] / by_subbasin[0])).to_series()
    says(f"hardest is {shares.idxmax().replace('_', ' ').title()}, which loses #%", shares.max())
    outlet = saved.streamflow.sel(subbasin="agueda").values
    says("Agueda, its mean flow rises by # m³/s", outlet[-1] - outlet[0])
    assert "no measure of the cost" not in text
    assert "GDP is no measure of the cost" in answer_of(report_in(folder_of("designs")))


def test_over_years_the_river_is_a_mean_and_the_saving_a_sum(folder_of, answer_of):
    saved = xr.load_dataset(folder_of("douro-dynamic") / "results.nc")
    single, baseline = (saved.sel(scenario=name) for name in ("single", "baseline"))
    saving = float((baseline.water_use - single.water_use).sum()) / 1e6
    assert f"Over the 3 years, {saving:,.0f} million m³ less" in answer_of(
        report_in(folder_of("douro-dynamic"))
    )
    drawn = plots.tables(saved)["percolation_by_subbasin"]["Value [mm]"]
    assert sorted(drawn) == pytest.approx(
        sorted((single.percolation - baseline.percolation).mean("year").values)
    )


def test_a_drought_is_not_told_as_a_saving(folder_of, answer_of):
    page = report_in(folder_of("douro-drought"))
    assert "m³ saved" not in page
    ways = "rainfed yield falls by #, need for irrigation rises by #, water available falls by #"
    assert re.search(ways.replace("#", r"[\d.]+%"), answer_of(page))


def test_an_ensemble_gives_medians_and_keeps_its_economies_apart(folder_of, answer_of):
    saved = xr.load_dataset(folder_of("douro-ensemble") / "results.nc").isel(year=0)
    text = answer_of(report_in(folder_of("douro-ensemble")))
    use = saved.water_use.sum("agent").values
    assert f"irrigation falls by {np.median(use[:, 0] - use[:, -1]) / 1e6:,.0f} million m³" in text
    low, high = np.percentile(100 * (1 - use[:, -1] / use[:, 0]), [95, 5])
    assert f"the change is \N{MINUS SIGN}{low:.1f}% to \N{MINUS SIGN}{high:.1f}%" in text
    gdp = saved.gdp.sel(region="castilla_y_leon").values[saved.model_macro.values == "io"]
    assert re.search(rf"falls by {np.median(gdp[:, 0] - gdp[:, -1]) / 1e6:.0f} million EUR \S+ with io", text)
