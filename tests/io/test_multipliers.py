"""Type II, value added and jobs; and water that passes through a sector that uses none."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import InputError, TableSource
from coupler_macro import io
from coupler_macro.io.model import InputOutput
from coupler_macro.iotables import IOTable, read_io_table
from coupler_macro.iotables.table import locate

TABLE = """code,CPA_A,CPA_C,P3_S14,P3_S13,P6,TU
CPA_A,10,40,25,5,20,100
CPA_C,20,50,60,40,30,200
P7,5,30,10,5,0,
D1,30,45
D29X39,-2,3
K1,12,14
B2A3N,25,18
B1G,65,80
P1,100,200
"""
CHAIN = "sector,farms,mills,cafes,households\nfarms,0,80,0,20\nmills,0,0,100,100\ncafes,0,0,0,300\n"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def multipliers(command, tmp_path):
    def run(*arguments):
        code, printed = command("io", "multipliers", *arguments, "--out", tmp_path / "out.csv")
        assert code == 0, printed
        return pd.read_csv(tmp_path / "out.csv", index_col=0, dtype={"sector": str}), printed

    return run


def test_the_command_gives_type_2_value_added_and_jobs(multipliers, write):
    found, printed = multipliers(write("table.csv", TABLE + "EMP,10,20\n"))
    np.testing.assert_allclose(found["value_added_effect"], [0.8937, 0.7717], atol=5e-5)
    np.testing.assert_allclose(found["output_type_2"], [2.0446, 2.2655], atol=5e-5)
    np.testing.assert_allclose(found["employment_effect_type_2"], found["output_type_2"] / 10)
    np.testing.assert_allclose(found["employment_multiplier"], found["output_backward"])
    assert "'P3_S14' over value added (145), as no household income is given" in printed


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_type_2_is_the_inverse_of_the_table_bordered_by_each_regions_households(seed, count):
    rng, size = np.random.default_rng(seed), 3 * count
    regions = ["a", "a_b", "c"][:count]
    places = locate(np.repeat(regions, 3).tolist(), ["x", "y", "z"] * count)
    flows, spent = rng.lognormal(0, 1, (size, size)), rng.uniform(0, 1, (size, count))
    output = 2 * np.maximum(flows.sum(0), flows.sum(1)) + spent.sum(1)
    added = output - flows.sum(0)
    wages, jobs = added * rng.uniform(0, 0.8, size), rng.uniform(1, 9, size)
    table = replace(
        IOTable.from_flows(flows, output, places.index),
        final_demand=pd.DataFrame(spent, places.index, [f"{region}.households" for region in regions]),
        primary_inputs=pd.DataFrame([wages, added - wages], ["labour", "capital"], places.index),
        locations=places,
    )
    own = np.kron(np.eye(count), np.ones(3))
    closed = np.block(
        [[flows / output, spent / (own @ added)], [own * wages / output, np.zeros((count, count))]]
    )
    expected = jobs / output @ np.linalg.inv(np.eye(size + count) - closed)[:size, :size]
    np.testing.assert_allclose(
        io.account_multipliers(table, jobs, induced=True)["effect"], expected, rtol=1e-10
    )


def test_scotland_meets_its_published_multipliers(multipliers, reference_data, tmp_path):
    workbook = reference_data / "economy/more_tables/Scotland_IO_2019.xlsx"
    sheets = pd.read_excel(workbook, ["Type I multipliers", "Type II multipliers"], header=6)
    type_1, type_2 = (sheet.rename(columns=lambda name: " ".join(name.split())) for sheet in sheets.values())
    table = read_io_table(TableSource(file=workbook, sheet="IxI"))
    # The workbook has no jobs, but their effect over their multiplier gives them.
    jobs = (
        type_1["Employment effect"] / type_1["Employment multiplier"].replace(0, np.inf)
    ).to_numpy() * table.output
    jobs.rename("employment").to_csv(tmp_path / "jobs.csv", index_label="sector")
    found, _ = multipliers(
        workbook, "--sheet", "IxI", "--household-income", 156241, "--employment", tmp_path / "jobs.csv"
    )
    assert len(found) == 98
    for published, suffix, output in ((type_1, "", "output_backward"), (type_2, "_type_2", "output_type_2")):
        names = {output: "Output multiplier"} | {
            f"{ours}_{part}{suffix}": f"{theirs} {part}"
            for ours, theirs in (("value_added", "GVA"), ("wages", "Income"), ("employment", "Employment"))
            for part in ("effect", "multiplier")
        }
        for ours, theirs in names.items():
            np.testing.assert_allclose(
                found[ours].fillna(0), published[theirs], rtol=0, atol=1e-5, err_msg=ours
            )


def test_visitors_spend_no_wages_of_the_table(write):
    table = read_io_table(write("table.csv", TABLE.replace("P6", "Non-resident households")))
    assert table.demand_of("households").tolist() == [25, 60]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (TABLE, ["--household-income", 145e6], "Give it in the same unit"),
        (TABLE, ["--household-income", "nan"], "Give it in the same unit"),
        (TABLE, ["--household-income", 20], "have no bound"),
        (CHAIN, ["--household-income", 400], "need a row of wages"),
        (TABLE.replace("P3_S14", "P51G"), ["--household-income", 145], "need a column of households"),
    ],
)
def test_type_2_is_refused_where_it_would_be_wrong(command, write, tmp_path, text, flags, message):
    code, printed = command("io", "multipliers", write("t.csv", text), *flags, "--out", tmp_path / "out.csv")
    assert code == 2 and message in printed


def test_no_sector_is_left_without_jobs_in_silence(command, write, tmp_path):
    jobs = write("jobs.csv", "sector,employment\nCPA_A,10\n")
    code, printed = command(
        "io", "multipliers", write("t.csv", TABLE), "--employment", jobs, "--out", tmp_path / "o.csv"
    )
    assert code == 2 and "'CPA_C' has no employment" in printed


@pytest.mark.parametrize(
    ("rows", "expected", "said"),
    [
        ("EMP-WS,4,18\nEMP-SE,6,2\nEMP,10,20", [10, 20], "'EMP-WS', 'EMP-SE'."),
        ("EMP,10,20\nEMP-WS,4,18", [10, 20], "'EMP-WS'."),
        ("EMP-WS,4,18\nEMP-SE,6,2", [10, 20], "Employment (row): 'EMP-WS', 'EMP-SE'"),
        ("EMP-WS,4,18", [4, 18], "counts employees only"),
        ("EMP men,4,18\nEMP women,6,2\nEMP all,10,20", [10, 20], "'EMP men', 'EMP women'."),
        ("Employment (hours),900,1800\nEmployment (persons),10,20\nEMP-FTE,8,19", [10, 20], "'EMP-FTE'."),
        ("EMP men,4,18\nEMP women,6,2", None, "plainly all employment"),
    ],
)
def test_employment_is_the_total_of_its_rows(write, rows, expected, said):
    table = read_io_table(write("table.csv", TABLE + rows))
    assert expected == (None if table.employment is None else table.employment.tolist())
    assert said in " ".join(table.notes)


def test_the_drought_programme_counts_all_jobs(command, write, tmp_path):
    table = write("table.csv", TABLE + "EMP men,4,18\nEMP women,6,2\n")
    flags = ["--row", "EMP men=employment", "--row", "EMP women=employment", "--allocation", "fixed"]
    water = write("water.csv", "sector,blue\nCPA_A,1000\nCPA_C,100\n")
    cuts = write("cuts.csv", "sector,blue_cut,green_cut\nCPA_A,0.5,0\n")
    _, printed = command(
        "io", "drought", table, "--water", water, "--cuts", cuts, *flags, "--out", tmp_path / "o.csv"
    )
    assert "employment: -21.11" in printed


@pytest.mark.parametrize("mills", [0, 0.001])
def test_water_passes_through_a_sector_that_uses_none(multipliers, write, mills):
    water = write("water.csv", f"sector,blue\nfarms,1000\nmills,{mills}\ncafes,30\n")
    found, _ = multipliers(write("table.csv", CHAIN), "--water", water)
    assert found.at["cafes", "water_backward"] == pytest.approx(43 / 3, abs=1e-4)
    assert found.at["farms", "water_forward"] == pytest.approx(1.004, abs=1e-4)
    assert found.loc["mills", ["water_backward", "water_forward"]].isna().all() == (mills == 0)


def test_the_eus_food_takes_water_through_its_dry_suppliers(reference_data):
    folder = reference_data / "economy/wiod_2007"
    table, rows = (
        read_io_table(folder / "EU27_2007_domestic.csv"),
        pd.read_csv(folder / "EU_water_by_sector.csv"),
    )
    blue = (
        rows.query("water == 'blue' and year == 2007").set_index("code")["thousand_m3"].reindex(table.sectors)
    )
    assert io.multipliers(table, blue.fillna(0)).at["c3", "water_backward"] == pytest.approx(12.502, abs=5e-4)


def shocked(**options):
    model = InputOutput.create(money_unit=1, **options)
    model.values["farm_output_ratio"][...] = 0.7
    model.update()
    return model


def test_the_models_effects_add_up_to_its_multipliers(write):
    options = {"table": write("t.csv", TABLE + "EMP,7,31\n"), "categories": ["CPA_A"], "linkages": "backward"}
    for suffix, output in (("", "output_backward"), ("_type_2", "output_type_2")):
        values = shocked(**options, induced=bool(suffix), household_income=160).values
        assert values["output_change"].sum() == pytest.approx(-30 * values[output][0, 0])
        for name in ("value_added", "employment"):
            assert values[f"{name}_change"].sum() == pytest.approx(
                -30 * values[f"{name}_effect{suffix}"][0, 0]
            )
    assert values["gdp"].item() == pytest.approx(145 + values["value_added_change"].sum())
    assert values["employment"].item() == pytest.approx(38 + values["employment_change"].sum())
    np.testing.assert_allclose(values["sector_employment"], values["sector_output"] * [7 / 100, 31 / 200])


def test_held_farms_take_no_induced_effect(write):
    options = {"categories": ["CPA_A"], "linkages": "backward", "hold_farm_output": True, "induced": True}
    output = shocked(table=write("t.csv", TABLE), **options).values["sector_output"]
    spent = 60 / 145
    np.testing.assert_allclose(output, [[70, 200 - (6 + 9 * spent) / (0.75 - 0.225 * spent)]])


def test_the_model_reads_the_blanks_that_the_command_writes(multipliers, write):
    table, water = write("table.csv", CHAIN), write("water.csv", "sector,blue\nfarms,1000\ncafes,30\n")
    found, _ = multipliers(table, "--water", water)
    published = write("published.csv", found.assign(output=[100, 200, 300]).to_csv())
    options = {"water": water, "categories": ["farms", "mills"], "multipliers": published}
    assert "mean absolute error 0.0%" in shocked(table=table, **options).notes[-1]
    alone = shocked(**options | {"categories": ["farms"]}).values
    np.testing.assert_allclose(alone["water_change"], [[-300, 0, -1.2]])
    assert np.isnan(alone["water_backward"][0, 1])
    assert np.isnan(shocked(table=table, **options).values["water_backward_compared"][1]).all()
    with pytest.raises(InputError, match="water multipliers of 'mills' are blank"):
        shocked(**options)
