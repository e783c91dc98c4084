"""Models with short steps: their clocks, their exchange at every step, and forcing."""

import calendar

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coupler
from coupler import InputError, SolveError
from coupler.external import exchanging
from coupler.external.regridding import mean_over
from interop import daily_models
from interop.studies import links, short, write, years

STORMS = {"weather": short("Storms", rain="sum"), "hill": short("Hill", rain="spread", runoff="sum")}
RAIN = links(("weather.rain", "hill.rain"))
CLOCKS = {
    "hours": {"time_units": "hours since 2003-10-01", "step": 6.0},
    "days": {"time_units": "days since 2003-10-01"},
    "undated": {},
    "months": {"time_units": "days since 2003-10-01", "step": "month", "first_month": 2003 * 12 + 9},
}
SERIES = {"over_year": "sum", "series": True}


def test_storms_reach_the_hill_as_storms(tmp_path):
    scenarios = {"wet": {"hill.rain": {"times": 2}}, "drizzle": {"hill.rain": {"plus": "365 mm"}}}
    results = coupler.run(write(tmp_path, models=STORMS, links=RAIN, scenarios=scenarios))
    assert results["hill_runoff"].values.ravel() == pytest.approx([300, 800, 310])
    assert results["hill_rain"].values.ravel() == pytest.approx([500, 1000, 865])
    assert "No link" not in results.notes
    by_year = coupler.run(write(tmp_path, models=STORMS, links=[RAIN[0] | {"every": "year"}]))
    assert by_year["hill_runoff"].item() == 0


@pytest.mark.parametrize("as_amount", [False, True])
@pytest.mark.parametrize(
    ("first", "second"),
    [("hours", "days"), ("days", "months"), ("months", "hours"), ("months", "undated"), ("undated", "days")],
)
def test_totals_are_kept_between_any_two_clocks_over_a_leap_year(tmp_path, first, second, as_amount):
    unit = {"unit": "mm"} if as_amount else {}
    models = {
        "a": short("Counter", CLOCKS[first], out=SERIES),
        "b": short("Gauge", CLOCKS[second], given={"over_year": "spread"} | unit, seen=SERIES | unit),
    }
    results = coupler.run(
        write(tmp_path, models=models, links=links(("a.out", "b.given")), coupling=years(2))
    )
    days = pd.date_range("2003-10-01", "2005-09-30")
    if first == "months":
        rain = pd.Series((days.year - 2003) * 12 + days.month - 9, days)
    else:
        rain = pd.Series(
            np.arange(len(days)) * 4 + 2.5 if first == "hours" else np.arange(len(days)) + 1, days
        )
    totals = [rain[:"2004-09-30"].sum(), rain["2004-10-01":].sum()]
    np.testing.assert_allclose(results["a_out"][0], totals, rtol=1e-12)
    np.testing.assert_allclose(results["b_seen"][0], totals, rtol=1e-12)
    if second == "months":
        months = rain.resample("MS").sum() if as_amount else rain.resample("MS").mean()
        np.testing.assert_allclose(results["b_seen_series"].values.ravel(), months, rtol=1e-12)


@settings(max_examples=60)
@given(*[st.sets(st.integers(1, 99), max_size=12)] * 2, st.integers(0, 999))
def test_a_mean_over_other_steps_is_that_of_the_finest_steps(one, other, seed):
    edges, new_edges = (np.array([0, *sorted(each), 100]) for each in (one, other))
    levels = np.random.default_rng(seed).uniform(size=(len(edges) - 1, 2))
    finest = np.repeat(levels, np.diff(edges), axis=0)
    expected = [part.mean(axis=0) for part in np.split(finest, new_edges[1:-1])]
    np.testing.assert_allclose(mean_over(levels, edges * 1.0, new_edges * 1.0), expected, rtol=1e-12)


def by_hand(count, scale):
    models = storms, soil, aquifer = daily_models.Storms(), daily_models.Soil(), daily_models.Aquifer()
    for model in models:
        model.initialize()
    drained = []
    for _ in range(365 * count):
        storms.update()
        soil.set_value("rain", scale * storms.v["rain"])
        soil.set_value("rise", aquifer.v["rise"])
        soil.update()
        aquifer.set_value("recharge", soil.v["drained"])
        aquifer.update()
        drained.append(soil.v["drained"][0])
    return np.reshape(drained, (count, 365)).sum(axis=1)


GROUND = {
    "soil": short("Soil", rain="spread", rise="spread", drained="sum"),
    "aquifer": short("Aquifer", recharge="spread", rise="sum"),
    "weather": short("Storms", rain="sum"),
}
SEEPAGE = links(
    ("weather.rain", "soil.rain"), ("soil.drained", "aquifer.recharge"), ("aquifer.rise", "soil.rise")
)


