"""From a model's options to its tables, and from those to the farms' problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from coupler import InputError, Model, Table, listing
from coupler_micro.farms import schemas
from coupler_micro.farms.constraints import assemble_constraints
from coupler_micro.farms.data import assemble_farms
from coupler_micro.farms.history import with_history
from coupler_micro.farms.options import FarmOptions
from coupler_micro.farms.plausibility import doubts
from coupler_micro.farms.problem import Problem, build_problem
from coupler_micro.farms.risk import with_series
from coupler_micro.farms.sources import Sources, with_sources

Tables = Mapping[str, Table]


def read_tables(model: Model[Any]) -> dict[str, Table]:
    """One faulty table must not hide the faults of the next."""
    tables = {}
    problems: list[str] = []
    for schema in schemas.ALL:
        try:
            table = model.table(schema) if schema is schemas.ACTIVITIES else model.optional_table(schema)
        except InputError as error:
            problems += error.problems
            continue
        if table is not None:
            tables[schema.name] = table
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return tables


def require_years(activities: Table, years: Sequence[int], asker: str) -> None:
    held = sorted(set(activities.frame["year"]))
    if lacking := sorted(set(years) - set(held)):
        has = f"It has {listing(held)}" if any(held) else "It needs a column 'year'"
        raise InputError(f"{asker}: {activities.place} has no rows for {listing(lacking)}. {has}.")


def in_years(activities: Table, years: Sequence[int]) -> Table:
    """The rows of these years. An agent's crop of other years stays known, with nothing else about it."""
    frame = activities.frame
    is_kept = frame["year"].isin(years)
    kept = frame[is_kept]
    is_new = ~is_kept.groupby([frame["agent"], frame["crop"]]).transform("any")
    others = frame.loc[is_new, ["agent", "crop"]].drop_duplicates()
    year = others["agent"].map(kept.groupby("agent")["year"].min()).fillna(min(years)).astype(np.int64)
    others = others.assign(year=year, area=0.0, subsidy=0.0, hired_labour=0.0)
    return replace(activities, frame=pd.concat([kept, others]))


def pose(tables: Tables, options: FarmOptions, note: Callable[[str], None]) -> tuple[Problem, Sources | None]:
    activities, sources = tables["activities"], None
    if options.benchmark_years:
        require_years(activities, options.benchmark_years, "benchmark_years")
        activities = in_years(activities, options.benchmark_years)
    farms = assemble_farms(activities, tables.get("agents"), tables.get("crops"), options, note)
    farms = with_series(farms, tables.get("prices"), tables.get("yields"), options, note)
    for doubt in doubts(farms, options.currency):
        note(doubt)
    if "sources" in tables:
        farms, sources = with_sources(farms, tables["sources"])
    if "history" in tables:
        farms = with_history(farms, tables["history"], activities, note)
    return build_problem(farms, assemble_constraints(tables.get("constraints"), farms), options), sources
