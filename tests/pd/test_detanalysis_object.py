"""Arrays, arguments, errors, and what [detanalysis~] must survive."""

import subprocess

import numpy as np
import pytest

import detanalysis_tools as tools
import harness
from detanalysis_tools import SIZE, by_frame, tones
from harness import RATE
from signals import noise, recording

TONE = tones(1000, 0.5, 0.6)
OUTLETS = "peaks tracks frame regions pitch notes env pitches"


def analyse(arguments, x, lists, outlets=(0,)):
    script = [(0.01 * (i + 1), f"list {words}") for i, words in enumerate(lists)]
    return harness.run(f"detanalysis~ -t {arguments}", 0.01 * (len(lists) + 1), script, arrays={"a": x},
                       message_outlets=outlets)


@pytest.mark.parametrize("starts", [[9000], range(8000, 16000, 512)])
def test_analysing_an_array_twice_gives_the_same_lists(starts):
    lists = [f"a 2048 {start} 44100" for start in starts]
    events = analyse(OUTLETS, recording("voice.wav"), 2 * lists, range(8)).events
    sent = [(event.outlet, event.atoms) for event in events]
    assert sent[:len(sent) // 2] == sent[len(sent) // 2:] and {0, 1, 2, 3, 4, 6} <= {outlet for outlet, _ in sent}


def test_tracks_go_on_while_frames_move_forward_through_an_array():
    result = analyse("-npeak 1 tracks", TONE, [f"a 2048 {start} 44100" for start in (0, 512, 1024, 0)])
    assert [event.atoms[3] for event in result.events] == ["1", "0", "0", "1"]


@pytest.mark.parametrize("estimator", "auto parabolic phase ifd derivative fiddle".split())
def test_an_array_just_one_frame_long_at_its_own_rate(estimator):
    result = analyse(f"-estimator {estimator} peaks", TONE[:1024], ["a 1024 0 88200"])
    assert np.allclose(np.array([event.atoms[:3] for event in result.events], float), [[0, 2000, 0.5]], rtol=2e-3)


@pytest.mark.parametrize("message, reason", [
    ("list b 2048 0 44100", "no such array"), ("list a 2048 25000 44100", "past the end"),
    ("list a 2048 1e+30 44100", "past the end"), ("list a 2048 -1 44100", "0 or more"),
    ("list a 1000 0 44100", "power of two"), ("list a 2048 0 0", "rate"), ("list a 2048", "takes"),
    ("npts 1000", "power of two"), ("npts 524288", "262144"), ("hop 0", "from 1"), ("npeak 5000", "2048"),
    ("estimator best", "ifd"), ("criterion auto lobe", "combined"), ("weights 1 0 0", "above 0"),
    ("arrays a b", "no such array"), ("arrays a", "two arrays"), ("t 1", "flag"), ("nothing", "no such message")])
def test_a_bad_message_gets_one_error_and_changes_nothing(message, reason):
    result = harness.run("detanalysis~", 0.2, [(0.1, message)], arrays={"a": TONE}, inputs=[TONE], message_outlets=[0])
    errors = [line for line in result.console if "detanalysis~" in line]
    assert len(errors) == 1 and reason in errors[0]
    assert [event.atoms[:3] for event in result.events] == [["0", "1000", "0.5"]] * len(result.events)
    assert np.allclose(np.diff([event.seconds for event in result.events]), 512 / RATE) and len(result.events) > 12


@pytest.mark.parametrize("arguments", ["peeks", "3", "-npts 100", "-criterion none lobe", "-t split", "split split",
                                       "-arrays f", "-weights 0 0 0", "-loud", "env " * 33])
def test_bad_arguments_refuse_to_create(arguments):
    with pytest.raises(harness.PdFailed, match="error: detanalysis~: "):
        harness.run(f"detanalysis~ {arguments}", 0.01)


def test_print_shows_the_settings():
    lines = harness.run("detanalysis~ -criterion lobe phase -npeak 7", 0.01, [(0, "print")], rate=96000).console
    assert {"npts 4096", "hop 1024", "npeak 7", "criterion lobe phase"} <= {line.strip() for line in lines}


@pytest.mark.parametrize("criterion", ["auto", "none", "lobe", "phase frequency"])
def test_silence_gives_no_peaks(criterion):
    assert not tools.frames(f"-criterion {criterion} peaks", np.zeros(RATE // 5), after=0)


def test_clear_forgets_the_signal():
    found = tools.frames("-npeak 1 tracks", TONE, [(0.3, "clear")], after=0)
    assert tools.births(found) == 2 and np.diff(list(found)).max() >= SIZE


@pytest.mark.parametrize("flags", ["", "-criterion none", *(
    f"-criterion lobe -estimator {name}" for name in "auto parabolic phase ifd derivative fiddle".split())])
def test_nan_infinity_and_huge_samples_do_no_lasting_harm(flags):
    x = TONE.copy()
    x[5000:5100], x[6000], x[7000:7003], x[8000:8064] = np.nan, np.inf, [1e38, -1e38, 1e-42], 9e5
    result = harness.run(f"detanalysis~ {flags} split {OUTLETS}", 0.55, inputs=[x], signal_outlets=2,
                         message_outlets=range(2, 10))
    assert all(np.isfinite(float(atom)) for event in result.events for atom in event.atoms if atom != "bang")
    assert np.allclose(list(by_frame(result, 2).values())[-1][0, 1:3], [1000, 0.5], rtol=1e-3)
    assert tools.rms(result.audio[-2000:, 0]) == pytest.approx(0.5 / np.sqrt(2), rel=0.02)


@pytest.mark.parametrize("block, rate", [("1", RATE), ("4096", RATE), ("32768", RATE), ("", 8000), ("", 192000)])
def test_any_block_size_and_rate(block, rate):
    result = harness.run("detanalysis~ -npeak 1 -hop 500", 1.5, inputs=[tones(1000, 0.5, 1.6, rate)],
                         message_outlets=[0], block=block, rate=rate)
    rows = np.array([event.atoms for event in result.events], float)
    assert len(rows) == pytest.approx(1.5 * rate / 500, abs=20) and np.allclose(rows[-5:, 1:3], [1000, 0.5], rtol=1e-3)


def test_block_size_and_resampling_may_change_in_mid_play():
    script = [(0.2, ";_block set 1024 4 1"), (0.3, ";_block set 16 1 0.25"), (0.4, ";_block set 256 1 4")]
    result = harness.run("detanalysis~ -npeak 1 peaks", 0.58, script, inputs=[TONE], message_outlets=[0], block="64")
    assert np.allclose(np.array(result.events[-1].atoms[1:3], float), [1000, 0.5], rtol=0.01) and not result.errors


def test_npts_and_hop_may_change_while_running():
    script = [(0.25, "npts 8192"), (0.3, "npts 256"), (0.35, "hop 100000"), (0.45, "hop 256"), (0.5, "npts 2048")]
    found = tools.frames("-npeak 1", TONE, script, after=0.1)
    assert all(len(rows) == 1 and abs(rows[0, 1] - 1000) < 0.5 for rows in found.values())
    assert (np.diff(list(found)) > 1024).sum() == 1


def test_arrays_that_vanish_get_one_error():
    result = harness.run("detanalysis~ -arrays f a", 0.3, [(0.1, ";f rename g")], inputs=[TONE],
                         arrays={"f": np.zeros(4), "a": np.zeros(4)})
    assert len([line for line in result.errors if "no such array" in line]) == 1


@pytest.mark.parametrize("outlet", OUTLETS.split())
@pytest.mark.parametrize("reply", ["pd-inner clear", "subject npts 512, npts 4096, clear, npeak 1, list a 64 0 44100"])
def test_it_survives_what_its_own_outlet_sends_it(tmp_path, outlet, reply):
    inner, outer = harness.Patch(), harness.Patch()
    subject = inner.chain("osc~ 440", f"detanalysis~ {outlet} {outlet}")[1]
    inner.connect(inner.add("r subject"), 0, subject)
    for number in (0, 1, 1):
        inner.connect(subject, number, inner.add("s heard"))
    outer.add("array define a 64")
    outer.connect(outer.chain("r heard", "t b")[1], 0, outer.add(f"; {reply}", "msg"))
    outer.connect(outer.chain("r heard", "t b", "delay 1")[2], 0, outer.add("print heard"))
    load, wait = outer.chain("loadbang", "delay 500")
    outer.connect(load, 0, outer.add("; pd dsp 1", "msg"))
    outer.connect(wait, 0, outer.add("; pd quit", "msg"))
    path = tmp_path / "own.pd"
    path.write_text(outer.text() + inner.text().replace("300 12;", "300 inner 0;") + "#X restore 0 0 pd inner;\n")
    done = subprocess.run([*harness.command(), str(path)], capture_output=True, text=True, timeout=30)
    assert done.returncode == 0 and "heard: bang" in done.stderr


def test_the_most_peaks_from_the_longest_frame():
    result = analyse("-criterion none -npeak 2048 peaks", noise(6), ["a 262144 0 44100"])
    amplitudes = [float(event.atoms[2]) for event in result.events]
    assert len(amplitudes) == 2048 and amplitudes == sorted(amplitudes, reverse=True)
