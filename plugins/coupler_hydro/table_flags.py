"""A table's file and settings, as the command line gives them."""

from pathlib import Path
from typing import TYPE_CHECKING

from coupler import InputError

if TYPE_CHECKING:
    from coupler import TableSource


def table_source(file: Path, settings: str, flag: str = "--read") -> "TableSource":
    import yaml
    from pydantic import ValidationError

    from coupler import TableSource

    try:
        return TableSource.model_validate({**yaml.safe_load(settings), "file": file})
    except ValidationError as error:
        problems = (f"{flag}: {'.'.join(map(str, each['loc']))}: {each['msg']}." for each in error.errors())
        raise InputError(*problems) from None
    except (yaml.YAMLError, TypeError, ValueError, RecursionError):
        raise InputError(f"{flag} {settings[:80]}: write it like '{{dates: day_first}}'.") from None
