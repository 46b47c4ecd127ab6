"""Usage: neon.py ARCHIVE. Reads an ARM build of the library with $OBJDUMP, and fails if a kernel has no NEON."""

import os
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator

# Arithmetic on several numbers at once, in the spelling of 64-bit ARM and then of 32-bit. Loads and moves do not count.
VECTOR = re.compile(r"\t(?!ld|st|mov|dup|ins)\w+\tv\d+\.(4s|2s|2d|8h|16b)"
                    r"|\tv(?!ld|st|mov|dup|orr)\w+(\.\w+)*\tq\d|\tv\w+\.f32\td\d")
SCALAR = re.compile(r"\tf(n?m(ul|add|sub)|add|sub|div|sqrt)\t[sd]\d|\tv(n?m(ul|l[as])|add|sub|div|sqrt)\.(f32\ts|f64)")
IN_DOUBLES = {"predict.c: fit", "predict.c: extend"}  # for which 32-bit NEON has no instructions


def kernels(archive: str) -> Iterator[tuple[str, Counter[str]]]:
    listing = subprocess.run([os.environ.get("OBJDUMP", "objdump"), "-d", archive], check=True, capture_output=True,
                             text=True).stdout
    file = ""
    for piece in listing.split("\n\n"):
        if member := re.search(r"^(\w+)\.o: +file format", piece, re.M):
            file = member[1]
        elif name := re.match(r"\w+ <(\w+)_portable[.\w]*>:", piece):
            yield f"{file}.c: {name[1]}", Counter(vector=len(VECTOR.findall(piece)), scalar=len(SCALAR.findall(piece)))


def main(archive: str) -> None:
    found = list(kernels(archive))
    plain = sorted({name for name, count in found if count["scalar"] and not count["vector"]})
    print(f"{len(found)} kernels, of which these do their sums without NEON: {', '.join(plain) or 'none'}")
    if not found or set(plain) - IN_DOUBLES:
        sys.exit("pvtsm: a kernel is not vectorised")


if __name__ == "__main__":
    main(sys.argv[1])
