import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
import toys
from coupler import plots
from coupler.testing import check_model
from coupler_hydro.bucket.model import Bucket
from crops import valley
from hydro.small_basin import rows

DRIER = {"scenarios": {"drier": {"hydro.precipitation_factor": 0.75, "hydro.temperature_change": 2}}}
BY_CALENDAR = {"coupling.protocols": ["heru"]}
BOOKS = ["crop_area", "irrigation", "water_use", "profit", "crop_output"]


@pytest.mark.parametrize("hydro", ["swat_like", "bucket"])
@pytest.mark.parametrize("micro", ["pmaup", "pmp", "lp"])
def test_the_benchmark_climate_gives_the_benchmark_and_a_drier_one_moves_the_plan(tmp_path, micro, hydro):
    study = valley.write(
        tmp_path, valley.with_dam(30), micro=micro, hydro=hydro, allotment=4.2e6, study=DRIER
    )
    results, plain = coupler.run(study), coupler.run(study, BY_CALENDAR)
    xr.testing.assert_allclose(results[BOOKS].isel(scenario=0), plain[BOOKS].isel(scenario=0), rtol=1e-9)
    np.testing.assert_allclose(results["harvest_ratio"].isel(scenario=0), 1, rtol=1e-9)
    valley.assert_books_agree(results)
    assert ["only through their supply" in each.attrs["notes"] for each in (results, plain)] == [False, True]
    base, drier = (results.isel(scenario=each).squeeze() for each in (0, 1))
    need = float(drier["irrigation_need"].sel(crop="maize") / base["irrigation_need"].sel(crop="maize"))
    assert need > 1.1
    assert drier["harvest_ratio"].sel(crop="wheat") < 0.95
    # The allotment binds, so what the thirstier maize can cover follows from its need.
    assert drier["crop_area"].sel(crop="maize") == pytest.approx(700 / need, rel=1e-6)
    np.testing.assert_allclose(results["yearly_profit"].mean("weather"), results["profit"], rtol=1e-9)
    np.testing.assert_allclose(results["yearly_water_use"].mean("weather"), results["water_use"], rtol=1e-9)


def test_a_lost_harvest_saves_no_costs_and_each_year_is_the_static_study_s(tmp_path):
    study = valley.write(tmp_path, valley.with_dam(30), years=6)
    years = coupler.run(study).squeeze()
    revenue = (years["harvest_ratio"] * [700 * 2400, 300 * 665]).sum("crop")
    np.testing.assert_allclose(years["profit"], revenue - 700 * 1400 - 300 * 380, rtol=1e-7)
    np.testing.assert_allclose(years["harvest_ratio"].mean("year"), 1, rtol=1e-9)
    need = years["irrigation_need"].sel(crop="maize")
    np.testing.assert_allclose(years["water_use"], 4.2e6 * need / need.mean(), rtol=1e-7)
    static = coupler.run(study, {"coupling.design": "static"}).squeeze()
    np.testing.assert_allclose(static["yearly_profit"], years["profit"], rtol=1e-7)


@pytest.mark.parametrize("hydro", ["swat_like", "bucket"])
@pytest.mark.parametrize("dam", [False, True])
def test_rain_after_sowing_does_not_change_the_planting(tmp_path, hydro, dam):
    usual = valley.weather()
    failed = usual.assign(
        precipitation=usual["precipitation"] * ~usual["date"].between("2005-03-01", "2005-12-31")
    )
    first, second = (
        coupler.run(
            valley.write(
                tmp_path,
                {"basin/weather": weather} | (valley.with_dam(2) if dam else {}),
                hydro=hydro,
                years=5,
                catchment=3000,
            )
        ).squeeze()
        for weather in (usual, failed)
    )
    assert first["water_supply"].sel(year=2005) < 4.2e6, "the announcement limits the plan"
    xr.testing.assert_allclose(
        first["crop_area"].sel(year=2005), second["crop_area"].sel(year=2005), rtol=1e-9
    )
    assert (second["harvest_ratio"].sel(year=2005) < [1, 0.9] * first["harvest_ratio"].sel(year=2005)).all()
    valley.assert_books_agree(second)


def test_a_dry_year_empties_the_dam_and_lowers_the_next_announcement(tmp_path):
    changed = valley.with_dam(8) | {"basin/weather": valley.weather((2004,))}
    supply = coupler.run(valley.write(tmp_path, changed, years=4, catchment=3000))["water_supply"].squeeze()
    assert supply.sel(year=2005) < 0.8 * supply.sel(year=2004)


