"""Stretches a scene with each window in turn, and measures what each gets wrong in each cell.

The error is loudness that lies outside all that the scene's partials could add up to at the new tempo, whatever their
phases. It is looked for through a short, a middling and a long window.
"""

import ctypes
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage

import library
from library import CELL_HZ, CELLS, LOCKED, LOOKS, RATE, RUN, Partial, Settings, address
from scenes import POINT, Composer, Tone, between

MOMENTS = 20  # that are judged in each scene
MARGIN = 0.22  # seconds at each end of the source that are not
STARTS = 0.2  # the share of scenes that are judged from the moment that they are played, and more closely there
SLIPS = np.linspace(-0.008, 0.008, 7)  # seconds of the source by which a moment may come early or late
QUIETEST = 10 ** (-55 / 20)  # of the loudest bin; what is under it does not count
LOUDNESS = 0.6  # the power of a magnitude that it is heard as
NOISE_REACH = 2.5  # times its mean magnitude, noise may add to a bin or take from it
LOWEST_BIN = 3  # under this a window holds too few periods to say anything
RISE = 0.004 * RATE
LOOK_OF_BIN = np.repeat(np.arange(len(LOOKS)), np.array(LOOKS) // 2)
BIN = np.concatenate([np.arange(size // 2) for size in LOOKS])
BIN_HZ = BIN * RATE / np.array(LOOKS)[LOOK_OF_BIN]


class Lesson(NamedTuple):
    """Arrays are by moment and cell."""

    features: np.ndarray
    loudness: np.ndarray  # on the scale of the errors
    errors: np.ndarray  # of each window, and last of the lock
    alone: np.ndarray  # how far it is a lone voice, whose pulses matter, from 0 to 1
    noise: np.ndarray | None  # its share of the power; not known of a recording


def partials(tones: list[Tone], factor: float, ratio: float, seed: int) -> Iterator[Partial]:
    """Tones are either all in phase, as the pulses of a voice are, or not at all."""
    random = np.random.default_rng(seed)
    for tone in tones:
        frequencies = np.ascontiguousarray(tone.hertz * np.float32(ratio / RATE))
        levels = np.ascontiguousarray(tone.levels * (frequencies < 0.45))
        phases = random.random(len(levels)) * random.choice([0.2, 1])
        for frequency, level, phase in zip(frequencies, levels, phases):
            yield Partial(address(frequency), address(level), len(level), POINT * factor, tone.start * factor * RATE,
                          RISE, phase)


class Hiss:
    """Noise with a colour of its own. Its level may wander, or be that of drums."""

    def __init__(self, composer: Composer) -> None:
        random = composer.random
        steps = random.normal(random.uniform(-0.6, 0.1), random.uniform(0, 0.7), 10)
        self.colour = np.exp(np.cumsum(steps))  # by octave
        self.colour /= self.colour.max()
        if random.random() < 0.15:
            rate = between(random, 2, 10)
            strokes = composer.cycles(rate)
            forces = random.uniform(0.2, 1, int(strokes.max()) + 1)[strokes.astype(int)]
            force, decay = between(random, 0.02, 0.5), between(random, 0.005, 0.2)
            self.level = force * forces * np.exp(-(strokes % 1) / rate / decay)
        else:
            self.level = (composer.maybe(0.5, 1e-4, 0.15)
                          * np.exp(composer.maybe(0.5, 0.2, 1) * (composer.wander(between(random, 1, 8)) - 1)))

    def gains(self, hertz: np.ndarray) -> np.ndarray:
        return np.interp(np.log2(hertz / 30 + 1), np.arange(len(self.colour)), self.colour)

    def sound(self, random: Generator, length: int) -> np.ndarray:
        size = 1 << length.bit_length()
        spectrum = np.fft.rfft(random.standard_normal(size)) * self.gains(np.fft.rfftfreq(size, 1 / RATE))
        return np.asarray(np.fft.irfft(spectrum)[:length] * self.level[np.arange(length) // POINT], "f4")

    def magnitudes(self, places: np.ndarray, ratio: float) -> np.ndarray:
        near = ndimage.maximum_filter1d(self.level, 1024 // POINT)[places // POINT]
        return np.outer(near, self.gains(BIN_HZ / ratio) * np.sqrt(0.3 * np.array(LOOKS) / ratio)[LOOK_OF_BIN])


def settings_for(random: Generator) -> Settings:
    semitones = random.choice([-1, 1]) * random.uniform(1, 12)
    npts = random.choice([8192, 4096, 2048], p=[0.94, 0.03, 0.03])
    if random.random() < 0.2:
        return Settings(1, semitones, random.choice([8, 12, 12, 25, 49, 49]), npts)
    slower = random.uniform(0.05, 1.5) if random.random() < 0.85 else random.uniform(1.5, 2.8)
    factor = np.exp(slower if random.random() < 0.7 else -random.uniform(0.05, 1.1))
    return Settings(factor, semitones * (random.random() < 0.25), 0, npts)


def by_cells(rows: np.ndarray, ratio: float = 1) -> np.ndarray:
    """Sums the judge's bins, of sound that has been transposed by that ratio, into the source's cells."""
    cells = np.minimum(np.round(BIN_HZ / ratio / CELL_HZ).astype(int), CELLS)
    return np.array([np.bincount(cells, row, CELLS + 1)[:CELLS] for row in rows], "f4")


class Judge:
    """Knows, for each moment and bin, the least and the greatest magnitude that would be right."""

    def __init__(self, least: np.ndarray, greatest: np.ndarray) -> None:
        loudest = np.array([greatest[:, LOOK_OF_BIN == look].max() for look in range(len(LOOKS))], "f4")
        self.floor = (QUIETEST * loudest)[LOOK_OF_BIN]
        self.softest, self.loudest = self.loudness_of(least), self.loudness_of(greatest)
        heard = (self.loudest - self.floor**LOUDNESS) ** 2
        self.weights = ((BIN >= LOWEST_BIN) / np.bincount(LOOK_OF_BIN, heard.sum(0))[LOOK_OF_BIN]).astype("f4")
        self.loudness = heard * self.weights

    def loudness_of(self, magnitudes: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(np.float32(LOUDNESS / 2) * np.log(magnitudes**2 + self.floor**2)))

    def errors(self, magnitudes: np.ndarray) -> np.ndarray:
        """From those at each slip, moment and bin. Each moment is judged at its best slip."""
        heard = self.loudness_of(magnitudes)
        wrong = (heard - np.clip(heard, self.softest, self.loudest)) ** 2 * self.weights
        return np.asarray(wrong[wrong.sum(2).argmin(0), np.arange(MOMENTS)])


def magnitudes_of(taps: ctypes.CDLL, tones: list[Tone], factor: float, ratio: float,
                  places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By moment and bin: of all the partials, of the loudest one, and of the voice whose pulses matter most."""
    total, most, pulses = np.zeros((3, MOMENTS, len(BIN)), "f4")
    for tone in tones:
        before = total.copy() if tone.pulses else total
        for partial in partials([tone], factor, ratio, 0):
            taps.pv_tap_bound(ctypes.byref(partial), address(places), MOMENTS, address(total), address(most))
        if tone.pulses:
            pulses = np.maximum(pulses, tone.pulses * (total - before))
    return total, most, pulses


def try_windows(taps: ctypes.CDLL, source: np.ndarray, settings: Settings, places: np.ndarray,
                judge: Judge) -> tuple[np.ndarray, np.ndarray]:
    """The features at those places, and the errors of each window and of the lock."""
    slips, errors = (SLIPS * RATE * max(settings.factor, 1)).astype(int), []
    slipped = np.add.outer(slips, (places * settings.factor).astype("i4"))
    for window in range(LOCKED + 1):
        output, features = library.stretch(taps, source, settings, window, places)
        heard = library.look(taps, output, slipped.ravel()).reshape(len(SLIPS), MOMENTS, -1)
        errors.append(by_cells(judge.errors(heard), 2 ** (settings.semitones / 12)))
    return features.astype("f2"), np.stack(errors, -1)


def lesson(path: Path, is_song: bool, seed: int) -> Lesson:
    taps, random = library.load(path), np.random.default_rng(seed)
    factor, semitones, delay_ms, _, _ = settings = settings_for(random)
    ratio, composer = 2 ** (semitones / 12), Composer(random, 2 * MARGIN + min(1.3, 3 / factor))
    tones, hiss, length = composer.scene(is_song), Hiss(composer), int(composer.seconds * RATE) // RUN * RUN
    if hiss.level.any() and random.random() < 0.06:
        tones = []
    source = hiss.sound(random, length)
    for partial in partials(tones, 1, 1, seed):
        taps.pv_tap_add_partial(ctypes.byref(partial), 0, length, address(source))

    first = MARGIN
    if not delay_ms and random.random() < STARTS:
        settings = settings._replace(start=random.choice([0, round(MARGIN * RATE)]))
        tones = [replace(tone, start=max(tone.start, settings.start / RATE)) for tone in tones]
        first = settings.start / RATE + random.uniform(0.01, 0.05) / max(factor, 1)
    places = (first + (composer.seconds - MARGIN - first) * np.linspace(0, 1, MOMENTS) ** (1 + (first != MARGIN)))
    places = (places * RATE).astype("i4")
    due = (places * factor).astype("i4")
    total, most, pulses = magnitudes_of(taps, tones, factor, ratio, due)
    noise = hiss.magnitudes(places, ratio).astype("f4")
    judge = Judge(np.maximum(2 * most - total - NOISE_REACH * noise, 0), total + NOISE_REACH * noise)
    features, errors = try_windows(taps, source, settings, places, judge)

    noisy, tonal, voiced = (by_cells(part**2 * (LOOK_OF_BIN == 1), ratio) + 1e-20 for part in (noise, total, pulses))
    alone = (np.sqrt(voiced).sum() / np.sqrt(tonal).sum()) ** 2 * voiced / (tonal + noisy / 10)
    return Lesson(features, by_cells(judge.loudness, ratio), errors, alone, noisy / (noisy + tonal))
