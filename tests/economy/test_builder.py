import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from coupler_macro.economy import assembly
from coupler_macro.economy.accounts import NationalAccounts
from coupler_macro.economy.exporting import Loader
from coupler_macro.economy.geography import REGIONS, SECTORS, Geography
from coupler_macro.economy.home import distances, gravity_trade
from coupler_macro.economy.splitting import read_weights, split

HOME = slice(17)


def assert_balanced(database):
    for account in database.identities():
        np.testing.assert_allclose(account.left, account.right, rtol=1e-12)
    net_investment = database.investment - database.vdep
    assert database.save.sum() == approx(net_investment.sum(), abs=1e-12 * database.gdp.sum())


def defaults(schema, count):
    return pd.DataFrame({c.name: c.default for c in schema.columns if c.default is not None}, range(count))


def random_nation(rng, count):
    domestic = rng.uniform(1, 10, (count, count + 3)) * np.append(np.ones(count), [8, 4, 4])
    domestic[1:, :count] *= rng.random((count - 1, count)) < 0.8
    imported, exports = 0.2 * domestic * rng.random(domestic.shape), rng.uniform(0, 30, count)
    taxes = rng.uniform(-0.02, 0.1, count + 3) * domestic.sum(0)
    left = domestic.sum(1) + exports - (domestic.sum(0) + imported.sum(0) + taxes)[:count]
    on_production = rng.uniform(-0.1, 0.1, count) * left
    labour = 0.5 * left
    return NationalAccounts(
        domestic, imported, exports, taxes, 0.3, labour, on_production, left - labour - on_production
    )


def random_geography(rng, count, home, abroad, has_carrier):
    sectors = defaults(SECTORS, count).rename(index="s{}".format)
    sectors["carrier"] = (np.arange(count) == 0) & has_carrier
    for name, most in {"regional_margin": 0.02, "foreign_margin": 0.1}.items():
        sectors[name] = rng.uniform(0, most, count) * ~sectors["carrier"] * has_carrier
    for name, most in {"tariff": 0.2, "local_share": 0.95, "to_land": 0.3, "to_labour": 0.3}.items():
        sectors[name] = rng.uniform(0, most, count)
    regions = defaults(REGIONS, home + abroad).rename(index="r{}".format)
    regions["foreign"] = np.arange(home + abroad) >= home
    regions["customs_union"] = ["union"] * (home + 1) + [""] * (abroad - 1)
    for name, bounds in {
        "gdp": (1e4, 1e5),
        "latitude": (35, 45),
        "longitude": (-9, 3),
        "labour_tax": (0, 0.4),
    }.items():
        regions[name] = rng.uniform(*bounds, len(regions))
    regions["trade_share"] = np.append(np.zeros(home), rng.dirichlet(np.ones(abroad)))
    shares = rng.random((count, home))
    shares[1:, 1:] *= rng.random((count - 1, home - 1)) < 0.8
    return Geography(sectors, regions, shares / shares.sum(1, keepdims=True))


@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 5), st.integers(1, 3), st.booleans())
def test_any_country_balances_unaided_and_adds_up_to_its_table(seed, count, home, abroad, has_carrier):
    rng = np.random.default_rng(seed)
    nation, geography = random_nation(rng, count), random_geography(rng, count, home, abroad, has_carrier)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(assembly, "balance_exactly", lambda database: database)
        data = assembly.build_database(nation, geography, money_unit=1.0)
    data.check_balance(tolerance=1e-11)
    own = slice(home)
    assert data.makb[:, own] == approx(nation.output[:, None] * geography.shares)
    assert data.gdp[own].sum() == approx(
        nation.value_added.sum() + nation.product_taxes.sum() + nation.export_taxes
    )
    assert data.vxsb[:, own, home:].sum((1, 2)) == approx(nation.exports)
    assert data.vcif[:, home:, own].sum((1, 2)) == approx(nation.imported.sum(1))
    assert (data.consumption + data.investment)[home:] == approx(geography.abroad["gdp"].to_numpy())
    assert data.vmsb[:, : home + 1, : home + 1] == approx(data.vcif[:, : home + 1, : home + 1])


