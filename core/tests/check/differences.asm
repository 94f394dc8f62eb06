        Load32 R0, [SP + 4]
        Pop R1
        IShl R12, R13, R0
        FSqrt F0, F0; FLog F0, F0; FDiv F0, F0, F1
        FMin F0, F0, F1
        FMax F0, F0, F1
        FClamp F0, F1, F2
        FLerp F0, F1, F2
        FToI R0, F0
        AAsk 1, R0
        CallIndirect LR
        Halt
