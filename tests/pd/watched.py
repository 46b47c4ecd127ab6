"""Drive the sanitized objects in real Pd, through the probe of tests/fuzz, and ask them what they accept."""

import fcntl
import functools
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import harness
from harness import ROOT, RATE
from making import must_make

OBJECTS = sorted(path.stem for path in ROOT.glob("*~.c"))
BOXES, SHELVES = 8, 4  # subpatches for objects, as in driver.c, and for arrays
BLOCK_MS = 1000 * harness.BLOCK / RATE
REAL_PD = os.environ.get("REAL_PD") or os.environ.get("PD", "pd")
Script = Iterable[str | float]  # "receiver message", or ms to wait


@functools.cache
def folder() -> Path:
    """Of the sanitized build, which is brought up to date."""
    if sys.platform != "linux" or harness.FOREIGN:
        pytest.skip("the probe needs this machine's own Linux")
    with open(ROOT / "Makefile") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        must_make("sanitized")
    return ROOT / os.environ.get("BUILD", "build") / "sanitized"


def environment() -> dict[str, str]:
    """Makes harness.run use the sanitized objects."""
    return {"REAL_PD": REAL_PD, "PD": str(folder() / "pd"), "PVTSM": str(folder())}


def stage() -> str:
    """Each [pd boxN] runs under a [block~] that listens to `blockN`."""
    lines = ["#N canvas 0 0 400 300 12;", "#X obj 0 0 r script;", "#X obj 0 0 qlist;", "#X obj 0 0 r files;",
             "#X obj 0 0 soundfiler;", "#X connect 0 0 1 0;", "#X connect 2 0 3 0;"]
    for i in range(BOXES):
        lines += [f"#N canvas 0 0 9 9 outer{i} 0;", f"#X obj 0 0 r block{i};", "#X obj 0 0 block~ 64;",
                  f"#N canvas 0 0 9 9 box{i} 0;", "#X restore 0 0 pd;", "#X connect 0 0 1 0;", "#X restore 0 0 pd;"]
    for i in range(SHELVES):
        lines += [f"#N canvas 0 0 9 9 shelf{i} 0;", f"#X obj 0 0 array define a{i};", "#X restore 0 0 pd;"]
    return "\n".join(lines) + "\n"


def drive(script: Script, timeout: float = 300) -> list[str]:
    """Pd's console. The arrays a0 to a3 start with sound.wav, and DSP is on. Any finding or leak fails."""
    start = [f"files read -resize sound.wav a{i}" for i in range(SHELVES)]
    lines = [f"{step};" if isinstance(step, str) else f"{step:.4f}"
             for step in [0.0, *start, "pd dsp 1", *script, "driver report", "pd quit"]]
    # Two waits in a row would be read as one list.
    text = re.sub(r"(?m)^([\d.]+)\n(?=[\d.]+$)", r"\1;\n", "\n".join(lines))
    with tempfile.TemporaryDirectory() as name:
        time = np.arange(RATE // 2)
        hits = np.random.default_rng(0).uniform(-1, 1, len(time)) * np.exp(-(time % 5000) / 200)
        sf.write(Path(name, "sound.wav"), 0.3 * np.sin(time / 9) + 0.6 * hits, RATE)
        Path(name, "stage.pd").write_text(stage())
        Path(name, "script.txt").write_text(text + "\n")
        words = [str(folder() / "pd"), "-path", str(folder()), *harness.command()[1:], "-send",
                 "script read script.txt, bang", "stage.pd"]
        options = {"REAL_PD": REAL_PD, "ASAN_OPTIONS": "detect_leaks=1:leak_check_at_exit=0:quarantine_size_mb=32"}
        done = subprocess.run(words, cwd=name, env={**os.environ, **options}, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, errors="replace", timeout=timeout)
    console, _, leaks = done.stderr.partition("ERROR: LeakSanitizer")
    finding = re.search(r"(?s)(==\d+==ERROR|\S+ runtime error|probe: a ).{0,5000}", console)
    assert done.returncode == 0 and "probe: made" in console, finding[0] if finding else console[-3000:]
    # Pd has a few leaks of its own; ours are those allocated from our sources.
    ours = [leak for leak in leaks.split("\n\n") if re.search(r" lib/\w+/|~\.c:", leak)]
    assert not ours, ours[0]
    return console.splitlines()


def totals(console: list[str]) -> dict[str, int]:
    words = next(line for line in console if line.startswith("probe: made")).split()[1:]
    return dict(zip(words[::2], map(int, words[1::2])))


@dataclass
class Setting:
    choices: list[str]
    low: float = 0
    high: float = 1
    count: int = 1
    kind: str = "whole number"
    ramps: bool = False


@functools.cache
def settings(name: str) -> dict[str, Setting]:
    """All that `print` lists, each with what its error message says it takes; flags that are no message aside."""
    listed = [line.split()[0] for line in drive([f"driver make 0 {name}", "driver tell 0 print"]) if line[:2] == "  "]
    console = drive([f"driver make 0 {name}", *(f"driver tell 0 {each} ?" for each in listed)])
    found = {}
    for setting, takes in re.findall(r"~: (\S+) \?: takes (.*)", "\n".join(console)):
        if names := re.match(r"one (or more )?of (.*)", takes):
            found[setting] = Setting(names[2].split(), count=2 if names[1] else 1)
        elif numbers := re.match(r"(?:a|(?:up to )?(\d)) (.*?)s? from (\S+) to ([^\s,]+)", takes):
            found[setting] = Setting([], float(numbers[3]), float(numbers[4]), int(numbers[1] or 1), numbers[2],
                                     "time in ms" in takes)
        elif takes == "0 or 1":
            found[setting] = Setting([])
    assert len(found) > 10
    return found