@pytest.mark.parametrize("way", ["at once", "in blocks", "apart"])
def test_a_daily_cycle_equals_a_loop_by_hand(tmp_path, monkeypatch, way):
    if way == "in blocks":
        monkeypatch.setattr(exchanging, "_VALUES_AT_A_TIME", 100)
    models = GROUND | {"aquifer": GROUND["aquifer"] | {"own_process": way == "apart"}}
    dry = {"dry": {"soil.rain": {"times": 0.5}}}
    results = coupler.run(write(tmp_path, models=models, links=SEEPAGE, coupling=years(2), scenarios=dry))
    np.testing.assert_allclose(results["soil_drained"], [by_hand(2, 1), by_hand(2, 0.5)], rtol=1e-12)


@pytest.mark.parametrize("own_process", [False, True])
def test_a_gap_in_a_cycle_is_laid_to_the_model_that_made_it(tmp_path, own_process):
    aquifer = short(
        "Aquifer", {"lacking": 40}, options={"own_process": own_process}, recharge="spread", rise="sum"
    )
    with pytest.raises(SolveError, match=r"model 'aquifer': the output 'rise' is nan at step 40"):
        coupler.run(write(tmp_path, models=GROUND | {"aquifer": aquifer}, links=SEEPAGE))


def test_daily_models_lie_within_a_yearly_cycle(tmp_path):
    """Half of the year's runoff comes back as even rain: r = 300 + 10 x (r / 2) / 365."""
    again = {"from": "hill.runoff", "to": "hill.rain", "factor": 0.5, "add": True, "every": "year"}
    results = coupler.run(write(tmp_path, models=STORMS, links=[*RAIN, again], coupling=years(2)))
    np.testing.assert_allclose(results["hill_runoff"], 300 / (1 - 5 / 365), rtol=1e-7)


def test_an_error_names_the_model_that_made_it_and_the_step(tmp_path):
    models = {
        "gauge": short("Gauge", given={"over_year": "spread", "unit": "m3/d"}, seen="sum"),
        "river": short("Gappy", {"lacking": 200}, options={"start": "2003-01-01"}, flow="sum"),
    }
    with pytest.raises(SolveError, match=r"model 'river': .*'flow' is nan.* at step 200 .*on 2003-07-19"):
        coupler.run(write(tmp_path, models=models, links=links(("river.flow", "gauge.given"))))


def test_steps_per_year_replaces_a_clock_that_cannot_be_right(tmp_path):
    months = {"step": "month", "first_month": 2001 * 12}
    entries = {
        "hourly": ({"time_units": "hour", "step": 3600}, 8760),
        "monthly": (months, 12),
        "season": ({}, 100),
    }
    models = {
        name: short(
            "Gauge", clock, options={"steps_per_year": steps, "own_process": False}, given="hold", seen="sum"
        )
        for name, (clock, steps) in entries.items()
    }
    inputs = {f"{name}.given": 1 for name in models}
    results = coupler.run(write(tmp_path, models=models, inputs=inputs, coupling=years(3)))
    for name, days in (("hourly", 365), ("monthly", 365), ("season", 100)):
        np.testing.assert_allclose(results[f"{name}_seen"], days, rtol=1e-12)
    assert "divide the year evenly" in results.notes


def test_months_that_are_not_the_calendars_are_refused(tmp_path):
    october = short("Counter", {"step": "month", "first_month": 2003 * 12 + 9}, out="sum")
    with pytest.raises(InputError, match=r"month 2 .*'start'"):
        coupler.run(write(tmp_path, models={"x": october}))
    total = coupler.run(write(tmp_path, models={"x": october | {"start": "2003-10-01"}}))["x_out"].item()
    assert total == np.arange(1, 13) @ pd.date_range("2003-10", periods=12, freq="MS").days_in_month


def test_a_yearly_total_follows_its_pattern(tmp_path):
    pattern = [0, 1, 0, 0, 0, 0, 3, 0, 0, 0, 0, 0]
    gauge = short("Gauge", CLOCKS["days"], given={"over_year": "spread", "pattern": pattern}, seen=SERIES)
    study = write(tmp_path, models={"x": gauge}, inputs={"x.given": 400}, coupling=years(2))
    results = coupler.run(study, out=tmp_path / "out").isel(scenario=0)
    for step, year in enumerate((2004, 2005)):
        seen, days = (results[name][step].dropna("step").values for name in ("x_seen_series", "x_step_start"))
        dates = pd.Timestamp(year - 1, 10, 1) + pd.to_timedelta(days, "D")
        expected = {2: 100 / calendar.monthrange(year, 2)[1], 7: 300 / 31}
        np.testing.assert_allclose(seen, [expected.get(month, 0) for month in dates.month], rtol=1e-12)
    assert (tmp_path / "out" / "report.html").is_file()


