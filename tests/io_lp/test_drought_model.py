from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import coupler
from coupler import InputError
from coupler_macro.io_lp import allocate
from coupler_macro.io_lp.model import DroughtProgramme
from coupler_macro.iotables import read_io_table, read_water

CONFIGS = Path(__file__).resolve().parents[2] / "configs"


@pytest.fixture
def model(files):
    return DroughtProgramme.create(table=files / "table.csv", water=files / "water.csv", categories=["farms"])


def output_after(model, **inputs):
    for name, values in inputs.items():
        model.values[name][...] = values
    model.update()
    return (model.values["sector_output"].ravel() / 1e6).tolist()


def test_no_cut_gives_the_base_year(model):
    assert output_after(model) == [100, 200, 500]
    assert model.values["gdp"] == approx([660e6])


def test_a_basin_s_cuts_apply_to_the_whole_region(model):
    assert output_after(model, blue_water_ratio=0.8) == approx([75, 200, 500])
    assert model.values["gdp"] == approx([635e6])
    assert model.values["blue_shadow_price"].ravel() == approx(1e6 / 8)
    assert model.values["total_employment_change"] == approx([-22.5])
    assert output_after(model, pooled=0) == approx([80, 160, 400])
    assert output_after(model, blue_water_ratio=1.3, green_water_ratio=0.5) == approx([50, 200, 500])


def test_cuts_of_group_sector_and_region_combine_by_their_maximum(model):
    groups = model.labels["water_group"]
    model.values["climate_blue_cut"][groups.index("agriculture")] = 0.5
    model.values["policy_blue_cut"][groups.index("agriculture")] = 0.4
    after = output_after(model, pooled=0, blue_cut=[0.1, 0.3, 0], blue_water_ratio=0.9)
    assert after == approx([50, 140, 450])


def test_farm_output_passes_through_both_ways_within_the_same_water(model):
    assert output_after(model, farm_output_ratio=0.7) == approx([70, 200, 500])
    assert output_after(model, farm_output_ratio=1.1) == approx([110, 200, 500])
    assert model.values["blue_water_use"].ravel() == approx([800, 150, 50])


def test_water_that_the_farms_have_already_lost_is_not_cut_twice(model):
    assert output_after(model, farm_output_ratio=0.7, blue_water_ratio=0.8) == approx([70, 200, 500])


def test_a_tie_is_broken_alike_whatever_was_solved_before(files):
    (files / "table.csv").write_text(
        "sector,a,b,final demand\na,0,0,5\nb,0,0,5\nvalue added,5,5\noutput,5,5\n"
    )
    (files / "water.csv").write_text("sector,blue\na,10\nb,10\n")

    def tied(*earlier):
        model = DroughtProgramme.create(table=files / "table.csv", water=files / "water.csv")
        for max_loss in earlier:
            output_after(model, blue_water_ratio=0.9, max_loss=max_loss)
        return output_after(model, blue_water_ratio=0.9, max_loss=1)

    assert tied([0, 1]) == tied([1, 0]) == tied() and sum(tied()) == approx(9)


def test_cuts_by_group_need_groups(files):
    (files / "water.csv").write_text("sector,blue,group\nfarms,8,agriculture\nshops,1,\n")
    model = DroughtProgramme.create(table=files / "table.csv", water=files / "water.csv")
    with pytest.raises(InputError, match="'shops' is in none"):
        output_after(model, policy_blue_cut=0.1)
    (files / "water.csv").write_text("sector,blue,group\nshops,1,service\n")
    with pytest.raises(InputError, match="Did you mean 'services'"):
        DroughtProgramme.create(table=files / "table.csv", water=files / "water.csv")


def test_bad_settings_are_refused(model, files):
    with pytest.raises(InputError, match="0 or 1"):
        output_after(model, pooled=0.5)
    with pytest.raises(InputError, match="needs 'water'"):
        DroughtProgramme.create(table=files / "table.csv")


def test_each_region_of_the_douro_economy_has_its_own_pool():
    model = DroughtProgramme.create(data=CONFIGS / "douro" / "economy")
    base, region = model.values["blue_water_use"].copy(), model.labels["region"].index("castilla_y_leon")
    model.values["blue_water_ratio"][region] = 0.7
    model.update()
    assert model.values["blue_water_use"][region].sum() == approx(0.7 * base[region].sum(), rel=1e-9)
    assert np.flatnonzero(model.values["blue_shadow_price"].any(1)).tolist() == [region]
    change = model.values["total_output_change"]
    assert (change < 0).all() and change.argmin() == region


def test_the_douro_takes_output_from_its_farms_and_cuts_from_its_basin():
    scenarios = {"dear": {"micro.water_charge": 0.1}, "dry": {"hydro.precipitation_factor": 0.8}}
    results = coupler.run(
        "douro", overrides={"models.macro.plugin": "io_lp", "sweep": None, "scenarios": scenarios}
    ).squeeze("year")
    assert results["converged"].all()
    region = results.sel(region="castilla_y_leon")
    base, dear, dry = (region.sel(scenario=name) for name in ("baseline", *scenarios))
    np.testing.assert_allclose(base["sector_output_change"], 0, atol=1e-7)
    # The farms' loss reaches the crop sectors about one for one, and their suppliers on top of that.
    lost = float((dear["crop_output"] - base["crop_output"]).sum())
    by_sector = dear["sector_output"] - base["sector_output"]
    assert float(by_sector.sel(sector=results["category"].values).sum()) == approx(lost, rel=0.1)
    assert 2 * lost < by_sector.sum() < lost < dear["gdp"] - base["gdp"] < 0
    blue, green = (float(dry[name] / base[name]) for name in ("blue_water", "green_water"))
    assert blue < green < 1
    assert float(dry["blue_water_use"].sum() / base["blue_water_use"].sum()) <= blue + 1e-9
    assert float(dry["sector_output_change"].sel(sector="livestock")) == approx(100 * (green - 1))


def test_the_study_runs_the_paper_s_scenarios():
    results = coupler.run("drought-allocation").squeeze()
    table = read_io_table(CONFIGS / "drought-allocation" / "table.csv")
    water, _ = read_water(CONFIGS / "drought-allocation" / "water.csv", table)
    groups = ("agriculture", "mining", "manufacture", "water_supply", "services")
    rules = {"fixed": ("fixed", 1), "optimal": ("optimal", 1), "capped": ("optimal", 0.9)}
    for climate, cut in {"mild": 0.2, "severe": 0.8}.items():
        weather = {"green_cut": cut * (water["group"] == "agriculture")}
        weather["blue_cut"] = cut * water["group"].isin(["agriculture", "water_supply"])
        for policy, shares in {"light": (5, 5, 5, 2, 1), "heavy": (75, 50, 50, 25, 30)}.items():
            restricted = water["group"].map(dict(zip(groups, shares, strict=True))) / 100
            cuts = [pd.DataFrame(weather), restricted.to_frame("blue_cut")]
            change = {}
            for name, (rule, cap) in rules.items():
                change[name] = float(
                    results["total_output_change"].sel(scenario=f"{climate}_{policy}_{name}")
                )
                assert change[name] == approx(
                    allocate(table, water, cuts, allocation=rule, max_loss=cap).change["output"]
                )
            assert change["fixed"] < change["capped"] <= change["optimal"] < 0
