# A kernel for OpenSBI, which leaves stvec at its entry point. It turns paging on, and stores to 0x5008, which is unmapped.
#
#   HIGH     first it jumps to the high half, sets a vector there, takes a breakpoint, and moves the vector
#   ILLEGAL  it runs an illegal instruction instead

        .option norelax
        .globl start
start:
        .ifdef ILLEGAL
wrong:  csrr t0, mstatus
        .endif
        lla t0, root
        li t1, (0x80000000 >> 2) | 0xcf
        sd t1, 2 * 8(t0)
        li t2, 0x1a5 * 8                # 0xffffffe940000000
        add t2, t2, t0
        sd t1, 0(t2)
        srli t0, t0, 12
        li t1, 8 << 60
        or t0, t0, t1
        csrw satp, t0
        sfence.vma
        .ifdef HIGH
        lla t0, 1f
        li t1, 0xffffffe940000000 - 0x80000000
        add t0, t0, t1
        jr t0
1:      lla t0, first
        csrw stvec, t0
        ebreak
        .balign 4
first:  lla t0, second
        csrw stvec, t0
        .endif
        li a3, 0x5008
wild:   sd zero, 0(a3)
        .balign 4
second: csrw scause, zero               # so that only a stop at the vector sees the fault
1:      wfi
        j 1b

        .data
        .balign 4096
root:   .skip 4096
