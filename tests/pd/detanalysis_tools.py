"""Signals with known partials, and the lists that [detanalysis~] or [sigmund~] make of them."""

import numpy as np
from numpy.typing import ArrayLike

import harness
from harness import RATE, Script
from measures import db
from signals import clock, noise

SIZE, HOP = 2048, 512
Frames = dict[int, np.ndarray]  # by the sample at which they were sent


def tones(hertz: ArrayLike, amplitudes: ArrayLike, seconds: float, rate: int = RATE) -> np.ndarray:
    """Steady cosines; each starts at a phase of as many radians as it has hertz."""
    each = np.atleast_1d(hertz)
    return (np.asarray(amplitudes) * np.cos(2 * np.pi * np.outer(clock(seconds, rate), each) + each)).sum(1)


def glide(hertz: np.ndarray) -> np.ndarray:
    return np.cos(2 * np.pi * np.cumsum(hertz, axis=0) / RATE)


def midi(hertz: ArrayLike) -> np.ndarray:
    return 69 + 12 * np.log2(np.asarray(hertz) / 440)


def decibels(part: np.ndarray, whole: np.ndarray) -> float:
    return db(np.sum(part**2) / np.sum(whole**2))


def by_frame(result: harness.Result, outlet: int = 0, rate: int = RATE) -> Frames:
    found: dict[int, list[list[float]]] = {}
    for event in result.events:
        if event.outlet == outlet:
            found.setdefault(round(event.seconds * rate), []).append([float(atom) for atom in event.atoms])
    return {sample: np.array(rows) for sample, rows in found.items()}


def frames(arguments: str, x: np.ndarray, script: Script = (), after: float = 0.3,
           name: str = "detanalysis~") -> Frames:
    """The first outlet's rows, from `after` seconds on."""
    result = harness.run(f"{name} {arguments}", len(x) / RATE, script, inputs=[x], message_outlets=[0])
    assert not result.errors
    return {sample: rows for sample, rows in by_frame(result).items() if after * RATE < sample <= len(x)}


def nearest(rows: np.ndarray, hertz: np.ndarray) -> np.ndarray:
    return rows[np.abs(rows[:, 1] - hertz[:, None]).argmin(1)]


def rms(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def steady_errors(flags: str, sigma: float) -> tuple[float, float]:
    """RMS errors in Hz and dB, on ten partials of amplitude 0.05 in white noise."""
    hertz = 300 + 700 * np.arange(10) + np.random.default_rng(5).uniform(0, 200, 10)
    found = frames(f"-npeak 40 {flags} peaks", tones(hertz, 0.05, 2) + 10 * sigma * noise(2))
    got = np.array([nearest(rows, hertz) for rows in found.values()])
    return rms(got[..., 1] - hertz), rms(20 * np.log10(got[..., 2] / 0.05))


def vibrato() -> tuple[np.ndarray, np.ndarray]:
    """Twelve harmonics, half a semitone deep at 5.5 Hz, and their frequencies at every sample."""
    numbers = np.arange(1, 13)
    hertz = np.outer(321 * 2 ** (0.5 / 12 * np.sin(2 * np.pi * 5.5 * clock(3))), numbers)
    return (0.15 / numbers * glide(hertz)).sum(1) + 0.01 * noise(3), hertz


def vibrato_error(flags: str, delay: int = SIZE // 2) -> float:
    x, hertz = vibrato()
    found = frames(f"-npeak 40 {flags} peaks", x)
    return rms([nearest(rows, hertz[at - delay])[:, 1] - hertz[at - delay] for at, rows in found.items()])


def partials_missed(flags: str) -> float:
    """Of 30 harmonics that fall by 2 dB each."""
    hertz = 213.7 * np.arange(1, 31)
    found = frames(f"-npeak 40 {flags} peaks", tones(hertz, 0.2 * 10 ** (-np.arange(30) / 10), 1) + 0.001 * noise(1))
    heard = sum(int((np.abs(nearest(rows, hertz)[:, 1] - hertz) < 5).sum()) for rows in found.values())
    return 30 - heard / frames_after(1)


def frames_after(seconds: float, after: float = 0.3) -> int:
    return int(seconds * RATE) // HOP - int(after * RATE) // HOP


def false_peaks(flags: str, x: np.ndarray) -> float:
    """A frame, in a signal that has no partials."""
    return sum(map(len, frames(f"-npeak 40 {flags} peaks", x).values())) / frames_after(len(x) / RATE)


def births(tracks: Frames) -> int:
    return sum(int((rows[:, 3] == 1).sum()) for rows in tracks.values())
