"""Each publisher's layout, written from one economy whose multipliers are known by hand."""

import random
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler import InputError, TableSource, limits
from coupler_macro import io
from coupler_macro.iotables import Layout, read_io_table
from coupler_macro.iotables.reading.grid import MOST_CELLS
from coupler_macro.iotables.vocabulary import kind_of
from sheets import workbook

DOMESTIC = [1.4961, 1.7323]
OECD_BORDER = "TXS_INT_FNL,3,4,9,0,0\nTTL_INT_FNL,38,124,174,50,-70\nVALU,62,76,0,0,0\nOUTPUT,100,200,0,0,0\n"
DOMIMP = f"""\
,D01,D10T12,HFCE,EXPO,IMPO
DOM_01,10,40,30,20,0
DOM_10T12,20,50,100,30,0
IMP_01,2,10,8,0,-20
IMP_10T12,3,20,27,0,-50
{OECD_BORDER}"""
TTL = f",D01,D10T12,HFCE,EXPO,IMPO\nTTL_01,12,50,38,20,-20\nTTL_10T12,23,70,127,30,-50\n{OECD_BORDER}"
ONS = """\
Domestic table in £ million,,,,,,
,SIC,A01,C10,P3 S14,P62,TU
,Industry,Farms,Mills,Households,Exports,Total Use
SIC,Industry,,,,,
A01,Farms,10,40,30,20,100
C10,Mills,20,50,100,30,200
,Imported products,5,30,,,
GVA,Gross value added,65,80,,,
P1,Total output at basic prices,100,200,,,
"""
NESTED = """\
prod_na,CPA_A01,CPA_C10,CPA_C10-12,CPA_C11,CPA_TOTAL,P3_S14,P6,TU
CPA_A01,10,30,40,10,50,30,20,100
CPA_C10,15,25,35,10,50,70,20,140
CPA_C10-12,20,35,50,15,70,100,30,200
CPA_C11,5,10,15,5,20,30,10,60
CPA_TOTAL,30,65,90,25,120,130,50,300
IMP,5,20,30,10,35,,,
B1G,65,55,80,25,145,,,
P1,100,140,200,60,300,,,
"""
SAM = """\
,a_farm,a_mill,c_farm,c_mill,labour,capital,households,row,total
a_farm,0,0,100,0,0,0,0,0,100
a_mill,0,0,0,200,0,0,0,0,200
c_farm,12,50,0,0,0,0,38,20,120
c_mill,23,70,0,0,0,0,107,50,250
labour,30,45,0,0,0,0,0,0,75
capital,35,35,0,0,0,0,0,0,70
households,0,0,0,0,75,70,0,0,145
row,0,0,20,50,0,0,0,0,70
total,100,200,120,250,75,70,145,70,
"""
ICIO = """\
V1,AUS_01,AUS_10,MEX_01,MEX_10,MX1_01,MX1_10,AUS_HFCE,AUS_DPABR,MEX_HFCE,MEX_GFCF,OUT
AUS_01,10,20,0,0,5,5,40,0,10,10,100
AUS_10,5,30,0,0,5,10,100,0,30,20,200
MEX_01,0,0,0,0,0,0,0,0,0,0,0
MEX_10,0,0,0,0,0,0,0,0,0,0,0
MX1_01,5,10,0,0,10,15,5,5,40,10,100
MX1_10,0,20,0,0,10,20,10,10,60,20,150
TLS,5,10,0,0,5,5,9,0,7,1,0
VA,75,110,0,0,65,95,0,0,0,0,0
OUT,100,200,0,0,100,150,0,0,0,0,0
"""
MAKE = [
    ["", "111", "311", "Used", "Total Industry Output"],
    ["111", 95, 5, 0, 100],
    ["311", 5, 193, 2, 200],
    ["Total Commodity Output", 100, 198, 2, 300],
]
USE = [
    ["", "111", "311", "Total Intermediate", "F010", "F040", "F050", "Total Commodity Output"],
    ["111", 12, 50, 62, 38, 20, -20, 100],
    ["311", 22, 69, 91, 127, 30, -50, 198],
    ["Used", 1, 1, 2, 0, 0, 0, 2],
    ["Total Intermediate", 35, 120, 155],
    ["V001", 30, 45, 75],
    ["V003", 35, 35, 70],
    ["Total Industry Output", 100, 200, 300],
]


