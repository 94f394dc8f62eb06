IInc R0, 32768
Load32 R0, [FP - 4]
IMov R0, 0x1_0000_0000
ASend 239, R0
ASend any, R0
Call 65536
.byte 1, 256, -129
FMov F0, 1e39
IInc R0, 1.5
.word 99999999999999999999999
.align 0
Jump 40004
.zero 40000
far: .zero 16777216
