import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coupler
from coupler import InputError, SolveError, TableSource
from coupler.testing import check_model
from coupler_command.model import Command
from coupler_command.tables import read_array, write_array
from interop.studies import MARKET, plain, write, years

PRELUDE = """
import csv, subprocess, sys, time
def read(name):
    return [float(row["value"]) for row in csv.DictReader(open(name + ".csv"))]
def write(name, text):
    with open(name + ".csv", "w") as file:
        file.write(text)
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX processes")


def program(folder, code, **options):
    (folder / "program").mkdir(exist_ok=True)
    (folder / "program" / "model.py").write_text(PRELUDE + code)
    defaults = {"run": ["{python}", "-S", "model.py"], "outputs": {"y": {"unit": "t"}}}
    return defaults | {"data": str(folder / "program")} | options


def entry(options):
    return {"bmi": "coupler_command.model:Command", **options}


def test_a_program_closes_a_loop_and_its_files_are_hashed(tmp_path):
    demand = program(
        tmp_path,
        'write("price", f"value [EUR/kg]\\n{0.5 - 0.01 * read(\'quantity\')[0]!r}")',
        inputs={"quantity": {"unit": "t"}},
        outputs={"price": {"unit": "EUR/t"}},
    )
    models = {"supply": plain("Supply"), "demand": {"plugin": "command", **demand}}
    results = coupler.run(write(tmp_path, models=models, links=MARKET))
    assert results["demand_price"].item() == pytest.approx(100, rel=1e-9)
    assert str(tmp_path / "program" / "model.py") in json.loads(results.input_hashes)
    assert [path.name for path in (tmp_path / "program").iterdir()] == ["model.py"]


def saver(folder):
    return program(
        folder,
        "write(\"wealth\", f\"value\\n{2 * read('held')[0] + read('income')[0]}\")\n"
        'write("when", f"value\\n{read(\'year\')[0]}")',
        inputs={
            "income": {"unit": "EUR", "default": 1},
            "held": {"unit": "EUR", "default": 3, "carry": "wealth"},
        },
        outputs={"wealth": {"unit": "EUR"}, "when": {"unit": "1"}},
    )


def test_an_output_is_carried_into_the_next_year(tmp_path):
    study = write(tmp_path, models={"x": entry(saver(tmp_path))}, coupling=years(3, first_year=2020))
    results = coupler.run(study)
    assert results["x_wealth"].values.tolist() == [[7, 15, 31]]
    assert results["x_when"].values.tolist() == [[2020, 2021, 2022]]


def test_the_model_conforms(tmp_path):
    check_model("command", saver(tmp_path))


def test_tables_are_matched_by_label_and_read_as_the_study_says(tmp_path):
    (tmp_path / "start.csv").write_text("crop,value [kg]\nrye,3000\noats,1000\nrice,2000\n")
    over = {"unit": "t", "dims": ["crop"], "total": True}
    reading = {"columns": {"crop": "Dim1", "value": "Val"}, "decimal": ","}
    options = program(
        tmp_path,
        'write("out/y", "Dim1;Val\\nRYE;%d,5\\nOATS;%d,5" % (read("x")[2], read("x")[0]))',
        labels={"crop": ["oats", "rice", "rye"]},
        inputs={"x": over | {"default": tmp_path / "start.csv"}},
        outputs={"y": over | {"file": "out/y.csv", "fill": 0, "read": reading, "constant": True}},
    )
    assert Command.create(**options).values["y"].tolist() == [1.5, 0, 3.5]


def test_a_bare_header_is_all_fill_but_a_lone_row_is_not(tmp_path):
    source, labels = TableSource(file=tmp_path / "t.csv"), {"crop": ("oats", "rye")}
    source.file.write_text("crop,value [t]\n\n")
    assert read_array(source, "t", labels, fill=0).tolist() == [0, 0]
    with pytest.raises(InputError, match="no rows"):
        read_array(source, "t", labels)
    source.file.write_text("oats,3\n")
    with pytest.raises(InputError):
        read_array(source, "t", labels, fill=0)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4))
def test_a_table_keeps_every_digit(numbers):
    values, labels = np.reshape(numbers, (2, 2)), {"a": ("x, y", "007"), "b": ("Órbigo", "1.5")}
    with tempfile.TemporaryDirectory() as folder:
        write_array(Path(folder, "t.csv"), values, labels)
        np.testing.assert_array_equal(
            read_array(TableSource(file=Path(folder, "t.csv")), "m", labels), values
        )


def test_arguments_reach_the_program_untouched_by_any_shell(tmp_path):
    arguments = ["a b", "$HOME", "*", "x; y"]
    options = program(tmp_path, f'same = sys.argv[1:] == {arguments!r}\nwrite("y", "value\\n%d" % same)')
    model = Command.create(**options | {"run": [*options["run"], *arguments]})
    model.update()
    assert model.values["y"] == 1


@posix
def test_a_program_in_the_data_folder_is_found(tmp_path):
    options = program(tmp_path, "", run=["./go"])
    (tmp_path / "program" / "go").write_text("#!/bin/sh\nprintf 'value\\n4\\n' > y.csv\n")
    with pytest.raises(InputError, match="go cannot be started"):
        Command.create(**options).update()
    (tmp_path / "program" / "go").chmod(0o755)
    model = Command.create(**options)
    model.update()
    assert model.values["y"] == 4


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('print("infeasible"); sys.exit(7)', "ended with status 7.\n  infeasible"),
        ("pass", "ended without writing y.csv"),
        ('write("y", "value\\nNaN")', "output 'y' is unusable: y.csv"),
        ('write("y", "value\\n1\\n2")', "2 rows, for one number"),
        ('write("y", "value [m3]\\n1")', "cannot be converted"),
    ],
)
def test_a_failed_run_is_named_and_no_stale_output_is_read(tmp_path, code, message):
    options = program(tmp_path, code)
    (tmp_path / "program" / "y.csv").write_text("value\n1\n")
    with pytest.raises(SolveError, match=f"(?s)scenario 'baseline', year 0, pass 1: model 'x': .*{message}"):
        coupler.run(write(tmp_path, models={"x": entry(options)}))


@pytest.mark.parametrize("keep", [False, True])
def test_the_scratch_folder_is_removed_unless_asked_for(tmp_path, monkeypatch, keep):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    with pytest.raises(SolveError):
        Command.create(**program(tmp_path, "pass", keep_failed=keep)).update()
    assert len(list((tmp_path / "scratch").glob("*/model.py"))) == keep


def is_running(pid):
    try:
        os.kill(pid, 0)
        return "Z (zombie)" not in Path(f"/proc/{pid}/status").read_text() if Path("/proc").is_dir() else True
    except (ProcessLookupError, FileNotFoundError):
        return False


@posix
@pytest.mark.parametrize(
    ("own_limit", "coupling", "message"),
    [(1.5, {}, "was killed after 1.5 s"), (60, {"time_limit": 1.5}, "no answer within 1.5 s")],
)
def test_a_program_that_hangs_is_killed_with_its_children(tmp_path, own_limit, coupling, message):
    code = f"""