@pytest.fixture
def read(tmp_path):
    def read(text, where=None, **layout):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read_io_table(TableSource(file=tmp_path / "table.csv", where=where or {}), Layout(**layout))

    return read


def multipliers(table):
    np.testing.assert_allclose([table.sales, table.costs], [table.output] * 2, atol=1e-9)
    return io.multipliers(table)["output_backward"].round(4).tolist()


def as_long(text, extra=""):
    (_, *columns), *rows = (line.split(",") for line in text.splitlines())
    return "".join(
        f"{row[0]},{column},{value}{extra}\n"
        for row in rows
        for column, value in zip(columns, row[1:], strict=True)
    )


@pytest.mark.parametrize(
    ("text", "layout", "name", "expected"),
    [
        (DOMIMP, {}, "OECD", DOMESTIC),
        (DOMIMP[1:], {}, "OECD", DOMESTIC),
        (DOMIMP.replace("_01", "_A01").replace("D01", "A01").replace("-", ""), {}, "OECD", DOMESTIC),
        ("ROW,COL,Value\n" + as_long(DOMIMP), {"format": "oecd"}, "OECD", DOMESTIC),
        (DOMIMP.replace("\n", ",checked\n"), {}, "OECD", DOMESTIC),
        (TTL, {}, "OECD", [1.454, 1.7693]),
        (TTL.replace("-", ""), {"imports": "keep"}, "OECD", [1.7104, 2.1963]),
        (ONS, {}, "ONS", DOMESTIC),
        (ONS.replace("SIC", "CPA").replace("Industry", "Product"), {}, "ONS", DOMESTIC),
        (NESTED, {}, "Eurostat", DOMESTIC),
        (NESTED.replace("C10-12", "C10T12"), {}, "Eurostat", DOMESTIC),
        (NESTED.replace("CPA_", "").replace("C10-12", "C"), {}, "Eurostat", DOMESTIC),
        ("prod_na,induse,value\n" + as_long(NESTED), {}, "Eurostat", DOMESTIC),
        (SAM, {}, "social accounting", [1.4828, 1.8179]),
        (
            SAM.replace("a_", "a").replace("c_", "c").replace("labour", "flab-n"),
            {},
            "social",
            [1.4828, 1.8179],
        ),
    ],
)
def test_a_known_layout_is_named_and_gives_its_multipliers(read, text, layout, name, expected):
    table = read(text, **layout)
    assert multipliers(table) == expected
    assert f"Layout: {name}" in table.notes[0]


def test_corner_headings_are_no_sectors_in_any_table(read):
    assert multipliers(read(ONS, format="plain")) == DOMESTIC
    with pytest.raises(InputError, match="lacks the codes of the format 'oecd'"):
        read(ONS, format="oecd")


def test_the_oecds_imports_and_taxes_keep_their_roles(read):
    table = read(DOMIMP)
    assert table.imports.loc["D10T12"].tolist() == [3, 20, 27, 0]
    assert (table.inputs_of("product_taxes").tolist(), table.value_added.tolist()) == ([3, 4], [62, 76])
    assert table.final_inputs_of("imports").tolist() == [35, 0]


@pytest.mark.parametrize("code", ["CONS_ABR", "DPABR"])
def test_what_residents_buy_abroad_is_all_imported(read, code):
    rows = zip(TTL.replace("-50", "-90").splitlines(), (code, 0, 40, 0, 40, 0, 0), strict=True)
    table = read("".join(f"{row},{abroad}\n" for row, abroad in rows))
    assert multipliers(table) == multipliers(read(TTL))
    assert (table.imports.at["D10T12", code], table.imports.to_numpy().sum()) == (
        40,
        pytest.approx(110),
    )


