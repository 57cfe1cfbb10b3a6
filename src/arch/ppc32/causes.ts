import type { AccessKind } from '../../core/access.ts';
import type { Pa, Va } from '../../core/address.ts';
import type { Reason } from '../../core/fault.ts';
import { type Cause, type Change, cause, poke, set } from '../../core/fault.ts';
import { getField, isSet, setField } from '../../core/field.ts';
import { hex, listed } from '../../core/format.ts';
import { allows, READ } from '../../core/rights.ts';
import type { Translation } from '../../core/translation.ts';
import type { Word } from '../../core/word.ts';
import type { NoSpace } from '../contract/mmu-tables.ts';
import type { Bat } from './bats.ts';
import { G, H, PAGE_SIZE, PP, tagFor, tagOf, V } from './entries.ts';
import type { Key, Segment } from './segments.ts';

/** Blames an entry that is one bit from matching, or else the free place where the entry should be. */
export function notFound(seen: readonly Word[], vsid: number, va: Va): Cause {
  const wanted = (position: number) => tagFor(vsid, va, position >= seen.length / 2);
  for (const [position, pte] of seen.entries()) {
    const wrong = [V, H].find(
      (field) => pte.value !== 0n && (tagOf(pte.value) ^ wanted(position)) === field.mask,
    );
    if (!wrong) continue;
    const flaw = wrong === V ? 'V is clear' : 'its H bit names the other group';
    return cause(
      'not-present',
      `the PTE at ${hex(pte.pa)} is for this page, but ${flaw}`,
      [pte.pa],
      poke(pte, pte.value ^ wrong.mask),
    );
  }
  const position = Math.max(
    seen.findIndex(({ value }) => !isSet(value, V)),
    0,
  );
  const groups = listed([seen[0], seen[seen.length / 2]].map((pte) => hex(pte?.pa ?? 0n)));
  return {
    reason: 'not-present',
    text: `neither group, at ${groups}, has a PTE for page ${hex(va / PAGE_SIZE)} of VSID ${hex(vsid)}`,
    culprits: seen.slice(position, position + 1).map(({ pa }) => pa),
    mend: (frames) => {
      const [free, frame] = [seen[position], frames.likely(PAGE_SIZE)];
      return free && frame !== undefined ? [poke(free, setField(wanted(position) | frame, PP, 2n))] : [];
    },
  };
}

export function batForbids({ name, rights }: Bat, kind: AccessKind): Cause {
  const pp = `${name}l.pp`;
  const text = `${pp.toUpperCase()} makes the block ${allows(rights, READ) ? 'read-only' : 'inaccessible'}`;
  return cause(
    kind === 'write' ? 'not-writable' : 'not-readable',
    text,
    [pp],
    set(pp, kind === 'write' ? 2n : 1n),
  );
}

export function batOfOtherMode({ name }: Bat, user: boolean): Cause {
  const valid = `${name}u.${user ? 'vp' : 'vs'}`;
  const text = `${name.toUpperCase()} covers the address, but ${valid.toUpperCase()} is clear, so it is not valid in ${user ? 'user' : 'supervisor'} mode`;
  return cause('supervisor-only', text, [valid], set(valid, 1n));
}

export const REAL_MODE: NoSpace = {
  kind: 'none',
  reason: 'MSR.IR and MSR.DR are clear, so nothing is translated',
  hint: '`set msr.dr 1`',
};

export function directStoreSegment({ name }: Segment): Cause {
  const text = `${name.toUpperCase()}.T marks a direct-store segment, which the 750 does not support`;
  return cause('bad-address', text, [`${name}.t`], set(`${name}.t`, 0n));
}

export function noExecuteSegment({ name }: Segment): Cause {
  const text = `${name.toUpperCase()}.N is set, which forbids execution in the whole segment`;
  return cause('not-executable', text, [`${name}.n`], set(`${name}.n`, 0n));
}

export function groupOutsideMemory(pa: Pa): Cause {
  return cause('outside-memory', `SDR1 puts the group at ${hex(pa)}, where there is no memory`, ['sdr1']);
}

export function guardedPage(page: Translation): Cause {
  const text = 'has G (guarded) set, which forbids execution';
  return pteCause(page, 'not-executable', text, (value) => value & ~G.mask);
}

/** `key` is given where it shares the blame. */
export function pageForbids(page: Translation, kind: AccessKind, key: Key | undefined): Cause {
  const writes = kind === 'write';
  const withKey = key ? ` with key 1 (${key.field.toUpperCase()})` : '';
  const text = `has PP = ${getField(BigInt(page.attributes), PP)}, which${withKey} forbids ${writes ? 'writing' : 'any access'}`;
  const mended = (value: bigint) => setField(value, PP, writes ? 2n : 1n);
  return pteCause(page, writes ? 'not-writable' : 'not-readable', text, mended, key ? [key.field] : []);
}

/** `text` follows the entry's name. */
function pteCause(
  { sources: [pte], va }: Translation,
  reason: Reason,
  text: string,
  mended: (value: bigint) => bigint,
  registers: readonly string[] = [],
): Cause {
  const flush: Change = { kind: 'invlpg', va };
  if (!pte) return cause(reason, `the TLB entry ${text}`, registers, flush);
  return cause(
    reason,
    `the PTE at ${hex(pte.pa)} ${text}`,
    [pte.pa, ...registers],
    poke(pte, mended(pte.value)),
    flush,
  );
}
