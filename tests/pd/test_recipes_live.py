"""The recipes for live input: the harmoniser, the sustain pedal and pitch correction."""

import numpy as np
import pytest
from scipy import signal

import harness
from harness import RATE
from help_tools import HELP, amplitude, recipe
from measures import clicks, hit_times, level, part, pitch
from signals import clock, convert, harmonics, hits, noise, recording, replies, sine, ticks, timed


def hearing(name, x, *script, outlets=1, **options):
    return recipe(name, len(x) / options.get("rate", RATE), *script, inputs=[x], outlets=outlets, **options)


def sung(pitches):
    return harmonics(440 * 2 ** ((pitches - 69) / 12), 0.15 / np.arange(1, 13), 1)


def test_the_harmoniser_sings_four_intervals_and_rests_the_others():
    x = sung(np.full(3 * RATE, 57.0))
    result = hearing("harmoniser", x, (0.2, "intervals 3 7 -5 10"), (1.2, "intervals 4"), (2.2, "stop"), outlets=3)
    y = result.audio[:, :2].sum(1, keepdims=True)
    assert min(amplitude(part(y, 0.5, 1.2)[:, None], key) for key in (60, 64, 52, 67)) > 0.05
    alone = part(y, 1.5, 2.2)
    assert 12 * np.log2(pitch(alone) / 220) == pytest.approx(4, abs=0.01) and amplitude(alone[:, None], 52) < 0.001
    assert not part(y, 0, 0.198).any() and not part(y, 2.25, 3).any() and not result.console


def test_the_harmony_comes_back_as_it_was_and_takes_a_negative_glide_for_none():
    script = ["glide -5", "intervals 2 9", (0.1, "intervals 4 7"), (0.2, "stop"), (0.5, "play")]
    result = hearing("harmoniser", sine(1.2, 220), *script, outlets=3)
    y = result.audio[:, :2].sum(1, keepdims=True)
    assert not part(y, 0.25, 0.49).any() and not result.console
    assert [amplitude(part(y, 0.7, 1.2)[:, None], key) > 0.01 for key in (57, 59, 61, 64)] == [False, False, True, True]


@pytest.mark.parametrize("rate", [44100, 48000])
def test_the_harmony_and_the_lead_are_both_12_ms_late(rate):
    x = convert(ticks([0.5], 1), RATE, rate)
    y = hearing("harmoniser", x, "intervals 4 7 -5 12", outlets=3, rate=rate).audio
    times = np.arange(len(x)) / rate
    late = [np.average(times, weights=each**2) - np.average(times, weights=x**2) for each in y.T]
    assert late == pytest.approx(3 * [0.012], abs=0.001)


def test_the_harmonisers_voices_come_change_and_go_without_a_click():
    script = [(0.3, "intervals 4 7"), (0.6, "intervals 5 9 12 -12"), (0.9, "glide 200"), (0.9, "intervals 3 99 7"),
              (1.3, "intervals"), (1.305, "intervals 2")]
    assert clicks(hearing("harmoniser", sine(1.6, 220), *script, outlets=3).audio[:, 0]) < -50


def harmony(x, *script, arguments=""):
    result = harness.run(f"pvtsm-harmoniser~ {arguments}", len(x) / RATE, timed(script), inputs=[x], signal_outlets=2,
                         paths=[str(HELP)])
    return result.audio.sum(1, keepdims=True), result.console


def test_the_harmonisers_arguments_are_up_to_eight_intervals():
    intervals = [-5, -3, -1, 2, 4, 6, 8, 10]
    y, console = harmony(sine(1.5, 440), (0.5, "intervals 1 2 3 4 5 6 7 8 9"), (0.5, "intervals 60"), (0.5, "glide x"),
                         (0.5, "formant x"), (1, "transpose 12"),
                         arguments=" ".join(map(str, intervals)) + " -formant 0")
    for since, key in (0.1, 69), (0.6, 69), (1.1, 81):
        assert min(amplitude(part(y, since, since + 0.4)[:, None], key + step) for step in intervals) > 0.4
    assert len(console) == 4


@pytest.mark.parametrize("key, off, depth, wanted", [(57, 0.3, 0, 64), (57, -0.3, 0, 52), (45, 0.3, 0, 57),
                                                     (69, -0.3, 0.3, 72), (52, 0.3, 0.2, 47)])