@pytest.mark.parametrize(("edition", "tidied"), [(2016, False), (2021, False), (2023, False), (2023, True)])
def test_icio_gives_regions_and_roles(read, edition, tidied):
    text = ICIO
    if edition < 2023:
        text = text.replace("TLS", "AUS_TAXSUB").replace("VA,", "VALU,").replace("\nOUT", "\nOUTPUT")
        text = text.replace(",OUT\n", ",TOTAL\n").replace("DPABR", "P33")
    if edition == 2016:
        text = (
            text.replace("AUS_HFCE", "HFCE_AUS")
            .replace("AUS_P33", "DIRP_AUS")
            .replace("MEX_HFCE", "HFCE_MEX")
        )
    if tidied:
        header, body = text.split("\n", 1)
        text = f"{header.lower().replace('_', ' ')}\n{body}"
    table = read(text)
    flows = np.array([[10, 20, 5, 5], [5, 30, 5, 10], [5, 10, 10, 15], [0, 20, 10, 20]])
    expected = np.linalg.inv(np.eye(4) - flows / [100, 200, 100, 150]).sum(0).round(4).tolist()
    assert multipliers(table) == [*expected[:2], 1, 1, *expected[2:]]
    assert [table.region_of(use) for use in table.final_demand] == ["AUS", "AUS", "MEX", "MEX"]
    assert table.demand_of("households").sum() == 310
    assert (table.inputs_of("product_taxes").sum(), table.value_added.sum()) == (25, 345)
    assert "'MX1'" in table.notes[-1]


def test_parts_that_make_up_their_group_are_kept(read):
    table = read(NESTED.replace("C10-12", "C10_11"))
    assert table.output.to_dict() == {"CPA_A01": 100, "CPA_C10": 140, "CPA_C11": 60}
    assert "'CPA_C10_11'" in table.notes[-1]
    rents = NESTED.replace("C10-12", "L68").replace("C10", "L68B").replace("C11", "L68A")
    assert list(read(rents).sectors) == ["CPA_A01", "CPA_L68B", "CPA_L68A"]
    without = "".join(line for line in as_long(rents).splitlines(True) if "L68A" not in line)
    assert multipliers(read("prod_na,induse,value\n" + without)) == DOMESTIC


@pytest.mark.parametrize("bought", [0, 0.001])
def test_a_sector_of_specks_has_no_output(read, bought):
    table = read(
        f"code,A,C,U,P3_S14,P6\nA,10000,40000,{bought},30000,20000\nC,20000,50000,0,100000,30000\n"
        "U,0,0,0,0.001,0\nP7,5000,30000,0\nB1G,65000,80000,1e-7\nP1,100000,200000,1e-7\n"
    )
    assert multipliers(table) == [*DOMESTIC, 1]


def test_bea_keeps_imports_unless_asked_and_says_so(tmp_path):
    path = workbook(tmp_path, Make=MAKE, Use=USE)
    kept = read_io_table(path, Layout(sheets={"supply": "Make", "use": "Use"}))
    assert multipliers(kept) == [1.7115, 2.1996]
    assert any("--imports separate" in note for note in kept.notes)
    assert (kept.inputs_of("labour").tolist(), kept.demand_of("households").sum()) == (
        [30, 45],
        pytest.approx(165),
    )
    use = np.array([[12, 50], [22, 69], [1, 1]]) * np.array([[80 / 100], [168 / 218], [1]])
    shares = np.array([[95, 5, 0], [5, 193, 2]]) / [100, 198, 2]
    at_home = np.linalg.inv(np.eye(2) - shares @ use / [100, 200]).sum(0)
    assert multipliers(read_io_table(path, Layout(imports="separate"))) == at_home.round(4).tolist()
    with pytest.raises(InputError, match="BEA's use table"):
        read_io_table(TableSource(file=path, sheet="Use"))


