"""A SWAT+ project folder, read and checked."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from coupler import InputError

from .management import Schedule, read_actions, read_schedules, without_irrigation
from .text import Line, TextFile, look_up

# What we call a file: its line and place in file.cio, and the length of its heading.
_FILES = {
    "time": ("simulation", 1, 2),
    "print": ("simulation", 2, 1),
    "counts": ("simulation", 4, 2),
    "codes": ("basin", 1, 2),
    "parameters": ("basin", 2, 2),
    "stations": ("climate", 1, 2),
    "generators": ("climate", 2, 1),
    "hrus": ("connect", 1, 2),
    "routing units": ("connect", 3, 2),
    "aquifers": ("connect", 5, 2),
    "reservoirs": ("connect", 8, 2),
    "channels": ("connect", 13, 2),
    "routing members": ("routing_unit", 1, 2),
    "routing elements": ("routing_unit", 2, 2),
    "hru data": ("hru", 1, 2),
    "topography": ("hydrology", 2, 2),
    "plants": ("hru_parm_db", 1, 2),
    "irrigation methods": ("ops", 3, 2),
    "land uses": ("lum", 1, 2),
    "schedules": ("lum", 2, 2),
    "curve numbers": ("lum", 3, 2),
    "calibrated parameters": ("chg", 1, 3),
    "calibration": ("chg", 2, 3),
    "communities": ("init", 1, 2),
    "soils": ("soils", 1, 2),
    "decision tables": ("decision_table", 1, 1),
    "landscape elements": ("regions", 1, 2),
    "landscape members": ("regions", 2, 3),
    "gwflow": ("connect", 4, 2),
    "water allocation": ("water_rights", 1, 2),
}
# Files that a project may lack, and that the scratch copy needs: their names there, and their content.
_EMPTY = {
    "schedules": ("management.sch", b"coupler\nname numb_ops numb_auto"),
    "irrigation methods": ("irr.ops", b"coupler\nname amt_mm eff_frac sumq_frac"),
    "decision tables": ("lum.dtl", b"coupler\n0"),
}
# The objects of cal_parms.cal that keep their numbers when HRUs are added.
_NOT_LAND = {"aqu", "cha", "sdc", "rte", "swq", "res", "rdt", "ru", "bsn", "pst", "hlt", "cli", "pcp", "tmp"}
# For a project without that file, the usual parameters of aquifers, channels and reservoirs.
_USUALLY_NOT_LAND = {
    *("alpha", "bf_max", "deep_seep", "sp_yld", "flo_min", "revap_co", "revap_min"),
    *("chw", "chd", "chs", "chl", "chn", "chk", "esa", "evol", "psa", "pvol", "k_res", "evrsv"),
}
_LONGEST_NAME = 200
_OUTPUT = re.compile(r"(_(day|mon|yr|aa)\.(txt|csv)|\.out|\.exe|\.sqlite)$", re.IGNORECASE)
# Columns shared by all connection (.con) files.
NAME, AREA, LATITUDE, ELEVATION, PROPERTIES, STATION, OUTFLOWS = 1, 3, 4, 6, 7, 8, 12
# Columns of hru-data.hru and landuse.lum.
TOPOGRAPHY, SOIL, LAND_USE = 2, 4, 5
COMMUNITY, SCHEDULE, CURVE_NUMBERS = 2, 3, 4
# Columns of codes.bsn and parameters.bsn.
LAPSE, PLAPS, TLAPS = 14, 28, 29


@dataclass(frozen=True)
class LapseRates:
    """For each km of height: the mm added to every day's precipitation, and the cooling in K."""

    precipitation: float
    temperature: float


@dataclass(frozen=True)
class Hru:
    number: int
    name: str
    area: float
    connection: Line
    data: Line


@dataclass(frozen=True)
class Outflow:
    kind: str
    number: int
    fraction: float


def outflows(connection: Line) -> list[Outflow]:
    starts = range(OUTFLOWS + 1, OUTFLOWS + 1 + 4 * connection.integer(OUTFLOWS), 4)
    return [
        Outflow(connection.word(at), connection.integer(at + 1, 1), connection.real(at + 3, 0))
        for at in starts
    ]


def members(line: Line, count_at: int, element_count: int) -> list[int]:
    """Expand a list of element numbers, in which `3 -5` stands for 3, 4 and 5."""
    numbers: list[int] = []
    for position in range(count_at + 1, count_at + 1 + line.integer(count_at)):
        value = line.integer(position, -element_count, element_count)
        if value > 0:
            numbers.append(value)
        elif numbers and -value >= numbers[-1]:
            numbers.extend(range(numbers[-1] + 1, -value + 1))
        else:
            raise line.error(f"value {position + 1} does not end a range of elements")
    return numbers


