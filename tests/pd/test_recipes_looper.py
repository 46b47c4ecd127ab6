"""The looper: its pedal, overdubs, layers and files."""

import numpy as np
import pytest
import soundfile as sf

import harness
from files import written
from harness import RATE
from help_tools import amplitude, recipe
from measures import clicks, error, hit_times, level, part, pitch
from signals import clock, noise, replies, sine, ticks, timed
from test_recipes_live import hearing

SECOND = [(0.5, "record"), (1.5, "play")]  # laps begin at 1.5 s, 2.5 s and so on


@pytest.mark.parametrize("record, play, stop", [("record", "play", "stop"), ("bang", "bang", "bang")])
def test_the_looper_repeats_what_lay_between_two_presses(record, play, stop):
    x = noise(5)
    result = hearing("looper", x, (0.5, record), (1.3, play), (4.5, stop))
    y = result.audio[:, 0]
    assert not part(y, 0, 1.299).any() and not part(y, 4.52, 5).any() and not result.console
    for lap in range(4):
        assert error(part(y, 1.32 + 0.8 * lap, 2.07 + 0.8 * lap), part(x, 0.52, 1.27)) < -60
    assert [state for _, state in replies(result, "state")] == [1, 2, 0]


def test_a_loop_plays_on_until_the_next_is_closed_and_has_no_click():
    x = np.concatenate([sine(2, 300), sine(4, 500)])
    y = hearing("looper", x, (0.5, "record"), (1.234, "play"), (2.5, "record"), (3.777, "play"), (4, "play"),
                (5, "transpose 12")).audio[:, 0]
    assert [pitch(part(y, t, t + 0.4)) for t in (2.8, 4.2, 5.3)] == pytest.approx([300, 500, 1000], abs=2)
    assert clicks(y) < -55


def test_the_looper_can_take_the_past_and_closes_a_loop_after_a_minute():
    y = hearing("looper", ticks([0.7], 3), (0.1, "record"), (1, "last 500"), (2, "play")).audio[:, 0]
    assert hit_times(y) == pytest.approx([1.2, 1.7, 2.2, 2.7], abs=0.001)
    y = hearing("looper", ticks([0.7], 61), (0.5, "record")).audio[:, 0]
    assert hit_times(y) == pytest.approx([60.7], abs=0.001)


def states(result):
    return [state for _, state in replies(result, "state")]


@pytest.mark.parametrize("message", [
    "loop 0", "position 0", "buffer 120000", "buffer 100", "catchup", "clear", "resume", "play 500 0", "speed 100",
    "duration 0", "delay 12", "mode sms", "undo", "set a", "cancel", "exact 0", "looprange 9000 8000"])
def test_no_message_puts_the_input_on_the_output(message):
    x = np.concatenate([np.zeros(2 * RATE), noise(2)])
    script = [*SECOND, (2.1, message), (3, "stop"), (3.1, message), (3.2, "resume"), (3.4, "play")]
    assert not hearing("looper", x, *script).audio.any()


def test_a_loop_outlives_a_stop_a_new_buffer_and_its_own_end():
    x = noise(8)
    script = [(2, "stop"), (2.2, "buffer 120000"), (2.5, "play"), (3.6, "loop 0"), (5, "loop 1"), (5, "play"),
              (5.2, "position 500"), (6, "looprange 300 100")]
    result = hearing("looper", x, *SECOND, *script)
    y = result.audio[:, 0]
    assert error(part(y, 3.52, 4.48), part(x, 0.52, 1.48)) < -80 and not part(y, 4.52, 4.99).any()
    assert error(part(y, 5.22, 5.6), part(x, 1.02, 1.4)) < -80 and error(part(y, 7.22, 7.38), part(x, 1.22, 1.38)) < -80
    assert states(result) == [1, 2, 0, 2, 0, 2] and not result.console


@pytest.mark.parametrize("message", ["resume", "play", "overdub 1"])
def test_a_paused_loop_goes_on_from_where_it_was(message):
    x = noise(3)
    y = hearing("looper", x, *SECOND, (1.7, "pause"), (2, message)).audio[:, 0]
    assert not part(y, 1.72, 1.99).any() and error(part(y, 2.02, 2.5), part(x, 0.72, 1.2)) < -80


def test_the_buffer_is_the_longest_recording():
    result = hearing("looper", ticks([0.7], 4), (0.5, "record"), (1, "buffer 2000"))
    assert hit_times(result.audio[:, 0]) == pytest.approx([2.7], abs=0.001) and states(result) == [1, 2]


