// Runs a guest under both stages, which loads from 0x1000 and spins. x20 ends as 1 if the load passed, and as 2 if
// the hypervisor took a fault. With --defsym HOLE stage 2 lacks that page. Needs -M virt,virtualization=on.
        .globl start
start:  adr x0, vectors
        msr vbar_el2, x0
        ldr x0, =0x80020060
        msr vtcr_el2, x0
        adr x0, stage2
        msr vttbr_el2, x0
        ldr x0, =0x80000001
        msr hcr_el2, x0
        mov x0, 0xff
        msr mair_el1, x0
        ldr x0, =0x80990019
        msr tcr_el1, x0
        ldr x0, =stage1 + 0x40000000    // by the guest's alias
        msr ttbr0_el1, x0
        ldr x0, =0x30d00801
        msr sctlr_el1, x0
        mov x0, 0x3c5
        msr spsr_el2, x0
        adr x0, 1f
        msr elr_el2, x0
        eret
1:      mov x1, 0x1000
        ldr x0, [x1]
        mov x20, 1
        b .
        .ltorg
        .balign 0x800
vectors: .skip 0x400
        mov x20, 2
        b .
        .balign 0x1000, 0
        .ifdef HOLE
stage1: .quad 0xc0000701, 0x40000701
        .else
stage1: .quad 0x80000701, 0x40000701
        .endif
        .balign 0x1000, 0
stage2: .quad 0, 0x400007fd, 0x400007fd
        .balign 0x1000, 0
