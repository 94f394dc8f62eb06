# Sorts a table of integers in place, by insertion, and prints it, one number a line.

.equ CHARACTER, 237
.equ NUMBER, 238

main:   IMov A0, table
        IMov A1, end
        Call sort
        IMov R1, '\n'
print:  ICmpLt R0, A0, A1
        JumpIfNot R0, finished
        Load32 R0, [A0]
        ASend NUMBER, R0
        ASend CHARACTER, R1
        IInc A0, 4
        Jump print
finished:
        Halt

# Sorts the words from the address A0 up to A1. It changes R0 to R4.
sort:   IMov R1, A0             # the words below R1 are in order
take:   ICmpLt R0, R1, A1
        JumpIfNot R0, sorted
        Load32 R2, [R1]         # the word to insert
        IMov R3, R1             # the gap that it leaves
shift:  ICmpGt R0, R3, A0
        JumpIfNot R0, insert
        IDec R3, 4
        Load32 R4, [R3]
        ICmpGt R0, R4, R2
        JumpIfNot R0, found
        Store32 R4, [R3 + 4]    # a larger word moves up into the gap
        Jump shift
found:  IInc R3, 4
insert: Store32 R2, [R3]
        IInc R1, 4
        Jump take
sorted: Ret

        .align 4
table:  .word 31, -4, 15, 9, 26, 0, -53, 9, 2
end:
