"""Every mode and method under the sanitizers: no allocation in DSP, failed allocations, bad samples, limits."""

import resource
import subprocess

import numpy as np
import pytest

import harness
import watched
from harness import RATE
from measures import level, part
from signals import clock, noise, replies, sine, timed
from watched import OBJECTS, drive, settings, totals

BOXES = {"pvtsm~": ["pvtsm~ a0 a1 -loop 1 -stretch 1.5 -transpose 3", "pvtsm~ -live -buffer 100 -stretch 3",
                    "pvtsm~ a0 a1 -sync -signals -where -report 5",
                    "pvtsm~ a0 -exact -signals -where -report 5 -loop 1 -looprange 20 50 -duration 40"],
         "detanalysis~": ["detanalysis~ peaks tracks frame regions pitch notes env quality evenness pitches split"],
         "transient~": ["transient~ -click -curve -nsigs 2"]}
POISON = np.resize([np.nan, np.inf, -np.inf, 1e38, -1e38], 500)


def choices(name):
    """Each mode, method and so on, as the messages that pick it."""
    needs = {"transients": ["mode identity"]}
    return [[*needs.get(label, []), f"{label} {choice}"]
            for label, setting in settings(name).items() for choice in setting.choices]


def flags(messages):
    return " ".join(f"-{message}" for message in messages)


def tell(*messages):
    return [f"driver tell 0 {message}" for message in messages]


def allocations(console):
    return [int(line.split()[-1]) for line in console if line.startswith("probe: allocations")]


def poisoned(x, *seconds):
    x = x.copy()
    for start in seconds:
        x[round(start * RATE):][: len(POISON)] = POISON
    return x


@pytest.fixture
def sanitized(monkeypatch):
    for name, value in watched.environment().items():
        monkeypatch.setenv(name, value)


# The probe ends Pd if a DSP routine allocates, frees, prints, sends or computes with denormals. These also count the
# allocations of the clocks that run between blocks.
@pytest.mark.parametrize("box", [box for boxes in BOXES.values() for box in boxes])
def test_no_mode_allocates_while_it_runs(box):
    script = []
    for choice in choices(box.split()[0]):
        script += [f"driver make 0 {box}", *tell(*choice, "bang", "formant 1", "learn 1"), "driver starve 0", 400,
                   "driver starve 0"]
    console = drive(script)
    assert min(allocations(console)[::2]) > 0 and max(allocations(console)[1::2]) == 0
    assert totals(console)["loud"] > 0


@pytest.mark.parametrize("box", ["pvtsm~ a0 a1 -exact", "pvtsm~ -live -exact -buffer 100 -loop 1"])
def test_cues_that_act_within_a_block_do_not_allocate(box):
    cues = [line for message in ["play 90 10", "position 50", "pause", "resume", "stop", "play 80 0"]
            for line in [*tell(message), 7.7]]
    script = []
    for choice in choices("pvtsm~"):
        script += [f"driver make 0 {box}", *tell(*choice, "play 1 0"), 100, "driver starve 0", *cues, 100,
                   "driver starve 0"]
    console = drive(script)
    assert max(allocations(console)[1::2]) == 0 and totals(console)["loud"] > 0


@pytest.mark.parametrize("box", ["pvtsm~ a0 -loop 1", "detanalysis~ peaks split", "transient~ -method bonk -hop 256"])
def test_no_window_size_allocates_while_it_runs(box):
    npts = settings(box.split()[0])["npts"]
    script = [f"driver make 0 {box}", *tell("bang")]
    for size in [2**power for power in range(4, 20) if npts.low <= 2**power <= npts.high]:
        script += [*tell(f"npts {size}"), "driver starve 0", 5 + 300 * size / RATE, "driver starve 0"]
    console = drive(script)
    assert not [line for line in console if "~: npts" in line]
    assert min(allocations(console)[::2]) > 0 and max(allocations(console)[1::2]) == 0


