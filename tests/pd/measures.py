"""Measures of a sound, for the tests and the benchmarks alike."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, signal

from harness import RATE
from signals import clock

INAUDIBLE = -60.0  # errors stop here, so that no measure rewards digits nobody hears
LONG = 8192  # a window long enough to tell a bass note's partials apart


def part(x: np.ndarray, start: float, stop: float, rate: int = RATE) -> np.ndarray:
    return x[round(start * rate): round(stop * rate)].squeeze()


def db(ratio: float) -> float:
    """Of powers."""
    return float(10 * np.log10(ratio + 1e-30))


def audible(ratio: float) -> float:
    return max(INAUDIBLE, db(ratio))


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


def spectra(x: np.ndarray, size: int, centres: np.ndarray) -> np.ndarray:
    padded = np.pad(x, (size // 2 + RATE, size + RATE))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[np.round(centres).astype(int) + RATE]
    return np.fft.rfft(frames * signal.get_window("hann", size))


def bands(values: np.ndarray, per_octave: int) -> np.ndarray:
    """Sum bins (last axis) into bands from 30 Hz to 16 kHz, none narrower than one bin."""
    hertz = 30 * 2 ** (np.arange(9 * per_octave + 1) / per_octave)
    edges = np.unique(np.round(hertz * 2 * (values.shape[-1] - 1) / RATE).astype(int))
    return np.add.reduceat(values, edges, axis=-1)[..., :-1]


def spectrum_level(x: np.ndarray, low: float, high: float) -> float:
    hertz, power = signal.welch(x, RATE, "blackmanharris", 4096)
    return db(power[(hertz >= low) & (hertz <= high)].sum())


def band_levels(x: np.ndarray, edges: Sequence[float]) -> np.ndarray:
    hertz, power = signal.welch(x, RATE, nperseg=2048, noverlap=1920)
    return np.array([db(power[(hertz >= low) & (hertz < high)].sum()) for low, high in zip(edges, edges[1:])])


def loudness_error(y: np.ndarray, wanted: np.ndarray, factor: float = 1, per_octave: int = 12, size: int = 2048,
                   aligned: bool = False) -> float:
    """The relative error of loudness in bands, with `wanted` read `factor` times slower.

    `aligned` forgives a delay, for programs that do not make up for theirs.
    """
    centres = np.arange(0.1 * RATE, len(wanted) - 0.1 * RATE, max(size / 2, 512))

    def loudness(x: np.ndarray, at: np.ndarray) -> np.ndarray:
        return bands(np.abs(spectra(x, size, at)) ** 2, per_octave) ** 0.3

    due = loudness(wanted, centres)

    def miss(delay: int) -> float:
        return float(np.sum((loudness(y, centres * factor + delay) - due) ** 2) / np.sum(due**2))

    if not aligned:
        return audible(miss(0))
    coarse = min(range(-2048, 2049, 512), key=miss)
    return audible(min(miss(coarse + fine) for fine in (-256, -128, 0, 128, 256)))


def partial_error(y: np.ndarray, hertz: np.ndarray, amplitude: float) -> float:
    """What is left after taking out steady partials of the right amplitude and any phase."""
    errors = []
    for start in range(RATE // 2, len(y) - RATE + 1, RATE // 2):
        piece = y[start: start + RATE // 2]
        basis = np.exp(2j * np.pi * np.outer(clock(0.5), hertz))
        weights = np.linalg.lstsq(np.hstack([basis.real, basis.imag]), piece, rcond=None)[0]
        phase = np.angle(weights[: len(hertz)] - 1j * weights[len(hertz):])
        errors.append(np.mean((piece - amplitude * (basis @ np.exp(1j * phase)).real) ** 2))
    return audible(float(np.mean(errors)) / (len(hertz) * amplitude**2 / 2))


def unsteadiness(y: np.ndarray, hertz: Sequence[float] | np.ndarray) -> float:
    """What steady partials leave unexplained, in dB."""
    basis = np.exp(2j * np.pi * np.outer(np.arange(len(y)) / RATE, hertz))
    residue = np.linalg.lstsq(np.hstack([basis.real, basis.imag]), y, rcond=None)[1][0]
    return db(residue / np.sum(y**2))


def peakiness(x: np.ndarray, margin: int = 4) -> float:
    """The mean kurtosis of short frames, in dB: high for pulses, low once their phases are lost.

    `margin` frames are left out at either end.
    """
    frames = x[: len(x) // 1024 * 1024].reshape(-1, 1024)[margin:-margin]
    return float(np.mean(10 * np.log10(np.mean(frames**4, 1) / np.mean(frames**2, 1) ** 2)))


def pulsiness(x: np.ndarray) -> float:
    """The kurtosis, in dB, of what linear prediction leaves of the louder 50 ms frames of real speech."""
    x, size, order = signal.resample_poly(x, 80, 441), 400, 12
    found = []
    for frame in np.lib.stride_tricks.sliding_window_view(x, size)[:: size // 2]:
        if np.mean(frame**2) > np.mean(x**2) / 2:
            windowed = frame * np.hanning(size)
            lags = np.correlate(windowed, windowed, "full")[size - 1: size + order] * np.r_[1.0001, np.ones(order)]
            rest = signal.lfilter(np.r_[1, -linalg.solve_toeplitz(lags[:-1], lags[1:])], 1, frame)[order:]
            found.append(db(np.mean(rest**4) / np.mean(rest**2) ** 2))
    return float(np.mean(found))


def ripple(x: np.ndarray, margin: float = 0.5, frames: int = 12) -> float:
    """How far the mean spectrum of that many frames strays from flat, in dB. Ringing adds to it.

    Twelve frames last a third of a second. `margin` seconds are left out at either end.
    """
    power = np.abs(spectra(x, 4096, np.arange(margin * RATE, len(x) - margin * RATE, 1024))[:, 20:1400]) ** 2
    means = power[: len(power) // frames * frames].reshape(-1, frames, power.shape[1]).mean(1)
    return float(np.std(10 * np.log10(means + 1e-20)))


class Attacks(NamedTuple):
    times: np.ndarray  # at which the energy leaps
    pre_echo: float  # the mean, in dB, of the 50 ms before each against its first 20
    punch: np.ndarray  # the energy of the first 10 ms of each, in dB


def attacks(x: np.ndarray, expected: np.ndarray, reach: float = 1 / 12) -> Attacks:
    """The hit within `reach` seconds of each expected time."""
    total = np.cumsum(np.pad(x, (0, RATE)) ** 2)

    def energy(at: np.ndarray, start: float, stop: float) -> np.ndarray:
        return total[at + round(stop * RATE)] - total[at + round(start * RATE)]

    near = np.round(expected * RATE).astype(int)[:, None] + np.arange(-round(reach * RATE), round(reach * RATE))
    leaps = np.sqrt(energy(near, 0, 0.006) + 1e-12) - np.sqrt(energy(near, -0.006, 0) + 1e-12)
    at = near[np.arange(len(near)), leaps.argmax(1)]
    early = energy(at, -0.05, -0.004) / (energy(at, 0, 0.02) + 1e-20)
    return Attacks(at / RATE, float(np.mean([audible(ratio) for ratio in early])),
                   np.array([db(each) for each in energy(at, 0, 0.01)]))


def leap_times(y: np.ndarray) -> np.ndarray:
    """Where the amplitude leaps within 3 ms, by a tenth of its greatest leap or more. Hits may crowd."""
    span = round(0.003 * RATE)
    loud = np.sqrt(np.convolve(y**2, np.ones(span)) + 1e-12)
    rise = loud[span:] - loud[:-span]
    return signal.find_peaks(rise, height=0.1 * rise.max(), distance=0.01 * RATE)[0] / RATE


def hit_times(y: np.ndarray, gap: float = 0.006) -> np.ndarray:
    """Where the treble's power leaps to over a tenth of its peak."""
    power = np.convolve(np.diff(y.squeeze()) ** 2, np.ones(32))
    loud = np.flatnonzero(power > 0.1 * power.max())
    return loud[np.diff(loud, prepend=-RATE) > gap * RATE] / RATE


def hit_errors(y: np.ndarray, x: np.ndarray, turns: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`y` is the loop `x` after so many `turns`. For each hit: ms late, and dB that its peak is off."""
    def leaps(sound: np.ndarray, near: np.ndarray) -> np.ndarray:
        return np.round(attacks(np.pad(sound, (RATE, 0)), near / RATE + 1, 0.008).times * RATE).astype(int) - RATE

    def peaks(sound: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return np.array([np.abs(sound[max(at - 200, 0): at + 600]).max() for at in starts])

    rises = leaps(x, leaps(x, places * RATE))
    wanted = (np.arange(np.ceil(turns[-1]))[:, None] + rises / len(x)).ravel()
    due = np.searchsorted(turns, wanted[wanted < turns[-2000]])
    return (leaps(y, due) - due) * 1000 / RATE, 20 * np.log10(peaks(y, due) / np.resize(peaks(x, rises), len(due)))
