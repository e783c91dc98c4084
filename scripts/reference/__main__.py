"""Rewrites docs/reference from the code's declarations. Run `make schema`."""

from scripts.reference.pages import FOLDER, pages

for name, text in pages().items():
    (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
