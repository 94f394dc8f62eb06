# A loop of just under 10,000 cycles. RV = 1 + 2 + ... + 3332.
    IInc R0, 3332
next:
    IAdd RV, RV, R0
    IDec R0, 1
    JumpIf R0, next
    Halt
