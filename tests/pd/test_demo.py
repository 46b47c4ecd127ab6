"""The sounds and the HTML of `make demo`. Its pictures, bird and singer need packages that the tests go without."""

import importlib
import re

import numpy as np
import pytest

from harness import RATE, ROOT
from measures import level, part


def test_the_frozen_chord_is_made_in_both_modes_at_one_level_and_credited(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    examples, takes, page = (importlib.import_module(f"demo.{name}") for name in ("examples", "takes", "page"))
    made = takes.make_takes(examples.CHORD)
    original, default, standard = (take.sound for take in made)

    for y in (default, standard):
        assert len(y) == 6 * RATE and level(y) == pytest.approx(level(original), abs=0.01)
        assert np.corrcoef(part(y, 0.1, 1.9), part(original, 0.1, 1.9))[0, 1] > 0.999
        assert level(part(y, 4.5, 5.9)) == pytest.approx(level(part(y, 2.1, 3.5)), abs=1.5)
    assert np.corrcoef(part(default, 3, 6), part(standard, 3, 6))[0, 1] < 0.99
    for y in (original, default, standard):
        assert np.abs(y).max() < 0.9 and np.abs(y[[0, 1, -2, -1]]).max() < 1e-3

    html = page.page([(examples.CHORD, made)])
    assert re.findall(r'src="(.*?)"', html) == [f"chord-{take}.{kind}" for take in ("original", "default", "standard")
                                                for kind in ("wav", "png")]
    assert all(text in html for text in ("[mode standard, play(", "[freeze 1(", "Sub-d", "CC0"))
