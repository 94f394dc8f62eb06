# RV = the factorial of A0, which the host sets.
factorial:
        IMov RV, 1
        JumpIfNot A0, done
loop:   IMul RV, RV, A0
        IDec A0, 1
        JumpIf A0, loop
done:   Halt
