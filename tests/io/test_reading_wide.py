import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import InputError, TableSource, conversion_factor
from coupler_macro.iotables import IOTable, Layout, read_io_table, read_water, write_io_table

FLOWS = [[10, 40, 5], [20, 30, 25], [15, 50, 35]]
OUTPUT = [100, 200, 300]
PLAIN = """\
code,farms,mills,shops,Households,Exports,Output
farms,10,40,5,30,15,100
mills,20,30,25,85,40,200
shops,15,50,35,180,20,300
Wages,25,50,150,,,
Operating surplus,30,30,85,,,
Output,100,200,300,,,
"""
PUBLISHED = """\
Input-output table;;;
Unit: million euros

;;Farming;Milling;Goods;Services;of which: rents;Total;Final demand;Households;Exports;Total use
;;01;02;A;03;03a;;;;;
1;Farming;10;40;50;5;1;55;45;30;15;100
2;Milling;20;30;50;25;2;75;125;85;40;200
A;Goods;30;70;100;30;3;130;170;115;55;300
3;Services;15;50;65;35;-;100;200;180;20;300
3a;of which: rents;1;2;3;4;0;7;50;50;0;57
;Total;45;120;165;65;3;230;370;295;75;600
;Gross value added;55;80;135;235;54;370
;Compensation of employees;25;50;75;150;0;225
;Hours worked;7;9;16;11;0;27
;Operating surplus;30;30;60;85;54;145
;Output;100;200;300;300;57;600
;Employment;3;4;7;5;0;12
Source: the statistics office
"""
LAYOUTS = {
    "plain": PLAIN,
    "published": PUBLISHED,
    "flows and an output row": "s,a,b,c\na,10,40,5\nb,20,30,25\nc,15,50,35\noutput,100,200,300\n",
    "flows and a total column": "s,a,b,c,Total\na,10,40,5,100\nb,20,30,25,200\nc,15,50,35,300\n",
    "output first": "s,output,a,b,c\na,100,10,40,5\nb,200,20,30,25\nc,300,15,50,35\n",
    "no output": "s,a,b,c,Total,final demand\na,10,40,5,55,45\nb,20,30,25,75,125\nc,15,50,35,100,200\n",
    "columns in another order": "s,c,a,b,x\na,5,10,40,100\nb,25,20,30,200\nc,35,15,50,300\n",
    "no corner cell": "a,b,c,output\na,10,40,5,100\nb,20,30,25,200\nc,15,50,35,300\n",
    "numbers as codes": ",1,2,3,output\n1,10,40,5,100\n2,20,30,25,200\n3,15,50,35,300\n",
    "government twice": "s,a,b,Government,Households,Government\na,10,40,5,40,5\nb,20,30,25,100,25\n"
    "Government,15,50,35,50,150\nValue added,55,80,235\n",
    "letters as codes": "s,F,M,V,output\nF,10,40,5,100\nM,20,30,25,200\nV,15,50,35,300\n",
}


@pytest.fixture
def read(tmp_path):
    def read(text, **layout):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        return read_io_table(path, Layout(**layout))

    return read


def assert_is_the_example(table):
    np.testing.assert_array_equal(table.flows, FLOWS)
    for total in (table.output, table.sales, table.costs):
        np.testing.assert_array_equal(total, OUTPUT)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_same_table(read, name):
    assert_is_the_example(read(LAYOUTS[name]))


def test_it_says_what_was_taken_as_what(read):
    table = read(PUBLISHED)
    assert list(table.final_demand) == ["Households", "Exports"]
    assert table.inputs_of("labour").tolist() == [25, 50, 150]
    assert table.employment.tolist() == [3, 4, 5]
    assert (table.unit, table.names.tolist()) == ("million EUR", ["Farming", "Milling", "Services"])
    left_out = next(note for note in table.notes if note.startswith("Left out") and "(rows)" in note)
    assert all(
        f"'{label}'" in left_out for label in ("A", "3a", "Total", "Gross value added", "Hours worked")
    )


