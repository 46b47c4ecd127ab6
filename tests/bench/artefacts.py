"""Twenty artefacts of stretching, measured on any stretcher. Lower is better in every row."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy import signal

from harness import RATE, installed
from signals import clock

SAMPLES = installed("sonic-pi-samples", "loop_amen.flac").parent
HITS = "drum_snare_hard drum_cymbal_closed elec_wood drum_cowbell tabla_na perc_snap drum_heavy_kick".split()
STRETCHES = [(0.7, 0), (1.5, 0), (4.1, 0)]  # (stretch, semitones)
SHIFTS = [(1, -5), (1, 7), (2, 3)]
INAUDIBLE = -60.0  # errors are clamped here, so that no row rewards digits nobody hears
Settings = Sequence[tuple[float, float]]
Stretcher = Callable[[np.ndarray, float, float, bool], np.ndarray]  # samples x channels, stretch, semitones, formant


class Unsupported(Exception):
    """The stretcher has no such feature."""


def db(ratio: float | np.ndarray) -> float:
    return max(INAUDIBLE, 10 * float(np.log10(ratio + 1e-30)))


def fit(y: np.ndarray, length: int) -> np.ndarray:
    return np.pad(y[:length], [(0, max(0, length - len(y)))] + [(0, 0)] * (y.ndim - 1))


def load(path: Path, seconds: float = 6) -> np.ndarray:
    x, rate = sf.read(path, always_2d=True)
    x = signal.resample_poly(x[: round(seconds * rate)], RATE, rate)
    return 0.3 * x / np.abs(x).max()


def spectra(x: np.ndarray, size: int, centres: np.ndarray) -> np.ndarray:
    padded = np.pad(x, (size // 2 + RATE, size + RATE))
    frames = np.lib.stride_tricks.sliding_window_view(padded, size)[np.round(centres).astype(int) + RATE]
    return np.fft.rfft(frames * signal.get_window("hann", size))


def bands(values: np.ndarray, per_octave: int) -> np.ndarray:
    """Sum bins (last axis) into bands from 30 Hz to 16 kHz, none narrower than one bin."""
    hertz = 30 * 2 ** (np.arange(9 * per_octave + 1) / per_octave)
    edges = np.unique(np.round(hertz * 2 * (values.shape[-1] - 1) / RATE).astype(int))
    return np.add.reduceat(values, edges, axis=-1)[..., :-1]


def loudness_error(y: np.ndarray, reference: np.ndarray, size: int, per_octave: int, factor: float = 1) -> float:
    """Relative error of band loudness, `reference` read `factor` times slower, at the best offset."""
    centres = np.arange(0.1 * RATE, len(reference) - 0.1 * RATE, max(size / 2, 512))

    def loudness(x: np.ndarray, at: np.ndarray) -> np.ndarray:
        return bands(np.abs(spectra(x, size, at)) ** 2, per_octave) ** 0.3

    wanted = loudness(reference, centres)

    def error(offset: int) -> float:
        return float(np.sum((loudness(y, centres * factor + offset) - wanted) ** 2) / np.sum(wanted**2))

    coarse = min(range(-2048, 2049, 512), key=error)
    return db(min(error(coarse + fine) for fine in (-256, -128, 0, 128, 256)))


def partial_error(y: np.ndarray, hertz: np.ndarray, amplitude: float) -> float:
    """What is left after taking out steady partials of the right amplitude and any phase."""
    errors = []
    for start in range(RATE // 2, len(y) - RATE + 1, RATE // 2):
        piece = y[start: start + RATE // 2]
        basis = np.exp(2j * np.pi * np.outer(clock(0.5), hertz))
        weights = np.linalg.lstsq(np.hstack([basis.real, basis.imag]), piece, rcond=None)[0]
        phase = np.angle(weights[: len(hertz)] - 1j * weights[len(hertz):])
        errors.append(np.mean((piece - amplitude * (basis @ np.exp(1j * phase)).real) ** 2))
    return db(float(np.mean(errors)) / (len(hertz) * amplitude**2 / 2))


def attacks(x: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """For each hit: where its energy jumps (s), its pre-echo (dB), and its first 10 ms of energy (dB)."""
    total = np.cumsum(np.pad(x, (0, RATE)) ** 2)

    def energy(at: np.ndarray, start: float, stop: float) -> np.ndarray:
        return total[at + round(stop * RATE)] - total[at + round(start * RATE)]

    found = []
    for centre in np.round(expected * RATE).astype(int):
        near = np.arange(centre - RATE // 12, centre + RATE // 12)
        at = near[np.argmax(np.sqrt(energy(near, 0, 0.006) + 1e-12) - np.sqrt(energy(near, -0.006, 0) + 1e-12))]
        found.append((at / RATE, db(energy(at, -0.05, -0.004) / (energy(at, 0, 0.02) + 1e-20)),
                      db(energy(at, 0, 0.01))))
    return np.array(found)


class Card:
    """The rows, for one stretcher. `seed` moves every frequency, phase and hit."""

    def __init__(self, stretcher: Stretcher, seed: int, clips: list[Path], hits: list[str]) -> None:
        self.stretcher, self.seed, self.clips, self.hits = stretcher, seed, clips, hits
        self.tuning = 2 ** self.random().uniform(-0.12, 0.12)

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def run(self, x: np.ndarray, factor: float, semitones: float = 0, formant: bool = False) -> np.ndarray:
        y = fit(self.stretcher(x.reshape(len(x), -1), factor, semitones, formant), round(len(x) * factor))
        return y if x.ndim == 2 else y[:, 0]

    def partials(self, hertz: np.ndarray, amplitude: float, seconds: float) -> np.ndarray:
        phases = self.random().uniform(0, 2 * np.pi, len(hertz))
        return amplitude * np.cos(2 * np.pi * np.outer(clock(seconds), hertz) + phases).sum(1)

    def voice(self, pitch: np.ndarray, envelope: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        phase = 2 * np.pi * np.cumsum(pitch) / RATE
        return sum(envelope(k * pitch) * np.cos(k * phase) for k in range(1, int(8000 / pitch.max())))

    def chord(self, settings: Settings) -> Iterator[float]:
        hertz = self.tuning * np.array([55, 82.4, 110, 138.6, 164.8, 220, 277.2, 329.6, 660, 1109, 2637, 5274])
        x = self.partials(hertz, 0.03, 3)
        for factor, semitones in settings:
            yield partial_error(self.run(x, factor, semitones), hertz * 2 ** (semitones / 12), 0.03)

    def vibrato(self, settings: Settings) -> Iterator[float]:
        def sung(factor: float, ratio: float) -> np.ndarray:
            pitch = 262 * self.tuning * 2 ** (0.6 / 12 * np.sin(2 * np.pi * 5.5 * clock(2 * factor) / factor))
            phase = 2 * np.pi * ratio * np.cumsum(pitch) / RATE
            return sum(0.08 / k * np.cos(k * phase + k * k) for k in range(1, 25))

        for factor, semitones in settings:
            y = self.run(sung(1, 1), factor, semitones)
            yield loudness_error(y, sung(factor, 2 ** (semitones / 12)), 2048, 48)

    def phasiness(self) -> Iterator[float]:
        def spoken(factor: float) -> np.ndarray:
            t = clock(3 * factor) / factor
            pitch = 120 * self.tuning * 2 ** (0.25 * np.sin(2 * np.pi * 1.3 * t) + 0.1 * np.sin(2 * np.pi * 3.1 * t))
            return self.voice(pitch, lambda f: 0.02 / (1 + f / 1500)) * (0.6 - 0.4 * np.cos(2 * np.pi * 3 * t))

        def peakiness(x: np.ndarray) -> float:
            frames = x[: len(x) // 1024 * 1024].reshape(-1, 1024)[8:-8]
            return float(np.mean(10 * np.log10(np.mean(frames**4, 1) / np.mean(frames**2, 1) ** 2)))

        for factor, _ in STRETCHES:
            yield abs(peakiness(spoken(factor)) - peakiness(self.run(spoken(1), factor)))

    def drums(self, settings: Settings) -> Iterator[tuple[float, float, float]]:
        times = 0.4 + 0.4 * np.arange(len(self.hits)) + self.random().uniform(0, 0.05, len(self.hits))
        x = np.zeros(round((times[-1] + 0.6) * RATE))
        for time, name in zip(times, self.hits):
            hit = load(SAMPLES / f"{name}.flac", 0.2)[:, 0]
            x[round(time * RATE):][: len(hit)] += hit * np.clip(np.arange(len(hit), 0, -1) / 2000, 0, 1)
        before = attacks(x, times)
        for factor, semitones in settings:
            after = attacks(self.run(x, factor, semitones), before[:, 0] * factor)
            yield (np.mean(after[:, 1]), np.mean(np.abs(after[:, 2] - before[:, 2])),
                   1000 * np.mean(np.abs(after[:, 0] - before[:, 0] * factor)))

    def clicks_over_chord(self) -> Iterator[tuple[float, float]]:
        hertz = self.tuning * np.array([196, 392, 587, 988, 1568, 2349])
        x, random = self.partials(hertz, 0.03, 4), self.random()
        times = 0.4 + 0.19 * np.arange(17) + random.uniform(0, 0.05, 17)
        for time in times:
            x[round(time * RATE):][:441] += 0.1 * random.standard_normal(441) * np.exp(-np.arange(441) / 60)
        smooth = signal.get_window("hann", 2048) / 1024
        for factor, _ in STRETCHES:
            y = self.run(x, factor)
            t = np.arange(len(y)) / RATE
            tracks = np.array([signal.fftconvolve(2 * y * np.exp(-2j * np.pi * f * t), smooth, "same") for f in hertz])
            tracks = tracks[:, RATE // 2: -RATE // 2: 441]
            steady = 0.03 * np.exp(1j * np.angle(tracks[:, :-8]))  # where each partial stood 80 ms earlier
            treble = signal.sosfilt(signal.butter(8, 5000, "high", fs=RATE, output="sos"), y)
            yield (db(np.mean(np.abs(tracks[:, 8:] - steady) ** 2) / 0.03**2),
                   np.mean(attacks(treble, times * factor)[:, 1]))

    def noise(self) -> Iterator[tuple[float, float]]:
        def ripple(x: np.ndarray) -> float:
            power = np.abs(spectra(x, 4096, np.arange(RATE, len(x) - RATE, 1024))[:, 20:1400]) ** 2
            short = power[: len(power) // 12 * 12].reshape(-1, 12, power.shape[1]).mean(1)
            return float(np.std(10 * np.log10(short + 1e-20)))

        x = 0.06 * self.random().standard_normal(2 * RATE)
        for factor in (2, 4.1, 10.2):
            y = self.run(x, factor)
            fresh = self.random().standard_normal(len(y))
            yield abs(ripple(y) - ripple(fresh)), abs(db(np.mean(y[RATE:-RATE] ** 2) / 0.06**2))

    def aliasing(self) -> Iterator[float]:
        hertz = self.tuning * np.array([3000, 7000, 15500, 18000])
        for semitones in (9, 12):
            y = self.run(self.partials(hertz, 0.07, 2), 1, semitones)
            grid, power = signal.welch(y[RATE // 2: -RATE // 2], RATE, "blackmanharris", 8192)
            wanted = np.abs(grid[:, None] - hertz[:2] * 2 ** (semitones / 12)).min(1) < 60
            yield db(power[~wanted].sum() / (power[wanted].sum() + 1e-30))

    def formants(self) -> Iterator[float]:
        def vowel(f: np.ndarray) -> np.ndarray:
            peaks = [(700, 130, 1), (1220, 140, 0.6), (2600, 200, 0.25), (3400, 250, 0.12)]
            return 0.03 * (0.15 / (1 + f / 800) + sum(a / (1 + ((f - c) / w) ** 2) for c, w, a in peaks))

        for pitch, semitones in ((130, 7), (210, -5), (130, -5), (210, 4)):
            y = self.run(self.voice(np.full(2 * RATE, pitch * self.tuning), vowel), 1, semitones, True)
            grid, power = signal.welch(y[RATE // 2: -RATE // 2], RATE, "flattop", 8192, scaling="spectrum")
            shifted = pitch * self.tuning * 2 ** (semitones / 12)
            hertz = np.arange(shifted, 4000, shifted)
            got = np.array([np.sqrt(2 * power[np.abs(grid - f) < 15].max()) for f in hertz])
            yield float(np.std(20 * np.log10(got / vowel(hertz) + 1e-9)))

    def recordings(self) -> Iterator[tuple[float, float, float, float]]:
        for path in self.clips:
            x = load(path).mean(1)
            for factor in (0.7, 1.5, 2.5):
                y = self.run(x, factor)
                back = fit(self.run(y, 1 / factor), len(x))
                yield (loudness_error(y, x, 2048, 12, factor), loudness_error(back, x, 4096, 24),
                       loudness_error(back, x, 512, 3), abs(db(np.mean(y**2) / np.mean(x**2))))

    def stereo(self) -> Iterator[float]:
        def image(x: np.ndarray) -> np.ndarray:
            left, right = (spectra(channel, 4096, np.arange(0, len(x), 2048)) for channel in x.T)
            ll, rr, lr = (bands((a * b.conj()).sum(0), 3) for a, b in ((left, left), (right, right), (left, right)))
            return np.stack([(ll - rr) / (ll + rr), 2 * lr / (ll + rr)])

        mono = [load(path, 3).mean(1) for path in self.clips[:2]]
        a, b = (fit(x, 3 * RATE) for x in mono)
        spaced = np.stack([a + 0.6 * np.roll(b, 23), 0.5 * np.roll(a, 11) + b], 1) / 2
        for x in [spaced, *(x for x in map(load, self.clips) if x.shape[1] == 2)]:
            for factor in (1.013, 1.5):
                yield db(np.mean(np.abs(image(self.run(x, factor)) - image(x)) ** 2))

    def rows(self) -> list[tuple[list[str], Callable[[], Iterator]]]:
        return [
            (["chord error dB"], lambda: self.chord(STRETCHES)),
            (["chord error, transposed dB"], lambda: self.chord(SHIFTS)),
            (["vibrato error dB"], lambda: self.vibrato(STRETCHES)),
            (["vibrato error, transposed dB"], lambda: self.vibrato(SHIFTS)),
            (["voice phasiness dB"], self.phasiness),
            (["drum pre-echo dB", "drum punch error dB", "drum timing ms"], lambda: self.drums(STRETCHES)),
            (["drum pre-echo, transposed dB"], lambda: (row[0] for row in self.drums(SHIFTS))),
            (["chord under clicks dB", "clicks over chord, pre-echo dB"], self.clicks_over_chord),
            (["noise ringing dB", "noise level error dB"], self.noise),
            (["aliasing dB"], self.aliasing),
            (["formant error dB"], self.formants),
            (["stereo image error dB"], self.stereo),
            (["recordings, forward dB", "recordings, round trip, pitch dB", "recordings, round trip, time dB",
              "recordings, level error dB"], self.recordings),
        ]

    def score(self, only: str = "") -> dict[str, float]:
        scores: dict[str, float] = {}
        for names, measure in self.rows():
            if any(only in name for name in names):
                try:
                    means = np.atleast_1d(np.mean(list(measure()), 0))
                except Unsupported:
                    continue
                scores.update(zip(names, np.round(means, 2).tolist()))
        return scores
