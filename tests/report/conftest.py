import html
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
import xarray as xr

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]


@pytest.fixture
def saved(tmp_path):
    """A folder with results in format 1: a Douro run, cut down to six agents and three sub-basins.

    Never write format_1.nc again: it stands for the files that users already have.
    """
    folder = tmp_path / "saved"
    folder.mkdir()
    shutil.copy(Path(__file__).with_name("format_1.nc"), folder / "results.nc")
    return folder


@pytest.fixture
def results(saved):
    return xr.load_dataset(saved / "results.nc")


@pytest.fixture(scope="session")
def answer_of():
    """The words that a report opens with."""

    def read(page):
        opening = re.search(r'<section id="answer">(.*?)</section>', page, re.DOTALL)[1]
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", opening)).split())

    return read


@pytest.fixture(scope="module")
def visit():
    """Opens a page in headless Chromium. On leaving, it must have logged nothing and fetched nothing."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=FLAGS)
        page, logged, requested = browser.new_page(), [], []
        page.on("console", lambda message: logged.append(message.text))
        page.on("pageerror", lambda error: logged.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))

        @contextmanager
        def opened(path):
            logged.clear()
            requested.clear()
            page.goto(path.as_uri())
            yield page
            assert logged == []
            assert requested == [path.as_uri()]

        yield opened
        browser.close()
