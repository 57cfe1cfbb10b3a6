// clang --target=aarch64-none-elf -march=armv8.1-a -nostdlib -static -fuse-ld=lld -Wl,-N,-Ttext=0x40200000 a64-no-identity-map.S -o a64-no-identity-map.elf
// qemu-system-aarch64 -M virt -cpu cortex-a53 -kernel a64-no-identity-map.elf -nic none -display none
// The code is mapped only in the high half, and VBAR is still 0: the CPU loops on a fetch of 0x200.
    .equ ROOT, 0x40300000
    .equ MID,  0x40301000
    .equ LAST, 0x40302000       // 512 pages from 0x40200000, each mapped to itself
    .equ AF, 1 << 10
    .equ USER, 1 << 6
    .equ CODE, 3 | AF | (1 << 7)
    .equ DATA, 3 | AF | (3 << 53)
    .macro put at, value
    ldr x0, =\at
    ldr x1, =\value
    str x1, [x0]
    .endm
    .globl _start
_start:
    ldr x0, =0x40211000
    mov sp, x0
    put (ROOT + 8), (MID | 3)
    put (MID + 8), (LAST | 3)
    ldr x0, =LAST
    ldr x1, =0x40200000 | DATA
    mov x2, #512
1:  str x1, [x0], #8
    add x1, x1, #4096
    subs x2, x2, #1
    b.ne 1b
    put LAST, (0x40200000 | CODE)
    ldr x0, =ROOT
    msr ttbr1_el1, x0
    mov x0, #0xff
    msr mair_el1, x0
    ldr x0, =25 | (25 << 16) | (2 << 30)
    msr tcr_el1, x0
    ldr x0, =0x40303000         // BUG: an empty table
    msr ttbr0_el1, x0
    dsb sy
    isb
    mrs x0, sctlr_el1
    orr x0, x0, #1
    msr sctlr_el1, x0
    isb
done:
    wfi
    b done
    .ltorg
    .balign 2048
vectors:                        // every exception is a panic
    .rept 16
    .balign 128
1:  wfi
    b 1b
    .endr
