"""[detanalysis~ -sigmund] in the place of the installed sigmund~, and in the patches of Pd's documentation."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import harness
from detanalysis_tools import by_frame, midi, tones
from harness import RATE
from signals import recording

OURS = "detanalysis~ -sigmund"
NUMBERS = np.arange(1, 7)
NOTE = tones(220 * NUMBERS, 0.2 / NUMBERS, 0.6)


def run(box, x=NOTE, script=(), outlets=(0,), rate=RATE, **options):
    result = harness.run(box, 0.5, script, inputs=[x], message_outlets=outlets, rate=rate, **options)
    assert not result.errors
    return result


def values(result, outlet=0) -> np.ndarray:
    return np.array([float(event.atoms[0]) for event in result.events if event.outlet == outlet])


@pytest.mark.parametrize("flags, script, rate", [
    ("", [], RATE), ("", [], 96000), ("-npts 2048", [], RATE), ("-npts 3000 -hop 700", [], RATE),
    ("-npts 1500.5 -hop 256.5 -npeak 0", [], RATE), ("", [(0, "npts 5000"), (0, "hop 3000")], RATE)])
def test_pitch_and_env_come_as_and_when_sigmunds_do(flags, script, rate):
    x = tones(220 * NUMBERS, 0.2 / NUMBERS, 1.2)
    ours, theirs = (run(f"{box} {flags}", x, script, (0, 1), rate) for box in (OURS, "sigmund~"))
    assert [(e.seconds, e.outlet) for e in ours.events] == [(e.seconds, e.outlet) for e in theirs.events]
    assert values(ours)[4:] == pytest.approx(midi(220 * rate / RATE), abs=0.05)
    assert values(ours, 1) == pytest.approx(values(theirs, 1), abs=1)


def test_minpower_gates_only_notes():
    for flags, notes in (("", 0), ("-minpower 30", 1), ("-minpower 0", 1)):
        result = run(f"{OURS} {flags} pitch notes peaks", NOTE / 100, outlets=(0, 1, 2))
        assert values(result)[4:] == pytest.approx(57, abs=0.05) and len(values(result, 1)) == notes
        assert len(by_frame(result, 2)) == len(values(result))


@pytest.mark.parametrize("amplitudes, evenness", [([1, 0, 1, 0], 0), ([1, 1, 1, 1], 0.5), ([0.25, 1, 0.25, 1], 2 / 3)])
def test_quality_and_evenness(amplitudes, evenness):
    x = np.r_[tones(400 * np.arange(1, 5), 0.1 * np.array(amplitudes), 0.3), np.zeros(RATE // 4)]
    result = run(f"{OURS} pitch quality evenness", x, outlets=(0, 1, 2))
    assert [values(result, outlet)[15] for outlet in (1, 2)] == pytest.approx([1, evenness], abs=0.05)
    assert [values(result, outlet)[-1] for outlet in range(3)] == [-1500, 0, 0]


def test_a_refilled_array_gives_its_note_again():
    arrays, high = {"a": NOTE[:1024]}, tones(330 * NUMBERS, 0.2 / NUMBERS, 0.1)
    script = []
    for take, sound in enumerate([NOTE, high, 0 * NOTE, high]):
        script += [(0.1 * take, ";a 0 " + " ".join(f"{sample:.4f}" for sample in sound[:1024]))]
        script += [(0.1 * take + 0.01 * i, "list a 1024 0 44100 0") for i in range(1, 9)]
    ours, theirs = (harness.run(f"{box} -t notes", 0.45, script, arrays=arrays, message_outlets=[0])
                    for box in (OURS, "sigmund~"))
    assert values(ours) == pytest.approx(values(theirs), abs=0.1) and values(ours).round().tolist() == [57, 64, 64]


@pytest.mark.parametrize("flags", ["", "-sigmund"])
@pytest.mark.parametrize("given, taken", [
    ("npeak 0", "npeak 1"), ("npeak 10.5", "npeak 10"), ("quality 2", "quality 1"), ("vibrato -1", "vibrato 0"),
    ("amppowerlaw 0", "amppowerlaw 0.01"), ("nharmonics -1 150", "nharmonics 0 100"), ("growth -3", "growth 0")])
def test_what_sigmund_clamps_is_clamped(flags, given, taken):
    for box, script in ((f"-{given}", []), ("", [(0, given)])):
        assert f"  {taken}" in run(f"detanalysis~ {flags} {box}", script=[*script, (0, "print")]).console


@pytest.mark.parametrize("flags", ["", "-sigmund"])
def test_the_partial_tracers_analysis_follows_the_harmonics_of_a_low_voice(flags):
    """The last long vowel of voice.wav, at 70 to 85 Hz in a room."""
    starts = range(0, int(1.17 * RATE) - 1024, 512)
    script = [(0, "npeak 25"), *((0.002 * i, f"list a 2048 {start} 44100 0") for i, start in enumerate(starts))]
    result = harness.run(f"detanalysis~ {flags} -t -npeak 50 -maxfreq 8000 tracks", 0.25, script,
                         arrays={"a": recording("voice.wav")}, message_outlets=[0])
    vowel = np.array([rows[:25] for rows in by_frame(result).values()])[-24:]
    unbroken = (vowel[:, :, 3] == 0).all(0)
    harmonics = (vowel[-1, unbroken, 1] / vowel[-1, unbroken, 1].min()).round()
    assert {1, 2, 3, 4, 5} <= set(harmonics)


def test_an_empty_array_ends_every_track_as_the_partial_tracer_expects():
    script = [(0.01 * i, f"list {name} 2048 0 44100") for i, name in enumerate(["a", "a", "reset", "a"])]
    result = harness.run(f"{OURS} -t -npeak 1 tracks", 0.05, script, arrays={"a": NOTE, "reset": np.zeros(2048)},
                         message_outlets=[0])
    assert [event.atoms[3] for event in result.events] == ["1", "0", "-1", "1"]


def swapped(folder, name):
    """A copy of one of Pd's patches, with its abstractions and sounds, in which we stand in for sigmund~."""
    original = harness.installed("puredata-extra" if "help" in name else "puredata-doc", name)
    shutil.copytree(original.parent, folder / "patches")
    shutil.copytree(harness.installed("puredata-doc", "voice.wav").parent, folder / "sound")
    text, boxes = re.subn(r"(#X obj \d+ \d+) sigmund~", rf"\1 {OURS}", original.read_text())
    assert boxes
    (folder / "patches" / name).write_text(text)
    return folder / "patches" / name


@pytest.mark.parametrize("name", ["E03.octave.divider.pd", "G06.octave.doubler.pd", "16.FFT-plot.pd",
                                  "17.partialtracer.pd", "sigmund~-help.pd"])
def test_pds_own_patches_open_and_run(tmp_path, name):
    patch = harness.Patch()
    patch.connect(patch.chain("loadbang", "delay 500")[1], 0, patch.add("; pd quit", "msg"))
    (tmp_path / "timer.pd").write_text(patch.text())
    done = subprocess.run([*harness.command(), "-send", "pd dsp 1", swapped(tmp_path, name), tmp_path / "timer.pd"],
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and not re.search("detanalysis~.*:|connection failed|-sigmund", done.stderr)


def test_the_octave_patches_box_hears_their_voice():
    ours, theirs = (values(harness.run(f"{box} -npts 2048", 1.4, inputs=[recording("voice.wav")], message_outlets=[0]))
                    for box in (OURS, "sigmund~"))
    both = (ours > 0) & (theirs > 0)
    assert both.sum() > 50 and np.median(np.abs(ours - theirs)[both]) < 0.4
