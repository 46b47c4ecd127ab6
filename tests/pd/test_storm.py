"""No crash, leak, hang, undefined behaviour or non-finite output, whatever a patch does. `make storm` runs longer."""

import os
import subprocess

import pytest

from storm import Storm
from watched import OBJECTS, drive, folder, totals

EACH = 2000
FIRST_SEED = int(os.environ.get("STORM_SEED", 1))
SEEDS = range(FIRST_SEED, FIRST_SEED + -(-int(os.environ.get("STORM_MESSAGES", 3 * EACH)) // EACH))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_storm_of_messages(seed):
    seen = totals(drive(Storm(seed).script(EACH)))
    assert seen["made"] > 10 and seen["reactions"] > 3 and seen["loud"] > 10, "the storm missed the objects"


@pytest.mark.parametrize("name", OBJECTS)
def test_any_arguments_make_a_box_or_get_one_error(name):
    storm = Storm(FIRST_SEED)
    boxes = [storm.box(name, spoilt=True) for _ in range(100 * len(SEEDS))]
    console = drive(f"driver make 0 {box}" for box in boxes)
    refusals = [line for line in console if line.startswith(f"error: {name}:")]
    assert len(boxes) / 50 < totals(console)["made"] == len(boxes) - len(refusals)


def test_the_template_reader_takes_any_bytes():
    rounds = 2000 * len(SEEDS)
    done = subprocess.run([folder() / "tests/fuzz/fuzz_templates", str(rounds), str(FIRST_SEED)], capture_output=True,
                          text=True, errors="replace")
    assert done.returncode == 0, done.stderr[:3000]
    assert rounds / 10 < int(done.stdout.split()[0]) < rounds * 9 / 10


@pytest.mark.parametrize("box, messages", [
    ("pvtsm~ a0", ["latency"]), ("pvtsm~ a0", ["position"]), ("pvtsm~ a0", ["play 0 5"]), ("pvtsm~ a0", ["render a1"]),
    ("pvtsm~ -wait", ["open sound.wav"]), ("pvtsm~ a0 -wait", ["save out.wav"]),
    ("detanalysis~ peaks tracks env", []), ("detanalysis~ -t", ["list a0 1024 0 44100"]),
    ("transient~", ["bang"]), ("transient~", ["spew 1"]), ("transient~ -minvel 1e30", ["analyze a0"])])
def test_an_object_may_be_deleted_by_its_own_reply(box, messages):
    console = drive([f"driver make 0 {box}", "driver react delete 0", *(f"driver tell 0 {m}" for m in messages), 200])
    assert totals(console)["reactions"] == totals(console)["replies"] == 1
