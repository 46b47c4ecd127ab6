"""`make stretch`, on files as users have them."""

import os
import struct

import numpy as np
import pytest
import soundfile as sf

from harness import ROOT
from making import make, must_make
from measures import error, level, pitch
from signals import noise, sine


@pytest.fixture
def tone(tmp_path):
    sf.write(tmp_path / "tone.wav", sine(0.5), 44100)
    return tmp_path / "tone.wav"


def refused(reason, *words):
    done = make("stretch", *words)
    assert done.returncode != 0 and reason in done.stderr, done.stderr
    assert "wrote" not in done.stdout


def test_with_no_arguments_it_doubles_a_sound_of_pds_and_says_where():
    made = ROOT / "voice-stretched.wav"
    was_there = made.exists()
    said = must_make("stretch")
    y, _ = sf.read(made)
    if not was_there:
        made.unlink()
    x, _ = sf.read(said.rpartition("(")[2].split(", stretch")[0])
    assert "wrote voice-stretched.wav" in said
    assert len(y) == 2 * len(x) and abs(level(y) - level(x)) < 2


@pytest.mark.parametrize("name, kind, samples, rate, channels", [
    ("in.wav", "WAV", "PCM_16", 8000, 1), ("in.aiff", "AIFF", "PCM_24", 48000, 2),
    ("in.caf", "CAF", "FLOAT", 96000, 6), ("in.au", "AU", "PCM_16", 22050, 2),
    ("no extension", "WAVEX", "PCM_24", 44100, 64)])
def test_a_file_keeps_its_rate_channels_and_sample_size(tmp_path, name, kind, samples, rate, channels):
    hertz = [300] * (channels - 1) + [1000]
    x = np.stack([sine(0.4, f, rate) for f in hertz], 1)
    source, result = tmp_path / name, tmp_path / name.replace("in", "out").replace("no", "out")
    sf.write(source, x, rate, samples, format=kind)
    must_make("stretch", f"IN={source}", f"OUT={result}", "STRETCH=1.5", "TRANSPOSE=+7", "MODE=identity")
    y, info = sf.read(result, always_2d=True)[0], sf.info(result)
    assert (info.samplerate, info.subtype, y.shape) == (rate, samples, (round(1.5 * len(x)), channels))
    assert info.format[:3] == kind[:3]
    for c in {0, channels - 1}:
        assert pitch(y[:, c], rate) == pytest.approx(hertz[c] * 2 ** (7 / 12), rel=0.02)


@pytest.mark.parametrize("name", [
    "two  words", "déjà vu 音", "it's \"quoted\"", "a, b; c", "$1 $HOME $(PD) ${x} $$ $(",
    "-resize `id` \\ # % * & | :=", "1e3", "two\nlines"])
def test_any_name_will_do(tmp_path, name):
    folder = tmp_path / name
    folder.mkdir()
    sf.write(folder / f"{name}.wav", sine(0.1), 44100)
    said = must_make("stretch", f"IN={folder / name}.wav", f"OUT={folder / name} out.WAV", TMPDIR=str(folder))
    assert sf.info(folder / f"{name} out.WAV").frames == 8820
    assert f"wrote {folder / name} out.WAV" in said
    assert len(os.listdir(folder)) == 2, "scratch files were left behind"


def test_transposing_alone_keeps_the_length(tone):
    must_make("stretch", "IN=~/tone.wav", "OUT=~/out.wav", "TRANSPOSE=-12", HOME=str(tone.parent))
    y, _ = sf.read(tone.with_name("out.wav"))
    assert len(y) == 22050 and pitch(y) == pytest.approx(220, abs=0.5)


@pytest.mark.parametrize("frames", [1, 100, 5_000_001])
def test_any_length_comes_out_exact(tmp_path, frames):
    sf.write(tmp_path / "in.wav", np.full(frames, 0.25), 44100)
    factor = 3 if frames < 1000 else 0.02
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.wav", f"STRETCH={factor}")
    assert sf.info(tmp_path / "out.wav").frames == round(frames * factor)


