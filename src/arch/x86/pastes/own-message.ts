// What a kernel's own handler prints: registers by name, and the sentences of some well-known teaching kernels.

import { isSet } from '../../../core/field.ts';
import { hex } from '../../../core/format.ts';
import { countOf, type Named, takeNamed, valuesOf } from '../../common/named-values.ts';
import { knownOnly } from '../../common/reading-dumps.ts';
import type { Facts, PasteReader, ReportedTrap } from '../../contract/paste.ts';
import { hexOf, type PasteText } from '../../contract/paste-text.ts';
import { DOUBLE_FAULT, GENERAL_PROTECTION, INVALID_OPCODE, PAGE_FAULT } from '../descriptor-tables.ts';
import { ERROR } from '../faults.ts';
import { impliedByLevels } from './modes.ts';

const SOURCE = "by the kernel's message";
const CONTROLS = { cr0: '%?cr0', cr2: '%?cr2', cr3: '%?cr3', cr4: '%?cr4', efer: 'efer' };
const OTHERS = {
  va: '(?:fault(?:ing)?|accessed|virtual|linear)[ _]?addr(?:ess)?|addr(?:ess)?',
  code: 'err(?:or)?(?:[ _-]?(?:code|no))?',
  vector: 'trap(?:no)?|vec(?:tor)?|int(?:_no|errupt)?|exception',
  ip: '%?[er]?ip',
  sp: '%?[er]sp',
  cs: 'cs',
};
const EXCEPTION_WORDS = [
  [/page[ _-]?fault|#PF/i, PAGE_FAULT],
  [/general[ _]protection|#GP/i, GENERAL_PROTECTION],
  [/double[ _]fault|#DF/i, DOUBLE_FAULT],
  [/invalid[ _]opcode|#UD/i, INVALID_OPCODE],
] as const;

const bitsOf = (words: string, meanings: readonly (readonly [RegExp, bigint])[]) =>
  meanings.reduce((code, [pattern, mask]) => (pattern.test(words) ? code | mask : code), 0n);

/** The sentences of xv6, of Pintos, and of a kernel that prints the `x86_64` crate's types. */
function takeSentence(text: PasteText): Omit<ReportedTrap, 'source'> | undefined {
  const [killed] = text.take(
    /\btrap (\d{1,3}) err (\d{1,5}) on cpu \d+\s+eip 0x([\da-f]{1,8})\s+addr 0x([\da-f]{1,8})/,
  );
  if (killed)
    return {
      vector: Number(killed[1]),
      code: BigInt(killed[2] ?? 0),
      ip: hexOf(killed[3]),
      va: hexOf(killed[4]),
    };
  const [panic] = text.take(
    /unexpected trap (\d{1,3}) from cpu \d+\s+eip ([\da-f]{1,8})\s+\(cr2=0x([\da-f]{1,8})\)/,
  );
  if (panic) return { vector: Number(panic[1]), ip: hexOf(panic[2]), va: hexOf(panic[3]) };
  const [pintos] = text.take(
    /Page fault at ((?:0x)?[\da-f]{1,8}): ((?:not present|rights violation) error \w+ page in \w+) context/,
  );
  const ofPintos = [
    [/rights/, ERROR.P.mask],
    [/writing/, ERROR.W.mask],
    [/user/, ERROR.U.mask],
  ] as const;
  if (pintos) return { vector: PAGE_FAULT, va: hexOf(pintos[1]), code: bitsOf(pintos[2] ?? '', ofPintos) };
  const [rust] = text.take(/Address: (?:Ok\()?VirtAddr\((0x[\da-f]{1,16})\)+\s+Error Code: (.*)/);
  const ofRust = [
    [/PROTECTION_V/, ERROR.P.mask],
    [/WRITE/, ERROR.W.mask],
    [/USER/, ERROR.U.mask],
    [/MALFORMED/, ERROR.RSVD.mask],
    [/FETCH/, ERROR.ID.mask],
  ] as const;
  const ip = rust && text.takeHex(/instruction_pointer: VirtAddr\(\s*(0x[\da-f]{1,16})/);
  return rust && { vector: PAGE_FAULT, va: hexOf(rust[1]), code: bitsOf(rust[2] ?? '', ofRust), ip };
}

/** Two bare digits are hex, unless that makes a code which no CPU would have pushed. */
function codeOf(named: Named, isFetch: boolean | undefined): bigint {
  const saysFetch = isSet(named.value, ERROR.ID);
  const isImpossible =
    named.value > 0x7fn || (saysFetch && (isSet(named.value, ERROR.W) || isFetch === false));
  return isImpossible ? countOf(named) : named.value;
}

function read(text: PasteText): Facts | undefined {
  const isLong = text.has(/\bR[IS]P\s*[:=]/i);
  const sentence = takeSentence(text);
  const given = takeNamed(text, CONTROLS);
  const controls = valuesOf(given);
  const named = EXCEPTION_WORDS.find(([pattern]) => text.has(pattern))?.[1];
  const isOwn = sentence || Object.keys(controls).length > 0;
  if (!isOwn && !(named === PAGE_FAULT && text.has(/\berr(?:or)?(?:[ _-]?code)?\s*[:=]|\b[er]ip\s*[:=]/i)))
    return undefined;
  const others = takeNamed(text, OTHERS);
  const { ip, sp, cs } = valuesOf(others);
  const spoken = text.takeHex(/page[ _-]?fault\b[^\n]{0,60}?\b(?:at|on)\s+(0x[\da-f]{1,16})\b/i);
  const vector = sentence?.vector ?? (others.vector ? Number(countOf(others.vector)) : named);
  const va =
    sentence?.va ?? controls.cr2 ?? (vector === PAGE_FAULT ? (others.va?.value ?? spoken) : undefined);
  if (!isOwn && va === undefined) return undefined;
  const isPageFault = (vector ?? PAGE_FAULT) === PAGE_FAULT;
  const code =
    others.code &&
    (isPageFault ? codeOf(others.code, ip === undefined ? undefined : ip === va) : others.code.value);
  const trap = { source: SOURCE, ip, code, ...sentence, vector, va: isPageFault ? va : undefined };
  const isTrap = vector !== undefined || code !== undefined;
  const isUnclear = others.code && !sentence && countOf(others.code) !== others.code.value;
  return {
    cpus: [
      knownOnly({ cr2: va, ...controls, ip: trap.ip ?? ip, sp, cpl: cs === undefined ? undefined : cs & 3n }),
    ],
    trap: isTrap ? trap : undefined,
    implied: isLong ? impliedByLevels(4) : {},
    assumptions: isUnclear ? [`the error code may be hex or decimal; assumed ${hex(code ?? 0n)}`] : [],
    ignored: given.cr2?.isRepeated ? ['the later faults, which may follow from the first'] : [],
  };
}

export const OWN_MESSAGE: PasteReader = { format: "a kernel's own message", read };
