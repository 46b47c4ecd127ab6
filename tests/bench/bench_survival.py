"""How long messages hold up audio, and what denormals and an hour-long array cost."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from costs import BLOCK_MS, MUSIC, SETTLING_BLOCKS, block_times, choices, mean_block, table
from harness import RATE, Patch

GAP = 0.15  # seconds from one message to the next
SOUND = MUSIC[: 4 * RATE]
ARRAYS = {"a": SOUND[:, 0], "b": SOUND[:, 1], "c": SOUND[:100, 0], "d": SOUND[:100, 0]}
ANALYSER = "detanalysis~ peaks tracks pitch split"


def longest_blocks(box: str, first: Sequence[str], messages: Mapping[str, str], last_takes: float = GAP,
                   **wiring: Any) -> list[float]:
    """The longest block, in ms, from each message up to the next."""
    starts = [GAP * (2 + i) for i in range(len(messages))]
    ends = [*starts[1:], starts[-1] + last_takes]
    script = [(0.0, message) for message in first]
    script += [(start, message) for start, message in zip(starts, messages.values()) if message]
    times = block_times(box, ends[-1], script, **wiring)
    edges = [math.floor(1000 * time / BLOCK_MS) - 1 for time in [*starts, ends[-1]]]
    # The last may be a job that is sliced by the wall clock, and so falls on other blocks in each run.
    return [*(float(times[:, start:end].min(0).max()) for start, end in zip(edges, edges[1:-1])),
            float(times[:, edges[-2]:].max(1).min())]


def title(what: str) -> str:
    return f"{what}: the longest block after each message, in ms; a block lasts {BLOCK_MS:.2f}"


def player_messages() -> None:
    points = " ".join(f"{4 * i} {6 * i}" for i in range(1000))
    messages = {"mode": "mode {}", "(none)": "", "play": "play 500", "position": "position 2000", "set": "set b a",
                "seed": "seed 5", "clear": "clear", "timemap": f"timemap {points}",
                "stop": "stop", "render": "render c d"}
    rows = {}
    for mode in choices("pvtsm~", "mode"):
        first = ["mode identity" if mode == "auto" else "mode auto", "stretch 1.5", "transpose 3", "play"]
        rows[mode] = longest_blocks("pvtsm~ a b", first, {k: v.format(mode) for k, v in messages.items()}, 4,
                                    arrays=ARRAYS)
    table(title("pvtsm~ playing stereo arrays"), list(messages), rows)


def render_ending() -> None:
    lengths = [1, 10, 60]
    rows: dict[str, list[float]] = {"that has to grow": [], "of the right length": []}
    for seconds in lengths:
        x = np.resize(MUSIC[:, 0], seconds * RATE)
        for row, target in zip(rows.values(), [x[:1], x]):
            times = block_times("pvtsm~ a", 1 + seconds / 5, [(GAP, "render out")], arrays={"a": x, "out": target})
            row.append(float(times[:, 1:].max(1).min()))
    table("pvtsm~, mono: the block in which a render of so many seconds is written to an array, in ms", lengths, rows)


def live_messages() -> None:
    messages = {"mode": "mode {}", "(none)": "", "freeze": "freeze 1", "thaw": "freeze 0", "catchup": "catchup",
                "formant": "formant 1", "buffer": "buffer 20000", "delay": "delay 12", "clear": "clear"}
    rows = {}
    for mode in choices("pvtsm~", "mode"):
        first = ["mode identity" if mode == "auto" else "mode auto", "stretch 1.5", "transpose 3"]
        rows[mode] = longest_blocks("pvtsm~ -live -ch 2", first, {k: v.format(mode) for k, v in messages.items()},
                                    inputs=list(SOUND.T))
    table(title("pvtsm~ -live, stereo"), list(messages), rows)


def analyser_messages() -> None:
    messages = {"(none)": "", "estimator": "estimator ifd", "criterion": "criterion lobe", "npts 1024": "npts 1024",
                "npts 2048": "npts 2048", "clear": "clear", "auto": "criterion auto", "list": "list a 2048 50000 44100"}
    table(title(ANALYSER), list(messages),
          {"": longest_blocks(ANALYSER, [], messages, arrays=ARRAYS, inputs=[SOUND[:, 0]])})
    messages = {"method": "method {}", "(none)": "", "learn": "learn 1", "write": "write t.txt", "read": "read t.txt",
                "bang": "bang", "clear": "clear", "analyze": "analyze a"}
    table(title("transient~"), list(messages),
          {method: longest_blocks("transient~", ["method hfc" if method == "auto" else "method auto"],
                                  {k: v.format(method) for k, v in messages.items()}, 1, arrays=ARRAYS,
                                  inputs=[SOUND[:, 0]])
           for method in choices("transient~", "method")})


def denormals() -> None:
    x = SOUND[: 2 * RATE, 0]
    sounds = {"music": x, "decay": x * np.logspace(-15, -45, len(x)), "denormal": x * 1e-38, "silence": 0 * x}
    boxes = {mode: f"pvtsm~ -live -transpose 3 -mode {mode}" for mode in choices("pvtsm~", "mode")}
    boxes |= {"detanalysis~": ANALYSER, "transient~": "transient~"}
    table("CPU ms a second as live input dies away", list(sounds),
          {name: [1000 / BLOCK_MS * mean_block(block_times(box, 2, [], 2, inputs=[sound])[:, SETTLING_BLOCKS:])
                  for sound in sounds.values()] for name, box in boxes.items()})


def long_array() -> None:
    """One run, in which the same music is played by turns from a short array and from the end of a long one."""
    start, seconds, turns = 3584, 4, 6  # a start that single precision can hold in samples
    patch = Patch()
    patch.add("inlet")
    patch.add(f"array define long {3600 * RATE}")
    patch.chain("r copy", "array get a", f"array set long {start * RATE}")
    patch.chain("r subject", "pvtsm~ -stretch 1.5")
    plays = [["set a", "play 0"], ["set long", f"play {1000 * start}"]] * (turns // 2)
    script = [(0.0, ";copy bang"), *((float(seconds * i), message) for i in range(turns) for message in plays[i])]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "hour.pd").write_text(patch.text())
        times = block_times("hour", seconds * turns, script, 1, arrays={"a": MUSIC[:, 0]}, paths=[folder])[0]
    each = times[: len(times) // turns * turns].reshape(turns, -1)[:, SETTLING_BLOCKS:-SETTLING_BLOCKS]
    table("pvtsm~, mono: CPU ms a second, Pd's share included", ["8 s array", "an hour"],
          {"auto": [1000 / BLOCK_MS * mean_block(each[first::2]) for first in (0, 1)]})


if __name__ == "__main__":
    player_messages()
    render_ending()
    live_messages()
    analyser_messages()
    denormals()
    long_array()