@pytest.mark.parametrize("offset, block", [(0, ""), (10, ""), (230, ""), (10, "16"), (10, "1024")])
def test_an_overdub_lands_on_its_sample(offset, block):
    x, late = noise(5), offset / 1000
    result = hearing("looper", x, f"offset {offset}", *SECOND, (1.9, "overdub 1"), (2.7, "overdub 0"), block=block)
    y = result.audio[960 if block == "1024" else 0:, 0]
    assert error(part(y, 3.9, 4.48), part(x, 0.9, 1.48) + part(x, 1.9 + late, 2.48 + late)) < -80
    out = 0.67 if block == "1024" else 0.7  # a punch comes at the start of its block
    assert error(part(y, 3.52, 3 + out), part(x, 0.52, out) + part(x, 2.52 + late, 2 + out + late)) < -80
    assert error(part(y, 3.72, 3.86), part(x, 0.72, 0.86)) < -80 and states(result) == [1, 2, 3, 2]


@pytest.mark.parametrize("speed, ramp, semitones", [(0.5, 0, 0), (0.8, 0, 0), (1.37, 0, 0), (2, 0, 0), (1, 0, 7),
                                                    (1, 0, -12), (0.75, 0, 5), (0.6, 1.5, 0)])
def test_an_overdub_at_another_speed_or_pitch_lands_where_it_was_heard(speed, ramp, semitones):
    places, t = np.array([0.23, 0.6, 0.95, 1.7]), clock(5)
    heard = 2.5 + np.interp(places, np.cumsum(np.interp(t, [-1e-9, ramp], [1, speed])) / RATE, t + 1 / RATE)
    script = ["offset 20", (0.5, "record"), (2.5, "play"), (2.5, f"speed {speed} {1000 * ramp}"),
              (2.5, f"transpose {semitones}"), (2.55, "overdub 1"), (heard[3] + 0.1, "overdub 0"), (7.9, "stop"),
              (8, "speed 1"), (8, "transpose 0"), (8, "play")]
    result = hearing("looper", ticks(heard + 0.02, 10), *script)
    late = hit_times(part(result.audio[:, 0], 8, 10), gap=0.1) - hit_times(ticks(places, 2))
    assert late * RATE == pytest.approx(np.zeros(4), abs=90 if ramp else 4) and not result.console


def test_turning_round_in_an_overdub_loses_nothing():
    x = np.concatenate([np.zeros(2 * RATE), noise(4)])
    script = [(2.6, "overdub 1"), (3, "speed -1"), (3, "overdub 0"), (3.9, "stop"), (4, "speed 1"), (4, "play")]
    y = hearing("looper", x, *SECOND, *script).audio[:, 0]
    assert error(part(y, 4.1, 4.49), part(x, 2.6, 2.99)) < -80


@pytest.mark.parametrize("change", [[], ["speed 0.7"], ["transpose 5"], ["speed -1.5", "transpose -4"]], ids=str)
def test_an_overdub_comes_round_as_it_was_played_with_no_click(change):
    x = np.concatenate([np.zeros(2 * RATE), sine(5, 470)])
    lap = 1 / abs(float(change[0][6:])) if "speed" in str(change) else 1
    script = [(2.31, "overdub 1"), (2.77, "overdub 0"), (4, "feedback 0.5"), (4.1, "overdub 1"), (4.5, "position 100"),
              (4.6, "speed -0.9"), (5, "pause"), (5.1, "resume"), (5.3, "undo"), (6, "redo")]
    y = hearing("looper", x, *change, *SECOND, *script).audio[:, 0]
    again = part(y, 2.4 + lap, 2.7 + lap)
    assert pitch(again) == pytest.approx(470, abs=0.5) and level(again) == pytest.approx(level(sine(1)), abs=0.5)
    assert clicks(y) < -60


@pytest.mark.parametrize("speed", [1, 0.8])
@pytest.mark.parametrize("ms", [420, 510, 620, 750])
def test_a_short_loop_of_a_held_tone_does_not_click_while_it_is_overdubbed(ms, speed):
    x = 0.1 * np.concatenate([sine(1.3, 313), sine(3, 470)])
    y = hearing("looper", x, f"speed {speed}", (1.25, f"last {ms}"), (1.5, "overdub 1"), (3.5, "overdub 0")).audio
    assert clicks(y[:, 0], 1.4) < -55 and amplitude(part(y, 2.3, 3.3)[:, None], 70.14) > 0.01


def test_feedback_is_the_share_of_the_old_loop_that_an_overdub_keeps():
    x = np.concatenate([noise(1.5), np.zeros(4 * RATE)])
    y = hearing("looper", x, "feedback 0.5", *SECOND, (1.5, "overdub 1"), (3.5, "overdub 0")).audio[:, 0]
    for lap, share in enumerate([1, 0.5, 0.25, 0.25]):
        assert error(part(y, 1.53 + lap, 2.47 + lap), share * part(x, 0.53, 1.47)) < -80


