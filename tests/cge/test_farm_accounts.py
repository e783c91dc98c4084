"""A farm model's books in the economy, welfare and the supply of labour."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.synthetic_economy import synthetic_economy
from coupler import InputError
from coupler_macro.cge.calibration import Calibration
from coupler_macro.cge.farm_accounts import Farms, bought_inputs, cost_shares
from coupler_macro.cge.shocks import Shocks
from coupler_macro.cge.solver import Solver
from coupler_macro.cge.welfare import equivalent_variation
from tests.cge.test_equilibrium import ECONOMIES


def solved(base, shocks):
    solver = Solver(base)
    equations = solver.equations(shocks)
    point = solver.solve(equations)
    welfare = equivalent_variation(equations, point, equations.regions.details(point.import_price, point.own))
    return equations, point, welfare


def with_farms(base, share, sales, costs, **others):
    covered = np.zeros(base.produced.shape)
    covered[0, 0] = share
    changes = sales * covered * base.data.makb, costs * covered * bought_inputs(base).sum(0)
    farms = Farms(covered, cost_shares(base, (), None), *changes)
    return Shocks(**vars(Shocks.none(base.data)) | {"farms": farms} | others)


@settings(max_examples=25)
@given(economy=ECONOMIES, share=st.sampled_from([0.1, 0.8, 1.0]), elasticity=st.sampled_from([0, 0.3]))
def test_farms_keep_the_benchmark_walras_law_and_homogeneity(economy, share, elasticity):
    assume((economy.investment > 0.1 * economy.gdp).all())
    base = Calibration(economy)
    _, point, welfare = solved(base, with_farms(base, share, 0, 0, labour_elasticity=elasticity))
    assert np.abs(point.unknowns).max() < 1e-12
    assert np.abs(welfare).max() < 1e-12 * economy.gdp.sum()

    policy = {"labour_elasticity": elasticity, "labour_rebate": 0.001 * economy.gdp}
    equations, point, welfare = solved(base, with_farms(base, share, -0.02, -0.01, **policy))
    assert abs(equations.walras_gap(point)) < 1e-11
    assert np.abs(welfare).max() > 1e-7 * economy.gdp[0]
    dearer = with_farms(base, share, -0.02, -0.01, numeraire=np.log(np.array(3.0)), **policy)
    np.testing.assert_allclose(solved(base, dearer)[2], welfare, atol=1e-9 * economy.gdp.sum())


def test_more_of_everything_raises_welfare_by_as_much_of_income():
    economy = synthetic_economy()
    shocks = Shocks.none(economy)
    shocks.endowment[...] = shocks.population[...] = np.log(1.3)
    np.testing.assert_allclose(solved(Calibration(economy), shocks)[2], 0.3 * economy.income, rtol=1e-9)


def test_a_cut_in_the_tax_on_labour_gains_only_if_it_adds_work(create):
    def gain(elasticity, share):
        model = create()
        model.values["public_receipts"][0] = 1e6
        model.values["labour_tax_share"][0] = share
        model.values["labour_supply_elasticity"][...] = elasticity
        model.update()
        wages = 1e6 * model.calibration.data.evos[1, :, 0].sum()
        assert model.values["labour_tax_cut"][0] == pytest.approx(100 * share * 1e6 / wages, rel=0.01)
        return model.values["equivalent_variation"].sum(), model.notes

    assert gain(0.2, 0)[0] == pytest.approx(0, abs=0.01)
    nothing, notes = gain(0, 1)
    assert nothing == pytest.approx(0, abs=0.01)
    assert "just what a lump sum does" in notes[-1]
    # The added work is worth its wage after tax, so only the taxes on it are gained.
    assert 0.02e6 < gain(0.2, 1)[0] < 0.2e6


def test_a_table_says_what_the_farms_buy(create, tmp_path):
    table = tmp_path / "costs.csv"
    table.write_text("category,input,share\ns0,s4,1\n")
    model = create(tables={"farm_costs": table})
    model.values["farm_share"][0, 0], model.values["labour_ratio"][0] = 0.5, 0.9
    model.values["productivity_ratio"][:, 4] = 1.02
    model.update()
    real_prices = model.values["sector_price"][:, 4] / model.values["consumer_price"][0]
    assert real_prices.min() <= model.values["input_price_ratio"][0, 0] <= real_prices.max()
    assert model.values["input_price_ratio"][0, 0] < 1 < model.values["input_price_ratio"][0, 1]
    for rows, problem in {"s0,s4,0.6": "add up to 0.6", "s0,land,1": "does not buy or hire"}.items():
        table.write_text(f"category,input,share\n{rows}\n")
        with pytest.raises(InputError, match=rf"costs.csv.*{problem}"):
            create(tables={"farm_costs": table})