def test_with_its_benchmark_years_before_it_no_year_reaches_an_earlier_one(tmp_path):
    changed, fixed = valley.with_dam(2), {"models.hydro.benchmark_years": [2001, 2004]}
    first, second = (
        coupler.run(
            valley.write(tmp_path, changed | {"basin/weather": valley.weather(dry)}, years=5, catchment=3000),
            fixed,
        )
        for dry in ((), (2006,))
    )
    xr.testing.assert_equal(*(each[[*BOOKS, "streamflow"]].sel(year=slice(2005)) for each in (first, second)))


def test_farmers_learn_of_a_change_of_climate_as_it_happens(tmp_path):
    path = {"hydro.precipitation_factor": {"path": {2002: 1, 2003: 0.6}}}
    study = valley.write(tmp_path, valley.with_dam(30), years=9, study={"scenarios": {"drier": path}})
    results = coupler.run(study).sel(scenario="drier", crop="wheat").squeeze()
    expected = results["expected_yield_ratio"].values
    assert list(expected[:2]) == [1, 1]
    assert (np.diff(expected[1:7]) < 0).all()
    static = coupler.run(study, {"coupling.design": "static"}).sel(scenario="drier", crop="wheat")
    np.testing.assert_allclose(expected[6:], static["expected_yield_ratio"].item())


def test_an_allotment_limits_each_year_s_use_and_the_crop_feels_it(tmp_path):
    study = valley.write(
        tmp_path, valley.with_dam(30) | {"basin/weather": valley.weather((2004,))}, years=6, allotment=3.0e6
    )
    capped, free = (
        coupler.run(study, each).squeeze() for each in ({}, {"models.hydro.allotment_limits": "plan"})
    )
    np.testing.assert_allclose(capped["water_use"], np.minimum(free["water_use"], 3.0e6), rtol=1e-9)
    lost = (free["harvest_ratio"] - capped["harvest_ratio"]).sel(crop="maize")
    assert (lost[free["water_use"] <= 3.0e6] == 0).all()
    assert lost.max() > 0


@settings(max_examples=8)
@given(st.integers(0, 99), st.sampled_from(["swat_like", "bucket"]), st.sampled_from([0, 3]), st.booleans())
def test_water_balances_in_any_weather_and_across_the_new_year(tmp_path_factory, seed, hydro, years, dam):
    crops = rows("crop cover irrigated", ("maize", "winter", True), ("wheat", "summer", False))
    changed = {"basin/weather": valley.weather((2003,), seed), "basin/crops": crops} | (
        valley.with_dam(1) if dam else {}
    )
    study = valley.write(tmp_path_factory.mktemp("valley"), changed, hydro=hydro, years=years, catchment=2500)
    valley.assert_books_agree(coupler.run(study))


class Planted(Bucket):
    def setup(self):
        super().setup()
        plan = {"crop_area": [700, 300], "irrigation": [4e6, 0], "water_allotment": 5e6, "planted": 1}
        for name, values in plan.items():
            self.values[name][...] = values


def test_the_river_conforms_while_it_follows_the_crops(tmp_path):
    options = {"data": valley.write(tmp_path, valley.with_dam(1), catchment=2500) / "basin", "dynamic": True}
    check_model(
        Planted,
        options | {"study_protocols": ["crop_water"]},
        inputs={"precipitation_factor": 0.7},
        protocols=["heru", "crop_water"],
    )


@pytest.mark.parametrize("protocols", [["heru"], valley.PROTOCOLS])
def test_two_failed_years_show_in_a_static_study(tmp_path, protocols):
    changed = {
        "basin/weather": valley.weather((2004, 2005)),
        "basin/parameters": rows("parameter value", ("aquifer_days", 30)),
    }
    results = coupler.run(
        valley.write(tmp_path, changed), {"coupling.protocols": protocols}, out=tmp_path / "out"
    )
    delivered = results["plan_delivered"].squeeze().to_series()
    assert list(delivered.index[delivered < 0.1]) == ["2004", "2005"]
    assert results["supply_reliability"].item() == pytest.approx((delivered >= 0.95).mean())
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "fails almost wholly in 2 of them: 2004 and 2005" in page
    assert ("lets wet years make up" in page) == (protocols == ["heru"])
    assert {"hydrograph", "flow_duration", "deficit", "plan_delivered"} <= plots.charts(results).keys()

    months = pd.read_csv(tmp_path / "out/monthly.csv")
    assert list(months)[:5] == [
        "scenario",
        "month",
        "subbasin",
        "streamflow [m3/s]",
        "reservoir_storage [m3]",
    ]
    assert list(months["month"].iloc[[0, -1]]) == ["2002-01", "2007-12"]
    days = pd.to_datetime(months["month"]).dt.days_in_month
    assert np.average(months["streamflow [m3/s]"], weights=days) == pytest.approx(
        results["streamflow"].item()
    )
    under = months["days_under_environmental_flow [d]"]
    assert (under[months["streamflow [m3/s]"] < 0.049] > 0).all()
    assert 0 < under.sum() < days.sum()


