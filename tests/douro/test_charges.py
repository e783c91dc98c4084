"""The Douro study end to end."""

import numpy as np
import pytest

import coupler
from coupler.study.bundled import find_study
from coupler_macro.cge.model import Cge
from coupler_micro.pmaup.model import Pmaup

DOURO = find_study("douro").parent
REGION = "castilla_y_leon"
NO_RIVER = {"models.hydro": None}
BY_LAND = NO_RIVER | {"coupling.protocols": ["land_use", "price", "yield"]}
COMPARED = ("crop_area", "water_use", "profit", "price_ratio", "gdp", "sector_output")


@pytest.fixture(scope="module")
def douro():
    return coupler.run("douro").squeeze("year")


@pytest.fixture(scope="module")
def alone():
    """The farms and the economy, outside any study."""
    return Pmaup.create(data=DOURO / "farms"), Cge.create(data=DOURO / "economy")


def charges(*values):
    return {"sweep.micro.water_charge": {"values": list(values)}}


def assert_agree(found, expected, tolerance):
    """Areas agree as shares of each agent's land, water as a share of its right, the rest relatively."""
    scales = {"crop_area": expected.crop_area.sum("crop"), "water_use": expected.water_allotment.clip(1)}
    for name in (*COMPARED, "land_ratio" if "land_ratio" in expected else "input_price_ratio"):
        error = abs(found[name] - expected[name]) / scales.get(name, abs(expected[name]).clip(1))
        assert error.sizes["scenario"] > 0
        assert error.max(skipna=False) < tolerance, name


def test_all_charges_converge_and_save_water(douro):
    np.testing.assert_allclose(douro.water_charge, np.arange(11) / 100)
    assert douro.converged.all()
    assert (douro.residual <= 1e-5).all()
    assert (douro.water_use.sum("agent").diff("scenario") < 0).all()
    assert (douro.water_use <= douro.water_available * (1 + 1e-7) + 1e-6).all()
    assert all("units" in variable.attrs for variable in douro.data_vars.values())


def test_the_water_balance_closes(douro):
    assert abs(douro.water_balance_error).max() < 1e-6


