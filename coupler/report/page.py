"""Lays out a report as one HTML page, with no script and nothing to fetch.

The page holds every scenario on offer, and its style sheet shows the one that is chosen.
"""

from __future__ import annotations

import base64
import math
import re
from dataclasses import replace
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import pandas as pd
import xarray as xr
from markupsafe import Markup

from coupler.report import opening, style, wording
from coupler.report.choices import Version, merged, on_offer, on_one_scale
from coupler.report.drawing import draw
from coupler.report.export import file_stems
from coupler.report.memory import remembering
from coupler.report.parts import Chart, Overview, Section, Table
from coupler.report.sections import Report
from coupler.report.sketch import WIDTH
from coupler.report.status import status
from coupler.report.svg import Easel
from coupler.results.summary import columns_to_csv, to_csv

# The section whose chart the page opens with.
_ANSWER = "answer"
_MOST_ROWS = 200
_MOST_FIGURES = 4
# Beside the first. More would not fit on paper.
_MOST_COLUMNS = 7
_HEADING = re.compile(r"(.*?)(?: \[([^\[\]]*)\])?", re.DOTALL)


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(_resource("page.html.jinja"), {"css": Markup(_resource("page.css"))})


def _download(part: Chart | Table) -> str:
    if isinstance(part, Chart):
        content = columns_to_csv(part.columns(), for_spreadsheets=True)
    else:
        content = to_csv(part.values, for_spreadsheets=True)
    return "data:text/csv;base64," + base64.b64encode(content).decode()


def _column(name: str, values: pd.Series) -> dict[str, Any]:
    match = _HEADING.fullmatch(name)
    title, unit = match.groups() if match else (name, None)
    is_number = values.dtype.kind in "fi"
    if is_number:
        decimals = wording.decimals_for(wording.largest(values.to_numpy())) if values.dtype.kind == "f" else 0
        cells = [wording.number(value, decimals) for value in values.tolist()]
    else:
        cells = [wording.printable(value) for value in values]
    return {"title": title, "unit": unit, "is_number": is_number, "cells": cells}


def _in_blocks(columns: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """A wide table goes on underneath, in even blocks that each repeat its first column."""
    first, *others = columns
    size = math.ceil(len(others) / math.ceil(len(others) / _MOST_COLUMNS)) if others else 1
    return [[first, *others[start : start + size]] for start in range(0, len(others) or 1, size)]


class _Layout:
    """What the template needs of each version of a part."""

    def __init__(self, views: list[Report], default: int) -> None:
        self._count, self._default, self.easel = len(views), default, Easel()
        ordered = [views[default], *views]
        self._stems = file_stems(
            part.name for view in ordered for each in view.sections for part in each.exhibits
        )
        self._endings = list(file_stems(str(view.focus) for view in views).values())

    def shown(self, choices: list[int]) -> Markup:
        """The attributes of an element that only these choices show."""
        if len(choices) == self._count:
            return Markup()
        return Markup(
            f' data-for="{" ".join(map(str, choices))}"{" hidden" * (self._default not in choices)}'
        )

    def _exhibit(self, version: Version[Chart] | Version[Table]) -> dict[str, Any]:
        ending = "" if self._default in version.choices else f"_{self._endings[version.choices[0]]}"
        return {
            "part": version.part,
            "shown": self.shown(version.choices),
            "download": _download(version.part),
            "file": f"{self._stems[version.part.name]}{ending}.csv",
        }

    def charts(self, lists: list[list[Chart]]) -> list[dict[str, Any]]:
        found = []
        for version in (
            each for versions in merged(lists, lambda chart: chart.name) for each in on_one_scale(versions)
        ):
            sketch = draw(chart := version.part)
            found.append(
                self._exhibit(version)
                | {
                    "svg": Markup(self.easel.svg(sketch)),
                    "wide": sketch.room.width > WIDTH,
                    "is_map": isinstance(chart, Overview),
                    "legend": style.legend_of(chart),
                }
            )
        return found

    def _table(self, version: Version[Table]) -> dict[str, Any]:
        values = version.part.values
        shown = values.head(_MOST_ROWS) if len(values) > _MOST_ROWS else values
        columns = [_column(str(name), column) for name, column in shown.items()]
        return self._exhibit(version) | {
            "blocks": _in_blocks(columns),
            "rows": len(shown),
            "more": len(values) - len(shown),
        }

    def section(self, versions: list[Section]) -> dict[str, Any]:
        paragraphs = merged([each.paragraphs for each in versions], str)
        tables = merged([each.tables for each in versions], lambda table: table.name)
        return {
            "name": versions[0].name,
            "title": versions[0].title,
            "shown": self.shown([choice for choice, each in enumerate(versions) if each]),
            "paragraphs": [(text, self.shown(choices)) for each in paragraphs for text, choices in each],
            "charts": self.charts([each.charts for each in versions]),
            "tables": [self._table(version) for each in tables for version in each],
        }


def _with_a_lead(sections: list[Section]) -> tuple[list[Chart], list[Section]]:
    """The answer's chart or else the first of all, and the sections without it."""
    owners = sorted((each for each in sections if each.charts), key=lambda each: each.name != _ANSWER)
    leads = [(each, chart) for each in owners for chart in each.charts if not isinstance(chart, Overview)]
    if not leads:
        return [], sections
    owner, lead = leads[0]
    rest = replace(owner, charts=[chart for chart in owner.charts if chart is not lead])
    return [lead], [rest if each is owner else each for each in sections]


def _answer(view: Report) -> dict[str, Any]:
    found = [finding for section in view.sections for finding in section.findings]
    figures = sorted((finding for finding in found if finding.figure), key=lambda finding: finding.minor)
    return {
        "label": view.scenario_labels.get(str(view.focus), ""),
        "headline": opening.headline(view),
        "premises": opening.premises(view),
        "figures": figures[:_MOST_FIGURES],
        "findings": [finding.text for finding in found if finding.text],
    }


@remembering()
def render_report(results: xr.Dataset) -> str:
    view = Report(results)
    # The focus is written first, to learn which sections hold for every scenario.
    answer, offered = _answer(view), on_offer(view)
    views = [view if name == view.focus else view.telling_of(name) for name in offered] or [view]
    layout = _Layout(views, default := views.index(view))
    leads, sections = zip(*(_with_a_lead(each.sections) for each in views), strict=True)
    went_well, verdict = status(view)
    return _template().render(
        title=results.attrs.get("title", ""),
        description=wording.with_powers(view.study.get("description", "")),
        illustrative=view.study.get("illustrative", False),
        answers=[
            (answer if each is view else _answer(each)) | {"shown": layout.shown([choice])}
            for choice, each in enumerate(views)
        ],
        default=default,
        not_offered=len(view.comparable) - len(offered),
        leads=layout.charts(list(leads)),
        went_well=went_well,
        status=verdict,
        sections=[layout.section(list(each)) for each in zip(*sections, strict=True) if any(each)],
        definitions=Markup(layout.easel.definitions),
        source=results.attrs.get("source", ""),
        fingerprint=str(results.attrs.get("fingerprint", ""))[:12],
    )
