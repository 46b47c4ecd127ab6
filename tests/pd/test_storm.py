"""No crash, leak, hang, undefined behaviour or non-finite output, whatever a patch does. `make storm` runs longer."""

import os
import re
import subprocess

import pytest
import soundfile as sf

from signals import noise, play, replies
from storm import Storm
from watched import OBJECTS, REAL_PD, drive, folder, totals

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


@pytest.mark.skipif("THREADS" not in os.environ, reason="is for `make test-threads`")
@pytest.mark.parametrize("seed", SEEDS)
def test_a_storm_of_files_has_no_race_between_threads(tmp_path, monkeypatch, seed):
    storm = Storm(seed)
    runtime = subprocess.run(["cc", "-print-file-name=libtsan.so"], capture_output=True, text=True).stdout.strip()
    (pd := tmp_path / "pd").write_text(f'#!/bin/sh\nexec setarch -R env LD_PRELOAD={runtime} "{REAL_PD}" "$@"\n')
    pd.chmod(0o755)
    monkeypatch.setenv("PD", str(pd))
    monkeypatch.setenv("PVTSM", os.environ["THREADS"])
    sf.write(tmp_path / "sound.wav", noise(40), 44100)
    forms = ["open S", "open S", "save O", "cancel", "wait 0", "wait 1", "play", "position T", "position 35000",
             "set a0", "speed 30", "speed -30", "render a1"]
    script = [(0.01 * i, re.sub(r" (?=(sound|out)\.)", f" {tmp_path}/", storm.fill_in(storm.random.choice(forms))))
              for i in range(400)]
    result = play(noise(0.2), 4, *script, arrays={"a1": noise(0.1)}, real_time=True)
    assert not any("ThreadSanitizer" in line for line in result.console), "\n".join(result.console)
    assert len(replies(result, "opened")) > 1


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


def test_a_new_buffer_leaves_no_channel_with_the_old_one():
    script = ["driver make 0 pvtsm~ -live -ch 3 -channels apart -mode standard -transpose 3"]
    for i in range(24):
        script += [4.4, f"driver tell 0 buffer {200 + i}"]
    assert totals(drive(script))["made"] == 1