def test_no_shock_reproduces_the_calibrated_baseline_even_after_a_shock(alone):
    scenarios = {"shock": {"micro.water_charge": 0.1}, "none": {"micro.water_charge": 0}}
    results = coupler.run("douro", {"sweep": None, "scenarios": scenarios}).squeeze("year")
    farms, economy = Pmaup.create(data=DOURO / "farms"), alone[1]
    for name in ("baseline", "none"):
        found = results.sel(scenario=name)
        land = farms.values["crop_area"].sum(axis=1, keepdims=True)
        np.testing.assert_allclose(
            found.crop_area / land, farms.values["crop_area"] / land, rtol=0, atol=1e-9
        )
        np.testing.assert_allclose(found.gdp, economy.calibration.gdp * 1e6, rtol=1e-9)
        np.testing.assert_allclose([found.price_ratio, found.input_price_ratio], 1, rtol=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("farms", ["pmaup", "pmp", "lp"])
def test_the_books_agree_in_hardly_more_passes_than_the_link_by_land(farms):
    by_land, books = (
        coupler.run("douro", each | {"models.micro.plugin": farms}) for each in (BY_LAND, NO_RIVER)
    )
    assert books.iterations.sum() <= 1.5 * by_land.iterations.sum()
    sales = books.crop_output.sum("agent").groupby("crop_category").sum().rename(crop_category="category")
    np.testing.assert_allclose(books.covered_output.sel(category=sales.category), sales, rtol=1e-6)
    assert abs(books.walras_error).max() < 1e-11
    # Other growers make up for a little of what the farms give up.
    lost = [float((each[0] - each[-1]).sum()) for each in (books.regional_crop_output, sales)]
    assert 0.8 < lost[0] / lost[1] < 1


def test_the_link_by_land_is_an_equilibrium_of_the_models_run_by_hand(alone):
    farms, economy = alone
    douro = coupler.run("douro", BY_LAND | charges(0.1)).squeeze("year")
    result, region = douro.isel(scenario=-1), economy.labels["region"].index(REGION)
    farms.values["water_charge"][...] = 0.1
    farms.values["price_ratio"][...] = result.price_ratio.sel(category=douro.crop_category)
    farms.update()
    np.testing.assert_allclose(farms.values["crop_area"], result.crop_area, rtol=1e-6, atol=1e-3)

    def by_category(areas):
        summed = areas.sum("agent").groupby("crop_category").sum()
        return summed.reindex(crop_category=list(economy.labels["category"])).values

    # Eq. 18 of Pérez-Blanco et al. (2022).
    coverage = by_category(douro.observed_area) / economy.values["land_area"][region]
    change = by_category(result.crop_area) / by_category(douro.crop_area.isel(scenario=0)) - 1
    economy.values["land_fixed"][region] = 1
    economy.values["land_ratio"][region] = 1 + np.nan_to_num(coverage * change)
    economy.update()
    assert abs(result.price_ratio - 1).max() > 1e-3
    np.testing.assert_allclose(economy.values["price_ratio"][region], result.price_ratio, rtol=0, atol=1e-7)


@pytest.mark.long
@pytest.mark.parametrize("method", ["relaxed", "aitken", "anderson"])
def test_methods_agree_in_any_scenario_order(douro, method):
    results = coupler.run("douro", charges(0.1, 0.02, 0.06) | {"coupling.method": method})
    assert_agree(results.squeeze("year"), douro, 1e-6)


def test_plain_iteration_agrees_where_prices_respond_little_enough_for_it():
    mild = BY_LAND | charges(0.1) | {"coupling.land_coverage": 0.1}
    plain, anderson = (coupler.run("douro", mild | {"coupling.method": m}) for m in ("plain", "anderson"))
    assert_agree(plain, anderson, 1e-6)


def test_results_do_not_depend_on_the_numeraire(douro):
    results = coupler.run("douro", charges(0.1) | {"inputs.macro.numeraire": 3})
    assert_agree(results.squeeze("year"), douro, 1e-6)


@pytest.mark.long
@pytest.mark.parametrize(("farms", "river"), [("pmp", "bucket"), ("lp", "bucket"), ("pmaup", "bucket")])
def test_a_model_is_swapped_with_one_word(farms, river):
    results = coupler.run(
        "douro", charges(0.05, 0.1) | {"models.micro.plugin": farms, "models.hydro.plugin": river}
    )
    assert results.converged.sum() == 3
    assert abs(results.water_balance_error).max() < 1e-6
    assert results.water_saved_share[-1] > 5


def test_anderson_settles_a_stiff_douro_that_plain_iteration_cannot():
    stiff = BY_LAND | charges(0.06) | {"models.micro.plugin": "lp", "coupling.land_coverage": 1}
    stiff |= {"inputs.macro.trade_elasticity_scale": 0.5, "coupling.max_iterations": 30}
    assert coupler.run("douro", stiff).converged.all()
    with pytest.raises(coupler.SolveError, match="cycle"):
        coupler.run("douro", stiff | {"coupling.method": "plain"})


@pytest.mark.long
def test_the_real_files_replace_the_assumed_ones(reference_data, douro):
    """The manual's own command runs all 11 charges on them."""
    crops = reference_data / "farms" / "spain_crops"
    files = {
        "hydro.weather": reference_data / "water" / "aemet_duero",
        "micro.faostat_prices": crops / "faostat_spain_production_value_2010_2022.csv",
        "micro.provincial_yields": [str(crops / f"yield_{crop}_ES.csv") for crop in ("wheat", "maize")],
        "macro.national_table": reference_data / "economy" / "spain_ine" / "cne_tod_16_en.xlsx",
        "macro.regional_shares": reference_data / "economy" / "spain_nuts2" / "labour_shares_2016.csv",
    }
    changes = {f"models.{key}": value for key, value in files.items()}
    results = coupler.run("douro", changes | charges(0.1) | {"models.hydro.weather_years": [1999, 2006]})
    results, douro = results.squeeze("year"), douro.isel(scenario=[0, -1])
    assert abs(results.water_balance_error).max() < 1e-6
    for name in ("precipitation", "gdp", "water_use"):
        assert not np.allclose(results[name], douro[name], rtol=1e-3), f"{name} ignores the files"
