from pathlib import Path

import numpy as np
import pytest

import coupler
from coupler import InputError
from coupler_macro.io.model import InputOutput

DOURO = Path(__file__).parents[2] / "configs/douro"
SCENARIOS = ["A", "B", "C", "D1", "D2"]
DIRECT_CHANGE = [-95.5, -90.3, -51.7, 25.8, 34.4]


def murcia(**overrides):
    return coupler.run("murcia", overrides=overrides).squeeze(["year", "region", "agent"], drop=True)


def test_murcia_follows_the_paper():
    results = murcia()
    assert results["farm_output_change"].sel(scenario=SCENARIOS).round(1).values.tolist() == DIRECT_CHANGE
    assert results["output_per_water"].sel(scenario="A").item() == pytest.approx(6.42, abs=0.005)
    # Neither the last row of Table 6 nor the last column of Table 7 is an input.
    idle = 100 * results["idle_area"] / results["idle_area"].sel(scenario="baseline")
    np.testing.assert_allclose(idle.sel(scenario=SCENARIOS), [174.2, 176.8, 142.4, 87.7, 87.7], atol=0.3)
    prices = results["price_effect"].sel(sector=["grains", "grapes", "livestock", "agrofood"])
    np.testing.assert_allclose(prices, [2.22, 5.58, 0.62, 0.44], atol=0.0051)
    assert not results["output_change"].sel(scenario="baseline").any()


def test_murcia_builds_its_own_table_from_ine(reference_data):
    results = murcia(**{"models.macro.table": str(reference_data / "economy/spain_ine/cne_tod_15_en.xlsx")})
    assert results["farm_output_change"].sel(scenario=SCENARIOS).round(1).values.tolist() == DIRECT_CHANGE
    computed, published = results["output_backward_compared"].values.T
    assert len(published) == 31
    assert 0 < np.abs(computed / published - 1).mean() < 0.12  # The paper's own error against surveys.
    total = results["sector_output"].sum("sector")
    np.testing.assert_allclose(total - total[0], results["output_change"].sum("effect"), atol=1)


@pytest.fixture
def own_table(tmp_path):
    (tmp_path / "table.csv").write_text(
        "s,farms,mills,output\nfarms,10,40,100\nmills,20,50,200\nimports,5,10\n"
    )
    (tmp_path / "water.csv").write_text("sector,blue\nfarms,500\nmills,20\n")
    return {"table": tmp_path / "table.csv", "water": tmp_path / "water.csv", "money_unit": 1}


@pytest.mark.parametrize(("linkages", "mills"), [("both", -24), ("backward", -8), ("forward", -16)])
def test_the_model_by_hand(own_table, linkages, mills):
    model = InputOutput.create(**own_table, categories=["farms"], hold_farm_output=True, linkages=linkages)
    model.values["farm_output_ratio"][...] = 0.7
    model.update()
    np.testing.assert_allclose(model.values["sector_output"], [[70, 200 + mills]])
    assert model.values["gdp"].item() == pytest.approx(0.65 * 70 + 0.5 * (200 + mills))
    assert model.values["water_change"].sum() == pytest.approx(-150 + 0.1 * mills)


@pytest.mark.parametrize(
    ("categories", "message"), [(None, "name the farm sectors"), (["farm"], "Did you mean")]
)
def test_the_farm_sectors_must_be_named(own_table, categories, message):
    with pytest.raises(InputError, match=message):
        InputOutput.create(**own_table, categories=categories)


def test_the_douro_runs_one_way():
    overrides = {"models.macro.plugin": "io", "models.hydro": None, "sweep": None}
    results = coupler.run(
        "douro", overrides={**overrides, "scenarios": {"dear": {"micro.water_charge": 0.1}}}
    )
    assert results["converged"].all()
    assert (results["price_ratio"] == 1).all()
    change = results["output_change"].squeeze("year").sel(region="castilla_y_leon")
    np.testing.assert_allclose(change.sel(scenario="baseline"), 0, atol=10)
    assert (change.sel(scenario="dear") < -1e6).all()
    assert -0.02 < (results["gdp"][1] / results["gdp"][0] - 1).sel(region="castilla_y_leon").item() < 0


def test_the_benchmark_is_the_economy_of_the_other_macro_models():
    from coupler_macro.cge.model import Cge

    ours, theirs = (model.create(data=DOURO / "economy") for model in (InputOutput, Cge))
    for name in ("gdp", "sector_output", "land_area"):
        np.testing.assert_allclose(ours.values[name], theirs.values[name], rtol=1e-8)
