"""Lays out a report as one HTML page, with no script and nothing to fetch."""

from __future__ import annotations

import base64
import re
from functools import cache
from importlib import resources
from typing import Any

import jinja2
import pandas as pd
import xarray as xr
from markupsafe import Markup

from coupler.report import opening, style, wording
from coupler.report.drawing import WIDTH
from coupler.report.export import file_stems
from coupler.report.figures import Easel
from coupler.report.parts import Chart, Table
from coupler.report.sections import Report
from coupler.report.status import status
from coupler.results.summary import to_csv

_MOST_ROWS = 200
_MOST_FIGURES = 6
_HEADING = re.compile(r"(.*?)(?: \[([^\[\]]*)\])?", re.DOTALL)


def _resource(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(_resource("page.html.jinja"), {"css": Markup(_resource("page.css"))})


def _download(table: pd.DataFrame) -> str:
    return "data:text/csv;base64," + base64.b64encode(to_csv(table, for_spreadsheets=True)).decode()


def _chart(chart: Chart, easel: Easel) -> dict[str, Any]:
    svg, width = easel.svg(chart)
    return {
        "chart": chart,
        "svg": Markup(svg),
        "wide": width > WIDTH,
        "legend": style.legend_of(chart),
        "download": _download(chart.table()),
    }


def _column(name: str, values: pd.Series) -> dict[str, Any]:
    match = _HEADING.fullmatch(name)
    title, unit = match.groups() if match else (name, None)
    is_number = values.dtype.kind in "fi"
    if is_number:
        decimals = wording.decimals_for(wording.largest(values)) if values.dtype.kind == "f" else 0
        cells = [wording.number(value, decimals) for value in values]
    else:
        cells = [wording.printable(value) for value in values]
    return {"title": title, "unit": unit, "is_number": is_number, "cells": cells}


def _table(table: Table) -> dict[str, Any]:
    shown = table.values.head(_MOST_ROWS)
    return {
        "table": table,
        "columns": [_column(str(name), values) for name, values in shown.items()],
        "rows": len(shown),
        "hidden": len(table.values) - len(shown),
        "download": _download(table.values),
    }


def render_report(results: xr.Dataset) -> str:
    view = Report(results)
    found = [finding for section in view.sections for finding in section.findings]
    content = [section for section in view.sections if section]
    easel = Easel()
    went_well, verdict = status(view)
    stems = file_stems(part.name for section in content for part in section.exhibits)
    return _template().render(
        title=results.attrs.get("title", ""),
        description=wording.with_powers(view.study.get("description", "")),
        illustrative=view.study.get("illustrative", False),
        headline=opening.headline(view),
        premises=opening.premises(view),
        figures=[finding for finding in found if finding.figure][:_MOST_FIGURES],
        findings=[finding.text for finding in found if finding.text],
        went_well=went_well,
        status=verdict,
        sections=[
            (section, [_chart(chart, easel) for chart in section.charts], list(map(_table, section.tables)))
            for section in content
        ],
        stems=stems,
        source=results.attrs.get("source", ""),
        fingerprint=str(results.attrs.get("fingerprint", ""))[:12],
    )
