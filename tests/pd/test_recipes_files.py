"""What all recipes with a sound have in common: files of any format, arguments, errors, and what a patch remembers."""

import shutil
import subprocess

import numpy as np
import pytest
import soundfile as sf

import harness
from files import KINDS, encoded, in_pd, written
from harness import RATE, ROOT
from help_tools import HELP, recipe
from measures import clicks, error, part, pitch
from signals import noise, replies, sine, timed
from test_recipes_arrays import announced

START = {"player": ["play"], "sampler": ["60 127"], "loop": ["beats 4", "tempo 240", "play"], "slicer": ["0"],
         "looper2": ["play"]}
LONG = 61  # seconds: the player streams it


def start(name, when=0):
    return [(when, message) for message in START[name]]


def heard(result, since, until):
    return [pitch(side) for side in np.atleast_2d(part(result.audio, since, until).T)]


def stereo(seconds, rate=RATE):
    return np.c_[sine(seconds, 440, rate), sine(seconds, 660, rate)]


@pytest.mark.parametrize("name", START)
def test_every_format_is_ready_at_once(tmp_path, name):
    script = []
    for i, ending in enumerate(KINDS):
        path = written(tmp_path / f"a.{ending}", sine(1, 300 + 50 * i, 48000), 48000)
        script += [(0.4 * i, f"open {path}"), *start(name, 0.4 * i)]
    result = recipe(name, 0.4 * len(KINDS), *script)
    assert not result.console and announced(result) == len(KINDS) * [["48000", "1000"]]
    for i in range(len(KINDS)):
        assert heard(result, 0.4 * i + 0.02, 0.4 * i + 0.2) == pytest.approx(2 * [300 + 50 * i], abs=2)


@pytest.mark.parametrize("name", START)
def test_a_cue_leaves_the_old_sound_playing_until_it_replies(tmp_path, name):
    old, new = written(tmp_path / "old.wav", sine(1, 300)), written(tmp_path / "new.flac", stereo(1, 32000), 32000)
    script = ["loop 1", "looprange 100 900", f"open {old}", *start(name), (0.3, f"cue {new}"), *start(name, 1.5)]
    result = recipe(name, 2, *script)
    ready = [event.seconds for event in result.events if event.atoms[0] == "sound"]
    assert not result.console and len(ready) == 2 and 0.3 <= ready[1] < 1.4
    assert heard(result, 0.1, ready[1]) == pytest.approx([300, 300], abs=1)
    assert heard(result, 1.6, 2) == pytest.approx([440, 660], abs=1)
    assert clicks(part(result.audio[:, 0], 0, 1.4)) < -50


@pytest.mark.parametrize("name", START)
def test_a_bad_file_or_message_gets_one_error_and_changes_nothing(tmp_path, name):
    sf.write(tmp_path / "empty.wav", np.zeros(0), RATE)
    (tmp_path / "text.wav").write_text(40 * "not a sound\n")
    files = [f"{verb} {tmp_path}/{file}" for verb in ("open", "cue") for file in ("empty.wav", "text.wav", "no.wav")]
    bad = [*files, "open 5", "nonsense", "stretch fast", "mode none", "transpose 99", "set missing", "set a b c",
           "position -1", "looprange 5", "timemap 1", "root x", "tempo x", "sensitivity 2", "feedback 2", "bend"]
    script = [f"open {written(tmp_path / 'good.wav', noise(1))}", *start(name)]
    result = recipe(name, 1, *script, *((0.1 + 0.04 * i, message) for i, message in enumerate(bad)))
    assert len(result.errors) == len(result.console) == len(bad) and len(announced(result)) == 1
    assert np.array_equal(result.audio, recipe(name, 1, *script).audio)


def test_one_error_comes_from_a_sampler_that_holds_eight_notes():
    script = ["set a", *(f"{60 + i} 100" for i in range(8)), *((0.1, m) for m in ("set b", "speed x", "127 100"))]
    assert len(recipe("sampler", 0.2, *script, arrays={"a": sine(1)}).console) == 3


@pytest.mark.parametrize("name, seconds", [(name, 1) for name in START if name != "looper2"] + [("player", LONG)])
def test_what_is_left_out_of_a_file_is_told(tmp_path, name, seconds):
    wide = written(tmp_path / "wide.caf", np.tile(stereo(seconds, 8000), 3), 8000)
    result = recipe(name, 0.5, f"open {wide}", *start(name))
    assert len(result.errors) == 1 and "6 channels" in result.errors[0]
    assert heard(result, 0.1, 0.5) == pytest.approx([440, 660], abs=1)
    (tmp_path / "cut.wav").write_bytes(encoded(stereo(seconds + 1, 8000), "wav", 8000)[:-8 * 8000])
    result = recipe(name, 0.5, f"open {tmp_path}/cut.wav", *start(name))
    assert len(result.errors) == 1 and "cut short" in result.errors[0]
    assert announced(result) == [["8000", str(1000 * seconds)]]


