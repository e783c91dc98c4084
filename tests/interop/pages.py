"""The examples of the manual, so that tests run what readers copy."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def text_of(page):
    return (DOCS / page).read_text(encoding="utf-8")


def examples(page):
    """The code blocks that open with their file's name in a comment or have it as title, by that name."""
    blocks = re.findall(r"^```\w+\n(# ([\w/-]+\.\w+)\n.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)
    titled = re.findall(r'^```\w+ title="(\S+)"\n(.*?)^```', text_of(page), re.DOTALL | re.MULTILINE)
    return {name: content for content, name in blocks} | dict(titled)


def save(page, folder, *names):
    found = examples(page)
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(found[name], encoding="utf-8")
