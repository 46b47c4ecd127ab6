"""How `mode auto` sounds on music: notes that change, ensembles in a hall, and channels that differ."""

import numpy as np
import pytest
from scipy import signal

import pieces
from harness import RATE
from measures import LONG, band_levels, db, leap_times, level, loudness_error, part, pitch, spectra, unsteadiness
from signals import (clock, convert, drum, harmonics, hits, live, noise, partials, play, recording, replies, sine,
                     stretch)

SEED = 20  # not one that the thresholds were chosen on
PIECES = pieces.compose(SEED)
MOST_SPILL = {"bass line": -27, "arpeggio": -30, "chord changes": -30, "strings": -27, "duet": -24, "song": -21}
CRAWLS = ["stretch 8", "stretch 100", "freeze 1"]


@pytest.mark.parametrize("name", PIECES)
def test_changing_notes_stay_clean(name):
    assert pieces.spill(stretch(pieces.perform(PIECES[name]), 1.4), PIECES[name], 1.4) < MOST_SPILL[name]


@pytest.mark.parametrize("rate", [48000, 96000])
@pytest.mark.parametrize("name", ["bass line", "chord changes"])
def test_changing_notes_render_clean_at_any_rate(name, rate):
    x = convert(pieces.perform(PIECES[name]), RATE, rate)
    y = play(x, 8, "stretch 1.4", "render out", arrays={"out": np.ones(9)}, read_back=["out"], rate=rate).arrays["out"]
    assert pieces.spill(convert(y, rate, RATE), PIECES[name], 1.4) < MOST_SPILL[name] + 1


@pytest.mark.parametrize("name", ["bass line", "chord changes"])
def test_live_chords_and_bass_lines_stay_clean(name):
    result = live(np.pad(pieces.perform(PIECES[name]), (0, 4096)), "transpose 4", "latency")
    y = result.audio[round(replies(result, "latency")[0][2]):, 0][: round(pieces.SECONDS * RATE)]
    assert pieces.spill(y, PIECES[name], 1, 4) < -21


@pytest.mark.parametrize("seed", [4, 10])
def test_a_duet_is_not_taken_for_one_voice(seed):
    notes = pieces.compose(seed)["duet"]
    assert pieces.spill(stretch(pieces.perform(notes), 1.5), notes, 1.5) < -24


@pytest.mark.parametrize("hertz", [0.2, 3])
def test_a_gliding_transposition_leaves_no_dip_as_the_hop_changes(hertz):
    script = [(i / hertz / 2, f"transpose {24 * (1 - i % 2)} {500 / hertz}") for i in range(max(1, round(5 * hertz)))]
    y = play(sine(3, 220), 2.5, "play", *script).audio[:, 0]
    assert np.abs(np.abs(signal.hilbert(y))[RATE // 4: -RATE // 4] / 0.5 - 1).max() < 0.03


def in_a_hall(x):
    tail = noise(1.5, 2) * np.exp(-clock(1.5) / 0.25)
    return 0.7 * signal.fftconvolve(x, tail / np.linalg.norm(tail))[: len(x)]


def ensemble(name):
    return in_a_hall(pieces.perform(PIECES["strings"])) if name == "strings" else recording(name, 3.2)


def noise_share(x, speed, start, low, high):
    """In dB, for each 8192-point frame. Only new noise differs between seeds."""
    one, other = (play(x, 3, f"seed {seed}", speed, f"play {start}").audio[:, 0] for seed in (1, 2))
    at, band = np.arange(0.6 * RATE, 2.8 * RATE, LONG / 2), slice(low * LONG // RATE, high * LONG // RATE)
    apart, whole = ((np.abs(spectra(y, LONG, at)[:, band]) ** 2).sum(1) for y in (one - other, one))
    return np.array([db(ratio) for ratio in apart / whole / 2])


ENSEMBLES = ["strings", "guit_em9.flac", "ambi_choir.flac"]


@pytest.mark.parametrize("speed", CRAWLS)
@pytest.mark.parametrize("name", ENSEMBLES)
def test_an_ensemble_gets_no_patches_of_noise(name, speed):
    assert noise_share(ensemble(name), speed, 700, 50, 2500).max() < -40


@pytest.mark.parametrize("speed", CRAWLS)
@pytest.mark.parametrize("name, start, low", [("drum_cymbal_open.flac", 100, 10000),
                                              ("drum_splash_hard.flac", 100, 10000), ("ambi_sauna.flac", 1000, 3000)])
def test_cymbals_and_breath_stay_noise(name, start, low, speed):
    assert np.median(noise_share(recording(name, 2), speed, start, low, 15000)) > -3


def test_a_choir_keeps_its_partials_and_its_movement():
    x = recording("ambi_choir.flac", 1.4)
    y = stretch(x, 1.25)
    looks = (96, LONG), (12, 2048), (3, 512)
    assert np.mean([loudness_error(y, x, 1.25, per_octave=bands, size=size) for bands, size in looks]) < -16


BLURRED = pytest.mark.xfail(strict=True, reason="a known miss, by 1.5 dB: the window of 4096 points is chosen")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[BLURRED] * (name == "ambi_choir.flac"))
                                  for name in ENSEMBLES])
