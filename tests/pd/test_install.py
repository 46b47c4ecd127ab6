"""`make install` and `make package`, from a clone that is deleted before anything is played."""

import hashlib
import io
import os
import re
import shutil
import subprocess
import tarfile
import zipfile

import pytest

import harness
from files import KINDS, in_pd
from harness import ROOT
from making import must_make
from measures import error, part, pitch
from signals import noise, play, sine

pytestmark = pytest.mark.native
OWN_SNDFILE = os.environ.get("PACKAGED_SNDFILE") == "own"  # see `make test-package`


def output_of(*words, **options):
    return subprocess.run(words, check=True, capture_output=True, text=True, **options).stdout


def binaries(folder, ending="-64.so" if os.environ.get("floatsize") == "64" else ".pd_linux"):
    return {path.name.split(".")[0]: path for path in folder.glob(f"*~*{ending}")}


def finds_help(name, folder):
    """Opens a patch that declares the library, and picks Help from the object's menu."""
    (folder / "user.pd").write_text(f"""#N canvas 0 0 400 300 12;
#X declare -path pvtsm;
#X obj 0 0 {name};
#X obj 0 100 r ask;
#X msg 0 200 \\; pd-user.pd vis 1 \\; pd-user.pd done-popup 2 5 5 \\; pd quit;
#X connect 1 0 2 0;
""")
    console = subprocess.run([*harness.command(), "-nostdpath", "-send", "ask bang", str(folder / "user.pd")],
                             capture_output=True, text=True, timeout=60, stdin=subprocess.DEVNULL).stderr
    return "couldn't find help" not in console


def check_library(folder, names, patches, monkeypatch):
    assert set(binaries(folder)) == names
    assert {path.name for path in folder.glob("*.pd")} == patches >= {"pvtsm-meta.pd"}
    assert (folder / "LICENSE.txt").exists() and (folder / "docs/building.md").exists()
    assert "Matteo Frigo" in (folder / "NOTICES.txt").read_text()

    monkeypatch.setenv("PVTSM", str(folder))
    x = noise(0.2)
    assert error(play(x, 0.2, "play").audio, x) < -80
    if not OWN_SNDFILE:
        errors = play(x, 0.1, "wait 1", f"open {in_pd(folder / 'pvtsm-chord.wav')}").errors
        assert len(errors) == 1 and "without libsndfile" in errors[0]
    for ending in KINDS if OWN_SNDFILE else []:
        path = folder.parent / f"saved.{ending}"
        y = play(sine(0.3), 2.5, "wait 1", f"save {in_pd(path)}", (2, f"open {in_pd(path)}"), (2, "play")).audio
        assert pitch(part(y, 2.05, 2.25)) == pytest.approx(440, abs=1) and path.exists()

    monkeypatch.setenv("PVTSM", str(folder.parent / "nowhere"))
    for name in names:
        if f"{name}-help.pd" in patches:
            assert finds_help(name, folder.parent)
            (folder / f"{name}-help.pd").unlink()
        assert not finds_help(name, folder.parent)


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_installed_folder_and_packages_stand_alone(tmp_path, monkeypatch):
    clone, externals, packages = tmp_path / "a clone", tmp_path / "my externals", tmp_path / "packages"
    output_of("git", "clone", "-q", ROOT.as_uri(), str(clone))
    tracked = set(output_of("git", "ls-files", cwd=clone).splitlines())
    names = {path.stem for path in clone.glob("*~.c")}
    patches = {path.name for path in clone.glob("help/*.pd")}
    must_make("install", "package", f"PDLIBDIR={externals}", "CFLAGS=-O0", "BUILD=build",
              *([] if OWN_SNDFILE else ["SNDFILE=none"]), folder=clone)
    shutil.move(clone / "build/package", packages)
    shutil.rmtree(clone)
    check_library(externals / "pvtsm", names, patches, monkeypatch)

    binary, source = sorted(packages.glob("*.dek"), key=lambda path: "Sources" in path.name)
    assert re.fullmatch(r"pvtsm\[v\d+\.\d+\.\d+\]\(Linux-(\w+)-32\)\(Linux-\1-64\)\.dek", binary.name)
    assert re.fullmatch(r"pvtsm\[v\d+\.\d+\.\d+\]\(Sources\)\.dek", source.name)
    for archive in (binary, source):
        listed = dict(line.split("\t") for line in archive.with_suffix(".dek.txt").read_text().splitlines())
        assert set(listed) == {name[:-len("-help.pd")] for name in patches if name.endswith("~-help.pd")} >= names
        assert all(listed.values())
        checksum = archive.with_suffix(".dek.sha256").read_text().strip()
        assert checksum == hashlib.sha256(archive.read_bytes()).hexdigest()
    packed = {name for name in zipfile.ZipFile(source).namelist() if not name.endswith("/")}
    fftw = {name for name in packed if name.startswith("pvtsm/fftw/")}
    codecs = {name for name in packed if name.startswith("pvtsm/sndfile/")}
    notices = [name for name in zipfile.ZipFile(binary).namelist() if re.search(r"notices/\w+\.txt", name)]
    assert len(codecs) == len(notices) == 7 * OWN_SNDFILE
    assert packed - fftw - codecs == {f"pvtsm/{name}" for name in tracked}
    tarballs = [tarfile.open(fileobj=io.BytesIO(zipfile.ZipFile(source).read(name))) for name in fftw
                if re.search(r"\.tar\.\wz$", name)]
    assert any(name.endswith("api/fftw3.h") for tarball in tarballs for name in tarball.getnames())

    zipfile.ZipFile(binary).extractall(tmp_path / "unpacked")
    single, double = (binaries(tmp_path / "unpacked/pvtsm", ending) for ending in (".pd_linux", "-64.so"))
    assert set(single) == set(double) == names
    for path in [*single.values(), *double.values()]:
        assert ("class_new64" in output_of("nm", "-D", str(path))) == (path in double.values())
        needed = re.findall(r"NEEDED +lib(\w+)", output_of("objdump", "-p", str(path)))
        assert set(needed) <= {"c", "m", "dl", "pthread"}
    check_library(tmp_path / "unpacked/pvtsm", names, patches, monkeypatch)


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("*~.c")))
def test_a_binary_exports_its_setup_alone_and_is_tied_to_no_pd_instance(name):
    path = binaries(ROOT)[name]
    exported = output_of("nm", "-D", "--defined-only", "-j", str(path)).split()
    assert exported == [name.replace("~", "_tilde_setup")]
    imported = output_of("nm", "-D", "--undefined-only", "-j", str(path)).split()
    assert "gensym" in imported
    assert not [symbol for symbol in imported if re.match(r"s_|pd_this|pd_maininstance", symbol)]
