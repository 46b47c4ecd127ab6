"""What every part of the corpus shares: notes, stems, noises and filters."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

RATE = 44100
SECONDS = 8.0
LENGTH = int(SECONDS * RATE)
TIME = np.arange(LENGTH) / RATE


@dataclass
class Note:
    start: float
    length: float
    pitch: int
    velocity: int

    @property
    def end(self) -> float:
        return self.start + self.length


@dataclass
class Stem:
    sound: np.ndarray
    onsets: list[float]
    unsure: list[float] = field(default_factory=list)  # where one listener would mark an onset and another not
    handling: np.ndarray | None = None  # the player's noises, which only a close microphone hears
    legato: bool = False


def between(random: Generator, low: float, high: float) -> float:
    """Even on a scale of ratios."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def hertz_of(pitch: np.ndarray) -> np.ndarray:
    return np.asarray(440 * np.exp2((pitch - 69) / 12))


def wander(random: Generator, hertz: float, length: int = LENGTH) -> np.ndarray:
    """A random curve of unit variance that turns about `hertz` times a second."""
    points = random.standard_normal(fft.next_fast_len(int(length / RATE * hertz * 2) + 4))
    smooth = signal.resample(points, 8 * len(points))
    return np.interp(np.arange(length) * (16 * hertz / RATE), np.arange(len(smooth)), smooth)


def smoothed(curve: np.ndarray, seconds: float) -> np.ndarray:
    """Through two one-pole filters, which together delay it by that long."""
    pole = np.exp(-2 / (seconds * RATE))
    return np.asarray(signal.lfilter([(1 - pole) ** 2], [1, -2 * pole, pole**2], curve - curve[0]) + curve[0])


def add(sound: np.ndarray, time: float, part: np.ndarray) -> None:
    place = sound[max(0, int(time * RATE)):][: len(part)]
    place += part[: len(place)]


def audible_at(sound: np.ndarray) -> float:
    """Seconds until the sound comes within 16 dB of its early peak."""
    level = np.abs(sound[: RATE // 4])
    return float(np.argmax(level > 0.16 * level.max())) / RATE


def equalised(random: Generator, sound: np.ndarray, decibels: float, knots: int = 9, slope: float = 0) -> np.ndarray:
    """Through a random causal filter, whose gain strays by about `decibels` at each knot. `slope` is dB an octave."""
    size = 4096
    octaves = np.log2(np.maximum(fft.rfftfreq(size, 1 / RATE), 40) / 40)
    gains = np.interp(octaves, np.linspace(0, 9, knots), decibels * random.standard_normal(knots)) + slope * octaves
    cepstrum = fft.irfft(gains * np.log(10) / 20) * np.r_[1, np.full(size // 2 - 1, 2), np.zeros(size // 2)]
    response = fft.irfft(np.exp(fft.rfft(cepstrum))) * np.hanning(2 * size)[size:]
    return np.asarray(signal.oaconvolve(sound.astype("f4"), response.astype("f4"))[: len(sound)])


def noise(random: Generator, length: int = LENGTH) -> np.ndarray:
    """Of unit power, and anything from white to brown."""
    sound = equalised(random, random.standard_normal(length, "f4"), random.uniform(0, 5), slope=random.uniform(-6.5, 0))
    return np.asarray(sound / sound.std())


def burst(random: Generator, hertz: float, rise: float, decay: float) -> np.ndarray:
    """Noise around `hertz`, with a peak of about 1."""
    since = TIME[: int((3 * rise + 9 * decay) * RATE) + 8]
    width = min(15000, hertz * random.uniform(0.4, 3))
    band = signal.lfilter(*signal.iirpeak(hertz, hertz / width, RATE), random.standard_normal(len(since)))
    shape = np.exp(-since / decay) * np.tanh(since / rise)
    return np.asarray(band * shape / (2 * band.std() * shape.max()))


def sawtooth(hertz: np.ndarray) -> np.ndarray:
    """With its corners rounded over two samples, against aliasing."""
    step = hertz / RATE
    phase = np.cumsum(step) % 1
    return np.asarray(2 * phase - 1 + np.maximum(0, 1 - phase / step) ** 2 - np.maximum(0, 1 - (1 - phase) / step) ** 2)
