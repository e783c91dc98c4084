import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import coupler
from coupler_micro.lp.model import Lp


def pure_margins(folder, results):
    """The Douro's linear programmes, written afresh from the files, at each scenario's prices and water."""

    def read(name):
        return pd.read_csv(folder / f"{name}.csv").rename(columns=lambda header: header.split()[0])

    table, limits = read("activities").merge(read("crops"), on="crop"), read("agents").set_index("agent")
    rules = read("constraints").fillna({"agent": ""}).sort_values("agent")
    for agent in results["agent"].values:
        own = table[table["agent"] == agent]
        land = own["area"].sum()
        rows, rights = [own["water"], np.ones(len(own)), own["irrigated"]], [land]
        rights.append(limits.at[agent, "irrigable_area"])
        for _, rule in rules[rules["agent"].isin(["", agent])].groupby("constraint"):
            sign = 1 if rule["sense"].iloc[-1] == "at_most" else -1
            rows.append(sign * own["crop"].isin(rule["crop"]))
            rights.append(sign * rule["limit"].iloc[-1] * land)
        growth = own["max_expansion"].fillna(np.inf).where(~own["permanent"], 0.1)
        bounds = np.column_stack([0.9 * own["area"] * own["permanent"], own["area"] * (1 + growth)])
        sales = (
            results["price_ratio"].sel(category=list(own["category"])).values
            * (own["price"] * own["yield"]).values
        )
        charges = np.outer(results["water_charge"], own["water"])
        costs = results["input_price_ratio"].sel(category=list(own["category"])).values * own["cost"].values
        margins = sales + own["subsidy"].values - costs - charges
        yield [
            -linprog(-margin, np.array(rows, float), [water, *rights], bounds=bounds).fun
            for margin, water in zip(margins, results["water_available"].sel(agent=agent).values, strict=True)
        ]


def test_in_the_coupled_douro_no_agent_gives_up_over_a_thousandth_of_the_pure_margin(douro_folder):
    results = coupler.run("douro", {"models.micro.plugin": "lp"}).squeeze("year")
    assert results["converged"].sum() == 11
    pure = np.array(list(pure_margins(douro_folder, results))).T
    given_up = 100 * (1 - results["profit"].values / pure)
    in_all = 100 * (1 - results["profit"].sum("agent").values / pure.sum(axis=1))
    print(
        f"margin given up, %: worst agent {given_up.max():.4f}, all {in_all.min():.3f} to {in_all.max():.3f}"
    )
    np.testing.assert_allclose(results["margin_given_up"], given_up, atol=1e-7)
    assert 0 < given_up.max() <= 0.1


def test_the_shadow_price_is_the_margin_of_the_last_cubic_metre(folder):
    model = Lp.create(data=folder(), margin_tolerance=1e-5)
    model.values["water_supply"][:] = 200000
    model.update()
    # Maize gives way to barley, as wheat is at its limit.
    assert model.values["water_shadow_price"][0] == pytest.approx((900 - 200) / 5000, rel=1e-3)


def test_risk_aversion_gives_the_mean_variance_portfolio(folder):
    safe, risky = np.array([490, 510, 510, 490]), np.array([400, 400, 800, 800])
    rows = [
        f"ana,{crop},{year},50,{revenue},1,100,0"
        for crop, series in (("risky", risky), ("safe", safe))
        for year, revenue in enumerate(series, 2001)
    ]
    data = folder(activities="\n".join(["agent,crop,year,area,price,yield,cost,water", *rows]), crops=None)
    model = Lp.create(data=data, risk_aversion=2, margin_tolerance=1e-5)
    aversion, variances = 2 / 450, np.array([risky.var(ddof=1), safe.var(ddof=1)])
    share = (100 / aversion + variances[1]) / variances.sum()
    np.testing.assert_allclose(model.values["crop_area"][0], [100 * share, 100 * (1 - share)], rtol=1e-3)
    assert model.values["margin_given_up"][0] == pytest.approx(100 * (1 - share) * 100 / 500, rel=1e-3)


def test_a_model_survives_being_sent_to_another_process(folder):
    model = Lp.create(data=folder())
    copy = pickle.loads(pickle.dumps(model))
    for each in (model, copy):
        each.cold_start()
        each.values["water_supply"][:] = 100000
        each.update()
    np.testing.assert_allclose(copy.values["crop_area"], model.values["crop_area"], atol=1e-10)
