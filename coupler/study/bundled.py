"""The example studies: `<folder>/study.yaml` is called `<folder>`, and `<folder>/x.yaml`, `<folder>-x`."""

from __future__ import annotations

import shutil
from pathlib import Path

from coupler.errors import InputError, suggest

STUDY_FILE = "study.yaml"


def bundled_studies() -> dict[str, Path]:
    beside = Path(__file__).resolve().parents[2]
    # A checkout has configs/, which the wheel carries as coupler_studies/.
    root = beside / ("configs" if (beside / "pyproject.toml").is_file() else "coupler_studies")
    names = {
        path.parent.name + ("" if path.name == STUDY_FILE else f"-{path.stem}"): path
        for path in root.glob("*/*.yaml")
    }
    return dict(sorted(names.items()))


def find_study(study: str | Path) -> Path:
    """The file meant by a path, a folder with a study.yaml, or a bundled name."""
    path = Path(study).expanduser()
    if path.is_file():
        return path
    if (path / STUDY_FILE).is_file():
        return path / STUDY_FILE
    bundled = bundled_studies()
    if str(study) in bundled:
        return bundled[str(study)]
    nearby = [str(found) for found in sorted(path.parent.glob("*.y*ml"))]
    raise InputError(
        f"{study}: neither a study file nor a bundled study. {suggest(study, [*bundled, *nearby])}"
    )


def name_of(path: Path) -> str:
    folder = path.resolve().parent.name
    names = {found: name for name, found in bundled_studies().items()}
    return names.get(path.resolve()) or (folder if path.name == STUDY_FILE else path.stem)


def copy_bundled(name: str, folder: Path, *, as_workbooks: bool = False) -> Path:
    """Writes an editable copy of a bundled study and its data. Returns the study file."""
    bundled = bundled_studies()
    if name not in bundled:
        raise InputError(f"no bundled study is called '{name}'. {suggest(name, bundled)}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: this already holds something. Name a new or empty folder.")
    source = bundled[name]
    data = [path for path in source.parent.rglob("*") if path.is_file() and path not in bundled.values()]
    try:
        if as_workbooks:
            from coupler.study.workbook import sheets_of, write_workbook

            for book, tables in sheets_of(source).items():
                target = folder / book.relative_to(source.parent)
                target.parent.mkdir(parents=True, exist_ok=True)
                write_workbook(tables, target)
                data = [path for path in data if path not in tables]
        for path in data:
            target = folder / path.relative_to(source.parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        folder.mkdir(parents=True, exist_ok=True)
        # The study comes last, so that an interrupted copy cannot be run.
        shutil.copyfile(source, folder / STUDY_FILE)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another folder.") from None
    return folder / STUDY_FILE
