"""Reading files into arrays, and what else [pvtsm~] does for abstractions."""

import numpy as np
import pytest

from files import sampler_wav, written
from harness import RATE
from measures import error, part, pitch
from signals import noise, sine
from test_pvtsm_files import from_disk, music, said

ARRAYS = {"arrays": {"a": np.ones(5), "b": np.ones(500000)}, "read_back": ["a", "b"]}


@pytest.mark.parametrize("verb", ["load", "preload"])
def test_arrays_get_every_sample_at_the_files_own_rate(tmp_path, verb):
    x = music(3)
    result = from_disk(1, f"{verb} {written(tmp_path / 'a.wav', x, 32000)} a b", **ARRAYS)
    assert np.array_equal(np.c_[result.arrays["a"], result.arrays["b"]], x) and not result.console
    assert said(result) == [f"file {tmp_path}/a.wav", "loaded 2 32000 4134.38"]
    assert (result.events[-1].seconds == 0) == (verb == "load")


def test_a_mono_file_leaves_the_second_array_and_tells_its_loop_and_root(tmp_path):
    (tmp_path / "a.wav").write_bytes(sampler_wav(sine(1)))
    result = from_disk(0.1, f"folder {tmp_path}", "load a.wav a b", **ARRAYS)
    assert said(result)[1:] == ["looprange 100 200", "root 57", "loaded 1 44100 1000"]
    assert len(result.arrays["a"]) == RATE and result.arrays["b"].all()


def test_what_cannot_be_loaded_leaves_the_arrays(tmp_path):
    path = written(tmp_path / "a.wav", music(1))
    bad = [f"load {path} a", f"load {path} a missing", f"load {path}", "load no.wav a b", "preload 3 a"]
    result = from_disk(0.5, *bad, f"preload {path} a b", "cancel", **ARRAYS)
    assert len(result.errors) == len(bad) and not result.events and result.arrays["a"].all()


def test_an_array_that_is_resized_meanwhile_ends_the_loading(tmp_path):
    script = [f"preload {written(tmp_path / 'a.wav', music(20))} a b", ";a resize 882000", (0.003, ";a resize 5")]
    result = from_disk(1.5, *script, **ARRAYS)
    assert not result.events and len(result.errors) == 1 and "resized" in result.errors[0]


@pytest.mark.parametrize("longest, is_outlined", [(1999, True), (2000, False)])
def test_a_file_over_longest_is_outlined(tmp_path, longest, is_outlined):
    x = noise(2).astype("float32")
    path = written(tmp_path / "a.wav", x)
    result = from_disk(1 if is_outlined else 0.1, f"longest {longest}", f"load {path} a b", real_time=True, **ARRAYS)
    columns = np.pad(x, (0, 500 * 177 - len(x))).reshape(500, -1)
    assert np.array_equal(result.arrays["a"], np.c_[columns.max(1), columns.min(1)].ravel() if is_outlined else x)
    assert said(result)[1:] == (["long 1 44100 2000", "outlined"] if is_outlined else ["loaded 1 44100 2000"])


def test_messages_do_not_wait_for_a_cue_and_set_gives_it_up(tmp_path):
    path = written(tmp_path / "a.wav", sine(1, 700))
    script = ["set a", f"cue {path}", "play", "latency", (0.4, "set a"), (0.4, f"cue {path}"), (0.4, "set a")]
    result = from_disk(0.8, *script, arrays={"a": sine(1)})
    assert said(result) == ["latency 0 0", "opened 1 44100 1000"]
    assert [pitch(part(result.audio[:, 0], t, t + 0.3)) for t in (0.05, 0.45)] == pytest.approx([700, 440], abs=1)


def test_under_autowait_a_batch_loses_nothing_to_the_disk(tmp_path):
    x = noise(40)
    jumps = {0: 30, 1: 5, 2: 20}
    script = [f"open {written(tmp_path / 'a.wav', x)}", *((when, f"play {1000 * at}") for when, at in jumps.items())]
    y = from_disk(3, *script, flags="-autowait -exact", outlets=1).audio[:, 0]
    for when, at in jumps.items():
        assert error(part(y, when + 0.02, when + 0.98), part(x, at + 0.02, at + 0.98)) < -80


def test_only_what_is_accepted_is_echoed():
    good = ["set a", "speed 2 50", "looprange", "timemap 1 2", "play 0 50", "position 5", "stop"]
    bad = ["set 1", "speed x", "looprange 1", "timemap 1", "play x", "position x", "catchup", "nonsense"]
    result = from_disk(0.01, *good, *bad, "latency", flags="-echo", outlets=1, arrays={"a": sine(1)})
    kinds = ["command", *3 * ["setting"], *3 * ["command"]]
    assert said(result) == [*(f"{kind} {each}" for kind, each in zip(kinds, good)), "latency 0 0"]
    assert len(result.errors) == len(bad)


@pytest.mark.parametrize("definition, good, bad, told", [
    ("x 0 5", {"0": "0", "5": "5"}, ["", "5.1", "-1", "1 2", "a"], "a number from 0 to 5"),
    ("x 0 5 0 2 99", {"": "", "1 99": "1 99"}, ["1 2 3", "98"], "0 to 2 numbers from 0 to 5, or 99"),
    ("-clip x 1 5 1 1 auto", {"0": "1", "9": "5", "auto": "auto"}, ["other"], "a number from 1 to 5, or auto")])
def test_a_defined_setting_is_checked(definition, good, bad, told):
    script = ["define x 7 8", f"define {definition}", *(f"x {values}" for values in [*good, *bad])]
    result = from_disk(0.01, *script)
    assert said(result) == [f"setting x {values}".strip() for values in good.values()]
    assert [line.endswith(told) for line in result.errors] == len(bad) * [True]


def test_what_a_message_ignores_is_not_echoed():
    assert said(from_disk(0.01, "stop 1e39", flags="-echo", outlets=1)) == ["command stop"]


def test_a_bad_definition_is_refused():
    bad = ["", "x", "x 2 1", "x 0 1 2", "x 0 1 2 1", "5 0 1", "define 0 1", "x 0 1 1 1 a b"]
    assert len(from_disk(0.01, *(f"define {each}" for each in bad), "x 0").errors) == len(bad) + 1
