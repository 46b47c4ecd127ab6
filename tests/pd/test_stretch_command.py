"""`make stretch`, on files as users have them."""

import os
import re
import struct

import numpy as np
import pytest
import soundfile as sf

from files import chunks, encoded, sampler_wav, without_length
from harness import ROOT
from making import make, must_make
from measures import error, level, pitch
from signals import noise, recording, render, sine

pytestmark = pytest.mark.native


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


@pytest.mark.parametrize("ending, kind, samples, kept", [
    ("flac", "FLAC", "PCM_24", "PCM_24"), ("mp3", "MP3", "MPEG_LAYER_III", "PCM_16"),
    ("ogg", "OGG", "VORBIS", "PCM_16"), ("opus", "OGG", "OPUS", "PCM_16"), ("rf64", "RF64", "FLOAT", "FLOAT"),
    ("w64", "W64", "PCM_16", "PCM_16"), ("aiff", "AIFF", "FLOAT", "FLOAT"), ("snd", "AU", "ALAW", "ALAW"),
    *(("wav", "WAV", samples, samples) for samples in ("PCM_U8", "PCM_32", "DOUBLE", "ULAW"))])
def test_each_format_is_read_and_written(tmp_path, ending, kind, samples, kept):
    source, rate = tmp_path / f"in.{ending}", 48000
    x = np.stack([sine(0.5, 300, rate), sine(0.5, 1000, rate)], 1)
    sf.write(source, x, rate, samples, format=kind)
    for result, wanted in (tmp_path / f"out.{ending}", (kind, samples)), (tmp_path / "plain.wav", ("WAV", kept)):
        must_make("stretch", f"IN={source}", f"OUT={result}")
        y, info = sf.read(result)[0], sf.info(result)
        assert (info.format, info.subtype, info.samplerate, y.shape) == (*wanted, rate, (2 * len(x), 2))
        assert [pitch(channel, rate) for channel in y.T] == pytest.approx([300, 1000], abs=0.5)
        assert level(y) == pytest.approx(level(x), abs=0.5)


@pytest.mark.parametrize("samples, ending, written", [
    ("FLOAT", "aiff", "FLOAT"), ("FLOAT", "flac", "PCM_24"), ("PCM_U8", "flac", "PCM_S8"), ("PCM_U8", "caf", "PCM_S8"),
    ("ULAW", "flac", "PCM_16"), ("PCM_16", "FLAC", "PCM_16"), ("PCM_16", "w64", "PCM_16")])
def test_another_container_gets_the_nearest_kind_of_sample(tmp_path, samples, ending, written):
    sf.write(tmp_path / "in.wav", noise(0.3), 44100, samples)
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.{ending}", "STRETCH=1")
    assert sf.info(tmp_path / f"out.{ending}").subtype == written
    assert error(sf.read(tmp_path / f"out.{ending}")[0], sf.read(tmp_path / "in.wav")[0]) < -100


@pytest.mark.parametrize("mode", ["auto", "griffinlim"])
def test_the_result_is_what_the_object_renders(tmp_path, mode):
    x = recording("loop_amen.flac", 0.4)
    sf.write(tmp_path / "in.wav", x, 44100, "FLOAT")
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.wav", "STRETCH=1.5", "TRANSPOSE=2",
              f"MODE={mode}")
    assert np.array_equal(sf.read(tmp_path / "out.wav")[0], render(x, 1.5, f"mode {mode}", "transpose 2"))


@pytest.mark.parametrize("samples, turned_down", [("PCM_16", True), ("ULAW", True), ("FLOAT", False)])
def test_a_result_that_would_clip_is_turned_down(tmp_path, samples, turned_down):
    sf.write(tmp_path / "in.wav", 0.95 * np.sign(noise(0.5)), 44100, samples)
    said = must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.wav")
    y = np.abs(sf.read(tmp_path / "out.wav")[0])
    assert ("turned down" in said) == turned_down == (y.max() <= 1)
    assert y.max() > 0.9 and np.mean(y > 0.97 * y.max()) < 0.001


def test_a_long_job_shows_its_progress_and_a_short_one_does_not(tone):
    words = ["stretch", f"IN={tone}", f"OUT={tone.parent}/out.wav"]
    assert re.findall(r"(\d+)%", must_make(*words, "STRETCH=100")) == [str(10 * i) for i in range(1, 11)]
    assert "%" not in must_make(*words)


def test_a_long_header_loses_no_sound(tone):
    data, junk = tone.read_bytes(), b"JUNK" + struct.pack("<I", 1_200_002) + bytes(1_200_002)
    padded = tone.with_name("padded.wav")
    padded.write_bytes(b"RIFF" + struct.pack("<I", len(data) + len(junk) - 8) + data[8:36] + junk + data[36:])
    must_make("stretch", f"IN={padded}", f"OUT={tone.parent}/out.wav", "STRETCH=1")
    assert np.array_equal(sf.read(tone.with_name("out.wav"))[0], sf.read(tone)[0])


def test_a_tag_after_the_sound_is_no_damage(tmp_path):
    sf.write(tmp_path / "in.flac", noise(0.5), 44100)
    with open(tmp_path / "in.flac", "ab") as file:
        file.write(b"TAG" + bytes(125))
    must_make("stretch", f"IN={tmp_path}/in.flac", f"OUT={tmp_path}/out.wav")
    assert sf.info(tmp_path / "out.wav").frames == 44100


