"""Which maxima [detanalysis~] reports, and how exactly it measures them."""

import numpy as np
import pytest
from scipy import signal

import detanalysis_tools as tools
import harness
from detanalysis_tools import HOP, SIZE, frames, tones
from harness import RATE
from signals import clock, noise

BIN = RATE / SIZE


def test_auto_meets_its_accuracy_targets():
    assert np.less(tools.steady_errors("", 1e-5), (0.005, 0.01)).all()
    assert np.less(tools.steady_errors("", 0.02), (0.21, 0.14)).all()
    assert tools.vibrato_error("") < 2.5


@pytest.mark.parametrize("name, clean, moving", [
    ("parabolic", 0.4, 1.5), ("phase", 0.005, 7), ("ifd", 0.006, 2), ("derivative", 0.02, 4), ("fiddle", 0.01, 3)])
def test_the_papers_estimators(name, clean, moving):
    assert np.less(tools.steady_errors(f"-estimator {name}", 1e-5), (clean, 0.01)).all()
    assert tools.vibrato_error(f"-estimator {name}", SIZE // 2 + (HOP // 2 if name == "phase" else 0)) < moving


def test_no_two_estimators_are_the_same():
    names = "auto parabolic phase ifd derivative fiddle".split()
    x = tones(1234.5, 0.3, 0.4) + 0.5 * noise(0.4)
    answers = {tuple(rows[0, 1] for rows in frames(f"-estimator {name}", x).values()) for name in names}
    assert len(answers) == len(names)


def test_weak_partials_are_found():
    assert tools.partials_missed("") <= 0.5


def test_a_steady_partial_9_db_over_the_noise_in_its_bin_is_found():
    x = tones(3000, 0.1 * np.sqrt(10**0.9 * 6 / SIZE), 3) + noise(3)
    heard = [rows for rows in frames("peaks", x).values() if abs(rows[0, 1] - 3000) < BIN]
    assert len(heard) > 0.6 * tools.frames_after(3)


@pytest.mark.parametrize("colour", ["white", "pink", "brown", "one pole", "steep", "brick wall", "bursts"])
def test_noise_of_any_colour_gives_next_to_no_peaks(colour):
    white = noise(8)
    spectrum, hertz = np.fft.rfft(white), np.maximum(np.fft.rfftfreq(len(white), 1 / RATE), 5)
    x = {
        "white": lambda: white,
        "pink": lambda: np.fft.irfft(spectrum / np.sqrt(hertz)),
        "brown": lambda: np.fft.irfft(spectrum / hertz),
        "one pole": lambda: signal.lfilter([1], [1, -0.95], white),
        "steep": lambda: signal.sosfilt(signal.butter(8, 1000, fs=RATE, output="sos"), white),
        "brick wall": lambda: np.fft.irfft(spectrum * (hertz < 3000)),
        "bursts": lambda: white * np.exp(-(np.arange(len(white)) % 11025) / 1500),
    }[colour]()
    assert tools.false_peaks("", 0.1 * x / x.std()) < 0.01


def test_hammers_criteria_each_thin_noise_and_keep_a_tone():
    names = ["none", "phase", "frequency", "lobe", "lobe phase frequency"]
    counts = [tools.false_peaks(f"-criterion {name}", noise(2)) for name in names]
    assert counts[0] == 40 and counts[1] < 20 and counts[2] < 2 and counts[3] < 0.5 and counts[4] < 0.02
    for name in names:
        found = frames(f"-criterion {name} peaks", tones(1000, 0.3, 0.5) + 0.01 * noise(0.5))
        assert [round(rows[0, 1]) for rows in found.values()] == [1000] * tools.frames_after(0.5)


def thesis_regions(x):
    """Sections 4.2, 5.2 and 5.3.2 as written, by the sample at which the frame ahead is complete."""
    padded = np.r_[np.zeros(HOP), x]
    window = signal.get_window("hann", SIZE)
    powers = [np.abs(np.fft.rfft(padded[at:at + SIZE] * window)) ** 2 for at in range(0, len(padded) - SIZE, HOP)]
    regions, reduced = {}, None
    for n, (now, ahead) in enumerate(zip(powers, powers[1:])):
        reduced = (now + 0.5 * ahead) / 1.5 if reduced is None else (0.5 * reduced + now + 0.5 * ahead) / 2
        level = 10 * np.log10(reduced)
        maxima = signal.argrelmax(level)[0]
        picked = sorted(maxima[level[maxima] >= level[maxima].max() - 40], key=lambda k: -level[k])[:50]
        regions[SIZE + n * HOP] = set()
        for k in picked:
            sides = [level[:k][::-1][:4], level[k + 1:k + 5]]
            if all(len(side) > 1 and side[1] < side[0] and side.min() < level[k] - 14 for side in sides):
                regions[SIZE + n * HOP].add((k, *(side.argmin() + 1 for side in sides)))
    return regions


def test_lobe_follows_the_thesis():
    x = 0.3 * signal.sawtooth(2 * np.pi * 233 * clock(1)) + 0.2 * noise(1)
    wanted = thesis_regions(x)
    found = frames("-criterion lobe -range 40 -npeak 50 regions", x, after=0)
    assert sum(map(len, wanted.values())) > 1000
    for sample, regions in wanted.items():
        assert {tuple(row[1:]) for row in found.get(sample, [])} == regions


@pytest.mark.parametrize("depth, passes", [(40.2, True), (40.6, False)])
def test_depth_sees_the_hann_lobe_of_table_4_2(depth, passes):
    """One bin beyond the table, the lobe is 41.8 dB down, and its top is 1.42 dB down."""
    assert bool(frames(f"-criterion lobe -weights 0 1 0 -depth {depth}", tones(100.5 * BIN, 0.5, 0.4))) == passes


@pytest.mark.parametrize("setting, wanted", [
    ("npeak 2", [2000, 500]), ("range 30", [2000, 500, 8000]), ("minfreq 501", [2000, 8000, 4000]),
    ("maxfreq 3999", [2000, 500]), ("minpower 80", [2000, 500, 8000, 4000]), ("minpower 95", None)])
def test_limits_on_peaks(setting, wanted):
    x = tones([500, 2000, 4000, 8000], [0.1, 0.4, 0.001, 0.04], 0.4)
    for found in (frames(f"-{setting}", x), frames("", x, [(0.1, setting)])):
        assert [list(rows[:, 1].round()) for rows in found.values()] == ([wanted] * 9 if wanted else [])


def test_frame_regions_and_arrays_agree_with_peaks():
    x = np.r_[np.zeros(4096), tones([500, 2000, 4000], [0.1, 0.4, 0.2], 0.3)]
    result = harness.run("detanalysis~ -arrays f a frame regions", 0.35, inputs=[x], message_outlets=[0, 1],
                         arrays={"f": np.ones(5), "a": np.ones(5)}, read_back=["f", "a"])
    assert result.events[0].atoms in ([], ["bang"])
    assert np.allclose(np.array(result.events[-1].atoms, float), [500, 0.1, 2000, 0.4, 4000, 0.2], rtol=1e-3)
    regions = np.array([event.atoms for event in result.events[-4:-1]], float)
    assert regions[:, :2].tolist() == [[0, 93], [1, 186], [2, 23]] and (regions[:, 2:] >= 2).all()
    assert np.allclose(result.arrays["f"], [500, 2000, 4000, 0, 0], rtol=1e-4)
    assert np.allclose(result.arrays["a"], [0.1, 0.4, 0.2, 0, 0], rtol=1e-3)


@pytest.mark.parametrize("table", [False, True])
def test_lists_phases_and_order_are_those_of_sigmund(table):
    x = tones([440, 880, 1320], [0.2, 0.4, 0.1], 0.3)
    arguments = f"{'-t' if table else ''} -npts 2048 -hop 512 -npeak 3 -minpower 40 pitch env peaks tracks"
    ours, theirs = (
        harness.run(f"{name} {arguments}", 0.2, [(0.1, "list a 2048 777 44100 0")] if table else [], arrays={"a": x},
                    inputs=[] if table else [x], message_outlets=range(4)).events
        for name in ("detanalysis~", "sigmund~"))
    assert [(event.seconds, event.outlet) for event in ours] == [(event.seconds, event.outlet) for event in theirs]
    for our, their in zip(ours[-8:], theirs[-8:]):
        assert np.allclose(np.array(our.atoms, float), np.array(their.atoms, float), rtol=1e-4, atol=1e-3)
