// clang --target=riscv64-unknown-elf -march=rv64ima -mno-relax -nostdlib -static -fuse-ld=lld -Wl,-N,-Ttext=0x80000000 rv-stack-overflow.S -o rv-stack-overflow.elf
// qemu-system-riscv64 -M virt -bios none -kernel rv-stack-overflow.elf -nic none -display none
// The stack runs into its guard page; the handler pushes on the same stack, and faults until it is past the guard.
    .equ ROOT, 0x80100000
    .equ MID,  0x80101000
    .equ LAST, 0x80102000       // 512 pages from 0x80000000, each mapped to itself
    .equ RX, 0xcb               // V R X A D
    .equ RW, 0xc7               // V R W A D
    .equ U, 0x10
    .macro put at, frame, flags
    li t0, \at
    li t1, (\frame >> 2) | \flags
    sd t1, 0(t0)
    .endm
    .globl _start
_start:
    li t0, -1
    csrw pmpaddr0, t0
    csrwi pmpcfg0, 0xf          // top of range, RWX
    li t0, 0xffff
    csrw medeleg, t0
    li t0, 1 << 11              // MPP = S
    csrw mstatus, t0
    la t0, kernel
    csrw mepc, t0
    mret
kernel:
    li sp, 0x80011000
    put ROOT + 2 * 8, MID, 1
    put MID, LAST, 1
    li t0, LAST
    li t1, (0x80000000 >> 2) | RW
    li t2, LAST + 4096
1:  sd t1, 0(t0)
    addi t0, t0, 8
    addi t1, t1, 1 << 10
    bne t0, t2, 1b
    put LAST, 0x80000000, RX
    put LAST + 15 * 8, 0, 0     // the guard page, 0x8000f000
    la t0, trap
    csrw stvec, t0
    li t0, (8 << 60) | (ROOT >> 12)
    csrw satp, t0
    sfence.vma
2:  addi sp, sp, -48            // BUG: endless recursion
    sd ra, 8(sp)
    j 2b
done:
    wfi
    j done
trap:
    addi sp, sp, -256
    sd ra, 0(sp)
1:  wfi                         // a panic
    j 1b
