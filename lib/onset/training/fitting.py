"""Fits the network to examples: first the part that listens, and then the judges of the sharp stage's leaps."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.random import Generator
from scipy import special

import library
from examples import Example, leap_targets, targets, varied
from library import AGES, HOP, LESSON, MEMORY, WEIGHTS, Ear, Learner, layers
from sounds import RATE

CLASSES, PUPILS = 2, 12  # threads, and the pieces that each hears side by side; the result depends on both
PACE, DECAY, AVERAGING = 0.006, 0.1, 0.07  # the learning rate, the weight decay, and one less the momentum
WARMING = 100  # steps
USUAL_LOG_ODDS = -3.3  # of an onset in any one hop
JUDGING_STEPS, JUDGING_BATCH, JUDGING_PACE = 12000, 512, 0.004


def first_weights(random: Generator) -> np.ndarray:
    weights = np.zeros(WEIGHTS, "f4")
    for name, layer in layers(weights).items():
        cut_off = name in ("bands", "pairs", "summary", "judges")  # which halves the variance (He et al. 2015)
        layer[:-1] = random.standard_normal(layer[:-1].shape) * np.sqrt((2 if cut_off else 0.3) / len(layer))
    layers(weights)["ages"][:, AGES:] = layers(weights)["verdict"][:, 1:] = 0
    layers(weights)["ages"][-1, :AGES] = USUAL_LOG_ODDS
    return weights


def whitened(step: np.ndarray) -> np.ndarray:
    """With all its singular values near 1, by Newton and Schulz's iteration."""
    x = step.T if len(step) > step.shape[1] else step
    x = x / (np.linalg.norm(x) + np.float32(1e-12))
    for _ in range(5):
        square = x @ x.T
        x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
    return np.asarray(x.T if len(step) > step.shape[1] else x)


class Optimiser:
    """Muon (Jordan et al. 2024) for the hidden layers, and Adam for biases and for the layers that answer."""

    def __init__(self, weights: np.ndarray, names: list[str]) -> None:
        self.layers, self.steps = {name: layers(weights)[name] for name in names}, 0
        self.mean, self.power = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: np.ndarray, pace: float) -> None:
        self.steps += 1
        self.mean += AVERAGING * (gradient - self.mean)
        self.power += max(0.01, 1 / self.steps) * (gradient**2 - self.power)
        ahead = layers(self.mean + AVERAGING * (gradient - self.mean))
        plain = layers(self.mean / np.sqrt(self.power + 1e-20))
        for name, layer in self.layers.items():
            if name not in ("ages", "verdict"):
                plain[name][:-1] = whitened(ahead[name][:-1]) * (0.2 * max(layer.shape) ** 0.5)
            layer[:-1] *= 1 - pace * DECAY
            layer -= pace * plain[name]


class Pupil:
    """Hears one example after another, and carries its memory from lesson to lesson."""

    wanted: np.ndarray  # for the lessons that are left

    def __init__(self, random: Generator, examples: list[Example]) -> None:
        self.random, self.examples, self.ear = random, examples, Ear()
        self.next_example()
        self.wanted = self.wanted[: random.integers(len(self.wanted))]  # so that they do not all change together

    def next_example(self) -> None:
        example = varied(self.random, self.examples[self.random.integers(len(self.examples))], self.examples)
        self.ear.start(example.sound)
        self.wanted, self.memory = targets(example), np.zeros(MEMORY, "f4")

    def learn(self, learner: Learner) -> float:
        if not len(self.wanted):
            memory = self.memory
            self.next_example()
            self.memory = memory * (self.random.random() < 0.4)
        self.memory = learner.hear(self.ear, self.memory)[-1]
        wanted, self.wanted = self.wanted[0], self.wanted[1:]
        return learner.correct(wanted)


def fit_listening(random: Generator, weights: np.ndarray, examples: list[Example], steps: int) -> None:
    classes = [(Learner(), [Pupil(np.random.default_rng(random.integers(2**63)), examples) for _ in range(PUPILS)])
               for _ in range(CLASSES)]

    def teach(learner: Learner, pupils: list[Pupil]) -> float:
        learner.begin(weights)
        return sum(pupil.learn(learner) for pupil in pupils)

    optimiser, losses = Optimiser(weights, ["bands", "pairs", "summary", "heard", "recalled", "ages"]), []
    with ThreadPoolExecutor(CLASSES) as pool:
        for step in range(1, steps + 1):
            losses.append(sum(pool.map(teach, *zip(*classes))) / (CLASSES * PUPILS * LESSON * AGES))
            gradient = np.sum([learner.gradient for learner, _ in classes], 0)
            optimiser.step(gradient / np.linalg.norm(gradient), PACE * min(step / WARMING, 1 - step / steps))
            if step % 1000 == 0:
                print(f"step {step} of {steps}: cross entropy {np.mean(losses[-1000:]):.5f}", flush=True)


def leaps(random: Generator, weights: np.ndarray, examples: list[Example]) -> tuple[np.ndarray, np.ndarray]:
    """What the judges would be given for each leap of the sharp stage, and what they should say."""
    learner, ear, inputs, wanted = Learner(), Ear(), [], []
    learner.begin(weights)
    for example in (varied(random, example, examples) for example in examples):
        ear.start(example.sound)
        memories = [np.zeros((1, MEMORY), "f4")]
        while len(ear.sound):
            memories.append(learner.hear(ear, memories[-1][-1]))
        rows = library.leaps(example.sound, np.sort(example.times[example.chances > 0.5]))
        chances = leap_targets(example, rows[:, 0] / RATE)
        inputs.append(np.c_[np.concatenate(memories)[rows[:, 0].astype(int) // HOP], rows[:, 1:]][chances >= 0])
        wanted.append(chances[chances >= 0].astype("f4"))
    return np.concatenate(inputs), np.concatenate(wanted)


def fit_judges(random: Generator, weights: np.ndarray, examples: list[Example]) -> None:
    inputs, wanted = leaps(random, weights, examples)
    optimiser, gradient = Optimiser(weights, ["judges", "verdict"]), np.zeros_like(weights)
    judges, verdict = layers(weights)["judges"], layers(weights)["verdict"][:, 0]
    for step in range(JUDGING_STEPS):
        chosen = random.integers(len(inputs), size=JUDGING_BATCH)
        opinions = np.maximum(inputs[chosen] @ judges[:-1] + judges[-1], 0)
        errors = special.expit(opinions @ verdict[:-1] + verdict[-1]) - wanted[chosen]
        slopes = np.outer(errors, verdict[:-1]) * (opinions > 0)
        layers(gradient)["verdict"][:, 0] = np.r_[errors @ opinions, errors.sum()]
        layers(gradient)["judges"][:] = np.r_[inputs[chosen].T @ slopes, [slopes.sum(0)]]
        optimiser.step(gradient, JUDGING_PACE * (1 - step / JUDGING_STEPS))
