# Passes the odd numbers on to agent A0.

        IMov R1, 1
next:   ARecv any, R0
        IAnd R2, R0, R1
        JumpIfNot R2, next
        ASend A0, R0
        Jump next
