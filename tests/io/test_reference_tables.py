import numpy as np
import pandas as pd
import pytest

from coupler import InputError
from coupler_macro import io
from coupler_macro.iotables import Layout, aggregate, read_io_table, read_supply_use, write_io_table


@pytest.fixture(scope="module")
def economy(reference_data):
    return reference_data / "economy"


@pytest.fixture(scope="module")
def spain(economy):
    return read_io_table(economy / "spain_ine/cne_tod_15_en.xlsx")


def test_the_uk_matches_ons(economy):
    folder = economy / "uk_ons_2010"
    table, published = (
        read_io_table(folder / "iot_domestic_pxp.csv"),
        pd.read_csv(folder / "published_multipliers.csv"),
    )
    inverse = pd.read_csv(folder / "published_leontief_inverse.csv", dtype={"code": str}, index_col="code")
    pairs = [
        (io.leontief_inverse(table), inverse.loc[table.sectors, table.sectors]),
        (io.multipliers(table)["output_backward"], published["Output multiplier"]),
        (io.account_multipliers(table, table.value_added)["multiplier"], published["GVA multiplier"]),
        (
            io.account_multipliers(table, table.inputs_of("labour"))["effect"],
            published["Employment cost effects"],
        ),
    ]
    assert len(table.sectors) == 127
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-9)


def test_ine_2015_gives_the_derived_table(economy, spain):
    derived = pd.read_csv(economy / "spain_ine/derived_2015_ixi_domestic.csv", index_col="code").drop(
        columns="label"
    )
    rows = [
        spain.inputs_of(kind)
        for kind in ("imports", "product_taxes", "labour", "production_taxes", "capital")
    ]
    np.testing.assert_allclose(
        spain.flows.join(spain.final_demand), derived.iloc[:63, :-1], rtol=0, atol=1e-6
    )
    np.testing.assert_allclose([*rows, spain.output], derived.iloc[63:, :63], rtol=0, atol=1e-6)
    assert io.multipliers(spain)["output_backward"][["1", "5"]].round(4).tolist() == [1.8168, 2.4803]


def test_estimated_valuation_and_imports_come_near_the_published(economy, spain):
    estimated = read_io_table(economy / "spain_ine/cne_tod_15_en.xlsx", Layout(prices="purchasers"))
    np.testing.assert_allclose([estimated.sales, estimated.costs], [spain.output] * 2)
    errors = io.multiplier_errors(*(io.multipliers(table)["output_backward"] for table in (estimated, spain)))
    assert errors[1] < 5


@pytest.mark.parametrize(("prices", "shape"), [(None, (65, 65)), ("purchasers", (110, 81))])
def test_ine_2016_gives_its_published_totals(economy, prices, shape):
    tables = read_supply_use(economy / "spain_ine/cne_tod_16_en.xlsx", Layout(prices=prices))
    assert tables.supply.shape == shape
    for table in (tables.symmetric("industry"), tables.symmetric("product")):
        np.testing.assert_allclose([table.sales, table.costs], [table.output] * 2, atol=1e-6)
        assert [table.output.sum(), table.value_added.sum()] == pytest.approx([1_954_167, 1_010_688])


def test_eurostat_has_the_same_uk_economy_as_ons(economy):
    long = read_io_table(economy / "eurostat_long_uk/naio_cp17_r2_UK.csv")
    wide = read_io_table(economy / "uk_ons_2010/iot_domestic_pxp.csv")
    assert len(long.sectors) == 65
    shares = [table.value_added.sum() / table.output.sum() for table in (long, wide)]
    assert shares[0] == pytest.approx(shares[1], rel=1e-4)
    domestic = [table.flows.to_numpy().sum() / table.output.sum() for table in (long, wide)]
    assert domestic[0] == pytest.approx(domestic[1], rel=0.05)


def test_the_regions_of_wiod_add_up_to_its_eu_table(economy):
    world = read_io_table(economy / "wiod_2007/mrio_4region_2007.csv")
    union = read_io_table(economy / "wiod_2007/EU27_2007_domestic.csv")
    merged = aggregate(world, regions=dict.fromkeys(["ESP", "GBR", "REU"], "EU"))
    np.testing.assert_array_equal(merged.flows.iloc[:35, :35], union.flows)
    with pytest.raises(InputError, match="several regions already"):
        io.regionalise(world, world.output / 2)
    assert io.multipliers(world).loc["ESP.c35"].tolist() == [1, 1]


def test_a_regional_table_is_read_back_as_written(spain, tmp_path):
    region = io.regionalise(spain, spain.output * np.random.default_rng(0).uniform(0.01, 0.1, 63))
    write_io_table(region, tmp_path / "region.csv")
    again = read_io_table(tmp_path / "region.csv")
    for part in ("flows", "output", "value_added", "sales"):
        np.testing.assert_allclose(getattr(again, part), getattr(region, part), rtol=1e-12)


@pytest.mark.parametrize("name", ["imports_use_pxp", "published_coefficients", "published_leontief_inverse"])
def test_tables_of_other_things_are_refused(economy, name):
    with pytest.raises(InputError, match=name):
        read_io_table(economy / f"uk_ons_2010/{name}.csv")
