# Sends the items from A1 down to 1 to agent A0.

next:   ASend A0, A1
        IDec A1, 1
        JumpIf A1, next
        Halt