def test_a_monthly_csv_of_the_user_s_own_is_not_replaced(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "monthly.csv").write_text("my own")
    with pytest.raises(coupler.InputError, match=r"monthly\.csv that coupler did not write"):
        coupler.run(valley.write(tmp_path), out=out)


def test_observations_are_scored_in_either_design(tmp_path):
    study = valley.write(tmp_path, valley.with_dam(), years=6)
    truth = coupler.run(study, out=tmp_path / "truth").squeeze()
    wheat = truth["harvest_ratio"].sel(crop="wheat").values
    # Twice the swings around another mean, and a place without agents.
    seen = [
        ("wheat", "north", year, 3 * (2 * each - 1))
        for year, each in zip(range(2002, 2008), wheat, strict=True)
    ]
    rows("crop province year yield", *seen, ("wheat", "South", 2002, 1)).to_csv(
        tmp_path / "yields.csv", index=False
    )
    months = pd.read_csv(tmp_path / "truth/monthly.csv")
    months.assign(**{"streamflow [m3/s]": months["streamflow [m3/s]"] / 1.25}).to_csv(tmp_path / "seen.csv")
    files = {"yields": "yields.csv", "flow": "seen.csv", "storage": "seen.csv"}
    named = {"observations": {kind: str(tmp_path / name) for kind, name in files.items()}}
    results = coupler.run(study, named)
    assert "no agent farms in South" in results.attrs["notes"]
    tables = plots.tables(results)
    assert tables["flow_scores"].iloc[0][["KGE", "r", "Bias [%]"]].tolist() == pytest.approx(
        [1 - 0.25 * 2**0.5, 1, 25]
    )
    assert tables["storage_scores"]["NSE"].item() == pytest.approx(1)
    static = plots.tables(coupler.run(study, named | {"coupling.design": "static"}))
    for each in (tables, static):
        assert each["yield_scores"].iloc[0][["r", "Spread"]].tolist() == pytest.approx([1, 0.5])
    with pytest.raises(coupler.InputError, match="Add crop_water"):
        coupler.run(study, named | BY_CALENDAR)


class Maize:
    """Someone else's crop model, whose yield is in proportion to the water that it is given."""

    units = {"water": "m3", "relative_yield": "1"}  # noqa: RUF012

    def initialize(self, config_file=""):
        self.values = {name: np.zeros(1) for name in self.units}

    def update(self):
        self.values["relative_yield"][:] = self.values["water"] / 4.2e6

    def get_input_var_names(self):
        return ["water"]

    def get_output_var_names(self):
        return ["relative_yield"]

    def get_var_units(self, name):
        return self.units[name]

    def get_value_ptr(self, name):
        return self.values[name]

    def set_value(self, name, src):
        self.values[name][:] = src


@pytest.mark.parametrize(
    ("river", "water", "share"),
    [(True, "irrigation", 1), (False, "irrigation", 1), (True, "net_irrigation", 0.8)],
)
def test_a_foreign_crop_model_supplies_the_crops_that_it_knows(tmp_path, river, water, share):
    study, fields = valley.write(tmp_path, valley.with_dam(30), years=3), ["agent", "crop"]
    agro = {
        "bmi": f"{__name__}:Maize",
        "role": "agro",
        "labels": {"agent": ["district"], "crop": ["maize"]},
        "variables": {
            water: {"name": "water", "dims": fields},
            "harvest_ratio": {"name": "relative_yield", "dims": fields},
        },
    }
    changes = {"models.agro": agro, "inputs": {"micro.water_charge": 0.05}} | (
        {} if river else {"models.hydro": None}
    )
    results = coupler.run(study, changes).squeeze()
    harvest = results["harvest_ratio"]
    np.testing.assert_allclose(harvest.sel(crop="maize"), share * results["water_use"] / 4.2e6)
    np.testing.assert_allclose(results["crop_output"], results["crop_area"] * [2400, 665] * harvest)
    ours = coupler.run(study)["harvest_ratio"].sel(crop="wheat").squeeze() if river else 1
    np.testing.assert_allclose(harvest.sel(crop="wheat"), ours)


class Weather(coupler.Model):
    role = "agro"
    variables = (coupler.role_variables("agro")["harvest_ratio"],)

    def setup(self):
        self.define({"agent": toys.AGENTS, "crop": ["maize"]})

    def step(self):
        self.values["harvest_ratio"][:] = 0.5


