"""Adds `inflate`, a decoder of DEFLATE streams (RFC 1951), to a program.

It trusts the stream to stay within its arrays, and leaves other damage to the caller's checksum.
"""

from itertools import accumulate

from .expressions import Array, Element, Expression, Operand, Variable
from .language import Function, Program

_LITERALS, _DISTANCES, _LENGTHS = range(3)
_SYMBOLS = 288
_FAST_BITS = 9
_FAST_SIZE = 1 << _FAST_BITS
_END_OF_BLOCK = 256

_LENGTH_BITS = [max(0, n // 4 - 1) for n in range(28)]
_DISTANCE_BITS = [max(0, n // 2 - 1) for n in range(30)]
_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]


def _bases(first: int, extra_bits: list[int]) -> list[int]:
    return list(accumulate((1 << bits for bits in extra_bits[:-1]), initial=first))


class _Reader:
    """Reads bits, with its state in globals or, in the hot loop, in local copies of them."""

    def __init__(self, f: Function, source: Array, state: Array, *, local: bool = False) -> None:
        self.f, self.source, self.state = f, source, state
        self.places: list[Variable | Element] = [
            f.let(state[n]) if local else state[n] for n in range(3)
        ]
        self.position, self.bits, self.count = self.places

    def store(self) -> None:
        for n, place in enumerate(self.places):
            self.f.set(self.state[n], place)

    def move_to(self, position: Expression) -> None:
        self.f.set(self.position, position)
        self.f.set(self.bits, 0)
        self.f.set(self.count, 0)

    def fill(self) -> None:
        """Leaves at least 16 bits."""
        f, source = self.f, self.source
        with f.when(self.count < 16):
            pair = source[self.position] | source[self.position + 1] << 8
            f.set(self.bits, self.bits | pair << self.count)
            f.set(self.position, self.position + 2)
            f.set(self.count, self.count + 16)

    def drop(self, count: Operand) -> None:
        self.f.set(self.bits, self.bits >> count)
        self.f.set(self.count, self.count - count)

    def take(self, count: Expression) -> Variable:
        self.fill()
        value = self.f.let(self.bits ^ self.bits >> count << count)
        self.drop(count)
        return value


class _Inflate:
    def __init__(self, program: Program, source: Array, output: Array) -> None:
        self.program, self.source, self.output = program, source, output
        self.state = program.array("reader", 4, [0] * 3)
        self.lengths = program.array("lengths", 1, [0] * 320)
        # These three have a part for each code. An entry of `fast` is 16 * symbol + length, or 0.
        self.fast = program.array("fast", 2, [0] * 3 * _FAST_SIZE)
        self.counts = program.array("counts", 2, [0] * 3 * 16)
        self.symbols = program.array("symbols", 2, [0] * 3 * _SYMBOLS)

    def take(self) -> None:
        f = self.program.function("take", 1)
        f.give(_Reader(f, self.source, self.state).take(f.parameters[0]))

    def reverse(self) -> None:
        f = self.program.function("reverse", 2)
        code, length = f.parameters
        for shift, mask in ((1, 0x5555), (2, 0x3333), (4, 0x0F0F), (8, 0x00FF)):
            f.set(code, (code & mask) << shift | code >> shift & mask)
        f.give(code << length >> 16)

    def make_code(self) -> None:
        """Builds the tables of one code from a stretch of `lengths`."""
        ranks = self.program.array("ranks", 2, [0] * 16)
        codes = self.program.array("codes", 2, [0] * 16)
        f = self.program.function("make_code", 3)
        table, start, size = f.parameters
        counts, fast = f.let(table << 4), f.let(table << _FAST_BITS)
        with f.count(0, 16) as length:
            f.set(self.counts[counts + length], 0)
        with f.count(0, _FAST_SIZE) as slot:
            f.set(self.fast[fast + slot], 0)
        with f.count(0, size) as symbol:
            slot = f.let(counts + self.lengths[start + symbol])
            f.set(self.counts[slot], self.counts[slot] + 1)
        rank, code = f.let(table * _SYMBOLS), f.let(0)
        with f.count(1, 16) as length:
            f.set(ranks[length], rank)
            f.set(codes[length], code)
            count = f.let(self.counts[counts + length])
            f.set(rank, rank + count)
            f.set(code, code + count << 1)
        with f.count(0, size) as symbol:
            length = f.let(self.lengths[start + symbol])
            with f.when(length):
                f.set(self.symbols[ranks[length]], symbol)
                f.set(ranks[length], ranks[length] + 1)
                with f.when(length <= _FAST_BITS):
                    slot = f.call("reverse", codes[length], length)
                    f.set(codes[length], codes[length] + 1)
                    with f.do_while(slot < _FAST_SIZE):
                        f.set(self.fast[fast + slot], symbol << 4 | length)
                        f.set(slot, slot + (f.let(1) << length))
        f.give(0)

    def long_symbol(self) -> None:
        """Gives the entry of a code that is too long for `fast`, a bit at a time."""
        f = self.program.function("long_symbol", 2)
        table, bits = f.parameters
        code, rank = f.let(0), f.let(table * _SYMBOLS)
        with f.count(1, 16) as length:
            f.set(code, code << 1 | bits & 1)
            f.set(bits, bits >> 1)
            count = f.let(self.counts[(table << 4) + length])
            with f.when(code < count):
                f.give(self.symbols[rank + code] << 4 | length)
            f.set(rank, rank + count)
            f.set(code, code - count)
        f.give(_END_OF_BLOCK << 4)

    def symbol(self, reader: _Reader, table: int) -> Variable:
        f = reader.f
        reader.fill()
        entry = f.let(self.fast[(reader.bits & _FAST_SIZE - 1) + table * _FAST_SIZE])
        with f.when(entry.equals(0)):
            f.call_into(entry, "long_symbol", table, reader.bits)
        reader.drop(f.let(entry & 15))
        f.set(entry, entry >> 4)
        return entry

    def fixed_codes(self) -> None:
        f = self.program.function("fixed_codes", 0)
        stretches = ((0, 144, 8), (144, 256, 9), (256, 280, 7), (280, 288, 8), (288, 318, 5))
        for start, stop, length in stretches:
            with f.count(start, stop) as symbol:
                f.set(self.lengths[symbol], length)
        f.call_into(None, "make_code", _LITERALS, 0, _SYMBOLS)
        f.give(f.call("make_code", _DISTANCES, _SYMBOLS, 30))

    def dynamic_codes(self) -> None:
        order = self.program.array("order", 1, _LENGTH_ORDER)
        f = self.program.function("dynamic_codes", 0)
        literals, distances, given = (
            f.let(f.call("take", bits) + least) for bits, least in ((5, 257), (5, 1), (4, 4))
        )
        with f.count(0, len(_LENGTH_ORDER)) as n:
            with f.when(n < given):
                f.set(self.lengths[order[n]], f.call("take", 3))
            with f.otherwise():
                f.set(self.lengths[order[n]], 0)
        f.call_into(None, "make_code", _LENGTHS, 0, len(_LENGTH_ORDER))
        done = f.let(0)
        with f.do_while(done < literals + distances):
            length = self.symbol(_Reader(f, self.source, self.state), _LENGTHS)
            repeats = f.let(1)
            with f.when(length >= 16):
                for case in f.switch(f.let(length - 16), 3):
                    bits, least = ((2, 3), (3, 3), (7, 11))[case]
                    f.set(repeats, f.call("take", bits) + least)
                    f.set(length, self.lengths[done - 1] if case == 0 else 0)
            with f.count(0, repeats):
                f.set(self.lengths[done], length)
                f.set(done, done + 1)
        f.call_into(None, "make_code", _LITERALS, 0, literals)
        f.give(f.call("make_code", _DISTANCES, literals, distances))

    def coded_block(self) -> None:
        array, output = self.program.array, self.output
        length_bits = array("length_bits", 1, [*_LENGTH_BITS, 0])
        length_bases = array("length_bases", 2, [*_bases(3, _LENGTH_BITS), 258])
        distance_bits = array("distance_bits", 1, _DISTANCE_BITS)
        distance_bases = array("distance_bases", 2, _bases(1, _DISTANCE_BITS))
        f = self.program.function("coded_block", 1)
        (end,) = f.parameters
        reader = _Reader(f, self.source, self.state, local=True)
        symbol = f.let(0)
        with f.do_while(symbol.differs(_END_OF_BLOCK)):
            f.set(symbol, self.symbol(reader, _LITERALS))
            with f.when(symbol < _END_OF_BLOCK):
                f.set(output[end], symbol)
                f.set(end, end + 1)
            with f.otherwise(), f.when(symbol > _END_OF_BLOCK):
                code = f.let(symbol - 257)
                stop = f.let(end + length_bases[code] + reader.take(f.let(length_bits[code])))
                code = self.symbol(reader, _DISTANCES)
                distance = f.let(distance_bases[code] + reader.take(f.let(distance_bits[code])))
                with f.do_while(end < stop):
                    f.set(output[end], output[end - distance])
                    f.set(end, end + 1)
        reader.store()
        f.give(end)

    def stored_block(self) -> None:
        f = self.program.function("stored_block", 1)
        (end,) = f.parameters
        reader = _Reader(f, self.source, self.state)
        start = f.let(reader.position - (reader.count >> 3))
        size = f.let(self.source[start] | self.source[start + 1] << 8)
        with f.count(0, size) as n:
            f.set(self.output[end + n], self.source[start + n + 4])
        reader.move_to(start + size + 4)
        f.give(end + size)

    def inflate(self) -> None:
        f = self.program.function("inflate", 1)
        _Reader(f, self.source, self.state).move_to(f.parameters[0])
        end, is_last = f.let(0), f.let(0)
        with f.do_while(is_last.equals(0)):
            f.call_into(is_last, "take", 1)
            for kind in f.switch(f.call("take", 2), 3):
                if kind:
                    f.call_into(None, "fixed_codes" if kind == 1 else "dynamic_codes")
                f.call_into(end, "coded_block" if kind else "stored_block", end)
        f.give(end)


def add_inflate(program: Program, source: Array, output: Array) -> None:
    """`inflate(start)` decodes from that place in `source`, and gives the size of the output."""
    parts = _Inflate(program, source, output)
    parts.take()
    parts.reverse()
    parts.make_code()
    parts.long_symbol()
    parts.fixed_codes()
    parts.dynamic_codes()
    parts.coded_block()
    parts.stored_block()
    parts.inflate()
