"""The pitch, notes and pitches outlets."""

import numpy as np
import pytest
from scipy import signal

import detanalysis_tools as tools
import harness
from detanalysis_tools import HOP, SIZE, frames, midi, tones
from harness import RATE
from signals import clock, noise, recording

NO_PITCH = -1500


def note(pitch, seconds, numbers=np.arange(1, 9)):
    return tones(440 * 2 ** ((pitch - 69) / 12) * numbers, 0.1 / numbers, seconds)


def pitches_of(arguments, x, **options):
    return np.array([rows[0, 0] for rows in frames(arguments, x, **options).values()])


@pytest.mark.parametrize("lowest, highest, slope", [(1, 1, 0), (1, 10, 1), (2, 10, 1), (3, 8, 0), (1, 40, 0)])
def test_pitch_is_within_5_cents(lowest, highest, slope):
    fundamentals, length = np.geomspace(60, 2000, 12), 8 * SIZE
    pieces = []
    for hertz in fundamentals:
        numbers = np.arange(lowest, min(highest, 20000 // hertz) + 1)
        pieces.append(tones(hertz * numbers, 0.02 / numbers**slope, length / RATE))
    found = frames("pitch", np.concatenate(pieces), after=0)
    errors = [rows[0, 0] - midi(fundamentals[at // length]) for at, rows in found.items() if at % length > length // 2]
    assert len(errors) > 100 and np.abs(errors).max() < 0.05


def test_noise_and_silence_have_no_pitch_but_a_tone_in_noise_has():
    assert (pitches_of("pitch", np.r_[noise(2), np.zeros(RATE // 2)]) == NO_PITCH).all()
    assert np.abs(pitches_of("pitch", tones(880, 0.1, 1) + 0.5 * noise(1)) - 81).max() < 0.05


def test_no_more_octave_errors_than_sigmund_on_recordings():
    clips = [("voice.wav", 43), ("voice2.wav", 80),
             *((f"bass_{name}_c.flac", 36) for name in ("voxy", "thick", "woodsy"))]
    wrong, right = {}, {}
    for name in ("detanalysis~", "sigmund~"):
        errors = []
        for clip, pitch in clips:
            found = pitches_of("-npts 2048 pitch", recording(clip, 3), after=0, name=name)
            errors += list(np.abs(found[found != NO_PITCH] - pitch))
        wrong[name], right[name] = np.sum(np.array(errors) > 9), np.sum(np.array(errors) <= 9)
    assert wrong["detanalysis~"] <= wrong["sigmund~"] and right["detanalysis~"] >= 0.95 * right["sigmund~"]


@pytest.mark.parametrize("flags, wanted", [("", 57), ("-nharmonics 0", 69), ("-nharmonics 6 100", 69),
                                           ("-amppowerlaw 3", 69)])
def test_sigmunds_pitch_settings_move_an_ambiguous_octave(flags, wanted):
    x = tones([220, 440, 660], [0.03, 0.3, 0.03], 0.5)
    assert np.abs(pitches_of(f"{flags} pitch", x) - wanted).max() < 0.05


def test_quality_refuses_an_inharmonic_sound():
    x = tones([400, 800, 1130], 0.2, 0.5)
    assert (pitches_of("pitch", x) > 0).all() and (pitches_of("-quality 0.95 pitch", x) == NO_PITCH).all()


@pytest.mark.parametrize("chord", [(60, 64, 67), (69, 72, 76), (55, 64, 72), (67, 71, 74)])
@pytest.mark.parametrize("harmonics", [1, 8])
def test_pitches_finds_a_triad(chord, harmonics):
    found = frames("pitches", sum(note(pitch, 0.6, np.arange(1, harmonics + 1)) for pitch in chord))
    assert len(found) == tools.frames_after(0.6)
    for rows in found.values():
        assert rows[:, 0].tolist() == [0, 1, 2] and np.abs(np.sort(rows[:, 1]) - chord).max() < 0.15
        assert np.abs(rows[:, 2] - 78).max() < 3


@pytest.mark.parametrize("first", [1, 2])
def test_pitches_hears_one_note_as_one(first):
    for rows in frames("pitches", note(57, 0.5, np.arange(first, 12))).values():
        assert rows[:, 1].round(1).tolist() == [57]


def test_npitch_limits_the_pitches():
    assert {len(rows) for rows in frames("-npitch 2 pitches", sum(note(p, 0.5) for p in (60, 64, 67))).values()} == {2}


def test_notes_follow_a_melody_with_a_repeated_note():
    melody = [60, 62, 62, 67, 55]
    x = np.concatenate([note(pitch, 0.3) * np.exp(-8 * clock(0.3)) for pitch in melody])
    assert pitches_of("notes", x, after=0).round().tolist() == melody
    assert pitches_of("-growth 40 notes", x, after=0).round().tolist() == [60, 62, 67, 55]
    assert len(pitches_of("-stabletime 700 notes", x, after=0)) == 0
    assert len(pitches_of("notes", x / 100, after=0)) == 0
    assert len(pitches_of("-minpower 10 notes", x / 100, after=0)) == len(melody)


def test_vibrato_is_one_note_unless_it_is_deeper_than_allowed():
    x = 0.3 * tools.glide(440 * 2 ** (0.8 / 12 * np.sin(2 * np.pi * 3 * clock(2))))
    assert len(pitches_of("notes", x, after=0)) == 1
    assert len(pitches_of("-vibrato 0.3 notes", x, after=0)) > 5


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize("hertz", [27.5, 30.87, 41.2, 49, 73.4, 82.4])
@pytest.mark.parametrize("slope", [0, 1])
def test_low_strings_get_their_pitch(hertz, rate, slope):
    numbers = np.arange(1, 17)
    x = tones(hertz * numbers, 0.05 / numbers**slope, 0.8, rate) * np.exp(-2 * clock(0.8, rate))
    events = harness.run("detanalysis~ pitch", 0.78, inputs=[x], message_outlets=[0], rate=rate).events
    assert np.abs(np.array([float(e.atoms[0]) for e in events if e.seconds > 0.22]) - midi(hertz)).max() < 0.1


def test_pitch_follows_a_vibrato_within_18_ms_as_latency_says():
    wanted = 55 + np.sin(2 * np.pi * 5 * clock(1.5))
    x = sum(0.1 / k * tools.glide(k * 440 * 2 ** ((wanted - 69) / 12)) for k in range(1, 9))
    found = frames("pitch", x)
    error, lag = min((tools.rms([rows[0, 0] - wanted[at - lag] for at, rows in found.items()]), lag)
                     for lag in range(20, SIZE, 20))
    line, = (line for line in harness.run("detanalysis~ pitch", 0.01, [(0, "latency")]).console if "for pitch" in line)
    assert error < 0.05 and lag < 0.018 * RATE and int(line.split()[4]) == pytest.approx(lag, abs=100)


@pytest.mark.parametrize("melody", [(48, 60, 48, 55), (57, 69, 81, 57), (40, 52, 28, 47)])
def test_a_leap_is_followed_and_leaves_no_low_pitch_behind(melody):
    length = 24 * HOP
    found = frames("pitch", np.r_[(*(note(pitch, length / RATE) for pitch in melody), np.zeros(length))], after=0)
    for at, rows in found.items():
        wanted = [*melody, NO_PITCH][(at - 1) // length]
        if (at - 1) % length > (0.19 if 0 < wanted < 40 else 0.06) * RATE:
            assert rows[0, 0] == pytest.approx(wanted, abs=0.1)


def test_a_soft_note_after_a_loud_one_has_its_pitch():
    assert np.abs(pitches_of("pitch", np.r_[3 * note(60, 1), note(67, 0.6) / 300], after=1.1) - 67).max() < 0.05


@pytest.mark.parametrize("pole", [0.9, 0.995])
def test_rumble_has_next_to_no_pitch_and_no_series_of_peaks(pole):
    x = signal.lfilter([1 - pole], [1, -pole], noise(6, 2))
    assert np.mean(pitches_of("pitch", x) != NO_PITCH) < 0.02 and tools.false_peaks("", x) < 0.3


def test_minfreq_maxfreq_and_minpower_reach_the_pitch():
    x = tones([300, 600, 900, 2510], [0.1, 0.1, 0.1, 0.005], 0.5)
    assert pitches_of("-minfreq 2000 pitch", x) == pytest.approx(midi(2510), abs=0.05)
    assert pitches_of("-maxfreq 1000 pitch", x + tones(2000, 0.5, 0.5)) == pytest.approx(midi(300), abs=0.05)
    assert (pitches_of("-minpower 95 pitch", x) == NO_PITCH).all()


@pytest.mark.parametrize("chord", [(48, 55, 64, 72), (45, 57, 64, 72), (50, 57, 65, 69), (43, 59, 62, 67)])
def test_pitches_finds_the_notes_of_four_parts_with_at_most_an_octave_in_doubt(chord):
    x = sum(note(pitch + 0.03 * i, 0.6) for i, pitch in enumerate(chord))
    for rows in frames("-npitch 4 -npts 4096 -npeak 100 pitches", x).values():
        found = set(rows[:, 1].round())
        assert len(found & set(chord)) >= 3 and {pitch % 12 for pitch in found} == {pitch % 12 for pitch in chord}
