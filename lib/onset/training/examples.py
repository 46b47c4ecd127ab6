"""Turns the pieces of a corpus into what the networks see, and what they should say."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal

from library import AGES, HOP, LESSON
from sounds import RATE

EARLIEST_LEAP, LATEST_LEAP = -0.012, 0.008  # seconds from an onset; the second as in taps.c
TOGETHER, TOGETHER_ALONE = 0.03, 0.025  # seconds; notes closer than this are one onset, in a mix and by themselves
ALONE, STRUCK_NOTE, SLURRED, UNSURE = range(4)  # a note's role; the middle two are in a mix

# In a mix, listeners mark what is sudden and bright, and pass over many sung notes.
REGION_SHARES = np.array([0.15, 0.35, 0.5])  # of a note's salience
EVEN_ODDS = 0.1  # the salience that is marked half the time
SLURRED_SHARE = 0.5
CROWDED = 0.06  # seconds; within this of a stronger note, one needs CROWD of its salience too
CROWD = 0.08
MIX_REPEATS = 2  # a mix takes longer to learn than one instrument, so it is heard that much more often

# Other music, far in the background, has onsets that nobody marks. It teaches the network what is too faint to count.
# Some kinds of piece go without, since their own softest notes are as faint as that.
BLEED_SHARE = 0.6
UNDISTURBED = ("piano", "flute", "group", "low", "strokes", "steady")
BLEED_DB = -48, -22


@dataclass
class Example:
    sound: np.ndarray
    times: np.ndarray
    chances: np.ndarray  # that a listener marks each; -1 where that is not known
    kind: str


def labelled(sound: np.ndarray, marks: np.ndarray, kind: str) -> Example:
    """From rows of time, role and saliences."""
    groups: list[list[float]] = []
    for time, role, *saliences in marks[marks[:, 1] != UNSURE]:
        salience = np.inf if role == ALONE else REGION_SHARES @ saliences * (SLURRED_SHARE if role == SLURRED else 1)
        if not groups or time - groups[-1][0] > (TOGETHER_ALONE if role == ALONE else TOGETHER):
            groups.append([time, 0])
        elif salience > 3 * groups[-1][1]:
            groups[-1][0] = time
        groups[-1][1] += salience
    times, saliences = np.reshape(groups, (-1, 2)).T.clip(0, 1e3)
    rivals = (np.abs(times - times[:, None]) < CROWDED) & (saliences > saliences[:, None])
    needed = np.maximum(EVEN_ODDS, CROWD * (rivals * saliences).max(1, initial=0))
    unsure = marks[marks[:, 1] == UNSURE, 0]
    chances = saliences**2 / (saliences**2 + needed**2)
    return Example(sound, np.r_[times, unsure], np.r_[chances, -np.ones(len(unsure))], kind)


def load(paths: list[Path]) -> list[Example]:
    examples = []
    for corpus in map(np.load, paths):
        marks = corpus["marks"]
        for i, (sound, kind) in enumerate(zip(corpus["sounds"], corpus["kinds"])):
            examples += [labelled(sound, marks[marks[:, 0] == i, 1:], kind)] * (MIX_REPEATS if kind == "mix" else 1)
    return examples


def varied(random: Generator, example: Example, others: list[Example]) -> Example:
    """At another level and tilt, and at times over one of the others, cut into or cut off."""
    first = int(random.uniform(0, 0.1 if random.random() < 0.8 else 1) * RATE)
    sound = example.sound[first:].astype("f4") * np.float32(10 ** random.uniform(-2, 0))
    if example.kind not in UNDISTURBED and random.random() < BLEED_SHARE:
        other = others[random.integers(len(others))].sound[first:].astype("f4")
        sound += other * np.float32(10 ** (random.uniform(*BLEED_DB) / 20) * sound.std() / (other.std() + 1e-9))
    zero, pole = random.uniform(-0.6, 0.8, 2)
    sound = signal.lfilter(np.array([1, -zero], "f4"), np.array([1, -pole], "f4"), sound)
    last = len(sound) - int(random.uniform(0.2, 1) * RATE) * (random.random() < 0.15)
    sound[last:] = 0
    times = example.times - first / RATE
    kept = (times > 0) & (times < last / RATE)
    return Example(sound, np.r_[0, times[kept]], np.r_[-1, example.chances[kept]], example.kind)


def targets(example: Example) -> np.ndarray:
    """By lesson, frame and age: the chance of an onset that many hops before the frame's own, or -1."""
    hops, lessons = AGES + (example.times * RATE / HOP).astype(int), len(example.sound) // (HOP * LESSON)
    wanted = np.zeros(AGES + len(example.sound) // HOP + 1, "f4")
    for hop in hops[example.chances < 0]:
        wanted[hop - 2: hop + 3] = -1
    wanted[hops[example.chances >= 0]] = example.chances[example.chances >= 0]
    return wanted[AGES + np.arange(lessons * LESSON).reshape(lessons, LESSON, 1) - np.arange(AGES)]


def leap_targets(example: Example, seconds: np.ndarray) -> np.ndarray:
    """For each leap, the chance that it is an onset, or -1."""
    since = seconds[:, None] - example.times
    near = (since > EARLIEST_LEAP) & (since < LATEST_LEAP)
    chances = (near * example.chances).max(1, initial=0)
    return np.where((chances == 0) & (near & (example.chances < 0)).any(1), -1, chances)
