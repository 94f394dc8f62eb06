        Jump over
        IInc R0, 1
        IInc R0, 2
over:   Halt
        Halt; IDec R0, 1
