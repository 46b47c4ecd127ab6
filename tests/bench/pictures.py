"""Draw docs/images/before-after.png. Needs Debian's python3-matplotlib."""

import matplotlib.pyplot as plot
import numpy as np

from harness import RATE, ROOT
from measures import part
from signals import clock, recording, stretch

FACTOR = 4


def main() -> None:
    hit = np.pad(recording("drum_snare_hard.flac", 0.3), (RATE // 5, 0))
    rows = [("snare", hit, 0.2, 0.04), ("voice", recording("voice.wav"), 0.655, 0.02)]
    figure, axes = plot.subplots(2, 3, figsize=(12, 4.6), sharey="row", layout="constrained")
    for (name, x, moment, reach), row in zip(rows, axes):
        versions = [("source", x, 1), (f"mode identity, stretch {FACTOR}", stretch(x, FACTOR, "mode identity"), FACTOR),
                    (f"mode auto, stretch {FACTOR}", stretch(x, FACTOR), FACTOR)]
        for (label, y, factor), panel in zip(versions, row):
            shown = part(y, moment * factor - reach, moment * factor + reach)
            panel.plot(1000 * (clock(len(shown) / RATE) - reach), shown, linewidth=0.6)
            panel.set(title=f"{name}: {label}", xlabel="ms")
    figure.savefig(ROOT / "docs/images/before-after.png", dpi=90)


if __name__ == "__main__":
    main()
