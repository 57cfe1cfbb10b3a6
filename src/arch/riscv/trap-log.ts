// One line a trap, with the hart, the cause, the pc and the address, but neither the privilege nor the root.
import { getField } from '../../core/field.ts';
import { hex } from '../../core/format.ts';
import type { MachineView } from '../contract/machine-view.ts';
import type { LoggedEvent, LoggedFault, TrapLog } from '../contract/trap-log.ts';
import { explainCode } from './faults.ts';
import { PRIVILEGE } from './registers.ts';
import { ACCESS_FAULTS, EXCEPTIONS, MACHINE, MEMORY_FAULTS, SUPERVISOR } from './trap-records.ts';

const TRAP = /^riscv_cpu_do_interrupt: hart:(\d+), async:(\d), cause:(\w+), epc:(0x\w+), tval:(0x\w+)/;
/** They come whatever S-mode is doing, so they say nothing of it. */
const MACHINE_INTERRUPTS = [3n, 7n, 11n];
const [ILLEGAL_INSTRUCTION, USER_CALL] = [2n, 8n];
/** Where OpenSBI lives. It finds out which registers a hart has by trying them. */
const FIRMWARE = { start: 0x8000_0000n, end: 0x8020_0000n };

export function eventOf(line: RegExpExecArray, hasFirmware: boolean): LoggedEvent | undefined {
  const [cpu, code, ip, value] = [
    Number(line[1]),
    BigInt(`0x${line[3]}`),
    BigInt(line[4] ?? 0),
    BigInt(line[5] ?? 0),
  ];
  if (line[2] === '1') return MACHINE_INTERRUPTS.includes(code) ? undefined : { event: 'interrupt', cpu };
  if (code === USER_CALL) return { event: 'call', cpu, mode: 'user' };
  if (hasFirmware && code === ILLEGAL_INSTRUCTION && ip >= FIRMWARE.start && ip < FIRMWARE.end)
    return undefined;
  const [kind, other] = [MEMORY_FAULTS[String(code)], EXCEPTIONS[String(code)]];
  const fault = { event: 'fault', cpu, ip, code, registers: {} } as const;
  if (kind) {
    const isOfTables = !(String(code) in ACCESS_FAULTS);
    const name = isOfTables ? 'page fault' : 'access fault';
    return { ...fault, name, meaning: explainCode(code), access: { kind, va: value }, isOfTables };
  }
  const meaning =
    value === 0n
      ? ''
      : `${code === ILLEGAL_INSTRUCTION ? 'the instruction' : 'the address'} is ${hex(value)}`;
  return other ? { ...fault, name: other, meaning, isOfTables: false } : undefined;
}

/** A return from a trap sets the previous privilege to U. */
function hasReturned({ registers }: MachineView, { code, ip, mode }: LoggedFault, isLatest: boolean) {
  const record = [SUPERVISOR, MACHINE].find(({ cause }) => registers.get(cause) === code);
  if (!record || !isLatest) return undefined;
  const isFromUser = getField(registers.get('mstatus'), record.previous) === PRIVILEGE.u;
  if (isFromUser) return mode === 'kernel' || undefined;
  return registers.get(record.pc) === ip ? false : undefined;
}

export const TRAP_LOG: TrapLog = {
  reader: (tell, hasFirmware) => ({
    take(line) {
      const match = TRAP.exec(line);
      const event = match && eventOf(match, hasFirmware);
      if (event) tell(event);
      return match !== null;
    },
  }),
  resumePoints: (ip) => [ip, ip + 2n, ip + 4n],
  hasReturned,
};
