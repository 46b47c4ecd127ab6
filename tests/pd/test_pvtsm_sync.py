"""-sync: loops locked to a phase. And `duration`."""

import numpy as np
import pytest

import harness
from harness import RATE
from measures import clicks, db, error, hit_errors, hit_times, level, part, pitch
from signals import clock, drum, hits, noise, play, replies, sine, ticks

BAR = 2.0
PLACES = np.array([0, 0.25, 0.5, 0.75, 0.875, 1, 1.25, 1.5, 1.75])
KIT = ["drum_heavy_kick.flac", "drum_cymbal_closed.flac", "drum_snare_hard.flac"]


def beat():
    sounds = [drum(name, 0.1) for name in KIT]
    return sum(hits(PLACES[i::3], BAR, sound) for i, sound in enumerate(sounds))


def with_phasor(folder, hertz, loops, seconds=None):
    """The sounds of a player for each loop, on one [phasor~]. `hertz` is a signal, or a number that lasts `seconds`."""
    patch = harness.Patch()
    phasor = patch.chain("inlet~", "+~ 0" if np.ndim(hertz) else f"+~ {hertz}", "phasor~")[2]
    for i in range(len(loops)):
        player = patch.add(f"pvtsm~ -sync a{i}")
        patch.connect(phasor, 0, player, 1)
        patch.connect(player, 0, patch.add("outlet~", x=10 * i))
    (folder / "synced.pd").write_text(patch.text())
    return harness.run("synced", seconds or len(hertz) / RATE, arrays={f"a{i}": x for i, x in enumerate(loops)},
                       inputs=[] if seconds else [hertz], signal_outlets=len(loops), paths=[str(folder)]).audio


def following(x, turns, *script, flags="", **options):
    return play(x, len(turns) / RATE, *script, flags=f"-sync {flags}", inputs=[None, turns % 1], **options)


def turns_at(hertz):
    return np.cumsum(np.append(0, hertz[:-1])) / RATE


def steps(seed, seconds=12):
    """Tempos from 0.6 to 1.6 times the loop's own, which change at any moment."""
    random = np.random.default_rng(seed)
    return np.repeat(random.uniform(0.6, 1.6, 200), random.integers(3000, 20000, 200))[: seconds * RATE]


TEMPOS = {"own": np.ones(5 * RATE), "slow": np.full(9 * RATE, 0.5), "fast": np.full(5 * RATE, 1.7),
          "ramps": np.interp(clock(10), [0, 3, 4, 7, 10], [0.7, 1.5, 0.6, 0.6, 1.9]),
          **{f"steps{seed}": steps(seed) for seed in range(3)}}


