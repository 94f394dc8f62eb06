# Routines, division, and variables among the code. Each of A0 rounds counts 3000 pseudo-random
# keys in an empty table with linear probing, then looks up 6000 more.
# RV = the counts that were found, plus the slots that were filled.
# A slot is two words: a key, or 0 if it is free, and a count.
.equ SLOTS, 4093
.equ TABLE, 1024
.equ TABLE_BYTES, 32744
    IMov R7, A0
round:
    IMov R0, 0
    IMov R1, TABLE_BYTES
clear:
    IDec R1, 4
    Store32 R0, [R1 + TABLE]
    JumpIf R1, clear
    IMov R6, 3000
fill:
    Call random_key
    IMov A0, RV
    Call insert
    IDec R6, 1
    JumpIf R6, fill
    IMov R6, 6000
search:
    Call random_key
    IMov A0, RV
    Call look_up
    IMov R0, found
    Load32 R1, [R0]
    IAdd R1, R1, RV
    Store32 R1, [R0]
    IDec R6, 1
    JumpIf R6, search
    IDec R7, 1
    JumpIf R7, round
    Load32 RV, [R7 + found]     # R7 is 0 here
    Load32 R0, [R7 + filled]
    IAdd RV, RV, R0
    Halt
found: .word 0

# RV = a key from 1 to 32768.
random_key:
    IMov R0, seed
    Load32 RV, [R0]
    IMov R1, 1103515245
    IMul RV, RV, R1
    IInc RV, 12345
    Store32 RV, [R0]
    IMov R1, 17
    IShrU RV, RV, R1
    IInc RV, 1
    Ret
seed: .word 1

# RV = the offset of the slot that holds the key A0, or of the free one where it belongs.
find_slot:
    IMov R1, SLOTS
    IMod RV, A0, R1
    IMov R1, 3
    IShl RV, RV, R1
    IMov R2, TABLE_BYTES
probe:
    Load32 R0, [RV + TABLE]
    JumpIfNot R0, settled
    ICmpEq R1, R0, A0
    JumpIf R1, settled
    IInc RV, 8
    ICmpLt R1, RV, R2
    JumpIf R1, probe
    IMov RV, 0
    Jump probe
settled:
    Ret

# Counts the key A0 once more.
insert:
    Call find_slot
    Load32 R0, [RV + TABLE]
    JumpIf R0, count
    Store32 A0, [RV + TABLE]
    IMov R0, filled
    Load32 R1, [R0]
    IInc R1, 1
    Store32 R1, [R0]
count:
    Load32 R0, [RV + TABLE + 4]
    IInc R0, 1
    Store32 R0, [RV + TABLE + 4]
    Ret
filled: .word 0

# RV = the count of the key A0.
look_up:
    Call find_slot
    Load32 RV, [RV + TABLE + 4]
    Ret
