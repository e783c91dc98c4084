"""The Douro's dams and the users beside its farms, as tables, from a few figures and the dams' record."""

import numpy as np
import pandas as pd

from coupler_hydro.basin.management import HM3_A_YEAR

from .basin_sites import ALL_USES, IRRIGATION, OTHER_IRRIGATORS, TOWNS

DEAD_SHARE, LEAST_RESERVE = 0.03, 0.1  # of a dam's capacity
HECTARES_PER_HM3 = 5
FLOOD_MONTHS = (11, 12, 1, 2, 3, 4)
# The farms come first, since their observed plan must be one that the river can water.
RESERVE_PRIORITY, OTHERS_PRIORITY = 5.2, 5.5
# Three quarters of irrigation evaporates (Pérez-Blanco et al. 2022).
OTHERS_RETURN, TOWNS_RETURN = 0.25, 0.8


class Works:
    """`storage` is in hm3 by month and dam. `farms` is the hm3 a year that the agents withdraw."""

    def __init__(self, storage: pd.DataFrame, capacity: pd.Series, farms: float) -> None:
        self.capacity, self.others = capacity, IRRIGATION - farms
        # A level holds on the first of its month, so it is that between two monthly means.
        firsts = ((storage + storage.shift()) / 2).groupby(storage.index.month)
        self.usual, self.spread = firsts.mean(), firsts.std().mean()
        room = (capacity - firsts.max()).clip(0, 0.3 * capacity, axis=1)
        self.flood_room = room.mul(room.index.isin(FLOOD_MONTHS), axis=0).round()
        self.reserve = firsts.min().clip(LEAST_RESERVE * capacity, 0.7 * capacity, axis=1).round()

    def targets(self, level: pd.Series) -> pd.DataFrame:
        """Each month's usual content, and `level` times its spread."""
        return (self.usual + level * self.spread).clip(self.reserve, self.capacity - self.flood_room)

    def flow(self, capacities_a_year: pd.Series) -> pd.Series:
        return capacities_a_year * self.capacity / HM3_A_YEAR

    def other_irrigation(self, weights: pd.Series) -> pd.Series:
        """The hm3 a year that the farms leave out, shared by `weights` times the size of each one's dams."""
        sizes = {name: self.capacity[dams.split("+")].sum() for name, (_, dams) in OTHER_IRRIGATORS.items()}
        shares = pd.Series(sizes) * weights[list(sizes)]
        return (self.others * shares / shares.sum()).add_prefix("others_on_the_")

    def tables(self, figures: pd.Series) -> dict[str, pd.DataFrame]:
        capacity = self.capacity
        dams = {
            "subbasin": capacity.index,
            "reservoir": capacity.index,
            "capacity [hm3]": capacity,
            "surface_area [ha]": HECTARES_PER_HM3 * capacity,
            "dead_storage [hm3]": (DEAD_SHARE * capacity).round(1),
            "release [m3/s]": self.flow(figures["release"]).round(2),
            "turbine_capacity [m3/s]": self.flow(figures["outlet"]).round(1),
            "reserve_priority": RESERVE_PRIORITY,
        }
        rules = {
            "reserve [hm3]": self.reserve,
            "target [hm3]": np.round(self.targets(figures["level"])),
            "flood_room [hm3]": self.flood_room,
        }
        volumes = self.other_irrigation(figures["others"])
        places, called = zip(*OTHER_IRRIGATORS.values(), strict=True)
        others = {
            "user": volumes.index,
            "kind": "other_irrigation",
            "subbasin": places,
            "volume [hm3]": volumes.round().to_numpy(),
            "reservoir": called,
            "return_share": OTHERS_RETURN,
            "pattern": "summer",
            "priority": OTHERS_PRIORITY,
        }
        towns = {
            "user": [f"towns_of_{name}" for name in TOWNS],
            "kind": "town",
            "subbasin": list(TOWNS),
            "volume [hm3]": [round(share * (ALL_USES - IRRIGATION)) for share in TOWNS.values()],
            "reservoir": "all",
            "return_share": TOWNS_RETURN,
        }
        curves = pd.DataFrame({name: each.unstack() for name, each in rules.items()})
        return {
            "reservoirs": pd.DataFrame(dams, capacity.index),
            "rule_curves": curves.rename_axis(["reservoir", "month"]).reset_index(),
            "demands": pd.concat([pd.DataFrame(others), pd.DataFrame(towns)]),
        }