def test_a_key_sounds_in_tune_on_a_singer_who_is_not(key, off, depth, wanted):
    y, console = harmony(sung(key + off + depth * np.sin(2 * np.pi * 5.5 * clock(2))), (0.3, f"{wanted} 127"))
    assert cents_off(y[:, 0], wanted) < 5 and not console and not part(y, 0, 0.299).any() and part(y, 0.3, 0.36).any()


def test_keys_hold_through_a_melody_and_share_the_voices_with_intervals():
    x = harmonics(np.repeat([440, 493.88, 392], RATE), [0.2], 1)
    chord = [62, 64, 66, 68, 70, 72, 74, 76]
    script = ["60 127", "65 64", (1.5, "60 0"), *((2, f"{key} 127") for key in chord), (2.4, "62 0"), (2.8, "stop")]
    y, console = harmony(x, *script, arguments="12 -formant 0")

    def loud(since):
        return [key for key in range(55, 86) if amplitude(part(y, since, since + 0.3)[:, None], key) > 0.03]
    assert [loud(t) for t in (0.5, 1.1, 1.65, 2.08)] == [[60, 65, 81], [60, 65, 83], [65, 83], chord]
    assert loud(2.5) == chord[1:] and not part(y, 2.85, 3).any() and not console
    soft, hard = (amplitude(part(y, 0.5, 1)[:, None], key) for key in (65, 60))
    assert soft / hard == pytest.approx(0.25, rel=0.2)


def test_a_key_that_is_struck_again_does_not_click():
    y, _ = harmony(sine(1.5, 233), (0.3, "64 127"), (0.7, "64 60"), (1, "64 0"), (1, "64 120"), arguments="-formant 0")
    assert clicks(y[:, 0]) < -50


def test_a_flag_takes_only_its_own_values():
    y, console = harmony(sine(0.5), arguments="-glide 100 4 -formant 0 -mix 1 1 1 7")
    assert min(amplitude(part(y, 0.1, 0.5)[:, None], key) for key in (73, 76)) > 0.4 and not console


def test_resume_wakes_no_resting_voice_and_the_lead_follows_the_delay():
    assert not harmony(sine(0.3), "pause", (0.1, "resume"))[0].any()
    y = hearing("harmoniser", ticks([0.3], 0.5), "delay 40", outlets=3).audio[:, 2]
    assert hit_times(y) == pytest.approx([0.34], abs=0.001)


def played(key, seconds, decay=0.0, attack=0.003):
    t = clock(seconds)
    envelope = np.exp(-decay * t) * np.clip(np.minimum(t / attack, (seconds - t) / 0.01), 0, 1)
    return sung(np.full(len(t), float(key))) * envelope


NOTES = {"held": lambda: played(57, 1), "plucked": lambda: played(40, 1, decay=5), "short": lambda: played(72, 0.09),
         "swelling": lambda: played(64, 1, attack=0.25), "guitar": lambda: recording("guit_e_fifths.flac"),
         "bell": lambda: recording("perc_bell.flac"), "bass": lambda: recording("bass_hit_c.flac")}


@pytest.mark.parametrize("cue", [(0, "follow 1"), (0.5, "bang"), (0.505, "bang")], ids=str)
@pytest.mark.parametrize("kind", NOTES)
def test_the_sustain_holds_the_note_that_was_just_played(kind, cue):
    x = hits([0.5], 2.5, NOTES[kind]()[:RATE])
    result = hearing("sustain", x, cue)
    loudest = max(level(part(x, t, t + 0.08)) for t in np.arange(0.5, 1, 0.01))
    assert level(part(result.audio, 2, 2.5)) == pytest.approx(loudest, abs=3)
    assert not part(result.audio, 0, 0.5).any() and not result.console


def test_the_sustain_lasts_and_no_message_lets_the_input_through():
    x = np.concatenate([played(57, 1), noise(59)])
    y = hearing("sustain", x, (0.5, "bang"), *((2, message) for message in ("freeze 0", "speed 2", "loop 0"))).audio
    assert level(part(y, 59, 60)) == pytest.approx(level(part(x, 0.3, 0.8)), abs=0.5)
    assert cents_off(part(y[:, 0], 58, 60), 57) < 1 and clicks(y[:, 0]) < clicks(part(x, 0, 0.9)) + 3


