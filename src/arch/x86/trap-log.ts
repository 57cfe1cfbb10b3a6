// Each event of the log is a line with its vector, and then the registers in the form of `info registers`.

import { isSet } from '../../core/field.ts';
import { cpuSections } from '../common/reading-dumps.ts';
import type { GuestReading } from '../contract/guest-reading.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { LoggedEvent, LoggedFault, TrapLog, TrapLogReader } from '../contract/trap-log.ts';
import { LONGEST_INSTRUCTION } from './code.ts';
import { AS_KERNEL, PAGE_FAULT } from './descriptor-tables.ts';
import { fromRegisterSection, generalIn, REGISTER_MARKER } from './dumps.ts';
import {
  exceptionName,
  explainSelectorCode,
  pushesSelector,
  ROUTINE_VECTORS,
  refusalOfPaging,
} from './exceptions.ts';
import { ERROR, explainCode, pageFaultIncident } from './faults.ts';
import { CR0 } from './registers.ts';

/** The stub has no GDTR or IDTR, so they come from the monitor. */
export const ALL_REGISTERS = 'info registers -a';

/** The widths matter: QEMU writes this line in pieces, and another CPU's may follow any of them. */
const EVENT =
  /^ *\d+: v=([\da-f]{2}) e=([\da-f]+) i=(\d) cpl=(\d) IP=\w+:\w+ pc=([\da-f]+) SP=\w+:([\da-f]{16}|[\da-f]{8})/;
const CHECK = /^check_exception old: (0x\w+) new/;
const RESET = /^CPU Reset \(CPU (\d+)\)/;
const OTHER_LINES = /^(?:[A-Z][A-Z\d]{1,5} ?=|Servicing |SMM: |Triple fault)/;

const NONE = '0xffffffff';

const BIOS = { start: 0xe0000n, end: 0x100000n };
const GATE_OF_INT3 = 0x1an;

/** The log does not number the CPUs, but each has a TSS of its own, and often a GDT. */
const identityIn = (dump: string) =>
  [/\bTR =\w+ +(\w+)/, /\bGDT= *(\w+)/].map((pattern) => pattern.exec(dump)?.[1]).join();

function faultOf(vector: number, code: bigint, dump: string) {
  const registers = fromRegisterSection(dump);
  const state = { event: 'fault', registers, general: generalIn(dump) } as const;
  if (vector !== PAGE_FAULT) {
    const hasCode = pushesSelector(vector);
    const refusal =
      code === 0n && !isSet(registers.cr0 ?? 0n, CR0.PG) ? refusalOfPaging(registers) : undefined;
    const meaning = hasCode ? (refusal ?? explainSelectorCode(code)) : '';
    return {
      ...state,
      name: exceptionName(vector),
      code: hasCode ? code : undefined,
      meaning,
      isOfTables: false,
    };
  }
  // The CPU reaches the IDT, the GDT and the kernel's stack as the kernel, even from user mode.
  const { access, registers: privilege } = pageFaultIncident('', code, registers.cr2 ?? 0n, registers.ip);
  const told = access?.kind === 'fetch' ? code | ERROR.ID.mask : code;
  return {
    ...state,
    registers: { ...registers, ...privilege },
    name: 'page fault',
    code,
    meaning: explainCode(told),
    access,
    isOfTables: (code & (ERROR.PK.mask | ERROR.SS.mask)) === 0n,
  };
}

/** SeaBIOS and Linux reboot as a last resort by an `int3` that has no gate. */
function asksForReboot({ code, access, ip = 0n, registers }: LoggedFault): boolean {
  const isFirmware = ip >= BIOS.start && ip < BIOS.end && !isSet(registers.cr0 ?? 0n, CR0.PG);
  return !access && code === GATE_OF_INT3 && (isFirmware || registers['idtr.limit'] === 0n);
}

class Reader implements TrapLogReader {
  private dump: { readonly lines: string[]; end(dump: string): void } | undefined;

  private isHardware = false;
  private isInDelivery = false;
  private isRebooting = false;
  private resets: Map<number, string> | undefined;

  constructor(private readonly tell: (event: LoggedEvent) => void) {}

