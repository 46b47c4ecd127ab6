"""Fits the network to lessons: to pick the window that errs least, and to know a lone voice and noise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from library import FEATURES, LOCKED, MAIN, WIDTHS, WINDOWS
from trials import Lesson

STEPS, BATCH, PACE = 20000, 4096, 0.004
AVERAGING, POWER_AVERAGING = 0.1, 0.01  # Adam's
LEAST_ERROR = 3e-4  # about -40 dB; a scene that is better than this already counts no more
# What each window is charged besides its error, as a share of the cell's loudness. A short one costs time. And where
# all err alike, as in noise, a longer one has the truer harmony.
CHARGES = np.array([5e-4, 5e-4, 5e-4, 1e-4, 0, 0], "f4")
NOISE_CHARGE = 0.01  # more for a short one, in noise, which it would make softer
DOUBT = 0.03  # the worth of keeping an open mind, as a share of the cell's usual error
VOICE_WEIGHT, NOISE_WEIGHT = 0.02, 0.3  # of those two verdicts, against the choice of window
# No judge hears a voice's pulses. As shares of a cell's loudness: what they are worth, and what a lock costs. In a
# scene these are errors like any other, and in a recording they stand alone.
PULSE_WORTH, LOCK_CHARGE = 0.08, 0.01
RECORDED_WORTH, RECORDED_CHARGE = 60, 30
HARM_TO_OTHERS = 5  # times, since a voice's pulses do not make up for a second sound that is bent
ROWS = 300  # about, from a lesson

Layers = list[np.ndarray]  # each has a row for each input, and then one of biases


class Rows(NamedTuple):
    """One for each cell that is learnt from."""

    features: np.ndarray
    costs: np.ndarray  # of each window
    harm: np.ndarray  # that locking its harmonics would do; under 0 if it would do good
    noise: np.ndarray
    noise_weight: np.ndarray


def harm_of(lesson: Lesson, scale: float) -> np.ndarray:
    if lesson.noise is None:
        return np.asarray(lesson.loudness * np.where(lesson.alone, -RECORDED_WORTH, RECORDED_CHARGE))
    measured = np.maximum(lesson.errors[..., LOCKED] - lesson.errors[..., MAIN], 0)
    harm = scale * (measured + lesson.loudness * (LOCK_CHARGE - PULSE_WORTH * lesson.alone))
    return np.asarray(harm * np.where(harm > 0, 1 + (HARM_TO_OTHERS - 1) * (1 - np.minimum(lesson.alone, 1)), 1))


def rows_of(lesson: Lesson, random: Generator) -> Rows:
    """Cells that matter little are thinned out, and those that are left count for more."""
    errors, noise = lesson.errors[..., :WINDOWS], 0 * lesson.loudness if lesson.noise is None else lesson.noise
    scale = 1 / (errors.min(2).sum() + LEAST_ERROR)  # since a scene is judged in dB
    charges = CHARGES + NOISE_CHARGE * noise[..., None] * (np.arange(WINDOWS) < MAIN)
    costs = scale * (errors + charges * lesson.loudness[..., None]) * errors.any()
    costs -= costs.min(2, keepdims=True)
    harm = harm_of(lesson, scale)
    heard = np.sqrt(lesson.loudness) / (np.sqrt(lesson.loudness).sum() + 1e-20)
    chances = np.minimum(ROWS * np.max([costs[..., MAIN - 1:].max(2), heard, VOICE_WEIGHT * np.abs(harm)], 0), 1)
    kept = random.random(chances.shape) < chances * lesson.features.any(2)
    return Rows(lesson.features[kept], costs[kept] / chances[kept, None], harm[kept] / chances[kept],
                noise[kept], (lesson.noise is not None) * heard[kept] / chances[kept])


def answers(layers: Layers, inputs: np.ndarray) -> list[np.ndarray]:
    """The inputs, and the outputs of each layer."""
    outputs = [inputs]
    for layer in layers:
        outputs.append(outputs[-1] @ layer[:-1] + layer[-1])
        if layer is not layers[-1]:
            np.maximum(outputs[-1], 0, out=outputs[-1])
    return outputs


def slopes_of(scores: np.ndarray, rows: Rows, doubt: float) -> np.ndarray:
    """Of the expected cost of the window, less the choice's entropy; and of the cross entropy of the two verdicts."""
    logs = special.log_softmax(scores[:, :WINDOWS], 1)
    costs = rows.costs + doubt * rows.costs[:, MAIN - 1:].mean(1, keepdims=True) * logs
    chances, (voice, noise) = np.exp(logs), special.expit(scores[:, WINDOWS:].T)
    return np.c_[chances * (costs - (chances * costs).sum(1, keepdims=True)),
                 VOICE_WEIGHT * np.abs(rows.harm) * (voice - (rows.harm < 0)),
                 NOISE_WEIGHT * rows.noise_weight * (noise - rows.noise)]


def fit(random: Generator, lessons: list[Lesson]) -> Layers:
    """Scores come out in doublings of the odds."""
    columns = zip(*(rows_of(lesson, random) for lesson in lessons))
    rows = Rows(*(np.concatenate(column, dtype="f4") for column in columns))
    mean, spread = rows.features.mean(0, "f8").astype("f4"), rows.features.std(0, "f8").astype("f4")
    rows = rows._replace(features=(rows.features - mean) / spread)
    sizes = [FEATURES, *WIDTHS, WINDOWS + 2]
    layers = [np.r_[random.standard_normal((inputs, outputs)) / np.sqrt(inputs), np.zeros((1, outputs))].astype("f4")
              for inputs, outputs in zip(sizes, sizes[1:])]
    means, powers = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step in range(1, STEPS + 1):
        chosen, left = random.integers(len(rows.features), size=BATCH), 1 - step / STEPS
        batch = Rows(*(column[chosen] for column in rows))
        outputs = answers(layers, batch.features)
        # With much doubt at first, no window is given up before its use is found.
        slopes = slopes_of(outputs.pop(), batch, DOUBT * (1 + 20 * left**4))
        for layer, inputs, mean_slope, power in reversed(list(zip(layers, outputs, means, powers))):
            gradient = np.r_[inputs.T @ slopes, [slopes.sum(0)]]
            if layer is not layers[0]:
                slopes = slopes @ layer[:-1].T * (inputs > 0)
            mean_slope += AVERAGING * (gradient - mean_slope)
            power += max(POWER_AVERAGING, 1 / step) * (gradient**2 - power)
            layer -= PACE * left * mean_slope / np.sqrt(power + 1e-20)
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    layers[-1] /= np.log(2)
    return layers
