"""What `coupler check` says of a managed river's tables, and of the faults that only a run would meet."""

import pandas as pd
import pytest

from hydro.managed_basin import MONTHS, district
from hydro.small_basin import rows

DAM = rows("subbasin capacity", ("upper", 100))
CITY = rows("user kind subbasin flow", ("city", "town", "lower", 1))


def herus(hru="plain", source="reservoir", **more):
    return rows("agent hru area source", ("district", hru, 5000, source)).assign(**more)


def curve(months=MONTHS, **rules):
    return {"reservoirs": DAM, "rule_curves": pd.DataFrame({"reservoir": "upper", "month": months} | rules)}


def scenario(coupling=(), **settings):
    inputs = {f"hydro.{name}": value for name, value in settings.items()}
    return {
        "reservoirs": DAM,
        "demands": CITY,
        "study": {"coupling": dict(coupling), "scenarios": {"new": inputs}},
    }


FAULTS = {
    "circle": (
        {"transfers": rows("transfer from to flow", ("back", "lower", "upper", 1))},
        ["transfers.csv", "in a circle", "upper -> lower"],
    ),
    "dam_below": (
        {"reservoirs": DAM.assign(subbasin="lower"), "herus": herus("hills", reservoir="lower")},
        ["herus.csv", "the dam 'lower' stands in 'lower', below its user in 'upper'"],
    ),
    "misspelt_dam": ({"reservoirs": DAM, "herus": herus(reservoir="uper")}, ["herus.csv", "uper", "upper"]),
    "no_dam_named": ({"reservoirs": DAM, "herus": herus()}, ["herus.csv", "Name a dam upstream"]),
    "rule_above_capacity": (
        curve(reserve=[10] * 11 + [120]),
        ["rule_curves.csv", "13", "120 hm3 is above the dam's capacity of 100"],
    ),
    "rules_overlap": (curve(reserve=70, flood_room=40), ["rule_curves.csv", "less the flood room"]),
    "part_of_a_year": (curve([1, 2], reserve=10), ["rule_curves.csv", "2 of the 12 months"]),
    "target_without_turbines": (curve(target=50), ["rule_curves.csv", "no turbine_capacity"]),
    "no_demand": ({"demands": CITY.drop(columns="flow")}, ["demands.csv", "the user has no demand"]),
    "two_demands": ({"demands": CITY.assign(volume=3)}, ["demands.csv", "both a flow and a volume"]),
    "unknown_kind": ({"demands": CITY.assign(kind="golf")}, ["demands.csv", "golf", "industry"]),
    "unknown_pattern": ({"demands": CITY.assign(pattern="summer")}, ["demands.csv", "summer"]),
    "idle_canal": (
        {"transfers": rows("transfer from", ("canal", "upper"))},
        ["transfers.csv", "nothing would"],
    ),
    "priority_of_a_canal": (
        {
            "transfers": rows("transfer from priority", ("canal", "upper", 1)),
            "demands": CITY.assign(transfer="canal"),
        },
        ["transfers.csv", "has no priority"],
    ),
    "overdraft_above_stock": (
        {"aquifers": rows("subbasin stock overdraft", ("lower", 5, 6))},
        ["aquifers.csv", "above the stock"],
    ),
    "overfull_hru": ({"plain": 40}, ["the agents plant 5,000.0 ha in the HRU 'plain', which has 4,000.0"]),
    "watered_rainfed_crop": (
        {"crops": rows("crop cover irrigated", ("maize", "maize", False), ("barley", "grass", False))},
        ["the crop 'maize'", "is rainfed"],
    ),
    "source_without_intake": (
        {"demands": CITY, "farms": {"sources": rows("source cost", ("river", 0), ("aquifer", 0.05))}},
        ["may draw on the source 'aquifer'", "herus"],
    ),
    "scenario_rule": (
        scenario(reservoir_reserve="120 hm3"),
        ["scenario 'new', ", "'upper'", "the reserve is above"],
    ),
    "later_scenario_rule": (
        scenario(
            {"design": "dynamic", "years": 3, "first_year": 2030},
            dead_storage={"path": {2030: 0, 2032: 1.5e8}},
        ),
        ["scenario 'new' in 2032", "exceed the capacity"],
    ),
    "demand_of_irrigators": (scenario(required_flow=2), ["scenario 'new'", "where: {user_kind: town}"]),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_check_gives_one_message(tmp_path, command, fault):
    given, words = FAULTS[fault]
    code, printed = command("check", district(tmp_path, **given))
    (message,) = printed.partition("Error")[2].splitlines()
    assert code == 2
    for word in words:
        assert word in message


def test_check_runs_no_day_of_the_river(tmp_path, command, monkeypatch):
    monkeypatch.delattr("coupler_hydro.simulation.Simulation.run")
    code, printed = command("check", district(tmp_path, **scenario(reservoir_reserve="50 hm3")))
    assert (code, "No problems found" in printed) == (0, True)
