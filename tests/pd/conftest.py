"""Fixtures that tests share."""

import pytest

from signals import MODES


@pytest.fixture(params=MODES)
def mode(request):
    """The message for each mode in turn. A file that needs fewer has a fixture of its own."""
    return f"mode {request.param}"
