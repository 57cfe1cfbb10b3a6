// The set-up that the examples of the rules share.

/** 32-bit paging with its directory at 0x1000, whose first entry leads to a page table at 0x2000. */
export const X86_32 = [
  'machine x86 ram=128M',
  'set cr3 0x1000',
  'set cr0 0x80010011',
  'entry 0x1000 0 0x2000 P W',
];

/** 4-level paging with its PML4 at 0x1000, whose first entry leads to a PDPT at 0x2000. */
export const X86_64 = [
  'machine x86 ram=128M',
  'set cr4 0x20',
  'set efer 0xd00',
  'set cr3 0x1000',
  'set cr0 0x80010011',
  'entry 0x1000 0 0x2000 P W',
];

/** Sv39 with its root at 0x1000. */
export const SV39 = ['machine riscv64 ram=128M', 'set satp 0x8000000000000001', 'set priv s'];

/** A 39-bit low half with its level-1 table at 0x1000. */
export const AARCH64 = [
  'machine aarch64 ram=128M',
  'set tcr_el1 0x800019',
  'set ttbr0_el1 0x1000',
  'set sctlr_el1.m 1',
];

/** A guest whose own translation is off, under a G stage with its root at 0x4000. */
export const SV39X4 = ['machine riscv64 ram=2G', 'set hgatp 0x8000000000000004', 'set priv s', 'set v 1'];
