# Indirect calls. A stack machine's interpreter, with a table of 17 handlers. The program that it
# runs hashes gcd(n, (n ^ hash) & 255) for n from A0 down to 1. RV = the hash.
# R4 is the guest's next byte, and R5 the top of its stack, which grows up.
.equ VARIABLES, 1024
.equ STACK, 1040
.equ END, 0; .equ CONST, 1; .equ GET, 2; .equ SET, 3; .equ DUP, 4; .equ DROP, 5
.equ SWAP, 6; .equ ADD, 7; .equ SUB, 8; .equ MUL, 9; .equ MOD, 10; .equ AND, 11
.equ XOR, 12; .equ SHR, 13; .equ LESS, 14; .equ JUMP, 15; .equ UNLESS, 16
    IMov R5, VARIABLES
    Store32 A0, [R5]
    IMov R5, STACK
    IMov R7, 2
dispatch:
    Load8 R0, [R4 + guest]
    IInc R4, 1
    IShl R0, R0, R7
    Load32 R0, [R0 + handlers]
    CallIndirect R0
    Jump dispatch

on_end:
    Load32 RV, [R5]
    Halt
on_const:
    Load8 R0, [R4 + guest]
    IInc R4, 1
    IInc R5, 4
    Store32 R0, [R5]
    Ret
on_get:
    Load8 R0, [R4 + guest]
    IInc R4, 1
    IShl R0, R0, R7
    Load32 R0, [R0 + VARIABLES]
    IInc R5, 4
    Store32 R0, [R5]
    Ret
on_set:
    Load8 R0, [R4 + guest]
    IInc R4, 1
    IShl R0, R0, R7
    Load32 R1, [R5]
    IDec R5, 4
    Store32 R1, [R0 + VARIABLES]
    Ret
on_dup:
    Load32 R0, [R5]
    IInc R5, 4
    Store32 R0, [R5]
    Ret
on_drop:
    IDec R5, 4
    Ret
on_swap:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    Store32 R1, [R5]
    Store32 R0, [R5 + 4]
    IInc R5, 4
    Ret
on_add:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IAdd R0, R0, R1
    Store32 R0, [R5]
    Ret
on_sub:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    ISub R0, R0, R1
    Store32 R0, [R5]
    Ret
on_mul:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IMul R0, R0, R1
    Store32 R0, [R5]
    Ret
on_mod:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IMod R0, R0, R1
    Store32 R0, [R5]
    Ret
on_and:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IAnd R0, R0, R1
    Store32 R0, [R5]
    Ret
on_xor:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IXor R0, R0, R1
    Store32 R0, [R5]
    Ret
on_shr:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    IShrU R0, R0, R1
    Store32 R0, [R5]
    Ret
on_less:
    IDec R5, 4
    Load32 R0, [R5]
    Load32 R1, [R5 + 4]
    ICmpLt R0, R0, R1
    Store32 R0, [R5]
    Ret
on_jump:
    Load8 R4, [R4 + guest]
    Ret
on_unless:
    Load32 R0, [R5]
    IDec R5, 4
    JumpIfNot R0, on_jump
    IInc R4, 1
    Ret

    .align 4
handlers:
    .word on_end, on_const, on_get, on_set, on_dup, on_drop, on_swap, on_add, on_sub
    .word on_mul, on_mod, on_and, on_xor, on_shr, on_less, on_jump, on_unless

# Variable 0 is n, 1 the hash, and 2 the divisor.
guest:
    .byte GET, 0, DUP, GET, 1, XOR, CONST, 255, AND
euclid:
    .byte DUP, UNLESS, mix - guest, DUP, SET, 2, MOD, GET, 2, SWAP, JUMP, euclid - guest
mix:
    .byte DROP, GET, 1, CONST, 31, MUL, ADD, DUP, CONST, 15, SHR, XOR, SET, 1
    .byte GET, 0, CONST, 1, SUB, DUP, SET, 0, CONST, 1, LESS, UNLESS, 0
    .byte GET, 1, END
