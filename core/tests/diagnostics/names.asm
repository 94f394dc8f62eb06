loop: Jump lop
Jump LOOP
Jump nowhere
IInc R0, 0x1G
loop: Nop
.equ A, B + 1
.equ B, A
IInc R0, B
.equ UNUSED, missing
.equ C = 3
IInc R0, C
.zero end
end:
.equ 5, 6
.float 1.5 + 1
