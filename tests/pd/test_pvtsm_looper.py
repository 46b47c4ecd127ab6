"""Loopers: replaying live input, and playing an array while it is recorded."""

import numpy as np
import pytest
from scipy import ndimage

import harness
from harness import BLOCK, RATE
from measures import clicks, error, level, part, pitch
from signals import clock, live, noise, play, recording, replies, sine, timed

HEAD_START = 0.25  # seconds, as the manual says


def notes(*spans):
    """(seconds, Hz) in turn, with no click between them."""
    hertz = np.concatenate([np.full(round(seconds * RATE), float(each)) for seconds, each in spans])
    return 0.5 * np.sin(2 * np.pi * np.cumsum(ndimage.gaussian_filter1d(hertz, 30)) / RATE)


def pitches(y, *starts):
    return [pytest.approx(pitch(part(y, start, start + 0.2)), rel=0.02) for start in starts]


def test_a_loop_outlasts_the_buffer_stretched_and_transposed(mode):
    x = notes((0.5, 300), (0.5, 400), (11, 1000))
    result = live(x, mode, "loop 1", (1, "stretch 2"), (1, "transpose 12"), (1, "play 1000 0"), (11, "stretch 1"),
                  (11, "transpose 0"), (11, "catchup"), flags="-buffer 1000")
    assert pitches(result.audio, 1.4, 2.4, 3.4, 9.4, 10.4, 11.4) == [600, 800, 600, 600, 800, 1000]
    assert not result.errors and not result.events


@pytest.mark.parametrize("flags", ["", "-delay 12"])
def test_every_lap_is_the_input_to_the_sample_while_the_ring_goes_round(flags):
    x, at, length = noise(16), 30001, 22050
    y = live(x, "exact 1", "loop 1", (at / RATE, "play 500 0"), flags=f"-buffer 500 {flags}").audio[:, 0]
    laps = y[at:][: 30 * length].reshape(30, length)
    assert max(error(lap[400:-200], x[at - length: at][400:-200]) for lap in laps) < -80


def test_played_once_it_sends_done_and_goes_back_to_now_with_no_click():
    result = live(notes((0.5, 300), (0.5, 400), (2, 700)), (1.2, "play 1100 300"), (2.5, "position"))
    assert pitches(result.audio, 1.3, 1.7, 2.2) == [300, 400, 700] and clicks(result.audio) < -60
    assert replies(result, "done") == [pytest.approx((2,), abs=0.005)] and replies(result, "position")[0][1] == 0


@pytest.mark.parametrize("script, hertz", [
    (["play 0 1000"], [400, 300, 700]), (["play 1000"], [300, 400, 700]), (["speed 2", "play 1000 0"], [0, 700, 700]),
    (["duration 1500", "play 1000 0"], [300, 300, 400]),
    (["loop 1", "looprange 1000 500", "play 1000 0"], [300, 300, 300])])
def test_a_replay_is_a_range_like_any_other(script, hertz):
    y = live(notes((0.5, 300), (0.5, 400), (2, 700)), *((1, message) for message in script)).audio
    assert pitches(y, 1.1, 1.52, 2.2)[hertz[0] == 0:] == hertz[hertz[0] == 0:]


@pytest.mark.parametrize("message, hertz", [("play", 700), ("position 100", 700), ("clear", 700), ("buffer 900", 700),
                                            ("loop 0", 700), ("play 200 0", 700), ("mode identity", 300),
                                            ("delay 12", 300), ("freeze 1", 300)])
def test_what_ends_a_loop_and_what_does_not(message, hertz):
    result = live(notes((0.5, 300), (9.5, 700)), "loop 1", (0.5, "play 400 0"), (8.05, message), flags="-buffer 500")
    assert pitches(result.audio, 7.8, 9) == [300, hertz] and clicks(result.audio, 0.6) < -60 and not result.errors


def test_laps_are_counted_anew_for_each_loop():
    result = live(noise(2), "loop 1", "report 1e6", (0.5, "play 200 0"), (1, "play"), (1.5, "play 300 0"))
    assert replies(result, "lap") == [pytest.approx(lap, abs=0.005) for lap in [(0.7, 1), (0.9, 2), (1.8, 1)]]


def test_each_channel_keeps_its_own_loop():
    inputs = [notes((0.5, hertz), (7.5, 1000)) for hertz in (300, 400)]
    y = harness.run("pvtsm~ -live -ch 2 -buffer 500 -loop 1", 8, [(0.5, "play 400 0")], inputs=inputs,
                    signal_outlets=2).audio
    assert pitches(y[:, 0], 7.4) + pitches(y[:, 1], 7.4) == [300, 400]


def while_recording(folder, x, script):
    patch = harness.Patch()
    write = patch.chain("inlet~", "tabwrite~ a")[1]
    patch.connect(patch.add("r _start"), 0, write)
    patch.chain("r player", "pvtsm~ a", "outlet~")
    (folder / "recorder.pd").write_text(patch.text())
    return harness.run("recorder", len(x) / RATE, [(time, f";player {text}") for time, text in timed(script)],
                       arrays={"a": 0 * x}, inputs=[x], signal_outlets=1, paths=[str(folder)]).audio[:, 0]


@pytest.mark.parametrize("settings", [["transpose 5"], ["stretch 1.5", "transpose -12"]])
def test_with_a_head_start_an_array_plays_while_it_is_filled_as_if_it_were_full(tmp_path, mode, settings):
    x, script = recording("loop_amen.flac"), [mode, *settings, (HEAD_START, "play")]
    wanted = play(x, len(x) / RATE, *script).audio[:, 0]
    assert level(while_recording(tmp_path, x, script) - wanted) < level(wanted) - 40


def test_at_speed_1_it_needs_far_less(tmp_path):
    x, start = sine(1) * (1 + np.sin(9 * clock(1))) / 2, 30 * BLOCK
    y = while_recording(tmp_path, x, [((start + 1) / RATE, "play")])
    assert error(y[start:], x[:-start]) < -80