def forcing_file(folder, frequency="D", unit="mm", **more):
    times = pd.date_range("2002-01-01", "2005-12-31 23:00", freq=frequency)
    rain = pd.Series(np.random.default_rng(1).exponential(10, len(times)), times)
    pd.DataFrame({"date": times, f"rain [{unit}]": rain} | more).to_csv(folder / "rain.csv", index=False)
    return rain


@pytest.mark.parametrize("frequency", ["12h", "D", "MS"])
@pytest.mark.parametrize("clock", [{}, {"time_units": "days since 2003-01-01"}])
def test_a_table_forces_a_model_on_its_own_dates(tmp_path, frequency, clock):
    rain = forcing_file(tmp_path, frequency)
    gauge = short("Gauge", clock, options={"spin_up": 1}, given="spread", seen=SERIES)
    models = {"gauge": gauge, "weather": {"plugin": "forcing", "file": "rain.csv"}}
    coupling = years(2, first_year=2004)
    results = coupler.run(
        write(tmp_path, models=models, links=links(("weather.rain", "gauge.given")), coupling=coupling)
    )
    for name in ("weather_rain", "gauge_seen"):
        np.testing.assert_allclose(results[name][0], rain.resample("YS").sum()["2004":], rtol=1e-12)
    if frequency != "MS":
        np.testing.assert_allclose(
            results["gauge_seen_series"][0, 0], rain["2004"].resample("D").sum(), rtol=1e-12
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(" [mm]", ""), "no unit"),
        (lambda text: text.replace("[mm]", "[degC]"), "cannot be converted"),
        (lambda text: text.replace("2003-05-02,", "2003-05-01,"), "appears twice"),
        (
            lambda text: "\n".join(line for line in text.splitlines() if "2003-05-02" not in line),
            "after 2003-05-01",
        ),
        (lambda text: text[: text.index("2004-12-31")], "its time ends"),
        (lambda text: text[: text.index("2003-12-31")], "no step begins on 2004-01-01"),
    ],
)
def test_a_forcing_that_cannot_serve_is_refused(tmp_path, change, message):
    forcing_file(tmp_path)
    (tmp_path / "rain.csv").write_text(change((tmp_path / "rain.csv").read_text()))
    models = STORMS | {"weather": {"plugin": "forcing", "file": "rain.csv"}}
    with pytest.raises(InputError, match=message):
        coupler.run(write(tmp_path, models=models, links=RAIN, coupling={"first_year": 2004}))


@pytest.mark.parametrize(
    ("hill", "message"),
    [
        (
            short("Hill", {"time_units": "days since 2004-01-01"}, rain="spread"),
            "must begin the study together",
        ),
        (short("Hill", options={"steps_per_year": 365}, rain="spread"), "366 days for 'weather' and 365"),
        (short("Hill", rain="first"), "'every: step' needs"),
        (short("Hill", rain={"over_year": "hold", "unit": "mm"}), "cannot be converted"),
    ],
)
def test_models_that_cannot_keep_step_are_refused(tmp_path, hill, message):
    models = {"weather": short("Storms", CLOCKS["days"], rain="sum"), "hill": hill}
    with pytest.raises(InputError, match=message):
        coupler.run(write(tmp_path, models=models, links=[RAIN[0] | {"every": "step"}]))


@pytest.mark.parametrize(
    ("gauge", "words"),
    [
        (short("Gauge", given={"over_year": "hold", "unit": "mm"}), "the whole year's sum"),
        (short("Gauge", given={"over_year": "spread", "pattern": [1] * 12}), "For its pattern"),
        (short("Gauge", options={"spin_up": 1}, given="spread"), "the same spin_up"),
    ],
)
def test_a_link_that_may_surprise_is_noted(tmp_path, gauge, words):
    models = {"weather": STORMS["weather"], "gauge": gauge}
    results = coupler.run(write(tmp_path, models=models, links=links(("weather.rain", "gauge.given"))))
    assert words in results.attrs["notes"]


def test_an_input_s_range_holds_for_what_its_steps_are_fed(tmp_path):
    models = STORMS | {"hill": short("Hill", rain={"over_year": "spread", "minimum": 0}, runoff="sum")}
    study = write(tmp_path, models=models, links=RAIN, scenarios={"dry": {"hill.rain": {"plus": "-600 mm"}}})
    with pytest.raises(InputError, match="the input 'rain' is -100"):
        coupler.run(study)