def test_the_sustain_keeps_so_many_layers_and_lets_them_go():
    keys = [60, 62, 64, 65, 67, 69, 71, 72, 74, 76]
    x = sum(hits([0.2 + 0.3 * i], 6, harmonics(np.full(8820, 440 * 2 ** ((key - 69) / 12)), [0.1], 1)
                 * np.hanning(17640)[8820:] ** 0.2) for i, key in enumerate(keys))
    script = ["follow 1", "layers 6", "release 50", (4, "layers 2"), (5, "release 400"), (5, "stop")]
    y = hearing("sustain", x, *script).audio
    held = [[key for key in keys if amplitude(part(y, t, t + 0.5)[:, None], key) > 0.02] for t in (3.4, 4.4)]
    assert held == [keys[-6:], keys[-2:]] and not part(y, 5.42, 6).any()
    assert level(part(y, 5.15, 5.25)) == pytest.approx(level(part(y, 4.4, 5)) - 6, abs=1) and clicks(y[:, 0]) < -45


@pytest.mark.parametrize("rest, replaced", [(0.1, True), (0.02, False), (0, False)])
def test_a_click_or_a_stopped_note_does_not_take_the_place_of_the_held_sound(rest, replaced):
    x = np.concatenate([sine(1, 300), rest * sine(1, 500)]) + 3 * ticks([1], 2)
    y = hearing("sustain", x, "follow 1", "release 20").audio[:, 0]
    assert pitch(part(y, 1.5, 2)) == pytest.approx(500 if replaced else 300, abs=1)


def test_the_sustain_fades_in_over_its_attack():
    y = hearing("sustain", sine(2), "attack 800", (0.5, "bang")).audio[:, 0]
    assert [abs(part(y, t, t + 0.005)).max() for t in (0.925, 1.5)] == pytest.approx([0.25, 0.5], rel=0.05)


def pitches_of(y, key, rate=RATE):
    """The pitch at each sample, from the phase of the fundamental near that key."""
    hertz = 440 * 2 ** ((key - 69) / 12)
    slow = y * np.exp(-2j * np.pi * hertz * np.arange(len(y)) / rate)
    slow = signal.sosfiltfilt(signal.butter(4, hertz / 4, fs=rate, output="sos"), slow)
    return key + 12 * np.log2(np.maximum(1 + np.diff(np.unwrap(np.angle(slow))) * rate / (2 * np.pi * hertz), 0.1))


def cents_off(y, key, rate=RATE):
    return 100 * np.sqrt(np.mean((part(pitches_of(y, key, rate), 0.6, 1.8, rate) - key) ** 2))


@pytest.mark.parametrize("key, hertz, rate", [(57, 5.5, 44100), (45, 5, 44100), (64, 7, 44100), (76, 6, 44100),
                                              (60, 6, 48000), (52, 5.5, 96000), (69, 6, 32000)])
def test_pitch_correction_takes_a_vibrato_from_21_cents_to_under_2(key, hertz, rate):
    x = convert(sung(key + 0.3 * np.sin(2 * np.pi * hertz * clock(2))), RATE, rate)
    result = hearing("tune", x, rate=rate)
    assert cents_off(x, key, rate) == pytest.approx(21, abs=1) and not result.console
    assert cents_off(result.audio[:, 0], key, rate) < 2


@pytest.mark.parametrize("script, heard, wanted", [
    ([], 60.8, 61), (["scale 0 2 4 5 7 9 11"], 60.8, 60), (["scale 0 4 7"], 70.4, 72), (["scale 11"], 61, 59),
    (["scale 0", "scale"], 62.7, 63), (["amount 0.5"], 60.4, 60.2), (["reference 415.305"], 59.3, 59),
    (["reference 442"], 69.3, 69.0785)])
def test_the_scale_the_amount_and_the_reference_choose_the_pitch(script, heard, wanted):
    y = hearing("tune", sung(np.full(2 * RATE, heard)), *script).audio[:, 0]
    assert cents_off(y, wanted) < 1


def test_a_scale_given_by_name_is_refused_and_the_old_one_stays():
    result = hearing("tune", sung(np.full(2 * RATE, 63.2)), "scale 0 4 7", "scale c d e")
    assert len(result.console) == 1 and cents_off(result.audio[:, 0], 64) < 1


def test_a_slow_glide_corrects_the_note_and_keeps_its_vibrato():
    y = hearing("tune", sung(60.2 + 0.2 * np.sin(2 * np.pi * 6 * clock(3))), "glide 200").audio[:, 0]
    pitches = part(pitches_of(y, 60), 1.5, 2.5)
    assert pitches.mean() == pytest.approx(60, abs=0.02) and pitches.std() == pytest.approx(0.141, rel=0.1)


