# A multiboot kernel that maps its first 4 MiB one to one and turns paging on. Assemble it with
# --defsym for one of these; with none, it is healthy and counts for ever.
#
#   FAULTS      it loads an IDT and touches 0x400000, 0x401000 and so on; the handler maps each page
#   HANGS       it loads an IDT and writes to 0x400123 at once; the handler only halts
#   ONCE        the same, but the handler maps the page and returns
#   NO_IDENTITY it maps itself at 0xc0000000 alone, so enabling paging is a triple fault
#   WILD_WRITE  it writes to an unmapped address with neither an IDT nor page 0, also a triple fault
#   BAD_RETURN, CROSSING, NO_GDT, RELATIVE
#               triple faults of a return, a write across a page end, a segment load and, with LONG, a %rip operand
#   NEVER_IDT   it has two lidt instructions, and reaches neither
#   POWER_OFF   it asks QEMU to power off
#   LONG        it enters long mode; may be combined with FAULTS or ONCE

        .text
        .code32
        .long 0x1badb002, 0, -0x1badb002

        .globl start
start:  mov $stack_top, %esp
        lgdt gdtr
        ljmp $8, $1f
1:      mov $16, %ax
        mov %ax, %ss
        mov %ax, %ds

        .ifdef LONG
        .set ENTRY, 8
        movl $pdpt + 3, root
        movl $directory + 3, pdpt
        movl $0x83, directory
        movl $spare_table + 3, directory + 2 * 8
        mov $0x20, %eax
        mov %eax, %cr4
        mov $0xc0000080, %ecx
        rdmsr
        or $0x100, %eax
        wrmsr
        .else
        .set ENTRY, 4
        mov $1, %ecx                    # page 0 stays unmapped
2:      mov %ecx, %eax
        shl $12, %eax
        or $3, %eax
        mov %eax, table(, %ecx, 4)
        inc %ecx
        cmp $1024, %ecx
        jne 2b
        .ifdef NO_IDENTITY
        movl $table + 3, root + 768 * 4
        .else
        movl $table + 3, root
        .endif
        movl $spare_table + 3, root + 4
        .endif

        mov $root, %eax
        mov %eax, %cr3
        mov %cr0, %eax
        or $0x80010000, %eax
        mov %eax, %cr0
after_paging:
        .ifdef LONG
        ljmp $24, $3f
        .code64
3:
        .endif

        .macro load_idt
        mov $handler, %eax
        mov $idt + 14 * 2 * ENTRY, %ebx
        mov %ax, (%ebx)
        mov %cs, 2(%ebx)
        movw $0x8e00, 4(%ebx)
        shr $16, %eax
        mov %ax, 6(%ebx)
        mov $idtr, %ebx
        lidt (%ebx)
        .endm

        .ifdef WILD_WRITE
        mov $0xdeadb100, %ebx
        movl $1, 0x23(%ebx)
        .endif

        .ifdef BAD_RETURN
        mov $0x500000, %esp
        ret
        .endif

        .ifdef CROSSING
        movl $1, 0x3ffffe
        .endif

        .ifdef NO_GDT
        movl $3, table                  # maps the IDT at 0, so that CR2 is left in the GDT
        movl $0x600000, gdtr + 2
        lgdt gdtr
        mov $16, %ax
        mov %ax, %ds
        .endif

        .ifdef RELATIVE
        movl $1, 0x400000(%rip)
        .endif

        .ifdef POWER_OFF
        mov $0x604, %dx
        mov $0x2000, %ax
        out %ax, %dx
        hlt
        .endif

        .ifdef HANGS
        load_idt
        movl $1, 0x400123
        .endif

        .ifdef ONCE
        load_idt
        mov $0x400123, %ebx
        movl $1, (%ebx)
        .endif

        .ifdef FAULTS
        load_idt
again:  mov $0x400000, %ebx
4:      movl $1, (%ebx)
        movl $0, (%esi)                 # unmap it again, so that the faults never run out
        invlpg (%ebx)
        add $0x1000, %ebx
        cmp $0x404000, %ebx
        jne 4b
        jmp again
        .endif

count:  mov $counter, %ecx
        incl (%ecx)
        jmp count

        .ifdef NEVER_IDT
first_lidt:
        lidt (%ebx)
second_lidt:
        lidt (%ebx)
        .endif

handler:
        .ifdef HANGS
        hlt
        jmp handler
        .endif
        lea -0x400000(%ebx), %esi
        shr $12, %esi
        imul $ENTRY, %esi
        add $spare_table, %esi
        movl $0x180003, (%esi)
        add $ENTRY, %esp
        .ifdef LONG
        iretq
        .else
        iret
        .endif

        .data
        .balign 8
gdt:    .quad 0, 0x00cf9b000000ffff, 0x00cf93000000ffff, 0x00af9b000000ffff
gdtr:   .word 31
        .long gdt, 0
idtr:   .word 16 * 16 - 1
        .long idt, 0
counter: .long 0

        .bss
        .balign 4096
root:   .skip 4096
pdpt:   .skip 4096
directory: .skip 4096
table:  .skip 4096
spare_table: .skip 4096
idt:    .skip 4096
        .skip 4096
stack_top:
