"""Fixtures that tests share."""

import pytest

from signals import MODES


def pytest_configure(config):
    config.addinivalue_line("markers", "native: needs this machine's own compiler or limits, so not under qemu or Wine")


@pytest.fixture(params=MODES)
def mode(request):
    """The message for each mode in turn. A file that needs fewer has a fixture of its own."""
    return f"mode {request.param}"
