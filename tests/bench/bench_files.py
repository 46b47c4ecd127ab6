"""Files from disk: what `open` holds up, what playing costs, how soon a jump sounds, and memory."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf

import harness
from costs import MUSIC, block_times, mean_block, table
from harness import BLOCK, RATE
from signals import replies, timed

BOX = "pvtsm~ left right -stretch 1.5"


def long_file(path: Path, minutes: float) -> Path:
    rate = 48000 if path.suffix == ".opus" else RATE
    container, samples = ("OGG", "OPUS") if path.suffix == ".opus" else (None, None)
    with sf.SoundFile(path, "w", rate, 2, samples, format=container) as file:
        for second in range(round(60 * minutes)):
            file.write(MUSIC[second % 4 * RATE:][:RATE])
    return path


def in_real_time(seconds: float, *script: str | tuple[float, str]) -> harness.Result:
    return harness.run("pvtsm~ -ch 2", seconds, timed(script), signal_outlets=2, message_outlets=[2], real_time=True)


def lateness(paths: list[Path]) -> None:
    rows = {}
    for path in paths:
        ms = 1000 * sf.info(path).duration
        speeds = [(1 + i, f"speed {speed}") for i, speed in enumerate([4, -4, 0.1, -1, 4, 4, 4, -4])]
        played = in_real_time(9, f"open {path}", "loop 1", "play", *speeds)
        jumps = [(1 + i / 4, f"position {place:.0f}") for i, place in enumerate(np.linspace(0.9, 0.05, 12) * ms)]
        jumped = in_real_time(4.2, f"open {path}", "play", *jumps)
        rows[path.name] = [1000 * replies(played, "opened")[0][0], len(replies(played, "late")),
                           max(late for _, late in replies(jumped, "late"))]
    table("In real time: ms to open, `late` replies at speeds from -4 to 4, and the longest ms after a jump",
          ["open", "late", "jump"], rows)


def hold_ups(path: Path) -> None:
    stage = harness.Patch()
    stage.chain("inlet", "pvtsm~ -ch 2")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stage.pd").write_text(stage.text())
        probe = harness.Patch()
        order = probe.chain("inlet", "t b a b")[1]
        watch = probe.chain("realtime", "outlet")[0]
        probe.connect(order, 2, watch)
        probe.connect(order, 0, watch, 1)
        route = probe.add("route clear")
        probe.connect(order, 1, route)
        probe.connect(route, 1, probe.add("stage"))
        clear = probe.add("clear", "msg")
        probe.connect(route, 0, clear)
        probe.connect(clear, 0, probe.add("s pd-stage.pd"))
        Path(folder, "probe.pd").write_text(probe.text())
        script = [(0, f"open {path}"), (0.2, "play"), (0.4, f"open {path}"), (0.8, "clear")]
        runs = [harness.run("probe", 1, script, message_outlets=[0], paths=[folder], real_time=True) for _ in range(5)]
    ms = np.min([[float(event.atoms[0]) for event in run.events] for run in runs], 0)
    table("The time that a message takes, in ms", [""], {"open": [ms[2]], "deleting the box": [ms[3]]})


# In `pd -batch` a file is waited for, so this is a loop that it holds whole after one lap.
def cost(path: Path) -> None:
    arrays = dict(zip(["left", "right"], sf.read(path, 3 * RATE)[0].T))
    loop = ["looprange 0 3000", "loop 1", "play"]
    array, file = (mean_block(block_times(BOX, 12, script, arrays=arrays)[:, 5 * RATE // BLOCK:])
                   for script in (loop, ["wait 1", f"open {path}", *loop]))
    table("CPU on the audio thread, against arrays", [""], {"a file": [file / array]})


def memory(paths: list[Path]) -> None:
    def peak_mb(*script: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            before = os.environ.get("PD", "pd")
            (pd := Path(folder, "pd")).write_text(
                f"#!{sys.executable}\nimport resource, subprocess, sys\nsubprocess.run([{before!r}, *sys.argv[1:]])\n"
                "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)\n")
            pd.chmod(0o755)
            os.environ["PD"] = str(pd)
            console = harness.run("pvtsm~ -ch 2 -wait -loop -speed 4", 100, timed(script)).console
            os.environ["PD"] = before
        return float(console[-1]) / 1000
    table("MB a channel that playing a file adds", [""],
          {path.name: [(peak_mb(f"open {path}", "play") - peak_mb()) / 2] for path in paths})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        flac = long_file(Path(name, "20-minutes.flac"), 20)
        hold_ups(flac)
        cost(flac)
        memory([flac, long_file(Path(name, "2-hours.wav"), 120)])
        lateness([flac, *(long_file(Path(name, f"3-minutes.{ending}"), 3) for ending in ("ogg", "opus", "mp3"))])
