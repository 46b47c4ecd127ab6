"""Run the project's Makefile from a test, as a user would."""

import os
import re
import subprocess
from pathlib import Path

from harness import ROOT


def make(*words: str, folder: Path = ROOT, **environment: str) -> subprocess.CompletedProcess[str]:
    """Variables given to the make that runs the tests, such as floatsize, hold here too; its job slots do not."""
    flags = re.sub(r"(^| )(-j\d*|--jobserver-\S+)", "", os.environ.get("MAKEFLAGS", ""))
    return subprocess.run(["make", "--no-print-directory", "-C", str(folder), *words], stdin=subprocess.DEVNULL,
                          env={**os.environ, "MAKEFLAGS": flags, **environment}, capture_output=True, text=True,
                          errors="replace", timeout=600)


def must_make(*words: str, folder: Path = ROOT, **environment: str) -> str:
    done = make(*words, folder=folder, **environment)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout
