"""`open`, `wait` and `save`."""

import os
import subprocess
import threading
import time

import numpy as np
import pytest
import soundfile as sf

import harness
from files import KINDS, encoded, in_pd, sampler_wav, with_wrong_times, without_length, written
from harness import RATE
from measures import clicks, error, level, part, pitch
from signals import clock, live, noise, play, recording, replies, sine, timed


def music(seconds=6):
    x = np.resize(recording("loop_amen_full.flac"), round(seconds * RATE)) + 0.2 * sine(seconds, 330)
    return np.c_[x, np.roll(x, 300)].astype("float32")


def from_disk(seconds, *script, flags="-ch 2 -wait", outlets=2, **options):
    return harness.run(f"pvtsm~ {flags}", seconds, timed(script), signal_outlets=outlets, message_outlets=[outlets],
                       **options)


def rendered(x, factor):
    arrays = play(x, 6, f"stretch {factor}", "render a0 a1", read_back=["a0", "a1"]).arrays
    return np.c_[arrays["a0"], arrays["a1"]]


def said(result):
    return [" ".join(event.atoms) for event in result.events if event.atoms[0] != "progress"]


@pytest.mark.parametrize("flags, script", [
    ("", ["stretch 1.7", "transpose 3", "play"]), ("", ["speed -9", "play"]), ("", ["speed 30", "play"]),
    ("", ["looprange 30000 30400", "loop 1", "play 29800"]), ("", ["timemap 0 0 500 200 30000 900", "play"]),
    ("", ["play", (0.3, "position 35000"), (0.6, "play 20000 100"), (0.9, "freeze 1")]),
    ("-mode tms", ["speed 2", "play 1000"]), ("-scrub", []), ("-sync", [])], ids=str)
def test_a_file_sounds_sample_for_sample_as_its_arrays(tmp_path, flags, script):
    x = music(36)  # more than is held at once
    ramp = {"-scrub": 9000 + 8000 * np.sin(5 * clock(1.3)), "-sync": clock(1.3) / 9 + (clock(1.3) > 0.5) / 2}
    inputs = [None, ramp[flags]] if flags in ramp else []
    result = from_disk(1.3, f"open {written(tmp_path / 'a.wav', x)}", *script, flags=f"-ch 2 -wait {flags}",
                       inputs=inputs)
    wanted = play(x, 1.3, *script, flags=flags, inputs=inputs).audio
    assert np.array_equal(result.audio, wanted) and wanted.std() > 0.01 and not result.console


@pytest.mark.parametrize("ending", KINDS)
def test_every_format_is_read_from_any_place_at_its_own_rate(tmp_path, ending):
    path = written(tmp_path / f"déjà vu 音.{ending}", music(4), 48000)
    x = sf.read(path)[0]
    result = from_disk(0.8, f"open {in_pd(path)}", "play 2500", (0.4, "play 1000"), rate=48000)
    assert said(result) == [f"opened 2 48000 {len(x) / 48:g}"] and not result.console
    for start, place in (0.02, 2.52), (0.42, 1.02):
        assert error(part(result.audio, start, start + 0.3, 48000), part(x, place, place + 0.3, 48000)) < -80


def test_an_ogg_with_some_wrong_times_plays_backwards_as_its_arrays(tmp_path):
    (tmp_path / "a.ogg").write_bytes(with_wrong_times(encoded(music(9), "ogg")))
    script = ["speed -4", "play"]
    wanted = play(sf.read(tmp_path / "a.ogg")[0], 2, *script).audio
    assert error(from_disk(2, f"open {tmp_path}/a.ogg", *script).audio, wanted) < -80


def test_a_mono_file_goes_to_every_outlet_and_set_goes_back_to_the_arrays(tmp_path):
    path = written(tmp_path / "a.flac", sine(2, 300, 32000), 32000)
    y = play(np.c_[sine(2, 500), sine(2, 700)], 1.5, "wait 1", "play", (0.5, f"open {path}"), (1, "set a0 a1")).audio
    assert [pitch(part(y[:, c], t, t + 0.4)) for t in (0.05, 0.55, 1.05) for c in (0, 1)] == pytest.approx(
        [500, 700, 300, 300, 500, 700], abs=0.5)
    assert clicks(y[:, 0], 0.05) < -50


def test_a_file_is_found_on_pds_path_and_tells_its_loop_and_root(tmp_path):
    (tmp_path / "note.wav").write_bytes(sampler_wav(sine(0.5)))
    result = from_disk(0.6, "open note.wav", "play", paths=[str(tmp_path)])
    assert said(result) == ["opened 1 44100 500", "looprange 100 200", "root 57", "done"]


