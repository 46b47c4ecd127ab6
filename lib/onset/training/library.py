"""The library's own front ends and network, compiled for Python, so that training sees just what the object will."""

import ctypes
import re
import subprocess
import tempfile
from functools import lru_cache
from pathlib import Path

import numpy as np

from sounds import RATE

LIB = Path(__file__).resolve().parents[2]
SOURCES = ["onset/training/taps", "onset/training/gradient", "onset/network/cues", "onset/network/layer",
           "onset/network/soft", "onset/bands", "onset/methods/sharp", "dsp/arena", "dsp/fft", "dsp/vector"]
FLAGS = "-O3 -fopenmp-simd -fno-math-errno -fno-trapping-math -shared -fPIC -Wl,-Bsymbolic".split()


def size(header: str, name: str) -> int:
    """A constant that a header under onset/ gives as a plain number."""
    return int(re.findall(rf"\b{name} = (\d+)", (LIB / "onset" / header).read_text())[0])


HOP, BANDS, CUES = (size("network/cues.h", name) for name in ("PV_CUE_HOP", "PV_CUE_BANDS", "PV_CUES"))
REGIONS, MEMORY, AGES, JUDGES = (size("network/soft.h", f"PV_SOFT_{name}")
                                 for name in ("REGIONS", "MEMORY", "AGES", "JUDGES"))
WIDTH, LEAP_CUES = size("network/layer.h", "PV_LAYER_WIDTH"), size("methods/sharp.h", "PV_LEAP_CUES")
LESSON = size("training/gradient.h", "PV_LESSON_FRAMES")
LEAD_IN = 2048  # samples of silence before a sound, for the first windows to read
LEAP_HOP = 32

# Inputs and outputs, in the order of pv_soft_weights. A layer has one more row, of biases.
LAYERS = {"bands": (CUES, WIDTH), "pairs": (2 * WIDTH, WIDTH), "summary": (REGIONS * WIDTH, MEMORY),
          "heard": (MEMORY, 3 * MEMORY), "recalled": (MEMORY, 3 * MEMORY), "ages": (MEMORY, WIDTH),
          "judges": (MEMORY + LEAP_CUES, JUDGES), "verdict": (JUDGES, WIDTH)}
WEIGHTS = sum((inputs + 1) * outputs for inputs, outputs in LAYERS.values())


def layers(weights: np.ndarray) -> dict[str, np.ndarray]:
    """Views of a pv_soft_weights."""
    ends = np.cumsum([(inputs + 1) * outputs for inputs, outputs in LAYERS.values()])
    return {name: part.reshape(-1, LAYERS[name][1]) for name, part in zip(LAYERS, np.split(weights, ends[:-1]))}


@lru_cache(maxsize=None)
def compiled() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        # The shipped weights are left out, since they may be of another shape.
        Path(folder, "blank.c").write_text('#include "onset/network/soft.h"\nconst pv_soft_weights pv_soft_trained;\n')
        subprocess.run(["cc", *FLAGS, f"-I{LIB}", *(f"{LIB / name}.c" for name in SOURCES), f"{folder}/blank.c",
                        "-lfftw3f", "-lm", "-o", f"{folder}/library.so"], check=True)
        library = ctypes.CDLL(f"{folder}/library.so")
    library.pv_tap_create.restype = library.pv_learner_create.restype = ctypes.c_void_p
    library.pv_learner_gradient.restype = ctypes.POINTER(ctypes.c_float)
    library.pv_learner_correct.restype = ctypes.c_float
    return library


def led_in(sound: np.ndarray) -> np.ndarray:
    """With silence before it in memory, and after it up to a whole lesson."""
    return np.pad(sound.astype("f4", copy=False), (LEAD_IN, -len(sound) % (LESSON * HOP)))[LEAD_IN:]


class Ear:
    """Turns one sound after another into cues, a lesson at a time."""

    def __init__(self) -> None:
        self.state = ctypes.c_void_p(compiled().pv_tap_create())
        self.sound = np.zeros(0, "f4")

    def start(self, sound: np.ndarray) -> None:
        compiled().pv_cues_clear(self.state)
        self.sound = led_in(sound)

    def next_lesson(self, frames: np.ndarray) -> None:
        """Fills `frames`. Frame i of a sound ends at its sample (i + 1) * HOP."""
        compiled().pv_tap_cues(self.state, self.sound.ctypes, LESSON, frames.ctypes)
        self.sound = self.sound[LESSON * HOP:]


class Learner:
    """gradient.h."""

    def __init__(self) -> None:
        self.state = ctypes.c_void_p(compiled().pv_learner_create())
        self.gradient = np.ctypeslib.as_array(compiled().pv_learner_gradient(self.state), (WEIGHTS,))
        self.frames = np.empty((LESSON, CUES, BANDS), "f4")

    def begin(self, weights: np.ndarray) -> None:
        compiled().pv_learner_begin(self.state, weights.ctypes)

    def hear(self, ear: Ear, memory: np.ndarray) -> np.ndarray:
        """The memory after each frame of the ear's next lesson."""
        memories = np.empty((LESSON, MEMORY), "f4")
        ear.next_lesson(self.frames)
        compiled().pv_learner_hear(self.state, self.frames.ctypes, memory.ctypes, memories.ctypes)
        return memories

    def correct(self, wanted: np.ndarray) -> float:
        return float(compiled().pv_learner_correct(self.state, self.frames.ctypes, wanted.ctypes))


def leaps(sound: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """Rows of the sample at which the sharp stage heard a leap, and its cues."""
    rows = np.empty((len(sound) // LEAP_HOP + 1, 1 + LEAP_CUES), "f4")
    padded, samples = led_in(sound), np.r_[onsets * RATE, len(sound) + 1].astype("i4")
    return rows[: compiled().pv_tap_leaps(padded.ctypes, len(sound), samples.ctypes, rows.ctypes)]
