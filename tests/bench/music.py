"""Fourteen more rows, on music that moves: notes change, parts overlap, hits crowd. Lower is better in every row."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

import pieces
from artefacts import SAMPLES, STRETCHES, Card, Settings, Stretcher, fit, load
from harness import RATE
from measures import LONG, audible, leap_times, loudness_error, pulsiness
from signals import clock


class MusicCard(Card):
    """`clips` are recordings of music, and `voices` of speech."""

    def __init__(self, stretcher: Stretcher, seed: int, clips: list[Path], hits: list[str], voices: list[Path]) -> None:
        super().__init__(stretcher, seed, clips, hits)
        self.voices, self.pieces = voices, pieces.compose(seed)

    def piece(self, name: str, settings: Settings) -> Iterator[float]:
        x = pieces.perform(self.pieces[name])
        for factor, semitones in settings:
            y = self.run(x, factor, semitones)
            yield pieces.spill(y, self.pieces[name], factor, semitones) if 0.5 < y.std() / x.std() < 2 else 0.0

    def all_pieces(self, settings: Settings) -> Iterator[float]:
        for name in self.pieces:
            yield from self.piece(name, settings)

    def soft_attacks(self, settings: Settings) -> Iterator[float]:
        """Quiet notes enter over a louder held one; what is heard of each in the 80 ms before it is due."""
        random = self.random()
        x = self.partials(self.tuning * np.array([131, 196, 262, 392]), 0.06, 3.6)
        entries = [(0.5 + 0.45 * i + random.uniform(0, 0.05), self.tuning * hertz)
                   for i, hertz in enumerate(random.permutation([900, 1400, 1900, 2400, 2900, 3400]))]
        t = clock(0.3)
        envelope = 0.02 * np.minimum(t / 0.01, 1) * (1 - t / 0.3)
        for start, hertz in entries:
            x[round(start * RATE):][: len(t)] += envelope * np.sin(2 * np.pi * hertz * t)
        smooth, before, margin = signal.get_window("blackman", 512), round(0.08 * RATE), round(0.01 * RATE)
        for factor, semitones in settings:
            y = self.run(x, factor, semitones)
            for start, hertz in entries:
                turned = y * np.exp(-2j * np.pi * hertz * 2 ** (semitones / 12) * np.arange(len(y)) / RATE)
                power, due = np.abs(signal.fftconvolve(turned, smooth, "same")) ** 2, round(start * factor * RATE)
                yield audible(power[due - before: due - margin].mean() / (power[due: due + before].max() + 1e-30))

    def rolls(self) -> Iterator[float]:
        """Uneven hits 30 to 70 ms apart; how far the attacks heard and the attacks due are from each other."""
        random = self.random()
        times = 0.3 + np.cumsum(random.uniform(0.03, 0.07, 24))
        x = np.zeros(round((times[-1] + 0.4) * RATE))
        for time in times:
            hit = load(SAMPLES / f"{random.choice(self.hits[1:5])}.flac", 0.03)[:, 0]
            x[round(time * RATE):][: len(hit)] += random.uniform(0.4, 1) * hit * np.exp(-np.arange(len(hit)) / 300)
        source = leap_times(x)
        due = source[np.abs(source[:, None] - times).argmin(0)]
        for factor, _ in STRETCHES:
            found = leap_times(self.run(x, factor))[:, None]
            lost, added = np.abs(found - due * factor).min(0), np.abs(found - source * factor).min(1)
            yield 1000 * (lost.mean() + added.mean()) / 2

    def speech(self) -> Iterator[float]:
        for path in self.voices:
            x = load(path).mean(1)
            for factor in (0.5, 1.5, 3):
                yield abs(pulsiness(self.run(x, factor)) - pulsiness(x))

    def harmony(self) -> Iterator[float]:
        """At mild factors a right result's long spectra are close to the source's own."""
        for path in self.clips:
            x = load(path, 4).mean(1)
            for factor in (0.8, 1.25):
                yield loudness_error(self.run(x, factor), x, factor, per_octave=96, size=LONG, aligned=True)

    def neighbours(self) -> Iterator[float]:
        """Two singers a semitone apart, one in each channel; and a singer beside drums. The left is judged."""
        first = self.pieces["duet"][0]
        left = pieces.perform([first])
        drums = fit(load(SAMPLES / "loop_amen_full.flac").mean(1), len(left))
        for right in (pieces.perform([replace(first, key=first.key + 1)]), drums):
            for factor, _ in STRETCHES:
                yield pieces.spill(self.run(np.stack([left, right], 1), factor)[:, 0], [first], factor)

    def rows(self) -> list[tuple[list[str], Callable[[], Iterator]]]:
        each_piece: list[tuple[list[str], Callable[[], Iterator]]] = [
            ([f"{name} spill dB"], partial(self.piece, name, STRETCHES)) for name in self.pieces]
        return [
            *each_piece,
            (["all pieces, tempo 4% off, spill dB"], lambda: self.all_pieces([(1.04, 0)])),
            (["all pieces, transposed, spill dB"], lambda: self.all_pieces([(1, -5), (1, 7)])),
            (["all pieces, stretch 12, spill dB"], lambda: self.all_pieces([(12, 0)])),
            (["soft attack pre-echo dB"], lambda: self.soft_attacks(STRETCHES)),
            (["roll timing ms"], self.rolls),
            (["speech pulses dB"], self.speech),
            (["recordings, harmony dB"], self.harmony),
            (["unrelated channels spill dB"], self.neighbours),
        ]
