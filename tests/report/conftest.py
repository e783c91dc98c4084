import re
import shutil
from base64 import b64decode
from contextlib import contextmanager
from html.parser import HTMLParser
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


class Shown(HTMLParser):
    """The words and downloads that a page shows for one choice of scenario, or as it opens."""

    def __init__(self, page, choice=None):
        super().__init__()
        self.words, self.files, self.choice, self.skipped = [], {}, choice, []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        is_chosen = str(self.choice) in given.get("data-for", str(self.choice)).split()
        if self.skipped or ("hidden" in given if self.choice is None else not is_chosen):
            self.skipped.append(tag)
        elif "download" in given:
            self.files[given["download"].removesuffix(".csv")] = b64decode(given["href"].partition(",")[2])

    def handle_endtag(self, tag):
        self.skipped = self.skipped[:-1]

    def handle_data(self, data):
        self.words += [] if self.skipped else data.split()


@pytest.fixture(scope="session")
def shown():
    return Shown


@pytest.fixture(scope="session")
def answer_of():
    """The words that a report opens with, but for those of its chart and its contents."""

    def read(page, choice=None):
        opening = re.search(r'<section id="answer">(.*?)</section>', page, re.DOTALL)[1]
        return " ".join(Shown(re.sub(r"<(figure|nav)\b.*?</\1>", "", opening, flags=re.DOTALL), choice).words)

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
