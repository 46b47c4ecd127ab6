"""Sound sources for the corpus. Each plays a list of notes and says when every one became audible."""

import ctypes
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile as sf
from numpy.random import Generator
from scipy import signal

RATE = 44100
SAMPLES = Path("/usr/share/sonic-pi/samples")
DRUM_CHANNEL = 9
Stem = tuple[np.ndarray, list[float]]


@dataclass
class Note:
    start: float
    length: float
    pitch: int
    velocity: int


def wander(random: Generator, length: int, hertz: float) -> np.ndarray:
    """A random curve of unit variance that turns about `hertz` times a second."""
    points = random.standard_normal(int(length / RATE * hertz * 2) + 4)
    smooth = signal.resample(points, 8 * len(points))
    return np.interp(np.arange(length) * (16 * hertz / RATE), np.arange(len(smooth)), smooth)


def audible_at(sound: np.ndarray) -> float:
    """Seconds until the sound comes within 20 dB of its early peak."""
    level = np.abs(sound[: RATE // 4])
    return float(np.argmax(level > 0.1 * level.max())) / RATE


class SoundFont:
    """A General MIDI font, played by libfluidsynth with its effects off."""

    def __init__(self, path: str) -> None:
        self.lib = ctypes.CDLL("libfluidsynth.so.3")
        self.lib.new_fluid_settings.restype = self.lib.new_fluid_synth.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(self.lib.new_fluid_settings())
        for effect in (b"synth.reverb.active", b"synth.chorus.active"):
            self.lib.fluid_settings_setint(settings, effect, 0)
        self.synth = ctypes.c_void_p(self.lib.new_fluid_synth(settings))
        if self.lib.fluid_synth_sfload(self.synth, path.encode(), 1) < 0:
            raise FileNotFoundError(path)

    def render(self, channel: int, events: list[tuple[float, str, tuple[int, ...]]], seconds: float) -> np.ndarray:
        sound, spare, done = np.zeros(int(seconds * RATE), "f4"), np.zeros(int(seconds * RATE), "f4"), 0
        for time, call, arguments in [*sorted(e for e in events if e[0] < seconds), (seconds, "all_sounds_off", ())]:
            until = max(done, int(time * RATE))
            self.lib.fluid_synth_write_float(self.synth, until - done, sound.ctypes, done, 1, spare.ctypes, 0, 1)
            getattr(self.lib, f"fluid_synth_{call}")(self.synth, channel, *map(int, arguments))
            done = until
        self.lib.fluid_synth_write_float(self.synth, 256, spare.ctypes, 0, 1, spare.ctypes, 0, 1)
        return sound

    def play(self, random: Generator, program: int | None, notes: list[Note], seconds: float, vibrato: bool) -> Stem:
        """`program` is None for drums. Notes that the font lacks, or swells too slowly, are left out."""
        channel = DRUM_CHANNEL if program is None else 0
        kit = int(random.choice([0, 0, 8, 16, 24, 25, 32, 40]))
        self.lib.fluid_synth_program_change(self.synth, channel, kit if program is None else program)
        self.lib.fluid_synth_pitch_bend(self.synth, channel, 8192)
        probes = {pitch: self.render(channel, [(0, "noteon", (pitch, 90))], 0.25) for pitch in {n.pitch for n in notes}}
        delays = {pitch: audible_at(probe) for pitch, probe in probes.items() if np.abs(probe).max() > 1e-3}
        notes = [note for note in notes if delays.get(note.pitch, 1) < 0.06]
        events: list[tuple[float, str, tuple[int, ...]]] = []
        for note in notes:
            again = min([n.start for n in notes if n.pitch == note.pitch and n.start > note.start], default=seconds)
            events += [(note.start, "noteon", (note.pitch, note.velocity)),
                       (min(note.start + note.length, again - 0.005), "noteoff", (note.pitch,))]
        if vibrato:
            depth, hertz = random.uniform(0.1, 0.6) * 4096, random.uniform(4.5, 7.5)
            events += [(t, "pitch_bend", (8192 + int(depth * np.sin(2 * np.pi * hertz * t)),))
                       for t in np.arange(0, seconds, 0.004)]
        return self.render(channel, events, seconds), [note.start + delays[note.pitch] for note in notes]


@lru_cache(maxsize=None)
def sample(name: str) -> np.ndarray:
    sound, rate = sf.read(SAMPLES / f"{name}.flac", always_2d=True)
    return np.asarray(signal.resample_poly(sound[:, 0], RATE, rate))


def transposed(sound: np.ndarray, semitones: float) -> np.ndarray:
    return np.asarray(signal.resample_poly(sound, 24, round(24 * 2 ** (semitones / 12))))


def recorded_hits(random: Generator, notes: list[Note], seconds: float, kinds: list[str]) -> Stem:
    """Recordings of single strokes, one for each pitch among the notes."""
    names = sorted(path.stem for kind in kinds for path in SAMPLES.glob(f"{kind}.flac"))
    hits = {pitch: transposed(sample(random.choice(names)), random.uniform(-4, 4))
            for pitch in sorted({note.pitch for note in notes})}
    sound = np.zeros(int(seconds * RATE))
    for note in notes:
        hit = hits[note.pitch][: len(sound) - int(note.start * RATE)]
        sound[int(note.start * RATE):][: len(hit)] += hit * (note.velocity / 127) ** 2
    return sound, [note.start + audible_at(hits[note.pitch]) for note in notes]


def resonances(random: Generator, sound: np.ndarray, centres: np.ndarray, q: float) -> np.ndarray:
    return 0.05 * sound + sum(random.uniform(0.2, 1) * signal.lfilter(*signal.iirpeak(hertz, q, RATE), sound)
                              for hertz in centres)


def sawtooth(hertz: np.ndarray) -> np.ndarray:
    """With its corners rounded over two samples, against aliasing."""
    step = hertz / RATE
    phase = np.cumsum(step) % 1
    return np.asarray(2 * phase - 1 + np.maximum(0, 1 - phase / step) ** 2 - np.maximum(0, 1 - (1 - phase) / step) ** 2)


def legato(random: Generator, notes: list[Note], seconds: float) -> Stem:
    """A singer or a bowed string, with what fonts lack: slides, uneven vibrato, breath and changing vowels."""
    length = int(seconds * RATE)
    time, pitch, level, onsets = np.arange(length) / RATE, np.full(length, 60.0), np.zeros(length), []
    for before, note in zip([None, *notes], notes):
        start, end = int(note.start * RATE), int((note.start + note.length) * RATE)
        tied = before is not None and note.start < before.start + before.length + 0.02
        since = time[start:] - note.start
        slide = np.clip(since / random.uniform(0.01, 0.09), 0, 1)
        origin = pitch[start - 1] if tied else note.pitch - random.uniform(0, 1)
        pitch[start:] = origin + (note.pitch - origin) * (0.5 - 0.5 * np.cos(np.pi * slide))
        level[start:end] = note.velocity / 127
        if tied and before and (before.pitch == note.pitch or random.random() < 0.5):
            level[max(0, start - int(random.uniform(0.03, 0.07) * RATE)): start] *= random.uniform(0, 0.25)
        onsets.append(note.start + 0.005)
    level = signal.sosfilt(signal.butter(2, random.uniform(7, 25), fs=RATE, output="sos"), level)
    beat = np.cumsum(random.uniform(4.5, 7.5) + 0.4 * wander(random, length, 1)) / RATE
    pitch += random.uniform(0, 0.9) * (1 + 0.3 * wander(random, length, 1)) * np.sin(2 * np.pi * beat)
    pitch += random.uniform(0, 0.15) * wander(random, length, 3) + random.uniform(0, 0.06) * wander(random, length, 30)
    source = sawtooth(440 * 2 ** ((pitch - 69) / 12))
    source += 10 ** random.uniform(-3, -1.3) * random.standard_normal(length)
    source *= level * np.exp(0.2 * wander(random, length, 2) + random.uniform(0, 0.1) * wander(random, length, 20))
    if random.random() < 0.5:
        return resonances(random, source, np.exp(random.uniform(np.log(250), np.log(6000), 16)), 30), onsets
    vowels = [resonances(random, source, random.uniform([300, 900, 2300, 3300], [850, 2200, 3000, 4200]), 9)
              for _ in range(2)]
    blend = 0.5 + 0.5 * np.tanh(wander(random, length, 1))
    return signal.lfilter([1], [1, -random.uniform(0, 0.9)], blend * vowels[0] + (1 - blend) * vowels[1]), onsets


def noise(random: Generator, length: int) -> np.ndarray:
    """Of unit power, and anything from white to brown."""
    spectrum = np.fft.rfft(random.standard_normal(length))
    hertz = np.maximum(np.fft.rfftfreq(length, 1 / RATE), random.uniform(20, 200))
    sound = np.fft.irfft(spectrum / hertz ** random.uniform(0, 1.1), length)
    return np.asarray(sound / sound.std())


def add_burst(random: Generator, sound: np.ndarray, time: float, shape: np.ndarray, hertz: float) -> None:
    """Noise around `hertz`, whose peak is about that of `shape`."""
    band = signal.lfilter(*signal.iirpeak(hertz, hertz / min(15000, hertz * random.uniform(0.4, 3)), RATE),
                          random.standard_normal(len(shape)))
    place = sound[max(0, int(time * RATE)):][: len(shape)]
    place += (band * shape / (2 * band.std()))[: len(place)]


def add_handling(random: Generator, sound: np.ndarray, notes: list[Note], sung: bool) -> None:
    """What players add between notes and nobody would label: keys, fingers, dampers, breath and consonants."""
    peak, share = np.abs(sound).max(), random.uniform(0.2, 0.8)
    for note in notes:
        if sung and random.random() < share / 2:
            shape = np.hanning(int(random.uniform(0.05, 0.14) * RATE)) * peak * 10 ** random.uniform(-2, -0.9)
            add_burst(random, sound, note.start - 0.85 * len(shape) / RATE, shape, random.uniform(1500, 8000))
        for time in (note.start - random.uniform(0.02, 0.09), note.start + note.length + random.uniform(0, 0.06)):
            if random.random() < share / (1 + 3 * sung):
                since = np.arange(RATE // 8) / RATE
                shape = np.exp(-since / random.uniform(0.003, 0.03)) * np.tanh(since / random.uniform(0.0005, 0.01))
                add_burst(random, sound, time, shape * peak * 10 ** random.uniform(-2.6, -1.3),
                          10 ** random.uniform(2, 3.6))


def steady(random: Generator, seconds: float) -> Stem:
    """One long sound, in which anything after the start would be a false alarm."""
    length, start, kind = int(seconds * RATE), int(0.4 * RATE), random.integers(5)
    time = np.arange(length) / RATE
    if kind == 0:
        sound = noise(random, length)
    elif kind == 1:
        sound = sawtooth(np.full(length, 2 ** random.uniform(5.2, 7)))
    elif kind == 2:
        drones = ["ambi_drone", "ambi_glass_hum", "ambi_haunted_hum", "ambi_choir", "ambi_glass_rub"]
        sound = np.pad(transposed(sample(random.choice(drones))[RATE // 4:], random.uniform(-7, 5)), (0, length))
    else:
        swing = random.uniform(0.1, 1.2) * np.sin(2 * np.pi * random.uniform(4, 8) * time)
        phase = 2 * np.pi * np.cumsum(2 ** (random.uniform(6.3, 10) + swing / 12)) / RATE
        count, slope = min(random.integers(1, 50), int(0.4 * 2 * np.pi / phase[0])), random.uniform(0.5, 1.5)
        sound = sum((np.sin((k * phase % (2 * np.pi)).astype("f4")) / k**slope for k in range(1, count + 1)), 0 * time)
        sound *= 1 + random.uniform(0, 0.3) * (kind == 3) * np.sin(2 * np.pi * random.uniform(3, 8) * time)
    return np.pad(sound[: length - start], (start, 0)), [start / RATE]
