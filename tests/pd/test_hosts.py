"""The objects as guests: of any Pd, in any subpatch, beside any other object, and inside a libpd program."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

import harness
import watched
from files import written
from harness import RATE, ROOT, Patch
from measures import error, part, pitch
from signals import noise, play, replies, sine, ticks, timed
from test_install import binaries, output_of
from watched import OBJECTS

BUILD = ROOT / os.environ.get("BUILD", "build")
HEADERS = f"{os.environ['PDDIR']}/src" if "PDDIR" in os.environ else os.environ.get("PDINCLUDEDIR", "/usr/include/pd")
SUBPATCHES = ["1024 4", "64 1 2", "64 1 0.5", "256 2 4"]  # arguments of [block~]


def run_patch(folder, text, *words):
    (folder / "patch.pd").write_text(text)
    done = subprocess.run([*harness.command(), *words, folder / "patch.pd"], stdin=subprocess.DEVNULL,
                          capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stderr


def add(*boxes):
    return [f";pd-run.pd obj 0 0 {box}" for box in boxes]


def test_only_the_sender_includes_a_private_header_of_pd():
    sources = [*ROOT.glob("*~.c"), *ROOT.glob("lib/**/*.[ch]")]
    private = [(path.name, name) for path in sources
               for name in re.findall(r'#include [<"]([a-z]_\w+\.h)', path.read_text()) if name != "m_pd.h"]
    assert private == [("sender.c", "m_imp.h")]


@pytest.mark.parametrize("name", OBJECTS)
@pytest.mark.native
def test_a_binary_asks_pd_only_for_public_functions_and_the_senders_two(name):
    declared = set(re.findall(r"\w+", Path(HEADERS, "m_pd.h").read_text())) | {"signal_setmultiout"}
    imported = output_of("nm", "-D", "--undefined-only", "-j", str(binaries(ROOT)[name])).split()
    from_pd = {symbol for symbol in imported if "@" not in symbol and not symbol.startswith("_")}
    assert "gensym" in from_pd and from_pd - declared == {"obj_starttraverseoutlet", "obj_nexttraverseoutlet"}
    assert not [symbol for symbol in imported if symbol.startswith("dlsym")], "a host may export nothing to look up"


SHARERS = {"before": (["value b"], []), "after": ([], ["r b"]), "around": (["r b", "value b"], ["r b", "r b"])}


@pytest.fixture(params=SHARERS)
def shared(request):
    """Makes the array b, with the sound of a0, under a name that other objects have too."""
    before, after = SHARERS[request.param]
    return [*add(*before, "pd holder"), ";pd-holder obj 0 0 array define b", *add(*after),
            ";files read -resize a0.wav b"]


def test_an_array_that_shares_its_name_plays_and_renders(shared):
    x = noise(0.3)
    result = play(x, 0.6, *shared, "set b", "play", (0.3, "stretch 2"), (0.3, "render b"))
    assert error(part(result.audio, 0, 0.29), part(x, 0, 0.29)) < -80 and not result.console
    assert replies(result, "rendered")[0][1] == 2 * len(x)


def test_an_array_that_shares_its_name_is_analysed(shared):
    arrays = {"a0": ticks([0.1], 0.3) + sine(0.3) * (np.arange(round(0.3 * RATE)) > 0.1 * RATE)}
    found = harness.run("transient~", 0.2, timed([*shared, "analyze b"]), arrays=arrays, message_outlets=[2])
    assert replies(found, "onsets")[0][1] == pytest.approx(100, abs=1) and not found.console
    peaks = harness.run("detanalysis~ -t -npeak 1", 0.01, timed([*shared, "list b 2048 9000 44100"]), arrays=arrays,
                        message_outlets=[0])
    assert float(peaks.events[0].atoms[-4]) == pytest.approx(440, abs=0.1) and not peaks.console


@pytest.mark.parametrize("dsp", [1, 0])
def test_an_array_that_shares_its_name_may_vanish_in_mid_play(shared, dsp):
    result = play(noise(1), 0.8, *shared, "set b", "play", (0.3, f";pd dsp {dsp}"), (0.3, ";pd-holder clear"),
                  (0.31, "position 500"), (0.32, ";pd dsp 1"))
    assert part(result.audio, 0, 0.3).any() and not part(result.audio, 0.45, 0.8).any() and not result.console


@pytest.mark.parametrize("others", [[], ["r b"], ["r b", "r b"], ["r b", "value b", "r b"]])
@pytest.mark.parametrize("flags", ["-loop 1", "-scrub", "-stretch 3 -mode identity"])
def test_a_graphs_array_may_vanish_whoever_shares_its_name(monkeypatch, others, flags):
    for name, value in watched.environment().items():
        monkeypatch.setenv(name, value)
    graphed = [*add(*others, "pd graph"), ";pd-graph array b 9 float 0", ";files read -resize a0.wav b"]
    result = play(noise(1), 0.8, *graphed, "set b", "play", (0.3, ";pd-graph clear"), flags=flags)
    assert part(result.audio, 0.2, 0.3).any() and not part(result.audio, 0.6, 0.8).any() and not result.console


@pytest.mark.parametrize("flags", ["-stretch 3", "-stretch 3 -mode identity", "-freeze 1", "-speed -0.2"])
@pytest.mark.parametrize("loss", ["rename gone", "resize 100"])
def test_an_offset_goes_with_its_array(flags, loss):
    y = play(noise(2) + 0.1, 1.2, "play", "position 1000", (0.3, f";a0 {loss}"), flags=flags).audio
    assert part(y, 0.1, 0.3).mean() == pytest.approx(0.1, abs=0.02) and not part(y, 0.9, 1.2).any()


def test_when_one_of_several_arrays_of_a_name_vanishes_the_next_is_played(monkeypatch):
    for name, value in watched.environment().items():
        monkeypatch.setenv(name, value)
    graphs = [message for i in (1, 2, 3)
              for message in (*add(f"pd plot{i}"), f";pd-plot{i} array b 44100 float 0", f";b sinesum 32768 {i / 4}")]
    script = [(0.2 * i, f";pd-plot{i} clear") for i in (1, 2, 3)]
    y = play(noise(1), 0.75, *graphs, "set b", "play", *script).audio
    assert all(part(y, at, at + 0.02).any() for at in (0.15, 0.35, 0.55)) and not part(y, 0.72, 0.75).any()


def test_a_receiver_may_leave_an_array_in_mid_play():
    x = noise(0.5)
    sharers = [message for i in (1, 2) for message in (*add(f"pd sharer{i}"), f";pd-sharer{i} obj 0 0 r a0")]
    result = play(x, 0.5, *sharers, "play", (0.1, ";pd-sharer1 clear"), (0.2, ";pd-sharer2 clear"))
    assert error(result.audio, x) < -80 and not result.console


def test_a_receiver_may_join_an_array_in_mid_play():
    x = noise(0.5)
    result = play(x, 0.5, "play", *((0.1 * i, box) for i, box in enumerate(add("r a0", "value a0", "r a0"), 1)))
    assert error(result.audio, x) < -80 and not result.console


def test_two_arrays_of_one_name_do_not_flood_the_console():
    x = noise(1)
    result = play(x, 1, "play", (0.2, add("array define a0")[0]))
    assert error(result.audio, x) < -80
    assert len(result.console) <= 4 and all("multiply defined" in line for line in result.console)


def opened(folder, box, speed, message, script):
    """A patch whose [loadbang] sends that message to the box, and to a [vline~]. The script opens it."""
    patch, listener = Patch(), Patch()
    start, player = patch.add("loadbang"), patch.chain(box, "throw~ sound")[0]
    line = patch.chain("vline~", "throw~ line")[0]
    for text, sink in (message, player), ("1", line):
        patch.connect(start, 0, said := patch.add(text, "msg"))
        patch.connect(said, 0, sink)
    if speed:
        patch.connect(patch.add(f"sig~ {speed}"), 0, player, 1)
    patch.connect(player, 1, patch.add("s replies"))
    listener.add("inlet")
    for x, source in enumerate(["catch~ sound", "catch~ line", "r replies"]):
        listener.connect(listener.add(source), 0, listener.add("outlet~" if "~" in source else "outlet", x=x))
    (folder / "late.pd").write_text(patch.text())
    (folder / "listener.pd").write_text(listener.text())
    script = [(time, text.replace("OPEN", f";pd open late.pd {folder.as_posix()}")) for time, text in script]
    return harness.run("listener", 0.7, script, arrays={"a": 0.2 + sine(0.4, 5)}, signal_outlets=2,
                       message_outlets=[2], paths=[str(folder)])


@pytest.mark.parametrize("script", [[(0.1, "OPEN")], [(0.1, ";pd dsp 0"), (0.1, "OPEN"), (0.1, ";pd dsp 1")],
                                    [(0.02, ";pd dsp 0"), (0.05, "OPEN"), (0.1, ";pd dsp 1")]])
@pytest.mark.parametrize("message, seconds", [("play", 0.4), ("play, position", 0.4), ("play 100 300", 0.2),
                                              ("exact 1, bang", 0.4), ("play, pause, resume", 0.4)])
@pytest.mark.parametrize("speed", [-1, -2, 1])
def test_a_start_with_dsp_off_takes_its_direction_from_the_signal(tmp_path, script, message, seconds, speed):
    result = opened(tmp_path, "pvtsm~ a -signals", speed, message, script)
    assert replies(result, "done") == [pytest.approx((0.1 + seconds / abs(speed),), abs=0.005)]


@pytest.mark.parametrize("at", [4410.3, 4444.7])
def test_an_exact_start_from_loadbang_is_on_the_sample_of_vline(tmp_path, at):
    y, line = opened(tmp_path, "pvtsm~ a -exact", 0, "play", [(at / RATE, "OPEN")]).audio.T
    assert np.flatnonzero(np.abs(y) > 0.01)[0] == np.flatnonzero(line)[0]


@pytest.mark.parametrize("block", [8, 16, 32])
@pytest.mark.parametrize("start", [1000.3, 1023.6])
def test_exact_keeps_time_in_a_host_with_a_smaller_block(tmp_path, monkeypatch, block, start):
    """The host is a subpatch that a [metro] runs at that pace, and that records itself."""
    for name, value in {**watched.environment(), "CLAIMED_BLOCK": str(block)}.items():
        monkeypatch.setenv(name, value)
    patch = Patch()
    patch.add("inlet")
    recorder = patch.chain("r subject", "pvtsm~ a -exact", "tabwrite~ out")[2]
    pace = patch.chain("r _start", f"delay {block} 1 samp", f"metro {block} 1 samp", f"switch~ {block}")
    patch.connect(pace[0], 0, recorder)
    patch.connect(patch.add("loadbang"), 0, off := patch.add("0", "msg"))
    patch.connect(off, 0, pace[-1])
    (tmp_path / "host.pd").write_text(patch.text())
    y = harness.run("host", 0.1, [(start / RATE, "play")], arrays={"a": 0.2 + sine(1, 5), "out": np.zeros(4000)},
                    read_back=["out"], paths=[str(tmp_path)]).arrays["out"]
    assert np.flatnonzero(np.abs(y) > 0.01)[0] == int(start)


@pytest.mark.parametrize("forks", [1, 2, 5])
@pytest.mark.parametrize("box, outlet, question", [("transient~", 1, "bang"), ("transient~", 0, "bang"),
                                                   ("transient~", 2, "latency"), ("pvtsm~", 1, "latency")])
def test_a_loop_through_an_outlet_ends_in_one_stack_overflow(tmp_path, box, outlet, question, forks):
    patch = Patch()
    ask, subject, fork = patch.add(question, "msg"), patch.add(box), patch.add("t" + " b" * forks)
    patch.connect(patch.add("r go"), 0, ask)
    patch.connect(ask, 0, subject)
    patch.connect(subject, outlet, fork)
    for i in range(forks):
        patch.connect(fork, i, ask)
    assert run_patch(tmp_path, patch.text(), "-send", "go bang; go bang; pd quit").count("stack overflow") == 2


@pytest.mark.parametrize("block", SUBPATCHES)
@pytest.mark.parametrize("script, factor", [(["sourcerate 44100"], 1), ([], 1), (["sourcerate 22050"], 2),
                                            (["timemap 1000 1500"], 1.5)])
def test_a_render_is_at_the_rate_of_pd_in_any_subpatch(block, script, factor):
    result = play(sine(1), 1, *script, "render out", arrays={"out": np.ones(9)}, read_back=["out"], block=block)
    assert len(result.arrays["out"]) == factor * RATE
    assert pitch(result.arrays["out"]) == pytest.approx(220 if factor == 2 else 440, abs=0.2)


@pytest.mark.parametrize("block", SUBPATCHES)
def test_times_in_an_array_are_true_in_any_subpatch(block):
    x = ticks([0.25], 0.5)
    assert replies(play(x, 0.6, "play", block=block), "done")[0][0] == pytest.approx(0.5, abs=0.01)
    result = harness.run("transient~", 0.2, timed(["analyze a"]), arrays={"a": x}, message_outlets=[2], block=block)
    assert replies(result, "onsets")[0][1:] == pytest.approx([250], abs=1)


def test_a_rendered_sound_is_not_saved_in_the_patch(tmp_path):
    patch = Patch()
    patch.add("array define a 44100")
    patch.add("array define -k kept 10")
    done = patch.chain("r go", "pvtsm~ a")[1]
    patch.connect(done, 1, route := patch.add("route rendered"))
    patch.connect(route, 0, patch.add("; pd-patch.pd menusave; pd quit", "msg"))
    run_patch(tmp_path, patch.text(), "-send", "go render kept")
    saved = (tmp_path / "patch.pd").read_text()
    assert saved != patch.text() and len(saved) < 1000


@pytest.mark.skipif("LIBPD" not in os.environ, reason="needs LIBPD= to name a libpd.a")
@pytest.mark.parametrize("box", ["pvtsm~ -live", "pvtsm~ -live -mc", "detanalysis~ split"])
@pytest.mark.native
def test_linked_into_a_libpd_program_that_exports_nothing(tmp_path, box):
    glue = [*ROOT.glob("*~.c"), *ROOT.glob("lib/pd/**/*.c"), "-I", ROOT / "lib", "-I", HEADERS]
    subprocess.run(["cc", ROOT / "tests/hosts/libpd_host.c", *glue, BUILD / "libpvtsm.a", os.environ["LIBPD"],
                    "-lfftw3f", "-lm", "-lpthread", "-ldl", "-o", tmp_path / "host"], check=True)
    assert "signal_setmultiout" not in output_of("nm", "-D", tmp_path / "host")
    patch = Patch()
    patch.add("transient~")
    patch.chain("osc~ 440", box, "dac~")
    (tmp_path / "patch.pd").write_text(patch.text())
    done = subprocess.run([tmp_path / "host", "patch.pd", tmp_path], check=True, capture_output=True)
    y = part(np.frombuffer(done.stdout, np.float32), 0.5, 1)
    assert b"error" not in done.stderr
    assert pitch(y) == pytest.approx(440, abs=0.2) and y.max() == pytest.approx(1, abs=0.02)


@pytest.mark.skipif("LIBPD_MULTI" not in os.environ, reason="needs LIBPD_MULTI= to name a libpd.a with instances")
@pytest.mark.native
def test_several_libpd_instances_play_and_save_one_file_at_once(tmp_path):
    glue = [ROOT / "pvtsm~.c", *ROOT.glob("lib/pd/*.c"), *ROOT.glob("lib/pd/pvtsm/*.c"), "-I", ROOT / "lib",
            "-I", HEADERS]
    subprocess.run(["cc", ROOT / "tests/hosts/libpd_threads.c", *glue, BUILD / "libpvtsm.a", os.environ["LIBPD_MULTI"],
                    "-lfftw3f", "-Wl,--no-as-needed", "-lsndfile", "-lm", "-lpthread", "-ldl", "-o", tmp_path / "host"],
                   check=True)
    x = sf.read(written(tmp_path / "a.flac", noise(3)))[0]
    patch = Patch()
    start = patch.add("wait 1, open a.flac, play 500, save b.ogg", "msg")
    patch.connect(patch.add("loadbang"), 0, start)
    patch.connect(start, 0, patch.chain("pvtsm~", "dac~")[0])
    (tmp_path / "patch.pd").write_text(patch.text())
    done = subprocess.run([tmp_path / "host", "patch.pd", tmp_path], check=True, capture_output=True)
    assert b"error" not in done.stderr
    for y in np.frombuffer(done.stdout, np.float32).reshape(3, -1):
        assert np.abs(y - x[RATE // 2:][: len(y)])[1000:].max() < 1e-5
