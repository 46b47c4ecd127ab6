"""What each paper claims for its method, and the settings that go with it."""

import numpy as np
import pytest
from scipy import signal

from harness import RATE
from measures import (attacks, clicks, db, error, level, loudness_error,
                      part, peakiness, pitch, ripple, spectra, spectrum_level)
from signals import (click, clock, harmonics, hits, live, noise, partials, play, recording, render, replies, sine,
                     speech, stretch, vibrato)

ADDITIVE = ["linear", "cubic", "bins", "sms", "tms"]


def near(y, hertz):
    return spectrum_level(y, hertz - 30, hertz + 30)


@pytest.mark.parametrize("name", ["loose", "identity", "scaled", "ds"])
def test_locking_lowers_the_vibrato_error(name):
    locked, plain = (loudness_error(stretch(vibrato(1), 1.5, f"mode {m}"), vibrato(1.5), 1, 48)
                     for m in (name, "standard"))
    assert locked < plain - 3


def test_ds_rings_less_than_half_as_much_as_scaled():
    ds, scaled = (ripple(stretch(noise(1), 4.1, f"mode {m}")) - ripple(noise(4.1)) for m in ("ds", "scaled"))
    assert abs(ds) < scaled / 2


@pytest.mark.parametrize("script", [["mode ds"], ["mode ds", "overlap 2"], ["mode sms", "overlap 8"], ["mode tms"]])
def test_noise_keeps_its_level(script):
    assert abs(level(part(stretch(noise(1), 2, *script), 0.2, 1.8)) - level(noise(1))) < 0.3
    assert abs(level(part(live(noise(1), *script, "stretch 2").audio, 0.2, 1)) - level(noise(1))) < 0.3


def test_ds_keeps_weak_high_partials():
    x = harmonics(np.full(RATE, 220.0), 0.3 / np.arange(1, 80) ** 1.5, 1) + noise(1) / 300
    y = part(stretch(x, 4.1, "mode ds"), 0.5, 3.6)
    assert abs(spectrum_level(y, 8000, 17000) - spectrum_level(x, 8000, 17000)) < 0.5
    assert near(y, 70 * 220) > near(y, 70.5 * 220) + 15  # as partials, not as noise


@pytest.mark.parametrize("name", ["ds", "sms"])
def test_noise_follows_the_seed(name):
    first, again, other = (stretch(noise(0.2), 2, f"mode {name}", f"seed {seed}") for seed in (1, 1, 2))
    assert np.array_equal(first, again) and level(first - other) > level(first)


@pytest.mark.parametrize("factor", [0.7, 1.5, 4.1])
def test_voice_keeps_the_pulses_of_speech(factor):
    assert abs(peakiness(stretch(speech(1), factor, "mode voice")) - peakiness(speech(factor))) < 0.7