@given(st.integers(0, 10**6))
def test_a_split_adds_up_to_its_parent_and_balances(seed):
    rng = np.random.default_rng(seed)
    nation, shares = random_nation(rng, 2), rng.dirichlet([2, 2, 2])
    columns = {"parent": ["farms", "rest", "farms", "farms"], "parent_share": np.insert(shares, 1, 1)}
    sectors = pd.DataFrame(columns, ["wheat", "rest", "fruit", "cattle"])
    weights = read_weights(None, sectors)
    parts = split(nation, sectors, weights * 10 ** rng.uniform(-1.5, 1.5, weights.shape))
    merge = np.array([[1, 0, 1, 1], [0, 1, 0, 0]])
    buyers = np.block([[merge.T, np.zeros((4, 3))], [np.zeros((3, 2)), np.eye(3)]])
    assert merge @ parts.domestic @ buyers == approx(nation.domestic)
    assert merge @ parts.imported @ buyers == approx(nation.imported)
    assert parts.output[[0, 2, 3]] == approx(shares * nation.output[0])
    costs = (parts.domestic.sum(0) + parts.imported.sum(0) + parts.product_taxes)[:4] + parts.value_added
    assert costs == approx(parts.output, rel=1e-11)


def test_trade_falls_with_distance():
    distance = distances(np.zeros(3), np.array([0.0, 1.0, 90.0]))
    assert distance[0] == approx([0, 111.19, 10007.5], rel=1e-4)
    trade = gravity_trade(np.ones(3), np.ones(3), distance, local_share=0.5)
    assert trade.sum(0) == approx(1) and trade.sum(1) == approx(1)
    assert trade[0, 0] > 0.5 > trade[0, 1] > trade[0, 2] > 0


def test_the_douro_economy_is_balanced_and_complete(economy):
    data = economy.database
    assert (len(data.regions), len(data.sectors), len(economy.categories)) == (19, 15, 8)
    assert_balanced(data)
    land, resources = (data.evfp[data.factors_of(kind)[0]].any(1) for kind in ("land", "resource"))
    assert (land.sum(), resources.sum()) == (9, 1)
    assert (data.esbm[:, HOME, HOME].min((1, 2)) > data.esbm[:, 17:].max((1, 2))).all()
    assert ((economy.land_area[HOME] > 0) == (data.makb[:8, HOME].T > 0)).all()


def test_feed_goes_to_livestock(economy):
    data = economy.database
    feed = (data.vdfb + data.vmfb)[data.sectors.index("food"), :, HOME].sum(1) / data.makb[:, HOME].sum(1)
    assert feed[data.sectors.index("livestock")] > 50 * feed[data.sectors.index("wheat")]


def assert_holds_the_farms(economy, douro):
    farms = pd.read_csv(douro / "farms" / "activities.csv").merge(pd.read_csv(douro / "farms" / "crops.csv"))
    farms["revenue"] = farms["area [ha]"] * farms["price [EUR/t]"] * farms["yield [t/ha]"]
    data, region = economy.database, economy.database.regions.index("castilla_y_leon")
    for category, own in farms.groupby("category")[["area [ha]", "revenue"]].sum().iterrows():
        coverage = own["area [ha]"] / economy.land_area[region, economy.categories.index(category)]
        assert 0.7 < coverage <= 1
        output = economy.money_unit * data.makb[data.sectors.index(category), region]
        assert coverage * output == approx(own["revenue"], rel=0.15)


def test_castilla_y_leon_holds_the_farms_land_and_output(economy, douro):
    assert_holds_the_farms(economy, douro)


def test_water_and_jobs_add_up_to_their_table(economy, douro):
    table = pd.read_csv(douro / "economy" / "water.csv")
    totals = table.groupby("sector").sum(numeric_only=True).loc[list(economy.database.sectors)]
    assert economy.blue_water[HOME].sum(0) == approx(1e6 * totals["blue [hm3]"].to_numpy())
    assert economy.employment.sum(0) == approx(totals["employment"].to_numpy())
    own = table.query("region == 'castilla_y_leon' and sector == 'wheat'")["green [hm3]"].item()
    assert economy.green_water[economy.database.regions.index("castilla_y_leon"), 1] == approx(1e6 * own)


# INE's totals: output, and value added plus taxes on products.
@pytest.mark.parametrize(("year", "output", "gdp"), [(15, 2_021_394, 1_081_165), (16, 1_954_167, 1_113_840)])
def test_ine_s_workbooks_give_ine_s_totals(reference_data, douro, year, output, gdp):
    files = reference_data / "economy"
    loader = Loader.create(
        data=douro / "economy",
        national_table=files / "spain_ine" / f"cne_tod_{year}_en.xlsx",
        regional_shares=files / "spain_nuts2" / "labour_shares_2016.csv",
    )
    data = loader.economy.database
    assert_balanced(data)
    assert_holds_the_farms(loader.economy, douro)
    assert data.makb[:, HOME].sum() == approx(output, abs=0.01)
    assert data.gdp[HOME].sum() == approx(gdp, abs=0.01)
    assert any("lacks canarias" in note for note in loader.notes)
    assert any("ES63, ES64" in note for note in loader.notes)
