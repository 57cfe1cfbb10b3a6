import type { RegisterSpec } from '../../core/registers.ts';
import { pointerRegisters } from '../contract/architecture.ts';

export const REGISTERS: readonly RegisterSpec[] = [
  { name: 'root', width: 64, summary: 'physical address of the top table; a write empties the TLB' },
  { name: 'badva', width: 64, summary: 'address of the last fault', isRecord: true },
  ...pointerRegisters(64, ['pc']),
];
