"""Reading a study file, with its overrides, so that every later message can name the line."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coupler.documents import Keys, read_yaml_with_lines, validate
from coupler.errors import InputError, Problems
from coupler.paths import PathContext, check_spelling
from coupler.study.bundled import find_study, name_of
from coupler.study.from_python import as_written
from coupler.study.overrides import apply_override, as_plain, texts_in
from coupler.study.schema import Study


@dataclass(frozen=True)
class Places:
    """Where each key of a study was given."""

    path: Path
    lines: dict[Keys, int]
    overridden: tuple[Keys, ...]
    flag: str

    def __call__(self, keys: Keys) -> str:
        names = tuple(str(key) for key in keys)
        for given in reversed(self.overridden):
            shared = min(len(given), len(names))
            if given[:shared] == names[:shared] and (len(given) <= len(names) or names not in self.lines):
                return f"{self.flag} {'.'.join(map(str, given))}" + "".join(
                    f": {name}" for name in names[shared:][-1:]
                )
        if not self.lines:
            named = tuple(name for name in names if "." in name or not _is_made_up(name))
            return f"{self.path} ({'.'.join(named)})" if named else f"{self.path}"
        known: tuple[str, ...] = ()
        last_is_known = False
        for name in names:
            # Pydantic puts positions and type names among the keys, which the file does not have.
            if last_is_known := (*known, name) in self.lines:
                known = (*known, name)
        shown = known if last_is_known or not names[-1:] or _is_made_up(names[-1]) else (*known, names[-1])
        line = f", line {self.lines[known]}" if known else ""
        return f"{self.path}{line}" + (f" ({'.'.join(shown)})" if shown else "")


def _is_made_up(key: str) -> bool:
    return key in ("float", "str", "int", "bool") or not key.isidentifier()


@dataclass(frozen=True)
class StudyFile:
    """A validated study and where it came from.

    `problems` lists what was wrong with sections that have been left out, so that the rest can be
    checked too. Building the models raises them.
    """

    study: Study
    name: str
    place: Callable[[Keys], str]
    paths: PathContext
    problems: tuple[str, ...] = ()


def load_study(
    study: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None, *, flag: str = "--set"
) -> StudyFile:
    """The paths of a study that is given as a dictionary start from the working folder.

    Messages call an override by `flag`.
    """
    path, lines = Path("study"), dict[Keys, int]()
    if not isinstance(study, Mapping):
        path = find_study(study)
        check_spelling(path.absolute())
        study, lines = read_yaml_with_lines(path)
    content, changes = as_plain(study), as_plain(dict(overrides or {}))
    for text in (*changes, *texts_in(changes)):
        if not text.isprintable():
            check_spelling(text)
    overridden = []
    for key, value in changes.items():
        try:
            overridden.append(apply_override(content, key, value))
        except InputError as error:
            raise InputError(f"{flag} {key}: {error}") from None
    content, place = as_written(content), Places(path, lines, tuple(overridden), flag)
    paths = PathContext(path.parent.absolute(), frozenset(Path(text) for text in texts_in(changes)))
    problems = Problems()
    with problems.gather():
        return StudyFile(validate(Study, content, place, context=paths), name_of(path), place, paths)
    sound = {key: value for key, value in content.items() if _is_sound(content, key, paths)}
    # Without their currency or design, sound models would be blamed for faults that they do not have.
    if "models" not in sound or ("currency" in content and "currency" not in sound):
        problems.raise_if_any()
    partial = validate(Study, sound, place, context=paths)
    return StudyFile(partial, name_of(path), place, paths, tuple(problems.messages))


def _is_sound(content: dict[str, Any], key: str, paths: PathContext) -> bool:
    try:
        validate(Study, {"models": content.get("models"), key: content[key]}, "", context=paths)
    except InputError:
        return False
    return True
