import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

import coupler
from coupler import InputError, SolveError, TableSource
from coupler_macro.io_lp import allocate, trade_off
from coupler_macro.io_lp.programme import Bounds, Infeasible, Programme
from coupler_macro.iotables import IOTable, read_io_table, read_water


def cuts(**columns):
    return pd.DataFrame(columns).fillna(0.0)


def everywhere(share):
    return cuts(blue_cut=dict.fromkeys(("farms", "factories", "shops"), share))


def test_a_fixed_cut_reaches_suppliers_but_not_buyers(table, water):
    plan = allocate(table, water, cuts(blue_cut={"factories": 0.5}), allocation="fixed").sectors
    assert plan["output_after"].tolist() == approx([80, 100, 500])
    assert plan["limited_by"].tolist() == ["demand", "blue water", ""]
    # A m3 gives factories 200 / 150 of output, and farms a fifth of that.
    assert plan["blue_shadow_price"].tolist() == approx([0, 200 / 150 * 1.2, 0])


def test_a_pool_is_cut_where_water_yields_least(table, water):
    result = allocate(table, water, everywhere(0.2), allocation="optimal")
    assert result.sectors["output_after"].tolist() == approx([75, 200, 500])
    assert result.sectors["blue_shadow_price"].tolist() == approx([100 / 800] * 3)
    assert result.sectors["limited_by"].tolist() == ["allocation", "", ""]
    assert result.change["blue_water"] == approx(-20)


def test_a_cap_on_losses_passes_the_cut_on(table, water):
    result = allocate(table, water, everywhere(0.2), allocation="optimal", max_loss={"farms": 0.2})
    assert result.sectors["output_after"].tolist() == approx([80, 200 * (1 - 40 / 150), 500])


def test_the_strict_form_stops_buyers_whose_supplies_run_out(table, water):
    drought = cuts(green_cut={"farms": 0.8})
    printed, strict = (allocate(table, water, drought, allocation="fixed", strict=s) for s in (False, True))
    assert printed.sectors["net_output"]["farms"] == approx(-20)
    assert strict.sectors["output_after"].tolist() == approx([20, 100, 500])
    assert strict.sectors["net_output"].min() == approx(0, abs=1e-9)


def test_labour_limits_output(table, water):
    plan = allocate(table, water, [], allocation="optimal", labour={"shops": 0.9}).sectors
    assert plan["output_after"].tolist() == approx([98, 190, 450])
    assert plan["limited_by"]["shops"] == "labour"


def test_several_cuts_combine_by_their_maximum(table, water):
    climate, policy = cuts(blue_cut={"farms": 0.2}), cuts(blue_cut={"farms": 0.05, "shops": 0.01})
    plan = allocate(table, water, [climate, policy], allocation="fixed").sectors
    assert plan["output_after"].tolist() == approx([80, 199, 495])


def test_water_has_no_price_without_a_cut_or_when_the_other_colour_binds_too(table, water):
    both = cuts(blue_cut={"farms": 0.2}, green_cut={"farms": 0.2})
    for drought, rule in (([], "fixed"), ([], "optimal"), (both, "fixed"), (both, "optimal")):
        plan = allocate(table, water, drought, allocation=rule).sectors
        assert not plan[["blue_shadow_price", "green_shadow_price"]].any(axis=None)


def test_the_trade_off_runs_between_the_two_optima(table, water):
    curve = trade_off(table, water, everywhere(0.2), between=("output", "employment"), points=5)
    for objective, end in (("output", 0), ("employment", -1)):
        best = allocate(table, water, everywhere(0.2), allocation="optimal", objective=objective)
        assert curve.iloc[end].tolist() == approx(best.after.tolist())
    assert (np.diff(curve["output"]) < 0).all() and (np.diff(curve["employment"]) > 0).all()
    assert (np.diff(curve["output"], 2) <= 1e-6).all()


def test_a_sector_without_jobs_is_not_shut_for_nothing(table, water):
    water["employment"] = [90, 5, 0]
    drought = cuts(green_cut={"farms": 0.5})
    plan = allocate(table, water, drought, allocation="optimal", objective="employment").sectors
    assert plan["output_after"].tolist() == approx([50, 200, 500])


def test_a_sector_without_output_changes_nothing(water):
    flows = np.pad([[0, 40, 0], [0, 0, 100], [0, 0, 0]], (0, 1))
    table = IOTable.from_flows(flows, [100, 200, 500, 0], [*water.index, "idle"])
    result = allocate(table, water, everywhere(0.2), allocation="optimal", max_loss=0.9)
    assert result.sectors["output_after"].tolist() == approx([75, 200, 500, 0])


