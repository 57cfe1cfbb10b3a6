import { hasAny } from '../../core/bits.ts';
import { isSet } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { RegisterValues } from '../../core/registers.ts';
import { hexAfter, knownOnly } from '../common/reading-dumps.ts';
import type { CpuStates } from '../contract/cpu-states.ts';
import type { DumpReader, ElfCore } from '../contract/dump-reader.ts';
import { POWER_ON_PAT } from './memory-types.ts';
import { inferredWidth } from './physical-width.ts';
import { CR0, CR4, EFER, RFLAGS_AC } from './registers.ts';

export const [EM_386, EM_X86_64] = [3, 62];

/** Offsets in QEMU's own note, which is the same for 32-bit and 64-bit guests. */
const NOTE = {
  rsp: 56,
  rip: 136,
  rflags: 144,
  cs: 152,
  ss: 272,
  gdt: 344,
  idt: 368,
  cr0: 392,
  cr2: 408,
  cr3: 416,
  cr4: 424,
  size: 432,
};
const SEGMENT = { limit: 4, flags: 8, base: 16 };

export const acOf = (flags: bigint | undefined) =>
  flags === undefined ? undefined : BigInt(hasAny(flags, RFLAGS_AC));

/** L, in a code segment's flags. */
const IS_64_BIT = 1n << 21n;

/** With a segment's base added, as the MMU sees it. 64-bit code ignores the bases of CS and SS. */
const linear = (is64Bit: boolean, offset: bigint | undefined, base = 0n) =>
  offset !== undefined && base && !is64Bit ? BigInt.asUintN(32, base + offset) : offset;

function fromNote(note: DataView, longMode: boolean): RegisterValues {
  const u64 = (offset: number) => note.getBigUint64(offset, true);
  const u32 = (offset: number) => BigInt(note.getUint32(offset, true));
  const [cr0, cr4] = [u32(NOTE.cr0), u64(NOTE.cr4)];
  const pae = isSet(cr0, CR0.PG) && isSet(cr4, CR4.PAE);
  const is64Bit = longMode && hasAny(u32(NOTE.cs + SEGMENT.flags), IS_64_BIT);
  return knownOnly({
    cr0,
    cr2: u64(NOTE.cr2),
    cr3: u64(NOTE.cr3),
    cr4,
    efer: pae ? EFER.NXE.mask | (longMode ? EFER.LME.mask | EFER.LMA.mask : 0n) : 0n,
    pat: POWER_ON_PAT,
    // The stack segment's DPL is the CPL; the code segment's need not be.
    cpl: (u32(NOTE.ss + SEGMENT.flags) >> 13n) & 3n,
    ac: acOf(u64(NOTE.rflags)),
    ip: linear(is64Bit, u64(NOTE.rip), u64(NOTE.cs + SEGMENT.base)),
    sp: linear(is64Bit, u64(NOTE.rsp), u64(NOTE.ss + SEGMENT.base)),
    gdtr: u64(NOTE.gdt + SEGMENT.base),
    'gdtr.limit': u32(NOTE.gdt + SEGMENT.limit) & 0xffffn,
    idtr: u64(NOTE.idt + SEGMENT.base),
    'idtr.limit': u32(NOTE.idt + SEGMENT.limit) & 0xffffn,
  });
}

/** As the note has them, after its version and size. */
const NOTE_GENERAL = ['ax', 'bx', 'cx', 'dx', 'si', 'di', 'sp', 'bp', 8, 9, 10, 11, 12, 13, 14, 15, 'ip'];

function generalOfNote(note: DataView, { efer = 0n }: RegisterValues): RegisterValues {
  const values = NOTE_GENERAL.map((name, index) => [`r${name}`, note.getBigUint64(8 + 8 * index, true)]);
  return { ...Object.fromEntries(values), efer };
}

const BEFORE_PAGING =
  'a core does not hold EFER; assumed 0, so the tables are taken for PAE. If the kernel is about to enter long mode, `set efer 0x900`';

