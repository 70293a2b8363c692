"""A real browser for the tests of the report and the workshop."""

import contextlib
import csv
import json
import os
import shutil
from pathlib import Path
from urllib.parse import urlencode

import pytest


@contextlib.contextmanager
def chromium():
    """The Chromium on the PATH. Without one the test is skipped, except in CI, where it fails."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


class Watched:
    """An open page, with every request that it made and every error that it logged."""

    def __init__(self, browser, address, width=1400):
        self.page = browser.new_page(viewport={"width": width, "height": 900})
        self.page.set_default_timeout(120_000)
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._logged)
        self.page.goto(address)
        self.settle()

    def settle(self):
        """Wait until every view is drawn."""
        self.page.wait_for_selector('body[aria-busy="false"]')

    def download(self, button, separator=","):
        """The rows of the CSV file that a button gives."""
        with self.page.expect_download() as started:
            self.page.locator(button).dispatch_event("click")
        with Path(started.value.path()).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file, delimiter=separator))

    def _logged(self, message):
        if message.type == "error":
            self.errors.append(message.text)


def go(tab, **choices):
    text = {k: v if isinstance(v, str) else json.dumps(v) for k, v in choices.items()}
    tab.page.evaluate(
        """(hash) => location.hash.slice(1) === hash || new Promise((done) => {
            addEventListener("hashchange", () => done(), { once: true });
            location.hash = hash;
        })""",
        urlencode(text),
    )
    tab.settle()


def enter(tab, selector, value):
    tab.page.fill(selector, str(value))
    tab.page.press(selector, "Enter")
    tab.settle()


def pick(tab, selector, value):
    tab.page.select_option(selector, value)
    tab.settle()


def traces(tab, view, panel=0):
    return tab.page.locator(f"#{view} .js-plotly-plot").nth(panel).evaluate("(plot) => plot.data")
