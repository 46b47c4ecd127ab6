"""Read the patches in help/, and play them with their controls, microphone and speakers within a test's reach."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import harness
from signals import timed

HELP = harness.ROOT / "help"
OWN = "7"  # stands in for the patch's $0


@dataclass
class Control:
    """A number, slider, toggle or radio button that listens to `$0-PAGE-SETTING`."""
    kind: str
    name: str
    setting: str
    first: float
    values: Sequence[float]  # its two ends, or every choice


@dataclass
class Window:
    name: str
    boxes: list[tuple[str, str]] = field(default_factory=list)  # kind and text
    fed: set[int] = field(default_factory=set)  # the boxes that a cord leads to

    def texts(self, *kinds: str) -> list[str]:
        return [text for kind, text in self.boxes if kind in kinds]

    def switches(self) -> list[str]:
        """The names of its play toggles, without `$0-`."""
        objects = "\n".join(self.texts("obj"))
        choosers = re.findall(r"^pvtsm-(?:sound|source~) \$0-(\S+)", objects, re.M)
        return [f"{name}-play" for name in choosers] + re.findall(r"^tgl \d+ 0 \$0-(\S*play) ", objects, re.M)

    def controls(self) -> list[Control]:
        found = []
        for text in self.texts("obj"):
            if name := re.match(rf"(?!bng).* empty \$0-({self.name}-(\w+)) empty ", text):
                kind, *words = text.split()
                first, values = float(words[-2 if kind != "vradio" else -1]), [0.0, 1.0]
                if kind == "vradio":
                    values = list(range(int(words[3])))
                elif kind in ("nbx", "hsl"):
                    values = [float(words[2]), float(words[3])]
                if kind == "hsl":
                    first = values[0] + (values[1] - values[0]) * first / (100 * (int(words[0]) - 1))
                found.append(Control(kind, name[1], name[2], first, values))
        return found

    def buttons(self) -> list[int]:
        """The message boxes that are there to be clicked."""
        return [i for i, (kind, _) in enumerate(self.boxes) if kind == "msg" and i not in self.fed]


def records(name: str) -> list[str]:
    return [record.replace("\n", " ") for record in re.split(r"(?<!\\);\n", (HELP / name).read_text()) if record]


def windows(name: str) -> list[Window]:
    """In the order in which they close, so the front page is last."""
    opened: list[Window] = []
    closed: list[Window] = []
    for record in records(name):
        _, kind, *words = re.sub(r", f \d+$", "", record).replace("\\", "").split()
        if kind == "canvas":
            opened.append(Window(words[4] if opened else "front"))
        elif kind == "connect":
            opened[-1].fed.add(int(words[2]))
        elif kind not in ("coords", "declare", "f"):
            if kind == "restore":
                closed.append(opened.pop())
            opened[-1].boxes.append((kind, " ".join(words[2:])))
    return closed + opened


def exposed(name: str) -> str:
    """The patch with a known $0, and with `$0-click-WINDOW-INDEX` to click each of its buttons."""
    closing = iter(windows(name))
    lines = []
    for record in [*records(name), ""]:
        if not record or record.startswith("#X restore"):
            window = next(closing)
            for added, box in enumerate(window.buttons(), len(window.boxes)):
                lines += [f"#X obj 0 0 r \\$0-click-{window.name}-{box}", f"#X connect {added} 0 {box} 0"]
        lines.append(record)
    return "".join(f"{line};\n" for line in lines[:-1]).replace("\\$0", OWN)


def copied(name: str, below: int, above: int) -> str:
    """The boxes between two heights of the front page, with outlets for speakers and `click-play` to start them."""
    boxes: list[list[str]] = [[]]
    cords, depth = [], 0
    for record in records(name)[1:]:
        kind = record.split()[1]
        depth += (kind == "canvas") - (kind == "restore")
        if depth == 0 and kind == "connect":
            cords.append([int(word) for word in record.split()[2:]])
        elif depth or kind not in ("declare", "f"):
            boxes[-1].append(record)
            boxes += [] if depth else [[]]
    kept = [i for i, box in enumerate(boxes[:-1]) if below < int(box[-1].split()[3]) < above]
    texts = [boxes[i][-1].split(maxsplit=4)[-1] for i in kept]
    cords = [[kept.index(a), out, kept.index(b), into] for a, out, b, into in cords if a in kept or b in kept]
    cords = [[a, out, len(kept) + into, 0] if texts[b] == "dac~" else [a, out, b, into] for a, out, b, into in cords]
    cords.append([len(kept) + 2, 0, next(i for i, text in enumerate(texts) if text.startswith("play")), 0])
    lines = ["#N canvas 0 0 400 300 12", *(record for i in kept for record in boxes[i]), "#X obj 0 0 outlet~",
             "#X obj 9 0 outlet~", "#X obj 0 0 r click-play", "#X obj 0 0 inlet",
             *("#X connect {} {} {} {}".format(*cord) for cord in cords)]
    return "".join(f"{line};\n" for line in lines)


def perform(name: str, seconds: float, *script: tuple[float, str], microphone: np.ndarray = np.zeros(64),
            hear: Sequence[str] = (), read_back: Sequence[str] = (), rate: int = harness.RATE) -> harness.Result:
    """Names are given without `$0-`. What is sent to the nth name in `hear` leaves outlet n + 2."""
    stage, speakers = harness.Patch(), harness.Patch()
    stage.add("performed")
    stage.chain("inlet~", "s~ microphone")
    for side in range(2):
        speakers.connect(speakers.add("inlet~", x=side), 0, speakers.add(f"throw~ speaker{side}"))
        stage.connect(stage.add(f"catch~ speaker{side}"), 0, stage.add("outlet~", x=side))
    for outlet, heard in enumerate(hear, 2):
        stage.connect(stage.add(f"r {OWN}-{heard}"), 0, stage.add("outlet", x=outlet))
    texts = {path.name: path.read_text() for path in HELP.glob("*.pd")}
    texts |= {"performed.pd": exposed(name), "stage.pd": stage.text(), "speakers.pd": speakers.text()}
    with tempfile.TemporaryDirectory() as folder:
        for file, text in texts.items():
            if "-ch 2 -loop" in text:  # it plays files, and here time runs faster than any disk
                text = text.replace("-ch 2 -loop", "-wait -ch 2 -loop")
            Path(folder, file).write_text(text.replace(" dac~;", " speakers;").replace(" adc~ 1;", " r~ microphone;"))
        for sound in HELP.glob("*.wav"):
            shutil.copy(sound, folder)
        result = harness.run("stage", seconds, [(when, f";{OWN}-{message}") for when, message in script],
                             inputs=[microphone], signal_outlets=2, message_outlets=range(2, 2 + len(hear)),
                             read_back=[f"{OWN}-{array}" for array in read_back], paths=[folder], rate=rate)
    assert not result.errors
    return result


def recipe(name: str, seconds: float, *script: str | tuple[float, str], outlets: int = 2,
           **options: Any) -> harness.Result:
    """Plays [pvtsm-NAME~], which has that many signal outlets and then its replies, if it makes any."""
    return harness.run(f"pvtsm-{name}~", seconds, timed(script), signal_outlets=outlets, paths=[str(HELP)],
                       message_outlets=[] if name in ("harmoniser", "sustain") else [outlets], **options)


def amplitude(x: np.ndarray, pitch: float) -> float:
    """Of a note in the first channel."""
    hertz = np.fft.rfftfreq(4 * len(x), 1 / harness.RATE)
    amplitudes = abs(np.fft.rfft(x[:, 0] * np.hanning(len(x)), 4 * len(x))) * 4 / len(x)
    return float(amplitudes[abs(hertz / (440 * 2 ** ((pitch - 69) / 12)) - 1) < 0.015].max())