class Project:
    """The files are read when first needed, and never written."""

    def __init__(self, folder: Path) -> None:
        if not (folder / "file.cio").is_file():
            raise InputError(f"{folder} has no file.cio. Give the project's TxtInOut folder.")
        self.folder = folder
        self.index = TextFile.read(folder / "file.cio", heading=1)
        self._sections = self.index.by_name()
        self._files: dict[str, TextFile] = {}

    def input_files(self) -> list[Path]:
        """All but old outputs, which could be taken for a new run's."""
        paths = sorted(self.folder.iterdir())
        return [path for path in paths if path.is_file() and not _OUTPUT.search(path.name)]

    def _file_name(self, role: str) -> str:
        section, position, _ = _FILES[role]
        if section not in self._sections:
            raise InputError(f"{self.index.path} has no {section!r} line. Write the project's files again.")
        return self._sections[section].word(position)

    def has(self, role: str) -> bool:
        name = self._file_name(role)
        return name != "null" and len(name) <= _LONGEST_NAME and (self.folder / name).is_file()

    def file(self, role: str) -> TextFile:
        if role not in self._files:
            section, position, heading = _FILES[role]
            if self.has(role) or role not in _EMPTY:
                self._files[role] = self.named_file(self._sections[section], position, heading)
            else:
                name, content = _EMPTY[role]
                self._files[role] = TextFile.parse(self.folder / name, content, heading)
        return self._files[role]

    @cached_property
    def supplied_files(self) -> dict[tuple[str, int], str]:
        """The names of files that only the scratch copy has, by their line and place in file.cio."""
        return {_FILES[role][:2]: self.file(role).path.name for role in _EMPTY if not self.has(role)}

    def blocks(self, role: str) -> dict[str, list[Line]]:
        """Entries whose first line gives a name and the number of lines that follow."""
        file = self.file(role)
        remaining = iter(file.lines)
        blocks = [[head, *file.take(remaining, head.integer(1))] for head in remaining]
        return {block[0].word(0): block for block in reversed(blocks)}

    def named_file(self, line: Line, position: int, heading: int) -> TextFile:
        """The file that a line names, which must lie in the project's folder itself."""
        name = line.word(position)
        if not name.isprintable() or len(name) > _LONGEST_NAME or set(name) & set("/\\:"):
            raise line.error(f"{name[:60]!r} is not a plain file name", "Keep all inputs in one folder.")
        if not (self.folder / name).is_file():
            raise line.error(f"the file {name!r} (value {position + 1}) is needed but missing")
        return TextFile.read(self.folder / name, heading)

    def objects(self, role: str) -> tuple[Line, ...]:
        """The lines of a connection file, or none if the project has no such objects."""
        return self.file(role).numbered() if self.has(role) else ()

    @cached_property
    def simulated_years(self) -> range:
        line = self.file("time").first()
        first = line.integer(1, 1700, 2200)
        return range(first, line.integer(3, first, 2200) + 1)

    @cached_property
    def whole_years(self) -> range:
        """A leap year that ends on day 365 counts, and is run to its end."""
        line, years = self.file("time").first(), self.simulated_years
        whole = range(years.start + (line.integer(0) > 1), years.stop - (0 < line.integer(2) < 365))
        if not whole:
            raise line.error("the simulation covers no whole year", "Set day_start and day_end to 0.")
        return whole

    @cached_property
    def printed_years(self) -> range:
        settings, whole = self.file("print"), self.whole_years
        line = settings.take(iter(settings.lines), 2)[1]
        first = max(self.simulated_years[0] + line.integer(0), whole[0])
        if first not in whole:
            raise line.error("nyskip leaves no whole year to print", "Lower it, or simulate more years.")
        return range(first, whole.stop)

    def part_year_notes(self) -> list[str]:
        parts = " and ".join(str(year) for year in self.simulated_years if year not in self.whole_years)
        return [f"time.sim covers only part of {parts}. Results are for whole years."] * bool(parts)

    @cached_property
    def lapse_rates(self) -> LapseRates | None:
        """None if SWAT+ corrects no weather for height."""
        codes = self.file("codes").first()
        if len(codes.words) <= LAPSE or codes.integer(LAPSE) != 1:
            return None
        if not self.has("parameters"):
            return LapseRates(0.0, 6.5)
        line = self.file("parameters").first()
        return LapseRates(line.real(PLAPS), line.real(TLAPS))

    @cached_property
    def calibration(self) -> tuple[Line, ...]:
        return self.file("calibration").lines if self.has("calibration") else ()

    @cached_property
    def hrus(self) -> list[Hru]:
        data = self.file("hru data").numbered()
        self.file("hrus").first()
        return [
            Hru(
                n,
                line.word(NAME),
                line.real(AREA, 1e-9),
                line,
                data[line.integer(PROPERTIES, 1, len(data)) - 1],
            )
            for n, line in enumerate(self.file("hrus").numbered(), 1)
        ]

    @cached_property
    def routing_unit_of(self) -> dict[int, Line]:
        """For each HRU number, the connection line of its routing unit."""
        elements = self.file("routing elements").numbered()
        units = self.file("routing units").numbered()
        found: dict[int, Line] = {}
        for line in self.file("routing members").lines:
            unit = units[line.integer(0, 1, len(units)) - 1]
            for number in members(line, 2, len(elements)):
                if elements[number - 1].word(2) == "hru":
                    found[elements[number - 1].integer(3, 1, len(self.hrus))] = unit
        for hru in self.hrus:
            if hru.number not in found:
                raise hru.connection.error(f"{hru.name} is in no routing unit")
        return found

    def channels_below(self, line: Line) -> Iterator[Line]:
        """The channels along the main way down from an object, past floodplains and reservoirs."""
        kinds = {"sdc": "channels", "ru": "routing units", "res": "reservoirs"}
        visited = {line}
        while onward := [flow for flow in outflows(line) if flow.kind in kinds]:
            flow = max(onward, key=lambda flow: (flow.kind == "sdc", flow.fraction))
            line = self.target(line, flow, kinds[flow.kind])
            if line in visited:
                raise line.error("water flows in a circle through this object")
            visited.add(line)
            if flow.kind == "sdc":
                yield line

    def channel_of(self, hru: Hru) -> Line:
        unit = self.routing_unit_of[hru.number]
        for channel in self.channels_below(unit):
            return channel
        raise unit.error(f"the water of {hru.name} reaches no channel", "Connect it to one in chandeg.con.")

    def target(self, line: Line, flow: Outflow, role: str) -> Line:
        targets = self.objects(role)
        if flow.number > len(targets):
            raise line.error(f"it drains to {flow.kind} {flow.number}, which does not exist")
        return targets[flow.number - 1]

    @cached_property
    def land_uses(self) -> dict[str, Line]:
        return self.file("land uses").by_name()

    def land_use_of(self, hru: Hru) -> Line:
        return look_up(self.land_uses, hru.data, LAND_USE, "landuse.lum")

    def station_of(self, hru: Hru) -> Line:
        return look_up(self._stations, hru.connection, STATION, "weather-sta.cli")

    def schedule_of(self, land_use: Line) -> Schedule | None:
        if land_use.word(SCHEDULE) == "null":
            return None
        return look_up(self._schedules, land_use, SCHEDULE, "management.sch")

    def rainfed_schedule(self, land_use: Line) -> Schedule | None:
        schedule = self.schedule_of(land_use)
        return schedule and without_irrigation(schedule, self.decision_tables)

    def irrigates(self, land_use: Line) -> bool:
        return self.rainfed_schedule(land_use) != self.schedule_of(land_use)

    @cached_property
    def decision_tables(self) -> dict[str, set[str]]:
        return read_actions(self.file("decision tables"))

    @cached_property
    def _schedules(self) -> dict[str, Schedule]:
        return read_schedules(self.file("schedules"))

    @cached_property
    def _stations(self) -> dict[str, Line]:
        return self.file("stations").by_name()

    def require_divisible_hrus(self) -> None:
        """Refuse whatever picks HRUs by number or land use, as it would miss those we add."""
        for role in ("gwflow", "water allocation"):
            if self.has(role):
                raise InputError(
                    f"{self.folder / self._file_name(role)}: {role} refers to HRUs by number, so they "
                    "cannot be divided among crops. Set it to null in file.cio."
                )
        if (self.folder / "scen_dtl.upd").is_file():
            raise InputError(
                f"{self.folder / 'scen_dtl.upd'} changes land use, which the farm model decides. Remove it."
            )
        for role in ("hrus", "routing units", "aquifers", "reservoirs", "channels"):
            for line in self.objects(role):
                if any(flow.kind == "hru" for flow in outflows(line)):
                    raise line.error("it drains onto an HRU", "Send the water to the HRU's routing unit.")
        not_land = _USUALLY_NOT_LAND
        if self.calibration and self.has("calibrated parameters"):
            kinds = self.file("calibrated parameters").by_name()
            not_land = {name for name, line in kinds.items() if line.word(1) in _NOT_LAND}
        for line in self.calibration:
            lists_objects = len(line.words) > 10 and line.integer(10) > 0
            if (lists_objects and line.word(0) not in not_land) or line.word(0) == "landuse":
                raise line.error(
                    "this change picks objects by number or land use, and would miss the crops' HRUs",
                    "Write it into the input files, or select by cal_group, hsg or plant.",
                )
        for line in self.index.lines:
            if line.word(0).endswith("_path") and line.word(0) != "out_path" and line.word(1) != "null":
                raise line.error("weather is kept in another folder", "Copy it in and set the path to null.")