class Harvesting(toys.Farms):
    """It has no input `planted`, and would plant anew at any price."""

    variables = (*toys.Farms.variables, coupler.role_variables("micro")["harvest_ratio"])

    def step(self):
        super().step()
        self.values["crop_output"][:] *= self.values["harvest_ratio"]


def test_a_farm_model_that_cannot_hold_its_plan_is_kept_from_the_harvest_s_prices(toy_plugin, tmp_path):
    study = toys.write_study(tmp_path, ["micro", "macro"], inputs={"micro.water_charge": 0.1})
    models = {"models.agro": {"bmi": f"{__name__}:Weather"}, "coupling.protocols": valley.PROTOCOLS}
    with pytest.raises(coupler.InputError, match="lacks the input 'harvest_ratio'"):
        coupler.run(study, models)
    plain, results = (
        coupler.run(study),
        coupler.run(study, models | {"models.micro": {"bmi": f"{__name__}:Harvesting"}}),
    )
    np.testing.assert_allclose(results["crop_area"], plain["crop_area"], rtol=1e-9)
    np.testing.assert_allclose(results["crop_output"], plain["crop_output"] * [0.5, 1, 1], rtol=1e-9)
    assert any("sells its harvest at the prices" in note for note in json.loads(results.attrs["notes"]))


class Restarted(Maize):
    """Someone else's farm, which remembers nothing. It plants less as water gets dearer."""

    units = {  # noqa: RUF012
        "water_charge": "EUR m-3",
        "planted": "1",
        "harvest_ratio": "1",
        "planned_area": "ha",
        "crop_area": "ha",
    }

    def update(self):
        values = self.values
        chosen = 700 * (1 - values["water_charge"]) * values["harvest_ratio"]
        values["crop_area"][:] = values["planned_area"] if values["planted"].all() else chosen

    def get_input_var_names(self):
        return list(self.units)[:-1]

    def get_output_var_names(self):
        return ["crop_area"]


def test_a_foreign_farm_model_is_given_its_plan_back_and_may_not_change_it(tmp_path):
    def run(*inputs):
        variables = {"water_charge": {"dims": ["agent"]}, "crop_area": {"dims": toys.FIELDS}}
        variables |= {name: {"dims": ["agent"] if name == "planted" else toys.FIELDS} for name in inputs}
        labels = {"agent": ["upper"], "crop": ["maize"]}
        farm = {"bmi": f"{__name__}:Restarted", "role": "micro", "labels": labels, "only_listed": True}
        crops = {"bmi": f"{__name__}:Halving", "role": "agro", "labels": labels}
        study = {
            "models": {
                "micro": farm | {"variables": variables},
                "agro": crops
                | {"variables": {"harvest_ratio": {"name": "relative_yield", "dims": toys.FIELDS}}},
            },
            "coupling": {"protocols": ["crop_water"]},
            "scenarios": {"charge": {"micro.water_charge": 0.1}},
        }
        (tmp_path / "study.yaml").write_text(json.dumps(study))
        return coupler.run(tmp_path / "study.yaml")

    results = run("harvest_ratio", "planted", "planned_area")
    np.testing.assert_allclose(results["crop_area"].squeeze(), [700, 630])
    np.testing.assert_allclose(results["harvest_ratio"], 0.5)
    for inputs in (["harvest_ratio", "planted"], ["harvest_ratio"]):
        with pytest.raises(coupler.InputError, match="changed its crop_area after planting"):
            run(*inputs)


class Halving(Maize):
    def update(self):
        self.values["relative_yield"][:] = 0.5


@pytest.mark.parametrize("name", ["micro.planted", "hydro.planted", "hydro.benchmark_area"])
def test_a_scenario_may_not_set_what_the_protocol_holds(tmp_path, name):
    with pytest.raises(coupler.InputError, match="which would overwrite this"):
        coupler.run(valley.write(tmp_path), {"scenarios": {"early": {name: 1}}})


def test_a_crop_marked_irrigated_that_no_farm_waters_grows_as_rainfed(tmp_path):
    crops = rows("crop cover irrigated", ("maize", "summer", True), ("wheat", "winter", True))
    marked, rainfed = (
        coupler.run(valley.write(tmp_path, valley.with_dam(30) | changed, study=DRIER))
        for changed in ({"basin/crops": crops}, {})
    )
    xr.testing.assert_allclose(marked["harvest_ratio"], rainfed["harvest_ratio"], rtol=1e-9)
    assert "grows as rainfed" in marked.attrs["notes"]


