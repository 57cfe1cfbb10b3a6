# A multiboot kernel that faults and recovers. Choose with --defsym:
#   DEMAND  touches eight pages that its handler maps     AGAIN   unmaps and touches one page 300 times
#   PROBE   reads page 0; the handler skips it            STUCK   its handler returns without mending anything
#   CRASH   then writes through a null pointer            EXIT    then ends QEMU through isa-debug-exit
#   REBOOT  then asks for a reset                         SECOND  then starts CPU 1, which triple-faults
#   QUITS   its handler ends QEMU                         SLOW    its handler takes a few tenths of a second
#   ADRIFT  then maps a page to no memory, and runs there USER    then makes a write in user mode, whose process is killed
#   ALONE   then loads a directory without the kernel     CHATTY  first prints 20,000 dots, and never waits for its UART
#   PANICS  its handler asks for a reset
#   BY_KEYBOARD, BY_CHIPSET, BY_PORT_A                    its handler's first instruction asks for a reset in that way
        .code32
        .set HEAP, 0x200000
        .long 0x1badb002, 0, -0x1badb002
        .globl start
start:  mov $stack, %esp
        lgdt gdtr
        ljmp $8, $1f
1:      xor %ecx, %ecx
2:      inc %ecx
        mov %ecx, %eax
        shl $12, %eax
        or $3, %eax
        mov %eax, leaves(, %ecx, 4)
        cmp $511, %ecx
        jne 2b
        movl $leaves + 3, root
        movl $0xfec00083, root + 4 * (0xfec00000 >> 22)
        mov $trap, %eax
        mov %ax, idt + 14 * 8
        movl $0x8e000008, idt + 14 * 8 + 2
        shr $16, %eax
        mov %ax, idt + 14 * 8 + 6
        lidt idtr
        mov $0x10, %eax
        mov %eax, %cr4
        mov $root, %eax
        mov %eax, %cr3
        mov %cr0, %eax
        or $0x80000000, %eax
        mov %eax, %cr0
        mov $0x3f8, %dx
        mov $'>', %al
        out %al, %dx
        .ifdef CHATTY
        mov $20000, %ecx
        mov $'.', %al
1:      out %al, %dx
        loop 1b
        .endif
        mov $HEAP, %esi
        .ifdef DEMAND
        mov $8, %ecx
1:      movl $0, (%esi)
        add $4096, %esi
        loop 1b
        .endif
        .ifdef AGAIN
        mov $300, %ecx
1:      movl $0, leaves + 4 * (HEAP >> 12)
        invlpg (%esi)
        movl $0, (%esi)
        loop 1b
        .endif
        .ifdef PROBE
        mov 8, %eax
        .endif
        .ifdef STUCK
        mov (%esi), %eax
        .endif
        .macro reset_by port, value
        .set RESETS, 1
        mov $\port, %dx
        mov $\value, %al
        .endm
        .ifdef BY_KEYBOARD
        reset_by 0x64, 0xfe
        .endif
        .ifdef BY_CHIPSET
        reset_by 0xcf9, 6
        .endif
        .ifdef BY_PORT_A
        reset_by 0x92, 3
        .endif
        .ifdef CRASH
crash:  movl $0, 16
        .endif
        .ifdef ALONE
        mov $0x180000, %eax
        movl $0x400087, 4(%eax)
        mov %eax, %cr3
        .endif
        .ifdef ADRIFT
        # Zeros add AL to the byte at EAX. A gigabyte of them outlasts any test.
        mov $256, %ecx
        mov $0x80000083, %eax
1:      movl %eax, root + 4 * 255(, %ecx, 4)
        loop 1b
        mov $0x180000, %eax
        mov $0x40000000, %ebx
        jmp *%ebx
        .endif
        .ifdef USER
        movl $stack, tss + 4
        movl $16, tss + 8
        mov $tss, %eax
        mov %ax, gdt + 42
        shr $16, %eax
        mov %al, gdt + 44
        mov $40, %ax
        ltr %ax
        movl $0x87, root + 4
        push $35
        push $0
        push $2
        push $27
        push $0x400000 + process
        iret
process:
        movl $0, %ss:16
        .endif
        .ifdef EXIT
        mov $3, %al
        out %al, $0xf4
        .endif
        .ifdef REBOOT
        mov $0xfe, %al
        out %al, $0x64
        .endif
        .ifdef SECOND
        mov $second, %esi
        mov $0x8000, %edi
        mov $second_end - second, %ecx
        rep movsb
        movl $0xc4500, 0xfee00300
        movl $0xc4608, 0xfee00300
        .endif
halt:   hlt
        jmp halt

trap:
        .ifdef RESETS
        out %al, %dx
        jmp halt
        .endif
        .ifdef PANICS
        mov $0xfe, %al
        out %al, $0x64
        jmp halt
        .endif
        .ifdef QUITS
        out %al, $0xf4
        .endif
        .ifdef USER
        # The process is gone, and the kernel starts another.
        movl $0x400000 + idle, 4(%esp)
        add $4, %esp
        iret
idle:   jmp idle
        .endif
        .ifdef SLOW
        pusha
        rdtsc
        mov %eax, %ebx
1:      rdtsc
        sub %ebx, %eax
        cmp $0x40000000, %eax
        jb 1b
        popa
        .endif
        .ifndef STUCK
        push %eax
        mov %cr2, %eax
        cmp $16, %eax
        je halt
        jb 1f
        shr $12, %eax
        movl $0x300003, leaves(, %eax, 4)
        jmp 2f
1:      addl $5, 8(%esp)
2:      pop %eax
        .endif
        add $4, %esp
        iret

        # It turns paging on with an empty root, at 0x9000.
        .code16
second: mov $0x9000, %eax
        mov %eax, %cr3
        mov $0x80000011, %eax
        mov %eax, %cr0
1:      jmp 1b
second_end:

        .balign 8
gdt:    .quad 0, 0xcf9b000000ffff, 0xcf93000000ffff, 0xcffb000000ffff, 0xcff3000000ffff, 0x890000000067
tss:    .skip 104
gdtr:   .word 47
        .long gdt
idtr:   .word 255
        .long idt

        .bss
        .balign 4096
root:   .skip 4096
leaves: .skip 4096
idt:    .skip 4096
stack:
