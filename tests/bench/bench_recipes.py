"""The recipes: what they cost at rest and in play, and how long a `cue` holds Pd up."""

import tempfile
from pathlib import Path

import numpy as np

from costs import MUSIC, Messages, block_times, cost, table
from files import written
from harness import BLOCK, RATE
from help_tools import HELP
from signals import harmonics, sine

SINGER = harmonics(np.full(8 * RATE, 220.0), 0.15 / np.arange(1, 9), 1)
LOOP = [(0.5, "last 450")]
PLAYING = {"player": ["loop 1", "play"], "sampler": ["looprange 100 900", *(f"{60 + i} 100" for i in range(8))],
           "loop": ["play"], "slicer": ["loop 1", "0"], "looper2": ["last 100"]}


def costs() -> None:
    cases: dict[str, Messages] = {
        "harmoniser, resting": [], "harmoniser, one interval": ["intervals 4"], "harmoniser, one key": ["60 100"],
        "harmoniser, eight": ["intervals 1 2 3 4 5 6 7 8"], "sustain, resting": [], "sustain, one layer": ["bang"],
        "looper, looping": LOOP, "looper, overdub": [*LOOP, (0.5, "overdub 1")],
        "looper, slowed": ["speed 0.7", *LOOP], "looper, slowed overdub": ["speed 0.7", *LOOP, (0.5, "overdub 1")]}
    one = cost("pvtsm~ -live -delay 12 -formant 1 -transpose 4", 8, [], inputs=[SINGER])[0]
    table("CPU, against one live [pvtsm~] that transposes a voice", [""], {
        label: [cost(f"pvtsm-{label.split(',')[0]}~", 8, script, inputs=[SINGER], paths=[str(HELP)])[0] / one]
        for label, script in cases.items()})


# In `pd -batch` a recipe would wait for the disk. This copy of them does not, and is given time enough.
def hold_ups(folder: Path) -> None:
    for path in HELP.glob("*.pd"):
        (folder / path.name).write_text(path.read_text().replace(" -autowait", ""))
    sound = np.resize(MUSIC, (55 * RATE, 2))
    paths = [written(folder / f"{rate}.flac", sound, rate) for rate in (RATE, 48000)]
    rows = {}
    for name, script in PLAYING.items():
        start = script if name == "looper2" else ["set a", *script]
        runs = [block_times(f"pvtsm-{name}~", 60, [*start, (1, f"cue {path}")], arrays={"a": sine(2)},
                            paths=[str(folder)])[:, RATE // BLOCK - 1:] for path in paths]
        rows[name] = [float(times.max(1).min()) for times in runs]
    table("The longest block after `cue` of 55 s in stereo, in ms", ["same rate", "another"], rows, 1)


if __name__ == "__main__":
    costs()
    with tempfile.TemporaryDirectory() as name:
        hold_ups(Path(name))