def test_an_input_of_unknown_meaning_is_value_added_and_said_to_be(read):
    table = read(PLAIN.replace("Operating surplus", "Staff").replace("Wages", "Operating surplus"))
    assert table.value_added.tolist() == [55, 80, 235]
    assert "'Operating surplus' (capital), 'Staff' (value_added)" in " ".join(table.notes)
    assert any("meaning of 'Staff' is not known" in note for note in table.notes)


@pytest.mark.parametrize(
    ("title", "factor"),
    [("EUR bn", 1e9), ("Miles de millones de euros", 1e9), ("€m", 1e6), ("M.EUR", 1e6), ("Unit: EUR", 1)],
)
def test_a_title_gives_the_unit(read, tmp_path, title, factor):
    write_io_table(read(f"{title}\n{PLAIN}"), tmp_path / "again.csv")
    assert conversion_factor(read_io_table(tmp_path / "again.csv").unit, "EUR") == pytest.approx(factor)


def test_a_region_may_come_before_the_code_of_an_input(read):
    table = read(
        "s,AT_A,AT_C,BE_A,BE_C,AT_P3_S13,BE_P3_S14\nAT_A,9,1,0,2,8,0\nAT_C,1,7,3,0,5,14\nBE_A,0,2,6,1,0,31\n"
        "BE_C,3,0,1,5,1,40\nW2_D1,4,9,12,20\nW2_B2A3G,3,11,18,22\n"
    )
    assert table.inputs_of("labour").tolist() == [4, 9, 12, 20]
    assert table.locations["region"].tolist() == ["AT", "AT", "BE", "BE"]


def test_a_workbook_reads_like_its_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the table"])
    sheet = book.create_sheet("IOT")
    for line in PUBLISHED.splitlines():
        sheet.append([float(cell) if cell.isdigit() else cell for cell in line.split(";")])
    book.save(tmp_path / "table.xlsx")
    assert_is_the_example(read_io_table(TableSource(file=tmp_path / "table.xlsx", sheet="IOT")))