def test_bea_with_names_titles_and_dots(tmp_path):
    def as_printed(rows):
        def code(label):
            return "" if label.startswith(("Total", "Sum")) else int(label) if label.isdigit() else label

        def name(label):
            return {"111": "Farms", "311": "Food", "Used": "Scrap"}.get(label, label)

        return [
            ["(Millions of dollars)"],
            ["", "Commodities/Industries", *map(code, rows[0][1:])],
            ["IOCode", "Name", *map(name, rows[0][1:])],
            *([code(row[0]), name(row[0]), *(value or "..." for value in row[1:])] for row in rows[1:]),
            ["Note. Detail may not add to total due to rounding."],
        ]

    # A download from the interactive tables has sums of what was selected, in rows and columns alike.
    use = [[*row[:3], row[3], *row[3:]] for row in (*USE[:5], *USE[4:])]
    use[0][3] = use[4][0] = "Sum of Intermediate Selected"
    table = read_io_table(workbook(tmp_path, one=as_printed(use), two=as_printed(MAKE)))
    assert multipliers(table) == [1.7115, 2.1996]
    assert table.inputs_of("labour").to_dict() == {"111": 30, "311": 45}
    assert table.demand_of("exports").sum() == pytest.approx(50)
    assert (table.names.tolist(), table.unit) == (["Farms", "Food"], "million USD")


def test_make_and_use_may_be_in_files_of_their_own(tmp_path):
    workbook(tmp_path, **{"2011": USE, "2012": MAKE}).rename(tmp_path / "make.xlsx")
    path = workbook(tmp_path, **{"2011": MAKE, "2012": USE})
    (tmp_path / "make.csv").write_text("\n".join(",".join(map(str, row)) for row in MAKE))
    for make in ("make.xlsx:2012", "make.csv"):
        table = read_io_table(path, Layout(sheets={"use": "2012", "supply": make}))
        assert multipliers(table) == [1.7115, 2.1996]
    with pytest.raises(InputError, match="not a plain file name"):
        read_io_table(path, Layout(sheets={"use": "2012", "supply": "../make.xlsx:2012"}))


def test_duties_in_a_supply_table_are_taxes_and_no_imports(tmp_path):
    supply = [
        ["", "Farms", "Mills", "Total output", "Imports", "Margins", "Import duties", "Taxes on products"],
        ["Grain", 100, 0, 100, 20, 0, 4, 6],
        ["Flour", 0, 200, 200, 50, 0, 10, 20],
    ]
    use = [
        ["", "Farms", "Mills", "Households"],
        ["Grain", 10, 60, 60],
        ["Flour", 30, 40, 210],
        ["Value added", 60, 100],
    ]
    sheets = {"supply": "Supply", "use_at_purchasers_prices": "Use"}
    table = read_io_table(workbook(tmp_path, Supply=supply, Use=use), Layout(sheets=sheets))
    for kind, total in (("imports", 70), ("product_taxes", 40)):
        assert table.inputs_of(kind).sum() + table.final_inputs_of(kind).sum() == pytest.approx(total)


