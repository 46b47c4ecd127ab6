"""A seeded stream of everything that a patch could do to the objects, sensible or not."""

import math
import random
import re
from collections.abc import Iterator

from harness import ROOT
from watched import BLOCK_MS, OBJECTS, SHELVES, Setting, settings

BOXES_IN_USE = 3
# Above these values a box takes so much time that it is replaced a few messages later.
COSTLY = {"npts": 8192, "overlap": 8, "iterations": 16, "transpose": 24, "sourcerate": 200000, "buffer": 20000}
ODDITIES = ("nan inf -inf 1e38 -1e38 1e-40 0 -0 1 -1 0.5 2 3 65 1e6 2147483648 -2147483649 1e10 "
            f"a0 a1 missing auto - -- -ch -npts é %s%n \\$1 {'x' * 900}").split()
# In boxes and messages, A is an array, T a time in ms, N a small count, F a file, S a sound and O one to write.
FORMS = {
    "pvtsm~": ["A", "A", "A A", "A A A", "", "-ch N", "-live", "-live -buffer 100", "-live -ch N -buffer 150",
               "-scrub A", "-live -scrub -buffer 200", "-live -delay 6 -buffer 100",
               "-live -ch N -delay 12 -buffer 200", "-mc A A", "-mc -live -buffer 100",
               "-sync A", "-sync -signals -where A A",
               "-exact A", "-exact -where -loop 1 -report 3 A", "-signals -where A", "-scrub -where A",
               "-live -exact -signals -where -loop 1 -buffer 700", "-mc -sync -where A A",
               "-looper", "-looper -buffer 300 -echo", "-looper -ch N -signals -where", "-looper -autowait -lenient",
               "-autowait -lenient -echo -longest 300 A A"],
    "detanalysis~": ["", "peaks tracks", "frame regions", "pitch notes env pitches", "split", "tracks split pitch",
                     "-t peaks tracks notes", "-arrays A A frame", "-sigmund",
                     "-sigmund notes quality evenness tracks"],
    "transient~": ["", "", "-click", "-nsigs N", "-nsigs N -click", "128 2", "-curve",
                   "-method bonk -click -curve"],
}
MESSAGES = {
    "pvtsm~": ["play", "play", "bang", "play T", "play T T", "stop", "pause", "resume", "resume", "set A", "set A A",
               "position", "position T", "catchup", "latency", "clear", "print", "render A", "render A A", "cancel",
               "timemap", "timemap T T", "timemap 0 0 T T 600 900", "speed 1", "speed 0", "speed -1", "transpose 0",
               "play T T", "looprange T T", "looprange", "loop 1", "loopfade T",
               "duration T", "duration T T", "float 0", "float N", "open S", "open S", "open S", "save O",
               "wait 0", "wait 1", "record", "last T", "last T", "overdub 1", "overdub 1", "overdub 0", "undo", "redo",
               "cue S", "load S A A", "preload S A A", "preload S A", "find S F", "folder", "folder F", "codecs",
               "define -clip warp 0 T", "define root 0 T 0 N auto", "root N"],
    "detanalysis~": ["arrays A A", "arrays", "clear", "print", "latency", "list A 1024 T 44100", "list A 256 T 8000",
                     "float T"],
    "transient~": ["bang", "clear", "forget", "latency", "print", "print 1", "learn N", "learn 0", "read F", "write F",
                   "analyze A", "analyze A 22050", "spew 0"],
}


