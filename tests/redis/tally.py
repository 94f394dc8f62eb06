"""An agent whose total shows any message that was lost, repeated or out of order."""

from flux_vm import Program

COUNT, DIGEST = 1, 8


def fold(register):
    return f"IInc R{COUNT}, 1; IMov R7, 31; IMul RV, RV, R7; IAdd RV, RV, {register}"


def digest(values):
    """What `fold` leaves in RV."""
    total = 0
    for value in values:
        total = (total * 31 + value + 2**31) % 2**32 - 2**31
    return total


def total_of(vm):
    return vm.get_gp(COUNT), vm.get_gp(DIGEST)


def expected(values):
    return len(values), digest(values)


# It answers each positive value with the digest so far, and halts at 0.
TALLY = Program.from_source(f"""
serve:  ARecv any, R0
        JumpIfNot R0, end
        {fold("R0")}
        ICmpGt R0, R0, R6
        JumpIfNot R0, serve
        ATell TP, RV
        Jump serve
end:    Halt
""")
