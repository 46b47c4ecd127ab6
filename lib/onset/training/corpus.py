"""Makes pieces of random music with exact onset times: corpus.py OUT.npz COUNT SEED FONT.sf2 ..."""

import io
import sys

import numpy as np
import soundfile as sf
from numpy.random import Generator
from scipy import signal

import players
from players import RATE, Note, SoundFont, Stem

SECONDS = 8.0
TOGETHER = 0.03  # notes closer than this are one onset

# General MIDI programs, and the range of pitches around which a part is written.
FAMILIES = {
    "piano": ([0, 0, 0, 1, 2, 3, 4, 5, 6, 8, 11, 12], 45, 78),
    "guitar": ([24, 24, 25, 25, 26, 27, 28, 29, 30, 45, 46, 104, 105, 107], 48, 70),
    "strings": ([40, 40, 41, 42, 42, 48, 110], 52, 76),
    "winds": ([16, 19, 21, 22, 56, 57, 60, 61, 64, 65, 66, 68, 70, 71, 73, 75, 80, 81], 52, 76),
    "voice": ([52, 53, 54, 85], 50, 72),
    "bass": ([32, 33, 34, 35, 36, 38, 39, 43], 33, 43),
}
KINDS = ["piano", "piano", "guitar", "guitar", "strings", "strings", "winds", "voice", "drums", "mix", "mix", "mix",
         "ensemble", "steady", "strokes"]
CYMBALS = ["drum_cymbal_*", "drum_splash_*"]
STROKES = [*CYMBALS, "drum_[bhst]*", "drum_cowbell", "tabla_[gknt]*", "bd_*", "sn_*", "perc_bell*", "elec_*snare"]


def rhythm(random: Generator, grid: np.ndarray, steps: list[int]) -> list[tuple[float, float]]:
    """(start, time to the next) on the grid that the parts share, played a little unevenly."""
    places = np.cumsum([0, *random.choice(steps, len(grid))])
    times = grid[places[places < len(grid)]]
    times = times + random.uniform(0.001, 0.007) * random.standard_normal(len(times))
    return list(zip(times, np.diff([*times, SECONDS - 0.3])))


def part(random: Generator, grid: np.ndarray, family: str, chords: bool) -> list[Note]:
    struck = family in ("piano", "guitar")
    paces = [[1, 1, 2], [1, 2, 2, 4], [2, 2, 4, 6], [2, 4, 8, 12]]
    centre = int(random.integers(*FAMILIES[family][1:]))
    pitch, loudness, notes = centre, random.uniform(55, 105), []
    hold = random.choice([0.6, 0.95, 1.03, 1.03, *([2, 4] if struck else [])])
    for start, gap in rhythm(random, grid, paces[random.integers(0 if struck else 1, 4)]):
        pitch = int(np.clip(pitch + random.choice([-7, -5, -3, -2, -2, -1, 0, 1, 2, 2, 4, 5]), centre - 9, centre + 9))
        if random.random() < 0.08:
            continue
        below = random.choice([3, 4, 5, 7, 8, 12, 16, 19, 24], random.integers(4) if chords else 0, replace=False)
        for i, interval in enumerate([0, *below]):
            velocity = int(np.clip(loudness + 13 * random.standard_normal(), 30, 127))
            notes.append(Note(start + i * random.uniform(0, 0.007), gap * hold, max(28, pitch - interval), velocity))
    return notes


def drums(random: Generator, font: SoundFont, grid: np.ndarray) -> Stem:
    kit = [([35, 36], [2, 4, 6, 8]), ([37, 38, 38, 39, 40], [1, 3, 4, 8]), ([42, 42, 44, 46, 51, 54], [2]),
           ([41, 45, 48, 49, 57, 60, 63], [1, 7, 16])]
    notes = []
    for pitches, steps in kit:
        pitch = int(random.choice(pitches))
        notes += [Note(start, 0.5, pitch, int(random.integers(45, 127))) for start, _ in rhythm(random, grid, steps)]
    if random.random() < 0.5:
        return players.recorded_hits(random, notes, SECONDS, STROKES)
    return font.play(random, None, notes, SECONDS, False)


def strokes(random: Generator, font: SoundFont) -> Stem:
    """A few hits, loud and soft, each left to ring."""
    starts = np.cumsum(random.uniform([0.4, *[0.3] * 5], [0.5, *[2.5] * 5]))
    notes = [Note(start, 3, int(random.choice([36, 38, 41, 46, 46, 49, 51, 52, 55, 57])), int(random.integers(25, 127)))
             for start in starts[starts < SECONDS - 0.5]]
    if random.random() < 0.6:
        return players.recorded_hits(random, notes, SECONDS, CYMBALS if random.random() < 0.5 else STROKES)
    return font.play(random, None, notes, SECONDS, False)


