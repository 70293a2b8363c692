import signal

import pytest
from browser import Watched, chromium, go

import mse
from validation import OUTSIDE


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the runs that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("outside_data") and not OUTSIDE.is_dir():
        pytest.skip(f"other people's data are not in {OUTSIDE}; set MSE_OUTSIDE_DATA")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data. A test that uses it carries the mark `outside_data`."""
    return OUTSIDE


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def opener(browser, tmp_path_factory):
    """Opens a study's report once, and again only puts its choices back."""
    folder, tabs = tmp_path_factory.mktemp("reports"), {}

    def open_report(study, **choices):
        if study not in tabs:
            path = mse.write_report(study(), folder / f"{study.__name__}.html")
            tabs[study] = Watched(browser, path.as_uri())
        go(tabs[study], **{"technical": True, **choices})
        tabs[study].page.evaluate("document.getElementById('choices-more').parentNode.open = true")
        return tabs[study]

    open_report.tabs = tabs
    return open_report


@pytest.fixture
def report(opener):
    yield opener
    for tab in opener.tabs.values():
        errors, tab.errors[:] = list(tab.errors), []
        assert not errors
        assert [
            url for url in tab.requests if not url.startswith(("file:", "data:", "blob:"))
        ] == []
