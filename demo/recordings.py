"""The recordings: where each is found, and whose it is, by its Debian package's copyright file."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf

import harness
from signals import convert


class Missing(Exception):
    """A recording cannot be had. The text says what is needed."""


@dataclass(frozen=True)
class Link:
    text: str
    address: str


@dataclass(frozen=True)
class Recording:
    file: str
    package: str
    author: str
    source: Link
    licence: Link

    def find(self) -> Path:
        try:
            return harness.installed(self.package, self.file)
        except (StopIteration, OSError, subprocess.CalledProcessError):
            raise Missing(f"{self.file} is missing: it is in Debian's {self.package}, "
                          f"and comes from {self.source.address}") from None

    def read(self) -> np.ndarray:
        """All of it, in mono and at Pd's rate."""
        try:
            x, rate = sf.read(self.find(), always_2d=True)
        except RuntimeError as error:
            raise Missing(f"{self.file} cannot be read (MP3 needs libsndfile 1.1): {error}") from None
        return convert(x.mean(1), rate, harness.RATE)


CC0 = Link("CC0 1.0", "https://creativecommons.org/publicdomain/zero/1.0/")

SPEECH = Recording(
    "voice.wav", "puredata-doc", "Miller Puckette and others",
    Link("Pure Data", "http://msp.ucsd.edu/software.html"),
    Link("BSD 3-clause", "https://opensource.org/license/bsd-3-clause"))
LARK = Recording(
    "lark.ogg", "tuxpaint-stamps-default", "Bill Kendrick and Tux Paint’s contributors (no recordist is named)",
    Link("Tux Paint’s stamps", "https://sourceforge.net/projects/tuxpaint"),
    Link("GPL 2 or later", "https://www.gnu.org/licenses/old-licenses/gpl-2.0.html"))
BREAKBEAT = Recording(
    "loop_breakbeat.flac", "sonic-pi-samples", "Snapper4298",
    Link("Freesound", "https://freesound.org/people/Snapper4298/sounds/160354/"), CC0)
GUITAR = Recording(
    "guit_em9.flac", "sonic-pi-samples", "Sub-d",
    Link("Freesound", "https://freesound.org/people/Sub-d/sounds/46992/"), CC0)
SINGER = Recording(
    "Oooo-badada.mp3", "scratch", "the Massachusetts Institute of Technology (no singer is named)",
    Link("Scratch 1.4", "http://download.scratch.mit.edu/scratch-1.4.0.6.src.tar.gz"),
    Link("CC BY-SA 3.0", "https://creativecommons.org/licenses/by-sa/3.0/"))
