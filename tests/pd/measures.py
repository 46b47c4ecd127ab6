"""Sounds and measures for the papers' claims about the modes."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from harness import RATE
from signals import clock, db, recording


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


def drum(name: str = "drum_snare_hard.flac", seconds: float = 0.15) -> np.ndarray:
    x = recording(name, seconds)
    return x * np.clip(np.arange(len(x), 0, -1) / 1500, 0, 1)


def magnitudes(x: np.ndarray, size: int, centres: np.ndarray) -> np.ndarray:
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(x, (size // 2, size)), size)
    return np.abs(np.fft.rfft(frames[np.round(centres).astype(int)] * signal.get_window("hann", size)))


def spectrum_level(x: np.ndarray, low: float, high: float) -> float:
    hertz, power = signal.welch(x, RATE, "blackmanharris", 4096)
    return db(power[(hertz >= low) & (hertz <= high)].sum())


def loudness_error(y: np.ndarray, wanted: np.ndarray, factor: float = 1, per_octave: int = 12) -> float:
    """The relative error of loudness in bands, with `wanted` read `factor` times slower."""
    centres = np.arange(0.1 * RATE, len(wanted) - 0.1 * RATE, 1024)
    edges = np.unique(np.round(30 * 2 ** (np.arange(9 * per_octave + 1) / per_octave) * 2048 / RATE).astype(int))
    got, due = (np.add.reduceat(magnitudes(x, 2048, at) ** 2, edges, 1)[:, :-1] ** 0.3
                for x, at in ((y, centres * factor), (wanted, centres)))
    return db(np.sum((got - due) ** 2) / np.sum(due**2))


def peakiness(x: np.ndarray) -> float:
    """The mean kurtosis of short frames, in dB: high for pulses, low once their phases are lost."""
    frames = x[: len(x) // 1024 * 1024].reshape(-1, 1024)[4:-4]
    return float(np.mean(10 * np.log10(np.mean(frames**4, 1) / np.mean(frames**2, 1) ** 2)))


def ripple(x: np.ndarray) -> float:
    """How far the spectrum of a third of a second strays from flat, in dB. Ringing adds to it."""
    power = magnitudes(x, 4096, np.arange(RATE // 2, len(x) - RATE // 2, 1024))[:, 20:1400] ** 2
    return float(np.std(10 * np.log10(power[: len(power) // 12 * 12].reshape(-1, 12, power.shape[1]).mean(1))))


def attacks(x: np.ndarray, expected: np.ndarray, reach: float = 0.08) -> tuple[np.ndarray, float]:
    """When the energy leaps near each expected time, and the mean pre-echo in dB."""
    total = np.cumsum(np.pad(x, (0, RATE)) ** 2)

    def energy(at: np.ndarray, start: float, stop: float) -> np.ndarray:
        return total[at + round(stop * RATE)] - total[at + round(start * RATE)]

    near = np.round(expected * RATE).astype(int)[:, None] + np.arange(-round(reach * RATE), round(reach * RATE))
    leaps = np.sqrt(energy(near, 0, 0.006) + 1e-12) - np.sqrt(energy(near, -0.006, 0) + 1e-12)
    at = near[np.arange(len(near)), leaps.argmax(1)]
    return at / RATE, float(np.mean([max(-60, db(r)) for r in energy(at, -0.05, -0.004) / energy(at, 0, 0.02)]))
