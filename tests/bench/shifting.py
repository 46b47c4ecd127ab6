"""Nine rows for a pitch shifter that is played through. Lower is better in every row."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from artefacts import fit, load
from harness import RATE
from measures import LONG, loudness_error, pitch
from music import MusicCard
from signals import clock, harmonics, live, replies

NEAR = [(1, -5), (1, 7)]
WIDE = [*NEAR, (1, 12)]


class ShiftingCard(MusicCard):
    """[pvtsm~ -live] after `messages`. `clips` are recordings of music."""

    def __init__(self, messages: list[str], seed: int, clips: list[Path], hits: list[str]) -> None:
        super().__init__(self.shift, seed, clips, hits, [])
        self.messages = messages
        self.delay = round(replies(live(np.zeros(RATE // 10), *messages, "latency"), "latency")[0][2])

    def shift(self, x: np.ndarray, factor: float, semitones: float, formant: bool) -> np.ndarray:
        rest = RATE // 4
        result = live(np.pad(x[:, 0], rest), *self.messages, f"transpose {semitones}", f"formant {formant:d}")
        return result.audio[rest + self.delay:]

    def note_delay(self) -> Iterator[float]:
        """Until a note that enters over a held fifth is at half its level, at the new pitch."""
        entry, level, smooth = RATE, 0.1, signal.get_window("hann", 1024)
        for hertz in self.tuning * np.array([660, 1400]):
            note = level * np.sin(2 * np.pi * hertz * clock(0.5)) * np.minimum(clock(0.5) / 0.002, 1)
            x = self.partials(self.tuning * np.array([110, 165]), level / 2, 1.5) + np.pad(note, (entry, 0))
            for semitones in -12, -5, 7, 12:
                carrier = np.exp(-2j * np.pi * hertz * 2 ** (semitones / 12) * clock(1.5))
                heard = np.abs(signal.fftconvolve(self.run(x, 1, semitones) * carrier, smooth, "same"))
                loud = np.flatnonzero(2 * heard[entry // 2:] / smooth.sum() > level / 2)
                yield 1000 * (loud[0] - entry // 2 + self.delay) / RATE if len(loud) else np.inf

    def worst_tuning(self) -> Iterator[float]:
        def cents(hertz: float, semitones: float) -> float:
            y = self.run(harmonics(np.full(2 * RATE, hertz), 0.1 / np.arange(1, 13), 1), 1, semitones)
            return float(abs(1200 * np.log2(pitch(y[RATE // 2:]) / hertz) - 100 * semitones))

        strings = self.tuning * np.array([41.2, 55, 82.4, 110, 146.8])
        yield max(cents(hertz, semitones) for hertz in strings for _, semitones in WIDE)

    def harmony(self) -> Iterator[float]:
        """The result is resampled to the source's pitch, so it should be the source, stretched."""
        for path in self.clips:
            x = load(path, 4).mean(1)
            for above, below in (3, 4), (3, 2):
                ratio = above / below
                back = signal.resample_poly(self.run(x, 1, 12 * np.log2(ratio)), above, below)
                yield loudness_error(fit(back, int(len(x) * ratio)), x, ratio, per_octave=96, size=LONG, aligned=True)

    def rows(self) -> list[tuple[list[str], Callable[[], Iterator]]]:
        return [
            (["note delay ms"], self.note_delay),
            (["tuning cents"], self.worst_tuning),
            (["all pieces, spill dB"], lambda: self.all_pieces(WIDE)),
            (["recordings, harmony dB"], self.harmony),
            (["vibrato error dB"], lambda: self.vibrato(NEAR)),
            (["drum pre-echo dB", "drum punch error dB"], lambda: (row[:2] for row in self.drums(NEAR))),
            (["soft attack pre-echo dB"], lambda: self.soft_attacks(NEAR)),
            (["formant error dB"], self.formants),
        ]
