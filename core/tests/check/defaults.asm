loop:   IDec A0, 1
        JumpIfNot A0, loop ; Halt
        .byte 0x20, 16, 0
