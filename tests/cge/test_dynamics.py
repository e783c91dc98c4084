import numpy as np
import pandas as pd
import pytest

from coupler import InputError, TableSource
from coupler_macro.cge.paths import read_paths

REGIONS = ("r0", "r1", "r2")
GDP_GROWTH, POPULATION_GROWTH = np.array([1.015, 1.03, 1.0]), np.array([0.996, 1.01, 1.002])
IAMC = """Model,Scenario,Region,Variable,Unit,2010,2015,2020,2025,Notes
OECD,SSP2,ESP,GDP|PPP,billion US$2005/yr,90,100,121,130,see the manual
OECD,SSP2,FRA,GDP|PPP,billion US$2005/yr,,200,,200,
OECD,SSP2,DEU,GDP|PPP,billion US$2005/yr,300,300,400,500,
IIASA,SSP2,ESP,Population,million,46,46,46,46,
IIASA,SSP2,FRA,Population,million,60,60,60,60,
IIASA,SSP2,DEU,Population,million,80,80,87,80,
IIASA,SSP2,DEU,Population|Female,million,0,41,41,41,
OECD,SSP3,ESP,GDP|PPP,billion US$2005/yr,90,100,105,110,
"""


@pytest.fixture
def growth_table(tmp_path):
    rows = [
        (region, year, 7 * gdp ** (year - 2010), 3 * population ** (year - 2010))
        for region, gdp, population in zip(REGIONS, GDP_GROWTH, POPULATION_GROWTH, strict=True)
        for year in (2010, 2020, 2028)
    ]
    pd.DataFrame(rows, columns=["region", "year", "gdp", "population"]).to_csv(
        tmp_path / "paths.csv", index=False
    )
    return tmp_path / "paths.csv"


def history(model, years, before_each=lambda year: None):
    steps = []
    for year in range(years):
        before_each(year)
        model.update()
        steps.append({name: values.copy() for name, values in model.values.items()})
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


def cut_land(model):
    model.values["land_fixed"][0], model.values["land_ratio"][0, 0] = 1, 0.8
    return model


def test_without_trends_or_accumulation_every_year_is_the_static_one(create, growth_table):
    static = history(cut_land(create(paths=growth_table, first_year=2017)), 3)
    dynamic = history(cut_land(create(dynamic=True, fixed_capital=True)), 3)
    for name in ("gdp", "price_ratio", "yield_ratio", "sector_output", "capital_stock"):
        np.testing.assert_allclose([*dynamic[name], *static[name]], [static[name][0]] * 6, rtol=1e-11)


def test_capital_accumulates_once_a_year_however_many_passes_it_takes(create):
    model = create(dynamic=True)

    def trial_passes(year):
        saved = model.save_state()
        for ratio in np.linspace(0.5, 0.9, year):
            model.values["land_ratio"][0, 0] = ratio
            model.update()
            model.restore_state(saved)
        cut_land(model)

    passes, plain = history(model, 5, trial_passes), history(cut_land(create(dynamic=True)), 5)
    capital = passes["capital_stock"]
    np.testing.assert_allclose(capital[1:], 0.96 * capital[:-1] + passes["investment"][:-1], rtol=1e-7)
    np.testing.assert_allclose(capital, plain["capital_stock"], rtol=1e-10)
    assert (np.abs(capital[-1] / capital[0] - 1) > 0.01).all()


def test_the_baseline_meets_its_path_and_policy_keeps_its_productivity(create, growth_table):
    options = {"dynamic": True, "paths": growth_table, "first_year": 2017}
    model = create(**options)
    benchmark = model.values["gdp"].copy()
    baseline = history(model, 12)
    np.testing.assert_allclose(baseline["gdp"], benchmark * GDP_GROWTH ** np.arange(12)[:, None], rtol=1e-10)
    with pytest.raises(InputError, match="paths end in 2028, but the study reaches 2029"):
        model.update()

    def scenario(model):
        def take_productivity(year):
            model.values["baseline_productivity"][...] = baseline["trend_productivity"][year]

        return history(model, 12, take_productivity)

    unchanged, policy = scenario(create(**options)), scenario(cut_land(create(**options)))
    for name in ("gdp", "price_ratio", "capital_stock"):
        np.testing.assert_allclose(unchanged[name], baseline[name], rtol=1e-9)
    np.testing.assert_allclose(policy["trend_productivity"], baseline["trend_productivity"], rtol=1e-10)
    assert (policy["gdp"][:, 0] < (1 - 1e-5) * baseline["gdp"][:, 0]).all()


def test_trends_act_as_the_inputs_of_the_same_meaning(create, tmp_path):
    rows = "".join(f"{region},2017,1,2,3\n{region},2018,1.1,1.8,3.06\n" for region in REGIONS)
    (tmp_path / "paths.csv").write_text("region,year,labor,land,productivity\n" + rows)
    model = cut_land(create(dynamic=True, fixed_capital=True, paths=tmp_path / "paths.csv", first_year=2017))
    trended = history(model, 2)
    assert trended["land_use_ratio"][1, 0, 0] == pytest.approx(0.8 * 0.9)
    static = cut_land(create())
    static.values["land_ratio"][...] *= 0.9
    static.values["labour_ratio"][...], static.values["baseline_productivity"][...] = 1.1, 1.02
    static.update()
    np.testing.assert_allclose(trended["sector_output"][1], static.values["sector_output"], rtol=1e-10)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_iamc_layout_is_filtered_summed_and_interpolated(suffix, tmp_path):
    (tmp_path / "ssp.csv").write_text(IAMC)
    frame = pd.read_csv(tmp_path / "ssp.csv").rename(
        columns=lambda name: int(name) if name.isdigit() else name
    )
    frame.to_excel(tmp_path / "ssp.xlsx", index=False)
    source = TableSource(file=tmp_path / f"ssp.{suffix}", where={"scenario": "SSP2"})
    paths = read_paths(source, ["galicia", "europe", "fra"], 2015, {"europe": ["FRA", "DEU"], "*": "ESP"})
    np.testing.assert_allclose(paths.after(5)["gdp"], [1.21, 1.2, 1])
    np.testing.assert_allclose(paths.after(5)["population"], [1, 1.05, 1])
    assert paths.after(2)["gdp"][0] == pytest.approx(1.21**0.4)


@pytest.mark.parametrize(
    ("text", "year", "message"),
    [
        (IAMC, 2015, r"cell H9 .*another row differs for gdp in 'ESP'.*where"),
        (IAMC.replace("SSP3,ESP,GDP|PPP,billion", "SSP3,ESP,GDP|PPP,million"), 2015, "units differ"),
        ("region,year,gdp\nESP,2020,1\nESP,2030,2", 2017, "runs from 2020 to 2030"),
        ("region,year,gdp\nFRA,2017,1", 2017, "no path for 'ESP'.*path_regions"),
        ("region,year,gdp\nESP,2017,1\nESP,2020,0", 2017, "cell C3 .*must be positive"),
        ("region,year,gdp,productivity\nESP,2017,1,1", 2017, "decides productivity"),
        ("region,year,gdp,land\nESP,2017,1,\nFRA,2017,1,1", 2017, "no path of land in 'ESP'"),
        ("region,year,output\nESP,2017,1", 2017, "holds no path"),
    ],
)
def test_wrong_paths_are_refused(text, year, message, tmp_path):
    (tmp_path / "paths.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_paths(TableSource(file=tmp_path / "paths.csv"), ["ESP"], year, {})