def test_a_southern_summer_over_years_gets_a_note(tmp_path):
    crops = rows(
        "crop cover irrigated sowing_day harvest_day",
        ("maize", "summer", True, 290, 80),
        ("wheat", "winter", False, 130, 330),
    )
    notes = coupler.run(valley.write(tmp_path, {"basin/crops": crops}, years=1)).attrs["notes"]
    assert "The season of maize is well under way" in notes
    assert "under way" not in coupler.run(valley.write(tmp_path, years=1)).attrs["notes"]


def test_stated_choices_follow_the_weather_too(tmp_path):
    survey = {
        "farms/activities": rows(
            "agent crop area revenue water",
            ("district", "maize", 700, 2400, 6000),
            ("district", "wheat", 300, 665, 0),
        ),
        "farms/agents": rows("agent idle_area", ("district", 0)),
        "farms/transitions": rows("situation crop maize wheat idle", ("dry", "maize", 50, 50, 0)),
    }
    changed = valley.with_dam(30)
    stated = coupler.run(
        valley.write(tmp_path / "stated", changed | survey, micro="stated_choice", study=DRIER)
    )
    usual = coupler.run(valley.write(tmp_path / "usual", changed, study=DRIER))
    np.testing.assert_allclose(stated["harvest_ratio"], usual["harvest_ratio"], rtol=1e-6)
    np.testing.assert_allclose(stated["crop_output"], stated["harvest_ratio"] * [700 * 2400, 300 * 665])
    np.testing.assert_allclose(stated["water_use"], 4.2e6 * stated["expected_need_ratio"].sel(crop="maize"))
    valley.assert_books_agree(stated)


def test_all_four_designs_are_compared_with_their_months(tmp_path, command):
    study = valley.write(tmp_path, valley.with_dam(30), years=3, study=DRIER)
    code, printed = command("compare", study, "--out", tmp_path / "out")
    assert code == 0, printed
    months = pd.read_csv(tmp_path / "out/monthly.csv")
    assert months.groupby("design").size().to_dict() == {
        "dynamic": 72,
        "myopic": 72,
        "static": 144,
        "uncoupled": 144,
    }


def test_a_budget_includes_small_shortfalls_of_the_benchmark_and_no_farm_gets_more_than_its_right(tmp_path):
    wetter = {
        "scenarios": {
            "wetter": {"hydro.precipitation_factor": 1.02},
            "cap": {"micro.allotment": {"times": 0.8}},
        }
    }
    study = valley.write(tmp_path, catchment=36_000, allotment=4.2e6, study=wetter)
    results, plain = coupler.run(study).squeeze(), coupler.run(study, BY_CALENDAR).squeeze()
    assert 0.95 < results["plan_delivered"][0].min() < 0.99
    for name in BOOKS:
        np.testing.assert_allclose(results[name][0], plain[name][0], rtol=1e-9)
    assert (results["water_use"] <= results["water_allotment"] * (1 + 1e-9)).all()
    valley.assert_books_agree(results)


def test_a_static_plan_that_is_cut_to_fit_the_supply_is_counted(tmp_path):
    drought = {"scenarios": {"dry": {"hydro.precipitation_factor": 0.6}}}
    study = valley.write(tmp_path, valley.with_dam(4), catchment=4000, allotment=4.2e6, study=drought)
    results = coupler.run(study)
    assert list(results["water_available"].squeeze() < 0.95 * 4.2e6) == [False, True]
    assert list(plots.tables(results)["dry_years"]["Agents who plant less for want of water"]) == [0, 1]


def test_observed_places_may_mix_agents_and_their_groups_and_flows_may_be_weekly(tmp_path):
    study = valley.write(tmp_path, valley.with_dam())
    seen = [
        ("wheat", place, year, year - 2000) for place in ("North", "district") for year in (2002, 2003, 2004)
    ]
    rows("crop place year yield", *seen).to_csv(tmp_path / "yields.csv", index=False)
    weeks = pd.DataFrame({"subbasin": "river", "date": pd.date_range("2003-01-01", "2003-12-31", freq="7D")})
    weeks.assign(flow=weeks.index + 1).to_csv(tmp_path / "flow.csv", index=False)
    named = {"observations": {kind: str(tmp_path / f"{kind}.csv") for kind in ("yields", "flow")}}
    results = coupler.run(study, named)
    tables = plots.tables(results)
    assert {"North", "District"} <= set(tables["yield_scores"]["Place"].str.capitalize())
    assert tables["flow_scores"]["Months"].item() == 12
    assert "not scored" not in results.attrs["notes"]
