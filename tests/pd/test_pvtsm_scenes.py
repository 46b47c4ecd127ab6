"""How `mode auto` sounds on what moves quickly: birds, slides, a wide vibrato, and mixtures of them."""

import numpy as np
import pytest
from scipy import signal

import scenes
from harness import RATE
from measures import clicks, db, hit_times, level, part, pulsiness, spectra
from signals import clock, convert, harmonics, hits, live, noise, partials, play, recording, replies, sine, stretch

SEED = 40  # not one that anything was chosen on


def trill(factor, rate, depth, hertz=3500):
    """As it should be when stretched."""
    pitch = hertz * 2 ** (depth / 12 * np.sin(2 * np.pi * rate * clock(factor) / factor))
    return harmonics(pitch, [0.3])


def pitch_curve(y):
    return np.diff(np.unwrap(np.angle(signal.hilbert(y))))[RATE // 8: -RATE // 8] * RATE / 2 / np.pi


@pytest.mark.parametrize("factor", [0.7, 2, 4])
@pytest.mark.parametrize("rate, depth", [(12, 3), (25, 2), (40, 1)])
def test_a_trill_is_slowed_and_stays_one_tone(rate, depth, factor):
    y, wanted = stretch(trill(1, rate, depth), factor), pitch_curve(trill(factor, rate, depth))
    assert np.median(np.abs(pitch_curve(y) - wanted)) < 0.2 * np.std(wanted)
    assert abs(level(y) - level(trill(1, rate, depth))) < 0.5


@pytest.mark.parametrize("rate", [48000, 96000])
def test_a_trill_is_slowed_at_any_rate(rate):
    y = convert(play(convert(trill(1, 25, 2), RATE, rate), 3, "stretch 3", "play", rate=rate).audio[:, 0], rate, RATE)
    wanted = pitch_curve(trill(3, 25, 2))
    assert np.median(np.abs(pitch_curve(y) - wanted)) < 0.2 * np.std(wanted)


@pytest.mark.parametrize("delay", [12, 49])
def test_a_live_trill_keeps_its_rate(delay):
    result = live(np.pad(trill(1, 25, 2), (0, 4096)), f"delay {delay}", "transpose -5", "latency")
    y = result.audio[round(replies(result, "latency")[0][2]):, 0][:RATE]
    wanted = pitch_curve(trill(1, 25, 2)) * 2 ** (-5 / 12)
    assert np.median(np.abs(pitch_curve(y) - wanted)) < 0.3 * np.std(wanted)


def test_a_bird_over_a_chord_disturbs_neither():
    hertz = np.array([110, 138.6, 164.8, 220, 277.2])
    y = stretch(partials(hertz, 1) + trill(1, 25, 2) / 3, 3)
    low = signal.sosfiltfilt(signal.butter(8, 1000, fs=RATE, output="sos"), y)
    sizes = np.abs(spectra(low, 16384, np.arange(0.6, 2.4, 0.1) * RATE))[:, np.round(hertz * 16384 / RATE).astype(int)]
    assert np.ptp(20 * np.log10(sizes), axis=0).max() < 0.5
    wanted = pitch_curve(trill(3, 25, 2))
    assert np.median(np.abs(pitch_curve(y - low) - wanted)) < 0.2 * np.std(wanted)


@pytest.mark.parametrize("formant", [0, 1])
def test_a_tone_that_starts_and_stops_trilling_changes_window_without_a_click(formant):
    t = clock(2)
    depth = 2 * np.clip(np.sin(2 * np.pi * t), 0, 1) ** 2
    x = harmonics(1500 * 2 ** (depth / 12 * np.sin(2 * np.pi * 20 * t)), [0.5])
    y = stretch(x, 2, f"formant {formant}", "transpose 1")
    envelope = np.abs(signal.hilbert(y))[RATE // 4: -RATE // 4]
    assert np.abs(20 * np.log10(envelope / 0.5)).max() < (4 if formant else 3)  # the envelope of one tone wavers
    assert clicks(y[: -RATE // 4]) < -50


# For the mean of a kind alone and in a mixture: about 2 dB over what was measured.
MOST_ERROR = {"chords": -35, "plucks": -28, "bass": -23, "singer": -26, "speaker": -25, "glissandi": -27, "runs": -24,
              "tremolo": -19.5, "bird": -17, "choir": -23, "crickets": -11, "bends": -22.5,
              "engine": -21, "wah": -23.5, "gongs": -23}


@pytest.mark.parametrize("kind", scenes.KINDS + scenes.FURTHER_KINDS, ids=lambda kind: kind.__name__)
def test_scenes(kind):
    found = []
    for number in range(2):
        scene = scenes.compose(SEED, kind, number)
        judge = scenes.Judge(scene)
        found.append(judge.error(stretch(judge.source, scene.factor, f"transpose {scene.semitones}")[:, 0]))
    assert np.mean(found) < MOST_ERROR[kind.__name__]


def test_real_speech_keeps_its_pulses():
    x = recording("voice.wav")
    assert pulsiness(stretch(x, 1.5)) > pulsiness(x) - 3.2  # without the lock, 5 dB are lost


def rise_time(y):
    envelope = np.abs(signal.hilbert(y))
    return (np.argmax(envelope > 0.45) - np.argmax(envelope > 0.05)) / RATE


@pytest.mark.parametrize("ms, slower", [(3, 1), (8, 1), (25, 3), (60, 3)])
def test_an_attack_stays_quick_and_a_swell_is_stretched(ms, slower):
    x = sine(0.6, 1200) * np.clip((clock(0.6) - 0.2) / (ms / 1000), 0, 1) * np.clip((0.6 - clock(0.6)) / 0.1, 0, 1)
    assert rise_time(stretch(x, 3)) == pytest.approx(slower * rise_time(x), rel=0.25, abs=0.001)


BLIP = sine(0.02, 2000) * np.exp(-clock(0.02) / 0.003)


@pytest.mark.parametrize("speed, semitones", [(1, -24), (1, -24.5), (6, 0), (2, -19), (1, -48), (3, -36), (7.9, 0),
                                              (8.1, 0), (20, 0), (40, 7), (-6, 0), (-2, -19)])
def test_no_hit_is_lost_at_any_speed_or_pitch(speed, semitones):
    times = 0.314 * np.arange(1, 11)
    x = hits(times, 3.454, BLIP)
    y = play(x, 3.454 / abs(speed) + 0.01, f"speed {speed}", f"transpose {semitones}", "play").audio[:, 0]
    peaks = [np.abs(part(y, (time - 0.157) / abs(speed), (time + 0.157) / abs(speed))).max() for time in times]
    assert np.abs(20 * np.log10(np.array(peaks) / BLIP.max())).max() < 6


def test_hits_far_apart_come_through_at_the_fastest_speed():
    y = play(hits([3, 7, 9.5], 12, BLIP), 0.13, "speed 100", "play").audio
    assert np.allclose(hit_times(y), [0.03, 0.07, 0.095], atol=0.002) and db(np.max(y**2) / BLIP.max() ** 2) > -1


def test_hits_too_close_for_the_speed_do_not_hold_up_the_rest():
    x = np.r_[hits(0.05 * np.arange(80), 4, BLIP), np.zeros(RATE), noise(4)]
    y = play(x, 0.3, "speed 30", "play").audio[:, 0]
    assert abs(level(part(y, 5 / 30 + 0.03, 0.28)) - level(noise(1))) < 2