def test_an_array_saved_as_text_is_a_sound(tmp_path):
    np.savetxt(tmp_path / "array.txt", noise(0.2))
    must_make("stretch", f"IN={tmp_path}/array.txt", f"OUT={tmp_path}/out.wav", "STRETCH=1")
    assert error(sf.read(tmp_path / "out.wav")[0], noise(0.2)) < -100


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
    must_make("stretch", f"IN={tone}", f"OUT={folder}/tone")
    assert tone.read_bytes() == before


def test_a_link_as_output_is_written_through(tone):
    tone.with_name("link.wav").symlink_to("real.wav")
    must_make("stretch", f"IN={tone}", f"OUT={tone.parent}/link.wav")
    assert tone.with_name("link.wav").is_symlink() and sf.info(tone.with_name("real.wav")).frames == 44100


@pytest.mark.parametrize("word, reason", [
    ("IN={}/nothing.wav", "nothing.wav: no such file"), ("IN={}", "it is a folder"), ("IN={}/empty.wav", "is empty"),
    ("IN={}/words.wav", "as a sound file"), ("IN={}/torn.flac", "damaged"),
    ("IN={}/header.wav", "no sound"), ("IN={}/wide.wav", "65 channels"),
    ("OUT={}/nowhere/out.wav", "no such folder"), ("OUT={}", "it is a folder"), ("OUT={}/out.m4a", "are .wav"),
    ("OUT={}/pipe.wav", "not an ordinary file"),
    ("STRETCH=1,5", "takes a number"), ("STRETCH=0", "from 0.01"), ("STRETCH=-2", "from 0.01"),
    ("STRETCH=1e6", "4 GB"), ("TRANSPOSE=up", "takes semitones"), ("TRANSPOSE=49", "from -48 to 48"),
    ("MODE=best", "one of auto standard"), ("MODE=a; pd quit", "takes one name")])
def test_a_failure_names_its_cause_and_touches_nothing(tone, word, reason):
    folder = tone.parent
    (folder / "empty.wav").touch()
    (folder / "out.wav").write_text("an earlier result")
    os.mkfifo(folder / "pipe.wav")
    (folder / "words.wav").write_text("no sound, but a few words")
    sf.write(folder / "torn.flac", noise(1), 44100)
    whole = (folder / "torn.flac").read_bytes()
    (folder / "torn.flac").write_bytes(whole[:30000] + bytes(5000) + whole[35000:])
    sf.write(folder / "header.wav", np.zeros(0), 44100)
    sf.write(folder / "wide.wav", np.zeros((100, 65)), 44100)
    before = sorted(os.listdir(folder))
    refused(reason, f"IN={tone}", f"OUT={folder}/out.wav", word.format(folder))
    assert (folder / "out.wav").read_text() == "an earlier result"
    assert sorted(os.listdir(folder)) == before


@pytest.mark.parametrize("ending, spoil", [("mp3", without_length), ("ogg", bytes)])
def test_joined_files_and_those_that_state_no_length_are_read_whole(tmp_path, ending, spoil):
    (tmp_path / f"in.{ending}").write_bytes(2 * spoil(encoded(np.append(noise(0.3), sine(1.7)), ending)))
    must_make("stretch", f"IN={tmp_path}/in.{ending}", f"OUT={tmp_path}/out.wav", "STRETCH=1")
    assert sf.info(tmp_path / "out.wav").duration == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("ending", ["ogg", "opus"])
def test_surround_channels_keep_their_speakers_in_ogg(tmp_path, ending):
    hertz = [300, 400, 500, 60, 700, 800]  # the fourth is the LFE, which Ogg keeps last
    sf.write(tmp_path / "in.wav", np.stack([sine(0.5, f) for f in hertz], 1), 44100)
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.{ending}", "STRETCH=1")
    must_make("stretch", f"IN={tmp_path}/out.{ending}", f"OUT={tmp_path}/back.wav", "STRETCH=1")
    for name, wanted in (f"out.{ending}", [300, 500, 400, 700, 800, 60]), ("back.wav", hertz):
        y, rate = sf.read(tmp_path / name)
        assert [pitch(channel, rate) for channel in y.T] == pytest.approx(wanted, abs=1) and len(y) == rate / 2


def test_a_wav_keeps_its_speakers_and_tags_and_its_loops_and_markers_move(tmp_path):
    (tmp_path / "in.wav").write_bytes(sampler_wav(np.tile(sine(0.5)[:, None], 4), mask=0x107))
    must_make("stretch", f"IN={tmp_path}/in.wav", f"OUT={tmp_path}/out.wav", "STRETCH=3")
    found = chunks((tmp_path / "out.wav").read_bytes())
    named, lists = dict(found), b"".join(body for name, body in found if name == b"LIST")
    assert struct.unpack_from("<I", named[b"fmt "], 20) == (0x107,) and b"Nocturne" in lists and b"verse" in lists
    assert struct.unpack("<III4sIII", named[b"cue "]) == (1, 7, 6000, b"data", 0, 0, 6000)
    assert struct.unpack_from("<II", named[b"smpl"], 44) == (13230, 26459)
