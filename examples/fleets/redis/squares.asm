# Sends agent 3 the square of each number from agent 1, up to a 0.

next:   ARecv 1, R0
        IMul R0, R0, R0
        ASend 3, R0
        JumpIf R0, next
        Halt
