"""[pvtsm~] on arrays: what is heard, and when."""

import numpy as np
import pytest

import harness
from harness import RATE
from measures import clicks, error, level, part, pitch
from signals import clock, noise, play, recording, replies, sine, stretch

VOCODERS = ["auto", "standard", "loose", "identity", "scaled"]
FACTORS = [0.01, 0.3, 1.1, 1.5, 2, 4.1, 10.2, 256, 1000]
BLOCK_SECONDS = harness.BLOCK / RATE


@pytest.fixture(params=VOCODERS)
def mode(request):
    return f"mode {request.param}"


def test_transparent_from_the_first_sample(mode):
    x = recording("loop_amen.flac", 1) + noise(1)
    result = play(x, 1.2, mode, "play")
    assert error(result.audio[: len(x)], x) < -80
    assert np.abs(result.audio[len(x):]).max() < 1e-4
    assert not result.console


def test_play_starts_at_from_and_runs_backwards():
    x = noise(1)
    assert error(play(x, 0.2, "play 100 300").audio, part(x, 0.1, 0.3)) < -80
    assert error(play(x, 0.2, "play 300 100").audio, x[13230:4410:-1]) < -80
    assert error(play(x, 1, "speed -1", "bang").audio, x[::-1]) < -80


@pytest.mark.parametrize("away, back", [("stretch 1.7", "stretch 1"), ("transpose 3.3", "transpose 0"),
                                        ("freeze 1", "freeze 0"), ("speed -0.5", "speed 1")])
def test_transparent_again_after_going_elsewhere(mode, away, back):
    x = recording("loop_amen.flac", 1.7) + noise(1.7)
    y = part(play(x, 1.3, mode, "play", (0.2, away), (0.5, back)).audio, 1.05, 1.3)
    at = np.correlate(x, y[:1000]).argmax()
    assert error(y, x[at: at + len(y)]) < -80


@pytest.mark.parametrize("factor", FACTORS)
def test_done_comes_once_and_on_time(factor):
    x = noise(min(20, 3 / factor))
    due = len(x) * factor / RATE
    (when,), = replies(play(x, due + 0.1, f"stretch {factor}", "play"), "done")
    assert abs(when - due) < 0.005


def test_done_at_the_start_when_reversed():
    (when,), = replies(play(sine(1), 1, "play", (0.3, "speed -2")), "done")
    assert abs(when - 0.45) < 0.005


def test_stop_pause_and_resume():
    x = noise(2)
    result = play(x, 1.2, "play", (0.2, "pause"), (0.3, "position"), (0.5, "resume"), (0.8, "stop"), (1, "resume"))
    (_, paused_at), = replies(result, "position")
    y = result.audio
    assert abs(paused_at - 200) < 2
    assert not part(y, 0.22, 0.49).any() and not part(y, 0.82, 1.2).any() and not replies(result, "done")
    at = np.correlate(x, part(y, 0.55, 0.6)).argmax()
    assert abs(at / RATE - 0.25) < 0.003


@pytest.mark.parametrize("ramp, ms", [("speed 3 1000", 3500), ("stretch 2 1000", 1000)])
def test_speed_ramps(ramp, ms):
    (_, position), = replies(play(sine(4), 1.6, "play", ramp, (1.5, "position")), "position")
    assert abs(position - ms) < 6


def test_transposition_ramps():
    y = play(sine(2), 1.6, "play", "transpose 12 1000").audio
    assert abs(pitch(part(y, 0.48, 0.52)) - 440 * 2**0.5) < 5
    assert abs(pitch(part(y, 1.1, 1.6)) - 880) < 0.2


@pytest.mark.parametrize("semitones", [-48, -12.5, 7, 48])
def test_transposition_keeps_level_and_length(semitones):
    result = play(sine(3), 3.1, f"transpose {semitones}", "play")
    y = part(result.audio, 0.9, 2.1)
    assert abs(pitch(y) - 440 * 2 ** (semitones / 12)) < 0.2
    assert abs(level(y) - level(sine(1))) < 0.5
    assert abs(replies(result, "done")[0][0] - 3) < 0.005


