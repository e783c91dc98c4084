"""The page's own SVG, against matplotlib's placing of the same numbers."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coupler.report.drawing import draw
from coupler.report.figures import whole_figure
from coupler.report.parts import Bars, Grid, Lines
from coupler.report.sketch import round_ticks
from coupler.report.svg import Easel

NUMBERS = st.floats(-1e15, 1e15).filter(lambda value: value == 0 or abs(value) > 1e-30)


def points_of(path):
    return np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", path), dtype=float)


@pytest.mark.parametrize("logarithmic", [False, True])
def test_a_line_lies_where_matplotlib_puts_it_and_breaks_at_a_gap(logarithmic):
    values = pd.DataFrame({"a": [3, 40, np.nan, 700, 9]}, pd.Index([0, 1, 2, 5, 9], name="x"))
    chart = Lines(name="a", title="", unit="", values=values, logarithmic=logarithmic)
    room, svg = draw(chart).room, Easel().svg(draw(chart))
    (path,) = re.findall(r'<path d="([^"]*)" fill="none" stroke="#0072B2"', svg)
    assert path.count("M") == 2
    axes = whole_figure(chart).axes[0]
    shares = (axes.transData - axes.transAxes).transform(values.dropna().reset_index().to_numpy())
    x = room.left + shares[:, 0] * (room.width - room.left - room.right)
    np.testing.assert_allclose(
        points_of(path), 72 * np.c_[x, room.top + (1 - shares[:, 1]) * room.height], atol=0.06
    )


def test_bars_are_as_long_as_their_values():
    chart = Bars(name="a", title="", unit="", values=pd.DataFrame({"Value": [8.0, -2.0, 4.0]}, list("abc")))
    bars = [
        points_of(path) for path in re.findall(r'<path d="([^"]*)" fill="#0072B2"', Easel().svg(draw(chart)))
    ]
    lengths = np.array([bar[1, 0] - bar[0, 0] for bar in bars])
    assert lengths / lengths[0] == pytest.approx([1, -0.25, 0.5], abs=1e-3)


@given(st.lists(NUMBERS, min_size=1, max_size=4))
def test_ticks_are_few_and_span_the_values(values):
    ticks = round_ticks(values, 6)
    slack = 1e-6 * (ticks[1] - ticks[0])
    assert 2 <= len(ticks) <= 8
    assert ticks[0] - slack <= min(values) <= max(values) <= ticks[-1] + slack


@settings(max_examples=60)
@given(st.sampled_from([Lines, Bars, Grid]), NUMBERS, st.lists(NUMBERS | st.just(np.nan), max_size=3))
def test_any_numbers_are_painted(kind, first, others):
    chart = kind(name="a", title="", unit="", values=pd.DataFrame({"Value": [first, *others]}))
    assert not re.search(r"nan|inf", Easel().svg(draw(chart)))
