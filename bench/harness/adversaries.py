"""Programs made to waste a translator's work. Each leaves in RV a value that depends on it all."""

from random import Random

from flux_vm import Assembler

# About how long the programs that are set against the stepper run.
CYCLES = 30_000_000


def own_immediate() -> bytes:
    """Each turn adds the counter to RV, by writing it into the next instruction."""
    return Assembler.assemble(f"""
            IMov A0, {CYCLES // 4}
    turn:   Store16 A0, [R0 + add + 2]
    add:    IInc RV, 0
            IDec A0, 1
            JumpIf A0, turn
            Halt
    """)


def roving_rewrite(length: int, period: int) -> bytes:
    """A loop of `length` instructions, of which another is changed about every `period` cycles."""
    turns = max(1, period // length)
    body = "IInc RV, 1; IMul RV, RV, R7\n" * (length // 2)
    return Assembler.assemble(f"""
            IMov A0, {CYCLES // (turns * length)}
            IMov R6, end - turn
            IMov R7, 31
    round:  IMov R0, {turns}
    turn:   {body}
    end:    IDec R0, 1
            JumpIf R0, turn
            Store16 A0, [R1 + turn + 2]
            IInc R1, {8 * 37}       # a prime number of pairs, so that each has its turn
            IMod R1, R1, R6
            IDec A0, 1
            JumpIf A0, round
            Halt
    """)


def many_exits(jumps: int, period: int) -> bytes:
    """A loop that is dear to compile, and a byte of code that changes every `period` cycles."""
    registers = "".join(f"FAdd F{n}, F{n}, F{n}\n" for n in range(16))
    registers += "".join(f"IAdd R{n}, R{n}, A0\n" for n in range(1, 9))
    turns = period // (jumps + 26)
    return Assembler.assemble(f"""
            IMov A1, {CYCLES // period}
    round:  IMov A0, {turns}
    turn:   {registers}{"JumpIfNot A0, tail; " * jumps}Nop
            IDec A0, 1
            JumpIf A0, turn
            IMov R0, 4
            IMul R0, R0, A1
            Store8 A1, [R0 + unused + 2]
            IDec A1, 1
            JumpIf A1, round
            Halt
    tail:   {"IDiv R1, R1, R2; " * 12}Nop
    unused: {"IInc R0, 0; " * (CYCLES // period + 1)}Jump turn
    """)


def random_branches(size: int) -> bytes:
    """Walks again and again through `size` bytes of blocks that each branch on a coin's toss."""
    toss = Assembler.assemble("IMul R0, R0, R1; IInc R0, 12345; IAdd RV, RV, R0; ICmpLt R2, R0, R3")
    block_size = len(toss + Assembler.assemble("JumpIf R2, 0"))
    # Some go back, which makes tangled loops, but the walk drifts to the end.
    hops = range(-8, 25)
    blocks = {
        hop: toss + Assembler.assemble(f"JumpIf R2, {hop * block_size - len(toss)}") for hop in hops
    }
    count, random = size // block_size, Random(1)
    maze = b"".join(blocks[max(random.choice(hops), -index)] for index in range(count))
    # A block is five instructions, and gets 4.5 blocks further on average.
    walks = round(CYCLES / (count / 4.5 * 5))
    start = Assembler.assemble(f"""
            IMov A0, {walks}
            IMov R1, 1103515245
    walk:   Call maze
            IDec A0, 1
            JumpIf A0, walk
            Halt
    maze:
    """)
    return start + maze + Assembler.assemble("Ret") * (hops.stop * block_size)


def variables(*, among_code: bool) -> bytes:
    """The same loop either way; only the addresses of its three variables differ."""
    places = ("before", "between", "after") if among_code else (0x8000, 0x8004, 0x8008)
    return Assembler.assemble(f"""
    .equ COUNT, {places[0]}; .equ SUM, {places[1]}; .equ HASH, {places[2]}
            IMov A0, 25_000_000
            Jump turn
            .align 4
    before: .word 0
    turn:   Load32 R1, [R0 + COUNT]
            IInc R1, 1
            Store32 R1, [R0 + COUNT]
            Load32 R2, [R0 + SUM]
            IAdd R2, R2, R1
            Store32 R2, [R0 + SUM]
            Jump onward
            .align 4
    between: .word 0
    onward: Load32 RV, [R0 + HASH]
            IXor RV, RV, R2
            Store32 RV, [R0 + HASH]
            ICmpLt R2, R1, A0
            JumpIf R2, turn
            Halt
            .align 4
    after:  .word 0
    """)
