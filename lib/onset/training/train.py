"""Fits the network of soft.c to corpora made by corpus.py, and writes soft_weights.c.

    fonts="/usr/share/sounds/sf2/FluidR3_GM.sf2 /usr/share/sounds/sf2/MuseScore_General_Full.sf2"
    for seed in 1 2 3 4 5 6; do python3 corpus.py part$seed.npz 450 $seed $fonts; done
    python3 train.py ../network/soft_weights.c 24000 part?.npz
"""

import ctypes
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal, special

LIB = Path(__file__).resolve().parents[2]
RATE, HOP, WINDOW, BANDS, CUES = 44100, 384, 2048, 96, 13  # as in cues.h
FILTERS, REGIONS, VIEWS, JUDGES, EARLIER, AVERAGING = 24, 3, 3, 24, 2, 0.1  # as in soft.h
STEP = 1 / 50  # cues are stored as bytes
IN_TIME, TOO_LATE = 0.042, 0.058  # seconds after an onset: one frame must fire; none may
SUSTAINED = 0.7  # a false alarm this far into a long sound costs more
CROPS, CROP, WARM_UP = 8, 170, 30
Weights = dict[str, np.ndarray]


def cue_library() -> ctypes.CDLL:
    sources = [LIB / "onset/network/cues.c", LIB / "onset/bands.c",
               *(LIB / f"dsp/{n}.c" for n in ("arena", "fft", "vector"))]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", "-O3", "-fopenmp-simd", "-shared", "-fPIC", f"-I{LIB}", *map(str, sources),
                        "-lfftw3f", "-lm", "-o", f"{folder}/cues.so"], check=True)
        return ctypes.CDLL(f"{folder}/cues.so")


