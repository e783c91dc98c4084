"""A scratch copy of a project, in the form that revision 62 reads whichever compiler built it.

SWAT+ reads a row in one statement and ignores its errors. Under gfortran a decimal where it wants an integer
ends the row there, and a short row takes its last values from the next.
"""

import shutil
from collections import Counter
from itertools import takewhile
from pathlib import Path

from .project import Project
from .text import Line, Rows, is_number

# Positions in plants.plt: the first number, then days and years to maturity.
_FIRST_TRAIT, _WHOLE_TRAITS = 3, (4, 37)
# In parameters.bsn: day_lag_max and igen.
_WHOLE_PARAMETERS = (42, 43)
_WIDTH_IN_60, _WIDTH_IN_62 = 53, 56
# What revision 62 assumes for the last values of a row. Older revisions lack the three shares of lignin.
_LAST_TRAITS = (0.3, 10, 1000, 0.65, 12, 3, 0, 0, 0, 0, 0, 0, 0, 0.5, 0.2, 0, 0, 0.85, 0.15, 0.12)


def copy_inputs(project: Project, folder: Path) -> None:
    for path in project.input_files():
        shutil.copyfile(path, folder / path.name)
    project.index.write(folder, _index_rows(project))
    clock = project.file("time")
    clock.write(folder, [clock.first().changed({2: 0, 3: project.whole_years[-1]})])
    if project.has("plants"):
        project.file("plants").write(folder, plant_rows(project))
    if project.has("parameters"):
        file = project.file("parameters")
        file.write(folder, [_with_integers(file.first(), _WHOLE_PARAMETERS, len(file.first().words))])


def _with_integers(line: Line, positions: tuple[int, ...], width: int) -> list[object]:
    return [
        round(line.real(at, -1e6, 1e6)) if at in positions else word
        for at, word in enumerate(line.words[:width])
    ]


def _index_rows(project: Project) -> Rows:
    rows: Rows = []
    for line in project.index.lines:
        words = [project.supplied_files.get((line.word(0), at), word) for at, word in enumerate(line.words)]
        if line.word(0) == "basin" and len(words) == 3:
            words.append("null")  # revision 62 expects a third file here
        if line.word(0) != "out_path":
            rows.append(words)
    return rows


def plant_rows(project: Project) -> Rows:
    lines = project.file("plants").lines
    usual = [width for width, _ in Counter(map(_width, lines)).most_common(1)]
    rows: Rows = []
    for line in lines:
        width = _width(line)
        is_whole = width in (*usual, _WIDTH_IN_60) or width >= _WIDTH_IN_62
        if not is_whole or width < _WIDTH_IN_62 - len(_LAST_TRAITS):
            raise line.error(
                f"the traits of {line.word(0)[:40]!r} end after value {width}, so SWAT+ would misread them",
                f"Give {_WIDTH_IN_60} or {_WIDTH_IN_62} values before the description.",
            )
        lacking = _LAST_TRAITS[len(_LAST_TRAITS) - _WIDTH_IN_62 + width :]
        rows.append([*_with_integers(line, _WHOLE_TRAITS, width), *lacking, *line.words[width:]])
    return rows


def _width(plant: Line) -> int:
    return _FIRST_TRAIT + len([*takewhile(is_number, plant.words[_FIRST_TRAIT:])])


def has_unread_plants(project: Project) -> bool:
    """Whether a gfortran build, run on the project itself, would misread its plants."""
    if not (project.has("plants") and plant_rows(project)):
        return False
    return any(
        _width(line) == len(line.words) < _WIDTH_IN_62
        or not all(line.word(at).isdecimal() for at in _WHOLE_TRAITS if at < _width(line))
        for line in project.file("plants").lines
    )
