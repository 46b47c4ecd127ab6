"""What every mode from the papers must keep: pitch, level, length, image, delay and a clean sound."""

import numpy as np
import pytest
from scipy import signal

from harness import RATE
from measures import clicks, error, level, loudness_error, part, pitch, spectrum_level
from signals import clock, live, noise, partials, play, recording, replies, sine, stretch

DRAFTS = ["standard", "loose", "identity", "scaled"]  # test_pvtsm_playing.py holds these to most of this
EXACT_AT_SPEED_ONE = ["ds", "voice", "griffinlim"]
ADDITIVE = ["linear", "cubic", "bins", "sms", "tms"]


@pytest.fixture(params=EXACT_AT_SPEED_ONE + ADDITIVE)
def mode(request):
    return f"mode {request.param}"


@pytest.mark.parametrize("name", DRAFTS + EXACT_AT_SPEED_ONE + ADDITIVE)
def test_a_tone_keeps_pitch_level_and_length(name):
    x = sine(0.5, 1001.3)
    result = play(x, 2.1, f"mode {name}", "stretch 4.1", "transpose -5", "render out", "play",
                  arrays={"out": np.ones(9)}, read_back=["out"])
    assert len(result.arrays["out"]) == round(4.1 * len(x)) and not result.console
    assert abs(replies(result, "done")[0][0] - 2.05) < 0.005
    for y in part(result.audio, 0.5, 1.6), part(result.arrays["out"], 0.5, 1.6):
        assert abs(pitch(y) - 1001.3 * 2 ** (-5 / 12)) < 0.2
        assert abs(level(y) - level(x)) < 0.5


@pytest.mark.parametrize("name", DRAFTS + EXACT_AT_SPEED_ONE + ADDITIVE)
def test_a_recorded_voice_keeps_its_spectrum(name):
    x = recording("voice.wav", 1.4)
    assert loudness_error(stretch(x, 2, f"mode {name}"), x, 2) < -10


def test_frozen_and_reversed(mode):
    y = play(sine(3), 2, mode, "play", "position 2000", (0.1, "freeze 1"), (1, "freeze 0"), (1, "speed -0.7")).audio
    for piece in part(y, 0.3, 1), part(y, 1.3, 2):
        assert abs(pitch(piece) - 440) < 0.2 and abs(level(piece) - level(sine(1))) < 0.5


@pytest.mark.parametrize("name", EXACT_AT_SPEED_ONE)
def test_transparent_at_speed_one_and_again_later(name):
    x = recording("loop_amen.flac", 1.7) + noise(1.7)
    y = play(x, 1.4, f"mode {name}", "play", (0.3, "stretch 1.7"), (0.6, "stretch 1")).audio
    assert error(part(y, 0, 0.25), part(x, 0, 0.25)) < -80
    y = part(y, 1.15, 1.4)
    at = np.correlate(x, y[:1000]).argmax()
    assert error(y, x[at: at + len(y)]) < -80


@pytest.mark.parametrize("script", [
    ["play 2000 3900", "speed 2", "speed -1.5 700", (0.7, "speed 1.5 700")],
    ["play 500", *((0.02 * i, f"transpose {5 * np.sin(0.22 * i):.3f}") for i in range(70))],
    ["play", *((0.15 * i, f"position {137.3 * (i * 7 % 11) + 100}") for i in range(1, 5)),
     *((0.8 + 0.02 * i, f"position {137.3 * (i * 7 % 11) + 300}") for i in range(30))],
    ["loop 1", "stretch 1.3", "play 100 233.7"],
], ids=["speed", "transposition", "jumps", "loop"])
def test_no_clicks(mode, script):
    y = play(sine(4), 1.5, mode, *script).audio
    assert clicks(y) < -60
    assert level(y) > level(sine(1)) - 3


def test_no_clicks_on_switching():
    changes = [f"mode {name}" for name in ADDITIVE + EXACT_AT_SPEED_ONE + ["tms"] + DRAFTS]
    changes += [f"transients {name}" for name in ("hold", "hop", "reset", "off")]
    result = play(sine(3), 2.2, "stretch 1.5", "play 200", *((0.3 + 0.1 * i, m) for i, m in enumerate(changes)))
    assert clicks(result.audio) < -60 and not result.console
    for start in 0.33 + 0.1 * np.arange(len(changes)):
        assert abs(level(part(result.audio, start, start + 0.05)) - level(sine(1))) < 1


