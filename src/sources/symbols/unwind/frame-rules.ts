// Call frame instructions: DWARF 5, sections 6.4.2 and 7.24.
import type { Va } from '../../../core/address.ts';
import { Cursor, Damaged } from '../cursor.ts';

/** What the entries of many functions have in common. */
export interface Cie {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly returnColumn: number;
  readonly isTrapEntry: boolean;
  readonly instructions: Cursor;
  address(cursor: Cursor): Va;
}

/** Where the caller's value of a register is. Offsets are from the CFA, the caller's stack pointer. */
export type Saved =
  | { readonly kind: 'lost' }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'offset'; readonly offset: bigint; readonly isValue: boolean }
  | { readonly kind: 'expression'; readonly expression: Cursor; readonly isValue: boolean };

interface Row {
  cfa: { readonly register: number; readonly offset: bigint; readonly expression?: Cursor };
  saved: Map<number, Saved>;
}

export type FrameRule = Readonly<Row> & Pick<Cie, 'returnColumn' | 'isTrapEntry'>;

/** The first three keep an operand in their low six bits. */
const CFA = {
  advanceLoc: 0x40,
  offset: 0x80,
  restore: 0xc0,
  nop: 0x00,
  setLoc: 0x01,
  advanceLoc1: 0x02,
  advanceLoc2: 0x03,
  advanceLoc4: 0x04,
  offsetExtended: 0x05,
  restoreExtended: 0x06,
  undefined: 0x07,
  sameValue: 0x08,
  register: 0x09,
  rememberState: 0x0a,
  restoreState: 0x0b,
  defCfa: 0x0c,
  defCfaRegister: 0x0d,
  defCfaOffset: 0x0e,
  defCfaExpression: 0x0f,
  expression: 0x10,
  offsetExtendedSf: 0x11,
  defCfaSf: 0x12,
  defCfaOffsetSf: 0x13,
  valOffset: 0x14,
  valOffsetSf: 0x15,
  valExpression: 0x16,
  negateRaState: 0x2d,
  argsSize: 0x2e,
};

export const rewound = ({ bytes, at, isLittle }: Cursor) => new Cursor(bytes, at, isLittle);

/** The rule in force `distance` bytes into the function at `start`. */
export function ruleAt(cie: Cie, instructions: Cursor, distance: bigint, start: Va): FrameRule {
  const blank: Row = { cfa: { register: -1, offset: 0n }, saved: new Map() };
  const initial = run(cie, rewound(cie.instructions), blank, start, start + distance);
  const { returnColumn, isTrapEntry } = cie;
  return { ...run(cie, rewound(instructions), initial, start, start + distance), returnColumn, isTrapEntry };
}

function run(cie: Cie, code: Cursor, initial: Row, start: Va, target: Va): Row {
  const copyOf = ({ cfa, saved }: Row): Row => ({ cfa, saved: new Map(saved) });
  const remembered: Row[] = [];
  let row = copyOf(initial);
  for (let va = start; va <= target && !code.isAtEnd; ) {
    const byte = code.byte();
    const [op, operand] = byte & 0xc0 ? [byte & 0xc0, byte & 0x3f] : [byte, undefined];
    if (op === CFA.setLoc) va = cie.address(code);
    else if (op === CFA.advanceLoc || (op >= CFA.advanceLoc1 && op <= CFA.advanceLoc4))
      va += BigInt((operand ?? code.number(1 << (op - CFA.advanceLoc1))) * cie.codeFactor);
    else if (op === CFA.rememberState) remembered.push(copyOf(row));
    else if (op === CFA.restoreState) row = remembered.pop() ?? row;
    else if (op === CFA.argsSize) code.uleb();
    else if (op !== CFA.nop && op !== CFA.negateRaState) {
      const cfa = newCfa(op, code, cie, row.cfa);
      if (cfa) row.cfa = cfa;
      else {
        const register = operand ?? code.uleb();
        const isRestore = op === CFA.restore || op === CFA.restoreExtended;
        const saved = isRestore ? initial.saved.get(register) : newPlace(op, code, cie, register);
        if (saved) row.saved.set(register, saved);
        else row.saved.delete(register);
      }
    }
  }
  return row;
}

function newCfa(
  op: number,
  code: Cursor,
  cie: Cie,
  { register, offset }: Row['cfa'],
): Row['cfa'] | undefined {
  switch (op) {
    case CFA.defCfa:
      return { register: code.uleb(), offset: BigInt(code.uleb()) };
    case CFA.defCfaSf:
      return { register: code.uleb(), offset: BigInt(code.sleb() * cie.dataFactor) };
    case CFA.defCfaRegister:
      return { register: code.uleb(), offset };
    case CFA.defCfaOffset:
      return { register, offset: BigInt(code.uleb()) };
    case CFA.defCfaOffsetSf:
      return { register, offset: BigInt(code.sleb() * cie.dataFactor) };
    case CFA.defCfaExpression:
      return { register, offset, expression: code.part(code.uleb()) };
    default:
      return undefined;
  }
}

function newPlace(op: number, code: Cursor, { dataFactor }: Cie, register: number): Saved {
  switch (op) {
    case CFA.offset:
    case CFA.offsetExtended:
    case CFA.valOffset:
      return { kind: 'offset', offset: BigInt(code.uleb() * dataFactor), isValue: op === CFA.valOffset };
    case CFA.offsetExtendedSf:
    case CFA.valOffsetSf:
      return { kind: 'offset', offset: BigInt(code.sleb() * dataFactor), isValue: op === CFA.valOffsetSf };
    case CFA.undefined:
      return { kind: 'lost' };
    case CFA.sameValue:
      return { kind: 'register', register };
    case CFA.register:
      return { kind: 'register', register: code.uleb() };
    case CFA.expression:
    case CFA.valExpression:
      return { kind: 'expression', expression: code.part(code.uleb()), isValue: op === CFA.valExpression };
    default:
      throw new Damaged(`it has the unknown instruction ${op}`);
  }
}
