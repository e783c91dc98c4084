from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from coupler import InputError, TableSource
from coupler_macro.iotables import Layout, from_pymrio, pymrio_account, read_io_table, read_supply_use
from sheets import workbook

CELLS = {
    "CPA_A": {"CPA_A": 10, "CPA_C": 40, "TOTAL": 50, "P3": 30, "P3_S14": 30, "P6": 20, "TU": 100},
    "CPA_C": {"CPA_A": 20, "TOTAL": 20, "P3": 150, "P3_S13": 50, "P3_S14": 100, "P6": 30, "TU": 200},
    "TOTAL": {"CPA_A": 30, "CPA_C": 40},
    "B1G": {"CPA_A": 65, "CPA_C": 130},
    "B2A3G": {"CPA_A": 40, "CPA_C": 50},
    "D1": {"CPA_A": 25, "CPA_C": 80},
    "D11": {"CPA_A": 20, "CPA_C": 60},
    "IMP": {"CPA_A": 5, "CPA_C": 30},
    "P1": {"CPA_A": 100, "CPA_C": 200},
}
SUPPLY = [
    ["Supply table"],
    ["Product", "Farms", "Mills", "Total output", "Imports"],
    ["Grain", 90, 10, 100, 25],
    ["Flour", 0, 200, 200, 0],
]
USE = [
    ["Use table at basic prices"],
    ["Product", "Farms", "Mills", "Households", "Exports", "Total use"],
    ["Grain", 10, 50, 40, 25, 125],
    ["Flour", 20, 0, 180, 0, 200],
    ["Value added", 60, 160],
    ["Output", 90, 210],
]


def test_a_long_file_needs_one_table_chosen(tmp_path):
    lines = [
        f"MIO_EUR,{flow},{row},{column},{geo},{value * scale}"
        for geo, flow, scale in (("ES", "DOM", 1), ("ES", "TOTAL", 3), ("FR", "DOM", 2))
        for row, cells in CELLS.items()
        for column, value in cells.items()
    ]
    path = tmp_path / "long.csv"
    path.write_text("\n".join(["unit,stk_flow,prd_ava,prd_use,geo,OBS_VALUE", *lines[::-1]]))
    with pytest.raises(InputError, match="a table for each geo"):
        read_io_table(path)
    table = read_io_table(TableSource(file=path, where={"geo": "ES"}))
    assert table.flows.loc[["CPA_A", "CPA_C"], ["CPA_A", "CPA_C"]].to_numpy().tolist() == [[10, 40], [20, 0]]
    assert set(table.final_demand) == {"P3_S13", "P3_S14", "P6"}
    assert set(table.primary_inputs.index) == {"B2A3G", "D1", "IMP"}
    assert (table.unit, table.value_added["CPA_C"]) == ("million EUR", 130)


def test_codes_may_come_with_their_names(tmp_path):
    lines = [
        f'MIO_EUR:Million euro,FLOW:Uses,"{row}:Some, name",{column}:Some name,{value}'
        for row, cells in CELLS.items()
        for column, value in cells.items()
    ]
    path, text = tmp_path / "long.csv", "\n".join(["unit,stk_flow,prd_ava,prd_use,OBS_VALUE", *lines])
    path.write_text(text.replace("FLOW", "DOM"))
    table = read_io_table(path)
    assert table.output.to_dict() == {"CPA_A": 100, "CPA_C": 200}
    assert (table.unit, table.inputs_of("labour").tolist()) == ("million EUR", [25, 80])
    path.write_text(text.replace("FLOW", "IMP"))
    with pytest.raises(InputError, match="table of imports"):
        read_io_table(path)


def test_supply_and_use_give_models_d_and_b(tmp_path):
    path = workbook(tmp_path, one=SUPPLY, two=USE)
    by_industry, by_product = read_io_table(path), read_io_table(path, Layout(by="product"))
    # A quarter of the grain used at home is imported; farms make nine tenths of the rest.
    np.testing.assert_allclose(by_industry.flows, [[6.75, 33.75], [20.75, 3.75]])
    np.testing.assert_allclose(by_product.flows, [[7.5 + 37.5 / 21, 37.5 * 20 / 21], [20, 0]])
    for table, output in ((by_industry, [90, 210]), (by_product, [100, 200])):
        np.testing.assert_allclose([table.output, table.sales, table.costs], [output] * 3)


def test_numbers_as_text_and_remarks_change_nothing(tmp_path):
    def retyped(rows):
        remarks = ["", "Remarks", "checked", "revised", "", ""]
        return [[*map(str, row), remark] for row, remark in zip(rows, remarks, strict=False)]

    table = read_io_table(workbook(tmp_path, one=retyped(SUPPLY), two=retyped(USE)))
    np.testing.assert_allclose(table.flows, [[6.75, 33.75], [20.75, 3.75]])


def test_doubtful_sheets_are_refused_until_named(tmp_path):
    later = [USE[0], USE[1], ["Grain", 30, 50, 40, 25, 145], *USE[3:]]
    path = workbook(tmp_path, one=SUPPLY, two=USE, three=later)
    with pytest.raises(InputError, match="'two', 'three' could each be the use table"):
        read_io_table(path)
    assert (
        read_supply_use(path, Layout(sheets={"supply": "one", "use": "two"})).supply.loc["Grain", "Mills"]
        == 10
    )
    with pytest.raises(InputError, match="'Grain' adds up to"):
        read_io_table(path, Layout(sheets={"supply": "one", "use": "three"}))


def test_objects_like_pymrio_need_no_pymrio():
    index = pd.MultiIndex.from_product([["north", "south"], ["food"]])
    coefficients = pd.DataFrame([[0.1, 0.2], [0.3, 0.1]], index, index)
    demand = pd.DataFrame([[50.0], [150.0]], index, pd.MultiIndex.from_tuples([("north", "Export")]))
    table = from_pymrio(SimpleNamespace(Z=None, A=coefficients, Y=demand, x=None))
    assert table.output.to_dict() == pytest.approx({"north.food": 100, "south.food": 200})
    np.testing.assert_allclose(table.flows, [[10, 40], [30, 20]])
    assert table.demand_of("exports").tolist() == [50, 150]
    extension = SimpleNamespace(F=pd.DataFrame([[1, 2], [3, 4], [5, 6]], ["wheat", "rice", "air"], index))
    assert pymrio_account(extension, "wheat", "rice").to_dict() == {"north.food": 4, "south.food": 6}
    with pytest.raises(InputError, match="not a pymrio system"):
        from_pymrio("table.csv")
