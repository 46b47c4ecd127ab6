"""Random scenes that can be played at any tempo, so that the right result of stretching them is known.

A scene is a few sounds, each made of tones. Curves are arrays over the source's time, POINT samples apart.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import ndimage

from library import RATE

POINT = 32
TOP_HZ = 15000


@dataclass
class Tone:
    hertz: np.ndarray  # by partial and point
    levels: np.ndarray  # likewise
    start: float = -1  # seconds; an attack here is as short at any tempo
    pulses: float = 0  # how much it matters, from 0 to 1, that its harmonics stay in phase


def between(random: Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(low * (high / low) ** random.random())


class Composer:
    def __init__(self, random: Generator, seconds: float) -> None:
        self.random, self.seconds = random, seconds
        self.time = (np.arange(int(seconds * RATE / POINT) + 2) * POINT / RATE).astype("f4")

    def maybe(self, chance: float, low: float, high: float) -> float:
        return between(self.random, low, high) if self.random.random() < chance else 0

    def smoothed(self, curve: np.ndarray, seconds: float) -> np.ndarray:
        return np.asarray(ndimage.uniform_filter1d(curve, max(1, int(seconds * RATE / POINT)), mode="nearest"))

    def wander(self, hertz: float) -> np.ndarray:
        knots = self.random.standard_normal(int(2 * hertz * self.seconds) + 3)
        return self.smoothed(np.interp(2 * hertz * self.time, np.arange(len(knots)), knots), 0.3 / hertz)

    def cycles(self, hertz: float) -> np.ndarray:
        """Counts them, at a rate that may waver."""
        rate = hertz * (1 + self.maybe(0.5, 0.02, 0.15) * self.wander(hertz / 4))
        return np.asarray(np.cumsum(rate) * POINT / RATE + self.random.random())

    def wave(self, hertz: float) -> np.ndarray:
        return np.sin(2 * np.pi * self.cycles(hertz))

    def melody(self, seconds: float, leaps: float, slide: float) -> np.ndarray:
        notes = self.cycles(1 / seconds).astype(int)
        keys = np.cumsum(np.round(leaps * self.random.standard_normal(notes.max() + 1)))
        return self.smoothed(9 * np.tanh(keys / 9)[notes], min(slide, seconds))

    def syllables(self, cycles: np.ndarray) -> np.ndarray:
        along = np.minimum(cycles % 1 / self.random.uniform(0.5, 1), 1)
        return np.asarray(np.tanh(between(self.random, 0.7, 4) * np.sin(np.pi * along) ** 2))

    def tremolo(self, chance: float) -> np.ndarray:
        return 1 + min(self.maybe(chance, 0.2, 1.5), 1) * self.wave(between(self.random, 3, 14))

    def tone(self, keys: np.ndarray, ratios: np.ndarray, levels: np.ndarray, start: float = -1) -> Tone:
        hertz = np.outer(ratios, 440 * np.exp2((keys - 69) / 12)).astype("f4")
        heard = hertz.min(1) < TOP_HZ
        return Tone(hertz[heard], (levels * np.clip((TOP_HZ - hertz) / 2000, 0, 1)).astype("f4")[heard], start)

    def series(self, fewest: int, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Harmonic numbers, and their levels as a column."""
        ranks = np.arange(1.0, between(self.random, fewest, most) + 1)[:: 2 if self.random.random() < 0.1 else 1]
        ripple = np.exp(self.maybe(0.5, 0.2, 0.8) * self.random.standard_normal(len(ranks)))
        return ranks, (ripple / ranks ** self.random.uniform(0.5, 1.8))[:, None]

    def resonant(self, tone: Tone, pulses: float) -> Tone:
        """Through the formants of a voice or a body, which may move."""
        random = self.random
        hertz = tone.hertz / (1 + self.maybe(0.8, 0.03, 0.2) * self.wander(between(random, 1, 5))).astype("f4")
        gains = between(random, 0.03, 0.3) + sum(1 / (1 + ((hertz - centre) / between(random, 70, 300)) ** 2)
                                                 for centre in random.uniform([300, 900, 2300], [900, 2200, 3800]))
        # The pulses of a high voice are too close to be heard.
        return replace(tone, levels=tone.levels * gains * np.sqrt(tone.hertz / tone.hertz[0]),
                       pulses=pulses * float(np.clip(np.log2(600 / tone.hertz[0].mean()), 0, 1)))

    def line(self, key: float, seconds: float, vibrato: float, fewest: int, most: int) -> Tone:
        random = self.random
        keys = key + self.melody(seconds, between(random, 1, 6), between(random, 0.008, 0.25))
        keys += vibrato * self.wave(random.uniform(4, 8.5)) + self.maybe(0.4, 0.01, 0.15) * self.wander(12)
        ranks, levels = self.series(fewest, most)
        return self.tone(keys, ranks, levels * self.tremolo(0.1) * np.exp(self.maybe(0.5, 0.1, 0.5) * self.wander(2)))

    def singer(self) -> list[Tone]:
        random = self.random
        return [self.resonant(self.line(random.uniform(43, 82), between(random, 0.25, 1.5), between(random, 0.1, 1.8),
                                        12, 45), 0.5)]

    def player(self) -> list[Tone]:
        return [self.line(self.random.uniform(50, 92), between(self.random, 0.045, 0.4), self.maybe(0.3, 0.05, 0.5),
                          3, 20)]

    def soloist(self) -> list[Tone]:
        """Long notes with a vibrato and a strong fundamental, as a soprano, a flute or a violin has."""
        random = self.random
        return [self.line(random.uniform(55, 84), between(random, 0.5, 3), between(random, 0.2, 1.2), 4, 20)]

    def bass(self) -> list[Tone]:
        return [self.line(self.random.uniform(26, 48), between(self.random, 0.15, 1), self.maybe(0.2, 0.05, 0.3),
                          4, 30)]

    def section(self) -> list[Tone]:
        """Several players on each of a few notes."""
        random = self.random
        vibrato, root = self.maybe(0.8, 0.05, 0.6), random.uniform(45, 70)
        return [self.line(root + step + random.normal(0, 0.08), 1000, vibrato, 5, 12)
                for step in random.choice(20, random.integers(1, 4), replace=False)
                for _ in range(random.integers(2, 4))]

    def speaker(self) -> list[Tone]:
        random = self.random
        keys = random.uniform(40, 62) + between(random, 1, 4) * self.wander(between(random, 1.5, 5))
        ranks, levels = self.series(18, 60)
        keys += self.maybe(0.7, 0.03, 0.3) * self.wander(between(random, 15, 80))
        levels = levels * np.exp(self.maybe(0.7, 0.03, 0.3) * self.wander(between(random, 8, 60)))
        return [self.resonant(self.tone(keys, ranks, levels * self.syllables(self.cycles(random.uniform(2, 7)))), 1)]

    def slides(self) -> list[Tone]:
        """Glissandi and sirens."""
        random = self.random
        return [self.tone(random.uniform(45, 85) + between(random, 1, 10) * self.wave(between(random, 0.08, 2)),
                          *self.series(2, 18)) for _ in range(random.integers(1, 4))]

    def whistle(self) -> list[Tone]:
        """Birds, insects and alarms: trills, chirps and buzzes."""
        random = self.random
        calls = self.cycles(between(random, 1.5, 25))
        keys = random.uniform(84, 120) + self.maybe(0.7, 0.5, 5) * self.wave(between(random, 7, 55))
        keys += random.choice([-1, 1]) * self.maybe(0.6, 1, 16) * (calls % 1 - 0.5)
        keys += self.maybe(0.3, 0.3, 2) * self.wander(between(random, 5, 40))
        ranks = np.arange(1.0, random.choice([2, 2, 3, 5]))
        return [self.tone(keys, ranks, self.syllables(calls) / ranks[:, None] ** random.uniform(1, 3))]

    def pulses(self) -> list[Tone]:
        """Insects and bleepers: high, level pitches that throb. Lower, the same spectrum would be a close chord."""
        random, tones = self.random, []
        for _ in range(random.integers(1, 4)):
            depth = min(between(random, 0.4, 2), 1)
            levels = 1 - depth + depth * self.syllables(self.cycles(between(random, 8, 80)))
            if random.random() < 0.5:
                levels *= self.syllables(self.cycles(between(random, 1, 6)))
            ranks, series = self.series(1, 4)
            tones.append(self.tone(random.uniform(90, 122) + self.maybe(0.3, 0.05, 0.5) * self.wander(3), ranks,
                                   series * levels))
        return tones

    def sines(self) -> list[Tone]:
        """Steady pure tones, from under hearing to the top; some come in or stop."""
        random, tones = self.random, []
        low, span = random.uniform(14, 100), between(random, 10, 60)
        keys = low + span * np.r_[0, random.random(random.choice([0, 0, 1, 3, 7]))]
        if random.random() < 0.3:  # a cluster, some tens of Hz apart
            keys = 69 + 12 * np.log2((between(random, 25, 900) + between(random, 18, 60) * np.cumsum(
                1 + self.maybe(0.5, 0.05, 0.3) * random.uniform(-1, 1, random.integers(2, 7)))) / 440)
        for key in keys:
            gate = np.clip(random.choice([-1, 1]) * (self.time - random.uniform(0, self.seconds))
                           / between(random, 0.003, 0.1), 0, 1) if random.random() < 0.3 else np.ones_like(self.time)
            tones.append(self.tone(key + 0 * self.time, np.ones(1), between(random, 0.3, 1) * gate[None]))
        return tones

    def chords(self) -> list[Tone]:
        random = self.random
        every, shake, low = between(random, 0.3, 3), self.tremolo(0.3), random.uniform(33, 70)
        swing, attack = self.maybe(0.2, 0.03, 0.3) * self.wave(random.uniform(3, 7)), self.maybe(0.4, 0.02, 0.3)
        tones = []
        for start in np.arange(-random.random() * every, self.seconds, every):
            gate = np.clip(np.minimum((start + every - self.time) / between(random, 0.02, 0.2),
                                      (self.time - start + 0.002) / (attack + 0.001)), 0, 1) * shake
            for step in random.choice(random.choice([12, 24, 36]), round(between(random, 2, 9)), replace=False):
                ranks, levels = self.series(4, 14)
                tones.append(self.tone(low + step + random.normal(0, 0.04) + swing, ranks, levels * gate, start))
        return tones

    def strokes(self) -> list[Tone]:
        """Strings, bars, bells and drums, whose pitch may fall as they ring."""
        random = self.random
        ranks, levels = self.series(3, 16)
        ratios = (ranks * np.sqrt(1 + between(random, 1e-4, 0.1) * ranks**2) if random.random() < 0.7
                  else np.cumsum(np.r_[1, random.uniform(0.1, 1.5, len(ranks) - 1)]))
        low, decay, fall = random.uniform(30, 85), between(random, 0.05, 2), self.maybe(0.2, 0.3, 12)
        steps, tones = random.choice(18, random.integers(1, 8)), []
        for start in np.arange(-0.3, self.seconds, between(random, 0.1, 0.8)):
            age = np.maximum(self.time - start, 0)
            ring = np.maximum(np.exp(-age * np.sqrt(ratios[:, None]) / decay) - 0.01, 0) * random.uniform(0.3, 1)
            keys = low + random.choice(steps) + fall * np.exp(-age / 0.05)
            tones.append(self.tone(keys, ratios, levels * ring, start))
        return tones

    def delayed(self, tone: Tone, seconds: float, gain: float) -> Tone:
        points = np.maximum(np.arange(len(self.time)) - int(seconds * RATE / POINT), 0)
        return Tone(tone.hertz[:, points], np.float32(gain) * tone.levels[:, points], tone.start + seconds)

    def scene(self, is_song: bool) -> list[Tone]:
        """One sound or several, up to 15 dB apart; at times with the echoes of a room."""
        random, tones = self.random, []
        kinds = [self.singer, self.singer, self.player, self.bass, self.bass, self.bass, self.section, self.speaker,
                 self.speaker, self.slides, self.whistle, self.whistle, self.pulses, self.sines, self.sines,
                 self.chords, self.chords, self.strokes]
        chosen = [kinds[i] for i in random.choice(len(kinds), random.choice([1, 1, 1, 1, 2, 2, 2, 3, 3, 4]))]
        if is_song:
            band = [self.chords, self.chords, self.strokes, self.bass]
            chosen = [self.soloist, *(band[i] for i in random.choice(len(band), random.integers(3)))]
        for kind in chosen:
            sound = [tone for tone in kind() if len(tone.hertz)]
            power = sum(float(np.mean(tone.levels**2)) * len(tone.levels) for tone in sound) + 1e-9
            tones += [replace(tone, levels=tone.levels * np.float32(gain))
                      for gain in [between(random, 0.06 if kind == self.soloist else 0.02, 0.11) / np.sqrt(power)]
                      for tone in sound]
        if random.random() < 0.25 and sum(len(tone.hertz) for tone in tones) < 80:
            echoes = [(between(random, 0.01, 0.2), between(random, 0.1, 0.6)) for _ in range(3)]
            tones += [self.delayed(tone, *echo) for echo in echoes for tone in tones]
        return tones
