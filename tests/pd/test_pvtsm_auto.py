"""How `mode auto` sounds: each test is one artefact that it must not have."""

import numpy as np
import pytest
from scipy import signal

from harness import RATE
from measures import band_levels, error, hit_times, level, part, peakiness, pitch, ripple, spectrum_level, unsteadiness
from signals import clock, harmonics, live, noise, partials, play, recording, replies, sine, speech, stretch, ticks


@pytest.mark.parametrize("factor, semitones", [(0.6, 0), (3, 0), (1, -7), (20, 5)])
def test_close_bass_partials_stay_steady(factor, semitones):
    hertz = np.array([49, 73.4, 98, 123.5, 146.8, 392, 1319])
    y = play(partials(hertz, 3), 1.2, f"stretch {factor}", f"transpose {semitones}", "play 500").audio
    assert unsteadiness(part(y, 0.6, 1.2), hertz * 2 ** (semitones / 12)) < -33


@pytest.mark.parametrize("source_rate, rate", [(96000, 96000), (192000, 44100), (22050, 96000), (48000, 44100)])
def test_any_rate_sounds_the_same(source_rate, rate):
    hertz = np.array([55, 82.4, 110, 1319])
    x = signal.resample_poly(partials(hertz, 1.5) + ticks([1.1], 1.5), source_rate, RATE)
    result = play(x, 2, f"sourcerate {source_rate}", "stretch 2", "play 300", rate=rate)
    y = signal.resample_poly(result.audio[:, 0], RATE, rate)
    assert unsteadiness(part(y, 0.5, 1.2), hertz) < -33
    assert np.allclose(hit_times(part(y, 0.1, 1.9)), [1.5], atol=0.001)


@pytest.mark.parametrize("hertz", [20, 25, 31])
def test_sub_bass_stays_steady(hertz):
    assert unsteadiness(part(play(sine(2, hertz), 1.5, "stretch 3", "play 500").audio, 0.5, 1.5), [hertz]) < -45


@pytest.mark.parametrize("hertz", [55, 233, 440])
def test_a_tone_is_in_tune_while_the_long_windows_overhang_its_start(hertz):
    assert abs(pitch(part(play(sine(1, hertz), 1, "stretch 50", "play").audio, 0.1, 1)) - hertz) < 0.2


@pytest.mark.parametrize("factor", [0.4, 0.8, 1.5, 10, 100])
def test_attacks_are_sharp_and_on_time(factor):
    times = np.array([0.02, 0.13]) if factor > 10 else np.array([0.1, 0.31, 0.47, 0.7])
    x = ticks(times, times[-1] + 0.02 + 0.1 / factor)
    y = stretch(x, factor)
    found = hit_times(y)
    assert len(found) == len(times)
    assert np.abs(found - factor * times).max() < 0.0005 * max(factor, 2)
    for source, output in zip(times, found):
        assert level(part(y, output - 0.02, output - 0.003)) < level(part(y, output, output + 0.005)) - 50
        assert abs(level(part(y, output - 0.001, output + 0.01)) - level(part(x, source - 0.001, source + 0.01))) < 0.3


@pytest.mark.parametrize("factor", [0.6, 1.3, 4])
def test_a_dense_roll_loses_and_gains_no_hit(factor):
    times = 0.1 + 0.04 * np.arange(40)
    found = hit_times(stretch(ticks(times, 1.9), factor))
    assert len(found) == len(times) and np.abs(found - factor * times).max() < 0.003


def test_a_flam_stays_a_flam_at_a_crawl():
    assert np.allclose(hit_times(stretch(ticks([0.05, 0.08], 0.15), 20)), [1, 1.03], atol=0.01)


@pytest.mark.parametrize("lead_in", [0, 0.001, 0.007])
def test_an_attack_at_the_start_sounds_once(lead_in):
    found = hit_times(stretch(ticks([lead_in], 0.1), 10))
    assert len(found) == 1 and abs(found[0] - (lead_in if lead_in < 0.003 else 10 * lead_in)) < 0.002


def test_attacks_meet_a_time_map_in_every_lap_of_a_loop():
    y = play(ticks([0, 0.2, 0.4], 0.6), 1.45, "timemap 200 300 400 400 600 750", "loop 1", "play").audio
    assert np.allclose(hit_times(y), [0, 0.3, 0.4, 0.75, 1.05, 1.15], atol=0.001)


def test_partials_pass_through_attacks():
    hertz = np.array([220, 554, 1319])
    y = stretch(partials(hertz, 1) + ticks([0.3, 0.5, 0.7], 1) * 0.15, 2.5)
    bass = signal.sosfiltfilt(signal.butter(8, 1800, fs=RATE, output="sos"), y)
    assert unsteadiness(part(bass, 0.5, 2), hertz) < -30


@pytest.mark.parametrize("ms", [290, 297, 300, 302, 310])
def test_freezing_on_an_attack_does_not_repeat_it(ms):
    y = play(ticks([0.3], 1) + sine(1) / 10, 1, "freeze 1", f"play {ms}").audio
    treble = np.diff(part(y, 0.1, 1), 4) / 16
    assert level(treble) < -65 and abs(level(part(y, 0.1, 1)) - level(sine(1) / 10)) < 1


@pytest.mark.parametrize("start, rate", [(0, 350), (700, -350)])
def test_scrubbing_gives_each_hit_once(start, rate):
    y = play(ticks([0.2, 0.5], 1), 2, flags="-scrub", inputs=[start + rate * clock(2)]).audio
    assert len(hit_times(y)) == 2


