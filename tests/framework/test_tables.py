import csv
import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coupler import Column, InputError, Schema, TableSource, limits, read_table

SCHEMA = Schema(
    "plots",
    (
        Column("agent", "label"),
        Column("date", "date"),
        Column("area", unit="ha", minimum=0),
        Column("subsidy", unit="{currency}/ha", default=0.0),
    ),
    key=("agent",),
)


def read(folder, text, **settings):
    path = folder / "plots.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_table(TableSource(file=path, **settings), SCHEMA).frame


ROWS = st.lists(
    st.tuples(
        st.sampled_from(["León", "007", "a, b", "x;y", 'the "top"', "NA", "=1+1", "Ávila"]),
        st.dates(datetime.date(1950, 1, 1), datetime.date(2050, 1, 1)),
        st.integers(0, 10**9).map(lambda cents: cents / 100),
    ),
    min_size=1,
    unique_by=lambda row: row[0],
)


@given(
    rows=ROWS,
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([",.,", ",.", ";,.", ";, ", ";,", "\t.", "\t,", "|.'"]),
    date_form=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
    ),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.booleans(),
)
def test_a_file_as_really_saved_reads_as_the_clean_one(
    tmp_path_factory, rows, encoding, marks, date_form, newline, title
):
    rows = [*rows, ("last", datetime.date(2010, 4, 23), 1234.5)]
    separator, decimal, thousands = marks[0], marks[1], marks[2:]
    spelling = str.maketrans({".": decimal, ",": thousands})
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline)
    writer.writerows([["Plots, by agent"], []] * title + [[" AGENT", "Date ", "Area [km2]"]])
    for agent, date, area in rows:
        writer.writerows(
            [[agent, date.strftime(date_form), f"{area:,.2f}".translate(spelling)], ["", "", ""]]
        )
    frame = read(tmp_path_factory.mktemp("table"), text.getvalue().encode(encoding))
    assert list(frame["agent"]) == [row[0] for row in rows]
    assert list(frame["date"].dt.date) == [row[1] for row in rows]
    assert list(frame["area"]) == pytest.approx([100 * row[2] for row in rows], rel=1e-14)


@given(st.binary(max_size=60), st.integers(0, 40))
def test_any_damage_gives_a_table_or_a_clean_error(tmp_path_factory, damage, position):
    whole = b"agent,date,area\na,2010-01-01,1.5\nb,2010-01-02,2\n"
    try:
        frame = read(tmp_path_factory.mktemp("table"), whole[:position] + damage + whole[position:])
    except InputError as error:
        assert "plots.csv" in str(error)
    else:
        assert frame["area"].notna().all()


def test_a_workbook_reads_as_the_text_does(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["Read me"])
    sheet = workbook.create_sheet("Plots")
    for row in (["Title"], [], ["agent", "date", "area (km2)"], [7, datetime.date(2010, 4, 3), 1.234]):
        sheet.append(row)
    workbook.save(tmp_path / "book.xlsx")
    frame = read_table(tmp_path / "book.xlsx", SCHEMA).frame
    expected = read(tmp_path, "agent,date,area\n7,2010-04-03,123.4\n")
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), expected.reset_index(drop=True))


@pytest.mark.parametrize(
    ("text", "cell", "setting", "column", "value"),
    [
        ("agent;date;area\na;2010-01-01;1.234\n", "C2", {"decimal": ","}, "area", 1234),
        ('agent,date,area\na,2010-01-01,"1,234"\n', "C2", {"decimal": "."}, "area", 1234),
        (
            "agent,date,area\na,03/04/2010,1\n",
            "B2",
            {"dates": "day_first"},
            "date",
            pd.Timestamp("2010-04-03"),
        ),
        ("agent,date,area\na,2010-01-01,1\na,2010-01-01,2\n", "A3", {"repeats": "last"}, "area", 2),
    ],
)
def test_what_is_ambiguous_is_refused_until_the_study_settles_it(
    tmp_path, text, cell, setting, column, value
):
    with pytest.raises(InputError, match=rf"plots.csv, cell {cell}.*{next(iter(setting))}"):
        read(tmp_path, text)
    assert list(read(tmp_path, text, **setting)[column]) == [value]


def test_every_problem_is_listed_at_once(tmp_path):
    with pytest.raises(InputError) as raised:
        read(tmp_path, "agent,date,area\na,2010-13-01,nan\nb,2010-01-01,-3\n,2010-01-01,x\n")
    assert sorted(problem.split("cell ")[1][:2] for problem in raised.value.problems) == [
        "A4",
        "B2",
        "C2",
        "C3",
        "C4",
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("agent,date,aera\na,2010-01-01,1\n", "there is 'aera'"),
        ("agent,date,area,subsidyy\na,2010-01-01,1,2\n", "there is 'subsidyy'"),
        ("agent,date,area,area\na,2010-01-01,1,2\n", "C and D are both"),
        ("agent,date,area\na,2010-01-01,1,5\n", "more cells"),
        ("agent,date,area [m3]\na,2010-01-01,1\n", "different things"),
        ("agent,date,area,subsidy [USD/ha]\na,2010-01-01,1,1\n", "stated rate"),
        ("agent,date,area\na,2010-01-01,1\nTotal,2010-01-01,1\n", "counted twice"),
        ("agent;date;area\na;2010-01-01;600\nb;2010-01-01;600\nTotal;;1.200\n", "may be 1.2 or 1200"),
        ("agent;date;area\na;2010-01-01;1.5\nb;2010-01-01;2,5\n", "one decimal mark"),
        ("agent,date,area\nLeón,2010-01-01,1\nLEON.,2010-01-01,1\n", "nearly 'León' of row 2"),
        (b"agent,date,area\nLe\xc3\xb3n,2010-01-01,1\n\xc1vila,2010-01-01,1\n", "line 3: this is not UTF-8"),
        ("agent,date,area\nВолга,2010-01-01,1\n".encode("cp1251"), "line 2: .* code page"),  # noqa: RUF001
        ("agent,date,area\nLeón,2010-01-01,1\n".encode("cp850"), "code page"),
        ("agent,date,area\n", "no rows"),
        ("", "no header"),
    ],
)
def test_files_that_would_mislead_are_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_a_study_maps_foreign_columns(tmp_path):
    frame = read(
        tmp_path,
        "id,kind,dry,wet\na,farm,1,2\nb,park,9,9\n",
        columns={"agent": "ID", "area": ["dry", "wet"]},
        units={"area": "km2"},
        constants={"date": "2010-01-01"},
        where={"kind": "farm"},
    )
    assert frame[["agent", "area"]].values.tolist() == [["a", 300]]


def test_labels_match_across_tables_only_where_one_fits(tmp_path):
    read(tmp_path, "agent,date,area\nLEON,2010-01-01,1\n7,2010-01-01,1\n")
    table = read_table(tmp_path / "plots.csv", SCHEMA)
    assert list(table.positions("agent", ["007", "León"])) == [1, 0]
    with pytest.raises(InputError, match="A3"):
        table.positions("agent", ["007", "07", "León"])


def test_oversized_tables_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="beyond the limit"):
        read(tmp_path, "a," * 30_000 + "\n")
    monkeypatch.setattr(limits, "TABLE_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 1_000_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_table(tmp_path / "bomb.xlsx", SCHEMA)