def examples(random: Generator, paths: list[str]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each piece, at a random level: its cues, and each frame's seconds since the last onset."""
    lib, arena = cue_library(), ctypes.create_string_buffer(64)
    lib.pv_cues_create.restype = ctypes.c_void_p
    state = ctypes.c_void_p(lib.pv_cues_create(arena, ctypes.c_double(RATE)))
    for path in paths:
        corpus = np.load(path)
        onsets = corpus["onsets"]
        for index, sound in enumerate(corpus["sounds"]):
            padded = np.pad(sound * np.float32(10 ** random.uniform(-2, 0)), (WINDOW, 0))
            cues = np.zeros((len(sound) // HOP, CUES, BANDS), "f4")
            samples, frames = padded.ctypes.data + 4 * (WINDOW + HOP), cues.ctypes.data
            lib.pv_cues_clear(state)
            for i in range(len(cues)):
                lib.pv_cues_transform(state, ctypes.c_void_p(samples + 4 * HOP * i))
                lib.pv_cues_measure(state, ctypes.c_void_p(frames + cues.strides[0] * i))
            ends, times = (1 + np.arange(len(cues))) * HOP / RATE, np.array([-1, *onsets[onsets[:, 0] == index, 1]])
            stored = np.rint(cues / STEP).astype("i1").transpose(0, 2, 1).copy()
            yield stored, ends - times[np.searchsorted(times, ends + 0.005) - 1]


def loss_slope(logits: np.ndarray, since: np.ndarray) -> np.ndarray:
    """Cross entropy: of the best frame of each onset, and of every frame that belongs to none."""
    slope = special.expit(logits) * np.select([since > SUSTAINED, since > TOO_LATE], [2.5, 0.7])
    due = (since > 0) & (since < IN_TIME)
    for crop, first in zip(*np.nonzero(due[:, 1:] & ~due[:, :-1])):
        frames = first + 1 + np.nonzero(due[crop, first + 1: first + 6])[0]
        if frames[-1] < CROP - 1:
            share = np.exp(logits[crop, frames] - logits[crop, frames].max())
            best = logits[crop, frames].max() + np.log(share.sum())
            slope[crop, frames] -= special.expit(-best) * share / share.sum()
    slope[:, :WARM_UP] = 0
    return np.asarray(slope / CROPS, "f4")


def averaged(x: np.ndarray) -> np.ndarray:
    return np.asarray(signal.lfilter([0, AVERAGING], [1, AVERAGING - 1], x, axis=1), "f4")


def gradients(w: Weights, cues: np.ndarray, since: np.ndarray) -> Weights:
    width = BANDS // REGIONS
    x = np.ones((cues.size // CUES, CUES + 1), "f4")
    np.multiply(cues.reshape(-1, CUES), np.float32(STEP), out=x[:, :CUES])
    filtered = np.maximum(x @ w["filters"], 0).reshape(-1, width, FILTERS)
    pooled = (np.full(width, 1 / width, "f4") @ filtered).reshape(CROPS, CROP, -1)
    earlier = np.roll(pooled, EARLIER, 1)
    earlier[:, :EARLIER] = pooled[:, :1]
    usual = averaged(earlier - earlier[:, :1]) + earlier[:, :1]
    views = np.concatenate([pooled, earlier, usual, np.ones((CROPS, CROP, 1), "f4")], 2).reshape(CROPS * CROP, -1)
    judged = np.concatenate([np.maximum(views @ w["judges"], 0), views[:, -1:]], 1)

    d_logits = loss_slope((judged @ w["votes"]).reshape(CROPS, CROP), since).reshape(-1, 1)
    d_judged = (d_logits * w["votes"].T * (judged > 0))[:, :-1]
    d_pooled, d_earlier, d_usual = np.split((d_judged @ w["judges"][:-1].T).reshape(CROPS, CROP, -1), VIEWS, 2)
    d_pooled[:, :-EARLIER] += (d_earlier + averaged(d_usual[:, ::-1])[:, ::-1])[:, EARLIER:]
    np.multiply(filtered > 0, d_pooled.reshape(-1, 1, FILTERS) / width, out=filtered)
    return {"filters": x.T @ filtered.reshape(-1, FILTERS), "judges": views.T @ d_judged, "votes": judged.T @ d_logits}


def fit(random: Generator, data: list[tuple[np.ndarray, np.ndarray]], steps: int) -> Weights:
    """Adam with weight decay. The last row of each matrix is its bias."""
    shapes = {"filters": (CUES, FILTERS), "judges": (VIEWS * REGIONS * FILTERS, JUDGES), "votes": (JUDGES, 1)}
    w = {name: (random.standard_normal((rows + 1, columns)) / rows**0.5).astype("f4")
         for name, (rows, columns) in shapes.items()}
    w["votes"][-1] = -3
    mean, square = ({name: np.zeros_like(w[name]) for name in w} for _ in range(2))
    for step in range(steps):
        crops = [(data[i], random.integers(len(data[i][1]) - CROP)) for i in random.integers(len(data), size=CROPS)]
        cues, since = (np.stack([piece[k][start:][:CROP] for piece, start in crops]) for k in range(2))
        pace = 0.012 * min(step / 100, 1 - step / steps)
        for name, slope in gradients(w, cues, since).items():
            mean[name] += 0.1 * (slope - mean[name])
            square[name] += 0.01 * (slope**2 - square[name])
            w[name] -= pace * (mean[name] / (np.sqrt(square[name]) + 1e-6) + 0.02 * w[name])
    return w


def as_c(w: Weights) -> str:
    def braces(values: np.ndarray) -> str:
        texts = [f"{value:.0f}" for value in np.rint(1000 * values) + 0]
        return "{" + ",".join(texts) + "}"

    tables = {"filters": w["filters"].T, "judges": w["judges"]}
    rows = [f"  .{name} = {{\n" + "".join(f"    {braces(row)},\n" for row in table) + "  },\n"
            for name, table in tables.items()]
    return ('// Written by training/train.py.\n#include "onset/network/soft.h"\n\n// clang-format off\n'
            "const pv_soft_weights pv_soft_trained = {\n" + "".join(rows)
            + f"  .votes =\n    {braces(w['votes'][:, 0])},\n}};\n")


def main(out: str, steps: str, *paths: str) -> None:
    random = np.random.default_rng(0)
    Path(out).write_text(as_c(fit(random, list(examples(random, list(paths))), int(steps))))


if __name__ == "__main__":
    main(*sys.argv[1:])
