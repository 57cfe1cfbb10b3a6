// The state machine that spells out a line table: DWARF 5, section 6.2.5.

import type { Range } from '../../../core/address.ts';
import { Damaged } from '../cursor.ts';
import type { LineHeader } from './line-header.ts';

export interface LineRow {
  readonly start: bigint;
  readonly file: number;
  /** 0 for code that belongs to no line. */
  readonly line: number;
}

/** A stretch of code without gaps. Its rows ascend. */
export interface Sequence extends Range {
  readonly rows: readonly LineRow[];
}

const LNS = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  constAddPc: 8,
  fixedAdvancePc: 9,
};
const LNE = { endSequence: 1, setAddress: 2 };

export function readSequences(header: LineHeader): Sequence[] {
  const sequences: Sequence[] = [];
  while (!header.program.isAtEnd) {
    const { rows, end } = readSequence(header);
    const ascends = rows.every(({ start }, index) => start <= (rows[index + 1]?.start ?? end));
    if (rows[0] && ascends) sequences.push({ start: rows[0].start, end, rows });
  }
  return sequences;
}

function readSequence({ program, instructionSize, lineBase, lineRange, operandCounts }: LineHeader) {
  const firstSpecial = operandCounts.length + 1;
  const rows: LineRow[] = [];
  let [address, file, line] = [0n, 1, 1];
  const advance = (instructions: number) => {
    address += BigInt(instructions * instructionSize);
  };
  while (!program.isAtEnd) {
    const opcode = program.byte();
    if (opcode >= firstSpecial) {
      advance(Math.floor((opcode - firstSpecial) / lineRange));
      line += lineBase + ((opcode - firstSpecial) % lineRange);
      rows.push({ start: address, file, line });
    } else if (opcode === LNS.extended) {
      const size = program.uleb();
      const operands = program.part(size);
      const extended = size > 0 ? operands.byte() : undefined;
      if (extended === LNE.endSequence) return { rows, end: address };
      if (extended === LNE.setAddress) address = operands.word(size - 1);
    } else if (opcode === LNS.copy) rows.push({ start: address, file, line });
    else if (opcode === LNS.advancePc) advance(program.uleb());
    else if (opcode === LNS.advanceLine) line += program.sleb();
    else if (opcode === LNS.setFile) file = program.uleb();
    else if (opcode === LNS.constAddPc) advance(Math.floor((255 - firstSpecial) / lineRange));
    else if (opcode === LNS.fixedAdvancePc) address += program.word(2);
    else for (let left = operandCounts[opcode - 1] ?? 0; left > 0; left--) program.uleb();
  }
  if (rows.length > 0) throw new Damaged('a line table has no end');
  return { rows, end: address };
}
