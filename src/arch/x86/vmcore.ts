// Linux's own dumps have each CPU's general registers, and no control register.
import type { RegisterValues } from '../../core/registers.ts';
import { getWord } from '../../core/word.ts';
import { knownOnly, statusNotes } from '../common/reading-dumps.ts';
import { isPlausibleRoot, type KernelRoot, kernelRootNote, type VmcoreInfo } from '../common/vmcore-info.ts';
import type { ElfCore } from '../contract/dump-reader.ts';
import { acOf, EM_X86_64 } from './dumps.ts';
import { inferredWidth } from './physical-width.ts';
import { CR0, CR4, EFER } from './registers.ts';

const START_KERNEL_MAP = 0xffff_ffff_8000_0000n;
/** The values that a 32-bit kernel's PAGE_OFFSET can have. */
const SPLITS = [0xc000_0000n, 0xb000_0000n, 0x8000_0000n, 0x7800_0000n, 0x4000_0000n];

/** `user_regs_struct` in `NT_PRSTATUS`. */
const STATUS = {
  long: {
    at: 112,
    word: 8,
    names: 'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig rip cs eflags rsp',
  },
  legacy: { at: 72, word: 4, names: 'ebx ecx edx esi edi ebp eax ds es fs gs orig eip cs eflags esp' },
} as const;

function generalRegisters(core: ElfCore, isLong: boolean): RegisterValues[] {
  const { at, word, names } = STATUS[isLong ? 'long' : 'legacy'];
  const list = names.split(' ');
  return statusNotes(core, at + word * list.length).map((note) =>
    Object.fromEntries(list.map((name, index) => [name, getWord(note, at + word * index, word, 'little')])),
  );
}

function longRoot(info: VmcoreInfo, core: ElfCore): bigint | undefined {
  const va = info.symbol('init_top_pgt') ?? info.symbol('init_level4_pgt') ?? info.symbol('swapper_pg_dir');
  if (va === undefined) return undefined;
  const base = info.number('phys_base') ?? core.kernelBase;
  return base === undefined ? core.physicalOf?.(va) : BigInt.asUintN(64, va - START_KERNEL_MAP + base);
}

function legacyRoot(info: VmcoreInfo): bigint | undefined {
  const va = info.symbol('swapper_pg_dir') ?? 0n;
  const split = SPLITS.find((offset) => offset <= va);
  return split && va - split;
}

function modeOf(info: VmcoreInfo, isLong: boolean): { name: string; cr4: bigint; efer: bigint } {
  const large = CR4.PSE.mask | CR4.PGE.mask;
  const pae = large | CR4.PAE.mask;
  if (!isLong)
    return info.text('CONFIG_X86_PAE') === 'y'
      ? { name: 'PAE', cr4: pae, efer: EFER.NXE.mask }
      : { name: '32-bit', cr4: large, efer: 0n };
  const efer = EFER.NXE.mask | EFER.LME.mask | EFER.LMA.mask;
  return info.number('pgtable_l5_enabled')
    ? { name: '5 levels', cr4: pae | CR4.LA57.mask, efer }
    : { name: '4 levels', cr4: pae, efer };
}

export const kernelRoot: KernelRoot = (info, core, state) => {
  // QEMU's notes have the real registers.
  if (state.cpus.length > 0) return state;
  const isLong = core.machine === EM_X86_64;
  const cr3 = isLong ? longRoot(info, core) : legacyRoot(info);
  if (!isPlausibleRoot(cr3, core)) return undefined;
  const { name, cr4, efer } = modeOf(info, isLong);
  const controls = { cr0: CR0.PG.mask | CR0.WP.mask | CR0.PE.mask, cr3, cr4, efer };
  const general = generalRegisters(core, isLong);
  const running = general.map(({ rip, eip, rsp, esp, cs = 0n, eflags = 0n }) =>
    knownOnly({ ip: rip ?? eip, sp: rsp ?? esp, cpl: cs & 3n, ac: acOf(eflags) }),
  );
  const cpus = (running.length > 0 ? running : [{}]).map((cpu) => ({ ...cpu, ...controls }));
  const width = inferredWidth(core, cpus);
  return {
    cpus,
    general: general.map((registers) => ({ ...registers, efer })),
    assumed: cpus.map(() => Object.keys(controls)),
    options: {
      'phys-bits': width === undefined ? undefined : BigInt(width),
      // The kernel ran on these tables, so its CPU accepted their PDPTEs.
      pdptes: name === 'PAE' ? 'qemu' : undefined,
    },
    assumptions: [
      kernelRootNote(cr3, name),
      `CR0, CR4 and EFER are not recorded; assumed WP${efer ? ' and NXE' : ''} on, and SMEP and SMAP off. \`set\` corrects them`,
      ...(info.number('sme_mask')
        ? [
            'the kernel encrypts memory (SME), which is not modelled: the encryption bit of an entry is read as a part of its address',
          ]
        : []),
    ],
  };
};