@pytest.mark.parametrize("arguments, hertz", [
    ("tone.wav -transpose 12", 880), ("-transpose 12 tone.wav", 880), ("-loop tone.wav -transpose -12", 220),
    ("tone.wav -mode identity -loop -transpose 7 -speed 1", 659.26), ("-mode identity tone.wav", 440)])
@pytest.mark.parametrize("name", ["player", "sampler", "looper2"])
def test_arguments_are_a_file_and_flags(tmp_path, name, arguments, hertz):
    written(tmp_path / "tone.wav", sine(1))
    result = harness.run(f"pvtsm-{name}~ {arguments}", 0.5, start(name), signal_outlets=1,
                         paths=[str(HELP), str(tmp_path)])
    assert not result.console and heard(result, 0.1, 0.5) == pytest.approx([hertz], abs=1)


@pytest.mark.parametrize("name", [*START, "looper", "harmoniser", "sustain", "tune"])
def test_an_argument_that_is_of_no_use_gets_an_error(name):
    for arguments in "-nonsense 3", "-transpose high", "a.wav b.wav":
        assert len(harness.run(f"pvtsm-{name}~ {arguments}", 0.01, signal_outlets=1, paths=[str(HELP)]).console) == 1


def test_a_long_file_is_played_from_the_disk_and_its_outline_is_drawn(tmp_path):
    (tmp_path / "player.pd").write_text((HELP / "pvtsm-player~.pd").read_text().replace("\\$0", "7"))
    x = noise(LONG) * np.linspace(0, 1, LONG * RATE)
    patch = harness.Patch()
    box = patch.chain("inlet", "player", "outlet~")[1]
    patch.connect(box, 2, patch.add("outlet", x=10))
    patch.connect(box, 2, patch.chain("route sound", "list", "unpack s", "t b s")[0])
    size = patch.chain("array size", "print size")[0]
    patch.connect(size - 1, 0, size)
    patch.connect(size - 1, 1, size, 1)
    for label in "name", "time":
        patch.chain(f"r 7-{label}", f"print {label}")
    (tmp_path / "seen.pd").write_text(patch.text())
    script = [f"open {written(tmp_path / 'tape.wav', x)}", "play 40000", (1, "play 10000"), (2, "set a"), (2, "play")]
    result = harness.run("seen", 2.5, timed(script), arrays={"a": sine(1)}, signal_outlets=1, message_outlets=[1],
                         paths=[str(tmp_path), str(HELP)])
    y = result.audio[:, 0]
    assert error(part(y, 0.02, 0.99), part(x, 40.02, 40.99)) < -80 and pitch(part(y, 2.1, 2.5)) == pytest.approx(440)
    assert abs(part(y, 1.02, 1.99)).max() == pytest.approx(abs(part(x, 10.02, 10.99)).max(), rel=0.01)
    assert announced(result) == [["44100", "61000"], ["44100", "1000"]] and not replies(result, "late")
    shown = [line.replace("symbol ", "").replace("list ", "") for line in result.console]
    assert {"size: 1000", "name: tape.wav", "time: 0:40/1:01", "time: 0:10/1:01", "name: a"} <= set(shown)


@pytest.mark.parametrize("name", START)
def test_longest_leaves_every_recipe_playing(tmp_path, name):
    result = recipe(name, 0.5, "longest 100", f"open {written(tmp_path / 'a.wav', stereo(1))}", *start(name))
    assert heard(result, 0.1, 0.5) == pytest.approx([440, 660], abs=1) and announced(result) == [["44100", "1000"]]


@pytest.mark.parametrize("name", START)
def test_cancel_gives_up_a_cue(tmp_path, name):
    result = recipe(name, 0.5, f"cue {written(tmp_path / 'a.wav', sine(1))}", "cancel")
    assert not announced(result) and not result.console


def test_a_new_rate_for_a_file_on_the_disk_changes_its_length(tmp_path):
    script = ["longest 100", f"open {written(tmp_path / 'a.wav', sine(1))}", (0.1, "sourcerate 22050")]
    assert announced(recipe("player", 0.2, *script)) == [["44100", "1000"], ["22050", "2000"]]


@pytest.mark.parametrize("name", [*START, "looper", "sustain", "tune"])
def test_a_recipe_passes_over_the_number_that_clone_gives_it(name):
    result = harness.run(f"clone pvtsm-{name}~ 2", 0.5, inputs=[sine(0.5, 226) if name == "tune" else None],
                         signal_outlets=1, paths=[str(HELP)])
    assert not result.console and (name != "tune" or heard(result, 0.3, 0.5) == pytest.approx([220], abs=1))


