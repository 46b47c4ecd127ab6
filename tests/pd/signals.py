"""Test sounds, and ways to play them through [pvtsm~]."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import soundfile as sf
from scipy import signal

import harness
from harness import RATE, Result, Script

MODES = "auto standard loose identity scaled ds voice griffinlim linear cubic bins sms tms".split()


def clock(seconds: float, rate: int = RATE) -> np.ndarray:
    return np.arange(round(seconds * rate)) / rate


def sine(seconds: float, hertz: float = 440, rate: int = RATE) -> np.ndarray:
    return 0.5 * np.sin(2 * np.pi * hertz * clock(seconds, rate))


def noise(seconds: float, seed: int = 0) -> np.ndarray:
    return 0.1 * np.random.default_rng(seed).standard_normal(round(seconds * RATE))


def recording(name: str, seconds: float = 6) -> np.ndarray:
    """One of Debian's sonic-pi-samples, or of the sounds that Pd ships, in mono."""
    package = "sonic-pi-samples" if name.endswith(".flac") else "puredata-doc"
    x, rate = sf.read(harness.installed(package, name), always_2d=True)
    x = signal.resample_poly(x[: round(seconds * rate)].mean(1), RATE, rate)
    return 0.5 * x / np.abs(x).max()


def convert(x: np.ndarray, rate: int, new_rate: int) -> np.ndarray:
    """To another sample rate, with a filter long enough to add nothing that a measure would find."""
    if rate == new_rate:
        return x
    steps = max(rate, new_rate) // np.gcd(rate, new_rate)
    taps = signal.firwin(256 * steps + 1, 1 / steps, window=("kaiser", 9))
    return signal.resample_poly(x, new_rate, rate, window=taps)


def partials(hertz: Sequence[float] | np.ndarray, seconds: float, levels: float | np.ndarray = 1) -> np.ndarray:
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, len(hertz))
    return 0.03 * (levels * np.cos(2 * np.pi * np.outer(clock(seconds), hertz) + phases)).sum(1)


def harmonics(pitch: np.ndarray, levels: Sequence[float] | np.ndarray, twist: float = 0) -> np.ndarray:
    """`pitch` is in Hz, for each sample. With no twist the harmonics add up to pulses."""
    phase = 2 * np.pi * np.cumsum(pitch) / RATE
    return np.sum([a * np.cos(k * phase + twist * k * k) for k, a in enumerate(levels, 1)], 0)


def vibrato(factor: float) -> np.ndarray:
    """One second of a sung note, as it should be when stretched."""
    pitch = 262 * 2 ** (0.05 * np.sin(2 * np.pi * 5.5 * clock(factor) / factor))
    return harmonics(pitch, 0.08 / np.arange(1, 25), 1)


def speech(factor: float) -> np.ndarray:
    """One second of pulses whose pitch moves as a speaker's does, as it should be when stretched."""
    t = clock(factor) / factor
    pitch = 120 * 2 ** (0.25 * np.sin(2 * np.pi * 1.3 * t) + 0.1 * np.sin(2 * np.pi * 3.1 * t))
    return harmonics(pitch, 0.02 / (1 + np.arange(1, 50) / 12))


def hits(times: Sequence[float] | np.ndarray, seconds: float, hit: np.ndarray) -> np.ndarray:
    x = np.zeros(round(seconds * RATE))
    for time in times:
        x[round(time * RATE):][: len(hit)] += hit
    return x


def click() -> np.ndarray:
    return 0.1 * np.random.default_rng(1).standard_normal(441) * np.exp(-np.arange(441) / 60)


def ticks(times: Sequence[float] | np.ndarray, seconds: float) -> np.ndarray:
    """Brief bursts of noise, each its own and all equally loud."""
    x, random = np.zeros(round(seconds * RATE)), np.random.default_rng(1)
    fall = np.exp(-np.arange(480) / 60)
    for time in times:
        x[round(time * RATE):][: len(fall)] += 0.2 * random.choice([-1, 1], len(fall)) * fall
    return x


def drum(name: str = "drum_snare_hard.flac", seconds: float = 0.15) -> np.ndarray:
    x = recording(name, seconds)
    return x * np.clip(np.arange(len(x), 0, -1) / 1500, 0, 1)


def timed(script: Sequence[str | tuple[float, str]]) -> Script:
    """A bare message is sent at time 0."""
    return [(0, entry) if isinstance(entry, str) else entry for entry in script]


def play(x: np.ndarray, seconds: float, *script: str | tuple[float, str], flags: str = "", **options: Any) -> Result:
    """Run [pvtsm~ a0 a1 ...] on the columns of `x`; the script has to say `play`."""
    arrays = {f"a{i}": channel for i, channel in enumerate(x.reshape(len(x), -1).T)}
    channels = len(arrays)
    return harness.run(f"pvtsm~ {' '.join(arrays)} {flags}", seconds, timed(script),
                       arrays={**arrays, **options.pop("arrays", {})}, signal_outlets=channels,
                       message_outlets=[channels], **options)


def stretch(x: np.ndarray, factor: float, *script: str) -> np.ndarray:
    """All of `x` at one factor, in the shape that it came in."""
    y = play(x, len(x) * factor / RATE, *script, f"stretch {factor}", "play").audio
    return y if x.ndim == 2 else y[:, 0]


def render(x: np.ndarray, factor: float, *script: str) -> np.ndarray:
    return play(x, 1 + 8 * len(x) * factor / RATE, *script, f"stretch {factor}", "render out",
                arrays={"out": np.ones(9)}, read_back=["out"]).arrays["out"]


def live(x: np.ndarray, *script: str | tuple[float, str], flags: str = "", **options: Any) -> Result:
    return harness.run(f"pvtsm~ -live {flags}", len(x) / options.get("rate", RATE), timed(script), inputs=[x],
                       signal_outlets=1, message_outlets=[1], **options)


def replies(result: Result, selector: str) -> list[tuple[float, ...]]:
    """(seconds, values ...) of each reply of that name."""
    return [(event.seconds, *map(float, event.atoms[1:])) for event in result.events if event.atoms[0] == selector]
