"""The objects as guests: of any Pd, in any subpatch, beside any other object, and inside a libpd program."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import harness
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


def test_a_receiver_may_join_an_array_in_mid_play():
    x = noise(0.5)
    result = play(x, 0.5, "play", *((0.1 * i, box) for i, box in enumerate(add("r a0", "value a0", "r a0"), 1)))
    assert error(result.audio, x) < -80 and not result.console


def test_two_arrays_of_one_name_do_not_flood_the_console():
    x = noise(1)
    result = play(x, 1, "play", (0.2, add("array define a0")[0]))
    assert error(result.audio, x) < -80
    assert len(result.console) <= 4 and all("multiply defined" in line for line in result.console)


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
    glue = [path.with_suffix(".o") for path in [*ROOT.glob("*~.c"), *ROOT.glob("lib/pd/**/*.c")]]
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
