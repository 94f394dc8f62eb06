# Prints the index of the row that is nearest to a query, and its squared distance.
#
# The squared distance from a row r to the query q is r.r - 2 r.q + q.q, and VDot gives each
# of those products in one instruction. A vector is 256 unsigned bytes: these use the first
# four, and `.align` fills the rest with zeros.

.equ CHARACTER, 237
.equ NUMBER, 238
.equ VECTOR_SIZE, 256

# R1  the row's address      R3  the nearest row so far
# R2  its index              R4  that row's squared distance

main:   IMov R1, query
        VLoad V0, [R1]
        IMov R1, rows
        IMov R2, 0
        IMov R4, 0x7FFFFFFF
row:    VLoad V1, [R1]
        Call distance
        ICmpLt R0, RV, R4
        JumpIfNot R0, farther
        IMov R3, R2
        IMov R4, RV
farther:
        IInc R1, VECTOR_SIZE
        IInc R2, 1
        IMov R0, end
        ICmpLt R0, R1, R0
        JumpIf R0, row

        ASend NUMBER, R3
        IMov R0, ' '
        ASend CHARACTER, R0
        ASend NUMBER, R4
        IMov R0, '\n'
        ASend CHARACTER, R0
        Halt

# RV = the squared distance from V0 to V1. It changes R0 and F0.
distance:
        VDot F0, V0, V0
        FToI RV, F0
        VDot F0, V1, V1
        FToI R0, F0
        IAdd RV, RV, R0
        VDot F0, V0, V1
        FToI R0, F0
        ISub RV, RV, R0
        ISub RV, RV, R0
        Ret

        .align VECTOR_SIZE
query:  .byte 200, 120, 10, 40;     .align VECTOR_SIZE
rows:   .byte 10, 200, 30, 90;      .align VECTOR_SIZE
        .byte 255, 255, 255, 255;   .align VECTOR_SIZE
        .byte 190, 125, 12, 41;     .align VECTOR_SIZE
        .byte 200, 20, 10, 40;      .align VECTOR_SIZE
end:
