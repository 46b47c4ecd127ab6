"""What the channels of [pvtsm~] do to each other, and the setting `channels`."""

import numpy as np
import pytest

import harness
from harness import RATE
from measures import clicks, error, level, part, pitch, unsteadiness
from signals import MODES, clock, harmonics, noise, partials, play, recording, sine, stretch, ticks, timed


def equal(x):
    return 0.05 * np.resize(x, 3 * RATE) / x.std()


def between_two(share):
    """A singer, with that share of each channel's power, between two other sounds."""
    t = clock(3)
    keys = np.array([0, 4, 2, 7, 5, 9])[(2 * t).astype(int)] + 0.4 * np.sin(2 * np.pi * 5.5 * t)
    singer = equal(harmonics(330 * 2 ** (keys / 12), 1 / np.arange(1, 9) ** 1.5))
    sides = equal(recording("guit_em9.flac")), equal(recording("loop_garzul.flac"))
    return np.stack([share**0.5 * singer + (1 - share) ** 0.5 * side for side in sides], 1)


@pytest.mark.parametrize("share", [0.25, 0.5, 0.8])  # the channels are then two groups, and one
@pytest.mark.parametrize("is_live", [False, True])
def test_a_centred_sound_stays_centred_between_hard_panned_ones(share, is_live):
    x = between_two(share)
    y = (harness.run("pvtsm~ -live -ch 2", 3, timed(["transpose 2"]), inputs=list(x.T), signal_outlets=2).audio
         if is_live else stretch(x, 1.5))
    assert np.corrcoef(y.T)[0, 1] > 0.8 * np.corrcoef(x.T)[0, 1]


def test_the_middle_of_three_channels_can_lead_the_last():
    x = np.c_[equal(noise(3)), between_two(0.4)]
    assert np.corrcoef(stretch(x, 1.5).T)[1, 2] > 0.7 * np.corrcoef(x.T)[1, 2]


@pytest.mark.parametrize("mode", ["auto", "identity"])
def test_together_keeps_a_sum_of_channels_as_an_ambisonic_decoder_needs(mode):
    first, second = partials([220, 331, 1400], 2), ticks([0.4, 1.1], 2) + np.diff(noise(2), prepend=0) / 10
    y = stretch(np.stack([first, second, first - second], 1), 2.5, f"mode {mode}", "channels together")
    y = part(y, 0.3, 4.7)  # past the ends, each channel is predicted by itself
    assert level(y[:, 0] - y[:, 1] - y[:, 2]) < level(y[:, 2]) - 80


def test_together_holds_for_channels_that_auto_would_part():
    x = np.stack([sine(2, 220), sine(2, 226) / 10], 1)
    free, bound = (part(stretch(x, 3, f"channels {how}"), 1, 5)[:, 1] for how in ("auto", "together"))
    assert abs(pitch(free) - 226) < 0.1 and abs(pitch(bound) - 226) > 1


@pytest.mark.parametrize("mode", MODES)
def test_apart_one_channel_does_not_hear_the_other(mode):
    own = partials([220, 233, 587], 0.6) + ticks([0.3], 0.6)
    beside = [stretch(np.stack([own, other], 1), 1.7, f"mode {mode}", "channels apart")[:, 0]
              for other in (partials([226, 590], 0.6), 4 * partials([215, 600], 0.6) + ticks([0.2, 0.33], 0.6))]
    assert level(beside[0]) > level(own) - 4 and error(*beside) < -100


def test_apart_is_what_mono_boxes_would_play():
    x = np.stack([recording("loop_amen.flac", 1), recording("guit_em9.flac", 1)], 1)
    both = stretch(x, 1.3, "channels apart", "mode identity", "transients hold")
    for c in range(2):
        assert error(both[:, c], stretch(x[:, c], 1.3, "mode identity", "transients hold")) < -60


def test_apart_an_attack_in_one_channel_does_not_hurry_another():
    glide = harmonics(440 * 2 ** clock(1), [0.3])
    x = np.stack([glide, ticks(0.1 * np.arange(1, 10), 1)], 1)
    y = stretch(x, 4, "channels apart")[:, 0]
    found = np.array([pitch(part(y, at - 0.03, at + 0.03)) for at in np.arange(0.3, 3.7, 0.07)])
    assert np.abs(1200 * np.log2(found / 440) - 300 * np.arange(0.3, 3.7, 0.07)).max() < 3


def test_the_setting_changes_while_playing_without_a_click():
    script = [(0.3, "channels apart"), (0.6, "channels together"), (0.9, "channels auto")]
    y = play(np.stack([sine(2, 220)] * 2, 1), 1.5, "stretch 1.5", "play", *script).audio
    assert clicks(y[:, 1]) < -60 and unsteadiness(part(y[:, 1], 1.1, 1.5), [220]) < -40
