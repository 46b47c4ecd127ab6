"""Modelled players, for what sound fonts lack: damping, slides, uneven vibrato, breath and fingers."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from fonts import sample, transposed
from sounds import (LENGTH, RATE, TIME, Note, Stem, add, between, burst, equalised, hertz_of, noise, sawtooth, smoothed,
                    wander)

TIED = 0.02  # seconds; notes with less between them are slurred


def are_tied(before: Note | None, note: Note) -> bool:
    return before is not None and note.start < before.end + TIED


def ringing(amplitudes: np.ndarray, hertz: np.ndarray, decays: np.ndarray, seconds: float) -> np.ndarray:
    """A sum of decaying sines. It is a matrix product, since each is the same from one row to the next."""
    row, rates = 256, (2j * np.pi * hertz - 1 / decays) / RATE
    starts = amplitudes * np.exp(np.outer(row * np.arange(int(seconds * RATE) // row + 1), rates))
    return np.asarray((starts @ np.exp(np.outer(rates, np.arange(row)))).imag.ravel())


def plucked(random: Generator, notes: list[Note]) -> Stem:
    """Strings that ring until a finger or the pick stops them, with a thump, often just before the next note."""
    slope, top, stiffness = random.uniform(0, 1.6), between(random, 1500, 12000), between(random, 1e-10, 3e-4)
    sustain, losses, thump = between(random, 0.12, 2), between(random, 0.005, 0.5), between(random, 0.005, 0.4)
    rise, damping, pick = between(random, 1e-4, 4e-3), between(random, 0.002, 0.03), between(random, 0.002, 0.4)
    most, beating, tuning = int(between(random, 8, 200)), random.choice([0, 0.3, 0.7]), random.uniform(-0.5, 0.5)
    sound, detached = np.zeros(LENGTH), random.random()
    for note in notes:
        numbers = np.arange(1, most + 1)
        hertz = hertz_of(np.array(note.pitch + tuning)) * numbers * np.sqrt(1 + stiffness * numbers**2)
        numbers, hertz = numbers[hertz < 16000], hertz[hertz < 16000]
        amplitudes = np.sin(np.pi * numbers * random.uniform(0.08, 0.3)) / numbers**slope / (1 + (hertz / top) ** 3)
        amplitudes = amplitudes if most % 2 else numbers ** -slope
        decays, stop = sustain / (1 + losses * numbers), damping * between(random, 0.5, 2)
        length = max(0.04, note.length - (random.random() < detached) * random.uniform(0.03, 0.1))
        twins = hertz * (1 + 0.002 * random.standard_normal(len(hertz)))
        tone = ringing(np.r_[amplitudes, beating * amplitudes], np.r_[hertz, twins], np.r_[decays, 1.5 * decays],
                       min(length + 9 * stop, 6))
        since = TIME[: len(tone)]
        if random.random() < 0.15:
            bend = random.uniform(0, 0.03) * np.sin(2 * np.pi * random.uniform(1, 7) * since) * np.tanh(5 * since)
            tone = np.interp(np.cumsum(1 + bend), np.arange(len(tone)), tone, right=0)
        gain = (note.velocity / 127) ** 2
        tone *= gain / np.abs(tone).max() * np.tanh(since / rise) * np.exp(-np.maximum(0, since - length) / stop)
        add(sound, note.start, tone)
        add(sound, note.start, pick * gain * burst(random, between(random, 150, 5000), 2e-4, 0.004))
        add(sound, note.start + length, thump * gain * np.exp(-length / sustain) * touch(random, hertz[0]))
    return Stem(equalised(random, sound, random.uniform(0, 5), 40), [note.start for note in notes])


def pitch_line(random: Generator, notes: list[Note], slide: float, freedom: float) -> np.ndarray:
    """MIDI pitch at each sample. A slide of about `slide` seconds is under way at each note's start."""
    pitch, age = np.full(LENGTH, float(notes[0].pitch)), np.zeros(LENGTH)
    for before, note, after in zip([None, *notes], notes, [*notes[1:], None]):
        lasts, tied = slide * between(random, 0.6, 1.6), are_tied(before, note)
        start = max(1, int((note.start - (0.4 * lasts if tied else 0.015)) * RATE))
        since = TIME[: min(LENGTH - start, int((after.start + 0.1 - note.start) * RATE) if after else LENGTH)]
        goal = note.pitch + 0.2 * freedom * random.standard_normal()
        leap = pitch[start - 1] - goal if tied else -freedom * random.exponential(1)
        settling = np.exp(-since / 0.08) * np.sin(2 * np.pi * 6 * since) * np.tanh(since / lasts) ** 2
        fall = np.maximum(0, since - note.length + 0.1).clip(0, 0.2) / 0.1 * (not (after and are_tied(note, after)))
        pitch[start:][: len(since)] = (goal + leap * (0.5 + 0.5 * np.cos(np.pi * np.minimum(since / lasts, 1)))
                                       - freedom * np.clip(leap, -2, 2) * random.uniform(0, 0.4) * settling
                                       - freedom * random.exponential(0.6) * fall**2)
        age[start:][: len(since)] = since
    depth = random.choice([0, 0.15, 0.4, 0.9]) * random.uniform(0.5, 1.2) * (1 + 0.3 * wander(random, 1))
    depth *= smoothed(np.tanh(0.3 + age / between(random, 0.03, 0.5)), 0.03)
    beat = np.cumsum(random.uniform(4.5, 7.5) + 0.4 * wander(random, 1)) / RATE
    unsteadiness = random.uniform(0, 0.3) * wander(random, 3) + random.uniform(0, 0.12) * wander(random, 30)
    return np.asarray(pitch + depth * np.sin(2 * np.pi * beat) + (0.1 + freedom) * unsteadiness + random.random())


