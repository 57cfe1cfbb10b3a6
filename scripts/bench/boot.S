# Boots as xv6 does: one hart fills 128 MiB with junk a byte at a time while two others spin, and then
# serves 200 system calls, each with a switch of roots, a fence and some work. It prints $ and powers off.
        .option norelax
        .globl start
start:  csrw satp, zero         # on the page of `fill`, where a breakpoint costs most
        csrr tp, mhartid
        li t0, -1
        csrw pmpaddr0, t0
        csrw medeleg, t0
        csrwi pmpcfg0, 0xf
        li t0, 0x800
        csrw mstatus, t0
        la t0, main
        csrw mepc, t0
        mret

fill:   sb a2, 0(a0)
        addi a0, a0, 1
        bne a0, a1, fill
        ret

        .balign 4096
main:   bnez tp, spin
        li a0, 0x80100000
        li a1, 0x88000000
        li a2, 1
        call fill
        la t1, root
        li t0, 0xcf
        sd t0, 0(t1)
        li t0, (0x80000000 >> 2) | 0xcf
        sd t0, 16(t1)
        ori t0, t0, 0x10
        sd t0, 24(t1)
        srli s0, t1, 12
        li t0, 8 << 60
        or s0, s0, t0
        csrw satp, s0
        sfence.vma
        li s1, 200
        la t0, trap
        csrw stvec, t0
        la t0, user + 0x40000000
        csrw sepc, t0
        sret

spin:   j spin

        .balign 4096
trap:   csrw satp, s0
        sfence.vma
        li a0, 0x80100000
        li a1, 0x80120000
        call fill
        addi s1, s1, -1
        beqz s1, 1f
        sret
1:      li t0, 0x10000000
        li t1, '$'
        sb t1, 0(t0)
        li t0, 0x100000
        li t1, 0x5555
        sw t1, 0(t0)

        .balign 4096
user:   ecall

        .bss
        .balign 4096
root:   .skip 4096
