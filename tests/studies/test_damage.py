"""Damaged and oversized input gets a message, and neither a traceback nor a hang."""

import math
import subprocess
import sys
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler import InputError, read_table
from coupler.coupling.amounts import amount_in
from coupler.documents import parse_yaml
from coupler_micro.farms.schemas import ACTIVITIES
from studies.books import FORMATS, Sheet, Shown, rewrite, write_book, write_ods
from studies.two_farms import HEADER, ROWS

PIECES = "0 1 000 9e9 e308 . , ' - + / ^ ** ( ) [ ] { : % € ² ⁻ m3 ha EUR c K °C year mil million per ٣"
TEXTS = st.lists(st.sampled_from([*PIECES.split(), " ", " "]) | st.text(max_size=2), max_size=9).map("".join)


@settings(max_examples=500)
@given(TEXTS, st.sampled_from(["", "1 ", "2.5 "]), st.sampled_from(["m3", "EUR m-3", "1", "K"]))
def test_any_quantity(text, number, unit):
    with suppress(InputError):
        assert math.isfinite(amount_in(number + text, unit))
    with suppress(InputError):
        parse_yaml(f"[{text}]", "study")


CELLS = st.sampled_from(
    ["", "Total", "Source: x", "#REF!", "ha", "area", "2019", "maize 2020", "year", 2020, -1, 1e308, Shown(1)]
)
SPANS = st.tuples(*[st.integers(0, 8)] * 2, *[st.integers(0, 3)] * 2).map(
    lambda at: (*at[:2], at[0] + at[2], at[1] + at[3])
)


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 8), st.integers(0, 6), CELLS | TEXTS.filter(str.isprintable)), max_size=12
    ),
    st.lists(SPANS, max_size=2),
)
def test_any_cells(tmp_path_factory, changes, merged):
    rows = [list(row) for row in (HEADER, *ROWS)]
    for row, column, cell in changes:
        rows[row][column] = cell
    with suppress(InputError):
        table = read_table(
            write_book(tmp_path_factory.mktemp("cells") / "a.ods", a=Sheet(rows, merged)), ACTIVITIES
        )
        assert table.frame["area"].between(0, math.inf, "left").all()


@pytest.fixture(scope="module", params=FORMATS)
def sound(request, tmp_path_factory):
    return write_book(tmp_path_factory.mktemp("book") / f"a.{request.param}", a=[HEADER, *ROWS])


def _damaged(content, damage):
    content = bytearray(content)
    for share, new in damage:
        at = int(share * len(content))
        content[at : at + len(new)] = new
    return bytes(content)


@settings(max_examples=60)
@given(
    damage=st.lists(
        st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=4) | st.just(b"99")), min_size=1, max_size=4
    )
)
def test_any_bytes(sound, damage):
    path = sound.with_stem("damaged")
    if sound.suffix == ".xls":
        path.write_bytes(_damaged(sound.read_bytes(), damage))
    else:
        rewrite(sound, path, lambda xml: _damaged(xml, damage))
    with suppress(InputError):
        read_table(path, ACTIVITIES)


def _write_oversized(folder):
    def ods(name, row="", cell="", text="1", times=1, prologue=""):
        cells = f"<table:table-cell {cell}><text:p>{text}</text:p></table:table-cell>" * times
        write_ods(
            folder / f"{name}.ods",
            f"<table:table><table:table-row {row}>{cells}</table:table-row></table:table>",
            prologue,
        )

    ods("rows", row='table:number-rows-repeated="999999999999"')
    ods("columns", cell='table:number-columns-repeated="999999999999"')
    ods("cells", 'table:number-rows-repeated="1000000"', 'table:number-columns-repeated="1000"')
    ods("merged", cell='table:number-columns-spanned="999999999"')
    ods("markup", times=800_000)
    ods(
        "entities",
        text="&b;",
        prologue=f'<!DOCTYPE d [<!ENTITY a "{"a" * 9999}"><!ENTITY b "{"&a;" * 99999}">]>',
    )
    sound = write_book(folder.parent / "sound.xlsx", a=[HEADER, *ROWS])
    for name, extra in {
        "rows": b'<row r="999999999"><c r="A999999999"><v>1</v></c></row>',
        "columns": b"<row>" + b"<c/>" * 20_000_000 + b"</row>",
        "cells": b"".join(b'<row><c r="XFD%d"><v>1</v></c></row>' % row for row in range(10, 9000)),
    }.items():
        rewrite(
            sound,
            folder / f"{name}.xlsx",
            lambda xml, extra=extra: xml.replace(b"</sheetData>", extra + b"</sheetData>"),
        )
    xls = bytearray(write_book(folder.parent / "sound.xls", a=[HEADER, *ROWS]).read_bytes())
    # Every sector of the file is made to lead to itself.
    table = 512 * (int.from_bytes(xls[76:80], "little") + 1)
    xls[table : table + 512] = b"".join(sector.to_bytes(4, "little") for sector in range(128))
    (folder / "circle.xls").write_bytes(xls)
    with (folder / "bytes.xls").open("wb") as sparse:
        sparse.truncate(2**33)


CAPPED = """
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from coupler import Column, InputError, Schema, read_table
for path in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    try:
        read_table(path, Schema("a", (Column("area"),)))
    except InputError as error:
        print(error)
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_oversized_workbooks_are_all_refused_within_1_gib_and_20_cpu_seconds(tmp_path):
    (folder := tmp_path / "books").mkdir()
    _write_oversized(folder)
    done = subprocess.run([sys.executable, "-c", CAPPED, folder], capture_output=True, text=True)
    names = sorted(path.name for path in folder.iterdir())
    (folder / "bytes.xls").unlink()
    assert done.returncode == 0, done.stderr
    for name, message in zip(names, done.stdout.splitlines(), strict=True):
        cause = {"entities.ods": "declares entities", "circle.xls": "in a circle"}.get(name, "the limit")
        assert (name in message, cause in message) == (True, True), message
