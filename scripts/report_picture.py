"""Takes the picture in the README: python -m scripts.report_picture RESULTS_OF_DOURO. Needs chromium."""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "report.png"
WIDTH, HEIGHT = 1060, 820


def take(folder: Path) -> None:
    """The opening, beside the map of the basin or else those of the agents."""
    whole = Image.new("RGB", (2 * WIDTH, HEIGHT))
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        page.goto((folder / "report.html").resolve().as_uri())
        whole.paste(Image.open(io.BytesIO(page.screenshot())))
        page.evaluate("document.querySelector('#basin, #burden').scrollIntoView()")
        whole.paste(Image.open(io.BytesIO(page.screenshot())), (WIDTH, 0))
    whole.save(PICTURE, optimize=True)


if __name__ == "__main__":
    take(Path(sys.argv[1]))
