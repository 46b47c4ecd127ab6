"""The seams of loops, in every mode: those that fit, held notes, drums, and `loopfade`."""

import numpy as np
import pytest
from scipy import signal

from harness import RATE
from measures import clicks, error, hit_times, level, part, pitch
from signals import clock, harmonics, live, noise, partials, play, recording, replies, sine, ticks

CHORD = [130.8, 164.8, 196, 261.6, 329.6, 523.3, 1046.5, 4700]
COPYING = ["auto", "standard", "loose", "identity", "scaled"]  # at speed 1


def saw(period, periods):
    return harmonics(np.full(period * periods, RATE / period), 0.3 / np.arange(1, 12))


def course(y, hertz, size=2048):
    """A partial's level in dB and its detuning in cents, through a window of that size."""
    y = y.squeeze()
    turned = signal.fftconvolve(y * np.exp(-2j * np.pi * hertz * clock(len(y) / RATE)),
                                signal.get_window("blackman", size) / (0.21 * size), "valid")
    return 20 * np.log10(np.abs(turned)), 1731 * np.diff(np.unwrap(np.angle(turned))) * RATE / 2 / np.pi / hertz


def assert_held(y, hertz, amplitude, size=2048):
    levels, cents = course(y, hertz, size)
    assert np.abs(levels - 20 * np.log10(amplitude)).max() < 1
    assert np.abs(cents).max() < 3


def envelope(y, seconds=0.02):
    window = np.hanning(round(2 * seconds * RATE))
    return 10 * np.log10(signal.fftconvolve(y.squeeze() ** 2, window / window.sum(), "valid"))


SEAMLESS = {"saw": saw(169, 10), "one period": saw(169, 1), "low saw": saw(900, 7), "noise": noise(0.3),
            "chord": partials([100, 130, 170, 2210], 0.2), "drums": ticks([0, 0.1], 0.23)}


@pytest.mark.parametrize("name", SEAMLESS)
@pytest.mark.parametrize("copying", COPYING)
def test_a_seamless_loop_is_left_alone(copying, name):
    y = play(SEAMLESS[name], 1, f"mode {copying}", "loop 1", "play").audio
    assert error(y, np.resize(SEAMLESS[name], len(y))) < -80


@pytest.mark.parametrize("script", [["stretch 1"], ["stretch 1.7", "transpose 3"]])
def test_a_seamless_loop_sounds_as_the_long_sound_would(mode, script):
    looped, long = (part(play(saw(169, n), 0.8, mode, *script, "loop 1", "play").audio, 0.3, 0.8) for n in (10, 400))
    assert np.abs(envelope(looped) - level(long)).max() < 0.3 + np.ptp(envelope(long))


@pytest.mark.parametrize("end", [701.136, 330.4545])
@pytest.mark.parametrize("speed", [1, 0.6, -1.3])
def test_a_tone_is_held_through_any_loop_points(mode, speed, end):
    y = part(play(sine(1), 2.2, mode, f"speed {speed}", f"looprange 300 {end}", "loop 1", "play").audio, 0.7, 2.2)
    unlooped = part(play(sine(2), 1, mode, f"speed {speed}", "play").audio, 0.3, 1)
    assert_held(y, 440, np.sqrt(2) * unlooped.std())
    assert clicks(y[:-500]) < max(-70, clicks(unlooped[:-500]) + 6)


def test_a_low_tone_is_held_from_a_short_array():
    assert_held(part(play(sine(0.047, 131), 1.5, "loop 1", "play").audio, 0.5, 1.5), 131, 0.5, 8192)


@pytest.mark.parametrize("script", [["looprange 300 701.1", "play"], ["looprange 410 447", "play"], ["play"],
                                    ["play 200 633"], ["play 633 200"], ["stretch 3", "play 200 433"]], ids=str)
@pytest.mark.parametrize("name", ["auto", "identity"])
def test_a_chord_is_held(name, script):
    y = play(partials(CHORD, 0.777), 3, f"mode {name}", "npts 8192", "loop 1", *script).audio
    for hertz in CHORD:
        assert_held(part(y, 0.5, 3), hertz, 0.03, 8192)


@pytest.mark.parametrize("hertz, seconds", [(131, 0.1011), (440, 0.0304545), (1500, 0.0511)])
def test_a_tone_is_held_in_an_array_that_is_shorter_than_the_windows(hertz, seconds):
    assert_held(part(play(sine(seconds, hertz), 1, "loop 1", "play").audio, 0.2, 1), hertz, 0.5)


