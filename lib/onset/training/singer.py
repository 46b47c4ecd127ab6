"""A singer made of spoken syllables: their consonants as recorded, and their vowels stretched over a new pitch."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.random import Generator
from scipy import fft, ndimage, signal

from players import are_tied, flutter, pitch_line
from sounds import LENGTH, RATE, Note, Stem, add, between, burst, hertz_of, sawtooth, wander

VOICES = Path("/usr/share/klettres")
SIZE, HOP = 1024, 256
FRAME_RATE = RATE / HOP
HERTZ = fft.rfftfreq(SIZE, 1 / RATE)
LONGEST_CONSONANT = 22  # frames
SILENT_DB = -70


@dataclass
class Syllable:
    """Levels are dB from the vowel's, by frame and bin."""
    hiss: np.ndarray  # the samples before the voice starts
    hum: np.ndarray  # a voiced consonant
    vowel: np.ndarray
    coda: np.ndarray  # the samples after the voice stops


def run_around(flags: np.ndarray, at: int) -> tuple[int, int]:
    runs = ndimage.label(flags | (np.arange(len(flags)) == at))[0]
    inside = np.nonzero(runs == runs[at])[0]
    return inside[0], inside[-1] + 1


@lru_cache(maxsize=None)
def syllable(path: Path) -> Syllable:
    sound, rate = sf.read(path, always_2d=True, dtype="float32")
    sound = signal.resample_poly(sound[:, 0], RATE, rate)
    power = np.abs(signal.stft(sound, nperseg=SIZE, noverlap=SIZE - HOP)[2].T) ** 2 + 1e-14
    loudness = ndimage.uniform_filter1d(power[:, (HERTZ > 250) & (HERTZ < 3500)].sum(1), 3)
    low, peak = power[:, (HERTZ > 70) & (HERTZ < 600)].sum(1), int(loudness.argmax())
    first, last = run_around(loudness > 0.12 * loudness[peak], peak)
    voiced = (low > 0.01 * low[peak]) & (low > 0.2 * power.sum(1))
    voiced[first:last] = True
    starts, stops = run_around(voiced, peak)
    scale = np.sqrt(power[first:last].sum(1).mean())
    # Smoothing across 300 Hz takes out the speaker's harmonics.
    levels = 10 * np.log10(ndimage.gaussian_filter1d(power / scale**2, 3, axis=1))
    hiss = sound[max(0, starts - LONGEST_CONSONANT) * HOP: (starts + 1) * HOP] / scale
    coda = sound[stops * HOP:][: LONGEST_CONSONANT * HOP] / scale
    return Syllable(hiss * signal.windows.tukey(len(hiss), 0.15), levels[max(starts, first - 14): first],
                    levels[first:last], coda * signal.windows.tukey(len(coda), 0.3))


def held(vowel: np.ndarray, frames: int) -> np.ndarray:
    """The vowel begins at its own pace, and then is drawn out at an even level."""
    head = min(6, len(vowel) - 1, frames - 1)
    places = np.r_[np.arange(head), np.linspace(head, max(head, 0.85 * (len(vowel) - 1)), frames - head)]
    levels = vowel[np.rint(places).astype(int)]
    levels[head:] = ndimage.uniform_filter1d(levels[head:], 1 + 2 * (frames // len(vowel)), axis=0, mode="nearest")
    total = 10 * np.log10((10 ** (levels / 10)).sum(1, keepdims=True))
    return np.asarray(levels - total * 0.8 * np.minimum(np.arange(frames)[:, None] / 6, 1))


def words(random: Generator, notes: list[Note]) -> list[list[Note]]:
    """The notes of each syllable. Those after its first begin with nothing but a change of pitch."""
    groups: list[list[Note]] = []
    melisma = random.uniform(0.15, 0.8)
    for before, note in zip([None, *notes], notes):
        if before and are_tied(before, note) and before.pitch != note.pitch and random.random() < melisma:
            groups[-1].append(note)
        else:
            groups.append([note])
    return groups


def sing(random: Generator, notes: list[Note]) -> Stem:
    voices = sorted({path.parent for path in VOICES.glob("*/*/*.ogg")})
    paths = sorted(voices[random.integers(len(voices))].glob("*.ogg"))
    levels = np.full((LENGTH // HOP + 2, len(HERTZ)), SILENT_DB - 30, "f4")
    consonants, diction, sung_until = np.zeros(LENGTH), between(random, 0.3, 1.5), 0.0
    stem = Stem(consonants, [note.start for note in notes], legato=True)
    groups = words(random, notes)
    for group, following in zip(groups, [*groups[1:], None]):
        spoken, note = syllable(paths[random.integers(len(paths))]), group[0]
        first, last = round(note.start * FRAME_RATE), min(round(group[-1].end * FRAME_RATE), len(levels))
        rest, gain = note.start - sung_until, note.velocity / 127
        room = int(np.clip(0.4 * note.length, 0.04, 0.12) * FRAME_RATE)
        hum = spoken.hum[-room:]
        hiss = spoken.hiss[-room * HOP:] * np.minimum(np.arange(len(spoken.hiss[-room * HOP:])) / 200, 1)
        voiced = first - len(hum)
        if np.abs(hiss).max() > 0.15 or note.pitch == notes[notes.index(note) - 1].pitch or rest > 0.02:
            levels[max(0, voiced - int(random.uniform(0.3, 1) * room) * (len(hum) < 5)): voiced] -= 35
            add(consonants, voiced / FRAME_RATE - (len(hiss) - HOP) / RATE, diction * gain * hiss)
        sung = np.r_[hum, held(spoken.vowel, max(2, last - first))]
        levels[voiced:last] = sung[: last - voiced] + 20 * np.log10(gain)
        if len(hum) > 4:
            stem.unsure.append(voiced / FRAME_RATE)
        if rest > 0.3 and random.random() < 0.7:
            breath = burst(random, between(random, 1000, 4000), 1e-4, 0.03)[: RATE // 4]
            breath *= np.exp(np.arange(len(breath)) / (0.03 * RATE)) * np.hanning(len(breath))
            add(consonants, note.start - 0.3, between(random, 0.005, 0.15) * breath)
        sung_until = group[-1].end
        if not following or not are_tied(group[-1], following[0]):
            fade = min(int(random.uniform(3, 25)), (last - first) // 2)
            levels[last - fade: last] -= 25 * np.linspace(0, 1, fade)[:, None] ** 2
            add(consonants, sung_until, diction * gain * spoken.coda)
    freedom = random.uniform(0.3, 1)
    pulses = np.diff(sawtooth(hertz_of(pitch_line(random, notes, between(random, 0.04, 0.17), freedom))), prepend=0)
    pulses *= (1 + between(random, 0.01, 0.2) * wander(random, 120)) / pulses.std()
    breath = np.diff(random.standard_normal(LENGTH + 1)) * between(random, 0.05, 0.8) * flutter(random)
    spectra = signal.stft((pulses + breath).astype("f4"), nperseg=SIZE, noverlap=SIZE - HOP)[2]
    gains = ndimage.uniform_filter1d(10 ** (levels / 20), 2, axis=0)[: spectra.shape[1]].T
    voice = signal.istft(spectra * gains, nperseg=SIZE, noverlap=SIZE - HOP)[1][:LENGTH]
    stem.sound = consonants + np.sqrt(SIZE / 1.5) * voice * flutter(random)
    return stem
