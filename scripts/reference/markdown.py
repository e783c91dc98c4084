"""Tables, and the cells that several kinds of them have."""

import math
from collections.abc import Iterable, Mapping, Sequence

Row = tuple[str, ...]


def _line(cells: Sequence[str]) -> str:
    return "|" + "".join(
        f" {cell} |" if cell else " |" for cell in (each.replace("|", r"\|") for each in cells)
    )


def _number(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 10_000 else f"{number:g}"


def table(heading: str, header: Row, rows: Sequence[Row], lead: str = "") -> str:
    """A column that is blank in every row is left out."""
    kept = [index for index in range(len(header)) if any(row[index] for row in rows)]
    lines = [_line([row[index] for index in kept]) for row in (header, *rows)]
    lines.insert(1, "|---" * len(kept) + "|")
    return "\n\n".join(filter(None, (heading, lead, "\n".join(lines))))


def shared(rows_by_owner: Mapping[str, Iterable[Row]]) -> dict[str, list[Row]]:
    """Each row once, under the names of all who have it. Those that most have come first."""
    owners: dict[Row, list[str]] = {}
    for owner, rows in rows_by_owner.items():
        for row in rows:
            owners.setdefault(row, []).append(owner)
    groups: dict[str, list[Row]] = {}
    for row in sorted(owners, key=lambda row: -len(owners[row])):
        groups.setdefault(names(owners[row]), []).append(row)
    return groups


def names(items: Iterable[object]) -> str:
    return ", ".join(f"`{item}`" for item in items)


def value(given: object) -> str:
    """As a study would write it. Blank for what is empty."""
    if isinstance(given, bool):
        return f"`{str(given).lower()}`"
    if isinstance(given, int | float):
        return "no limit" if math.isinf(given) else _number(given)
    if isinstance(given, tuple):
        return names(given)
    return f"`{given}`" if isinstance(given, str) and given else ""


def span(least: float | None, most: float | None, *, above: bool = False, below: bool = False) -> str:
    """`above` and `below` leave out the bound itself."""
    low = "" if least is None or math.isinf(least) else _number(least)
    high = "" if most is None or math.isinf(most) else _number(most)
    if low and high:
        return f"{'>' * above}{low} to {'<' * below}{high}"
    return f"{'>' if above else '≥'}{low}" if low else f"{'<' if below else '≤'}{high}" if high else ""


def unit(declared: str | None) -> str:
    return "" if declared in (None, "1") else declared.replace("{currency}", "currency")
