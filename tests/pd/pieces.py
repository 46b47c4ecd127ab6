"""Short pieces that can be played at any tempo and pitch, so that the right result of stretching them is known."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harness import RATE
from measures import LONG, audible, spectra
from signals import clock

SECONDS = 3.2
HARMONICS = 16
RISE, RELEASE = 0.004, 0.03  # seconds


@dataclass
class Note:
    start: float
    length: float
    key: float  # MIDI; 0 is a burst of noise, which keeps its length when the piece is stretched
    level: float
    decay: float = np.inf
    vibrato: float = 0  # semitones


def compose(seed: int) -> dict[str, list[Note]]:
    random = np.random.default_rng(seed)
    tuning = random.uniform(-1, 1)
    bars = list(enumerate(random.permutation([0, 5, -2, 3]) + tuning))

    def chords(keys: tuple[int, ...], level: float, **more: float) -> list[Note]:
        return [Note(0.8 * bar, 0.8, key + root + random.normal(0, 0.04), level, **more)
                for bar, root in bars for key in keys]

    wide = (36, 43, 48, 52, 55, 59, 62, 64, 67, 72)
    bass = [Note(0.1 + 0.25 * i, 0.25, tuning + random.choice([28, 31, 33, 35, 36, 38, 40, 43]), 0.1, 0.6)
            for i in range(12)]
    drums = [Note(0.1 + 0.25 * i, 0.02, 0, 0.12, 0.004) for i in range(12)]
    return {
        "bass line": bass,
        "arpeggio": [Note(0.1 + 0.16 * i, 1.2, tuning + random.choice([45, 48, 52, 55, 57, 60, 64, 67, 69, 72, 76]),
                          0.04 * random.uniform(0.3, 1), 0.5) for i in range(18)],
        "chord changes": chords(wide, 0.015),
        "strings": chords(wide, 0.012, vibrato=0.1),
        "duet": [Note(0, SECONDS, tuning + key, 0.06, vibrato=0.5) for key in (60, random.choice([63, 64, 65]))],
        "song": [Note(0, SECONDS, tuning + 67, 0.06, vibrato=0.6), *chords((48, 52, 55, 60), 0.03, decay=1),
                 *(replace(note, level=0.05) for note in bass), *drums],
    }


def parts(notes: list[Note], factor: float = 1, semitones: float = 0) -> Iterator[np.ndarray]:
    """Each note by itself, played `factor` times slower. Attacks stay as quick as they were."""
    random = np.random.default_rng(0)
    for note in notes:
        slower = factor if note.key else 1
        t = clock(note.length * slower)
        wobble = np.sin(2 * np.pi * random.uniform(4.5, 6.5) * t / slower + random.uniform(0, 6))
        phase = 2 * np.pi * np.cumsum(440 * 2 ** ((note.key + semitones - 69 + note.vibrato * wobble) / 12)) / RATE
        if note.key:
            sound = np.sum([np.cos(k * phase + random.uniform(0, 6.3)) / k for k in range(1, HARMONICS + 1)], 0)
            sound *= np.minimum(t / RISE, 1) * np.minimum((t[-1] - t) / (RELEASE * slower), 1)
        else:
            sound = random.standard_normal(len(t))
        sound = note.level * sound * np.exp(-t / slower / note.decay)
        whole, at = np.zeros(round(SECONDS * factor * RATE)), round(note.start * factor * RATE)
        whole[at: at + len(sound)] = sound[: len(whole) - at]
        yield whole


def perform(notes: list[Note]) -> np.ndarray:
    return np.sum(list(parts(notes)), 0)


def spill(y: np.ndarray, notes: list[Note], factor: float, semitones: float = 0) -> float:
    """The share of energy below 8 kHz that exceeds all that the notes could add up to, whatever their phases."""
    at, top = np.arange(LONG / 2, len(y) - LONG / 2, 2048 * max(factor, 1)), 8000 * LONG // RATE
    room = sum(np.abs(spectra(part, LONG, at)[:, :top]) for part in parts(notes, factor, semitones))
    heard = (np.abs(spectra(y, LONG, at + delay)[:, :top]) for delay in (-512, 0, 512))
    return audible(min(np.sum(np.maximum(got - room, 0) ** 2) / (np.sum(got**2) + 1e-30) for got in heard))