@pytest.mark.parametrize(
    ("old", "new", "message", "layout"),
    [
        (
            "\nmills",
            "\nmils",
            "'mils' stands among",
            {"rows": {"mils": "sector"}, "columns": {"mills": "sector"}},
        ),
        (
            "\nshops",
            "\nshop",
            "may be one sector",
            {"rows": {"shop": "sector"}, "columns": {"shops": "sector"}},
        ),
        (
            "\nfarms",
            "\nfarm",
            "may be one sector",
            {"rows": {"farm": "sector"}, "columns": {"farms": "sector"}},
        ),
        ("shops", "Intermediate goods", "named like a total", {"rows": {"Intermediate goods": "sector"}}),
        ("Wages", "Households", "closed table", {"rows": {"Households": "labour"}}),
        ("Output,100,200", "Output,100,250", "'mills' is 250", {"rows": {"Output": "ignore"}}),
    ],
)
def test_doubt_is_refused_until_settled(read, old, new, message, layout):
    text = PLAIN.replace(old, new)
    with pytest.raises(InputError, match=message):
        read(text)
    assert_is_the_example(read(text, **layout))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("20,30,25", "20,300,25"), "do not add up. That of 'mills'"),
        (PLAIN.replace("20,30,25", "20,thirty,25"), "cell C3: 'thirty' is not a number"),
        (PLAIN.replace("shops,15,50,35,180,20,300\n", ""), "do not add up|missing"),
        (PLAIN.split("shops,15")[0], "'shops' may be a sector whose row is missing"),
        (PLAIN.replace("\nshops", "\nmills"), "two rows are labelled 'mills'"),
        ("s,a,b\na,1,2\nb,3,4\n", "neither output nor final demand"),
        (
            "s,a,b,households\na,1,2,70\nb,3,4,60\nwages,69,61\nprofits,50,20\n",
            "no output is given, and with",
        ),
        ("s,a,b,exports\na,1,2,5\nb,3,4,6\n", "cannot be all of it"),
        ("s,a,b,output\na,1,..,10\nb,3,4,20\n", "not available"),
        ("s,a,b,c\na,.1,.2,0\nb,.3,.1,0\nc,0,0,.1\noutput,1,1,1\n", "coefficients"),
        ("s,a,b,output\na,1,2,-10\nb,3,4,20\n", "negative"),
        ("sector,blue\na,1\n", "no labels head both"),
        ("", "no labels head both"),
    ],
)
def test_a_broken_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_imports_are_taken_out_of_flows_that_include_them(read):
    columns = "s,a,b,Households,Exports,Imports,Output\na,20,40,40,25,{},100\nb,30,20,150,0,0,200\n"
    rows = (
        "s,a,b,Households,Exports\na,20,40,40,25\nb,30,20,150,0\nValue added,50,140\n"
        "{}Imports,25,0\nTotal supply,125,200\n"
    )
    with pytest.raises(InputError, match="imports or imported_products"):
        read(rows.format(""))
    settled = read(rows.format(""), rows={"Imports": "imported_products"})
    for table in (
        read(columns.format(25)),
        read(columns.format(-25)),
        read(rows.format("Output,100,200\n")),
        settled,
    ):
        np.testing.assert_allclose(table.flows, [[15, 30], [30, 20]])
        np.testing.assert_allclose(table.imports.loc["a"], [5, 10, 10, 0])
        np.testing.assert_allclose([table.sales, table.costs], [[100, 200]] * 2)
    assert read(columns.format(25), imports="keep").flows.loc["a", "a"] == 20


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("regions", [["N", "S"], ["N", "S", "E"]])
def test_two_levels_of_labels_make_a_multi_regional_table(read, merged, regions):
    index = pd.MultiIndex.from_product([regions, ["food", "tools"]], names=["region", "sector"])
    flows = np.random.default_rng(0).uniform(1, 9, (len(index),) * 2).round(2)
    frame = pd.DataFrame(flows, index, index)
    for region in regions:
        frame[region, "Households"] = 50.0
    text = frame.to_csv()
    if merged:
        for region in regions:
            text = text.replace(f",{region},{region},", f",{region},,", 1).replace(
                f"\n{region},tools", "\n,tools"
            )
    table = read(text)
    np.testing.assert_array_equal(table.flows, flows)
    assert list(table.locations.itertuples(index=False, name=None)) == list(index)
    assert table.demand_of("households").tolist() == [50 * len(regions)] * len(index)


@given(st.integers(0, 10_000), st.integers(2, 12), st.sampled_from([0, 1, 12]))
def test_what_is_written_is_read_back(tmp_path_factory, seed, size, decimals):
    rng = np.random.default_rng(seed)
    flows = (rng.lognormal(2, 1.5, (size, size)) * (rng.random((size, size)) > 0.3)).round(decimals)
    table = IOTable.from_flows(
        flows, flows.sum(0) + flows.sum(1) + rng.integers(1, 99, size), unit="million EUR"
    )
    path = tmp_path_factory.getbasetemp() / "written.csv"
    write_io_table(table, path)
    again = read_io_table(path)
    assert again.unit == table.unit
    for part in ("flows", "output", "value_added", "sales"):
        np.testing.assert_allclose(getattr(again, part), getattr(table, part), rtol=1e-12)


def test_water_is_matched_by_code_or_name_in_any_unit(read, tmp_path):
    table, path = read(PUBLISHED), tmp_path / "water.csv"
    for labels in (("02", "01"), ("milling", "Farming")):
        path.write_text("sector,blue [hm3],green\n{},2,0\n{},1,7\nhouseholds,9,0\n".format(*labels))
        water, notes = read_water(path, table)
        np.testing.assert_allclose(water[["blue", "green"]], [[1e6, 7], [2e6, 0], [0, 0]])
        assert "households" in notes[0] and "does not list '3'" in notes[1]
    path.write_text("sector,blue\nmining,2\n")
    with pytest.raises(InputError, match="'mining' is not known"):
        read_water(path, table)
