"""A decoder of PNG files with 8 bits a channel. Each round decodes the next of four pictures."""

import zlib
from itertools import accumulate

from .expressions import Array, Expression, Operand, Variable
from .inflate import add_inflate
from .language import ENTRY, Function, Program
from .pictures import CHANNELS, HEIGHT, WIDTH, picture

_ROW = 4 * WIDTH
_ADLER_MODULUS = 65521
_ADLER_STEP = 16


def _big_endian(data: Array, place: Expression) -> Expression:
    return data[place] << 24 | data[place + 1] << 16 | data[place + 2] << 8 | data[place + 3]


def _crc_tables() -> list[int]:
    """Four tables, for a byte that is followed by none to three more."""
    return [
        zlib.crc32(bytes([byte, *[0] * zeros]), 0xFFFFFFFF) ^ 0xFFFFFFFF
        for zeros in range(4)
        for byte in range(256)
    ]


def _add_crc(program: Program, tables: Array, data: Array) -> None:
    f = program.function(f"crc_of_{data.name}", 2)
    place, end = f.parameters
    crc = f.let(0xFFFFFFFF)
    with f.loop(place + 4 <= end):
        b0, b1, b2, b3 = (data[place + n] for n in range(4))
        f.set(crc, crc ^ (b0 | b1 << 8 | b2 << 16 | b3 << 24))
        low = tables[(crc & 255) + 768] ^ tables[(crc >> 8 & 255) + 512]
        f.set(crc, low ^ tables[(crc >> 16 & 255) + 256] ^ tables[crc >> 24])
        f.set(place, place + 4)
    with f.count(place, end) as rest:
        f.set(crc, tables[(crc ^ data[rest]) & 255] ^ crc >> 8)
    f.give(~crc)


def _add_adler(program: Program, data: Array) -> None:
    f = program.function("adler", 1)
    (size,) = f.parameters
    low, high, place = f.let(1), f.let(0), f.let(0)
    with f.loop(place + _ADLER_STEP <= size):
        for n in range(_ADLER_STEP):
            f.set(low, low + data[place + n])
            f.set(high, high + low)
        f.set(place, place + _ADLER_STEP)
        # The sums cannot reach 2 ** 31 within 2,048 bytes.
        with f.when((place & 2047).equals(0)):
            f.set(low, low % _ADLER_MODULUS)
            f.set(high, high % _ADLER_MODULUS)
    with f.count(place, size) as rest:
        f.set(low, low + data[rest])
        f.set(high, high + low)
    f.give(high % _ADLER_MODULUS << 16 | low % _ADLER_MODULUS)


def _add_paeth(program: Program) -> None:
    f = program.function("paeth", 3)
    left, up, corner = f.parameters
    to_left, to_up = f.let(abs(up - corner)), f.let(abs(left - corner))
    to_corner = f.let(abs(left + up - corner - corner))
    with f.when(to_left <= to_up), f.when(to_left <= to_corner):
        f.give(left)
    with f.when(to_up <= to_corner):
        f.give(up)
    f.give(corner)


def _prediction(f: Function, kind: int, left: Operand, up: Expression, corner: Operand) -> Operand:
    return f.call("paeth", left, up, corner) if kind == 4 else [0, left, up, up + left >> 1][kind]


def _add_unfilter(program: Program, raw: Array, pixels: Array, channels: int) -> str:
    """Restores one row. Each size of pixel has its own function, with the channels unrolled."""
    f = program.function(f"unfilter{channels}", 3)
    source, place, size = f.parameters
    end, above = f.let(place + size), f.let(place - size)

    def pixel(kind: int, *, is_first: bool) -> None:
        for n in range(channels):
            left = 0 if is_first else pixels[place - (channels - n)]
            corner = 0 if is_first else pixels[above - (channels - n)]
            predicted = _prediction(f, kind, left, pixels[above + n], corner)
            value = raw[source + (n + 1)]
            f.set(
                pixels[place + n], value + predicted if isinstance(predicted, Expression) else value
            )
        for pointer in (source, place, above):
            f.set(pointer, pointer + channels)

    for kind in f.switch(f.let(raw[source]), 5):
        if kind in (1, 3, 4):
            pixel(kind, is_first=True)
        with f.loop(place < end):
            pixel(kind, is_first=False)
    f.give(0)
    return f.name


