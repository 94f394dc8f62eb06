# Sends agent 2 the numbers from 1,000 down to 0, which marks the end.

        IMov R0, 1000
next:   ASend 2, R0
        IDec R0, 1
        JumpIf R0, next
        ASend 2, R0
        Halt
