"""The `runoff` model, and the checks on the water of its guest."""

from __future__ import annotations

import numpy as np

from coupler import InputError
from coupler_hydro.arrays import Floats
from coupler_hydro.basin.schemas import SOURCES
from coupler_hydro.land.rainfed import Period
from coupler_hydro.model import BasinModel
from coupler_hydro.parameters import by_subbasin
from coupler_hydro.runoff.land import GuestLand, land_phase
from coupler_hydro.runoff.options import RunoffOptions

# As shares of the precipitation, over all of the weather. They are assumed: stores that start full or
# empty stay within them, and most wrong units do not.
_MOST_SHED, _LEAST_SHED, _MOST_KEPT = 2.0, 0.005, 0.05


class Runoff(BasinModel):
    """Our river, dams and irrigation, on land that a rainfall-runoff model of yours drains."""

    options_type = RunoffOptions
    options: RunoffOptions

    def setup(self) -> None:
        self.land = land_phase(self.options.land, self.note)
        super().setup()

    def _read_parameters(self) -> dict[str, Floats]:
        """With them the guest can first run, which must precede all that rests on it."""
        parameters, simulation = super()._read_parameters(), self.simulation
        land, names = simulation.rainfed, simulation.basin.subbasins.index
        assert isinstance(land, GuestLand)
        values = by_subbasin(simulation.parameters, parameters, len(names))
        self._check_wells(np.array([each["recharge_share"] for each in values]))
        record = Period(0, len(land.day))
        land.guest.try_out(*(land.lumped(at, values[at], (1, 0), record) for at in (0, len(names) - 1)))
        runs = [
            land.through(at, own, np.array([[0, record.stop, 1.0, 0.0]])) for at, own in enumerate(values)
        ]
        rain = np.array([run.weather["precipitation"].sum() for run in runs])
        self._check_balance(
            np.array([np.sum(run.shed, axis=1) for run in runs]) / np.maximum(rain, 1)[:, None]
        )
        return parameters

    def _check_wells(self, recharge_share: Floats) -> None:
        basin = self.simulation.basin
        wells = basin.herus["subbasin"][basin.herus["source"] == SOURCES.index("aquifer")].to_numpy(int)
        if not self.options.land.outputs.recharge and (dry := wells[recharge_share[wells] == 0]).size:
            raise InputError(
                f"land: nothing recharges the aquifer of '{basin.subbasins.index[dry[0]]}', which has wells. "
                "Name the model's slow flow under 'outputs: {recharge: ...}', or give recharge_share in the "
                "table parameters."
            )

    def _check_balance(self, shares: Floats) -> None:
        """`shares` of the precipitation are over sub-basins and runoff, recharge and evapotranspiration."""
        names, left = self.simulation.basin.subbasins.index, shares.sum(axis=1)
        remedy = "Check the outputs that are named, and their units."
        if left.max() > _MOST_SHED:
            raise InputError(
                f"land: in '{names[left.argmax()]}', {left.max():,.1f} times as much water leaves as falls. "
                f"{remedy}"
            )
        if (shed := shares[:, :2].sum(axis=1).max()) < _LEAST_SHED:
            self.note(f"The land's model sheds at most {shed:.2%} of the precipitation. {remedy}")
        if not self.options.land.outputs.evapotranspiration:
            self.note(
                "The land's model names no evapotranspiration, so that result and green_water are all the "
                "precipitation that it does not shed, with what it stores."
            )
            left = np.maximum(left, 1)
        if abs(gap := left[worst := np.abs(left - 1).argmax()] - 1) > _MOST_KEPT:
            self.note(
                f"In '{names[worst]}', {abs(gap):.0%} {'more' if gap > 0 else 'less'} water leaves the "
                f"land's model than falls, which counts as a change of its storage. {remedy}"
            )
