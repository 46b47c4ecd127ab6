"""`mode auto` does no work on silence, or at speed 1. Nothing is lost when it stops working, or starts again."""

import numpy as np
import pytest
from scipy import signal

from harness import RATE
from measures import clicks, error, hit_times, level, part, pitch
from signals import hits, live, partials, play, recording, replies, sine, stretch, ticks


@pytest.mark.parametrize("delay", [6, 12, 49])
@pytest.mark.parametrize("semitones", [-7, 0, 5])
def test_the_first_attack_after_silence_is_whole_and_on_time(delay, semitones):
    times = np.array([0.5, 1.203])
    script = f"delay {delay}", f"transpose {semitones}", "latency"
    result, awake = (live(ticks(times, 1.5) + hum * sine(1.5, 50), *script) for hum in (0, 1e-6))
    due = times + replies(result, "latency")[0][1] / 1000
    assert np.allclose(hit_times(result.audio), due, atol=0.002)
    for time in due:
        heard, wanted = (level(part(y.audio, time - 0.003, time + 0.02)) for y in (result, awake))
        assert abs(heard - wanted) < 1
    assert not part(result.audio, 0, 0.45).any()


@pytest.mark.parametrize("gain", [1e-3, 1e-9])
def test_a_faint_sound_is_no_silence(gain):
    y = part(stretch(gain * sine(1), 2, "transpose 3"), 0.3, 1.7) / gain
    assert abs(level(y) - level(sine(1))) < 0.1 and abs(pitch(y) - 440 * 2**0.25) < 0.1


@pytest.mark.parametrize("change", ["speed 0.5", "speed 1.7", "freeze 1", "transpose 4", "transpose -9", "mix 0.9 1 1"])
@pytest.mark.parametrize("is_live", [False, True])
def test_work_starts_again_without_a_dip_or_a_click(change, is_live):
    x = sine(2, 330)
    change = change.replace("1.7", "0.8") if is_live else change  # live input cannot be overtaken
    y = (live(x, (0.7, change)) if is_live else play(x, 1.1, "play", (0.7, change))).audio[: round(1.1 * RATE), 0]
    envelope = np.abs(signal.hilbert(y * signal.windows.tukey(len(y), 0.2)))[RATE // 4: -RATE // 6]
    assert np.abs(envelope / 0.5 - 1).max() < 0.11 and clicks(y) < -60


def test_close_partials_go_on_when_work_starts_again():
    hertz = np.array([55, 82.4, 110])
    y = play(partials(hertz, 3), 2, "play", (1, "speed 0.4")).audio[:, 0]
    turned = y * np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(y)) / RATE))
    tracks = signal.fftconvolve(turned, signal.get_window("hann", 8192)[None] / 2048, "same")[:, RATE // 2: -RATE // 4]
    assert np.abs(tracks - tracks[:, :1]).max() < 0.003


def test_back_at_speed_1_the_output_is_the_source_again():
    x = recording("guit_em9.flac", 3)
    y = play(x, 2.5, "speed 0.5", "play", (64 * 400 / RATE, "speed 1")).audio[:, 0]
    late = signal.correlate(y[-RATE:], x, method="fft").argmax() - len(x) + 1
    assert error(y[-RATE:], x[-late: RATE - late]) < -90


def test_a_note_after_silence_is_in_tune_from_its_start():
    note = sine(0.4, 220) * np.minimum(np.arange(round(0.4 * RATE)) / 200, 1)
    y = stretch(hits([0.5], 1, note), 2)
    assert abs(pitch(part(y, 1.02, 1.2)) - 220) < 0.5 and not part(y, 0, 0.9).any()