@pytest.mark.parametrize("rate", [22050, 96000])
def test_a_tone_is_held_at_other_rates(rate):
    y = part(play(sine(0.3011, rate=rate), 1.5, "loop 1", "play", rate=rate).audio, 0.1, 1.5, rate)
    assert np.ptp(20 * np.log10(np.abs(signal.hilbert(y))[rate // 5: -rate // 5])) < 0.3


def test_a_tone_is_held_under_a_phase_and_live():
    assert_held(part(play(sine(0.4011), 2, flags="-sync", inputs=[None, clock(2) / 0.5 % 1]).audio, 0.2, 2), 440, 0.5)
    assert_held(part(live(sine(3), "loop 1", (0.8, "play 401.1 0")).audio, 1, 3), 440, 0.5)


@pytest.mark.parametrize("flags", ["", "-channels together", "-channels apart"])
def test_each_channel_is_held(flags):
    y = play(np.c_[sine(0.4011), sine(0.4011, 617)], 2, "loop 1", "play", flags=flags).audio
    assert_held(y[:, 0], 440, 0.5)
    assert_held(y[:, 1], 617, 0.5)


@pytest.mark.parametrize("message", ["loop 0", "looprange 250 777", "loopfade 100"])
@pytest.mark.parametrize("when", [1.03, 1.12, 1.3])
def test_a_tone_is_held_as_the_loop_changes(when, message):
    y = play(sine(3), 2, "looprange 300 701.136", "loop 1", "play", (when, message)).audio
    assert np.abs(envelope(part(y, 0.2, 2), 0.01) - level(sine(1))).max() < 0.5 and clicks(y[:-500]) < -70


@pytest.mark.parametrize("seed", range(6))
def test_a_real_choir_has_no_dip_or_bump_at_the_seam(seed):
    x, (start, end) = recording("ambi_choir.flac"), np.random.default_rng(seed).integers([11000, 19000], [15000, 26000])
    y = play(x, 1, f"looprange {start / 44.1} {end / 44.1}", "loop 1", "play").audio[:, 0]
    ends = np.r_[envelope(x[start - 900: start + 1800]), envelope(x[end - 1800: end + 900])]
    heard = envelope(y[end - 1800: end + 1800])
    assert ends.min() - 1 < heard.min() and heard.max() < ends.max() + 1


@pytest.mark.parametrize("name", ["loop_amen.flac", "loop_breakbeat.flac", "loop_industrial.flac"])
def test_a_drum_loop_keeps_its_downbeat_and_its_length(name):
    x = recording(name)
    y = play(x, 3.1 * len(x) / RATE, "loop 1", "play").audio[:, 0]
    assert max(error(y[lap * len(x):][: len(x) - 200], x[:-200]) for lap in range(3)) < -80


@pytest.mark.parametrize("at", [0.04, 0.15, 0.5])
@pytest.mark.parametrize("way", [1, -1])
def test_a_hit_in_a_held_loop_is_not_smeared(way, at):
    x = sine(0.9011) / 5 + ticks([at], 0.9011)
    y = signal.sosfiltfilt(signal.butter(6, 2000, "high", fs=RATE, output="sos"),
                           play(x, 2.7, f"speed {way}", "loop 1", "play").audio[:, 0])
    for due in 0.9011 * np.arange(1, 3) + (at if way > 0 else 0.9011 - at):
        before, during = sorted([due - way * 0.03, due - way * 0.003]), sorted([due, due + way * 0.005])
        assert level(part(y, *before)) < level(part(y, *during)) - 50


def test_a_short_range_that_does_not_fit_is_spliced_with_no_click():
    assert clicks(play(sine(1), 0.5, "loop 1", "play 100 110.3").audio[:-500]) < -60


@pytest.mark.parametrize("fade", [30, 300])
@pytest.mark.parametrize("sound", [sine(1.0011), partials(CHORD, 1), noise(1)], ids=["tone", "chord", "noise"])
def test_loopfade_keeps_the_level_even(sound, fade):
    y = play(sound, 3, f"loopfade {fade}", "loop 1", "play").audio
    natural = envelope(sound, 0.05)
    assert natural.min() - 0.7 < envelope(y, 0.05).min() and envelope(y, 0.05).max() < natural.max() + 0.7


def test_with_loopfade_laps_overlap_by_that_long(mode):
    x = np.concatenate([sine(0.5, 300), sine(0.5, 500)])
    result = play(x, 2.5, mode, "loopfade 400", "loop 1", "report 1000", "play")
    rising, falling = (course(result.audio, hertz)[0][round(0.8 * RATE) - 1024] for hertz in (300, 500))
    unfaded = course(result.audio, 300)[0][round(0.2 * RATE)]
    assert rising == pytest.approx(unfaded - 3, abs=1) and falling == pytest.approx(unfaded - 3, abs=1)
    assert [time for time, _ in replies(result, "lap")] == pytest.approx([1, 1.6, 2.2], abs=0.004)


def test_loopfade_is_at_most_half_the_loop_and_is_nothing_without_one():
    result = play(sine(1), 2.2, "loopfade 1e6", "loop 1", "report 1000", "play")
    assert [time for time, _ in replies(result, "lap")] == pytest.approx([1, 1.5, 2], abs=0.004)
    assert pitch(part(result.audio, 0.2, 2.2)) == pytest.approx(440, abs=0.7)
    assert hit_times(play(ticks([0.9], 1), 1, "loopfade 300", "play").audio) == pytest.approx([0.9], abs=0.001)
    assert "scrub" in play(sine(1), 0.1, "loopfade 10", flags="-scrub").errors[0]
