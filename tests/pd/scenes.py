"""Endless random scenes that can be played at any tempo and pitch, so that the right result is known."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from harness import RATE
from measures import audible, spectra
from signals import clock

SECONDS = 2.0
WINDOWS = (512, 2048, 8192)  # a right result is right through all of them
FRAMES = 20  # moments judged in each scene
SLIP = 0.008  # seconds of the source by which a moment may come early or late
QUIETEST = 10 ** (-55 / 20)  # of the scene's loudest bin; what is under it does not count
LOWEST_BIN = 3  # under this a window holds too few periods to say anything
TOP = 12000

Curve = Callable[[np.ndarray], np.ndarray]  # of the source's time
Random = np.random.Generator


@dataclass
class Tone:
    hertz: Curve
    level: Curve
    ratios: np.ndarray  # of its partials to `hertz`
    colour: Callable[[np.ndarray, np.ndarray, float], np.ndarray]  # a partial's gain, by time, Hz and ratio
    start: float = -1  # an attack here takes 4 ms at any tempo


Kind = Callable[[Random], list[Tone]]


def hertz_of(key: np.ndarray | float) -> np.ndarray:
    return 440 * 2 ** ((np.asarray(key) - 69) / 12)


def steady(value: float | np.ndarray) -> Curve:
    return lambda t: np.full_like(t, value)


def wave(random: Random, low: float, high: float) -> Curve:
    rate, phase = random.uniform(low, high), random.uniform(0, 2 * np.pi)
    return lambda t: np.sin(2 * np.pi * rate * t + phase)


def steps(values: np.ndarray, every: float, slide: float) -> Curve:
    times = every * np.arange(len(values))
    return lambda t: np.interp(t, np.c_[times + slide, times + every].ravel(), np.repeat(values, 2))


def swells(every: float, duty: float) -> Curve:
    return lambda t: 2 - 2 / (1 + np.sin(np.pi * np.minimum(t % every / (every * duty), 1)) ** 2)


def harmonic(random: Random, hertz: Curve, level: Curve, most: int, start: float = -1) -> Tone:
    tilt = random.uniform(0.8, 1.6)
    return Tone(hertz, level, np.arange(1.0, most + 1), lambda t, f, ratio: np.full_like(t, ratio**-tilt), start)


def vocal(random: Random, hertz: Curve, level: Curve, most: int) -> Tone:
    centres, drift = random.uniform([400, 1000, 2400], [800, 2000, 3400]), wave(random, 1, 3)

    def colour(t: np.ndarray, f: np.ndarray, ratio: float) -> np.ndarray:
        moved = f / (1 + 0.12 * drift(t))
        return (0.15 + sum(1 / (1 + ((moved - centre) / 150) ** 2) for centre in centres)) * ratio**-0.7

    return Tone(hertz, level, np.arange(1.0, most + 1), colour)


def chords(random: Random) -> list[Tone]:
    every, tones = random.uniform(0.5, 1.2), []
    for start in np.arange(0, SECONDS, every):
        for key in random.uniform(40, 52) + random.choice([0, 7, 12, 15, 16, 19, 22, 24], 4, replace=False):
            level = lambda t, end=start + every: 0.4 * np.clip((end - t) / 0.03, 0, 1)  # noqa: E731
            tones.append(harmonic(random, steady(hertz_of(key + random.normal(0, 0.03))), level, 8, start))
    return tones


def plucks(random: Random) -> list[Tone]:
    low, stiffness, decay = random.uniform(43, 72), random.choice([0.0003, 0.03]), random.uniform(0.2, 0.8)
    ranks = np.arange(1.0, 9)

    def pluck(start: float) -> Tone:
        return Tone(steady(hertz_of(low + random.choice([0, 3, 5, 7, 10, 12, 15, 17]))), steady(random.uniform(0.4, 1)),
                    ranks * np.sqrt(1 + stiffness * ranks**2),
                    lambda t, f, ratio: np.exp(-np.maximum(t - start, 0) * ratio**0.5 / decay) / ratio, start)

    return [pluck(start) for start in np.arange(0.05, SECONDS, random.uniform(0.15, 0.4))]


def bass(random: Random) -> list[Tone]:
    keys = steps(random.uniform(28, 34) + random.choice([0, 3, 5, 7, 12], 9), random.uniform(0.3, 0.6),
                 random.uniform(0.03, 0.15))
    return [harmonic(random, lambda t: hertz_of(keys(t)), steady(1), 10)]


def singer(random: Random) -> list[Tone]:
    low, depth, vibrato = random.uniform(45, 78), random.uniform(0.2, 1.4), wave(random, 4.5, 7.5)
    keys = steps(low + random.choice([0, 2, 4, 5, 7], 8), random.uniform(0.4, 1), random.uniform(0.05, 0.2))
    return [vocal(random, lambda t: hertz_of(keys(t) + depth * vibrato(t)), steady(1), 24)]


def speaker(random: Random) -> list[Tone]:
    key, depth, tune = random.uniform(42, 59), random.uniform(2, 5), wave(random, 1.2, 3)
    return [vocal(random, lambda t: hertz_of(key + depth * tune(t)), swells(random.uniform(0.2, 0.35), 0.85), 30)]


def glissandi(random: Random) -> list[Tone]:
    ends = [random.uniform(48, 66) + np.array([0, random.uniform(4, 24)])[:: random.choice([-1, 1])]
            for _ in range(random.integers(2, 4))]

    def slide(keys: np.ndarray) -> Tone:
        return harmonic(random, lambda t: hertz_of(np.interp(t, [0, SECONDS], keys)), steady(0.6), 12)

    return [slide(keys) for keys in ends]


def runs(random: Random) -> list[Tone]:
    keys = steps(random.uniform(57, 84) + np.cumsum(random.choice([-2, -1, 1, 2], 50)), random.uniform(0.06, 0.13),
                 0.015)
    return [harmonic(random, lambda t: hertz_of(keys(t)), steady(1), 8)]


def tremolo(random: Random) -> list[Tone]:
    shake, root = wave(random, 5, 10), random.uniform(55, 70)
    return [harmonic(random, steady(hertz_of(root + key)), lambda t: 0.3 * (1 + 0.9 * shake(t)), 8)
            for key in (0, 4, 7)]


def bird(random: Random) -> list[Tone]:
    key, depth, trill = random.uniform(96, 112), random.uniform(1, 4), wave(random, 10, 35)
    every, sweep = random.uniform(0.1, 0.5), random.uniform(-9, 9)

    def hertz(t: np.ndarray) -> np.ndarray:
        return hertz_of(key + (sweep * (t % every / every - 0.5) if every < 0.2 else depth * trill(t)))

    return [harmonic(random, hertz, swells(every, 0.7), 1)]


def choir(random: Random) -> list[Tone]:
    """Three singers on each of two notes, each with a vibrato of their own."""
    low, tones = random.uniform(48, 64), []
    for key in np.repeat([low, low + random.choice([3, 4, 7, 9])], 3) + random.normal(0, 0.1, 6):
        def hertz(t: np.ndarray, key: float = key, depth: float = random.uniform(0.2, 0.7),
                  vibrato: Curve = wave(random, 4.5, 6.5)) -> np.ndarray:
            return hertz_of(key + depth * vibrato(t))

        tones.append(vocal(random, hertz, steady(0.35), 14))
    return tones


def crickets(random: Random) -> list[Tone]:
    """Two high tones in quick pulses, which come in bursts."""
    def cricket(pulses: Curve, bursts: Curve) -> Tone:
        return harmonic(random, steady(random.uniform(2500, 7000)), lambda t: pulses(t) * bursts(t), 1)

    return [cricket(swells(1 / random.uniform(20, 60), 0.9), swells(random.uniform(0.2, 0.6), 0.8)) for _ in range(2)]


def bends(random: Random) -> list[Tone]:
    """Plucked notes that ring on, and are pulled up or down as on a sitar."""
    def note(start: float, key: float, bend: float, seconds: float) -> Tone:
        return harmonic(random, lambda t: hertz_of(key + bend * np.sin(np.clip((t - start) / seconds, 0, np.pi)) ** 2),
                        lambda t: np.exp(-np.maximum(t - start, 0) / 0.4), 16, start)

    low = random.uniform(45, 65)
    return [note(start, low + random.choice([0, 2, 5, 7, 12]), random.uniform(-2, 4), random.uniform(0.05, 0.2))
            for start in np.arange(0.05, SECONDS, random.uniform(0.3, 0.7))]


def engine(random: Random) -> list[Tone]:
    """Slow pulses, with many harmonics, that rev up and down."""
    key, depth, revs = random.uniform(26, 40), random.uniform(2, 8), wave(random, 0.3, 1.2)
    return [harmonic(random, lambda t: hertz_of(key + depth * revs(t)), steady(0.8), 40)]


def wah(random: Random) -> list[Tone]:
    """A held fifth through a sharp resonance that sweeps two octaves and more."""
    root, sweep = random.uniform(40, 57), wave(random, 1.5, 6)

    def colour(t: np.ndarray, f: np.ndarray, ratio: float) -> np.ndarray:
        return ratio**-0.6 / np.hypot(1, 8 * np.log2(f / 900) - 10 * sweep(t))

    return [Tone(steady(hertz_of(root + key)), steady(1.5), np.arange(1.0, 31), colour) for key in (0, 7)]


def gongs(random: Random) -> list[Tone]:
    """Inharmonic partials in beating pairs. The high ones swell after the stroke, and all slide a little."""
    def gong(start: float, key: float, slide: float) -> Tone:
        ratios = np.outer(np.cumsum(random.uniform(0.3, 1.1, 9)), [1, random.uniform(1.004, 1.02)]).ravel()
        return Tone(lambda t: hertz_of(key + slide * np.exp(-np.maximum(t - start, 0) / 0.3)), steady(0.5), ratios,
                    lambda t, f, ratio: np.exp(-np.abs(t - start - 0.04 * ratio) / 0.5) / ratio**0.5, start)

    return [gong(start, random.uniform(48, 66), random.uniform(-1.5, 1.5)) for start in (0.1, random.uniform(0.7, 1.3))]


KINDS: list[Kind] = [chords, plucks, bass, singer, speaker, glissandi, runs, tremolo, bird]
FURTHER_KINDS: list[Kind] = [choir, crickets, bends, engine, wah, gongs]  # these only lead a scene


@dataclass
class Scene:
    name: str
    left: list[Tone]
    right: list[Tone]  # empty in mono; the left channel is judged
    factor: float
    semitones: float


def compose(seed: int, kind: Kind, number: int) -> Scene:
    """`kind` alone, or over one or two other kinds; one scene in five is a stereo mix."""
    random = np.random.default_rng([seed, number, *kind.__name__.encode()])
    others = [KINDS[i] for i in random.choice(len(KINDS), (0, 1, 1, 2, 2)[number % 5], replace=False)]
    lead, rest = kind(random), [other(random) for other in others]
    for tones in rest:
        gain = 10 ** (random.uniform(-12, -3) / 20)
        for tone in tones:
            tone.level = lambda t, level=tone.level, gain=gain: gain * level(t)
    factor = float(np.exp(random.choice([-0.6, 1, 1]) * random.uniform(0.1, 1.5)))
    semitones = float(random.uniform(-7, 7)) if random.random() < 0.3 else 0.0
    name = " + ".join(k.__name__ for k in (kind, *others))
    if number % 5 == 4:
        return Scene(f"{name}, placed left, centre and right", lead + rest[0], rest[0] + rest[1], factor, semitones)
    return Scene(name, lead + sum(rest, []), [], factor, semitones)


def partials(tone: Tone, times: np.ndarray, factor: float, semitones: float) -> Iterator[np.ndarray]:
    """Each partial at the output's `times` (the last axis runs by samples), played `factor` times slower."""
    t = times / factor
    hertz, level = tone.hertz(t), 0.06 * tone.level(t) * np.clip((times - tone.start * factor) / 0.004, 0, 1)
    phase = 2 * np.pi * np.cumsum(hertz, -1) * 2 ** (semitones / 12) / RATE
    for ratio in tone.ratios if level.any() else tone.ratios[:0]:
        fading = np.clip((TOP - ratio * hertz) / 2000, 0, 1)
        yield level * fading * tone.colour(t, ratio * hertz, ratio) * np.cos(ratio * phase + ratio**2 / 3)


