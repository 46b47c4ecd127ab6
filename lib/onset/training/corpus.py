"""Makes pieces of random music with their onsets.

A song has seven stems, and gives several pieces: stems alone, and mixes. A recital is one player or a small group. A
drill is a singer or single sounds. A pitfall is one onset that looks like several: a note so low that each period is a
pulse, or a ringing cymbal. lib/make/require.sh names the Debian packages that the recorded sound comes from.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import fft

import kits
import parts
import piano
import players
import studio
from examples import ALONE, SLURRED, STRUCK_NOTE, UNSURE
from flute import breathed
from fonts import SoundFont, recorded_hits
from singer import sing
from sounds import RATE, SECONDS, Note, Stem, between, equalised

FONTS = Path("/usr/share/sounds/sf2")
GENERAL = ["FluidR3_GM", "MuseScore_General_Full", "TimGM6mb"]
KITS = ["Black_Pearl_4_LV2", "Red_Zeppelin_4_LV2"]

# General MIDI programs.
STRUCK = [0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 15, 24, 24, 24, 25, 25, 25, 26, 27, 27, 28, 29, 30,
          45, 46, 104, 105, 106, 107, 108, 114]
HELD = [16, 19, 20, 21, 22, 23, 40, 40, 41, 42, 42, 48, 53, 56, 56, 57, 59, 60, 61, 64, 65, 66, 67, 68, 69, 70, 71,
        71, 73, 75, 77, 80, 81, 110, 111]
PIANOS, FLUTES = [0, 0, 0, 1], [72, 73, 73, 74, 75, 76, 77, 77, 79]
BASSES = [32, 33, 34, 35, 36, 38, 39, 43, 58]
PADS = [16, 17, 18, 19, 21, 44, 48, 49, 50, 52, 61, 89, 91]
CYMBALS = ["drum_cymbal_*", "drum_splash_*"]
STROKES = [*CYMBALS, "drum_[bhst]*", "drum_cowbell", "tabla_[gknt]*", "bd_*", "sn_*", "perc_[bs][en]*", "elec_*snare"]

GAINS = {"drums": (0.1, 1), "shaker": (0.005, 0.2), "voice": (0.4, 1.5)}  # in a mix

Piece = tuple[np.ndarray, list[tuple[float, ...]]]  # the sound; each note's time, role and saliences


class Band:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.fonts = [SoundFont(FONTS / f"{name}.sf2") for name in GENERAL]
        self.kits = [SoundFont(FONTS / f"{name}.sf2", kit=True) for name in KITS]

    def close(self) -> None:
        for font in (*self.fonts, *self.kits):
            font.close()

    def sampled(self, programs: list[int], notes: list[Note], expressive: bool = False) -> Stem:
        font = self.fonts[self.random.choice(3, p=[0.4, 0.45, 0.15])]
        return font.play(self.random, int(self.random.choice(programs)), notes, expressive)

    def percussion(self, notes: list[Note], recordings: list[str]) -> Stem:
        kind = self.random.integers(10)
        if kind > 6:
            return kits.played(self.random, notes)
        if kind < 2:
            return recorded_hits(self.random, notes, recordings)
        if kind == 2:
            return players.synthesised_hits(self.random, notes)
        return [*self.fonts[:2], *self.kits][kind - 3].play(self.random, None, notes)

    def pitched(self, programs: list[int], notes: list[Note], single: bool = False) -> Stem:
        """Sampled or modelled, and at times through an effect. A `single` line has one note at a time."""
        random = self.random
        if random.random() < 0.55:
            stem = self.sampled(programs, notes, programs is HELD and random.random() < 0.7)
            if single and random.random() < 0.5:
                players.damped(random, stem, notes)
        else:
            stem = (players.bowed_or_blown if programs is HELD else players.plucked)(random, notes)
        for effect in (studio.driven, studio.chorused):
            if stem.sound.any() and random.random() < 0.08:
                stem.sound, stem.handling = effect(random, stem.sound), None
        if stem.handling is None and random.random() < 0.6:
            stem.handling = np.abs(stem.sound).max() * players.handling(random, notes)
        stem.legato = programs is HELD
        return stem

    def drums(self, song: parts.Song) -> Stem:
        if self.random.random() < 0.4:
            return self.percussion(parts.drums(self.random, song), STROKES)
        notes = kits.drummer(self.random, song)
        stem = kits.played(self.random, notes) if self.random.random() < 0.6 else self.percussion(notes, STROKES)
        return kits.brushed(self.random, stem) if self.random.random() < 0.15 else stem

    def cymbals(self, sizzling: float) -> Stem:
        """Single strokes. `sizzling` is the chance that they ring against each other."""
        stem = recorded_hits(self.random, parts.strokes(self.random), CYMBALS)
        return players.sizzle(self.random, stem) if self.random.random() < sizzling else stem

    def piano(self, song: parts.Song) -> Stem:
        notes, changes = piano.pianist(self.random, song)
        stem = self.sampled(PIANOS, notes) if self.random.random() < 0.6 else piano.struck(self.random, notes)
        stem.handling = np.abs(stem.sound).max() * piano.action(self.random, notes, changes)
        return stem

    def flute(self, song: parts.Song) -> Stem:
        notes = parts.line(self.random, song, self.random.integers(60, 88), True)
        return breathed(self.random, notes) if self.random.random() < 0.7 else self.sampled(FLUTES, notes, True)

    def stems(self) -> dict[str, Stem]:
        random = self.random
        song, held = parts.song(random), random.random() < 0.55
        backing = parts.accompaniment(random, song, random.integers(50, 72))
        lead = parts.line(random, song, random.integers(46, 80), held)
        stems = {"drums": self.drums(song),
                 "shaker": self.percussion(parts.shaker(random, song), ["drum_cymbal_[cp]*", "elec_ti*", "perc_sn*"]),
                 "bass": self.pitched(BASSES, parts.line(random, song, random.integers(30, 45), False), True),
                 "chords": self.pitched(STRUCK, parts.accompaniment(random, song, random.integers(48, 76))),
                 "backing": self.sampled(PADS if random.random() < 0.6 else STRUCK, backing),
                 "lead": self.pitched(HELD if held else STRUCK, lead, True),
                 "voice": sing(random, parts.line(random, song, random.integers(48, 74), True, 0.14))}
        return {name: stem for name, stem in stems.items() if stem.sound.any()}

    def finished(self, dry: np.ndarray, bare: float) -> np.ndarray:
        return np.asarray(dry / np.abs(dry).max()) if self.random.random() < bare else studio.record(self.random, dry)

    def solo(self, stem: Stem, bare: float) -> Piece:
        dry = stem.sound if stem.handling is None else stem.sound + stem.handling
        roles = ((ALONE, stem.onsets), (UNSURE, stem.unsure))
        return self.finished(dry, bare), [(time, role, 0, 0, 0) for role, times in roles for time in times]

    def mix(self, stems: dict[str, Stem], foremost: Stem | None = None) -> Piece:
        """Every note of the `foremost` stem counts, however little it stands out."""
        random, sounds, marks = self.random, [], []
        for name, stem in stems.items():
            sound = equalised(random, stem.sound, 3, slope=random.uniform(-1, 2))
            sounds.append((sound * between(random, *GAINS.get(name, (0.25, 1))) / sound.std()).astype("f4"))
        sound = self.finished(np.sum(sounds, axis=0), 0)
        whole = band_powers(np.sum(sounds, axis=0))
        for stem, own in zip(stems.values(), map(band_powers, sounds)):
            role = ALONE if stem is foremost else SLURRED if stem.legato else STRUCK_NOTE
            marks += [(time, role, *salience(own, whole, time)) for time in stem.onsets]
            marks += [(time, UNSURE, 0, 0, 0) for time in stem.unsure if not stem.legato]
        return sound, marks

    def recital(self) -> Iterator[tuple[str, Piece]]:
        random = self.random
        song, kind = parts.song(random), random.choice(["piano", "flute", "drums", "group"], p=[0.3, 0.22, 0.33, 0.15])
        if kind == "group":
            stems = {f"line {centre}": self.pitched(HELD, parts.line(random, song, centre, True, 0.14), True)
                     for centre in sorted(random.choice(range(45, 82), random.integers(1, 4), replace=False))}
            stems |= {"piano": self.piano(song)} if len(stems) == 1 else {}
        else:
            stems = {kind: getattr(self, kind)(song)}
        if all(stem.sound.any() for stem in stems.values()):
            yield kind, self.mix(stems) if kind == "group" else self.solo(stems[kind], 0.1)

    def song(self) -> Iterator[tuple[str, Piece]]:
        random, stems = self.random, self.stems()
        for name, stem in stems.items():
            if random.random() < {"bass": 0.3, "backing": 0.15, "drums": 0.5, "shaker": 0, "chords": 0.7}.get(name, 1):
                yield name, self.solo(stem, 0.15)
        kit = {name: stems[name] for name in ("drums", "shaker") if name in stems}
        if kit and random.random() < 0.5:
            yield "drums", self.mix(kit, kit.get("drums"))
        for share in (0.4, 0.6, 0.8):
            chosen = {name: stem for name, stem in stems.items() if random.random() < share}
            if len(chosen) > 1:
                yield "mix", self.mix(chosen)

    def drill(self) -> Iterator[tuple[str, Piece]]:
        random = self.random
        if random.random() < 0.35:
            notes = parts.line(random, parts.song(random), random.integers(45, 72), True, 0.22)
            name, stem = "voice", (sing if random.random() < 0.8 else players.bowed_or_blown)(random, notes)
        elif random.random() < 0.45:
            name, stem = "steady", players.steady(random)
        elif random.random() < 0.25:
            name, stem = "strokes", players.synthesised_hits(random, parts.strokes(random))
        elif random.random() < 0.3:
            name, stem = "strokes", self.cymbals(sizzling=0.6)
        else:
            name, stem = "strokes", self.percussion(parts.strokes(random), STROKES)
        if stem.sound.any():
            yield name, self.solo(stem, 0.4 if name == "voice" else 0.65)

    def pitfall(self) -> Iterator[tuple[str, Piece]]:
        random = self.random
        if random.random() < 0.6:
            name, stem = "low", players.plucked(random, parts.low_notes(random))
        else:
            name, stem = "strokes", self.cymbals(sizzling=0.4)
        yield name, self.solo(stem, 0.75)


def band_powers(sound: np.ndarray, size: int = 1024, hop: int = 294) -> np.ndarray:
    """By frame and band."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, size // 2), size)[::hop]
    edges = np.unique(np.geomspace(1, 15000 * size / RATE, 56).astype(int))
    return np.add.reduceat(np.abs(fft.rfft(frames * np.hanning(size).astype("f4"))) ** 2, edges, axis=1)[:, :-1]


def salience(own: np.ndarray, whole: np.ndarray, time: float) -> list[float]:
    """How far a stem's onset raises the mix within 20 ms: the mean log of the rise in the bass, middle and treble."""
    at = round(time * len(own) / SECONDS)
    before, after = slice(max(0, at - 5), max(1, at - 1)), slice(at, at + 4)
    rise = np.maximum(0, own[after].max(0) - own[before].max(0))
    rises = np.log1p(rise / (whole[before].mean(0) + 1e-6 * whole[after].max() + 1e-12))
    return [float(part.mean()) for part in np.array_split(rises, 3)]


def write(path: Path, form: str, count: int, seed: int) -> None:
    """`count` of a form, which is a song, a recital, a drill or a pitfall."""
    band, sounds, marks = Band(seed), [], []
    kinds: list[str] = []
    for _ in range(count):
        for kind, (sound, notes) in getattr(band, form)():
            marks += [(len(kinds), *note) for note in sorted(notes)]
            kinds.append(kind)
            sounds.append(sound.astype("f2"))
    band.close()
    np.savez(path.with_suffix(".part.npz"), sounds=np.array(sounds), marks=np.array(marks), kinds=kinds)
    path.with_suffix(".part.npz").replace(path)
