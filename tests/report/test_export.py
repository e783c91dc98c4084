"""Figures and tables as files, and from Python."""

import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import coupler
from coupler import plots
from coupler.report import render_report


def test_the_command_exports_every_figure_and_table(saved, results, command):
    code, printed = command("report", saved, "--export", "svg, CSV", "--export", "xlsx")
    assert (code, "tables.xlsx" in printed) == (0, True)
    charts, tables = plots.charts(saved), plots.tables(saved)
    assert {path.stem for path in (saved / "figures").iterdir()} == set(charts)
    for name, title in charts.items():
        words = " ".join(
            " ".join(ElementTree.parse(saved / "figures" / f"{name}.svg").getroot().itertext()).split()
        )
        assert title.split()[0] in words
        assert "Illustrative" in words
    sheets = pd.read_excel(saved / "tables.xlsx", sheet_name=None)
    assert len(sheets) == len(tables) + 1
    expected = results.water_use.sum("agent").values.ravel() / 1e6
    for table in (sheets["water_use"], pd.read_csv(saved / "tables" / "water_use.csv"), tables["water_use"]):
        assert list(table) == ["Water charge [EUR/m³]", "Value [million m³]"]
        np.testing.assert_allclose(table, np.c_[[0, 0.05, 0.1], expected], rtol=1e-14)


def test_png_files_hold_a_picture(results, tmp_path):
    few = results[["converged", "swept", "water_use"]]
    files = plots.export(few, tmp_path / "out", "png")
    assert {path.stem for path in files} == set(plots.charts(few))
    for path in files:
        picture = imread(path)
        assert picture.shape[1] > 1000
        assert 0.01 < (picture[..., :3] < 0.9).any(axis=2).mean() < 0.9


def test_a_figure_draws_the_results_whatever_the_users_settings(results):
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40}):
        (line,) = plots.figure(results, "profit").axes[0].lines
        assert matplotlib.rcParams["font.size"] == 40
    np.testing.assert_allclose(line.get_xdata(), [0, 0.05, 0.1])
    np.testing.assert_allclose(line.get_ydata(), results.profit.sum("agent").values.ravel() / 1e6)


def test_a_map_gives_each_shape_its_own_value(results):
    axes = plots.figure(results, "evapotranspiration_by_subbasin").axes[0]
    changes = (results.evapotranspiration[-1, 0] - results.evapotranspiration[0, 0]).to_series()
    texts = {text.get_text(): text.get_position() for text in axes.texts}
    brightness = {}
    for name, change in changes.items():
        place = texts[name.title()]
        assert texts[f"{change:.1f}".replace("-", "\N{MINUS SIGN}")] == place
        shapes = zip(axes.collections[0].get_paths(), axes.collections[0].get_facecolors(), strict=True)
        (brightness[name],) = [colour.sum() for shape, colour in shapes if shape.contains_point(place)]
    assert sorted(brightness, key=brightness.get) == list(changes.sort_values().index)


def test_the_page_holds_each_charts_numbers(results, shown):
    held, tables = shown(render_report(results)).files, plots.tables(results)
    assert set(held) == set(tables) - {"summary"}
    for name, content in held.items():
        assert content.decode("utf-8-sig") == tables[name].to_csv(index=False, lineterminator="\n"), name
    drawn = pd.read_csv(io.BytesIO(held["profit_by_agent"]))
    np.testing.assert_allclose(drawn["Value [%]"], 100 * (results.profit[-1, 0] / results.profit[0, 0] - 1))


def test_wrong_requests_are_refused_with_a_remedy(saved, results, command):
    code, printed = command("report", saved, "--export", "xls")
    assert (code, "xlsx" in printed) == (2, True)
    assert [path.name for path in saved.iterdir()] == ["results.nc"]
    with pytest.raises(coupler.InputError, match="water_use"):
        plots.figure(results, "water_us")
    with pytest.raises(coupler.InputError, match="baseline as the first scenario"):
        plots.charts(results.isel(scenario=[1, 2]))
