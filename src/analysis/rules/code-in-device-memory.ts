import { X86_32 } from '../../arch/common/rule-examples.ts';
import { findingFor, type Rule } from '../../arch/contract/rule.ts';

export const codeInDeviceMemory: Rule = {
  name: 'code-in-device-memory',
  summary: 'the running code or the vectors, mapped as Device or other uncached memory',
  example: [...X86_32, 'entry 0x2000 5 0x5000 P PCD PWT', 'set ip 0x5000'],
  find({ sightings, essentials }) {
    const code = essentials.filter(({ kind }) => kind === 'fetch');
    return findingFor(
      sightings.filter(
        ({ entry: { decoded, level }, va }) =>
          decoded.kind === 'leaf' &&
          (decoded.memoryType?.kind === 'uncached' || decoded.memoryType?.kind === 'device') &&
          code.some((each) => each.va >= va && each.va - va < level.span),
      ),
      (name, { entry: { decoded, level } }) => ({
        severity: 'warning',
        message: `${name} maps code as ${decoded.kind === 'leaf' && decoded.memoryType?.name}; QEMU runs it as usual, but hardware runs it slowly, or faults`,
        registers: decoded.kind === 'leaf' && decoded.memoryType ? (level.codec.typeRegisters ?? []) : [],
        remedy: 'map code as ordinary, write-back memory',
      }),
    );
  },
};
