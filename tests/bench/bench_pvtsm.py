"""The cost of [pvtsm~] in Pd, beside Rubber Band's R3 engine in the same run."""

import resource
import subprocess
import tempfile

import numpy as np
import soundfile as sf

from costs import MUSIC, cost, table
from harness import RATE

SETUPS = {"auto": ["mode auto"], "identity": ["mode identity", "transients off", "npts 2048"]}
STRETCH = 1.5
STRETCHES = [0.1, 0.5, 1, 1.5, 4, 100, 1000]
SEMITONES = [-24, -12, -3, 0, 3, 7, 12, 24]
DELAYS = [6, 12, 25, 49]
LIVE_SEMITONES = [-12, 7, 12]
LIVE_ROUNDS = 3


def player(channels: int, seconds: float, *script: str) -> tuple[float, float]:
    arrays = {f"a{i}": MUSIC[:, i] for i in range(channels)}
    return cost(f"pvtsm~ {' '.join(arrays)}", seconds, [f"stretch {STRETCH}", *script, "play"], arrays=arrays)


def rubber_band(channels: int) -> float:
    """CPU ms for a second of output."""
    x = np.tile(MUSIC[:, :channels], (2, 1))
    with tempfile.TemporaryDirectory() as folder:
        sf.write(f"{folder}/in.wav", x, RATE, "FLOAT")

        def once() -> float:
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(["rubberband", "-q", "-3", "-t", str(STRETCH), "in.wav", "out.wav"], cwd=folder, check=True,
                           capture_output=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
            return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

        return 1000 * min(once() for _ in range(3)) / (STRETCH * len(x) / RATE)


def against_rubber_band() -> None:
    rows = {}
    for channels, width in (1, "mono"), (2, "stereo"):
        peer = rubber_band(channels)
        for name, setup in SETUPS.items():
            ms, unevenness = player(channels, 8, *setup)
            rows[f"{name}, {width}"] = [ms, peer, peer / ms, unevenness]
    table(f"pvtsm~ at stretch {STRETCH}: CPU ms a second, R3's, how many times as fast, worst block over mean",
          ["ms/s", "R3 ms/s", "R3/ours", "worst"], rows)


def live_against_rubber_band() -> None:
    """R3 is not asked to transpose, which would cost it more."""
    boxes = {f"{delay} ms, {semitones:+} semitones": f"pvtsm~ -live -delay {delay} -transpose {semitones}"
             for delay in DELAYS for semitones in LIVE_SEMITONES}
    peers, costs = [], []
    for _ in range(LIVE_ROUNDS):  # so that a slow spell of the machine falls on neither side alone
        peers.append(rubber_band(1))
        costs.append([cost(box, 4, [], inputs=[MUSIC[:, 0]]) for box in boxes.values()])
    peer, quickest = min(peers), [min(each) for each in zip(*costs)]
    rows = {name: [ms, peer, peer / ms, unevenness] for name, (ms, unevenness) in zip(boxes, quickest)}
    table("pvtsm~ -live, mono: the same", ["ms/s", "R3 ms/s", "R3/ours", "worst"], rows)


def at_rest() -> None:
    sound = [MUSIC[:, 0]]
    live = cost("pvtsm~ -live -transpose 7", 4, [], inputs=sound)[0]
    rows = {"live, silence": [cost("pvtsm~ -live -transpose 7", 4, [], inputs=[0 * sound[0]])[0] / live],
            "live, not transposed": [cost("pvtsm~ -live", 4, [], inputs=sound)[0] / live],
            "array, speed 1": [player(1, 4, "speed 1")[0] / player(1, 4)[0]]}
    table("pvtsm~ with nothing to change: its cost, as a share of that at work", ["share"], rows)


def against(setting: str, values: list[float]) -> None:
    table(f"pvtsm~, stereo: CPU ms a second against {setting}", values,
          {name: [player(2, 3, *setup, "loop 1", f"{setting} {value}")[0] for value in values]
           for name, setup in SETUPS.items()})


if __name__ == "__main__":
    against_rubber_band()
    live_against_rubber_band()
    at_rest()
    against("stretch", STRETCHES)
    against("transpose", [*SEMITONES])
