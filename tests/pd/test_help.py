"""Every patch in help/ loads and plays, the help patches leave nothing out, and the pieces do what they say."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import harness
import measures
from harness import RATE, ROOT
from help_tools import HELP, click, perform, windows
from signals import clock, sine
from test_transient import METHODS, listen

OBJECTS = sorted(path.stem for path in ROOT.glob("*~.c"))
PATCHES = sorted(path.name for path in HELP.glob("*.pd"))
PIECES = [name for name in PATCHES if re.fullmatch(r"piece-\w+\.pd", name)]
SHOWN = [*(f"{name}-help.pd" for name in OBJECTS), *PIECES]
PAGES = [(name, window) for name in SHOWN for window in windows(name) if window.switches()]
STRETCH_HELP, ONSET_HELP = "pvtsm~-help.pd", "transient~-help.pd"
PLAY = (0.1, "piece-play 1")


def part(result, start, end):
    return result.audio[round(start * RATE):round(end * RATE)]


def strongest(x):
    return measures.pitch(x[:, 0])


def amplitude(x, pitch):
    """Of a note in the first channel."""
    hertz = np.fft.rfftfreq(len(x), 1 / RATE)
    amplitudes = abs(np.fft.rfft(x[:, 0] * np.hanning(len(x)))) * 4 / len(x)
    return amplitudes[abs(hertz / (440 * 2 ** ((pitch - 69) / 12)) - 1) < 0.015].max()


def heard(result, index=0, since=0.0):
    return [float(e.atoms[0]) for e in result.events if e.outlet == 2 + index and e.seconds > since - 0.01]


@pytest.mark.parametrize("place", ["pvtsm", "pvtsm/help"], ids=["installed", "checkout"])
def test_every_patch_loads_in_silence_with_no_path_set(tmp_path, place, monkeypatch):
    shutil.copytree(HELP, tmp_path / place)
    for binary in Path(os.environ.get("PVTSM", ROOT)).glob("*~.*"):
        shutil.copy(binary, tmp_path / "pvtsm")
    monkeypatch.setenv("PVTSM", str(tmp_path / "nowhere"))
    for name in PATCHES:
        done = subprocess.run([*harness.command(), "-send", "pd quit", str(tmp_path / place / name)],
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
        assert (name, done.returncode, done.stderr) == (name, 0, "")


def test_every_other_patch_is_a_part_of_one_that_plays():
    used = " ".join(text for name in PATCHES for window in windows(name) for text in window.texts("obj", "msg")).split()
    assert [name for name in PATCHES if name not in used and name[:-3] not in used] == sorted(
        ["pvtsm-meta.pd", *(f"{name}-help.pd" for name in OBJECTS)])
    assert len(PIECES) >= 4 and {name for name, window in PAGES if window.name == "front"} == set(SHOWN)


@pytest.mark.parametrize("name, window", PAGES, ids=[f"{name}-{window.name}" for name, window in PAGES])
def test_one_click_plays_a_page_and_its_messages_are_accepted(name, window):
    switch, buttons = window.switches()[0], window.buttons()
    clicks = [(1.3 + 0.05 * i, f"click-{window.name}-{box} bang") for i, box in enumerate(buttons)]
    result = perform(name, 1.4 + 0.05 * len(buttons), (0.1, f"{switch} 1"), *clicks)
    assert not part(result, 0, 0.09).any()
    assert (part(result, 0.1, 1.3).std(0) > 0.01).all()
    assert abs(result.audio).max() < 0.8


def table(source, start):
    return "".join(re.findall(start + r"\[\] = \{(.*?)\n *\};", source, re.S))


def vocabulary(name):
    """What the object takes: messages, with each choice spelt out, then flags and outlets."""
    source = "".join(path.read_text() for path in [ROOT / f"{name}.c", *ROOT.glob(f"lib/pd/{name[:-1]}/*.c")])
    settings = re.findall(r'^    (?:\{"|ROW\("|\{\.name = "|\{SETTING\()([\w-]+)', table(source, "rows"), re.M)
    messages = {*re.findall(r'class_addmethod\([^;]*?gensym\("(\w+)"', source), *settings,
                *re.findall(r'\{"(\w+)"', table(source, "messages")), *re.findall("class_add(bang)", source)} - {"dsp"}
    others = set(re.findall(r'\{"(\w+)"', table(source, "kinds")))
    errors = harness.run(name, 0.01, [(0, f"{setting} ?") for setting in settings]).errors
    refusals = [line for line in errors if name in line]
    for setting, refusal in zip(settings, refusals, strict=True):
        if "creation flag" in refusal:
            messages.remove(setting)
            others.add(f"-{setting}")
        for choices in re.findall("one (?:or more )?of (.*)", refusal):
            messages |= {f"{setting} {choice}" for choice in choices.split()}
    assert {"print", "clear", "npts"} < messages and any(" auto" in message for message in messages) and others
    return messages, others


@pytest.mark.parametrize("name", OBJECTS)
def test_nothing_is_missing_from_the_help(name):
    messages, others = vocabulary(name)
    pages = {window.name: window for window in windows(f"{name}-help.pd")}
    listed = set(re.findall(r"[\w-]+", " ".join(pages["reference"].texts("text"))))
    assert {word for entry in messages | others for word in entry.split()} <= listed
    sent = [message.split() for page in pages.values() for box in page.texts("msg") for message in box.split(",")]
    shown = {" ".join(words[:length]) for words in sent for length in (1, 2)}
    assert messages - {"attack-bins"} <= shown  # which is another name for attack-frames
    assert "pvtsm-pieces" in pages["front"].texts("obj") and "META" in pages


@pytest.mark.parametrize("page, setting", [("modes", "mode"), ("transients", "transients")])
def test_each_mode_and_method_plays_with_a_sound_of_its_own(page, setting):
    window = next(window for window in windows(STRETCH_HELP) if window.name == page)
    boxes = [text for text in window.texts("msg") if f"{setting} " in text]
    script = [(0.1 + i, message) for i, box in enumerate(boxes)
              for message in (f"{page}-play 0", click(STRETCH_HELP, page, box), f"{page}-play 1")]
    result = perform(STRETCH_HELP, len(boxes) + 0.1, *script)
    levels = [part(result, 0.1 + i, 1 + i).std() for i in range(len(boxes))]
    assert min(levels) > 0.01 and len(set(levels)) == len(boxes)


@pytest.fixture
def own_file(tmp_path):
    sf.write(tmp_path / "my own.wav", np.stack([sine(2, hertz, 32000) for hertz in (440, 660)], 1), 32000)
    return f"symbol {tmp_path}/my\\ own.wav"


@pytest.mark.parametrize("name, prefix", [(STRETCH_HELP, "front"), (STRETCH_HELP, "scrub"),
                                          ("piece-groove.pd", "piece")])
def test_a_stereo_file_at_another_rate_plays_in_tune(name, prefix, own_file):
    x = part(perform(name, 1.5, (0.1, f"{prefix}-file {own_file}"), (0.2, f"{prefix}-play 1")), 0.5, 1.5)
    assert [strongest(x), strongest(x[:, 1:])] == pytest.approx([440, 660], abs=2)


def test_the_front_page_transposes_freezes_and_scrubs_the_microphone():
    voice = np.concatenate([sine(1, 300), sine(4, 500)])
    result = perform(STRETCH_HELP, 5, (0, "normal bang"), (0, "transpose 12"), (0, "mic-play 1"), (0.8, "freeze 1"),
                     (3, "drag 0.9"), (4, "modes-play 1"), (4, "modes-play 0"), microphone=voice)
    assert [strongest(part(result, t, t + 0.5)) for t in (2, 3.3)] == pytest.approx([600, 1000], abs=4)
    assert abs(part(result, 4.5, 5)).max() < 1e-4  # another example has switched it off


def test_the_render_page_plays_what_it_rendered(own_file):
    result = perform(STRETCH_HELP, 5, (0, f"render-file {own_file}"), (0.1, "render-now bang"), hear=["result-play"])
    assert heard(result)[-1] == 1 and strongest(part(result, 4, 5)) == pytest.approx(440, abs=2)


def test_a_file_can_take_the_place_of_the_stand_in(own_file):
    result = perform(STRETCH_HELP, 1.5, (0, f"live-file {own_file}"), (0.1, "live-play 1"))
    assert strongest(part(result, 0.5, 1.5)) == pytest.approx(440 * 2 ** (5 / 12), abs=2)


def test_the_speech_is_analysed_again_and_again():
    assert part(perform("detanalysis~-help.pd", 3, (0, "choose 1"), (0, "play 1")), 2, 3).std() > 0.01


def test_every_method_counts_the_drums():
    names = ["drum", *(f"count{i}" for i in range(len(METHODS)))]
    result = perform(ONSET_HELP, 3, (0.1, "play 1"), hear=names)
    hits, *counts = (heard(result, i, 0.1) for i in range(len(names)))
    assert [count[-1] for count in counts] == pytest.approx(len(METHODS) * [len(hits)], abs=1)


def test_the_default_method_follows_the_slurred_tune():
    result = perform(ONSET_HELP, 4, (0, "source 1"), (0.1, "play 1"), hear=["count0"])
    assert heard(result)[-1] == pytest.approx(11, abs=1)


def test_it_is_taught_three_drums():
    result = perform(ONSET_HELP, 9, (0, "lesson bang"), (6, "play 1"), hear=["drum", "named"])
    assert set(heard(result, 0, 6)) == {0, 1, 2} and heard(result, 1, 6) == heard(result, 0, 6)


@pytest.mark.parametrize("freeze, lasts", [(1, True), (0, False)])
def test_short_notes_leave_a_chord_behind(freeze, lasts):
    notes = [sine(0.3, hertz) * np.exp(-6 * clock(0.3)) * np.linspace(1, 0, 13230) ** 0.5 for hertz in (440, 659.3)]
    rest = np.zeros(RATE // 4)
    result = perform("piece-freeze.pd", 4, PLAY, (0, "piece-source 2"), (0, f"freeze {freeze}"), (0, "stretch 8"),
                     microphone=np.concatenate([rest, notes[0], rest, notes[1]]))
    assert min(amplitude(part(result, 1.2, 1.4), pitch) for pitch in (69, 76)) > 0.005
    assert (min(amplitude(part(result, 3.5, 4), pitch) for pitch in (69, 76)) > 0.005) == lasts


@pytest.mark.parametrize("key, sung, harmony", [(0, 60, (64, 55, 48)), (0, 62, (65, 57, 50)), (2, 62, (66, 57, 50))])
def test_the_harmony_stays_in_key(key, sung, harmony):
    voice = sum(sine(1.5, k * 440 * 2 ** ((sung - 69) / 12)) / (3 * k) for k in range(1, 12))
    result = perform("piece-harmoniser.pd", 1.5, PLAY, (0, "piece-source 2"), (0, f"key {key}"), microphone=voice)
    x = part(result, 0.5, 1.5)
    assert min(amplitude(x, pitch) for pitch in harmony) > 10 * amplitude(x, sung + 1)


@pytest.mark.parametrize("tuning, hertz", [(0, 455), (1, 440)])
def test_partials_are_drawn_to_the_scale(tuning, hertz):
    result = perform("piece-partials.pd", 1.5, PLAY, (0, "piece-source 2"), (0, f"tuning {tuning}"),
                     microphone=sine(1.5, 455))
    assert strongest(part(result, 0.5, 1.5)) == pytest.approx(hertz, abs=2)


@pytest.mark.parametrize("groove, late, on_time", [(0, 0, False), (1, 0, True), (2, 0.3, True)])
def test_the_hits_of_the_loop_move_to_the_groove(groove, late, on_time):
    step = 0.125
    result = perform("piece-groove.pd", 4.5, (0, "set-tempo 120"), (0, f"groove {groove}"), (0.5, "piece-play 1"))
    onsets = listen(result.audio[:, 0], message_outlets=[2]).events
    times = np.array([e.seconds - float(e.atoms[1]) / 1000 - 0.5 for e in onsets])
    grid = np.array([step * (i + late * (i % 2)) for i in range(33)])
    assert len(times) >= 26
    assert (abs(times[:, None] - grid).min(1).max() < 0.005) == on_time