@pytest.mark.parametrize("name, early, later, hertz", [
    ("sampler~ a.wav", "root 72", "60 100", 220), ("slicer~ a.wav", "mingap 300, transpose 12", "0", 880),
    ("loop~ a.wav -transpose 5", "tempo 240, transpose 12", "play", 880), ("tune~", "scale 0", "amount 1", 523.25),
    ("harmoniser~", "intervals 12", "glide 5", 880), ("sustain~", "attack 5", "bang", 440)])
def test_a_message_may_come_before_the_recipes_own_loadbang(tmp_path, name, early, later, hertz):
    settings, patch = harness.Patch(), harness.Patch()
    message = settings.add(early, "msg")
    settings.connect(settings.add("loadbang"), 0, message)
    settings.connect(message, 0, settings.add("outlet"))
    box = patch.chain("settings", f"pvtsm-{name}", "outlet~")[1]
    patch.connect(patch.add("inlet"), 0, box)
    if "wav" not in name:
        patch.connect(patch.add("osc~ 440"), 0, box)
    for file, text in ("settings", settings), ("mine", patch):
        (tmp_path / f"{file}.pd").write_text(text.text())
    written(tmp_path / "a.wav", sine(1))
    result = harness.run("mine", 0.7, [(0.2, later)], signal_outlets=1, paths=[str(tmp_path), str(HELP)])
    assert not result.console and heard(result, 0.4, 0.7) == pytest.approx([hertz], abs=1)


def users_patch(folder, box):
    patch = harness.Patch()
    made = patch.chain("inlet", box, "outlet~")[1]
    patch.connect(patch.add("r to"), 0, made)
    patch.connect(made, 2, patch.add("outlet", x=10))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.pd").write_text(patch.text())


