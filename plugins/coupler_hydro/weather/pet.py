"""Potential evapotranspiration in mm/d. Radiation and humidity terms are those of FAO-56."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from coupler import InputError
from coupler_hydro.arrays import Floats, Indices

Method = Literal["auto", "given", "hargreaves", "priestley_taylor", "penman_monteith", "oudin"]

LATENT_HEAT = 2.45  # MJ per mm over a square metre
ALBEDO = 0.23
DEFAULT_WIND = 2.0  # m s-1 at 2 m


def choose_method(method: Method, available: Collection[str]) -> Method:
    has_range = "tmin" in available and "tmax" in available
    if method == "auto":
        return "given" if "pet" in available else "hargreaves" if has_range else "oudin"
    if method == "given" and "pet" not in available:
        raise InputError("pet: 'given' needs a column 'pet' in the weather. Add it, or use 'auto'.")
    if method not in ("given", "oudin") and not has_range:
        raise InputError(f"pet: '{method}' needs 'tmin' and 'tmax' in the weather. Add them, or use 'oudin'.")
    return method


def inputs_of(method: Method) -> tuple[str, ...]:
    """The weather that a method can use beyond precipitation and temperatures."""
    return {
        "auto": ("pet",),
        "given": ("pet",),
        "priestley_taylor": ("radiation", "sunshine", "humidity"),
        "penman_monteith": ("radiation", "sunshine", "humidity", "wind"),
    }.get(method, ())


def estimated_inputs(method: Method, available: Collection[str]) -> list[str]:
    """What the method needs, the weather lacks, and is estimated instead."""
    needed = inputs_of(method)
    estimates = {
        "radiation": "radiation from " + ("sunshine" if "sunshine" in available else "the temperature range"),
        "humidity": "humidity from tmin",
        "wind": f"wind as {DEFAULT_WIND:g} m/s",
    }
    return [text for name, text in estimates.items() if name in needed and name not in available]


def sun(latitude: float, day: Indices) -> tuple[Floats, Floats]:
    """Radiation at the top of the atmosphere in MJ m-2 d-1, and the hours of daylight."""
    angle = 2 * np.pi * np.arange(367) / 365
    phi, declination = np.radians(latitude), 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(phi) * np.tan(declination), -1, 1))
    height = sunset * np.sin(phi) * np.sin(declination) + np.cos(phi) * np.cos(declination) * np.sin(sunset)
    radiation = 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height
    return radiation[day], (24 / np.pi * sunset)[day]


def wind_at_two_metres(speed: Floats, height: float) -> Floats:
    return speed if height == 2 else speed * 4.87 / np.log(67.8 * height - 5.42)


def potential_evapotranspiration(
    method: Method,
    weather: Mapping[str, Floats],
    latitude: float,
    day: Indices,
    elevation: Floats,
    shift: Floats,
    warming: float = 0.0,
) -> Floats:
    """PET over (place, day), where each place is `shift` + `warming` kelvin warmer than `weather`.

    Given PET is taken to hold at every elevation, and grows with `warming` as Hargreaves' does.
    """
    if method == "given":
        base = np.maximum(weather["temperature"] + 17.8, 10.0)
        return np.tile(weather["pet"] * np.maximum(1 + warming / base, 0), (len(shift), 1))
    change = shift[:, None] + warming
    mean = weather["temperature"] + change
    top, daylight = sun(latitude, day)
    if method == "oudin":
        return top / LATENT_HEAT * np.maximum(mean + 5, 0) / 100
    spread = np.sqrt(np.maximum(weather["tmax"] - weather["tmin"], 0))
    if method == "hargreaves":
        return 0.0023 * top / LATENT_HEAT * spread * np.maximum(mean + 17.8, 0)

    low, high, height = weather["tmin"] + change, weather["tmax"] + change, elevation[:, None]
    saturated = (_vapour_pressure(low) + _vapour_pressure(high)) / 2
    if "humidity" in weather:
        actual = saturated * np.minimum(weather["humidity"] / 100, 1)
    else:
        actual = np.minimum(_vapour_pressure(low), saturated)
    clear = (0.75 + 2e-5 * height) * top
    if "radiation" in weather:
        solar = weather["radiation"]
    elif "sunshine" in weather:
        solar = (0.25 + 0.5 * np.minimum(weather["sunshine"] / np.maximum(daylight, 1e-6), 1)) * top
    else:
        solar = np.minimum(0.16 * spread * top, clear)
    emitted = 4.903e-9 * ((low + 273.16) ** 4 + (high + 273.16) ** 4) / 2
    clearness = 1.35 * np.clip(solar / np.maximum(clear, 1e-6), 0.3, 1) - 0.35
    net = ((1 - ALBEDO) * solar - emitted * (0.34 - 0.14 * np.sqrt(actual)) * clearness) / LATENT_HEAT
    slope = 4098 * _vapour_pressure(mean) / (mean + 237.3) ** 2
    psychrometric = 0.000665 * 101.3 * (1 - 0.0065 * height / 293) ** 5.26
    if method == "priestley_taylor":
        return np.maximum(1.26 * slope / (slope + psychrometric) * net, 0)
    wind = weather.get("wind", DEFAULT_WIND)
    drying = psychrometric * 900 / (mean + 273) * wind * (saturated - actual)
    return np.maximum((slope * net + drying) / (slope + psychrometric * (1 + 0.34 * wind)), 0)


def _vapour_pressure(temperature: Floats) -> Floats:
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))
