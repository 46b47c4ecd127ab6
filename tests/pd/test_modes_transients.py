"""`transients hold`, `hop` and `reset`."""

import numpy as np
import pytest
from scipy import signal

from measures import attacks, clicks, db, error, level, part
from signals import click, clock, drum, hits, live, noise, partials, play, recording, replies, sine, stretch

TIMES = np.array([0.3, 0.62, 0.97])


@pytest.fixture(params=["hold", "hop", "reset"])
def method(request):
    return f"transients {request.param}"


@pytest.mark.parametrize("name, factor", [("identity", 0.7), ("identity", 1.5), ("identity", 4.1), ("standard", 2),
                                          ("loose", 2), ("scaled", 2), ("ds", 2), ("voice", 2)])
def test_pre_echo_falls(method, name, factor):
    x = hits(TIMES, 1.2, drum())
    plain, mended = (attacks(stretch(x, factor, f"mode {name}", m), TIMES * factor).pre_echo
                     for m in ("transients off", method))
    assert mended < plain - 8


@pytest.mark.parametrize("method", ["transients hold", "transients hop"])
def test_auto_takes_the_papers_copying_too(method):
    times, pre_echo, _ = attacks(stretch(hits(TIMES, 1.2, drum()), 2, "mode auto", method), 2 * TIMES)
    assert np.abs(times - 2 * TIMES).max() < 0.001 and pre_echo < -40


@pytest.mark.parametrize("factor", [0.7, 1.5])
def test_no_drift_after_a_roll_and_hundreds_of_hits(method, factor):
    roll, beats = 0.3 + 0.03 * np.arange(100), 3.5 + 0.11 * np.arange(200)
    y = stretch(hits([*roll, *beats], 25.7, click()), factor, "mode identity", method)
    assert np.abs(attacks(y, beats * factor, 0.035).times - beats * factor).max() < (
        0.006 if "reset" in method else 0.001)
    assert abs(level(part(y, 0.3 * factor, 3.3 * factor)) - level(hits(roll - 0.3, 3, click()))) < 6


def test_reset_leaves_a_chord_under_clicks_alone():
    def disturbance(message):
        y = stretch(partials(hertz, 1.5) + hits(TIMES, 1.5, click()), 1.5, "mode identity", message)
        tracks = np.array([signal.fftconvolve(2 * y * np.exp(-2j * np.pi * f * clock(2.25)), smooth, "same")
                           for f in hertz])[:, 10000:-10000:441]
        return db(np.mean(np.abs(tracks[:, 8:] / 0.03 - np.exp(1j * np.angle(tracks[:, :-8]))) ** 2))

    hertz, smooth = [196, 392, 587, 988, 1568, 2349], signal.get_window("hann", 2048) / 1024
    assert disturbance("transients reset") < min(-30, disturbance("transients off") + 1)
    assert disturbance("transients hop") > -15


def test_transparent_at_speed_one_and_again_later(method):
    x = recording("loop_amen.flac", 1.7)
    y = play(x, 1.6, "mode identity", method, "play", (0.4, "stretch 1.7"), (0.75, "stretch 1")).audio
    assert error(part(y, 0, 0.35), part(x, 0, 0.35)) < -80
    y = part(y, 1.4, 1.6)
    at = signal.correlate(x, y, "valid").argmax()
    assert error(y, x[at: at + len(y)]) < -80


def test_no_clicks_in_a_tone(method):
    script = ["play 2000 3900", "speed 2", "speed -1.5 700", (0.7, "speed 6 300"), (1, "speed 0.3"),
              (1.1, "position 2100")]
    assert clicks(play(sine(4), 1.5, "mode identity", method, *script).audio) < -60


def test_steady_noise_is_left_alone(method):
    x = noise(1.5)
    plain, mended = (level(part(stretch(x, 2, "mode identity", m), 0.3, 2.7)) for m in ("transients off", method))
    assert abs(mended - plain) < 0.1


@pytest.mark.parametrize("semitones", [-5, 7])
def test_live_hits_come_on_time(method, semitones):
    x = hits(TIMES, 1.2, click())
    result = live(x, "mode identity", method, f"transpose {semitones}", "latency")
    (_, ms, _), = replies(result, "latency")
    times, pre_echo, _ = attacks(result.audio[:, 0], TIMES + ms / 1000)
    assert ms <= 50 and np.abs(times - TIMES - ms / 1000).max() < 0.005 and pre_echo < -25


def test_a_frozen_attack_does_not_run_away(method):
    result = play(hits([0.3], 2, drum()), 1, "mode identity", method, "stretch 2", "play", (0.63, "freeze 1"))
    assert abs(level(part(result.audio, 0.7, 0.85)) - level(part(result.audio, 0.85, 1))) < 1
    assert level(part(result.audio, 0.85, 1)) > level(drum()) - 10


@pytest.mark.parametrize("name, method", [("auto", "reset"), ("griffinlim", "hold"), ("linear", "hop"),
                                          ("cubic", "reset"), ("bins", "hold"), ("sms", "hop"), ("tms", "reset")])
def test_a_combination_without_meaning_is_refused(name, method):
    x = hits([0.1], 0.3, click())
    result = play(x, 0.45, f"mode {name}", f"transients {method}", "stretch 1.5", "play")
    assert len(result.errors) == 1 and f"transients {method}" in result.errors[0]
    assert np.array_equal(result.audio[:, 0], stretch(x, 1.5, f"mode {name}"))
    result = play(x, 0.1, "mode identity", f"transients {method}", f"mode {name}")
    assert len(result.errors) == 1 and f"mode {name}" in result.errors[0]
