.ascii "open
.ascii "a\qb"
.ascii "\x4"
.ascii hello
.ascii "a", "b"
.byte 'ab'
.byte "a"
.byte 1,,2
.ascii â€œhiâ€
IInc R0, âˆ’1
.ascii "café"
café: Nop
