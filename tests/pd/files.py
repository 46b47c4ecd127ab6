"""Sound files as users have them, with loops, markers, joins and damage."""

import io
import struct
from pathlib import Path

import numpy as np
import soundfile as sf

from harness import RATE

KINDS = {"wav": ("WAV", "FLOAT"), "aiff": ("AIFF", "PCM_24"), "caf": ("CAF", "PCM_16"), "w64": ("W64", "PCM_16"),
         "rf64": ("RF64", "PCM_24"), "flac": ("FLAC", "PCM_16"), "ogg": ("OGG", "VORBIS"), "opus": ("OGG", "OPUS"),
         "mp3": ("MP3", "MPEG_LAYER_III")}


def encoded(x: np.ndarray, ending: str, rate: int = RATE) -> bytes:
    data = io.BytesIO()
    with sf.SoundFile(data, "w", rate, x.reshape(len(x), -1).shape[1], KINDS[ending][1],
                      format=KINDS[ending][0]) as file:
        for at in range(0, len(x), RATE):  # Vorbis takes its room from the stack
            file.write(x[at: at + RATE])
    return data.getvalue()


def written(path: Path, x: np.ndarray, rate: int = RATE) -> Path:
    path.write_bytes(encoded(x, path.suffix[1:], rate))
    return path


def without_length(mp3: bytes) -> bytes:
    """As it would have come through a pipe: without the first frame, which states the length."""
    return mp3[mp3.index(mp3[:2], mp3.index(b"LAME")):]


def with_wrong_times(ogg: bytes) -> bytes:
    """Every eighth page is stamped 896 samples late, as FFmpeg does now and then."""
    pages = [bytearray(b"OggS" + page) for page in ogg.split(b"OggS")[1:]]
    for page in pages[5:-3:8]:
        struct.pack_into("<q", page, 6, struct.unpack_from("<q", page, 6)[0] + 896)
        page[22:26], check = bytes(4), 0
        for byte in page:
            check ^= byte << 24
            for _ in range(8):
                check = (check << 1 ^ 0x104C11DB7) if check >> 31 else check << 1
        page[22:26] = struct.pack("<I", check)
    return b"".join(pages)


def chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def chunks(wav: bytes) -> list[tuple[bytes, bytes]]:
    found, at = [], 12
    while at < len(wav):
        size, = struct.unpack_from("<I", wav, at + 4)
        found.append((wav[at: at + 4], wav[at + 8: at + 8 + size]))
        at += 8 + size + size % 2
    return found


def sampler_wav(x: np.ndarray, mask: int = 0) -> bytes:
    """With root 57, a loop of samples 4410 to 8819, a marker "verse" at 2000, and a title."""
    channels = x.reshape(len(x), -1).shape[1]
    form = struct.pack("<HHIIHH", 0xFFFE if mask else 1, channels, RATE, 2 * channels * RATE, 2 * channels, 16)
    if mask:
        form += struct.pack("<HHI", 22, 16, mask) + bytes.fromhex("0100000000001000800000aa00389b71")
    body = [chunk(b"fmt ", form), chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Nocturne\0\0")),
            chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 2000, b"data", 0, 0, 2000)),
            chunk(b"LIST", b"adtl" + chunk(b"labl", struct.pack("<I", 7) + b"verse\0")),
            chunk(b"smpl", struct.pack("<15I", 0, 0, 22675, 57, 0, 0, 0, 1, 0, 0, 0, 4410, 8819, 0, 0)),
            chunk(b"data", np.round(x * 32767).astype("<i2").tobytes())]
    return chunk(b"RIFF", b"WAVE" + b"".join(body))


def in_pd(path: Path) -> str:
    """Its name, as a word of a message."""
    return str(path).replace(" ", "\\ ")
