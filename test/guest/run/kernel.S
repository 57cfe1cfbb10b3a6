# A RISC-V kernel that faults and recovers in the ways that real ones do. Choose with --defsym:
#   DEMAND  touches eight pages that its handler maps      AGAIN  unmaps and touches one page 300 times
#   PROBE   reads an unmapped page; the handler skips it   STUCK  its handler returns without mending anything
#   MENDS   its handler maps the page, and then hangs      ECHO   echoes what is typed, until a q
#   CRASH   then writes through a null pointer             EXIT   then powers off with status 7
#   SECOND  hart 1 does all this, and hart 0 waits         QUITS  its handler powers off
#   REBOOT  then asks for a reset                          PANICS its handler asks for a reset
#   STORM   with AGAIN, 30,000 times
        .option norelax
        .equ UART, 0x10000000
        .equ FINISHER, 0x100000
        .equ HEAP, 0xc0000000
        .equ ALL, 0xcf
        .globl start
start:  csrr t0, mhartid
        .ifdef SECOND
        beqz t0, halt
        .else
        bnez t0, halt
        .endif
        li t0, -1
        csrw pmpaddr0, t0
        csrw medeleg, t0
        csrwi pmpcfg0, 0xf
        li t0, 0x800
        csrw mstatus, t0
        la t0, main
        csrw mepc, t0
        mret

        .macro link table, index, target
        la t0, \target
        srli t0, t0, 2
        ori t0, t0, 1
        la t1, \table
        sd t0, 8 * \index(t1)
        .endm

        # The devices are mapped from 0x40000000 on, which leaves the first page unmapped.
main:   la t1, root
        li t0, ALL
        sd t0, 8(t1)
        li t0, (0x80000000 >> 2) | ALL
        sd t0, 16(t1)
        link root, 3, middle
        link middle, 0, leaves
        la t0, trap
        csrw stvec, t0
        la t0, root
        srli t0, t0, 12
        li t1, 8 << 60
        or t0, t0, t1
        csrw satp, t0
        sfence.vma
        li s1, 0x40000000 + UART
        li t0, '>'
        sb t0, 0(s1)
        li s0, HEAP

        .ifdef ECHO
1:      lbu t0, 5(s1)
        andi t0, t0, 1
        beqz t0, 1b
        lbu t0, 0(s1)
        addi t1, t0, -32
        sb t1, 0(s1)
        li t1, 'q'
        bne t0, t1, 1b
        .endif
        .ifdef DEMAND
        li s2, 8
1:      sd zero, 0(s0)
        li t0, 4096
        add s0, s0, t0
        addi s2, s2, -1
        bnez s2, 1b
        .endif
        .ifdef AGAIN
        li s2, 300
        .ifdef STORM
        li s2, 30000
        .endif
1:      sd zero, leaves, t0
        sfence.vma
        sd zero, 0(s0)
        addi s2, s2, -1
        bnez s2, 1b
        .endif
        .ifdef PROBE
        ld t0, 8(zero)
        .endif
        .ifdef STUCK
        ld t0, 0(s0)
        .endif
        .ifdef MENDS
        ld t0, 0(s0)
        .endif
        .ifdef CRASH
crash:  sd zero, 16(zero)
        .endif
        .ifdef EXIT
        li t0, 0x40000000 + FINISHER
        li t1, (7 << 16) | 0x3333
        sw t1, 0(t0)
        .endif
        .ifdef REBOOT
        # QEMU 7.2 keeps satp over a reset, and the next boot would crash on it.
        csrw satp, zero
        li t0, FINISHER
        li t1, 0x7777
        sw t1, 0(t0)
        .endif
halt:   wfi
        j halt

        .balign 4
trap:
        .ifdef PANICS
        li t0, 0x40000000 + FINISHER
        li t1, 0x7777
        sw t1, 0(t0)
        j halt
        .endif
        .ifdef QUITS
        li t0, 0x40000000 + FINISHER
        li t1, 0x5555
        sw t1, 0(t0)
        j halt
        .endif
        .ifdef STUCK
        sret
        .endif
        csrr t4, stval
        li t5, 16
        beq t4, t5, halt
        bltu t4, t5, skip
        li t5, HEAP
        sub t4, t4, t5
        srli t4, t4, 9
        la t5, leaves
        add t5, t5, t4
        li t4, (0x80200000 >> 2) | ALL
        sd t4, 0(t5)
        sfence.vma
        .ifdef MENDS
        j halt
        .endif
        sret
skip:   csrr t4, sepc
        addi t4, t4, 4
        csrw sepc, t4
        sret

        .bss
        .balign 4096
root:   .skip 4096
middle: .skip 4096
leaves: .skip 4096