def test_any_make_table_is_turned_and_imports_may_be_a_negative_use(tmp_path):
    make = [["", "Grain", "Flour", "Total"], ["Farms", 90, 0, 90], ["Mills", 10, 200, 210]]
    use = [
        ["", "Farms", "Mills", "Households", "Exports", "Imports"],
        ["Grain", 10, 50, 40, 25, -25],
        ["Flour", 20, 0, 180, 0, 0],
        ["Value added", 60, 160],
    ]
    table = read_io_table(workbook(tmp_path, Make=make, Use=use))
    np.testing.assert_allclose(table.flows, [[6.75, 33.75], [20.75, 3.75]])


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_a_sam_gives_the_multipliers_of_its_own_inverse(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    activities, goods = ["wheat", "Capital goods", "Government services"], ["grain", "Land transport", "trc"]
    factors, others = ["Unskilled", "Capital"], ["stax", "Rural households", "Government", "S-I", "RoW"]
    names = [*activities, *goods, *factors, *others]
    shares = pd.DataFrame(0.0, names, names)
    for payers, payees in (
        (activities, [*goods[:2], *factors, "Government"]),
        (goods[:2], [*activities, "trc", "stax", "RoW"]),
        (["trc"], goods[:2]),
        (factors, ["Rural households", "RoW"]),
        (["stax"], ["Government"]),
        (others[1:], [*goods[:2], *others[1:]]),
    ):
        shares.loc[payees, payers] = rng.dirichlet([5] * len(payees), len(payers)).T
    totals = 1e4 * np.linalg.matrix_power((np.eye(len(names)) + shares) / 2, 4096)[:, 0]
    order = rng.permutation(names)
    path = tmp_path_factory.getbasetemp() / "sam.csv"
    (shares * totals).loc[order, order].to_csv(path)
    table = read_io_table(path)
    inverse = np.linalg.inv(np.eye(6) - shares.iloc[:6, :6])
    np.testing.assert_allclose(io.multipliers(table)["output_backward"][activities], inverse[:3, :3].sum(0))
    np.testing.assert_allclose([table.sales, table.costs], [table.output] * 2)
    wages = (shares * totals).loc["Unskilled", activities]
    np.testing.assert_allclose(table.inputs_of("labour")[activities], wages)


def test_a_sam_of_sectors_must_say_what_its_imports_are(read):
    text = (
        ",farms,mills,labour,households,row\nfarms,12,50,0,38,20\nmills,23,70,0,107,50\nlabour,65,80,0,0,0\n"
        "households,0,0,145,0,0\nrow,20,50,0,0,0\n"
    )
    with pytest.raises(InputError, match="imports or imported_products"):
        read(text)
    assert read(text, rows={"row": "imports"}).output.tolist() == [120, 250]
    by_product = read(text, rows={"row": "imported_products"})
    np.testing.assert_allclose(by_product.flows, [[9.6, 40], [17.25, 52.5]])
    assert by_product.output.tolist() == [100, 200]


def test_a_tax_of_unknown_name_is_no_commodity(read):
    text = (
        ",farms,mills,labour,levy,households,gov,row,total,\nfarms,12,50,0,0,33,5,20,120,120\n"
        "mills,23,70,0,0,102,5,50,250,250\nlabour,60,75,0,0,0,0,0,135,135\nlevy,5,5,0,0,0,0,0,10,10\n"
        "households,0,0,135,0,0,0,0,135,135\ngov,0,0,0,10,0,0,0,10,10\nrow,20,50,0,0,0,0,0,70,70\n"
    )
    with pytest.raises(InputError, match="'levy' is of no known kind"):
        read(text)
    with pytest.raises(InputError, match="imports or imported_products"):
        read(text, rows={"levy": "production_taxes"})
    table = read(text, rows={"levy": "production_taxes", "row": "imported_products"})
    assert (table.output.tolist(), table.demand_of("government").sum()) == ([100, 200], pytest.approx(7.75))


def test_a_sam_in_whole_numbers_may_have_a_sector_that_rounding_unbalances(read):
    rows = [line.split(",")[:-1] for line in SAM.splitlines()[:-1]]
    frame = pd.DataFrame([row[1:] for row in rows[1:]], rows[0][1:], rows[0][1:]).astype(int) * 100
    small, good = "Activities - tobacco", "c_tobacco"
    frame = frame.reindex(
        index=[small, good, *frame.index], columns=[small, good, *frame.index], fill_value=0
    )
    for row, column, value in ((small, good, 3), ("c_farm", small, 2), (good, "households", 4)):
        frame.loc[row, column] = value
    found = io.multipliers(read(frame.to_csv()))["output_backward"]
    assert found[["a_farm", "a_mill"]].round(4).tolist() == [1.4828, 1.8179]
    assert found[small] == pytest.approx(1 + 100 / 120 * 1.4828, abs=1e-4)


def test_a_doubtful_sam_is_refused(read):
    with pytest.raises(InputError, match="'c_farm' receives 130 and pays 120"):
        read(SAM.replace("38,20,120", "48,20,120"))
    with pytest.raises(InputError, match="transpose"):
        read("\n".join(map(",".join, zip(*(line.split(",") for line in SAM.splitlines()), strict=True))))
    with pytest.raises(InputError, match="'machines' is of no known kind"):
        read(SAM.replace("capital", "machines"))
    assert read(SAM.replace("capital", "machines"), rows={"machines": "capital"}).value_added.sum() == 145


def test_a_total_that_may_be_supply_is_said_to_be(read):
    text = "s,a,b,Households,Total\na,20,40,65,125\nb,30,20,150,200\nValue added,50,140\nImports,25,0\n"
    assert 'is supply: give --row "Imports=imported_products"' in " ".join(read(text).notes)
    assert read(text, rows={"Imports": "imported_products"}).output.tolist() == [100, 200]


@pytest.mark.parametrize(
    ("side", "label", "kind"),
    [
        (
            "row",
            "Taxes less subsidies on intermediate and final products (duty on imports too)",
            "product_taxes",
        ),
        ("row", "Import duties", "product_taxes"),
        ("row", "Taxes on imports", "product_taxes"),
        ("row", "Value added tax", "product_taxes"),
        ("row", "Imports including duties", "imports"),
        ("row", "Taxes on production and imports, less subsidies", "production_taxes"),
        ("row", "Taxes on wages", "production_taxes"),
        ("column", "Non-resident households", "exports"),
        ("column", "General Government ; Gross Fixed Capital Formation", "investment"),
        ("column", "Households' investment in dwellings", "investment"),
        ("column", "Government consumption and gross investment", "government"),
        ("column", "Households and NPISH", "households"),
        ("column", "Non-profit institutions serving households", "npish"),
        ("column", "Direct purchases abroad by residents (imports)", "households"),
    ],
)
def test_a_line_takes_the_role_of_what_it_is(side, label, kind):
    assert kind_of(side, label) == kind


def test_a_fuzz_gives_a_table_or_a_clean_error(read):
    generator, refused = random.Random(16), 0
    for text in (DOMIMP, TTL, ONS, NESTED, SAM, ICIO) * 25:
        rows = [line.split(",") for line in text.splitlines()]
        for _ in range(generator.randint(1, 2)):
            row = generator.choice(rows)
            at, other = generator.randrange(len(row)), generator.choice(generator.choice(rows))
            match generator.randrange(4):
                case 0:
                    row[at] = generator.choice(["", "..", "x", "-1", "1e300", other])
                case 1:
                    rows.remove(row)
                case 2:
                    rows.append(list(row))
                case 3:
                    rows = [each[:at] + each[at + 1 :] for each in rows]
        try:
            table = read("\n".join(map(",".join, rows)))
        except InputError as error:
            assert "table.csv" in str(error)
            refused += 1
        else:
            np.testing.assert_allclose([table.sales, table.costs], [table.output] * 2, rtol=0.03, atol=10)
    assert refused > 40


@pytest.mark.parametrize("is_long", [False, True])
def test_a_small_file_that_stands_for_a_huge_grid_is_refused(read, is_long):
    codes = range(1, 6001)
    wide = ",HFCE," + ",".join(f"D{n}" for n in codes) + "".join(f"\nDOM_{n},1" for n in codes)
    long = "prod_na,induse,value\n" + "".join(f"CPA_{n},P6,1\n" for n in codes)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"beyond the limit of {limits.TABLE_CELLS:,} cells"):
            read(long if is_long else wide)
        assert tracemalloc.get_traced_memory()[1] < MOST_CELLS
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ONS_UK_IO_2019", [2.034841, 1.801173]),
        ("Scotland_IO_2019", [1.500812, 1.358265]),
        ("OECD_UK_IO_2018", [1.717543, 1.967133]),
        ("bea_2017_make_use", [2.379775, 1.531810]),
    ],
)
def test_published_files_are_read_with_no_option(reference_data, name, expected):
    path = reference_data / f"economy/more_tables/{name}.xlsx"
    table = read_io_table(path)
    found = io.multipliers(table)["output_backward"]
    assert found[:2].round(6).tolist() == expected
    assert not any("not known" in note for note in table.notes)
    if name.startswith("ONS"):
        effects = pd.read_excel(path, "Effects", header=None).iloc[7 : 7 + len(table.sectors)]
        np.testing.assert_allclose(found, effects[10].astype(float), atol=1e-9)
        for column, kind in ((3, "imports"), (4, "product_taxes"), (6, "labour"), (7, "capital")):
            ours = io.account_multipliers(table, table.inputs_of(kind))["effect"]
            np.testing.assert_allclose(ours, effects[column].astype(float), atol=1e-9)
    if name.startswith("OECD"):
        imports = table.inputs_of("imports").sum() + table.final_inputs_of("imports").sum()
        assert imports == pytest.approx(798_889.9, rel=1e-4)  # the total of its column IMPO
