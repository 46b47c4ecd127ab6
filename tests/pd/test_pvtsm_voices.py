"""`formant` and `formantshift` on a lone voice, which grains play, and on the sounds beside it, which they must not."""

import numpy as np
import pytest
from scipy import linalg, signal

from harness import RATE
from measures import error, level, part, pitch
from signals import clock, harmonics, live, play, recording, sine, speech, stretch


def vowel(pitches, formants=1.0):
    x = harmonics(pitches, 1 / np.arange(1, 7000 // pitches.max()))
    for hertz, width in (700, 90), (1200, 110), (2600, 160):
        pole = np.exp(np.pi * formants * (2j * hertz - width) / RATE)
        x = signal.lfilter([1], np.poly([pole, pole.conjugate()]).real, x)
    return 0.05 * x / x.std()


def sung(hertz, seconds=1.5, rate=5.5):
    return hertz * 2 ** (0.02 * np.sin(2 * np.pi * rate * clock(seconds)))


def band_levels(x):
    hertz, _, power = signal.spectrogram(x, RATE, "hann", 1024, 768)
    bands = np.add.reduceat(power, np.searchsorted(hertz, [0, 1000, 2000, 3000, 4500, 6500]))[:-1]
    return 10 * np.log10(bands + 1e-6 * power.max())


def colour_error(y, x):
    wanted = band_levels(x)
    return np.sqrt(np.mean((band_levels(y[: len(x)]) - wanted)[:, wanted.max(0) > wanted.max() - 30] ** 2))


def pulses(x):
    """The kurtosis in dB of what is left once the vowel is taken out."""
    x = signal.resample_poly(x, 80, 441)
    tapered = x * np.hanning(len(x))
    lags = np.array([tapered[k:] @ tapered[: len(x) - k] for k in range(13)])
    rest = signal.lfilter(np.r_[1, -linalg.solve_toeplitz(lags[:12] * np.r_[1.0001, np.ones(11)], lags[1:])], 1, x)
    rest = rest[40:-40]  # the cuts at its ends would pass for pulses
    return 10 * np.log10(np.mean(rest**4) / np.mean(rest**2) ** 2)


def amplitude(y, hertz):
    grid, power = signal.welch(y, RATE, nperseg=8192)
    return 10 * np.log10(power[np.abs(grid / hertz - 1) < 0.025].sum())


def shifted(x, is_live, *script):
    if not is_live:
        return stretch(x, 1, *script)
    return live(np.pad(x, (0, 600)), *script, flags="-delay 12").audio[529:, 0][: len(x)]


@pytest.mark.parametrize("is_live", [False, True])
def test_a_recorded_voice_keeps_its_level_and_its_vowels_at_least_as_in_the_vocoder(is_live):
    x, errors = recording("voice.wav"), []
    for semitones in -5, 3, 7:
        y = shifted(x, is_live, "formant 1", f"transpose {semitones}")
        vocoder = shifted(x, is_live, "formant 1", f"transpose {semitones}", "mix 1 1 0.999")  # which bars grains
        errors.append(colour_error(y, x) - colour_error(vocoder, x))
        assert level(y) == pytest.approx(level(x), abs=0.7)
    assert np.mean(errors) < (0.1 if is_live else -0.3)


@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize("semitones, shift", [(-4, 0), (5, 0), (4, 2), (-3, -1)])
def test_a_sung_vowel_has_the_pulses_of_one_that_was_sung_so(semitones, shift, is_live):
    y = shifted(vowel(sung(130)), is_live, "formant 1", f"transpose {semitones}", f"formantshift {shift}")
    wanted = part(vowel(sung(130 * 2 ** (semitones / 12)), 2 ** (shift / 12)), 0.4, 1.4)
    assert pulses(part(y, 0.4, 1.4)) > pulses(wanted) - 1.5


@pytest.mark.parametrize("rate", [22050, 48000, 96000])
@pytest.mark.parametrize("hertz", [70, 233.3, 620])
def test_a_steady_voice_is_in_tune_at_any_rate(hertz, rate):
    y = play(vowel(np.full(RATE, hertz)), 0.9, "sourcerate 44100", "formant 1", "transpose 4", "play", rate=rate).audio
    wanted = hertz * 2 ** (4 / 12)
    band = signal.sosfilt(signal.butter(4, [0.8 * wanted, 1.2 * wanted], "band", fs=rate, output="sos"), y[:, 0])
    assert pitch(band[rate // 3:]) * rate / RATE == pytest.approx(wanted, rel=0.001)


@pytest.mark.parametrize("semitones", [-5, 1, 7])
@pytest.mark.parametrize("notes", [[262, 330, 392], [200, 300], [196, 277]], ids=["triad", "fifth", "tritone"])
def test_every_note_of_a_chord_is_transposed(notes, semitones):
    x = sum(harmonics(np.full(RATE, hertz), 0.05 / np.arange(1, 14)) for hertz in notes)
    y = part(stretch(x, 1, "formant 1", f"transpose {semitones}"), 0.05, 0.95)
    moved = [amplitude(y, hertz * 2 ** (semitones / 12)) for hertz in notes]
    grid, power = signal.welch(y, RATE, nperseg=16384)
    partials = np.outer(notes, np.arange(1, 14)).ravel() * 2 ** (semitones / 12)
    assert np.ptp(moved) < 8 and power[np.abs(grid[:, None] - partials).min(1) > 10].sum() < 0.01 * power.sum()


@pytest.mark.parametrize("is_live", [False, True])
def test_a_second_voice_that_joins_is_transposed_too(is_live):
    second = harmonics(sung(311, 2, 4.7), 0.04 / np.arange(1, 9)) * np.clip((clock(2) - 1) * 50, 0, 1)
    y = shifted(vowel(sung(196, 2)) + second, is_live, "formant 1", "transpose 4")
    assert amplitude(part(y, 1.15, 1.6), 311 * 2 ** (4 / 12)) > amplitude(part(y, 1.15, 1.6), 311) + 20


def test_grains_come_and_go_with_no_click():
    x = vowel(np.full(4 * RATE, 180.0))
    y = play(x, 3.9, "play", (0.3, "formant 1"), (0.3, "transpose 2"), (0.9, "speed 0.5"), (1.1, "speed 1.5"),
             (1.3, "speed 1"), (1.8, "formantshift 2"), (2.3, "formantshift 0"), (2.3, "transpose 0")).audio[:, 0]
    treble = signal.sosfilt(signal.butter(8, 12000, "high", fs=RATE, output="sos"), y)
    assert np.abs(part(treble, 0.1, 3.8)).max() < 3e-3 * x.std()
    assert abs(level(part(y, 3.4, 3.9)) - level(x)) < 0.05


def test_channels_that_are_apart_are_each_as_in_mono():
    x = np.c_[speech(1), vowel(sung(220, 1))]
    y = stretch(x, 1, "channels apart", "formant 1", "transpose 4")
    assert colour_error(y[:, 1], stretch(x[:, 1], 1, "formant 1", "transpose 4")) < 1.5
    assert error(y[:, 0], y[:, 1]) > -3


@pytest.mark.parametrize("script", [["formant 1", "transpose 7"], ["formant 1", "transpose -12"], ["formantshift 9"]])
@pytest.mark.parametrize("name", ["auto", "identity", "linear"])
def test_keeping_formants_never_mutes_a_sound(name, script):
    for x in sine(1, 1200), sine(1, 150), recording("ambi_glass_rub.flac", 2):
        for more in [], ["transpose 12"]:
            assert level(stretch(x, 1, f"mode {name}", *script, *more)) == pytest.approx(level(x), abs=2)


@pytest.mark.parametrize("hertz, second_db", [(490, 23), (330, 22), (260, 21)])
def test_a_vowel_whose_second_harmonic_swells_keeps_its_octave(hertz, second_db):
    t = clock(2)
    swell = np.interp(t, [0.8, 1, 1.06, 1.3], [1, 10 ** (second_db / 20), 10 ** (second_db / 20), 1])
    x = sum(0.03 * gain * np.cos(2 * np.pi * k * hertz * t)
            for k, gain in enumerate([1, swell, 0.2, 0.5, 0.1, 0.3, 0.05, 0.1], 1))
    y = part(play(x, 2, "formant 1", "transpose 7", "play").audio[:, 0], 0.7, 1.4)
    spectra = abs(signal.stft(y, nperseg=1024, nfft=RATE // 10, boundary=None, padded=False)[2])
    assert (spectra[hertz // 10] < spectra[round(0.1498 * hertz)] / 10).all()


@pytest.mark.parametrize("is_live", [False, True])
@pytest.mark.parametrize("hertz, semitones", [(150, 4), (190, 7), (224, 7), (224, 4), (330, 7)])
def test_the_grains_take_over_without_a_dip_in_pitch(hertz, semitones, is_live):
    x = np.r_[np.zeros(9000), harmonics(np.full(RATE, float(hertz)), 0.2 / np.arange(1, 12), 1)]
    y, wanted = shifted(x, is_live, "formant 1", f"transpose {semitones}"), hertz * 2 ** (semitones / 12)
    slow = signal.sosfiltfilt(signal.butter(4, wanted / 4, fs=RATE, output="sos"),
                              y * np.exp(-2j * np.pi * wanted * np.arange(len(y)) / RATE))
    turns = np.unwrap(np.angle(part(slow, 0.27, 0.9)))[::882] / (2 * np.pi)
    assert 1731 * abs(np.diff(turns)).max() / 0.02 / wanted < 5  # cents
