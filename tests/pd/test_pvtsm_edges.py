"""[pvtsm~] at the edges of what it plays: ranges, new starts and short sources."""

import numpy as np
import pytest

from harness import BLOCK, RATE
from measures import clicks, error, hit_times, level, part, pitch, unsteadiness
from signals import clock, drum, hits, noise, partials, play, recording, render, replies, sine, stretch, ticks

AGAIN = 345 * BLOCK  # samples from a first start to a second, about 500 ms
AGAIN_SECONDS = (AGAIN + BLOCK / 2) / RATE


def test_a_slice_does_not_end_in_the_next_hit(mode):
    x = np.repeat([0.0, 1.0], 4410)
    for message in "play 0 100", "play 100 0":
        assert not play(x, 0.2, mode, message).audio.any()


@pytest.mark.parametrize("script", [
    ["play 100 200"], ["play 200 100"], ["stretch 3", "play 100 200"], ["speed 2.5", "transpose 5", "play 100 200"],
    ["speed -0.5", "play 100 200"], ["loop 1", "stretch 1.3", "play 100 200", (0.2, "loop 0")],
    ["freeze 1", "play 100 200", (0.15, "position 199")]], ids=lambda script: str(script[0]))
def test_what_lies_outside_a_range_makes_no_difference(mode, script):
    inside = part(recording("voice.wav"), 0.6, 0.7)
    alone, crowded = (play(np.concatenate([outside, inside, outside]), 0.35, mode, *script).audio
                      for outside in (np.zeros(4410), np.sign(noise(0.1))))
    assert level(alone) > -40 and np.array_equal(alone, crowded)


@pytest.mark.parametrize("before", [noise(0.1), np.ones(4410), sine(0.1, 1000)], ids=["noise", "constant", "tone"])
def test_an_open_range_does_not_begin_with_the_sound_before_it(mode, before):
    x = np.concatenate([before, np.zeros(8820)])
    assert not play(x, 0.1, mode, "stretch 2", "play 100").audio.any()
    assert not play(x[::-1], 0.1, mode, "speed -0.5", "play 200").audio.any()


def test_a_frozen_start_in_mid_chord_is_as_pure_as_the_chord():
    hertz = [55, 82.4, 110, 138.6, 440]
    assert unsteadiness(part(play(partials(hertz, 2), 1, "freeze 1", "play 1000").audio, 0.5, 1), hertz) < -33


@pytest.mark.parametrize("script", [["play 100 377"], ["stretch 1.5", "play 377 100"], ["transpose 12", "play 0 377"]])
def test_a_range_that_ends_in_mid_tone_does_not_click(mode, script):
    result = play(sine(1), 0.5, mode, *script)
    (done,), = replies(result, "done")
    assert clicks(result.audio) < -60 and not part(result.audio, done + 0.004, 0.5).any()


def test_a_slice_that_is_cut_a_little_late_does_not_swell_towards_the_next_hit():
    x = hits([0.3], 0.6, drum()) + noise(0.6) / 100
    on_time, late = (level(part(play(x, 0.6, "stretch 2", f"play 0 {ms}").audio, 0.55, 0.595)) for ms in (300, 300.3))
    assert late < on_time + 2


def test_a_jump_out_of_the_range_is_heard():
    x = noise(1)
    y = play(x, 0.6, "play 500 900", (AGAIN_SECONDS - 0.3, "position 100")).audio
    at = np.correlate(x, part(y, 0.25, 0.3)).argmax()
    assert at / RATE == pytest.approx(0.15, abs=0.003) and error(part(y, 0.25, 0.6), x[at:][:15435]) < -80


def test_turning_round_plays_on_past_a_reversed_start():
    x = np.concatenate([sine(0.3, 300) / 10, sine(0.7, 2000)])
    y = play(x, 0.8, "speed -1", "play 300", (0.1, "speed 1")).audio
    assert pitch(part(y, 0.3, 0.8)) == pytest.approx(2000, abs=0.5) and level(part(y, 0.3, 0.8)) > -10


def first_and_second(x, *script, again=("play",)):
    """The beginning of the first start, and of the second."""
    y = play(np.pad(x, (0, RATE)), 0.55, *script, "play", *((AGAIN_SECONDS, each) for each in again)).audio[:, 0]
    return y[:441], y[AGAIN:][:441]


