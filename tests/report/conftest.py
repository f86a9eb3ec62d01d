import os
import shutil

import pytest


@pytest.fixture
def undrawn(monkeypatch):
    """The figures by name, built but not rendered, which is most of their cost."""
    from evo.report.figures import canvas

    figures = {}
    monkeypatch.setattr(canvas, "save", lambda figure, stem: figures.update({stem.name: figure}))
    return figures


@pytest.fixture(scope="session")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        message = "no chromium on PATH, so the report was not tested in a browser"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(message)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program)
        yield chromium
        chromium.close()
