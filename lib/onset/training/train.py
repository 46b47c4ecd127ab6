"""Makes soft_weights.c from one seed: generates a corpus, and fits the network to it. `make weights` runs this."""

import argparse
import hashlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import corpus
from examples import load
from fitting import first_weights, fit_judges, fit_listening
from library import layers

# The files of the corpus, by form and count.
SHARDS = [("song", 50)] * 10 + [("recital", 300)] * 4 + [("drill", 300)] * 5 + [("pitfall", 200)] * 2
STEPS = 18000
JUDGED_EVERY = 2  # of the pieces; the judges are few, and need no more
WORKERS = 2
GENERATORS = "corpus flute fonts kits parts piano players singer sounds studio".split()


def generate(folder: Path, seed: int) -> list[Path]:
    """A file that is there already is kept, if this same code made it."""
    code = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in GENERATORS)
    edition = hashlib.sha256(code).hexdigest()[:8]
    jobs = [(folder / f"{edition}-{form}-{count}-{own_seed}.npz", form, count, own_seed)
            for own_seed, (form, count) in enumerate(SHARDS, 1000 * seed)]
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(WORKERS) as pool:
        for started in [pool.submit(corpus.write, *job) for job in jobs if not job[0].exists()]:
            started.result()
            print("another part of the corpus is ready", flush=True)
    return [path for path, *_ in jobs]


def as_c(weights: np.ndarray, seed: int) -> str:
    def literal(value: float) -> str:
        return f"{value:.3f}f".replace("0.", ".", int(abs(value) < 0.9995)) if value else "0"

    tables = [f"  .{name} = {{\n" + "".join(f"    {','.join(map(literal, row))},\n" for row in layer) + "  },\n"
              for name, layer in layers(weights).items()]
    return (f'// Written by `make weights SEED={seed}`.\n#include "onset/network/soft.h"\n\n'
            f'_Static_assert(sizeof(pv_soft_weights) == {len(weights)} * sizeof(float), "run make weights");\n\n'
            "// clang-format off\nconst pv_soft_weights pv_soft_trained = {\n" + "".join(tables) + "};\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path, help="the C file to write")
    parser.add_argument("--corpus", type=Path, required=True, help="a folder for the generated music")
    parser.add_argument("--seed", type=int, required=True)
    arguments = parser.parse_args()
    examples, random = load(generate(arguments.corpus, arguments.seed)), np.random.default_rng(arguments.seed)
    print(f"{len(examples)} pieces", flush=True)
    weights = first_weights(random)
    fit_listening(random, weights, examples, STEPS)
    fit_judges(random, weights, examples[::JUDGED_EVERY])
    arguments.table.write_text(as_c(weights, arguments.seed))


if __name__ == "__main__":
    main()