def allocating_steps(name):
    """(what sets the scene, what allocates, the ms that it takes)."""
    first = [f"driver make 0 {BOXES[name][0]}", *tell("bang")]
    yield from (([], f"driver make 0 {box}", 0) for box in BOXES[name])
    yield from ((first + tell(*choice[:-1]), tell(*choice)[-1], 0) for choice in choices(name))
    yield first, tell("npts 512")[0], 0
    yield [*first, "driver rate 44100"], "driver rate 96000", 0
    short = ["a0 resize 3000", "a1 resize 3000"]
    if name == "pvtsm~":
        yield [f"driver make 0 {BOXES[name][1]}"], tell("buffer 300")[0], 0
        yield [f"driver make 0 {BOXES[name][1]}"], tell("play 50 0")[0], 0
        yield first, tell("timemap 0 0 100 300")[0], 0
        yield [*short, f"driver make 0 {name} a0", *tell("timemap 0 0 10 30")], tell("render a2")[0], 500
    elif name == "detanalysis~":
        yield first, tell("list a0 512 0 44100")[0], 0
    else:
        first += [*short, *tell("write t.txt")]
        yield from ((first, step, 20) for step in tell("write t.txt", "read t.txt", "analyze a0"))


@pytest.mark.parametrize("name", OBJECTS)
def test_every_failed_allocation_is_one_error(name):
    steps = list(allocating_steps(name))

    def attempt(scene, step, ms, doomed):
        return [*scene, f"driver starve {doomed}", step, ms + 2, "driver starve 0"]

    counts = allocations(drive(line for step in steps for line in attempt(*step, 0)))[1::2]
    # The parts that modes share fail in the same way in each, so of the longer runs a spread is tried.
    tries = [(step, n) for i, (step, count) in enumerate(zip(steps, counts))
             for n in range(1, count + 1) if n <= 3 or n >= count - 1 or (n + i) % (1 + count // 12) == 0]
    console = drive(line for step, n in tries for line in attempt(*step, n))
    reports = "\n".join(console).split("probe: allocations")[1::2]
    assert len(reports) == len(tries) > 30
    for (step, n), report in zip(tries, reports):
        errors = [line for line in report.splitlines() if line.startswith(f"error: {name}")]
        assert "probe: starved" in report and len(errors) == 1 and "memory" in errors[0], (step[1], n, report)


@pytest.mark.native
def test_a_process_that_is_really_out_of_memory_says_so(tmp_path):
    if "sanitized" in harness.command()[0]:
        pytest.skip("AddressSanitizer reserves terabytes")
    patch = harness.Patch()
    for _ in range(150):
        patch.add("pvtsm~ -live -npts 65536")
    (tmp_path / "many.pd").write_text(patch.text())
    done = subprocess.run([*harness.command(), "-send", "pd quit", tmp_path / "many.pd"], capture_output=True,
                          text=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (300 << 20,) * 2))
    assert done.returncode == 0 and 0 < done.stderr.count("out of memory") < 150


@pytest.mark.parametrize("live", [False, True], ids=["array", "live"])
def test_every_mode_is_back_within_two_windows_of_bad_samples(sanitized, live):
    x = sine(0.8)
    for choice in [each for each in choices("pvtsm~") if len(each) == 1 or not live]:
        wiring = {"inputs": [poisoned(x, 0.2)]} if live else {"arrays": {"a": poisoned(x, 0.2)}}
        result = harness.run(f"pvtsm~ {'-live' if live else 'a'} {flags(choice)} -transpose 2", 0.75,
                             timed(["play", "print", "latency"]), signal_outlets=1, message_outlets=[1], **wiring)
        window = next(int(line.split()[1]) for line in result.console if line.startswith("  npts")) / RATE
        back = 0.2 + len(POISON) / RATE + replies(result, "latency")[0][1] / 1000 + 2 * window
        assert np.abs(result.audio).max() < 1.5, choice
        leeway = 4 if choice == ["mode standard"] else 1  # with no locking, any gap leaves its bins out of step
        assert level(part(result.audio, back, back + 0.05)) == pytest.approx(level(x), abs=leeway), choice


def test_every_estimator_and_criterion_is_back_within_two_windows_of_bad_samples(sanitized):
    x, back = sine(0.7), 0.2 + (len(POISON) + 2 * 2048) / RATE
    for choice in choices("detanalysis~"):
        result = harness.run(f"detanalysis~ -npeak 1 {flags(choice)} peaks", 0.7, inputs=[poisoned(x, 0.2)],
                             message_outlets=[0])
        peaks = np.array([event.atoms[-4:-2] for event in result.events if event.seconds > back], float)
        assert len(peaks) > 20 and np.allclose(peaks, [440, 0.5], rtol=0.02), choice


def test_every_detector_hears_the_next_attack_after_bad_samples(sanitized):
    x = 5 * noise(1.2) * np.exp(-60 * ((clock(1.2) - 0.1) % 0.3))
    for choice in choices("transient~"):
        box = f"transient~ {flags(choice)}"
        clean, after = ([round(time - age / 1000, 2) for time, age, _ in replies(
            harness.run(box, 1.2, inputs=[sound], message_outlets=[2]), "onset") if time > 0.39]
            for sound in (x, poisoned(x, 0.27)))
        assert after == clean and len(clean) == 3, choice


@pytest.mark.parametrize("box, message, limit", [
    ("pvtsm~ -ch 65", "", "64"), ("pvtsm~" + " a0" * 65, "", "64"), ("pvtsm~ -live", "npts 131072", "65536"),
    ("pvtsm~ -live", "buffer 3600001", "3600000"), ("pvtsm~ -live -ch 8", "buffer 3600000", "a billion"),
    ("pvtsm~ -live -ch 8 -buffer 3600000", "", "a billion"), ("pvtsm~ a0 -stretch 1e5", "render a1", "536870912"),
    ("pvtsm~ a0 -stretch 20000", "render a1", "268435454"),
    ("detanalysis~", "npts 524288", "262144"), ("detanalysis~", "npeak 2049", "2048"),
    ("detanalysis~" + " env" * 33, "", "32"), ("transient~ -nsigs 1000", "", "from 1 to"),
    ("transient~", "npts 65536", "32768")])
def test_past_a_limit_the_refusal_names_it_and_takes_no_memory(box, message, limit):
    make = [f"driver make 0 {box}"]
    scene, step = (make, tell(message)) if message else ([], make)
    console = drive([*scene, "driver starve 0", *step, "driver starve 0"])
    errors = [line for line in console if line.startswith(f"error: {box.split()[0]}")]
    assert len(errors) == 1 and limit in errors[0]
    assert allocations(console)[1] <= 1


def test_the_longest_time_map_is_taken_and_a_longer_one_refused():
    for pairs, errors in (16384, 0), (16385, 1):
        points = " ".join(f"{i} {2 * i}" for i in range(pairs))
        result = harness.run("pvtsm~", 0.01, [(0, f"timemap {points}")], signal_outlets=1)
        assert len(result.errors) == errors and all("16384" in error for error in result.errors)


def test_render_replaces_an_array_that_is_being_played_all_at_once(sanitized, tmp_path):
    """[tabread~] keeps a pointer into the array, and would go on reading freed memory if it were not told."""
    x, old = np.full(20000, 0.25), np.full(50000, -0.5)
    patch = harness.Patch()
    patch.add("inlet")
    patch.chain("r subject", "pvtsm~ a")
    patch.chain("sig~ 15000", "tabread~ b", "outlet~")
    (tmp_path / "both.pd").write_text(patch.text())
    script = [(0.01, "render b"), (0.012, "cancel"), (0.1, "render b")]
    result = harness.run("both", 1, script, arrays={"a": x, "b": old}, signal_outlets=1, read_back=["b"],
                         paths=[str(tmp_path)])
    assert not result.errors and np.allclose(result.arrays["b"], x, atol=1e-4)
    assert np.all(part(result.audio, 0, 0.1) == -0.5) and np.count_nonzero(np.diff(result.audio[:, 0])) == 1
