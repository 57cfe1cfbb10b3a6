import { readFileSync } from 'node:fs';
import { openPaste } from '../../src/session/pastes/open-text.ts';
import { dataPath } from './files.ts';
import { Debugger } from './session.ts';

export const { cases: PASTES } = JSON.parse(readFileSync(dataPath('pastes/cases.json'), 'utf8'));

export const pasted = (name) => readFileSync(dataPath(`pastes/${name}.txt`), 'utf8');

/** A session into which the texts have been pasted, one after another. */
export async function pasting(...texts) {
  const machine = new Debugger();
  for (const text of texts) await machine.perform(openPaste(machine.session, Buffer.from(text), 'the paste'));
  return machine;
}
