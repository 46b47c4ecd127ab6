"""Partial tracks, and the split into deterministic and stochastic signals."""

import numpy as np
import pytest
from scipy import signal

import detanalysis_tools as tools
import harness
from detanalysis_tools import HOP, SIZE, births, decibels, frames, glide, tones
from harness import RATE
from signals import clock, noise, recording

SPLIT_DELAY = SIZE + SIZE // 4


def test_vibrato_does_not_make_tracks_flicker():
    assert births(frames("-npeak 40 tracks", tools.vibrato()[0])) <= 2 * 2.7


@pytest.mark.parametrize("first, second, gain", [(100, -100, 1), (1000, -1000, 1), (4000, -4000, 0.5), (300, 0, 0.1)])
def test_crossing_chirps_keep_their_slots(first, second, gain):
    hertz = 5000 + np.outer(clock(2) - 1, [first, second])
    found = frames("-npeak 4 tracks", glide(hertz) @ [0.3, 0.3 * gain] + 0.001 * noise(2), after=0.1)
    start = min(found)
    slots = tools.nearest(found[start], hertz[start - SIZE // 2])[:, 0].astype(int)
    for sample, rows in found.items():
        assert np.abs(rows[slots, 1] - hertz[sample - SIZE // 2]).max() < 10
        assert (rows[slots, 3] == 0).all() and (rows[:, 3] == -1).sum() == 2


def test_minpoints_delays_a_birth_by_whole_frames():
    x = np.r_[np.zeros(8192), tones(1000, 0.3, 0.3)]
    born = [[at for at, rows in frames(f"-npeak 1 -minpoints {n} tracks", x, after=0).items() if rows[0, 3] == 1]
            for n in (1, 6)]
    assert born[1] == [born[0][0] + 5 * HOP]


@pytest.mark.parametrize("maxgap, wanted", [(0, 2), (12, 1)])
def test_maxgap_bridges_a_silence(maxgap, wanted):
    x = tones(1000, 0.3, 1) * (np.abs(clock(1) - 0.5) > 0.05)
    assert births(frames(f"-npeak 1 -maxgap {maxgap} tracks", x, after=0)) == wanted


def test_a_lower_npeak_ends_the_tracks_above_it():
    found = frames("-npeak 3 tracks", tones([500, 900, 1700], [0.3, 0.2, 0.1], 0.5), [(0.35, "npeak 1")])
    last_full = [rows for rows in found.values() if len(rows) == 3][-1]
    assert last_full[1:, 2:].tolist() == [[0, -1], [0, -1]]
    assert found[max(found)].shape == (1, 4)


def resynthesise(tracks, length):
    centres, rows = np.array(list(tracks)) - SIZE // 2, np.array(list(tracks.values()))
    out, samples = np.zeros(length), np.arange(length)
    for slot in rows.transpose(1, 0, 2):
        alive = slot[:, 3] >= 0
        if alive.any():
            out += np.interp(samples, centres, slot[:, 2]) * glide(np.interp(samples, centres[alive], slot[alive, 1]))
    return out


@pytest.mark.parametrize("name, limit", [
    ("voice.wav", -6), ("voice2.wav", -15), ("bell.aiff", -10),
    ("ambi_piano.flac", -12)])
def test_resynthesised_tracks_carry_a_recording(name, limit):
    x = recording(name, 1.5)
    again = resynthesise(frames("-npeak 60 tracks", x, after=0), len(x))
    wanted, got = (np.abs(signal.stft(sound, nperseg=SIZE)[2][:, 4:-4]) for sound in (x, again))
    assert decibels(got - wanted, wanted) < limit


def split(x, flags="", script=(), block=""):
    return harness.run(f"detanalysis~ {flags} split", len(x) / RATE, script, inputs=[x], signal_outlets=2,
                       block=block).audio


@pytest.mark.parametrize("flags, block, late", [("", "", 0), ("-hop 4096", "1", 0), ("-criterion lobe", "4096", 4032)])
def test_split_adds_up_to_the_delayed_input(flags, block, late):
    x = recording("voice.wav")
    parts, delay = split(x, flags, [(0.5, "criterion none"), (0.8, "npeak 5")], block), SPLIT_DELAY + late
    assert decibels(parts.sum(1)[delay:] - x[:-delay], x) < -100
    assert -20 < decibels(parts[:, 0], x) and -30 < decibels(parts[:, 1], x)


@pytest.mark.parametrize("flags", ["", "-criterion lobe"])
def test_split_sends_a_tone_left_and_noise_right(flags):
    for hertz in (60, 441, 100.5 * RATE / SIZE):
        deterministic, stochastic = split(tones(hertz, 0.5, 0.6), flags)[RATE // 4:].T
        assert decibels(stochastic, deterministic) < -40
    deterministic, stochastic = split(noise(2), flags).T
    assert decibels(deterministic, stochastic) < -15


def test_split_does_not_click_when_npts_changes():
    script = [(0.3, "npts 8192"), (0.6, "npts 1024"), (0.8, "npts 2048")]
    deterministic, stochastic = split(tones(300, 0.5, 1), script=script)[RATE // 5:].T
    assert np.abs(np.diff(deterministic)).max() < 1.2 * 0.5 * 2 * np.pi * 300 / RATE
    assert decibels(stochastic, deterministic) < -40


def test_split_among_other_outlets_and_its_latency():
    result = harness.run("detanalysis~ split env", 0.2, [(0, "latency")], inputs=[tones(1000, 0.5, 0.3)],
                         signal_outlets=2, message_outlets=[2])
    assert float(result.events[-1].atoms[0]) == pytest.approx(90.97, abs=0.01)
    assert f"{SPLIT_DELAY} samples" in result.console[0] and f"{SIZE // 2} samples" in result.console[1]
