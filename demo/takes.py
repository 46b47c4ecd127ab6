"""Make an example's three sounds with the built objects in Pd, and bring them to one level."""

from dataclasses import dataclass

import numpy as np

import harness
from demo.examples import HARMONISER, Example
from harness import RATE, Script
from measures import db, level, part

FADE_IN = 0.002  # seconds: hides a cut, and spares a drum that opens the recording
FADE_OUT = 0.03  # seconds: more than a cycle of a bass note, which would thump
LEVEL = -23.0  # dB RMS: leaves room for a drum's peaks, so that all the examples can have it
CEILING = -1.0  # dB: leaves room for the peaks between samples


@dataclass(frozen=True)
class Take:
    name: str  # of its files
    title: str
    script: Script  # empty for the original
    sound: np.ndarray
    gain: float  # dB that it took to match the original's level


def faded(x: np.ndarray) -> np.ndarray:
    seconds = np.arange(len(x)) / RATE
    ramp = np.minimum(seconds / FADE_IN, seconds[::-1] / FADE_OUT).clip(0, 1)
    return x * np.sin(np.pi / 2 * ramp) ** 2


def perform(example: Example, x: np.ndarray, script: Script) -> np.ndarray:
    """What the example's box makes of `x`, in mono."""
    messages = [(when, message) for when, line in script for message in line.split(", ")]
    live = example.box == HARMONISER
    result = harness.run(example.box, example.seconds_out, messages, arrays={} if live else {"sound": x},
                         inputs=[x] if live else [], signal_outlets=2 if live else 1,
                         paths=[str(harness.ROOT / "help")])
    if result.errors or not result.audio.any():
        raise harness.PdFailed(f"[{example.box}] failed: {'; '.join(result.errors) or 'it was silent'}")
    return result.audio.mean(1)


def make_takes(example: Example) -> list[Take]:
    """The original, the default mode and `mode standard`, equally loud, since the louder tends to seem the better."""
    x = faded(part(example.recording.read(), 0, example.seconds_in))
    (start, opening), *rest = example.script
    standard = [(start, f"mode standard, {opening}"), *rest]
    versions: list[tuple[str, str, Script, np.ndarray]] = [
        ("original", "Original", [], x),
        ("default", "Default mode", example.script, faded(perform(example, x, example.script))),
        ("standard", "mode standard", standard, faded(perform(example, x, standard)))]
    crest = max(db(np.max(y**2)) - level(y) for *_, y in versions)
    target = min(LEVEL, CEILING - crest)
    return [Take(f"{example.name}-{name}", title, script, y * 10 ** ((target - level(y)) / 20), level(x) - level(y))
            for name, title, script, y in versions]
