"""`coupler backtest` and `coupler calibrate farms`, on farms whose true response is known."""

import numpy as np
import pandas as pd
import pytest

import coupler
from coupler.report.sections import Report
from coupler_micro.ces.model import Ces
from coupler_micro.panel import charts
from scripts.validation import farm_backtests, murray_darling

YEARS = range(2001, 2009)
PRICES = [0.02, 0.05, 0.10, 0.03, 0.14, 0.07, 0.22, 0.18]
RAIN = [420, 380, 300, 500, 330, 450, 260, 310]
TRUTH = {
    "supply_elasticity": 1.6,
    "substitution_elasticity": 0.1,
    "effective_rain": 0.7,
    "rainfed_shift": 0.05,
}
CROPS = "crop,permanent\nmaize,no\nhay,no\npear,yes\n"
STUDY = "models: {micro: {plugin: ces, data: farms}}\nscenarios: {dear: {micro.water_charge: 0.1}}\n"
TEST = ("--base", "2001:2001", "--check", "2007:2008")


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    """Four agents' years, as a model with known parameters farms them."""
    rng, data = np.random.default_rng(0), tmp_path_factory.mktemp("truth")
    budgets = pd.DataFrame(
        {
            "crop": ["hay", "maize", "pear"],
            "price": [150, 200, 600],
            "yield": [12, 12, 30],
            "water": [7e3, 6e3, 8e3],
        }
    )
    base = pd.DataFrame({"agent": list("abcd")}).merge(budgets, how="cross")
    base = base.assign(
        area=rng.uniform(50, 150, 12), cost=base["price"] * base["yield"] / 2 + 0.02 * base["water"]
    )
    base.to_csv(data / "activities.csv", index=False)
    (data / "crops.csv").write_text(CROPS)
    (data / "history.csv").write_text("water_price,rain\n0.02,420\n")
    model, years = Ces.create(data=data, **TRUTH), []
    for year, price, rain in zip(YEARS, PRICES, RAIN, strict=True):
        model.values["water_price"][:], model.values["rain"][:], model.values["allotment"][:] = (
            price,
            rain,
            1e9,
        )
        model.update()
        area, water, sales = (
            model.values[name].ravel() for name in ("watered_area", "irrigation", "crop_revenue")
        )
        cost = base["cost"] - 0.02 * base["water"] + price * water / area
        found = {
            "year": year,
            "area": area,
            "water": water / area,
            "yield": sales / area / base["price"],
            "cost": cost,
        }
        years.append(base.assign(**found))
    return pd.concat(years, ignore_index=True)


@pytest.fixture
def study(tmp_path, truth, monkeypatch):
    monkeypatch.setattr(charts, "draw", lambda result: ())

    def write(activities=truth, name="study", **columns):
        farms = tmp_path / name / "farms"
        farms.mkdir(parents=True)
        activities.to_csv(farms / "activities.csv", index=False)
        history = pd.DataFrame({"year": YEARS, "water_price": PRICES, "rain": RAIN} | columns).dropna(
            how="all", axis=1
        )
        history.to_csv(farms / "history.csv", index=False)
        (farms / "crops.csv").write_text(CROPS)
        (farms.parent / "study.yaml").write_text(STUDY)
        return farms.parent

    return write


def told(folder, **changes):
    results = coupler.run(folder, {f"models.micro.{key}": value for key, value in changes.items()})
    return str(Report(results).section("record")) + results.attrs["notes"]


def test_a_model_with_the_true_response_predicts_without_error(study, command, tmp_path, truth, monkeypatch):
    folder, out = study(), tmp_path / "out"
    monkeypatch.undo()
    known = [word for key, value in TRUTH.items() for word in ("--set", f"models.micro.{key}={value}")]
    code, printed = command("backtest", folder, *TEST, "--given", "price", "--out", out, *known)
    assert code == 0, printed
    predicted = pd.read_csv(out / "predictions.csv").merge(truth, on=["agent", "crop", "year"])
    assert len(predicted) == 24 and all((out / name).stat().st_size > 5000 for name in charts.NAMES)
    np.testing.assert_allclose(predicted["area [ha]"], predicted["area"], rtol=1e-6)
    np.testing.assert_allclose(predicted["water [m3]"], predicted["area"] * predicted["water"], rtol=1e-6)
    before, after = (
        truth.query("year == 2001")["area"].to_numpy(),
        truth.query("year > 2006")["area"].to_numpy(),
    )
    scores = pd.read_csv(out / "scores.csv").set_index("predictor")["area_error [%]"]
    assert scores["No change"] == pytest.approx(
        100 * np.abs(after - np.tile(before, 2)).sum() / after.sum(), rel=1e-4
    )

    assert "beat every naive rule" in told(out)
    assert "was not back-tested" in told(folder)
    changed = told(out, supply_elasticity=0.5)
    assert "was not back-tested" in changed and "other parameters" in changed


