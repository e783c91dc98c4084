import numpy as np
import pandas as pd
import pytest

from coupler import InputError
from coupler_micro.pmaup.model import Pmaup
from coupler_micro.pmp.model import Pmp
from micro.conftest import ACTIVITIES
from scripts.douro import facts, farms

RULES = "constraint,agent,crop,sense,limit,basis\n"
PRICES = "series,year,price\nmaize,2001,90\nmaize,2002,100\nmaize,2003,110\n"


def test_the_bundled_farms_are_what_the_script_builds(douro_folder, tmp_path):
    farms.build(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in douro_folder.iterdir()}
    for path in tmp_path.iterdir():
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(douro_folder / path.name))


def test_the_douro_adds_up_to_the_published_areas(douro):
    model = douro("pmp")
    area = model.values["observed_area"].sum(axis=0)
    irrigated, by_crop = model.coordinates["irrigated"][1], dict(zip(model.labels["crop"], area, strict=True))
    assert (area[irrigated].sum(), area[~irrigated].sum()) == (324_622, 1_875_962)
    for species in facts.SPECIES:
        assert by_crop[f"{species.name}_irrigated"] == species.irrigated_ha
        assert by_crop.get(f"{species.name}_rainfed", 0) == species.rainfed_ha


def test_the_order_of_rows_changes_nothing(douro, douro_folder, tmp_path):
    for path in douro_folder.glob("*.csv"):
        pd.read_csv(path, dtype=str).sample(frac=1, random_state=0).to_csv(tmp_path / path.name, index=False)
    shuffled, model = Pmp.create(data=tmp_path), douro("pmp")
    for each in (shuffled, model):
        each.values["water_charge"][:] = 0.05
        each.update()
    assert shuffled.labels == model.labels
    np.testing.assert_array_equal(shuffled.problem.farms.deviations, model.problem.farms.deviations)
    np.testing.assert_array_equal(shuffled.values["crop_area"], model.values["crop_area"])


def test_one_table_is_enough(folder):
    model = Pmaup.create(data=folder(crops=None))
    assert model.values["allotment"][0] == 230000
    assert model.coordinates["irrigated"][1].tolist() == [True, False, True, False]
    assert model.coordinates["crop_category"][1].tolist() == list(model.labels["crop"])
    assert model.values["attribute_weight"][0, 1] == 0


def test_years_give_means_and_covariances(folder):
    table = (
        "agent,crop,year,area,price,yield,cost,water\n"
        "ana,a,1,10,100,4,100,\nana,a,2,20,200,3,100,\nana,a,3,30,100,8,100,\n"
        "ana,b,1,0,0,0,0,\nana,b,2,30,100,5,0,\nana,b,3,30,100,7,0,\nbob,a,1,0,,,,\n"
    )
    model = Pmp.create(data=folder(activities=table, crops=None), shrinkage=0.5)
    np.testing.assert_allclose(model.values["observed_area"], [[20, 20]])
    np.testing.assert_allclose(model.values["base_revenue"], [[600, 600]])
    covariance = model.problem.activities.covariance[0, 1:, 1:]
    np.testing.assert_allclose(
        np.diag(covariance), [np.var([400, 600, 800], ddof=1), np.var([500, 700], ddof=1)]
    )
    assert covariance[0, 1] == pytest.approx(0.5 * 200 * 100 / np.sqrt(2))
    assert "farm no land: 1, such as 'bob'" in model.notes[0]


def test_series_count_relative_to_their_mean_and_by_zone(folder):
    yields = "series,zone,year,yield\n" + "".join(
        f"maize,{zone},{year},{value}\n"
        for zone, values in (("north", (6, 4, 5)), ("south", (1, 1, 1)))
        for year, value in enumerate(values, 2001)
    )
    model = Pmp.create(data=folder(prices=PRICES, yields=yields, agents="agent,zone\nana,north\n"))
    variance = (model.problem.farms.deviations[0] ** 2).sum(axis=1)
    np.testing.assert_allclose(variance, [0, 0, np.var(2400 * np.array([0.9 * 1.2, 0.8, 1.1]), ddof=1), 0])
    assert model.coordinates["agent_zone"][1].tolist() == ["north"]


