"""Secondary products, several kinds of land and every tax, against a separate solver and against theory."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.synthetic_economy import synthetic_economy
from cge import plain_gtap
from cge.reshaping import with_secondary_products, with_two_lands, with_unpaired_sectors
from cge.test_equilibrium import ECONOMIES, every_shock, solve
from coupler import InputError, SolveError
from coupler_macro.cge.model import Cge
from coupler_macro.gtap.database import Make
from coupler_macro.gtap.writing import write_database

# Each input, its name in `plain_gtap`, and the order in which that takes its axes.
TAXES = {
    "output_tax_ratio": ("to", (1, 0)),
    "export_tax_ratio": ("txs", (1, 0, 2)),
    "tariff_ratio": ("tms", (1, 2, 0)),
    "factor_tax_ratio": ("tfe", (2, 1, 0)),
    "income_tax_ratio": ("tinc", (2, 1, 0)),
    "domestic_purchase_tax_ratio": ("td", (1, 2, 0)),
    "imported_purchase_tax_ratio": ("tm", (1, 2, 0)),
}
REAL = ("sector_output", "gdp", "investment", "private_consumption", "price_ratio", "yield_ratio")


@pytest.fixture
def solved(tmp_path_factory):
    def solved(economy, **inputs):
        folder = tmp_path_factory.mktemp("economy")
        write_database(economy, folder)
        model = Cge.create(gtap=folder, categories=["s0"], money_unit=1)
        for name, values in inputs.items():
            model.values[name][...] = values
        model.update()
        assert abs(model.values["walras_error"]) < 1e-11
        return model.values

    return solved


def assert_same(one, other, names=REAL):
    for name in names:
        np.testing.assert_allclose(one[name], other[name], rtol=1e-9, err_msg=name)
    np.testing.assert_allclose(one["equivalent_variation"], other["equivalent_variation"], atol=1e-6)


def plain_economy(shape):
    economy = synthetic_economy(2, 5 if shape == "unpaired" else 4, seed=1)
    economy.incp[...], economy.subp[...], economy.esbm[...] = 1, 0, economy.esbm[:, :1]
    if shape == "unpaired":
        return with_unpaired_sectors(economy)
    if shape == "diagonal":
        return economy
    shares = np.linspace(0.1, 0.9, 8).reshape(4, 2)
    return with_two_lands(with_secondary_products(economy, seed=2), shares, "mobile")


@pytest.mark.parametrize("shape", ["diagonal", "secondary products and two lands", "unpaired"])
def test_all_taxes_and_land_give_the_solution_of_the_textbook_equations(solved, shape):
    economy, random = plain_economy(shape), np.random.default_rng(0)
    benchmark = solved(economy)
    assert np.abs(benchmark["equivalent_variation"]).max() < 1e-9
    taxes = {name: random.lognormal(0, 0.04, benchmark[name].shape) for name in TAXES}
    ours = solved(economy, **taxes, land_fixed=[[1], [0]], land_ratio=[[0.8], [1]])
    land = np.full(economy.makb.shape, np.nan)
    land[0, 0] = 0.8
    given = {theirs: taxes[name].transpose(axes) for name, (theirs, axes) in TAXES.items()}
    plain = plain_gtap.solve(economy, **given, land=land)
    made, lands = economy.makb > 0, economy.factors_of("land")
    pairs = {
        "sector_output": (plain["qo"] * economy.make_matrix.basic.sum(0)).T,
        "investment": plain["qinv"] * economy.investment,
        "consumer_price": plain["ppriv"],
        "sector_price": np.where(made, plain["pds"], plain["ppriv"]).T,
        "price_ratio": (plain["po"][:1] / plain["ppriv"]).T,
        "land_use_ratio": np.average(plain["qfe"][lands, 0], 0, economy.evos[lands, 0])[:, None],
        "gdp": plain["gdp"],
        "equivalent_variation": plain["ev"],
    }
    if economy.make is not None:
        pairs["commodity_output"] = (plain["qc"] * economy.makb).T
    for name, expected in pairs.items():
        np.testing.assert_allclose(ours[name], expected, rtol=1e-8, err_msg=name)
    assert np.abs(plain["qo"] - 1).max() > 0.02


@settings(max_examples=20)
@given(economy=ECONOMIES, seed=st.integers(0, 100))
def test_walras_law_and_homogeneity_hold_with_them_all(economy, seed):
    assume((economy.investment > 0.1 * economy.gdp).all())
    economy, random = with_two_lands(with_secondary_products(economy, seed), 0.4), np.random.default_rng(seed)
    (size, regions), shocks = economy.makb.shape, every_shock(economy, 0.003)
    shapes = {
        "export_tax": shocks.tariff.shape,
        "output_tax": economy.makb.shape,
        **dict.fromkeys(("factor_tax", "income_tax"), economy.evfp.shape),
        **dict.fromkeys(("domestic_purchase_tax", "imported_purchase_tax"), (size, size + 3, regions)),
    }
    shocks = replace(shocks, **{name: random.normal(0, 0.003, shape) for name, shape in shapes.items()})
    assert np.abs(solve(economy, shocks.scaled(0))[1].unknowns).max() < 1e-12
    equations, point = solve(economy, shocks)
    assert abs(equations.walras_gap(point)) < 1e-11
    _, dearer = solve(economy, replace(shocks, numeraire=np.log(np.array(3.0))))
    made = economy.makb > 0
    np.testing.assert_allclose(dearer.own.price[made], point.own.price[made] + np.log(3), atol=1e-9)
    np.testing.assert_allclose(dearer.own.output[made], point.own.output[made], atol=1e-9)


def test_sectors_that_swap_products_are_the_same_economy(solved, economy):
    order = [0, 2, 1, 3, 4]
    bought = {
        name: getattr(economy, name)[:, order]
        for name in ("vdfb", "vdfp", "vmfb", "vmfp", "evfb", "evfp", "evos")
    }
    own = {name: getattr(economy, name)[order] for name in ("maks", "esbt", "esbc", "esbv")}
    swapped = replace(economy, **bought, **own, make=Make(*(each[:, order] for each in economy.make_matrix)))
    crossed, plain = (solved(each, tariff_ratio=1.05) for each in (swapped, economy))
    assert_same(crossed | {"sector_output": crossed["commodity_output"]}, plain)
    np.testing.assert_allclose(crossed["sector_output"], plain["sector_output"][:, order], rtol=1e-9)


@pytest.mark.parametrize("land", ["sluggish", "mobile", "fixed"])
def test_two_like_kinds_of_land_are_one(solved, land):
    economy, inputs = synthetic_economy(land=land), {"land_fixed": [[1], [0], [0]], "land_ratio": 0.8}
    assert_same(
        solved(with_two_lands(economy, 0.3), **inputs), solved(economy, **inputs), (*REAL, "land_use_ratio")
    )


def test_a_tax_on_output_is_one_on_all_its_sales(solved):
    economy = synthetic_economy()
    rate = np.array([1.1, 0.95, 1.02, 1])  # the last sector also sells margins, which bear no tax
    on_sales = solved(economy, domestic_purchase_tax_ratio=rate[:, None], export_tax_ratio=rate[:, None])
    assert_same(solved(economy, output_tax_ratio=rate), on_sales)
    assert np.abs(on_sales["equivalent_variation"]).min() > 0.01


def test_a_tax_on_all_of_a_fixed_supply_changes_nothing_real(solved, economy):
    on_labour = [1, 1.2, 1, 1]
    for name in ("factor_tax_ratio", "income_tax_ratio"):
        assert_same(solved(economy, **{name: on_labour}), solved(economy))
        assert (
            solved(economy, **{name: on_labour}, labour_supply_elasticity=0.2)["equivalent_variation"].sum()
            < -1
        )


def test_a_sector_that_would_close_is_named_with_a_remedy_that_works(solved):
    economy = with_unpaired_sectors(synthetic_economy(2, 5, seed=1, land="mobile"))
    tax = np.ones((2, 5))
    tax[0, 0] = 1.3
    with pytest.raises(SolveError, match=r"raise ESBQ.*close s0:r0"):
        solved(replace(economy, esbq=0 * economy.esbq), output_tax_ratio=tax)
    assert (
        0.1 < solved(economy, output_tax_ratio=tax)["sector_output"][0, 0] / economy.sector_output[0, 0] < 0.9
    )


def test_farms_keep_their_books_beside_secondary_products_and_taxes(solved):
    economy = with_secondary_products(synthetic_economy(), among=slice(1, None))
    taxes = dict.fromkeys(TAXES, 1.02)
    for share in (0.4, 1):
        change = -0.05 * share * economy.makb[:1].T
        found = solved(
            economy, **taxes, farm_share=share, farm_sales_change=change, farm_cost_change=change / 2
        )
        np.testing.assert_allclose(found["covered_output"], -19 * change, rtol=1e-9)
        np.testing.assert_allclose(found["commodity_output"][:, 0], found["sector_output"][:, 0], rtol=1e-12)
    with pytest.raises(InputError, match=r"cannot replace s0 in r0.*secondary product"):
        solved(with_secondary_products(economy), farm_share=0.4)


def test_farms_see_the_taxes_on_their_sales_and_inputs(solved):
    economy = synthetic_economy()
    on_crop = np.array([1.1, 1, 1, 1])
    inputs = dict.fromkeys(
        ("domestic_purchase_tax_ratio", "imported_purchase_tax_ratio"), np.append(on_crop, [1] * 3)
    )
    hired = np.where([False, True, True, False], on_crop[:, None], 1)
    # Farms that are the whole sector and do not adapt only pass money to the household that owns them.
    found = solved(economy, farm_share=1, output_tax_ratio=on_crop, **inputs, factor_tax_ratio=hired)
    np.testing.assert_allclose([found["price_ratio"], 1 / found["input_price_ratio"]], 1 / 1.1, rtol=1e-9)
    np.testing.assert_allclose(found["equivalent_variation"], 0, atol=1e-6)
