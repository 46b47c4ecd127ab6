"""Print the tables of docs/quality.md for [pvtsm~], or for another program."""

import argparse
import shlex
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile as sf

import harness
import scenery
from artefacts import HITS, SAMPLES, Card, Stretcher, Unsupported, fit
from harness import RATE
from music import MusicCard
from shifting import ShiftingCard
from signals import convert, play, replies, timed

LOOPS = "loop_amen_full loop_garzul guit_em9".split()
R3 = "rubberband -q -3 --ignore-clipping --centre-focus {formant} -t {stretch} -p {semitones} {source} {target}"


def settings(messages: list[str], semitones: float, formant: bool) -> list[str]:
    return [*messages, f"transpose {semitones}", f"formant {formant:d}"]


def from_arrays(messages: list[str], rate: int, rendered: bool) -> Stretcher:
    """Pd runs at `rate`, to which the sounds are converted, and back."""

    def stretch(x: np.ndarray, factor: float, semitones: float, formant: bool) -> np.ndarray:
        script, seconds = [*settings(messages, semitones, formant), f"stretch {factor}"], len(x) * factor / RATE
        x = convert(x, RATE, rate)
        if not rendered:
            return convert(play(x, seconds, *script, "play", rate=rate).audio, rate, RATE)
        names = [f"out{c}" for c in range(x.shape[1])]
        result = play(x, 1 + 2 * seconds, *script, f"render {' '.join(names)}", rate=rate,
                      arrays=dict.fromkeys(names, np.ones(9)), read_back=names)
        return convert(np.stack([result.arrays[name] for name in names], 1), rate, RATE)

    return stretch


def from_live_input(messages: list[str]) -> Stretcher:
    """Live input cannot be played before it arrives, so to shrink it, the object first stands still for a while."""

    def stretch(x: np.ndarray, factor: float, semitones: float, formant: bool) -> np.ndarray:
        channels, spare = x.shape[1], RATE // 4
        wait = -(-round(len(x) * max(1 - factor, 0)) // harness.BLOCK) * harness.BLOCK
        length = wait + round(len(x) * factor) + spare * int(np.ceil(factor))
        start = (wait + 0.5) / RATE
        script = [*settings(messages, semitones, formant), "latency", "speed 0"]
        result = harness.run(f"pvtsm~ -live -ch {channels} -buffer 60000", length / RATE,
                             timed([*script, (start, f"stretch {factor}")]), inputs=list(fit(x, length).T),
                             signal_outlets=channels, message_outlets=[channels])
        return result.audio[wait + round(replies(result, "latency")[0][2] * factor):]

    return stretch


def from_command(template: str, formant_flag: str) -> Stretcher:
    def stretch(x: np.ndarray, factor: float, semitones: float, formant: bool) -> np.ndarray:
        if formant and not formant_flag:
            raise Unsupported
        with tempfile.TemporaryDirectory() as folder:
            source, target = Path(folder, "in.wav"), Path(folder, "out.wav")
            sf.write(source, x, RATE, "FLOAT")
            line = template.format(source=source, target=target, stretch=factor, semitones=semitones,
                                   formant=formant_flag if formant else "")
            subprocess.run(shlex.split(line), check=True, capture_output=True)
            return sf.read(target, always_2d=True)[0]

    return stretch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("messages", nargs="*", help="sent to [pvtsm~] first, such as 'mode ds'")
    parser.add_argument("--live", action="store_true", help="feed the sounds to [pvtsm~ -live]")
    parser.add_argument("--shifter", action="store_true", help="score [pvtsm~ -live] as a pitch shifter instead")
    parser.add_argument("--command", help="score a program: {source} {target} {stretch} {semitones} {formant}")
    parser.add_argument("--formant-flag", default="", help="what {formant} stands for when formants are to be kept")
    parser.add_argument("--render", action="store_true", help="score `render` in place of `play`")
    parser.add_argument("--rate", type=int, default=RATE, help="Pd's sample rate, for arrays")
    parser.add_argument("--clips", type=Path, help="a folder of FLAC recordings to use besides three Debian loops")
    parser.add_argument("--music", type=Path, nargs="+", default=[], help="recordings for harmony, besides a guitar")
    parser.add_argument("--speech", type=Path, nargs="+", default=[], help="recordings besides Pd's voice.wav")
    parser.add_argument("--only", default="", help="just the rows whose name contains this")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    clips = sorted(args.clips.glob("*.flac")) if args.clips else []
    stretcher = (from_command(args.command, args.formant_flag) if args.command
                 else from_live_input(args.messages) if args.live
                 else from_arrays(args.messages, args.rate, args.render))
    voices = [*args.speech, harness.installed("puredata-doc", "voice.wav")]
    music = [*args.music, SAMPLES / "guit_em9.flac"]
    cards = [Card(stretcher, args.seed, clips + [SAMPLES / f"{name}.flac" for name in LOOPS], HITS),
             MusicCard(stretcher, args.seed, music, HITS, voices)]
    if args.shifter:
        cards = [ShiftingCard(args.messages, args.seed, music, HITS)]
    for card in cards:
        for row, score in card.score(args.only).items():
            print(f"{row:36}{score:8.2f}", flush=True)
    if not args.shifter:
        for row, score in scenery.rows(stretcher, from_command(R3, "-F"), args.seed, args.only):
            print(f"{row:36}{score:8.2f}", flush=True)


if __name__ == "__main__":
    main()
