loop: IDec A0, 1
    JumpIfNot A0, loop
IMov R0, 1 ; Halt
Nop ; IInc R0, 1; Jump loop
Nop ; halt here
Nop # Halt
.byte 1 ; Halt
