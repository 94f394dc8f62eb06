# Reads n, and prints the nth Fibonacci number, which a routine finds by calling itself.

.equ INPUT, 236
.equ CHARACTER, 237
.equ NUMBER, 238

main:   AAsk INPUT, A0
        Call fib
        ASend NUMBER, RV
        IMov R0, '\n'
        ASend CHARACTER, R0
        Halt

# RV = fib(A0). It changes A0 and R0, and keeps on the stack what must outlive a call.
fib:    IMov R0, 2
        ICmpLt R0, A0, R0
        JumpIfNot R0, recurse
        IMov RV, A0             # fib(0) is 0, and fib(1) is 1
        Ret
recurse:
        Push A0
        IDec A0, 1
        Call fib
        Pop A0
        Push RV                 # fib(n - 1)
        IDec A0, 2
        Call fib
        Pop R0
        IAdd RV, RV, R0
        Ret
