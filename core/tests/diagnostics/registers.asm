IMov R16, R0
IMov R0, r99
FAdd F0, F1, F16
IAdd R0, R1, 5
Push total
Push 5, R1
Load32 R0, [table]
sp: Nop
.equ V3, 1
