"""The variables that no topic tells of: those that the study asks for, and those of models linked by hand."""

from __future__ import annotations

from coupler.report import variables
from coupler.report.parts import Parts
from coupler.report.sections import Report, ReportSection

_TOPICS = ("designs", "uncertainty", "robustness", "water", "burden", "land", "economy", "river", "weather")


def _has_topics(report: Report) -> bool:
    return any(report.section(name) for name in _TOPICS)


def others(report: Report) -> list[str]:
    return variables.shown(report, everything=not _has_topics(report))


def _charts(report: Report) -> Parts:
    return variables.parts(report, [name for name in others(report) if name not in report.charted])


ALL = ReportSection("Results", lambda report: () if _has_topics(report) else _charts(report), order=70)
MORE = ReportSection(
    "Further results", lambda report: _charts(report) if _has_topics(report) else (), order=70
)
