"""The five examples: what is played through which box, how it is drawn, and what is said of it.

The remarks claim only what the pictures show, so look at those again when a mode changes.
"""

from dataclasses import dataclass

from demo import recordings

PLAYER = "pvtsm~ sound"  # plays the array that holds the recording
HARMONISER = "pvtsm-harmoniser~"  # takes the recording at its inlet


@dataclass(frozen=True)
class Example:
    name: str  # of its files
    title: str
    recording: recordings.Recording
    box: str
    script: tuple[tuple[float, str], ...]  # (seconds, message), as in a message box
    seconds_in: float  # from the start of the recording
    seconds_out: float
    top_hertz: int  # of the pictures: above it there is little to see
    window: int  # of the pictures, in samples: short shows attacks and chirps, long shows partials
    remarks: str


VOICE = Example(
    "voice", "A slowed voice", recordings.SPEECH, PLAYER, ((0, "stretch 4, play"),),
    seconds_in=1.4, seconds_out=5.6, top_hertz=5000, window=1536,
    remarks="Follow the vowels: their harmonics stay smooth lines in the default mode, and are mottled in mode "
            "standard. Listen to the consonants too: the default mode keeps their edges sharp, but draws some out "
            "into steady lines, as at 3.3 s.")
BIRD = Example(
    "bird", "A slowed lark", recordings.LARK, PLAYER, ((0, "stretch 4, play"),),
    seconds_in=1.85, seconds_out=7.4, top_hertz=7000, window=512,
    remarks="Follow the quick slides in the middle of the song. The default mode keeps them thinner, but bends some "
            "into steps, as at 2.2 s; mode standard keeps their slopes, and smears them wider.")
DRUMS = Example(
    "drums", "A drum loop at half speed", recordings.BREAKBEAT, PLAYER, ((0, "stretch 2, play"),),
    seconds_in=1.9, seconds_out=3.8, top_hertz=16000, window=256,
    remarks="Attend to the start of each hit, above all the two loud ones. The pictures are much alike: the left "
            "edges are straight in the default mode, and a little frayed in mode standard.")
CHORD = Example(
    "chord", "A frozen chord", recordings.GUITAR, PLAYER, ((0, "play"), (2, "freeze 1")),
    seconds_in=4, seconds_out=6, top_hertz=2500, window=4096,
    remarks="A guitar chord is held from 2 s on, where the original fades. Listen for wavering: the strong partials "
            "are even lines in the default mode, while in mode standard many swell and fade, or break into beads.")
# Held to the harmoniser's own 12 ms, `mode standard` would have too short a window for a fair comparison.
HARMONY = Example(
    "singer", "A harmonised singer", recordings.SINGER, HARMONISER, ((0, "delay 0, intervals 0 4 7"),),
    seconds_in=4.2, seconds_out=4.3, top_hertz=4000, window=2048,
    remarks="One voice becomes three, and “delay 0” gives both modes their full windows, in place of the "
            "harmoniser’s 12 ms. The upper harmonics of the vibrato are a little clearer in the default mode.")

EXAMPLES = (VOICE, BIRD, DRUMS, CHORD, HARMONY)
