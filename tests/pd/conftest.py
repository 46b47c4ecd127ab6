"""Fixtures that tests share."""

import pytest

from signals import MODES


def pytest_configure(config):
    config.addinivalue_line("markers", "native: needs Linux's own tools or limits, so not qemu, Wine or macOS")


@pytest.fixture(params=MODES)
def mode(request):
    """The message for each mode in turn. A file that needs fewer has a fixture of its own."""
    return f"mode {request.param}"