def stem(random: Generator, font: SoundFont, grid: np.ndarray, family: str) -> Stem:
    if family == "steady":
        return players.steady(random, SECONDS)
    if family == "strokes":
        return strokes(random, font)
    if family == "drums":
        return drums(random, font, grid)
    struck = family in ("piano", "guitar", "bass")
    synthetic = random.random() < {"voice": 0.8, "strings": 0.35}.get(family, 0)
    chords = not synthetic and family != "bass" and random.random() < (0.6 if struck else 0.2)
    notes = part(random, grid, family, chords)
    if synthetic:
        sound, onsets = players.legato(random, notes, SECONDS)
    else:
        vibrato = random.random() < (0.1 if struck else 0.5)
        sound, onsets = font.play(random, int(random.choice(FAMILIES[family][0])), notes, SECONDS, vibrato)
    if random.random() < 0.7:
        players.add_handling(random, sound, notes, family == "voice")
    return sound, onsets


def record(random: Generator, sound: np.ndarray) -> np.ndarray:
    """A room, a microphone, a compressor and a lossy codec, each only some of the time."""
    if random.random() < 0.75:
        time = np.arange(RATE) / RATE
        tail = random.standard_normal(RATE) * 1000 ** (-time / random.uniform(0.2, 2.2)) * (time > 0.008)
        tail = signal.lfilter([1], [1, -random.uniform(0, 0.7)], tail)
        wet = signal.oaconvolve(sound, tail)[: len(sound)]
        sound = sound + 10 ** random.uniform(-1.1, 0.1) * wet * sound.std() / wet.std()
    if random.random() < 0.7:
        sound = sound + 10 ** random.uniform(-3.3, -1.5) * sound.std() * players.noise(random, len(sound))
    if random.random() < 0.5:
        sound = signal.lfilter([1, -random.uniform(-0.9, 0.9)], [1, -random.uniform(0, 0.7)], sound)
    if random.random() < 0.25:
        sound = signal.sosfilt(signal.butter(8, random.uniform(4000, 15000), fs=RATE, output="sos"), sound)
    if random.random() < 0.25:
        power = signal.lfilter([0.001], [1, -0.999], sound**2) / sound.var()
        sound = np.tanh(0.25 * sound / sound.std() / (0.1 + power) ** 0.25)
    sound = sound / np.abs(sound).max()
    if random.random() < 0.2:
        coded = io.BytesIO()
        sf.write(coded, 0.5 * sound, RATE, format="OGG")
        sound = 2 * sf.read(io.BytesIO(coded.getvalue()))[0]
    return sound


def piece(random: Generator, font: SoundFont, kind: str) -> Stem:
    beats = random.uniform(0.075, 0.19) * random.choice([1, 1, 1, 1, 3]) * (1 + 0.04 * random.standard_normal(110))
    grid = 0.4 + np.cumsum(beats)
    families = {"mix": ["drums", "bass", random.choice(["piano", "guitar"]), random.choice(["voice", "winds"])],
                "ensemble": list(random.choice(list(FAMILIES), 3))}.get(kind, [kind])
    stems = [stem(random, font, grid[grid < SECONDS - 0.5], family) for family in families]
    if not all(times for _, times in stems):
        return piece(random, font, kind)
    sound = np.sum([x / x.std() * 10 ** random.uniform(-0.4, 0) for x, _ in stems], axis=0)
    onsets: list[float] = []
    for time in sorted(time for _, times in stems for time in times):
        if not onsets or time - onsets[-1] > TOGETHER:
            onsets.append(time)
    bare = kind in ("steady", "strokes") and random.random() < 0.6
    return sound / np.abs(sound).max() if bare else record(random, sound), onsets


def main(out: str, count: str, seed: str, *paths: str) -> None:
    random, fonts = np.random.default_rng(int(seed)), [SoundFont(path) for path in paths]
    kinds = [KINDS[i % len(KINDS)] for i in range(int(count))]
    pieces = [piece(random, fonts[random.integers(len(fonts))], kind) for kind in kinds]
    onsets = np.array([(i, time) for i, (_, times) in enumerate(pieces) for time in times])
    np.savez(out, sounds=np.array([sound for sound, _ in pieces], "f4"), onsets=onsets, kinds=kinds)


if __name__ == "__main__":
    main(*sys.argv[1:])