@pytest.mark.parametrize("hertz", [83.1, 147, 410])
def test_voice_keeps_the_waveform_at_factor_30(hertz):
    def likeness(name):
        y = part(stretch(x, 30, f"mode {name}"), 4, 4.05)
        return signal.correlate(x, y).max() / np.dot(y, y)

    x = harmonics(np.full(RATE // 4, hertz), 0.2 / np.arange(1, 21), 0.3)
    assert abs(likeness("voice") - 1) < 0.01 and likeness("identity") < 0.95


def test_voice_leaves_other_partials_in_tune():
    y = part(stretch(partials([200, 400, 600, 800, 1000, 1270, 5030], 1), 3, "mode voice"), 0.5, 2.5)
    for hertz in 1270, 5030:
        band = signal.sosfilt(signal.butter(4, [hertz - 100, hertz + 100], "band", fs=RATE, output="sos"), y)
        assert abs(pitch(band) - hertz) < 0.2


def magnitude_error(y, x, factor):
    centres = np.arange(0, len(y), 512)
    wanted = np.abs(spectra(x, 2048, centres / factor))
    return db(np.sum((np.abs(spectra(y, 2048, centres)) - wanted) ** 2) / np.sum(wanted**2))


def test_the_griffin_lim_error_never_rises_in_render():
    x = np.pad(recording("loop_amen.flac", 0.4), 4096)
    errors = [magnitude_error(render(x, 2, "mode griffinlim", f"iterations {n}"), x, 2)
              for n in (1, 2, 3, 4, 5, 16, 17, 64, 200)]
    assert all(np.diff(errors) < 0) and errors[-1] < errors[0] - 4
    assert errors[5] < magnitude_error(stretch(x, 2, "mode griffinlim", "iterations 16"), x, 2) - 1


def test_griffin_lim_improves_on_its_guess_when_playing():
    x = recording("loop_amen.flac", 0.6)
    guess, one, many = (magnitude_error(stretch(x, 2, *script), x, 2) for script in (
        ["mode identity"], ["mode griffinlim", "iterations 1"], ["mode griffinlim", "iterations 16"]))
    assert many < one < guess and many < guess - 1


@pytest.mark.parametrize("speed", [1, -1])
def test_a_griffin_lim_render_is_in_its_place(speed):
    x = noise(0.3)
    result = play(x, 1, "mode griffinlim", f"speed {speed}", "render out", arrays={"out": np.ones(9)},
                  read_back=["out"])
    assert error(result.arrays["out"], x[::speed]) < -80 and len(replies(result, "rendered")) == 1


def test_cubic_follows_the_waveform_where_linear_drifts():
    x = harmonics(330 * (1 + 0.01 * np.sin(2 * np.pi * clock(2))), [0.3, 0.2, 0.1]) * np.sin(np.pi * clock(2) / 2)
    cubic, linear = (level(part(stretch(x, 1, f"mode {m}") - x, 0.2, 1.8)) - level(x) for m in ("cubic", "linear"))
    assert cubic < -35 and cubic < linear - 6


def test_bins_keeps_the_attack_of_a_struck_note():
    t = clock(0.3)
    note = sum(a * np.sin(2 * np.pi * f * t) * np.exp(-t / decay)
               for f, a, decay in ((700, 0.4, 0.05), (2790, 0.2, 0.02), (6400, 0.1, 0.01)))
    x = hits([0.2], 0.6, note)
    bins, standard = (stretch(x, 2.5, f"mode {m}") for m in ("bins", "standard"))
    early, strike = ([level(part(y, start, start + 0.03)) for y in (bins, standard)] for start in (0.465, 0.5))
    assert early[0] < early[1] - 20 and early[0] < strike[0] - 30  # standard strikes twice, first too soon
    assert strike[0] > strike[1] + 3


@pytest.mark.parametrize("factor", [0.7, 2, 4.1])
@pytest.mark.parametrize("hit", [click(), np.array([0.8])], ids=["burst", "impulse"])
def test_tms_puts_a_click_on_time_where_sms_smears_it(factor, hit):
    def share_on_time(name):
        treble = signal.sosfiltfilt(signal.butter(6, 3000, "high", fs=RATE, output="sos"), stretch(x, factor, name))
        return sum(np.sum(part(treble, t - 0.001, t + 0.005) ** 2) for t in times * factor) / np.sum(
            part(treble, 0.15 * factor, 0.85 * factor) ** 2)

    times = np.array([0.3, 0.5123, 0.7071])
    x = hits(times, 1, hit) + partials([196, 392, 587], 1)
    assert share_on_time("mode tms") > 0.95 and share_on_time("mode sms") < 0.4


def test_tms_keeps_a_click_live():
    result = live(hits([0.3, 0.6], 1, click()), "mode tms", "transpose -3", "latency")
    times, pre_echo, _ = attacks(result.audio[:, 0], np.array([0.35, 0.65]))
    assert np.allclose(times - replies(result, "latency")[0][1] / 1000, [0.3, 0.6], atol=0.001) and pre_echo < -20


@pytest.mark.parametrize("name", ["ds", "sms", "tms"])
def test_mix_sets_sines_and_noise(name):
    x = sine(1) + noise(1) / 10
    whole, sines, rest = (part(stretch(x, 1.5, f"mode {name}", f"mix {gains}"), 0.2, 1.3)
                          for gains in ("1 1 1", "0.5 0 0", "0 2 1"))
    assert abs(near(sines, 440) - near(whole, 440) + 6) < 0.2 and near(rest, 440) < near(whole, 440) - 40
    treble = [spectrum_level(y, 2000, 16000) for y in (whole, sines, rest)]
    assert treble[1] < treble[0] - 15 and abs(treble[2] - treble[0] - 6) < 0.3


def test_mix_sets_attacks():
    x = hits([0.3], 0.6, click()) + partials([392], 0.6)
    alone, without = (stretch(x, 2, "mode tms", f"mix {gains}") for gains in ("0 0 1", "1 1 0"))
    assert abs(level(part(alone, 0.6, 0.61)) - level(click())) < 1 and not part(alone, 0.2, 0.58).any()
    left, whole = (spectrum_level(part(y, 0.5, 0.7), 2000, 16000) for y in (without, alone))
    assert left < whole - 15


@pytest.mark.parametrize("name", ADDITIVE)
@pytest.mark.parametrize("script, wanted", [
    (["freqshift 123"], [423, 723, 1023]),
    (["freqshift -50", "transpose 12"], [550, 1150, 1750]),
    (["warp 1.2", "stretch 1.5"], [300, 300 * 2**1.2, 300 * 3**1.2]),
    (["freqmap 300 300 500 500 700 800 900 1100"], [300, 650, 1100]),
    (["freqmap 600 500 700 1050", "transpose 12", "freqshift 10"], [510, 1010, 2710]),
    (["freqmap 300 1000 900 400"], [400, 700, 1000]),
], ids=["freqshift", "transposed", "warp", "freqmap", "past its ends", "upside down"])
def test_partials_are_moved(name, script, wanted):
    x = partials([300, 600, 900], 1.2)
    y = part(play(x, 1.2, f"mode {name}", *script, "play").audio, 0.3, 1.1)
    for hertz in wanted:
        band = signal.sosfilt(signal.butter(4, [hertz - 80, hertz + 80], "band", fs=RATE, output="sos"), y)
        assert abs(pitch(band) - hertz) < 0.3 and abs(near(y, hertz) - near(x, 300)) < 0.5


@pytest.mark.parametrize("name", ADDITIVE)
def test_a_map_changes_and_is_cleared_with_no_click(name):
    y = play(partials([300, 600, 900], 1.5), 1.4, f"mode {name}", "play", (0.3, "freqmap 300 300 600 660 900 900"),
             (0.6, "freqmap 500 400"), (0.9, "freqmap")).audio
    assert clicks(part(y, 0.1, 1.4)) < -60 and near(part(y, 1.1, 1.4), 600) > near(part(y, 1.1, 1.4), 480) + 30


def test_noise_follows_a_map_and_keeps_its_power():
    x = signal.sosfilt(signal.butter(8, [1000, 2000], "band", fs=RATE, output="sos"), noise(1))
    plain, mapped = (stretch(x, 1, "mode sms", "mix 0 1 0", *script) for script in ([], ["freqmap 500 7000 3000 2000"]))
    band = signal.sosfilt(signal.butter(8, [3600, 6400], "band", fs=RATE, output="sos"), mapped)
    assert abs(level(band) - level(plain)) < 1


def test_a_bad_map_is_refused_and_the_old_one_stays():
    bad = ["freqmap 100", "freqmap 200 200 100 100", "freqmap 0 5", "freqmap a b", "freqmap 1 -1",
           "freqmap " + " ".join(str(i + 1) for i in range(1026))]
    result = play(sine(0.6), 0.5, *bad, "play", flags="-freqmap 440 500 -mode linear")
    assert len(result.errors) == len(bad) and abs(pitch(part(result.audio, 0.1, 0.5)) - 500) < 0.3


@pytest.mark.parametrize("name", ADDITIVE)
def test_what_is_shifted_out_of_the_band_is_gone(name):
    y = part(stretch(sine(0.6, 15000), 1, f"mode {name}", "freqshift 9000"), 0.2, 0.4)
    assert level(y) < level(sine(1)) - 60


def test_noise_is_shifted_with_the_partials():
    x = signal.sosfilt(signal.butter(8, [2000, 4000], "band", fs=RATE, output="sos"), noise(1))
    y = stretch(x, 1, "mode sms", "freqshift 5000")
    assert abs(spectrum_level(y, 6500, 9500) - spectrum_level(x, 1500, 4500)) < 0.5


@pytest.mark.parametrize("name", ["linear", "cubic", "bins"])
@pytest.mark.parametrize("message", ["npeak 2", "range 30"])
def test_npeak_and_range_drop_the_weakest(name, message):
    x = partials([500, 1500, 2500], 0.7, np.array([1, 0.01, 0.1]))
    y = part(stretch(x, 1.5, f"mode {name}", message), 0.2, 0.8)
    assert abs(near(y, 2500) - near(x, 2500)) < 0.5 and near(y, 1500) < near(x, 1500) - 40


def test_minpoints_drops_short_notes():
    x = hits([0.2], 0.6, sine(0.03) * signal.get_window("hann", 1323))
    assert level(stretch(x, 1, "mode linear", "minpoints 12")) < level(stretch(x, 1, "mode linear")) - 40


def test_maxgap_lets_a_track_ring_on():
    x = partials([500], 0.6, 10) + partials([3000], 0.6, 2) * np.clip((0.3 - clock(0.6)) / 0.05, 0, 1)
    short, long = (spectrum_level(stretch(x, 1, "mode linear", "range 20", f"maxgap {n}")[12200:16400], 2900, 3100)
                   for n in (0, 8))
    assert long > short + 10
