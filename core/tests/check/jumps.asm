        JumpIf R0, -4
        JumpIf R0, 400
        JumpIf R0, last + 1
        Call 1000
        Call 2
last:   IInc R0, 1
        Halt
