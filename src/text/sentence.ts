import type { Machine } from '../arch/machine.ts';

/** A register's name keeps its case. One machine has a register `user`, but that is far more often a word. */
const isName = (word: string, machine: Machine | undefined) =>
  word === 'mmudbg' || (word !== 'user' && machine?.registers.find(word) !== undefined);

export function capitalised(text: string, machine?: Machine): string {
  return text.replace(/^[a-z]+(?=[ ,:])/, (word) =>
    isName(word, machine) ? word : word.charAt(0).toUpperCase() + word.slice(1),
  );
}

/** A clause that may begin with a register needs its `machine`. */
export const sentence = (text: string, machine?: Machine) => `${capitalised(text, machine)}.`;
