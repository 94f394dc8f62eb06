        IToF R9, R9, R0
        IAdd F0, FV, v2
        FAdd FP, FA0, f1
        VDot F0, V1, R2
        ATell F1, R0
        Halt