def sound(tones: list[Tone], factor: float = 1, semitones: float = 0) -> np.ndarray:
    times = clock(SECONDS * factor)
    return np.asarray(sum(partial for tone in tones for partial in partials(tone, times, factor, semitones)))


class Judge:
    """Loudness outside what the scene's partials could add up to, whatever their phases: too much or too little."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.source = np.stack([sound(tones) for tones in (scene.left, scene.right) if tones], 1)
        self.at = np.round(np.linspace(0.25, SECONDS - 0.25, FRAMES) * scene.factor * RATE)
        longest = max(WINDOWS)
        times = (self.at[:, None] + np.arange(longest) - longest // 2) / RATE
        total, most = ({size: np.zeros((FRAMES, size // 2 + 1)) for size in WINDOWS} for _ in range(2))
        for tone in scene.left:
            for partial in partials(tone, times, scene.factor, scene.semitones):
                live = partial.any(1)
                for size in WINDOWS:
                    middle = partial[live, (longest - size) // 2:][:, :size]
                    seen = np.abs(np.fft.rfft(middle * np.hanning(size + 1)[:-1]))
                    total[size][live] += seen
                    most[size][live] = np.maximum(most[size][live], seen)
        self.bounds = {size: (np.maximum(2 * most[size] - total[size], 0), total[size]) for size in WINDOWS}

    def error(self, y: np.ndarray) -> float:
        slips = np.round(np.linspace(-SLIP, SLIP, 13) * RATE * max(self.scene.factor, 1))
        errors = np.zeros((len(slips), FRAMES))
        for size, bounds in self.bounds.items():
            floor = QUIETEST * bounds[1].max()
            least, most = (np.hypot(bound[:, LOWEST_BIN:], floor) ** 0.6 for bound in bounds)
            for row, slip in zip(errors, slips):
                heard = np.hypot(np.abs(spectra(y, size, self.at + slip))[:, LOWEST_BIN:], floor) ** 0.6
                row += np.sum((heard - np.clip(heard, least, most)) ** 2, 1) / np.sum((most - floor**0.6) ** 2)
        return audible(errors.min(0).sum() / len(WINDOWS))
