"""The recipes that play arrays and files: the player, the sampler, the loop and the slicer."""

import numpy as np
import pytest
import soundfile as sf

import harness
from files import sampler_wav
from harness import RATE
from help_tools import HELP, amplitude, recipe
from measures import clicks, error, hit_errors, hit_times, level, part, pitch
from signals import clock, noise, recording, replies, sine, ticks, timed
from test_pvtsm_sync import BAR, PLACES, beat

PLAYERS = ["player", "sampler", "loop", "slicer"]
START = {"player": ["play"], "sampler": ["60 127"], "loop": ["tempo 240", "play"], "slicer": ["0"]}


def playing(name, x, seconds, *script, **options):
    return recipe(name, seconds, "set a", *script, arrays={"a": x}, **options)


def announced(result):
    """The rate and the length of each new sound."""
    return [event.atoms[2:] for event in result.events if event.atoms[0] == "sound"]


@pytest.mark.parametrize("name", PLAYERS)
@pytest.mark.parametrize("tones, file_rate, rate", [((440, 660), 32000, 44100), ((440,), 96000, 48000)])
def test_a_file_plays_in_tune_on_both_sides(tmp_path, name, tones, file_rate, rate):
    sf.write(tmp_path / "mon été.wav", np.stack([sine(1, hertz, file_rate) for hertz in tones], 1), file_rate)
    result = recipe(name, 1, f"open {tmp_path}/mon\\ été.wav", *((0.2, go) for go in START[name]), rate=rate)
    assert not result.console and not part(result.audio, 0, 0.19, rate).any()
    assert [pitch(side, rate) for side in part(result.audio, 0.3, 0.9, rate).T] == pytest.approx(
        [tones[0], tones[-1]], abs=0.2)
    assert announced(result) == [[str(file_rate), "1000"]]


@pytest.mark.parametrize("name", PLAYERS)
def test_the_argument_names_a_file_beside_the_users_patch(tmp_path, name):
    (tmp_path / "sounds").mkdir()
    sf.write(tmp_path / "sounds/tone.wav", sine(1, 440, 32000), 32000)
    patch = harness.Patch()
    box = patch.chain("inlet", f"pvtsm-{name}~ tone.wav", "outlet~")[1]
    patch.connect(box, 2, patch.add("outlet", x=10))
    (tmp_path / "sounds/mine.pd").write_text(patch.text())
    result = harness.run("sounds/mine", 0.6, [(0.1, go) for go in START[name]], signal_outlets=1, message_outlets=[1],
                         paths=[str(tmp_path), str(HELP)])
    assert not result.console and pitch(part(result.audio, 0.2, 0.6)) == pytest.approx(440, abs=0.2)
    assert announced(result) == [["32000", "1000"]]


@pytest.mark.parametrize("refused", [0, 2e6])
def test_a_rate_that_is_refused_leaves_the_slices(refused):
    result = playing("slicer", ticks([0.1, 0.4], 1), 1, (0.3, f"sourcerate {refused}"), (0.6, "set a"))
    assert len(result.errors) == 1 and announced(result) == 2 * [["44100", "1000"]]
    assert replies(result, "slices")[-1][1] == 2


def test_a_file_that_cannot_be_read_leaves_the_sound_playing(tmp_path):
    x = noise(1)
    sf.write(tmp_path / "good.wav", x, RATE, "FLOAT")
    (tmp_path / "bad.wav").write_text("not a sound")
    result = recipe("player", 1, f"open {tmp_path}/good.wav", "play", (0.3, "open missing.wav"),
                    (0.6, f"open {tmp_path}/bad.wav"))
    assert len(result.errors) == 2 and error(result.audio[:, 1], x) < -80


def test_the_player_passes_on_messages_and_replies():
    result = playing("player", sine(0.5), 1.2, "stretch 2", "transpose 12", "play")
    assert pitch(part(result.audio[:, 0], 0.2, 0.9)) == pytest.approx(880, abs=0.5)
    assert replies(result, "done")[0][0] == pytest.approx(1, abs=0.01)


