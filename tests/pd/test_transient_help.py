"""The help patch of [transient~] does what it says."""

import numpy as np
import pytest

import harness
from test_transient import METHODS, listen

HELP = harness.ROOT / "help/transient~-help.pd"


def play(folder, seconds, *script, hear):
    """Runs the patch with its `$0-` names made public, and returns what is sent to each name in `hear`."""
    (folder / "public.pd").write_text(HELP.read_text().replace("\\$0-", ""))
    patch = harness.Patch()
    patch.add("public")
    patch.add("inlet~")
    patch.add("r subject")
    for i, name in enumerate(hear):
        patch.connect(patch.add(f"r {name}"), 0, patch.add("outlet", x=10 * i))
    (folder / "tap.pd").write_text(patch.text())
    result = listen(np.zeros(seconds * harness.RATE), *script, box="tap", message_outlets=range(len(hear)),
                    paths=[str(folder)])
    assert not result.console
    return [[float(e.atoms[0]) for e in result.events if e.outlet == i and e.seconds > script[-1][0] - 0.01]
            for i in range(len(hear))]


def test_every_method_counts_the_drums(tmp_path):
    hits, *counts = play(tmp_path, 3, (0.1, ";play 1"), hear=["drum", *(f"count{i}" for i in range(len(METHODS)))])
    assert [count[-1] for count in counts] == pytest.approx(len(METHODS) * [len(hits)], abs=1)


def test_the_default_method_follows_the_slurred_tune(tmp_path):
    counts, = play(tmp_path, 4, (0, ";source 1"), (0.1, ";play 1"), hear=["count0"])
    assert counts[-1] == pytest.approx(11, abs=1)


def test_it_is_taught_three_drums(tmp_path):
    hits, names = play(tmp_path, 9, (0, ";lesson bang"), (6, ";play 1"), hear=["drum", "named"])
    assert set(hits) == {0, 1, 2} and names == hits
