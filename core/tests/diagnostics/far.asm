Load32 R2, [R1 + table]
FStore F7, [R6 + table + 4]
IInc R0, table
.half table
Jump -32769
JumpLong 0x8000_0000
start: Call start - 100
.zero 70000
table: .word 0
