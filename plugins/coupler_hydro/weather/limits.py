"""Caps on weather, so that a wrong file is refused before it fills the memory. Listed in docs/weather.md."""

from coupler import InputError

YEARS = 500
VALUES = 50_000_000  # points times days, of one variable
FILES = 20_000
NETCDF_BYTES = 64 * 2**30
AXIS_LENGTH = 2_000_000
LISTED_POINTS = 5_000_000  # of a grid whose every point has its own coordinates
CHUNK_BYTES = 256 * 2**20
STEPS_A_DAY = 48
CARAVAN_CELLS = 4_000_000
JSON_BYTES = 16 * 2**20
JSON_RECORDS, JSON_FIELDS = 200_000, 60


def check_values(points: int, days: int, place: str) -> None:
    if points * days > VALUES:
        raise InputError(
            f"{place}: {points:,} points on {days:,} days are beyond the limit of {VALUES:,} values. Give "
            "fewer years, fewer stations or a coarser grid."
        )
