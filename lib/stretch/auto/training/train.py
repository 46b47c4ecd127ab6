"""Makes guidance/weights.c from one seed: gathers lessons, and fits the network to them. `make guidance` runs this."""

import argparse
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import library
import recordings
import trials
from fitting import Layers, fit

SCENES, SONGS, RECORDINGS = 3600, 500, 1100
LESSONS_A_SEED = 2_000_000


def as_c(layers: Layers, seed: int) -> str:
    def row(values: np.ndarray) -> str:
        return "{" + ",".join(f"{value:.3f}f" for value in values) + "}"

    def table(rows: np.ndarray) -> str:
        return row(rows) if rows.ndim == 1 else "{\n" + "".join(f"    {row(values)},\n" for values in rows) + "  }"

    first, second, last = layers
    fields = {"of_cells": first[:library.CELL_FEATURES], "of_frame": first[library.CELL_FEATURES:-1],
              "hidden_biases": first[-1], "of_hidden": second[:-1], "deep_biases": second[-1], "of_deep": last[:-1],
              "score_biases": last[-1]}
    return (f'// Written by `make guidance SEED={seed}`.\n#include "stretch/auto/guidance/network.h"\n\n'
            f"_Static_assert(sizeof(pv_guidance_weights) == {sum(layer.size for layer in layers)} * sizeof(float), "
            '"run make guidance");\n\n// clang-format off\nconst pv_guidance_weights pv_guidance_trained = {\n'
            + "".join(f"  .{name} = {table(rows)},\n" for name, rows in fields.items()) + "};\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the C file to write")
    parser.add_argument("objects", type=Path, nargs="+", help="the library's, but for its network")
    parser.add_argument("--seed", type=int, required=True)
    arguments = parser.parse_args()
    first = LESSONS_A_SEED * (arguments.seed - 1)
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        taps = library.build(arguments.objects, Path(folder))
        lessons = [*pool.map(partial(trials.lesson, taps, False), range(first, first + SCENES), chunksize=8),
                   *pool.map(partial(trials.lesson, taps, True), first + SCENES + np.arange(SONGS), chunksize=8),
                   *pool.map(partial(recordings.lesson, taps), first + LESSONS_A_SEED // 2 + np.arange(RECORDINGS))]
    print(f"{len(lessons)} lessons", flush=True)
    arguments.table.write_text(as_c(fit(np.random.default_rng(arguments.seed), lessons), arguments.seed))


if __name__ == "__main__":
    main()