def flutter(random: Generator) -> np.ndarray:
    return np.exp(random.uniform(0.05, 0.3) * wander(random, 2) + random.uniform(0, 0.1) * wander(random, 20))


def bowed_or_blown(random: Generator, notes: list[Note]) -> Stem:
    """One line. Its upper harmonics come after its lower ones, and some are lost at each change of note."""
    level, grip, chiff = np.zeros(LENGTH), np.ones(LENGTH), np.zeros(LENGTH)
    tongued, attack, scratch = random.random(), between(random, 0.004, 0.06), between(random, 0.003, 0.2)
    for before, note in zip([None, *notes], notes):
        start, again = int(note.start * RATE), before is not None and before.pitch == note.pitch
        level[start: int(note.end * RATE)] = (note.velocity / 127) ** 1.5
        if again or random.random() < tongued:
            level[max(0, start - int(random.uniform(0.02, 0.07) * RATE)): start] *= random.uniform(0, 0.3)
        grip[max(0, start - RATE // 100): start + int(random.uniform(0, 0.03) * RATE)] = random.random()
        add(chiff, note.start, scratch * random.random() * burst(random, between(random, 300, 4000), 0.004, 0.015))
    pitch = pitch_line(random, notes, between(random, 0.003, 0.08), random.uniform(0, 0.5))
    source = sawtooth(hertz_of(pitch))
    if random.random() < 0.25:
        source -= random.uniform(0.3, 0.5) * sawtooth(hertz_of(pitch + 12))
    source *= 1 + between(random, 0.003, 0.3) * wander(random, 150)
    dull = signal.sosfilt(signal.butter(2, 1.5 * hertz_of(np.median(pitch)), fs=RATE, output="sos"), source)
    level = smoothed(level, attack) * flutter(random)
    bright = smoothed(level * grip, between(random, 0.003, 0.12)) * flutter(random) * between(random, 0.05, 1.5)
    breath = between(random, 0.001, 0.08) * random.standard_normal(LENGTH)
    sound = level * (dull + breath + bright * (source - dull)) + chiff
    return Stem(equalised(random, sound, random.uniform(2, 7), int(between(random, 10, 120)), random.uniform(-3, 3)),
                [note.start + 0.3 * attack for note in notes])


def synthesised_hits(random: Generator, notes: list[Note]) -> Stem:
    """Claps, shakers, clicks and drum machines: one kind for each pitch among the notes."""
    kinds = {pitch: (between(random, 100, 12000), between(random, 2e-5, 4e-3), between(random, 0.001, 0.06),
                     random.integers(3)) for pitch in sorted({note.pitch for note in notes})}
    sound = np.zeros(LENGTH)
    for note in notes:
        hertz, rise, decay, kind = kinds[note.pitch]
        hit = burst(random, hertz, rise, decay)
        since = TIME[: len(hit)]
        if kind == 1:
            hit = random.uniform(-1, 1, len(hit)) * np.exp(-since / decay)
        elif kind == 2 and hertz < 2000:
            hit = np.sin(np.pi * np.cumsum(hertz * (1 + np.exp(-since / 0.02))) / RATE) * np.exp(-since / decay)
        add(sound, note.start, hit * (note.velocity / 127) ** 2)
    return Stem(sound, [note.start for note in notes])


def handling(random: Generator, notes: list[Note]) -> np.ndarray:
    """What players add between notes and nobody would label: keys, fingers and dampers."""
    sound, share, loudest = np.zeros(LENGTH, "f4"), random.uniform(0.1, 0.7), between(random, 0.005, 0.12)
    for note in notes:
        for time in (note.start - random.uniform(0.03, 0.12), note.end + random.uniform(0, 0.06)):
            if random.random() < share:
                thud = burst(random, between(random, 80, 2500), between(random, 5e-4, 0.02),
                             between(random, 0.003, 0.04))
                add(sound, time, loudest * between(random, 0.1, 1) * smoothed(thud, between(random, 3e-5, 3e-4)))
    return sound


def touch(random: Generator, hertz: float) -> np.ndarray:
    """A pick or a finger lands on a string that sounds: a thump, and a buzz from either part of the string."""
    thump = burst(random, between(random, 80, 2500), between(random, 3e-4, 6e-3), between(random, 0.003, 0.03))
    modes = np.outer([random.uniform(1, 1.3), random.uniform(1.3, 6)], hertz * np.arange(1, 9)).ravel()
    buzz = ringing(random.random(16) * (modes < 6000), modes, np.full(16, between(random, 0.004, 0.03)), 0.3)
    buzz *= random.random() / (np.abs(buzz).max() + 1e-9)
    add(buzz, 0, thump * random.random())
    return buzz


def damped(random: Generator, stem: Stem, notes: list[Note]) -> None:
    """Stops each note of a sampled line as quickly as a hand or a tongue does."""
    gate, peak, loudest = np.ones(LENGTH), np.abs(stem.sound).max(), between(random, 0.003, 0.2)
    stem.handling = np.zeros(LENGTH, "f4")
    for note, after in zip(notes, notes[1:]):
        stop = min(note.end, after.start - random.uniform(0.03, 0.1))
        if stop > note.start + 0.05 and random.random() < 0.7:
            gate[int(stop * RATE): int((after.start - 0.006) * RATE)] = between(random, 0.002, 0.2)
            add(stem.handling, stop, peak * loudest * touch(random, float(hertz_of(np.array(note.pitch)))))
    stem.sound = stem.sound * smoothed(gate, between(random, 0.002, 0.012))


def sizzle(random: Generator, stem: Stem) -> Stem:
    """Cymbals that ring against each other, so that their treble comes and goes."""
    edge = signal.butter(4, random.uniform(9000, 14000), "high", fs=RATE, output="sos")
    touches = wander(random, random.uniform(5, 20)) > random.uniform(0, 1)
    touching = smoothed(1.0 * touches, between(random, 0.001, 0.01))
    level = np.sqrt(np.abs(smoothed(signal.sosfilt(edge, stem.sound) ** 2, 0.03)))
    rattle = between(random, 0.5, 6) * level * touching * signal.sosfilt(edge, random.standard_normal(LENGTH))
    return Stem(stem.sound + rattle, stem.onsets)


def steady(random: Generator) -> Stem:
    """One long sound, in which anything after the start would be a false alarm."""
    start, kind = int(random.uniform(0.1, 0.5) * RATE), random.choice([0, 1, 1, 2, 3, 3, 3, 4, 5])
    if kind == 0:
        sound = noise(random) if random.random() < 0.7 else random.standard_normal(LENGTH)
    elif kind == 1:
        hertz = between(random, 24, 130)
        rounded = random.random() < 0.5
        sound = sawtooth(np.full(LENGTH, hertz)) if rounded else (hertz * TIME + random.random()) % 1 - 0.5
        sound = sound * np.exp(-TIME * random.choice([0, random.uniform(0, 3)]))
    elif kind == 2:
        drones = ["ambi_drone", "ambi_glass_hum", "ambi_haunted_hum", "ambi_choir", "ambi_glass_rub"]
        sound = transposed(sample(random.choice(drones))[RATE // 4:], random.uniform(-7, 5))
        sound = np.pad(sound * np.hanning(2 * len(sound))[len(sound):] ** 0.5, (0, LENGTH))
    elif kind == 3:
        notes = [Note(start / RATE, random.uniform(1, 6), int(random.integers(19, 42)), 100)]
        return plucked(random, notes)
    else:
        swing = random.choice([0, 1, 1]) * random.uniform(0.1, 1.2) * np.sin(2 * np.pi * random.uniform(4, 8) * TIME)
        turns = np.cumsum(between(random, 28, 1500) * np.exp2(swing / 12)) / RATE
        count, slope = min(int(between(random, 1, 60)), int(0.4 / turns[0])), random.uniform(0.3, 1.5)
        cycle = np.linspace(0, 1, 16385)
        sound = np.interp(turns % 1, cycle, sum(np.sin(2 * np.pi * k * cycle) / k**slope for k in range(1, count + 1)))
        sound *= 1 + random.uniform(0, 0.3) * (kind == 4) * np.sin(2 * np.pi * random.uniform(3, 8) * TIME)
    return Stem(np.pad(sound[: LENGTH - start], (start, 0)), [start / RATE])