class Storm:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.boxes = [self.random.choice(OBJECTS) for _ in range(BOXES_IN_USE)]
        self.costly = False
        # Every word in an object's source is tried as a message, which finds those that are not listed above.
        self.words = {name: re.findall(r'"([a-z]+)"', (ROOT / f"{name}.c").read_text()) for name in OBJECTS}

    def one_in(self, count: int) -> bool:
        return self.random.randrange(count) == 0

    def fill_in(self, form: str) -> str:
        pick = self.random.choice
        makers = {"A": lambda: f"a{self.random.randrange(SHELVES)}", "N": lambda: pick("1223"),
                  "T": lambda: f"{pick([0, 1, 30, 500, 700]) * self.random.random():.3f}",
                  "F": lambda: pick(["one.txt", "two.txt", "two.txt", "no/such.txt", "."]),
                  "S": lambda: pick(["sound.wav", "sound.wav", "out.flac", "out.ogg", "out.mp3", "stage.pd", "."]),
                  "O": lambda: pick(["out.flac", "out.ogg", "out.mp3", "out.wav", "out.txt", "no/such.wav"])}
        return " ".join(makers[word]() if word in makers else word for word in form.split())

    def number(self, setting: Setting) -> float:
        """Mostly from the lower, cheaper part of the range, on a scale of ratios; now and then an end."""
        if self.one_in(12):
            return setting.high if self.one_in(3) else setting.low
        top = math.log1p(setting.high - max(setting.low, 0))
        value = max(setting.low, 0) + math.expm1(top * self.random.random() ** 1.5)
        if setting.kind == "power of two":
            return 2 ** round(math.log2(value))
        if setting.low < 0 and self.one_in(2):
            value = -value
        return value if setting.kind == "number" else round(value)

    def setting(self, name: str) -> str:
        table = settings(name)
        label, = self.random.choices(list(table), [4 if each.choices else 1 for each in table.values()])
        setting = table[label]
        if setting.choices:
            return " ".join([label, *self.random.sample(setting.choices, self.random.randint(1, setting.count))])
        ramp = self.fill_in("T") if setting.ramps and self.one_in(2) else ""
        values = [self.number(setting) for _ in range(setting.count)]
        self.costly |= values[0] > COSTLY.get(label, math.inf)
        return " ".join([label, *(f"{value:g}" for value in values), ramp])

    def spoil(self, text: str, keep: int = 1) -> str:
        words = text.split()
        for _ in range(self.random.randint(1, 3)):
            at = self.random.randint(keep, len(words))
            words[at: at + self.random.randrange(2)] = self.random.choices(ODDITIES, k=self.random.randrange(3))
        return " ".join(words + words[keep:] * 60 * self.one_in(30))

    def box(self, name: str, spoilt: bool) -> str:
        flags = ["-" + self.setting(name) for _ in range(self.random.choice([0, 0, 1, 2]))]
        text = " ".join([name, self.fill_in(self.random.choice(FORMS[name])), *flags])
        return self.spoil(text) if spoilt else text

    def make(self, slot: int) -> str:
        self.boxes[slot] = self.random.choice([*OBJECTS, "pvtsm~", "pvtsm~"])
        return f"make {slot} {self.box(self.boxes[slot], self.one_in(8))}"

    def tell(self, slot: int) -> str:
        name = self.boxes[slot]
        text = self.setting(name) if self.one_in(2) else self.fill_in(self.random.choice(MESSAGES[name]))
        if self.one_in(30):
            text = self.random.choice(self.words[name] + ["list", "symbol", "float", "pointer", "nonsense"])
        return f"tell {slot} {self.spoil(text) if self.one_in(5) else text}"

    def upheaval(self, slot: int) -> list[str]:
        pick, shelf, array = self.random.choice, self.random.randrange(SHELVES), self.fill_in("A")
        restock = [f"pd-shelf{shelf} clear", f"pd-shelf{shelf} obj 0 0 array define a{shelf}",
                   f"files read -resize sound.wav a{shelf}"]
        graphed = [restock[0], f"pd-shelf{shelf} obj 0 0 pd plot{shelf}", f"pd-plot{shelf} array a{shelf} 9 float 0",
                   restock[2]]
        return pick([
            restock, restock, graphed, graphed, restock[:1], [f"pd-plot{shelf} clear"],
            2 * [f"pd-shelf{shelf} obj 0 0 r {array}"], [f"{array} rename {self.fill_in('A')}"],
            [f"{array} resize {pick([1, 2, 63, 1000, 5000, 60000])}"],
            [f"driver fill {array} {pick(['nan', 'inf', '1e38', '1e6', '1e-40'])}"],
            [f"block{slot} set {pick([1, 2, 16, 64, 64, 256, 4096])} 1 1"], [f"block{slot} set 64 1 1"],
            [f"block{slot} set {pick([64, 512])} {pick([1, 2, 4])} {pick([0.25, 0.5, 1, 2])}"],
            [f"driver rate {pick([500, 8000, 22050, 44100, 44100, 44100, 48000, 96000, 192000])}"],
            ["pd dsp 0", f"driver {self.tell(slot)}", "pd dsp 1"],
            [f"driver starve {self.random.randint(1, 60)}"]])

    def reaction(self, slot: int) -> str:
        upheaval = self.upheaval(slot)[0].removeprefix("driver ").replace("pd dsp 0", "pd dsp 1")
        return self.random.choice([self.tell(slot)] * 6 + [upheaval] * 2 + [f"delete {slot}"])

    def script(self, messages: int) -> Iterator[str | float]:
        """Exactly that many messages go to boxes, besides all that happens around them."""
        yield from (f"driver {self.make(slot)}" for slot in range(BOXES_IN_USE))
        doomed = set(range(BOXES_IN_USE) if self.costly else [])
        for _ in range(messages):
            slot, self.costly = self.random.randrange(BOXES_IN_USE), False
            if self.one_in(5 if slot in doomed else 50):
                yield f"driver {'react ' * (slot not in doomed and self.one_in(4))}{self.make(slot)}"
                doomed.discard(slot)
            if self.one_in(15):
                yield from self.upheaval(slot)
            if self.one_in(12):
                yield f"driver react {self.reaction(slot)}"
            yield f"driver {self.tell(slot)}"
            if self.costly:
                doomed.add(slot)
            if self.one_in(6):
                yield BLOCK_MS * self.random.choice([0.3, 1, 1, 1, 2, 3, 6, 25])
