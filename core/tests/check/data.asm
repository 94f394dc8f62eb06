table:  .word 0, 20
main:   JumpIf R0, table
        IMov R0, 5
result: .word 0
more:   IInc R0, 1
        .align 64
loop:   IInc R0, 1
flags:  .byte 1, 1
        Halt