def test_a_pitch_between_two_notes_does_not_flutter_and_noise_passes():
    result = hearing("tune", sung(60.5 + 0.1 * np.sin(2 * np.pi * 6 * clock(2))))
    assert len([when for when, _ in replies(result, "note") if when > 0.2]) == 0
    assert level(hearing("tune", noise(1)).audio) == pytest.approx(level(noise(1)), abs=0.5)


@pytest.mark.parametrize("centre, depth, hertz", [(57.3, 0.4, 5.5), (56.7, 0.7, 4.5), (64.35, 1, 6.5),
                                                  (57.4, 0.5, 6), (69, 1, 5)])
def test_the_note_is_that_of_a_vibratos_centre(centre, depth, hertz):
    x = sung(centre + depth * np.sin(2 * np.pi * hertz * clock(3)))
    hard, soft = (hearing("tune", x, *script) for script in ([], ["glide 200"]))
    assert cents_off(hard.audio[:, 0], round(centre)) < 8 * depth and replies(hard, "note")[-1][0] < 0.4
    assert part(pitches_of(soft.audio[:, 0], centre), 1, 3 - 2 / hertz).mean() == pytest.approx(round(centre), abs=0.05)


@pytest.mark.parametrize("depth, step, within", [(0, 1, 0.04), (0.2, -1, 0.05), (0.4, 2, 0.06), (1, -5, 0.06)])
def test_a_change_of_note_is_followed_at_once(depth, step, within):
    t = clock(2)
    result = hearing("tune", sung(60.1 + depth * np.sin(2 * np.pi * 5.5 * t) + step * (t > 1)))
    after = [(when, key) for when, key in replies(result, "note") if when > 0.5]
    assert after[-1][1] == 60 + step and next(when for when, key in after if key == 60 + step) < 1 + within


@pytest.mark.parametrize("rest, key", [(3, 60), (3, 57), (0, 60)])
def test_a_note_is_not_bent_by_the_last_ones_correction(rest, key):
    x = np.concatenate([sung(np.full(RATE, 57.4)), np.zeros(rest * RATE), sung(np.full(RATE, float(key)))])
    y = hearing("tune", x, "glide 200").audio[:, 0]
    assert np.abs(part(pitches_of(y, key), 1.09 + rest, 1.5 + rest) - key).max() < 0.05


@pytest.mark.parametrize("key, lowest", [(40, 60), (35, 50), (26, 30)])
def test_a_bass_is_corrected_once_it_is_waited_for(key, lowest):
    result = hearing("tune", sung(key + 0.3 * np.sin(2 * np.pi * 5 * clock(2))), f"lowest {lowest}")
    assert cents_off(result.audio[:, 0], key) < 7 and not result.console


def test_key_draws_the_sound_to_one_note_until_it_is_sent_alone():
    x = sung(np.concatenate([np.full(RATE, 57.3), np.full(2 * RATE, 61.8)]))
    result = hearing("tune", x, "key 60", (0.5, "key c"), (2, "key"))
    y = result.audio[:, 0]
    assert [69 + 12 * np.log2(pitch(part(y, t, t + 0.6)) / 440) for t in (0.3, 1.3, 2.3)] == pytest.approx(
        [60, 60, 62], abs=0.02)
    assert [key for _, key in replies(result, "note")] == [60, 62] and len(result.console) == 1


def test_transpose_is_added_to_the_correction():
    result = harness.run("pvtsm-tune~ -scale 0 4 7 -transpose 2", 2, inputs=[sung(np.full(2 * RATE, 63.2))],
                         signal_outlets=1, message_outlets=[1], paths=[str(HELP)])
    assert cents_off(result.audio[:, 0], 66) < 1 and {event.atoms[0] for event in result.events} == {"note"}


def test_a_bad_setting_of_the_correction_gets_one_error_and_changes_nothing():
    x, bad = sung(np.full(RATE, 57.3)), ["amount x", "reference 0", "glide x", "lowest", "scale 0 x", "key 1 2"]
    result = hearing("tune", x, *((0.5, message) for message in bad))
    assert len(result.errors) == len(bad) and np.array_equal(result.audio, hearing("tune", x).audio)
