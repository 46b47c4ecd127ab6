"""Lessons from recordings, whose right result is not known, but of which one thing is: whether it is a lone voice.

Real voices are rougher than those of the scenes, and the network would not lock their harmonics without these. The
sounds come from Debian's klettres-data and sonic-pi-samples.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.random import Generator
from scipy import signal

import library
from library import CELL_HZ, CELLS, LOCKED, RATE, WINDOWS
from scenes import between
from trials import LOOK_OF_BIN, LOUDNESS, MOMENTS, Lesson, by_cells, settings_for

VOICES, SAMPLES = Path("/usr/share/klettres"), Path("/usr/share/sonic-pi/samples")
MUSIC = ("ambi_*", "bass_*", "guit_*", "loop_*", "tabla_*", "drum_tom*", "elec_b*", "perc_bell*")
HELD_BACK = ("loop_amen", "loop_garzul", "guit_em9", "ambi_choir", "ambi_sauna")  # since the tests use them
SECONDS = 2.5
VOICED_HZ = 7000
VOICE_WORTH, MUSIC_HARM = 0.06, 0.015  # of a lock, as shares of the loudness


@lru_cache(maxsize=None)
def sounds(are_voices: bool) -> list[list[Path]]:
    """By speaker, or each by itself."""
    if are_voices:
        return [paths for folder in sorted(VOICES.glob("*/*")) if (paths := sorted(folder.glob("*.ogg")))]
    return [[path] for kind in MUSIC for path in sorted(SAMPLES.glob(f"{kind}.flac"))
            if not path.name.startswith(HELD_BACK)]


def trimmed(path: Path, semitones: float) -> np.ndarray:
    sound, rate = sf.read(path, always_2d=True)
    sound = signal.resample_poly(sound[:, 0], round(48 * RATE / rate * 2 ** (-semitones / 12)), 48)
    loud = np.flatnonzero(np.abs(sound) >= 0.08 * np.abs(sound).max())
    return np.asarray(sound[max(0, loud[0] - RATE // 50): loud[-1] + RATE // 50] / (np.abs(sound).max() + 1e-9))


def performance(random: Generator, is_voice: bool) -> np.ndarray:
    """Syllables or samples, one after another, at times in a room."""
    paths, semitones = sounds(is_voice)[random.integers(len(sounds(is_voice)))], random.uniform(-4, 3)
    sound, at = np.zeros(int(SECONDS * RATE)), 0
    while at < len(sound):
        piece = trimmed(paths[random.integers(len(paths))], semitones)
        piece = piece[random.integers(max(1, len(piece) - len(sound))):][: len(sound) - at]
        sound[at: at + len(piece)] += random.uniform(0.4, 1) * piece
        at += max(RATE // 10, int(random.uniform(0.7, 1.1) * len(piece)))
    if random.random() < 0.4:
        time = np.arange(RATE // 2) / RATE
        tail = random.standard_normal(len(time)) * 1000 ** (-time / between(random, 0.1, 0.5))
        sound += between(random, 0.05, 0.4) * signal.oaconvolve(sound, tail / np.linalg.norm(tail))[: len(sound)]
    return np.asarray(0.3 * sound, "f4")


def lesson(path: Path, seed: int) -> Lesson:
    taps, random = library.load(path), np.random.default_rng(seed)
    is_voice = bool(random.random() < 0.6)
    source = performance(random, is_voice)
    if not is_voice and random.random() < 0.5:  # a voice that is not alone, or two pieces of music
        source += between(random, 0.3, 1.5) * performance(random, bool(random.random() < 0.5))
    places = (np.linspace(0.2, SECONDS - 0.2, 2 * MOMENTS) * RATE).astype("i4")
    _, features = library.stretch(taps, source, settings_for(random), LOCKED, places)
    loudness = by_cells(library.look(taps, source, places) ** (2 * LOUDNESS) * (LOOK_OF_BIN == 1))
    loudness *= (np.arange(CELLS) * CELL_HZ < VOICED_HZ) / loudness.sum()
    return Lesson(features.astype("f2"), loudness, loudness * (-VOICE_WORTH if is_voice else MUSIC_HARM),
                  np.zeros((*loudness.shape, WINDOWS), "f4"), 0 * loudness, is_known=False)
