"""The page's HTML. It has no scripts, and loads only the sounds and pictures beside it."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from demo.examples import Example
from demo.recordings import Link
from demo.takes import Take
from harness import RATE

PICTURE_PIXELS = (1080, 840)  # three to each pixel of a phone's width
STYLE = Path(__file__).with_name("page.css")

INTRODUCTION = """\
<h1>Hear pvtsm</h1>
<p>Five recordings, each as it was, through <code>[pvtsm~]</code> in its default mode, and through
<code>mode standard</code>, the classic phase vocoder. That is the plainest of the thirteen modes, and not the best
that other methods can do. Pure Data made every altered sound from the messages shown, with nothing else set.</p>
<p>The remarks describe the pictures: they come from no listening test, so trust your ears.</p>"""

METHOD = """\
<h2>How they were made</h2>
<p>Each sound is mixed to mono, faded at its ends, and brought to the RMS level of its original by the gain
that is shown. An example’s three pictures have the same frequency scale and window, and all have the same
colours, where 0 dB is a sine at full scale. Their time scales follow their lengths. Click one to enlarge it.</p>
<p>The voice and the chord are among the default mode’s tests, and the drum loop among the sounds that its network
was trained on. The altered sounds are under the licences of their recordings.</p>"""


def link(target: Link) -> str:
    return f'<a href="{escape(target.address)}">{escape(target.text)}</a>'


def made_by(example: Example, take: Take) -> str:
    if not take.script:
        return f"The first {example.seconds_in:g} s of the recording."
    messages = ", and ".join((f"after {when:g} s " if when else "") + f"<code>[{escape(line)}(</code>"
                             for when, line in take.script)
    gain = round(take.gain, 1) or 0.0  # never -0.0
    return f"{messages} to <code>[{escape(example.box)}]</code>. Gain&nbsp;{gain:+.1f}&nbsp;dB."


def figure(example: Example, take: Take) -> str:
    label = escape(f"{example.title}: {take.title}")
    width, height = PICTURE_PIXELS
    return f"""\
<figure>
<h3>{escape(take.title)}</h3>
<audio controls preload="metadata" src="{take.name}.wav" aria-label="{label}"></audio>
<a href="{take.name}.png"><img src="{take.name}.png" width="{width}" height="{height}" alt="{label}, spectrogram"></a>
<figcaption>{made_by(example, take)}</figcaption>
</figure>"""


def section(example: Example, takes: Sequence[Take]) -> str:
    recording = example.recording
    figures = "\n".join(figure(example, take) for take in takes)
    return f"""\
<section id="{example.name}">
<h2>{escape(example.title)}</h2>
<p>{escape(example.remarks)}</p>
<div class="takes">
{figures}
</div>
<p class="credit">Recording: {escape(recording.file)}, by {escape(recording.author)}. From {link(recording.source)},
in Debian’s {recording.package}. Licence: {link(recording.licence)}.
The pictures’ window is {1000 * example.window / RATE:.0f}&nbsp;ms.</p>
</section>"""


def page(made: Sequence[tuple[Example, Sequence[Take]]]) -> str:
    sections = "\n".join(section(example, takes) for example, takes in made)
    return f"""\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Hear pvtsm</title>
<style>
{STYLE.read_text(encoding="utf-8")}</style>
</head>
<body>
{INTRODUCTION}
{sections}
{METHOD}
</body>
</html>
"""
