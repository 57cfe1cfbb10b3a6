import type { RegisterSpec, Registers } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const REGISTERS: readonly RegisterSpec[] = [
  { name: 'mmu', width: 1, summary: '1 turns translation on' },
  { name: 'user', width: 1, summary: '1 in user mode, which needs the u right' },
  { name: 'badva', width: 32, summary: 'address of the last trap' },
  { name: 'os.table', width: 32, summary: "physical address of the OS's list of pages" },
  {
    name: 'os.count',
    width: 16,
    summary: 'records in that list; with 0 there is no miss handler, and you are the OS',
  },
  ...pointerRegisters(32, ['pc']),
];

export function isMmuOn(registers: Registers): boolean {
  return registers.get('mmu') === 1n;
}
