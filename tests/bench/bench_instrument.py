"""[pvtsm~] as an instrument: voices that start together, what each flag costs, and recorded loops under -sync."""

import tempfile
from pathlib import Path

import numpy as np

import harness
from costs import BLOCK_MS, MUSIC, SETTLING_BLOCKS, block_times, choices, mean_block, table
from harness import BLOCK, RATE, Patch
from measures import hit_errors
from signals import clock, play, recording, replies

CHORD = [-12, -5, 0, 4, 7, 12, 16, 19]
START, AFTERWARDS = 400, 24  # blocks


def chord_blocks(sound: np.ndarray, flags: str, message: str, again: bool) -> list[float]:
    """The block in which a [clone]'s voices start, and the longest of the next few, as shares of a block's time."""
    arrays = {f"a{c}": channel for c, channel in enumerate(sound.reshape(len(sound), -1).T)}
    voice = Patch()
    voice.chain("inlet", f"pvtsm~ {' '.join(arrays)} -stretch 1.5 {flags}", "outlet~")
    script = [(0.0, f"{i} transpose {semitones}") for i, semitones in enumerate(CHORD)]
    script += [(0.1, f"all {message}")] * again + [((START + 0.5) * BLOCK / RATE, f"all {message}")]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "voice.pd").write_text(voice.text())
        times = block_times(f"clone voice {len(CHORD)}", 1, script, 9, arrays=arrays, paths=[folder]).min(0)
    return [times[START] / BLOCK_MS, times[START + 1: START + AFTERWARDS].max() / BLOCK_MS]


def voices() -> None:
    piano = recording("ambi_piano.flac")
    cases = {"piano": (piano, "", "play"), "piano, sustain loop": (piano, "-loop -looprange 300 700 -exact", "play"),
             "piano, formant 1": (piano, "-formant", "play"), "drum": (recording("drum_snare_hard.flac"), "", "play"),
             "slice of a mix": (MUSIC[:, 0], "", "play 500 1500"), "the same in stereo": (MUSIC, "", "play 500 1500"),
             "8 ms before a drum": (np.pad(recording("drum_snare_hard.flac"), (350, 0)), "", "play"),
             "piano, backwards": (piano, "", "play 2000 0"),
             "the slice, backwards": (MUSIC[:, 0], "", "play 1500 500")}
    table(f"{len(CHORD)} voices started in one block: shares of a block's time",
          ["start", "next", "restart", "next"],
          {name: [share for again in (False, True) for share in chord_blocks(*case, again)]
           for name, case in cases.items()})
    table("The same for the piano in other modes", ["start", "next", "backwards", "next"],
          {mode: [share for cue in ("play", "play 2000 0")
                  for share in chord_blocks(piano, f"-mode {mode}", cue, False)]
           for mode in choices("pvtsm~", "mode")[1:]})


def flags() -> None:
    seconds, steady = 6, np.ones(6 * RATE)
    boxes: dict[str, tuple[str, list[np.ndarray | None]]] = {
        "none": ("", []), "-where": ("-where", []), "exact, report": ("-exact -report 10", []),
        "-signals": ("-signals", [None, steady / 1.5, 3 * steady]), "-sync": ("-sync", [None, clock(seconds) / 12])}
    costs = {}
    for name, (flag, inputs) in boxes.items():
        times = block_times(f"pvtsm~ a -stretch 1.5 -transpose 3 {flag}", seconds, ["play"], arrays={"a": MUSIC[:, 0]},
                            inputs=inputs)
        costs[name] = mean_block(times[:, SETTLING_BLOCKS:])
    table("CPU against a box without the flag, Pd's share included", [""],
          {name: [each / costs["none"]] for name, each in costs.items()})


def recorded_loops() -> None:
    random, rows = np.random.default_rng(0), {}
    speed = np.repeat(random.uniform(0.75, 1.33, 100), RATE // 4)[: 20 * RATE]
    for name in "loop_amen", "loop_industrial", "loop_breakbeat", "loop_compus":
        x = recording(f"{name}.flac")
        found = harness.run("transient~", 3, [(0, "analyze a")], arrays={"a": x}, message_outlets=[2])
        turns = np.cumsum(np.append(0, speed[:-1])) / len(x)
        y = play(x, len(turns) / RATE, flags="-sync", inputs=[None, turns % 1]).audio[:, 0]
        late, off = np.abs(hit_errors(y, x, turns, np.array(replies(found, "onsets")[0][1:]) / 1000))
        rows[name] = [float(np.median(late)), float(np.mean(late < 1.5)), float(np.mean(off < 1.5))]
    table("Under -sync, with four steps of tempo a second: the median error, and the shares of hits within",
          ["ms", "1.5 ms", "1.5 dB"], rows)


if __name__ == "__main__":
    voices()
    flags()
    recorded_loops()