def test_time_map_points_are_met():
    points = [(100, 400), (600, 450), (600, 700), (900, 1500)]
    script = [(out / 1000, "position") for _, out in [*points, (0, 1700)]]
    result = play(sine(2), 1.8, "stretch 2", "timemap " + " ".join(f"{a} {b}" for a, b in points), "play", *script)
    sources, outputs = zip((0, 0), *points, (1100, 1900))
    for when, position in replies(result, "position"):
        assert abs(position - np.interp(when // BLOCK_SECONDS * BLOCK_SECONDS * 1000, outputs, sources)) < 0.1


def test_an_empty_time_map_clears_it():
    x = noise(0.5)
    assert error(play(x, 0.5, "timemap 100 300", "timemap", "play").audio, x) < -80


def test_a_loop_does_not_drift_in_ten_minutes():
    script = [(0, m) for m in ["mode identity", "npts 256", "loop 1", "stretch 1.37", "play 100 400"]]
    when = 413438 * BLOCK_SECONDS
    result = harness.run("pvtsm~ a", 600.1, [*script, (when + 0.0005, "position")], arrays={"a": sine(1)},
                         message_outlets=[1])
    (_, position), = replies(result, "position")
    assert abs(position - (100 + 1000 * when / 1.37 % 300)) < 0.02
    assert not replies(result, "done")


@pytest.mark.parametrize("blocks", range(8))
@pytest.mark.parametrize("name", ["auto", "identity"])
def test_letting_a_loop_go_loses_no_frame_that_is_under_way(name, blocks):
    y = play(sine(0.4, 490), 0.7, f"mode {name}", "loop 1", "play", (0.5 + 64 * blocks / RATE, "loop 0")).audio
    assert error(y, sine(0.7, 490)) < -40


def test_a_loop_that_fits_has_no_seam_and_ends_when_let_go():
    result = play(sine(0.1, 441 * 10 / 9), 0.7, "loop 1", "play", (0.55, "loop 0"))
    assert error(part(result.audio, 0, 0.59), sine(0.59, 441 * 10 / 9)) < -40
    assert abs(replies(result, "done")[0][0] - 0.6) < 0.005


def every_block(start, stop, message):
    return [(t, message(t)) for t in np.arange(start, stop, BLOCK_SECONDS)]


GESTURES = {
    "speed sweep": ["play 2000 3900", "speed 2", "speed -1.5 700", (0.7, "speed 1.5 700")],
    "speed every block": ["play", "position 2000", *every_block(0, 1.5, lambda t: f"speed {1.5 * np.sin(9 * t):.4f}")],
    "transposition every block": ["play", *every_block(0, 1.5, lambda t: f"transpose {5 * np.sin(11 * t):.4f}")],
    "transposition leaps": ["play", *((0.1 * i, f"transpose {12 * (-1) ** i}") for i in range(14))],
    "jumps": ["play", *((0.15 * i, f"position {137.3 * (i * 7 % 11) + 100}") for i in range(1, 10))],
    "dragging": ["play", *((0.02 * i, f"position {137.3 * (i * 7 % 11) + 300}") for i in range(1, 70))],
    "loop of a part": ["loop 1", "stretch 1.3", "play 100 233.7"],
    "loop at speed 1": ["loop 1", "play 0 101.1"],
    "loop backwards": ["loop 1", "play 4000 3877.7"],
    "transport": ["play 300", (0.3, "pause"), (0.4, "resume"), (0.6, "play 777"), (0.8, "set a0"), (1, "clear"),
                  (1.1, "freeze 1"), (1.2, "freeze 0"), (1.3, "stop")],
    "end of a range": ["stretch 1.5", "play 100 777"],
}


@pytest.mark.parametrize("gesture", GESTURES)
@pytest.mark.parametrize("mode", ["mode auto", "mode identity"])
def test_no_clicks(mode, gesture):
    y = play(sine(4), 1.5, mode, *GESTURES[gesture]).audio
    assert clicks(y) < -60
    assert level(y) > level(sine(1)) - 4


def test_no_clicks_on_switching_modes_and_sizes():
    changes = [f"mode {name}" for name in [*VOCODERS[1:], "auto"]] + ["npts 512", "overlap 8", "transients off"]
    y = play(sine(3), 1.5, "stretch 1.5", "play 200", *((0.3 + 0.13 * i, m) for i, m in enumerate(changes))).audio
    assert clicks(y) < -60


@pytest.mark.parametrize("script", [["play 1000", (0.1, "freeze 1")], ["speed -0.7", "play"],
                                    ["stretch 1000", "play 900"]])
def test_a_sine_keeps_pitch_and_level(mode, script):
    y = part(play(sine(3), 2, mode, *script).audio, 0.5, 2)
    assert abs(pitch(y) - 440) < 0.2
    if mode != "mode standard" or "speed -0.7" not in script:  # unlocked bins keep the abrupt start's scatter
        assert abs(level(y) - level(sine(1))) < 0.5


def test_a_sine_ten_minutes_in():
    x = np.concatenate([np.zeros(599 * RATE, np.float32), sine(3).astype(np.float32)])
    y = part(play(x, 2, "stretch 1.5", "play 600000").audio, 0.5, 2)
    assert abs(pitch(y) - 440) < 0.2 and abs(level(y) - level(sine(1))) < 0.5


def test_an_array_at_another_rate_plays_in_tune_and_in_time():
    result = play(sine(2), 2.1, "sourcerate 44100", "play", rate=48000)
    assert abs(pitch(part(result.audio, 0.2, 1.8, 48000), 48000) - 440) < 0.2
    assert abs(replies(result, "done")[0][0] - 2) < 0.005


def test_channels_stay_coherent(mode):
    x = recording("loop_amen.flac", 1) + noise(1) / 4
    y = stretch(np.stack([x, x, -x], 1), 2.5, mode, "transpose 2")
    assert np.array_equal(y[:, 0], y[:, 1]) and error(-y[:, 2], y[:, 0]) < -80
    pair, alone = stretch(np.stack([x, -x], 1), 2.5, mode), stretch(x, 2.5, mode)
    assert abs(level(pair) - level(alone)) < 0.5


def test_output_is_the_same_at_any_block_size():
    x = recording("loop_amen.flac", 0.6)
    script = ["stretch 1.5", "transpose 3", "play"]
    wanted = play(x, 0.6, *script).audio[:15000, 0]
    for size in (1, 16, 256, 4096):
        y = play(x, 0.6, *script, block=str(size)).audio[:, 0]
        late = np.flatnonzero(y)[0] - np.flatnonzero(wanted)[0]  # [outlet~] has a delay of its own
        assert np.array_equal(y[late: late + len(wanted)], wanted)


def test_scrubbing_follows_its_signal():
    x = np.concatenate([sine(1, 300), sine(1, 500)])
    position = np.interp(clock(2), [0, 0.5, 0.6, 1.2, 2], [100, 600, 1500, 1500, 1100])
    result = play(x, 2, flags="-scrub", inputs=[position])
    for start, stop, hertz in (0.1, 0.5, 300), (0.7, 1.2, 500), (1.3, 2, 500):
        y = part(result.audio, start, stop)
        assert abs(pitch(y) - hertz) < 0.3 and abs(level(y) - level(x)) < 0.5


def test_scrubbing_with_a_phasor_does_not_click():
    assert clicks(play(sine(2), 1.5, flags="-scrub", inputs=[500 + 777 * (clock(1.5) * 3 % 1)]).audio) < -60


@pytest.mark.parametrize("factor", FACTORS)
def test_render_is_exact_and_is_what_plays(factor):
    x = recording("loop_amen_full.flac", min(5, 2 / factor))
    length = int(len(x) * factor + 0.5)
    result = play(x, 2.1, f"stretch {factor}", "render out", "play", arrays={"out": np.ones(9)}, read_back=["out"])
    (when, samples), = replies(result, "rendered")
    progress = [value for _, value in replies(result, "progress")]
    assert samples == length == len(result.arrays["out"])
    assert progress == sorted(progress) and progress[-1] == 1
    assert when < max(length / RATE, 0.05)
    assert np.array_equal(result.arrays["out"], result.audio[:length, 0])


def test_render_in_place_by_a_time_map_with_dsp_off():
    result = play(sine(1), 2, ";pd dsp 0", "timemap 500 1000", "stretch 0.5", "render a0", read_back=["a0"])
    assert len(result.arrays["a0"]) == 1.25 * RATE
    assert abs(pitch(result.arrays["a0"]) - 440) < 0.2


def test_cancel_leaves_the_target_alone():
    result = play(noise(1), 0.5, "stretch 1000", "render out", (0.01, "cancel"), arrays={"out": np.ones(9)},
                  read_back=["out"])
    assert np.array_equal(result.arrays["out"], np.ones(9)) and not replies(result, "rendered")
