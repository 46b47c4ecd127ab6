"""[pvtsm~ -live]."""

import numpy as np
import pytest
from scipy import signal

import harness
from harness import RATE
from measures import clicks, error, level, part, pitch
from signals import clock, live, noise, replies, sine


@pytest.fixture(params=["auto", "identity"])
def mode(request):
    return f"mode {request.param}"


@pytest.mark.parametrize("flags, rate, most", [("", 44100, 50), ("-npts 512", 44100, 13), ("", 22050, 50),
                                               ("", 32000, 50), ("", 48000, 50), ("", 96000, 50)])
def test_delay_is_short_and_as_reported(mode, flags, rate, most):
    x = noise(0.5)
    result = live(x, mode, "latency", flags=flags, rate=rate)
    (_, ms, samples), = replies(result, "latency")
    assert ms <= most and abs(ms - 1000 * samples / rate) < 0.01
    assert error(result.audio[int(samples):], x[: -int(samples)]) < -80


@pytest.mark.parametrize("flags", ["", "-npts 512"])
@pytest.mark.parametrize("semitones", [-12, -5, 7, 12])
def test_delay_does_not_move_with_transposition(mode, flags, semitones):
    swells = np.sin(np.pi * 3.7 * clock(2.7)) ** 4
    result = live(sine(2.7, 2000) * swells, mode, f"transpose {semitones}", "latency", flags=flags)
    envelope = np.abs(signal.hilbert(result.audio[:, 0]))
    delay = signal.correlate(envelope, swells)[len(swells) - 1:][:5000].argmax()
    assert abs(delay - replies(result, "latency")[0][2]) < 0.001 * RATE
    assert abs(pitch(result.audio[:, 0]) - 2000 * 2 ** (semitones / 12)) < 1


def test_transparent_again_after_transposing(mode):
    x = noise(1.5)
    result = live(x, mode, "latency", (0.2, "transpose -3.7"), (0.5, "transpose 0"))
    delayed = np.roll(x, int(replies(result, "latency")[0][2]))
    assert error(part(result.audio, 1.1, 1.5), part(delayed, 1.1, 1.5)) < -80


@pytest.mark.parametrize("script", [
    ["stretch 4"], [(0.3, "speed -1")], ["stretch 3", (0.4, "speed 4")], ["stretch 2", (0.4, "catchup")],
    [(0.5, "position 250"), (0.9, "buffer 2000")], ["transpose -24", (0.7, "transpose 18 300")],
    [(0.4, "mode scaled"), (0.6, "npts 512"), (0.8, "npts 4096"), (1, "clear")],
    [(0.3, "stop"), (0.4, "play"), (0.6, "pause"), (0.7, "resume"), (0.9, "freeze 1"), (1.4, "freeze 0")],
], ids=lambda script: str(script[0]))
def test_no_clicks(mode, script):
    fade_in = np.minimum(clock(1.6) / 0.03, 1) ** 2
    y = live(sine(1.6) * np.sin(np.pi / 2 * fade_in) ** 2, mode, *script, flags="-buffer 300").audio
    assert clicks(y) < -60
    assert level(y) > level(sine(1)) - 3


def test_a_new_buffer_is_not_heard_at_now(mode):
    x = noise(0.6)
    assert np.array_equal(live(x, mode, "transpose 3", (0.3, "buffer 500")).audio, live(x, mode, "transpose 3").audio)


def test_it_falls_behind_and_never_passes_now():
    script = ["speed 0.5", (1, "position"), (1, "speed 2"), (1.25, "position"), (2, "position"), (2, "position 300"),
              (2, "speed 1"), (2.2, "position"), (2.2, "catchup"), (2.3, "position")]
    positions = [ms for _, ms in replies(live(sine(2.4), *script), "position")]
    assert np.allclose(positions, [500, 250, 0, 300, 0], atol=3)


def test_overrun_goes_to_now():
    result = live(sine(2), "speed 0.5", *((0.05 * i, "position") for i in range(1, 39)), flags="-buffer 200")
    assert 150 < max(ms for _, ms in replies(result, "position")) <= 203


def test_a_freeze_outlasts_the_ring(mode):
    x = np.concatenate([sine(1), sine(9, 700)])
    y = live(x, mode, (0.5, "freeze 1"), (9, "freeze 0"), flags="-buffer 100").audio
    assert abs(pitch(part(y, 8, 9)) - 440) < 0.2 and abs(level(part(y, 8, 9)) - level(x)) < 0.5
    assert abs(pitch(part(y, 9.2, 10)) - 700) < 0.2


def test_channels_and_scrubbing():
    left, right = np.concatenate([sine(1, 300), sine(1, 500)]), sine(2, 900)
    y = harness.run("pvtsm~ -ch 2 -live -scrub", 2, inputs=[left, right, np.full(2 * RATE, 700.0)],
                    signal_outlets=2).audio
    assert np.allclose([pitch(part(channel, 1.1, 1.6)) for channel in y.T], [300, 900], atol=0.2)


def test_output_is_the_same_at_any_block_size():
    x = noise(0.7)
    wanted = live(x, "transpose 3").audio[:15000, 0]
    for size in (1, 16):
        assert np.array_equal(live(x, "transpose 3", block=str(size)).audio[:15000, 0], wanted)
    for size in (256, 4096):  # [inlet~] and [outlet~] shift the sound, and with it the frames
        result = live(x, "latency", block=str(size))
        delay = int(replies(result, "latency")[0][2]) + size - harness.BLOCK
        assert error(result.audio[delay:], x[:-delay]) < -80
