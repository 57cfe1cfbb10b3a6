# Runs a guest under both stages, which loads from 0x1000 and spins. s4 ends as 1 if the load passed, and as 2 if
# the hypervisor took a fault. With --defsym HOLE the G stage lacks that page. Link at 0x80000000.
        .option norelax
        .globl start
start:  li t0, -1
        csrw pmpaddr0, t0
        li t0, 0x1f
        csrw pmpcfg0, t0
        li t0, 0xb0b000
        csrw medeleg, t0
        la t0, trap
        csrw stvec, t0
        li t0, 0x8000100000080004
        csrw 0x680, t0                  # hgatp
        li t0, 0x8000000000040001       # the table at 0x80001000, by the guest's alias
        csrw 0x280, t0                  # vsatp
        li t0, 0x8000000800             # MPV, and S-mode
        csrw mstatus, t0
        la t0, 1f
        csrw mepc, t0
        mret
1:      li t0, 0x1000
        ld t1, (t0)
        li s4, 1
        j .
        .balign 4
trap:   li s4, 2
        j .
        .balign 0x1000, 0
        .ifdef HOLE
        .quad 0x300000cf, 0, 0x200000cf
        .else
        .quad 0x100000cf, 0, 0x200000cf
        .endif
        .balign 0x4000, 0
        .quad 0, 0x200000df, 0x200000df
        .balign 0x4000, 0
