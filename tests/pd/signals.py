"""Test sounds, ways to play them through [pvtsm~], and measures of what comes out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import soundfile as sf
from scipy import signal

import harness
from harness import RATE, Result, Script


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


def live(x: np.ndarray, *script: str | tuple[float, str], flags: str = "", **options: Any) -> Result:
    return harness.run(f"pvtsm~ -live {flags}", len(x) / options.get("rate", RATE), timed(script), inputs=[x],
                       signal_outlets=1, message_outlets=[1], **options)


def replies(result: Result, selector: str) -> list[tuple[float, ...]]:
    """(seconds, values ...) of each reply of that name."""
    return [(event.seconds, *map(float, event.atoms[1:])) for event in result.events if event.atoms[0] == selector]


def part(x: np.ndarray, start: float, stop: float, rate: int = RATE) -> np.ndarray:
    return x[round(start * rate): round(stop * rate)].squeeze()


def db(ratio: float) -> float:
    """Of powers."""
    return float(10 * np.log10(ratio + 1e-30))


def level(x: np.ndarray) -> float:
    return db(np.mean(x**2))


def error(y: np.ndarray, wanted: np.ndarray) -> float:
    """The largest difference, in dB below the peak of what was wanted."""
    return db((np.abs(y.squeeze() - wanted).max() / np.abs(wanted).max()) ** 2)


def clicks(y: np.ndarray, skip: float = 0.2) -> float:
    """The highest peak above 4 kHz after the first `skip` seconds, in dB below `sine`."""
    treble = signal.sosfilt(signal.butter(8, 4000, "high", fs=RATE, output="sos"), y.squeeze())
    return db((np.abs(treble[round(skip * RATE): -256]).max() / 0.5) ** 2)


def pitch(y: np.ndarray, rate: int = RATE) -> float:
    """The frequency of the strongest partial."""
    size = 1 << 20
    logs = np.log(np.abs(np.fft.rfft(y * signal.get_window("hann", len(y)), size)) + 1e-30)
    top = int(logs[1:-1].argmax()) + 1
    below, middle, above = logs[top - 1: top + 2]
    return float(top + (above - below) / (2 * (2 * middle - below - above))) * rate / size
