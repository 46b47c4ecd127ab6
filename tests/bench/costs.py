"""What a box costs inside Pd. Of several runs the quickest counts, which takes out the machine's noise."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import soundfile as sf

import harness
from harness import BLOCK, RATE
from signals import timed

REPEATS = 5
BLOCK_MS = 1000 * BLOCK / RATE
SETTLING_BLOCKS = 200
MUSIC: np.ndarray = sf.read(harness.installed("sonic-pi-samples", "loop_garzul.flac"))[0][: 8 * RATE]
Messages = Sequence[str | tuple[float, str]]


def choices(box: str, setting: str) -> list[str]:
    """As the object's own error message lists them."""
    console = "\n".join(harness.run(box, 0, [(0, f"{setting} ?")]).console)
    return list(re.findall(r"takes one (?:or more )?of (.*)", console)[0].split())


def block_times(box: str, seconds: float, script: Messages, repeats: int = REPEATS, **wiring: Any) -> np.ndarray:
    """Runs x blocks, in ms. A block's time includes the messages and clocks since the block before."""
    runs = [harness.run(box, seconds, timed(script), timed=True, **wiring) for _ in range(repeats)]
    assert not [error for error in runs[0].errors if "_start" not in error], runs[0].errors
    return 1000 * np.array([run.block_seconds for run in runs])


def mean_block(times: np.ndarray) -> float:
    chunk = 128
    chunks = times[:, : times.shape[1] // chunk * chunk].reshape(len(times), -1, chunk)
    return float(chunks.mean(2).min(0).mean())


def cost(box: str, seconds: float, script: Messages, **wiring: Any) -> tuple[float, float]:
    """(CPU ms for a second of output, the worst block over the mean one), with Pd's own share taken off."""
    times = block_times(box, seconds, script, **wiring)[:, SETTLING_BLOCKS:]
    idle = mean_block(block_times("+~", seconds, [], 2, inputs=wiring.get("inputs", ()))[:, SETTLING_BLOCKS:])
    mean = mean_block(times) - idle
    return 1000 * mean / BLOCK_MS, float(times.min(0).max() - idle) / mean


def table(title: str, columns: Sequence[object], rows: dict[str, list[float]], digits: int = 2) -> None:
    print(f"\n{title}\n{'':26}" + "".join(f"{column!s:>10}" for column in columns))
    for label, row in rows.items():
        print(f"{label:26}" + "".join(f"{value:10.{digits}f}" for value in row), flush=True)
