# Float loads and stores. Multiplies two pseudo-random 64 x 64 matrices, A0 times.
# RV = the sum of the products' elements, each truncated.
.equ LEFT, 1024
.equ RIGHT, 17408
.equ PRODUCT, 33792
.equ ROW_BYTES, 256
.equ MATRIX_BYTES, 16384
    IMov R6, ROW_BYTES
    IMov R7, MATRIX_BYTES
    FMov F3, 0.0001
round:
    IMov R0, 0
    IMov R1, 1103
    IMov R3, 32767
fill:
    IMul A1, A1, R1             # A1 is the seed
    IInc A1, 12345
    IAnd A1, A1, R3
    IToF F0, A1
    FMul F0, F0, F3
    FStore F0, [R0 + LEFT]
    IMul A1, A1, R1
    IInc A1, 12345
    IAnd A1, A1, R3
    IToF F0, A1
    FMul F0, F0, F3
    FStore F0, [R0 + RIGHT]
    IInc R0, 4
    ICmpLt R2, R0, R7
    JumpIf R2, fill
    IMov R0, 0                  # the row's offset
row:
    IMov R1, 0                  # the column's offset
column:
    FMov F0, 0.0
    IMov R3, R0
    IMov R4, R1
term:
    FLoad F1, [R3 + LEFT]
    FLoad F2, [R4 + RIGHT]
    FMul F1, F1, F2
    FAdd F0, F0, F1
    IInc R3, 4
    IInc R4, ROW_BYTES
    ICmpLt R2, R4, R7
    JumpIf R2, term
    IAdd R3, R0, R1
    FStore F0, [R3 + PRODUCT]
    IInc R1, 4
    ICmpLt R2, R1, R6
    JumpIf R2, column
    IInc R0, ROW_BYTES
    ICmpLt R2, R0, R7
    JumpIf R2, row
    IMov R0, 0
total:
    FLoad F0, [R0 + PRODUCT]
    FToI R1, F0
    IAdd RV, RV, R1
    IInc R0, 4
    ICmpLt R2, R0, R7
    JumpIf R2, total
    IDec A0, 1
    JumpIf A0, round
    Halt
