"""Lessons from recordings. It is known whether each is a lone voice. And music that is only a little stretched should
have about the spectra of its source, which tells the windows apart.

Real voices are rougher than those of the scenes, and the network would not lock their harmonics without these. The
sounds come from Debian's klettres-data, fillets-ng-data-cs and -nl, and sonic-pi-samples.
"""

from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.random import Generator
from scipy import signal

import library
from library import CELL_HZ, CELLS, LOCKED, RATE, Settings
from scenes import between
from trials import LOOK_OF_BIN, LOUDNESS, MOMENTS, Judge, Lesson, by_cells, settings_for, try_windows

SYLLABLES, SENTENCES = Path("/usr/share/klettres"), Path("/usr/share/games/fillets-ng/sound")
SAMPLES = Path("/usr/share/sonic-pi/samples")
SPEAKERS = ("cs/*-m-*", "cs/*-v-*", "cs/*-hs-*", "cs/*-pap-*", "nl/*-m-*", "nl/*-v-*")  # of the sentences
MUSIC = ("ambi_*", "bass_*", "guit_*", "loop_*", "tabla_*", "drum_tom*", "elec_b*", "perc_bell*")
HELD_BACK = ("loop_amen", "loop_garzul", "guit_em9", "ambi_choir", "ambi_sauna")  # since the tests use them
SECONDS = 2.5
VOICED_HZ = 7000
MILDEST, BOLDEST = 1.05, 1.3  # stretches, or their inverses, at which a source stands for the right result


@lru_cache(maxsize=None)
def sounds(kind: str) -> list[list[Path]]:
    """By speaker, or each by itself."""
    if kind == "sentences":
        return [[path for path in sorted(SENTENCES.glob(f"*/{speaker}.ogg")) if sf.info(path).frames]
                for speaker in SPEAKERS]
    if kind == "syllables":
        return [paths for folder in sorted(SYLLABLES.glob("*/*")) if (paths := sorted(folder.glob("*.ogg")))]
    return [[path] for name in MUSIC for path in sorted(SAMPLES.glob(f"{name}.flac"))
            if not path.name.startswith(HELD_BACK)]


def trimmed(path: Path, semitones: float) -> np.ndarray:
    sound, rate = sf.read(path, always_2d=True)
    sound = signal.resample_poly(sound[:, 0], round(48 * RATE / rate * 2 ** (-semitones / 12)), 48)
    loud = np.flatnonzero(np.abs(sound) >= 0.08 * np.abs(sound).max())
    return np.asarray(sound[max(0, loud[0] - RATE // 50): loud[-1] + RATE // 50] / (np.abs(sound).max() + 1e-9))


def performance(random: Generator, is_voice: bool) -> np.ndarray:
    """Sentences, syllables or samples, one after another, at times in a room."""
    choices = sounds(random.choice(["sentences", "sentences", "syllables"]) if is_voice else "music")
    paths, semitones = choices[random.integers(len(choices))], random.uniform(-6, 3)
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
    is_voice = bool(random.random() < 0.55)
    is_mix = not is_voice and random.random() < 0.55  # two voices, a voice with music, or two pieces of music
    source = performance(random, is_voice or is_mix and random.random() < 0.6)
    if is_mix:
        other = performance(random, bool(random.random() < 0.5))
        source += between(random, 0.4, 1.5) * other * source.std() / (other.std() + 1e-6)
    places = (np.linspace(0.05, SECONDS - 0.2, MOMENTS) * RATE).astype("i4")
    magnitudes = library.look(taps, source, places) + np.float32(1e-9)
    if not is_voice and random.random() < 0.6:
        judge, factor = Judge(magnitudes, magnitudes), between(random, MILDEST, BOLDEST) ** random.choice([-1, 1])
        features, errors = try_windows(taps, source, Settings(factor, 0, 0, 8192), places, judge)
    else:
        features = library.stretch(taps, source, settings_for(random), LOCKED, places)[1].astype("f2")
        errors = np.zeros((MOMENTS, CELLS, LOCKED + 1), "f4")
    loudness = by_cells(magnitudes ** (2 * LOUDNESS) * (LOOK_OF_BIN == 1))
    loudness *= (np.arange(CELLS) * CELL_HZ < VOICED_HZ) / loudness.sum()
    return Lesson(features, loudness, errors, np.full_like(loudness, is_voice), None)
