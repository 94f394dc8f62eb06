# A loop long enough for an engine to translate it. RV = 1 + 2 + ... + 10000.
    IInc R0, 10000
next:
    IAdd RV, RV, R0
    IDec R0, 1
    JumpIf R0, next
    Halt
