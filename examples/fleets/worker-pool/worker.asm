# A server: given the start of a range, it answers with the count of primes in it.
.equ RANGE, 500

serve:  ARecv any, R0           # the number to try
        IMov R1, RANGE          # how many are left
        IMov RV, 0
number: IMov R2, 2              # the divisor to try
        ICmpLt R3, R0, R2
        JumpIf R3, next
divide: IMul R3, R2, R2
        ICmpGt R3, R3, R0
        JumpIf R3, prime
        IMod R3, R0, R2
        JumpIfNot R3, next
        IInc R2, 1
        Jump divide
prime:  IInc RV, 1
next:   IInc R0, 1
        IDec R1, 1
        JumpIf R1, number
        ATell TP, RV
        Jump serve
