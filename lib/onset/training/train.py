"""Fits the network of soft.c to corpora made by corpus.py, and writes soft_weights.c. It needs python3-torch.

    for seed in $(seq 1 16); do python3 corpus.py songs$seed.npz 50 $seed; done
    for seed in 101 102 103; do python3 corpus.py drills$seed.npz 1000 $seed drills; done
    python3 train.py ../network/soft_weights.c 9000 songs*.npz -- drills*.npz

That takes about an hour on one core, and 8 GB. No two runs give quite the same network, so choose the chances in
methods/auto.c and network/context.c again, by the F of tests/bench/bench_transient.py and by the tests.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from examples import BANDS, CUES, HOP, LEAP_CUES, RATE, Example, Taps, leap_targets, load, targets, varied

FILTERS, REGIONS, MEMORY, AGES, JUDGES = 24, 6, 48, 6, 48  # as in soft.h
STREAMS, CHUNK = 32, 64  # pieces heard side by side, and frames of each in a step


class Soft(nn.Module):
    """The network of soft.c."""

    def __init__(self) -> None:
        super().__init__()
        self.bands, self.pairs = nn.Linear(CUES, FILTERS), nn.Linear(2 * FILTERS, FILTERS)
        self.summary, self.memory = nn.Linear(REGIONS * FILTERS, MEMORY), nn.GRU(MEMORY, MEMORY)
        self.ages = nn.Linear(MEMORY, AGES)
        for layer in (self.bands, self.pairs, self.summary):
            nn.init.kaiming_normal_(layer.weight)
        nn.init.constant_(self.ages.bias, -3.3)

    def forward(self, cues: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """From cues by frame, stream, band and cue: the log odds of each age, and the memory after each frame."""
        bands = self.bands(cues.reshape(-1, CUES)).relu_()
        pairs = self.pairs(bands.view(-1, 2 * FILTERS)).relu_()
        regions = pairs.view(-1, BANDS // 2 // REGIONS, FILTERS).sum(1) * (2 * REGIONS / BANDS)
        states = self.memory(self.summary(regions.view(*cues.shape[:2], -1)).relu(), state[None])[0]
        return self.ages(states), states


def chunks(random: Generator, taps: Taps, examples: list[Example]) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """One stream: cues, what is wanted for each age, and whether the memory is to be cleared first."""
    most = random.integers(1, 15)  # so that the streams do not all change pieces together
    while True:
        example = varied(random, examples[random.integers(len(examples))])
        cues, wanted = taps.cues(example.sound).transpose(0, 2, 1), np.r_[np.zeros(AGES, "f4"), targets(example)]
        by_age = np.stack([wanted[AGES - age: len(wanted) - age] for age in range(AGES)], 1)
        for i in range(min(most, len(cues) // CHUNK)):
            yield cues[i * CHUNK:][:CHUNK], by_age[i * CHUNK:][:CHUNK], i == 0 and random.random() < 0.6
        most = len(cues)


def fit(random: Generator, network: Soft, examples: list[Example], steps: int, pace: float) -> None:
    taps = Taps()
    streams, state = [chunks(random, taps, examples) for _ in range(STREAMS)], torch.zeros(STREAMS, MEMORY)
    optimiser = torch.optim.AdamW(network.parameters(), betas=(0.9, 0.98), weight_decay=0.02)
    for step in range(steps):
        cues, wanted, cleared = zip(*[next(stream) for stream in streams])
        logits, states = network(torch.from_numpy(np.stack(cues, 1)), state * ~torch.tensor(cleared)[:, None])
        goal, state = torch.from_numpy(np.stack(wanted, 1)), states[-1].detach()
        loss = nn.functional.binary_cross_entropy_with_logits(logits, goal.relu(), (goal >= 0).float())
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.15)
        optimiser.param_groups[0]["lr"] = pace * min((step + 1) / 60, 1 - step / steps)
        optimiser.step()
        if step % 500 == 0:
            print(f"step {step} of {steps}: loss {loss.item():.4f}", flush=True)


def leaps(random: Generator, network: Soft, examples: list[Example]) -> tuple[Tensor, Tensor]:
    """What the judges would be given for each leap of the sharp stage, and what they should say."""
    taps, inputs, wanted = Taps(), [], []
    for first in range(0, len(examples), STREAMS // 2):
        batch = [varied(random, example) for example in examples[first:][: STREAMS // 2]]
        cues = nn.utils.rnn.pad_sequence([torch.from_numpy(taps.cues(example.sound)) for example in batch])
        with torch.no_grad():
            states = network(cues.transpose(2, 3), torch.zeros(len(batch), MEMORY))[1].numpy()
        for example, memory in zip(batch, np.pad(states, ((1, 0), (0, 0), (0, 0))).transpose(1, 0, 2)):
            rows = taps.leaps(example.sound, np.sort(example.times[example.chances > 0.5]))
            chances = leap_targets(example, rows[:, 0] / RATE)
            inputs.append(np.c_[memory[rows[:, 0].astype(int) // HOP], rows[:, 1:]][chances >= 0])
            wanted.append(chances[chances >= 0])
    return torch.from_numpy(np.concatenate(inputs)), torch.from_numpy(np.concatenate(wanted)).float()


def fit_judges(inputs: Tensor, wanted: Tensor, steps: int = 12000) -> nn.Sequential:
    judges = nn.Sequential(nn.Linear(MEMORY + LEAP_CUES, JUDGES), nn.ReLU(), nn.Linear(JUDGES, 1))
    optimiser = torch.optim.AdamW(judges.parameters(), weight_decay=0.05)
    for step in range(steps):
        chosen = torch.randint(len(inputs), (512,))
        optimiser.zero_grad()
        nn.functional.binary_cross_entropy_with_logits(judges(inputs[chosen])[:, 0], wanted[chosen]).backward()
        optimiser.param_groups[0]["lr"] = 0.005 * (1 - step / steps)
        optimiser.step()
    return judges


def as_c(network: Soft, judges: nn.Sequential) -> str:
    def table(name: str, weight: Tensor, bias: Tensor) -> str:
        rows = torch.cat([weight.T, bias[None]]).detach().numpy()
        lines = [",".join(f"{value:.3f}f".replace("0.", ".", int(abs(value) < 0.9995)) for value in row)
                 for row in rows]
        padding = ",0" * (-rows.shape[1] % FILTERS)
        return f"  .{name} = {{\n" + "".join(f"    {line}{padding},\n" for line in lines) + "  },\n"

    memory: Any = network.memory
    layers: dict[str, Any] = {"bands": network.bands, "pairs": network.pairs, "summary": network.summary,
                              "ages": network.ages, "judges": judges[0], "verdict": judges[2]}
    tables = [*(table(name, layer.weight, layer.bias) for name, layer in layers.items()),
              table("heard", memory.weight_ih_l0, memory.bias_ih_l0),
              table("recalled", memory.weight_hh_l0, memory.bias_hh_l0)]
    return ('// Written by training/train.py.\n#include "onset/network/soft.h"\n\n// clang-format off\n'
            "const pv_soft_weights pv_soft_trained = {\n" + "".join(tables) + "};\n")


def main(out: str, steps: str, *paths: str) -> None:
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    random, network, divide = np.random.default_rng(0), Soft(), paths.index("--")
    songs, drills = load(list(paths[:divide])), load(list(paths[divide + 1:]))
    fit(random, network, songs, int(steps), 0.01)
    fit(random, network, songs + drills, int(steps) * 2 // 5, 0.002)
    Path(out).write_text(as_c(network, fit_judges(*leaps(random, network, songs[::8] + drills))))


if __name__ == "__main__":
    main(*sys.argv[1:])
