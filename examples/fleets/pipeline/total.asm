# Adds up in RV what it is sent.

next:   ARecv any, R0
        IAdd RV, RV, R0
        Jump next
