"""Run one object box in headless Pure Data and collect what comes out of it."""

import os
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile as sf

RATE = 44100
BLOCK = 64
ROOT = Path(__file__).resolve().parents[2]
FOREIGN = os.environ.get("PLATFORM", "")  # set where Pd runs under qemu or Wine
PATIENCE = 30 if FOREIGN else 1
Script = Sequence[tuple[float, str]]
# Pd on Windows flags its start in the registry, and takes the flag of another one for a crash.
CROWDED_START = ("skipping loading preferences", "(re-save preferences")


class PdFailed(Exception):
    """Pd crashed, hung or could not create a box."""


@dataclass
class Event:
    seconds: float  # logical time at which the message left the object
    outlet: int
    atoms: list[str]


@dataclass
class Result:
    audio: np.ndarray  # samples x signal outlets
    events: list[Event]
    arrays: dict[str, np.ndarray]
    block_seconds: np.ndarray  # wall time of each DSP block, when asked for
    console: list[str]

    @property
    def errors(self) -> list[str]:
        return [line for line in self.console if line.startswith("error")]


def installed(package: str, name: str) -> Path:
    """The file called `name` that a Debian package installed, or that lies under the folders in $SOUNDS."""
    if folders := os.environ.get("SOUNDS"):
        return next(path for folder in folders.split(":") for path in Path(folder).rglob(name))
    listing = subprocess.run(["dpkg", "-L", package], check=True, capture_output=True, text=True).stdout
    return next(Path(line) for line in listing.splitlines() if line.endswith(f"/{name}"))


class Patch:
    def __init__(self) -> None:
        self.boxes: list[str] = []
        self.cords: list[str] = []

    def add(self, text: str, kind: str = "obj", x: int = 0) -> int:
        self.boxes.append(f"#X {kind} {x} 0 " + text.replace(";", " \\; ").replace(",", " \\, ") + ";")
        return len(self.boxes) - 1

    def connect(self, source: int, outlet: int, sink: int, inlet: int = 0) -> None:
        self.cords.append(f"#X connect {source} {outlet} {sink} {inlet};")

    def chain(self, *texts: str) -> list[int]:
        ids = [self.add(text) for text in texts]
        for source, sink in zip(ids, ids[1:]):
            self.connect(source, 0, sink)
        return ids

    def text(self) -> str:
        return "\n".join(["#N canvas 0 0 400 300 12;", *self.boxes, *self.cords, ""])


def command(rate: int = RATE, paths: Sequence[str] = ()) -> list[str]:
    """Headless Pd ($PD), with the built objects ($PVTSM, or the project's root) on its path."""
    words = [os.environ.get("PD", "pd"), *"-nogui -noprefs -noaudio -nomidi -batch -stderr".split()]
    words += [] if "mingw" in FOREIGN else ["-nrt"]  # which Windows Pd complains of
    for path in [os.path.abspath(os.environ.get("PVTSM", ROOT)), *paths]:
        words += ["-path", path]
    return [*words, "-r", str(rate)]


def reblocked(box: str, block: str, signal_inlets: int, signal_outlets: int, message_outlets: Sequence[int]) -> str:
    """An abstraction that runs `box` under [block~ `block`], with the same signal inlets and outlets."""
    patch = Patch()
    subject = patch.chain("r subject", box)[1]
    patch.chain("r _block", f"block~ {block}")
    for i in range(signal_inlets):
        patch.connect(patch.add("inlet~", x=10 * i), 0, subject, i)
    for i in range(max([signal_outlets - 1, *message_outlets]) + 1):
        outlet = patch.add("outlet~" if i < signal_outlets else "outlet", x=10 * i)
        if i < signal_outlets or i in message_outlets:
            patch.connect(subject, i, outlet)
    return patch.text()