@pytest.mark.parametrize("at", [0, 20, 200])
def test_a_new_start_keeps_an_impulse(mode, at):
    first, second = first_and_second(hits([at / RATE], 0.1, np.array([0.5])), mode)
    assert first[at:].any() or mode in ("mode linear", "mode cubic")  # to which a flat spectrum has no peaks
    assert second[at:] == pytest.approx(first[at:], abs=1e-6)


@pytest.mark.parametrize("again", [["position 0"], ["set a0", "play"], ["pause", "position 0", "resume"],
                                   ["play 0 50"], ["play", "play"]], ids=" ".join)
def test_every_way_of_starting_anew_keeps_the_attack(again):
    x = hits([20 / RATE], 0.1, np.array([0.5]))
    assert error(first_and_second(x, again=again)[1], x[:441]) < -80


@pytest.mark.parametrize("script", [[], ["stretch 2"], ["transpose 7"]], ids=str)
@pytest.mark.parametrize("name", ["drum_heavy_kick.flac", "drum_snare_hard.flac", "elec_wood.flac", "bd_808.flac"])
def test_a_retriggered_drum_is_whole(name, script):
    first, second = first_and_second(drum(name), *script)
    assert error(second, first) < -30


def test_a_retriggered_slice_keeps_its_attack_after_a_louder_one():
    x = ticks([0.09, 0.1], 1) * np.where(clock(1) < 0.1, 2, 1)
    x[4400:4430] = 0
    assert error(first_and_second(x, again=["play 100 200"])[1], x[4410:][:441]) < -80


@pytest.mark.parametrize("hertz, again", [(440, "play"), (440, "play 777"), (55, "play"), (1000, "position 300")])
def test_a_retriggered_tone_does_not_click(mode, hertz, again):
    y = play(sine(2, hertz), 0.7, mode, "stretch 1.5", "play", (0.5, again)).audio
    assert clicks(y) < -60 and level(part(y, 0.51, 0.7)) == pytest.approx(level(part(y, 0.01, 0.2)), abs=1)


def levels_in(y, seconds):
    return np.array([level(part(y, start, start + 0.02)) for start in np.arange(0, seconds - 0.019, 0.01)])


@pytest.mark.parametrize("ms, factor, hertz", [(40, 4, 440), (40, -4, 440), (10, 8, 1000), (60, 3, 200)])
def test_a_short_tone_is_stretched(mode, ms, factor, hertz):
    x, seconds = sine(ms / 1000, hertz), ms * abs(factor) / 1000
    y = play(x, seconds + 0.05, mode, f"speed {1 / factor}", "play").audio
    assert np.abs(levels_in(y, seconds) - level(x)).max() < (3 if mode == "mode standard" else 1.5)
    assert pitch(part(y, 0, seconds)) == pytest.approx(hertz, rel=0.01) and not part(y, seconds + 0.005, 1).any()


def test_a_short_tone_is_rendered_and_a_short_range_stretched(mode):
    for y in render(sine(0.04), 4, mode), play(sine(1), 0.16, mode, "stretch 4", "play 500 540").audio:
        assert np.abs(levels_in(y, 0.16) - level(sine(1))).max() < 1.5


@pytest.mark.parametrize("name", ["auto", "identity", "ds", "sms", "tms"])
@pytest.mark.parametrize("ms, factor", [(40, 4), (15, 10)])
def test_a_grain_of_noise_or_voice_fills_its_time(name, ms, factor):
    for x in noise(ms / 1000), part(recording("voice.wav"), 0.62, 0.62 + ms / 1000):
        assert np.abs(levels_in(stretch(x, factor, f"mode {name}"), ms * factor / 1000) - level(x)).max() < 6


def test_a_note_that_starts_just_before_the_end_is_stretched_too():
    x = hits([0.2], 0.24, sine(0.04))
    assert np.abs(levels_in(part(stretch(x, 4), 0.8, 0.96), 0.16) - level(sine(1))).max() < 1.5


@pytest.mark.parametrize("factor", [2, 10])
def test_a_short_source_with_one_tick_ticks_once(factor):
    assert len(hit_times(stretch(ticks([0], 0.03), factor))) == 1