@pytest.mark.parametrize("given", ["water", "price"])
def test_nothing_else_of_the_checked_years_changes_a_prediction(study, command, tmp_path, truth, given):
    scrambled, checked = truth.copy(), truth["year"] > 2006
    rng = np.random.default_rng(1)
    for column in ("area", "yield", "cost", "water"):
        scrambled.loc[checked, column] = rng.permutation(truth.loc[checked, column]) * rng.uniform(0.5, 2, 24)
    if given == "water":
        totals = [
            (each["area"] * each["water"]).groupby([each["agent"], each["year"]]).transform("sum")
            for each in (truth, scrambled)
        ]
        scrambled["area"] *= totals[0] / totals[1]
    found = []
    for name, activities in (("true", truth), ("scrambled", scrambled)):
        arguments = (*TEST, "--fit", "2001:2003", "--given", given, "--out", tmp_path / f"{name}_out")
        code, printed = command(
            "backtest", study(activities, name), *arguments, "--set", "models.micro.plugin=pmp"
        )
        assert code == 0, printed
        found.append(pd.read_csv(tmp_path / f"{name}_out" / "predictions.csv"))
    pd.testing.assert_frame_equal(*found, rtol=1e-7)


@pytest.mark.long
def test_the_fit_finds_the_true_response_and_an_ensemble_samples_it(study, command, tmp_path):
    out = tmp_path / "fitted"
    code, printed = command("calibrate", "farms", study(), "--fit", "2001:2006", "--out", out)
    assert code == 0, printed
    found = pd.read_csv(out / "parameters.csv").fillna("").set_index(["parameter", "crop"])
    for name, crop in (
        ("supply_elasticity", "maize"),
        ("supply_elasticity", "hay"),
        ("effective_rain", "hay"),
    ):
        assert found.loc[(name, crop), "p05"] < TRUTH[name] < found.loc[(name, crop), "p95"]
        assert found.loc[(name, crop), "value"] == pytest.approx(TRUTH[name], rel=0.2)

    code, printed = command("backtest", out, *TEST, "--given", "water", "--out", tmp_path / "test")
    assert code == 0, printed
    errors = pd.read_csv(tmp_path / "test" / "scores.csv").set_index("predictor")["water_error [%]"]
    assert errors["ces"] < errors.drop("ces").min() / 2
    assert "beat every naive rule" in told(tmp_path / "test", draw=0.3)
    code, printed = command(
        "backtest", out, "--base", 2001, "--check", 2005, "--given", "water", "--out", tmp_path / "no"
    )
    assert code == 2 and "was fitted on 2005" in printed

    members = coupler.run_ensemble(
        out / "ensemble.yaml", {"ensemble.sampling.size": 4}, out=tmp_path / "members", workers=1
    )
    saved = members["water_saved_share"].sel(scenario="dear").squeeze()
    assert len(np.unique(saved)) == 4 and saved.std() < 0.3 * saved.mean()


@pytest.mark.parametrize(
    ("arguments", "history", "message"),
    [
        ("--base 2001:2007 --check 2007:2008 --given water", {}, "--base has 2007 too"),
        ("--base 2001 --check 2007 --fit 2002:2008 --given water", {}, "--fit has 2007 too"),
        ("--base 2001 --check 2007 --fit 2002:2003 --given water", {}, "at least 3 years"),
        ("--base 2001 --check 2009 --given water", {}, "has no rows for 2009"),
        ("--base 2001-2003 --check 2007 --given water", {}, "like 2011:2015"),
        ("--base 2001 --check 2007 --given price", {"water_price": np.nan}, "needs the column 'water_price'"),
        ("--base 2001 --check 2008 --given price", {"rain": [*RAIN[:7], np.nan]}, "no value for 2008"),
    ],
)
def test_a_test_that_would_mislead_is_refused(study, command, tmp_path, arguments, history, message):
    code, printed = command("backtest", study(**history), *arguments.split(), "--out", tmp_path / "out")
    assert code == 2 and message in printed and not (tmp_path / "out").exists()


def test_the_study_is_never_written_over(study, command):
    folder = study()
    code, printed = command("backtest", folder, *TEST, "--given", "water", "--out", folder, "--overwrite")
    assert code == 2 and "would replace" in printed and (folder / "study.yaml").read_text() == STUDY


@pytest.mark.long
def test_the_murray_darling_is_predicted_better_than_by_any_rule(reference_data, tmp_path):
    path = str(murray_darling.build(reference_data / "farms" / "murray_darling", tmp_path))
    assert coupler.run(path)["converged"].all()
    ces, pmaup = (
        farm_backtests.fitted(farm_backtests.read(path, name), farm_backtests.FIT)
        for name in ("ces", "pmaup")
    )
    scores = farm_backtests.pooled_scores(ces)
    np.testing.assert_allclose(scores.loc["No change"], [68.5, 99.1, 68.5, 99.1], atol=0.05)
    assert (scores.loc["ces"] < scores.drop("ces").min()).all() and (
        scores.loc["ces"] < [32, 35, 43, 48]
    ).all()
    assert (farm_backtests.pooled_scores(pmaup).loc["pmaup"] < scores.loc["No change"]).all()
    prices = pd.concat([farm_backtests.market_prices(ces, *test) for test in farm_backtests.TESTS])
    assert prices.corr().iloc[0, 1] >= 0.85