@pytest.mark.parametrize("factor", [0.6, 2, 10])
def test_reversed_attacks_stop_dead_and_on_time(factor):
    times = 0.1 + 0.0833 * np.arange(9)
    y = play(ticks(times, 0.9), 0.9 * factor, f"speed {-1 / factor}", "play").audio[::-1]
    found = hit_times(y)
    assert len(found) == len(times) and np.abs(found - factor * times).max() < 0.0005 * max(factor, 2)
    assert all(level(part(y, t - 0.02, t - 0.003)) < level(part(y, t, t + 0.005)) - 40 for t in found)


@pytest.mark.parametrize("semitones", [-7, 5])
def test_live_attacks_are_sharp_and_on_time(semitones):
    times = np.array([0.2, 0.41, 0.63])
    result = live(ticks(times, 1), f"transpose {semitones}", "latency")
    found = hit_times(result.audio)
    assert np.allclose(found, times + replies(result, "latency")[0][1] / 1000, atol=0.001)
    assert all(level(part(result.audio, t - 0.02, t - 0.003)) < -70 for t in found)


def test_a_stretched_loop_starts_and_ends_as_the_source_does():
    x = recording("loop_amen.flac")
    y = stretch(x, 1.37)
    assert error(y[:32], x[:32]) < -20 and error(y[-32:], x[-32:]) < -20


@pytest.mark.parametrize("script", [["stretch 4"], ["stretch 1000"], ["freeze 1"]])
def test_noise_stays_noise(script):
    y = part(play(noise(1), 1.3, *script, "play 300").audio, 0.2, 1.3)
    assert abs(level(y) - level(noise(1))) < 0.6
    over_a_second = {"margin": 0.047, "frames": 39}
    assert ripple(y, **over_a_second) < ripple(noise(1, 5), **over_a_second) + 0.8


def test_noise_follows_its_seed():
    first, again, other = (stretch(noise(0.2), 4, f"seed {seed}") for seed in (1, 1, 2))
    assert np.array_equal(first, again) and abs(np.corrcoef(first, other)[0, 1]) < 0.5


@pytest.mark.parametrize("factor", [0.7, 3])
def test_a_voice_keeps_its_pulses(factor):
    assert abs(peakiness(stretch(speech(1), factor)) - peakiness(speech(factor))) < 2


@pytest.mark.parametrize("script, wanted", [(["transpose 7"], 1498), (["transpose 7", "formant 1"], 1000),
                                            (["formantshift -5"], 749),
                                            (["transpose -5", "formant 1", "formantshift 4"], 1260)])
def test_formants(script, wanted):
    harmonics = 100.0 * np.arange(1, 50)
    x = (0.05 / (1 + ((harmonics - 1000) / 200) ** 2) * np.cos(2 * np.pi * np.outer(clock(1), harmonics))).sum(1)
    y = part(stretch(x, 1, *script), 0.2, 0.8)
    hertz, power = signal.periodogram(y, RATE, "hann")
    assert abs(np.sum(hertz * power) / power.sum() / wanted - 1) < 0.03
    assert abs(level(y) - level(x)) < 1


@pytest.mark.parametrize("factor", [1, 3])
def test_mix_sets_each_part(factor):
    x = sine(1) / 2 + noise(1) / 20 + ticks([0.6], 1)
    hit = 0.6 * factor

    def parts(mix):
        y = stretch(x, factor, f"mix {mix}")
        steady = band_levels(part(y, 0.2, 0.5), [400, 480, 3000, 15000])
        return np.array([steady[0], steady[2], level(np.diff(part(y, hit, hit + 0.003)))])

    whole = parts("1 1 1")
    for index, mix in enumerate(["0 1 1", "1 0 1", "1 1 0"]):
        change = parts(mix) - whole
        assert change[index] < -12 and np.abs(np.delete(change, index)).max() < 1


@pytest.mark.parametrize("hertz", [65, 110])
def test_hiss_over_a_bass_note_is_noise_but_its_harmonics_are_not(hertz):
    def left_without_noise(x):
        return np.diff([band_levels(part(stretch(x, 1.5, mix), 0.3, 1.2), [2000, 6000])[0]
                        for mix in ("mix 1 1 1", "mix 1 0 1")])[0]

    assert left_without_noise(sine(1, hertz) + noise(1) / 3) < -10
    assert left_without_noise(harmonics(np.full(RATE, hertz), 0.2 / np.arange(1, 7000 // hertz))) > -1


@pytest.mark.parametrize("name, at", [("loop_amen.flac", 520), ("voice.wav", 620), ("guit_em9.flac", 2000)])
@pytest.mark.parametrize("factor", [10, 100, 1000])
def test_long_stretches_neither_pump_nor_lose_treble(name, at, factor):
    x, seconds = recording(name), 0.5 if factor == 10 else 2
    y = play(x, seconds, f"stretch {factor}", f"play {at}").audio[:, 0]
    half_window, edges = 0.024, [1000, 3000, 6000, 12000]
    source = part(x, at / 1000 - half_window, at / 1000 + seconds / factor + half_window)
    assert np.abs(band_levels(y, edges) - band_levels(source, edges)).max() < 3
    if factor > 10:
        levels = [level(piece) for piece in y[: 19 * 4410].reshape(-1, 4410)]
        assert np.abs(np.diff(levels[1:])).max() < 2


def test_formants_are_kept_above_what_transposing_up_cuts_off():
    x = harmonics(np.full(RATE, 330.0), 1 / np.arange(1, 20))
    y = part(play(x, 0.5, "formant 1", "transpose 19", "play").audio, 0.1, 0.5)
    assert spectrum_level(y, 7500, 20000) < spectrum_level(y, 500, 7500) - 40