def test_series_and_zones_are_found_in_another_spelling(folder):
    prices = "zone," + PRICES.replace("maize", "1,MAIZE") + ",maize_silage,2001,5\n"
    model = Pmp.create(data=folder(prices=prices, agents="agent,zone\nana,01\n"))
    assert (model.problem.farms.deviations[0, 2] ** 2).sum() == pytest.approx(240**2)
    assert "that no crop uses: 1, such as 'maize_silage'" in model.notes[0]


def test_faostat_prices_are_value_over_production(folder):
    table = (
        "Area,Item,Element,Unit,Y2001,Y2001F,Y2002,Y2003\n"
        "Spain,Maize,Production,1000 t,2,A,4,5\nSpain,Maize,Prod_Value,USD,180000,A,400000,550000\n"
    )
    data = folder(fao=table)
    model = Pmp.create(data=data, faostat_prices=data / "fao.csv", exchange_rate=0.9)
    assert model.values["base_revenue"][0, 2] == pytest.approx(12 * 100 * 0.9)
    assert (model.problem.farms.deviations[0, 2] ** 2).sum() == pytest.approx(108**2)


def test_max_area_opens_a_crop_that_is_not_yet_grown(folder, model_type):
    table = (
        "agent,crop,area,price,yield,cost,water,max_area\n"
        "ana,maize,50,200,12,1500,5000,\nana,rye,0,150,3,200,0,30\n"
    )
    model = model_type.create(data=folder(activities=table, crops=None))
    assert model.values["crop_area"][0, 1] == pytest.approx(0, abs=1e-9)
    model.values["water_supply"][:] = 0
    model.update()
    assert 0 < model.values["crop_area"][0, 1] <= 30 + 1e-9


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"activities": ACTIVITIES.replace(",40,", ",-40,")}, r"cell C2 \(area\): -40 ha is below 0"),
        ({"activities": ACTIVITIES.replace(",40,", ",NaN,")}, r"cell C2 \(area\): no value"),
        ({"activities": ACTIVITIES.replace(",12,", ",,")}, r"cell E2 \(yield\): no value"),
        ({"activities": ACTIVITIES.replace("maize", "mays")}, "'mays' is not known"),
        ({"activities": ACTIVITIES.replace("price", "price [USD/t]")}, "stated rate"),
        (
            {"activities": "agent,crop,area,price,yield,cost,water\nana,maize,0,1,1,1,1\n"},
            "every area is zero",
        ),
        ({"activities": "agent,crop,area,price,yield,cost,water\nana,maize,1,0,1,1,1\n"}, "earns no revenue"),
        ({"crops": "crop,irrigated\nmaize,no\nbarley,no\nwheat,no\nalmond,yes\n"}, "'maize' takes water"),
        ({"agents": "agent\nanna\n"}, r"Did you mean 'anna'\?\n.*agents.csv: it needs a row for each agent"),
        (
            {
                "activities": ACTIVITIES.replace(",5000,", ",,"),
                "crops": "crop,irrigated\nmaize,yes\nbarley,no\nwheat,no\nalmond,yes\n",
            },
            r"cell G2 \(water\): no value",
        ),
        (
            {"activities": ACTIVITIES.replace(",40,", ",-40,"), "agents": "agent,allotment\nana,much\n"},
            r"activities.csv, cell C2.*\n.*agents.csv, cell B2",
        ),
        (
            {
                "activities": "agent,crop,year,area,price,yield,cost,water,max_area\n"
                "ana,maize,1,5,9,9,1,0,6\nana,maize,2,9,9,9,1,0,\n"
            },
            r"cell D3 \(area\): the crop's max_area is less",
        ),
        ({"constraints": RULES + "a,,wheat,<=,45,share\n"}, "a share of 45 is more than all the land"),
        ({"constraints": RULES.replace("limit", "limit [acre]") + "a,,wheat,<=,5,total\n"}, "acre"),
        (
            {"agents": "agent,allotment\nana,1000\n"},
            "'ana' is infeasible: no plan meets 'allotment' and 'area of almond'",
        ),
        (
            {
                "constraints": RULES
                + "low,,wheat,<=,5,total\nfine,,maize,<=,50,total\nhigh,,wheat,>=,0.3,share\n"
            },
            "no plan meets 'high' and 'low' on",
        ),
        ({"constraints": RULES + "a,,wheat,below,5,total\n"}, "'below' is not known"),
        ({"constraints": RULES + "a,bob,wheat,<=,5,total\n"}, "'bob' is not known"),
        (
            {"constraints": RULES + "a,,wheat,<=,5,total\na,,maize,<=,6,total\n"},
            r"cell E3 \(limit\): it differs",
        ),
        ({"prices": PRICES.replace("maize", "corn")}, "no crop uses any of its series"),
        ({"prices": PRICES + "mai_ze,2004,9\n"}, r"cell A5 \(series\): 'maize' is spelt in two ways"),
        ({"agents": "agent,valley\nana,Esla\nbob,esla\n"}, r"cell B3 \(valley\): 'esla' is nearly 'Esla'"),
        ({"prices": PRICES.replace("110", "")}, "2 years in common"),
        (
            {"prices": PRICES, "crops": "crop,price_series\nmaize,\nbarley,x\nwheat,\nalmond,\n"},
            "'x' of 'barley'",
        ),
        ({"prices": "zone," + PRICES.replace("maize", "north,maize")}, "for the zone '' of agent 'ana'"),
    ],
)
def test_bad_tables_are_named_with_their_place(folder, tables, message):
    with pytest.raises(InputError, match=message):
        Pmaup.create(data=folder(**tables))


