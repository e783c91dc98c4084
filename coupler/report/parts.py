"""What a report is made of, as plain data. Values are already in the unit that is shown."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from coupler.report.wording import heading
from coupler.study.shapes import Outlines


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """`values` has a column for each series. `low` and `high` are the ends of its bands or intervals."""

    name: str
    title: str
    unit: str
    values: pd.DataFrame
    caption: str = ""
    low: pd.DataFrame | None = None
    high: pd.DataFrame | None = None

    @property
    def subtitle(self) -> str:
        return "per cent" if self.unit == "%" else self.unit

    def table(self) -> pd.DataFrame:
        ends = {"": self.values, ", low": self.low, ", high": self.high}
        frames = [
            frame.set_axis([heading(f"{series}{end}", self.unit) for series in frame.columns], axis=1)
            for end, frame in ends.items()
            if frame is not None
        ]
        return pd.concat(frames, axis=1).reset_index(allow_duplicates=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines(Chart):
    """Series along a numeric index. Those in `levels` are references, drawn dashed and without points."""

    levels: tuple[str, ...] = ()
    # The series to draw in grey, such as the baseline.
    neutral: str | None = None
    logarithmic: bool = False
    from_zero: bool = True
    # Whether the series have an order, and so take shades instead of distinct colours.
    ordered: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Bars(Chart):
    """A row of bars for each label."""

    neutral: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Grid(Chart):
    """A coloured cell for each label and series."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Map(Chart):
    """One series, whose index holds the labels of `outlines`. A `harm` takes the colours of a loss."""

    outlines: Outlines
    harm: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Diagram(Chart):
    """A row for each link, with the columns from, to and feedback. `models` gives each one's plugin."""

    models: dict[str, str]


@dataclass(frozen=True, eq=False)
class Table:
    """A `folded` one is shown on request."""

    name: str
    title: str
    values: pd.DataFrame
    caption: str = ""
    folded: bool = False


@dataclass(frozen=True)
class Finding:
    """A sentence or two of the answer, and perhaps the figure that sums them up."""

    text: str
    figure: str = ""
    meaning: str = ""


# What a section yields. Text is a paragraph.
Part = str | Chart | Table | Finding
Parts = Iterable[Part]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    paragraphs: list[str]
    charts: list[Chart]
    tables: list[Table]
    findings: list[Finding]

    @classmethod
    def of(cls, name: str, title: str, parts: Parts) -> Section:
        """Leaves out charts that have no number to show."""
        given = list(parts)
        return cls(
            name,
            title,
            [part for part in given if isinstance(part, str) and part],
            [part for part in given if isinstance(part, Chart) and _has_numbers(part)],
            [part for part in given if isinstance(part, Table) and len(part.values)],
            [part for part in given if isinstance(part, Finding)],
        )

    @property
    def exhibits(self) -> list[Chart | Table]:
        return [*self.charts, *self.tables]

    def __bool__(self) -> bool:
        return bool(self.paragraphs or self.charts or self.tables)


def _has_numbers(chart: Chart) -> bool:
    return isinstance(chart, Diagram) or bool(np.isfinite(chart.values.to_numpy(float)).any())
