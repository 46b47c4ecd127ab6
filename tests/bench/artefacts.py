"""Twenty artefacts of stretching, measured on any stretcher. Lower is better in every row."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile as sf
from scipy import signal

from harness import RATE, installed
from measures import attacks, audible, bands, loudness_error, partial_error, peakiness, ripple, spectra
from signals import clock

SAMPLES = installed("sonic-pi-samples", "loop_amen.flac").parent
HITS = "drum_snare_hard drum_cymbal_closed elec_wood drum_cowbell tabla_na perc_snap drum_heavy_kick".split()
STRETCHES = [(0.7, 0), (1.5, 0), (4.1, 0)]  # (stretch, semitones)
SHIFTS = [(1, -5), (1, 7), (2, 3)]
Settings = Sequence[tuple[float, float]]
Stretcher = Callable[[np.ndarray, float, float, bool], np.ndarray]  # samples x channels, stretch, semitones, formant


class Unsupported(Exception):
    """The stretcher has no such feature."""


def fit(y: np.ndarray, length: int) -> np.ndarray:
    return np.pad(y[:length], [(0, max(0, length - len(y)))] + [(0, 0)] * (y.ndim - 1))


def load(path: Path, seconds: float = 6) -> np.ndarray:
    x, rate = sf.read(path, always_2d=True)
    x = signal.resample_poly(x[: round(seconds * rate)], RATE, rate)
    return 0.3 * x / np.abs(x).max()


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
            yield loudness_error(y, sung(factor, 2 ** (semitones / 12)), per_octave=48, aligned=True)

    def phasiness(self) -> Iterator[float]:
        def spoken(factor: float) -> np.ndarray:
            t = clock(3 * factor) / factor
            pitch = 120 * self.tuning * 2 ** (0.25 * np.sin(2 * np.pi * 1.3 * t) + 0.1 * np.sin(2 * np.pi * 3.1 * t))
            return self.voice(pitch, lambda f: 0.02 / (1 + f / 1500)) * (0.6 - 0.4 * np.cos(2 * np.pi * 3 * t))

        for factor, _ in STRETCHES:
            yield abs(peakiness(spoken(factor), margin=8) - peakiness(self.run(spoken(1), factor), margin=8))

    def drums(self, settings: Settings) -> Iterator[tuple[float, ...]]:
        times = 0.4 + 0.4 * np.arange(len(self.hits)) + self.random().uniform(0, 0.05, len(self.hits))
        x = np.zeros(round((times[-1] + 0.6) * RATE))
        for time, name in zip(times, self.hits):
            hit = load(SAMPLES / f"{name}.flac", 0.2)[:, 0]
            x[round(time * RATE):][: len(hit)] += hit * np.clip(np.arange(len(hit), 0, -1) / 2000, 0, 1)
        before = attacks(x, times)
        for factor, semitones in settings:
            after = attacks(self.run(x, factor, semitones), before.times * factor)
            yield (after.pre_echo, np.mean(np.abs(after.punch - before.punch)),
                   1000 * np.mean(np.abs(after.times - before.times * factor)))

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
            yield (audible(np.mean(np.abs(tracks[:, 8:] - steady) ** 2) / 0.03**2),
                   attacks(treble, times * factor).pre_echo)

    def noise(self) -> Iterator[tuple[float, float]]:
        x = 0.06 * self.random().standard_normal(2 * RATE)
        for factor in (2, 4.1, 10.2):
            y = self.run(x, factor)
            fresh = self.random().standard_normal(len(y))
            yield (abs(ripple(y, margin=1) - ripple(fresh, margin=1)),
                   abs(audible(np.mean(y[RATE:-RATE] ** 2) / 0.06**2)))

    def aliasing(self) -> Iterator[float]:
        hertz = self.tuning * np.array([3000, 7000, 15500, 18000])
        for semitones in (9, 12):
            y = self.run(self.partials(hertz, 0.07, 2), 1, semitones)
            grid, power = signal.welch(y[RATE // 2: -RATE // 2], RATE, "blackmanharris", 8192)
            wanted = np.abs(grid[:, None] - hertz[:2] * 2 ** (semitones / 12)).min(1) < 60
            yield audible(power[~wanted].sum() / (power[wanted].sum() + 1e-30))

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
                yield (loudness_error(y, x, factor, aligned=True),
                       loudness_error(back, x, per_octave=24, size=4096, aligned=True),
                       loudness_error(back, x, per_octave=3, size=512, aligned=True),
                       abs(audible(np.mean(y**2) / np.mean(x**2))))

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
                yield audible(np.mean(np.abs(image(self.run(x, factor)) - image(x)) ** 2))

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