@pytest.mark.parametrize(
    ("drought", "settings", "named"),
    [
        (
            cuts(green_cut={"farms": 0.8}),
            {"max_loss": 0.5},
            ["50% on the loss of 'farms'", "green water of 'farms'"],
        ),
        (everywhere(0.5), {"max_loss": 0.3}, ["'farms', 'factories', 'shops'", "pool of blue water, 500 m3"]),
        (
            cuts(green_cut={"farms": 0.9}),
            {"max_loss": {"factories": 0.5}, "strict": True},
            ["loss of 'factories'", "green water of 'farms'", "net output of 'farms'"],
        ),
        (
            [],
            {"max_loss": {"factories": 0.1}, "labour": {"shops": 0.5}},
            ["loss of 'factories'", "labour of 'shops'", "final demand for 'factories'"],
        ),
    ],
)
def test_infeasibility_names_just_the_conflicting_constraints(table, water, drought, settings, named):
    with pytest.raises(SolveError) as caught:
        allocate(table, water, drought, allocation="optimal", **settings)
    lines = [line for line in str(caught.value).splitlines() if line.startswith("  - ")]
    assert len(lines) == len(named)
    assert all(text in line for text, line in zip(named, lines, strict=True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cuts": cuts(blue_cut={"farms": 20})}, "between 0 and 1"),
        ({"cuts": cuts(blue_cut={"frams": 0.2})}, "Did you mean 'farms'"),
        ({"cuts": cuts(blue={"farms": 0.2})}, "blue_cut"),
        ({"max_loss": 90}, "between 0 and 1"),
        ({"max_loss": float("nan")}, "not a number"),
        ({"allocation": "best"}, "'fixed' or 'optimal'"),
        ({"objective": "profit"}, "not an objective"),
        ({"objective": {"output": 0}}, "no weight"),
        ({"objective": {"output": 2, "value_added": -1}}, "zero or more"),
        ({"objective": "employment", "water": pd.DataFrame({"blue": {"farms": 1}})}, "Add that column"),
        ({"water": pd.DataFrame({"blue": {"farms": -1}})}, "negative"),
    ],
)
def test_bad_arguments_are_refused(table, water, change, message):
    with pytest.raises(InputError, match=message):
        allocate(table, **{"water": water, "cuts": [], "allocation": "fixed", **change})


def random_case(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(2, 9))
    output = 10 ** rng.uniform(0, 4, count)
    flows = (
        rng.random((count, count))
        * (rng.random((count, count)) < 0.7)
        * np.minimum.outer(output, output)
        / count
    )
    table = IOTable.from_flows(flows, output)
    amounts = rng.random((count, 3)) * (rng.random((count, 3)) < [0.8, 0.4, 1]) * output[:, None]
    water = pd.DataFrame(amounts, table.sectors, ["blue", "green", "employment"])
    return (
        table,
        water,
        pd.DataFrame(rng.uniform(0, 0.7, (count, 2)), table.sectors, ["blue_cut", "green_cut"]),
    )


def as_printed(table, water, drought, rule, max_loss, strict, worth, more_blue=0.0, more_green=0.0):
    """The paper's eq. 15 in levels, solved by an interior-point method."""
    base = table.output.to_numpy()
    leontief = np.eye(len(base)) - table.flows.to_numpy() / base
    blue, green = (water[colour].to_numpy() for colour in ("blue", "green"))
    pool = np.eye(len(base)) if rule == "fixed" else np.ones((1, len(base)))
    rows = [leontief, np.diag(green / base), pool * blue / base, -leontief * strict]
    limits = [
        leontief @ base,
        green * (1 - drought["green_cut"]) + more_green,
        pool @ (blue * (1 - drought["blue_cut"]) + more_blue),
        0 * base,
    ]
    bounds = np.column_stack([(1 - max_loss) * base, base])
    result = linprog(
        -worth / base, np.vstack(rows), np.concatenate(limits), bounds=bounds, method="highs-ipm"
    )
    return -result.fun if result.success else None


RULES = st.sampled_from(["fixed", "optimal"])


@given(st.integers(0, 10**6), RULES, st.sampled_from([1.0, 0.6]), st.booleans(), st.sampled_from([0, 0.5, 1]))
def test_the_optimum_is_that_of_the_programme_as_printed(seed, rule, max_loss, strict, jobs):
    table, water, drought = random_case(seed)
    per_job = table.output.sum() / water["employment"].sum()
    worth = ((1 - jobs) * table.output + jobs * per_job * water["employment"]).to_numpy()
    expected = as_printed(table, water, drought, rule, max_loss, strict, worth)
    options = {"max_loss": max_loss, "strict": strict, "objective": {"output": 1 - jobs, "employment": jobs}}
    if expected is None:
        with pytest.raises(SolveError, match="conflict:\n  - "):
            allocate(table, water, drought, allocation=rule, **options)
    else:
        after = allocate(table, water, drought, allocation=rule, **options).after
        assert (1 - jobs) * after["output"] + jobs * per_job * after["employment"] == approx(
            expected, rel=1e-8
        )