def test_sixteen_layers_are_undone_and_redone_exactly():
    x, lap = noise(29), 0.5
    punches = [(1.05 + lap * i + t, f"overdub {on}") for i in range(17) for t, on in ((0, 1), (0.3, 0))]
    steps = [(10 + lap * i, "undo") for i in range(17)] + [(19 + lap * i, "redo") for i in range(17)]
    result = hearing("looper", x, (0.5, "record"), (1, "play"), *punches, *steps)

    def layer(at):
        return part(result.audio[:, 0], at + 0.06, at + 0.34)
    for i in range(16):
        assert error(layer(10 + lap * i), layer(9 - lap * i)) < -110 > error(layer(19 + lap * i), layer(2 + lap * i))
    assert error(layer(9.5), layer(9)) > -20 and len(result.errors) == 2


def test_undo_brings_back_the_loop_before_and_quick_punches_lose_nothing():
    x = noise(7)
    script = [(1.6, "overdub 1"), (1.8, "overdub 0"), (1.83, "overdub 1"), (2, "undo"), (2.01, "redo"), (3, "last 333"),
              (4, "undo"), (5, "undo")]
    y = hearing("looper", x, *SECOND, *script).audio[:, 0]
    both = part(x, 0.5, 1.5) + part(x, 1.5, 2.5)
    assert error(part(y, 4.1, 4.3), part(both, 0.1, 0.3)) < -80 > error(part(y, 4.35, 4.49), part(both, 0.35, 0.49))
    assert error(part(y, 5.1, 5.3), part(both, 0.1, 0.3)) < -80 > error(part(y, 5.35, 5.9), part(x, 0.85, 1.4))


@pytest.mark.parametrize("change, records", [("speed 0.0625", True), ("speed 0.06", False), ("speed 8", True),
                                             ("speed 8.1", False), ("freeze 1", False)])
def test_an_overdub_that_cannot_be_made_is_told(change, records):
    x = np.concatenate([np.zeros(2 * RATE), sine(4)])
    script = [(2.2, change), (2.3, "overdub 1"), (3.5, "overdub 0"), (4, "speed 1"), (4, "freeze 0")]
    result = hearing("looper", x, *SECOND, *script)
    assert part(result.audio, 4.5, 6).any() == records and len(result.errors) == 1 - records


def test_a_saved_loop_opens_whole_in_stereo(tmp_path):
    x = np.c_[noise(4), noise(4)[::-1]]
    script = [(1.6, "overdub 1"), (2, f"save {tmp_path}/loop.wav"), (2.2, "overdub 0"), (2.2, "transpose 3")]
    result = recipe("looper2", 4, *SECOND, *script, inputs=list(x.T))
    saved, rate = sf.read(tmp_path / "loop.wav")
    assert (len(saved), rate) == (RATE, RATE) and replies(result, "saved")[0][1] == 1000 and not result.console
    for since, until, wanted in (0, 0.08, x), (0.11, 0.69, x + np.roll(x, -RATE, 0)), (0.72, 1, x):
        assert error(part(saved, since, until), part(wanted, 0.5 + since, 0.5 + until)) < -100
    y = recipe("looper2", 2, f"open {tmp_path}/loop.wav", "play").audio
    assert error(part(y, 1.02, 1.98), part(saved, 0.02, 0.98)) < -100


@pytest.mark.parametrize("opens, files", [(False, ["a.wav", "b.wav"]), (True, ["a.wav", "a.wav"])])
def test_the_last_file_that_is_told_is_the_last_that_was_asked_for(tmp_path, opens, files):
    path = written(tmp_path / "a.wav", sine(0.2))
    script = [f"open {path}", f"save {tmp_path}/b.wav", *[f"open {path}"] * opens]
    events = harness.run("pvtsm~ -looper -wait", 1, timed(script), signal_outlets=1, message_outlets=[1]).events
    assert [event.atoms[1][-5:] for event in events if event.atoms[0] == "file"] == files
    assert events[-1].atoms == ["saved", "200"]


def test_a_file_at_another_rate_is_mixed_to_mono_and_overdubbed_in_tune(tmp_path):
    path = written(tmp_path / "a.flac", np.c_[sine(1, 300, 32000), -sine(1, 300, 32000)], 32000)
    y = hearing("looper", sine(3, 470), f"open {path}", "play", (0.2, "overdub 1"), (0.8, "overdub 0")).audio[:, 0]
    assert abs(part(y, 0, 1.1)).max() < 1e-4 and pitch(part(y, 2.25, 2.75)) == pytest.approx(470, abs=0.5)


def test_the_looper_says_what_it_lacks():
    result = hearing("looper", sine(0.1), "play", "overdub 1", "undo", "redo", "save a.wav", "last x", "overdub")
    assert len(result.errors) == 7 and not result.events
    assert len(harness.run("pvtsm~", 0.01, timed(["record", "undo"]), signal_outlets=1).errors) == 2


@pytest.mark.parametrize("ms", [0.5, 2, 11, 12])
def test_replacing_a_tiny_loop_does_not_blow_up(ms):
    script = [(1.6, f"looprange {100 + ms} 100"), (1.7, "overdub 1")]
    x = noise(4)
    assert abs(hearing("looper", x, "feedback 0", *SECOND, *script).audio).max() < 2 * abs(x).max()
