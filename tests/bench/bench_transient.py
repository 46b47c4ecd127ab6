"""[transient~] beside bonk~: CPU, memory and the longest hold-up by a message.

With arguments, F-measures instead. Each argument is a folder of NAME.flac with NAME.onsets (seconds in the first
column).
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy import signal

import harness
import signals
from costs import block_times, mean_block
from harness import BLOCK, RATE, Script

METHODS = "auto bonk hfc envelope dissimilarity highpass cepstral percussive cog".split()
BOXES = ["bonk~", *(f"transient~ -method {method}" for method in METHODS)]
SECONDS = 6
CHUNKS, CHUNK = 30, 128  # blocks; those before them are left to settle
LEAD_IN, TOGETHER, TOLERANCE = 0.5, 0.03, 0.05  # seconds
Labelled = tuple[np.ndarray, list[float]]


def block_seconds(box: str, x: np.ndarray, script: Script = ()) -> tuple[float, float]:
    """Of the mean block and the worst. The quickest of several runs is kept, to take out the machine's noise."""
    times = block_times(box, SECONDS, script, inputs=[x], arrays={"a": x})[:, -CHUNKS * CHUNK:] / 1000
    return mean_block(times), times.min(0).max()


def kilobytes(box: str, copies: int = 1000) -> float:
    """How much more memory a running Pd holds for each further box."""

    def peak(count: int) -> int:
        patch = harness.Patch()
        for _ in range(count):
            patch.add(box)
        patch.connect(patch.chain("loadbang", "delay 200")[1], 0, patch.add("; pd quit", "msg"))
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / "many.pd").write_text(patch.text())
            with subprocess.Popen([*harness.command(), "-send", "pd dsp 1", f"{folder}/many.pd"]) as pd:
                return os.wait4(pd.pid, 0)[2].ru_maxrss

    return (peak(2 * copies) - peak(copies)) / copies


def report_cost() -> None:
    x = signals.recording("loop_garzul.flac", SECONDS)
    idle = block_seconds("+~", x)[0]
    costs = {box: np.array(block_seconds(box, x)) - idle for box in BOXES}
    print(f"{'':36}{'ms/s':>7}{'of bonk~':>10}{'worst us':>10}")
    for box, (mean, worst) in costs.items():
        print(f"{box:36}{mean * RATE / BLOCK * 1e3:7.2f}{mean / costs['bonk~'][0]:10.2f}{worst * 1e6:10.1f}")
    print(f"memory: {kilobytes('transient~'):.0f} kB each")
    print(f"longest block with each message, in us (a block lasts {BLOCK / RATE * 1e6:.0f})")
    with tempfile.TemporaryDirectory() as folder:
        kit = f"{folder}/kit.txt"
        trials = {"every method in turn": [f"method {method}" for method in METHODS[::-1]],
                  "npts, nfilters": ["npts 512", "nfilters 20"], "analyze": ["analyze a"],
                  "analyze, by cog": ["method cog", "analyze a"],
                  "learn, write, read": ["learn 1", *8 * ["clear"], f"write {kit}", f"read {kit}"]}
        for label, messages in trials.items():
            script = [(0.5 + 0.4 * i, message) for i, message in enumerate(messages)]
            print(f"  {label:34}{block_seconds('transient~', x, script)[1] * 1e6:7.0f}")


def labelled(folder: Path) -> list[Labelled]:
    recordings = []
    for recording in sorted(folder.glob("*.flac")):
        x, rate = sf.read(recording, always_2d=True)
        times: list[float] = []
        for time in sorted(np.loadtxt(recording.with_suffix(".onsets"), usecols=0, ndmin=1) + LEAD_IN):
            if not times or time - times[-1] >= TOGETHER:
                times.append(time)
        recordings.append((np.pad(signal.resample_poly(x.mean(1), RATE, rate), (round(LEAD_IN * RATE), 0)), times))
    return recordings


def f_measure(box: str, recordings: list[Labelled]) -> float:
    """An onset counts when its cooked list arrives."""
    matched = total = 0
    for x, times in recordings:
        found = [event.seconds for event in harness.run(box, len(x) / RATE, inputs=[x], message_outlets=[1]).events]
        total += len(times) + len(found)
        for time in times:
            found = [seconds for seconds in found if seconds >= time - TOLERANCE]
            if found and found[0] <= time + TOLERANCE:
                matched, found = matched + 1, found[1:]
    return 2 * matched / total


def report_accuracy(paths: list[str]) -> None:
    groups = {Path(path).name: labelled(Path(path)) for path in paths}
    print(f"{'':36}" + "".join(f"{name:>9.8}" for name in groups))
    for box in BOXES:
        print(f"{box:36}" + "".join(f"{f_measure(box, group):9.3f}" for group in groups.values()), flush=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        report_accuracy(sys.argv[1:])
    else:
        report_cost()
