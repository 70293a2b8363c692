"""Photograph the hake study's report and workshop, for the README and the manual. Needs Chromium.

python docs/page_figures.py [OPTIONS OF mse workshop, such as --replicates=200]
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import mse

FIGURES = Path(__file__).parent / "figures"


def photograph(page: Page, name: str) -> None:
    page.wait_for_selector('body[aria-busy="false"]')
    page.screenshot(path=FIGURES / f"{name}.png")


def main(folder: Path, options: list[str]) -> None:
    results = folder / "hake.h5"
    command = [sys.executable, "-m", "mse", "workshop", "hake", "--port=0", f"--out={results}"]
    with (
        subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as playwright,
    ):
        try:
            address = re.search(r"http\S+", server.stdout.readline())[0]
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1400, "height": 1000})
            page.set_default_timeout(600_000)
            with mse.load_results(results) as loaded:
                page.goto(mse.write_report(loaded, folder / "hake.html").as_uri())
            photograph(page, "report")
            page.goto(address)
            page.fill("#live-slider-0", "0.2")
            page.wait_for_selector("#live-outcome.whole")
            page.evaluate("document.getElementById('live').scrollIntoView()")
            photograph(page, "workshop")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:])
