"""What users wrote and saved with earlier releases still works. The files are in tests/released."""

import os
import shutil
import subprocess

import numpy as np
import pytest
import soundfile as sf

import harness
from harness import RATE, ROOT
from signals import drum, hits, sine
from test_multichannel import needs_multichannel
from test_transient import COOKED, listen, lists

RELEASED = ROOT / "tests/released"
KIT = ["drum_heavy_kick.flac", "drum_snare_hard.flac", "drum_cymbal_closed.flac"]  # as taught for templates-1.txt


@pytest.mark.native
def test_a_program_compiles_and_runs_as_the_manual_says(tmp_path):
    archive = ROOT / os.environ.get("BUILD", "build") / "libpvtsm.a"
    subprocess.run(["cc", "-std=c11", "-Wall", "-Wextra", "-Werror", "-Ilib", RELEASED / "program.c", archive,
                    "-lfftw3f", "-lm", "-o", tmp_path / "program"], cwd=ROOT, check=True)
    done = subprocess.run(tmp_path / "program", capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("all is well\n", "")


def perform(name, folder):
    """What each [print] said, by its name."""
    shutil.copy(RELEASED / name, folder)
    sf.write(folder / "sound.wav", np.tile(hits([0.25], 1, sine(0.75, 441))[:, None], 2), RATE)
    done = subprocess.run([*harness.command(), folder / name], stdin=subprocess.DEVNULL, capture_output=True,
                          text=True, timeout=120)
    assert done.returncode == 0 and not [word for word in ("error", "couldn't", "failed") if word in done.stderr]
    said = {}
    for line in done.stderr.splitlines():
        label, _, words = line.partition(": ")
        said.setdefault(label, []).append(words)
    return said


def test_a_patch_with_every_flag_and_message_plays(tmp_path):
    said = perform("patch.pd", tmp_path)
    outlets = {"flags": 3, "arrays": 3, "live": 3, "scrub": 2, "analysis": 11, "table": 1, "attacks": 5, "bonk": 3}
    assert {f"{page}-{i}" for page, count in outlets.items() for i in range(count)} <= set(said)
    assert said["flags-2"] == ["done"]
    assert [reply for reply in said["arrays-2"] if not reply.startswith("progress")] == [
        "position 500", "latency 0 0", "done", "rendered 44100"]
    assert said["live-2"] == ["latency 48.6621 2146", "position 100"]
    assert said["scrub-1"] == ["latency 17.8005 785"]
    assert float(said["analysis-6"][-1]) == pytest.approx(69.04, abs=0.05)
    assert [float(word) for word in said["table-0"][0].split()[:3]] == pytest.approx([0, 441, 0.5], abs=0.01)
    assert "latency 40 1764" in said["attacks-3"] and "latency 40 1764" in said["bonk-2"]
    found = [reply.split()[1:] for reply in said["attacks-3"] if reply.startswith("onsets")]
    assert np.array(found, float) == pytest.approx(np.full((2, 1), 250), abs=1)


@needs_multichannel
def test_a_multichannel_patch_plays(tmp_path):
    said = perform("multichannel.pd", tmp_path)
    assert said == {"packed-0": ["bang"], "packed-1": ["done"], "following-0": ["bang"],
                    "following-1": ["latency 48.6621 2146"]}


def test_a_version_1_template_file_opens_whole_and_names_its_drums(tmp_path):
    order = [2, 0, 1, 1, 2, 0]
    x = sum(hits([0.2 + 0.4 * i], 2.8, 0.7 * drum(KIT[index])) for i, index in enumerate(order))
    result = listen(x, f"read {RELEASED}/templates-1.txt", f"write {tmp_path}/again.txt")
    assert not result.console and list(lists(result, COOKED)[:, 1]) == order
    assert (tmp_path / "again.txt").read_text() == (RELEASED / "templates-1.txt").read_text()


PARTS = ["detanalysis-partial~", "piece-freeze-voice~ 1 a", "piece-harmoniser-voice~ a", "piece-partials-voice~ 1 a",
         "pvtsm-drums a", "pvtsm-gain~ a", "pvtsm-load a", "pvtsm-output~", "pvtsm-pieces", "pvtsm-sound b b 0",
         "pvtsm-source~ a", "pvtsm-speech~ a", "pvtsm-switch c"]


def test_a_copy_of_a_released_piece_still_finds_its_parts(tmp_path):
    patch = harness.Patch()
    for box in PARTS:
        patch.add(box)
    (tmp_path / "piece.pd").write_text(patch.text())
    shutil.copytree(ROOT / "help", tmp_path / "pvtsm")
    words = [*harness.command(paths=[str(tmp_path / "pvtsm")]), "-send", "pd quit", tmp_path / "piece.pd"]
    done = subprocess.run(words, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
