# Enters S-mode under Sv39: RAM as one gigapage, and one user page at 0x1000. With --defsym, it then traps and waits:
#
#   WILD_STORE  a store to 0x5008, which is unmapped
#   USER_FETCH  a return to U-mode at a page without U
#   DELEGATES   with either, the trap goes to S-mode and not to M-mode

        .text
        .globl start
start:
        .ifdef PARK_HART_0              # for a board whose first hart has no S-mode
        csrr t0, mhartid
parked: beqz t0, parked
        .endif

        li t0, -1                       # PMP has to allow everything first
        csrw pmpaddr0, t0
        li t0, 0x1f
        csrw pmpcfg0, t0

        .macro link table, index, target, flags
        li t0, (\target >> 2) | \flags
        li t1, \table + 8 * \index
        sd t0, (t1)
        .endm
        link 0x80100000, 2, 0x80000000, 0xcf
        link 0x80100000, 0, 0x80101000, 0x01
        link 0x80101000, 0, 0x80102000, 0x01
        link 0x80102000, 1, 0x80200000, 0x17

        li t0, (8 << 60) | 0x80100
        csrw satp, t0
        li t0, 1 << 11
        csrw mstatus, t0
        la t0, handler
        csrw stvec, t0
        csrw mtvec, t0
        .ifdef DELEGATES
        li t0, 0xb000
        csrw medeleg, t0
        .endif
        .ifdef USER_FETCH
        csrw mstatus, zero
        .endif
        la t0, idle
        .ifdef WILD_STORE
        la t0, wild
        li t1, 0x5008
        .endif
        csrw mepc, t0
        mret
wild:   sd zero, (t1)
        .balign 4
handler: j handler
idle:   j idle