@settings(max_examples=15)
@given(st.integers(0, 10**6), RULES)
def test_shadow_prices_are_the_gain_from_more_water(seed, rule):
    table, water, drought = random_case(seed)
    plan = allocate(table, water, drought, allocation=rule).sectors
    case = (table, water, drought, rule, 1.0, False, table.output.to_numpy())
    for colour in ("blue", "green"):
        for position in np.flatnonzero(water[colour]):
            step = 1e-5 * water[colour].iloc[position]
            more = {f"more_{colour}": step * np.eye(len(water))[position]}
            gain = (as_printed(*case, **more) - as_printed(*case)) / step
            assert plan[f"{colour}_shadow_price"].iloc[position] == approx(gain, rel=1e-3, abs=1e-4)


@given(st.integers(0, 10**6))
def test_a_conflict_is_infeasible_and_irreducible(seed):
    table, water, drought = random_case(seed)
    count, flows, base = len(water), table.flows.to_numpy(), table.output.to_numpy()
    blue, ceiling = water["blue"].to_numpy() + 1, 1 - drought["green_cut"].to_numpy() / 2
    bounds = Bounds(np.full(count, 0.7), ceiling, np.zeros(count), blue, np.array([0.69 * blue.sum()]))
    with pytest.raises(Infeasible) as caught:
        Programme(flows, base, np.zeros(count, dtype=int), strict=False).maximise(base, bounds)
    net = np.diag(base) - flows
    rows = {
        "floor": lambda i: (-np.eye(count)[i], -0.7),
        "ceiling": lambda i: (np.eye(count)[i], ceiling[i]),
        "pool": lambda _: (blue, 0.69 * blue.sum()),
        "demand": lambda i: (net[i], net[i].sum()),
    }
    conflict = [rows[kind](position) for kind, position in caught.value.rows]

    def is_feasible(constraints):
        return linprog(np.zeros(count), *zip(*constraints, strict=True), bounds=(None, None)).success

    assert not is_feasible(conflict)
    assert all(is_feasible(conflict[:left] + conflict[left + 1 :]) for left in range(len(conflict)))


@pytest.fixture(scope="module")
def eu27(reference_data):
    folder = reference_data / "economy" / "wiod_2007"
    table = read_io_table(folder / "EU27_2007_domestic.csv")

    def use(colour):
        source = TableSource(
            file=folder / "EU_water_by_sector.csv",
            where={"water": colour, "year": "2007", "code": tuple(table.sectors)},
            columns={"sector": "code", "blue": "thousand_m3"},
        )
        return 1000 * read_water(source, table)[0]["blue"]

    return table, pd.DataFrame({"blue": use("blue"), "green": use("green")})


@pytest.fixture(scope="module")
def eu27_study(eu27, reference_data, tmp_path_factory):
    """The bundled study on a user's table."""
    groups = np.repeat(["agriculture", "mining", "manufacture", "power", "services"], [1, 1, 14, 1, 18])
    water = tmp_path_factory.mktemp("eu27") / "water.csv"
    eu27[1].assign(group=groups).to_csv(water, index_label="sector")
    table = reference_data / "economy/wiod_2007/EU27_2007_domestic.csv"
    overrides = {"currency": "USD", "models.macro.table": str(table), "models.macro.water": str(water)}
    return coupler.run("drought-allocation", overrides=overrides)["total_output_change"].squeeze().to_pandas()


@pytest.mark.parametrize(
    ("climate", "policy", "blue_cut", "fixed", "optimal"),
    [
        (0.2, (0.05, 0.05, 0.02, 0.01), 18.89, -2.4398, -1.4414),
        (0.2, (0.75, 0.50, 0.25, 0.30), 41.28, -16.4912, -2.8817),
        (0.8, (0.05, 0.05, 0.02, 0.01), 74.43, -6.2878, -5.6939),
        (0.8, (0.75, 0.50, 0.25, 0.30), 77.77, -18.7531, -5.9087),
    ],
)
def test_eu27_matches_a_separate_solution(eu27, eu27_study, climate, policy, blue_cut, fixed, optimal):
    table, water = eu27
    drought = [
        cuts(blue_cut={"c1": climate, "c17": climate}, green_cut={"c1": climate}),
        pd.DataFrame({"blue_cut": np.repeat(policy, [1, 15, 1, 18])}, table.sectors),
    ]
    results = {rule: allocate(table, water, drought, allocation=rule) for rule in ("fixed", "optimal")}
    assert results["fixed"].change["output"] == approx(fixed, abs=1e-4)
    assert results["optimal"].change["output"] == approx(optimal, abs=1e-4)
    assert results["optimal"].change["blue_water"] == approx(-blue_cut, abs=0.005)
    name = f"{'mild' if climate < 0.5 else 'severe'}_{'light' if policy[0] < 0.5 else 'heavy'}"
    assert eu27_study[[f"{name}_fixed", f"{name}_optimal"]].tolist() == approx([fixed, optimal], abs=1e-4)
