"""Weather at a zone's elevation, and its snow on bands of equal area."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from coupler_hydro.arrays import Floats, Indices, Records
from coupler_hydro.compiling import compiled
from coupler_hydro.parameters import Parameter

BANDS = 5
PACK, PACK_TEMPERATURE = range(2)
STATE_SHAPE = (2, BANDS)
SLEET_RANGE = 4.0  # K over which snow turns to rain
THIN_COVER = 0.1  # share of the melt rate that the last of the snow keeps

PARAMETERS = (
    Parameter("temperature_lapse", 6.5, 0, 10, "K km-1", "Cooling with height", fitted=False),
    Parameter("precipitation_gradient", 0.5, 0, 2, "km-1", "Rise in the log of precipitation with height"),
    Parameter(
        "gradient_seasonality", 0.0, 0, 1, "1", "Relative rise of that gradient at midwinter", fitted=False
    ),
    Parameter(
        "precipitation_scale", 1.0, 0.25, 4, "1", "Corrects the stations' precipitation", True, fitted=False
    ),
    Parameter("relief_factor", 1.0, 0, 3, "1", "Scales the range of elevation in each HRU"),
    Parameter("snow_temperature", 1.0, -3, 4, "degC", "Half of the precipitation is snow"),
    Parameter("melt_temperature", 0.0, -3, 4, "degC", "Snow melts above it"),
    Parameter("melt_factor", 3.5, 0.5, 10, "mm K-1 d-1", "Melt at the equinoxes", logarithmic=True),
    Parameter("melt_seasonality", 0.3, 0, 0.9, "1", "Relative rise of the melt factor at midsummer"),
    Parameter("pack_inertia", 0.3, 0, 0.95, "1", "Weight of yesterday in the pack's temperature"),
    Parameter("full_cover", 30.0, 1, 600, "mm", "Snow that covers a whole band", logarithmic=True),
)

ZONE = np.dtype(
    [
        ("warmer", float, BANDS),
        ("wetter", float, BANDS),
        ("snow_temperature", float),
        ("melt_temperature", float),
        ("pack_inertia", float),
        ("full_cover", float),
    ]
)

_BAND_CENTRES = (np.arange(BANDS) + 0.5) / BANDS - 0.5
_SUMMER = np.sin(2 * np.pi * (np.arange(366) - 81) / 365)
_WINTER = np.cos(2 * np.pi * (np.arange(366) - 15) / 365)


def wetter(rise: Floats, latitude: float, day: Indices, values: Mapping[str, float]) -> Floats:
    """Over (zone, day): the precipitation of zones that `rise` some km above the stations, over theirs.

    Mountains wring more from winter's fronts than from summer's showers.
    """
    swing = values["gradient_seasonality"] * np.sign(latitude)
    gradient = values["precipitation_gradient"] * (1 + swing * _WINTER)
    return (values["precipitation_scale"] * np.exp(rise[:, None] * gradient)).take(day, axis=1)


def describe_zones(relief: Floats, warmer: Floats, values: Mapping[str, float]) -> Records:
    """Spreads each zone's change of temperature, and its precipitation, over its bands, keeping the means."""
    rise = relief[:, None] * (values["relief_factor"] / 1000 * _BAND_CENTRES)
    weight = np.exp(values["precipitation_gradient"] * rise)
    zones = np.zeros(len(relief), ZONE)
    zones["warmer"] = warmer[:, None] - values["temperature_lapse"] * rise
    zones["wetter"] = weight / weight.mean(axis=1, keepdims=True)
    for name in ("snow_temperature", "melt_temperature", "pack_inertia", "full_cover"):
        zones[name] = values[name]
    return zones


def melt_factors(latitude: float, day: Indices, values: Mapping[str, float]) -> Floats:
    swing = values["melt_seasonality"] * np.sign(latitude)
    return (values["melt_factor"] * (1 + swing * _SUMMER))[day]


@compiled()
def melt_snow(
    zones: Records,
    precipitation: Floats,
    temperature: Floats,
    melt_factor: Floats,
    start: int,
    stop: int,
    state: Floats,
    water: Floats,
) -> None:
    """Fills `water` with the rain and melt that reach the ground, and advances `state`.

    It and `precipitation` are over (zone, day).
    """
    for z in range(len(zones)):
        zone = zones[z]
        inertia, thinning = zone.pack_inertia, (1 - THIN_COVER) / zone.full_cover
        for t in range(start, stop):
            released = 0.0
            for band in range(BANDS):
                air = temperature[t] + zone.warmer[band]
                falling = precipitation[z, t] * zone.wetter[band]
                frozen = min(max(0.5 + (zone.snow_temperature - air) / SLEET_RANGE, 0.0), 1.0)
                pack = state[z, PACK, band] + frozen * falling
                pack_temperature = inertia * state[z, PACK_TEMPERATURE, band] + (1 - inertia) * air
                warmth = max((air + pack_temperature) / 2 - zone.melt_temperature, 0.0)
                melt = min(melt_factor[t] * warmth * min(THIN_COVER + thinning * pack, 1.0), pack)
                state[z, PACK, band] = pack - melt
                state[z, PACK_TEMPERATURE, band] = pack_temperature
                released += (1 - frozen) * falling + melt
            water[z, t] = released / BANDS
