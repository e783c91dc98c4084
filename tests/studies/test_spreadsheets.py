import re

import pytest

import coupler
from coupler import Column, InputError, Schema, read_table
from studies.books import FORMATS, Failed, Formula, Sheet, Shown, rewrite, write_book
from studies.two_farms import HEADER, ROWS, TABLES, WATER, outcome, write_csv, write_farms

every_format = pytest.mark.parametrize("form", FORMATS)
CLEAN = ([WATER, 6_849_781], [1_745_350, 1_194_317], [])


def with_book(folder, form, name, sheet):
    write_farms(folder, **{name: None})
    write_book(folder / "farms" / f"{name}.{form}", Hoja1=sheet)
    return folder


@every_format
@pytest.mark.parametrize("data", ["farms", "farms/mine.{}"])
def test_one_workbook_holds_all_the_tables(tmp_path, form, data):
    write_farms(tmp_path, data=data.format(form), **dict.fromkeys(TABLES))
    write_book(tmp_path / "farms" / f"mine.{form}", **{name.title(): rows for name, rows in TABLES.items()})
    assert outcome(tmp_path) == CLEAN


@pytest.mark.parametrize("name", ["minimal", "murcia"])
def test_init_writes_workbooks_that_give_the_same_results(tmp_path, command, name):
    assert command("init", tmp_path, "--from", name, "--workbook")[0] == 0
    assert [path.name for path in (tmp_path / "farms").iterdir()] == ["tables.xlsx"]
    found, expected = coupler.run(tmp_path), coupler.run(name)
    assert found.equals(expected)
    assert found.attrs["origins"].count("assumed") == expected.attrs["origins"].count("assumed") > 0


@every_format
@pytest.mark.parametrize("heading", ["max_expansion [%]", "max_expansion"])
def test_a_cell_that_shows_50_percent_is_a_half(tmp_path, form, heading):
    header, *crops = TABLES["crops"]
    sheet = [[*header, heading], *([*row, Shown(0.5)] for row in crops)]
    plain = [[*header, "max_expansion"], *([*row, 0.5] for row in crops)]
    found = outcome(with_book(tmp_path / "book", form, "crops", sheet))
    assert found == outcome(write_farms(tmp_path / "plain", crops=plain))


@every_format
def test_merged_cells_count_in_each_of_their_rows(tmp_path, form):
    rows = [[*row, 200] if at % 4 == 0 else ["", *row[1:]] for at, row in enumerate(ROWS)]
    merged = [(top, column, top + 3, column) for top in (1, 5) for column in (0, 7)]
    sheet = Sheet([[*HEADER, "subsidy [EUR/ha]"], *rows], merged)
    subsidy = 200 * sum(row[2] for row in ROWS)
    water, profit, notes = outcome(with_book(tmp_path, form, "activities", sheet))
    assert (water, profit[0], notes) == (CLEAN[0], CLEAN[1][0] + subsidy, [])


@every_format
def test_a_table_laid_out_for_print(tmp_path, form):
    names, units = zip(*((*each.partition(" ")[::2],) for each in HEADER), strict=True)
    sheet = [
        ["Table 3. Crops by district"],
        [],
        names,
        units,
        *ROWS[:4],
        ["Subtotal upstream", "", 1750],
        *ROWS[4:],
        ["downstream", "Total", 1350],
        ["TOTAL", "", 3100],
        [],
        ["Source: the ministry's yearbook"],
        ["* Provisional"],
    ]
    assert outcome(with_book(tmp_path, form, "activities", sheet)) == CLEAN


@pytest.mark.parametrize(
    ("form", "cell", "words"),
    [
        *((form, Failed("#DIV/0!"), "spreadsheet's error") for form in FORMATS),
        *((form, Formula("=7*1000"), "value was not saved") for form in ("xlsx", "ods")),
        *(("xlsx", mark, "means not available") for mark in (":", "..", "n.d.", "#N/A", "NA")),
        ("xlsx", -9999, "below 0"),
    ],
)
def test_a_cell_without_a_value_is_not_taken_for_none(tmp_path, form, cell, words):
    sheet = [HEADER, [*ROWS[0][:6], cell], *ROWS[1:]]
    with pytest.raises(InputError, match=rf"cell G2 \(water\).*{words}"):
        outcome(with_book(tmp_path, form, "activities", sheet))


