"""Registers the hydrology models and their commands."""

from coupler import hookimpl


@hookimpl
def coupler_models() -> dict[str, str]:
    return {
        "bucket": "coupler_hydro.bucket.model:Bucket",
        "runoff": "coupler_hydro.runoff.model:Runoff",
        "swat_like": "coupler_hydro.swat_like.model:SwatLike",
        "swatplus": "coupler_hydro.swatplus.model:SwatPlus",
        "weather": "coupler_hydro.weather.forcing:WeatherForcing",
    }


@hookimpl
def coupler_commands() -> dict[str, tuple[str, str]]:
    return {
        "basin": ("coupler_hydro.gis.cli:app", "Build a basin and its farms from maps."),
        "calibrate": ("coupler_hydro.calibration.cli:app", "Fit a river or a farm model to observations."),
    }
