// Turns the MMU on at EL1: RAM as one block in the low half, and one page in the high half.
// With --defsym WILD_STORE it then stores to that page, which is read-only; with USER_FETCH it enters EL0 at 0x5000.

        .text
        .globl start
start:
        .macro put address, value
        ldr x0, =\address
        ldr x1, =\value
        str x1, [x0]
        .endm
        put 0x40400008, 0x40000401
        put 0x40401000, 0x40402003
        put 0x40402000, 0x40403003
        put 0x40403008, 0x0060000040500483

        .macro control register, value
        ldr x0, =\value
        msr \register, x0
        .endm
        control ttbr0_el1, 0x40400000
        control ttbr1_el1, 0x40401000
        control mair_el1, 0xff
        control tcr_el1, 0x280190019
        isb
        mrs x0, sctlr_el1
        orr x0, x0, 1
        msr sctlr_el1, x0
        isb
adr x0, vectors
        msr vbar_el1, x0
        isb
        .ifdef WILD_STORE
        ldr x0, =0xffffff8000001008
wild:   str xzr, [x0]
        .endif
        .ifdef USER_FETCH
        control elr_el1, 0x5000
        control spsr_el1, 0x3c0
        eret
        .endif
idle:   b idle

        .balign 0x800
vectors:
        .rept 16
        b .
        .balign 0x80
        .endr
