import signal

import pytest

from validation import OUTSIDE


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the runs that the tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    if item.get_closest_marker("outside_data") and not OUTSIDE.is_dir():
        pytest.skip("other people's data are not in ../shared/outside")


@pytest.fixture(scope="session")
def outside():
    """The folder of other people's data. A test that uses it carries the mark `outside_data`."""
    return OUTSIDE
