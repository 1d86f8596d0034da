import os
import shutil
import sys
from unittest import mock

import pytest
from playwright.sync_api import sync_playwright

from riccati_cli.network import fdr
from riccati_cli.report import figures, write
from tests.report.studies import planted_study, write_sets
from tests.support import run_in_process

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


def few_draws():
    """The planted edges are far beyond the null, so a rough one serves."""
    return mock.patch.object(fdr, "MOST_DRAWS", 5)


@pytest.fixture(scope="module", autouse=True)
def rough_null():
    with few_draws():
        yield


@pytest.fixture
def no_charts(monkeypatch):
    """For tests of a page's words and data. Rendering takes most of a small report's time."""
    for module in (figures, write):
        monkeypatch.setattr(module, "render", lambda figure, kind: b"")


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    """A folder with a small study's model, page, figures, and the tables of the other commands."""
    folder = tmp_path_factory.mktemp("planted")
    model = folder / "model.h5"
    run_in_process("fit", planted_study(folder / "study.h5"), "-o", model)
    study = "--gene-sets", write_sets(folder / "sets.gmt"), "--data", folder / "study.h5"
    with few_draws():
        page = "-o", folder / "page.html", "--figures", folder / "figures"
        run_in_process("report", model, *study, *page)
        run_in_process("modules", model, *study, "-o", folder / "tables")
        for command in ("edges", "genes"):
            run_in_process(command, model, "-o", folder / f"{command}.tsv")
    return folder


# Playwright keeps an event loop running, which must end before other tests start their own.
@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        stop = (
            pytest.fail
            if os.environ.get("CI") == "true" and sys.platform == "linux"
            else pytest.skip
        )
        stop("There is no Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it asks for anything, logs anything or opens a dialog."""
    context, trouble = browser.new_context(offline=True), []

    def open_page(path, width=1300):
        page, address = context.new_page(), path.resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda asked: asked.url.startswith(address) or trouble.append(asked.url))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error.message))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_page
    context.close()
    assert trouble == []