  take(line: string): boolean {
    const { dump } = this;
    if (OTHER_LINES.test(line)) {
      this.isHardware ||= line.startsWith('Servicing hardware');
      dump?.lines.push(line);
      if (!dump || !line.startsWith('EFER=')) return true;
      this.dump = undefined;
      dump.end(dump.lines.join('\n'));
      return true;
    }
    const [event, old, reset] = [EVENT.exec(line), CHECK.exec(line)?.[1], RESET.exec(line)?.[1]];
    if (event) this.startEvent(event);
    // In real mode, no event follows the line that announces an interrupt.
    if (old) [this.isInDelivery, this.isHardware] = [old !== NONE, false];
    if (old === '0x8' && !this.isRebooting) {
      this.resets = new Map();
      this.tell({ event: 'triple-fault' });
    }
    if (reset && this.resets && !this.resets.has(Number(reset)))
      this.dump = { lines: [], end: (text) => this.resets?.set(Number(reset), text) };
    return Boolean(event ?? old ?? reset);
  }

  beforeReset(now: GuestReading): GuestReading | undefined {
    const dumps = now.cpus.map((_, cpu) => this.resets?.get(cpu));
    if (!dumps.every((dump) => dump !== undefined)) return undefined;
    const listing = dumps.map((dump, cpu) => `CPU#${cpu}\n${dump}\n`).join('');
    return { cpus: dumps.map(generalIn), monitor: new Map([...now.monitor, [ALL_REGISTERS, listing]]) };
  }

  private startEvent([, digits = '', code, software, cpl, ip, sp]: RegExpExecArray): void {
    const { isHardware, isInDelivery } = this;
    this.isHardware = this.isInDelivery = false;
    const vector = Number.parseInt(digits, 16);
    const end = (dump: string) => {
      const mode = cpl === '3' ? 'user' : 'kernel';
      const place = { cpu: identityIn(dump), ip: BigInt(`0x${ip}`), sp: BigInt(`0x${sp}`), mode } as const;
      // A PIC that was never remapped interrupts on the vectors of exceptions.
      if (isHardware && software === '0') this.tell({ event: 'interrupt', ...place });
      else if (software === '0' && vector < 32 && !ROUTINE_VECTORS.includes(vector)) {
        const fault = { ...faultOf(vector, BigInt(`0x${code}`), dump), ...place, isInDelivery };
        if (!isInDelivery) this.isRebooting = asksForReboot(fault);
        if (!this.isRebooting) this.tell(fault);
      } else if (mode === 'user') this.tell({ event: 'call', ...place });
    };
    this.dump = { lines: [], end };
  }
}

function cpuOf({ cpu, registers }: LoggedFault, { monitor }: GuestReading): number {
  const scores = cpuSections(monitor.get(ALL_REGISTERS) ?? '', REGISTER_MARKER).map((section) => {
    const now = fromRegisterSection(section);
    const alike = ['ip', 'sp', 'cr0', 'cr2', 'cr3', 'idtr'].filter((name) => now[name] === registers[name]);
    const depth = (registers.sp ?? 0n) - (now.sp ?? 0n);
    const isNearStack = depth >= 0n && depth < 0x1000n;
    return (identityIn(section) === cpu ? 8 : 0) + alike.length + Number(isNearStack);
  });
  return Math.max(scores.indexOf(Math.max(...scores)), 0);
}

/** Judges by the frame that the fault pushed, which a return leaves to be overwritten. */
function hasReturned(machine: MachineView, { ip, sp = 0n }: LoggedFault): boolean | undefined {
  const isLong = machine.mmu.vaBits === 64;
  const now = machine.registers.get('sp');
  const slot = BigInt.asUintN(machine.mmu.vaBits, isLong ? (sp & ~15n) - 40n : sp - 12n);
  const pushed = machine.peekVirtual(slot, isLong ? 8 : 4);
  // Tables that do not let the CPU write there are not the ones that it pushed through.
  const isStack =
    pushed !== undefined && machine.rehearseAfresh('write', slot, AS_KERNEL).ending.outcome === 'ok';
  // On another stack, the frame may be there too.
  if (!isStack || now - sp > 0x4000n || sp - now > 0x4000n) return undefined;
  return pushed !== ip ? true : now <= slot ? false : undefined;
}

export const TRAP_LOG: TrapLog = {
  otherItems: ['cpu_reset'],
  reader: (tell) => new Reader(tell),
  cpuOf,
  resumePoints: (ip) => Array.from({ length: LONGEST_INSTRUCTION + 1 }, (_, length) => ip + BigInt(length)),
  hasReturned,
};
