"""A drought as limits on each sector's output, and the words for limits that conflict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from coupler_macro.iotables.labels import Array, quoted

BLUE, GREEN = "blue water", "green water"


@dataclass(frozen=True)
class Drought:
    """Arrays are by sector. `labour` and `capacity` are shares of the base year's.

    A capacity above one is a rise in output that a farm model has found within the base year's water and
    labour. It needs no more of either, and final demand takes it.
    """

    blue_cut: Array
    green_cut: Array
    pooled: bool
    max_loss: Array
    labour: Array
    capacity: Array

    @property
    def gain(self) -> Array:
        return np.maximum(self.capacity, 1)

    def ceilings(self, blue: Array, green: Array) -> dict[str, Array]:
        """By cause, the most of its base output that each sector can make."""
        return {
            "capacity": self.capacity,
            "labour": self.labour * self.gain,
            GREEN: np.where(green > 0, (1 - self.green_cut) * self.gain, np.inf),
            BLUE: np.where((blue > 0) & (not self.pooled), (1 - self.blue_cut) * self.gain, np.inf),
        }


def describe_conflict(
    rows: Sequence[tuple[str, int]],
    sectors: Sequence[str],
    pools: Sequence[str],
    drought: Drought,
    ceilings: dict[str, Array],
    supply: Array,
) -> str:
    """A message that names each constraint of an irreducible conflict."""
    named: dict[str, list[str]] = {}
    kinds = set()
    for kind, position in rows:
        if kind == "floor" and drought.max_loss[position] == 1:
            kind, text = "zero", "the output of {}, which cannot be negative"
        elif kind == "floor":
            text = f"the cap of {100 * drought.max_loss[position]:.4g}% on the loss of {{}}"
        elif kind == "ceiling":
            cause = min(ceilings, key=lambda cause: ceilings[cause][position])
            text = f"the {cause} of {{}}, enough for {100 * ceilings[cause][position]:.4g}% of base output"
        elif kind == "pool":
            text = f"the pool of blue water{' in {}' if len(pools) > 1 else ''}, {supply[position]:,.0f} m3"
        elif kind == "demand":
            text = "the final demand for {}, which cannot rise"
        else:
            text = "the net output of {}, which cannot turn negative"
        kinds.add(kind)
        named.setdefault(text, []).append((pools if kind == "pool" else sectors)[position])
    remedies = {
        "floor": "allow a greater loss",
        "net_output": "leave out the strict form",
        "demand": "correct any negative final demand" if "floor" not in kinds else "",
    }
    remedy = " or ".join(["Cut less", *(text for kind, text in remedies.items() if kind in kinds and text)])
    constraints = "".join(f"\n  - {text.format(quoted(labels))}" for text, labels in named.items())
    return f"the drought programme is infeasible. These constraints conflict:{constraints}\n{remedy}."