@pytest.mark.parametrize("ending, spoil", [("mp3", bytes), ("mp3", without_length), ("ogg", bytes), ("opus", bytes)])
def test_joined_files_are_read_to_their_end(tmp_path, ending, spoil):
    halves = [np.concatenate([noise(0.3), sine(1.7, hertz, 48000)]) for hertz in (300, 500)]
    (tmp_path / f"a.{ending}").write_bytes(b"".join(spoil(encoded(x, ending, 48000)) for x in halves))
    result = from_disk(4.2, f"open {tmp_path}/a.{ending}", "play", rate=48000)
    assert replies(result, "opened")[0][3] == pytest.approx(2 * len(halves[0]) / 48, abs=0.1 + 100 * (spoil != bytes))
    assert [pitch(part(result.audio[:, 0], t, t + 0.3, 48000), 48000) for t in (1.6, 3.6)] == pytest.approx(
        [300, 500], abs=0.5)


def bad_files(folder):
    whole = {ending: encoded(noise(2), ending) for ending in ("wav", "aiff", "w64", "flac", "ogg", "mp3")}
    files = {"empty.wav": b"", "words.wav": b"no sound, but a few words", "none.wav": encoded(np.zeros(1), "wav")[:-4],
             "wide.wav": encoded(np.zeros((99, 3)), "wav"), "mixed.ogg": whole["ogg"] + encoded(noise(1), "ogg", 8000),
             **{f"half.{ending}": data[: len(data) * 2 // 3] for ending, data in whole.items()}}
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return [*(folder / name for name in files), folder / "missing.wav", "missing.wav", folder, "5", ""]


def test_a_bad_file_gets_one_error_and_the_old_sound_goes_on(tmp_path):
    bad, x = bad_files(tmp_path), music(1)
    result = from_disk(0.9, f"open {written(tmp_path / 'good.wav', x)}", "play", *((0.1, f"open {b}") for b in bad))
    assert len(result.errors) == len(result.console) == len(bad) and len(said(result)) == 1
    assert sum("cut short" in line for line in result.errors) == 6 and error(result.audio, x[: len(result.audio)]) < -99


def test_in_real_time_a_long_file_is_never_late_but_after_a_jump(tmp_path):
    path = written(tmp_path / "long.flac", np.resize(music(), (120 * RATE, 2)))
    script = ["open missing.wav", f"open {path}", "speed 4", "looprange 200 100000", "loop 1", "play", "latency",
              (1, "position 98500"), (2, "speed -4")]
    result = from_disk(3.3, *script, flags="-ch 2", real_time=True)
    assert [line.split()[0] for line in said(result)][:2] == ["opened", "latency"] and len(result.errors) == 1
    assert all(1 < when < 1.35 for when, _ in replies(result, "late"))
    assert min(part(result.audio, t, t + 0.05).std() for t in np.r_[0.5:0.95:0.05, 1.35:3.2:0.05]) > 0.01


@pytest.mark.parametrize("harm, words", [(os.remove, "has gone"), (lambda path: os.truncate(path, 9999), "damaged")])
def test_a_file_that_vanishes_in_play_gets_one_error(tmp_path, harm, words):
    path, signal = written(tmp_path / "a.wav", np.resize(music(), (90 * RATE, 2))), tmp_path / "begun.wav"

    def meddle():
        for _ in range(2000):
            time.sleep(0.005)
            if signal.exists():
                return harm(path)
    meddler = threading.Thread(target=meddle)
    meddler.start()
    result = from_disk(2.6, f"open {path}", "play", f";files write {signal} spare", (0.6, "position 60000"),
                       (2.3, "position 0"), arrays={"spare": np.zeros(9)}, real_time=True)
    meddler.join()
    assert len(result.errors) == 1 and words in result.errors[0] and part(result.audio, 2.4, 2.6).std() > 0.01


@pytest.mark.native
@pytest.mark.parametrize("flag", ["", "-autowait"])
def test_a_disk_that_stalls_fades_the_sound_out_and_in_while_time_goes_on(tmp_path, monkeypatch, flag):
    sign, path = tmp_path / "stall.wav", written(tmp_path / "a.wav", sine(112))
    subprocess.run(["cc", "-shared", "-fPIC", harness.ROOT / "tests/fuzz/stall.c", "-ldl", "-o", tmp_path / "stall.so"],
                   check=True)
    monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "stall.so"))
    monkeypatch.setenv("STALL", str(sign))
    (tmp_path / "box.pd").write_text(
        f"#N canvas 0 0 9 9 12;\n#X obj 0 0 inlet;\n#X obj 0 0 pvtsm~ {flag};\n#X obj 0 0 outlet~;\n"
        "#X obj 9 0 outlet;\n"
        "#X obj 0 0 r remove;\n#X obj 0 0 file delete;\n#X connect 0 0 1 0;\n#X connect 1 0 2 0;\n"
        "#X connect 1 1 3 0;\n#X connect 4 0 5 0;\n")
    script = [f"open {path}", "speed 20", "play", (0.1, f";files write {sign} spare"), (4.6, f";remove symbol {sign}"),
              (5.2, "position")]
    result = harness.run("box", 5.3, timed(script), signal_outlets=1, message_outlets=[1], paths=[str(tmp_path)],
                         arrays={"spare": np.zeros(9)}, real_time=True)
    y, (when, late) = result.audio[:, 0], replies(result, "late")[-1]
    assert len(result.errors) == 1 and "stopped answering" in result.errors[0]
    assert 4.6 < when < 5.1 and not part(y, when - late / 1000 + 0.02, when - 0.005).any() and late > 3000
    assert replies(result, "position")[0][1] == pytest.approx(104000, abs=2000)
    assert part(y, 5.1, 5.3).std() > 0.3 and clicks(y, 0.05) < -50


def test_render_loads_a_file_into_arrays(tmp_path):
    x = music(2)
    result = from_disk(6, f"open {written(tmp_path / 'a.wav', x)}", "stretch 1.5", "render left right", "set left",
                       arrays={"left": np.zeros(1), "right": np.zeros(1)}, read_back=["left", "right"])
    assert np.array_equal(np.c_[result.arrays["left"], result.arrays["right"]], rendered(x, 1.5))


@pytest.mark.parametrize("ending", KINDS)
def test_save_writes_what_render_makes(tmp_path, ending):
    x, path = music(0.5), tmp_path / f"déjà vu.{ending}"
    result = play(x, 4, "wait 1", "stretch 2", f"save {in_pd(path)}")
    y, rate = sf.read(path)
    assert said(result) == ["saved 1000"] and replies(result, "progress")[-1][1] == 1 and not result.console
    assert os.listdir(tmp_path) == [path.name] and y.shape == (48000 if ending == "opus" else RATE, 2) == (rate, 2)
    if ending in ("ogg", "opus", "mp3"):
        assert level(y) == pytest.approx(level(rendered(x, 2)), abs=0.5)
    else:
        assert error(y, rendered(x, 2)) < -110


def test_a_file_is_saved_over_itself_with_its_loop_moved(tmp_path):
    (path := tmp_path / "note.wav").write_bytes(sampler_wav(sine(0.5)))
    result = from_disk(4, f"open {path}", "stretch 2", "transpose 3", f"save {path}", (3.9, f"open {path}"))
    assert said(result)[3:] == ["saved 1000", "opened 1 44100 1000", "looprange 200 400", "root 60"]


def test_live_it_saves_the_range_that_is_playing(tmp_path):
    x = noise(5)
    result = live(x, "wait 1", f"save {tmp_path}/early.wav", "loop 1", (64 * 700 / RATE, "play 600 100"),
                  (1.2, f"save {tmp_path}/loop.wav"), (1.3, "play 50 0"))
    y = sf.read(tmp_path / "loop.wav")[0]
    start = int(np.flatnonzero(x.astype("float32") == y[0])[0])
    assert len(y) == RATE // 2 and error(y, x[start: start + len(y)]) < -120 and len(result.errors) == 1
    assert start / RATE == pytest.approx(64 * 700 / RATE - 0.6, abs=0.002)


@pytest.mark.parametrize("script, errors", [(["save {}/old.wav", "cancel"], 0), (["save {}/old.m4a"], 1),
                                            (["save {}/no/old.wav"], 1), (["save {}"], 1), (["save"], 1),
                                            (["speed 0", "save {}/old.wav"], 1)])
def test_a_save_that_does_not_finish_harms_nothing(tmp_path, script, errors):
    (tmp_path / "old.wav").write_text("an earlier take")
    result = play(music(1), 0.3, "wait 1", *(line.format(tmp_path) for line in script), real_time=True)
    assert len(result.errors) == errors and not said(result)
    assert os.listdir(tmp_path) == ["old.wav"] and (tmp_path / "old.wav").read_text() == "an earlier take"


@pytest.mark.native
@pytest.mark.parametrize("ending", ["wav", "ogg"])
def test_a_full_disk_gets_one_error_and_harms_nothing(tmp_path, monkeypatch, ending):
    (old := tmp_path / "takes" / f"old.{ending}").parent.mkdir()
    old.write_text("an earlier take")
    (pd := tmp_path / "pd").write_text(  # no file may pass 1 MB
        f'#!/bin/sh\ntrap "" XFSZ; ulimit -f 2048; exec "{os.environ.get("PD", "pd")}" "$@"\n')
    pd.chmod(0o755)
    monkeypatch.setenv("PD", str(pd))
    result = harness.run("pvtsm~ a -wait -stretch 20 -mode standard", 9, timed([f"save {old}"]),
                         arrays={"a": noise(0.5)}, message_outlets=[1])
    assert len(result.errors) == 1 and "too large" in result.errors[0] and not said(result)
    assert os.listdir(old.parent) == [old.name] and old.read_text() == "an earlier take"
