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
from help_tools import HELP, OWN, amplitude, copied, perform, records, windows
from signals import clock, convert, hits, recording, sine, ticks
from test_transient import METHODS, listen

OBJECTS = sorted(path.stem for path in ROOT.glob("*~.c"))
PATCHES = sorted(path.name for path in HELP.glob("*.pd"))
PIECES = [name for name in PATCHES if re.fullmatch(r"piece-\w+\.pd", name)]
HELPS = [name for name in PATCHES if name.endswith("-help.pd")]
RECIPES = [name.removesuffix("-help.pd") for name in HELPS if name.startswith("pvtsm-")]
SHOWN = [*HELPS, *PIECES]
PAGES = [(name, window) for name in SHOWN for window in windows(name) if window.switches()]
STRETCH_HELP, ONSET_HELP = "pvtsm~-help.pd", "transient~-help.pd"
PLAY = (0.1, "piece-play 1")


def part(result, start, end):
    return result.audio[round(start * RATE):round(end * RATE)]


def strongest(x):
    return measures.pitch(x[:, 0])


def heard(result, index=0, since=0.0):
    return [float(e.atoms[0]) for e in result.events if e.outlet == 2 + index and e.seconds > since - 0.01]


@pytest.mark.parametrize("place", ["pvtsm", "pvtsm/help"], ids=["installed", "checkout"])
def test_every_patch_loads_in_silence_with_no_path_set(tmp_path, place, monkeypatch):
    shutil.copytree(HELP, tmp_path / place)
    for binary in Path(os.environ.get("PVTSM", ROOT)).glob("*~.*"):
        shutil.copy(binary, tmp_path / "pvtsm")
    monkeypatch.setenv("PVTSM", str(tmp_path / "nowhere"))
    # In a checkout, a recipe finds the objects by way of the patch that holds it.
    for name in PATCHES if place == "pvtsm" else SHOWN:
        done = subprocess.run([*harness.command(), "-send", "pd quit", str(tmp_path / place / name)],
                              stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
        assert (name, done.returncode, done.stderr) == (name, 0, "")


def test_every_other_patch_is_a_part_of_one_that_plays():
    used = " ".join(text for name in PATCHES for window in windows(name) for text in window.texts("obj", "msg")).split()
    assert [name for name in PATCHES if name not in used and name[:-3] not in used] == sorted(
        ["pvtsm-meta.pd", "piece-harmoniser-voice~.pd", *HELPS])  # see test_released.py for the second
    assert len(PIECES) >= 4 and {name for name, window in PAGES if window.name == "front"} == {*SHOWN} - {STRETCH_HELP}


def test_every_recipe_has_a_button():
    buttons = windows("pvtsm-recipes.pd")[-1].texts("msg")
    assert len(RECIPES) >= 9 and all(f"symbol {name[len('pvtsm-'):-1]}" in buttons for name in RECIPES)


@pytest.mark.parametrize("name, window", PAGES, ids=[f"{name}-{window.name}" for name, window in PAGES])
def test_one_click_plays_a_page_and_its_messages_are_accepted(name, window):
    # The further pages of a recipe send to the example on its front page.
    further = [page for page in windows(name) if page.name in ("sounds", "files") and name[:-8] in RECIPES]
    switch = window.switches()[0]
    buttons = [f"click-{page.name}-{box} bang" for page in (window, *further) for box in page.buttons()]
    clicks = [(1.3 + 0.05 * i, button) for i, button in enumerate(buttons)]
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


def reference_rows(pages):
    """A row begins with a comment that holds one name, and its values in brackets."""
    return {re.sub(r"( (<[^>]*>|\[[^,]*\]))+$", "", text) for page in pages
            if page.name.startswith("reference") for text in page.texts("text")}


@pytest.mark.parametrize("name", OBJECTS)
def test_nothing_is_missing_from_the_help(name):
    messages, others = vocabulary(name)
    pages = {window.name: window for window in windows(f"{name}-help.pd")}
    assert messages | others <= reference_rows(pages.values())
    sent = [message.split() for page in pages.values() for box in page.texts("msg") for message in box.split(",")]
    shown = {" ".join(words[:length]) for words in sent for length in (1, 2)}
    for page in pages.values():  # a radio button picks from a [list store]
        picks = [word for box in page.texts("obj") if box.startswith("list store") for word in box.split()]
        shown |= {f"{control.setting} {pick}" for control in page.controls() for pick in picks}
    assert messages - {"attack-bins"} <= shown  # which is another name for attack-frames
    assert "pvtsm-pieces" in pages["front"].texts("obj") and "META" in pages


@pytest.mark.parametrize("name", RECIPES)
def test_a_recipes_help_has_every_message_of_the_manual(name):
    sections = dict(text.split("\n", 1) for text in (ROOT / "docs/recipes.md").read_text().split("\n## "))
    manual = sections[name[len("pvtsm-"):].rstrip("2~").title()]
    if "pvtsm-open" in (HELP / f"{name}.pd").read_text():
        manual += sections["Giving a recipe its sound"]
    messages, pages = set(re.findall(r"^\| `(\w+)", manual, re.M)), windows(f"{name}-help.pd")
    shown = {message.split()[0] for page in pages for box in page.texts("msg") for message in box.split(",")}
    assert len(messages) >= 5 and messages <= reference_rows(pages) & shown
    assert "[declare -path pvtsm]" in " ".join(pages[-1].texts("text"))


@pytest.mark.parametrize("name, prefix", [("pvtsm-looper~-help.pd", "live"), ("pvtsm-looper2~-help.pd", "live"),
                                          (STRETCH_HELP, "overdub")])
def test_a_looper_page_makes_its_first_loop_by_itself(name, prefix):
    result = perform(name, 4, (0, f"{prefix}-source 2"), (0.1, f"{prefix}-play 1"), microphone=sine(1, 300))
    assert not part(result, 0, 3.2).any() and strongest(part(result, 3.5, 4)) == pytest.approx(300, abs=2)


def test_the_sustain_page_holds_its_plucked_notes_as_a_chord():
    x = part(perform("pvtsm-sustain~-help.pd", 3, (0.1, "live-play 1")), 2.7, 3)
    assert min(amplitude(x, pitch) for pitch in (57, 64, 72)) > 0.02


def test_the_harmonisers_page_sings_a_chord_of_keys():
    front = windows("pvtsm-harmoniser~-help.pd")[-1]
    chord = next(box for box in front.buttons() if front.boxes[box][1].startswith("53"))
    x = part(perform("pvtsm-harmoniser~-help.pd", 1, (0, "live-source 2"), (0, "live-play 1"),
                     (0.1, f"click-front-{chord} bang"), microphone=sine(1, 196)), 0.5, 1)
    assert min(amplitude(x, pitch) for pitch in (53, 57, 60)) > 10 * amplitude(x, 62)


@pytest.mark.parametrize("page, setting", [("modes", "mode"), ("transients", "transients")])
def test_each_mode_and_method_plays_with_a_sound_of_its_own(page, setting):
    window = next(window for window in windows(STRETCH_HELP) if window.name == page)
    choices = next(control for control in window.controls() if control.setting == setting).values
    script = [(0.1 + i, message) for i in choices
              for message in (f"{page}-play 0", f"{page}-{setting} {i}", f"{page}-play 1")]
    result = perform(STRETCH_HELP, len(choices) + 0.1, *script)
    levels = [part(result, 0.1 + i, 1 + i).std() for i in choices]
    assert min(levels) > 0.01 and len(set(levels)) == len(choices) >= 5


@pytest.mark.parametrize("name", SHOWN)
def test_every_control_stays_within_what_the_object_takes(name):
    moves = [f"{control.name} {value}" for window in windows(name) for control in window.controls()
             for value in (*control.values, control.first)]
    assert not perform(name, 0.01, *((0, move) for move in moves)).console


@pytest.mark.parametrize("name", OBJECTS)
def test_numbers_start_at_the_defaults(name):
    """But for those that a page sets to make its point, or that `print` gives as 0 for "automatic"."""
    chosen = {"pvtsm~": {"stretch", "transpose", "formant", "delay"}, "detanalysis~": {"npeak", "maxfreq"},
              "transient~": {"hop"}}
    defaults = dict(line.split()[:2] for line in harness.run(name, 0.01, [(0, "print")]).console
                    if line[:2] == "  " and len(line.split()) > 1)
    numbers = [control for window in windows(f"{name}-help.pd") for control in window.controls()
               if control.kind != "vradio" and control.setting not in chosen[name]]
    assert len(numbers) >= 10 and [control.first for control in numbers] == pytest.approx(
        [float(defaults[control.setting]) for control in numbers])


@pytest.mark.parametrize("name", PATCHES)
def test_every_window_fits_a_laptop(name):
    sizes = [record.split()[2:6] for record in records(name) if record.startswith("#N canvas")]
    assert all(int(x) + int(width) <= 1280 and int(y) + int(height) <= 730 for x, y, width, height in sizes)


def probed(boxes, ask):
    """Boxes and cords to add to a window, which move its sliders and print each slider's value, or its number's."""
    def beside(box, kinds, reach, rise):
        x, y = map(int, box[2:4])
        near = [other for other in boxes if {other[1], other[4]} & kinds
                and -5 <= int(other[2]) - x <= reach and abs(int(other[3]) - y) <= rise]
        assert near, f"no {kinds} beside {box}"
        return min(near, key=lambda other: abs(int(other[3]) - y))

    added, cords = [], []
    for slider in (box for box in boxes if box[4] == "hsl"):
        number = beside(slider, {"nbx", "floatatom"}, int(slider[5]) + 10, 30)
        unit = beside(number, {"text"}, 70, 0)[4]
        low, high, name = float(slider[7]), float(slider[8]), slider[12]
        first, moved, asked = len(boxes) + len(added), boxes.index(slider), boxes.index(number if ask else slider)
        added += ["obj 0 0 r ask", "obj 0 0 t b b", "obj 0 0 f", f"obj 0 0 / {100 if ask and '%' in unit else 1}",
                  f"obj 0 0 print {'-'.join(slider[2:4])}",
                  "obj 0 0 r send", f"msg 0 0 {low + 0.2 * (high - low)}", f"obj 0 0 s {name}",
                  "obj 0 0 r drag", f"msg 0 0 set {low + 0.9 * (high - low)} \\, bang"]
        cords += [(first + i, 0, first + i + 1, 0) for i in (0, 1, 2, 3, 5, 8)]
        cords += [(first + 1, 1, asked, 0), (asked, 0, first + 2, 1), (first + 9, 0, moved, 0),
                  (first + 6, 0, moved if name == "empty" else first + 7, 0)]
    return [*(f"#X {box}" for box in added), *("#X connect {} {} {} {}".format(*cord) for cord in cords)]


def readings(name, folder, numbers):
    """Of each slider, or of the number beside it: on opening, after a message, and after a drag."""
    lines, opened = [], []
    for record in records(name):
        words = record.split()
        if words[1] == "canvas":
            opened.append([])
        elif words[1] == "restore":
            lines += probed(opened.pop(), numbers)
        if words[1] in ("obj", "msg", "text", "floatatom", "listbox", "symbolatom", "restore"):
            opened[-1].append(words)
        lines.append(record)
    lines += [*probed(opened.pop(), numbers), "#X obj 0 0 inlet", "#X obj 0 0 r _start"]  # the harness needs both
    (folder / "probed.pd").write_text("".join(f"{line};\n" for line in lines))
    script = [(0, f";{step} bang") for step in ("ask", "send", "ask", "drag", "ask")]
    result = harness.run("probed", 0.002, script, paths=[str(folder), str(HELP)])
    assert not result.errors
    return np.reshape([float(line.split()[1]) for line in result.console], (3, -1))


@pytest.mark.parametrize("name", [name for name in [*SHOWN, "pvtsm-output~.pd"]
                                  if " hsl " in (HELP / name).read_text()])
def test_every_slider_shows_its_value_and_unit(name, tmp_path):
    sliders, numbers = (readings(name, tmp_path, numbers) for numbers in (False, True))
    assert sliders.shape[1] == (HELP / name).read_text().count(" hsl ") and np.diff(sliders, axis=0).all()
    assert numbers == pytest.approx(sliders, rel=1e-4)


@pytest.fixture
def own_file(tmp_path):
    sf.write(tmp_path / "my own.wav", np.stack([sine(2, hertz, 32000) for hertz in (440, 660)], 1), 32000)
    return f"symbol {tmp_path}/my\\ own.wav"


@pytest.mark.parametrize("name, prefix", [(STRETCH_HELP, "transport"), (STRETCH_HELP, "scrub")])
def test_a_stereo_file_at_another_rate_plays_in_tune(name, prefix, own_file):
    x = part(perform(name, 1.5, (0.1, f"{prefix}-file {own_file}"), (0.2, f"{prefix}-play 1")), 0.5, 1.5)
    assert [strongest(x), strongest(x[:, 1:])] == pytest.approx([440, 660], abs=2)


def test_the_front_pages_example_plays_when_it_is_copied_out_alone(tmp_path):
    (tmp_path / "copy.pd").write_text(copied(STRETCH_HELP, below=90, above=380))
    result = harness.run("copy", 5, [(0.1, ";click-play bang")], signal_outlets=2, paths=[str(tmp_path)])
    speech = recording("voice.wav")
    assert not result.console and not part(result, 0, 0.09).any() and not part(result, 4.4, 5).any()
    assert measures.loudness_error(part(result, 0.1, 0.1 + 3 * len(speech) / RATE)[:, 1], speech / 2, 3) < -12


def test_the_copied_example_needs_only_the_declaration_that_the_front_page_names(tmp_path, monkeypatch):
    (tmp_path / "pvtsm").mkdir()
    for binary in Path(os.environ.get("PVTSM", ROOT)).glob("pvtsm~.*"):
        shutil.copy(binary, tmp_path / "pvtsm")
    monkeypatch.setenv("PVTSM", str(tmp_path / "nowhere"))
    declaration = re.search(r"\[(declare [^]]*)\]", " ".join(windows(STRETCH_HELP)[-1].texts("text")))[1]
    canvas, boxes = copied(STRETCH_HELP, below=90, above=380).split("\n", 1)
    (tmp_path / "copy.pd").write_text(f"{canvas}\n#X {declaration};\n{boxes}")
    done = subprocess.run([*harness.command(), "-send", "pd quit", str(tmp_path / "copy.pd")],
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_freqmap_page_turns_a_recorded_major_chord_into_a_minor_one():
    minor = next(window for window in windows(STRETCH_HELP) if window.name == "freqmap").buttons()[0]
    major, mapped = (part(perform(STRETCH_HELP, 1.8, (0, "freqmap-play 1"), *clicks), 0.3, 1.8)
                     for clicks in ([], [(0, f"click-freqmap-{minor} bang")]))
    for third in 61, 73:
        assert amplitude(mapped, third - 1) == pytest.approx(amplitude(major, third), rel=0.1)
        assert amplitude(mapped, third) < amplitude(major, third) / 20
    for kept in 57, 64, 69:
        assert amplitude(mapped, kept) == pytest.approx(amplitude(major, kept), rel=0.05)


def test_one_example_switches_off_another():
    result = perform(STRETCH_HELP, 2, (0, "live-source 2"), (0, "live-play 1"), (1, "modes-play 1"),
                     (1, "modes-play 0"), microphone=sine(2, 300))
    assert strongest(part(result, 0.4, 0.9)) == pytest.approx(300 * 2 ** (5 / 12), abs=2)
    assert abs(part(result, 1.5, 2)).max() < 1e-4


def test_the_onsets_are_drawn_where_the_sound_and_the_curve_rise():
    drawn = perform(ONSET_HELP, 3, (0, "source 3"), (0, "play 1"), microphone=ticks([0.5, 1.3, 2.2], 3),
                    read_back=["wave", "marks", "curve"]).arrays
    wave, marks, curve = (np.flatnonzero(np.diff(drawn[f"{OWN}-{name}"][::2] > least, prepend=0) > 0)
                          for name, least in [("wave", 0.05), ("marks", 0.5), ("curve", 0.5)])
    assert np.diff(marks) == pytest.approx(np.array([0.8, 0.9]) * RATE / 256, abs=1)
    assert wave == pytest.approx(marks, abs=1) and curve == pytest.approx(marks, abs=1)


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
    strokes, *counts = (heard(result, i, 0.1) for i in range(len(names)))
    assert [count[-1] for count in counts] == pytest.approx(len(METHODS) * [len(strokes)], abs=1)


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


def test_the_tape_part_goes_from_cue_to_cue_and_follows_the_taps():
    taps = [(1.2 + 0.4 * i, "tap bang") for i in range(6)]
    result = perform("piece-tape.pd", 4, (0.3, "piece-play 1"), (1, "next bang"), *taps, (3.5, "piece-play 0"),
                     hear=["playing", "tempo"])
    assert heard(result) == [1, 2] and heard(result, 1)[-1] == pytest.approx(150, abs=3)
    assert part(result, 0.3, 1).std() > 0.01 and strongest(part(result, 1.1, 3.4)) == pytest.approx(220, abs=2)
    assert abs(part(result, 3.7, 4)).max() < 1e-4


def test_the_users_own_loop_is_straightened_at_its_own_pitch(tmp_path):
    played = np.stack([hits([0.002, 0.43, 0.78, 1.23], 1.6, sine(0.2, hertz) * np.exp(-25 * clock(0.2)))
                       for hertz in (440, 660)], 1)
    sf.write(tmp_path / "my loop.wav", convert(played, RATE, 48000), 48000)
    result = perform("piece-groove.pd", 4.4, (0, "set-tempo 120"), (0, "groove 1"),
                     (0.1, f"player open {tmp_path}/my\\ loop.wav"), (0.5, "piece-play 1"))
    onsets = listen(result.audio[:, 0], message_outlets=[2]).events
    assert [e.seconds - float(e.atoms[1]) / 1000 for e in onsets] == pytest.approx(np.arange(1, 9) / 2, abs=0.005)
    x = part(result, 1, 1.2)
    assert [strongest(x), strongest(x[:, 1:])] == pytest.approx([440, 660], abs=3)
