"""The library and taps.c, linked for Python, so that training sees just what the object will."""

import ctypes
import re
import subprocess
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

LIB = Path(__file__).resolve().parents[3]
FLAGS = "-O3 -march=native -fopenmp-simd -fno-math-errno -fno-trapping-math -shared -fPIC -Wl,-Bsymbolic".split()


def size(header: str, name: str) -> int:
    """A constant that a header gives as a plain number."""
    return int(re.findall(rf"\b{name} = (\d+)", (LIB / header).read_text())[0])


RATE = 44100
CELL_FEATURES = size("stretch/auto/guidance/features.h", "PV_CELL_FEATURES")
FEATURES = CELL_FEATURES + size("stretch/auto/guidance/features.h", "PV_FRAME_FEATURES")
WIDTHS = [size("stretch/auto/guidance/network.h", name) for name in ("PV_HIDDEN", "PV_DEEP")]
MAIN = size("stretch/auto/plan.h", "PV_MAIN")
WINDOWS = MAIN + 1 + size("stretch/auto/plan.h", "PV_MOST_DOUBLINGS")
LOCKED = WINDOWS  # in place of a window: the main one, with its harmonics locked
CELLS, CELL_HZ = 144, RATE / 512
LOOKS = (512, 2048, 8192)  # the judge's windows, as in taps.c
RUN = 16


class Settings(NamedTuple):
    factor: float
    semitones: float
    delay_ms: float  # of live input; 0 for an array
    npts: int
    start: int = 0  # the sample that an array is played from


class Trial(ctypes.Structure):
    _fields_ = [*((name, ctypes.c_void_p) for name in ("source", "output", "features", "places")),
                *((name, ctypes.c_int) for name in ("source_length", "output_length", "moments", "cells")),
                *((name, ctypes.c_int) for name in ("window", "size", "start")),
                *((name, ctypes.c_float) for name in ("speed", "semitones", "delay_ms"))]


class Partial(ctypes.Structure):
    _fields_ = [("frequency", ctypes.c_void_p), ("level", ctypes.c_void_p), ("points", ctypes.c_int),
                *((name, ctypes.c_float) for name in ("spacing", "start", "rise", "phase"))]


def address(array: np.ndarray) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


def build(objects: list[Path], folder: Path) -> Path:
    path = folder / "taps.so"
    subprocess.run(["cc", *FLAGS, f"-I{LIB}", Path(__file__).with_name("taps.c"), *objects, "-lfftw3f", "-lm", "-o",
                    path], check=True)
    return path


@lru_cache(maxsize=None)
def load(path: Path) -> ctypes.CDLL:
    return ctypes.CDLL(str(path))


def stretch(library: ctypes.CDLL, source: np.ndarray, settings: Settings, window: int,
            places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sound with one window forced; and the features at those places of the source, by place, cell and feature."""
    factor, semitones, delay_ms, npts, start = settings
    source = np.pad(source, (0, RATE // 10)) if delay_ms else source
    output = np.zeros(int((len(source) - start) * factor), "f4")
    features = np.zeros((len(places), FEATURES, CELLS), "f4")
    trial = Trial(*map(address, (source, output, features, places)), len(source), len(output), len(places), CELLS,
                  window, npts, start, 1 / factor, semitones, delay_ms)
    delay = library.pv_tap_stretch(ctypes.byref(trial))
    return np.pad(output[delay:], (round(start * factor), 0)), features.swapaxes(1, 2)


def look(library: ctypes.CDLL, sound: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Magnitudes through all LOOKS, end to end, by place."""
    padded, magnitudes = np.pad(sound, RATE), np.zeros((len(places), sum(LOOKS) // 2), "f4")
    for place, row in zip(places, magnitudes):
        library.pv_tap_look(address(padded[RATE + place:]), address(row))
    return magnitudes
