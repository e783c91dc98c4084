"""Linear constraints from the user's table: rotations, policy rules, labour, contracts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coupler import Table
from coupler_micro.farms.data import Farms
from coupler_micro.solver.workspace import Floats

# Whether the limit holds from below, and from above.
_SENSES = {
    "at_most": (False, True), "<=": (False, True),
    "at_least": (True, False), ">=": (True, False),
    "equal": (True, True), "=": (True, True),
}  # fmt: skip
_BASES = ("share", "total")


@dataclass(frozen=True)
class Constraint:
    """`lower <= coefficients @ (shares of the agent's land, by crop) <= upper`."""

    name: str
    coefficients: Floats
    lower: float
    upper: float


def assemble_constraints(table: Table | None, farms: Farms) -> list[list[Constraint]]:
    """Each agent's constraints. One that names the agent replaces a general one of the same name."""
    by_agent: list[dict[str, Constraint]] = [{} for _ in farms.agents.index]
    if table is None:
        return [[] for _ in by_agent]
    frame = table.frame.assign(crop=table.positions("crop", farms.crops.index))
    named = frame["agent"] != ""
    agent = np.full(len(frame), -1)
    agent[named] = replace(table, frame=frame[named]).positions(
        "agent", [*farms.agents.index, *farms.unfarmed]
    )
    for column, choices in (("sense", tuple(_SENSES)), ("basis", _BASES)):
        frame[column] = frame[column].str.lower().str.replace(" ", "_")
        for row in frame.index[~frame[column].isin(choices)][:1]:
            problem = f"'{table.frame.at[row, column]}' is not known"
            raise table.error(row, column, problem, f"Use one of: {', '.join(choices)}")
    groups = frame.assign(agent=agent).groupby(["agent", "constraint"])
    for column in ("sense", "limit", "basis"):
        for row in frame.index[groups[column].transform("first") != frame[column]][:1]:
            problem = f"it differs from an earlier row of the constraint '{frame.at[row, 'constraint']}'"
            raise table.error(row, column, problem, "Give all rows of a constraint the same value")
    of_land = (frame["basis"] == "share") & (groups["coefficient"].transform("max") <= 1)
    for row in frame.index[of_land & (frame["limit"] > 1)][:1]:
        problem = f"a share of {frame.at[row, 'limit']:g} is more than all the land"
        raise table.error(
            row, "limit", problem, "Write 45% as 0.45, or set the basis to 'total' for hectares"
        )
    land, columns = farms.land, {name: frame[name].to_numpy() for name in frame}
    for (owner, name), rows in sorted(groups.indices.items()):
        coefficients = np.zeros(len(farms.crops))
        coefficients[columns["crop"][rows]] = columns["coefficient"][rows]
        sense, limit, basis = (columns[column][rows[0]] for column in ("sense", "limit", "basis"))
        from_below, from_above = _SENSES[sense]
        for each in range(len(land)) if owner < 0 else [owner] if owner < len(land) else []:
            share = limit if basis == "share" else limit / land[each]
            by_agent[each][name] = Constraint(
                name, coefficients, share if from_below else -np.inf, share if from_above else np.inf
            )
    return [[constraints[name] for name in sorted(constraints)] for constraints in by_agent]
