import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.synthetic_economy import synthetic_economy
from coupler import InputError
from coupler_macro.cge import solver
from coupler_macro.cge.model import Cge
from coupler_macro.gtap.writing import write_database

NOMINAL = {"nominal_gdp", "sector_price", "consumer_price"}


def outputs(model):
    names = set(model.get_output_var_names()) - {"walras_error"}
    return {name: model.values[name].copy() for name in names}


def cut_land(model, ratio=0.8):
    model.values["land_fixed"][0] = 1
    model.values["land_ratio"][0, 0] = ratio
    model.update()
    return model.values


def test_no_shock_gives_back_the_data(create, economy):
    model = create()
    after_setup = outputs(model)
    model.values["land_fixed"][0] = 1
    model.update()
    for name, values in outputs(model).items():
        np.testing.assert_allclose(values, after_setup[name], rtol=1e-13)
    np.testing.assert_allclose(model.values["gdp"], 1e6 * economy.gdp, rtol=1e-6)
    np.testing.assert_allclose(model.values["sector_output"], 1e6 * economy.makb.T, rtol=1e-6)
    np.testing.assert_allclose([model.values["price_ratio"], model.values["yield_ratio"]], 1, rtol=1e-13)


@pytest.mark.parametrize("is_small", [True, False])
def test_only_a_small_economy_is_solved_on_one_thread_and_the_setting_returns(create, monkeypatch, is_small):
    def threads():
        return [each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"]

    model, seen, factors = create(), [], solver._Factors
    monkeypatch.setattr(solver, "_SIZE_WORTH_THREADS", model.calibration.size + is_small)
    monkeypatch.setattr(solver, "_Factors", lambda jacobian: seen.append(threads()) or factors(jacobian))
    solver._blas.cache_clear()
    with threadpool_limits(2):
        before = threads()
        cut_land(model)
        assert threads() == before
    assert seen[0] == ([1] * len(before) if is_small else before)


def test_less_land_raises_the_price_and_the_yield(create):
    model = create()
    before = outputs(model)
    values = cut_land(model)
    np.testing.assert_allclose(values["land_use_ratio"][0], [0.8, 1], rtol=1e-10)
    output_ratio = values["sector_output"][0, 0] / before["sector_output"][0, 0]
    assert 0.8 < output_ratio < 1 < values["price_ratio"][0, 0]
    assert values["yield_ratio"][0, 0] == pytest.approx(output_ratio / 0.8, rel=1e-10)
    assert values["gdp"][0] < before["gdp"][0]
    assert abs(values["walras_error"]) < 1e-12


def test_only_nominal_outputs_follow_the_numeraire(create):
    model = create()
    cut_land(model)
    before = outputs(model)
    model.values["numeraire"][...] = 2.5
    model.update()
    # A small change in income is only as exact as the income.
    for each in (before, model.values):
        each["equivalent_variation"] += 1e6 * model.calibration.data.income
    for name, values in outputs(model).items():
        np.testing.assert_allclose(values, before[name] * (2.5 if name in NOMINAL else 1), rtol=1e-10)


def test_an_abandoned_crop_keeps_a_thousandth_of_its_land(create):
    assert cut_land(create(), 0.0)["land_use_ratio"][0, 0] == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("name", "index", "output", "place"),
    [
        ("demand_ratio", (0, 3), "sector_output", (0, 3)),
        ("productivity_ratio", (0, 1), "sector_output", (0, 1)),
        ("labour_ratio", 1, "gdp", 1),
        ("saving_ratio", slice(None), "investment", 2),
        ("tariff_ratio", (0, 3, slice(1, None)), "sector_price", (0, 3)),
        ("land_ratio", (0, 0), "land_use_ratio", (0, 1)),
    ],
)
def test_each_shock_raises_what_it_should(create, name, index, output, place):
    model = create()
    before = model.values[output][place]
    model.values[name][index] = 1.2
    model.update()
    assert model.values[output][place] > 1.001 * before


def test_scaled_elasticities_equal_those_given_in_the_data(create, tmp_path):
    scaled = synthetic_economy(3, 5, seed=3, zeros=0.2)
    for name, scale in (("esbd", 0.5), ("esbm", 0.5), ("esbv", 2)):
        getattr(scaled, name)[...] *= scale
    write_database(scaled, tmp_path, digits=7)
    model = create()
    unscaled = cut_land(model)["price_ratio"].copy()
    model.values["trade_elasticity_scale"][...], model.values["factor_elasticity_scale"][...] = 0.5, 2
    expected = cut_land(create(gtap=tmp_path))["price_ratio"]
    np.testing.assert_allclose(cut_land(model)["price_ratio"], expected, rtol=1e-7)
    assert abs(expected - unscaled).max() > 1e-3


@pytest.mark.parametrize(
    ("name", "index", "message"),
    [
        ("land_fixed", (1, 0), "neither 0 nor 1 for s0 in r1"),
        ("land_ratio", (0, 2), "s4 in r0, which pays no land rent"),
        ("baseline_productivity", 0, "only some regions"),
    ],
)
def test_inputs_that_would_be_ignored_are_refused(create, name, index, message):
    model = create(categories=["s0", "s1", "s4"])
    model.values[name][index] = 0.5
    with pytest.raises(InputError, match=message):
        model.update()


def test_an_unbalanced_economy_is_refused_with_its_place(tmp_path):
    economy = synthetic_economy()
    economy.vdpb[1, 2] *= 1.5
    write_database(economy, tmp_path)
    with pytest.raises(InputError, match=r"unbalanced .* at s1:r2, sales"):
        Cge.create(gtap=tmp_path, categories=["s0"])
