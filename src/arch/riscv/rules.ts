import { isSet } from '../../core/field.ts';
import { SV39 } from '../common/rule-examples.ts';
import { findingFor, type Rule } from '../contract/rule.ts';
import { A, D, W } from './entries.ts';
import type { RiscvMmu } from './mmu.ts';

const accessedOrDirtyClear: Rule<RiscvMmu> = {
  name: 'accessed-or-dirty-clear',
  summary:
    'a leaf without A, or a writable one without D, which faults on a hart that leaves them to software',
  example: [...SV39, 'entry 0x1000 0 0 V R W'],
  find({ sightings, machine }) {
    const faults = !machine.mmu.paging.marksInHardware;
    const lacking = sightings.filter(
      ({ entry: { decoded, value } }) =>
        decoded.kind === 'leaf' && (!isSet(value, A) || (isSet(value, W) && !isSet(value, D))),
    );
    const unusable = lacking.some(({ entry }) => !isSet(entry.value, A));
    return findingFor(lacking, (name, { entry }) => ({
      severity: !faults ? 'note' : unusable ? 'error' : 'warning',
      message: `${name} has ${isSet(entry.value, A) ? 'D' : 'A'} clear, which faults on ${faults ? 'this hart, as it leaves' : 'harts that leave'} setting it to software`,
      reason: 'not-accessed',
      remedy: 'set A and D when you make a leaf, unless your fault handler does',
    }));
  },
};

const reservedMode: Rule<RiscvMmu> = {
  name: 'reserved-mode',
  summary: 'a value of satp.MODE that does not exist',
  example: [...SV39, 'set satp.mode 1'],
  find({ machine }) {
    const message =
      'satp.MODE holds a reserved value, so a hart ignores the whole write and paging stays off';
    return machine.mmu.paging.reservedMode
      ? [
          {
            severity: 'error',
            message,
            blame: ['satp.mode'],
            remedy: 'use 8 for Sv39, 9 for Sv48 or 10 for Sv57, in bits 63:60',
          },
        ]
      : [];
  },
};

export const RULES = [accessedOrDirtyClear, reservedMode];
