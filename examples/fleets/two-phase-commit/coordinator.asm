# For each amount that it is sent, prints 1 if both accounts paid it, and 0 if neither did.
.equ CLIENT, 0
.equ FIRST, 2
.equ SECOND, 3

next:   ARecv CLIENT, R0
        ASend FIRST, R0         # phase one: can you pay?
        ASend SECOND, R0
        ARecv FIRST, R1
        ARecv SECOND, R2
        IAnd R3, R1, R2
        ASend FIRST, R3         # phase two: 1 commits, and 0 aborts
        ASend SECOND, R3
        ASend 238, R3
        IMov R4, '\n'
        ASend 237, R4
        Jump next
