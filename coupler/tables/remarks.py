"""What a reading leaves out or doubts, kept until the table is known to be sound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from coupler.errors import listing


@dataclass
class Remarks:
    """`warnings` may change a result. `doubts` may too, in a table that the user made for the model."""

    unused: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    # The titles, comments and footnotes, which may speak of units.
    prose: list[int] = field(default_factory=list)

    def skip(self, rows: Sequence[int], reason: str) -> None:
        if rows:
            self.unused.append(f"{named_rows(rows)} ({reason})")


def named_rows(rows: Sequence[int]) -> str:
    return f"row{'s' * (len(rows) > 1)} {listing(row + 1 for row in rows)}"
