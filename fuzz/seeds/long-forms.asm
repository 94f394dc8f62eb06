.equ THERE, b + 65536
a: Jump b + 32763
b: JumpIf R1, a - 32768
.align 8
c: JumpIfNot R2, c + 32760 + c - a
Call THERE
.zero c - a
ADelegate 1, THERE
JumpLong a; JumpIfLong R0, 6; JumpIfNotLong R0, -6; CallLong b; ADelegateLong R1, c
.word THERE