import os
child = subprocess.Popen([{shutil.which("sleep")!r}, "30"])
write({str(tmp_path / "pids")!r}, "%d %d" % (os.getpid(), child.pid))
time.sleep(30)
"""
    models = {"x": entry(program(tmp_path, code, time_limit=own_limit))}
    with pytest.raises(SolveError, match=f"scenario 'baseline', year 0, pass 1: model 'x': .*{message}"):
        coupler.run(write(tmp_path, models=models, coupling=coupling))
    pids = [int(pid) for pid in (tmp_path / "pids.csv").read_text().split()]
    for _ in range(100):
        if not any(map(is_running, pids)):
            break
        time.sleep(0.05)
    assert [is_running(pid) for pid in pids] == [False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run": "Rscript model.R"}, "run: .* does not fit"),
        ({"run": ["no-such-program model.R"]}, "each argument as an item"),
        ({"outputs": {"y": {"unit": "t", "file": "../y.csv"}}}, "outside the program's working folder"),
        ({"outputs": {"y": {"unit": "tons"}}}, "ambiguous"),
        ({"outputs": {"y": {"unit": "t", "dims": ["crop"]}}}, "under 'labels'"),
        ({"outputs": {"y": {"unit": "t", "dims": ["a"]}}, "labels": {"a": [1]}}, "adds up"),
        ({"outputs": {"year": {"unit": "1"}}}, "year.csv is written for an input"),
        ({"inputs": {"x": {"unit": "t", "file": "y.csv"}}}, "y.csv is written for an input"),
        ({"inputs": {"x": {"unit": "t", "carry": "z"}}}, "carries no output"),
        ({"inputs": {"x": {"unit": "kg", "carry": "y"}}}, "same dims and unit"),
    ],
)
def test_wrong_options_are_explained(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        Command.create(**program(tmp_path, "pass", **options))
