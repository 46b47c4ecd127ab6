"""Read the patches in help/, and play them with their controls, microphone and speakers within a test's reach."""

import re
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import harness

HELP = harness.ROOT / "help"
OWN = "7"  # stands in for the patch's $0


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


def click(name: str, page: str, text: str) -> str:
    window = next(window for window in windows(name) if window.name == page)
    return f"click-{page}-{window.boxes.index(('msg', text))} bang"


def perform(name: str, seconds: float, *script: tuple[float, str], microphone: np.ndarray = np.zeros(64),
            hear: Sequence[str] = (), rate: int = harness.RATE) -> harness.Result:
    """`script` and `hear` give names without `$0-`. What is sent to the nth name in `hear` leaves outlet n + 2."""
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
            Path(folder, file).write_text(text.replace(" dac~;", " speakers;").replace(" adc~ 1;", " r~ microphone;"))
        result = harness.run("stage", seconds, [(when, f";{OWN}-{message}") for when, message in script],
                             inputs=[microphone], signal_outlets=2, message_outlets=range(2, 2 + len(hear)),
                             paths=[folder], rate=rate)
    assert not result.errors
    return result
