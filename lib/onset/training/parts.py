"""Random parts that fit together: they share a beat and a sequence of chords."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sounds import SECONDS, Note, between

SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
FLAMMED = (38, 40, 41, 45, 48, 60, 63, 64)  # snares and toms
LAST_START = SECONDS - 0.35


@dataclass
class Song:
    grid: np.ndarray  # the times of the semiquavers
    roots: np.ndarray  # the chord at each, as a degree of the scale
    key: int
    looseness: float  # seconds by which players miss the grid

    def pitch(self, degree: int) -> int:
        return int(self.key + 12 * (degree // 7) + SCALE[degree % 7])


def song(random: Generator) -> Song:
    steps = random.uniform(0.075, 0.2) * random.choice([1, 1, 1, 1, 1, 2, 3]) * (1 + 0.02 * random.standard_normal(110))
    steps *= 1 + random.choice([0, 0, 0.25]) * (-1) ** np.arange(110)
    grid = 0.2 + np.cumsum(steps)
    grid = grid[grid < LAST_START]
    return Song(grid, np.repeat(random.integers(7, size=30), random.choice([4, 8, 16]))[: len(grid)],
                int(random.integers(-6, 6)), between(random, 0.002, 0.014))


def rhythm(random: Generator, piece: Song, steps: list[int]) -> list[tuple[int, float, float]]:
    """Place on the grid, start, and time to the next."""
    places = np.cumsum([random.choice([0, 0, 0, *steps]), *random.choice(steps, len(piece.grid))])
    places = places[places < len(piece.grid)] if places[0] < len(piece.grid) else np.array([0])
    times = piece.grid[places] + (piece.looseness * random.standard_normal(len(places))).clip(-0.02, 0.02)
    return list(zip(places, times, np.diff([*times, SECONDS - 0.1])))


def velocity(random: Generator, usual: float, spread: float) -> int:
    return int(np.clip(usual + spread * random.standard_normal(), 25, 127))


def line(random: Generator, piece: Song, centre: int, slurred: bool, shortest: float = 0) -> list[Note]:
    """One note at a time, with rests and grace notes. Only those are shorter than `shortest` seconds."""
    paces = [[1, 1, 2], [1, 2, 2, 4], [2, 2, 4, 6], [2, 4, 8, 12]]
    home, usual, spread = centre * 7 // 12, random.uniform(60, 105), random.uniform(3, 14)
    hold = random.choice([1, 1, 1, 0.85, 0.6] if slurred else [1, 1, 0.9, 0.7, 0.4])
    degree, graces = home, random.choice([0, 0, 0.25])
    notes: list[Note] = []
    least = int(np.ceil(shortest / np.diff(piece.grid).mean()))
    for _, start, gap in rhythm(random, piece, [max(least, step) for step in paces[random.choice([0, 1, 1, 2, 2, 3])]]):
        degree = int(np.clip(degree + random.choice([-4, -2, -1, -1, -1, 0, 0, 1, 1, 1, 2, 3]), home - 5, home + 5))
        if notes and random.random() < 0.1:
            continue
        if gap > 0.2 and random.random() < graces:
            grace = random.uniform(0.05, 0.1) + shortest / 4
            notes.append(Note(start, grace, piece.pitch(degree + random.choice([-1, 1])), velocity(random, usual, 3)))
            start, gap = start + grace, gap - grace
        notes.append(Note(start, gap * hold, piece.pitch(degree), velocity(random, usual, spread)))
    return notes


def accompaniment(random: Generator, piece: Song, centre: int) -> list[Note]:
    """Chords, strummed or struck, or broken and left to ring."""
    broken, strum = random.random() < 0.45, random.choice([0.001, 0.003, 0.007])
    paces = [[1, 1, 2], [2], [2, 2, 4]] if broken else [[1, 2, 2, 3], [2, 4], [4], [4, 8, 16]]
    hold = random.choice([1, 2, 4, 6]) if broken else random.choice([0.4, 0.8, 1, 1, 1.5])
    usual, spread, notes = random.uniform(50, 100), random.uniform(4, 16), []
    for place, start, gap in rhythm(random, piece, paces[random.integers(len(paces))]):
        chord = [piece.pitch(degree) for degree in range(centre * 7 // 12 - 8, centre * 7 // 12 + 6)
                 if (degree - piece.roots[place]) % 7 in (0, 2, 4)]
        pitches = sorted(random.choice(chord, random.choice([1, 1, 2] if broken else [3, 4, 5]), replace=False))
        force = velocity(random, usual, spread)
        notes += [Note(start + i * strum * random.uniform(0.5, 1), gap * hold, int(pitch), velocity(random, force, 6))
                  for i, pitch in enumerate(pitches[:: random.choice([1, -1])])]
    return notes


def drums(random: Generator, piece: Song) -> list[Note]:
    """General MIDI keys, with ghost notes and flams."""
    kit = [([36], [2, 4, 6, 8]), ([37, 38, 38, 39, 40], [[8], [1, 3, 4, 8]][random.integers(2)]),
           ([42, 42, 44, 46, 51, 54, 69, 70], [[2], [1], [4], [1, 2]][random.integers(4)]),
           ([41, 41, 45, 48, 49, 57, 60, 63, 64], [[1, 7, 16], [2, 4, 6]][random.integers(2)])]
    notes, flams = [], random.choice([0, 0.1, 0.3, 0.6])
    for pitches, steps in [part for part in kit if random.random() < 0.8] or kit:
        pitch, usual, spread = int(random.choice(pitches)), random.uniform(35, 115), random.uniform(3, 25)
        for _, start, _ in rhythm(random, piece, steps):
            notes.append(Note(start, 0.5, pitch, velocity(random, usual, spread)))
            if pitch in FLAMMED and random.random() < flams:
                notes.append(Note(start + random.uniform(0.031, 0.065), 0.5, pitch, velocity(random, usual, 12)))
    return notes


def shaker(random: Generator, piece: Song) -> list[Note]:
    """Or a hi-hat, a tambourine or a ride."""
    key, spread = int(random.choice([42, 42, 44, 51, 54, 69, 70, 82])), random.uniform(3, 20)
    return [Note(start, 0.5, key, velocity(random, 85, spread))
            for _, start, _ in rhythm(random, piece, [[1], [2], [1, 1, 2], [4]][random.integers(4)])]


def strokes(random: Generator) -> list[Note]:
    """A few hits, loud and soft, each left to ring or at once repeated."""
    gaps = np.where(random.random(12) < 0.3, random.uniform(0.026, 0.05, 12), random.uniform(0.15, 2.2, 12))
    starts, force = 0.1 + np.cumsum(gaps), 100
    keys = random.choice([36, 38, 41, 46, 46, 49, 51, 52, 55, 57], random.integers(1, 5))
    notes: list[Note] = []
    for start, gap in zip(starts[starts < LAST_START], gaps):
        force = velocity(random, force, 12) if gap < 0.1 else int(between(random, 7 if gap > 0.2 else 30, 127))
        notes.append(Note(start, 3, notes[-1].pitch if notes and gap < 0.1 else int(random.choice(keys)), force))
    return notes


def low_notes(random: Generator) -> list[Note]:
    """From the bottom of a bass or a piano, with a rest after each."""
    starts = 0.1 + np.cumsum(random.uniform(0.5, 1.3, 16))
    return [Note(start, (after - start) * random.uniform(0.4, 0.8), int(random.integers(19, 34)),
                 velocity(random, 100, 12)) for start, after in zip(starts[starts < LAST_START], starts[1:])]
