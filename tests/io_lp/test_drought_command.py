import pandas as pd
import pytest
from pytest import approx
from typer.testing import CliRunner

from coupler import InputError
from coupler_macro.io.cli import app

COMMAND = "drought table.csv --water water.csv --cuts cuts.csv --out out.csv"


@pytest.fixture
def drought(files, monkeypatch):
    monkeypatch.chdir(files)
    return lambda flags: CliRunner().invoke(app, f"{COMMAND} {flags}".split(), catch_exceptions=False)


def test_the_command_writes_the_plan(drought):
    done = drought("--allocation optimal --max-loss 0.9")
    plan = pd.read_csv("out.csv")
    assert list(plan) == ["sector", "output_before", "output_after", "blue_water", "green_water"]
    assert plan.iloc[0].tolist() == approx(["farms", 100, 75, 600, 1500])
    assert "Change in output: -3.1250%" in done.output and "0.125 million EUR" in done.output


def test_a_second_file_of_cuts_counts_where_it_is_larger(drought, files):
    (files / "policy.csv").write_text("sector,blue_cut [%],green_cut [%]\nfarms,50,0\nshops,1,0\n")
    drought("--allocation fixed --cuts policy.csv --details details.csv")
    assert pd.read_csv("out.csv")["output_after"].tolist() == approx([50, 160, 400])
    assert set(pd.read_csv("details.csv")["limited_by"]) == {"blue water"}


def test_the_objective_and_its_trade_off(drought):
    drought("--allocation optimal --objective output=0.01,employment=0.99 --trade-off curve.csv")
    curve, plan = pd.read_csv("curve.csv"), pd.read_csv("out.csv")
    assert curve["output"].iloc[0] == approx(775)
    assert plan["output_after"].sum() == approx(curve["output"].iloc[-1]) and plan["output_after"].sum() < 775


def test_an_infeasible_case_exits_with_3_and_writes_nothing(command, files, monkeypatch):
    monkeypatch.chdir(files)
    code, printed = command("io", *f"{COMMAND} --allocation optimal --max-loss 0.15".split())
    assert code == 3 and "pool of blue water" in printed and not (files / "out.csv").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--allocation optimal --max-loss 90", "between 0 and 1"),
        ("--allocation optimal --objective output=x", "--objective"),
        ("--allocation optimal --details cuts.csv", "named twice"),
        ("--allocation optimal --details table.csv", "table.csv"),
        ("--allocation fixed --trade-off curve.csv", "--allocation optimal"),
        ("--allocation optimal --trade-off curve.csv --between output,output", "two different"),
    ],
)
def test_bad_flags_are_refused(drought, flags, message):
    with pytest.raises(InputError, match=message):
        drought(flags)


def test_cuts_in_percent_without_a_unit_are_refused(drought, files):
    (files / "cuts.csv").write_text("sector,blue_cut,green_cut\nfarms,20,0\n")
    with pytest.raises(InputError, match=r"cuts\.csv.*B2.*above 1"):
        drought("--allocation fixed")