def test_a_formula_saved_as_0_until_it_is_opened(tmp_path):
    sound = write_book(tmp_path / "a.xlsx", a=[HEADER, [*ROWS[0][:6], Formula("=7*1000")], *ROWS[1:]])
    study = write_farms(tmp_path, activities=None)
    rewrite(
        sound, study / "farms" / "activities.xlsx", lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml)
    )
    with pytest.raises(InputError, match=r"G2.*value was not saved"):
        outcome(study)


@every_format
def test_an_area_merged_over_rows_is_not_counted_in_each(tmp_path, form):
    sheet = Sheet([HEADER, ROWS[0], [*ROWS[1][:2], "", *ROWS[1][3:]], *ROWS[2:]], [(1, 2, 2, 2)])
    with pytest.raises(InputError, match=r"C3.*merged cells would count"):
        outcome(with_book(tmp_path, form, "activities", sheet))


def test_thousands_in_a_header(tmp_path):
    rows = [[*row[:2], *(str(each).replace(".", ",") for each in (row[2] / 1000, *row[3:]))] for row in ROWS]
    write_farms(tmp_path)
    write_csv(
        tmp_path / "farms" / "activities.csv", [[*HEADER[:2], "area (1.000 ha)", *HEADER[3:]], *rows], ";"
    )
    assert outcome(tmp_path) == CLEAN


AREAS = Schema(
    "areas",
    (Column("agent", "label"), Column("crop", "label"), Column("year", "integer"), Column("area", unit="ha")),
    key=("agent", "crop", "year"),
)
LONG = [["a", "maize", 2019, 1], ["a", "maize", 2020, 2], ["a", "wheat", 2019, 3], ["a", "wheat", 2020, 4]]


@pytest.mark.parametrize(
    "sheet",
    [
        [["agent", "crop", 2019, 2020], ["a", "maize", 1, 2], ["a", "wheat", 3, 4]],
        [
            ["agent", "crop", "area 2019 [km2]", "area 2020 [km2]"],
            ["a", "maize", 0.01, 0.02],
            ["a", "wheat", 0.03, 0.04],
        ],
        [["agent", "year", "maize", "wheat", "Total"], ["a", 2019, 1, 3, 4], ["a", 2020, 2, 4, 6]],
        Sheet(
            [
                ["agent", "crop", "area [ha]"],
                ["", "", 2019, 2020],
                ["a", "maize", 1, 2],
                ["a", "wheat", 3, 4],
            ],
            [(0, 2, 0, 3)],
        ),
    ],
)
def test_years_or_crops_as_columns(tmp_path, sheet):
    frame = read_table(write_book(tmp_path / "areas.xlsx", areas=sheet), AREAS).frame
    assert sorted(frame.round(9).values.tolist()) == LONG


def test_a_fault_under_a_year_names_its_own_cell(tmp_path):
    rows = [["agent", "crop", 2019, 2020], ["a", "maize", 1, 2], ["a", "rye", 1, 2], ["a", "wheat", 3, "x"]]
    with pytest.raises(InputError, match="cell D4"):
        read_table(write_csv(tmp_path / "areas.csv", rows), AREAS)


def test_a_row_of_units_above_the_header(tmp_path):
    rows = [
        ["", "", "km2"],
        ["agent", "crop", "area", *HEADER[3:]],
        *([*row[:2], row[2] / 100, *row[3:]] for row in ROWS),
    ]
    assert outcome(write_farms(tmp_path, activities=rows)) == CLEAN


@pytest.mark.parametrize("name", ["All crops", "Todos los cultivos", "Ensemble"])
def test_a_total_by_another_name_is_not_counted_twice(tmp_path, name):
    rows = [HEADER, *ROWS, ["upstream", name, 1750, 200, 9, 1000, 3000]]
    assert outcome(write_farms(tmp_path, activities=rows)) == CLEAN
