"""Neither a sound's level nor a constant added to it changes what the objects make of it."""

import numpy as np
import pytest

import harness
from detanalysis_tools import frames, tones
from harness import RATE
from measures import attacks, error, level, part
from signals import clock, hits, live, noise, play, recording, render, replies, sine, stretch, timed
from test_transient import COOKED, METHODS, STARTS, claps, listen, lists, starts_found

BEATS = np.array([0.1, 0.6, 1.1])
OWN_METHODS = [method for method in METHODS if method != "bonk"]  # which hears as bonk~ does


def kicks():
    t = clock(0.3)
    sweep = np.sin(2 * np.pi * (50 * t + 3 * (1 - np.exp(-t / 0.03))))
    return hits(BEATS, 1.7, 0.7 * sweep * np.exp(-t / 0.05) * np.clip((0.3 - t) / 0.05, 0, 1))


def rests(y, factor=1.0, delay=0.0):
    return np.concatenate([part(y, (beat + 0.36) * factor + delay, (beat + 0.44) * factor + delay) for beat in BEATS])


@pytest.mark.parametrize("offset", [0.005, -0.2, 0])
def test_an_offset_under_kicks_stays_as_it_is(mode, offset):
    assert np.abs(rests(stretch(kicks() + offset, 1.5, mode), 1.5) - offset).max() < 1e-4


@pytest.mark.parametrize("name", ["auto", "identity", "griffinlim", "sms"])
def test_an_offset_stays_however_the_sound_is_played(name):
    x, mode = kicks() + 0.005, f"mode {name}"
    heard = [rests(render(x, 1.5, mode), 1.5), rests(live(x, mode, "transpose -4", "formant 1").audio, 1, 0.048),
             rests(play(x, 2.55, mode, "speed -0.666667", "play").audio[::-1], 1.5),
             rests(play(x, 2.55, mode, "play", (0.02, "stretch 1.5")).audio, 1.5),
             rests(play(x, 1.7, mode, "formantshift 5", "loop 1", "play").audio),
             rests(play(x, 2.55, mode, flags="-scrub", inputs=[clock(2.55) * 1000 / 1.5]).audio, 1.5, 0.018)]
    assert np.abs(np.array([each[:7000] for each in heard]) - 0.005).max() < 2e-4


def test_each_channel_keeps_its_own_offset_under_a_tone(mode):
    x, offsets = np.stack([sine(1.5, 110), sine(1.5, 165)], 1), np.array([0.005, -0.1])
    plain, shifted = (part(stretch(each, 1.5, mode), 0.1, 2.1) for each in (x, x + offsets))
    assert (shifted - plain).mean(0) == pytest.approx(offsets, abs=1e-5) and (shifted - plain).std(0).max() < 0.001


def test_an_offset_that_comes_and_goes_is_copied_exactly_at_speed_one():
    x = noise(1.5) / 10 + np.repeat([0, 0.5, -0.2], RATE // 2)
    assert error(play(x, 1.5, "play").audio, x) < -80


def bursts(peak_db):
    x = hits(3 * BEATS / 4 + 0.2, 1.3, noise(0.1) * np.exp(-clock(0.1) / 0.01))
    return x / np.abs(x).max() * 10 ** (peak_db / 20)


@pytest.mark.parametrize("script", [["mode auto"], ["mode tms"],
                                    *(["mode identity", f"transients {name}"] for name in ("hold", "hop", "reset"))],
                         ids=lambda script: script[-1])
@pytest.mark.parametrize("peak_db, offset", [(-65, 0), (-110, 0), (20, 0), (-30, 0.2)])
def test_attacks_are_as_sharp_at_any_level_and_on_an_offset(script, peak_db, offset):
    usual, other = (attacks((stretch(bursts(peak) + c, 2, *script) - c) * 10 ** (-peak / 20), 1.5 * BEATS + 0.4)
                    for peak, c in ((-6, 0), (peak_db, offset)))
    assert usual.pre_echo < -25 and other.pre_echo == pytest.approx(usual.pre_echo, abs=1)
    assert other.times == pytest.approx(usual.times, abs=0.001)


def test_faint_attacks_are_sharp_live_and_backwards():
    x, times = bursts(-80), 3 * BEATS / 4 + 0.2
    assert attacks(1e4 * live(x, "transpose -5").audio[:, 0], times + 0.049).pre_echo < -45
    assert attacks(1e4 * play(x, 2.6, "speed -0.5", "play").audio[::-1, 0], 2 * times).pre_echo < -45


def test_a_faint_voice_is_stretched_as_a_loud_one(mode):
    x, gain = recording("voice.wav", 0.8), 2.0**-12
    assert level(stretch(gain * x, 2, mode) / gain - stretch(x, 2, mode)) < level(x) - 30


@pytest.mark.parametrize("method", OWN_METHODS)
@pytest.mark.parametrize("gain, offset", [(2**-10, 0), (2**-16, 0), (1, 0.005), (1, -0.2)])
def test_the_same_attacks_are_found_at_any_level_and_on_an_offset(method, gain, offset):
    x = np.pad(recording("loop_amen.flac"), RATE // 4)
    usual, other = (np.array(starts_found(listen(each, flags=f"-method {method} -minvel 0")))
                    for each in (x, gain * x + offset))
    assert len(usual) >= 5 and other[other < len(x) / RATE - 0.1] == pytest.approx(usual, abs=0.001)


def test_whatever_reaches_minvel_is_found():
    assert len(starts_found(listen(bursts(-65)))) == 3 and not starts_found(listen(bursts(-75)))


@pytest.mark.parametrize("offset", [0.005, -0.2])
def test_an_offset_is_no_hit_and_adds_to_none(offset):
    x = claps(levels=[0.1] * 3)
    assert lists(listen(x + offset), COOKED) == pytest.approx(lists(listen(x), COOKED), rel=0.01)
    found = harness.run("transient~", 0.2, timed(["analyze a"]), arrays={"a": x + offset}, message_outlets=[2])
    assert replies(found, "onsets")[0][1:] == pytest.approx([1000 * start for start in STARTS], abs=1)


@pytest.mark.parametrize("flags, hertz", [("", [55, 110, 165]), ("-criterion lobe", [65, 400])])
@pytest.mark.parametrize("gain, offset", [(2**-16, 0), (1, 0.005), (1, -0.2)])
def test_low_partials_are_found_at_any_level_and_on_an_offset(flags, hertz, gain, offset):
    x = gain * tones(hertz, 0.02, 1) + offset
    found = frames(f"{flags} peaks", x, after=0.5)
    assert len(found) > 40 and all(sorted(rows[:, 1]) == pytest.approx(hertz, abs=1) for rows in found.values())
    listed = harness.run(f"detanalysis~ -t {flags}", 0.01, timed(["list a 2048 20000 44100"]), arrays={"a": x},
                         message_outlets=[0])
    assert sorted(float(event.atoms[-4]) for event in listed.events) == pytest.approx(hertz, abs=1)


def test_split_leaves_an_offset_to_the_stochastic_part():
    x = tones([55, 110, 165], 0.05, 1.5)
    parts = part(harness.run("detanalysis~ split", 1.5, inputs=[x + 0.2], signal_outlets=2).audio, 0.5, 1.5)
    assert parts.mean(0) == pytest.approx([0, 0.2], abs=0.001) and parts[:, 1].std() < 0.01 * x.std()
