# Adds up in RV what agent 2 sends, up to a 0.

next:   ARecv 2, R0
        IAdd RV, RV, R0
        JumpIf R0, next
        Halt