def run(box: str, seconds: float, script: Script = (), *, arrays: Mapping[str, np.ndarray] = {},
        inputs: Sequence[np.ndarray | None] = (), signal_outlets: int = 0, message_outlets: Sequence[int] = (),
        read_back: Sequence[str] = (), rate: int = RATE, timed: bool = False,
        paths: Sequence[str] = (), timeout: float = 120, block: str = "", real_time: bool = False) -> Result:
    """`script` holds (seconds, message to the box); a message that starts with ';' names its receiver.

    An input that is None leaves its inlet unconnected.
    `block` puts the box in a subpatch with those arguments to [block~], which listens to `_block`.
    """
    frames = round(seconds * rate)
    blocks = frames // BLOCK
    fed = {i: x for i, x in enumerate(inputs) if x is not None}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        patch = Patch()
        if block:
            (folder / "reblocked.pd").write_text(reblocked(box, block, len(inputs), signal_outlets, message_outlets))
        subject = patch.add("reblocked") if block else patch.chain("r subject", box)[1]
        patch.chain("r files", "soundfiler")
        first: list[str] = []
        last: list[str] = []

        for array, samples in {**arrays, **{f"_in{i}": x for i, x in fed.items()}}.items():
            patch.add(f"array define {array}")
            sf.write(folder / f"{array}.wav", samples, rate, "FLOAT")
            first.append(f"files read -resize {array}.wav {array}")
        for i in fed:
            patch.connect(patch.chain("r _start", f"tabplay~ _in{i}")[1], 0, subject, i)
        for i in range(signal_outlets):
            patch.add(f"array define _out{i} {frames}")
            patch.connect(subject, i, patch.chain("r _start", f"tabwrite~ _out{i}")[1])
        for outlet in message_outlets:
            order = patch.add("t a b")
            stamp = patch.chain("list prepend", "list trim", f"print _event{outlet}")[0]
            timer = patch.chain("r _start", f"timer {BLOCK} samp")[1]
            patch.connect(subject, outlet, order)
            patch.connect(order, 1, timer, 1)
            patch.connect(timer, 0, stamp, 1)
            patch.connect(order, 0, stamp)
        if timed:
            patch.add(f"array define _time {blocks}")
            order = patch.chain("bang~", "t b b b")[1]
            clock, write = patch.chain("realtime", "tabwrite _time")
            count, step = patch.chain("f", "+ 1")
            patch.connect(step, 0, count, 1)
            patch.connect(order, 2, count)
            patch.connect(count, 0, write, 1)
            patch.connect(order, 1, clock, 1)
            patch.connect(order, 0, clock, 0)

        saved = [*(f"_out{i}" for i in range(signal_outlets)), *read_back, *(["_time"] if timed else [])]
        last += [f"files write -bytes 4 saved-{array}.wav {array}" for array in saved]
        timeline = [(0.0, f";{m}") for m in [*first, "pd dsp 1", "_start bang"]]
        timeline += sorted(script, key=lambda entry: entry[0])
        timeline += [(seconds + 0.01, f";{m}") for m in [*last, "pd quit"]]
        lines, now = [], 0.0
        for when, message in timeline:
            wait = f"{(when - now) * 1000:.6f} " if when > now else ""
            lines.append(wait + (message[1:] if message.startswith(";") else f"subject {message}") + ";")
            now = when
        (folder / "script.txt").write_text("\n".join(lines) + "\n")
        start = patch.add("read script.txt, bang", "msg")
        patch.connect(patch.chain("loadbang", "delay 0")[1], 0, start)
        patch.connect(start, 0, patch.add("qlist"))
        (folder / "run.pd").write_text(patch.text())

        words = [word for word in command(rate, paths) if word != "-batch" or not real_time]
        try:
            done = subprocess.run([*words, str(folder / "run.pd")], timeout=timeout * PATIENCE,
                                  stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        except subprocess.TimeoutExpired:
            raise PdFailed(f"[{box}] hung") from None
        if done.returncode:
            raise PdFailed(f"Pd ended with status {done.returncode} running [{box}]\n{done.stderr[-4000:]}")
        if "couldn't create" in done.stderr or "connection failed" in done.stderr:
            raise PdFailed(f"[{box}] could not be created or lacks an inlet or outlet\n{done.stderr}")
        data = {array: sf.read(folder / f"saved-{array}.wav")[0] for array in saved}

    events, console = [], []
    for line in done.stderr.splitlines():
        if line.startswith("_event"):
            label, tick, *atoms = line.split()
            events.append(Event(float(tick) * BLOCK / rate, int(label[6:-1]), atoms))
        elif not line.startswith(("saved-", *CROWDED_START)):
            console.append(line)
    outs = [data[f"_out{i}"][:frames] for i in range(signal_outlets)]
    return Result(np.stack(outs, 1) if outs else np.zeros((0, 0)), events,
                  {array: data[array] for array in read_back}, data.get("_time", np.zeros(0)) / 1000, console)
