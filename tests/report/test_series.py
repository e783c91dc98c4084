"""A study with daily and hourly series."""

import sys

import numpy as np
import pandas as pd
import pytest
import yaml

import coupler
from coupler import plots
from coupler.report import render_report

HILL = """
class Hill:
    rain = runoff = 0.0
    step = 1
    def initialize(self): pass
    def update(self): self.runoff = max(self.rain - 20, 0)
    def get_var_units(self, name): return "mm/d"
    def get_time_units(self): return "d"
    def get_time_step(self): return self.step
    def set_value(self, name, src): self.rain = src[0]
    def get_value(self, name, dest): dest[:] = getattr(self, name)

class Quick(Hill):
    step = 1 / 4
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, days = tmp_path_factory.mktemp("series"), pd.date_range("2004-01-01", "2005-12-31")
    (folder / "report_hills.py").write_text(HILL)
    pd.DataFrame({"date": days, "rain [mm]": 50 * (days.day == 1)}).to_csv(folder / "rain.csv", index=False)
    variables = {"rain": {"over_year": "spread"}, "runoff": {"over_year": "sum", "series": True}}
    hills = {
        name: {"bmi": f"report_hills:{name.title()}", "variables": variables} for name in ("hill", "quick")
    }
    study = {
        "models": {"weather": {"plugin": "forcing", "file": "rain.csv"}, **hills},
        "links": [{"from": "weather.rain", "to": f"{name}.rain"} for name in hills],
        "coupling": {"design": "dynamic", "first_year": 2004, "years": 2},
        "scenarios": {"dry": {"hill.rain": {"times": 0.5}}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    yield coupler.run(folder)
    sys.modules.pop("report_hills", None)


def test_days_are_drawn_end_to_end_through_a_leap_year(results):
    drawn = plots.tables(results)["variable_hill_runoff_series"].set_index("Year")
    firsts = pd.date_range("2004-01-01", "2005-12-31").day == 1
    np.testing.assert_allclose(drawn, np.outer(firsts, [30, 5]), atol=1e-9)
    assert drawn.index[366] == 2005


def test_shorter_steps_are_drawn_as_means_that_keep_the_total(results):
    drawn = plots.tables(results)["variable_quick_runoff_series"]
    assert len(drawn) == 2 * 731
    assert drawn["Baseline [mm/d]"].sum() / 2 == pytest.approx(24 * 30)
    assert not any("step_start" in name for name in plots.charts(results))


def test_the_answer_leads_with_what_changes_and_tells_the_models_apart(results, answer_of):
    assert "60.0 mm Runoff, sum over the year (hill) (\N{MINUS SIGN}83.3%)" in answer_of(
        render_report(results)
    )