def test_an_ensemble_keeps_its_partials_in_place(name):
    x = ensemble(name)[: round(1.4 * RATE)]
    assert loudness_error(stretch(x, 1.25), x, 1.25, per_octave=96, size=LONG) < -16


@pytest.mark.parametrize("speed", CRAWLS)
def test_a_dense_chord_neither_wobbles_nor_pumps(speed):
    roots = 440 * 2 ** ((np.array([38, 45, 54, 61]) - 69) / 12)
    hertz = np.sort(np.outer(roots, np.arange(1, 25)).ravel())
    hertz = hertz[np.diff(hertz, prepend=0) > 20]
    y = part(play(partials(hertz, 2, 0.5), 2, speed, "play 700").audio, 0.5, 2)
    assert max(unsteadiness(piece, hertz) for piece in y.reshape(3, -1)) < -21
    assert np.ptp([level(piece) for piece in y.reshape(6, -1)]) < 0.5


@pytest.mark.parametrize("speed", ["stretch 100", "freeze 1"])
@pytest.mark.parametrize("name", ENSEMBLES)
def test_an_ensemble_does_not_pump(name, speed):
    y = part(play(ensemble(name), 3.5, speed, "play 1100").audio, 0.5, 3.5)
    levels = [band_levels(piece, [50, 400, 1600, 6400]) for piece in y.reshape(10, -1)]
    assert np.abs(np.diff(levels, axis=0)).max() < 2


def test_a_kick_drum_does_not_roughen_a_chord():
    hertz, t = np.array([440, 466, 494, 523]), clock(0.2)
    kick = np.tanh(1.5 * np.sin(2 * np.pi * np.cumsum(50 + 90 * np.exp(-t / 0.05)) / RATE) * (1 - t / 0.2) ** 2) / 3
    y = stretch(partials(hertz, 2) + hits([0.4, 0.9, 1.4], 2, kick), 1.5)
    between = [part(y, 1.5 * time + 0.3, 1.5 * time + 0.6) for time in (0.4, 0.9, 1.4)]
    assert max(unsteadiness(piece, hertz) for piece in between) < -25


def test_a_consonant_after_a_vowel_starts_sharply():
    def treble(z):
        return signal.sosfilt(signal.butter(6, 3000, "high", fs=RATE, output="sos"), z)

    vowel = harmonics(np.full(RATE // 4, 190.0), 0.1 / np.arange(1, 50)) * np.minimum(clock(0.25)[::-1] / 0.01, 1)
    burst = treble(noise(0.02)) / 4 * np.exp(-clock(0.02) / 0.005)
    x = hits([0.1], 0.6, vowel) + hits([0.415], 0.6, burst) + sine(0.6, 190) / 20
    y, due = treble(stretch(x, 3)), 3 * 0.415
    assert level(part(y, due - 0.04, due - 0.005)) < level(part(y, due, due + 0.005)) - 40


def test_an_uneven_roll_keeps_its_time_when_slowed():
    times = 0.1 + np.cumsum(np.random.default_rng(SEED).uniform(0.03, 0.05, 12))
    x = hits(times, 0.8, drum("drum_cowbell.flac", 0.03) * np.exp(-clock(0.03) / 0.007))
    found = leap_times(stretch(x, 4))
    assert len(found) == len(times) and np.abs(found - 4 * leap_times(x)).max() < 0.005


def neighbour(name):
    return sine(3, 220) if name == "tone" else np.resize(recording("loop_amen.flac"), 3 * RATE)


@pytest.mark.parametrize("script, ratio", [(["stretch 0.7"], 1), (["stretch 4"], 1), (["freeze 1"], 1),
                                           (["transpose 7"], 2 ** (7 / 12))])
@pytest.mark.parametrize("hertz, other", [(233, "tone"), (225, "tone"), (180, "drums"), (1000, "drums")])
def test_an_unrelated_channel_keeps_its_pitch_and_level(hertz, other, script, ratio):
    y = part(play(np.stack([sine(3, hertz) / 4, neighbour(other)], 1), 1.5, *script, "play 400").audio, 0.3, 1.5)[:, 0]
    assert all(abs(pitch(piece) - hertz * ratio) < 0.2 for piece in y.reshape(3, -1))
    assert np.abs(20 * np.log10(np.abs(signal.hilbert(y))[2000:-2000] / 0.125)).max() < 1


def test_related_channels_stay_together_beside_an_unrelated_one():
    guitar = recording("guit_em9.flac", 2)
    y = stretch(np.stack([sine(2, 233), guitar, noise(2), -guitar / 2], 1), 1.5)
    assert level(y[:, 1] + 2 * y[:, 3]) < level(y[:, 1]) - 80
    assert unsteadiness(part(y[:, 0], 0.5, 2.5), [233]) < -40


def test_channels_that_become_related_are_joined_again():
    guitar = recording("guit_em9.flac", 1.5)
    x = np.stack([np.r_[sine(1, 233) / 4, guitar], np.r_[noise(1) / 4, guitar]], 1)
    y = part(stretch(x, 1.5), 2.2, 3.6)
    assert level(y[:, 0] - y[:, 1]) < level(y[:, 0]) - 60