@pytest.mark.parametrize("tempo", TEMPOS)
def test_every_hit_is_on_time_and_whole(tmp_path, tempo):
    x, hertz = beat(), TEMPOS[tempo] / BAR
    turns = turns_at(hertz)
    late, off = hit_errors(with_phasor(tmp_path, hertz, [x])[:, 0], x, turns, PLACES)
    # The kick's steepest rise is 6 ms in. It is too late for that once the kick has begun, or would have to have.
    changes = turns[[0, *np.flatnonzero(np.abs(np.diff(hertz)) > 0.01)]]
    kicks = (np.arange(len(late)) // len(PLACES) + np.resize(PLACES, len(late)) / BAR)[::3]
    allowed = np.full(len(late), 1.5)
    allowed[::3][np.abs(kicks[:, None] - changes).min(1) * BAR < 0.006] = 5
    assert len(late) >= 18 and np.all(np.abs(late) < allowed) and np.abs(off).max() < 1.5


@pytest.mark.parametrize("speed", [0.6, 1.5])
def test_a_step_of_tempo_just_before_a_hit_leaves_it_on_time_and_single(speed):
    x = ticks([0, 0.25], 0.5)
    for ms in range(1, 45, 4):
        turns = turns_at(np.where(clock(0.9) < 0.5 - ms / 1000, 2, 2 * speed))
        y = following(x, turns).audio[:, 0]
        assert hit_times(y)[2] == pytest.approx(np.searchsorted(turns, 1) / RATE, abs=0.001), ms
        assert db(np.sum(part(y, 0.4, 0.6) ** 2) / np.sum(x[:4000] ** 2)) == pytest.approx(0, abs=1), ms


def test_it_is_in_time_for_ten_minutes(tmp_path):
    x, hertz = beat(), 0.5625
    y = with_phasor(tmp_path, hertz, [x], seconds=600)[:, 0]
    # A [phasor~] rounds its step to 32 bits, and so drifts from its own frequency.
    step = np.round(np.float32(hertz) * (np.float32(1) / np.float32(RATE)) * 2.0**32) / 2**32
    late, off = hit_errors(y, x, np.arange(len(y)) * float(step), PLACES)
    assert len(late) > 3000 and np.abs(late).max() < 1.5 and np.abs(off).max() < 1.5


def test_two_loops_of_different_lengths_stay_together(tmp_path):
    quarters, hertz = np.arange(4) / 4, steps(5, 10) / 2
    loops = [ticks(length * quarters, length) for length in (1.3, 2.9)]
    y = with_phasor(tmp_path, hertz, loops)
    first, second = (hit_errors(y[:, i], x, turns_at(hertz), quarters * len(x) / RATE)[0] for i, x in enumerate(loops))
    assert len(first) > 15 and np.abs(first - second).max() < 1.5 and np.abs(first).max() < 1.5


@pytest.mark.parametrize("block", ["1", "512"])
def test_the_block_size_does_not_matter(block):
    turns = turns_at(steps(1, 2) / BAR) + 0.3 * (clock(2) > 1.0007)
    delay = max(int(block) - 64, 0)
    wanted = following(beat(), np.pad(turns, (delay, 0))).audio[: len(turns), 0]
    assert error(following(beat(), turns, block=block).audio[:-512], wanted[:-512]) < -100


def test_it_has_no_delay_and_at_its_own_tempo_is_the_loop(tmp_path):
    x = beat()
    y = with_phasor(tmp_path, 1 / BAR, [x], seconds=1.9)
    assert error(y, x[: len(y)]) < -50
    assert replies(following(x, np.zeros(640), "latency"), "latency")[0][1:] == (0, 0)


def test_a_phase_that_stops_holds_the_sound_and_one_that_falls_plays_backwards(mode):
    x = np.concatenate([sine(0.5, hertz) for hertz in (300, 400, 500, 600)])
    turns = np.interp(clock(3.5), [0, 1.25, 2, 3.5], [0, 0.625, 0.625, -0.125])
    y = following(x, turns, mode).audio
    heard = [part(y, start, start + 0.15) for start in (0.2, 0.7, 1.5, 1.8, 2.4, 2.9, 3.33)]
    assert [pitch(each) for each in heard] == pytest.approx([300, 400, 500, 500, 400, 300, 600], abs=4)
    assert min(map(level, heard)) > level(x) - 9


@pytest.mark.parametrize("way", [1, -1])
def test_each_wrap_of_the_phase_is_a_lap_and_a_leap_is_none(way):
    result = following(sine(1), 0.5 + way * (2 * clock(1.5) - 0.25 * (clock(1.5) > 0.5)), "report 1e6")
    assert replies(result, "lap") == [pytest.approx(lap, abs=0.004) for lap in [(0.25, 1), (0.875, 2), (1.375, 3)]]


def test_a_wrap_and_a_leap_make_no_click():
    turns = 1.7 * clock(2) + 0.31 * (clock(2) > 1.0003)
    assert clicks(following(sine(0.777), turns).audio) < -60


@pytest.mark.parametrize("at", [0.7, 0.70071, 1.9985, 1.9995, 2.0006, 2.0015])
def test_a_restart_of_the_phase_plays_the_downbeat_once(at):
    x, time = ticks([0, 0.5], BAR), clock(2.3)
    y = following(x, np.where(time < at, time, time - time[time >= at][0]) / BAR).audio[:, 0]
    assert hit_times(part(y, at - 0.05, at + 0.05)) == pytest.approx([0.05], abs=0.0016)
    assert db(np.sum(part(y, at - 0.05, at + 0.05) ** 2) / np.sum(x[:4000] ** 2)) == pytest.approx(0, abs=1)


def test_a_phase_that_sets_out_from_rest_plays_the_downbeat():
    x = ticks([0, 0.5], BAR)
    y = following(x, np.maximum(clock(1) - 0.5, 0) * 0.6).audio
    assert level(part(y, 0.5, 0.51)) == pytest.approx(level(x[:441]), abs=0.5)


@pytest.mark.parametrize("message, hertz", [("looprange 500 1500", [400, 500]), ("play 1000 2000", [500, 600]),
                                            ("play 1000 0", [400, 300])])
def test_the_phase_spans_the_loop_or_the_range(message, hertz):
    x = np.concatenate([sine(0.5, each) for each in (300, 400, 500, 600)])
    y = following(x, clock(2), message).audio
    assert [pitch(part(y, start, start + 0.3)) for start in (0.1, 0.6, 1.1, 1.6)] == pytest.approx(2 * hertz, abs=2)


def test_a_bad_phase_is_held_off_with_one_error():
    turns = 0.4 * clock(3) % 1
    spoilt = np.where((np.arange(len(turns)) % 6400 < 70) & (turns > 0.1), np.where(turns < 0.5, np.nan, 7), turns)
    result = play(sine(2), 3, flags="-sync", inputs=[None, spoilt])
    assert len(result.errors) == 1 and "phase inlet takes numbers from 0 to 1" in result.errors[0]
    assert clicks(result.audio) < -60 and level(part(result.audio, 2.6, 3)) == pytest.approx(level(sine(1)), abs=0.5)


def test_noise_for_a_phase_is_survived(mode):
    y = following(sine(1), 5 * noise(0.5), mode).audio
    assert np.abs(y).max() < 1.5 and level(y) > -30


@pytest.mark.parametrize("script, flags", [
    (["duration 1700", "play"], ""), (["play 200 500", "duration 1700"], ""), (["duration 1700", "play 900 100"], ""),
    (["play"], "-duration 1700"), (["duration 1700", "play", "sourcerate 32000"], ""),
    (["sourcerate 32000", "duration 1700", "play"], ""),
    (["duration 300", "stretch 1.7", "play"], ""), (["duration 850", "duration 0", "play 0 2000"], "")])
def test_the_range_lasts_its_duration(script, flags, mode):
    result = play(sine(1), 2, mode, *script, flags=flags)
    assert not result.errors and replies(result, "done") == [pytest.approx((1.7,), abs=0.005)]


def test_the_loop_lasts_its_duration_and_runs_out_at_that_speed():
    result = play(sine(1), 4, "looprange 0 250", "duration 500", "loop 1", "report 1e6", "play", (1.75, "loop 0"))
    assert [time for time, _ in replies(result, "lap")] == pytest.approx([0.5, 1, 1.5], abs=0.005)
    assert replies(result, "done") == [pytest.approx((3.5,), abs=0.005)]


def test_a_duration_ramps_and_is_rendered():
    result = play(sine(2), 1.2, "play", "duration 8000 1000", (1, "position"), (1, "duration 3000"), (1, "render out"),
                  arrays={"out": np.ones(9)})
    assert replies(result, "position")[0][1] == pytest.approx(625, abs=2)
    result = play(sine(0.5), 3, "duration 1234", "render out", arrays={"out": np.ones(9)}, read_back=["out"])
    assert len(result.arrays["out"]) == round(1.234 * RATE)


@pytest.mark.parametrize("flags, reason", [
    ("-sync -scrub", "choose one"), ("-live -sync", "cannot go with -live"), ("-sync -duration 5", "comes from the"),
    ("-scrub -duration 5", "comes from the"), ("-duration 5 -stretch 2", "choose one"),
    ("-scrub -looprange 1 2", "no loop"), ("-looprange 2 2", "different")])
def test_flags_that_cannot_go_together_are_refused_with_the_reason(flags, reason):
    with pytest.raises(harness.PdFailed, match=f"pvtsm~: .*{reason}"):
        harness.run(f"pvtsm~ {flags}", 0.01)


def test_messages_that_would_move_a_synced_playhead_are_refused():
    messages = ["position 5", "timemap 1 2", "duration 5"]
    result = following(sine(1), clock(0.1), *messages)
    assert len(result.errors) == len(messages) and all("-sync" in line for line in result.errors)


def test_a_hit_over_a_bass_note_is_on_time():
    places = 0.1 + 0.213 * np.arange(8)
    y = following(0.4 * ticks(places, 2) + sine(2, 55), clock(3) / 3).audio[:, 0]
    assert hit_times(y[1000:]) + 1000 / RATE == pytest.approx(1.5 * places, abs=0.0015)


@pytest.mark.parametrize("setting", ["transpose 5", "transpose -7", "sourcerate 48000", "formantshift 2"])
def test_hits_keep_their_time_at_another_pitch(setting):
    turns = turns_at(steps(1, 6) / BAR)
    heard = hit_times(following(ticks(PLACES, BAR), turns, setting).audio)
    wanted = np.searchsorted(turns, (np.arange(5)[:, None] + PLACES / BAR).ravel()) / RATE
    assert len(heard) > 25 and heard == pytest.approx(wanted[: len(heard)], abs=0.0015)
