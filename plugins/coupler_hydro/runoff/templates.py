"""A sub-basin's own config, arguments and weather files, from what the user wrote once for all."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from coupler import InputError, read_file, suggest

NETCDF, CSV = "weather.nc", "weather.csv"
# By our name: the name in a NetCDF file, which is CMIP's, and the unit.
WEATHER = {
    "precipitation": ("pr", "mm d-1"),
    "pet": ("evspsblpot", "mm d-1"),
    "temperature": ("tas", "degC"),
    "tmin": ("tasmin", "degC"),
    "tmax": ("tasmax", "degC"),
}
_BLANK = re.compile(r"(?<!\$)\{([A-Za-z_][\w.]*)\}")


def _text(value: object) -> str:
    """A whole number has no decimals, which a reader of integers would refuse."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def filled(given: Any, facts: Mapping[str, object], place: object) -> Any:
    """With each `{name}` replaced. Text that is only a blank becomes the fact, so a number stays one."""

    def fact(blank: re.Match[str]) -> object:
        if blank[1] not in facts:
            raise InputError(
                f"{place}: {blank[0]} is neither known nor a column of land.table. {suggest(blank[1], facts)}"
            )
        return facts[blank[1]]

    if isinstance(given, dict):
        return {key: filled(value, facts, place) for key, value in given.items()}
    if isinstance(given, list):
        return [filled(value, facts, place) for value in given]
    if not isinstance(given, str):
        return given
    if whole := _BLANK.fullmatch(given):
        return fact(whole)
    return _BLANK.sub(lambda blank: _text(fact(blank)), given)


class Template:
    """One sub-basin's. The path of `config` may hold blanks too."""

    def __init__(self, config: Path | None, arguments: dict[str, Any], facts: Mapping[str, object]) -> None:
        self.config = config and Path(filled(str(config), facts, "land.config"))
        self.folder = self.config and (self.config if self.config.is_dir() else self.config.parent)
        self._arguments, self._facts = arguments, dict(facts)
        # Latin-1 gives back every byte, whatever the file's encoding.
        content = (
            read_file(self.config).decode("latin-1") if self.config != self.folder and self.config else ""
        )
        self._content = "" if "\0" in content else content
        self.blanks = {*_BLANK.findall(f"{config} {self._content} {arguments}")}
        self.names_weather = bool(self.blanks & {NETCDF, CSV})

    def write(self, weather: pd.DataFrame, scratch: Path) -> tuple[Path | None, dict[str, Any]]:
        """The config and the arguments with which the model runs through `weather`."""
        if NETCDF in self.blanks:
            series = {
                WEATHER[str(name)][0]: ("time", values.to_numpy(), {"units": WEATHER[str(name)][1]})
                for name, values in weather.items()
            }
            xr.Dataset(series, {"time": weather.index.to_numpy()}).to_netcdf(scratch / NETCDF)
        if CSV in self.blanks:
            weather.to_csv(scratch / CSV, index_label="date")
        facts = self._facts | {
            **{name: (scratch / name).as_posix() for name in (NETCDF, CSV)},
            "first_day": f"{weather.index[0]:%Y-%m-%d}",
            "last_day": f"{weather.index[-1]:%Y-%m-%d}",
            "days": len(weather),
            "folder": (self.folder or Path.cwd()).as_posix(),
        }
        config = self.config
        if config and _BLANK.search(self._content):
            as_bytes = {name: _text(fact).encode().decode("latin-1") for name, fact in facts.items()}
            (scratch / "config").mkdir()
            config = scratch / "config" / config.name
            config.write_bytes(filled(self._content, as_bytes, self.config).encode("latin-1"))
        return config, filled(self._arguments, facts, "land.arguments")
