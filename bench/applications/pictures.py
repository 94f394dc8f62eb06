"""Small PNG files that between them use every filter and every kind of DEFLATE block."""

import struct
import zlib
from dataclasses import dataclass
from random import Random

WIDTH, HEIGHT = 64, 40
CHANNELS = {0: 1, 4: 2, 2: 3, 6: 4}
"""The bytes of a pixel, by PNG's colour type."""

_CHUNK_SIZE = 2048


@dataclass(frozen=True)
class Picture:
    pixels: bytes
    file: bytes


def _predictions(left: int, up: int, corner: int) -> list[int]:
    paeth = min((left, up, corner), key=lambda near: abs(left + up - corner - near))
    return [0, left, up, (left + up) // 2, paeth]


def _filtered(rows: list[bytes], channels: int) -> bytes:
    margin = bytes(channels)
    result = bytearray()
    for y, row in enumerate(rows):
        above = rows[y - 1] if y else bytes(len(row))
        result.append(kind := y % 5)
        for value, left, up, corner in zip(row, margin + row, above, margin + above, strict=False):
            result.append(value - _predictions(left, up, corner)[kind] & 255)
    return bytes(result)


def _compressed(data: bytes) -> bytes:
    """A zlib stream of a stored block, one with the fixed codes, and then the usual ones."""
    tenth = len(data) // 10
    stream = b"\x78\x9c"
    for part, level, strategy, ending in (
        (data[:tenth], 0, zlib.Z_DEFAULT_STRATEGY, zlib.Z_SYNC_FLUSH),
        (data[tenth : 2 * tenth], 6, zlib.Z_FIXED, zlib.Z_SYNC_FLUSH),
        (data[2 * tenth :], 6, zlib.Z_DEFAULT_STRATEGY, zlib.Z_FINISH),
    ):
        compressor = zlib.compressobj(level, wbits=-15, strategy=strategy)
        stream += compressor.compress(part) + compressor.flush(ending)
    return stream + struct.pack(">I", zlib.adler32(data))


def _chunk(name: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def picture(colour_type: int) -> Picture:
    """Gradients, with noise in every other square of a chessboard."""
    random, channels = Random(colour_type), CHANNELS[colour_type]
    rows = [
        bytes(
            x * (channel + 1) + y * y // 8 + (x // 16 + y // 8) % 2 * random.randrange(12) & 255
            for x in range(WIDTH)
            for channel in range(channels)
        )
        for y in range(HEIGHT)
    ]
    stream = _compressed(_filtered(rows, channels))
    file = b"\x89PNG\r\n\x1a\n"
    file += _chunk(b"IHDR", struct.pack(">IIBB3x", WIDTH, HEIGHT, 8, colour_type))
    for start in range(0, len(stream), _CHUNK_SIZE):
        file += _chunk(b"IDAT", stream[start : start + _CHUNK_SIZE])
    return Picture(b"".join(rows), file + _chunk(b"IEND", b""))