def _is_named(name: Variable, text: bytes) -> Expression:
    return name.equals(int.from_bytes(text, "big"))


def _add_decode(program: Program, files: Array, stream: Array, unfilters: Array) -> None:
    """`decode(start)` gives the CRC of a file's pixels, or 0 if a checksum in the file is wrong."""
    channels_of = program.array("channels_of", 1, [CHANNELS.get(kind, 0) for kind in range(7)])
    f = program.function("decode", 1)
    place = f.let(f.parameters[0] + 8)
    name, width, height, channels, stream_size = (f.let(0) for _ in range(5))
    with f.do_while(_is_named(name, b"IEND").equals(0)):
        data = f.let(place + 8)
        end = f.let(data + _big_endian(files, place))
        f.set(name, _big_endian(files, place + 4))
        with f.when(f.call("crc_of_files", place + 4, end).differs(_big_endian(files, end))):
            f.give(0)
        with f.when(_is_named(name, b"IHDR")):
            f.set(width, _big_endian(files, data))
            f.set(height, _big_endian(files, data + 4))
            f.set(channels, channels_of[files[data + 9]])
        with f.when(_is_named(name, b"IDAT")), f.count(data, end) as n:
            f.set(stream[stream_size], files[n])
            f.set(stream_size, stream_size + 1)
        f.set(place, end + 4)
    adler = f.call("adler", f.call("inflate", 2))
    with f.when(adler.differs(_big_endian(stream, stream_size - 4))):
        f.give(0)
    size = f.let(width * channels)
    with f.count(0, height) as y:
        f.call_into(None, unfilters[channels - 1], y * (size + 1), y * size + _ROW, size)
    f.give(f.call("crc_of_pixels", _ROW, height * size + _ROW))


def build() -> Program:
    program = Program()
    contents = [picture(colour_type).file for colour_type in CHANNELS]
    starts = program.array("starts", 4, list(accumulate(map(len, contents), initial=0)))
    crc_tables = program.array("crc_tables", 4, _crc_tables())
    files = program.array("files", 1, b"".join(contents))
    stream = program.array("stream", 1, bytes(max(map(len, contents))))
    raw = program.array("raw", 1, bytes((_ROW + 1) * HEIGHT))
    # The picture begins after a row of zeros, which the filters see above its first row.
    pixels = program.array("pixels", 1, bytes(_ROW * (HEIGHT + 1)))

    add_inflate(program, stream, raw)
    _add_crc(program, crc_tables, files)
    _add_crc(program, crc_tables, pixels)
    _add_adler(program, raw)
    _add_paeth(program)
    unfilters = [_add_unfilter(program, raw, pixels, channels) for channels in range(1, 5)]
    _add_decode(program, files, stream, program.array("unfilters", 4, unfilters))

    f = program.function(ENTRY, 1)
    checksum = f.let(0)
    with f.count(0, f.parameters[0]) as turn:
        f.set(checksum, checksum * 31 + f.call("decode", starts[turn % len(contents)]))
    f.give(checksum)
    return program


def expected(rounds: int) -> int:
    """What the program gives, by zlib's CRC of the pixels that the files were made from."""
    crcs = [zlib.crc32(picture(colour_type).pixels) for colour_type in CHANNELS]
    checksum = 0
    for turn in range(rounds):
        checksum = checksum * 31 + crcs[turn % len(crcs)] & 0xFFFFFFFF
    return int.from_bytes(checksum.to_bytes(4, "big"), "big", signed=True)
