// Commands of gdb and QEMU's monitor that mmudbg does another way.
const POINTERS: readonly (readonly [names: string, hint: string])[] = [
  [
    'stepi si nexti ni',
    '`step` takes one step of a walk, and `guest step` runs one instruction of a live guest',
  ],
  ['run r start cont', '`continue` runs the program, and `guest continue` a live guest'],
  ['stop interrupt', '`guest stop` stops a live guest'],
  ['target attach gdbserver', 'start mmudbg with --attach ADDRESS'],
  ['detach disconnect', '`quit` lets go of the guest'],
  ['thread threads cpus', '`cpu N` switches to another CPU, counting from 0'],
  ['source', '`load FILE` runs a script'],
  ['hbreak tbreak', '`break` stops at a TLB miss or a fault, and `watch` at a write to memory'],
  ['awatch rwatch', '`watch PA access` stops at reads too; its address is physical'],
  ['clear d', '`delete N` deletes a breakpoint'],
  ['gva2gpa', '`translate VA` gives the physical address'],
  ['registers reg', '`regs` shows the registers'],
  ['disassemble disas', 'mmudbg shows no instructions; `translate VA` says where the code is'],
];

export function pointerFor(name: string): string | undefined {
  return POINTERS.find(([names]) => names.split(' ').includes(name.toLowerCase()))?.[1];
}