@pytest.mark.parametrize(
    ("units", "note"),
    [
        ({}, None),
        ({"water": "L/ha"}, "an unusual 4.6 m3/ha"),
        ({"price": "EUR/kg"}, "Revenue averages 1,553,000 EUR/ha against costs of 923"),
        ({"yield": "kg/ha"}, "lose money: 1 of 1, such as 'ana'"),
    ],
)
def test_a_wrong_unit_earns_a_note(folder, units, note):
    notes = Pmp.create(data=folder(), tables={"activities": {"units": units}}).notes
    assert [note in each for each in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"exchange_rate": 0.9}, "faostat_prices only"), ({"deficit_levels": [0.8]}, "no irrigated crop has")],
)
def test_options_that_would_do_nothing_are_refused(folder, options, message):
    with pytest.raises(InputError, match=message):
        Pmp.create(data=folder(), **options)


def test_real_prices_and_yields_replace_the_bundled_series(douro, douro_folder, reference_data):
    real = reference_data / "farms" / "spain_crops"
    faostat, wheat = real / "faostat_spain_production_value_2010_2022.csv", real / "yield_wheat_ES.csv"
    options = {"faostat_prices": faostat, "provincial_yields": [wheat, real / "yield_maize_ES.csv"]}
    model, bundled = Pmp.create(data=douro_folder, **options), douro("pmp").values["base_revenue"]
    rows = pd.read_csv(faostat).query("item == 'Wheat'").set_index("element").loc[:, "2010":].astype(float)
    dollars = (rows.loc["Prod_Value"] / rows.loc["Production"]).to_numpy()
    tonnes = pd.read_csv(wheat).query("adm_id == 'ES412' and harvest_year >= 2010")["yield"].to_numpy()
    cell = model.labels["agent"].index("arlanza_01"), model.labels["crop"].index("wheat_rainfed")
    revenue = bundled[cell] * dollars[:11] / dollars[:11].mean() * tonnes / tonnes.mean()
    assert (model.problem.farms.deviations[cell] ** 2).sum() == pytest.approx(revenue.var(ddof=1))
    np.testing.assert_array_equal(model.values["base_revenue"], bundled)
    assert "their variation only" in model.notes[0]
    converted = Pmp.create(data=douro_folder, exchange_rate=0.85, **options).values["base_revenue"]
    assert converted[cell] == pytest.approx(bundled[cell] / 190 * 0.85 * dollars.mean())


def test_the_deltas_units_are_converted(delta):
    values, raw = Pmp.create(**delta).values, pd.read_csv(delta["tables"]["activities"]["file"])
    raw["margin"] = raw["p"] * raw["y"] - raw["omegasupply"] - raw["omegalabor"]
    means = raw.groupby(["g", "i"]).mean()
    assert values["water_use"].sum() == pytest.approx(1233.4818 * means["xland"] @ means["xwater"])
    assert values["profit"].sum() == pytest.approx(means["xland"] @ means["margin"])
