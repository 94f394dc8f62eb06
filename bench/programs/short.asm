# Twenty instructions, each run once. RV = the price of an order, with its discount and postage.
.equ TOTAL, 512
    IInc R0, 3                  # items
    IInc R1, 250                # the price of one
    IMul R2, R0, R1
    IInc R3, 500
    ICmpGt R4, R2, R3
    JumpIfNot R4, postage
    IInc R5, 90
    IMul R2, R2, R5
    IInc R5, 10
    IDiv R2, R2, R5
postage:
    Store32 R2, R6, TOTAL
    IInc R7, 10
    IMul R1, R0, R7
    IAdd R1, R1, R7
    Push R1
    Load32 RV, R6, TOTAL
    Pop R3
    IAdd RV, RV, R3
    IMov A0, R0
    Halt
