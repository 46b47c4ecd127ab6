"""Draw a sound's spectrogram, with its axes and its colour scale."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from demo.page import PICTURE_PIXELS
from harness import RATE
from measures import spectra

DECIBELS = (-90, -10)  # of a full-scale sine: from a recording's noise to its strongest partials
COLOURS = "magma"  # brightens evenly, so it also reads in grey
DPI = 240  # makes the lettering legible when the picture is as wide as a phone
COLUMNS = 2000  # two or more to a pixel, and close enough that no click falls between two windows


def draw(sound: np.ndarray, window: int, top_hertz: int, path: Path) -> None:
    full_scale = window / 4  # what a sine of amplitude 1 gives under a Hann window
    amplitudes = np.abs(spectra(sound, window, np.linspace(0, len(sound), COLUMNS))) / full_scale
    decibels = 20 * np.log10(np.maximum(amplitudes, 10 ** (DECIBELS[0] / 20)))
    half_bin = RATE / window / 2

    figure = Figure(figsize=[pixels / DPI for pixels in PICTURE_PIXELS], dpi=DPI, layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(decibels.T, cmap=COLOURS, vmin=DECIBELS[0], vmax=DECIBELS[1], origin="lower", aspect="auto",
                        extent=(0, len(sound) / RATE, -half_bin / 1000, (RATE / 2 + half_bin) / 1000))
    axes.set(xlabel="time (s)", ylabel="frequency (kHz)", ylim=(0, top_hertz / 1000))
    figure.colorbar(image, label="level (dB)", pad=0.02)
    figure.savefig(path)