def save_after(folder, *messages):
    """Opens the patch, sends it those, and saves it. Returns what it has stored, and any errors."""
    sent = "; ".join([*(f"to {message}" for message in messages), "pd-mine.pd menusave", "pd quit"])
    done = subprocess.run([*harness.command(paths=[str(HELP)]), "-send", sent, folder / "mine.pd"], check=True,
                          stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
    stored = [line.replace("\n", " ") for line in (folder / "mine.pd").read_text().split(";\n") if line[:2] == "#A"]
    return stored, [line for line in done.stderr.splitlines() if not line.startswith("saved to")]


def reopened(folder, name, seconds=0.5):
    return harness.run("mine", seconds, start(name), signal_outlets=1, message_outlets=[1],
                       paths=[str(folder), str(HELP)])


@pytest.mark.parametrize("name", START)
def test_a_patch_remembers_its_file_and_settings_after_its_folder_has_moved(tmp_path, name):
    users_patch(tmp_path / "a piece", f"pvtsm-{name}~ first.wav -transpose 3")
    written(tmp_path / "a piece/first.wav", sine(1, 200))
    (tmp_path / "a piece/sons d'été").mkdir()
    path = written(tmp_path / "a piece/sons d'été/la.flac", sine(1))
    assert save_after(tmp_path / "a piece") == ([], [])
    stored, errors = save_after(tmp_path / "a piece", f"open {in_pd(path)}", "transpose 5", "transpose 12 9000",
                                "freeze 1", "stretch x")
    assert len(stored) == 3 and len(errors) == 1
    shutil.copytree(tmp_path / "a piece", tmp_path / "moved")
    written(path, sine(1, 100))
    result = reopened(tmp_path / "moved", name)
    assert not result.console and heard(result, 0.1, 0.5) == pytest.approx([880], abs=1)
    assert len(announced(result)) == 1


@pytest.mark.parametrize("file, moves, to", [("piece/sounds/a.wav", "piece", "elsewhere/patches"),
                                             ("library/a.wav", "piece", "elsewhere/deeper/patches"),
                                             ("library/a.wav", "library/a.wav", "piece/patches")])
def test_a_file_is_found_whatever_has_moved(tmp_path, file, moves, to):
    users_patch(tmp_path / "piece/patches", "pvtsm-player~")
    (tmp_path / file).parent.mkdir()
    save_after(tmp_path / "piece/patches", f"open {written(tmp_path / file, sine(1))}")
    target = (tmp_path / to).parent if moves == "piece" else tmp_path / to
    target.parent.mkdir(exist_ok=True)
    shutil.move(tmp_path / moves, target)
    result = reopened(tmp_path / to, "player")
    assert not result.console and heard(result, 0.1, 0.5) == pytest.approx([440], abs=1)


@pytest.mark.parametrize("name", START)
def test_a_recipe_saves_beside_the_users_patch(tmp_path, name):
    users_patch(tmp_path, f"pvtsm-{name}~ a.wav")
    written(tmp_path / "a.wav", sine(0.2))
    result = harness.run("mine", 2, timed(["wait 1", "save b.wav"]), signal_outlets=1, paths=[str(tmp_path), str(HELP)])
    assert not result.console and sf.info(tmp_path / "b.wav").duration == pytest.approx(0.2)


def test_a_name_with_the_signs_of_pds_own_files_is_remembered(tmp_path):
    users_patch(tmp_path, "pvtsm-player~")
    written(tmp_path / "a, b; $1.wav", sine(1))
    assert not save_after(tmp_path, "open a\\,\\ b\\;\\ \\$1.wav")[1]
    result = reopened(tmp_path, "player")
    assert not result.console and heard(result, 0.1, 0.5) == pytest.approx([440], abs=1)


def test_a_missing_file_is_not_forgotten_and_arrays_take_the_place_of_a_file(tmp_path):
    users_patch(tmp_path, "pvtsm-player~")
    with open(tmp_path / "mine.pd", "a") as patch:
        patch.write("#X obj 0 0 array define a;\n")
    stored, _ = save_after(tmp_path, f"open {written(tmp_path / 'a.wav', sine(1))}", "longest 5", "mode identity",
                           "transients reset", "mode scaled")
    (tmp_path / "a.wav").unlink()
    again, errors = save_after(tmp_path)
    assert len(stored) == 5 and again == stored and len(errors) == 1 and "a.wav" in errors[0]
    assert save_after(tmp_path, "set a")[0] == stored[:-1]


def test_a_patch_of_version_1_opens_whole_and_a_later_version_is_kept(tmp_path):
    text = (ROOT / "tests/released/recipes-1.pd").read_text()
    (tmp_path / "sounds").mkdir()
    written(tmp_path / "sounds/my tone.wav", sine(1))
    (tmp_path / "mine.pd").write_text(text)
    script = [";player play", ";sampler 69 127", ";loop play", ";slicer 0", ";looper play"]
    result = harness.run("mine", 2.5, timed(script), signal_outlets=5, paths=[str(tmp_path), str(HELP)])
    assert not result.console and heard(result, 1.5, 2.4) == pytest.approx([880, 440, 220, 659.26, 329.63], abs=1)
    settings = [line for line in text.split(";\n") if line.startswith("#A saved setting")]
    assert [line for line in save_after(tmp_path)[0] if "setting" in line] == settings
    (tmp_path / "mine.pd").write_text(text.replace("saved pvtsm 1", "saved pvtsm 2"))
    stored, errors = save_after(tmp_path)
    assert len(errors) == 5 and stored == [line.replace("pvtsm 1", "pvtsm 2") for line in text.split(";\n")
                                           if line.startswith("#A")]


def test_without_codecs_a_recipe_reads_what_soundfiler_can(tmp_path):
    shutil.copytree(HELP, tmp_path / "help")
    text = (HELP / "pvtsm-open.pd").read_text()
    (tmp_path / "help/pvtsm-open.pd").write_text(text.replace("pvtsm~ -lenient -autowait -longest \\$2", "no-codecs"))
    patch = harness.Patch()
    route = patch.chain("inlet", "route codecs")[1]
    answer = patch.add("codecs 0", "msg")
    patch.add("outlet")
    patch.connect(route, 0, answer)
    patch.connect(answer, 0, patch.add("outlet", x=10))
    (tmp_path / "help/no-codecs.pd").write_text(patch.text())
    path = written(tmp_path / "a.aiff", stereo(1, 32000), 32000)
    result = harness.run("pvtsm-player~", 0.5, timed([f"open {path}", "play"]), signal_outlets=2, message_outlets=[2],
                         paths=[str(tmp_path / "help")])
    assert heard(result, 0.1, 0.5) == pytest.approx([440, 660], abs=1) and announced(result) == [["32000", "1000"]]


def test_a_copy_of_a_released_recipe_still_plays(tmp_path):
    path = written(tmp_path / "a.flac", sine(1))
    paths = [str(ROOT / "tests/released"), str(HELP)]
    y = harness.run(f"my-sampler~ {path}", 0.5, timed(["root 48", "60 127"]), signal_outlets=1, paths=paths)
    assert not y.console and heard(y, 0.1, 0.5) == pytest.approx([880], abs=1)
    y = harness.run("my-harmoniser~", 0.5, timed(["intervals 12"]), inputs=[sine(0.5)], signal_outlets=1, paths=paths)
    assert not y.console and heard(y, 0.1, 0.5) == pytest.approx([880], abs=1)
