"""Random scenes of many kinds of sound, alone and mixed. Lower is better in every row."""

from collections.abc import Iterator

import numpy as np

import scenes
from artefacts import Stretcher, fit

COUNT = 10  # of each kind


def errors(stretchers: list[Stretcher], kind: scenes.Kind, seed: int) -> np.ndarray:
    """By scene and stretcher."""
    found = []
    for number in range(COUNT):
        scene = scenes.compose(seed, kind, number)
        judge = scenes.Judge(scene)
        outputs = (stretch(judge.source, scene.factor, scene.semitones, False)[:, 0] for stretch in stretchers)
        found.append([judge.error(fit(y, round(len(judge.source) * scene.factor))) for y in outputs])
    return np.array(found)


def rows(stretcher: Stretcher, peer: Stretcher, seed: int, only: str) -> Iterator[tuple[str, float]]:
    """Each kind's mean error, and the peer's; and then how the two compare over all scenes."""
    behind: list[float] = []
    for kind in scenes.KINDS + scenes.FURTHER_KINDS:
        if only in f"scenes, {kind.__name__} dB":
            ours, theirs = errors([stretcher, peer], kind, seed).T
            behind += list(ours - theirs)
            yield f"scenes, {kind.__name__} dB", ours.mean()
            yield "  the same for R3", theirs.mean()
    if behind:
        yield "scenes, share behind R3", float(np.mean(np.array(behind) >= 0))
        yield "scenes, furthest behind R3 dB", max(behind)