/** A dump does not say whether KVM ran it. But a CPU that runs under PAE has got past its load of CR3, as only QEMU's own does with a bad PDPTE. */
export function pdptesOf(cpus: readonly RegisterValues[]): 'qemu' | undefined {
  const runsPae = ({ cr0 = 0n, cr4 = 0n, efer = 0n }: RegisterValues) =>
    isSet(cr0, CR0.PG) && isSet(cr4, CR4.PAE) && !isSet(efer, EFER.LME) && !isSet(efer, EFER.LMA);
  return cpus.some(runsPae) ? 'qemu' : undefined;
}

function eferAssumptions(cpus: readonly RegisterValues[]): string[] {
  const efer = cpus.find((cpu) => cpu.efer)?.efer;
  if (!efer) return cpus.some(({ cr4 = 0n }) => isSet(cr4, CR4.PAE)) ? [BEFORE_PAGING] : [];
  const mode = isSet(efer, EFER.LMA) ? 'long mode, ' : '';
  return [`a core does not hold EFER; assumed ${hex(efer)} (${mode}NXE on). \`set efer\` corrects it`];
}

const widthAssumption = (width: number) =>
  `a core does not hold the physical width; its memory and tables need ${width} bits. \`machine x86 phys-bits=N\` before the \`load\` overrides that`;

function fromCore(core: ElfCore): CpuStates | undefined {
  const { machine, notes } = core;
  if (machine !== EM_386 && machine !== EM_X86_64) return undefined;
  const own = notes.filter(({ name, data }) => name === 'QEMU' && data.byteLength >= NOTE.size);
  const cpus = own.map(({ data }) => fromNote(data, machine === EM_X86_64));
  const width = inferredWidth(core, cpus);
  return {
    cpus,
    general: own.map(({ data }, cpu) => generalOfNote(data, cpus[cpu] ?? {})),
    assumed: cpus.map(() => ['efer', 'pat']),
    options: { 'phys-bits': width === undefined ? undefined : BigInt(width), pdptes: pdptesOf(cpus) },
    assumptions: [...eferAssumptions(cpus), ...(width === undefined ? [] : [widthAssumption(width)])],
  };
}

/** One CPU of `info registers`, or one register dump of the interrupt log. */
export function fromRegisterSection(text: string): RegisterValues {
  // A number of another width has been cut short.
  const number = (pattern: string, widths = [16, 8]) =>
    hexAfter(
      text,
      new RegExp(`\\b${pattern}(${widths.map((width) => `[\\da-f]{${width}}`).join('|')})\\b`, 'i'),
    );
  const is64Bit = /\bRIP=/i.test(text);
  return knownOnly({
    cr0: number('CR0=', [8]),
    cr2: number('CR2='),
    cr3: number('CR3='),
    cr4: number('CR4='),
    efer: number('EFER='),
    cpl: hexAfter(text, /\bCPL=([0-3])/),
    ac: acOf(number('[ER]FL=')),
    ip: linear(is64Bit, number('[ER]IP='), number('CS ?=\\w+ +')),
    sp: linear(is64Bit, number('[ER]SP='), number('SS ?=\\w+ +')),
    gdtr: number('GDT= *'),
    'gdtr.limit': number('GDT= *\\w+ +0000', [4]),
    idtr: number('IDT= *'),
    'idtr.limit': number('IDT= *\\w+ +0000', [4]),
  });
}

/** By the stub's names, with the control registers. */
export function generalIn(dump: string): RegisterValues {
  const found = dump.matchAll(/\b([ER](?:[A-D]X|[SD]I|[BSI]P)|R\d+|CR[0234]|EFER) ?=([\da-f]{1,16})\b/g);
  return Object.fromEntries(
    [...found].map(([, name = '', digits]) => [name.toLowerCase(), BigInt(`0x${digits}`)]),
  );
}

export const REGISTER_MARKER = /\bCR3=[\da-f]/i;

export const DUMPS: DumpReader = { fromCore };