def test_channels_stay_coherent(mode):
    x = recording("loop_amen.flac", 0.7) + noise(0.7) / 4
    y = stretch(np.stack([0 * x, x, x, -x, x / 2], 1), 1.5, mode, "transpose 2")
    assert not y[:, 0].any() and np.array_equal(y[:, 1], y[:, 2])
    assert error(-y[:, 3], y[:, 1]) < -80 and error(2 * y[:, 4], y[:, 1]) < -80
    assert abs(level(y[:, 1]) - level(stretch(x, 1.5, mode, "transpose 2"))) < 0.5


def test_a_phase_between_channels_is_kept(mode):
    t = 2 * np.pi * 440 * clock(1)
    y = part(stretch(0.5 * np.stack([np.cos(t), np.sin(t)], 1), 1.5, mode), 0.4, 1.1)
    assert error(np.hypot(*y.T), np.full(len(y), 0.5)) < -40


@pytest.mark.parametrize("flags, most", [("", 50), ("-npts 512", 13)])
@pytest.mark.parametrize("semitones", [-12, 7])
def test_live_delay_is_short_and_as_reported(mode, flags, most, semitones):
    swells = np.sin(np.pi * 3.7 * clock(1.35)) ** 4
    result = live(sine(1.35, 2000) * swells, mode, f"transpose {semitones}", "latency", flags=flags)
    (_, ms, samples), = replies(result, "latency")
    delay = signal.correlate(np.abs(signal.hilbert(result.audio[:, 0])), swells)[len(swells) - 1:][:5000].argmax()
    assert ms <= most and abs(delay - samples) < 0.001 * RATE


def test_nothing_aliases(mode):
    y = part(stretch(partials([3000, 15500], 1), 1, mode, "transpose 12"), 0.3, 0.7)
    assert spectrum_level(y, 7000, 22050) < spectrum_level(y, 5900, 6100) - 60


def test_formants_stay_or_move(mode):
    hertz = 130 * np.arange(1, 40)
    x = partials(hertz, 1, 1 / (1 + ((hertz - 1200) / 300) ** 2))
    for script, wanted in (["transpose 7", "formant 1"], 1200), (["formantshift 7"], 1800):
        grid, power = signal.welch(part(stretch(x, 1, mode, *script), 0.3, 0.7), RATE, nperseg=4096)
        assert abs(grid @ power**2 / np.sum(power**2) - wanted) < 70


@pytest.mark.parametrize("script", [["npts 128", "overlap 32"], ["npts 128", "overlap 2"], ["npts 16384", "overlap 2"]])
def test_extreme_sizes_and_speeds(mode, script):
    x = sine(40, 3000)
    result = play(x, 1.6, mode, *script, "stretch 1.5", "play 1000", (1, "speed 100"), (1.1, "speed 0.001"))
    assert not result.console and np.abs(result.audio).max() < 1.5
    assert abs(level(part(result.audio, 0.3, 0.6)) - level(x)) < 1


def test_faults_in_the_input_do_no_lasting_harm(mode):
    x = sine(1.5)
    x[5000:5004] = np.nan, np.inf, 1e38, 9e5
    x[12000:20000] = 0
    y = part(play(x, 2, mode, "stretch 1.5", "play").audio, 1.2, 2)
    assert abs(pitch(y) - 440) < 0.2 and abs(level(y) - level(sine(1))) < 0.5


@pytest.mark.parametrize("message", ["iterations 0", "npeak 0", "npeak 5000", "range -1", "minpoints 0", "maxgap -1",
                                     "warp 0", "freqshift 1e9"])
def test_values_out_of_range_change_nothing(message):
    result = play(noise(0.2), 0.2, "mode cubic", message, "play")
    assert len(result.errors) == 1 and message.split()[0] in result.errors[0]
    assert np.array_equal(result.audio, play(noise(0.2), 0.2, "mode cubic", "play").audio)
