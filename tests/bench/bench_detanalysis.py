"""[detanalysis~]: cost beside [sigmund~], memory, the slowest messages, and its methods compared."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import detanalysis_tools as tools
import harness
from costs import block_times
from harness import BLOCK, RATE, Script
from signals import noise, recording

SECONDS = 4
SOUND = recording("loop_garzul.flac", SECONDS)
SIZES = "-npts 2048 -hop 512 -npeak 40"


def block_seconds(box: str, script: Script = (), paths: Sequence[str] = ()) -> np.ndarray:
    """The quickest of several runs for each block, which takes out the machine's noise."""
    ms = block_times(box, SECONDS, script, inputs=[SOUND], arrays={"a": SOUND}, paths=paths)
    return ms[:, 100:].min(0) / 1000


def connected_seconds(name: str) -> np.ndarray:
    """With receivers on both outlets, since [detanalysis~] makes no lists for an outlet without one."""
    patch = harness.Patch()
    subject = patch.chain("inlet~", f"{name} {SIZES} peaks tracks")[1]
    for outlet in (0, 1):
        patch.connect(subject, outlet, patch.add("spigot"))
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "connected.pd").write_text(patch.text())
        return block_seconds("connected", paths=[folder])


def peak_megabytes(objects: int) -> float:
    patch = harness.Patch()
    source = patch.add("phasor~ 220")
    for _ in range(objects):
        patch.connect(source, 0, patch.add("detanalysis~ peaks tracks pitch split"))
    load, wait = patch.chain("loadbang", "delay 1000")
    patch.connect(load, 0, patch.add("; pd dsp 1", "msg"))
    patch.connect(wait, 0, patch.add("; pd quit", "msg"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "many.pd"
        path.write_text(patch.text())
        return os.wait4(subprocess.Popen([*harness.command(), str(path)]).pid, 0)[2].ru_maxrss / 1024


def main() -> None:
    idle = block_seconds("+~").mean()

    def cost(box: str) -> float:
        return float(block_seconds(box).mean() - idle) * RATE / BLOCK * 1e3

    peer = cost(f"sigmund~ {SIZES} peaks tracks")
    print(f"CPU ms a second; sigmund~ {SIZES} peaks tracks takes {peer:.2f}")
    for outlets in ("peaks tracks", "pitch notes", "split"):
        ours = cost(f"detanalysis~ {SIZES} {outlets}")
        print(f"  {outlets:14}{ours:6.2f}  {peer / ours:.1f} times as fast")
    ours, peer = (connected_seconds(name).mean() - idle for name in ("detanalysis~", "sigmund~"))
    print(f"  with both outlets connected, {peer / ours:.1f} times as fast")
    # Both runs are large, since a child's peak is never less than that of the Python it forks from.
    print(f"MB an object, with peaks tracks pitch split: {(peak_megabytes(600) - peak_megabytes(300)) / 300:.2f}")

    print("The slowest block, in microseconds, of 1451")
    print(f"  {'':24}{'peaks tracks pitch':>20}{'and split':>12}")
    for message in ("hop 512", "npts 1024", "npts 4096", "criterion lobe", "npeak 2048", "list a 2048 0 44100"):
        plain, split = (block_seconds(f"detanalysis~ peaks tracks pitch {more}", [(1, message)]).max() * 1e6
                        for more in ("", "split"))
        print(f"  {message:24}{plain:20.0f}{split:12.0f}")

    print(f"{'estimator':12}{'clean Hz':>10}{'noisy Hz':>10}{'noisy dB':>10}{'vibrato Hz':>12}{'ms/s':>7}")
    for name in "auto parabolic phase ifd derivative fiddle".split():
        flags = f"-estimator {name}"
        hertz, level = tools.steady_errors(flags, 0.02)
        moving = tools.vibrato_error(flags, tools.SIZE // 2 + (tools.HOP // 2 if name == "phase" else 0))
        print(f"{name:12}{tools.steady_errors(flags, 1e-5)[0]:10.3f}{hertz:10.2f}{level:10.2f}{moving:12.1f}"
              f"{cost(f'detanalysis~ {SIZES} {flags}'):7.2f}")
    print(f"{'criterion':12}{'false':>10}{'missed':>10}{'births/s':>10}{'ms/s':>19}")
    for name in "auto none lobe phase frequency".split():
        flags = f"-criterion {name}"
        births = tools.births(tools.frames(f"-npeak 40 {flags} tracks", tools.vibrato()[0])) / 2.7
        print(f"{name:12}{tools.false_peaks(flags, noise(8)):10.3f}{tools.partials_missed(flags):10.2f}{births:10.1f}"
              f"{cost(f'detanalysis~ {SIZES} {flags}'):19.2f}")


if __name__ == "__main__":
    main()
