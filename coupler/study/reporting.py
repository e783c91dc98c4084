"""What a study asks of its report."""

from __future__ import annotations

from pydantic import Field

from coupler.study.section import Section


class Reporting(Section):
    charts: tuple[str, ...] = Field((), description="Further variables to chart by scenario")