def test_a_result_too_long_to_render_is_played_into_the_file(tmp_path):
    x = np.tile(noise(12)[:, None], 16) * np.linspace(0.5, 1, 16)  # twice what [writesf~] can buffer
    sf.write(tmp_path / "in.wav", x, 48000, "FLOAT")
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.caf", "STRETCH=1", "MODE=standard",
              MOST_RENDERED="1000")
    y, rate = sf.read(tmp_path / "out.caf")
    assert rate == 48000 and 0 <= len(y) - len(x) <= 128
    assert error(y[: len(x)], x) < -80


def test_a_header_that_promises_too_much_is_not_believed(tone):
    data = bytearray(tone.read_bytes())
    data[40:44] = struct.pack("<I", 0x7FFFF000)  # as programs write that stream to a pipe
    tone.write_bytes(data)
    must_make("stretch", f"IN={tone}", f"OUT={tone.parent}/out.wav")
    assert sf.info(tone.with_name("out.wav")).frames == 44100


def test_the_input_is_never_overwritten(tone):
    before, folder = tone.read_bytes(), tone.parent
    (folder / "soft.wav").symlink_to(tone)
    os.link(tone, folder / "hard.wav")
    (folder / "here").symlink_to(folder)
    for other in ["tone.wav", "soft.wav", "hard.wav", "here/./tone.wav"]:
        refused("never overwritten", f"IN={tone}", f"OUT={folder}/{other}")
    refused("never overwritten", f"IN={folder}/soft.wav", f"OUT={tone}")
    must_make("stretch", f"IN={tone}", f"OUT={folder}/tone")  # Pd by itself would add .wav to this
    assert tone.read_bytes() == before


def test_a_link_as_output_is_written_through(tone):
    tone.with_name("link.wav").symlink_to("real.wav")
    must_make("stretch", f"IN={tone}", f"OUT={tone.parent}/link.wav")
    assert tone.with_name("link.wav").is_symlink() and sf.info(tone.with_name("real.wav")).frames == 44100


@pytest.mark.parametrize("word, reason", [
    ("IN={}/nothing.wav", "nothing.wav: no such file"), ("IN={}", "it is a folder"), ("IN={}/empty.wav", "is empty"),
    ("IN={}/packed.flac", "uncompressed"), ("IN={}/eight.wav", "16-bit"), ("IN={}/header.wav", "cannot read"),
    ("IN={}/wide.wav", "cannot read"),
    ("OUT={}/nowhere/out.wav", "no such folder"), ("OUT={}", "it is a folder"), ("OUT={}/out.mp3", "only .wav"),
    ("OUT={}/pipe.wav", "not an ordinary file"),
    ("STRETCH=1,5", "takes a number"), ("STRETCH=0", "from 0.01"), ("STRETCH=-2", "from 0.01"),
    ("STRETCH=1e6", "4 GB"), ("TRANSPOSE=up", "takes semitones"), ("TRANSPOSE=49", "from -48 to 48"),
    ("MODE=best", "one of auto standard"), ("MODE=a; pd quit", "takes one name")])
def test_a_failure_names_its_cause_and_touches_nothing(tone, word, reason):
    folder = tone.parent
    (folder / "empty.wav").touch()
    (folder / "out.wav").write_text("an earlier result")
    os.mkfifo(folder / "pipe.wav")
    sf.write(folder / "packed.flac", sine(0.1), 44100)
    sf.write(folder / "eight.wav", sine(0.1), 44100, "PCM_U8")
    sf.write(folder / "header.wav", np.zeros(0), 44100)
    sf.write(folder / "wide.wav", np.zeros((100, 65)), 44100)
    before = sorted(os.listdir(folder))
    refused(reason, f"IN={tone}", f"OUT={folder}/out.wav", word.format(folder))
    assert (folder / "out.wav").read_text() == "an earlier result"
    assert sorted(os.listdir(folder)) == before
