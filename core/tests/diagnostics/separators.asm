IMov R0, 1; set up the counter
imov r0, 1; call the routine
IMov R0, 1; jump back
IMov R0, 1; (the counter)
IMov R0, 1; Hlat
IMov R0, 1; next: IAdd R0, R16, R1
IMov R0, 1; Jump nxt
Hlat; Nop