def test_a_click_on_the_players_waveform_plays_from_there(tmp_path):
    (tmp_path / "player.pd").write_text((HELP / "pvtsm-player~.pd").read_text().replace("\\$0", "7"))
    x, clicked = noise(2), {0.2: 1.5, 0.5: 0.3, 1.2: 0.9}
    script = ["set a", (0.9, "stop"), *((when, f";7-seek position {1000 * at}") for when, at in clicked.items())]
    y = harness.run("player", 1.5, timed(["exact 1", *script]), arrays={"a": x}, signal_outlets=1,
                    paths=[str(tmp_path), str(HELP)]).audio
    for when, at in clicked.items():
        assert error(part(y, when + 0.02, when + 0.25), part(x, at + 0.02, at + 0.25)) < -60


def test_the_waveform_shows_the_sound_its_onsets_and_the_playhead(tmp_path):
    (tmp_path / "wave.pd").write_text((HELP / "pvtsm-wave.pd").read_text().replace("\\$0", "7"))
    patch = harness.Patch()
    patch.connect(patch.chain("r 7-playhead", "route set")[1], 0, patch.add("outlet", x=10))
    patch.chain("inlet", "wave", "outlet")
    (tmp_path / "seen.pd").write_text(patch.text())
    x = noise(2) * clock(2)
    script = ["sound a 44100 2000", "onsets 100 1500", "position 500", (0.1, ";7-drag 0.75"), (0.2, "position 1600"),
              (0.5, "position 1800")]
    result = harness.run("seen", 0.6, timed(script), arrays={"a": x}, message_outlets=[0, 1],
                         read_back=["7-peaks", "7-marks"], paths=[str(tmp_path)])
    columns = [x[int(i * len(x) / 500):][:len(x) // 500] for i in range(500)]
    outline = np.ravel([(column.max(), column.min()) for column in columns])
    assert error(result.arrays["7-peaks"], 0.9 * outline / abs(outline).max()) < -60 and not result.errors
    assert list(np.flatnonzero(result.arrays["7-marks"]) // 2) == [25, 375]
    assert [event.atoms for event in result.events] == [["0.25"], ["position", "1500"], ["0.9"]]


def note(seconds=1.0):
    """Middle C, which dies away after its first half."""
    return 0.4 * sine(seconds, 261.6256) * np.interp(clock(seconds), [0, 0.005, seconds / 2, seconds], [0, 1, 1, 0])


LOOP = "looprange 100 405.78"  # eighty periods


def test_the_sampler_holds_eight_notes_for_as_long_as_their_keys():
    keys = [48, 53, 57, 60, 64, 67, 71, 76]
    script = [*(f"{key} 127" for key in keys), *((3, f"{key} 0") for key in keys[1:]), (4, "stop")]
    result = playing("sampler", note(), 5, LOOP, *script)
    held, last = part(result.audio, 2, 3), part(result.audio, 3.4, 4)
    assert [amplitude(held, key) for key in keys] == pytest.approx(8 * [0.2], rel=0.1)
    assert amplitude(last, keys[0]) > 0.18 and max(amplitude(last, key) for key in keys[1:]) < 0.001
    assert not part(result.audio, 4.35, 5).any() and clicks(result.audio[:, 0]) < -60 and not result.console


def test_a_samplers_note_starts_whole_on_its_sample_and_follows_velocity():
    x = ticks([0], 0.2)
    y = playing("sampler", x, 1.3, "root 72", (0.1, "72 127"), (0.3, "72 0"), (1, "72 63.5")).audio[:, 0]
    assert error(part(y, 0.1, 0.3), x) < -60 and error(part(y, 1, 1.2), x / 4) < -60


def test_with_no_loop_a_note_plays_once_and_release_sets_its_fade():
    y = playing("sampler", note(), 3, "release 50", "60 127", (1.5, "60 0"), (2, "60 127"), (2.2, "60 0")).audio[:, 0]
    assert error(part(y, 0, 1), note()) < -60 and not part(y, 1.05, 2).any()
    assert part(y, 2.22, 2.24).any() and not part(y, 2.26, 3).any()


def test_a_ninth_note_takes_the_oldest_voice_without_a_click():
    keys = [48, 53, 57, 60, 64, 67, 71, 76, 55]
    y = playing("sampler", note(), 3, LOOP, *((0.1 * i, f"{key} {127 - 5 * i}") for i, key in enumerate(keys))).audio
    assert amplitude(part(y, 2, 3), keys[0]) < 0.001 < 0.05 < min(amplitude(part(y, 2, 3), key) for key in keys[1:])
    assert clicks(y[:, 0]) < -55


@pytest.mark.parametrize("tempos", [{0: 120}, {0: 77}, {0: 100, 1.3: 170, 2.9: 63, 3.05: 132}], ids=str)
def test_the_loops_hits_fall_on_the_tempo(tempos):
    start, seconds, x = 0.1003, 8, beat()
    result = playing("loop", x, seconds, *((when, f"tempo {tempo}") for when, tempo in tempos.items()), (start, "play"))
    tempo = np.array(list(tempos.values()))[np.searchsorted(list(tempos), clock(seconds), "right") - 1]
    beats = np.cumsum(tempo * (clock(seconds) >= start)) / 60 / RATE
    first = round(start * RATE)
    late, off = hit_errors(result.audio[first:, 0], x, beats[first:] / 4, PLACES)
    assert len(late) >= 18 and abs(late[1:]).max() < 1.5 and abs(late[0]) < 5 and abs(off).max() < 1.5
    times, counts = np.transpose(replies(result, "beat"))
    assert list(counts) == [i % 4 for i in range(len(counts))]
    assert np.interp(times, clock(seconds), beats) == pytest.approx(np.arange(len(times)), abs=0.001)


def test_the_loop_keeps_pds_time_for_minutes_and_starts_again_from_its_downbeat():
    bar, bars = 3 * 60 / 97, 100
    script = ["beats 3.5", "tempo 97", "1", ((bars + 0.3) * bar, "0"), (bars * bar + 1, "bang")]
    found = hit_times(playing("loop", ticks([0], BAR), bars * bar + 1.5, *script).audio[:, 0])
    assert found == pytest.approx([*(bar * np.arange(bars + 1)), bars * bar + 1], abs=0.001)


def test_the_slicer_plays_each_hit_alone_on_its_sample():
    times = [0.05, 0.3, 0.42, 0.8]
    x, order = ticks(times, 1), [2, 0, 3, 5, -1]
    result = playing("slicer", x, 3.5, *((0.5 + 0.6 * i, str(number)) for i, number in enumerate(order)))
    onsets = np.array(replies(result, "onsets")[0][1:]) / 1000
    assert onsets == pytest.approx(times, abs=0.001) and replies(result, "slices")[-1][1] == 4
    y = result.audio[:, 0]
    assert hit_times(y) == pytest.approx(0.5 + 0.6 * np.arange(5), abs=0.001)
    for i, number in enumerate(order):
        assert abs(part(y, 0.5 + 0.6 * i, 1 + 0.6 * i)).max() == pytest.approx(
            abs(part(x, times[number % 4], times[number % 4] + 0.1)).max(), rel=0.01)


def test_slices_in_their_order_rebuild_a_recorded_loop():
    x = recording("loop_amen.flac")
    onsets = np.array(replies(playing("slicer", x, 0.5), "onsets")[0][1:]) / 1000
    y = playing("slicer", x, 2.5, *((0.5 + when, str(i)) for i, when in enumerate(onsets))).audio[:, 0]
    assert len(onsets) >= 8 and level(part(y, 0.51, 2.2) - part(x, 0.01, 1.7)) < level(x) - 40


def test_the_slicer_cuts_again_when_a_setting_changes_and_takes_silence_for_one_slice():
    result = playing("slicer", ticks([0.1, 0.2, 0.6], 1), 1.5, (0.5, "mingap 200"), (1, ";a const 0"), (1, "set a"))
    assert [count for _, count in replies(result, "slices")] == [1, 3, 2, 1, 1] and not result.console
    assert not recipe("slicer", 0.2, "sensitivity 0.7").console


def sounding(y, since, keys):
    return [amplitude(part(y, since, since + 0.3), key) > 0.1 for key in keys]


def test_bend_and_transpose_move_a_whole_chord():
    script = ["60 127", "64 127", "67 127", (0.5, "transpose 1"), (1, "bend -3"), (1.5, "72 127"), (2, "bend 48")]
    result = playing("sampler", note(), 2.1, LOOP, *script)
    for since, keys in (0.1, [60, 64, 67]), (0.6, [61, 65, 68]), (1.1, [58, 62, 65]), (1.6, [58, 62, 65, 70]):
        assert all(sounding(result.audio, since, keys))
    assert not result.console


def test_the_pedal_holds_notes_until_it_is_lifted_or_all_are_stopped():
    script = ["release 20", "60 127", "64 127", "pedal 127", (0.1, "60 0"), (0.6, "pedal 0"), (1.1, "pedal 1"),
              (1.1, "64 0"), (1.1, "67 127"), (1.6, "stop")]
    y = playing("sampler", note(), 2, LOOP, *script).audio
    assert [sounding(y, since, [60, 64, 67]) for since in (0.25, 0.7, 1.2)] == [
        [True, True, False], [False, True, False], [False, True, True]] and not part(y, 1.7, 2).any()


def test_a_key_that_is_repeated_under_the_pedal_takes_no_other_voice():
    taps = [(0.1 + 0.05 * i + t, f"72 {velocity}") for i in range(10) for t, velocity in ((0, 100), (0.02, 0))]
    y = playing("sampler", note(), 1.1, LOOP, "release 10", "pedal 1", "48 127", "48 0", *taps).audio
    assert sounding(y, 0.8, [48, 72]) == [True, True]


def test_a_glide_goes_on_through_a_bend_and_takes_in_new_notes():
    y = playing("sampler", note(), 0.6, LOOP, "transpose 12 1000", (0.3, "60 127"), (0.4, "bend 0")).audio[:, 0]
    assert pitch(part(y, 0.47, 0.53)) == pytest.approx(261.63 * 2 ** 0.5, rel=0.02)


def test_attack_fades_a_note_in_also_in_a_voice_that_was_sounding():
    script = ["attack 400", *((0.5 * i, "60 127") for i in range(9)), *((0.5 * i + 0.48, "60 0") for i in range(8))]
    y = playing("sampler", note(), 4.5, LOOP, "release 10", *script).audio[:, 0]
    for start in 0, 4:
        assert [abs(part(y, start + t - 0.005, start + t)).max() for t in (0.1, 0.2, 0.45)] == pytest.approx(
            [0.05, 0.1, 0.2], rel=0.1)


@pytest.mark.parametrize("script, hertz, lasts", [
    ([], 440, True), (["root 45"], 880, True), (["looprange"], 440, False), (["open plain.wav"], 370, False)])
def test_a_files_own_loop_and_root_are_used_unless_set(tmp_path, script, hertz, lasts):
    (tmp_path / "marked.wav").write_bytes(sampler_wav(sine(0.5)))
    sf.write(tmp_path / "plain.wav", sine(0.5), RATE)
    for order in [script + ["open marked.wav"]] * ("open" not in str(script)) + [["open marked.wav", *script]]:
        messages = [message.replace("open ", f"open {tmp_path}/") for message in order]
        y = recipe("sampler", 1, *messages, "57 127").audio[:, 0]
        assert pitch(part(y, 0.05, 0.4)) == pytest.approx(hertz, abs=1) and part(y, 0.6, 1).any() == lasts


@pytest.mark.parametrize("seconds, tempo, beats", [(2, 120, 4), (2, 169, 4), (2, 171, 8), (7.4, 90, 8), (0.2, 60, 1)])
def test_beats_auto_needs_the_least_stretch(seconds, tempo, beats):
    lap = 60 * beats / tempo
    result = playing("loop", ticks([0.05], seconds), 1.5 * lap, "beats auto", f"tempo {tempo}", "play")
    assert replies(result, "beats")[-1][1] == beats and not result.console
    assert np.diff(hit_times(result.audio[:, 0])) == pytest.approx([lap], abs=0.002)


def test_beats_auto_holds_through_a_change_of_tempo_and_ends_with_a_number():
    script = ["beats auto", "play", (0.1, "tempo 240"), (0.2, "play"), (0.3, "beats 3"), (0.4, "play")]
    assert [(round(when, 1), n) for when, n in replies(playing("loop", noise(2), 0.5, *script), "beats")] == [
        (0, 4), (0.2, 8)]
