# FLUX as the host of another machine, which has 512 integers of RAM and seven instructions.
# Its program is the table at the end of this file.

.equ SET, 0                     # SET a, n    RAM[a] = n
.equ ADD, 1                     # ADD a, b    RAM[a] += RAM[b]
.equ NOP, 2                     # NOP         does nothing
.equ STP, 3                     # STP         stops
.equ PRT, 4                     # PRT a       prints RAM[a] as a number
.equ ASC, 5                     # ASC a       prints RAM[a] as a character
.equ BNZ, 6                     # BNZ a, b    if RAM[a] is not 0, goes to the row whose index is RAM[b]

.equ OPERATIONS, 7
.equ CELLS, 512
.equ ROW_SIZE, 12
.equ CHARACTER, 237
.equ NUMBER, 238

# R0  the index of the next row      R1, R2  this row's two operands
# R3  the number of rows             R4, R5  scratch
# R6  ROW_SIZE                       R7      4, the size of a word

start:  IMov R6, ROW_SIZE
        IMov R7, 4
        IMov R4, end - program
        IDiv R3, R4, R6
        IMod R4, R4, R6
        JumpIf R4, ragged_table
        IMov R0, 0

fetch:  IMov A0, R0
        IMov A1, R3
        Call within
        JumpIfNot RV, no_such_row
        IMul R4, R0, R6
        Load32 A0, [R4 + program]
        Load32 R1, [R4 + program + 4]
        Load32 R2, [R4 + program + 8]
        IInc R0, 1

        IMov A1, OPERATIONS
        Call within
        JumpIfNot RV, no_such_operation
        IMul R4, A0, R7
        Load32 R4, [R4 + handlers]
        CallIndirect R4
        Jump fetch

do_set: Call cell_a
        Store32 R2, [RV + ram]
        Ret

do_add: Call cell_b
        Load32 R4, [RV + ram]
        Call cell_a
        Load32 R5, [RV + ram]
        IAdd R5, R5, R4
        Store32 R5, [RV + ram]
        Ret

do_nop: Ret

do_stp: Halt

do_prt: Call cell_a
        Load32 R4, [RV + ram]
        ASend NUMBER, R4
        Ret

do_asc: Call cell_a
        Load32 R4, [RV + ram]
        ASend CHARACTER, R4
        Ret

do_bnz: Call cell_b
        Load32 R4, [RV + ram]
        Call cell_a
        Load32 R5, [RV + ram]
        JumpIfNot R5, stay
        IMov R0, R4             # fetch checks it
stay:   Ret

# RV = the offset from `ram` of the cell that the first or the second operand names.
cell_a: IMov A0, R1
        Jump cell
cell_b: IMov A0, R2
cell:   IMov A1, CELLS
        Call within
        JumpIfNot RV, no_such_cell
        IMul RV, A0, R7
        Ret

# RV = 1 if 0 <= A0 < A1, else 0. It keeps A0.
within: ICmpLt RV, A0, A1
        IMov A1, 0
        ICmpGe A1, A0, A1
        IAnd RV, RV, A1
        Ret

# One Panic for each cause, so that the fault's line names it.
ragged_table:       Panic       # a row does not have three words
no_such_row:        Panic       # the program ran off its end, or branched outside itself
no_such_operation:  Panic       # a row begins with none of the seven instructions
no_such_cell:       Panic       # an address is outside the RAM

        .align 4
handlers:
        .word do_set, do_add, do_nop, do_stp, do_prt, do_asc, do_bnz
ram:    .zero 2048              # CELLS words

# Edit this table. Each row has three words, so write 0 for an operand that is not used.
program:
        .word SET, 0, 10        # 0: the counter
        .word SET, 1, -1        # 1: its step
        .word SET, 2, 4         # 2: the row at which the loop begins
        .word SET, 3, 10        # 3: a line break
        .word PRT, 0, 0         # 4
        .word ASC, 3, 0         # 5
        .word ADD, 0, 1         # 6
        .word BNZ, 0, 2         # 7
        .word STP, 0, 0         # 8
end:
