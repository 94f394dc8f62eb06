# A server that adds 1 to a request, after it has consulted agent A0, if A0 is not 0.

serve:  ARecv any, R0
        JumpIfNot A0, answer
        AAsk A0, R0             # until this is answered, it serves nobody
answer: IInc R0, 1
        ATell TP, R0
        Jump serve
