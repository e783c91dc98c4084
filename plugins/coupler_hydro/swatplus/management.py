"""Management schedules and decision tables: where SWAT+ keeps irrigation."""

from collections.abc import Sequence
from dataclasses import dataclass

from .text import Line, TextFile

_IRRIGATING_OPERATIONS = {"irrm", "irrp", "irpm"}
_IRRIGATING_ACTIONS = {"irrigate", "irr_demand", "irr_wallo", "res_irr_dmd"}


@dataclass(frozen=True)
class Schedule:
    head: Line
    tables: Sequence[Line]
    operations: Sequence[Line]


def read_schedules(file: TextFile) -> dict[str, Schedule]:
    schedules: dict[str, Schedule] = {}
    remaining = iter(file.lines)
    for head in remaining:
        tables = file.take(remaining, head.integer(2))
        schedules.setdefault(head.word(0), Schedule(head, tables, file.take(remaining, head.integer(1))))
    return schedules


def read_actions(file: TextFile) -> dict[str, set[str]]:
    """The kinds of action in each decision table. The file's heading is its title alone."""
    remaining = iter(file.lines)
    actions: dict[str, set[str]] = {}
    for _ in range(file.take(remaining, 1)[0].integer(0)):
        _, head, _ = file.take(remaining, 3)
        file.take(remaining, head.integer(1) + 1)
        actions.setdefault(head.word(0), {line.word(0) for line in file.take(remaining, head.integer(3))})
    return actions


def without_irrigation(schedule: Schedule, actions: dict[str, set[str]]) -> Schedule:
    """The schedule less its own irrigation, which the farm model's replaces."""
    tables = []
    for line in schedule.tables:
        if line.word(0) not in actions:
            raise line.error(f"the decision table {line.word(0)!r} does not exist")
        kinds = actions[line.word(0)]
        if not kinds & _IRRIGATING_ACTIONS:
            tables.append(line)
        elif kinds - _IRRIGATING_ACTIONS:
            raise line.error(
                f"the decision table {line.word(0)!r} irrigates and does other things too",
                "Move its irrigation to a table of its own.",
            )
    operations = [line for line in schedule.operations if line.word(0) not in _IRRIGATING_OPERATIONS]
    return Schedule(schedule.head, tables, operations)


def schedule_rows(name: str, schedule: Schedule | None, irrigated: bool) -> list[Sequence[object]]:
    """A copy of a schedule that, if irrigated, also follows the decision table of the same name."""
    tables = [line.words for line in schedule.tables] if schedule else []
    operations = [line.words for line in schedule.operations] if schedule else []
    if irrigated:
        tables.append((name,))
    return [(name, len(operations), len(tables)), *tables, *operations]


def irrigation_table_rows(
    name: str, source: tuple[str, int], days: Sequence[int], depth: float
) -> list[Sequence[object]]:
    """A decision table that withdraws `depth` mm a year in equal parts on the given days of the year.

    It applies the water by the entry of irr.ops that has the same name.
    """
    count = len(days)
    alternatives = [f"alt{number}" for number in range(1, count + 1)]
    conditions = [
        ("jday", "hru", 0, "null", "-", day, *("=" if other == day else "-" for other in days))
        for day in days
    ]
    return [
        ("name", "conds", "alts", "acts"),
        (name, count, count, 1),
        ("var", "obj", "obj_num", "lim_var", "lim_op", "lim_const", *alternatives),
        *conditions,
        ("act_typ", "obj", "obj_num", "name", "option", "const", "const2", "fp", "outcome"),
        ("irrigate", *source, "farm", name, depth / count, count, "null", *"y" * count),
    ]
