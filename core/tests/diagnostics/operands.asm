IAdd R0, R1
IAdd R0, R1, R2, R3
Halt R0
IMov R0, #5
.byte #5
Load32 R8, R6, R7
Load32 R8, [R6 + R7]
Load32 R8, [R6 + 4
IAdd R0, [R1]
Call R1, 10
Jump 1, 2
Jump R0
ATrust 1
Nop / wait
