ENTRY(_start)
SECTIONS {
  . = LOAD;
  .text : { *(.boot) *(.text*) }
  .eh_frame : { *(.eh_frame) }
  .bss : { *(.bss* .sbss*) }
}
