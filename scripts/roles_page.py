"""Rewrites the tables of docs/roles.md from the roles' declarations."""

from pathlib import Path

from coupler.roles import ROLES
from coupler.roles.describing import rows_of

PAGE = Path(__file__).parents[1] / "docs" / "roles.md"
MARK = "<!-- The rest is written by `make schema`. -->\n"


def rewritten() -> str:
    lines = []
    for role in ROLES.values():
        lines += [
            "",
            f"## {role.name}",
            "",
            "| Name | Kind | Over | Unit | Meaning | Protocols |",
            "|---" * 6 + "|",
        ]
        lines += [
            f"| `{row.name}` | {row.kind} | {row.dims} | {row.unit} | {row.meaning} | {row.wanted} |"
            for row in rows_of(role)
        ]
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(rewritten(), encoding="utf-8")
