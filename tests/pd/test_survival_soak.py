"""Live input for a long time, faster than real time: a minute here, and 24 hours by `make soak`."""

import os

import numpy as np
import pytest

import harness
from harness import RATE, Patch
from measures import error, level, pitch
from signals import noise, sine

PERIOD = 65536  # samples; one hit over a tone, again and again
LAPS = round(float(os.environ.get("SOAK_HOURS", 1 / 60)) * 3600 * RATE / PERIOD)
TAPS = {"input": ("tabplay~ sound", 0), "stretcher": ("pvtsm~ -live", 0), "partials": ("detanalysis~ split peaks", 0),
        "clicks": ("transient~ -click", 3)}
MOMENTS = {"early": 12, "late": LAPS - 2}  # by the first, the ring of ten seconds is full


def concert():
    """Counts blocks and laps, and acts on them: over a day, Pd's logical time slips against its samples."""
    patch = Patch()
    patch.add("inlet")
    patch.add("r _start")  # the harness sends to it
    _, block, _, lap = patch.chain("bang~", "f", "sel 0", "t b b")
    onward = patch.chain("+ 1", f"mod {PERIOD // harness.BLOCK}")
    patch.connect(block, 0, onward[0])
    patch.connect(onward[1], 0, block, 1)
    boxes = {name: patch.add(box) for name, (box, _) in TAPS.items()}
    count, step = patch.chain("f", "+ 1")
    patch.connect(step, 0, count, 1)
    patch.connect(lap, 1, count)
    patch.connect(lap, 0, boxes["input"])
    for name, (_, outlet) in TAPS.items():
        if name != "input":
            patch.connect(boxes["input"], 0, boxes[name])
        for moment in MOMENTS:
            patch.connect(boxes[name], outlet, patch.chain(f"r {moment}", f"tabwrite~ {moment}-{name}")[1])
    for moment, when in MOMENTS.items():
        patch.connect(count, 0, patch.chain(f"sel {when}", f"s {moment}")[0])
        ask = patch.add("open /proc/self/statm, 100, close", "msg")
        patch.connect(patch.add(f"r {moment}"), 0, ask)
        patch.connect(ask, 0, patch.chain("file handle", "list tosymbol", "print pages")[0])
    # In between, the pitch is somewhere else for a few laps in every hundred; it is never told to catch up.
    wander = f"expr if(\\$f1 > 13 && \\$f1 < {LAPS - 6} && \\$f1 % 100 < 20, \\$f1 % 13 - 6, 0)"
    wandering = patch.chain(wander, "list prepend transpose", "list trim")
    patch.connect(count, 0, wandering[0])
    patch.connect(wandering[-1], 0, boxes["stretcher"])
    tally = patch.chain("route onset", "b", "f", "+ 1", "tabwrite onsets")
    patch.connect(boxes["clicks"], 2, tally[0])
    patch.connect(tally[3], 0, tally[2], 1)
    return patch.text()


@pytest.mark.native
@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="reads Linux's count of memory")
def test_nothing_drifts_and_memory_does_not_grow(tmp_path):
    seconds, hertz = PERIOD / RATE, 654 * RATE / PERIOD
    age = (np.arange(PERIOD) - PERIOD // 2) % PERIOD
    sound = 0.2 * sine(seconds, hertz) + 2 * noise(seconds) * np.exp(-age / 500)
    taps = {f"{moment}-{name}": np.zeros(PERIOD) for moment in MOMENTS for name in TAPS}
    (tmp_path / "concert.pd").write_text(concert())
    result = harness.run("concert", LAPS * seconds, arrays={"sound": sound, "onsets": np.zeros(4), **taps},
                         read_back=[*taps, "onsets"], paths=[str(tmp_path)], timeout=120 + LAPS)
    heard = result.arrays
    assert not result.errors
    assert error(heard["early-input"], sound) < -120 and error(heard["late-input"], sound) < -120

    asked = harness.run("pvtsm~ -live", 0.01, [(0, "latency")], signal_outlets=1, message_outlets=[1])
    delayed = np.roll(sound, int(asked.events[0].atoms[2]))
    assert error(heard["early-stretcher"], delayed) < -80 and error(heard["late-stretcher"], delayed) < -80
    assert pitch(heard["late-partials"]) == pytest.approx(hertz, abs=0.05)
    assert level(heard["late-partials"] - heard["early-partials"]) < level(sound) - 40
    assert np.flatnonzero(heard["late-clicks"]).tolist() == np.flatnonzero(heard["early-clicks"]).tolist() != []

    early, late = (int(line.replace("\\", "").split()[3]) * os.sysconf("SC_PAGESIZE") // 1024
                   for line in result.console if line.startswith("pages"))
    print(f"\n{LAPS * seconds / 3600:.2f} hours: {early} kB resident early, {late} kB late; the output is the delayed "
          f"input to {error(heard['late-stretcher'], delayed):.0f} dB; {heard['onsets'][0]:.0f} onsets")
    assert late - early < 2000
    assert heard["onsets"][0] == LAPS + 1  # the tone's own start is one
