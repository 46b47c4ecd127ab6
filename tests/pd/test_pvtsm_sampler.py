"""Samplers and slicers: `looprange`, `exact`, a float to play, and how a start is made."""

import numpy as np
import pytest

import harness
from harness import RATE
from measures import clicks, db, error, hit_times, level, part, pitch, spectrum_level
from signals import clock, noise, play, recording, replies, sine, ticks

NOTES = np.concatenate([sine(0.5, hertz) for hertz in (300, 400, 500, 600)])


def pitches(y, *starts):
    return [pytest.approx(pitch(part(y, start, start + 0.15)), abs=4) for start in starts]


def test_an_attack_runs_into_a_sustain_loop_and_out_of_it(mode):
    result = play(NOTES, 5, mode, "stretch 1.25", "looprange 550 950", "loop 1", "play", (2.9, "loop 0"))
    assert pitches(result.audio, 0.2, 0.8, 1.3, 2.8, 3.5, 4.1) == [300, 400, 400, 400, 500, 600]
    assert replies(result, "done") == [pytest.approx((4.5,), abs=0.005)]


def test_at_speed_1_the_way_in_the_laps_and_the_way_out_are_the_source():
    x, ms = noise(1), RATE // 10
    y = play(x, 2, "looprange 300 500", "loop 1", "play", (0.8, "loop 0")).audio[:, 0]
    wanted = np.concatenate([x[: 5 * ms], x[3 * ms: 5 * ms], x[3 * ms:]])
    seams = np.isin((np.arange(len(wanted)) + 180) // 180, [5 * ms // 180 + i for i in (0, 1)] +
                    [7 * ms // 180 + i for i in (0, 1)])
    assert error(y[: len(wanted)][~seams], wanted[~seams]) < -35


@pytest.mark.parametrize("speed", [1, 0.7, -1])
def test_a_held_note_does_not_thump_where_its_loop_meets_out_of_phase(speed):
    y = part(play(sine(1), 2, f"speed {speed}", "looprange 300 501.1", "loop 1", "play").audio, 0.3, 2)
    assert spectrum_level(y, 600, 4000) < spectrum_level(y, 300, 600) - 55


def test_playing_backwards_runs_into_the_loop_from_above():
    result = play(NOTES, 4, "looprange 950 550", "loop 1", "play 2000 0", (2.5, "loop 0"))
    assert pitches(result.audio, 0.2, 0.7, 1.1, 2.3, 2.9) == [600, 500, 400, 400, 300]
    assert replies(result, "done") == [pytest.approx((3.2,), abs=0.005)]


@pytest.mark.parametrize("turn, done", [(0.3, [0.6]), (0.7, [])], ids=["on the way in", "in the loop"])
def test_turning_round_leaves_the_range_only_from_outside_the_loop(turn, done):
    result = play(NOTES, 2, "looprange 550 950", "loop 1", "play", (turn, "speed -1"))
    assert [time for time, in replies(result, "done")] == pytest.approx(done, abs=0.005)
    assert done or pitches(result.audio, 0.9, 1.3, 1.7) == [400] * 3


@pytest.mark.parametrize("message, hertz", [("looprange 50 450", 300), ("looprange 1550 1950", 600),
                                            ("position 1700", 400), ("position 0", 400), ("play 1200", 400)])
def test_wherever_the_loop_or_the_playhead_goes_they_meet_again(message, hertz):
    result = play(NOTES, 3, "looprange 550 950", "loop 1", "play", (0.8, message))
    assert pitches(result.audio, 2, 2.4, 2.8) == [hertz] * 3 and not replies(result, "done")


def test_with_no_arguments_the_loop_is_the_range_again():
    y = play(NOTES, 3, "play", (0.6, "looprange"), flags="-loop 1 -looprange 50 450").audio
    assert pitches(y, 0.5, 1, 1.5, 2, 2.5) == [300, 400, 500, 600, 300]


@pytest.mark.parametrize("stretch", [1, 1.4])
@pytest.mark.parametrize("gap", [0.013, 0.17])
def test_the_ends_move_anywhere_with_no_click(mode, stretch, gap):
    random, x = np.random.default_rng(3), sine(2, 220)
    moves = [(time, "looprange %.2f %.2f" % (start, start + random.uniform(30, 400)))
             for time in np.arange(0.3, 3, gap) for start in [random.uniform(0, 1500)]]
    script = [mode, f"stretch {stretch}", "loop 1", "play"]
    result = play(x, 3, *script, *moves)
    # No more than a mode's own noise at the seams of a loop that stays as it is.
    assert clicks(result.audio) < max(-60, clicks(play(x, 3, "looprange 100 333", *script).audio) + 10)
    assert not result.errors and level(part(result.audio, 0.3, 3)) > level(x) - 6


def test_moving_an_end_does_not_restart_or_disturb_the_sound():
    x = noise(2)
    y = play(x, 1.2, "loop 1", "play", *((0.01 * i, f"looprange {5 * i} {1900 - 3 * i}") for i in range(100))).audio
    assert error(y, x[: len(y)]) < -80


def test_a_loop_that_is_shortened_at_the_last_moment_keeps_its_downbeat_whole():
    x = ticks([0], 1)
    y = play(x, 1.2, "stretch 2", "loop 1", "play", (0.85, "looprange 0 500")).audio[:, 0]
    assert level(part(y, 1, 1.01)) == pytest.approx(level(x[:441]), abs=0.2) and level(part(y, 0.9, 0.995)) < -70


def test_report_tells_the_position_and_each_lap_while_playing():
    result = play(NOTES, 3, "looprange 200 500", "loop 1", "report 100", (0.1, "play"), (1.35, "pause"), (2, "play"),
                  (2.55, "report 0"))
    assert replies(result, "lap") == [pytest.approx(lap, abs=0.004) for lap in [(0.6, 1), (0.9, 2), (1.2, 3), (2.5, 1)]]
    times, places = np.array(replies(result, "position")).T
    assert times == pytest.approx([*np.arange(2, 14) / 10, *np.arange(21, 26) / 10], abs=0.003)
    assert places[:4] == pytest.approx([100, 200, 300, 400], abs=2) and places[4:12].min() >= 200


def test_a_float_plays_and_stops():
    x = noise(1)
    y = play(x, 1, "1", (0.3, "0"), (0.5, "-0.5")).audio
    assert error(part(y, 0, 0.29), part(x, 0, 0.29)) < -80 and not part(y, 0.32, 0.49).any()
    assert level(part(y, 0.5, 1)) == pytest.approx(level(x), abs=0.3)


def beside_vline(folder, block, times, *script):
    """A constant is played, and [vline~] steps to 1 at the first of the times and to 0 at the second."""
    patch = harness.Patch()
    patch.add("inlet", x=100)
    patch.add(f"block~ {block}")
    patch.chain("r subject", "pvtsm~ a -exact", "outlet~")
    patch.connect(patch.chain("r line", "vline~")[1], 0, patch.add("outlet~", x=10))
    (folder / "beside.pd").write_text(patch.text())
    lines = [(time, f";line {value}") for time, value in zip(times, (1, 0))]
    return harness.run("beside", 0.4, [*zip(times, script), *lines], arrays={"a": 0.2 + sine(1, 5)}, signal_outlets=2,
                       paths=[str(folder)]).audio


@pytest.mark.parametrize("block", ["1", "16", "64", "1024"])
@pytest.mark.parametrize("start", [4410.3, 4444.7, 4479.5])
def test_exact_starts_and_stops_on_the_sample_that_vline_does(tmp_path, block, start):
    y, line = beside_vline(tmp_path, block, [start / RATE, 2 * start / RATE + 0.00001], "play", "stop").T
    first, last = np.flatnonzero(line)[[0, -1]]
    assert np.flatnonzero(np.abs(y) > 0.01)[0] == first
    assert np.flatnonzero(y)[-1] - last == pytest.approx(384, abs=3)  # the fade


@pytest.mark.parametrize("at", [8000, 8031, 8063])
def test_an_exact_jump_is_on_its_sample_however_soon_after_the_last(at):
    x = noise(1)
    y = play(x, 0.5, "exact 1", "play", (7000 / RATE, "position 100"), (at / RATE, "position 500")).audio[:, 0]
    assert error(y[at + 400: at + 5000], x[22050 + 400: 22050 + 5000]) < -80


@pytest.mark.parametrize("block", ["64 1 2", "128 1 2"])
def test_exact_keeps_time_in_an_upsampled_subpatch(tmp_path, block):
    y = beside_vline(tmp_path, block, [4444.2 / RATE], "play")[:, 0]
    assert np.flatnonzero(np.abs(y) > 0.01)[0] == 4444


def test_exact_starts_are_on_their_sample_in_every_mode(mode):
    x = sine(1) + noise(1)
    starts = [play(x, 0.3, mode, "exact 1", "stretch 1.5", (at / RATE, "play 100")).audio[at:][:8000, 0]
              for at in (0, 1001)]
    assert error(*starts) < -100


def sliced(folder, x, onsets, block):
    """Each slice is started by the [delay] after the last one's."""
    patch = harness.Patch()
    before = patch.add("r go")
    patch.add("inlet")
    patch.add(f"block~ {block}")
    player = patch.chain("pvtsm~ a -exact 1", "outlet~")[0]
    for start, end in zip(onsets, [*onsets[1:], 1000 * len(x) / RATE]):
        message, wait = patch.add(f"play {start} {end}", "msg"), patch.add(f"delay {end - start}")
        for source, sink in (before, message), (message, player), (before, wait):
            patch.connect(source, 0, sink)
        before = wait
    (folder / "slicer.pd").write_text(patch.text())
    y = harness.run("slicer", len(x) / RATE + 0.3, [(0.0123, ";go bang")], arrays={"a": x}, signal_outlets=1,
                    paths=[str(folder)]).audio[:, 0]
    wanted = x[round(onsets[0] * RATE / 1000):]
    return y[np.argmax(np.correlate(y[:12000], wanted[:4000])):][: len(wanted)], wanted


@pytest.mark.parametrize("block", [1, 64, 256, 4096])
@pytest.mark.parametrize("name", ["loop_amen.flac", "loop_breakbeat.flac", "loop_garzul.flac"])
def test_slices_end_to_end_rebuild_the_loop(tmp_path, name, block):
    x = recording(name, 2)
    found = harness.run("transient~", 2, [(0, "analyze a")], arrays={"a": x}, message_outlets=[2])
    onsets = replies(found, "onsets")[0][1:]
    y, wanted = sliced(tmp_path, x, onsets, block)
    assert len(onsets) > 4 and level(y - wanted) - level(wanted) < -50


def test_so_do_slices_that_fall_between_samples_and_within_one_block(tmp_path):
    y, wanted = sliced(tmp_path, noise(0.5), np.arange(0, 490, 7.3), 1024)
    assert level(y - wanted) - level(wanted) < -30


def test_many_starts_in_one_block_are_all_heard():
    times = 0.02 + 0.0101 * np.arange(30)
    y = play(ticks([0], 0.1), 0.7, "exact 1", *((time, "play") for time in times), block="16384").audio
    assert np.diff(hit_times(y)) == pytest.approx(np.full(29, 0.0101), abs=0.0001)


def test_with_dsp_off_position_tells_of_a_cue_that_waits():
    result = play(noise(1), 0.1, "exact 1", ";pd dsp 0", "play 300", "position")
    assert replies(result, "position")[0][1] == pytest.approx(300, abs=0.02)


def test_more_starts_than_can_wait_lose_only_their_timing():
    x = noise(1)
    result = play(x, 0.3, "exact 1", *(f"play {i}" for i in range(201)))
    assert not result.errors and error(part(result.audio, 0.01, 0.3), part(x, 0.21, 0.5)) < -80


@pytest.mark.parametrize("script", [[], ["formant 1"], ["stretch 0.6"], ["stretch 6"], ["overlap 16"],
                                    ["npts 32768"]])
@pytest.mark.parametrize("semitones", [-30, -12, 0, 7, 19])
def test_a_start_hands_over_to_the_mode_with_no_click_or_dip(script, semitones):
    x = sine(1, 220) + sine(1, 440) + sine(1, 660)
    y = play(x, 0.2, "stretch 1.5", *script, f"transpose {semitones}", "play 300").audio[:, 0]
    period = RATE / 220 / 2 ** (semitones / 12)
    powers = np.convolve(y**2, np.ones(round(period)), "valid")
    assert clicks(y, 0.004) < max(-60, clicks(y, 0.1) + 3)
    assert db(powers.max() / powers.min()) < (2.5 if "formant 1" in script else 0.5)


@pytest.mark.parametrize("script", [[], ["freqshift 1"]])
@pytest.mark.parametrize("name", ["linear", "bins"])
def test_a_start_with_frames_shorter_than_the_resampler_reaches_is_sane(name, script):
    y = play(sine(0.2, 2000), 0.05, f"mode {name}", "npts 128", "overlap 32", "transpose 10", *script, "play 50").audio
    assert 0.3 < np.abs(y).max() < 1


def test_a_start_transposed_up_does_not_alias():
    y = play(sine(1, 15000), 0.1, "transpose 12", "play 300").audio
    assert level(part(y, 0, 0.02)) < level(sine(1)) - 60


@pytest.mark.parametrize("stretch, semitones", [(0.5, 0), (1.5, 0), (4, 0), (1, 12), (3, 19), (1, -12)])
def test_an_attack_soon_after_the_start_is_heard_once_and_on_time(stretch, semitones):
    for ms, bed in (5, 0), (7, 0), (10, 1e-5), (14, 0), (20, 1e-5), (30, 1e-2):
        x = ticks([ms / 1000], 0.5) + bed * np.sin(2000 * clock(0.5))
        y = play(x, 0.3, f"stretch {stretch}", f"transpose {semitones}", "play").audio
        assert hit_times(y) == pytest.approx([ms * stretch / 1000], abs=0.002), ms


@pytest.mark.parametrize("script", [["mode tms"], ["mode identity", "transients reset"], ["channels apart"]])
@pytest.mark.parametrize("stretch", [0.5, 1.5])
def test_so_it_is_with_other_handling_of_attacks_and_in_stereo(script, stretch):
    for ms in 6, 11, 18, 25:
        x = ticks([ms / 1000], 0.5)
        y = play(np.c_[x, x], 0.3, *script, f"stretch {stretch}", "play").audio[:, 1]
        assert hit_times(y) == pytest.approx([ms * stretch / 1000], abs=0.003), ms


@pytest.mark.parametrize("name", ["linear", "cubic", "bins", "sms", "tms"])
def test_a_start_that_changes_the_partials_has_none_of_the_source(name):
    x = sine(1, 1000) + 0.1 * sine(1, 3000)
    thinning = ("mix 0 1 1", 1000) if name.endswith("ms") else ("npeak 1", 3000)
    for message, hertz in ("freqshift 1000", 1000), thinning:
        y = play(x, 0.1, f"mode {name}", "stretch 2", message, "play 300").audio[:600, 0]
        assert abs(np.sum(y * np.hanning(600) * np.exp(2j * np.pi * hertz * clock(1)[:600]))) < 0.75, message


@pytest.mark.parametrize("ms", [7, 10, 14])
def test_a_flam_at_the_start_stays_as_it_is(ms):
    x = 0.1 * ticks([0], 0.5) + ticks([ms / 1000], 0.5)
    assert error(play(x, 0.018, "stretch 4", "play").audio[:790], x[:790]) < -40


@pytest.mark.parametrize("speed", [0.67, -0.67, -2])
@pytest.mark.parametrize("semitones", [-12, 0, 7])
@pytest.mark.parametrize("name", ["auto", "identity", "scaled", "voice", "griffinlim", "linear", "bins", "tms"])
def test_a_start_hands_over_smoothly_in_other_modes_and_backwards(name, semitones, speed):
    y = play(sine(1, 441), 0.2, f"mode {name}", f"speed {speed}", f"transpose {semitones}", "play 700").audio[:, 0]
    powers = np.convolve(y**2, np.ones(round(100 / 2 ** (semitones / 12))), "valid")
    assert clicks(y, 0.004) < -60 and db(powers.max() / powers.min()) < 0.5


@pytest.mark.parametrize("ms, due", [(5, 5), (10, 10), (15, 30), (20, 40), (26, 52), (40, 80)])
def test_backwards_a_hit_soon_after_the_start_is_heard_once(ms, due):
    """Its last 12 ms are not stretched."""
    x = ticks([0.3], 0.6)
    y = play(x, 0.3, "speed -0.5", f"play {300 + ms}").audio[:, 0]
    assert np.sum(y**2) == pytest.approx(np.sum(x**2), rel=0.3)
    assert np.abs(y).argmax() / RATE == pytest.approx(due / 1000, abs=0.003)
