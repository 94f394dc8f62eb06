IAd R0, R1, R2
.wrod 1
loop
IInc R0, 1; count it
frobnicate R1
Hlat
