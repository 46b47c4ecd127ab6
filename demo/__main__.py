"""Usage: python3 -m demo FOLDER. Writes the page there, with its sounds and pictures."""

import sys
from pathlib import Path

import soundfile as sf

from demo.examples import EXAMPLES
from demo.page import page
from demo.recordings import Missing
from demo.spectrogram import draw
from demo.takes import make_takes
from harness import RATE, PdFailed

ENCODING = "PCM_16"  # every browser plays it, and it adds no codec's artefacts


def require_recordings() -> None:
    """Names all that are missing at once."""
    complaints = []
    for example in EXAMPLES:
        try:
            example.recording.read()
        except Missing as error:
            complaints.append(f"pvtsm: {error}")
    if complaints:
        sys.exit("\n".join([*complaints, "pvtsm: without Debian's packages, set SOUNDS to folders that hold all "
                            "the recordings, with colons between."]))


def write(folder: Path) -> Path:
    made = [(example, make_takes(example)) for example in EXAMPLES]
    folder.mkdir(parents=True, exist_ok=True)
    for example, takes in made:
        for take in takes:
            sf.write(folder / f"{take.name}.wav", take.sound, RATE, ENCODING)
            draw(take.sound, example.window, example.top_hertz, folder / f"{take.name}.png")
    index = folder / "index.html"
    index.write_text(page(made), encoding="utf-8")
    return index


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    require_recordings()
    try:
        print(f"pvtsm: wrote {write(Path(sys.argv[1])).resolve()}; open it in a browser")
    except (PdFailed, OSError) as error:
        sys.exit(f"pvtsm: {error}")


if __name__ == "__main__":
    main()
