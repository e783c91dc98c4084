import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from coupler_micro.lp.model import Lp


def pure_margins(folder, agents, charge):
    """The Douro's linear programmes, written afresh from the files."""
    activities = pd.read_csv(folder / "activities.csv").rename(columns=lambda name: name.split()[0])
    table = activities.merge(pd.read_csv(folder / "crops.csv"), on="crop")
    limits = pd.read_csv(folder / "agents.csv", index_col="agent").rename(
        columns=lambda name: name.split()[0]
    )
    rules = pd.read_csv(folder / "constraints.csv").fillna({"agent": ""}).sort_values("agent")
    for agent in agents:
        own = table[table["agent"] == agent]
        land = own["area"].sum()
        rows = [np.ones(len(own)), own["irrigated"], own["water"]]
        rights = [land, limits.at[agent, "irrigable_area"], limits.at[agent, "allotment"]]
        for _, rule in rules[rules["agent"].isin(["", agent])].groupby("constraint"):
            sign = 1 if rule["sense"].iloc[-1] == "at_most" else -1
            rows.append(sign * own["crop"].isin(rule["crop"]))
            rights.append(sign * rule["limit"].iloc[-1] * land)
        growth = own["max_expansion"].fillna(np.inf).where(~own["permanent"], 0.1)
        bounds = np.column_stack([0.9 * own["area"] * own["permanent"], own["area"] * (1 + growth)])
        margin = own["price"] * own["yield"] + own["subsidy"] - own["cost"] - charge * own["water"]
        yield -linprog(-margin, np.array(rows, float), rights, bounds=bounds).fun


@pytest.mark.parametrize("charge", [0.0, 0.07])
def test_no_agent_gives_up_more_than_a_thousandth_of_the_pure_margin(douro, douro_folder, charge):
    model = douro("lp")
    model.values["water_charge"][:] = charge
    model.update()
    pure = np.array(list(pure_margins(douro_folder, model.labels["agent"][::5], charge)))
    given_up = 100 * (1 - model.values["profit"][::5] / pure)
    np.testing.assert_allclose(model.values["margin_given_up"][::5], given_up, atol=1e-7)
    print(f"given up, %: mean {model.values['margin_given_up'].mean():.3f}")
    assert 0 < model.values["margin_given_up"].max() <= 0.1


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
