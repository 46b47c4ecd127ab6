"""`delay` of [pvtsm~ -live]: what it takes, and the sound at each."""

import re

import numpy as np
import pytest
from scipy import ndimage, signal

import harness
import pieces
from harness import RATE
from measures import attacks, clicks, error, level, loudness_error, part, partial_error, pitch, spectrum_level
from signals import clock, drum, harmonics, hits, live, noise, partials, play, replies, sine, ticks, timed, vibrato

GUITAR = np.outer([82.4, 123.5, 164.8, 207.7, 246.9], np.arange(1, 7)).ravel() * np.linspace(1, 1.01, 30)


@pytest.fixture(params=[6, 12, 25, 0])
def delay(request):
    return f"delay {request.param}"


def latency(result):
    return int(replies(result, "latency")[-1][2])


def shifted(x, *script, **options):
    """With the delay taken off."""
    result = live(np.pad(x, (0, RATE // 5)), *script, "latency", **options)
    assert not result.errors
    return result.audio[latency(result):][: len(x), 0]


def power(x, seconds=0.01):
    return np.maximum(ndimage.uniform_filter1d(x**2, round(seconds * RATE)), 1e-20)


@pytest.mark.parametrize("ms, rate", [(6, 44100), (6, 32000), (6, 192000), (9.3, 48000), (12, 44100), (12, 22050),
                                      (12, 96000), (25, 8000), (49, 44100), (80, 48000)])
def test_the_output_is_the_input_delayed_by_all_that_is_allowed(ms, rate):
    x = noise(0.7)
    result = live(x, "latency", flags=f"-delay {ms}", rate=rate)
    assert latency(result) == int(ms * rate / 1000)
    assert error(result.audio[latency(result):], x[: -latency(result)]) < -80


def test_no_more_is_taken_than_is_of_use_and_0_is_unset():
    script = ["latency", "delay 1000", "latency", "delay 12", "npts 512", "delay 40", "latency", "npts 8192", "delay 0",
              "latency"]
    unset, long, small, unset_again = (ms for _, ms, _ in replies(live(sine(0.1), *script), "latency"))
    assert unset == unset_again == pytest.approx(48.66, abs=0.01)
    assert 93 < long < 120 and small == pytest.approx(12.74, abs=0.01)


@pytest.mark.parametrize("ms", [8, 12, 25])
def test_every_mode_meets_it(mode, ms):
    result = live(sine(1, 1500), mode, f"delay {ms}", "transpose 5", "latency")
    assert not result.errors and ms / 2 < replies(result, "latency")[0][1] <= ms
    assert pitch(part(result.audio[:, 0], 0.3, 1)) == pytest.approx(1500 * 2 ** (5 / 12), rel=0.01)


@pytest.mark.parametrize("setup, rate", [("mode auto", 44100), ("mode auto", 8000), ("mode identity", 44100),
                                         ("mode sms", 22050), ("overlap 2", 16000)])
def test_the_error_names_the_least_delay_and_nothing_changes(setup, rate):
    result = live(sine(0.3), setup, (0.1, "delay 2"), rate=rate)
    least = float(re.fullmatch(r".*delay 2: the least possible delay is ([\d.]+) ms.*", *result.errors)[1])
    assert np.array_equal(result.audio, live(sine(0.3), setup, rate=rate).audio)
    result = live(sine(0.1), setup, f"delay {least - 0.1:.1f}", f"delay {least}", "latency", rate=rate)
    assert len(result.errors) == 1 and replies(result, "latency")[0][1] <= least
    assert least == 6 or replies(result, "latency")[0][1] > least - 0.2


def test_what_cannot_meet_it_is_refused():
    result = live(sine(0.1), "delay 9", "mode identity", "latency", rate=22050)
    assert "least possible delay is 9.6 ms" in result.errors[0] and latency(result) == 198
    with pytest.raises(harness.PdFailed, match="least possible delay is 6 ms"):
        harness.run("pvtsm~ -live -delay 5", 0)
    assert "needs -live" in play(sine(0.1), 0.1, "delay 12").errors[0]


def test_a_rate_that_is_too_low_for_it_gets_the_least_and_an_error():
    result = live(sine(0.5), (0.2, "formant 1"), (0.3, "latency"), flags="-delay 6", block="64 1 0.25")
    assert len(result.errors) == 1 and "least possible delay is 16.7 ms" in result.errors[0]
    assert replies(result, "latency")[0][1] == pytest.approx(16.7, abs=0.1) and level(result.audio) > -15


@pytest.mark.parametrize("setup", ["transpose 0", "transpose 7", "transpose -12", "stretch 2", "freeze 1"])
def test_it_changes_with_no_click(setup):
    changes = [(0.4 + 0.113 * i, f"delay {ms}") for i, ms in enumerate([12, 6, 49, 6, 25, 200, 7, 0, 12])]
    y = live(sine(1.6), (0.3, setup), *changes).audio[:, 0]
    assert clicks(y) < -60 and level(part(y, 0.3, 1.6)) > level(sine(1)) - 1


def test_the_pitch_leaps_and_glides_with_no_click(delay):
    moves = ["24", "-24", "12", "-12", "0", "19 200", "-19 200", "0.1", "-36", "7"]
    y = live(sine(3, 220), delay, *((0.3 + 0.25 * i, f"transpose {move}") for i, move in enumerate(moves))).audio[:, 0]
    assert clicks(y) < -55 and np.abs(y).max() < 0.6


@pytest.mark.parametrize("semitones", [-12, -5, 7, 12])
def test_latency_is_true_for_swells_and_for_attacks(delay, semitones):
    swells = np.sin(np.pi * 3.7 * clock(2.7)) ** 4
    envelope = np.abs(signal.hilbert(shifted(sine(2.7, 2000) * swells, delay, f"transpose {semitones}")))
    assert abs(signal.correlate(envelope, swells).argmax() - len(swells) + 1) < 0.001 * RATE
    times = 0.2 + 0.1737 * np.arange(8)
    y = shifted(ticks(times, 1.7), delay, f"transpose {semitones}")
    starts = [np.argmax(np.abs(around) > 0.3 * np.abs(around).max()) / RATE - 0.05
              for around in (part(y, time - 0.05, time + 0.05) for time in times)]
    assert np.abs(starts).max() < 0.001


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("hertz", [39, 82.4])
def test_low_strings_are_in_tune(delay, hertz, rate):
    x = sum(0.1 / k * np.sin(2 * np.pi * k * hertz * clock(1.5, rate) + k) for k in range(1, 13))
    y = live(x, delay, "transpose 12", rate=rate).audio[rate // 2:, 0]
    assert abs(1200 * np.log2(pitch(y, rate) / (2 * hertz))) < 3


@pytest.mark.parametrize("ms, most", [(6, -27), (12, -29), (0, -32)])
def test_a_held_chord_is_pure(ms, most):
    hertz = np.array([55, 82.4, 110, 138.6, 164.8, 220, 277.2, 329.6, 660, 1109, 2637, 5274])
    assert partial_error(shifted(partials(hertz, 2), f"delay {ms}", "transpose 7"), hertz * 2 ** (7 / 12), 0.03) < most


@pytest.mark.parametrize("ms, most", [(6, -18), (12, -19), (25, -22), (0, -24)])
def test_music_stays_clean(ms, most):
    spills = [pieces.spill(shifted(pieces.perform(notes), f"delay {ms}", f"transpose {semitones}"), notes, 1, semitones)
              for notes, semitones in zip(pieces.compose(21).values(), [12, -5, 7] * 2)]
    assert np.mean(spills) < most


@pytest.mark.parametrize("semitones", [-5, 7])
def test_a_vibrato_is_followed_at_12_ms(semitones):
    ratio = 2 ** (semitones / 12)
    wanted = harmonics(ratio * 262 * 2 ** (0.05 * np.sin(2 * np.pi * 5.5 * clock(1))), 0.08 / np.arange(1, 25), 1)
    assert loudness_error(shifted(vibrato(1), "delay 12", f"transpose {semitones}"), wanted, per_octave=48) < -22


def test_a_new_note_over_a_held_one_has_its_pitch_at_once(delay):
    x = partials([110, 165], 1) + np.pad(0.2 * sine(0.3, 900), (round(0.7 * RATE), 0))
    turned = shifted(x, delay, "transpose 7") * np.exp(-2j * np.pi * 900 * 2 ** (7 / 12) * clock(1))
    heard = 2 * np.abs(signal.fftconvolve(turned, signal.get_window("hann", 1024) / 512, "same"))
    assert np.argmax(heard > 0.05) / RATE == pytest.approx(0.7, abs=0.006)


@pytest.mark.parametrize("semitones", [-5, 7])
def test_drums_stay_sharp(delay, semitones):
    times = 0.2 + 0.3137 * np.arange(5)
    x = hits(times, 1.8, drum())
    before, after = attacks(x, times), attacks(shifted(x, delay, f"transpose {semitones}"), times)
    assert after.pre_echo < -45 and np.abs(after.punch - before.punch).mean() < 1.5


def test_formants_are_kept(delay):
    def vowel(hertz):
        return 0.003 + sum(0.03 / (1 + ((hertz - centre) / 150) ** 2) for centre in (700, 1300, 2600))

    steps = np.arange(1, 50)
    y = part(shifted(harmonics(np.full(RATE, 140), vowel(140 * steps)), delay, "formant 1", "transpose 7"), 0.4, 0.9)
    hertz = 140 * 2 ** (7 / 12) * steps[:18]
    heard = np.abs(np.exp(-2j * np.pi * np.outer(hertz, clock(0.5))) @ (y * np.hanning(len(y))))
    assert np.std(20 * np.log10(heard / vowel(hertz))) < 1.5


@pytest.mark.parametrize("formants", [["formantshift 2"], ["formantshift -5"], ["formant 1", "transpose -4"]])
def test_moving_formants_keeps_the_level_of_attacks(delay, formants):
    times = 0.2 + 0.0937 * np.arange(16)
    x = hits(times, 1.8, 0.3 * sine(0.03, 1800) * np.exp(-clock(0.03) / 0.005)) + 0.01 * sine(1.8, 1300)
    y = shifted(x, delay, *formants)
    assert max(np.abs(part(y, time - 0.01, time + 0.03)).max() for time in times) < 2 * x.max()
    assert level(y) == pytest.approx(level(x), abs=3)


def test_mix_parts_sines_noise_and_attacks(delay):
    x = 0.3 * sine(1.5) + 0.3 * noise(1.5)
    sines, rest = (part(shifted(x, delay, f"mix {gains}"), 0.7, 1.4) for gains in ("1 0 0", "0 1 0"))
    for y, kept, lost in (sines, (420, 460), (2000, 12000)), (rest, (2000, 12000), (420, 460)):
        whole = part(x, 0.7, 1.4)
        assert spectrum_level(y, *kept) == pytest.approx(spectrum_level(whole, *kept), abs=2)
        assert spectrum_level(y, *lost) < spectrum_level(whole, *lost) - 12
    x = ticks(0.2 + 0.1737 * np.arange(8), 1.7)
    assert level(shifted(x, delay, "mix 0 0 1")) == pytest.approx(level(x), abs=1.5)
    assert level(shifted(x, delay, "mix 1 1 0")) < level(x) - 10


@pytest.mark.parametrize("message", ["freeze 1", "stretch 1.02", "stretch 6", "speed -1"])
def test_leaving_now_and_coming_back_keeps_a_chord(delay, message):
    hertz = [196, 247, 294, 392, 1480]
    x = partials(hertz, 3)
    y = live(x, delay, (1.2, message), (2.2, "freeze 0"), (2.2, "speed 100")).audio[:, 0]
    assert clicks(y) < -60
    for hz in hertz:
        held = spectrum_level(part(y, 1.2, 2.2), hz - 6, hz + 6)
        assert held == pytest.approx(spectrum_level(part(x, 1.2, 2.2), hz - 6, hz + 6), abs=1)


def test_channels_keep_their_image_and_their_own_pitches(delay):
    chord = partials(GUITAR, 2)
    y = harness.run("pvtsm~ -live -ch 4 -transpose 7", 2, timed([delay]), signal_outlets=4,
                    inputs=[chord, -0.4 * chord, sine(2, 1000), 0 * chord]).audio[RATE // 2:]
    assert level(y[:, 1] + 0.4 * y[:, 0]) < level(y[:, 1]) - 40
    assert pitch(y[:, 2]) == pytest.approx(1000 * 2 ** (7 / 12), abs=0.5) and not y[:, 3].any()


UNFORESEEABLE = {
    "noise": noise(1.6),
    "chord": partials(GUITAR, 1.6),
    "clipped": np.clip(40 * partials(GUITAR, 1.6), -1, 1),
    "bass": sine(1.6, 61),
    "square": 0.5 * signal.square(2 * np.pi * 110 * clock(1.6)),
    "sweep": 0.5 * signal.chirp(clock(1.6), 30, 1.6, 9000, "log"),
    "ticks": ticks(0.03 + 0.071 * np.arange(22), 1.6),
}


@pytest.mark.parametrize("name", UNFORESEEABLE)
@pytest.mark.parametrize("semitones", [-12, 0.2, 7])
def test_a_wrong_forecast_gives_no_burst_and_no_ring(delay, name, semitones):
    x = UNFORESEEABLE[name] * (clock(1.6) % 0.41 > 0.173)
    heard, played = power(shifted(x, delay, f"transpose {semitones}")), power(x)
    nearby = ndimage.maximum_filter1d(played, round(0.06 * RATE))  # a little more than the main window
    assert (heard < 4 * nearby + 1e-5 * played.max()).all()


@pytest.mark.parametrize("semitones", [-12, 0.2, 7])
def test_a_sound_with_an_offset_of_its_own_leaves_no_thump(delay, semitones):
    x = np.pad(sine(1) + 0.05, (0, RATE // 2))
    assert np.abs(part(shifted(x, delay, f"transpose {semitones}"), 1.05, 1.5)).max() < 0.02


@pytest.mark.parametrize("setup", ["-transpose 0.02", "-transpose -0.3", "-transpose 1 -formant 1", "-transpose -12",
                                   "-formantshift 2", "-speed 0.99"])
def test_feedback_dies_away(delay, setup, tmp_path):
    patch = harness.Patch()
    _, shifter, _ = patch.chain("inlet~", f"pvtsm~ -live -{delay} {setup}", "outlet~")
    patch.connect(shifter, 0, patch.chain("*~ 0.95", "delwrite~ loop 10")[0])
    patch.connect(patch.add("delread~ loop 3"), 0, shifter)
    (tmp_path / "fed-back.pd").write_text(patch.text())
    x = np.pad(partials(GUITAR, 0.5) + 0.3 * noise(0.5), (0, 7 * RATE))
    y = harness.run("fed-back", 7.5, inputs=[x], signal_outlets=1, paths=[str(tmp_path)]).audio[:, 0]
    assert level(part(x, 0, 0.5)) - 3 < level(part(y, 0.2, 0.5)) < level(part(x, 0, 0.5)) + 20
    assert level(part(y, 7, 7.5)) < level(part(y, 0.2, 0.5)) - 30


def test_a_scrub_latency_of_millions_of_samples_is_right_in_ms_too():
    result = harness.run("pvtsm~ -scrub -sourcerate 1000 -npts 65536 -mode identity", 0.01, [(0, "latency")],
                         message_outlets=[1], rate=192000)
    (_, ms, samples), = replies(result, "latency")
    assert samples > 2**31 / 1000 and ms == pytest.approx(samples / 192, rel=1e-4)
