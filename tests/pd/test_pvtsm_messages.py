"""[pvtsm~]: box forms, bad messages and bad arrays."""

import numpy as np
import pytest

import harness
from harness import RATE, Patch
from measures import error, part, pitch
from signals import live, noise, play, replies, sine, timed

BAD_MESSAGES = [
    "stretch 0", "stretch 0.009", "stretch -1", "stretch x", "stretch", "stretch 2 -5", "stretch 2 5 5", "speed 101",
    "transpose 49", "transpose -49 10", "mode best", "mode 1", "transients maybe", "channels 2",
    "npts 1000", "npts 64",
    "npts 131072", "overlap 3", "overlap 1", "sourcerate 0", "play -1", "play x", "play 1 2 3", "position -1",
    "timemap 1", "timemap 100 200 50 300", "timemap 100 200 300 200", "timemap 1000 1", "set", "set 3", "set a0 a0",
    "render", "render nowhere", "render a0 a0", "catchup", "ch 2", "live 1", "mix 1 1", "mix 1 -1 1", "seed 0.5",
    "formantshift 100", "buffer 0", "loop x", "what",
    "loopfade -1",
    "looprange 5", "looprange 5 5", "looprange -1 5", "duration -1", "duration 1", "report -1", "exact x", "sync 1",
]


def test_bad_messages_get_one_error_each_and_change_nothing():
    x = noise(1)
    result = play(x, 1, "play", *((0.01 * i, message) for i, message in enumerate(BAD_MESSAGES, 1)))
    assert len(result.errors) == len(BAD_MESSAGES)
    for message, line in zip(BAD_MESSAGES, result.errors):
        assert "pvtsm~" in line and all(word in line for word in message.split())
    assert error(result.audio, x) < -80


def test_messages_without_a_meaning_for_live_input_are_refused():
    messages = ["set a", "render a", "timemap 1 2", "play 10001", "position 10001"]
    assert len(live(noise(0.1), *messages).errors) == len(messages)


@pytest.mark.parametrize("arguments", ["-ch 0", "-ch 65", "-ch 1 a b", "-live a", "-what", "-stretch", "-npts 100",
                                       "a 3", "-mode best", " ".join(["a"] * 65)])
def test_bad_arguments_refuse_to_create(arguments):
    with pytest.raises(harness.PdFailed, match="error: pvtsm~: "):
        harness.run(f"pvtsm~ {arguments}", 0.01)


def test_flags_are_the_messages_and_go_anywhere():
    x = noise(0.3)
    settings = ["stretch 1.5", "transpose -2", "mode scaled", "npts 1024", "overlap 8", "loop 1", "formant 1",
                "beta 1.2"]
    box = f"pvtsm~ -{' -'.join(settings[:4])} a -{' -'.join(settings[4:])}"
    flagged = harness.run(box, 0.6, timed(["play", "print"]), arrays={"a": x}, signal_outlets=1)
    assert np.array_equal(flagged.audio, play(x, 0.6, *settings, "play").audio)
    assert set(settings) <= {line.strip() for line in flagged.console}


def test_float_inlets_set_speed_and_transposition(tmp_path):
    patch = Patch()
    subject = patch.chain("inlet", "pvtsm~ a", "outlet~")[1]
    patch.connect(subject, 1, patch.add("outlet", x=50))
    for inlet, value in (1, 2), (2, 12):
        patch.connect(patch.chain("loadbang", f"f {value}")[1], 0, subject, inlet)
    (tmp_path / "wrapped.pd").write_text(patch.text())
    result = harness.run("wrapped", 0.6, timed(["play"]), arrays={"a": sine(1)}, signal_outlets=1,
                         message_outlets=[1], paths=[str(tmp_path)])
    assert abs(pitch(part(result.audio, 0.1, 0.4)) - 880) < 0.2
    assert abs(replies(result, "done")[0][0] - 0.5) < 0.005


def test_arrays_named_later_and_while_playing():
    arrays = {"a": sine(1, 300), "b": sine(1, 500)}
    script = timed(["set a b", "play", (0.5, "set b")])
    y = harness.run("pvtsm~ -ch 2", 1, script, arrays=arrays, signal_outlets=2).audio
    assert error(part(y[:, 1], 0, 0.49), part(arrays["b"], 0, 0.49)) < -80
    assert error(part(y[:, 0], 0.52, 1), part(arrays["b"], 0.52, 1)) < -80
    assert not part(y[:, 1], 0.52, 1).any()


def test_sixty_four_channels():
    x = noise(0.1)
    y = harness.run("pvtsm~" + " a" * 64, 0.1, timed(["play"]), arrays={"a": x}, signal_outlets=64).audio
    assert error(y[:, 63], x) < -80


@pytest.mark.parametrize("names, errors", [("a missing", 1), ("a short", 0), ("a tiny", 0), ("short a", 0)])
def test_what_exists_plays_and_the_rest_is_silence(names, errors):
    arrays = {"a": noise(0.3), "short": noise(0.01, 1), "tiny": np.full(1, 0.5), "missing": np.zeros(0)}
    result = harness.run(f"pvtsm~ {names}", 0.4, timed(["play"]), signal_outlets=2,
                         arrays={name: x for name, x in arrays.items() if len(x)})
    for name, y in zip(names.split(), result.audio.T):
        assert np.abs(y - np.pad(arrays[name], (0, len(y) - len(arrays[name])))).max() < 1e-4
    assert len(result.errors) == errors


@pytest.mark.parametrize("box", ["pvtsm~", "pvtsm~ missing -loop"])
def test_nothing_to_play_is_one_error_and_done(box):
    result = harness.run(box, 0.1, timed(["play"]), signal_outlets=1, message_outlets=[1])
    assert len(result.errors) == 1 and len(replies(result, "done")) == 1 and not result.audio.any()


@pytest.mark.parametrize("change", [";b resize 1000", ";b rename other", ";pd-holder clear"])
def test_an_array_may_shrink_or_vanish_in_mid_play(change):
    x = noise(1)
    create = [";pd-run.pd obj 0 0 pd holder", ";pd-holder obj 0 0 array define b", ";files read -resize a0.wav b"]
    result = play(x, 1.1, *create, "set b", "play", (0.5, change))
    assert error(part(result.audio, 0, 0.49), part(x, 0, 0.49)) < -80
    assert not part(result.audio, 0.65, 1.1).any()
    assert len(result.errors) <= 1 and len(replies(result, "done")) == 1


def test_an_array_that_grows_is_played_to_its_new_end():
    (when,), = replies(play(noise(0.5), 1.1, "play", (0.2, f";a0 resize {RATE}")), "done")
    assert abs(when - 1) < 0.005
