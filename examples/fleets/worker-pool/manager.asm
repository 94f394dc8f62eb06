# Hands out the ranges below LIMIT to the A1 workers from id A0 up, and prints the sum of their answers.
.equ LIMIT, 10_000
.equ RANGE, 500

        IMov R0, 0              # where the next range starts
        IMov R1, LIMIT
        IMov R2, A1             # the jobs under way
start:  ASend A0, R0            # a first job for each worker
        IInc R0, RANGE
        IInc A0, 1
        IDec A1, 1
        JumpIf A1, start

gather: ARecv any, R3           # TP = the worker that is free now
        IAdd RV, RV, R3
        ICmpLt R4, R0, R1
        JumpIfNot R4, drain
        ASend TP, R0
        IInc R0, RANGE
        Jump gather
drain:  IDec R2, 1
        JumpIf R2, gather

        ASend 238, RV
        IMov R0, '\n'
        ASend 237, R0
        Halt
