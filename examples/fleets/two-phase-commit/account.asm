# Votes on each payment, and makes it only when told to commit. RV is the balance.
.equ COORDINATOR, 1

next:   ARecv COORDINATOR, R0   # the amount
        ICmpLe R1, R0, RV
        AAsk COORDINATOR, R1    # sends the vote, and gets the decision
        JumpIfNot R1, next
        ISub RV, RV, R0
        Jump next
