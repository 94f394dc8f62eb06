# RV = the total price of the items in the basket. Only the host knows what each costs.
.equ PRICES, 1                  # the agent that the host binds

total:  IMov RV, 0
        IMov R1, basket
next:   Load8 R0, [R1]
        JumpIfNot R0, done
        AAsk PRICES, R0         # sends the item, and gets its price back
        IAdd RV, RV, R0
        IInc R1, 1
        Jump next
done:   Ret

basket: .byte 3, 1, 3, 2, 0
